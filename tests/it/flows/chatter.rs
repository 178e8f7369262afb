//! States that would cross a surface without end: at its edge, in dying swings, and at a root's zero.

use std::f64::consts::PI;

use super::surfaces::assert_ends_at;
use super::{assert_close, plant, value};

#[test]
fn a_store_leaves_its_clamps_as_its_feed_turns() {
    // It is full whenever the feed turns down, and empty whenever that turns up.
    for (feed, end) in [("sin(t)", 41.0 * PI), ("cos(t)", 40.5 * PI)] {
        for flow in [
            format!("(h >= 10 && {feed} > 0 || h <= 0 && {feed} < 0 ? 0.0 : 8 * {feed})"),
            format!("(h > 10 && {feed} >= 0 || h < 0 && {feed} <= 0 ? 0.0 : 8 * {feed})"),
            format!("(h < 10 ? 8 + 8 * {feed} : 0.0) - (h > 0 ? 8.0 : 0.0)"),
        ] {
            let query = format!("E[<={}](at: h)", end + 1.0);
            assert_ends_at(
                "clock h = 5;",
                &format!("h' == {flow}"),
                &query,
                2.0 + 8.0 * 1f64.cos(),
            );
        }
    }
}

#[test]
fn a_block_breaks_loose_when_the_pull_beats_the_friction() {
    let (loose, end) = (0.35f64.asin(), 2f64);
    let speed = 2.0 * (loose.cos() - end.cos()) - 0.7 * (end - loose);
    for (friction, sign) in [("v > 0", 1.0), ("v >= 0", 1.0), ("v > 0", -1.0), ("v >= 0", -1.0)] {
        let flow = format!("v' == {sign} * 2 * sin(t) - ({friction} ? 0.7 : -0.7)");
        assert_ends_at("clock v;", &flow, "E[<=2](at: v)", sign * speed);
    }
}

#[test]
fn an_ideal_thermostat_holds_a_room_through_a_lag() {
    let sensor = "T' == (read < 20 ? 5.0 : 0.0) - 0.1 * (T - 13) && read' == 100 * (T - read)";
    assert_ends_at("clock T = 15, read = 15;", sensor, "E[<=8760](at: T)", 20.0);
    let radiator =
        "heat' == 5 * ((T < 20 ? 5.0 : 0.0) - heat) && T' == heat - 0.1 * (T - 13 - sin(t))";
    let heat = 0.1 * (7.0 - 100f64.sin());
    assert_ends_at("clock T = 15, heat;", radiator, "E[<=100](at: heat)", heat);
}

#[test]
fn a_relay_tracks_a_target_while_it_can_keep_up() {
    let tracking = "x' == v && v' == (x < sin(t) ? 3.0 : -3.0) - 2 * v";
    assert_ends_at("clock x, v;", tracking, "E[<=30](at: x)", 30f64.sin());
    // From time 3 on the load is the stronger, by `t - 3`, or from time 4 on with friction.
    let pushed = "x' == v && v' == (x > 0 ? -3.0 : 3.0) + t";
    assert_ends_at("clock x, v;", pushed, "E[<=5](at: x)", 8.0 / 6.0);
    for forces in [
        "(x > 0 ? -3.0 : 3.0) - (v > 0 ? 1.0 : -1.0)",
        "(v > 0 ? -1.0 : 1.0) - (x > 0 ? 3.0 : -3.0)",
    ] {
        let rubbing = format!("x' == v && v' == {forces} + t");
        assert_ends_at("clock x = 0.01, v;", &rubbing, "E[<=5](at: x)", 1.0 / 6.0);
    }
}

#[test]
fn swings_that_grow_are_not_taken_for_sliding() {
    // The energy of a swing about a relay grows as `exp(2 k t / 3)` while `k` times its period is small.
    let relay =
        plant("clock x, v = 1e-5;", "A { x' == v && v' == (x > 0 ? -1.0 : 1.0) + 1000 * v }", "");
    let query = "E[<=0.003](at: fabs(x) + v * v / 2)";
    assert_close(value(&relay, query), 0.5e-10 * 2f64.exp(), 0.01);
}

#[test]
fn a_storm_passes_through_a_tank_that_is_empty_before_and_after() {
    let storm = "exp(-pow((t - 5000) / 24, 2))";
    for drain in [
        "sqrt(h)",
        "sqrt(fmax(h, 0))",
        "(h > 0 ? sqrt(h) : 0.0)",
        "cbrt(h)",
        "pow(h, 0.6)",
        "(h > 0)",
    ] {
        let flows = format!("h' == {storm} - 0.3 * {drain} && out' == 0.3 * {drain}");
        let total = 1.0 + 24.0 * PI.sqrt();
        assert_ends_at("clock h = 1, out;", &flows, "E[<=8760](at: out)", total);
    }
}

#[test]
fn a_trickle_passes_through_joined_tanks() {
    let valve = "(a > b ? sqrt(a - b) : -sqrt(b - a))";
    let closed = format!("a' == exp(-t / 10) - {valve} && b' == {valve}");
    assert_ends_at("clock a = 4, b = 1;", &closed, "E[<=1000](at: b)", 7.5);
    let open = format!(
        "a' == exp(-pow((t - 30) / 2, 2)) - {valve} && b' == {valve} - sqrt(b) && out' == sqrt(b)"
    );
    assert_ends_at("clock a = 1, b, out;", &open, "E[<=80](at: out)", 1.0 + 2.0 * PI.sqrt());
}

#[test]
fn stacked_blocks_rest_until_the_pull_beats_the_floor() {
    // They move as one from time 1 on, and part at time 2, when each has the speed 1/4.
    for (pull, sign) in [("t", 1.0), ("-t", -1.0)] {
        let grip = "(u > v ? 0.5 : -0.5)";
        let blocks = format!("u' == {pull} - {grip} - (u > 0 ? 1.0 : -1.0) && v' == {grip}");
        for (end, speed) in [(0.9, 0.0), (1.5, 0.0625), (3.0, 0.75)] {
            assert_ends_at("clock u, v;", &blocks, &format!("E[<={end}](at: v)"), sign * speed);
        }
    }
}
