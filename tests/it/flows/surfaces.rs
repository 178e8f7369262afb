//! Clamps, sliding, tangencies and singular points.

use std::f64::consts::PI;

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
