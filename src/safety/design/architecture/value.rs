//! The value of an expression for every choice and every combination of events at once.

use std::collections::BTreeMap;

use biodivine_lib_bdd::Bdd;

use crate::base::Diagnostic;
use crate::safety::diagram::BddBuilder;

/// The values that a signal can have, each with the BDD of the condition under which it has it.
#[derive(Clone)]
pub struct SymbolicValue {
    /// Whether the values are failure modes, and not numbers or truth values.
    pub is_mode: bool,
    cases: BTreeMap<i64, Bdd>,
}

impl SymbolicValue {
    pub fn constant(value: i64, is_mode: bool, builder: &BddBuilder) -> Self {
        Self { is_mode, cases: [(value, builder.constant(true))].into() }
    }

    pub fn of_condition(condition: Bdd) -> Self {
        Self { is_mode: false, cases: [(0, condition.not()), (1, condition)].into() }
    }

    /// The condition under which the value is not 0, which means true or in some failure mode.
    pub fn truth(&self, builder: &BddBuilder) -> Bdd {
        self.cases.get(&0).map_or_else(|| builder.constant(true), Bdd::not)
    }

    /// Drops the cases that cannot occur, and merges those that have the same value.
    fn from_cases(
        is_mode: bool,
        parts: impl Iterator<Item = (i64, Result<Bdd, Diagnostic>)>,
        builder: &BddBuilder,
    ) -> Result<Self, Diagnostic> {
        let mut cases = BTreeMap::new();
        for (value, condition) in parts {
            let condition = condition?;
            if !condition.is_false() {
                let joined = cases
                    .get(&value)
                    .map_or(Ok(condition.clone()), |other| builder.or(other, &condition))?;
                cases.insert(value, joined);
            }
        }
        Ok(Self { is_mode, cases })
    }

    /// Applies a binary operation to every pair of cases. The result is a number, never a mode.
    pub fn combined(
        &self,
        other: &Self,
        op: impl Fn(i64, i64) -> i64,
        builder: &BddBuilder,
    ) -> Result<Self, Diagnostic> {
        let pairs =
            self.cases.iter().flat_map(|left| other.cases.iter().map(move |right| (left, right)));
        Self::from_cases(
            false,
            pairs.map(|(left, right)| (op(*left.0, *right.0), builder.and(left.1, right.1))),
            builder,
        )
    }

    /// The value of `then` where the condition holds, and that of `otherwise` elsewhere.
    pub fn if_then_else(
        condition: &Bdd,
        then: &Self,
        otherwise: &Self,
        builder: &BddBuilder,
    ) -> Result<Self, Diagnostic> {
        let sides = [(then, condition.clone()), (otherwise, condition.not())];
        let parts = sides.iter().flat_map(|(signal, side)| {
            signal.cases.iter().map(move |(value, case)| (*value, builder.and(side, case)))
        });
        Self::from_cases(then.is_mode, parts, builder)
    }
}
