//! The exhaustive checker on whole state spaces.

use hysmc::{Error, Finding, Model, Settings};

use crate::ROUNDS;

/// Each with the number of zones that TChecker 0.8 stores.
const CASES: [(&str, &str, u64); 2] = [
    ("fischer", include_str!("../models/fischer.xta"), 260_998),
    ("csmacd", include_str!("../models/csmacd.xta"), 144_898),
];

pub fn run(filter: &str) -> Result<(), Error> {
    println!(
        "\n{:<26} {:>10} {:>14} {:>9}",
        "whole state space, N = 10", "zones", "TChecker's", "seconds"
    );
    for (name, text, theirs) in CASES.into_iter().filter(|case| case.0.contains(filter)) {
        let model = Model::from_text(name, text)?;
        let (mut states, mut seconds) = (0, f64::INFINITY);
        for _ in 0..ROUNDS {
            let answer = model.check("A[] true", &Settings::default())?;
            let Finding::Verdict(verdict) = answer.finding else {
                unreachable!("`A[]` gives a verdict")
            };
            (states, seconds) = (verdict.states, seconds.min(answer.seconds));
        }
        println!("{name:<26} {states:>10} {theirs:>14} {seconds:>9.2}");
    }
    Ok(())
}
