//! Translates operators and built-in functions.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, Type, Value, types};

use super::emit::Emitter;
use crate::base::Span;
use crate::network::{
    Arithmetic, BitOp, Distribution, Expr, FaultKind, Maths, RESOLUTION, Range, Relation,
    integer_power,
};

impl Emitter<'_, '_> {
    fn values<const N: usize>(&mut self, operands: &[Expr; N]) -> [Value; N] {
        operands.each_ref().map(|operand| self.value(operand))
    }

    pub fn int_op(&mut self, op: Arithmetic, pair: &[Expr; 2], span: Span) -> Value {
        use Arithmetic::*;
        let [left, right] = self.values(pair);
        match op {
            _ if matches!(pair[1], Expr::Int(1..32)) => {}
            Divide | Remainder => self.require(right, FaultKind::DivisionByZero.at(span), right),
            ShiftLeft | ShiftRight => {
                self.require_within(right, Range::new(0, 31), FaultKind::BadShift.at(span));
            }
            Power => drop(self.require_within(
                right,
                Range::new(0, i64::MAX),
                FaultKind::NegativePower.at(span),
            )),
            _ => {}
        }
        let ins = self.builder.ins();
        match op {
            Add => ins.iadd(left, right),
            Subtract => ins.isub(left, right),
            Multiply => ins.imul(left, right),
            // Operands fit in 32 bits, so the one 64-bit division that traps cannot occur.
            Divide => ins.sdiv(left, right),
            Remainder => ins.srem(left, right),
            Min => ins.smin(left, right),
            Max => ins.smax(left, right),
            ShiftRight => ins.sshr(left, right),
            BitAnd => ins.band(left, right),
            BitOr => ins.bor(left, right),
            BitXor => ins.bxor(left, right),
            ShiftLeft => {
                let wide = ins.ishl(left, right);
                let low_half = self.builder.ins().ireduce(types::I32, wide);
                self.builder.ins().sextend(types::I64, low_half)
            }
            Power => self.call_host(integer_power as *const (), &[left, right], types::I64),
        }
    }

    pub fn real_op(&mut self, op: Arithmetic, pair: &[Expr; 2], span: Span) -> Value {
        use Arithmetic::*;
        let [left, right] = self.values(pair);
        match op {
            Add => self.builder.ins().fadd(left, right),
            Subtract => self.builder.ins().fsub(left, right),
            Multiply => self.builder.ins().fmul(left, right),
            Divide => {
                let (zero, nothing) = (self.builder.ins().f64const(0.0), self.int(0));
                let is_divisor = self.builder.ins().fcmp(FloatCC::NotEqual, right, zero);
                self.require(is_divisor, FaultKind::DivisionByZero.at(span), nothing);
                self.builder.ins().fdiv(left, right)
            }
            Min | Max => {
                // Both are written with `<`, since Cranelift turns that form into one instruction.
                let (low, high) = if op == Min { (left, right) } else { (right, left) };
                let takes_left = self.builder.ins().fcmp(FloatCC::LessThan, low, high);
                self.builder.ins().select(takes_left, left, right)
            }
            Power => {
                self.call_host(Maths::POW.apply as *const (), &[left, right, right], types::F64)
            }
            Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor => {
                unreachable!("only integers have {op:?}")
            }
        }
    }

    pub fn bits(&mut self, op: BitOp, operand: &Expr) -> Value {
        let value = self.value(operand);
        match op {
            BitOp::OfReal => self.cast(value, types::I64),
            BitOp::TrailingZeros => self.builder.ins().ctz(value),
        }
    }

    /// Emits a condition, as the one-byte value that a branch takes.
    pub fn test(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Compare(relation, pair) => {
                let [left, right] = self.values(pair);
                self.compare(*relation, left, right)
            }
            Expr::CompareClocks(relation, operands, _) => self.compare_clocks(*relation, operands),
            Expr::Not(operand) => {
                let value = self.value(operand);
                self.builder.ins().icmp_imm_s(IntCC::Equal, value, 0)
            }
            _ => {
                let value = self.value(expr);
                self.builder.ins().icmp_imm_s(IntCC::NotEqual, value, 0)
            }
        }
    }

    fn compare(&mut self, relation: Relation, left: Value, right: Value) -> Value {
        let (of_ints, of_reals) = match relation {
            Relation::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Relation::AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Relation::Equal => (IntCC::Equal, FloatCC::Equal),
            Relation::Unequal => (IntCC::NotEqual, FloatCC::NotEqual),
            Relation::AtLeast => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            Relation::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        };
        if self.type_of(left) == types::F64 {
            self.builder.ins().fcmp(of_reals, left, right)
        } else {
            self.builder.ins().icmp(of_ints, left, right)
        }
    }

    /// The same steps as [`slack`](crate::network::slack), so that both round alike.
    fn compare_clocks(&mut self, relation: Relation, operands: &[Expr; 3]) -> Value {
        let [left, right, drift] = self.values(operands);
        let b = &mut self.builder;
        let difference = b.ins().fsub(left, right);
        let [distance, left_size, right_size] =
            [difference, left, right].map(|value| b.ins().fabs(value));
        let left_is_less = b.ins().fcmp(FloatCC::LessThan, left_size, right_size);
        let size = b.ins().select(left_is_less, left_size, right_size);
        let (scale, resolution) = (b.ins().fadd(size, drift), b.ins().f64const(RESOLUTION));
        let slack = b.ins().fmul(scale, resolution);
        let is_equal = b.ins().fcmp(FloatCC::LessThanOrEqual, distance, slack);
        let left = b.ins().select(is_equal, right, left);
        self.compare(relation, left, right)
    }

    pub fn maths(&mut self, function: &Maths, operands: &[Expr]) -> Value {
        let arguments = self.three_reals(operands);
        match function.name {
            "fabs" => self.builder.ins().fabs(arguments[0]),
            "sqrt" => self.builder.ins().sqrt(arguments[0]),
            "fma" => self.builder.ins().fma(arguments[0], arguments[1], arguments[2]),
            "(quotient)" => self.builder.ins().fdiv(arguments[0], arguments[1]),
            _ => self.call_host(function.apply as *const (), &arguments, types::F64),
        }
    }

    pub fn random(&mut self, distribution: &Distribution, operands: &[Expr]) -> Value {
        let [a, b, c] = self.three_reals(operands);
        self.call_host(distribution.sample as *const (), &[self.rng, a, b, c], types::F64)
    }

    fn three_reals(&mut self, operands: &[Expr]) -> [Value; 3] {
        [0, 1, 2].map(|position| self.value(operands.get(position).unwrap_or(&Expr::Real(0.0))))
    }

    /// Calls an `extern "C"` function of this program that takes exactly these arguments.
    fn call_host(&mut self, function: *const (), arguments: &[Value], result: Type) -> Value {
        let signature =
            self.unit.signature(arguments.iter().map(|argument| self.type_of(*argument)), result);
        let signature = self.builder.import_signature(signature);
        let callee = self.int(function.expose_provenance() as i64);
        let call = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)[0]
    }
}
