//! Lists the minimal cut sets of a cooling loop, and gives its parts their integrity levels.
//!
//! Run it with `cargo run --example cut_sets`.

use hysmc::safety::{AllocationRequest, CutSetRequest, FaultTree};
use hysmc::{Control, Error, Settings};

fn main() -> Result<(), Error> {
    let tree = FaultTree::open(concat!(env!("CARGO_MANIFEST_DIR"), "/models/safety/cooling.xml"))?;
    let (settings, control) = (Settings::default(), Control::new());

    for top in CutSetRequest::new(&tree).run(&settings, &control)?.top_events {
        println!("{} has {} minimal cut sets:", top.name, top.count);
        for set in &top.cut_sets {
            println!("  {}", set.join(" and "));
        }
        if let Some(probability) = top.probability {
            println!("  Its probability within a year is {probability:.2e}.");
        }
    }

    let request = AllocationRequest::new(&tree).require("overheating", "D");
    let allocation = request.run(&settings, &control)?;
    println!("ASIL D for overheating costs {}:", allocation.cost);
    for event in &allocation.levels {
        println!("  {} at {}", event.name, event.level_name);
    }
    Ok(())
}
