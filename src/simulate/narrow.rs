//! Code that finds when a condition holds, for conditions that hold in one interval at most.

use super::window::{STRICT, TINY};
use crate::model::build::{Slot, block, now};
use crate::model::{
    Access, Condition, Constraint, Expr, Limits, Owner, Problem, Program, RESOLUTION, Relation,
    clock, slope,
};
use crate::syntax::Span;

const MARGIN: f64 = STRICT * RESOLUTION;

/// The last instant that is the same as `time`, as [`blur`](super::window::blur) gives it.
pub fn blurred(time: Expr) -> Expr {
    time * (1.0 + RESOLUTION)
}

/// An interval of time in two locals.
#[derive(Clone, Copy)]
pub struct Narrowing {
    pub from: Slot,
    pub to: Slot,
}

impl Narrowing {
    pub fn new(program: &mut Program) -> Self {
        Self { from: program.local(Access::Real), to: program.local(Access::Real) }
    }

    pub fn start(self, from: Expr, to: Expr) -> Expr {
        block([self.from.set(from), self.to.set(to)])
    }

    /// Code that shrinks the interval to where the clocks satisfy `condition`, and yields whether
    /// the data does. `None` if the result may not be one interval, or is not linear in time.
    pub fn by(self, condition: &Condition, program: &mut Program) -> Option<Expr> {
        match condition {
            Condition::Steady(test) => Some(test.clone()),
            Condition::Constraint(constraint) => {
                self.threshold(constraint, program).or_else(|| self.crossing(constraint, program))
            }
            Condition::All(parts) => parts
                .iter()
                .map(|part| self.by(part, program))
                .collect::<Option<Vec<_>>>()
                .map(Expr::all),
            Condition::Any(parts) => {
                let (steady, timed): (Vec<_>, Vec<_>) =
                    parts.iter().partition(|part| matches!(part, Condition::Steady(_)));
                let parts = (timed.len() == 1).then(|| steady.into_iter().chain(timed))?;
                parts.map(|part| self.by(part, program)).collect::<Option<Vec<_>>>().map(Expr::any)
            }
            Condition::Opaque => None,
        }
    }

    /// Narrows to where the time stands in `relation` to `time`; a strict bound is moved by `margin`.
    fn relative_to(self, relation: Relation, time: Expr, margin: Expr) -> Expr {
        let (after, before) = (
            |time| self.from.update(|from| from.max(time)),
            |time| self.to.update(|to| to.min(time)),
        );
        match relation {
            Relation::Less => before(time * (1.0 - MARGIN) - margin),
            Relation::AtMost => before(time),
            Relation::AtLeast => after(time),
            Relation::Greater => after(time * (1.0 + MARGIN) + margin),
            Relation::Equal | Relation::Unequal => block([after(time.clone()), before(time)]),
        }
        .yielding(Expr::TRUE)
    }

    /// `x <= e` and its like, on a clock that always runs at rate 1.
    fn threshold(self, constraint: &Constraint, program: &Program) -> Option<Expr> {
        let Constraint { left, relation, right, span, .. } = constraint;
        let (place, relation, bound) = match (left, right) {
            (Expr::Load(place, Access::Clock), bound) => (place, *relation, bound),
            (bound, Expr::Load(place, Access::Clock)) => (place, relation.mirrored(), bound),
            _ => return None,
        };
        let is_ordinary =
            matches!(place.owner, Owner::State(variable) if !program.variables[variable].has_flow);
        if !is_ordinary
            || bound.reads_clock(program)
            || place.clone().address().reads_clock(program)
        {
            return None;
        }
        let cell = |offset| place.clone().plus(offset).load(Access::Real);
        let time = cell(clock::SINCE) + (number(bound, *span) - cell(clock::VALUE));
        Some(self.relative_to(relation, time, cell(clock::VALUE).abs() * MARGIN + TINY))
    }

    /// A comparison of any two straight lines.
    fn crossing(self, constraint: &Constraint, program: &mut Program) -> Option<Expr> {
        let Constraint { left, relation, right, drift, span } = constraint;
        let rate = slope(&(left.clone() - right.clone()), program)?;
        let [a, b, speed, slope, time] = [(); 5].map(|()| program.local(Access::Real));
        let compare = |relation| {
            Expr::CompareClocks(relation, Box::new([a.get(), b.get(), speed.get()]), *span)
        };
        // Far enough from the crossing that the two sides differ by more than their slack there.
        let size = a.get().abs().max(b.get().abs()) + speed.get() * time.get().abs();
        let margin = (size * MARGIN / slope.get().abs()).min(f64::MAX) + TINY;
        // What holds at this instant does so whatever the margin says.
        let margin = compare(*relation).choose(0.0.into(), margin);
        let [rising, falling] = [*relation, relation.mirrored()]
            .map(|relation| self.relative_to(relation, time.get(), margin.clone()));
        let solve = time
            .set(compare(Relation::Equal).choose(now(), now() - (a.get() - b.get()) / slope.get()));
        let moving = solve.yielding(slope.get().above(0.0).choose(rising, falling));
        let setup = block([
            a.set(number(left, *span)),
            b.set(number(right, *span)),
            speed.set(drift.clone()),
            slope.set(rate),
        ]);
        Some(setup.yielding(slope.get().is(0.0).choose(compare(*relation), moving)))
    }
}

fn number(side: &Expr, span: Span) -> Expr {
    match side {
        Expr::ToReal(_) | Expr::Load(_, Access::Clock) => side.clone(),
        _ => side.clone().checked(
            Limits::NUMBER,
            Problem::BadReal("a clock can only be compared with a number").at(span),
        ),
    }
}
