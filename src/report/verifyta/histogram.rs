//! The line `Values in [..] mean=.. steps=..: ..`.

use super::number::G;
use crate::answer::Spread;

pub const MAX_BARS: u32 = 10_000;

/// What the user chose about the bars. A width counts before a number.
#[derive(Clone, Copy)]
pub struct Bars {
    pub width: Option<f64>,
    pub count: Option<u32>,
}

impl Bars {
    pub fn line(self, spread: &Spread) -> Option<String> {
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
            [spread.least, spread.greatest, spread.mean, width].map(G);
        Some(format!("Values in [{least},{greatest}] mean={mean} steps={width}:{counts}"))
    }

    /// The width and the number of the bars.
    fn layout(self, spread: &Spread) -> (f64, usize) {
        let range = spread.greatest - spread.least;
        let divided = |bars: u32| (range / f64::from(bars), bars as usize);
        let of_width = |width: f64| match range / width {
            whole if whole < f64::from(MAX_BARS) => (width, whole as usize + 1),
            _ => divided(MAX_BARS),
        };
        let is_whole = || spread.values.iter().all(|(value, _)| value.fract() == 0.0);
        match (self.width, self.count) {
            (Some(width), _) => of_width(width),
            _ if range == 0.0 => (1.0, 1),
            (_, Some(bars)) => divided(bars),
            _ if range <= 100.0 && is_whole() => of_width(1.0),
            _ => divided(spread.count.isqrt().min(100) as u32),
        }
    }
}
