//! Guards of which at most one can hold. Choosing among them takes no weights and no random number,
//! and can stop at the first that does.

use crate::base::Span;
use crate::network::{Access, Expr, Index, Place, Program, Relation};

/// The test compares every pair of guards, so it is not tried on more guards than this.
const MAX_GUARDS: usize = 16;

/// A comparison that is one conjunct of a guard.
struct Atom {
    left: Expr,
    relation: Relation,
    right: Expr,
}

impl Atom {
    fn of(test: &Expr) -> Self {
        let (left, relation, right) = match test {
            Expr::Compare(relation, pair) => (&pair[0], *relation, &pair[1]),
            Expr::Not(operand) => (&**operand, Relation::Equal, &Expr::FALSE),
            _ => (test, Relation::Unequal, &Expr::FALSE),
        };
        Self { left: without_spans(left), relation, right: without_spans(right) }
    }

    /// Whether the two cannot both hold. If they can, they do so at or beside one of their bounds,
    /// so only those values are tried.
    fn excludes(&self, other: &Self) -> bool {
        let bounds = match (&self.right, &other.right) {
            _ if self.left != other.left => return false,
            (Expr::Int(own), Expr::Int(others)) => [*own, *others],
            (own, others) if own == others => [0, 0],
            _ => return false,
        };
        let mut values =
            bounds.into_iter().flat_map(|bound| [-1, 0, 1].map(|step| bound.saturating_add(step)));
        !values.any(|value| {
            self.relation.holds(value, bounds[0]) && other.relation.holds(value, bounds[1])
        })
    }
}

/// The expression without its places in the source, so that two spellings of it are equal.
fn without_spans(expr: &Expr) -> Expr {
    let index = |index: &Index| Index {
        value: without_spans(&index.value),
        span: Span::default(),
        ..*index
    };
    let mut place = |place: &Place| Place {
        indices: place.indices.iter().map(index).collect(),
        ..place.clone()
    };
    let mut node = expr.map(&mut without_spans, &mut place);
    if let Expr::Call(.., span) | Expr::IntOp(.., span) | Expr::RealOp(.., span) = &mut node {
        *span = Span::default();
    }
    node
}

fn conjuncts(guard: &Expr) -> &[Expr] {
    if let Expr::All(parts) = guard { parts } else { std::slice::from_ref(guard) }
}

/// Whether [`first_match`] may stand for a choice among these guards. One that may fault must be
/// evaluated in every state, so it cannot come after the first.
pub fn are_exclusive(guards: &[Expr], program: &Program) -> bool {
    if guards.len() > MAX_GUARDS || guards[1..].iter().any(|guard| guard.may_fault(program)) {
        return false;
    }
    let atoms: Vec<Vec<Atom>> =
        guards.iter().map(|guard| conjuncts(guard).iter().map(Atom::of).collect()).collect();
    let clash = |own: &[Atom], others: &[Atom]| {
        own.iter().any(|atom| others.iter().any(|other| atom.excludes(other)))
    };
    atoms
        .iter()
        .enumerate()
        .all(|(later, own)| atoms[..later].iter().all(|other| clash(own, other)))
}

/// Runs the action of the first guard that holds, or else `otherwise`.
pub fn first_match(
    guards: Vec<Expr>,
    actions: Vec<Expr>,
    otherwise: Expr,
    program: &mut Program,
) -> Expr {
    let (setup, guards) = share_subject(guards, program);
    let cases = guards.into_iter().zip(actions).rev();
    setup.yielding(cases.fold(otherwise, |rest, (guard, action)| guard.choose(action, rest)))
}

/// Where guards such as `f() < 1` and `f() > 5` compare one integer, it is computed once.
fn share_subject(mut guards: Vec<Expr>, program: &mut Program) -> (Expr, Vec<Expr>) {
    let subject = |guard: &Expr| match guard {
        Expr::Compare(_, pair) if !pair[0].is_real(program) => Some(without_spans(&pair[0])),
        _ => None,
    };
    let first = subject(&guards[0]);
    if guards.len() < 2 || first.is_none() || guards.iter().any(|guard| subject(guard) != first) {
        return (Expr::NOTHING, guards);
    }
    let kept = program.local(Access::Int);
    let mut subjects = Vec::new();
    for guard in &mut guards {
        if let Expr::Compare(_, pair) = guard {
            subjects.push(std::mem::replace(&mut pair[0], kept.get()));
        }
    }
    (kept.set(subjects.swap_remove(0)), guards)
}
