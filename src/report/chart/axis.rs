//! The range of an axis, and round numbers along it.

/// Spans below this share of the values are rounding noise, and get no ticks of their own.
const RESOLUTION: f64 = 1e-12;
/// Spans below this cannot be divided further without underflow.
const LEAST_SPAN: f64 = 1e-300;

/// A finite range that is not empty.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    low: f64,
    high: f64,
}

pub struct Tick {
    pub value: f64,
    pub label: String,
}

impl Axis {
    /// Covers the finite `values`, with a share `padding` of their span to spare
    /// at each end. The padding stops at zero.
    pub fn covering(values: impl Iterator<Item = f64>, padding: f64) -> Self {
        let (low, high) = values
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let data = Self { low, high };
        if low > high || data.magnitude() < LEAST_SPAN {
            return Self { low: 0.0, high: 1.0 };
        }
        let spare = if data.half_span() > data.magnitude() * RESOLUTION {
            data.half_span() * (2.0 * padding)
        } else {
            data.magnitude() / 10.0
        };
        Self {
            low: (low - spare).max(if low >= 0.0 { 0.0 } else { f64::MIN }),
            high: (high + spare).min(if high <= 0.0 { 0.0 } else { f64::MAX }),
        }
    }

    /// Where `value` lies: 0 at the low end and 1 at the high end.
    pub fn share(self, value: f64) -> f64 {
        (value / 2.0 - self.low / 2.0) / self.half_span()
    }

    /// Multiples of 1, 2 or 5 times a power of ten, with at most `gaps` gaps between them.
    pub fn ticks(self, gaps: u32) -> Vec<Tick> {
        let least_step = self.half_span() / f64::from(gaps) * 2.0;
        let power = least_step.log10().floor() as i32;
        let (digit, power) = [(1, power), (2, power), (5, power)]
            .into_iter()
            .find(|&(digit, power)| decimal(digit, power) >= least_step)
            .unwrap_or((1, power + 1));
        let step = decimal(digit, power);
        ((self.low / step).floor() as i64..=(self.high / step).ceil() as i64)
            .map(|index| decimal(index * digit, power))
            .filter(|value| (self.low..=self.high).contains(value))
            .map(|value| Tick { value, label: self.label(value, power) })
            .collect()
    }

    fn label(self, value: f64, power: i32) -> String {
        let label = if value == 0.0 {
            "0".to_owned()
        } else if (5e-4..1e6).contains(&self.magnitude()) {
            format!("{value:.*}", (-power).max(0) as usize)
        } else {
            format!("{value:e}")
        };
        label.replace('-', "−")
    }

    /// Half the length of the range. The whole length could overflow.
    fn half_span(self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

/// The double nearest to `digits` times ten to the `power`. Multiplying would
/// round twice, and give labels such as 3.0000000000000004e-8.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().expect("two integers around an `e` are a number")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn labels(values: &[f64]) -> String {
        let ticks = Axis::covering(values.iter().copied(), 0.0).ticks(5);
        let labels: Vec<_> = ticks.into_iter().map(|tick| tick.label).collect();
        labels.join(" ")
    }

    #[test]
    fn labels_have_the_digits_that_tell_them_apart() {
        assert_eq!(labels(&[0.0, 3000.0]), "0 1000 2000 3000");
        assert_eq!(labels(&[0.0, 0.0012]), "0 0.0005 0.0010");
        assert_eq!(labels(&[0.0, 3.7e-8]), "0 1e−8 2e−8 3e−8");
        assert_eq!(labels(&[0.9921, 0.9924]), "0.9921 0.9922 0.9923 0.9924");
        assert_eq!(labels(&[-300.0, 300.0]), "−200 0 200");
    }

    #[test]
    fn data_without_a_span_still_get_a_range() {
        assert_eq!(labels(&[20.0]), "18 19 20 21 22");
        assert_eq!(labels(&[0.0, f64::NAN]), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(&[]), labels(&[0.0]));
    }

    proptest! {
        #[test]
        fn any_values_get_a_few_distinct_ticks(a: f64, b: f64, near: bool, gap in -17.0..0.0_f64) {
            let b = if near { a * (1.0 - 10_f64.powf(gap)) } else { b };
            let axis = Axis::covering([a, b].into_iter(), 0.04);
            let ticks = axis.ticks(8);
            prop_assert!((3..=9).contains(&ticks.len()), "{axis:?}");
            prop_assert!(ticks.windows(2).all(|pair| pair[0].label != pair[1].label));
            prop_assert!((-1e-9..=1.0).contains(&axis.share(a)));
        }
    }
}
