//! Derivatives of a term, and the size of the numbers that go into it.

use std::collections::BTreeMap;

use smallvec::{SmallVec, smallvec};

use super::{Kind, Node, Term};

impl Term<'_> {
    /// The derivative with respect to each operand that varies.
    fn partials(self) -> SmallVec<[(Self, Self); 2]> {
        let ([a, b, c], one) = (self.operands(), self.tape.constant(1.0));
        let mut partials: SmallVec<[_; 2]> = match self.kind() {
            Kind::Add => smallvec![(a, one), (b, one)],
            Kind::Subtract => smallvec![(a, one), (b, -one)],
            Kind::Multiply => smallvec![(a, b), (b, a)],
            Kind::Divide if b.varies() => smallvec![(a, b.recip()), (b, -self / b)],
            Kind::Divide => smallvec![(a, b.recip())],
            Kind::Sqrt => smallvec![(a, self.recip() * 0.5)],
            Kind::Exp => smallvec![(a, self)],
            Kind::Sin => smallvec![(a, a.unary(Kind::Cos))],
            Kind::Cos => smallvec![(a, -a.unary(Kind::Sin))],
            Kind::Like => smallvec![(b, one)],
            Kind::Flat => smallvec![(a, one)],
            Kind::Chain => smallvec![(b, c)],
            _ => smallvec![],
        };
        partials.retain(|(operand, _)| operand.varies());
        partials
    }

    /// The derivative with respect to each state on which the term depends, in the order of their
    /// nodes. This is automatic differentiation in reverse mode.
    pub fn gradient(self) -> Vec<(Node, Self)> {
        self.sweep(|partial| partial, |_, _| {})
    }

    /// The size to which the rounding error of the term is proportional: that of each varying
    /// operand, weighed by its influence. A state counts as at least `floor`.
    pub fn magnitude(self, floor: f64) -> Self {
        let mut total = self.tape.constant(0.0);
        self.sweep(Self::abs, |term, influence| {
            let floor = if term.kind() == Kind::State { floor } else { 0.0 };
            total = total + influence * (term.abs() + floor);
        });
        total
    }

    /// The degree in the states, or `usize::MAX` if the term is no polynomial.
    pub fn degree(self) -> usize {
        let mut degrees: Vec<usize> = Vec::new();
        for part in (0..=self.node).map(|node| self.tape.term(node)) {
            let [a, b, _] =
                part.operands().map(|it| degrees.get(it.node as usize).copied().unwrap_or(0));
            degrees.push(match part.kind() {
                _ if !part.varies() => 0,
                Kind::State => 1,
                Kind::Add | Kind::Subtract => a.max(b),
                Kind::Multiply => a.saturating_add(b),
                Kind::Divide if b == 0 => a,
                Kind::Like => b,
                _ => usize::MAX,
            });
        }
        degrees[self.node as usize]
    }

    /// Passes the influence on `self` from each term to its operands, and returns that of the states.
    fn sweep(
        self,
        weigh: impl Fn(Self) -> Self,
        mut visit: impl FnMut(Self, Self),
    ) -> Vec<(Node, Self)> {
        let tape = self.tape;
        let mut pending =
            BTreeMap::from_iter(self.varies().then(|| (self.node, tape.constant(1.0))));
        let mut states = Vec::new();
        while let Some((node, influence)) = pending.pop_last() {
            let term = tape.term(node);
            visit(term, influence);
            if term.kind() == Kind::State {
                states.push((node, influence));
            }
            for (operand, partial) in term.partials() {
                let sum = pending.entry(operand.node).or_insert_with(|| tape.constant(0.0));
                *sum = *sum + influence * weigh(partial);
            }
        }
        states.reverse();
        states
    }
}
