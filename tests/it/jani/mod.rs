//! Models in JANI, against closed forms.

mod choices;
mod mistakes;
mod passing;
mod paths;
mod semantics;

use hysmc::{MethodChoice, Model, Settings};
use serde_json::{Value, json};

use crate::exact::assert_exact;

fn op(left: impl Into<Value>, op: &str, right: impl Into<Value>) -> Value {
    json!({ "op": op, "left": left.into(), "right": right.into() })
}

fn int(name: &str, most: i64, initial: i64) -> Value {
    json!({ "name": name, "type": { "kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": most }, "initial-value": initial })
}

fn reward(name: &str) -> Value {
    json!({ "name": name, "type": "real", "transient": true, "initial-value": 0 })
}

/// A destination with its probability and its assignments.
fn to(location: &str, probability: impl Into<Value>, assignments: &[(&str, Value)]) -> Value {
    let assignments =
        assignments.iter().map(|(name, value)| json!({ "ref": name, "value": value }));
    json!({ "location": location, "probability": { "exp": probability.into() }, "assignments": Value::from_iter(assignments) })
}

/// An edge. An action of "" is silent, and a rate of `()` is none.
fn edge(
    source: &str,
    action: &str,
    guard: impl Into<Value>,
    rate: impl Into<Value>,
    destinations: &[Value],
) -> Value {
    let mut edge = json!({ "location": source, "guard": { "exp": guard.into() }, "destinations": destinations });
    if !action.is_empty() {
        edge["action"] = action.into();
    }
    if let rate @ (Value::Number(_) | Value::String(_) | Value::Object(_)) = rate.into() {
        edge["rate"] = json!({ "exp": rate });
    }
    edge
}

fn automaton(name: &str, locations: &[&str], edges: &[Value]) -> Value {
    let named = Value::from_iter(locations.iter().map(|name| json!({ "name": name })));
    json!({ "name": name, "locations": named, "initial-locations": [locations[0]], "edges": edges })
}

/// All the automata take the action `go` together.
fn document(model_type: &str, variables: &[Value], automata: &[Value]) -> Value {
    json!({
        "jani-version": 1, "name": "test", "type": model_type, "actions": [{ "name": "go" }],
        "features": ["derived-operators", "functions"], "variables": variables, "automata": automata,
        "system": {
            "elements": Value::from_iter(automata.iter().map(|it| json!({ "automaton": it["name"] }))),
            "syncs": [{ "synchronise": vec!["go"; automata.len()] }],
        },
    })
}

fn filter(function: &str, states: impl Into<Value>, values: Value) -> Value {
    json!({ "op": "filter", "fun": function, "states": states.into(), "values": values })
}

fn initial() -> Value {
    json!({ "op": "initial" })
}

fn eventually(op: &str, goal: impl Into<Value>) -> Value {
    json!({ "op": op, "exp": { "op": "F", "exp": goal.into() } })
}

/// The model with one property, which is named `p`.
fn asking(document: &Value, property: Value) -> Model {
    let (mut document, is_filter) = (document.clone(), property["op"] == "filter");
    let expression = if is_filter { property } else { filter("values", initial(), property) };
    document["properties"] = json!([{ "name": "p", "expression": expression }]);
    Model::from_text("test.jani", &format!("{document:#}"))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Both the exact method and simulation must find the value.
#[track_caller]
fn assert_both(document: &Value, property: Value, value: f64) {
    let (model, mut settings) = (asking(document, property), Settings::default());
    assert_exact(&model, "p", value);
    (settings.seed, settings.method, settings.alpha, settings.relative_error) =
        (1, MethodChoice::Simulate, 1e-5, Some(0.1));
    let answer = model.check("p", &settings).unwrap_or_else(|error| panic!("{error}"));
    let [_, low, high] = answer.finding.estimate().unwrap();
    assert!(
        low * (1.0 - 1e-9) <= value && value <= high * (1.0 + 1e-9) && !answer.partial,
        "{answer}\nshould hold {value}"
    );
}
