//! Derivatives, also on a surface at which they switch.
//!
//! If the flow on each side of such a surface points towards it, the state slides along it, with
//! the one mixture of the two flows that keeps it there (Filippov, Differential Equations with
//! Discontinuous Righthand Sides). Every derivative and hazard that switches there gets that mixture.

use super::super::equations::Role;
use super::super::formula::{Node, Term};
use super::super::subsystem::Task;
use super::evaluate::{Exit, Outcome};
use super::{Told, Tracer};
use crate::network::{clock, header};
use crate::simulate::error::RunResult;

/// Two gradients are parallel if their ratios agree to this share.
const PARALLEL: f64 = 1e-9;

/// A surface on which the state is.
#[derive(Clone)]
pub struct Surface<'t> {
    /// The term that is zero on it, and its gradient.
    level: Term<'t>,
    gradient: Vec<(Node, Term<'t>)>,
    stance: Stance<'t>,
}

#[derive(Clone, Copy)]
enum Stance<'t> {
    /// The flow is the one for this sign of the level.
    Side(i64),
    /// The flow is that of the second side for this share of the time, and else that of the first.
    Sliding([i64; 2], Term<'t>),
}

impl<'t> Tracer<'t> {
    /// The sign of a term at whose zero the expression in hand jumps.
    pub(super) fn switch(&mut self, level: Term<'t>) -> Outcome<'t, i64> {
        let sign = self.sign(level, Told::Jump);
        if sign != 0 || self.owner.is_some() || !level.varies() {
            return Ok(sign);
        }
        let (position, orientation) = self.find_surface(level).ok_or(Exit::OnSurface(level))?;
        match self.surfaces[position].stance {
            Stance::Side(side) => Ok(side * orientation),
            Stance::Sliding(..) => Err(Exit::Sliding(position)),
        }
    }

    /// The known surface on which `level` is zero, and whether it rises or falls with the level of
    /// that. A model may write one surface in several ways, as `T < 20` and `2 * (20 - T) > 0`.
    fn find_surface(&mut self, level: Term<'t>) -> Option<(usize, i64)> {
        let is_same = |surface: &Surface| surface.level.node == level.node;
        if let Some(position) = self.surfaces.iter().position(is_same) {
            return Some((position, 1));
        }
        let gradient = level.gradient();
        let (position, ratio) =
            (self.surfaces.iter().enumerate()).find_map(|(position, surface)| {
                Some((position, ratio(&gradient, &surface.gradient)?))
            })?;
        Some((position, self.sign(ratio, Told::Never)))
    }

    /// The derivative of the state at this position.
    pub(super) fn rate(&mut self, state: usize) -> RunResult<Term<'t>> {
        let (clock, role) = (self.states[state].clock, self.states[state].role);
        let Some(&item) = self.flows.get(&clock) else {
            return Ok(match clock {
                header::NOW => self.tape.constant(1.0),
                _ => self.parameter(clock.plus(clock::RATE)),
            });
        };
        let (Task::Flow { rate, .. } | Task::Hazard { rate, .. }) = &item.task else {
            unreachable!("only a flow or a hazard declares a state")
        };
        match self.evaluate(|tracer| tracer.real(rate)) {
            Ok(rate) => Ok(if role == Role::Hazard { -rate } else { rate }),
            Err(Exit::OnSurface(level)) => self.settle_on(level).and_then(|()| self.rate(state)),
            Err(Exit::Sliding(surface)) => self.mixture(state, surface),
            Err(exit) => Err(exit.error(item, (role == Role::Flow).then_some(clock))),
        }
    }

    fn mixture(&mut self, state: usize, surface: usize) -> RunResult<Term<'t>> {
        let Surface { stance: Stance::Sliding([first, second], share), ref gradient, .. } =
            self.surfaces[surface]
        else {
            unreachable!("the state slides along the surface")
        };
        // Rounding would otherwise move a state that the surface holds still.
        if matches!(gradient[..], [(node, _)] if node == self.states[state].term.node) {
            return Ok(self.tape.constant(0.0));
        }
        let first = self.on_side(surface, first, |tracer| tracer.rate(state))?;
        let second = self.on_side(surface, second, |tracer| tracer.rate(state))?;
        Ok(first + share * (second - first))
    }

    /// Does some work as if the state were on one side of a surface. What that decides about other
    /// surfaces holds only for that side, and is forgotten.
    fn on_side<T>(&mut self, surface: usize, side: i64, work: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.surfaces.len();
        let stance = std::mem::replace(&mut self.surfaces[surface].stance, Stance::Side(side));
        let result = work(self);
        self.surfaces.truncate(known);
        self.surfaces[surface].stance = stance;
        result
    }

    /// How fast the level of a surface changes under the flow of one side, and the sign of that.
    fn speed(&mut self, surface: usize, side: i64) -> RunResult<(Term<'t>, i64)> {
        let gradient = self.surfaces[surface].gradient.clone();
        let speed = self.on_side(surface, side, |tracer| {
            gradient.iter().try_fold(tracer.tape.constant(0.0), |sum, (node, slope)| {
                let state = tracer.states.partition_point(|state| state.term.node < *node);
                tracer.rate(state).map(|rate| sum + *slope * rate)
            })
        })?;
        Ok((speed, self.sign(speed, Told::Never)))
    }

    /// Decides how the state goes on from a surface that it has reached.
    fn settle_on(&mut self, level: Term<'t>) -> RunResult<()> {
        let surface = self.surfaces.len();
        self.surfaces.push(Surface { level, gradient: level.gradient(), stance: Stance::Side(0) });
        let (own, heading) = self.speed(surface, 0)?;
        if heading.abs() != 1 {
            return Ok(());
        }
        // A flow may have no value on the surface itself, and is then met just beyond it.
        let Ok((ahead, onwards)) = self.speed(surface, heading) else { return Ok(()) };
        self.surfaces[surface].stance = if onwards == heading {
            Stance::Side(heading)
        } else {
            let (side, behind) = match self.speed(surface, -heading) {
                Ok((behind, sign)) if sign == heading => (-heading, behind),
                _ => (0, own),
            };
            Stance::Sliding([side, heading], behind / (behind - ahead))
        };
        Ok(())
    }
}

/// The factor by which one gradient is a multiple of another, if it is one.
fn ratio<'t>(one: &[(Node, Term<'t>)], other: &[(Node, Term<'t>)]) -> Option<Term<'t>> {
    let pairs = || one.iter().zip(other);
    let (_, top, bottom) = pairs()
        .map(|(one, other)| (one.1.value() * other.1.value(), one.1, other.1))
        .find(|(product, ..)| product.is_normal())?;
    let factor = top.value() / bottom.value();
    let agrees = |(one, other): (&(Node, Term), &(Node, Term))| {
        let (a, b) = (one.1.value(), factor * other.1.value());
        one.0 == other.0 && (a - b).abs() <= PARALLEL * a.abs()
    };
    (one.len() == other.len() && pairs().all(agrees)).then(|| top / bottom)
}
