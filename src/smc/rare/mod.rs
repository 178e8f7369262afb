//! Rare events: what plain runs would take too long to see.
//!
//! There are two methods. Importance [`sampling`] forces unlikely steps, and learns from a pilot which
//! states matter; it serves any reward. `splitting` follows a `distance` to a goal, and so sees progress
//! in clocks and real numbers, but cannot make a single unlikely step. Its levels can also be lent to
//! importance sampling.
//!
//! Both are unbiased, and both fail in the same way: a way to the goal that they do not find is left
//! out, and nothing in their own spread shows it. So for a probability both get a pilot, and where
//! they disagree, the one that has found more is believed.

mod distance;
mod edge_distance;
pub mod sampling;
mod splitting;

use sampling::{Estimate, Mission, Pilots};
use splitting::Levels;

use super::conclusion::roughly;
use super::target::Target;
use super::workers::Effort;
use super::{Conclusion, Sampler};
use crate::base::Diagnostic;
use crate::network::Label;
use crate::query::{Bounds, CurvePoint, DensityBin, Event, Finding, Method, Path, Probability};
use crate::simulate::branching::{Abstraction, Layout, Problem, TimeBins};
use crate::simulate::{Measurement, PathMonitor, Reach, Reward, TimeGrid};
use crate::stats::{Interval, Tally, normal_quantile};

/// A sound estimate is practically never below the interval of the plain runs at this level.
const CONTRADICTION_ALPHA: f64 = 1e-6;
/// The work of splitting's pilots, where they only check importance sampling, and where they may be
/// the only way to an answer.
const CHECK_WORK: u64 = sampling::PILOT_WORK;
const SEARCH_WORK: u64 = 400_000_000;
/// Splitting is chosen if it promises this many times less work, since it gives no curve; or if its
/// pilot finds this many times more.
const CLEAR_LEAD: f64 = 4.0;
/// A curve that is read at single points has at most this many under importance sampling, since each
/// takes runs of its own.
const MAX_TRANSIENT_POINTS: usize = 200;

/// What came of the methods for rare events.
pub enum Attempt {
    Concluded(Box<Conclusion>),
    Abandoned(Abandoned),
}

/// Why there is no estimate.
pub struct Abandoned {
    why: String,
    was_interrupted: bool,
}

impl Abandoned {
    /// The effort from which plain runs go on. The reason is added to `notes`.
    pub fn back_to_plain(self, plain: Effort, notes: &mut Vec<String>) -> Effort {
        notes.push(if self.was_interrupted {
            "the methods for rare events had no estimate yet".to_owned()
        } else {
            self.why
        });
        Effort { was_interrupted: self.was_interrupted, ..plain }
    }
}

impl Attempt {
    fn of(conclusion: Option<Conclusion>, why: String, effort: Effort) -> Self {
        let abandoned = Abandoned { why, was_interrupted: effort.was_interrupted };
        conclusion
            .map_or(Self::Abandoned(abandoned), |conclusion| Self::Concluded(conclusion.into()))
    }
}

const NOT_FOUND: &str = "importance sampling found no way to the event";

/// The mission and the target of the pilots for a probability, after some plain runs.
fn for_probability(sampler: &Sampler, goal: Option<&Label>, plain: Effort) -> (Mission, Target) {
    (
        Mission::new(vec![1.0], plain.cost.work / plain.runs).towards(goal.map(|goal| &goal.expr)),
        Target::of(sampler.settings),
    )
}

/// The probability of an event that plain runs have had as seldom as `plain` says.
pub fn probability(
    sampler: &Sampler,
    event: &Event,
    plain: Tally,
    mut effort: Effort,
) -> Result<Attempt, Diagnostic> {
    let grid = sampler.grid(&event.bounds);
    let problem = sampler
        .problem(&event.bounds, |probes| Reach::new(PathMonitor::new(&event.path, probes), grid));
    let mut pilots = Pilots::explore(
        sampler,
        &problem,
        None,
        for_probability(sampler, event.path.goal(), effort),
        &mut effort,
    )?;
    let budget =
        if pilots.is_cheap() && sampler.importance.is_none() { CHECK_WORK } else { SEARCH_WORK };
    let levels = splitting::find_levels(sampler, event, budget, &mut effort)?;
    if let Ok(levels) = &levels {
        lend_levels(sampler, &mut pilots, &problem, levels, &mut effort)?;
    }
    pilots.refine(sampler, &mut effort)?;
    let floor = known_floor(&pilots, plain);
    let mut why_not = levels.as_ref().err().cloned();
    if let Ok(levels) = &levels
        && prefers_splitting(sampler, event, levels, &pilots)
        && !effort.was_interrupted
    {
        match levels.estimate(sampler, event, &mut effort)? {
            Ok(found) if !is_below(&found, floor) => return Ok(Attempt::Concluded(found.into())),
            Ok(_) => {
                why_not = Some("it missed a way to the goal that other runs had found".to_owned())
            }
            Err(why) => why_not = Some(why),
        }
    }
    let given_up = why_not.map(|why| format!("splitting was given up, because {why}"));
    let conclusion = pilots.estimate(sampler, &mut effort)?.map(|estimate| {
        let curves = Curves::of_path(&event.path, &estimate, grid);
        let note = given_up.clone().filter(|_| sampler.importance.is_some());
        conclude(sampler, estimate, curves, floor, effort).noting(note)
    });
    let why =
        given_up.map_or(NOT_FOUND.to_owned(), |given_up| format!("{NOT_FOUND}, and {given_up}"));
    Ok(Attempt::of(conclusion, why, effort))
}

/// Runs pilots whose cells are cut up by the levels of splitting, so that they see all that either
/// method sees.
fn lend_levels<'a, R: Reward>(
    sampler: &Sampler,
    pilots: &mut Pilots<'a, R>,
    problem: &Problem<'a, R>,
    levels: &'a Levels,
    effort: &mut Effort,
) -> Result<(), Diagnostic> {
    let problem =
        Problem { program: levels.program(), sources: levels.sources(), ..problem.clone() };
    for abstraction in [Abstraction::Symmetric, Abstraction::Coarse] {
        let layout = Layout {
            levels: levels.conditions(),
            ..sampling::layout(abstraction, TimeBins::Even(8))
        };
        pilots.add(sampler, &problem, layout, effort)?;
        if pilots.is_cheap() {
            break;
        }
    }
    Ok(())
}

fn prefers_splitting<R: Reward>(
    sampler: &Sampler,
    event: &Event,
    levels: &Levels,
    pilots: &Pilots<R>,
) -> bool {
    let Some(best) = pilots.best() else { return true };
    let (rough, target) = (levels.rough_probability(), pilots.target);
    let work = levels.work_for(target.reach(1.0) / normal_quantile(target.alpha));
    let is_quicker = !pilots.is_cheap() && CLEAR_LEAD * work < pilots.work();
    rough > CLEAR_LEAD * best.report.greatest_turnover()
        || ((is_quicker || sampler.importance.is_some())
            && !levels.may_miss_a_way(sampler, event, target.reach(rough)))
}

/// What the probability is known to be at least, from the plain runs and from all pilots.
fn known_floor<R: Reward>(pilots: &Pilots<R>, plain: Tally) -> f64 {
    let of_pilots = pilots.all.iter().map(|pilot| pilot.report.plausible_means().low);
    of_pilots.fold(plain.clopper_pearson(CONTRADICTION_ALPHA).low, f64::max)
}

/// Whether even twice the reach of an interval leaves it below `floor`.
fn is_below(conclusion: &Conclusion, floor: f64) -> bool {
    conclusion.finding.estimate().is_some_and(|[estimate, _, high]| 2.0 * high - estimate < floor)
}

/// The points at which importance sampling reads a value, and the bins of time that suit them.
pub fn transient_grid(sampler: &Sampler, bounds: &Bounds) -> TimeGrid {
    TimeGrid { steps: sampler.settings.cdf_points.min(MAX_TRANSIENT_POINTS), bound: bounds.limit }
}

/// The probability that a condition holds at each time, where plain runs seldom have it at the bound.
pub fn transient(
    sampler: &Sampler,
    bounds: &Bounds,
    condition: &Label,
    plain: Tally,
    mut effort: Effort,
) -> Result<Attempt, Diagnostic> {
    let grid = transient_grid(sampler, bounds);
    let problem =
        sampler.problem(bounds, |probes| Measurement::of_condition(condition, grid, probes));
    let (bins, task) =
        (Some(TimeBins::BeforePoints(grid)), for_probability(sampler, Some(condition), effort));
    let mut pilots = Pilots::explore(sampler, &problem, bins, task, &mut effort)?;
    pilots.refine(sampler, &mut effort)?;
    let conclusion = pilots.estimate(sampler, &mut effort)?.map(|estimate| {
        let curves = Curves { curve: points(&estimate.curve, grid), ..Curves::default() };
        conclude(sampler, estimate, curves, known_floor(&pilots, plain), effort)
    });
    Ok(Attempt::of(conclusion, NOT_FOUND.to_owned(), effort))
}

/// The curves of a [`Probability`].
#[derive(Default)]
struct Curves {
    cdf: Vec<CurvePoint>,
    density: Vec<DensityBin>,
    curve: Vec<CurvePoint>,
}

impl Curves {
    /// The trees for `[]` follow the runs that last to the bound, and say little of earlier times.
    fn of_path(path: &Path, estimate: &Estimate, grid: TimeGrid) -> Self {
        if matches!(path, Path::Always(_)) || grid.bound == 0.0 {
            return Self::default();
        }
        let masses = points(&estimate.curve, grid);
        let bin = |pair: &[CurvePoint]| {
            let (from, to) = (pair[0].at, pair[1].at);
            let [density, low, high] =
                [pair[1].p, pair[1].low, pair[1].high].map(|mass| mass / (to - from));
            DensityBin { from, to, density, low, high }
        };
        let mut cdf = points(&estimate.cumulative, grid);
        // The curve ends in the estimate itself, and so does its band.
        let Interval { low, high } = estimate.interval.within([0.0, 1.0]);
        cdf.last_mut().into_iter().for_each(|last| (last.low, last.high) = (low, high));
        Self { cdf, density: masses.windows(2).map(bin).collect(), curve: Vec::new() }
    }
}

fn points(curve: &[(f64, Interval)], grid: TimeGrid) -> Vec<CurvePoint> {
    let point = |(position, (mean, interval)): (usize, &(f64, Interval))| {
        let Interval { low, high } = interval.within([0.0, 1.0]);
        CurvePoint { at: grid.time(position), p: mean.min(1.0), low, high }
    };
    curve.iter().enumerate().map(point).collect()
}

fn conclude(
    sampler: &Sampler,
    estimate: Estimate,
    curves: Curves,
    floor: f64,
    effort: Effort,
) -> Conclusion {
    let (tally, interval) = (
        Tally { successes: estimate.hits, runs: effort.runs },
        estimate.interval.within([0.0, 1.0]),
    );
    let found = Probability {
        estimate: estimate.mean.min(1.0),
        method: Method::ImportanceSampling,
        levels: Some(estimate.levels),
        replications: Some(estimate.trees),
        cdf: curves.cdf,
        density: curves.density,
        curve: curves.curve,
        ..Probability::new(tally, interval, sampler.settings.alpha)
    };
    let mut conclusion = Conclusion {
        finding: Finding::Probability(found),
        effort,
        caveats: estimate.caveats,
        values: estimate.values,
    };
    if is_below(&conclusion, floor) {
        let floor = roughly(floor);
        conclusion.caveats.fall_short(format!("other runs put the probability above {floor}, so this estimate has missed a way to the event"));
        if let Finding::Probability(found) = &mut conclusion.finding {
            found.high = 1.0;
        }
    }
    conclusion
}
