//! Clamps, sliding, tangencies and singular points.

use std::f64::consts::PI;

use hysmc::{Model, Settings};

use super::{assert_close, assert_value, plant, value};
use crate::support::{assert_probability, model};

#[test]
fn a_level_is_held_at_the_brim_and_then_falls() {
    for inflow in
        ["(level >= 10 && feed >= 0.5 ? 0.0 : feed - 0.5)", "(level < 10 ? feed : 0.0) - 0.5"]
    {
        let flows = format!("A {{ feed' == -0.25 * feed && level' == {inflow} }}");
        let tank = plant("clock level = 9.0, feed = 2.0;", &flows, "");
        assert_value(&tank, "E[<=10](max: level)", 10.0);
        let falling = 10.0 - 4.0 * 4f64.ln();
        let fall = 0.5 * falling - 2.0 * (1.0 - (-0.25 * falling).exp());
        assert_value(&tank, "E[<=10](at: level)", 10.0 - fall);
    }
}

#[test]
fn an_ideal_thermostat_heats_for_the_share_of_time_that_holds_the_temperature() {
    let flows =
        "A { T' == (T < 20 ? 5.0 : 0.0) - 0.1 * (T - 13) && used' == (20 - T > 0 ? 1 : 0) }";
    let room = plant("clock T = 15.0, used;", flows, "");
    assert_value(&room, "E[<=100](max: T)", 20.0);
    let warming = 10.0 * (48.0 / 43.0f64).ln();
    assert_value(&room, "E[<=100](max: used)", warming + 0.14 * (100.0 - warming));
}

#[test]
fn a_state_slides_along_a_moving_surface_while_it_can_keep_up() {
    let chase = plant("clock x = 0.5;", "A { x' == (x < t * t / 2 ? 2 : -2) }", "");
    assert_value(&chase, "E[<=1.5](at: x)", 1.125);
    assert_value(&chase, "E[<=5](at: x)", 8.0);
}

#[test]
fn dry_friction_stops_a_swing_for_good() {
    // Each half swing loses twice the friction: 10, -7, 4, -1.
    let flows = "A { x' == v && v' == -x - (v > 0 ? 1.5 : -1.5) }";
    let block = plant("clock x = 10.0, v;", flows, "");
    assert_value(&block, &format!("E[<={}](at: x)", 2.0 * PI), 4.0);
    assert_value(&block, "E[<=1000](at: x)", -1.0);
}

#[test]
fn a_curve_that_touches_a_boundary_goes_on() {
    let flows = "A { v' == 2 && gap' == v && below' == (gap + 0.0 < 0.0 ? 1.0 : 0.0) && x <= 1 }";
    let tick = "A -> A { guard x == 1; assign x = 0; }";
    let model = plant("clock v = -26.0, gap = 169.0, below, x;", flows, tick);
    assert_value(&model, "E[<=30](max: gap)", 289.0);
    assert!(value(&model, "E[<=30](max: below)") < 1e-5);
}

#[test]
fn a_curve_that_only_tends_to_a_boundary_does_not_reach_it() {
    for flow in ["(100 - x) / 5", "(100 - x) * (1 + x / 100) / 5"] {
        let heating = plant("clock x;", &format!("A {{ x' == {flow} }}"), "");
        assert_probability(&heating, "Pr[<=10000](<> x > 100)", 0.0);
    }
}

#[test]
fn a_speed_reaches_its_singular_point_and_stays_there() {
    for (invariant, braking) in [("true", "-1.0 / ln(speed)"), ("speed >= 0", "-1.32 / log(speed)")]
    {
        let locations = format!(
            "A {{ speed' == 0 && x <= 1000 }},
             B {{ {invariant} && speed' == (speed + 0.0 <= 1.0 ? 0.0 : {braking}) && x <= 0.5 }}"
        );
        let edges =
            "A -> B { guard x == 1000; assign x = 0; }, B -> B { guard x == 0.5; assign x = 0; }";
        let car = plant("clock speed = 3.0 + random(5.0), x;", &locations, edges);
        assert_close(value(&car, "E[<=1020](min: speed)"), 1.0, 1e-6);
    }
}

#[test]
fn a_bound_that_is_reached_through_a_function_is_no_time_lock() {
    for other in ["", ", A -> C { guard x >= 2; }"] {
        let text = format!(
            "clock x; bool late() {{ if (x >= 2) return true; return false; }}
             process P() {{ state A {{ x <= 2 }}, B, C; init A; trans A -> B {{ guard late(); }}{other}; }}
             system P;"
        );
        assert_probability(&model(&text), "Pr[<=3](<> !P.A)", 1.0);
    }
}

#[track_caller]
pub fn assert_ends_at(declarations: &str, flows: &str, query: &str, exact: f64) {
    let found = value(&plant(declarations, &format!("A {{ {flows} }}"), ""), query);
    assert!((found - exact).abs() < 1e-6, "{flows} gives {found}, not {exact}");
}

#[test]
fn a_disturbance_that_passes_zero_does_not_free_a_held_state() {
    for flow in [
        "0.5 * sin(t) - (v > 0 ? 1.0 : v < 0 ? -1.0 : 0.0)",
        "(v > 0 ? -1.0 : 0.0) + 0.8 * pow(sin(t), 2)",
        "(v > 0 ? -1.0 : 0.0) + 0.4 + 0.4 * sin(t)",
        "0.5 * sin(t) - 2 * v / fabs(v)",
    ] {
        assert_ends_at("clock v = 1.0;", &format!("v' == {flow}"), "E[<=100](at: v)", 0.0);
    }
}

#[test]
fn a_state_slides_all_the_way_to_the_origin() {
    let query = "E[<=100](at: x)";
    assert_ends_at("clock x = 1.0, v;", "x' == v && v' == (x + v > 0 ? -1.0 : 1.0)", query, 0.0);
    assert_ends_at("clock x = 1.0, y = 1.0;", "y' == -y && x' == (x > y ? -2.0 : 2.0)", query, 0.0);
}

#[track_caller]
fn assert_refused(model: &Model, query: &str) {
    let error = model.check(query, &Settings::default()).unwrap_err();
    assert!(error.headline().contains("three surfaces meet"), "{error}");
}

#[test]
fn one_pump_serves_the_fuller_of_two_tanks_and_three_are_refused() {
    let tanks =
        "clock a = 51, b = 53, c = 52; int top() { return a >= b && a >= c ? 0 : b >= c ? 1 : 2; }";
    for [a, b, c] in [
        ["a >= fmax(b, c)", "b > fmax(a, c)", "c > fmax(a, b)"],
        ["a > b && a > c", "b > a && b > c", "c > a && c > b"],
        ["top() == 0", "top() == 1", "top() == 2"],
    ] {
        let flows = format!("a' == 0.3 - ({a}) && b' == 0.2 - ({b}) && c' == 0.1 - ({c})");
        assert_refused(&plant(tanks, &format!("A {{ {flows} }}"), ""), "E[<=100](at: a)");
    }
    let flows = "a' == 0.3 - (a >= fmax(a, b)) && b' == 0.2 - (b >= fmax(a, b))";
    assert_ends_at("clock a = 1, b = 3;", flows, "E[<=6](at: a)", 0.5);
}

#[test]
fn bodies_that_rub_on_each_other_move_as_one() {
    let pull = |own, others: [&str; 2]| {
        others.map(|it| format!("({own} < {it} ? 1.0 : -1.0)")).join(" + ")
    };
    let flows = format!(
        "a' == 0.3 + {} && b' == {} && c' == {}",
        pull("a", ["b", "c"]),
        pull("b", ["a", "c"]),
        pull("c", ["a", "b"])
    );
    assert_ends_at("clock a = 1, b = 3, c = 2;", &flows, "E[<=100](at: a)", 12.0);
    let flows = "a' == -(a > b ? 1.0 : -1.0) - (a > 0 ? 0.2 : -0.2) && b' == (a > b ? 1.0 : -1.0) - (b > 0 ? 0.2 : -0.2)";
    assert_ends_at("clock a = 3, b;", flows, "E[<=100](at: a)", 0.0);
}

#[test]
fn a_drain_ends_at_zero_however_it_gets_there() {
    assert_ends_at("clock h = 4;", "h' == (h > 0 ? -1 / h : 0.0)", "E[<=20](at: h)", 0.0);
    for guard in ["h <= 0", "h == 0"] {
        let edge = format!("A -> B {{ guard {guard}; assign at = t; }}");
        let tank = plant("clock h = 4;", "A { h' == -sqrt(h) && h >= 0 }, B { h' == 0 }", &edge);
        assert_close(value(&tank, "E[<=10](max: at)"), 4.0, 1e-4);
    }
}

#[test]
fn underflow_changes_no_sign() {
    let decay = plant("clock h = 1, g;", "A { h' == -h && g' == h - 2 * g }", "");
    assert_probability(&decay, "Pr[<=1000](<> g < 0)", 0.0);
}

#[test]
fn levels_that_start_equal_or_empty_part_smoothly() {
    let valve = "b' == t && c' == (b > c ? b - c : 0.0)";
    assert_ends_at("clock b = 20, c = 20;", valve, "E[<=10](max: c)", 61.0 - (-10f64).exp());
    // Each of these keeps its water.
    let both_ways = "(a > b ? sqrt(a - b) : -sqrt(b - a))";
    let joined = format!("a' == 1 - {both_ways} && b' == {both_ways}");
    assert_ends_at("clock a, b;", &joined, "E[<=30](at: b)", (30.0 - 0.25) / 2.0);
    let cascade = "a' == 1 - sqrt(a) && b' == sqrt(a) - sqrt(b)";
    assert_ends_at("clock a, b;", cascade, "E[<=100](at: b)", 1.0);
}
