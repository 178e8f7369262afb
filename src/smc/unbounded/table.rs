//! Independent vectors of numbers, and the delta method for a function of their mean.

/// With more numbers than this, neighbouring rows are merged, though never into fewer than
/// [`MIN_ROWS`].
const CAPACITY: usize = 1 << 22;
const MIN_ROWS: usize = 2048;
/// The step of a difference quotient, as a share of the value.
const STEP: f64 = 1e-6;

pub struct Table {
    width: usize,
    /// Each row is the mean of `group` vectors.
    rows: Vec<f64>,
    group: u64,
    /// The sum of the vectors that do not yet make a row, and their number.
    pending: (Vec<f64>, u64),
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { width, rows: Vec::new(), group: 1, pending: (vec![0.0; width], 0) }
    }

    /// How many vectors a row stands for.
    pub fn group(&self) -> u64 {
        self.group
    }

    pub fn len(&self) -> usize {
        self.rows.len() / self.width
    }

    pub fn record(&mut self, vector: impl Iterator<Item = f64>) {
        let (sums, count) = &mut self.pending;
        sums.iter_mut().zip(vector).for_each(|(sum, value)| *sum += value);
        *count += 1;
        if *count == self.group {
            let group = std::mem::take(count) as f64;
            self.rows.extend(sums.iter_mut().map(|sum| std::mem::take(sum) / group));
            if self.rows.len() > CAPACITY
                && self.len() >= 2 * MIN_ROWS
                && self.len().is_multiple_of(2)
            {
                self.merge_rows();
            }
        }
    }

    fn merge_rows(&mut self) {
        let pairs = self.rows.chunks_exact(2 * self.width).map(|pair| pair.split_at(self.width));
        let cells = pairs.flat_map(|(first, second)| first.iter().zip(second));
        self.rows = cells.map(|(first, second)| first.midpoint(*second)).collect();
        self.group *= 2;
    }

    pub fn means(&self) -> Vec<f64> {
        let sums = self.fold(|sum, value| sum + value);
        sums.into_iter().map(|sum| sum / self.len().max(1) as f64).collect()
    }

    fn fold(&self, add: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.width];
        for row in self.rows.chunks_exact(self.width) {
            totals.iter_mut().zip(row).for_each(|(total, value)| *total = add(*total, *value));
        }
        totals
    }

    /// For each row, the value of the tangent of `function` at the mean. To first order, the function
    /// of the mean is the mean of these.
    pub fn linearised(&self, function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let (mut means, sizes) = (self.means(), self.fold(|sum, value| sum + value.abs()));
        let (centre, mut slopes) = (function(&means), Vec::new());
        for (column, size) in sizes.into_iter().enumerate().filter(|(_, size)| *size > 0.0) {
            let (mean, size) = (means[column], size / self.len() as f64);
            means[column] = mean + STEP * size;
            slopes.push((column, mean, size, (function(&means) - centre) / STEP));
            means[column] = mean;
        }
        let tangent = |row: &[f64]| {
            let terms = slopes
                .iter()
                .map(|(column, mean, size, slope)| (row[*column] - mean) / size * slope);
            centre + terms.sum::<f64>()
        };
        self.rows.chunks_exact(self.width).map(tangent).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_gets_the_textbook_residuals() {
        let (rows, mut table) = ([[1.0, 2.0], [4.0, 3.0], [1.0, 7.0]], Table::new(2));
        rows.iter().for_each(|row| table.record(row.iter().copied()));
        for (value, [reward, length]) in table.linearised(|x| x[0] / x[1]).into_iter().zip(rows) {
            assert!((value - (0.5 + (reward - 0.5 * length) / 4.0)).abs() < 1e-5, "{value}");
        }
    }

    #[test]
    fn merging_rows_keeps_their_mean() {
        let (count, mut table) = (3 * CAPACITY / 512, Table::new(512));
        (0..count).for_each(|row| table.record(std::iter::repeat(row as f64)));
        assert!(table.group() > 1 && table.len() as u64 * table.group() == count as u64);
        assert_eq!(table.means()[511], (count - 1) as f64 / 2.0);
    }
}
