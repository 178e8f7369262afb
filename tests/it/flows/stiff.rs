//! Systems whose time constants are far apart.

use proptest::prelude::*;

use super::{assert_close, plant, quick, value};
use crate::support::assert_probability_from;

const SIZE: usize = 4;

/// The reflection in the plane that is normal to a vector. It is its own inverse.
fn reflection(normal: [f64; SIZE]) -> [[f64; SIZE]; SIZE] {
    let square: f64 = normal.iter().map(|part| part * part).sum();
    let entry = |i, j| f64::from(i == j) - 2.0 * normal[i] * normal[j] / square;
    std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
}

proptest! {
    #![proptest_config(quick(40))]

    /// In the reflected coordinates there is a damped rotation, a slow decay and a decay that may be fast.
    #[test]
    fn a_linear_system_follows_its_exponentials(normal in prop::array::uniform4(0.2..1.0f64), damping in 0.0..0.3f64, spin in 0.0..5.0f64, slow in -0.2..1.0f64, digits in 0.0..8.0f64) {
        let (mirror, fast, end) = (reflection(normal), 10f64.powf(digits), 5.0);
        let blocks = [[-damping, spin, 0.0, 0.0], [-spin, -damping, 0.0, 0.0], [0.0, 0.0, -slow, 0.0], [0.0, 0.0, 0.0, -fast]];
        let entry = |i: usize, j: usize| -> f64 {
            (0..SIZE * SIZE).map(|at| mirror[i][at / SIZE] * blocks[at / SIZE][at % SIZE] * mirror[at % SIZE][j]).sum()
        };
        let row = |i| (0..SIZE).map(|j| format!("({:e}) * x[{j}]", entry(i, j))).collect::<Vec<_>>().join(" + ");
        let flows = (0..SIZE).map(|i| format!("x[{i}]' == {}", row(i))).collect::<Vec<_>>().join(" && ");
        let system = plant("clock x[4] = { 1.0, 0.0, 0.0, 0.0 };", &format!("A {{ {flows} }}"), "");

        let ([a, b, c, d], (sin, cos)) = (mirror[0], (spin * end).sin_cos());
        let fade = (-damping * end).exp();
        let modes = [fade * (a * cos + b * sin), fade * (b * cos - a * sin), c * (-slow * end).exp(), d * (-fast * end).exp()];
        for (i, row) in mirror.iter().enumerate() {
            let exact: f64 = row.iter().zip(modes).map(|(weight, mode)| weight * mode).sum();
            let found = value(&system, &format!("E[<={end}](at: x[{i}])"));
            // The entries of the matrix are themselves rounded, in proportion to the fast rate.
            prop_assert!((found - exact).abs() < 1e-6 + 1e-14 * fast, "x[{i}] is {found}, not {exact}");
        }
    }
}

#[test]
fn a_fast_sensor_beside_slow_wear_gives_its_hazard() {
    let flows = "T' == (100 - T) / 500 && read' == (T - read) * 360000";
    let seal = plant("clock T, read;", &format!("A {{ {flows} ; 1e-6 * read }}, B"), "A -> B { }");
    let dose = 1e-4 * (8760.0 - 500.0 * (1.0 - (-8760.0 / 500.0f64).exp()));
    assert_probability_from(&seal, "Pr[<=8760](<> P.B)", 1.0 - (-dose).exp(), [2000, 50, 200, 50]);
}

#[test]
fn robertsons_reactions_reach_their_known_values() {
    let flows = "A { a' == -0.04 * a + 1e4 * b * c && b' == 0.04 * a - 1e4 * b * c - 3e7 * b * b && c' == 3e7 * b * b }";
    let reactions = plant("clock a = 1.0, b, c;", flows, "");
    assert_close(value(&reactions, "E[<=40](max: c)"), 0.284_164, 2e-6);
    assert_close(value(&reactions, "E[<=400000](max: c)"), 0.995_061_705_6, 1e-7);
}

#[test]
fn a_system_that_is_stiff_by_turns_keeps_its_period() {
    // For a large mu, van der Pol's period is (3 - 2 ln 2) mu + 7.014 / cbrt(mu), to within 0.01 here.
    let period = (3.0 - 2.0 * 2f64.ln()) * 1000.0 + 0.7014;
    let flows = "A { x' == v && v' == 1000 * (1 - x * x) * v - x }";
    let lap = "A -> A { guard x == 0 && v > 0; sync now!; assign at = t, t = 0; }";
    let oscillator = plant("clock x = 2.0, v;", flows, lap);
    assert_close(value(&oscillator, "E[<=5000](at: at)"), period, 1e-5);
}

#[test]
fn a_fast_state_follows_a_slow_input() {
    let lag = plant("clock y;", "A { y' == 1e9 * (cos(t) - y) }", "");
    assert_close(value(&lag, "E[<=100](at: y)"), 100f64.cos(), 1e-7);
    assert_close(value(&lag, "E[<=100](count: y > 0.999)"), 16.0, 0.0);
}
