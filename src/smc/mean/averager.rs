//! The mean of plain runs, with its interval and its stopping rule.

use std::ops::ControlFlow;

use super::survey::Survey;
use super::{Averaged, Task};
use crate::query::{HistogramBin, Mean, Measure, Method, Spread};
use crate::simulate::{Cost, Scores};
use crate::smc::conclusion::{Caveats, KeptValues, roughly};
use crate::smc::rare::CONTRADICTION_ALPHA;
use crate::smc::target::{Checkpoints, MAX_FRUITLESS_WORK, Progress, Standing, Target, Tolerance};
use crate::smc::workers::{Consumer, Effort, stop_if};
use crate::stats::{
    ConfidenceSequence, Histogram, Interval, Moments, Tally, normal_quantile, unseen_share,
};

/// An asymptotic interval is not final with fewer runs, as their variance may be small by luck.
const FIRST_SAMPLE: u64 = 400;
/// Runs that all agree may yet hide a rare outcome, so more of them are made.
const UNIFORM_SAMPLE: u64 = 10_000;
/// With a relative precision, a mean that is still 0 after this many runs is given up on.
const MAX_FRUITLESS_RUNS: u64 = 10_000_000;
/// An estimate that will be refined is expected to take this many times the work in the end.
const REFINEMENT: f64 = 30.0;
/// After this much work, plain runs stop to be reconsidered.
const TRIAL_WORK: u64 = 2_000_000;
/// They are too slow if they are expected to need more than this.
const AFFORDABLE_WORK: f64 = 2e8;

/// The values of one quantity.
#[derive(Clone)]
struct Series {
    moments: Moments,
    /// Present if the values have known bounds.
    sequence: Option<ConfidenceSequence>,
}

impl Series {
    #[inline]
    fn record(&mut self, value: f64) {
        self.moments.record(value);
        self.sequence.iter_mut().for_each(|sequence| sequence.record(value));
    }
}

pub struct Averager<'a> {
    task: &'a Task<'a>,
    target: Target,
    pub moments: Moments,
    sequence: Option<ConfidenceSequence>,
    curve: Vec<Series>,
    histogram: Histogram,
    spread: Option<Spread>,
    values: KeptValues,
    pub zeros: u64,
    /// The greatest turnover of a run.
    pub turnover: f64,
    checkpoints: Checkpoints,
    progress: Progress,
    is_random: bool,
    /// Whether the runs are still on trial, and stop to be reconsidered.
    is_on_trial: bool,
    pub is_too_slow: bool,
    /// What a survey has asked for: more runs, and room for edges that they seldom take.
    min_runs: u64,
    is_padded: bool,
}

impl Consumer<Scores> for Averager<'_> {
    fn consume(&mut self, scores: Scores, spent: &Cost) -> ControlFlow<()> {
        self.is_random = spent.is_random;
        self.record(&scores);
        if self.moments.has_overflowed() {
            return ControlFlow::Break(());
        }
        let is_due = self.checkpoints.is_due(self.moments.count) || self.uppaal_may_stop();
        stop_if(is_due && self.should_stop(spent))
    }

    fn expected_runs(&self) -> Option<u64> {
        let runs = self.runs_for(self.aimed_reach());
        (self.task.fixed_runs().is_none() && runs.is_finite()).then_some(runs as u64)
    }
}

impl<'a> Averager<'a> {
    pub fn new(task: &'a Task<'a>) -> Self {
        let (target, [least, greatest]) = (task.target(), task.range);
        let is_bounded = (greatest - least).is_normal() && !task.follows_uppaal();
        let sequence = is_bounded.then(|| ConfidenceSequence::new(task.range, target.alpha));
        let points =
            if task.measure == Measure::At { task.sampler.settings.cdf_points + 1 } else { 0 };
        Self {
            task,
            target,
            moments: Moments::default(),
            curve: vec![Series { moments: Moments::default(), sequence: sequence.clone() }; points],
            sequence,
            histogram: Histogram::default(),
            spread: task.sampler.settings.follows_uppaal.then(Spread::default),
            values: KeptValues::new(task.sampler),
            zeros: 0,
            turnover: 0.0,
            checkpoints: Checkpoints::default(),
            progress: Progress::Unfinished,
            is_random: true,
            is_on_trial: !task.follows_uppaal(),
            is_too_slow: false,
            min_runs: target.min_values,
            is_padded: false,
        }
    }

    #[inline]
    fn record(&mut self, scores: &Scores) {
        let value = scores.values[0].clamp(self.task.range[0], self.task.range[1]);
        self.moments.record(value);
        self.sequence.iter_mut().for_each(|sequence| sequence.record(value));
        let points = scores.curve.iter().chain(std::iter::repeat(&0.0));
        self.curve.iter_mut().zip(points).for_each(|(series, value)| series.record(*value));
        if value.is_finite() {
            self.histogram.record(value);
        }
        self.spread.iter_mut().for_each(|spread| spread.record(value));
        self.values.record(value);
        self.turnover = self.turnover.max(scores.turnover[0]);
        self.zeros += u64::from(value == 0.0);
    }

    /// Whether the interval holds for any distribution, and at any stopping time.
    pub fn is_sound(&self) -> bool {
        self.sequence.is_some() || self.is_certain()
    }

    pub fn has_fixed_runs(&self) -> bool {
        self.task.fixed_runs().is_some()
    }

    /// The precision that the runs so far would have to reach.
    pub fn aimed_reach(&self) -> f64 {
        self.target.reach_for(&self.moments, 1.0)
    }

    /// Whether all runs are bound to give the same value.
    fn is_certain(&self) -> bool {
        !self.is_random || self.task.range[0] == self.task.range[1]
    }

    /// UPPAAL stops at the very run that makes Student's interval narrow enough. The normal interval
    /// is narrower still, and cheap enough to try after every run.
    fn uppaal_may_stop(&self) -> bool {
        let Moments { count, mean, .. } = self.moments;
        let runs = || (normal_quantile(self.target.alpha) / self.target.reach(mean)).powi(2);
        self.task.follows_uppaal()
            && !self.has_fixed_runs()
            && count as f64 >= self.moments.variance() * runs()
    }

    fn should_stop(&mut self, spent: &Cost) -> bool {
        let standing = self.standing(spent.work);
        self.aim(&standing);
        if self.task.fixed_runs().is_some() {
            return false;
        }
        self.progress = self.judge(&standing);
        let is_due =
            self.is_on_trial && spent.work >= TRIAL_WORK && self.moments.count >= FIRST_SAMPLE;
        let refinement = if self.task.sampler.settings.will_be_refined { REFINEMENT } else { 1.0 };
        self.is_too_slow = is_due
            && self.progress != Progress::Met
            && refinement * self.work_for_mean(self.moments.mean, spent) > AFFORDABLE_WORK;
        // A survey comes early, so that no long work on plain runs is wasted.
        self.progress != Progress::Unfinished || self.is_too_slow || (is_due && !self.is_sound())
    }

    /// Sets the stakes of the confidence sequences for the runs that follow.
    fn aim(&mut self, standing: &Standing) {
        let reach = Some(self.target.aim(standing)).filter(|reach| *reach > 0.0);
        let count = match (&self.sequence, self.task.fixed_runs()) {
            (_, Some(runs)) => runs,
            (Some(sequence), None) => {
                reach.map_or(0, |reach| sequence.count_for(reach) as u64).max(self.min_runs)
            }
            (None, None) => return,
        };
        // Stakes for a far end would gain next to nothing now, and the forecast of it is rough.
        let count = if self.task.fixed_runs().is_some() {
            count
        } else {
            count.clamp(self.moments.count + 1, 1000 * self.moments.count)
        };
        let all =
            self.curve.iter_mut().map(|series| &mut series.sequence).chain([&mut self.sequence]);
        all.flatten().for_each(|sequence| sequence.aim_at_count(count));
    }

    fn standing(&self, work: u64) -> Standing {
        Standing::new(&self.moments, 1.0, self.interval(), work)
    }

    fn judge(&self, standing: &Standing) -> Progress {
        let (runs, is_tired) = (self.moments.count, standing.work >= MAX_FRUITLESS_WORK);
        let is_unseen =
            self.zeros == runs && matches!(self.target.tolerance, Tolerance::Relative(_));
        match self.target.progress(standing) {
            _ if self.is_certain() && runs >= self.min_runs => Progress::Met,
            // What nothing reaches keeps its upper bound.
            _ if is_unseen && !self.is_on_trial && (runs >= MAX_FRUITLESS_RUNS || is_tired) => {
                Progress::Met
            }
            Progress::Met if runs < self.least_runs(standing.work) => Progress::Unfinished,
            // A mean of 0 has to wait for the methods for rare events.
            Progress::Met
                if self.zeros == runs
                    && self.is_on_trial
                    && !matches!(self.target.tolerance, Tolerance::Absolute(_)) =>
            {
                Progress::Unfinished
            }
            progress => progress,
        }
    }

    fn least_runs(&self, work: u64) -> u64 {
        self.min_runs.max(self.runs_for_trust(work))
    }

    fn runs_for_trust(&self, work: u64) -> u64 {
        match &self.sequence {
            Some(_) => 0,
            None if self.task.follows_uppaal() && self.moments.varies() => FIRST_SAMPLE,
            None if self.moments.varies() => FIRST_SAMPLE.max(self.moments.count_for_normality()),
            None if work as f64 > AFFORDABLE_WORK => FIRST_SAMPLE,
            None => UNIFORM_SAMPLE,
        }
    }

    fn runs_for(&self, reach: f64) -> f64 {
        let runs = match &self.sequence {
            _ if reach == 0.0 => f64::INFINITY,
            Some(sequence) => sequence.count_for(reach),
            None => self.moments.count_for(self.target.alpha, reach),
        };
        // The values that a caller asks for must not choose the method, as each tree costs more.
        runs.max(if self.is_on_trial { self.runs_for_trust(0) } else { self.least_runs(0) } as f64)
    }

    /// The work that plain runs are expected to need in all, if this is their mean.
    pub fn work_for_mean(&self, mean: f64, spent: &Cost) -> f64 {
        let reach = self.target.reach(mean).max(self.aimed_reach());
        // Runs that have seen nothing of a mean say nothing of how many it takes.
        let is_unseen = self.zeros == self.moments.count && self.sequence.is_none();
        if is_unseen {
            f64::INFINITY
        } else {
            self.runs_for(reach) * spent.work as f64 / self.moments.count as f64
        }
    }

    /// Ends the trial, and returns whether more runs are needed.
    pub fn go_on(&mut self, survey: Option<&Survey>, spent: &Cost) -> bool {
        self.is_on_trial = false;
        if let Some(survey) = survey {
            let affordable = AFFORDABLE_WORK * self.moments.count as f64 / spent.work as f64;
            let wanted = survey.runs_to_take_edges().min(affordable as u64);
            let runs = self.task.fixed_runs().unwrap_or(wanted.max(self.moments.count));
            (self.min_runs, self.is_padded) =
                (self.min_runs.max(wanted), survey.has_seldom_edges(runs));
        }
        self.task.fixed_runs().is_none() && !self.should_stop(spent)
    }

    pub fn interval(&self) -> Interval {
        self.interval_of(&self.moments, self.sequence.as_ref())
    }

    fn interval_of(&self, moments: &Moments, sequence: Option<&ConfidenceSequence>) -> Interval {
        let (mean, alpha) = (moments.mean, self.target.alpha);
        let interval = match sequence {
            _ if self.is_certain() => Interval { low: mean, high: mean },
            Some(sequence) => sequence.interval(mean),
            None if self.task.follows_uppaal() || moments.count == 1 => moments.interval(alpha),
            None if !moments.varies() => {
                // Values that are all 0 give no scale, so the model's own unit stands in.
                let room =
                    unseen_share(alpha, moments.count) * if mean == 0.0 { 1.0 } else { mean.abs() };
                Interval { low: mean - room, high: mean + room }
            }
            None if self.is_padded || moments.count < moments.count_for_normality() => {
                moments.padded_interval(alpha)
            }
            None => moments.interval(alpha),
        };
        if self.task.follows_uppaal() { interval } else { interval.within(self.task.range) }
    }

    /// Why another estimate cannot be right, if these runs prove that.
    pub fn contradiction(&self, estimate: f64, interval: Interval) -> Option<String> {
        // The runs may lack large values, so only their end that is nearer to 0 proves anything.
        let own = self.moments.padded_interval(CONTRADICTION_ALPHA);
        let reach = 2.0 * interval.reach(estimate);
        let proves = self.task.range[0] >= 0.0 && estimate + reach < own.low;
        proves.then(|| {
            format!(
                "plain runs put the mean above {}, so this estimate has missed something",
                roughly(own.low)
            )
        })
    }

    /// The finding of these runs, with some interval.
    pub fn mean(&self, Interval { low, high }: Interval) -> Mean {
        let bins = self.histogram.bins().map(|(from, to, runs)| HistogramBin { from, to, runs });
        let points = self.curve.iter().map(|series| {
            (series.moments.mean, self.interval_of(&series.moments, series.sequence.as_ref()))
        });
        Mean {
            estimate: self.moments.mean,
            low,
            high,
            confidence: 1.0 - self.target.alpha,
            method: Method::Plain,
            states: None,
            replications: None,
            curve: self.task.curve(points),
            histogram: bins.collect(),
            censored: None,
            spread: self.spread.clone().unwrap_or_default(),
        }
    }

    pub fn conclude(self, survey: Option<&Survey>, effort: Effort) -> Averaged {
        let mut caveats = Caveats { is_asymptotic: !self.is_sound(), ..Caveats::default() };
        if self.progress == Progress::OutOfReach {
            caveats.fall_short(self.target.shortfall());
        }
        caveats.notes.extend(self.note_on_agreement());
        let interval = survey.map_or(self.interval(), |survey| {
            survey.qualify(self.task.sampler.network, &self, &mut caveats).within(self.task.range)
        });
        Averaged { mean: self.mean(interval), effort, caveats, values: self.values.into_vec() }
    }

    fn note_on_agreement(&self) -> Option<String> {
        let runs = self.moments.count;
        let unseen = roughly(Tally { successes: 0, runs }.clopper_pearson(self.target.alpha).high);
        let is_due = runs > 1
            && !self.moments.varies()
            && !self.is_certain()
            && self.task.measure != Measure::Between;
        is_due.then(|| format!("every run gave the same value; another could still have a probability of up to {unseen}"))
    }
}
