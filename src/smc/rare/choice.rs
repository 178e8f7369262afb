//! Chooses the method for a rare probability, from the pilots of each.

use super::sampling::{self, Mission, Pilots, ShortLived};
use super::splitting::{self, Levels, OrWhyNot};
use super::{Attempt, CONTRADICTION_ALPHA, finding};
use crate::base::Diagnostic;
use crate::network::Label;
use crate::query::{Bounds, Event};
use crate::simulate::branching::{Abstraction, Layout, Problem, TimeBins};
use crate::simulate::{ConditionMonitor, Measurement, PathMonitor, Probes, Reach, Reward};
use crate::smc::plant::Ground;
use crate::smc::target::Target;
use crate::smc::workers::Effort;
use crate::smc::{Conclusion, Sampler};
use crate::stats::{Tally, normal_quantile};

/// The most work of splitting's pilots, which they get where they may be the only way to an answer.
const SEARCH_WORK: f64 = 4e8;
/// Splitting is chosen if it promises this many times less work, since it gives no curve. It is given up
/// at this many times the work that importance sampling has promised.
const CLEAR_LEAD: f64 = 2.0;
/// It is also chosen if its pilot finds this many times more.
const CLEAR_EXCESS: f64 = 4.0;

const NOT_FOUND: &str = "importance sampling found no way to the event";

/// The probability of an event that plain runs have had as seldom as `plain` says.
pub fn probability(
    sampler: &Sampler,
    event: &Event,
    plain: Tally,
    mut effort: Effort,
) -> Result<Attempt, Diagnostic> {
    let monitor = |probes: &mut Probes| PathMonitor::new(&event.path, probes);
    let ground = Ground::choose(sampler, &event.bounds, monitor, effort)?;
    let (sampler, grid) = (&ground.sampler(sampler), sampler.grid(&event.bounds));
    let problem = sampler.problem(&event.bounds, |probes| Reach::new(monitor(probes), grid));
    let task = task(sampler, event.path.goal(), &ground);
    let mut pilots = Pilots::explore(sampler, &problem, None, task, &mut effort)?;
    let levels =
        splitting::find_levels(sampler, event, search_budget(sampler, &pilots), &mut effort)?;
    if let Ok(levels) = &levels {
        lend_levels(sampler, &mut pilots, &problem, levels, &mut effort)?;
    }
    pilots.refine(sampler, &mut effort)?;
    let floor = known_floor(&pilots, plain);
    let given_up = match split(sampler, event, &levels, &pilots, floor, &mut effort)? {
        Ok(conclusion) => {
            let conclusion = conclusion.noting(pilots.note_on_coincidences(sampler));
            return Ok(Attempt::Concluded(conclusion.into()));
        }
        Err(why) => format!("splitting was given up, because {why}"),
    };
    let conclusion = pilots.estimate(sampler, &mut effort)?.map(|estimate| {
        let note = sampler.importance.map(|_| given_up.clone());
        finding::of_path(sampler, event, estimate, floor, effort).noting(note)
    });
    Ok(Attempt::of(conclusion, format!("{NOT_FOUND}, and {given_up}"), effort))
}

/// The probability that a condition holds at each time, where plain runs seldom have it at the bound.
pub fn transient(
    sampler: &Sampler,
    bounds: &Bounds,
    condition: &Label,
    plain: Tally,
    mut effort: Effort,
) -> Result<Attempt, Diagnostic> {
    let monitor = |probes: &mut Probes| ConditionMonitor::new(condition, probes);
    let ground = Ground::choose(sampler, bounds, monitor, effort)?;
    let sampler = &ground.sampler(sampler);
    let problem =
        |grid| sampler.problem(bounds, |probes| Measurement::of_condition(condition, grid, probes));
    let (grid, task) = (sampler.grid(bounds), task(sampler, Some(condition), &ground));
    let short_lived = Some(ShortLived::new(grid, problem));
    let mut pilots = Pilots::explore(sampler, &problem(grid), short_lived, task, &mut effort)?;
    pilots.refine(sampler, &mut effort)?;
    let conclusion = pilots.estimate(sampler, &mut effort)?.map(|estimate| {
        finding::at_each_time(sampler, bounds, estimate, known_floor(&pilots, plain), effort)
    });
    Ok(Attempt::of(conclusion, NOT_FOUND.to_owned(), effort))
}

/// The mission and the target of the pilots.
fn task(sampler: &Sampler, goal: Option<&Label>, ground: &Ground) -> (Mission, Target) {
    let mission = Mission::new(vec![1.0], ground.work_per_run);
    (mission.towards(goal.map(|goal| &goal.expr)), Target::of(sampler.settings))
}

/// The work for splitting's pilots: enough for a check, and more the more they could save.
fn search_budget<R: Reward>(sampler: &Sampler, pilots: &Pilots<R>) -> u64 {
    let at_stake = if sampler.importance.is_some() { f64::INFINITY } else { pilots.work() };
    (at_stake / 8.0).clamp(sampling::PILOT_WORK as f64, SEARCH_WORK) as u64
}

/// Runs pilots whose macrostates are cut up by the levels of splitting, so that they see all that either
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
    let layout = |abstraction| Layout {
        levels: levels.conditions(),
        ..sampling::layout(abstraction, TimeBins::Even(8))
    };
    pilots.add(sampler, &problem, layout(Abstraction::Symmetric), effort)?;
    if pilots.is_cheap() {
        Ok(())
    } else {
        pilots.add(sampler, &problem, layout(Abstraction::Coarse), effort)
    }
}

/// Estimates by splitting, if that is the better method and finds no less than `floor`.
fn split<R: Reward>(
    sampler: &Sampler,
    event: &Event,
    levels: &OrWhyNot<Levels>,
    pilots: &Pilots<R>,
    floor: f64,
    effort: &mut Effort,
) -> Result<OrWhyNot<Conclusion>, Diagnostic> {
    let levels = levels.as_ref().map_err(String::clone);
    let (levels, budget) = match levels
        .and_then(|levels| Ok((levels, splitting_budget(sampler, event, levels, pilots)?)))
    {
        Ok(both) => both,
        Err(why) => return Ok(Err(why)),
    };
    Ok(levels.estimate(sampler, event, budget, effort)?.and_then(|found| {
        match finding::is_below(&found, floor) {
            true => Err("it missed a way to the goal that other runs had found".to_owned()),
            false => Ok(found),
        }
    }))
}

/// The work that splitting may take, or why it is not to be used.
fn splitting_budget<R: Reward>(
    sampler: &Sampler,
    event: &Event,
    levels: &Levels,
    pilots: &Pilots<R>,
) -> OrWhyNot<f64> {
    let (rough, target) = (levels.rough_probability(), pilots.target);
    let work = levels.work_for(target.reach(1.0) / normal_quantile(target.alpha));
    match pilots.best() {
        None => Ok(f64::INFINITY),
        Some(best) if rough > CLEAR_EXCESS * best.report.greatest_turnover() => Ok(f64::INFINITY),
        _ if levels.may_miss_a_way(sampler, event, target.reach(rough)) => {
            Err("it could have missed a way to the goal".to_owned())
        }
        _ if sampler.importance.is_some() => Ok(f64::INFINITY),
        _ if !pilots.is_cheap() && CLEAR_LEAD * work < pilots.work() => {
            Ok(CLEAR_LEAD * pilots.work())
        }
        _ => Err("it promised no saving".to_owned()),
    }
}

/// What the probability is known to be at least, from the plain runs and from all pilots.
fn known_floor<R: Reward>(pilots: &Pilots<R>, plain: Tally) -> f64 {
    pilots.floor().max(plain.clopper_pearson(CONTRADICTION_ALPHA).low)
}
