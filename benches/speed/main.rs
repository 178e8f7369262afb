//! `cargo bench`: hysmc on one core, beside simulators written for one model each.
//!
//! A word on the command line picks the cases whose name holds it.

mod baselines;
mod scale;
mod zones;

use std::time::Instant;

use baselines::Totals;
use hysmc::{Error, Finding, Model, Settings};

/// Each time is the best of this many, since other work on the machine only ever slows a run.
const ROUNDS: u64 = 5;

struct Case {
    name: &'static str,
    model: &'static str,
    query: &'static str,
    runs: u64,
    /// The exact or reference probability.
    expected: f64,
    baseline: Option<fn(u64, u64) -> Totals>,
}

const CASES: &[Case] = &[
    Case {
        name: "machines",
        model: include_str!("../models/machines.xta"),
        query: "Pr[<=100](<> down >= 5)",
        runs: 100_000,
        expected: 0.331_031_1,
        baseline: Some(baselines::machines::simulate),
    },
    Case {
        name: "tandem",
        model: include_str!("../models/tandem.xta"),
        query: "Pr[<=100](<> second >= 6)",
        runs: 40_000,
        expected: 0.657_077_6,
        baseline: None,
    },
    Case {
        name: "failure",
        model: include_str!("../../models/tank/failure.xta"),
        query: "Pr[<=3000](<> tank.HLP)",
        runs: 600_000,
        expected: 0.485_25,
        baseline: Some(baselines::tank::simulate),
    },
    Case {
        name: "hybrid",
        model: include_str!("../../models/tank/hybrid.xta"),
        query: "Pr[<=1000](<> tank.HLP)",
        runs: 300_000,
        expected: 0.485_38,
        baseline: None,
    },
    Case {
        name: "heated",
        model: include_str!("../../models/tank/heated.xta"),
        query: "Pr[<=1000](<> tank.HLP)",
        runs: 100_000,
        expected: 0.487_76,
        baseline: Some(baselines::heated::simulate),
    },
    Case {
        name: "room",
        model: include_str!("../models/room.xta"),
        query: "Pr[<=100](<> T < 14)",
        runs: 300_000,
        expected: 0.011_3,
        baseline: Some(baselines::room::simulate),
    },
    Case {
        name: "reactor",
        model: include_str!("../models/reactor.xta"),
        query: "Pr[<=100](<> T > 380)",
        runs: 5_000,
        expected: 0.214,
        baseline: None,
    },
    Case {
        name: "pendulum",
        model: include_str!("../models/pendulum.xta"),
        query: "Pr[<=100](<> Stop.Down)",
        runs: 10_000,
        expected: 0.189_92,
        baseline: None,
    },
];

struct Timing {
    seconds: f64,
    totals: Totals,
}

fn main() -> Result<(), Error> {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    println!(
        "{:<26} {:>10} {:>14} {:>9} {:>10}",
        "one core", "runs/s", "transitions/s", "estimate", "time ratio"
    );
    for case in CASES.iter().filter(|case| case.name.contains(&filter)) {
        let model = Model::from_text(case.name, case.model)?;
        let ours = best_of(|seed| check(&model, case, seed))?;
        let theirs = case
            .baseline
            .map(|simulate| best_of(|seed| Ok(simulate(case.runs, seed))))
            .transpose()?;
        report(case, "hysmc", &ours, theirs.as_ref());
        if let Some(theirs) = theirs {
            report(case, "special-purpose", &theirs, None);
        }
    }
    if "scale".contains(&filter) {
        scale::run()?;
    }
    zones::run(&filter)
}

fn check(model: &Model, case: &Case, seed: u64) -> Result<Totals, Error> {
    let mut settings = Settings::default();
    (settings.seed, settings.threads, settings.runs) = (seed, Some(1), Some(case.runs));
    let answer = model.check(case.query, &settings)?;
    let Finding::Probability(found) = answer.finding else {
        unreachable!("every case asks for a probability")
    };
    Ok(Totals { successes: found.successes, events: answer.transitions })
}

fn best_of(work: impl Fn(u64) -> Result<Totals, Error>) -> Result<Timing, Error> {
    let time = |seed| {
        let started = Instant::now();
        work(seed).map(|totals| Timing { seconds: started.elapsed().as_secs_f64(), totals })
    };
    (1..ROUNDS).try_fold(time(0)?, |best, seed| {
        Ok(std::cmp::min_by(best, time(seed)?, |a, b| a.seconds.total_cmp(&b.seconds)))
    })
}

/// A fast wrong answer is worth nothing, so the estimate is held against the known one.
fn report(case: &Case, simulator: &str, timing: &Timing, baseline: Option<&Timing>) {
    let runs = case.runs as f64;
    let estimate = timing.totals.successes as f64 / runs;
    let error = (case.expected * (1.0 - case.expected) / runs).sqrt();
    assert!(
        (estimate - case.expected).abs() < 5.0 * error,
        "{}: {simulator} estimates {estimate}",
        case.name
    );
    let ratio = baseline
        .map(|baseline| format!("{:.2}", timing.seconds / baseline.seconds))
        .unwrap_or_default();
    let (name, events) = (format!("{}, {simulator}", case.name), timing.totals.events as f64);
    println!(
        "{name:<26} {:>10.0} {:>14.0} {estimate:>9.4} {ratio:>10}",
        runs / timing.seconds,
        events / timing.seconds
    );
}
