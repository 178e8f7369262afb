//! Numbers taken from a run: extremes, shares of time, and counts.

use std::ops::ControlFlow;

use super::Monitor;
use crate::network::Label;
use crate::query::Measure;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Line, Probes, ValueProbe};
use crate::simulate::simulator::Simulator;

/// Reduces a run to one number.
#[derive(Clone, Copy)]
pub enum MeasureMonitor {
    /// The greatest value of `sign` times the probe.
    Extreme { probe: ValueProbe, sign: f64, line: Option<Line>, best: f64 },
    /// How often a condition becomes true if `counts` is set, and otherwise the share of the time
    /// for which it holds.
    Condition { probe: ConditionProbe, counts: bool, tally: Occupancy },
}

/// How long and how often a condition has held.
#[derive(Clone, Copy, Default)]
pub struct Occupancy {
    /// The truth value at the last observation, and its time.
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
                    probe: probes.add_condition(subject.clone()),
                    counts: measure != Measure::Share,
                    tally: Occupancy::default(),
                };
            }
        };
        Self::Extreme {
            probe: probes.add_value(subject.clone()),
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

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<f64, f64>> {
        let now = run.now();
        match self {
            Self::Extreme { probe, sign, line, best } => {
                let new = run.line(*probe)?;
                run.drain_samples(|_, values| *best = best.max(*sign * values[*probe]));
                let before = line.replace(new).map_or(new.value, |old| old.at(now));
                *best = best.max(*sign * before).max(*sign * new.value);
                Ok(ControlFlow::Continue(f64::INFINITY))
            }
            Self::Condition { probe, tally, .. } => {
                let (truth, changes) = run.truth(*probe)?;
                tally.record(truth, now);
                Ok(ControlFlow::Continue(changes))
            }
        }
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<f64> {
        let now = run.now();
        Ok(match self {
            Self::Extreme { probe, sign, line: Some(line), best } => {
                run.drain_samples(|_, values| *best = best.max(*sign * values[*probe]));
                *sign * best.max(*sign * line.at(now)) + 0.0
            }
            // The run began beyond its bound.
            Self::Extreme { probe, .. } => run.line(*probe)?.value,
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
    probe: ConditionProbe,
    times: Vec<f64>,
}

impl ConditionMonitor {
    pub fn new(condition: &Label, probes: &mut Probes) -> Self {
        Self { probe: probes.add_condition(condition.clone()), times: Vec::new() }
    }
}

impl Monitor for ConditionMonitor {
    type Outcome = Vec<f64>;

    fn begin(&mut self, _run: &Simulator) {
        self.times.clear();
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Vec<f64>, f64>> {
        let (truth, changes) = run.truth(self.probe)?;
        if truth != (self.times.len() % 2 == 1) {
            self.times.push(run.now());
        }
        Ok(ControlFlow::Continue(changes))
    }

    fn end(&mut self, _run: &mut Simulator) -> RunResult<Vec<f64>> {
        Ok(self.times.clone())
    }
}
