//! Replications of the legs from all nodes, and when to stop them.

use std::ops::ControlFlow;

use super::Hints;
use super::quantity::{Evidence, Quantity, Reading, limit_bracket};
use crate::base::{Diagnostic, WorkUnit};
use crate::query::Method;
use crate::simulate::Cost;
use crate::simulate::branching::Replication;
use crate::simulate::renewal::column;
use crate::smc::conclusion::roughly;
use crate::smc::rare::sampling::{MIN_TREES, TreeTally};
use crate::smc::target::{Progress, Standing};
use crate::smc::unbounded::Task;
use crate::smc::unbounded::atlas::Atlas;
use crate::smc::unbounded::chain::Chain;
use crate::smc::unbounded::estimate::Estimate;
use crate::smc::unbounded::table::Table;
use crate::smc::workers::{Consumer, stop_if};
use crate::stats::Interval;

/// Once a leg has strayed, the series goes on to this many replications, to collect witnesses.
const WITNESSES: usize = 16;
/// A value of 0 is accepted after this many replications.
const TREES_FOR_ZERO: u64 = 10_000;
/// Where there is no anchor, plain runs take over a mean time that needs more replications than the
/// first number, once there are as many as the second. Forcing adds much noise if rates are drawn.
const TOO_MANY: (u64, u64) = (500_000, 20_000);
/// They also take over if that many trees take more than this work each.
const TOO_LARGE: (u64, u64) = (30, 50_000);
/// Errors are ignored if they end fewer legs than this share of those that leave their node, or than
/// the second number if none does.
const NEGLIGIBLE_LOSS: [f64; 2] = [1e-3, 1e-9];

/// A class of states from which no way out was found, and none ruled out.
pub struct Doubt {
    /// The probability that a run comes to it.
    chance: f64,
    /// The name of what may lead out.
    change: String,
}

pub struct Series<'t> {
    task: &'t Task<'t>,
    quantity: Quantity,
    anchors: usize,
    table: Table,
    /// For each node, its trees and the states to which they have strayed.
    nodes: Vec<(TreeTally, Vec<Box<[u64]>>)>,
    count: u64,
    /// Whether a tree has earned less than nothing.
    has_negatives: bool,
    next_check: u64,
    progress: Progress,
    /// Whether it has stopped because plain runs may do better.
    is_outdone: bool,
    expected_runs: Option<u64>,
}

impl<'t> Series<'t> {
    pub fn new(task: &'t Task<'t>, quantity: Quantity, anchors: usize) -> Self {
        Self {
            task,
            quantity,
            anchors,
            table: Table::new((anchors + 1) * Chain::width(anchors)),
            nodes: (0..=anchors).map(|_| Default::default()).collect(),
            count: 0,
            has_negatives: false,
            next_check: MIN_TREES.max(task.target.min_values),
            progress: Progress::Unfinished,
            is_outdone: false,
            expected_runs: None,
        }
    }

    pub fn strays(&self) -> impl Iterator<Item = (usize, &[Box<[u64]>])> {
        let witnesses = self.nodes.iter().map(|(_, witnesses)| &witnesses[..]);
        witnesses.enumerate().filter(|(_, witnesses)| !witnesses.is_empty())
    }

    pub fn has_estimate(&self) -> bool {
        self.count > 0
            && self.strays().next().is_none()
            && !self.is_far_from_limit()
            && !self.is_outdone
    }

    fn with_chain<T>(&self, work: impl FnOnce(Chain) -> T) -> T {
        work(Chain { means: &self.table.means(), anchors: self.anchors })
    }

    fn read(&self) -> Reading {
        let (table, alpha) = (&self.table, self.task.target.alpha);
        self.with_chain(|chain| self.quantity.read(Evidence { table, chain, alpha }))
    }

    /// Whether it is for a finite quantile that the exponential limit does not give well enough.
    fn is_far_from_limit(&self) -> bool {
        let Quantity::Quantile(level) = self.quantity else { return false };
        let is_close = |[low, high]: [f64; 2]| high - low < self.task.target.reach(low);
        self.with_chain(|chain| {
            chain.outlook(false).worth[0] > level
                && !(self.anchors == 1 && is_close(limit_bracket(chain, level)))
        })
    }

    pub fn add_to(&self, hints: &mut Hints) {
        if self.is_outdone {
            hints.least_time = self.read().interval.low;
        }
        self.with_chain(|chain| {
            let stay = |node| chain.node(node)[column::LENGTH] / chain.node(node)[column::LEAVES];
            let stays = (1..=self.anchors).map(stay).filter(|stay| stay.is_finite());
            hints.longest_stay = stays.fold(hints.longest_stay, f64::max);
            if let (Quantity::Quantile(level), 1) = (self.quantity, self.anchors) {
                let [_, high] = limit_bracket(chain, level);
                hints.quantile_ceiling = high.is_normal().then_some(high);
            }
        })
    }

    fn tolerable_loss(&self, node: usize) -> f64 {
        match self.with_chain(|chain| chain.outflow(node)) {
            0.0 => NEGLIGIBLE_LOSS[1],
            outflow => NEGLIGIBLE_LOSS[0] * outflow,
        }
    }

    fn has_failed(&self) -> bool {
        let mut losses = self.nodes.iter().map(|(tally, _)| tally.loss()).enumerate();
        losses.any(|(node, loss)| loss > 0.0 && loss > 10.0 * self.tolerable_loss(node))
    }

    /// Whether plain runs could do what the trees do.
    fn may_yield(&self) -> bool {
        matches!((self.quantity, self.anchors), (Quantity::Time | Quantity::Total, 0))
    }

    fn judge(&mut self, work: u64) -> Progress {
        let Reading { value, interval, rows_for_normality, spread, .. } = self.read();
        let signed_spread = self.has_negatives.then_some(spread);
        let standing = Standing { estimate: value, interval, work, signed_spread };
        let needed = self.needed_for(&standing, rows_for_normality);
        self.expected_runs = value.is_normal().then_some(needed);
        self.is_outdone = self.may_yield() && self.count >= TOO_MANY.1 && needed > TOO_MANY.0;
        match self.task.target.progress(&standing) {
            _ if interval.low.is_nan() || interval.high.is_nan() => Progress::OutOfReach,
            _ if interval.low == f64::INFINITY => Progress::Met,
            _ if value == 0.0
                && self.count >= TREES_FOR_ZERO
                && !self.task.sampler.settings.has_epsilon() =>
            {
                Progress::Met
            }
            _ if !value.is_finite() && self.count >= TREES_FOR_ZERO => Progress::OutOfReach,
            _ if !value.is_finite() => Progress::Unfinished,
            Progress::Met if (self.table.len() as u64) < rows_for_normality => Progress::Unfinished,
            progress => progress,
        }
    }

    fn needed_for(&self, standing: &Standing, rows_for_normality: u64) -> u64 {
        let excess = standing.interval.reach(standing.estimate) / self.task.target.aim(standing);
        ((self.count as f64 * excess * excess) as u64).max(rows_for_normality * self.table.group())
    }

    /// For a long-run measure, the classes that seem closed though a one-way change is ahead in them.
    pub fn doubtful_classes(&self, atlas: &Atlas) -> Vec<Doubt> {
        let closed = self.with_chain(|chain| chain.outlook(true).closed).into_iter();
        let doubt = |(node, chance)| Some(Doubt { chance, change: atlas.pending_change(node)? });
        closed.filter(|_| self.quantity.is_average()).filter_map(doubt).collect()
    }

    pub fn conclude(self, atlas: &Atlas, doubts: &[Doubt]) -> Result<Estimate, Diagnostic> {
        let Reading { value, interval, values, .. } = self.read();
        let method =
            if self.anchors > 0 { Method::Regenerative } else { Method::ImportanceSampling };
        let mut estimate = Estimate::new(value, interval, method);
        for (node, (tally, _)) in self.nodes.iter().enumerate() {
            let sources = &self.task.sampler.query.sources;
            tally.account_for_errors(self.tolerable_loss(node), sources, &mut estimate.caveats)?;
            estimate.successes += tally.hits;
        }
        estimate.successes = estimate.successes.min(self.count);
        if self.task.sampler.settings.keeps_values && self.table.group() == 1 {
            estimate.values = values;
        }
        self.add_notes(&mut estimate);
        if !self.quantity.is_average() {
            self.account_for_misses(atlas, &mut estimate);
        }
        self.account_for_doubts(doubts, &mut estimate);
        estimate.caveats.notes.dedup();
        Ok(estimate)
    }

    fn add_notes(&self, Estimate { value, caveats, .. }: &mut Estimate) {
        let classes = self.with_chain(|chain| chain.outlook(true).closed.len());
        if self.quantity.is_average() && classes > 1 {
            caveats.notes.push(format!(
                "a run ends up in one of {classes} closed classes of states, and this is the mean over those"
            ));
        }
        if *value == 0.0
            && !matches!(self.quantity, Quantity::Time | Quantity::Total | Quantity::Mean(_))
        {
            caveats
                .notes
                .push("no run added to the value, even with unlikely steps forced".to_owned());
        }
        match self.progress {
            Progress::OutOfReach if value.is_infinite() => caveats
                .fall_short("the chance of ever reaching the goal cannot be told from the level"),
            Progress::OutOfReach => caveats.fall_short(self.task.target.shortfall()),
            _ if self.count < MIN_TREES => caveats
                .notes
                .push("the interval rests on few replications, and may be too narrow".to_owned()),
            _ => {}
        }
    }

    /// However seldom a run leaves a class, it does in the long run, and may then have any value.
    fn account_for_doubts(&self, doubts: &[Doubt], estimate: &mut Estimate) {
        let Some(Doubt { change, .. }) = doubts.first() else { return };
        let (range, Interval { low, high }) = (self.quantity.range(), estimate.interval);
        let room = (range[1] - range[0]) * doubts.iter().map(|doubt| doubt.chance).sum::<f64>();
        estimate.interval = Interval { low: low - room, high: high + room }.within(range);
        if estimate.interval.reach(estimate.value) > self.task.target.reach(estimate.value) {
            estimate.caveats.fall_short(format!(
                "no run came to {change}, even with unlikely steps forced, but a search could not rule it out, and there is no way back from it"
            ));
        }
    }

    /// A run that has come to rest has missed the goal for certain. That one in a closed class has, takes
    /// a proof.
    fn account_for_misses(&self, atlas: &Atlas, estimate: &mut Estimate) {
        let outlook = self.with_chain(|chain| chain.outlook(false));
        let unproven = outlook.closed.iter().filter(|(node, _)| !atlas.is_hopeless(*node));
        let (missed, doubt) = (outlook.worth[1], unproven.map(|(_, chance)| chance).sum::<f64>());
        let (value, Interval { low, high }) = (estimate.value, estimate.interval);
        let widened = match self.quantity {
            Quantity::Probability(true) => Interval { low, high: (high + doubt).min(1.0) },
            Quantity::Probability(false) => Interval { low: (low - doubt).max(0.0), high },
            Quantity::Time | Quantity::Total if missed - doubt > 1e-9 * missed => estimate.interval,
            _ if doubt > 0.0 => Interval { low: 0.0, high },
            _ => estimate.interval,
        };
        estimate.interval = widened;
        let allowed = self.task.target.reach(value).max(Interval { low, high }.reach(value));
        if widened.low < low && value.is_infinite() || widened.reach(value) > allowed {
            estimate.caveats.fall_short(format!(
                "with a chance of about {} a run comes to states from which no way to the goal was found, even with unlikely steps forced, but a search could not rule one out",
                roughly(doubt)
            ));
        } else if low == f64::INFINITY {
            let chance = roughly(missed);
            estimate
                .caveats
                .notes
                .push(format!("a run never reaches the goal with a chance of about {chance}"));
        }
    }
}

impl Consumer<Vec<Replication>> for Series<'_> {
    fn unit(&self) -> WorkUnit {
        WorkUnit::Replications
    }

    fn consume(&mut self, mut trees: Vec<Replication>, spent: &Cost) -> ControlFlow<()> {
        for (tree, (tally, witnesses)) in trees.iter_mut().zip(&mut self.nodes) {
            tally.record(tree);
            self.has_negatives |= tree.scores.values[column::FOR] < 0.0;
            witnesses.extend(tree.scores.witness.take().filter(|_| witnesses.len() < WITNESSES));
        }
        let width = Chain::width(self.anchors);
        self.table.record(trees.iter().flat_map(|Replication { scores, .. }| {
            let booked = scores.values.iter().chain(&scores.curve).copied();
            booked.chain(std::iter::repeat(0.0)).take(width)
        }));
        self.count += 1;
        if self.strays().next().is_some() {
            return stop_if(self.count >= 2 * WITNESSES as u64);
        }
        if self.may_yield() && self.count == TOO_LARGE.0 && spent.work > TOO_LARGE.0 * TOO_LARGE.1 {
            self.is_outdone = true;
            return ControlFlow::Break(());
        } else if self.count < self.next_check || self.task.fixed_runs().is_some() {
            return ControlFlow::Continue(());
        }
        (self.next_check, self.progress) = (self.count + self.count / 10, self.judge(spent.work));
        stop_if(
            self.progress != Progress::Unfinished
                || self.has_failed()
                || self.is_outdone
                || self.is_far_from_limit(),
        )
    }

    fn expected_runs(&self) -> Option<u64> {
        self.expected_runs
    }
}
