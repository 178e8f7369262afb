//! Sliding of the second order, as when an ideal thermostat heats a room through a radiator.
//!
//! The speed of such a level is the same on both sides of its surface, and only its acceleration
//! switches. The state crosses ever more often, in swings that die down. Once those are within the
//! tolerance, one state is *pinned* so that the level stands still, and the switch follows the sign
//! of the speed. That makes the speed a surface of the first order, along which the state slides.

use super::super::equations::{Role, TestKind};
use super::super::formula::{Node, Term};
use super::surface::{Stance, as_sum};
use super::{Told, Tracer};
use crate::simulate::error::RunResult;

impl<'t> Tracer<'t> {
    /// The derivative of a state, if a surface pins it.
    pub(super) fn pinned_rate(&mut self, state: Node) -> Option<RunResult<Term<'t>>> {
        let (mut others, slope) = self.surfaces.iter().find_map(|surface| {
            let (_, slope) = surface.pinned.filter(|(node, _)| *node == state)?;
            Some((surface.gradient.clone(), slope))
        })?;
        others.retain(|(node, _)| *node != state);
        Some(self.parts_of_speed(&others).map(|parts| -self.tape.sum(parts) / slope))
    }

    /// The stance on a surface that is crossed at this speed, if the swings about it have died down.
    pub(super) fn end_of_chatter(
        &mut self,
        surface: usize,
        speed: Term<'t>,
        heading: i64,
    ) -> Option<Stance<'t>> {
        if self.surfaces[surface].is_read || !speed.varies() {
            return None;
        }
        // The side of an outer surface may say which way the state heads, as that of friction does.
        if self.depth > 0 {
            let is_known = heading == 0 && as_sum(speed, &self.surfaces[..surface]).is_some();
            return is_known.then_some(Stance::Heading(speed));
        }
        // If a side has no flow, the run reports that once the state is there.
        let pinned = self.state_to_pin(surface, speed, heading).ok().flatten();
        (self.surfaces[surface].pinned, self.surfaces[surface].inner) =
            (pinned, Default::default());
        pinned.map(|_| Stance::Heading(speed))
    }

    fn state_to_pin(
        &mut self,
        surface: usize,
        speed: Term<'t>,
        heading: i64,
    ) -> RunResult<Option<(Node, Term<'t>)>> {
        let Some((node, slope)) = self.freest_state(surface)? else { return Ok(None) };
        let [below, above] = self.speeds_of(speed, surface)?;
        let allowed = (self.tape.term(node).abs() * self.tolerance.relative
            + self.tolerance.absolute)
            * slope.abs();
        let is_small = |tracer: &mut Self| {
            let spare = allowed * below.min(-above) * 2.0 - speed * speed;
            tracer.test(TestKind::Sign, spare, tracer.tape.constant(0.0), Told::Never) == 1
        };
        let is_over = below.node != above.node
            && (heading == 0 || is_small(self))
            && self.is_held_between(below, above)
            && self.is_damped([below, above], surface)?;
        Ok(is_over.then_some((node, slope)))
    }

    /// Of the states whose derivatives vary, the one with the most bearing on the level.
    fn freest_state(&mut self, surface: usize) -> RunResult<Option<(Node, Term<'t>)>> {
        let mut free = Vec::new();
        for (node, slope) in self.surfaces[surface].gradient.clone() {
            let state = self.position_of(node);
            let is_taken =
                self.surfaces.iter().any(|it| it.pinned.is_some_and(|(other, _)| other == node));
            if self.states[state].role == Role::Flow && !is_taken && self.rate(state)?.varies() {
                free.push((node, slope));
            }
        }
        let steepest =
            free.into_iter().max_by(|a, b| a.1.value().abs().total_cmp(&b.1.value().abs()));
        Ok(steepest.filter(|(_, slope)| self.sign(*slope, Told::Never) != 0))
    }

    /// How fast a term changes below a surface, and above it.
    pub(super) fn speeds_of(&mut self, term: Term<'t>, surface: usize) -> RunResult<[Term<'t>; 2]> {
        let (gradient, tape) = (term.gradient(), self.tape);
        let mut on = |side| self.on_side(surface, side, |tracer| tracer.parts_of_speed(&gradient));
        Ok([tape.sum(on(-1)?), tape.sum(on(1)?)])
    }

    /// Whether small swings do not grow, given the accelerations below and above the surface. They
    /// grow if a push to one side adds to the acceleration towards that side, in the mean over a swing.
    fn is_damped(&mut self, [below, above]: [Term<'t>; 2], surface: usize) -> RunResult<bool> {
        let mut response = |term| self.speeds_of(term, surface).map(|[from, to]| to - from);
        let damping = response(above)? * below - response(below)? * above;
        Ok(self.sign(damping, Told::Never) != -1)
    }
}
