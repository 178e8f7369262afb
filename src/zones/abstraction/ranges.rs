//! Interval analysis: the values that an integer expression can take. It serves for clock bounds
//! that are not constants.

use std::collections::HashMap;

use crate::network::{
    Access, Address, Expr, Limits, Network, Owner, Place, Program, Range, VariableId, result_range,
};

/// After this many rounds a variable that still grows is given its whole type.
const ROUNDS: usize = 6;

/// A range for every variable, which holds in all reachable states.
pub struct ValueRanges<'a> {
    program: &'a Program,
    /// One range for all the integers in a variable.
    variables: Vec<Option<Range>>,
    /// The range of each `select` variable, by its cell.
    selected: HashMap<Address, Range>,
}

fn hull(ranges: impl IntoIterator<Item = Range>) -> Option<Range> {
    ranges.into_iter().reduce(Range::hull)
}

impl<'a> ValueRanges<'a> {
    /// Finds the ranges as a fixed point over all assignments. By its type alone, a plain `int`
    /// that is only ever given small values would count as 32767.
    pub fn new(network: &Network, program: &'a Program) -> Self {
        let selected = network
            .edges
            .iter()
            .flat_map(|edge| &edge.select.variables)
            .map(|(_, cell, range)| (*cell, *range))
            .collect();
        let mut ranges = Self { program, variables: Vec::new(), selected };
        ranges.variables = program
            .variables
            .iter()
            .map(|variable| {
                let integers =
                    variable.ty.scalars().into_iter().filter(|(_, ty)| ty.range().is_some());
                hull(
                    integers
                        .map(|(offset, _)| program.initial[variable.address.plus(offset)].int())
                        .map(|value| Range::new(value, value)),
                )
            })
            .collect();

        for round in 0.. {
            let before = ranges.variables.clone();
            network
                .statements()
                .for_each(|expr| expr.walk(&mut |node| ranges.widen(node, round >= ROUNDS)));
            if before == ranges.variables {
                break;
            }
        }
        ranges
    }

    fn declared(&self, variable: VariableId) -> Option<Range> {
        hull(
            self.program.variables[variable]
                .ty
                .scalars()
                .into_iter()
                .filter_map(|(_, ty)| ty.range()),
        )
    }

    /// Widens the ranges by what `node` writes. With `to_declared`, a range that grows becomes that
    /// of its type.
    fn widen(&mut self, node: &Expr, to_declared: bool) {
        let (place, value) = match node {
            Expr::Assign(assign) if assign.access == Access::Int => {
                (&assign.target, Some(self.of(&assign.value)))
            }
            Expr::Copy(places, _) => (&places[0], None),
            Expr::Call(function, arguments, _) => {
                let writes = &self.program.functions[*function].effects.writes;
                let referred = arguments.iter().filter_map(|argument| match argument {
                    Expr::Address(place)
                        if writes.iter().any(|region| region.variable().is_none()) =>
                    {
                        place.scalar_region()?.variable()
                    }
                    _ => None,
                });
                for variable in referred.collect::<Vec<_>>() {
                    self.variables[variable] = self.declared(variable);
                }
                return;
            }
            _ => return,
        };
        let Owner::State(variable) = place.owner else { return };
        let known = self.variables[variable];
        if value.zip(known).is_none_or(|(value, known)| !known.covers(value)) {
            self.variables[variable] = value.filter(|_| !to_declared).map_or_else(
                || self.declared(variable),
                |value| hull(known.into_iter().chain([value])),
            );
        }
    }

    pub fn of(&self, expr: &Expr) -> Range {
        let range = match expr {
            Expr::Int(value) => Range::new(*value, *value),
            Expr::Load(place, _) => self.at(place).unwrap_or(Range::INT32),
            Expr::IntOp(op, pair, _) => result_range(*op, self.of(&pair[0]), self.of(&pair[1])),
            Expr::Compare(..) | Expr::Not(_) | Expr::All(_) | Expr::Any(_) => Range::BOOL,
            Expr::If(parts) => self.of(&parts[1]).hull(self.of(&parts[2])),
            Expr::Check(operand, check) => match check.0 {
                Limits::Int(limits) => clamp(self.of(operand), limits),
                Limits::Real(..) => Range::INT32,
            },
            Expr::Call(function, ..) => {
                let mut returned = Vec::new();
                self.program.functions[*function].body.walk(&mut |node| match node {
                    // Nested calls are not followed, which keeps the analysis linear.
                    Expr::Return(value) if !value.has_call() => returned.push(self.of(value)),
                    Expr::Return(value) => returned.push(
                        if let Expr::Check(_, check) = &**value
                            && let Limits::Int(limits) = check.0
                        {
                            limits
                        } else {
                            Range::INT32
                        },
                    ),
                    _ => {}
                });
                hull(returned).unwrap_or(Range::INT32)
            }
            _ => Range::INT32,
        };
        clamp(range, Range::INT32)
    }

    fn at(&self, place: &Place) -> Option<Range> {
        match place.owner {
            Owner::State(variable) => self.variables[variable],
            Owner::Constant => hull(
                addresses(place)
                    .map(|address| self.program.initial[address].int())
                    .map(|value| Range::new(value, value)),
            ),
            _ => self.selected.get(&place.fixed()?).copied(),
        }
    }
}

fn clamp(range: Range, limits: Range) -> Range {
    Range::new(range.low.clamp(limits.low, limits.high), range.high.clamp(limits.low, limits.high))
}

/// Every address that a place without a computed base can stand for.
pub fn addresses(place: &Place) -> impl Iterator<Item = Address> + use<> {
    let mut found = vec![place.offset];
    for index in &place.indices {
        found = found
            .iter()
            .flat_map(|start| {
                (0..index.range.count() as u32).map(|position| start.plus(position * index.stride))
            })
            .collect();
    }
    found.into_iter()
}
