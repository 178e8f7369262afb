//! Which values the exhaustive checker cannot know: reals that change, random numbers, clocks
//! that zones cannot hold, and every integer computed from one of those.

use std::collections::HashSet;

use super::zone::Bound;
use crate::network::{
    Access, Address, Effects, Expr, FoldKind, Function, FunctionId, Network, Owner, Place, Program,
    Type, VariableId, clock,
};

/// Something that holds values. The analysis does not tell the parts of one apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Holder {
    State(VariableId),
    Local(Address),
    Scratch,
    Referent(Option<FunctionId>, u32),
    Result(FunctionId),
}

pub struct Unknowns<'a> {
    program: &'a Program,
    /// For each kind of access, the holders whose values are not known.
    lost: HashSet<(Holder, Access)>,
    selected: HashSet<Address>,
    /// For each function, whether anything in it is unknown.
    guessing: Vec<bool>,
}

/// The function that an expression stands in, if any.
pub type Within = Option<FunctionId>;

const ACCESSES: [Access; 3] = [Access::Int, Access::Real, Access::Clock];

impl<'a> Unknowns<'a> {
    pub fn new(network: &Network, program: &'a Program) -> Self {
        let selected = network
            .edges
            .iter()
            .flat_map(|edge| &edge.select.variables)
            .map(|(_, cell, _)| *cell)
            .collect();
        let mut unknowns = Self {
            program,
            lost: HashSet::from([(Holder::Scratch, Access::Real)]),
            selected,
            guessing: Vec::new(),
        };
        unknowns.seed(network);
        let mut exprs: Vec<(Within, &Expr)> =
            network.expressions().map(|expr| (None, expr)).collect();
        exprs.extend(
            program
                .functions
                .iter()
                .enumerate()
                .map(|(id, function)| (Some(FunctionId::new(id)), &function.body)),
        );
        let mut count = usize::MAX;
        while std::mem::replace(&mut count, unknowns.lost.len()) != unknowns.lost.len() {
            for (within, expr) in &exprs {
                expr.walk(&mut |node| unknowns.spread(node, *within));
            }
        }
        for (id, function) in program.functions.iter().enumerate() {
            let found =
                function.body.has(|node| unknowns.is_guess(node, Some(FunctionId::new(id))));
            unknowns.guessing.push(found);
        }
        unknowns
    }

    fn seed(&mut self, network: &Network) {
        let program = self.program;
        let written = |exprs: &mut dyn Iterator<Item = &Expr>| {
            Effects::of(program, exprs).writes.into_iter().filter_map(|region| region.variable())
        };
        self.lost.extend(
            written(&mut network.edges.iter().map(|edge| &edge.update))
                .map(|variable| (Holder::State(variable), Access::Real)),
        );
        self.lost.extend(
            written(&mut [&network.start].into_iter())
                .flat_map(|variable| ACCESSES.map(|access| (Holder::State(variable), access))),
        );
        for flow in network
            .locations
            .iter()
            .flat_map(|location| &location.flows)
            .filter(|flow| flow.rate != Expr::Real(1.0))
        {
            self.lose(&flow.clock, Access::Clock, None);
        }
        for (_, address, ty) in program.scalars() {
            let is_whole = || is_clock_constant(program.initial[address.plus(clock::VALUE)].real());
            if matches!(ty, Type::Clock { .. }) && !is_whole() {
                self.lost.insert((Holder::State(program.variable_at(address)), Access::Clock));
            }
        }
    }

    fn holder(&self, place: &Place, within: Within) -> Option<Holder> {
        match place.owner {
            Owner::State(variable) => Some(Holder::State(variable)),
            Owner::Local => Some(Holder::Local(place.offset)),
            Owner::Reference(position) => Some(Holder::Referent(within, position)),
            Owner::Scratch if !self.selected.contains(&place.offset) => Some(Holder::Scratch),
            Owner::Scratch | Owner::Constant => None,
        }
    }

    fn lose(&mut self, place: &Place, access: Access, within: Within) {
        self.lost.extend(self.holder(place, within).map(|holder| (holder, access)));
    }

    pub fn is_lost(&self, place: &Place, access: Access, within: Within) -> bool {
        self.holder(place, within).is_some_and(|holder| self.lost.contains(&(holder, access)))
    }

    pub fn is_variable_lost(&self, variable: VariableId, access: Access) -> bool {
        self.lost.contains(&(Holder::State(variable), access))
    }

    pub fn is_result_lost(&self, function: FunctionId) -> bool {
        self.lost.contains(&(Holder::Result(function), Access::Int))
    }

    pub fn is_local_lost(&self, cell: Address, access: Access) -> bool {
        self.lost.contains(&(Holder::Local(cell), access))
    }

    fn spread(&mut self, node: &Expr, within: Within) {
        match node {
            Expr::Assign(assign) => {
                let is_fit = assign.access != Access::Clock || is_whole(&assign.value);
                if !is_fit || self.is_unknown(&assign.value, within) {
                    self.lose(&assign.target, assign.access, within);
                }
            }
            Expr::Copy(places, _) => {
                for access in ACCESSES {
                    if self.is_lost(&places[1], access, within) {
                        self.lose(&places[0], access, within);
                    }
                }
            }
            Expr::Return(value) if self.is_unknown(value, within) => {
                self.lost.extend(within.map(|function| (Holder::Result(function), Access::Int)))
            }
            Expr::Call(function, arguments, _) => self.pass(*function, arguments, within),
            _ => {}
        }
    }

    fn pass(&mut self, function: FunctionId, arguments: &[Expr], within: Within) {
        for (position, (argument, &(cell, access))) in
            (0..).zip(arguments.iter().zip(&self.program.functions[function].parameters))
        {
            let Expr::Address(place) = argument else {
                if self.is_unknown(argument, within) {
                    self.lost.insert((Holder::Local(cell), access));
                }
                continue;
            };
            let referent = Holder::Referent(Some(function), position);
            for access in ACCESSES {
                if self.is_lost(place, access, within) || self.lost.contains(&(referent, access)) {
                    self.lost.insert((referent, access));
                    self.lose(place, access, within);
                }
            }
        }
    }

    /// A comparison is never unknown: where its operands are, it goes both ways. Nor is an index.
    pub fn is_unknown(&self, expr: &Expr, within: Within) -> bool {
        let any =
            |operands: &[Expr]| operands.iter().any(|operand| self.is_unknown(operand, within));
        match expr {
            Expr::Random(..) | Expr::Load(_, Access::Clock) => true,
            Expr::Load(place, access) => self.is_lost(place, *access, within),
            Expr::Assign(assign) => {
                self.is_lost(&assign.target, assign.access, within)
                    || (assign.access == Access::Clock && assign.yields_previous)
            }
            Expr::Call(function, ..) => self.is_result_lost(*function),
            Expr::IntOp(_, operands, _) | Expr::RealOp(_, operands, _) => any(&operands[..]),
            Expr::Maths(_, operands) => any(operands),
            Expr::If(parts) => any(&parts[1..]),
            Expr::ToReal(operand) | Expr::ToInt(operand) | Expr::Check(operand, _) => {
                self.is_unknown(operand, within)
            }
            Expr::Sequence(steps) => steps.last().is_some_and(|last| self.is_unknown(last, within)),
            Expr::Fold(fold) => {
                matches!(fold.kind, FoldKind::IntSum | FoldKind::RealSum)
                    && self.is_unknown(&fold.body, within)
            }
            _ => false,
        }
    }

    /// Whether evaluating it may have to guess. This errs towards yes.
    pub fn needs_oracle(&self, expr: &Expr) -> bool {
        expr.has(|node| self.is_guess(node, None))
    }

    fn is_guess(&self, node: &Expr, within: Within) -> bool {
        self.is_unknown(node, within)
            || matches!(node, Expr::Call(function, ..) if self.guessing[*function])
    }

    pub fn function(&self, function: FunctionId) -> &'a Function {
        &self.program.functions[function]
    }

    /// In words, the first thing that keeps an expression from being evaluated.
    pub fn reason(&self, expr: &Expr) -> String {
        let effects = Effects::of(self.program, [expr]);
        let mut variables = effects.reads.iter().filter_map(|region| region.variable());
        let culprit = variables.find_map(|id| {
            let variable = &self.program.variables[id];
            let has =
                |wanted: fn(&Type) -> bool| variable.ty.scalars().iter().any(|(_, ty)| wanted(ty));
            let what = match () {
                () if variable.has_flow && self.is_variable_lost(id, Access::Clock) => {
                    "a clock with a derivative of its own"
                }
                () if has(|ty| matches!(ty, Type::Clock { .. }))
                    && self.is_variable_lost(id, Access::Clock) =>
                {
                    "a clock that is set to other than whole numbers"
                }
                () if has(|ty| *ty == Type::Real) && self.is_variable_lost(id, Access::Real) => {
                    "a double"
                }
                () if self.is_variable_lost(id, Access::Int) => {
                    "which is computed from real or random values"
                }
                () => return None,
            };
            Some(format!("reads `{}`, {what}", variable.name))
        });
        culprit.unwrap_or_else(|| {
            if effects.is_random {
                "draws a random number"
            } else {
                "uses clocks or reals in a way that zones cannot express"
            }
            .to_owned()
        })
    }
}

pub fn is_clock_constant(value: f64) -> bool {
    value.fract() == 0.0 && (0.0..=Bound::MAX_CONSTANT.into()).contains(&value)
}

fn is_whole(value: &Expr) -> bool {
    match value {
        Expr::Real(value) => is_clock_constant(*value),
        Expr::Check(operand, _) => is_whole(operand),
        _ => matches!(value, Expr::ToReal(_)),
    }
}
