//! Finds the data that the checker does not track: reals that change, random numbers, clocks that
//! zones cannot hold, and every integer that is computed from one of those.

use std::collections::HashSet;

use crate::network::{
    Access, Address, Effects, Expr, FoldKind, Function, FunctionId, Network, Owner, Place, Program,
    Type, VariableId, clock,
};
use crate::zones::dbm::Bound;

/// Something that holds values. The analysis does not tell the elements or the fields of one apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Storage {
    State(VariableId),
    Local(Address),
    Scratch,
    /// Whatever is passed to a function's reference parameter at this position.
    Referent(Option<FunctionId>, u32),
    Result(FunctionId),
}

/// The result of a taint analysis over all the code of a network.
pub struct UntrackedData<'a> {
    program: &'a Program,
    /// The storage whose values are not tracked, for each kind of access.
    untracked: HashSet<(Storage, Access)>,
    /// The cells of `select` variables, which are always tracked.
    selected: HashSet<Address>,
    /// For each function, whether anything in it is untracked.
    has_choices: Vec<bool>,
}

/// The function that an expression stands in, if any.
pub type EnclosingFunction = Option<FunctionId>;

const ACCESSES: [Access; 3] = [Access::Int, Access::Real, Access::Clock];

impl<'a> UntrackedData<'a> {
    pub fn new(network: &Network, program: &'a Program) -> Self {
        let selected = network
            .edges
            .iter()
            .flat_map(|edge| &edge.select.variables)
            .map(|(_, cell, _)| *cell)
            .collect();
        let mut untracked = Self {
            program,
            untracked: HashSet::from([(Storage::Scratch, Access::Real)]),
            selected,
            has_choices: Vec::new(),
        };
        untracked.mark_sources(network);
        let mut exprs: Vec<(EnclosingFunction, &Expr)> =
            network.expressions().map(|expr| (None, expr)).collect();
        exprs.extend(
            program
                .functions
                .iter()
                .enumerate()
                .map(|(id, function)| (Some(FunctionId::new(id)), &function.body)),
        );
        let mut count = usize::MAX;
        while std::mem::replace(&mut count, untracked.untracked.len()) != untracked.untracked.len()
        {
            for (within, expr) in &exprs {
                expr.walk(&mut |node| untracked.propagate(node, *within));
            }
        }
        for (id, function) in program.functions.iter().enumerate() {
            let found =
                function.body.has(|node| untracked.is_choice(node, Some(FunctionId::new(id))));
            untracked.has_choices.push(found);
        }
        untracked
    }

    /// Marks the sources: reals that edges write, all that is written at the start of a run, and
    /// clocks with a rate of their own or an initial value that zones cannot hold.
    fn mark_sources(&mut self, network: &Network) {
        let program = self.program;
        let written = |exprs: &mut dyn Iterator<Item = &Expr>| {
            Effects::of(program, exprs).writes.into_iter().filter_map(|region| region.variable())
        };
        self.untracked.extend(
            written(&mut network.edges.iter().map(|edge| &edge.update))
                .map(|variable| (Storage::State(variable), Access::Real)),
        );
        self.untracked.extend(
            written(&mut [&network.start].into_iter())
                .flat_map(|variable| ACCESSES.map(|access| (Storage::State(variable), access))),
        );
        for flow in network
            .locations
            .iter()
            .flat_map(|location| &location.flows)
            .filter(|flow| flow.rate != Expr::Real(1.0))
        {
            self.mark(&flow.clock, Access::Clock, None);
        }
        for (_, address, ty) in program.scalars() {
            let is_whole = || is_clock_constant(program.initial[address.plus(clock::VALUE)].real());
            if matches!(ty, Type::Clock { .. }) && !is_whole() {
                self.untracked
                    .insert((Storage::State(program.variable_at(address)), Access::Clock));
            }
        }
    }

    fn storage(&self, place: &Place, within: EnclosingFunction) -> Option<Storage> {
        match place.owner {
            Owner::State(variable) => Some(Storage::State(variable)),
            Owner::Local => Some(Storage::Local(place.offset)),
            Owner::Reference(position) => Some(Storage::Referent(within, position)),
            Owner::Scratch if !self.selected.contains(&place.offset) => Some(Storage::Scratch),
            Owner::Scratch | Owner::Constant => None,
        }
    }

    fn mark(&mut self, place: &Place, access: Access, within: EnclosingFunction) {
        self.untracked.extend(self.storage(place, within).map(|storage| (storage, access)));
    }

    pub fn is_untracked(&self, place: &Place, access: Access, within: EnclosingFunction) -> bool {
        self.storage(place, within)
            .is_some_and(|storage| self.untracked.contains(&(storage, access)))
    }

    pub fn is_variable_untracked(&self, variable: VariableId, access: Access) -> bool {
        self.untracked.contains(&(Storage::State(variable), access))
    }

    pub fn is_result_untracked(&self, function: FunctionId) -> bool {
        self.untracked.contains(&(Storage::Result(function), Access::Int))
    }

    pub fn is_local_untracked(&self, cell: Address, access: Access) -> bool {
        self.untracked.contains(&(Storage::Local(cell), access))
    }

    /// Marks whatever `node` writes an untracked value to.
    fn propagate(&mut self, node: &Expr, within: EnclosingFunction) {
        match node {
            Expr::Assign(assign) => {
                let is_representable = assign.access != Access::Clock || is_whole(&assign.value);
                if !is_representable || self.is_unknown(&assign.value, within) {
                    self.mark(&assign.target, assign.access, within);
                }
            }
            Expr::Copy(places, _) => {
                for access in ACCESSES {
                    if self.is_untracked(&places[1], access, within) {
                        self.mark(&places[0], access, within);
                    }
                }
            }
            Expr::Return(value) if self.is_unknown(value, within) => self
                .untracked
                .extend(within.map(|function| (Storage::Result(function), Access::Int))),
            Expr::Call(function, arguments, _) => {
                self.propagate_arguments(*function, arguments, within)
            }
            _ => {}
        }
    }

    /// Propagates through the arguments of a call. A reference propagates in both directions.
    fn propagate_arguments(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
        within: EnclosingFunction,
    ) {
        for (position, (argument, &(cell, access))) in
            (0..).zip(arguments.iter().zip(&self.program.functions[function].parameters))
        {
            let Expr::Address(place) = argument else {
                if self.is_unknown(argument, within) {
                    self.untracked.insert((Storage::Local(cell), access));
                }
                continue;
            };
            let referent = Storage::Referent(Some(function), position);
            for access in ACCESSES {
                if self.is_untracked(place, access, within)
                    || self.untracked.contains(&(referent, access))
                {
                    self.untracked.insert((referent, access));
                    self.mark(place, access, within);
                }
            }
        }
    }

    /// Whether the value of an expression is unknown. That of a comparison never is, because a
    /// comparison of unknown operands becomes a nondeterministic choice. The same goes for an
    /// index.
    pub fn is_unknown(&self, expr: &Expr, within: EnclosingFunction) -> bool {
        let any =
            |operands: &[Expr]| operands.iter().any(|operand| self.is_unknown(operand, within));
        match expr {
            Expr::Random(..) | Expr::Load(_, Access::Clock) => true,
            Expr::Load(place, access) => self.is_untracked(place, *access, within),
            Expr::Assign(assign) => {
                self.is_untracked(&assign.target, assign.access, within)
                    || (assign.access == Access::Clock && assign.yields_previous)
            }
            Expr::Call(function, ..) => self.is_result_untracked(*function),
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

    /// Whether evaluating the expression may make a nondeterministic choice. This errs towards yes.
    pub fn may_choose(&self, expr: &Expr) -> bool {
        expr.has(|node| self.is_choice(node, None))
    }

    fn is_choice(&self, node: &Expr, within: EnclosingFunction) -> bool {
        self.is_unknown(node, within)
            || matches!(node, Expr::Call(function, ..) if self.has_choices[*function])
    }

    pub fn function(&self, function: FunctionId) -> &'a Function {
        &self.program.functions[function]
    }

    /// Says in words the first thing that keeps an expression from being evaluated.
    pub fn reason(&self, expr: &Expr) -> String {
        let effects = Effects::of(self.program, [expr]);
        let mut variables = effects.reads.iter().filter_map(|region| region.variable());
        let culprit = variables.find_map(|id| {
            let variable = &self.program.variables[id];
            let has =
                |wanted: fn(&Type) -> bool| variable.ty.scalars().iter().any(|(_, ty)| wanted(ty));
            let what = match () {
                () if variable.has_flow && self.is_variable_untracked(id, Access::Clock) => {
                    "a clock with a derivative of its own"
                }
                () if has(|ty| matches!(ty, Type::Clock { .. }))
                    && self.is_variable_untracked(id, Access::Clock) =>
                {
                    "a clock that is set to other than whole numbers"
                }
                () if has(|ty| *ty == Type::Real)
                    && self.is_variable_untracked(id, Access::Real) =>
                {
                    "a double"
                }
                () if self.is_variable_untracked(id, Access::Int) => {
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

/// Whether a zone can hold a clock with this value.
pub fn is_clock_constant(value: f64) -> bool {
    value.fract() == 0.0 && (0.0..=Bound::MAX_CONSTANT.into()).contains(&value)
}

fn is_whole(value: &Expr) -> bool {
    match value {
        Expr::Real(value) => is_clock_constant(*value),
        Expr::Check(operand, _) => is_whole(operand),
        Expr::Assign(chained) => {
            chained.access == Access::Clock && !chained.yields_previous && is_whole(&chained.value)
        }
        _ => matches!(value, Expr::ToReal(_)),
    }
}
