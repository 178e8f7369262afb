//! How far a state is from satisfying a condition, as an expression.

use crate::network::notation::by_halves;
use crate::network::{
    Access, Effects, Expr, Fold, FoldKind, Network, Owner, Place, Program, Relation,
};

/// How many times a location or a flag is traced back to the guards that lead to it.
const DEPTH: u32 = 2;
/// The distance is evaluated after many transitions, so tracing stops at about this many nodes.
const MAX_NODES: usize = 20_000;
/// The distance of what can never hold.
pub const FAR: f64 = 1e9;

/// Which conditions a derived distance takes into account.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// Leaves out the bounds on ordinary clocks in guards, which mostly just time a process's
    /// steps.
    WithoutTimers,
    /// Keeps those bounds.
    WithTimers,
    /// Leaves out those bounds, and whatever can fault.
    WithoutFaults,
}

/// Derives a distance from a goal, within a limit on its depth and size.
pub struct DistanceBuilder<'a> {
    pub(super) network: &'a Network,
    pub(super) program: &'a Program,
    style: Style,
    depth: u32,
    nodes: usize,
}

impl<'a> DistanceBuilder<'a> {
    pub fn new(network: &'a Network, program: &'a Program, style: Style) -> Self {
        Self { network, program, style, depth: 0, nodes: 0 }
    }

    /// A real that falls as `goal` comes nearer.
    pub fn distance(&mut self, goal: &Expr) -> Expr {
        match goal {
            // The difference is not cut off at zero, so that it stays linear in time and needs no
            // integrator.
            Expr::CompareClocks(relation, sides, _) if self.admits(goal) => {
                self.gap(*relation, &sides[0], &sides[1]).unwrap_or(Expr::Real(0.0))
            }
            _ => self.distance_to(goal, true),
        }
    }

    /// A distance that is zero where `condition` has this truth value, and positive elsewhere.
    pub(super) fn distance_to(&mut self, condition: &Expr, truth: bool) -> Expr {
        match condition {
            Expr::Int(value) => Expr::Real(if (*value != 0) == truth { 0.0 } else { FAR }),
            Expr::Not(inner) => self.distance_to(inner, !truth),
            Expr::Check(inner, _) => self.distance_to(inner, truth),
            Expr::All(parts) | Expr::Any(parts) => {
                let parts = parts.iter().map(|part| self.distance_to(part, truth)).collect();
                if matches!(condition, Expr::All(_)) == truth { sum(parts) } else { least(parts) }
            }
            _ if !self.admits(condition) => Expr::Real(0.0),
            _ => {
                condition.walk(&mut |_| self.nodes += 1);
                self.graded(condition, truth).unwrap_or_else(|| self.all_or_none(condition, truth))
            }
        }
    }

    /// A distance that shrinks as the condition comes closer to this truth value, or `None` if
    /// nothing is known but whether it has it.
    fn graded(&mut self, condition: &Expr, truth: bool) -> Option<Expr> {
        let signed = |relation: Relation| if truth { relation } else { relation.negated() };
        let unless_met = |rest: Expr| {
            let unmet = if truth { condition.clone().negated() } else { condition.clone() };
            unmet.choose(rest + 1.0, Expr::Real(0.0))
        };
        match condition {
            Expr::Compare(relation, sides) => match self.location_in(sides) {
                Some(location) if signed(*relation) == Relation::Equal => {
                    self.deeper(|this| this.distance_to_entering(location)).map(unless_met)
                }
                Some(_) => None,
                None => Some(self.gap(signed(*relation), &sides[0], &sides[1])?.max(0.0)),
            },
            Expr::CompareClocks(relation, sides, _) => {
                Some(self.gap(signed(*relation), &sides[0], &sides[1])?.max(0.0))
            }
            Expr::Load(flag, Access::Int) if flag.fixed().is_some() => {
                self.deeper(|this| this.distance_to_flag(flag, truth)).map(unless_met)
            }
            Expr::Fold(fold) if fold.kind == if truth { FoldKind::All } else { FoldKind::Any } => {
                let body = self.count_unmet(&fold.body, truth)?;
                Some(Expr::Fold(Box::new(Fold { kind: FoldKind::RealSum, body, ..**fold })))
            }
            Expr::Call(function, arguments, _) if arguments.is_empty() && self.has_room() => {
                Some(self.distance_to(returned(&self.program.functions[*function].body)?, truth))
            }
            _ => None,
        }
    }

    fn count_unmet(&self, body: &Expr, truth: bool) -> Option<Expr> {
        (!body.reads_clock(self.program)).then(|| self.all_or_none(body, truth))
    }

    fn all_or_none(&self, condition: &Expr, truth: bool) -> Expr {
        if condition.reads_clock(self.program) {
            return Expr::Real(0.0);
        }
        condition.clone().choose(f64::from(!truth).into(), f64::from(truth).into())
    }

    /// By how much a comparison fails; negative where it holds with room to spare.
    fn gap(&self, relation: Relation, left: &Expr, right: &Expr) -> Option<Expr> {
        let is_real = |side: &Expr| side.is_real(self.program);
        let step = if is_real(left) || is_real(right) { 0.0 } else { 1.0 };
        let [left, right] = [left, right].map(|side| {
            if is_real(side) { side.clone() } else { Expr::ToReal(side.clone().into()) }
        });
        match relation {
            Relation::Less => Some(left - right + step),
            Relation::AtMost => Some(left - right),
            Relation::Equal => Some((left - right).abs()),
            Relation::Unequal => None,
            Relation::AtLeast => Some(right - left),
            Relation::Greater => Some(right - left + step),
        }
    }

    pub(super) fn has_room(&self) -> bool {
        self.nodes < MAX_NODES
    }

    pub(super) fn spend(&mut self, nodes: usize) {
        self.nodes += nodes;
    }

    /// Traces one step further back, unless the limit on depth or size has been reached.
    pub(super) fn deeper(&mut self, trace: impl FnOnce(&mut Self) -> Expr) -> Option<Expr> {
        (self.depth < DEPTH && self.has_room()).then(|| {
            self.depth += 1;
            let distance = trace(self);
            self.depth -= 1;
            distance
        })
    }

    /// Whether a condition can be evaluated in any state, and is worth it.
    fn admits(&self, condition: &Expr) -> bool {
        let effects = Effects::of(self.program, [condition]);
        let has_flow = || {
            let mut read = effects.reads.iter().filter_map(|region| region.variable());
            read.any(|variable| self.program.variables[variable].has_flow)
        };
        let is_timer = self.depth > 0 && effects.reads_clock && !has_flow();
        effects.is_pure()
            && is_closed(condition, &mut Vec::new())
            && (self.style == Style::WithTimers || !is_timer)
            && (self.style != Style::WithoutFaults || !condition.may_fault_or_call())
    }
}

/// Whether it reads only the state, and no `select` value, parameter or local of its context.
fn is_closed(expr: &Expr, bound: &mut Vec<Place>) -> bool {
    let mut closed = match expr {
        Expr::Previous | Expr::Return(_) => false,
        // The drift reads the time, and a clock's own cells.
        Expr::CompareClocks(_, parts, _) => {
            return parts[..2].iter().all(|side| is_closed(side, bound));
        }
        Expr::Load(place, _) | Expr::Address(place) => {
            matches!(place.owner, Owner::State(_) | Owner::Constant) || bound.contains(place)
        }
        Expr::Fold(fold) => {
            bound.push(Place::at(Owner::Local, fold.variable));
            true
        }
        _ => true,
    };
    expr.each_operand(|operand| closed = closed && is_closed(operand, bound));
    closed
}

/// The value of a function that begins by returning it.
fn returned(body: &Expr) -> Option<&Expr> {
    match body {
        Expr::Return(value) => Some(value),
        Expr::Sequence(steps) => returned(steps.iter().find(|step| !step.is_idle())?),
        _ => None,
    }
}

pub fn sum(mut terms: Vec<Expr>) -> Expr {
    terms.retain(|term| *term != Expr::Real(0.0));
    by_halves(terms, |left, right| left + right).unwrap_or(Expr::Real(0.0))
}

pub fn least(terms: Vec<Expr>) -> Expr {
    by_halves(terms, |left, right| left.min(right)).unwrap_or(Expr::Real(FAR))
}
