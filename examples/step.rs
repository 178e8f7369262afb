//! Steps through one run of the thermostat, and reads its state after each transition.
//!
//!     cargo run --release --example step

use hysmc::{Error, Model, RunEvent, Settings};

fn main() -> Result<(), Error> {
    let model = Model::open("models/thermostat.xta")?;
    let mut run = model.run(30.0, &Settings::default())?;
    while let Some(event) = run.next() {
        if let RunEvent::Step(step) = event? {
            let (edge, temperature) = (&step.edges[0], run.value("T")?);
            println!(
                "{:7.3}  {} goes to {} at {temperature:.2} degrees",
                run.time(),
                edge.process,
                edge.to
            );
        }
    }
    Ok(())
}
