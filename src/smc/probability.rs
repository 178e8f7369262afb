//! `Pr[..](..)`: a probability with its interval, and its curve over time.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use super::curve::Timeline;
use super::workers::{Consumer, Effort};
use super::{Failure, Finding, Job, Probability, stream};
use crate::model::Label;
use crate::model::query::{Bounds, Path};
use crate::simulate::{Plan, Probes, Reach, Simulator};
use crate::stats::{Interval, Precision, Tally};

/// `[] p` is decided by the first moment at which `p` is false.
pub fn prepare<'a>(
    job: &Job<'a>,
    path: &Path,
    is_tracing: bool,
) -> Result<(Plan<'a>, Reach), Failure> {
    let mut probes = Probes::default();
    probes.is_tracing = is_tracing;
    let goal = probes.watch(match path {
        Path::Eventually(goal) => goal.clone(),
        Path::Always(safe) => Label { expr: safe.expr.clone().negated(), span: safe.span },
    });
    Ok((Plan::new(job.network, job.query, &probes, job.settings.engine)?, Reach { goal }))
}

pub fn estimate(job: &Job, bounds: &Bounds, path: &Path) -> Result<(Finding, Effort), Failure> {
    let settings = job.settings;
    let (plan, monitor) = prepare(job, path, false)?;
    let limit = settings.runs.or(bounds.runs);
    let mut estimator = Estimator {
        reaching_succeeds: matches!(path, Path::Eventually(_)),
        tally: Tally::default(),
        timeline: Timeline::new(bounds.time, settings.cdf_points),
        precision: limit.is_none().then(|| Precision::new(settings.alpha, settings.epsilon)),
    };
    let runner = || {
        let (mut simulator, mut monitor) = (Simulator::new(&plan), monitor);
        move |run, cancel: &AtomicBool| {
            Ok((
                simulator.run(stream(settings.seed, run), bounds.time, &mut monitor, cancel)?,
                simulator.steps(),
            ))
        }
    };
    let effort = job.workers.sample(limit, runner, &mut estimator, job.supervisor)?;
    Ok((Finding::Probability(estimator.conclude(settings.alpha)), effort))
}

struct Estimator {
    reaching_succeeds: bool,
    tally: Tally,
    timeline: Timeline,
    /// `None` with a fixed number of runs.
    precision: Option<Precision>,
}

impl Consumer<Option<f64>> for Estimator {
    #[inline]
    fn consume(&mut self, reached: Option<f64>) -> ControlFlow<()> {
        self.tally.record(reached.is_some() == self.reaching_succeeds);
        if let Some(time) = reached {
            self.timeline.record(time);
        }
        match self.precision.as_mut().is_some_and(|precision| precision.is_met(self.tally)) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn expected_runs(&self) -> Option<u64> {
        self.precision.as_ref().map(|precision| precision.expected_runs(self.tally))
    }
}

impl Estimator {
    fn conclude(&self, alpha: f64) -> Probability {
        let Tally { successes, runs } = self.tally;
        let interval = |tally: Tally| {
            self.precision
                .as_ref()
                .map_or_else(|| tally.clopper_pearson(alpha), |rule| rule.interval(tally))
        };
        let so_far = |reached| Tally {
            successes: if self.reaching_succeeds { reached } else { runs - reached },
            runs,
        };
        let Interval { low, high } = interval(self.tally);
        let (cdf, density) =
            (self.timeline.curve(so_far, interval), self.timeline.density(runs, alpha));
        Probability {
            estimate: self.tally.estimate(),
            low,
            high,
            confidence: 1.0 - alpha,
            successes,
            cdf,
            density,
        }
    }
}
