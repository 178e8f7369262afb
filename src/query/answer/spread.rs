//! The values of many runs, kept so that they can be put into bars chosen afterwards.

/// Values this many or fewer are kept exactly.
const CAPACITY: usize = 1 << 18;
/// Beyond that, neighbours closer than the range divided by this are merged.
const CELLS: f64 = 65_536.0;

/// The least, the greatest and the mean are exact, however many values there are.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Spread {
    /// Each value, and the number of runs that it stands for.
    pub values: Vec<(f64, u64)>,
    pub least: f64,
    pub greatest: f64,
    pub mean: f64,
    pub count: u64,
}

impl Spread {
    pub fn record(&mut self, value: f64) {
        if self.count == 0 {
            (self.least, self.greatest) = (value, value);
        }
        (self.least, self.greatest) = (self.least.min(value), self.greatest.max(value));
        self.count += 1;
        self.mean += (value - self.mean) / self.count as f64;
        if self.values.len() == CAPACITY {
            self.merge_neighbours();
        }
        self.values.push((value, 1));
    }

    fn merge_neighbours(&mut self) {
        let reach = self.greatest / CELLS - self.least / CELLS;
        self.values.sort_unstable_by(|left, right| left.0.total_cmp(&right.0));
        self.values.dedup_by(|next, kept| {
            let is_near = next.0 - kept.0 <= reach;
            kept.1 += if is_near { next.1 } else { 0 };
            is_near
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_is_bounded_and_no_run_is_lost() {
        let mut spread = Spread::default();
        (0..1_000_000).for_each(|value| spread.record(value.into()));
        assert!(spread.values.len() <= CAPACITY);
        assert_eq!(spread.values.iter().map(|(_, runs)| runs).sum::<u64>(), 1_000_000);
        assert_eq!((spread.least, spread.greatest, spread.mean), (0.0, 999_999.0, 499_999.5));
    }
}
