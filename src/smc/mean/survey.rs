//! What plain runs are too few to show.
//!
//! The interval of a value with no known bounds rests on the values that were seen, and one fire in ten
//! thousand runs can make it worthless. So a pilot of importance sampling forces the steps that plain
//! runs seldom take, and measures what they are worth. It also counts the edges that can affect the
//! value, to tell how many plain runs take each, and which not even forcing has reached.

use super::Task;
use super::averager::Averager;
use crate::base::Diagnostic;
use crate::network::{EdgeId, Network};
use crate::simulate::branching::{Abstraction, Layout, TimeBins};
use crate::smc::Sampler;
use crate::smc::conclusion::{Caveats, roughly};
use crate::smc::rare::edges;
use crate::smc::rare::sampling::{self, Mission, Piloted, Report};
use crate::smc::workers::Effort;
use crate::stats::Interval;

/// An edge that fewer runs take than this is seldom taken.
const OFTEN: u64 = 10;
/// The work of a survey, unless the plain runs are long.
const WORK: u64 = 4_000_000;
/// What a run earns beyond this many times the most that a plain run has is outsized.
const OUTSIZED: f64 = 2.0;
/// Outsized events matter if they add more than this share of the precision.
const NEGLIGIBLE: f64 = 0.1;

pub struct Survey {
    report: Report,
    /// One of each group of edges that some run or trial has taken, with the number of the pilot's plain
    /// runs that took any of the group. The least taken come first.
    taken: Vec<(EdgeId, u64)>,
    untaken: Vec<EdgeId>,
}

impl Survey {
    /// Gives `None` if the interval needs no survey, or if that is interrupted.
    pub fn of(
        task: &Task,
        averager: &Averager,
        plain: Effort,
        effort: &mut Effort,
    ) -> Result<Option<Self>, Diagnostic> {
        if averager.is_sound() || task.follows_uppaal() || effort.was_interrupted {
            return Ok(None);
        }
        let (sampler, problem) = (task.sampler, task.problem(task.grid()));
        let wanted_edges = edges::written_edges(sampler.network, &problem.cone());
        let mission = Mission { budget: budget(averager, plain), wanted_edges, ..task.mission(0) };
        let layout = Layout {
            usual_turnover: OUTSIZED * averager.turnover,
            ..sampling::layout(Abstraction::Symmetric, TimeBins::Even(1))
        };
        let piloted = Piloted::new(sampler, &problem, layout, &mission, effort)?;
        Ok(piloted.map(|Piloted { report, .. }| Self::new(sampler, report, &mission.wanted_edges)))
    }

    fn new(sampler: &Sampler, report: Report, groups: &[Vec<EdgeId>]) -> Self {
        let with_takes = |group: &Vec<EdgeId>| {
            let edge = group.iter().find(|edge| report.is_taken[**edge])?;
            Some((*edge, group.iter().map(|edge| report.plain_takes[*edge]).sum()))
        };
        let mut taken: Vec<_> = groups.iter().filter_map(with_takes).collect();
        taken.sort_by_key(|(_, takes)| *takes);
        Self { taken, untaken: edges::untaken(sampler, groups, &report.is_taken), report }
    }

    /// Whether events that the plain runs have not seen matter at the precision that they aim at.
    pub fn shows_blind_spot(&self, averager: &Averager) -> bool {
        let mean = averager.moments.mean;
        self.report.outsized
            > NEGLIGIBLE * averager.aimed_reach().min(averager.interval().reach(mean))
    }

    /// How many runs take each edge often that the pilot's plain runs took at all. What the others are
    /// worth has been measured by forcing them.
    pub fn runs_to_take_edges(&self) -> u64 {
        let takes = self.taken.iter().map(|(_, takes)| *takes).filter(|takes| *takes > 0);
        takes.min().map_or(0, |takes| (OFTEN * self.report.trees).div_ceil(takes))
    }

    fn seldom_edges(&self, runs: u64) -> Vec<EdgeId> {
        let is_seldom = |(_, takes): &&(EdgeId, u64)| {
            let share = *takes as f64 / self.report.trees as f64;
            share < 0.5 && share * (runs as f64) < OFTEN as f64
        };
        self.taken.iter().filter(is_seldom).map(|(edge, _)| *edge).collect()
    }

    pub fn has_seldom_edges(&self, runs: u64) -> bool {
        !self.untaken.is_empty() || !self.seldom_edges(runs).is_empty()
    }

    /// The interval of plain runs that have had to stop, widened by what they have missed, which is
    /// also noted.
    pub fn qualify(
        &self,
        network: &Network,
        averager: &Averager,
        caveats: &mut Caveats,
    ) -> Interval {
        let (Interval { low, high }, outsized) = (averager.interval(), self.report.outsized);
        caveats.notes.extend(edges::note_on_untaken(network, &self.untaken));
        let seldom = edges::names(network, &self.seldom_edges(averager.moments.count));
        if outsized <= NEGLIGIBLE * (high - low) / 2.0 {
            let is_cut_short =
                averager.moments.count < self.runs_to_take_edges() || averager.has_fixed_runs();
            caveats.notes.extend(seldom.filter(|_| is_cut_short).map(|names| {
                format!("the runs seldom or never took {names}, which could move the value")
            }));
            return Interval { low, high };
        }
        let cause =
            seldom.map_or("came to some states".to_owned(), |names| format!("took {names}"));
        let note = format!(
            "the runs seldom or never {cause}, which may move the value by about {}; the interval is widened for that",
            roughly(outsized)
        );
        if averager.has_fixed_runs() {
            caveats.notes.push(note)
        } else {
            caveats.fall_short(note)
        }
        Interval { low: low - 2.0 * outsized, high: high + 2.0 * outsized }
    }
}

/// The work of a survey. It must not be what makes a small fixed number of runs slow.
fn budget(averager: &Averager, plain: Effort) -> u64 {
    let work = plain.cost.work;
    let usual = if averager.has_fixed_runs() { (work / 8).clamp(WORK / 8, WORK) } else { WORK };
    usual.max((100 * work / plain.runs).min(work))
}
