//! The path formulas beside `U`, and the sets of states that a property or a model can name.

use serde_json::{Value, json};

use super::*;

/// From 0, `x` goes to 1 or to 2 alike, and from 1 to 2. In a `dtmc` it stays at 0 half of the time.
fn fork(model_type: &str) -> Value {
    let go = |chance: f64, next: i64| to("a", chance, &[("x", json!(next))]);
    let rate = || if model_type == "ctmc" { json!(1) } else { Value::Null };
    let first = edge("a", "", op("x", "=", 0), rate(), &[go(0.5, 0), go(0.25, 1), go(0.25, 2)]);
    let edges = [first, edge("a", "", op("x", "=", 1), rate(), &[go(1.0, 2)])];
    document(model_type, &[int("x", 2, 0)], &[automaton("A", &["a"], &edges)])
}

/// Both say that `x` does not go straight from 0 to 2.
fn no_jump(bounds: Option<(&str, Value)>) -> [Value; 2] {
    let paths =
        [op(op("x", "=", 0), "W", op("x", "=", 1)), op(op("x", "=", 1), "R", op("x", "<", 2))];
    paths.map(|mut path| {
        bounds.iter().for_each(|(key, ends)| path[*key] = ends.clone());
        json!({ "op": "Pmin", "exp": path })
    })
}

#[test]
fn weak_until_and_release() {
    for property in no_jump(Some(("time-bounds", json!({ "upper": 2 })))) {
        assert_both(&fork("ctmc"), property, 0.5 + 0.5 * (-1f64).exp());
    }
    for property in no_jump(Some(("step-bounds", json!({ "upper": 2 })))) {
        assert_exact(&asking(&fork("dtmc"), property), "p", 0.625);
    }
    for property in no_jump(None) {
        assert_exact(&asking(&fork("ctmc"), property), "p", 0.5);
    }
}

#[test]
fn a_deadlock_can_be_the_goal() {
    let time =
        json!({ "op": "Emin", "exp": 1, "accumulate": ["time"], "reach": { "op": "deadlock" } });
    assert_both(&fork("ctmc"), time, 2.5);
}

#[test]
fn the_states_in_which_a_goal_is_out_of_reach_can_be_counted() {
    let never = op(eventually("Pmax", op("x", "=", 1)), "=", 0);
    assert_exact(&asking(&fork("ctmc"), filter("count", true, never)), "p", 1.0);
}

#[test]
fn a_filter_counts_the_states_that_its_property_cannot_tell_apart() {
    let climb = |name: &str| {
        let up = to("a", 1, &[(name, op(name, "+", 1))]);
        automaton(name, &["a"], &[edge("a", "", op(name, "<", 2), 1, &[up])])
    };
    let model = document("ctmc", &[int("x", 2, 0), int("y", 2, 0)], &[climb("x"), climb("y")]);
    let property = filter("sum", true, eventually("Pmin", op("x", "=", 1)));
    assert_exact(&asking(&model, property), "p", 6.0);
}

#[test]
fn steps_are_not_counted_from_the_initial_state_for_a_filter_over_others() {
    let value = json!({ "op": "Emin", "exp": "x", "step-instant": 1 });
    let model = asking(&fork("dtmc"), filter("max", op("x", "=", 1), value));
    let error = model.check("p", &Settings::default()).unwrap_err();
    assert!(error.headline().contains("in a filter over other states"), "{error}");
}

/// There are 2^70 ways to fill in the variables.
#[test]
fn initial_states_that_are_listed_one_by_one() {
    let (mut model, names) = (fork("dtmc"), Vec::from_iter((0..10).map(|it| format!("v{it}"))));
    let variables = model["variables"].as_array_mut().unwrap();
    variables.extend(names.iter().map(|name| int(name, 127, 0)));
    variables[1..]
        .iter_mut()
        .for_each(|it| drop(it.as_object_mut().unwrap().remove("initial-value")));
    let all_are =
        |value| names.iter().fold(json!(true), |all, it| op(all, "∧", op(&**it, "=", value)));
    model["restrict-initial"] = json!({ "exp": op(all_are(3), "∨", all_are(100)) });
    let value = json!({ "op": "Emin", "exp": "v9", "step-instant": 1 });
    assert_exact(&asking(&model, filter("sum", initial(), value)), "p", 103.0);
}
