//! Code that picks one of the enabled moves in a single pass, by reservoir sampling.

use crate::network::notation::{Slot, block};
use crate::network::{
    Access, Arithmetic, Distribution, Expr, FoldKind, LocationId, Program, Select, header,
};

pub fn uniform_below(max: Expr) -> Expr {
    Expr::Random(Distribution::UNIFORM, vec![max])
}

/// Code that draws an integer uniformly from 0 to below `count`, which is a real.
pub fn any_below(count: Expr) -> Expr {
    Expr::ToInt(Box::new(uniform_below(count)))
}

/// Gives the `select` variables the values of a selection, as [`Select::bind`] does.
pub fn bind(select: &Select, selection: &Expr) -> Expr {
    let mut stride = 1;
    block(select.variables.iter().map(|(_, cell, range)| {
        let count = range.count() as i64;
        let position = match select.variables.len() {
            1 => selection.clone(),
            _ => selection
                .clone()
                .int_op(Arithmetic::Divide, stride)
                .int_op(Arithmetic::Remainder, count),
        };
        stride *= count;
        Slot::scratch(*cell, Access::Int).set(position.plus(range.low))
    }))
}

/// The number of the selection that the `select` variables hold: the inverse of [`bind`].
pub fn bound_selection(select: &Select) -> Expr {
    select.variables.iter().rev().fold(0.into(), |number: Expr, (_, cell, range)| {
        let digit = Slot::scratch(*cell, Access::Int).get().plus(-range.low);
        number.int_op(Arithmetic::Multiply, range.count() as i64).plus(digit)
    })
}

/// Evaluates `body` for each selection. It is given the selection's number.
pub fn each_selection(
    select: &Select,
    kind: FoldKind,
    program: &mut Program,
    body: impl FnOnce(Expr) -> Expr,
) -> Expr {
    if select.variables.is_empty() {
        return body(0.into());
    }
    let counter = program.local(Access::Int);
    counter.fold(kind, select.count(), bind(select, &counter.get()).yielding(body(counter.get())))
}

/// The cells of one random choice. The code offers it each candidate in turn, and it keeps one.
#[derive(Clone, Copy)]
pub struct Choice {
    /// The number that the caller gave the chosen edge, or [`Choice::NONE`].
    pub chosen: Slot,
    pub selection: Slot,
    /// The weight of all that has been offered.
    pub total: Slot,
    /// The total weight when the latest pick was made.
    total_at_pick: Slot,
    /// A uniform number, or -1 until one is needed. The pick stands until the total passes
    /// `total_at_pick` divided by this, so most offers take no random number.
    uniform: Slot,
}

impl Choice {
    pub const NONE: i64 = -1;

    /// A choice that is made and used within one function.
    pub fn local(program: &mut Program) -> Self {
        Self {
            chosen: program.local(Access::Int),
            selection: program.local(Access::Int),
            total: program.local(Access::Real),
            total_at_pick: program.local(Access::Real),
            uniform: program.local(Access::Real),
        }
    }

    /// A choice that outlasts the function that makes it.
    pub fn kept(program: &mut Program) -> Self {
        Self {
            chosen: program.slot(Access::Int),
            selection: program.slot(Access::Int),
            total: program.local(Access::Real),
            total_at_pick: program.local(Access::Real),
            uniform: program.local(Access::Real),
        }
    }

    /// Code that starts the choice, with nothing offered yet.
    pub fn open(self) -> Expr {
        block([
            self.chosen.set(Self::NONE),
            self.total.set(0.0),
            self.total_at_pick.set(0.0),
            self.uniform.set(-1.0),
        ])
    }

    pub fn is_made(self) -> Expr {
        self.chosen.get().above(Self::NONE)
    }

    /// Offers each selection of an edge that passes `test`, with a weight of 1.
    pub fn offer(self, number: i64, select: &Select, test: Expr, program: &mut Program) -> Expr {
        if test == Expr::TRUE && select.count() > 1 {
            let count = Expr::Real(select.count().into());
            return self.weigh(number, select, any_below(count.clone()), count);
        }
        each_selection(select, FoldKind::Each, program, |selection| {
            test.then([self.weigh(number, select, selection, 1.0.into())])
        })
    }

    /// Code that makes the offers of the edges from one location, and records it if more than one of
    /// them has a move.
    pub fn noting_rivals(
        self,
        offers: Vec<Expr>,
        location: LocationId,
        program: &mut Program,
    ) -> Expr {
        if offers.len() < 2 {
            return block(offers);
        }
        let [start, before] = [(); 2].map(|()| program.local(Access::Real));
        let note =
            Slot::scratch(header::UNIFORM_CHOICE, Access::Int).set(i64::from(location.0) + 1);
        let is_rival =
            Expr::all([self.total.get().above(before.get()), before.get().above(start.get())]);
        let watched = |(position, offer)| match position {
            0 => block([start.set(self.total.get()), offer]),
            _ => {
                block([before.set(self.total.get()), offer, is_rival.clone().then([note.clone()])])
            }
        };
        block(offers.into_iter().enumerate().map(watched))
    }

    /// Offers each selection of an edge with the weight that it has.
    pub fn offer_weighted(
        self,
        number: i64,
        select: &Select,
        weight: Expr,
        program: &mut Program,
    ) -> Expr {
        let kept = program.local(Access::Real);
        each_selection(select, FoldKind::Each, program, |selection| {
            kept.set(weight).above(0.0).then([self.weigh(number, select, selection, kept.get())])
        })
    }

    /// The first offer needs no random number, and most choices have only one.
    fn weigh(self, number: i64, select: &Select, selection: Expr, weight: Expr) -> Expr {
        let remember = (!select.variables.is_empty()).then(|| self.selection.set(selection));
        let take = block(
            [
                self.chosen.set(number),
                self.total_at_pick.set(self.total.get()),
                self.uniform.set(-1.0),
            ]
            .into_iter()
            .chain(remember),
        );
        let draw =
            self.uniform.get().below(0.0).then([self.uniform.set(uniform_below(1.0.into()))]);
        let is_taken = draw.yielding(
            (self.total.update(|total| total + weight.clone()) * self.uniform.get())
                .above(self.total_at_pick.get()),
        );
        self.is_made().choose(is_taken.then([take.clone()]), block([self.total.set(weight), take]))
    }
}
