//! Where the runs of some trees have been, and what they earned afterwards.

use hashbrown::HashMap;

use crate::simulate::COMPONENTS;

/// Macrostates beyond this many are not recorded.
const MAX_MACROSTATES: usize = 100_000;

/// Sums over the trees of a pilot. Each amount has the weight of the run that it comes from.
#[derive(Default)]
pub struct Census {
    positions: HashMap<u64, usize>,
    /// In the order in which they were found.
    pub macrostates: Vec<MacrostateRecord>,
    /// The macrostates that the current run or its ancestors have been in, each with the turnover of the
    /// tree when it was first entered.
    path: Vec<(usize, [f64; COMPONENTS])>,
    /// For each edge, how many plain runs have taken it.
    pub plain_takes: Vec<u64>,
    /// For each edge, whether any run or trial has taken it.
    pub is_taken: Vec<bool>,
}

/// What is known of one macrostate. Only the first visit on each path through a tree counts.
#[derive(Clone, Debug, Default)]
pub struct MacrostateRecord {
    pub key: u64,
    /// The macrostate from which it was first reached.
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
    is_on_path: bool,
}

impl MacrostateRecord {
    /// Makes what has been recorded count for less than what follows.
    pub fn fade(&mut self, factor: f64) {
        let sums = [&mut self.inflow, &mut self.visits, &mut self.visitors, &mut self.occupancy];
        sums.into_iter().chain(&mut self.earnings).for_each(|sum| *sum *= factor);
    }
}

impl Census {
    /// Records a flow of probability into a macrostate, and returns the macrostate's position.
    pub(super) fn arrive(&mut self, key: u64, parent: Option<usize>, mass: f64) -> Option<usize> {
        let position = self.positions.get(&key).copied().or_else(|| self.add(key, parent))?;
        let macrostate = &mut self.macrostates[position];
        macrostate.inflow += if macrostate.is_on_path { 0.0 } else { mass };
        Some(position)
    }

    fn add(&mut self, key: u64, parent: Option<usize>) -> Option<usize> {
        let position = Some(self.macrostates.len()).filter(|count| *count < MAX_MACROSTATES)?;
        self.macrostates.push(MacrostateRecord { key, parent, ..MacrostateRecord::default() });
        self.positions.insert(key, position);
        Some(position)
    }

    /// Records that a run goes on in a macrostate.
    pub(super) fn enter(&mut self, position: usize, weight: f64, turnover: [f64; COMPONENTS]) {
        let macrostate = &mut self.macrostates[position];
        if !std::mem::replace(&mut macrostate.is_on_path, true) {
            macrostate.visits += 1.0;
            macrostate.visitors += weight;
            self.path.push((position, turnover));
        }
    }

    pub(super) fn path_length(&self) -> usize {
        self.path.len()
    }

    /// Ends a run that began with a path of this length. A tree is walked depth first, so all that
    /// it has earned since the run entered a macrostate was earned by the run and its offspring.
    pub(super) fn retreat(&mut self, length: usize, turnover: [f64; COMPONENTS]) {
        for (position, before) in self.path.drain(length..) {
            let macrostate = &mut self.macrostates[position];
            macrostate.is_on_path = false;
            (0..COMPONENTS)
                .for_each(|part| macrostate.earnings[part] += turnover[part] - before[part]);
        }
    }
}
