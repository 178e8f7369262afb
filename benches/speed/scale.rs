//! How the speed holds up with more processes and more threads, and how soon a first answer comes.

use std::time::Instant;

use hysmc::{Answer, Error, Model, Settings};

use crate::ROUNDS;

const MACHINES: &str = include_str!("../models/machines.xta");

/// The quickest of several tries.
fn best(work: impl Fn() -> Result<Answer, Error>) -> Result<(f64, Answer), Error> {
    let timed = |_| {
        let started = Instant::now();
        work().map(|answer| (started.elapsed().as_secs_f64(), answer))
    };
    let tries = (0..ROUNDS).map(timed).collect::<Result<Vec<_>, _>>()?;
    Ok(tries.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are rounds"))
}

fn settings(threads: usize, runs: Option<u64>) -> Settings {
    let mut settings = Settings::default();
    (settings.seed, settings.threads, settings.runs) = (1, Some(threads), runs);
    settings
}

fn nanoseconds_a_transition(machines: u64) -> Result<f64, Error> {
    let model =
        Model::from_text("machines", MACHINES)?.with_constants(&[("N", &machines.to_string())])?;
    let (seconds, answer) =
        best(|| model.check("Pr[<=100](<> down > N)", &settings(1, Some(1_500_000 / machines))))?;
    Ok(1e9 * seconds / answer.transitions as f64)
}

fn speed_up(runs: Option<u64>) -> Result<f64, Error> {
    let model = Model::from_text("machines", MACHINES)?;
    let seconds = |threads| {
        let mut settings = settings(threads, runs);
        settings.epsilon = 0.0016;
        best(|| model.check("Pr[<=100](<> down >= 5)", &settings)).map(|(seconds, _)| seconds)
    };
    Ok(seconds(1)? / seconds(2)?)
}

pub fn run() -> Result<(), Error> {
    let [few, many] = [nanoseconds_a_transition(10)?, nanoseconds_a_transition(1000)?];
    println!(
        "\na transition of machines: {few:.1} ns at N = 10, {many:.1} ns at N = 1000, ratio {:.2}",
        many / few
    );
    println!(
        "two threads against one: {:.2} with fixed runs, {:.2} with sequential stopping",
        speed_up(Some(300_000))?,
        speed_up(None)?
    );
    let failure = include_str!("../../models/tank/failure.xta");
    let (seconds, _) = best(|| {
        Model::from_text("failure", failure)?.check("Pr[<=3000](<> tank.HLP)", &settings(2, None))
    })?;
    println!("text to answer, failure at the default precision: {:.0} ms", 1e3 * seconds);
    Ok(())
}
