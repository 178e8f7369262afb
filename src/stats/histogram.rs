//! A histogram of values whose range is not known beforehand.

use std::collections::BTreeMap;

const MAX_BINS: i64 = 64;

/// Bins have a width that is a power of two, and merge in pairs when the values spread.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    width: f64,
    counts: BTreeMap<i64, u64>,
}

impl Histogram {
    /// The value must be finite.
    pub fn record(&mut self, value: f64) {
        if self.counts.is_empty() {
            self.width = (value.abs() * 1e-9).max(1e-30).log2().ceil().exp2();
        }
        while !self.has_room_for((value / self.width).floor()) {
            self.width *= 2.0;
            for (bin, count) in std::mem::take(&mut self.counts) {
                *self.counts.entry(bin >> 1).or_default() += count;
            }
        }
        *self.counts.entry((value / self.width).floor() as i64).or_default() += 1;
    }

    fn span(&self) -> Option<(i64, i64)> {
        Some((*self.counts.first_key_value()?.0, *self.counts.last_key_value()?.0))
    }

    fn has_room_for(&self, bin: f64) -> bool {
        self.span().is_none_or(|(first, last)| {
            bin.max(last as f64) - bin.min(first as f64) < MAX_BINS as f64
        })
    }

    /// Each bin from the first to the last in use: its start, its end (not included), and its count.
    pub fn bins(&self) -> impl Iterator<Item = (f64, f64, u64)> {
        let bin = |bin: i64| {
            (
                bin as f64 * self.width,
                (bin + 1) as f64 * self.width,
                self.counts.get(&bin).copied().unwrap_or(0),
            )
        };
        self.span().into_iter().flat_map(|(first, last)| first..=last).map(bin)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn each_bin_counts_the_values_in_it(values in prop::collection::vec(prop_oneof![-5.0..5.0, -1e9..1e9, Just(0.0)], 1..100)) {
            let mut histogram = Histogram::default();
            values.iter().for_each(|value| histogram.record(*value));
            prop_assert!(histogram.bins().count() <= 64);
            prop_assert_eq!(histogram.bins().map(|bin| bin.2).sum::<u64>(), values.len() as u64);
            for (from, to, count) in histogram.bins() {
                prop_assert_eq!(values.iter().filter(|value| (from..to).contains(value)).count() as u64, count);
            }
        }
    }
}
