//! A condition compiled so that it tells *when* it holds, if nothing fires meanwhile.

use super::narrow::Narrowing;
use crate::codegen::{Machine, Routine, Routines};
use crate::network::notation::{Slot, block};
use crate::network::{Access, Condition, Expr, Fault, Label, header};
use crate::simulate::window::{Interval, normalise};

/// A compiled guard, invariant or condition of a query.
#[derive(Debug)]
pub enum TimedCondition {
    Always,
    /// The condition reads no clock, so time does not change it.
    Steady(Routine),
    /// It holds in one interval at most. The routine narrows the interval in the output cells,
    /// and returns whether the tests on data passed.
    Bounds(Routine),
    All(Vec<TimedCondition>),
    Any(Vec<TimedCondition>),
}

impl TimedCondition {
    /// Comparisons that are not linear in time must already have been rewritten by `ode`.
    pub fn new(label: Option<&Label>, routines: &mut Routines) -> Self {
        label.map_or(Self::Always, |label| {
            Self::of(&Condition::of(&label.expr, &routines.program), routines)
        })
    }

    fn of(condition: &Condition, routines: &mut Routines) -> Self {
        if let Condition::Steady(test) = condition {
            return Self::Steady(routines.add(test.clone()));
        }
        let interval = Narrowing::new(&mut routines.program);
        if let Some(test) = interval.by(condition, &mut routines.program) {
            let [from, to] = header::OUTPUT.map(|cell| Slot::scratch(cell, Access::Real));
            let output = block([from.set(interval.from.get()), to.set(interval.to.get())])
                .yielding(Expr::TRUE);
            return Self::Bounds(
                routines
                    .add(interval.start(from.get(), to.get()).yielding(Expr::all([test, output]))),
            );
        }
        let mut each =
            |parts: &[Condition]| parts.iter().map(|part| Self::of(part, routines)).collect();
        match condition {
            Condition::All(parts) => Self::All(each(parts)),
            Condition::Any(parts) => Self::Any(each(parts)),
            _ => unreachable!("a curved condition looks steady once it is rewritten"),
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
    let [from, to] = header::OUTPUT;
    (machine.memory[from], machine.memory[to]) = (within.from.into(), within.to.into());
    let passed = machine.call(routine)?.is_true();
    Ok(Interval::new(machine.memory[from].real(), machine.memory[to].real()).filter(|_| passed))
}

fn intersection(
    parts: &[TimedCondition],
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
    parts: &[TimedCondition],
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
