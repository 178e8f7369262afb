//! What each kind of expression means to the tracer. It mirrors the reference evaluator, with
//! terms in place of reals.

use super::super::equations::{Role, TestKind};
use super::super::formula::{Kind, Term};
use super::super::subsystem::Item;
use super::{Told, Tracer};
use crate::base::Span;
use crate::network::{
    Access, Address, Arithmetic, Assign, BitOp, Cell, Expr, Fault, FaultKind, Fold, FoldKind,
    FunctionId, Limits, MAX_FUEL, Maths, Owner, Place, RESOLUTION, Relation, Site, header, int_op,
};
use crate::simulate::error::{Cause, RunError};

/// No subsystem's equations may have more operations than this.
const MAX_OPS: usize = 200_000;
/// A varying number may pass its limit by this share of the numbers that go into it. A rate such as
/// `t - 2` does so in the instant at which the guard `t >= 2` changes.
const LEEWAY: f64 = 1e-6;
/// In that reckoning, the least size of a clock.
const LEAST_SIZE: f64 = 1e-3;
/// How deeply a term is searched for a reason why it cannot be negative.
const SIGN_DEPTH: u32 = 8;

#[derive(Clone, Copy)]
pub enum Value<'t> {
    Int(i64),
    Real(Term<'t>),
    /// A copy of this cell of the memory, whose type is not known until it is read.
    CopyOf(Address),
}

impl From<bool> for Value<'_> {
    fn from(truth: bool) -> Self {
        Self::Int(truth.into())
    }
}

/// Why evaluation left an expression early.
pub enum Exit<'t> {
    Return(Value<'t>),
    Fault(Box<Fault>),
    TooLong,
    /// A derivative switches where this term is zero, as it is now.
    OnSurface(Term<'t>),
    /// A derivative switches at the surface with this position, along which the state slides.
    Sliding(usize),
}

pub type Outcome<'t, T = Value<'t>> = Result<T, Exit<'t>>;

impl Exit<'_> {
    /// The error for an item whose evaluation has failed. `clock` is that of a flow.
    pub fn error(self, item: &Item, clock: Option<Address>) -> Box<RunError> {
        match (self, clock) {
            (Self::Fault(fault), Some(clock)) => {
                RunError::new(Cause::BadDerivative(clock, fault), item.origin)
            }
            (Self::Fault(fault), None) => RunError::new(Cause::Fault(fault), item.origin),
            _ => RunError::limit("a function of continuous values is too long to be followed"),
        }
    }
}

pub fn fault<'t, T>(site: Site, value: impl Into<Cell>) -> Outcome<'t, T> {
    Err(Exit::Fault(Box::new(Fault { site, value: value.into() })))
}

impl<'t> Tracer<'t> {
    /// Starts on a new expression.
    pub(super) fn evaluate<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.locals.clear();
        self.fuel = MAX_FUEL;
        work(self)
    }

    fn value(&mut self, expr: &Expr) -> Outcome<'t> {
        Ok(match expr {
            Expr::Int(value) => Value::Int(*value),
            Expr::Real(value) => Value::Real(self.tape.constant(*value)),
            Expr::Load(place, access) => {
                self.address(place).map(|address| self.load(place.owner, address, *access))?
            }
            Expr::Address(place) => Value::Int(self.address(place)?.0.into()),
            Expr::Assign(assign) => self.assign(assign)?,
            Expr::Previous => self.previous,
            Expr::Copy(places, cells) => self.copy(places, *cells)?,
            Expr::IntOp(op, pair, span) => {
                let (left, right) = (self.int(&pair[0])?, self.int(&pair[1])?);
                Value::Int(int_op(*op, left, right, *span).map_err(Exit::Fault)?)
            }
            Expr::RealOp(op, pair, span) => Value::Real(self.real_op(*op, pair, *span)?),
            Expr::Compare(relation, pair) => match self.value(&pair[0])? {
                Value::Int(left) => relation.holds(left, self.int(&pair[1])?).into(),
                left => self.compare(*relation, self.term_of(left), &pair[1], None)?,
            },
            Expr::CompareClocks(relation, parts, _) => {
                let left = self.real(&parts[0])?;
                self.compare(*relation, left, &parts[1], Some(&parts[2]))?
            }
            Expr::Not(operand) => (!self.truth(operand)?).into(),
            Expr::All(operands) => (!self.finds(operands, false)?).into(),
            Expr::Any(operands) => self.finds(operands, true)?.into(),
            Expr::If(parts) => {
                self.truth(&parts[0]).and_then(|yes| self.value(&parts[if yes { 1 } else { 2 }]))?
            }
            Expr::Switch(value, arms) => {
                let value = self.int(value)?;
                if let Some((_, arm)) = arms.iter().find(|(number, _)| *number == value) {
                    self.value(arm)?;
                }
                Value::Int(0)
            }
            Expr::Bits(op, operand) => Value::Int(match (op, self.int(operand)?) {
                (BitOp::OfReal, bits) => bits,
                (BitOp::TrailingZeros, bits) => bits.trailing_zeros().into(),
            }),
            Expr::ToReal(operand) => Value::Real(self.tape.constant(self.int(operand)? as f64)),
            Expr::ToInt(operand) => {
                let whole = self.maths(Maths::TRUNC, std::slice::from_ref(operand))?;
                Value::Int(self.settle(whole) as i64)
            }
            Expr::Check(operand, check) => self.check(operand, check.0, check.1)?,
            Expr::Maths(function, operands) => Value::Real(self.maths(function, operands)?),
            Expr::Call(function, arguments, span) => self.call(*function, arguments, *span)?,
            Expr::Sequence(steps) => {
                steps.iter().try_fold(Value::Int(0), |_, step| self.value(step))?
            }
            Expr::Loop(body, span) => {
                while self.truth(body)? {
                    self.use_fuel(*span)?;
                }
                Value::Int(0)
            }
            Expr::Fold(fold) => self.fold(fold)?,
            Expr::Return(value) => return Err(Exit::Return(self.value(value)?)),
            Expr::Random(..) | Expr::Deadlock => {
                unreachable!("what is followed through time has no side effect")
            }
        })
    }

    /// A cell that is read as the other type keeps its bits, as it does in the evaluator.
    fn term_of(&self, value: Value<'t>) -> Term<'t> {
        match value {
            Value::Real(term) => term,
            Value::Int(bits) => self.tape.constant(Cell::from(bits).real()),
            Value::CopyOf(_) => unreachable!("a copy is resolved when it is loaded"),
        }
    }

    pub(super) fn real(&mut self, expr: &Expr) -> Outcome<'t, Term<'t>> {
        self.value(expr).map(|value| self.term_of(value))
    }

    fn int(&mut self, expr: &Expr) -> Outcome<'t, i64> {
        Ok(match self.value(expr)? {
            Value::Int(value) => value,
            other => Cell::from(self.settle(self.term_of(other))).int(),
        })
    }

    pub(super) fn truth(&mut self, expr: &Expr) -> Outcome<'t, bool> {
        Ok(self.int(expr)? != 0)
    }

    fn finds(&mut self, operands: &[Expr], wanted: bool) -> Outcome<'t, bool> {
        for operand in operands {
            if self.truth(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn address(&mut self, place: &Place) -> Outcome<'t, Address> {
        let mut address = place.offset;
        if let Some(base) = &place.base {
            address = address.plus(self.int(base)? as u32);
        }
        for index in &place.indices {
            let value = self.int(&index.value)?;
            if !index.range.contains(value) {
                return fault(FaultKind::BadIndex(index.range).at(index.span), value);
            }
            address = address.plus((value - index.range.low) as u32 * index.stride);
        }
        Ok(address)
    }

    fn load(&mut self, owner: Owner, address: Address, access: Access) -> Value<'t> {
        let address = match self.locals.get(&address) {
            Some(Value::CopyOf(original)) => *original,
            Some(value) => return *value,
            None => address,
        };
        let cell = self.situation.memory[address];
        match (access, owner) {
            (Access::Int, Owner::Constant) => Value::Int(cell.int()),
            (Access::Real, Owner::Constant) => Value::Real(self.tape.constant(cell.real())),
            (Access::Int, _) => Value::Int(self.key(address)),
            (Access::Real, _) if address != header::NOW => Value::Real(self.parameter(address)),
            _ => Value::Real(self.clock(address)),
        }
    }

    fn assign(&mut self, assign: &Assign) -> Outcome<'t> {
        let address = self.address(&assign.target)?;
        // Reading a local that has no value yet would make the mode depend on a leftover.
        let previous = match self.locals.contains_key(&address) {
            true => self.load(assign.target.owner, address, assign.access),
            false => Value::Int(0),
        };
        self.previous = previous;
        let value = self.value(&assign.value)?;
        self.locals.insert(address, value);
        Ok(if assign.yields_previous { previous } else { value })
    }

    fn copy(&mut self, [to, from]: &[Place; 2], cells: u32) -> Outcome<'t> {
        let (to, from) = (self.address(to)?, self.address(from)?);
        for offset in 0..cells {
            let original = from.plus(offset);
            let value = self.locals.get(&original).copied().unwrap_or(Value::CopyOf(original));
            self.locals.insert(to.plus(offset), value);
        }
        Ok(Value::Int(0))
    }

    fn real_op(&mut self, op: Arithmetic, pair: &[Expr; 2], span: Span) -> Outcome<'t, Term<'t>> {
        if op == Arithmetic::Power {
            return self.maths(Maths::POW, pair);
        }
        let left = self.real(&pair[0])?;
        if op == Arithmetic::Divide
            && let Some(sign) = self.sign_as_quotient(left, &pair[1])?
        {
            return Ok(sign);
        }
        let right = self.real(&pair[1])?;
        let kind = match op {
            Arithmetic::Add => Kind::Add,
            Arithmetic::Subtract => Kind::Subtract,
            Arithmetic::Multiply => Kind::Multiply,
            // As with a power above -1, the instant at the pole adds nothing to the integral.
            Arithmetic::Divide
                if right.is(0.0)
                    && matches!(&pair[1], Expr::Maths(root, _) if *root == Maths::SQRT) =>
            {
                return Ok(right);
            }
            Arithmetic::Divide if right.value() == 0.0 => {
                return fault(FaultKind::DivisionByZero.at(span), 0);
            }
            Arithmetic::Divide => {
                return Ok(self.flattened(left.binary(Kind::Divide, right), right));
            }
            Arithmetic::Min => return Ok(self.extreme(Kind::Min, left, right)),
            _ => return Ok(self.extreme(Kind::Max, left, right)),
        };
        Ok(left.binary(kind, right))
    }

    /// A comparison that an observer reads has the slack that the discrete engines give it. One in
    /// a derivative is a surface at which that switches.
    fn compare(
        &mut self,
        relation: Relation,
        left: Term<'t>,
        right: &Expr,
        scale: Option<&Expr>,
    ) -> Outcome<'t> {
        let right = self.real(right)?;
        let difference = left - right;
        let sign = match scale {
            Some(scale) if self.owner.is_some() || !difference.varies() => {
                let scale_now = match site_of(scale) {
                    // Integrated clocks have no drift, and so need not bring in the time.
                    Told::At(site)
                        if difference.varies()
                            && self.roles_in(difference).all(|role| role != Role::Linear) =>
                    {
                        self.parameter(site)
                    }
                    _ => self.real(scale)?,
                };
                let slack = (left.abs().min(right.abs()) + scale_now) * RESOLUTION;
                self.test(TestKind::Switch, difference, slack, site_of(scale))
            }
            _ => self.switch(difference)?,
        };
        let is_unordered = difference.value().is_nan();
        Ok(match is_unordered {
            true => relation.holds(self.settle(left), self.settle(right)).into(),
            false => relation.holds(sign, 0).into(),
        })
    }

    /// Whether a real is finite is not tested here: the integrator sees it when one is not.
    fn check(&mut self, operand: &Expr, limits: Limits, site: Site) -> Outcome<'t> {
        let value = self.value(operand)?;
        let (Value::Real(term), Limits::Real(low, high)) = (value, limits) else {
            let Value::Int(number) = value else { return Ok(value) };
            return if limits.admit(number.into()) { Ok(value) } else { fault(site, number) };
        };
        let mut holds =
            Limits::Real(low.min(f64::MIN), high.max(f64::MAX)).admit(term.value().into());
        for (limit, margin) in [(low, term - low), (high, -(term - high))] {
            if holds && limit.abs() < f64::MAX && !self.is_never_negative(margin, SIGN_DEPTH) {
                let leeway = margin.magnitude(LEAST_SIZE) * LEEWAY;
                holds = self.test(TestKind::Limit, margin, leeway, Told::Never) == 1;
            }
        }
        if holds { Ok(value) } else { fault(site, term.value()) }
    }

    /// Whether the form of a term shows that it stays at or above zero, which spares a watch on it.
    fn is_never_negative(&mut self, term: Term<'t>, depth: u32) -> bool {
        let [a, b, _] = term.operands();
        match term.kind() {
            _ if !term.varies() => matches!(self.sign(term, Told::Never), 0 | 1),
            Kind::Exp | Kind::Sqrt => true,
            Kind::Multiply if a.node == b.node => true,
            _ if depth == 0 => false,
            Kind::Like => self.is_never_negative(b, depth - 1),
            Kind::Add | Kind::Multiply | Kind::Divide => {
                self.is_never_negative(a, depth - 1) && self.is_never_negative(b, depth - 1)
            }
            _ => false,
        }
    }

    fn call(&mut self, function: FunctionId, arguments: &[Expr], span: Span) -> Outcome<'t> {
        let function = &self.program.functions[function];
        if function.effects.calls_library {
            return fault(FaultKind::ImportedInFlow.at(span), 0);
        }
        let values: Vec<_> =
            arguments.iter().map(|argument| self.value(argument)).collect::<Result<_, _>>()?;
        self.locals.extend(function.parameters.iter().map(|(cell, _)| *cell).zip(values));
        self.use_fuel(span)?;
        match self.value(&function.body) {
            Err(Exit::Return(value)) => Ok(value),
            other => other,
        }
    }

    fn fold(&mut self, fold: &Fold) -> Outcome<'t> {
        let (mut int_sum, mut real_sum) = (0i64, self.tape.constant(0.0));
        for value in fold.range.values() {
            self.use_fuel(fold.span)?;
            self.locals.insert(fold.variable, Value::Int(value));
            match fold.kind {
                FoldKind::All if !self.truth(&fold.body)? => return Ok(false.into()),
                FoldKind::Any if self.truth(&fold.body)? => return Ok(true.into()),
                FoldKind::IntSum => int_sum = int_sum.wrapping_add(self.int(&fold.body)?),
                FoldKind::RealSum => real_sum = real_sum.binary(Kind::Add, self.real(&fold.body)?),
                FoldKind::Each => drop(self.value(&fold.body)?),
                FoldKind::All | FoldKind::Any => {}
            }
        }
        Ok(match fold.kind {
            FoldKind::All => true.into(),
            FoldKind::RealSum => Value::Real(real_sum),
            _ => Value::Int(int_sum),
        })
    }

    fn use_fuel(&mut self, span: Span) -> Outcome<'t, ()> {
        self.fuel -= 1;
        match () {
            () if self.fuel < 0 => fault(FaultKind::Endless.at(span), 0),
            () if self.tape.size() > MAX_OPS => Err(Exit::TooLong),
            () => Ok(()),
        }
    }
}

/// The cell that `instrument` has added to the scale of a comparison.
fn site_of(scale: &Expr) -> Told {
    match scale {
        Expr::RealOp(Arithmetic::Add, terms, _) => match &terms[1] {
            Expr::Load(site, Access::Real) => Told::At(site.offset),
            _ => Told::Jump,
        },
        _ => Told::Jump,
    }
}
