//! The checks on expressions, which make it safe to run them as machine code.

use std::collections::{HashMap, HashSet};

use crate::network::{
    Access, Address, Arithmetic, Assign, BitOp, Expr, Fold, FoldKind, Function, FunctionId, Limits,
    Owner, Place, Program, header,
};

/// Machine code reaches a cell by an offset in bytes, which has 32 bits and a sign.
const MAX_CELLS: usize = 1 << 28;

/// A rule that some code breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    #[error("the memory has no room for its header, or is too large")]
    MemorySize,
    #[error("an access may fall outside the memory")]
    OutsideMemory,
    #[error("an access may fall outside its variable")]
    OutsideVariable,
    #[error("an index has an empty range")]
    EmptyRange,
    #[error("an address is computed in a way that cannot be bounded")]
    UnboundedAddress,
    #[error("a reference parameter may be overwritten")]
    ChangedReference,
    #[error("an operand has the wrong type")]
    WrongType,
    #[error("a call has the wrong number of arguments")]
    WrongArity,
    #[error("a call is recursive, or its function does not exist")]
    BadCall,
    #[error("the cases of a switch do not ascend")]
    UnsortedSwitch,
    #[error("an operator stands where it has no meaning")]
    Misplaced,
}

type Checked<T = ()> = Result<T, Violation>;

fn require(holds: bool, violation: Violation) -> Checked {
    if holds { Ok(()) } else { Err(violation) }
}

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Int,
    Real,
}

impl Sort {
    fn of(access: Access) -> Self {
        if access == Access::Int { Self::Int } else { Self::Real }
    }
}

/// Checks routines, and every function that they can reach, in time linear in their size.
///
/// Code that passes has these properties, whatever the memory holds when it runs:
///
/// 1. Every cell that it reads or writes is within `program.initial.len()`, provided that each
///    index is tested against its range.
/// 2. A reference parameter is given an address with room for all that is reached through it. The
///    parameter is never assigned and its own address is never taken, so it can stay in a register.
/// 3. Every operand has the type that its operator takes, and every call the right arguments.
/// 4. A function calls only functions before it, so there is no recursion.
pub fn validate_routines(program: &Program, routines: &[Expr]) -> Checked {
    let mut checker = CodeChecker::new(program)?;
    routines.iter().try_for_each(|routine| checker.value(routine).map(drop))
}

/// How a local is used, in all the code that has been checked.
#[derive(Default)]
struct Local {
    sort: Option<Sort>,
    /// Whether anything but a call can set it.
    is_mutable: bool,
    is_reference: bool,
    /// How many parameters have this cell. The copies of a function share their cells.
    parameters: u32,
}

/// What the callers of a function need to know about it.
#[derive(Default)]
struct Summary {
    /// For each reference parameter, how many cells are reached from the address that it holds.
    extents: HashMap<Address, u64>,
    callees: Vec<FunctionId>,
}

/// The function or the routine that is being checked.
#[derive(Default)]
struct Frame {
    function: Option<FunctionId>,
    summary: Summary,
    /// The sort of [`Expr::Previous`], where that has a meaning.
    previous: Option<Sort>,
}

pub struct CodeChecker<'p> {
    program: &'p Program,
    /// Whether an access must also fit the variable that owns it. That is so in a network, but an
    /// engine may merge the code of several processes, or reach into a clock.
    checks_owners: bool,
    locals: HashMap<Address, Local>,
    summaries: HashMap<FunctionId, Summary>,
    frame: Frame,
}

impl<'p> CodeChecker<'p> {
    fn new(program: &'p Program) -> Checked<Self> {
        let size = program.initial.len();
        require((header::CELLS..=MAX_CELLS).contains(&size), Violation::MemorySize)?;
        let (locals, summaries, frame) = Default::default();
        Ok(Self { program, checks_owners: false, locals, summaries, frame })
    }

    /// A checker for the labels of a network. It starts by checking every function.
    pub fn for_network(program: &'p Program) -> Checked<Self> {
        let mut checker = Self { checks_owners: true, ..Self::new(program)? };
        (0..program.functions.len()).try_for_each(|id| checker.function(FunctionId::new(id)))?;
        Ok(checker)
    }

    pub fn expect(&mut self, expr: &Expr, sort: Sort) -> Checked {
        require(self.value(expr)? == sort, Violation::WrongType)
    }

    /// Checks that all operands have one sort, and passes on the sort of their operator's result.
    fn operator(&mut self, operands: &[Expr], takes: Sort, yields: Sort) -> Checked<Sort> {
        operands.iter().try_for_each(|operand| self.expect(operand, takes)).map(|()| yields)
    }

    pub fn value(&mut self, expr: &Expr) -> Checked<Sort> {
        use Sort::{Int, Real};
        match expr {
            Expr::Int(_) => Ok(Int),
            Expr::Real(_) => Ok(Real),
            Expr::Load(place, access) => self.scalar(place, *access),
            Expr::Address(place) => self.address(place, 0).map(|()| Int),
            Expr::Assign(assign) => self.assign(assign),
            Expr::Previous => self.frame.previous.ok_or(Violation::Misplaced),
            Expr::Copy(places, cells) => {
                places.iter().try_for_each(|place| self.place(place, (*cells).into())).map(|()| Int)
            }
            Expr::IntOp(_, pair, _) => self.operator(&pair[..], Int, Int),
            Expr::RealOp(op, ..) if !takes_reals(*op) => Err(Violation::WrongType),
            Expr::RealOp(_, pair, _) => self.operator(&pair[..], Real, Real),
            Expr::Compare(_, pair) => self.alike(&pair[0], &pair[1]).map(|_| Int),
            Expr::CompareClocks(_, operands, _) => self.operator(&operands[..], Real, Int),
            Expr::Not(operand)
            | Expr::Loop(operand, _)
            | Expr::Bits(BitOp::TrailingZeros, operand) => self.expect(operand, Int).map(|()| Int),
            Expr::All(operands) | Expr::Any(operands) => self.operator(operands, Int, Int),
            Expr::If(parts) => {
                self.expect(&parts[0], Int)?;
                self.alike(&parts[1], &parts[2])
            }
            Expr::Switch(value, arms) => self.switch(value, arms).map(|()| Int),
            Expr::ToReal(operand) => self.expect(operand, Int).map(|()| Real),
            Expr::ToInt(operand) | Expr::Bits(BitOp::OfReal, operand) => {
                self.expect(operand, Real).map(|()| Int)
            }
            Expr::Check(operand, check) => {
                let sort = if matches!(check.0, Limits::Int(_)) { Int } else { Real };
                self.expect(operand, sort).map(|()| sort)
            }
            Expr::Maths(function, operands) => self.built_in(function.arity, operands),
            Expr::Random(distribution, operands) => self.built_in(distribution.arity, operands),
            Expr::Call(function, arguments, _) => self.call(*function, arguments),
            Expr::Sequence(steps) => self.last_of(steps).and_then(|last| self.value(last)),
            Expr::Fold(fold) => self.fold(fold),
            Expr::Return(value) => self.result(value).map(|()| Int),
            Expr::Deadlock => Err(Violation::Misplaced),
        }
    }

    /// Checks an expression whose value is not used, so that its branches may differ in sort.
    fn statement(&mut self, expr: &Expr) -> Checked {
        match expr {
            Expr::Sequence(steps) => steps.iter().try_for_each(|step| self.statement(step)),
            Expr::If(parts) => {
                self.expect(&parts[0], Sort::Int)?;
                parts[1..].iter().try_for_each(|branch| self.statement(branch))
            }
            _ => self.value(expr).map(drop),
        }
    }

    /// Checks all steps of a sequence but the last, which it returns.
    fn last_of<'e>(&mut self, steps: &'e [Expr]) -> Checked<&'e Expr> {
        let (last, others) = steps.split_last().unwrap_or((&Expr::NOTHING, &[]));
        others.iter().try_for_each(|step| self.statement(step)).map(|()| last)
    }

    fn alike(&mut self, first: &Expr, second: &Expr) -> Checked<Sort> {
        let sort = self.value(first)?;
        self.expect(second, sort).map(|()| sort)
    }

    fn built_in(&mut self, arity: usize, operands: &[Expr]) -> Checked<Sort> {
        require(operands.len() == arity, Violation::WrongArity)?;
        self.operator(operands, Sort::Real, Sort::Real)
    }

    fn switch(&mut self, value: &Expr, arms: &[(i64, Expr)]) -> Checked {
        require(arms.is_sorted_by(|a, b| a.0 < b.0), Violation::UnsortedSwitch)?;
        self.expect(value, Sort::Int)?;
        arms.iter().try_for_each(|(_, arm)| self.statement(arm))
    }

    fn fold(&mut self, fold: &Fold) -> Checked<Sort> {
        self.local(fold.variable, Sort::Int)?;
        self.mark_mutable(fold.variable)?;
        let sort = if fold.kind == FoldKind::RealSum { Sort::Real } else { Sort::Int };
        let term = self.value(&fold.body)?;
        require(term == sort || fold.kind == FoldKind::Each, Violation::WrongType).map(|()| sort)
    }

    fn assign(&mut self, assign: &Assign) -> Checked<Sort> {
        self.frame.previous = None;
        let sort = self.scalar(&assign.target, assign.access)?;
        if assign.target.owner == Owner::Local {
            self.mark_mutable(assign.target.offset)?;
        }
        self.frame.previous = Some(sort);
        self.expect(&assign.value, sort)?;
        self.frame.previous = None;
        Ok(sort)
    }
}

/// Memory.
impl CodeChecker<'_> {
    /// Checks a place that is read or written.
    fn scalar(&mut self, place: &Place, access: Access) -> Checked<Sort> {
        self.place(place, access.cells().into())?;
        match place.owner {
            Owner::Local => self.local(place.offset, Sort::of(access)).map(drop)?,
            Owner::State(_) if self.checks_owners => {
                let declared = self.program.type_at(place).map(Access::of);
                require(declared == Some(access), Violation::WrongType)?
            }
            _ => {}
        }
        Ok(Sort::of(access))
    }

    /// Checks that there is room for `cells` cells at a place, whatever its indices are.
    pub fn place(&mut self, place: &Place, cells: u64) -> Checked {
        let end = end_of(place, cells)?;
        match &place.base {
            Some(base) => self.pointer(base, end)?,
            None => self.within_memory(end)?,
        }
        place.indices.iter().try_for_each(|index| self.expect(&index.value, Sort::Int))?;
        self.within_owner(place, end)
    }

    fn within_memory(&self, end: u64) -> Checked {
        require(end <= self.program.initial.len() as u64, Violation::OutsideMemory)
    }

    fn within_owner(&self, place: &Place, end: u64) -> Checked {
        let (Owner::State(id), true) = (place.owner, self.checks_owners) else { return Ok(()) };
        let fits = (self.program.variables.get(id.index()))
            .is_some_and(|owner| owner.address <= place.offset && end <= owner.cells().end as u64);
        require(fits, Violation::OutsideVariable)
    }

    /// Checks a place whose address is taken. Whoever gets the address of a local may change it.
    fn address(&mut self, place: &Place, cells: u64) -> Checked {
        if place.owner == Owner::Local {
            self.mark_mutable(place.offset)?;
        }
        self.place(place, cells)
    }

    /// Checks that an expression yields an address with room for `cells` cells.
    fn pointer(&mut self, expr: &Expr, cells: u64) -> Checked {
        match expr {
            Expr::Int(address @ 0..) => self.within_memory(cells.saturating_add(*address as u64)),
            Expr::Address(place) => self.address(place, cells),
            Expr::Sequence(steps) => self.last_of(steps).and_then(|last| self.pointer(last, cells)),
            Expr::Load(place, Access::Int) if self.is_parameter(place) => {
                self.reference(place.offset, cells)
            }
            _ => Err(Violation::UnboundedAddress),
        }
    }

    /// Notes that `cells` cells are reached through a parameter, for each caller to provide.
    fn reference(&mut self, parameter: Address, cells: u64) -> Checked {
        let extent = self.frame.summary.extents.entry(parameter).or_default();
        *extent = cells.max(*extent);
        let local = self.local(parameter, Sort::Int)?;
        local.is_reference = true;
        require(!local.is_mutable, Violation::ChangedReference)
    }

    /// The record of a local, which must have one sort wherever it is used.
    fn local(&mut self, cell: Address, sort: Sort) -> Checked<&mut Local> {
        self.within_memory(u64::from(cell.0) + 1)?;
        let local = self.locals.entry(cell).or_default();
        require(*local.sort.get_or_insert(sort) == sort, Violation::WrongType).map(|()| local)
    }

    fn mark_mutable(&mut self, cell: Address) -> Checked {
        let local = self.locals.entry(cell).or_default();
        local.is_mutable = true;
        require(!local.is_reference, Violation::ChangedReference)
    }
}

/// Functions.
impl<'p> CodeChecker<'p> {
    fn current(&self) -> Option<&'p Function> {
        self.frame.function.map(|id| &*self.program.functions[id])
    }

    fn is_parameter(&self, place: &Place) -> bool {
        place.owner == Owner::Local
            && place.fixed().is_some()
            && self.current().is_some_and(|function| has_parameter(function, place.offset))
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr]) -> Checked<Sort> {
        let callable = self.frame.function.map_or(self.program.functions.len(), FunctionId::index);
        require(id.index() < callable, Violation::BadCall)?;
        self.function(id)?;
        let callee = &*self.program.functions[id];
        require(arguments.len() == callee.parameters.len(), Violation::WrongArity)?;
        for (argument, (cell, access)) in arguments.iter().zip(&callee.parameters) {
            match self.summaries[&id].extents.get(cell) {
                Some(cells) => self.pointer(argument, *cells)?,
                None => self.expect(argument, Sort::of(*access))?,
            }
        }
        self.frame.summary.callees.push(id);
        // The callee may assign.
        self.frame.previous = None;
        Ok(Sort::of(callee.result))
    }

    /// Checks a function, unless that has been done.
    fn function(&mut self, id: FunctionId) -> Checked {
        if self.summaries.contains_key(&id) {
            return Ok(());
        }
        let function = &*self.program.functions[id];
        for (cell, access) in &function.parameters {
            self.local(*cell, Sort::of(*access))?.parameters += 1;
        }
        let own = Frame { function: Some(id), ..Frame::default() };
        let caller = std::mem::replace(&mut self.frame, own);
        self.result(&function.body)?;
        let Frame { summary, .. } = std::mem::replace(&mut self.frame, caller);
        let is_rebound =
            summary.extents.keys().any(|cell| self.is_bound_by(&summary.callees, *cell));
        self.summaries.insert(id, summary);
        require(!is_rebound, Violation::ChangedReference)
    }

    /// Checks what a function returns. A real result may be given as the bits of an integer, which
    /// is how a function ends once its real data has been sliced away.
    fn result(&mut self, value: &Expr) -> Checked {
        match self.current() {
            Some(function) if function.result == Access::Int => self.expect(value, Sort::Int),
            _ => self.value(value).map(drop),
        }
    }

    /// Whether one of these functions, or one that they call, has a parameter in this cell.
    fn is_bound_by(&self, callees: &[FunctionId], cell: Address) -> bool {
        if self.locals[&cell].parameters == 1 {
            return false;
        }
        let (mut waiting, mut seen) = (callees.to_vec(), HashSet::new());
        while let Some(id) = waiting.pop() {
            if seen.insert(id) {
                waiting.extend(&self.summaries[&id].callees);
            }
        }
        seen.into_iter().any(|id| has_parameter(&self.program.functions[id], cell))
    }
}

fn has_parameter(function: &Function, cell: Address) -> bool {
    function.parameters.iter().any(|(own, _)| *own == cell)
}

/// One past the last of `cells` cells at a place when every index is at its highest, counted from
/// the place's base.
fn end_of(place: &Place, cells: u64) -> Checked<u64> {
    place.indices.iter().try_fold(cells.saturating_add(place.offset.0.into()), |end, index| {
        require(index.range.low <= index.range.high, Violation::EmptyRange)?;
        let steps = index.range.high.abs_diff(index.range.low);
        Ok(end.saturating_add(steps.saturating_mul(index.stride.into())))
    })
}

fn takes_reals(op: Arithmetic) -> bool {
    use Arithmetic::*;
    matches!(op, Add | Subtract | Multiply | Divide | Power | Min | Max)
}
