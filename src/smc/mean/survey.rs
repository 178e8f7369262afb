//! What plain runs are too few to show.
//!
//! The interval of a value with no known bounds rests on the values that were seen, and one fire in ten
//! thousand runs can make it worthless. So a pilot of importance sampling forces the steps that plain
//! runs seldom take, and measures what they are worth. It also counts the edges that can affect the
//! value, to tell how many plain runs take each, and which not even forcing has reached.

use std::collections::HashMap;

use super::Task;
use super::averager::Averager;
use crate::base::Diagnostic;
use crate::network::{EdgeId, Influence, Network};
use crate::simulate::branching::{Abstraction, Layout, TimeBins};
use crate::smc::Sampler;
use crate::smc::conclusion::{Caveats, roughly};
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
/// How many edges a note names.
const MAX_NAMED: usize = 3;

pub struct Survey {
    report: Report,
    edges: Vec<WrittenEdge>,
}

/// An edge of a template, in all the processes in which it can affect the value.
struct WrittenEdge {
    name: String,
    /// How many of the pilot's plain runs took it, and whether any of its runs or trials did.
    plain_takes: u64,
    is_taken: bool,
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
        let wanted_edges = written_edges(sampler.network, &problem.cone());
        let mission =
            Mission { budget: budget(averager, plain), wanted_edges, ..task.mission(plain) };
        let layout = Layout {
            usual_turnover: Some(OUTSIZED * averager.turnover),
            ..sampling::layout(Abstraction::Symmetric, TimeBins::Even(1))
        };
        let piloted = Piloted::new(sampler, &problem, layout, &mission, effort)?;
        Ok(piloted.map(|Piloted { report, .. }| Self::new(sampler, report, &mission.wanted_edges)))
    }

    fn new(sampler: &Sampler, report: Report, groups: &[Vec<EdgeId>]) -> Self {
        let (network, is_taken) =
            (sampler.network, |group: &[EdgeId]| group.iter().any(|edge| report.is_taken[*edge]));
        let search = sampler.dead_edges.filter(|_| !groups.iter().all(|group| is_taken(group)));
        let dead = search.map(|search| search()).unwrap_or_default();
        let written = |group: &Vec<EdgeId>| {
            let live = group
                .iter()
                .find(|edge| !dead.get(edge.index()).is_some_and(|is_dead| *is_dead))?;
            let plain_takes = group.iter().map(|edge| report.plain_takes[*edge]).sum();
            Some(WrittenEdge {
                name: network.edge_name(&network.edges[*live]),
                plain_takes,
                is_taken: is_taken(group),
            })
        };
        Self { edges: groups.iter().filter_map(written).collect(), report }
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
        let takes = self.edges.iter().map(|edge| edge.plain_takes).filter(|takes| *takes > 0);
        takes.min().map_or(0, |takes| (OFTEN * self.report.trees).div_ceil(takes))
    }

    fn seldom_edges(&self, runs: u64) -> impl Iterator<Item = &WrittenEdge> {
        let is_seldom = move |edge: &&WrittenEdge| {
            let share = edge.plain_takes as f64 / self.report.trees as f64;
            share < 0.5 && share * (runs as f64) < OFTEN as f64
        };
        self.edges.iter().filter(is_seldom)
    }

    pub fn has_seldom_edges(&self, runs: u64) -> bool {
        self.seldom_edges(runs).next().is_some()
    }

    /// The interval of plain runs that have had to stop, widened by what they have missed, which is
    /// also noted.
    pub fn qualify(&self, averager: &Averager, caveats: &mut Caveats) -> Interval {
        let (Interval { low, high }, outsized) = (averager.interval(), self.report.outsized);
        caveats.notes.extend(self.note_on_untaken_edges());
        let seldom = names(self.seldom_edges(averager.moments.count).filter(|edge| edge.is_taken));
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

    pub fn note_on_untaken_edges(&self) -> Option<String> {
        let names = names(self.edges.iter().filter(|edge| !edge.is_taken))?;
        Some(format!(
            "a search with unlikely steps forced never took {names}, which could move the value if a run can take it within the bound"
        ))
    }
}

/// The work of a survey. It must not be what makes a small fixed number of runs slow.
fn budget(averager: &Averager, plain: Effort) -> u64 {
    let work = plain.cost.work;
    let usual = if averager.has_fixed_runs() { (work / 8).clamp(WORK / 8, WORK) } else { WORK };
    usual.max((100 * work / plain.runs).min(work))
}

fn names<'e>(edges: impl Iterator<Item = &'e WrittenEdge>) -> Option<String> {
    let mut edges: Vec<_> = edges.collect();
    edges.sort_by_key(|edge| edge.plain_takes);
    let named: Vec<_> =
        edges.iter().take(MAX_NAMED).map(|edge| format!("`{}`", edge.name)).collect();
    match edges.len() - named.len() {
        _ if named.is_empty() => None,
        0 => Some(named.join(" or ")),
        more => Some(format!("{} or {more} more edges", named.join(", "))),
    }
}

/// The edges that can affect the value and are not plainly dead, grouped by where they are written.
fn written_edges(network: &Network, cone: &Influence) -> Vec<Vec<EdgeId>> {
    let (mut groups, mut positions) = (Vec::<Vec<EdgeId>>::new(), HashMap::new());
    for id in network.possible_edges().filter(|id| cone.has_process(network.edges[*id].process)) {
        let edge = &network.edges[id];
        let key = (edge.span, &network.locations[edge.source].name);
        let position = *positions.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(position + 1), Vec::new());
        groups[position].push(id);
    }
    groups
}
