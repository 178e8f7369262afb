//! What a query wants to know about a run, and how a monitor reads it.

use super::run::Simulator;
use super::timed::Timed;
use super::trouble::{Blame, Step, Trouble};
use super::window::{Interval, blur, just_after};
use crate::codegen::{Routine, Routines};
use crate::network::{BitOp, Expr, Label, Program, index_type, slope};
use crate::query::{Axis, Bounds};

index_type! {
    /// A condition that a monitor follows through time.
    Watch
}
index_type! {
    /// A number that a monitor follows through time.
    Gauge
}

/// Where a run ends.
#[derive(Clone, Copy, Debug)]
pub enum Bound {
    Time(f64),
    Steps(u64),
    /// A cost, and the condition that it is within its limit.
    Cost(Gauge, Watch),
}

impl Bound {
    /// Infinity if it is not on time.
    pub fn time(self) -> f64 {
        if let Self::Time(time) = self { time } else { f64::INFINITY }
    }
}

#[derive(Clone)]
pub struct Probes {
    pub(super) conditions: Vec<Label>,
    pub(super) values: Vec<Label>,
    pub(super) bound: Bound,
    /// Whether the monitor is told of each transition on its own.
    pub is_tracing: bool,
    pub looks_at_every_step: bool,
}

impl Probes {
    pub fn new(bounds: &Bounds) -> Self {
        let mut probes = Self {
            conditions: Vec::new(),
            values: Vec::new(),
            bound: Bound::Time(bounds.limit),
            is_tracing: false,
            looks_at_every_step: false,
        };
        match &bounds.axis {
            Axis::Time => {}
            Axis::Steps => probes.bound = Bound::Steps(bounds.limit as u64),
            Axis::Cost(cost) => {
                probes.bound =
                    Bound::Cost(probes.gauge(cost[0].clone()), probes.watch(cost[1].clone()))
            }
        }
        probes
    }

    pub fn watch(&mut self, condition: Label) -> Watch {
        self.conditions.push(condition);
        Watch::new(self.conditions.len() - 1)
    }

    pub fn gauge(&mut self, value: Label) -> Gauge {
        self.values.push(value);
        Gauge::new(self.values.len() - 1)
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

    pub(super) fn watches(&self, routines: &mut Routines) -> Vec<Timed> {
        self.conditions.iter().map(|condition| Timed::new(Some(condition), routines)).collect()
    }

    /// For each value, the routines for it and for its slope. A curved one is followed by its trail.
    pub(super) fn gauges(&self, routines: &mut Routines) -> Vec<[Routine; 2]> {
        let gauge = |value: &Label| {
            let slope = slope(&value.expr, &routines.program).unwrap_or(0.0.into());
            [value.expr.clone(), slope].map(|expr| routines.add(expr))
        };
        self.values.iter().map(gauge).collect()
    }
}

/// How a value goes on from some time, if nothing fires.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    since: f64,
    pub value: f64,
    pub slope: f64,
}

impl Line {
    pub fn at(self, time: f64) -> f64 {
        self.value + self.slope * (time - self.since)
    }
}

impl Simulator<'_> {
    /// The stretch in which a condition holds now or will hold next, if nothing fires.
    #[inline]
    pub(super) fn stretch(&mut self, watch: Watch) -> Step<Option<Interval>> {
        let now = self.now();
        let (is_known, window) = &mut self.watched[watch];
        if !std::mem::replace(is_known, true) {
            window.clear();
            self.plan.watches[watch]
                .append(Interval::onwards(now), &mut self.machine, window)
                .map_err(Trouble::fault(Blame::Query))?;
        }
        Ok(window.iter().copied().find(|interval| now <= blur(interval.to)))
    }

    /// Whether a condition holds now, and when that changes if nothing fires.
    #[inline]
    pub fn truth(&mut self, watch: Watch) -> Step<(bool, f64)> {
        Ok(match self.stretch(watch)? {
            Some(stretch) if stretch.from <= blur(self.now()) => (true, just_after(stretch.to)),
            Some(stretch) => (false, stretch.from),
            None => (false, f64::INFINITY),
        })
    }

    pub fn line(&mut self, gauge: Gauge) -> Step<Line> {
        let [value, slope] = self.plan.gauges[gauge]
            .map(|routine| self.machine.call(routine).map_err(Trouble::fault(Blame::Query)));
        Ok(Line {
            since: self.now(),
            value: value?.real(),
            slope: if self.has_trail() { 0.0 } else { slope?.real() },
        })
    }

    /// Whether the values are curved, and so come as a trail of points and not as lines.
    pub fn has_trail(&self) -> bool {
        self.plan.dynamics.as_ref().is_some_and(|dynamics| !dynamics.gauges.is_empty())
    }

    /// Shows `visit` each position that the run has passed since the last call, with the values there.
    #[inline]
    pub fn follow_trail(&mut self, mut visit: impl FnMut(f64, &[f64])) {
        for row in self.integrator.trail().chunks_exact(1 + self.plan.gauges.len()) {
            let position = match self.plan.bound {
                Bound::Time(_) => row[0],
                Bound::Steps(_) => self.steps as f64,
                Bound::Cost(cost, _) => row[1..][cost],
            };
            visit(position, &row[1..]);
        }
        self.integrator.trail().clear();
    }

    /// Whether the run is measured in time.
    pub fn is_timed(&self) -> bool {
        matches!(self.plan.bound, Bound::Time(_))
    }

    /// How far the run has come, in what its bound measures.
    #[inline]
    pub fn position(&mut self) -> Step<f64> {
        match self.plan.bound {
            Bound::Time(_) => Ok(self.now()),
            Bound::Steps(_) => Ok(self.steps as f64),
            Bound::Cost(cost, _) => Ok(self.line(cost)?.value),
        }
    }
}
