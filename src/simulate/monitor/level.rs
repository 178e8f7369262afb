//! The monitors of importance splitting.

use std::ops::ControlFlow;

use super::{Extreme, Monitor, PathMonitor, RewardMonitor, Verdict};
use crate::network::Label;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Probes};
use crate::simulate::simulator::Simulator;

/// How one stage of a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StageEnd {
    Goal,
    Level,
    /// The run ended without reaching the goal or the level.
    Failure,
}

impl From<Verdict> for StageEnd {
    fn from(verdict: Verdict) -> Self {
        if verdict.holds { Self::Goal } else { Self::Failure }
    }
}

/// Follows a run until it is decided or has reached the next level.
#[derive(Clone)]
pub struct LevelMonitor<'q> {
    path_monitor: PathMonitor<'q>,
    level: ConditionProbe,
}

impl<'q> LevelMonitor<'q> {
    pub fn new(path_monitor: PathMonitor<'q>, is_at_level: Label, probes: &mut Probes) -> Self {
        Self { path_monitor, level: probes.add_condition(is_at_level) }
    }
}

impl Monitor for LevelMonitor<'_> {
    type Outcome = StageEnd;

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<StageEnd, f64>> {
        // The pilot's plan also has a value probe, whose samples would pile up.
        run.integrator.samples().clear();
        Ok(match self.path_monitor.observe(run)? {
            ControlFlow::Break(verdict) => ControlFlow::Break(verdict.into()),
            ControlFlow::Continue(wake_time) => match run.truth(self.level)? {
                (true, _) => ControlFlow::Break(StageEnd::Level),
                (false, crossing) => ControlFlow::Continue(wake_time.min(crossing)),
            },
        })
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<StageEnd> {
        self.path_monitor.end(run).map(StageEnd::from)
    }
}

/// Finds the least distance from the goal in a run: minus infinity if it gets there.
#[derive(Clone)]
pub struct DistanceMonitor<'q> {
    path_monitor: PathMonitor<'q>,
    minimum: RewardMonitor<Extreme>,
}

impl<'q> DistanceMonitor<'q> {
    pub fn new(path_monitor: PathMonitor<'q>, distance: &Label, probes: &mut Probes) -> Self {
        Self { path_monitor, minimum: RewardMonitor::new(Extreme::least(distance, probes)) }
    }
}

impl Monitor for DistanceMonitor<'_> {
    type Outcome = f64;

    fn begin(&mut self, run: &Simulator) {
        self.minimum.begin(run);
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<f64, f64>> {
        Ok(match self.path_monitor.observe(run)? {
            ControlFlow::Break(verdict) if verdict.holds => ControlFlow::Break(f64::NEG_INFINITY),
            ControlFlow::Break(_) => ControlFlow::Break(self.end(run)?),
            ControlFlow::Continue(wake_time) => {
                let own = self.minimum.observe(run)?;
                own.map_break(|scores| scores.values[0]).map_continue(|own| own.min(wake_time))
            }
        })
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<f64> {
        Ok(self.minimum.end(run)?.values[0])
    }
}
