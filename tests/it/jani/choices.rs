//! Markov automata that leave choices open.

use serde_json::{Value, json};

use super::*;
use crate::exact::solve;

/// The bounds must span both values, and the estimate be the one that is asked for.
#[track_caller]
fn assert_optima(model: &Value, property: impl Fn(&str) -> Value, optima: [f64; 2]) {
    for (suffix, value) in ["min", "max"].into_iter().zip(optima) {
        let answer = solve(&asking(model, property(suffix)), "p");
        let found = answer.finding.estimate().unwrap();
        let is_near =
            |(found, value): (f64, f64)| found == value || (found - value).abs() <= 2e-6 * value;
        assert!(
            found.into_iter().zip([value, optima[0], optima[1]]).all(is_near) && !answer.partial,
            "{answer}\n{optima:?}"
        );
        assert_eq!(
            answer.note.is_some_and(|note| note.contains("choices open")),
            optima[0] != optima[1]
        );
    }
}

fn step(from: i64, rate: impl Into<Value>, outcomes: &[(f64, i64)]) -> Value {
    let destinations = Vec::from_iter(
        outcomes.iter().map(|(chance, next)| to("a", *chance, &[("x", json!(next))])),
    );
    edge("a", "", op("x", "=", from), rate, &destinations)
}

fn automaton_of(steps: &[Value]) -> Value {
    document("ma", &[int("x", 9, 0), reward("cost")], &[automaton("A", &["a"], steps)])
}

fn time_to(goal: i64) -> impl Fn(&str) -> Value {
    move |end| json!({ "op": format!("E{end}"), "exp": 1, "accumulate": ["time"], "reach": op("x", "=", goal) })
}

fn within(goal: i64, time: f64) -> impl Fn(&str) -> Value {
    move |end| json!({ "op": format!("P{end}"), "exp": { "op": "F", "exp": op("x", "=", goal), "time-bounds": { "upper": time } } })
}

/// A failure is met by a slow crew or a quick one, and a second failure before the repair ends it all.
#[test]
fn the_choice_of_a_crew_in_a_plant_that_seldom_fails() {
    let failure = 1e-6;
    let mut steps =
        vec![step(0, failure, &[(1.0, 1)]), step(1, (), &[(1.0, 2)]), step(1, (), &[(1.0, 3)])];
    steps.extend([step(2, 1, &[(1.0, 0)]), step(3, 4, &[(1.0, 0)])]);
    let shares = |end: &str| json!({ "op": format!("S{end}"), "exp": op("x", ">", 0) });
    assert_optima(
        &automaton_of(&steps),
        shares,
        [4.0, 1.0].map(|repair| failure / (failure + repair)),
    );
    steps.extend([2, 3].map(|from| step(from, failure, &[(1.0, 4)])));
    assert_optima(
        &automaton_of(&steps),
        time_to(4),
        [1.0, 4.0].map(|repair| (2.0 * failure + repair) / failure.powi(2)),
    );
}

#[test]
fn a_choice_may_keep_a_run_from_its_goal() {
    let steps = [
        step(0, (), &[(1.0, 1)]),
        step(0, (), &[(0.5, 2), (0.25, 3), (0.25, 1)]),
        step(1, 2, &[(1.0, 0)]),
        step(3, 1, &[(1.0, 2)]),
    ];
    let model = automaton_of(&steps);
    assert_optima(&model, |end| eventually(&format!("P{end}"), op("x", "=", 3)), [0.0, 1.0 / 3.0]);
    assert_optima(&model, time_to(2), [0.5, f64::INFINITY]);
    assert_optima(
        &model,
        |end| json!({ "op": format!("S{end}"), "exp": op("x", "=", 1) }),
        [0.0, 1.0],
    );
}

#[test]
fn a_choice_with_a_bound_on_time() {
    let steps = [
        step(0, (), &[(1.0, 1)]),
        step(0, (), &[(1.0, 2)]),
        step(1, 1, &[(1.0, 3)]),
        step(2, 3, &[(1.0, 3)]),
    ];
    assert_optima(
        &automaton_of(&steps),
        within(3, 0.5),
        [0.5, 1.5].map(|mean: f64| -(-mean).exp_m1()),
    );
}

/// The order of two steps that take no time makes no difference, and they go before any delay.
#[test]
fn choices_that_do_not_matter_give_one_value() {
    let set = |name: &str| {
        let mut edge = edge(
            "a",
            "",
            op(name, "=", 0),
            (),
            &[to("a", 1, &[(name, json!(1)), ("cost", json!(2))])],
        );
        edge["comment"] = "at once".into();
        edge
    };
    let delay = edge(
        "a",
        "",
        op("x", "=", 0),
        op(op("y", "+", "z"), "+", 1),
        &[to("a", 1, &[("x", json!(1))])],
    );
    let variables = [int("x", 1, 0), int("y", 1, 0), int("z", 1, 0), reward("cost")];
    let model = document("ma", &variables, &[automaton("A", &["a"], &[set("y"), set("z"), delay])]);
    assert_optima(&model, within(1, 1.0), [-(-3f64).exp_m1(); 2]);
    assert_both(&model, time_to(1)("max"), 1.0 / 3.0);
    let costs = |end: &str| json!({ "op": format!("E{end}"), "exp": "cost", "accumulate": ["steps"], "reach": op("x", "=", 1) });
    assert_optima(&model, costs, [4.0; 2]);
}

#[test]
fn staying_for_ever_in_no_time_misses_the_goal() {
    let model = automaton_of(&[step(0, (), &[(1.0, 0)]), step(0, (), &[(1.0, 1)])]);
    assert_optima(&model, |end| eventually(&format!("P{end}"), op("x", "=", 1)), [0.0, 1.0]);
    assert_optima(&model, time_to(1), [0.0, f64::INFINITY]);
    assert_optima(&model, during("G", op("x", "=", 0), [0.0, 1.0]), [0.0, 1.0]);
    let forced = automaton_of(&[step(0, 1, &[(0.5, 1), (0.5, 2)]), step(2, (), &[(1.0, 2)])]);
    assert_optima(&forced, time_to(1), [f64::INFINITY; 2]);
}

fn during(path: &str, condition: Value, [from, to]: [f64; 2]) -> impl Fn(&str) -> Value {
    let mut path = json!({ "op": path, "exp": condition, "time-bounds": { "lower": from } });
    if to.is_finite() {
        path["time-bounds"]["upper"] = to.into();
    }
    move |end| json!({ "op": format!("P{end}"), "exp": path })
}

/// The state 3 is reached at the rate 1 or 3, and is then left at the rate 2.
#[test]
fn a_choice_with_a_lower_bound_on_time() {
    let mut steps = vec![step(0, (), &[(1.0, 1)]), step(0, (), &[(1.0, 2)])];
    steps.extend([step(1, 1, &[(1.0, 3)]), step(2, 3, &[(1.0, 3)]), step(3, 2, &[(1.0, 4)])]);
    let (model, is_there) = (automaton_of(&steps), op("x", "=", 3));
    let there = |rate: f64| rate / (2.0 - rate) * ((-2.0 * rate).exp() - (-4f64).exp());
    let by =
        |time: f64| [3.0, 1.0].map(|it: f64| there(it) + (-2.0 * it).exp() - (-time * it).exp());
    for to in [2.0, 3.0, f64::INFINITY] {
        assert_optima(&model, during("F", is_there.clone(), [2.0, to]), by(to));
        let [least, greatest] = by(to);
        assert_optima(
            &model,
            during("G", op("x", "≠", 3), [2.0, to]),
            [1.0 - greatest, 1.0 - least],
        );
    }
}

/// After a failure, the states 1 and 2 can hand the job to each other, or try to start a slow repair and a
/// quick one. A try at the quick one goes back to 1 half of the time.
#[test]
fn choices_that_lead_round_a_cycle_in_no_time() {
    let mut steps = vec![step(0, 1, &[(1.0, 1)]), step(3, 2, &[(1.0, 5)]), step(4, 4, &[(1.0, 5)])];
    steps.extend([step(1, (), &[(1.0, 2)]), step(1, (), &[(1.0, 3)])]);
    steps.push(step(2, (), &[(0.5, 4), (0.5, 1)]));
    let done = |rate: f64| 1.0 - (rate * (-1f64).exp() - (-rate).exp()) / (rate - 1.0);
    assert_optima(&automaton_of(&steps), within(5, 1.0), [done(2.0), done(4.0)]);
    steps.extend([step(2, (), &[(1.0, 1)]), step(5, 1, &[(1.0, 0)])]);
    assert_optima(&automaton_of(&steps), within(5, 1.0), [0.0, done(4.0)]);
    let share = |end: &str| json!({ "op": format!("S{end}"), "exp": op("x", "=", 0) });
    assert_optima(&automaton_of(&steps), share, [1.0 / 2.5, 1.0 / 2.25]);
}

fn verdict(model: &Value, claim: Value, method: MethodChoice) -> Option<bool> {
    let mut settings = Settings::default();
    (settings.seed, settings.method) = (1, method);
    match asking(model, claim).check("p", &settings).unwrap().finding {
        hysmc::Finding::Hypothesis(decision) => decision.satisfied,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_claim_is_about_the_best_way_of_choosing() {
    let model = automaton_of(&[step(0, (), &[(1.0, 1)]), step(0, (), &[(1.0, 2)])]);
    let claim = |end, relation, bound: f64| op(eventually(end, op("x", "=", 1)), relation, bound);
    let cases = [
        (claim("Pmax", "≥", 1.0), true, None),
        (claim("Pmin", "=", 0.0), true, None),
        (claim("Pmax", "<", 0.9), false, None),
        (claim("Pmax", ">", 0.1), true, Some(true)),
        (claim("Pmin", ">", 0.9), false, Some(false)),
    ];
    for (claim, truth, by_runs) in cases {
        assert_eq!(verdict(&model, claim.clone(), MethodChoice::Exact), Some(truth), "{claim}");
        assert_eq!(verdict(&model, claim.clone(), MethodChoice::Simulate), by_runs, "{claim}");
    }
}
