//! The line `Values in [..] mean=.. steps=..: ..`.

use super::number::PercentG;
use crate::query::Spread;

/// The bars of a histogram. The default leaves them to be chosen from the values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Bars {
    /// The width of a bar, if it is positive. It takes precedence over `count`.
    pub width: Option<f64>,
    /// The number of bars, if it is not 0.
    pub count: Option<u32>,
}

impl Bars {
    /// A histogram never has more bars than this.
    pub const MAX: u32 = 10_000;

    pub(super) fn line(self, spread: &Spread) -> Option<String> {
        if spread.count == 0 {
            return None;
        }
        let (width, bars) = self.layout(spread);
        let mut counts = vec![0; bars];
        for (value, runs) in &spread.values {
            counts[(((value - spread.least) / width) as usize).min(bars - 1)] += runs;
        }
        let counts: String = counts.iter().map(|count| format!(" {count}")).collect();
        let [least, greatest, mean, width] =
            [spread.least, spread.greatest, spread.mean, width].map(PercentG);
        Some(format!("Values in [{least},{greatest}] mean={mean} steps={width}:{counts}"))
    }

    /// The width and the number of the bars.
    fn layout(self, spread: &Spread) -> (f64, usize) {
        let range = spread.greatest - spread.least;
        let divided = |bars: u32| (range / f64::from(bars), bars as usize);
        let of_width = |width: f64| match range / width {
            whole if whole < f64::from(Self::MAX) => (width, whole as usize + 1),
            _ => divided(Self::MAX),
        };

        match (self.width.filter(|width| *width > 0.0), self.count.filter(|count| *count > 0)) {
            (Some(width), _) => of_width(width),
            _ if range == 0.0 => (1.0, 1),
            (_, Some(bars)) => divided(bars.min(Self::MAX)),
            // UPPAAL's manual gives this rule.
            _ => divided((spread.count.isqrt() / 4).clamp(1, Self::MAX.into()) as u32),
        }
    }
}
