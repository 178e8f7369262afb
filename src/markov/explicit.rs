//! A chain written out in full, for other tools to solve.

use super::budget::Budget;
use super::chain::{Chain, Reading};
use super::question::{Aim, Finish, Question};
use super::space::{Explorer, Flags, Kind, Plan, Space};
use super::{Solved, Solver, qualify};
use crate::base::Diagnostic;
use crate::network::Network;

/// The states that a query depends on, with its conditions and what it earns in each.
pub struct Explicit {
    pub states: Vec<ExplicitState>,
    pub starts: Vec<u32>,
    pub aim: Aim,
    pub finish: Finish,
}

pub struct ExplicitState {
    /// Its locations and values, in words.
    pub description: String,
    pub kind: Kind,
    pub is_goal: bool,
    pub is_safe: bool,
    /// What it earns in a unit of time, or if no time passes there, on average when it is left.
    pub earned: f64,
    pub transitions: Vec<(u32, f64)>,
}

impl Solver<'_> {
    pub fn explicit(&self) -> Solved<Explicit> {
        let budget = &Budget::new(self.watchdog, self.max_work);
        let [question] = &Question::all_of(self.query)?[..] else {
            return Err(Diagnostic::unsupported(Some(self.query.span), "writing out a comparison"));
        };
        let network = qualify::markov_part(self.network, self.query, question)?;
        let plan = Plan::new(&network, question, self.settings, self.watchdog.fallback());
        let (mut explorer, mut memory) = (Explorer::new(&plan, budget)?, plan.initial_memory()?);
        explorer.explore(usize::MAX)?;
        let space = &explorer.space;
        space.fault.clone().map_or(Ok(()), Err)?;
        budget.hold(1000 * (space.nodes.len() + space.transitions()))?;
        let state = |number| {
            space.unpack(number, &mut memory);
            ExplicitState::new(space, number, describe(&network, space, &memory))
        };
        let states = (0..space.nodes.len() as u32).map(state).collect();
        let (starts, aim, finish) = (space.starts.clone(), question.aim, question.finish);
        let whole = Explicit { states, starts, aim, finish };
        match aim {
            Aim::At(_) | Aim::Total(_) => whole.without_instants(space, question, budget),
            _ => Ok(whole),
        }
    }
}

impl Explicit {
    /// Storm has no reward at a time or up to it for a Markov automaton. So only the timed states are left, unless
    /// there are choices, or a run does not simply start in one of those.
    fn without_instants(self, space: &Space, question: &Question, budget: &Budget) -> Solved<Self> {
        let reduced = |sign, counts| {
            let (won, lost) = (Flags::NONE, Flags::NONE);
            let reading =
                Reading { won, lost, sign, counts, allows_zeno: false, allows_cycles: true };
            Chain::new(space, reading, budget)
        };
        let (gains, losses) = (reduced(1.0, question.counted.is_some())?, reduced(-1.0, false)?);
        let is_plain = |chain: &Chain| {
            let is_certain =
                matches!(&chain.starts[..], [it] if it.targets.len() == 1 && it.ends.earned == 0.0);
            is_certain && !chain.has_choices()
        };
        if !is_plain(&gains) || !is_plain(&losses) {
            return Ok(self);
        }
        let state = |(number, old): (usize, &u32)| ExplicitState {
            earned: gains.ends[number].earned - losses.ends[number].earned,
            transitions: gains.matrix.row(number).collect(),
            description: self.states[*old as usize].description.clone(),
            ..self.states[*old as usize]
        };
        let states = gains.timed.iter().enumerate().map(state).collect();
        Ok(Self { states, starts: vec![gains.starts[0].targets[0].0], ..self })
    }
}

fn describe(network: &Network, space: &Space, memory: &[crate::network::Cell]) -> String {
    let is_shown = |variable: crate::network::VariableId, _: &_| {
        let cells = network.program.variables[variable].cells();
        cells.map(crate::network::Address::new).any(|cell| space.stores(cell))
    };
    network.describe(memory, &is_shown).join(", ")
}

impl ExplicitState {
    fn new(space: &Space, number: u32, description: String) -> Self {
        let (node, flags) =
            (space.nodes[number as usize], |state: u32| space.nodes[state as usize].flags);
        let counts = |target: u32| {
            flags(target).has_any(Flags::COUNTED) && !node.flags.has_any(Flags::COUNTED)
        };
        let counted: f64 = space.row(number).filter(|it| counts(it.0)).map(|it| it.1).sum();
        Self {
            description,
            kind: node.kind,
            is_goal: node.flags.has_any(Flags::GOAL),
            is_safe: !node.flags.has_any(Flags::UNSAFE),
            earned: node.value + counted,
            transitions: space.row(number).collect(),
        }
    }
}
