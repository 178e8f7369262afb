//! The value of an expression for every choice and every combination of events at once.

use std::collections::BTreeMap;

use biodivine_lib_bdd::Bdd;

use crate::safety::diagram::{Builder, Built};

/// The values that it can have, each with the condition under which it has it.
#[derive(Clone)]
pub struct Signal {
    /// Whether the values are failure modes, and not numbers or truth values.
    pub is_mode: bool,
    cases: BTreeMap<i64, Bdd>,
}

impl Signal {
    pub fn constant(value: i64, is_mode: bool, builder: &Builder) -> Self {
        Self { is_mode, cases: [(value, builder.constant(true))].into() }
    }

    pub fn of_condition(condition: Bdd) -> Self {
        Self { is_mode: false, cases: [(0, condition.not()), (1, condition)].into() }
    }

    /// Where it is not 0: true, or in some failure mode.
    pub fn truth(&self, builder: &Builder) -> Bdd {
        self.cases.get(&0).map_or_else(|| builder.constant(true), Bdd::not)
    }

    fn gathered(
        is_mode: bool,
        parts: impl Iterator<Item = (i64, Built)>,
        builder: &Builder,
    ) -> Built<Self> {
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

    /// A number made from the two values.
    pub fn combined(
        &self,
        other: &Self,
        op: impl Fn(i64, i64) -> i64,
        builder: &Builder,
    ) -> Built<Self> {
        let pairs =
            self.cases.iter().flat_map(|left| other.cases.iter().map(move |right| (left, right)));
        Self::gathered(
            false,
            pairs.map(|(left, right)| (op(*left.0, *right.0), builder.and(left.1, right.1))),
            builder,
        )
    }

    /// This where `condition` holds, and the other elsewhere.
    pub fn or_else(&self, condition: &Bdd, other: &Self, builder: &Builder) -> Built<Self> {
        let sides = [(self, condition.clone()), (other, condition.not())];
        let parts = sides.iter().flat_map(|(signal, side)| {
            signal.cases.iter().map(move |(value, case)| (*value, builder.and(side, case)))
        });
        Self::gathered(self.is_mode, parts, builder)
    }
}
