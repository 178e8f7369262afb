//! Two surfaces that meet, where the switch of each bears on the speed across the other.
//!
//! A block that rests on another, which rests on the floor, is held by both frictions at once. The
//! flow is then the bilinear mixture of the four flows around the corner that keeps to both surfaces.

use super::super::equations::TestKind;
use super::super::formula::{Kind, Term};
use super::sliding::TANGENT;
use super::surface::{Stance, Surface};
use super::{Told, Tracer};
use crate::simulate::error::RunResult;

/// The speed of a level, as the factors of 1, of each surface's share and of the product of the shares.
type Bilinear<'t> = [Term<'t>; 4];

impl<'t> Tracer<'t> {
    /// The level of a surface on the sides of this one, to which the mixture of those does not keep.
    pub(super) fn inner_surface_left(&mut self, surface: usize) -> RunResult<Option<Term<'t>>> {
        let Surface { stance: Stance::Sliding(sides, _), is_outer: true, ref inner, .. } =
            self.surfaces[surface]
        else {
            return Ok(None);
        };
        let met = sides.iter().flat_map(|side| &inner[(side + 1) as usize]);
        for level in met.map(|it| it.level).collect::<Vec<_>>() {
            let parts = self.parts_of_speed(&level.gradient())?;
            let gross = self.tape.sum(parts.iter().map(|part| part.abs()));
            let net = self.tape.sum(parts);
            if self.test(TestKind::Sign, net, self.noise(net) + gross * TANGENT, Told::Never) != 0 {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    /// Puts two surfaces in place of the latest one, if they hold the state and meet no third.
    pub(super) fn slide_along_both(
        &mut self,
        first: usize,
        levels: [Term<'t>; 2],
    ) -> RunResult<()> {
        let (nested, settled) = (self.surfaces.split_off(first), self.settled);
        for level in levels {
            self.surfaces.push(Surface::new(level, &self.surfaces));
        }
        let speeds = [self.around_corner(levels[0], first)?, self.around_corner(levels[1], first)?];
        match (self.settled == settled).then(|| self.shares(speeds)).flatten() {
            Some(shares) => {
                for (surface, share) in self.surfaces[first..].iter_mut().zip(shares) {
                    surface.stance = Stance::Sliding([-1, 1], share);
                }
            }
            None => drop(self.surfaces.splice(first.., nested)),
        }
        Ok(())
    }

    /// The speed of a level near the corner of the surface at this position and the next.
    fn around_corner(&mut self, level: Term<'t>, first: usize) -> RunResult<Bilinear<'t>> {
        let mut on = |side| self.on_side(first, side, |tracer| tracer.speeds_of(level, first + 1));
        let ([neither, second], [first, both]) = (on(-1)?, on(1)?);
        Ok([neither, first - neither, second - neither, (both - second) - (first - neither)])
    }

    /// The shares at which both speeds are zero, if they are possible and drive the state back.
    fn shares(&mut self, [a, b]: [Bilinear<'t>; 2]) -> Option<[Term<'t>; 2]> {
        let minor = |i: usize, j: usize| a[i] * b[j] - b[i] * a[j];
        let (square, linear, constant) = (minor(1, 3), minor(0, 3) + minor(1, 2), minor(0, 2));
        let discriminant = self.positive(linear * linear - square * constant * 4.0)?;
        // Of the two roots, this is the one at which the Jacobian of the speeds is no saddle's.
        let first = constant * -2.0 / self.positive(linear + discriminant.unary(Kind::Sqrt))?;
        let second = (b[0] + b[1] * first) / self.positive(-(b[2] + b[3] * first))?;
        self.positive(-(a[1] + a[3] * second))?;
        let margins = [first, second, -first + 1.0, -second + 1.0];
        let is_possible = |margin| matches!(self.sign(margin, Told::Never), 0 | 1);
        margins.into_iter().all(is_possible).then_some([first, second])
    }

    fn positive(&mut self, term: Term<'t>) -> Option<Term<'t>> {
        (self.sign(term, Told::Never) == 1).then_some(term)
    }
}
