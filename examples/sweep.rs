//! Finds the best interval between services of the tank, shows progress, and writes a report.
//!
//!     cargo run --release --example sweep

use hysmc::{Control, Error, Folder, Goal, Model, Settings, Sweep};

fn main() -> Result<(), Error> {
    let model = Model::open("models/tank/maintenance.xta")?;
    let sweep = Sweep::new(&model, "E[<=3000](share: !stopped)")
        .vary("PM_DAYS", (2..=7).map(f64::from))?
        .goal(Goal::Maximize);

    let mut settings = Settings::default();
    settings.runs = Some(2000);
    let control =
        Control::new().on_progress(|progress| eprint!("\r{} {}", progress.done, progress.unit));

    let results = sweep.run(&settings, &control)?;
    println!("\r{results}");
    results.write_report(&Folder::create("out")?)?;
    Ok(())
}
