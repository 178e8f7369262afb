//! What a model and a property mean.

use hysmc::ModelSource;
use serde_json::{Value, json};

use super::*;
use crate::exact::solve;
use crate::support::Desk;

/// The rates of a synchronisation multiply, and each automaton reads the values from before it.
#[test]
fn synchronised_edges_act_at_once() {
    let first = automaton(
        "A",
        &["a"],
        &[edge("a", "go", op("x", "=", 1), 2, &[to("a", 1, &[("x", json!("y"))])])],
    );
    let edges = [
        edge("b", "go", op("x", "=", 1), 3, &[to("c", 1, &[("y", json!("x"))])]),
        edge(
            "b",
            "go",
            op("x", "=", 1),
            op("x", "*", 1),
            &[to("c", 0.5, &[("y", json!(0))]), to("b", 0.5, &[])],
        ),
        edge("b", "go", op("x", "=", 2), 100, &[to("c", 1, &[("y", json!(0))])]),
    ];
    let model = document(
        "ctmc",
        &[int("x", 2, 1), int("y", 2, 2)],
        &[first, automaton("B", &["b", "c"], &edges)],
    );
    let swapped = op(op("x", "=", 2), "∧", op("y", "=", 1));
    assert_both(&model, eventually("Pmin", swapped), 0.75);
    assert_both(
        &model,
        json!({ "op": "Emin", "exp": 1, "accumulate": ["time"], "reach": op("x", "=", 2) }),
        1.0 / 8.0,
    );
}

#[test]
fn assignments_are_simultaneous_unless_they_have_indices() {
    let mut swap = to("a", 1, &[("x", json!("y")), ("y", json!("x")), ("z", op("x", "+", 1))]);
    for (index, value) in [(0, 2), (1, 3)] {
        swap["assignments"][2]["index"] = index.into();
        let only = automaton("A", &["a"], &[edge("a", "", op("z", "=", 0), (), &[swap.clone()])]);
        let model = document("dtmc", &[int("x", 2, 1), int("y", 2, 2), int("z", 3, 0)], &[only]);
        assert_exact(
            &asking(&model, eventually("Pmin", op(op("y", "=", 1), "∧", op("z", "=", value)))),
            "p",
            1.0,
        );
    }
}

/// A `dtmc` picks evenly among all enabled transitions, of which the vector has two here.
#[test]
fn a_dtmc_picks_evenly() {
    let set = |action, location, value: i64| {
        edge(location, action, op("x", "=", 0), (), &[to(location, 1, &[("x", json!(value))])])
    };
    let first =
        automaton("A", &["a"], &[edge("a", "go", true, (), &[to("a", 1, &[])]), set("", "a", 1)]);
    let model = document(
        "dtmc",
        &[int("x", 3, 0)],
        &[first, automaton("B", &["b"], &[set("go", "b", 2), set("go", "b", 3)])],
    );
    assert_both(&model, eventually("Pmin", op("x", "=", 3)), 1.0 / 3.0);
}

/// Tosses until the first head, for 1 a toss and 2 more for each tail. The end is written as a loop.
fn tosses() -> Value {
    let toss = [
        to("a", 0.25, &[("x", json!(1)), ("cost", json!(1))]),
        to("a", 0.75, &[("cost", json!(3))]),
    ];
    let edges = [
        edge("a", "", op("x", "=", 0), (), &toss),
        edge("a", "", op("x", "=", 1), (), &[to("a", 1, &[("x", json!(1))])]),
    ];
    let mut coin = automaton("Coin", &["a"], &edges);
    coin["locations"][0]["transient-values"] =
        json!([{ "ref": "waiting", "value": op(1, "-", "x") }]);
    document("dtmc", &[int("x", 1, 0), reward("cost"), reward("waiting")], &[coin])
}

#[test]
fn rewards_and_bounds_of_a_dtmc() {
    let (model, head) = (tosses(), op("x", "=", 1));
    let mean = |exp, kind, key: &str, end: Value| json!({ "op": "Emin", "exp": exp, "accumulate": kind, key: end });
    assert_both(&model, mean("cost", json!(["steps"]), "reach", head.clone()), 10.0);
    assert_both(&model, mean("waiting", json!(["exit"]), "reach", head.clone()), 4.0);
    assert_both(&model, mean("cost", json!(["steps"]), "step-instant", json!(2)), 2.5 * 1.75);
    assert_both(&model, mean("waiting", json!([]), "step-instant", json!(2)), 0.5625);
    assert_exact(
        &asking(&model, mean("cost", json!(["steps"]), "reach", json!(false))),
        "p",
        f64::INFINITY,
    );
    let within = |key: &str, bounds: Value| json!({ "op": "Pmin", "exp": { "op": "U", "left": op("x", "=", 0), "right": head, key: bounds } });
    assert_both(
        &model,
        within("step-bounds", json!({ "upper": 3, "upper-exclusive": true })),
        1.0 - 0.5625,
    );
    assert_both(
        &model,
        within("step-bounds", json!({ "lower": 2, "upper": 3 })),
        0.75 - 0.75f64.powi(3),
    );
    let costs = json!([{ "exp": "cost", "accumulate": ["steps"], "bounds": { "upper": 6 } }]);
    assert_both(&model, within("reward-bounds", costs), 1.0 - 0.5625);
    for (relation, holds) in [("≥", true), ("<", false)] {
        let claim = op(eventually("Pmin", head.clone()), relation, 1);
        assert_eq!(solve(&asking(&model, claim), "p").finding.satisfied(), Some(holds));
    }
}

/// A unit that fails at the rate `LAM` for a cost of 5, and is repaired at the rate 3.
fn unit() -> Value {
    let edges = [
        edge("up", "", true, "LAM", &[to("down", 1, &[("cost", json!(5))])]),
        edge("down", "", true, 3, &[to("up", 1, &[])]),
    ];
    let mut unit = automaton("Unit", &["up", "down"], &edges);
    unit["locations"][1]["transient-values"] =
        json!([{ "ref": "cost", "value": 2 }, { "ref": "down", "value": true }]);
    let down = json!({ "name": "down", "type": "bool", "transient": true, "initial-value": false });
    let mut model = document("ctmc", &[reward("cost"), down], &[unit]);
    model["constants"] =
        json!([{ "name": "LAM", "type": "real", "value": 1 }, { "name": "T", "type": "real" }]);
    model
}

#[test]
fn rewards_and_bounds_of_a_ctmc() {
    let (model, down_at_one) = (unit(), -(-4f64).exp_m1() / 4.0);
    let downtime = (1.0 - down_at_one) / 4.0;
    let until_one = |kinds: Value| json!({ "op": "Emin", "exp": "cost", "accumulate": kinds, "time-instant": 1 });
    assert_both(&model, until_one(json!([])), 2.0 * down_at_one);
    assert_both(&model, until_one(json!(["time"])), 2.0 * downtime);
    assert_both(
        &model,
        until_one(json!(["steps", "exit"])),
        5.0 * (1.0 - downtime) + 6.0 * downtime,
    );
    assert_both(&model, json!({ "op": "Smin", "exp": "down" }), 0.25);
    assert_both(&model, json!({ "op": "Smin", "exp": "cost" }), 0.75 * 5.0 + 0.25 * 2.0);
    let within = |op: &str, exp: Value, bounds: Value| json!({ "op": "Pmax", "exp": { "op": op, "exp": exp, "time-bounds": bounds } });
    assert_both(&model, within("F", json!("down"), json!({ "lower": 1, "upper": 1 })), down_at_one);
    assert_both(
        &model,
        within("G", json!({ "op": "¬", "exp": "down" }), json!({ "upper": 2 })),
        (-2f64).exp(),
    );
    let late = json!({ "op": "U", "left": { "op": "¬", "exp": "down" }, "right": "down", "time-bounds": { "lower": 2 } });
    assert_exact(&asking(&model, json!({ "op": "Pmin", "exp": late })), "p", (-2f64).exp());
    assert_exact(
        &asking(&model, json!({ "op": "Smin", "exp": "down" })),
        "E(time: Unit.down) ",
        1.0,
    );
}

#[test]
fn filters_sum_up_several_states() {
    let mut start = int("x", 5, 0);
    start.as_object_mut().unwrap().remove("initial-value");
    let falling = automaton(
        "A",
        &["a"],
        &[edge("a", "", op("x", ">", 0), 2, &[to("a", 1, &[("x", op("x", "-", 1))])])],
    );
    let mut model = document("ctmc", &[start], &[falling]);
    model["restrict-initial"] = json!({ "exp": op(op("x", "%", 2), "=", 1) });
    let time = json!({ "op": "Emin", "exp": 1, "accumulate": ["time"], "reach": op("x", "=", 0) });
    for (function, value) in [("min", 0.5), ("max", 2.5), ("sum", 4.5), ("avg", 1.5)] {
        assert_exact(&asking(&model, filter(function, initial(), time.clone())), "p", value);
    }
    assert_exact(&asking(&model, filter("max", op("x", "<", 5), time.clone())), "p", 2.0);
    assert_exact(&asking(&model, filter("count", true, op(time.clone(), ">", 0.7))), "p", 4.0);
    for (function, holds) in [("∀", Some(false)), ("∃", Some(true)), ("values", None)] {
        let claim = filter(function, initial(), op(1, "<", time.clone()));
        assert_eq!(solve(&asking(&model, claim), "p").finding.satisfied(), holds);
    }
    let spread = solve(&asking(&model, time), "p");
    assert!(spread.partial && spread.note.unwrap().contains("differs among the 3 states"));
}

#[test]
fn operators_and_functions() {
    let unary = |name: &str, value: Value| json!({ "op": name, "exp": value });
    let minus_seven = || op("x", "-", 9);
    let cases = [
        (op(minus_seven(), "%", 3), 2.0),
        (op(minus_seven(), "/", 2), -3.5),
        (unary("floor", op(minus_seven(), "/", 2)), -4.0),
        (unary("trc", op(minus_seven(), "/", 2)), -3.0),
        (op(unary("abs", minus_seven()), "*", unary("sgn", minus_seven())), -7.0),
        (op(op("x", "pow", 3), "min", 8.5), 8.0),
        (op(8, "log", "x"), 3.0),
        (
            json!({ "op": "ite", "if": op(false, "⇒", op("x", "≠", 2)), "then": { "constant": "π" }, "else": 0 }),
            std::f64::consts::PI,
        ),
        (json!({ "op": "call", "function": "f", "args": [3] }), 5.0),
    ];
    let mut model = document("ctmc", &[int("x", 2, 2)], &[automaton("A", &["a"], &[])]);
    model["functions"] = json!([{ "name": "f", "type": "int", "parameters": [{ "name": "y", "type": "int" }], "body": op("x", "+", "y") }]);
    for (exp, value) in cases {
        assert_exact(
            &asking(&model, json!({ "op": "Emin", "exp": exp, "time-instant": 1 })),
            "p",
            value,
        );
    }
}

#[test]
fn open_constants_are_set_and_swept() {
    let mut model = unit();
    model["constants"][0].as_object_mut().unwrap().remove("value");
    let within = json!({ "op": "Pmin", "exp": { "op": "F", "exp": "down", "time-bounds": { "upper": "T" } } });
    model["properties"] = json!([{ "name": "share", "expression": { "op": "Smin", "exp": "down" } }, { "name": "soon", "expression": within }]);
    let source = ModelSource::from_text("unit.jani", &format!("\u{feff}{model}")).unwrap();
    assert!(source.clone().build().unwrap_err().headline().contains("`LAM` has no value"));
    let built = source.with_constants(&[("LAM", "3/2 + 1/2")]).unwrap().build().unwrap();
    assert_exact(&built, "share", 0.4);
    assert!(built.query("soon").unwrap_err().headline().contains("`T` has no value"));
    let desk = Desk::new();
    desk.write("unit.jani", format!("\u{feff}{model}"));
    let all = desk.run(&["check", "unit.jani", "--set", "LAM=1", "--set", "T=1", "--json"]).json();
    assert_eq!([&all["results"][0]["method"], &all["results"][1]["query"]], ["exact", "soon"]);
    let swept =
        desk.run(&["sweep", "unit.jani", "-q", "share", "--vary", "LAM=1,3", "--json"]).json();
    assert_eq!(
        [
            &swept["points"][0]["results"][0]["estimate"],
            &swept["points"][1]["results"][0]["estimate"]
        ],
        [0.25, 0.5]
    );
}

#[test]
fn an_assignment_on_an_edge_is_made_in_each_destination() {
    let mut model = unit();
    model["automata"][0]["edges"][1]["assignments"] = json!([{ "ref": "cost", "value": 7 }]);
    let costs = json!({ "op": "Smin", "exp": "cost", "accumulate": ["steps"] });
    assert_exact(&asking(&model, costs), "p", 0.75 * (5.0 + 7.0));
}

#[test]
fn an_automaton_that_is_alone_needs_no_vectors() {
    let only =
        automaton("A", &["a"], &[edge("a", "go", true, 2, &[to("a", 1, &[("x", json!(1))])])]);
    let mut model = document("ctmc", &[int("x", 1, 0)], &[only]);
    model["system"].as_object_mut().unwrap().remove("syncs");
    assert_exact(&asking(&model, eventually("Pmin", true)), "E(time: x == 1)", 0.5);
}
