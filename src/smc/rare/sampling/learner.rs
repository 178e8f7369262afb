//! Makes a guide from a census.
//!
//! The best importance of a macrostate is about what a run can expect to earn from there, as a multiple of
//! the mean: the zero-variance approximation that Path-ZVA (Reijsbergen and others) also aims at. But
//! a pilot knows that only for the ways that it has seen. So every macrostate that is likely enough to
//! matter also gets the importance at which trees keep coming to it, whether or not it has paid yet.
//! That floor is what leaves no blind spot, and what carries the pilot outwards in the first place.

use super::start::StartLearner;
use crate::simulate::COMPONENTS;
use crate::simulate::branching::{Census, Guidance, Guide, MacrostateRecord, Replication};

/// How much a batch counts for, beside the one after it. Later guides are better.
const FADING: f64 = 0.75;
/// The runs of one tree that enter macrostates for the sake of the floor, in all and in any one macrostate.
const FLOOR_RUNS: f64 = 8.0;
const MAX_FLOOR: f64 = 0.25;
/// A macrostate is ignored if it could add at most this share of the mean.
const NEGLIGIBLE_SHARE: f64 = 0.01;
/// A reward with no known bound is taken to be at most this many times the greatest that was seen.
const UNBOUNDED: f64 = 1e9;
/// About the work that it takes to learn what a macrostate is worth.
const WORK_PER_MACROSTATE: u64 = 10_000;
/// The least probability that is explored.
const TINY: f64 = 1e-250;
/// A macrostate is taken to be worth what the macrostate before it is, with the weight of this many visits.
const PRIOR_VISITS: f64 = 2.0;

/// A mean over trees, in which old trees fade.
#[derive(Clone, Copy, Default)]
struct Average {
    sum: f64,
    trees: f64,
}

impl Average {
    fn record(&mut self, value: f64) {
        self.sum += value;
        // Trees from before the first value could not have come so far, and would only dilute it.
        self.trees += f64::from(self.sum > 0.0);
    }

    fn mean(self) -> f64 {
        if self.sum > 0.0 { self.sum / self.trees } else { 0.0 }
    }
}

/// What a pilot remembers beside its census.
pub struct Learner {
    /// For each component that is in use, the most that one run can earn.
    ceilings: Vec<f64>,
    /// How many macrostates can be explored within the budget.
    max_explored: usize,
    turnover: [Average; COMPONENTS],
    plain_work: Average,
    other_work: Average,
    other_runs: Average,
    start: StartLearner,
    /// For each macrostate, the trees since it was found, and whether a run has entered it.
    macrostates: Vec<(f64, bool)>,
}

impl Learner {
    pub fn new(ceilings: &[f64], budget: u64) -> Self {
        let (turnover, [plain_work, other_work, other_runs], start, macrostates) =
            Default::default();
        Self {
            ceilings: ceilings.to_vec(),
            max_explored: (budget / WORK_PER_MACROSTATE) as usize,
            turnover,
            plain_work,
            other_work,
            other_runs,
            start,
            macrostates,
        }
    }

    pub fn record(&mut self, tree: &Replication, work: u64) {
        self.turnover
            .iter_mut()
            .zip(tree.scores.turnover)
            .for_each(|(average, value)| average.record(value));
        self.plain_work.record(tree.plain_work as f64);
        self.other_work.record((work - tree.plain_work) as f64);
        self.other_runs.record(tree.runs.saturating_sub(1) as f64);
        self.start.record(&tree.start_scores, tree.scores.turnover[0]);
    }

    /// Takes in a batch of trees. Returns how many macrostates that matter it has found or first entered.
    pub fn close_batch(&mut self, census: &Census, trees: usize) -> usize {
        let known = self.macrostates.len();
        self.macrostates.resize(census.macrostates.len(), (0.0, false));
        self.macrostates.iter_mut().for_each(|(since, _)| *since += trees as f64);
        let negligible = self.cutoff(census);
        let mut news = 0;
        for (position, macrostate) in census.macrostates.iter().enumerate() {
            let was_entered = self.macrostates[position].1;
            self.macrostates[position].1 |= macrostate.visits > 0.0;
            let is_new = position >= known || was_entered != self.macrostates[position].1;
            news += usize::from(is_new && self.probability(census, position) > negligible);
        }
        news
    }

    /// Makes all that is known so far count for less.
    pub fn fade(&mut self, census: &mut Census) {
        census.macrostates.iter_mut().for_each(|macrostate| macrostate.fade(FADING));
        let trees = self.macrostates.iter_mut().map(|(trees, _)| trees);
        let averages = [&mut self.plain_work, &mut self.other_work, &mut self.other_runs]
            .into_iter()
            .chain(&mut self.turnover);
        let averages = averages.flat_map(|average| [&mut average.sum, &mut average.trees]);
        trees.chain(averages).for_each(|sum| *sum *= FADING);
        self.start.scale(FADING);
    }

    /// The probability that a run comes to a macrostate.
    fn probability(&self, census: &Census, position: usize) -> f64 {
        let macrostate = &census.macrostates[position];
        (if macrostate.inflow > 0.0 { macrostate.inflow } else { macrostate.visitors })
            / self.macrostates[position].0
    }

    /// The probability below which macrostates are not explored. Where there are too many, the likeliest go first.
    fn cutoff(&self, census: &Census) -> f64 {
        let mut probabilities: Vec<f64> = (0..census.macrostates.len())
            .map(|position| self.probability(census, position))
            .collect();
        let crowded = (self.max_explored < probabilities.len()).then(|| {
            *probabilities
                .select_nth_unstable_by(self.max_explored, |left, right| right.total_cmp(left))
                .1
        });
        self.negligible(census).max(crowded.unwrap_or(0.0))
    }

    /// The probability below which a macrostate cannot matter. Until something has been earned there is none.
    fn negligible(&self, census: &Census) -> f64 {
        let of_component = |(part, ceiling): (usize, &f64)| {
            let mean = self.turnover[part].mean();
            let seen = || {
                census
                    .macrostates
                    .iter()
                    .map(|macrostate| worth(macrostate)[part])
                    .fold(mean, f64::max)
            };
            let ceiling = if ceiling.is_finite() { *ceiling } else { UNBOUNDED * seen() };
            if mean > 0.0 {
                Some(NEGLIGIBLE_SHARE * mean / ceiling)
            } else {
                (part == 0).then_some(0.0)
            }
        };
        self.ceilings.iter().enumerate().filter_map(of_component).fold(1.0, f64::min).max(TINY)
    }

    pub fn guide(&self, census: &Census) -> Guide {
        let (negligible, gains, boost) = (self.cutoff(census), self.gains(census), self.boost());
        let probabilities =
            || (0..census.macrostates.len()).map(|position| self.probability(census, position));
        let explored: f64 =
            probabilities().map(|probability| probability / (probability + negligible)).sum();
        let floor = (FLOOR_RUNS / explored).min(MAX_FLOOR);
        let guidance = |((macrostate, probability), gain): ((&MacrostateRecord, f64), f64)| {
            // A macrostate that is worth about the mean is served well enough by the plain run.
            let useful = boost * (gain - 2.0).min(1.0 / probability);
            // Powers of two keep runs from being started and ended over small differences.
            let importance =
                useful.max(floor / (probability + negligible)).max(1.0).log2().floor().exp2();
            let spacing = Some(macrostate.occupancy / macrostate.visitors / 2.0)
                .filter(|spacing| spacing.is_normal());
            (probability > 0.0).then_some((macrostate.key, Guidance { importance, spacing }))
        };
        let macrostates = census
            .macrostates
            .iter()
            .zip(probabilities())
            .zip(gains)
            .filter_map(guidance)
            .collect();
        Guide { macrostates, start: self.start.bias() }
    }

    /// For each macrostate, what a run can expect to earn from there as a multiple of the mean, in the
    /// component where that is greatest.
    fn gains(&self, census: &Census) -> Vec<f64> {
        let mut gains: Vec<f64> = Vec::with_capacity(census.macrostates.len());
        for macrostate in &census.macrostates {
            let ratios = worth(macrostate)
                .into_iter()
                .zip(self.turnover)
                .map(|(worth, mean)| worth / mean.mean());
            let own = ratios.filter(|ratio| ratio.is_finite()).fold(0.0, f64::max);
            let prior = macrostate.parent.map_or(1.0, |parent| gains[parent]);
            gains.push(
                (macrostate.visits * own + PRIOR_VISITS * prior)
                    / (macrostate.visits + PRIOR_VISITS),
            );
        }
        gains
    }

    /// How many runs of a tree should take the way to the reward. The longer the plain run is beside
    /// them, the more it should be made to yield.
    fn boost(&self) -> f64 {
        let offspring_work = self.other_work.mean() / self.other_runs.mean();
        let ratio = self.plain_work.mean() / offspring_work;
        2.0 * if ratio.is_finite() { ratio.sqrt().clamp(1.0, 32.0) } else { 1.0 }
    }
}

/// What a run that enters a macrostate can expect to earn from then on.
fn worth(macrostate: &MacrostateRecord) -> [f64; COMPONENTS] {
    macrostate
        .earnings
        .map(|earned| if macrostate.visitors > 0.0 { earned / macrostate.visitors } else { 0.0 })
}
