//! Gaussian elimination with partial pivoting, on complex numbers.
//!
//! Most systems here have under ten unknowns and are solved millions of times. At that size the
//! set-up and the allocation of a library such as `faer` cost more than the arithmetic. Zeros are
//! skipped, so a long chain of cells takes time in proportion to the square of its length.

use num_complex::Complex64;

#[derive(Clone, Default)]
pub struct Lu {
    size: usize,
    /// Row by row. The diagonal holds the inverses of the pivots.
    entries: Vec<Complex64>,
    swaps: Vec<usize>,
}

impl Lu {
    /// Factorises `shift` times the identity, less a real matrix that is given by its entries. A
    /// singular matrix gives solutions that are not finite.
    pub fn factorise(
        &mut self,
        size: usize,
        shift: Complex64,
        matrix: impl Iterator<Item = (usize, usize, f64)>,
    ) {
        self.size = size;
        self.entries.clear();
        self.entries.resize(size * size, Complex64::ZERO);
        self.entries.iter_mut().step_by(size + 1).for_each(|entry| *entry = shift);
        matrix.for_each(|(row, column, entry)| self.entries[row * size + column] -= entry);
        self.swaps.clear();
        (0..size).for_each(|column| self.eliminate(column));
    }

    fn eliminate(&mut self, column: usize) {
        let (size, entries) = (self.size, &mut self.entries);
        let weight = |row: &usize| entries[row * size + column].l1_norm();
        let best = (column..size).rev().max_by(|a, b| weight(a).total_cmp(&weight(b)));
        let best = best.unwrap_or(column);
        self.swaps.push(best);
        if best != column {
            (0..size).for_each(|at| entries.swap(column * size + at, best * size + at));
        }
        let (above, below) = entries.split_at_mut((column + 1) * size);
        let pivot = &mut above[column * size..];
        pivot[column] = pivot[column].finv();
        for row in below.chunks_exact_mut(size).filter(|row| row[column] != Complex64::ZERO) {
            let factor = row[column] * pivot[column];
            row[column] = factor;
            for (entry, known) in row[column + 1..].iter_mut().zip(&pivot[column + 1..]) {
                *entry -= factor * known;
            }
        }
    }

    /// Replaces the right-hand side by the solution.
    pub fn solve(&self, x: &mut [Complex64]) {
        let dot = |a: &[Complex64], b: &[Complex64]| -> Complex64 {
            a.iter().zip(b).map(|(a, b)| a * b).sum()
        };
        self.swaps.iter().enumerate().for_each(|(at, other)| x.swap(at, *other));
        let rows = || self.entries.chunks_exact(self.size).enumerate();
        for (at, row) in rows() {
            x[at] -= dot(&row[..at], &x[..at]);
        }
        for (at, row) in rows().rev() {
            x[at] = (x[at] - dot(&row[at + 1..], &x[at + 1..])) * row[at];
        }
    }
}
