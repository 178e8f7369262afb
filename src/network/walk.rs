//! Traversals of an expression, and the simple analyses that need only a traversal.

use super::{Access, Arithmetic, Assign, Expr, Fold, FoldKind, Index, Owner, Place, Program};

impl Index {
    /// Whether it is a variable whose type has no value outside the array.
    fn is_in_range(&self, program: &Program) -> bool {
        let Expr::Load(place, _) = &self.value else { return false };
        let Owner::State(variable) = place.owner else { return false };
        program.variables[variable].ty.range().is_some_and(|own| self.range.covers(own))
    }
}

impl Expr {
    /// Calls `visit` on each direct operand.
    pub fn each_operand<'e>(&'e self, mut visit: impl FnMut(&'e Self)) {
        match self {
            Self::Int(_) | Self::Real(_) | Self::Previous | Self::Deadlock => {}
            Self::Load(place, _) | Self::Address(place) => place.operands().for_each(visit),
            Self::Assign(assign) => assign.target.operands().chain([&assign.value]).for_each(visit),
            Self::Copy(places, _) => places.iter().flat_map(Place::operands).for_each(visit),
            Self::IntOp(_, pair, _) | Self::RealOp(_, pair, _) | Self::Compare(_, pair) => {
                pair.iter().for_each(visit)
            }
            Self::CompareClocks(_, triple, _) | Self::If(triple) => triple.iter().for_each(visit),
            Self::Not(operand)
            | Self::Bits(_, operand)
            | Self::ToReal(operand)
            | Self::ToInt(operand)
            | Self::Check(operand, _)
            | Self::Loop(operand, _)
            | Self::Return(operand) => visit(operand),
            Self::All(operands)
            | Self::Any(operands)
            | Self::Maths(_, operands)
            | Self::Random(_, operands)
            | Self::Call(_, operands, _)
            | Self::Sequence(operands) => operands.iter().for_each(visit),
            Self::Switch(value, arms) => {
                std::iter::once(&**value).chain(arms.iter().map(|(_, arm)| arm)).for_each(visit)
            }
            Self::Fold(fold) => visit(&fold.body),
        }
    }

    pub fn operands(&self) -> Vec<&Self> {
        let mut found = Vec::new();
        self.each_operand(|operand| found.push(operand));
        found
    }

    /// Calls `visit` on this node and all below it, but not on the functions they call.
    pub fn walk<'e>(&'e self, visit: &mut impl FnMut(&'e Self)) {
        visit(self);
        self.each_operand(|operand| operand.walk(visit));
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }

    /// Whether this node or one below it is of some kind.
    pub fn has(&self, is_it: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |node| found |= is_it(node));
        found
    }

    /// Whether it yields a real, and not an integer.
    pub fn is_real(&self, program: &Program) -> bool {
        match self {
            Self::Real(_)
            | Self::RealOp(..)
            | Self::ToReal(_)
            | Self::Maths(..)
            | Self::Random(..) => true,
            Self::Load(_, access) => *access != Access::Int,
            Self::Assign(assign) => assign.access != Access::Int,
            Self::Call(function, ..) => program.functions[*function].result != Access::Int,
            Self::Fold(fold) => fold.kind == FoldKind::RealSum,
            Self::Check(operand, _) => operand.is_real(program),
            Self::If(parts) => parts[1].is_real(program),
            Self::Sequence(steps) => steps.last().is_some_and(|last| last.is_real(program)),
            _ => false,
        }
    }

    /// Whether evaluating it might fault, in the functions that it calls too. This errs towards yes.
    pub fn may_fault(&self, program: &Program) -> bool {
        self.may_fault_within(program, 3)
    }

    /// Whether evaluating it might fault, assuming that every call might.
    pub fn may_fault_or_call(&self) -> bool {
        self.has(Self::faults_itself)
    }

    fn may_fault_within(&self, program: &Program, calls: u32) -> bool {
        let mut found = match self {
            Self::Sequence(steps) => {
                let end = steps
                    .iter()
                    .position(Self::always_returns)
                    .map_or(steps.len(), |last| last + 1);
                return steps[..end].iter().any(|step| step.may_fault_within(program, calls));
            }
            Self::Call(function, ..) => {
                calls == 0 || program.functions[*function].body.may_fault_within(program, calls - 1)
            }
            Self::Loop(..) => true,
            Self::Load(place, _) => !place.indices.iter().all(|index| index.is_in_range(program)),
            _ => self.faults_itself(),
        };
        self.each_operand(|operand| found = found || operand.may_fault_within(program, calls));
        found
    }

    fn faults_itself(&self) -> bool {
        match self {
            Self::Load(place, _) | Self::Address(place) => !place.indices.is_empty(),
            Self::IntOp(op, ..) | Self::RealOp(op, ..) => {
                use Arithmetic::*;
                matches!(op, Divide | Remainder | Power | ShiftLeft | ShiftRight)
            }
            Self::Assign(assign) => !assign.target.indices.is_empty(),
            Self::Check(..) | Self::Call(..) | Self::Copy(..) | Self::Fold(_) => true,
            _ => false,
        }
    }

    fn always_returns(&self) -> bool {
        match self {
            Self::Sequence(steps) => steps.iter().any(Self::always_returns),
            Self::If(parts) => parts[1..].iter().all(Self::always_returns),
            _ => matches!(self, Self::Return(_)),
        }
    }

    /// The expression without the checks around it.
    pub fn unchecked(&self) -> &Self {
        if let Self::Check(inner, _) = self { inner.unchecked() } else { self }
    }

    /// Whether it is a comparison or a connective, and so yields 0 or 1.
    pub fn is_logical(&self) -> bool {
        matches!(
            self,
            Self::Compare(..)
                | Self::CompareClocks(..)
                | Self::Not(_)
                | Self::All(_)
                | Self::Any(_)
        )
    }

    pub fn has_call(&self) -> bool {
        self.has(|node| matches!(node, Self::Call(..)))
    }

    pub fn mentions_deadlock(&self) -> bool {
        self.has(|node| matches!(node, Self::Deadlock))
    }

    /// The same node with each direct operand and each place replaced.
    pub fn map(
        &self,
        operand: &mut dyn FnMut(&Self) -> Self,
        place: &mut dyn FnMut(&Place) -> Place,
    ) -> Self {
        match self {
            Self::Int(_) | Self::Real(_) | Self::Previous | Self::Deadlock => self.clone(),
            Self::Load(from, access) => place(from).load(*access),
            Self::Address(of) => place(of).address(),
            Self::Assign(assign) => Self::Assign(Box::new(Assign {
                target: place(&assign.target),
                value: operand(&assign.value),
                ..**assign
            })),
            Self::Copy(places, cells) => Self::Copy(Box::new(places.each_ref().map(place)), *cells),
            Self::IntOp(op, pair, span) => {
                Self::IntOp(*op, Box::new(pair.each_ref().map(operand)), *span)
            }
            Self::RealOp(op, pair, span) => {
                Self::RealOp(*op, Box::new(pair.each_ref().map(operand)), *span)
            }
            Self::Compare(relation, pair) => {
                Self::Compare(*relation, Box::new(pair.each_ref().map(operand)))
            }
            Self::CompareClocks(relation, parts, span) => {
                Self::CompareClocks(*relation, Box::new(parts.each_ref().map(operand)), *span)
            }
            Self::If(parts) => Self::If(Box::new(parts.each_ref().map(operand))),
            Self::Switch(value, arms) => Self::Switch(
                Box::new(operand(value)),
                arms.iter().map(|(number, arm)| (*number, operand(arm))).collect(),
            ),
            Self::Not(inner) => Self::Not(Box::new(operand(inner))),
            Self::Bits(op, inner) => operand(inner).bits(*op),
            Self::ToReal(inner) => Self::ToReal(Box::new(operand(inner))),
            Self::ToInt(inner) => Self::ToInt(Box::new(operand(inner))),
            Self::Check(inner, check) => Self::Check(Box::new(operand(inner)), check.clone()),
            Self::Loop(body, span) => Self::Loop(Box::new(operand(body)), *span),
            Self::Return(value) => Self::Return(Box::new(operand(value))),
            Self::All(parts) => Self::All(parts.iter().map(operand).collect()),
            Self::Any(parts) => Self::Any(parts.iter().map(operand).collect()),
            Self::Sequence(steps) => Self::Sequence(steps.iter().map(operand).collect()),
            Self::Maths(function, arguments) => {
                Self::Maths(function, arguments.iter().map(operand).collect())
            }
            Self::Random(distribution, arguments) => {
                Self::Random(distribution, arguments.iter().map(operand).collect())
            }
            Self::Call(function, arguments, span) => {
                Self::Call(*function, arguments.iter().map(operand).collect(), *span)
            }
            Self::Fold(fold) => Self::Fold(Box::new(Fold { body: operand(&fold.body), ..**fold })),
        }
    }
}
