//! A condition compiled so that it tells *when* it holds, if nothing fires meanwhile.

use super::window::{Interval, STRICT, TINY, normalise};
use crate::model::{
    Access, Arithmetic, Condition, Constraint, Expr, Fault, Label, Limits, Owner, Place, Problem,
    Program, RESOLUTION, Relation, clock, header, slack, slope,
};
use crate::native::{Machine, Routine, Routines};
use crate::syntax::{Diagnostic, Span};

#[derive(Debug)]
pub enum Timed {
    Always,
    /// Time does not change it.
    Steady(Routine),
    /// Tests on data and bounds on ordinary clocks. The routine narrows the interval in the
    /// first two output cells, and returns whether the tests passed.
    Bounds(Routine),
    /// A comparison of two straight lines. The routine outputs both sides and the slope of their
    /// difference, and returns their drift.
    Linear(Relation, Routine),
    All(Vec<Timed>),
    Any(Vec<Timed>),
}

impl Timed {
    pub fn new(
        label: Option<&Label>,
        program: &Program,
        routines: &mut Routines,
    ) -> Result<Self, Diagnostic> {
        match label {
            Some(label) => Compiler { program, routines, span: label.span }
                .condition(&Condition::of(&label.expr, program)),
            None => Ok(Self::Always),
        }
    }

    /// Appends the sorted, disjoint parts of `within` in which the condition holds.
    #[inline]
    pub fn append(
        &self,
        within: Interval,
        machine: &mut Machine,
        window: &mut Vec<Interval>,
    ) -> Result<(), Box<Fault>> {
        let found = match self {
            Self::Always => Some(within),
            Self::Steady(routine) => machine.call(*routine)?.is_true().then_some(within),
            Self::Bounds(routine) => narrow(*routine, within, machine)?,
            Self::Linear(relation, routine) => {
                solve(*relation, *routine, machine)?.and_then(|holds| holds.meet(within))
            }
            Self::All(parts) => return intersection(parts, within, machine, window),
            Self::Any(parts) => return union(parts, within, machine, window),
        };
        if let Some(interval) = found {
            window.push(interval);
        }
        Ok(())
    }

    /// The first part of `within` in which the condition holds. `scratch` is left as it was.
    #[inline]
    pub fn first(
        &self,
        within: Interval,
        machine: &mut Machine,
        scratch: &mut Vec<Interval>,
    ) -> Result<Option<Interval>, Box<Fault>> {
        match self {
            Self::Always => Ok(Some(within)),
            Self::Steady(routine) => Ok(machine.call(*routine)?.is_true().then_some(within)),
            Self::Bounds(routine) => narrow(*routine, within, machine),
            _ => {
                let start = scratch.len();
                self.append(within, machine, scratch)?;
                Ok(scratch.drain(start..).next())
            }
        }
    }
}

#[inline]
fn narrow(
    routine: Routine,
    within: Interval,
    machine: &mut Machine,
) -> Result<Option<Interval>, Box<Fault>> {
    let [from, to, _] = header::OUTPUT;
    (machine.memory[from], machine.memory[to]) = (within.from.into(), within.to.into());
    let passed = machine.call(routine)?.is_true();
    Ok(Interval::new(machine.memory[from].real(), machine.memory[to].real()).filter(|_| passed))
}

fn solve(
    relation: Relation,
    routine: Routine,
    machine: &mut Machine,
) -> Result<Option<Interval>, Box<Fault>> {
    let drift = machine.call(routine)?.real();
    let [left, right, slope] = header::OUTPUT.map(|cell| machine.memory[cell].real());
    let now = machine.now();
    let slack = slack(left, right, drift, now);
    let gap = if (left - right).abs() <= slack { 0.0 } else { left - right };
    if slope == 0.0 {
        return Ok(relation.holds(gap, 0.0).then_some(Interval::onwards(now)));
    }
    let crossing = now - gap / slope;
    // Far enough from the crossing that the two sides differ by more than their slack there.
    let size = left.abs().max(right.abs()).min(f64::MAX);
    let margin =
        STRICT * RESOLUTION * (size + drift * crossing.abs().min(f64::MAX)) / slope.abs() + TINY;
    let (from, to) = match if slope > 0.0 { relation } else { relation.mirrored() } {
        Relation::Less => (now, crossing - margin),
        Relation::AtMost => (now, crossing),
        Relation::AtLeast => (crossing, f64::INFINITY),
        Relation::Greater => (crossing + margin, f64::INFINITY),
        Relation::Equal | Relation::Unequal => (crossing, crossing),
    };
    // What holds at this instant does so whatever the margin says.
    Ok(if relation.holds(gap, 0.0) {
        Interval::new(now, to.max(now))
    } else {
        Interval::new(from.max(now), to)
    })
}

fn intersection(
    parts: &[Timed],
    within: Interval,
    machine: &mut Machine,
    window: &mut Vec<Interval>,
) -> Result<(), Box<Fault>> {
    let start = window.len();
    window.push(within);
    for part in parts {
        let end = window.len();
        for position in start..end {
            part.append(window[position], machine, window)?;
        }
        window.drain(start..end);
    }
    Ok(())
}

fn union(
    parts: &[Timed],
    within: Interval,
    machine: &mut Machine,
    window: &mut Vec<Interval>,
) -> Result<(), Box<Fault>> {
    let start = window.len();
    for part in parts {
        part.append(within, machine, window)?;
        if window[start..].last() == Some(&within) {
            break;
        }
    }
    normalise(window, start);
    Ok(())
}

struct Compiler<'a> {
    program: &'a Program,
    routines: &'a mut Routines,
    span: Span,
}

impl Compiler<'_> {
    fn condition(&mut self, condition: &Condition) -> Result<Timed, Diagnostic> {
        if let Some(bounds) = self.bounds(condition) {
            return Ok(match condition {
                Condition::Steady(_) => Timed::Steady(self.routines.add(bounds)),
                _ => Timed::Bounds(self.routines.add(bounds)),
            });
        }
        let mut each = |parts: &[Condition]| {
            parts.iter().map(|part| self.condition(part)).collect::<Result<_, _>>()
        };
        match condition {
            Condition::All(parts) => each(parts).map(Timed::All),
            Condition::Any(parts) => each(parts).map(Timed::Any),
            Condition::Constraint(constraint) => self.linear(constraint),
            Condition::Steady(_) | Condition::Opaque(_) => Err(not_linear(self.span)),
        }
    }

    /// The body of a [`Timed::Bounds`], if the condition is of that kind.
    fn bounds(&self, condition: &Condition) -> Option<Expr> {
        match condition {
            Condition::Steady(test) => Some(test.clone()),
            Condition::All(parts) => parts
                .iter()
                .map(|part| self.bounds(part))
                .collect::<Option<Vec<_>>>()
                .map(Expr::all),
            Condition::Constraint(constraint) => {
                self.threshold(constraint).map(|(relation, time)| narrowing(relation, time))
            }
            Condition::Any(_) | Condition::Opaque(_) => None,
        }
    }

    /// For `x <= e` on a clock that always runs at rate 1, the time at which `x` is `e`.
    fn threshold(&self, constraint: &Constraint) -> Option<(Relation, Expr)> {
        let Constraint { left, relation, right, span, .. } = constraint;
        let (place, relation, bound) = match (left, right) {
            (Expr::Load(place, Access::Clock), bound) => (place, *relation, bound),
            (bound, Expr::Load(place, Access::Clock)) => (place, relation.mirrored(), bound),
            _ => return None,
        };
        let is_ordinary = matches!(place.owner, Owner::State(variable) if !self.program.variables[variable].has_flow);
        if !is_ordinary
            || bound.reads_clock(self.program)
            || place.clone().address().reads_clock(self.program)
        {
            return None;
        }
        let cell = |offset| place.clone().plus(offset).load(Access::Real);
        let remaining = number(bound, *span).real_op(Arithmetic::Subtract, cell(clock::VALUE));
        Some((relation, cell(clock::SINCE).real_op(Arithmetic::Add, remaining)))
    }

    fn linear(&mut self, constraint: &Constraint) -> Result<Timed, Diagnostic> {
        let Constraint { left, relation, right, drift, span } = constraint;
        let difference = left.clone().real_op(Arithmetic::Subtract, right.clone());
        let slope = slope(&difference, self.program).ok_or_else(|| not_linear(*span))?;
        let results = [number(left, *span), number(right, *span), slope];
        let stores = header::OUTPUT
            .into_iter()
            .zip(results)
            .map(|(cell, value)| Place::at(Owner::Scratch, cell).store(Access::Real, value));
        Ok(Timed::Linear(
            *relation,
            self.routines.add(Expr::Sequence(stores.chain([drift.clone()]).collect())),
        ))
    }
}

fn number(side: &Expr, span: Span) -> Expr {
    match side {
        Expr::ToReal(_) => side.clone(),
        _ => side.clone().checked(
            Limits::NUMBER,
            Problem::BadReal("a clock can only be compared with a number").at(span),
        ),
    }
}

/// Narrows the output interval to where the time stands in `relation` to `time`.
fn narrowing(relation: Relation, time: Expr) -> Expr {
    let [from, to, _] = header::OUTPUT.map(|cell| Place::at(Owner::Scratch, cell));
    let tighten =
        |end: Place, op, time: Expr| end.store(Access::Real, Expr::Previous.real_op(op, time));
    let moved = |time: Expr, sign: f64| {
        let scaled =
            time.real_op(Arithmetic::Multiply, Expr::Real(1.0 + sign * STRICT * RESOLUTION));
        scaled.real_op(Arithmetic::Add, Expr::Real(sign * TINY))
    };
    let mut steps = match relation {
        Relation::Less => vec![tighten(to, Arithmetic::Min, moved(time, -1.0))],
        Relation::AtMost => vec![tighten(to, Arithmetic::Min, time)],
        Relation::AtLeast => vec![tighten(from, Arithmetic::Max, time)],
        Relation::Greater => vec![tighten(from, Arithmetic::Max, moved(time, 1.0))],
        Relation::Equal | Relation::Unequal => {
            vec![tighten(from, Arithmetic::Max, time.clone()), tighten(to, Arithmetic::Min, time)]
        }
    };
    steps.push(Expr::TRUE);
    Expr::Sequence(steps)
}

fn not_linear(span: Span) -> Diagnostic {
    Diagnostic::at(span, "unsupported: this condition is not linear in the clocks")
        .label("compare sums and multiples of clocks, outside any function")
}
