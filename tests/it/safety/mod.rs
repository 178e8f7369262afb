//! Cut sets, allocations and designs, against published answers and brute force.

mod allocate;
mod cutsets;
mod design;
mod library;
mod open_psa;

use rand::SeedableRng;
use serde_json::Value;

use crate::support::Desk;

type Rng = rand_xoshiro::Xoshiro256PlusPlus;

fn rngs(count: u64) -> impl Iterator<Item = Rng> {
    (0..count).map(Rng::seed_from_u64)
}

/// The JSON of a command that must succeed. Its words have no blanks in them.
#[track_caller]
fn answer(desk: &Desk, line: &str) -> Value {
    let ran = desk.run(&line.split_whitespace().chain(["--json"]).collect::<Vec<_>>());
    assert_eq!(ran.status, 0, "{line}\n{}{}", ran.stdout, ran.stderr);
    ran.json()
}

#[track_caller]
fn assert_refused(desk: &Desk, line: &str, words: &[&str]) {
    let ran = desk.run(&line.split_whitespace().collect::<Vec<_>>());
    assert!(
        ran.status == 2 && words.iter().all(|word| ran.stderr.contains(word)),
        "{line}\n{}",
        ran.stderr
    );
}

fn tree(
    gates: &[(impl AsRef<str>, String)],
    events: impl IntoIterator<Item = (String, f64)>,
) -> String {
    let gates: String = gates
        .iter()
        .map(|(name, formula)| {
            format!("<define-gate name='{}'>{formula}</define-gate>\n", name.as_ref())
        })
        .collect();
    let event = |(name, chance)| {
        format!(
            "<define-basic-event name='{name}'><float value='{chance}'/></define-basic-event>\n"
        )
    };
    format!(
        "<opsa-mef><define-fault-tree name='t'>\n{gates}{}</define-fault-tree></opsa-mef>",
        events.into_iter().map(event).collect::<String>()
    )
}

fn event(number: usize) -> String {
    format!("<basic-event name='e{number}'/>")
}

fn joined(tag: &str, parts: impl IntoIterator<Item = String>) -> String {
    format!("<{tag}>{}</{}>", parts.into_iter().collect::<String>(), tag.split(' ').next().unwrap())
}

fn events(count: usize) -> impl Iterator<Item = (String, f64)> {
    (0..count)
        .map(|number| (format!("e{number}"), 0.05 + 0.9 * number as f64 / (number + 9) as f64))
}

#[track_caller]
fn assert_near(found: &Value, exact: f64) {
    assert!(
        (found.as_f64().unwrap() - exact).abs() <= 1e-9 * exact.abs() + 1e-14,
        "{found} is not {exact}"
    );
}
