//! The expressions of each edge, all of which read the state before the transition.

use super::expression::Context;
use super::passing::index;
use super::scope::{Declared, Scopes};
use super::structure::{self, Factor, Structure};
use super::term::{Sort, Term, product, total};
use super::{Checked, Json};
use crate::base::Span;
use crate::network::{Expr, FaultKind, Limits};

/// How far from 1 the probabilities of an edge may add up to, as they are often written with few digits.
const SUM_TOLERANCE: f64 = 1e-5;

pub struct Edge {
    pub span: Span,
    pub guard: Expr,
    pub is_timed: bool,
    /// Its rate, or 1 if it has none.
    pub weight: Expr,
    pub destinations: Vec<Destination>,
    /// Faults unless the probabilities add up to 1.
    pub check: Expr,
}

impl Edge {
    pub fn is_idle(&self, source: usize) -> bool {
        self.destinations.iter().all(|it| it.target == source && it.assigned.is_empty())
    }
}

pub struct Destination {
    pub span: Span,
    pub target: usize,
    pub probability: Expr,
    /// The new value of each variable of the state that it may change.
    pub assigned: Vec<(usize, Term)>,
    /// For each of the rewards on steps, its value if the assignments change that.
    pub rewards: Vec<Option<Expr>>,
}

/// For each element, its edges.
pub struct Edges(Vec<Vec<Edge>>);

/// `rewards` are expressions that are to be read after each transition.
pub fn lower_all(scopes: &Scopes, structure: &Structure, rewards: &[&Json]) -> Checked<Edges> {
    let idle = rewards.iter().map(|json| Ok((*json, idle_reward(scopes, json)?)));
    let lowering = Lowering { scopes, rewards: idle.collect::<Checked<_>>()? };
    let of_element = |(position, element): (usize, &structure::Element)| {
        element.edges.iter().map(|edge| lowering.edge(position, edge)).collect()
    };
    structure.elements.iter().enumerate().map(of_element).collect::<Checked<_>>().map(Edges)
}

/// The value of a reward in a transition that assigns none of its variables.
pub fn idle_reward(scopes: &Scopes, json: &Json) -> Checked<Expr> {
    Ok(scopes.term(json, Context::GLOBAL.after(&[]))?.real().expr)
}

impl Edges {
    pub fn get(&self, element: usize, edge: usize) -> &Edge {
        &self.0[element][edge]
    }

    pub fn of(&self, factor: &Factor) -> impl Iterator<Item = &Edge> + Clone {
        factor.edges.iter().map(|edge| self.get(factor.element, *edge))
    }

    /// Whether no edge of a factor changes anything.
    pub fn is_idle(&self, structure: &Structure, factor: &Factor) -> bool {
        self.of(factor)
            .zip(structure.edges_of(factor))
            .all(|(edge, written)| edge.is_idle(written.source))
    }

    /// Whether some edge of a factor is enabled.
    pub fn is_enabled(&self, scopes: &Scopes, structure: &Structure, factor: &Factor) -> Expr {
        let any = |(source, own): (usize, &[usize])| {
            (source, Expr::any(own.iter().map(|it| self.get(factor.element, *it).guard.clone())))
        };
        scopes.by_location(
            factor.element,
            &Vec::from_iter(structure.by_source(factor).map(any)),
            &Expr::FALSE,
        )
    }

    /// Whether no transition is enabled, or only those whose rate is 0.
    pub fn is_deadlock(&self, scopes: &Scopes, structure: &Structure) -> Expr {
        let is_enabled = |factor| self.is_enabled(scopes, structure, factor);
        let has_weight =
            |factor| self.weighted_sum(scopes, structure, factor, |_| 1.0.into()).above(0.0);
        let factors = structure.commands.iter().map(|command| command.factors.iter());
        Expr::any(
            factors.map(|all| Expr::all(all.clone().map(is_enabled).chain(all.map(has_weight)))),
        )
        .negated()
    }

    /// The sum over the enabled edges of a factor, of which there must be one, of the weight times a value.
    pub fn weighted_sum(
        &self,
        scopes: &Scopes,
        structure: &Structure,
        factor: &Factor,
        value: impl Fn(&Edge) -> Expr,
    ) -> Expr {
        let sum = |(source, own): (usize, &[usize])| {
            let term = |edge: &Edge| match (value(edge), own.len()) {
                (zero @ Expr::Real(0.0), _) => zero,
                (value, 1) => product(edge.weight.clone(), value),
                (value, _) => {
                    edge.guard.clone().choose(product(edge.weight.clone(), value), 0.0.into())
                }
            };
            (source, total(own.iter().map(|edge| term(self.get(factor.element, *edge)))))
        };
        let sums = Vec::from_iter(structure.by_source(factor).map(sum));
        scopes.by_location(factor.element, &sums, &sums[0].1)
    }
}

struct Lowering<'a> {
    scopes: &'a Scopes<'a>,
    rewards: Vec<(&'a Json, Expr)>,
}

impl Lowering<'_> {
    fn edge(&self, element: usize, edge: &structure::Edge) -> Checked<Edge> {
        let (json, context) = (edge.json, Context::of(Some(element)));
        let destinations = edge
            .destinations
            .iter()
            .map(|&(json, target)| self.destination(element, edge, json, target));
        let mut destinations = destinations.collect::<Checked<Vec<_>>>()?;
        let sum = total(destinations.iter().map(|destination| destination.probability.clone()));
        let check = sum.checked(
            Limits::Real(1.0 - SUM_TOLERANCE, 1.0 + SUM_TOLERANCE),
            FaultKind::BadSum.at(json.place()),
        );
        let guard = json
            .wrapped("guard")?
            .map_or(Ok(Expr::TRUE), |it| self.scopes.condition(it, context))?;
        for destination in &mut destinations {
            destination
                .assigned
                .retain(|(variable, value)| self.may_change(&guard, *variable, &value.expr));
        }
        if let [only] = &mut destinations[..] {
            only.probability = 1.0.into();
        }
        Ok(Edge {
            span: json.place(),
            guard,
            weight: self.weight(
                json.wrapped("rate")?,
                context,
                "a rate must be finite and not negative",
            )?,
            is_timed: json.get("rate").is_some(),
            destinations,
            check: if check.is_idle() { Expr::NOTHING } else { check },
        })
    }

    /// Whether a value is assigned to a variable of the state that need not have it already.
    fn may_change(&self, guard: &Expr, variable: usize, value: &Expr) -> bool {
        let Declared { place: Some(place), domain, .. } = &self.scopes.variables[variable] else {
            return false;
        };
        let old = place.clone().load(domain.access());
        let as_before = match (domain.sort, value) {
            (Sort::Bool, Expr::Int(0)) => old.clone().negated(),
            (Sort::Bool, Expr::Int(_)) => old.clone(),
            _ => old.clone().is(value.clone()),
        };
        let conjuncts =
            if let Expr::All(parts) = guard { parts } else { std::slice::from_ref(guard) };
        *value != old && !conjuncts.contains(&as_before)
    }

    fn weight(&self, json: Option<&Json>, context: Context, rule: &'static str) -> Checked<Expr> {
        let Some(json) = json else { return Ok(1.0.into()) };
        let Term { expr, domain } = self.scopes.number(json, context)?.real();
        let is_sure = domain.bounds[0] >= 0.0 && domain.bounds[1].is_finite();
        let site = FaultKind::BadReal(rule).at(json.get("op").unwrap_or(json).place());
        Ok(if is_sure { expr } else { expr.checked(Limits::Real(0.0, f64::MAX), site) })
    }

    fn destination<'d>(
        &self,
        element: usize,
        edge: &structure::Edge<'d>,
        json: &'d Json,
        target: usize,
    ) -> Checked<Destination> {
        let written = json.wrapped("probability")?.filter(|it| !is_own_quotient(it));
        let probability =
            self.weight(written, Context::of(Some(element)), "a probability cannot be negative")?;
        let assigned = self.assignments(element, &edge.assignments(json)?, &edge.company)?;
        let transient = Vec::from_iter(
            assigned.iter().filter(|it| self.scopes.variables[it.0].place.is_none()).cloned(),
        );
        let reward = |(json, idle): &(&Json, Expr)| {
            let value = self.scopes.term(json, Context::GLOBAL.after(&transient))?.real().expr;
            Ok((value != *idle).then_some(value))
        };
        let rewards = self.rewards.iter().map(reward).collect::<Checked<_>>()?;
        Ok(Destination { span: json.place(), target, probability, assigned, rewards })
    }

    /// An assignment with a higher index sees the values of those before it, which are written into its own.
    /// It also overrules them. `company` has those of the other elements that take part.
    fn assignments(
        &self,
        element: usize,
        own: &[&Json],
        company: &[(usize, &Json)],
    ) -> Checked<Vec<(usize, Term)>> {
        let all = own.iter().map(|json| (element, *json)).chain(company.iter().copied());
        let mut indexed = all.map(|it| Ok((index(it.1)?, it))).collect::<Checked<Vec<_>>>()?;
        indexed.sort_by_key(|(index, _)| *index);
        let (mut seen, mut kept) = (Vec::new(), Vec::<(usize, Term)>::new());
        for level in indexed.chunk_by(|a, b| a.0 == b.0) {
            let new = self.level(level.iter().map(|it| it.1), &seen)?;
            kept.retain(|(variable, _)| new.iter().all(|(_, (later, _))| later != variable));
            kept.extend(new.iter().filter(|it| it.0 == element).map(|it| it.1.clone()));
            seen.extend(new.into_iter().map(|(_, assignment)| assignment));
        }
        Ok(kept)
    }

    /// The assignments of one index, each with its element.
    fn level<'j>(
        &self,
        all: impl Iterator<Item = (usize, &'j Json)>,
        seen: &[(usize, Term)],
    ) -> Checked<Vec<(usize, (usize, Term))>> {
        let mut new: Vec<(usize, (usize, Term))> = Vec::new();
        for (element, json) in all {
            let (name, value) = (json.require("ref")?, json.require("value")?);
            let variable = self.scopes.variable(name, Some(element))?;
            if new.iter().any(|(by, (earlier, _))| (*by, *earlier) == (element, variable)) {
                return Err(name.error("this variable is assigned twice at once"));
            }
            let term = self.scopes.term(value, Context::of(Some(element)).after(seen))?;
            let term = term.within(self.scopes.variables[variable].domain, name.span, value)?;
            new.push((element, (variable, term)));
        }
        Ok(new)
    }
}

/// Whether an expression is divided by itself, as the only rate of an edge is in a converted model of PRISM's.
fn is_own_quotient(json: &Json) -> bool {
    let operands = json
        .get("left")
        .zip(json.get("right"))
        .filter(|_| json.text_of("op").is_ok_and(|op| op == "/"));
    operands.is_some_and(|(left, right)| left.is_like(right))
}
