//! `E[..](..)`: the mean of a number taken from each run.
//!
//! Plain runs come first, and the `averager` stops them at the target or when that looks far off. A
//! value with known bounds has a sound interval, and needs nothing more. For any other, a `survey`
//! looks for what the runs are too few to show. Where it finds something large, or where plain runs
//! would take too long, importance sampling takes over.

mod averager;
mod survey;

use averager::Averager;
use survey::Survey;

use super::conclusion::Caveats;
use super::experiment::{Experiment, Replay};
use super::plant::Ground;
use super::rare::sampling::{Estimate, Mission, Pilots, ShortLived};
use super::target::{Target, Tolerance};
use super::workers::Effort;
use super::{Conclusion, Sampler};
use crate::base::{Diagnostic, ErrorKind};
use crate::network::{Expr, Label};
use crate::query::{Bounds, Finding, Mean, MeanPoint, Measure, Method, QueryKind, Spread, Subject};
use crate::simulate::branching::Problem;
use crate::simulate::{Measurement, Probes, RewardMonitor, TimeGrid, with_accumulator};
use crate::stats::Interval;

/// Importance sampling replaces plain runs that would do as well only if it promises this many times
/// less work, since their interval rests on less.
const CLEAR_LEAD: f64 = 10.0;
/// A value is rare if more than this share of the runs have none of it.
const MOSTLY: f64 = 0.9;

pub fn estimate(
    sampler: &Sampler,
    bounds: &Bounds,
    measure: Measure,
    subject: &Subject,
) -> Result<Conclusion, Diagnostic> {
    prepared(sampler, bounds, measure, subject, |task| task.estimate())
}

pub fn replay(
    sampler: &Sampler,
    replay: &mut Replay,
    bounds: &Bounds,
    measure: Measure,
    subject: &Subject,
) -> Result<(), Diagnostic> {
    prepared(sampler, bounds, measure, subject, |task| {
        replay.of(task.sampler, bounds, |probes| task.monitor(probes))
    })
}

/// Hands `work` the task, on a network that has a clock for the integral if that needs one.
fn prepared<T>(
    sampler: &Sampler,
    bounds: &Bounds,
    measure: Measure,
    subject: &Subject,
    work: impl FnOnce(Task) -> T,
) -> T {
    let task = Task {
        sampler,
        bounds,
        measure,
        subject: &subject.label,
        range: range(measure, subject, bounds),
    };
    let is_integral = matches!(measure, Measure::Total | Measure::Mean);
    let accumulated = is_integral
        .then(|| with_accumulator(sampler.network, &sampler.query.program, task.subject));
    let Some((network, label)) = accumulated.flatten() else { return work(task) };
    let kind = QueryKind::Mean(bounds.clone(), measure, subject.clone());
    let query = sampler.query.derived(network.program.clone(), kind);
    work(Task {
        sampler: &Sampler { network: &network, query: &query, ..*sampler },
        subject: &label,
        ..task
    })
}

/// The least and the greatest value that one run can give, which may be infinite.
pub fn range(measure: Measure, subject: &Subject, bounds: &Bounds) -> [f64; 2] {
    let declared = subject.range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
    match measure {
        Measure::Count | Measure::Between => [0.0, f64::INFINITY],
        Measure::Total => declared.map(|end| end * bounds.limit),
        _ => declared,
    }
}

/// One mean to be estimated.
#[derive(Clone, Copy)]
struct Task<'a> {
    sampler: &'a Sampler<'a>,
    bounds: &'a Bounds,
    measure: Measure,
    subject: &'a Label,
    range: [f64; 2],
}

impl<'a> Task<'a> {
    fn estimate(&self) -> Result<Conclusion, Diagnostic> {
        let sampler = self.sampler;
        let experiment = Experiment::new(sampler, self.bounds, |probes| self.monitor(probes))?;
        let mut averager = Averager::new(self);
        let mut plain = experiment.sample(sampler, self.fixed_runs(), &mut averager)?;
        let mut others = Effort { was_interrupted: plain.was_interrupted, ..Effort::default() };
        self.check_size(&averager)?;
        let survey = Survey::of(self, &averager, plain, &mut others)?;
        let is_blind = survey.as_ref().is_some_and(|survey| survey.shows_blind_spot(&averager));
        if self.fixed_runs().is_none()
            && !self.follows_uppaal()
            && (is_blind || averager.is_too_slow)
        {
            let is_rare = is_blind || averager.zeros as f64 > MOSTLY * plain.runs as f64;
            if is_rare && let Some(exact) = sampler.solve_exactly() {
                return Ok(exact);
            } else if let Some(estimate) =
                self.estimate_rare(&averager, is_blind, plain, &mut others)?
            {
                others += plain;
                return Ok(self.conclude_rare(estimate, averager, others));
            }
        }
        plain.was_interrupted |= others.was_interrupted;
        if averager.go_on(survey.as_ref(), &plain.cost) {
            plain = experiment.resume(sampler, plain, None, &mut averager)?;
            self.check_size(&averager)?;
        }
        let zeros = averager.zeros;
        Ok(self.finish(averager.conclude(survey.as_ref(), plain), zeros, plain.runs))
    }

    fn fixed_runs(&self) -> Option<u64> {
        self.sampler.settings.runs.or(self.bounds.runs)
    }

    /// Whether the answer is to be the one that UPPAAL would give.
    fn follows_uppaal(&self) -> bool {
        self.sampler.settings.follows_uppaal && matches!(self.measure, Measure::Max | Measure::Min)
    }

    fn target(&self) -> Target {
        let settings = self.sampler.settings;
        match self.measure {
            Measure::Between => Target::of_inverse(settings),
            _ if self.follows_uppaal() && settings.relative_error.is_none() => {
                Target { tolerance: Tolerance::Absolute(settings.epsilon), ..Target::of(settings) }
            }
            _ => Target::of(settings),
        }
    }

    fn grid(&self) -> TimeGrid {
        self.sampler.grid(self.bounds)
    }

    fn measurement(&self, grid: TimeGrid, probes: &mut Probes) -> Measurement {
        Measurement::new(self.measure, self.subject, grid, &self.sampler.query.program, probes)
    }

    fn monitor(&self, probes: &mut Probes) -> RewardMonitor<Measurement> {
        RewardMonitor::new(self.measurement(self.grid(), probes))
    }

    fn problem(&self, grid: TimeGrid) -> Problem<'a, Measurement> {
        self.sampler.problem(self.bounds, |probes| self.measurement(grid, probes))
    }

    fn mission(&self, work_per_run: u64) -> Mission {
        let mission = Mission::new(vec![self.range[1] - self.range[0]], work_per_run);
        mission.towards(self.condition().filter(|_| self.measure != Measure::Min))
    }

    /// The subject, if it is a condition or a condition taken as a number.
    fn condition(&self) -> Option<&Expr> {
        match self.subject.expr.unchecked() {
            condition if self.measure.is_of_condition() => Some(condition),
            Expr::ToReal(inner) if self.range[0] == 0.0 && inner.is_logical() => Some(inner),
            _ => None,
        }
    }

    fn check_size(&self, averager: &Averager) -> Result<(), Diagnostic> {
        let error = || Diagnostic::at(self.subject.span, "these values are too large to average");
        if averager.moments.has_overflowed() {
            Err(error().of_kind(ErrorKind::Run))
        } else {
            Ok(())
        }
    }

    /// An estimate by importance sampling, if plain runs would be wrong or far slower.
    fn estimate_rare(
        &self,
        averager: &Averager,
        is_blind: bool,
        plain: Effort,
        effort: &mut Effort,
    ) -> Result<Option<Estimate>, Diagnostic> {
        let ground =
            Ground::choose(self.sampler, self.bounds, |probes| self.monitor(probes), plain)?;
        let sampler = &ground.sampler(self.sampler);
        let mut pilots = Task { sampler, ..*self }.pilots(ground.work_per_run, effort)?;
        // The pilot's mean says better than the plain runs' what precision they would need.
        let mean = pilots.best().map_or(0.0, |best| best.report.mean());
        if !is_blind && CLEAR_LEAD * pilots.work() >= averager.work_for_mean(mean, &plain.cost) {
            return Ok(None);
        }
        pilots.refine(sampler, effort)?;
        pilots.estimate(sampler, effort)
    }

    fn pilots(
        &self,
        work_per_run: u64,
        effort: &mut Effort,
    ) -> Result<Pilots<'a, Measurement>, Diagnostic> {
        let grid = self.grid();
        let short_lived =
            (self.measure == Measure::At).then(|| ShortLived::new(grid, |grid| self.problem(grid)));
        let task = (self.mission(work_per_run), self.target());
        Pilots::explore(self.sampler, &self.problem(grid), short_lived, task, effort)
    }

    fn conclude_rare(&self, estimate: Estimate, averager: Averager, effort: Effort) -> Conclusion {
        let Interval { low, high } = estimate.interval.within(self.range);
        let mean = Mean {
            estimate: estimate.mean.clamp(self.range[0], self.range[1]),
            low,
            high,
            method: Method::ImportanceSampling,
            replications: Some(estimate.trees),
            curve: self.curve(estimate.curve.into_iter()),
            ..averager.mean(estimate.interval)
        };
        let mut caveats = estimate.caveats;
        if let Some(why) = averager.contradiction(estimate.mean, estimate.interval) {
            caveats.fall_short(why);
        }
        self.finish(
            Averaged { mean, effort, caveats, values: estimate.values },
            averager.zeros,
            averager.moments.count,
        )
    }

    fn curve(&self, points: impl ExactSizeIterator<Item = (f64, Interval)>) -> Vec<MeanPoint> {
        let grid = TimeGrid { steps: points.len().saturating_sub(1), ..self.grid() };
        let point = |(position, (mean, interval)): (usize, (f64, Interval))| {
            let Interval { low, high } = interval.within(self.range);
            MeanPoint { at: grid.time(position), mean: mean.clamp(low, high), low, high }
        };
        points.enumerate().map(point).collect()
    }

    /// Turns the mean count of `between:` into a time. `zeros` of the plain `runs` had a count of 0.
    fn finish(
        &self,
        Averaged { mean, effort, mut caveats, mut values }: Averaged,
        zeros: u64,
        runs: u64,
    ) -> Conclusion {
        if self.measure != Measure::Between {
            return Conclusion { finding: Finding::Mean(mean), effort, caveats, values };
        }
        caveats.notes.insert(0, format!(
            "the bound cut off the last gap of every run, whose time still counts; {zeros} of {runs} runs never saw the condition become true"
        ));
        let [estimate, low, high] =
            [mean.estimate, mean.high, mean.low].map(|count| self.bounds.limit / count);
        values.iter_mut().for_each(|count| *count = estimate * (2.0 - *count / mean.estimate));
        values.retain(|value| value.is_finite());
        let (histogram, spread) = (Vec::new(), Spread::default());
        let between =
            Mean { estimate, low, high, histogram, spread, censored: Some(zeros), ..mean };
        Conclusion { finding: Finding::Mean(between), effort, caveats, values }
    }
}

/// A [`Conclusion`] whose finding is known to be a mean.
struct Averaged {
    mean: Mean,
    effort: Effort,
    caveats: Caveats,
    values: Vec<f64>,
}
