//! The reference evaluator: the plain statement of what each [`Expr`] means.

use std::sync::Arc;

use super::{
    Access, Address, Arithmetic, Assign, BitOp, CELLS_PER_FUEL, Cell, Distribution, Expr, Fault,
    FaultKind, Fold, FoldKind, Function, FunctionId, MAX_FUEL, Maths, Place, Relation, Rng, Site,
    clock, header, slack,
};
use crate::base::Span;

/// A value tagged with its type, since a comparison needs to know that.
#[derive(Clone, Copy)]
enum Value {
    Int(i64),
    Real(f64),
}

impl Value {
    fn of(cell: Cell, access: Access) -> Self {
        match access {
            Access::Int => Self::Int(cell.int()),
            Access::Real | Access::Clock => Self::Real(cell.real()),
        }
    }

    fn cell(self) -> Cell {
        match self {
            Self::Int(value) => value.into(),
            Self::Real(value) => value.into(),
        }
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Int(truth.into())
    }
}

/// Why evaluation left an expression early.
enum Exit {
    Return(Value),
    Fault(Box<Fault>),
}

type Outcome<T = Value> = Result<T, Exit>;

fn fault<T>(site: Site, value: impl Into<Cell>) -> Outcome<T> {
    Err(Exit::Fault(Box::new(Fault { site, value: value.into() })))
}

/// Gives the value of a random function, from its arguments, the memory and the random stream.
pub type Draw<'d> =
    &'d mut dyn FnMut(&'static Distribution, [f64; 3], &mut [Cell], &mut Rng) -> f64;

pub fn evaluate(
    expr: &Expr,
    functions: &[Arc<Function>],
    memory: &mut [Cell],
    rng: &mut Rng,
) -> Result<Cell, Box<Fault>> {
    let draw: Draw = &mut |distribution, [a, b, c], _, rng| (distribution.sample)(rng, a, b, c);
    evaluate_with_draws(expr, functions, memory, rng, draw)
}

/// The same, with the random functions left to `draw`, as importance sampling needs.
pub fn evaluate_with_draws(
    expr: &Expr,
    functions: &[Arc<Function>],
    memory: &mut [Cell],
    rng: &mut Rng,
    draw: Draw,
) -> Result<Cell, Box<Fault>> {
    memory[header::FUEL] = MAX_FUEL.into();
    let mut evaluator = Evaluator { functions, memory, rng, draw, previous: Value::Int(0) };
    match evaluator.value(expr) {
        Ok(value) | Err(Exit::Return(value)) => Ok(value.cell()),
        Err(Exit::Fault(fault)) => Err(fault),
    }
}

struct Evaluator<'a> {
    functions: &'a [Arc<Function>],
    memory: &'a mut [Cell],
    rng: &'a mut Rng,
    draw: Draw<'a>,
    previous: Value,
}

impl Evaluator<'_> {
    fn value(&mut self, expr: &Expr) -> Outcome {
        Ok(match expr {
            Expr::Int(value) => Value::Int(*value),
            Expr::Real(value) => Value::Real(*value),
            Expr::Load(place, access) => {
                self.address(place).map(|address| self.load(address, *access))?
            }
            Expr::Address(place) => Value::Int(self.address(place)?.0.into()),
            Expr::Assign(assign) => self.assign(assign)?,
            Expr::Deadlock => unreachable!("`deadlock` is never evaluated"),
            Expr::Previous => self.previous,
            Expr::Copy(places, cells) => self.copy(places, *cells)?,
            Expr::IntOp(op, pair, span) => {
                let (left, right) = (self.int(&pair[0])?, self.int(&pair[1])?);
                Value::Int(int_op(*op, left, right, *span).map_err(Exit::Fault)?)
            }
            Expr::RealOp(op, pair, span) => {
                Value::Real(real_op(*op, self.real(&pair[0])?, self.real(&pair[1])?, *span)?)
            }
            Expr::Compare(relation, pair) => {
                match (self.value(&pair[0])?, self.value(&pair[1])?.cell()) {
                    (Value::Int(left), right) => relation.holds(left, right.int()).into(),
                    (Value::Real(left), right) => relation.holds(left, right.real()).into(),
                }
            }
            Expr::CompareClocks(relation, operands, _) => {
                self.compare_clocks(*relation, &operands[..])?
            }
            Expr::Not(operand) => (!self.truth(operand)?).into(),
            Expr::All(operands) => (!self.finds(operands, false)?).into(),
            Expr::Any(operands) => self.finds(operands, true)?.into(),
            Expr::If(parts) => {
                self.truth(&parts[0]).and_then(|yes| self.value(&parts[if yes { 1 } else { 2 }]))?
            }
            Expr::Switch(value, arms) => self.switch(value, arms)?,
            Expr::Bits(op, operand) => Value::Int(match (op, self.int(operand)?) {
                (BitOp::OfReal, bits) => bits,
                (BitOp::TrailingZeros, bits) => bits.trailing_zeros().into(),
            }),
            Expr::ToReal(operand) => Value::Real(self.int(operand)? as f64),
            Expr::ToInt(operand) => Value::Int(self.real(operand)? as i64),
            Expr::Check(operand, check) => match self.value(operand)? {
                value if check.0.admit(value.cell()) => value,
                value => return fault(check.1, value.cell()),
            },
            Expr::Maths(function, operands) => {
                self.reals(operands).map(|[x, y, z]| Value::Real((function.apply)(x, y, z)))?
            }
            Expr::Random(distribution, operands) => {
                let arguments = self.reals(operands)?;
                Value::Real((self.draw)(distribution, arguments, self.memory, self.rng))
            }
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
        })
    }

    fn int(&mut self, expr: &Expr) -> Outcome<i64> {
        Ok(self.value(expr)?.cell().int())
    }

    fn real(&mut self, expr: &Expr) -> Outcome<f64> {
        Ok(self.value(expr)?.cell().real())
    }

    fn truth(&mut self, expr: &Expr) -> Outcome<bool> {
        Ok(self.int(expr)? != 0)
    }

    fn reals(&mut self, operands: &[Expr]) -> Outcome<[f64; 3]> {
        let mut values = [0.0; 3];
        for (value, operand) in values.iter_mut().zip(operands) {
            *value = self.real(operand)?;
        }
        Ok(values)
    }

    /// Whether some operand has the `wanted` truth value. It stops at the first that does.
    fn finds(&mut self, operands: &[Expr], wanted: bool) -> Outcome<bool> {
        for operand in operands {
            if self.truth(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn switch(&mut self, value: &Expr, arms: &[(i64, Expr)]) -> Outcome {
        let value = self.int(value)?;
        if let Ok(position) = arms.binary_search_by_key(&value, |(number, _)| *number) {
            self.value(&arms[position].1)?;
        }
        Ok(Value::Int(0))
    }

    fn address(&mut self, place: &Place) -> Outcome<Address> {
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

    fn load(&self, address: Address, access: Access) -> Value {
        match access {
            Access::Clock => Value::Real(clock::read(self.memory, address)),
            _ => Value::of(self.memory[address], access),
        }
    }

    fn assign(&mut self, assign: &Assign) -> Outcome {
        let address = self.address(&assign.target)?;
        let previous = self.load(address, assign.access);
        self.previous = previous;
        let value = self.value(&assign.value)?;
        match assign.access {
            Access::Clock => clock::write(self.memory, address, value.cell().real()),
            _ => self.memory[address] = value.cell(),
        }
        Ok(if assign.yields_previous { previous } else { value })
    }

    fn copy(&mut self, [to, from]: &[Place; 2], cells: u32) -> Outcome {
        let (to, from) = (self.address(to)?, self.address(from)?);
        self.memory[header::FUEL] =
            (self.memory[header::FUEL].int() - i64::from(cells / CELLS_PER_FUEL)).into();
        self.memory.copy_within(from.index()..from.plus(cells).index(), to.index());
        Ok(Value::Int(0))
    }

    fn compare_clocks(&mut self, relation: Relation, operands: &[Expr]) -> Outcome {
        let [left, right, drift] = self.reals(operands)?;
        let is_equal = (left - right).abs() <= slack(left, right, drift);
        Ok(relation.holds(if is_equal { right } else { left }, right).into())
    }

    fn call(&mut self, function: FunctionId, arguments: &[Expr], span: Span) -> Outcome {
        let function = &self.functions[function];
        self.pass(&function.parameters, arguments)?;
        self.use_fuel(span)?;
        match self.value(&function.body) {
            Err(Exit::Return(value)) => Ok(value),
            other => other,
        }
    }

    /// Stores no argument until all are evaluated: one of them may call the same function.
    fn pass(&mut self, parameters: &[(Address, Access)], arguments: &[Expr]) -> Outcome<()> {
        if let ([(cell, _), parameters @ ..], [argument, arguments @ ..]) = (parameters, arguments)
        {
            let value = self.value(argument)?;
            self.pass(parameters, arguments)?;
            self.memory[*cell] = value.cell();
        }
        Ok(())
    }

    fn fold(&mut self, fold: &Fold) -> Outcome {
        let (mut int_sum, mut real_sum) = (0i64, 0.0);
        for value in fold.range.values() {
            self.use_fuel(fold.span)?;
            self.memory[fold.variable] = value.into();
            let term = self.value(&fold.body)?.cell();
            match fold.kind {
                FoldKind::All if !term.is_true() => return Ok(false.into()),
                FoldKind::Any if term.is_true() => return Ok(true.into()),
                FoldKind::IntSum => int_sum = int_sum.wrapping_add(term.int()),
                FoldKind::RealSum => real_sum += term.real(),
                _ => {}
            }
        }
        Ok(match fold.kind {
            FoldKind::All => true.into(),
            FoldKind::RealSum => Value::Real(real_sum),
            _ => Value::Int(int_sum),
        })
    }

    fn use_fuel(&mut self, span: Span) -> Outcome<()> {
        let fuel = self.memory[header::FUEL].int();
        self.memory[header::FUEL] = (fuel - 1).into();
        if fuel <= 0 { fault(FaultKind::Endless.at(span), 0) } else { Ok(()) }
    }
}

pub fn int_op(op: Arithmetic, left: i64, right: i64, span: Span) -> Result<i64, Box<Fault>> {
    use Arithmetic::*;
    let fault = |site, value: i64| Err(Box::new(Fault { site, value: value.into() }));
    Ok(match op {
        Divide | Remainder if right == 0 => return fault(FaultKind::DivisionByZero.at(span), 0),
        ShiftLeft | ShiftRight if !(0..32).contains(&right) => {
            return fault(FaultKind::BadShift.at(span), right);
        }
        Power if right < 0 => return fault(FaultKind::NegativePower.at(span), right),
        Add => left.wrapping_add(right),
        Subtract => left.wrapping_sub(right),
        Multiply => left.wrapping_mul(right),
        Divide => left.wrapping_div(right),
        Remainder => left.wrapping_rem(right),
        Power => integer_power(left, right),
        Min => left.min(right),
        Max => left.max(right),
        ShiftLeft => ((left << right) as i32).into(),
        ShiftRight => left >> right,
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
    })
}

/// Saturates, so that the overflow check which follows sees a result that is too large.
pub extern "C" fn integer_power(base: i64, exponent: i64) -> i64 {
    base.saturating_pow(exponent as u32)
}

fn real_op(op: Arithmetic, left: f64, right: f64, span: Span) -> Outcome<f64> {
    use Arithmetic::*;
    Ok(match op {
        Divide if right == 0.0 => return fault(FaultKind::DivisionByZero.at(span), 0),
        Add => left + right,
        Subtract => left - right,
        Multiply => left * right,
        Divide => left / right,
        Min if left < right => left,
        Max if left > right => left,
        Min | Max => right,
        Power => (Maths::POW.apply)(left, right, 0.0),
        Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor => {
            unreachable!("only integers have {op:?}")
        }
    })
}
