//! A curve over one step, as a polynomial in the share of the step that has passed.

/// How many coefficients a polynomial has. Taylor's method is quickest at an order of about half
/// the logarithm of the tolerance (Jorba and Zou), and longer steps have fewer overheads.
pub const TERMS: usize = 16;

/// The greatest value of `x - x^k` between 0 and 1, rounded up, for each `k` from 2.
const SAG: [f64; TERMS] =
    [0.0, 0.0, 0.25, 0.39, 0.48, 0.54, 0.59, 0.62, 0.66, 0.68, 0.70, 0.72, 0.74, 0.75, 0.76, 0.77];

/// A search centres its polynomial anew after this many rounds.
const ROUNDS_PER_CENTRE: u32 = 8;
/// No search takes more rounds than this. The flattest tangency takes a few hundred.
const MAX_ROUNDS: u32 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Polynomial(pub [f64; TERMS]);

impl Polynomial {
    /// The value, by Estrin's scheme, whose products do not wait for one another.
    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        let (c, square) = (&self.0, x * x);
        let four = |at: usize| (c[at] + c[at + 1] * x) + square * (c[at + 2] + c[at + 3] * x);
        let fourth = square * square;
        (four(0) + fourth * four(4)) + fourth * fourth * (four(8) + fourth * four(12))
    }

    #[inline]
    pub fn derivative(&self) -> Self {
        Self(std::array::from_fn(|k| self.0.get(k + 1).map_or(0.0, |c| c * (k + 1) as f64)))
    }

    /// A bound on how far it moves from its first value.
    #[inline]
    pub fn reach(&self) -> f64 {
        Self(self.0.map(f64::abs)).tail()
    }

    /// The sum of the coefficients after the first, in pairs that a processor adds at once.
    #[inline]
    fn tail(&self) -> f64 {
        let (pairs, _) = self.0[2..].as_chunks::<2>();
        let [even, odd] = pairs.iter().fold([0.0, self.0[1]], |[a, b], [c, d]| [a + c, b + d]);
        even + odd
    }

    /// Bounds on its values from 0 to `x`: those of the chord, and how far each power can sag below
    /// that.
    #[inline]
    pub fn range(&self, x: f64) -> [f64; 2] {
        let c = if x == 1.0 { *self } else { self.part(0.0, x) };
        let parts: [f64; TERMS] = std::array::from_fn(|k| c.0[k] * SAG[k]);
        let (rise, net, size) = (c.tail(), Self(parts).tail(), Self(parts).reach());
        [c.0[0] + rise.min(0.0) - 0.5 * (size + net), c.0[0] + rise.max(0.0) + 0.5 * (size - net)]
    }

    /// A bound on the size of the second derivative, from 0 to `x`.
    #[inline]
    pub fn bend(&self, x: f64) -> f64 {
        Self(self.derivative().derivative().0.map(f64::abs)).at(x)
    }

    /// `sign` times the polynomial, plus `offset`.
    #[inline]
    pub fn oriented(&self, sign: f64, offset: f64) -> Self {
        let mut result = self.0.map(|c| sign * c);
        result[0] += offset;
        Self(result)
    }

    /// The part from `from` to `to`, as a whole step.
    pub fn part(&self, from: f64, to: f64) -> Self {
        let mut c = self.0;
        for done in (0..TERMS - 1).filter(|_| from != 0.0) {
            for k in (done..TERMS - 1).rev() {
                c[k] += from * c[k + 1];
            }
        }
        let mut power = 1.0;
        for coefficient in &mut c {
            *coefficient *= power;
            power *= to - from;
        }
        Self(c)
    }

    /// The first point up to `end` at which it is no longer positive.
    ///
    /// Each round goes as far as a parabola that lies below the polynomial stays positive. So no
    /// root is passed, however close to another, and a simple one is approached as fast as by
    /// Newton's method.
    pub fn first_root(&self, end: f64) -> Option<f64> {
        if self.range(1.0)[0] > 0.0 {
            return None;
        }
        let with_derivatives = |curve: Self| {
            let slope = curve.derivative();
            [curve, slope, Self(slope.derivative().0.map(f64::abs))]
        };
        let (mut curves, mut centre, mut x, mut window) = (with_derivatives(*self), 0.0, 0.0, end);
        for round in 1..MAX_ROUNDS {
            let (value, slope, bend) = (curves[0].at(x), curves[1].at(x), curves[2].at(x + window));
            let safe = stride(value, slope, bend);
            if value <= 0.0 || (safe < window && safe <= f64::EPSILON * (centre + x)) {
                break;
            }
            x += safe.min(window);
            if centre + x > end {
                return None;
            }
            // The next round would only confirm a simple root.
            if slope < 0.0
                && safe < window
                && bend * safe * safe <= -slope * f64::EPSILON * (centre + x)
            {
                break;
            }
            window =
                if safe < window { 2.0 * (safe / window).sqrt() * window } else { 4.0 * window };
            window = window.min(end).max(f64::MIN_POSITIVE);
            if round % ROUNDS_PER_CENTRE == 0 {
                (curves, centre, x) =
                    (with_derivatives(curves[0].part(x, x + 1.0)), centre + x, 0.0);
            }
        }
        Some(centre + x)
    }

    /// Calls `visit` with each point at which it turns from rising to falling, or back.
    pub fn turning_points(&self, mut visit: impl FnMut(f64)) {
        let slope = self.derivative();
        // Searching a little beyond zero leaves each root behind, and changes an extreme only by the
        // square of that.
        let margin = 1e-10 * slope.reach() + f64::MIN_POSITIVE;
        let mut from = 0.0;
        for _ in 0..TERMS {
            let rest = slope.part(from, 1.0);
            let Some(root) = rest.oriented(rest.0[0].signum(), margin).first_root(1.0) else {
                return;
            };
            from += root * (1.0 - from);
            visit(from);
        }
    }
}

/// The first positive root of `value + slope x - bend x² / 2`, where `value` is positive.
#[inline]
fn stride(value: f64, slope: f64, bend: f64) -> f64 {
    let (rise, square) = (slope.abs(), slope * slope + 2.0 * bend * value);
    let root = match square.is_normal() {
        true => square.sqrt(),
        false => rise.hypot((2.0 * bend).sqrt() * value.sqrt()),
    };
    if slope > 0.0 { (rise + root) / bend } else { 2.0 * value / (rise + root) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The product of `root - x` over the roots.
    fn with_roots(roots: &[f64]) -> Polynomial {
        let mut c = [0.0; TERMS];
        c[0] = 1.0;
        for root in roots {
            c = std::array::from_fn(|k| root * c[k] - if k > 0 { c[k - 1] } else { 0.0 });
        }
        Polynomial(c)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_first_of_two_close_roots_is_found(first in 0.01..0.9f64, gap in 1e-5..0.05f64, far in 1.1..9.0f64) {
            let root = with_roots(&[far, first + gap, first]).first_root(1.0).unwrap();
            prop_assert!((root - first).abs() < 1e-9);
            prop_assert_eq!(with_roots(&[far, first + 1.0]).first_root(1.0), None);
        }
    }

    #[test]
    fn a_root_far_below_the_length_of_the_step_is_found() {
        let mut c = [0.0; TERMS];
        (c[0], c[3]) = (1e-300, -1.0);
        assert!((Polynomial(c).first_root(1.0).unwrap() / 1e-100 - 1.0).abs() < 1e-12);
    }

    #[test]
    fn the_range_holds_each_power_less_its_chord() {
        for power in 2..TERMS {
            let mut c = [0.0; TERMS];
            (c[1], c[power]) = (-1.0, 1.0);
            let lowest =
                (0..1000).map(|at| Polynomial(c).at(f64::from(at) / 1000.0)).fold(0.0, f64::min);
            let [low, high] = Polynomial(c).range(1.0);
            assert!(low <= lowest && lowest < low + 0.011 && high.abs() < 1e-15, "{power}");
        }
    }

    #[test]
    fn turning_points_come_in_order() {
        let mut found = Vec::new();
        with_roots(&[0.2, 0.5, 0.8]).turning_points(|x| found.push(x));
        let exact = [0.5 - 0.03f64.sqrt(), 0.5 + 0.03f64.sqrt()];
        assert_eq!(found.len(), 2);
        assert!(found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-8));
    }
}
