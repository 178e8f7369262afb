//! Code that finds when a condition holds, for conditions that hold in one interval at most.

use super::rolled::{self, MANY_CONSTRAINTS, Rolled};
use crate::base::Span;
use crate::network::notation::{Slot, block, now};
use crate::network::{
    Access, Condition, Constraint, Edge, Expr, FaultKind, FoldKind, Limits, Network, Owner, Place,
    Program, RESOLUTION, Relation, clock, drift_so_far, slope,
};
use crate::simulate::time::{BRIEF, ROUNDING, note, note_addends};
use crate::simulate::window::{STRICT, TINY};

const MARGIN: f64 = STRICT * RESOLUTION;
/// Two numbers that differ by more than this share do not differ by rounding, or by a margin.
const CLEARANCE: f64 = 16.0 * MARGIN;

/// Code for [`end_of_instant`](crate::simulate::window::end_of_instant): the last instant that is
/// the same as `time`.
pub fn end_of_instant_code(time: Expr) -> Expr {
    time * (1.0 + RESOLUTION)
}

/// An interval of time that generated code keeps in two locals, and narrows one constraint at a
/// time.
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
            Condition::All(parts) if parts.len() >= MANY_CONSTRAINTS => {
                self.by_many(parts, program)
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
            Condition::Opaque(_) | Condition::Deadlock(_) => None,
        }
    }

    /// Does the same for a long conjunction, with one loop for the constraints of each shape.
    fn by_many(self, parts: &[Condition], program: &mut Program) -> Option<Expr> {
        let is_constraint = |part: &Condition| matches!(part, Condition::Constraint(_));
        let mut tests = Vec::new();
        for run in parts.chunk_by(|a, b| is_constraint(a) && is_constraint(b)) {
            let (loops, others) = rolled::roll(run, program);
            for Rolled { counter, count, constraint } in loops {
                tests.push(counter.fold(FoldKind::All, count, self.by(&constraint, program)?));
            }
            for other in others {
                tests.push(self.by(other, program)?);
            }
        }
        Some(Expr::all(tests))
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
    fn threshold(self, constraint: &Constraint, program: &mut Program) -> Option<Expr> {
        let bound = Threshold::of(constraint, program)?;
        let margin = bound.cell(clock::VALUE).abs() * MARGIN + TINY;
        if matches!(bound.bound, Expr::Real(_) | Expr::ToReal(_)) {
            let time = bound.cell(clock::SINCE) + bound.delay();
            return Some(self.relative_to(bound.relation, time, margin));
        }
        let delay = program.local(Access::Real);
        let time = bound.cell(clock::SINCE) + delay.get();
        let setup = block([delay.set(bound.delay()), bound.note(delay.get())]);
        Some(setup.yielding(self.relative_to(bound.relation, time, margin)))
    }

    /// A comparison of any two straight lines.
    fn crossing(self, constraint: &Constraint, program: &mut Program) -> Option<Expr> {
        let Constraint { left, relation, right, drift, span } = constraint;
        let rate = slope(&(left.clone() - right.clone()), program)?;
        let [a, b, scale, slope, time] = [(); 5].map(|()| program.local(Access::Real));
        let compare = |relation| {
            Expr::CompareClocks(relation, Box::new([a.get(), b.get(), scale.get()]), *span)
        };
        // The margin reaches far enough from the crossing that the two sides differ by more than
        // their slack there.
        let size =
            a.get().abs().max(b.get().abs()) + scale.get() + (slope.get() * time.get()).abs();
        let margin = (size * MARGIN / slope.get().abs()).min(f64::MAX) + TINY;
        // A comparison that holds now needs no margin, and must not be made false by one.
        let margin = compare(*relation).choose(0.0.into(), margin);
        let [rising, falling] = [*relation, relation.mirrored()]
            .map(|relation| self.relative_to(relation, time.get(), margin.clone()));
        let solve = time
            .set(compare(Relation::Equal).choose(now(), now() - (a.get() - b.get()) / slope.get()));
        let notes = note_crossing(constraint, [a, b, slope].map(Slot::get), program);
        let moving = block([notes, solve]).yielding(slope.get().above(0.0).choose(rising, falling));
        let setup = block([
            a.set(number(left, *span)),
            b.set(number(right, *span)),
            scale.set(drift.clone()),
            slope.set(rate),
        ]);
        Some(setup.yielding(slope.get().is(0.0).choose(compare(*relation), moving)))
    }
}

/// Code that notes a brief delay in a comparison, given the values of its sides and its slope.
fn note_crossing(constraint: &Constraint, [a, b, slope]: [Expr; 3], program: &Program) -> Expr {
    let Constraint { left, right, .. } = constraint;
    let (gap, size) = (b.clone() - a.clone(), a.abs().max(b.abs()));
    let is_real = gap.clone().abs().above((size + drift_so_far(left, right, program)) * CLEARANCE);
    let addends = [left, right].map(|side| note_addends(side, &slope, program));
    let is_near = gap.clone().abs().below(slope.clone().abs() * (now() * BRIEF));
    is_near.then(addends.into_iter().chain([note(gap / slope, is_real)]))
}

/// A bound on a clock that always runs at rate 1.
struct Threshold<'c> {
    clock: &'c Place,
    relation: Relation,
    bound: &'c Expr,
    span: Span,
}

impl<'c> Threshold<'c> {
    fn of(constraint: &'c Constraint, program: &Program) -> Option<Self> {
        let Constraint { left, relation, right, span, .. } = constraint;
        let (clock, relation, bound) = match (left, right) {
            (Expr::Load(place, Access::Clock), bound) => (&**place, *relation, bound),
            (bound, Expr::Load(place, Access::Clock)) => (&**place, relation.mirrored(), bound),
            _ => return None,
        };
        let is_ordinary =
            matches!(clock.owner, Owner::State(variable) if !program.variables[variable].has_flow);
        let is_steady =
            !bound.reads_clock(program) && !clock.clone().address().reads_clock(program);
        (is_ordinary && is_steady).then_some(Self { clock, relation, bound, span: *span })
    }

    fn cell(&self, offset: u32) -> Expr {
        self.clock.clone().plus(offset).load(Access::Real)
    }

    /// Whether the bound is a whole number. Adding those to the time hardly ever rounds, so they
    /// need no carry.
    fn is_whole(&self) -> bool {
        matches!(self.bound, Expr::ToReal(_))
            || matches!(self.bound, Expr::Real(bound) if bound.fract() == 0.0)
    }

    /// Code that notes a brief delay in a bound that is not constant, given the whole delay. What is
    /// left of that counts too, since the bound may be a date such as `t + 1e-4`.
    fn note(&self, delay: Expr) -> Expr {
        let left = self.cell(clock::SINCE) + delay.clone() - now();
        let is_near = left.clone().abs().below(now() * BRIEF);
        let is_real = delay.clone().above(self.cell(clock::VALUE).abs() * CLEARANCE);
        let is_ahead = left.clone().above(now().max(delay.clone()) * ROUNDING);
        is_near.then([note(delay, is_real), note(left, is_ahead)])
    }

    /// How long after it was set the clock reaches the bound.
    fn delay(&self) -> Expr {
        let delay = number(self.bound, self.span) - self.cell(clock::VALUE);
        if self.is_whole() { delay } else { delay - self.cell(clock::CARRY) }
    }
}

/// The code for all that taking an edge does. Where the edge waits for a clock and then sets it, as
/// a periodic tick does, the rounding error of this instant is carried into the next (Kahan's
/// summation). Otherwise ten thousand ticks of 0.1 would miss 1000.
pub fn effect(network: &Network, edge: &Edge, program: &mut Program) -> Expr {
    let guard = edge.guard.as_ref().map(|guard| Condition::of(&guard.expr, program));
    let parts = match &guard {
        Some(Condition::All(parts)) => &parts[..],
        other => other.as_slice(),
    };
    let awaited = parts.iter().find_map(|part| match part {
        Condition::Constraint(constraint) => Threshold::of(constraint, program).filter(|bound| {
            matches!(bound.relation, Relation::Equal | Relation::AtLeast)
                && !bound.is_whole()
                && bound.clock.fixed().is_some()
        }),
        _ => None,
    });
    let Some(awaited) = awaited else { return network.effect(edge) };
    let late = program.local(Access::Real);
    let was_set_on_time = Expr::all([
        awaited.cell(clock::SINCE).is(now()),
        late.get().abs().at_most(now() * (4.0 * f64::EPSILON)),
    ]);
    let carry = Place { owner: Owner::Scratch, ..awaited.clock.clone() }
        .plus(clock::CARRY)
        .store(Access::Real, late.get());
    block([
        late.set(now() - awaited.cell(clock::SINCE) - awaited.delay()),
        network.effect(edge),
        was_set_on_time.then([carry]),
    ])
}

/// One side of a comparison with a clock, with a check that it is not NaN where it could be.
pub fn number(side: &Expr, span: Span) -> Expr {
    match side {
        Expr::ToReal(_) | Expr::Load(_, Access::Clock) => side.clone(),
        _ => side.clone().checked(
            Limits::NUMBER,
            FaultKind::BadReal("a clock can only be compared with a number").at(span),
        ),
    }
}
