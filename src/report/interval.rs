//! An estimate and its interval, with no more digits than they deserve.

use std::ops::Range;

use crate::base::show_real;

/// The powers of ten at which an estimate is written without an exponent.
const PLAIN_POWERS: Range<i32> = -4..9;
/// An end of its interval follows it in this, unless that would take a long row of zeros.
const READABLE_POWERS: Range<i32> = -8..12;
/// A double has no more digits than this after its first.
const MAX_DIGITS: i32 = 15;

/// Shows about two digits of the interval's width, and rounds its ends outwards.
pub fn with_interval(estimate: f64, low: f64, high: f64) -> String {
    let notation = Notation::of(estimate, low, high);
    let (low, high) = (notation.show(low, f64::floor), notation.show(high, f64::ceil));
    let estimate = match estimate {
        f64::INFINITY => "infinite".to_owned(),
        _ => notation.show(estimate, f64::round),
    };
    format!("{estimate}, in [{low}, {high}]")
}

/// How the three numbers of one estimate are written.
struct Notation {
    half_width: f64,
    has_exponent: bool,
}

impl Notation {
    fn of(estimate: f64, low: f64, high: f64) -> Self {
        let typical = [estimate, high, low].into_iter().find(|number| number.is_normal());
        let has_exponent = typical.is_some_and(|number| !PLAIN_POWERS.contains(&power(number)));
        Self { half_width: high / 2.0 - low / 2.0, has_exponent }
    }

    fn show(&self, number: f64, round: fn(f64) -> f64) -> String {
        match number {
            f64::INFINITY => "infinity".to_owned(),
            f64::NEG_INFINITY => "-infinity".to_owned(),
            0.0 | 1.0 => show_real(number),
            _ if self.half_width == 0.0 && number.abs() > 1e-5 => show_real(number),
            _ => self.rounded(number, round).unwrap_or_else(|| format!("{number:e}")),
        }
    }

    /// Gives `None` for a number so small that its last digit has no double.
    fn rounded(&self, number: f64, round: fn(f64) -> f64) -> Option<String> {
        let last = number.is_normal().then(|| self.last_digit(number))?;
        let unit = Some(10f64.powi(last)).filter(|unit| unit.is_normal())?;
        let digits = round(number / unit);
        let (value, first) = (digits * unit, power(digits) + last);
        Some(if self.has_exponent || !READABLE_POWERS.contains(&first) {
            format!("{value:.*e}", (first - last) as usize)
        } else {
            format!("{value:.*}", (-last).max(0) as usize)
        })
    }

    /// The power of ten of the last digit to show. However wide the interval, a number keeps two
    /// digits, so that a small one is not taken for 0.
    fn last_digit(&self, number: f64) -> i32 {
        let first = power(number);
        match self.half_width {
            0.0 => first - 8,
            width if width.is_finite() => (power(width) - 1).clamp(first - MAX_DIGITS, first - 1),
            _ => first - 2,
        }
    }
}

/// The power of ten of a number's first digit.
fn power(number: f64) -> i32 {
    number.abs().log10().floor() as i32
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_digits_follow_the_width() {
        let cases = [
            ([0.485_253, 0.484_279, 0.486_221], "0.48525, in [0.48427, 0.48623]"),
            ([0.0, 0.0, 0.049_944], "0, in [0, 0.050]"),
            ([1.0, 0.950_056, 1.0], "1, in [0.950, 1]"),
            ([7.0, 7.0, 7.0], "7, in [7, 7]"),
            ([9636.2, 9163.7, 10_108.7], "9640, in [9160, 10110]"),
            ([3.714e-8, 3.351e-8, 4.079e-8], "3.71e-8, in [3.35e-8, 4.08e-8]"),
            ([1.0123e12, 0.9712e12, 1.0534e12], "1.012e12, in [9.71e11, 1.054e12]"),
            ([3.714e-290, 3.351e-290, 4.079e-290], "3.71e-290, in [3.35e-290, 4.08e-290]"),
            (
                [1.0 - 2.03e-10, 1.0 - 3.55e-10, 1.0 - 0.55e-10],
                "0.99999999980, in [0.99999999964, 0.99999999995]",
            ),
        ];
        for ([estimate, low, high], text) in cases {
            assert_eq!(with_interval(estimate, low, high), text);
        }
    }

    #[test]
    fn a_wide_or_endless_interval_does_not_hide_its_estimate() {
        let infinity = f64::INFINITY;
        assert_eq!(with_interval(2.04e-9, 1.87e-9, 1.0), "2.0e-9, in [1.8e-9, 1]");
        assert_eq!(with_interval(2.04e-9, 0.0, 0.005_75), "2.0e-9, in [0, 5.8e-3]");
        assert_eq!(with_interval(512.34, 101.99, infinity), "512, in [101, infinity]");
        assert_eq!(with_interval(infinity, 2.718e12, infinity), "infinite, in [2.71e12, infinity]");
        assert_eq!(
            with_interval(infinity, infinity, infinity),
            "infinite, in [infinity, infinity]"
        );
        assert_eq!(with_interval(3.0, -infinity, infinity), "3.00, in [-infinity, infinity]");
    }

    proptest! {
        #[test]
        fn an_interval_is_never_shown_narrower_than_it_is(
            sign in prop_oneof![Just(1.0), Just(-1.0)],
            size in -320.0..290.0_f64,
            below in -12.0..2.0_f64,
            above in -12.0..9.0_f64,
        ) {
            let [size, below, above] = [size, below, above].map(|power| 10_f64.powf(power));
            let estimate = sign * size;
            let (low, high) = (estimate - size * below, estimate + size * above);
            let text = with_interval(estimate, low, high);
            let ends = text.split_once('[').unwrap().1.trim_end_matches(']').split(", ");
            let ends: Vec<f64> = ends.map(|end| end.parse().unwrap()).collect();
            prop_assert!(ends[0] <= low + 1e-14 * low.abs(), "{text}");
            prop_assert!(ends[1] >= high - 1e-14 * high.abs(), "{text}");
        }
    }
}
