//! The numbers of a fault tree: probabilities, rates and frequencies, as expressions of the mission
//! time and of random deviates.
//!
//! [`Expressions`] holds them all in one list in which operands come first, so one pass evaluates
//! them. A parameter is one entry however often it is used, so all its users see the same sample.
//! `operation` says what each entry computes, with the help of `lifetime` and `deviate`.

mod deviate;
mod lifetime;
mod operation;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Index;

use hashbrown::HashMap;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::base::{Diagnostic, Span};
pub use deviate::Deviate;
pub use lifetime::{Argument, Lifetime};
pub use operation::Operation;

/// The position of an expression in [`Expressions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExpressionId(usize);

#[derive(Clone, Debug)]
pub struct Expression {
    pub operation: Operation,
    pub operands: Vec<ExpressionId>,
    span: Span,
    /// The value at the mission time, with each deviate at its mean. It is not a number if an
    /// operation that it needs is undefined.
    pub value: f64,
    pub depends_on_time: bool,
    pub is_random: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Expressions {
    pub mission_time: f64,
    list: Vec<Expression>,
    ids: HashMap<(Operation, Vec<ExpressionId>), ExpressionId>,
}

/// The value of every expression at one time, or in one sample.
#[derive(Clone, Debug)]
pub struct Values(Vec<f64>);

impl Index<ExpressionId> for Expressions {
    type Output = Expression;

    fn index(&self, id: ExpressionId) -> &Expression {
        &self.list[id.0]
    }
}

impl Index<ExpressionId> for Values {
    type Output = f64;

    fn index(&self, id: ExpressionId) -> &f64 {
        &self.0[id.0]
    }
}

impl Expressions {
    pub fn new(mission_time: f64) -> Self {
        Self { mission_time, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn number(&mut self, number: f64, span: Span) -> ExpressionId {
        self.add(Operation::Number(number.to_bits()), Vec::new(), span)
    }

    /// Finds or adds an expression.
    pub fn add(
        &mut self,
        operation: Operation,
        operands: Vec<ExpressionId>,
        span: Span,
    ) -> ExpressionId {
        let key = (operation, operands);
        if let Some(known) = self.ids.get(&key) {
            return *known;
        }
        let id = ExpressionId(self.list.len());
        self.list.push(self.expression(operation, key.1.clone(), span));
        self.ids.insert(key, id);
        id
    }

    fn expression(
        &self,
        operation: Operation,
        operands: Vec<ExpressionId>,
        span: Span,
    ) -> Expression {
        let parts = || operands.iter().map(|operand| &self[*operand]);
        let arguments: Vec<f64> = parts().map(|part| part.value).collect();
        Expression {
            value: operation.apply(&arguments, self.mission_time),
            depends_on_time: operation == Operation::MissionTime
                || parts().any(|part| part.depends_on_time),
            is_random: matches!(operation, Operation::Deviate(..))
                || parts().any(|part| part.is_random),
            operation,
            operands,
            span,
        }
    }

    /// The values at the mission time, with each deviate at its mean.
    pub fn nominal(&self) -> Values {
        Values(self.list.iter().map(|expression| expression.value).collect())
    }

    /// Brings `values` to another time.
    ///
    /// It gives a digest of the phases that the expressions are in. Between two times with the same
    /// digest, no test took place and no condition is known to have changed.
    pub fn move_to(&self, time: f64, values: &mut Values) -> u64 {
        let mut phases = DefaultHasher::new();
        let is_due = |expression: &Expression| expression.depends_on_time;
        self.update(values, is_due, |operation, arguments| {
            operation.phase(arguments).map(f64::to_bits).hash(&mut phases);
            operation.apply(arguments, time)
        });
        phases.finish()
    }

    /// Draws every deviate anew. A probability or a rate that falls outside its range is moved to
    /// the nearest end of it, and the result says whether one was.
    pub fn sample(&self, rng: &mut Rng, values: &mut Values) -> bool {
        let mut was_clamped = false;
        let is_due = |expression: &Expression| expression.is_random;
        self.update(values, is_due, |operation, arguments| {
            was_clamped |= operation.clamp(arguments);
            match (operation, operation.apply(arguments, self.mission_time)) {
                (Operation::Deviate(law, _), mean) if !mean.is_nan() => law.draw(arguments, rng),
                (_, value) => value,
            }
        });
        was_clamped
    }

    fn update(
        &self,
        values: &mut Values,
        is_due: impl Fn(&Expression) -> bool,
        mut evaluate: impl FnMut(Operation, &mut [f64]) -> f64,
    ) {
        let mut arguments = Vec::new();
        for (id, expression) in self.list.iter().enumerate().filter(|(_, own)| is_due(own)) {
            arguments.clear();
            arguments.extend(expression.operands.iter().map(|operand| values[*operand]));
            values.0[id] = evaluate(expression.operation, &mut arguments);
        }
    }

    /// The value at the mission time, or the reason why it has none.
    pub fn checked(&self, id: ExpressionId) -> Result<f64, Diagnostic> {
        match self[id].value {
            value if value.is_nan() => Err(self.blame(id, |id| self[id].value)),
            value => Ok(value),
        }
    }

    /// Follows an undefined value down to the operation that first gave none.
    pub fn blame(&self, mut id: ExpressionId, value: impl Fn(ExpressionId) -> f64) -> Diagnostic {
        loop {
            let Expression { operation, operands, span, .. } = &self[id];
            let arguments: Vec<f64> = operands.iter().copied().map(&value).collect();
            match operation.undefined_operand(&arguments) {
                Some(position) => id = operands[position],
                None => return Diagnostic::at(*span, operation.objection(&arguments)),
            }
        }
    }
}
