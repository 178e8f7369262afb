//! Rewards on states and on transitions, as a rate or as a variable that counts them.
//!
//! A transition that has a rate earns, on average, its rate times its reward in each unit of time. So
//! most rewards are a number of the state, which every engine can integrate. A `dtmc` takes its steps at the
//! rate 1 for the same reason: its totals and its averages are those of the steps.

use super::edge::{Destination, Edge, Edges, idle_reward};
use super::expression::Context;
use super::scope::Scopes;
use super::structure::{Command, Structure};
use super::term::{product, total};
use super::{Checked, Json, ModelType};
use crate::network::{Access, Expr, FaultKind, Limits, Place};

/// An expression, and when it is earned.
#[derive(Clone, Copy)]
pub struct Reward<'d> {
    pub json: &'d Json,
    pub for_time: bool,
    pub on_exit: bool,
    /// If it is earned on steps, its position among the rewards of a destination.
    pub on_steps: Option<usize>,
}

/// A variable to which each transition adds a reward.
pub struct Counter<'d> {
    /// `None` counts the steps.
    pub reward: Option<Reward<'d>>,
    pub place: Place,
    /// The value beyond which it makes no difference. With none it is a tally, which counts only the
    /// transitions that take no time.
    pub cap: Option<f64>,
}

/// The model, as far as a reward depends on it.
#[derive(Clone, Copy)]
pub struct Earnings<'a> {
    pub scopes: &'a Scopes<'a>,
    pub structure: &'a Structure<'a>,
    pub edges: &'a Edges,
}

/// What a command earns.
pub struct Impulse {
    /// The part that does not depend on where it leads.
    pub fixed: Expr,
    /// The factor whose destinations decide the rest, the position of their rewards, and what one earns that has none.
    varying: Option<(usize, usize, Expr)>,
}

impl Impulse {
    /// What a destination of the factor at some position adds.
    pub fn at(&self, factor: usize, destination: &Destination) -> Expr {
        match &self.varying {
            Some((own, reward, idle)) if *own == factor => {
                destination.rewards[*reward].as_ref().unwrap_or(idle).clone()
            }
            _ => 0.0.into(),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.fixed == Expr::Real(0.0) && self.varying.is_none()
    }
}

impl Earnings<'_> {
    fn in_state(self, reward: Reward, is_earned: bool) -> Checked<Expr> {
        if is_earned {
            Ok(self.scopes.term(reward.json, Context::GLOBAL)?.real().expr)
        } else {
            Ok(0.0.into())
        }
    }

    /// A `command` of `None` is the step in which a `dtmc` stays in a deadlock.
    pub fn impulse(self, reward: Option<Reward>, command: Option<&Command>) -> Checked<Impulse> {
        let Some(reward) = reward else { return Ok(Impulse { fixed: 1.0.into(), varying: None }) };
        let on_exit = self.in_state(reward, reward.on_exit)?;
        let Some(position) = reward.on_steps else {
            return Ok(Impulse { fixed: on_exit, varying: None });
        };
        let (idle, factors) =
            (idle_reward(self.scopes, reward.json)?, command.map_or(&[][..], |it| &it.factors));
        let assigns = |factor: &usize| {
            self.edges
                .of(&factors[*factor])
                .flat_map(|edge| &edge.destinations)
                .any(|it| it.rewards[position].is_some())
        };
        match Vec::from_iter((0..factors.len()).filter(assigns))[..] {
            [] => Ok(Impulse { fixed: total([on_exit, idle]), varying: None }),
            [factor] => Ok(Impulse { fixed: on_exit, varying: Some((factor, position, idle)) }),
            _ => Err(reward
                .json
                .unsupported("a reward that several automata assign in one transition")),
        }
    }

    /// What is earned in a unit of time, but for the transitions of a Markov automaton that take none.
    pub fn rate(self, reward: Reward) -> Checked<Expr> {
        let commands = || self.structure.commands.iter();
        if self.structure.model_type != ModelType::Dtmc {
            let flows = commands()
                .filter(|it| it.is_timed)
                .map(|it| Ok(self.flow(it, &self.impulse(Some(reward), Some(it))?)));
            let flows = flows
                .chain([self.in_state(reward, reward.for_time)])
                .collect::<Checked<Vec<_>>>()?;
            return Ok(total(flows));
        }
        let on_steps = Some(Reward { on_exit: false, ..reward });
        let impulses =
            commands().map(|it| self.impulse(on_steps, Some(it))).collect::<Checked<Vec<_>>>()?;
        let mut mean = self.impulse(on_steps, None)?.fixed;
        if impulses.iter().any(|impulse| impulse.varying.is_some()) {
            let one = Impulse { fixed: 1.0.into(), varying: None };
            let (sum, count) = (
                commands().zip(&impulses).map(|(it, own)| self.flow(it, own)),
                commands().map(|it| self.flow(it, &one)),
            );
            let (sum, count) = (total(sum), total(count));
            // The count is a whole number, and the sum is 0 where that is.
            mean = match mean {
                Expr::Real(0.0) => sum / count.max(1.0),
                idle => count.clone().is(0.0).choose(idle, sum / count),
            };
        }
        Ok(total([mean, self.in_state(reward, reward.on_exit)?]))
    }

    /// The sum over the enabled transitions of a command of the weight times the impulse.
    fn flow(self, command: &Command, impulse: &Impulse) -> Expr {
        if impulse.is_zero() {
            return 0.0.into();
        }
        let Self { scopes, structure, edges } = self;
        let earning = impulse.varying.as_ref().map_or(0, |varying| varying.0);
        let sum = |(position, factor)| {
            let earned = |it: &Destination| match impulse.at(position, it) {
                zero @ Expr::Real(0.0) => zero,
                value => product(it.probability.clone(), value),
            };
            let mean = |edge: &Edge| {
                total(edge.destinations.iter().map(earned).chain([impulse.fixed.clone()]))
            };
            edges.weighted_sum(scopes, structure, factor, |edge| {
                if position == earning { mean(edge) } else { 1.0.into() }
            })
        };
        let is_enabled = Expr::all(
            command.factors.iter().map(|factor| edges.is_enabled(scopes, structure, factor)),
        );
        is_enabled.choose(
            command.factors.iter().enumerate().map(sum).fold(1.0.into(), product),
            0.0.into(),
        )
    }
}

impl Counter<'_> {
    pub fn value(&self) -> Expr {
        self.place.clone().load(Access::Real)
    }

    pub fn add(&self, amount: Expr) -> Expr {
        let site = FaultKind::BadReal("a reward with a bound cannot be negative")
            .at(self.reward.map(|it| it.json.place()).unwrap_or_default());
        match (amount, self.cap) {
            (Expr::Real(0.0), _) => Expr::NOTHING,
            (amount, None) => self.place.clone().store(Access::Real, self.value() + amount),
            (amount, Some(cap)) => {
                let sum = self.value() + amount.checked(Limits::Real(0.0, f64::MAX), site);
                self.place.clone().store(Access::Real, sum.min(cap))
            }
        }
    }
}
