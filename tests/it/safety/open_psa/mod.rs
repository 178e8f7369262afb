//! The Open-PSA format, layer by layer, on small models whose answers have closed forms.

mod common_cause;
mod event_trees;
mod expressions;
mod limits;
mod structure;
mod uncertainty;

use hysmc::safety::{CutSetRequest, CutSets, FaultTree};
use hysmc::{Control, Error, Settings};

use super::joined;

fn float(value: f64) -> String {
    format!("<float value='{value}'/>")
}

/// An element whose operands are numbers, or else XML.
fn apply(tag: &str, operands: &[&dyn ToString]) -> String {
    let operand = |text: String| text.parse().map_or(text, float);
    joined(tag, operands.iter().map(|own| operand(own.to_string())))
}

/// A definition of a basic event, a gate or a parameter. Attributes may follow the name.
fn define(kind: &str, name: &str, content: impl ToString) -> String {
    let (name, more) = name.split_once(' ').unwrap_or((name, ""));
    apply(&format!("define-{kind} name='{name}' {more}"), &[&content])
}

fn named(tag: &str, names: &str) -> String {
    names.split(' ').map(|name| format!("<{tag} name='{name}'/>")).collect()
}

/// A gate over the events that are named.
fn gate(name: &str, connective: &str, operands: &str) -> String {
    define("gate", name, joined(connective, [named("event", operands)]))
}

/// The events `a`, `b` and `c`, with the probabilities 0.1, 0.2 and 0.3.
fn abc() -> String {
    [("a", 0.1), ("b", 0.2), ("c", 0.3)]
        .map(|(name, own)| define("basic-event", name, own))
        .concat()
}

fn fault_tree(name: &str, content: &[String]) -> String {
    joined(&format!("define-fault-tree name='{name}'"), content.to_vec())
}

fn model(content: &[String]) -> String {
    joined("opsa-mef", content.to_vec())
}

/// A model whose top event has the value of an expression.
fn of_expression(expression: &str, parameters: &[String]) -> Vec<String> {
    let own = [gate("top", "or", "e"), define("basic-event", "e", expression)];
    vec![fault_tree("t", &[&own, parameters].concat())]
}

fn run(
    content: &[String],
    ask: impl FnOnce(CutSetRequest) -> CutSetRequest,
) -> Result<CutSets, Error> {
    let mut settings = Settings::default();
    settings.seed = 1;
    let tree = FaultTree::from_text("m.xml", &model(content))?;
    ask(CutSetRequest::new(&tree)).run(&settings, &Control::new())
}

#[track_caller]
fn solve(content: &[String]) -> CutSets {
    run(content, |request| request).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn probability(content: &[String]) -> f64 {
    solve(content).top_events.last().unwrap().probability.unwrap()
}

#[track_caller]
fn assert_mistake(content: &[String], words: &str) {
    let error = run(content, |request| request).unwrap_err();
    assert!(error.to_string().contains(words) && error.position().is_some(), "{error}");
}

/// The tolerance is relative only, so that a tiny probability has to keep its digits.
#[track_caller]
fn assert_close(found: f64, exact: f64) {
    assert!((found - exact).abs() <= 1e-9 * exact.abs(), "{found} is not {exact}");
}
