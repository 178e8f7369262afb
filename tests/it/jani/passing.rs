//! Values that automata pass to each other through the indices of their assignments.

use serde_json::{Value, json};

use super::*;

fn at_index(index: i64, mut destination: Value) -> Value {
    let assignments = destination["assignments"].as_array_mut().unwrap();
    assignments.iter_mut().for_each(|it| it["index"] = index.into());
    destination
}

/// It offers its own `x`, which is 2, at the rate 1, and 5 at the rate 3.
fn sender() -> Value {
    let offer = |rate, value| {
        let destination = to("b", 1, &[("message", value), ("x", json!(0))]);
        edge("a", "go", true, rate, &[at_index(-1, destination)])
    };
    let mut sender = automaton("Sender", &["a", "b"], &[offer(1, json!("x")), offer(3, json!(5))]);
    sender["variables"] = json!([int("x", 2, 2)]);
    sender
}

fn exchange(automata: &[Value]) -> Value {
    let mut message = int("message", 5, 0);
    message["transient"] = true.into();
    document("ctmc", &[int("got", 10, 0), message], automata)
}

#[test]
fn a_receiver_gets_what_the_sender_has_assigned_before() {
    let takes = [json!("message"), op(2, "*", "message")].map(|it| to("a", 0.5, &[("got", it)]));
    let receiver = automaton("Receiver", &["a"], &[edge("a", "go", true, 1, &takes)]);
    for automata in [[sender(), receiver.clone()], [receiver.clone(), sender()]] {
        for (got, chance) in [(2, 0.125), (10, 0.375)] {
            assert_both(&exchange(&automata), eventually("Pmin", op("got", "=", got)), chance);
        }
    }
}

#[test]
fn a_later_assignment_overrules_that_of_another_automaton() {
    let once = |name, index, value| {
        let destination = at_index(index, to("b", 1, &[("got", value)]));
        automaton(name, &["a", "b"], &[edge("a", "go", true, 1, &[destination])])
    };
    let model = exchange(&[once("A", 1, op("got", "*", 3)), once("B", 0, op("got", "+", 2))]);
    assert_exact(&asking(&model, eventually("Pmin", op("got", "=", 6))), "p", 1.0);
}

#[test]
fn a_value_that_depends_on_chance_is_refused() {
    let offers = [1, 2].map(|it| at_index(-1, to("a", 0.5, &[("message", json!(it))])));
    let take = to("a", 1, &[("got", json!("message"))]);
    let automata = [("A", &offers[..]), ("B", &[take])].map(|(name, destinations)| {
        automaton(name, &["a"], &[edge("a", "go", true, 1, destinations)])
    });
    let error = Model::from_text("test.jani", &exchange(&automata).to_string()).unwrap_err();
    assert!(error.headline().contains("from one of several destinations"), "{error}");
}
