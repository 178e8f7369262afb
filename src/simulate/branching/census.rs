//! Where the runs of some trees have been, and what they earned afterwards.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::simulate::COMPONENTS;

/// Cells beyond this many are not recorded.
const MAX_CELLS: usize = 100_000;

/// Sums over the trees of a pilot. Each amount has the weight of the run that it comes from.
#[derive(Default)]
pub struct Census {
    positions: HashMap<u64, usize>,
    /// In the order in which they were found.
    pub cells: Vec<CellRecord>,
    /// The cells that the current run or its ancestors have been in, each with the turnover of the
    /// tree when it was first entered.
    path: Vec<(usize, [f64; COMPONENTS])>,
    /// By its binary exponent, what single tried steps have added to the first component.
    pub jumps: BTreeMap<i32, f64>,
    /// For each edge, how many plain runs have taken it.
    pub plain_takes: Vec<u64>,
    /// For each edge, whether any run or trial has taken it.
    pub is_taken: Vec<bool>,
}

/// What is known of one cell. Only the first visit on each path through a tree counts.
#[derive(Clone, Debug, Default)]
pub struct CellRecord {
    pub key: u64,
    /// The cell from which it was first reached.
    pub parent: Option<usize>,
    /// The probability that flowed into it, whether or not a run was started there.
    pub inflow: f64,
    /// The number of runs that entered it.
    pub visits: f64,
    /// Their weight.
    pub visitors: f64,
    /// The time that runs spent in it, on later visits too.
    pub occupancy: f64,
    /// What they and their offspring earned from then on.
    pub earnings: [f64; COMPONENTS],
    /// The sum of the squares of what each visit earned in the first component.
    squares: f64,
    is_on_path: bool,
}

impl CellRecord {
    /// Makes what has been recorded count for less than what follows.
    pub fn fade(&mut self, factor: f64) {
        let sums = [&mut self.inflow, &mut self.visits, &mut self.visitors, &mut self.occupancy];
        sums.into_iter().chain(&mut self.earnings).for_each(|sum| *sum *= factor);
        self.squares *= factor * factor;
    }

    /// How many visits of equal earnings the first component rests on.
    pub fn earners(&self) -> f64 {
        if self.squares > 0.0 { self.earnings[0].powi(2) / self.squares } else { 0.0 }
    }
}

impl Census {
    /// Records a flow of probability into a cell, and returns the cell's position.
    pub(super) fn arrive(&mut self, key: u64, parent: Option<usize>, mass: f64) -> Option<usize> {
        let position = self.positions.get(&key).copied().or_else(|| self.add(key, parent))?;
        let cell = &mut self.cells[position];
        cell.inflow += if cell.is_on_path { 0.0 } else { mass };
        Some(position)
    }

    fn add(&mut self, key: u64, parent: Option<usize>) -> Option<usize> {
        let position = Some(self.cells.len()).filter(|count| *count < MAX_CELLS)?;
        self.cells.push(CellRecord { key, parent, ..CellRecord::default() });
        self.positions.insert(key, position);
        Some(position)
    }

    /// Records that a run goes on in a cell.
    pub(super) fn enter(&mut self, position: usize, weight: f64, turnover: [f64; COMPONENTS]) {
        let cell = &mut self.cells[position];
        if !std::mem::replace(&mut cell.is_on_path, true) {
            cell.visits += 1.0;
            cell.visitors += weight;
            self.path.push((position, turnover));
        }
    }

    pub(super) fn path_length(&self) -> usize {
        self.path.len()
    }

    /// Ends a run that began with a path of this length. A tree is walked depth first, so all that
    /// it has earned since the run entered a cell was earned by the run and its offspring.
    pub(super) fn retreat(&mut self, length: usize, turnover: [f64; COMPONENTS]) {
        for (position, before) in self.path.drain(length..) {
            let cell = &mut self.cells[position];
            cell.is_on_path = false;
            cell.squares += (turnover[0] - before[0]).powi(2);
            (0..COMPONENTS).for_each(|part| cell.earnings[part] += turnover[part] - before[part]);
        }
    }

    /// Records that a tried step with this probability has added `earned` to the turnover.
    pub(super) fn jump(&mut self, mass: f64, earned: f64) {
        if earned > 0.0 {
            *self.jumps.entry((earned / mass).log2().round() as i32).or_default() += earned;
        }
    }
}
