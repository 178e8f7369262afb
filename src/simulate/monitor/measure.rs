//! Numbers taken from a run: extremes, shares of time, and counts.

use std::ops::ControlFlow;

use super::Monitor;
use crate::network::Label;
use crate::query::Measure;
use crate::simulate::probes::{Gauge, Line, Probes, Watch};
use crate::simulate::run::Simulator;
use crate::simulate::trouble::Step;

#[derive(Clone, Copy)]
pub enum MeasureMonitor {
    /// The greatest value of `sign` times the gauge.
    Extreme {
        gauge: Gauge,
        sign: f64,
        line: Option<Line>,
        best: f64,
    },
    Condition {
        watch: Watch,
        counts: bool,
        tally: Occupancy,
    },
}

/// How long and how often a condition has held.
#[derive(Clone, Copy, Default)]
pub struct Occupancy {
    /// The truth value at the last look, and its time.
    last: Option<(bool, f64)>,
    time: f64,
    rises: u64,
}

impl Occupancy {
    fn record(&mut self, truth: bool, now: f64) {
        match self.last.replace((truth, now)) {
            Some((true, since)) => self.time += now - since,
            Some((false, _)) => self.rises += u64::from(truth),
            None => {}
        }
    }
}

impl MeasureMonitor {
    pub fn new(measure: Measure, subject: &Label, probes: &mut Probes) -> Self {
        let sign = match measure {
            Measure::Max => 1.0,
            Measure::Min => -1.0,
            _ => {
                return Self::Condition {
                    watch: probes.watch(subject.clone()),
                    counts: measure != Measure::Share,
                    tally: Occupancy::default(),
                };
            }
        };
        Self::Extreme {
            gauge: probes.gauge(subject.clone()),
            sign,
            line: None,
            best: f64::NEG_INFINITY,
        }
    }
}

impl Monitor for MeasureMonitor {
    type Outcome = f64;

    fn begin(&mut self, _run: &Simulator) {
        match self {
            Self::Extreme { line, best, .. } => (*line, *best) = (None, f64::NEG_INFINITY),
            Self::Condition { tally, .. } => *tally = Occupancy::default(),
        }
    }

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<f64, f64>> {
        let now = run.now();
        match self {
            Self::Extreme { gauge, sign, line, best } => {
                let new = run.line(*gauge)?;
                run.follow_trail(|_, values| *best = best.max(*sign * values[*gauge]));
                let before = line.replace(new).map_or(new.value, |old| old.at(now));
                *best = best.max(*sign * before).max(*sign * new.value);
                Ok(ControlFlow::Continue(f64::INFINITY))
            }
            Self::Condition { watch, tally, .. } => {
                let (truth, changes) = run.truth(*watch)?;
                tally.record(truth, now);
                Ok(ControlFlow::Continue(changes))
            }
        }
    }

    fn end(&mut self, run: &mut Simulator) -> Step<f64> {
        let now = run.now();
        Ok(match self {
            Self::Extreme { gauge, sign, line: Some(line), best } => {
                run.follow_trail(|_, values| *best = best.max(*sign * values[*gauge]));
                *sign * best.max(*sign * line.at(now)) + 0.0
            }
            // The run began beyond its bound.
            Self::Extreme { gauge, .. } => run.line(*gauge)?.value,
            Self::Condition { counts: true, tally, .. } => tally.rises as f64,
            Self::Condition { tally, .. } => {
                tally.record(false, now);
                (tally.time / now).min(1.0)
            }
        })
    }
}

/// Lists the times at which a condition flips, starting from false.
#[derive(Clone)]
pub struct ConditionMonitor {
    watch: Watch,
    times: Vec<f64>,
}

impl ConditionMonitor {
    pub fn new(condition: &Label, probes: &mut Probes) -> Self {
        Self { watch: probes.watch(condition.clone()), times: Vec::new() }
    }
}

impl Monitor for ConditionMonitor {
    type Outcome = Vec<f64>;

    fn begin(&mut self, _run: &Simulator) {
        self.times.clear();
    }

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<Vec<f64>, f64>> {
        let (truth, changes) = run.truth(self.watch)?;
        if truth != (self.times.len() % 2 == 1) {
            self.times.push(run.now());
        }
        Ok(ControlFlow::Continue(changes))
    }

    fn end(&mut self, _run: &mut Simulator) -> Step<Vec<f64>> {
        Ok(self.times.clone())
    }
}
