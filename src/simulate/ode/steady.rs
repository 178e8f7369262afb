//! Takes the parts that time does not change out of the code that is traced.
//!
//! One compiled routine evaluates them after each event, and the tracer reads only their results.
//! So a guard such as `wanted(id) && T <= 15` has two modes, and not one for each state of all that
//! `wanted` reads.

use crate::network::notation::{Slot, block};
use crate::network::{Access, Expr, LocationId, Network, Owner, Program};

pub struct SteadyParts {
    /// Whether the routine got to its end. It evaluates parts that a guard might not reach, so a
    /// fault in it is no error, and the tracer then goes through the parts itself.
    are_known: Slot,
    /// The location whose code is in hand; `None` stands for the query.
    location: Option<LocationId>,
    assignments: Vec<(Option<LocationId>, Expr)>,
}

impl SteadyParts {
    pub fn new(program: &mut Program) -> Self {
        Self { are_known: program.slot(Access::Int), location: None, assignments: Vec::new() }
    }

    pub fn enter(&mut self, location: Option<LocationId>) {
        self.location = location;
    }

    /// The expression with its greatest steady parts read from cells.
    pub fn hoist(&mut self, expr: &Expr, program: &mut Program) -> Expr {
        let is_plain = match expr {
            Expr::Load(place, _) => place.fixed().is_some(),
            _ => expr.constant().is_some(),
        };
        match expr {
            _ if is_plain => expr.clone(),
            // A sequence may bind variables, and the tracer finds a comparison's site by its form.
            Expr::Address(_) | Expr::Sequence(_) | Expr::CompareClocks(..) => expr.clone(),
            _ if !expr.reads_clock(program) && !reads_selection(expr) => {
                let cell =
                    program.slot(if expr.is_real(program) { Access::Real } else { Access::Int });
                self.assignments.push((self.location, cell.set(expr.clone())));
                self.are_known.get().choose(cell.get(), expr.clone())
            }
            Expr::Fold(_) => expr.clone(),
            _ => expr.map(&mut |operand| self.hoist(operand, program), &mut Clone::clone),
        }
    }

    /// The routine, unless it has nothing to do.
    pub fn code(mut self, network: &Network) -> Option<Expr> {
        self.assignments.sort_by_key(|(location, _)| *location);
        let of = |wanted: Option<LocationId>| {
            let first = self.assignments.partition_point(|(location, _)| *location < wanted);
            let own =
                self.assignments[first..].iter().take_while(|(location, _)| *location == wanted);
            block(own.map(|(_, assignment)| assignment.clone()))
        };
        let steps = [
            self.are_known.set(0),
            network.by_location(|id| of(Some(id))),
            of(None),
            self.are_known.set(1),
        ];
        (!self.assignments.is_empty()).then(|| block(steps))
    }
}

fn reads_selection(expr: &Expr) -> bool {
    expr.has(|node| matches!(node, Expr::Load(place, _) if place.owner == Owner::Scratch))
}
