//! Probes: the conditions and values that a monitor follows through a run, and how it reads them.

use super::error::{ErrorOrigin, RunError, RunResult};
use super::plan::timed::TimedCondition;
use super::simulator::Simulator;
use super::time::Time;
use super::window::{Interval, end_of_instant, just_after};
use crate::codegen::{Routine, Routines};
use crate::network::{BitOp, Expr, Label, Program, index_type, slope};
use crate::query::{Axis, Bounds};

index_type! {
    /// A condition that a monitor follows through time.
    ConditionProbe
}
index_type! {
    /// A number that a monitor follows through time.
    ValueProbe
}

/// Where a run ends.
#[derive(Clone, Copy, Debug)]
pub enum Bound {
    Time(f64),
    Steps(u64),
    /// A cost, and the condition that it is within its limit.
    Cost(ValueProbe, ConditionProbe),
}

impl Bound {
    /// The bound on time, or infinity if the bound is on steps or on a cost.
    pub fn time(self) -> f64 {
        if let Self::Time(time) = self { time } else { f64::INFINITY }
    }
}

/// What a monitor asks of a run. The monitor registers its probes here before the plan is made.
#[derive(Clone)]
pub struct Probes {
    pub(super) conditions: Vec<Label>,
    pub(super) values: Vec<Label>,
    pub(super) bound: Bound,
    /// Whether the monitor is told of each transition on its own.
    pub is_tracing: bool,
    /// Whether the monitor observes after every transition, even one that changes no probe.
    pub observes_every_step: bool,
    /// Whether the monitor needs enough samples of a curved value to draw it.
    pub(super) draws_curves: bool,
    /// The shortest delay that the monitor itself measures from what it observes.
    pub(super) shortest_delay: f64,
    /// A run also ends once it has taken about this many steps, those of integration included.
    pub patience: u64,
    /// For a monitor that tries other outcomes of steps: the locations whose steps it is to see
    /// before they are taken.
    pub(super) pauses: Option<Vec<bool>>,
    /// For the same monitor: the locations whose rates it tries.
    pub(super) tried: Vec<bool>,
}

impl Probes {
    pub fn new(bounds: &Bounds) -> Self {
        let mut probes = Self {
            conditions: Vec::new(),
            values: Vec::new(),
            bound: Bound::Time(bounds.limit),
            is_tracing: false,
            observes_every_step: false,
            draws_curves: false,
            shortest_delay: f64::INFINITY,
            patience: u64::MAX,
            pauses: None,
            tried: Vec::new(),
        };
        match &bounds.axis {
            Axis::Time => {}
            Axis::Steps => probes.bound = Bound::Steps(bounds.limit as u64),
            Axis::Cost(cost) => {
                probes.bound = Bound::Cost(
                    probes.add_value(cost[0].clone()),
                    probes.add_condition(cost[1].clone()),
                )
            }
        }
        probes
    }

    pub fn add_condition(&mut self, condition: Label) -> ConditionProbe {
        self.conditions.push(condition);
        ConditionProbe::new(self.conditions.len() - 1)
    }

    pub fn add_value(&mut self, value: Label) -> ValueProbe {
        self.values.push(value);
        ValueProbe::new(self.values.len() - 1)
    }

    /// The conditions, then the values.
    pub(super) fn all(&self) -> impl Iterator<Item = &Label> {
        self.conditions.iter().chain(&self.values)
    }

    /// For each probe that time does not change, an integer that changes when it does.
    pub(super) fn fingerprints(&self, program: &Program) -> Vec<Option<Expr>> {
        let values = self.values.iter().map(|value| value.expr.clone().bits(BitOp::OfReal));
        let all = self.conditions.iter().map(|condition| condition.expr.clone()).chain(values);
        all.map(|expr| (!expr.reads_clock(program)).then_some(expr)).collect()
    }

    pub(super) fn condition_probes(&self, routines: &mut Routines) -> Vec<TimedCondition> {
        self.conditions
            .iter()
            .map(|condition| TimedCondition::new(Some(condition), routines))
            .collect()
    }

    /// For each value, the routines that compute it and its slope. The slope of a curved value is
    /// not used, since the integrator samples such a value.
    pub(super) fn value_probes(&self, routines: &mut Routines) -> Vec<[Routine; 2]> {
        let compile = |value: &Label| {
            let slope = slope(&value.expr, &routines.program).unwrap_or(0.0.into());
            [value.expr.clone(), slope].map(|expr| routines.add(expr))
        };
        self.values.iter().map(compile).collect()
    }
}

/// A value as a linear function of time, which is valid until something fires.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    since: Time,
    pub value: f64,
    pub slope: f64,
}

impl Line {
    pub fn at(self, time: Time) -> f64 {
        self.value + self.slope * (time - self.since)
    }

    /// The same line, from a later time on.
    pub fn from(self, time: Time) -> Self {
        Self { since: time, value: self.at(time), ..self }
    }

    /// The area under it, up to `time`.
    pub fn integral(self, time: Time) -> f64 {
        self.value.midpoint(self.at(time)) * (time - self.since)
    }
}

impl Simulator<'_> {
    /// The interval in which a condition holds now or will hold next, if nothing fires.
    #[inline]
    pub(super) fn holding_interval(
        &mut self,
        probe: ConditionProbe,
    ) -> RunResult<Option<Interval>> {
        let now = self.now();
        let (is_known, window) = &mut self.condition_windows[probe];
        if !*is_known {
            window.clear();
            self.plan.condition_probes[probe]
                .append(Interval::onwards(now), &mut self.machine, window)
                .map_err(RunError::fault(ErrorOrigin::Query))?;
            *is_known = true;
        }
        Ok(window.iter().copied().find(|interval| now <= end_of_instant(interval.to)))
    }

    /// Notes any brief delay in the probes, before the monitor can be misled by one.
    #[inline]
    pub(super) fn look_for_brief_probes(&mut self) {
        self.note_delay(self.plan.shortest_delay);
        for (probe, condition) in self.plan.condition_probes.iter().enumerate() {
            if !matches!(condition, TimedCondition::Steady(_)) {
                // A fault is met again if the monitor asks for this condition.
                let _ = self.holding_interval(ConditionProbe::new(probe));
            }
        }
    }

    /// Whether a condition holds now, and when that changes if nothing fires.
    #[inline]
    pub fn truth(&mut self, probe: ConditionProbe) -> RunResult<(bool, f64)> {
        Ok(match self.holding_interval(probe)? {
            Some(interval) if interval.from <= end_of_instant(self.now()) => {
                (true, just_after(interval.to))
            }
            Some(interval) => (false, interval.from),
            None => (false, f64::INFINITY),
        })
    }

    /// The current value of a probe.
    #[inline]
    pub fn value(&mut self, probe: ValueProbe) -> RunResult<f64> {
        let value = self.machine.call(self.plan.value_probes[probe][0]);
        Ok(value.map_err(RunError::fault(ErrorOrigin::Query))?.real())
    }

    /// The current value of a probe, with its slope.
    pub fn line(&mut self, probe: ValueProbe) -> RunResult<Line> {
        let [value, slope] = self.plan.value_probes[probe]
            .map(|routine| self.machine.call(routine).map_err(RunError::fault(ErrorOrigin::Query)));
        Ok(Line {
            since: self.time(),
            value: value?.real(),
            slope: if self.is_sampled() { 0.0 } else { slope?.real() },
        })
    }

    /// The time until which the run stays within its bound on a cost if nothing fires, or `None` if
    /// it is beyond that bound.
    pub(super) fn within_cost_until(&mut self, within: ConditionProbe) -> RunResult<Option<f64>> {
        let (interval, now) = (self.holding_interval(within)?, end_of_instant(self.now()));
        Ok(interval.filter(|interval| interval.from <= now).map(|interval| interval.to))
    }

    /// Whether some value is curved, so that the values come as samples from the integrator and not
    /// as lines.
    pub fn is_sampled(&self) -> bool {
        self.plan.dynamics.as_ref().is_some_and(|dynamics| dynamics.has_curved_values)
    }

    /// Calls `visit` with the position and the values of each sample that the integrator has taken
    /// since the last call.
    #[inline]
    pub fn drain_samples(&mut self, mut visit: impl FnMut(f64, &[f64])) {
        for row in self.integrator.samples().chunks_exact(1 + self.plan.value_probes.len()) {
            let position = match self.plan.bound {
                Bound::Time(_) => row[0],
                Bound::Steps(_) => self.steps as f64,
                Bound::Cost(cost, _) => row[1..][cost],
            };
            visit(position, &row[1..]);
        }
        self.integrator.samples().clear();
    }

    /// Whether the run is measured in time.
    pub fn is_timed(&self) -> bool {
        matches!(self.plan.bound, Bound::Time(_))
    }

    /// How far the run has come, in what its bound measures.
    #[inline]
    pub fn position(&mut self) -> RunResult<f64> {
        match self.plan.bound {
            Bound::Time(_) => Ok(self.date()),
            Bound::Steps(_) => Ok(self.steps as f64),
            Bound::Cost(cost, _) => Ok(self.line(cost)?.value),
        }
    }
}
