//! Derivatives, also on a surface at which they switch.
//!
//! If the flow on each side of such a surface points towards it, the state slides along it, with
//! the one mixture of the two flows that keeps it there (Filippov, Differential Equations with
//! Discontinuous Righthand Sides). Every derivative and hazard that switches there gets that mixture.

use super::super::equations::{Role, TestKind};
use super::super::formula::{Kind, Node, Term};
use super::super::interval::needed_by;
use super::super::subsystem::Task;
use super::evaluate::{Exit, Outcome};
use super::surface::{Stance, Surface, as_sum};
use super::{Told, Tracer, boundary_of};
use crate::network::{RESOLUTION, clock, header};
use crate::simulate::error::{Cause, RunError, RunResult};

/// The thickness of a surface in time alone, as a share of the numbers in its level. No other engine
/// has to agree on it, so it is as thin as rounding allows.
const THIN: f64 = 4.0 * f64::EPSILON;
/// The least thickness of a surface that sliding may drift off, as a share of the absolute tolerance.
const LEAST_THICKNESS: f64 = 1e-3;
/// A flow is along a surface if its speed across is below this share of the terms in that.
pub const TANGENT: f64 = 1e-9;
/// Both sides of a surface with no speed are looked at only within fewer others than this. A row of
/// cells that start equal has a surface between each two.
const SHALLOW: u32 = 2;
/// Surfaces that meet take work that is exponential in their number, and this is the most.
const MAX_SETTLED: usize = 50_000;

impl<'t> Tracer<'t> {
    /// The sign of a term at whose zero the expression in hand jumps.
    pub(super) fn switch(&mut self, level: Term<'t>) -> Outcome<'t, i64> {
        if self.owner.is_some() || !level.varies() {
            return Ok(self.sign(level, Told::Jump));
        }
        let sign = self.test(TestKind::Switch, level, self.thickness(level), Told::Jump);
        if sign != 0 {
            return Ok(sign);
        }
        // The gradient of `fmax(a, b)` depends on the side of a tie.
        for term in needed_by([level]) {
            if let Some(tie) = self.ties.get(&term.node) {
                self.switch(*tie)?;
            }
        }
        self.side_of(level)
    }

    pub(super) fn thickness(&self, level: Term<'t>) -> Term<'t> {
        let noise =
            |floor, share: f64| (level.magnitude(floor) * share).max(self.tape.constant(0.0));
        match () {
            () if self.roles_in(level).all(|role| role == Role::Linear) => noise(0.0, THIN),
            () if boundary_of(level).is_some() => noise(0.0, RESOLUTION),
            () => noise(self.tolerance.absolute * LEAST_THICKNESS / RESOLUTION, RESOLUTION),
        }
    }

    /// The sign that a level at zero has on the sides that are being followed.
    pub(super) fn side_of(&mut self, level: Term<'t>) -> Outcome<'t, i64> {
        let Some(sum) = as_sum(level, &self.surfaces) else {
            // The share of an outer surface holds only for the inner ones as they are on its sides.
            let is_open = |it: &Surface| it.is_outer && matches!(it.stance, Stance::Sliding(..));
            return Err(self
                .surfaces
                .iter()
                .position(is_open)
                .map_or(Exit::OnSurface(level), Exit::Sliding));
        };
        self.junctions += usize::from(sum.len() > 1);
        for (position, factor) in sum {
            self.surfaces[position].is_read = true;
            let side = match self.surfaces[position].stance {
                Stance::Side(side) => side,
                Stance::Heading(speed) => self.switch(speed)?,
                Stance::Sliding(..) => return Err(Exit::Sliding(position)),
            };
            if side != 0 {
                return Ok(side * self.sign(factor, Told::Never));
            }
        }
        Ok(0)
    }

    /// `value`, marked as one of two terms that tie where `level` is zero.
    pub(super) fn tied(&mut self, value: Term<'t>, level: Term<'t>) -> Term<'t> {
        let marked = self.tape.record(Kind::Like, &[value + level.doubt(), value]);
        self.ties.insert(marked.node, level);
        marked
    }

    /// The derivative of the state at this position.
    pub(super) fn rate(&mut self, state: usize) -> RunResult<Term<'t>> {
        if let Some(rate) = self.pinned_rate(self.states[state].term.node) {
            return rate;
        }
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
        let Surface { is_outer, inner, .. } = &mut self.surfaces[surface];
        // A surface that has no bearing on this one must be the same for states that do not meet both.
        if !*is_outer && let Some(other) = std::mem::take(inner).iter().flatten().next() {
            return self.settle_on(other.level).and_then(|()| self.rate(state));
        }
        Ok(first + share * (second - first))
    }

    /// Does some work as if the state were on one side of a surface. What that decides about other
    /// surfaces holds only for that side.
    pub(super) fn on_side<T>(
        &mut self,
        surface: usize,
        side: i64,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (known, position) = (self.surfaces.len(), (side + 1) as usize);
        let stance = std::mem::replace(&mut self.surfaces[surface].stance, Stance::Side(side));
        let inner = std::mem::take(&mut self.surfaces[surface].inner[position]);
        self.surfaces.extend(inner.into_iter().filter(|_| known == surface + 1));
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        self.surfaces[surface].inner[position] = self.surfaces.split_off(known);
        self.surfaces[surface].stance = stance;
        result
    }

    /// How fast the level of a surface changes under the flow of one side, and the sign of that.
    fn speed(&mut self, surface: usize, side: i64) -> RunResult<(Term<'t>, i64)> {
        let gradient = self.surfaces[surface].gradient.clone();
        let parts = self.on_side(surface, side, |tracer| tracer.parts_of_speed(&gradient))?;
        let speed = self.tape.sum(parts);
        Ok((speed, self.sign(speed, Told::Never)))
    }

    /// What each state adds to the speed of a level with this gradient.
    pub(super) fn parts_of_speed(
        &mut self,
        gradient: &[(Node, Term<'t>)],
    ) -> RunResult<Vec<Term<'t>>> {
        let part =
            |&(node, slope): &(Node, Term<'t>)| Ok(self.rate(self.position_of(node))? * slope);
        gradient.iter().map(part).collect()
    }

    /// Decides how the state goes on from a surface that it has reached. If sliding along it leaves
    /// another that is met on its sides, that one is decided first, since it may hold the state too.
    fn settle_on(&mut self, level: Term<'t>) -> RunResult<()> {
        let surface = self.surfaces.len();
        self.add_surface(level)?;
        let Some(left) = self.inner_surface_left(surface)? else { return Ok(()) };
        self.surfaces.truncate(surface);
        self.add_surface(left)?;
        if self.inner_surface_left(surface)?.is_some() {
            self.slide_along_both(surface, [level, left])?;
        }
        Ok(())
    }

    fn add_surface(&mut self, level: Term<'t>) -> RunResult<()> {
        self.settled += 1;
        if self.settled > MAX_SETTLED {
            return Err(RunError::limit(
                "too many surfaces at which derivatives switch meet in one point",
            ));
        }
        let (surface, settled, junctions) = (self.surfaces.len(), self.settled, self.junctions);
        self.surfaces.push(Surface::new(level, &self.surfaces));
        let stance = self.stance(surface)?;
        (self.surfaces[surface].stance, self.surfaces[surface].is_outer) =
            (stance, self.settled > settled);
        match stance {
            Stance::Sliding(..) if self.junctions > junctions => self.check_junction(surface),
            _ => Ok(()),
        }
    }

    /// Where three surfaces meet in one line, the flows on the sides of the first may slide along
    /// different others, and their mixture then keeps to neither. The state would chatter.
    fn check_junction(&mut self, surface: usize) -> RunResult<()> {
        let [below, _, above] = &self.surfaces[surface].inner;
        let held = below.iter().chain(above).filter(|it| matches!(it.stance, Stance::Sliding(..)));
        for gradient in held.map(|inner| inner.gradient.clone()).collect::<Vec<_>>() {
            let parts = self.parts_of_speed(&gradient)?.into_iter().map(Term::value);
            let [net, gross] =
                parts.fold([0.0; 2], |[net, gross], it| [net + it, gross + it.abs()]);
            if net.abs() > TANGENT * gross {
                return Err(RunError::limit(
                    "unsupported: the state is held where three surfaces meet at which derivatives switch; \
                     let edges make the choice, with a dead band",
                ));
            }
        }
        Ok(())
    }

    /// Whether a level that changes at these speeds below and above zero is driven back from both sides.
    pub(super) fn is_held_between(&mut self, below: Term<'t>, above: Term<'t>) -> bool {
        let [up, down] = [below, above].map(|speed| self.sign(speed, Told::Never));
        matches!([up, down], [1, -1 | 0] | [0, -1]) && self.sign(below - above, Told::Never) == 1
    }

    fn stance(&mut self, surface: usize) -> RunResult<Stance<'t>> {
        let ((own, heading), is_shallow) = (self.speed(surface, 0)?, self.depth < SHALLOW);
        if let Some(stance) = self.end_of_chatter(surface, own, heading) {
            return Ok(stance);
        }
        let sliding =
            |sides, behind: Term<'t>, ahead| Stance::Sliding(sides, behind / (behind - ahead));
        // A flow may have no value on the surface itself, and is then met just beyond it.
        let mut speed = |side| match self.speed(surface, side) {
            Err(error) if matches!(error.cause, Cause::Limit(_)) => Err(error),
            speed => Ok(speed.ok()),
        };
        Ok(match heading {
            -1 | 1 => match speed(heading)? {
                None => Stance::Side(0),
                // A speed that is only about to pass through zero would lead back to the surface.
                Some((ahead, 0)) if ahead.varies() => match self.sign(own - ahead, Told::Never) {
                    sign if sign == heading => sliding([0, heading], own, ahead),
                    _ => Stance::Side(heading),
                },
                Some((_, onwards)) if onwards != -heading => Stance::Side(heading),
                Some((ahead, _)) => match speed(-heading)? {
                    Some((behind, sign)) if sign == heading => {
                        sliding([-heading, heading], behind, ahead)
                    }
                    _ => sliding([0, heading], own, ahead),
                },
            },
            // A speed that only passes through zero does not free a state that both sides hold.
            0 if own.varies() && is_shallow => match [speed(-1)?, speed(1)?] {
                [Some((below, _)), Some((above, _))] if self.is_held_between(below, above) => {
                    sliding([-1, 1], below, above)
                }
                _ => Stance::Side(0),
            },
            _ => Stance::Side(0),
        })
    }
}
