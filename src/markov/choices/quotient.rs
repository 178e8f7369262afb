//! End components, in which the choices can keep a run for ever, and the chain in which each is one choice.

use crate::markov::Solved;
use crate::markov::budget::Budget;
use crate::markov::chain::Chain;
use crate::markov::matrix::{Components, Matrix};
use crate::markov::space::Kind;
use crate::query::Optimum;

/// The maximal end components among the allowed states (de Alfaro, 1997).
pub fn end_components(
    chain: &Chain,
    is_allowed: impl Fn(usize) -> bool,
    budget: &Budget,
) -> Solved<Components> {
    let mut is_in: Vec<bool> =
        (0..chain.len()).map(|it| is_allowed(it) && chain.ends[it].leak() == 0.0).collect();
    loop {
        budget.spend(8 * chain.matrix.work())?;
        let successors = |state: u32| chain.matrix.columns(state as usize);
        let found = Components::of(chain.len(), successors, |state| is_in[state as usize]);
        let mut has_shrunk = false;
        for &state in found.iter().flat_map(|members| members.iter().rev()) {
            let (mut targets, is_choice) =
                (successors(state).iter(), chain.kinds[state as usize] == Kind::Choice);
            let is_inside =
                |target: &u32| is_in[*target as usize] && found.are_together(state, *target);
            let can_stay = if is_choice { targets.any(is_inside) } else { targets.all(is_inside) };
            (is_in[state as usize], has_shrunk) = (can_stay, has_shrunk || !can_stay);
        }
        if !has_shrunk {
            return Ok(found);
        }
    }
}

/// The states of a chain, and then two for each end component: the choice among its exits, and staying.
/// A state whose reward is infinite leads nowhere.
#[derive(Default)]
pub struct Quotient {
    pub matrix: Matrix,
    pub is_choice: Vec<bool>,
    pub leaks: Vec<f64>,
    pub rewards: Vec<f64>,
}

impl Quotient {
    /// `worth` is the value of staying in the component with some number.
    pub fn new(
        chain: &Chain,
        ends: &Components,
        rewards: &[f64],
        worth: impl Fn(usize) -> f64,
    ) -> Self {
        let (mut quotient, choice_of) =
            (Self::default(), |component: u32| chain.len() as u32 + 2 * component);
        for (state, &reward) in rewards.iter().enumerate() {
            match ends.of_state[state] {
                _ if reward.is_infinite() => quotient.push([], false, 1.0, reward),
                Components::NONE => {
                    let is_choice = chain.kinds[state] == Kind::Choice;
                    quotient.push(
                        chain.matrix.row(state),
                        is_choice,
                        chain.ends[state].leak(),
                        reward,
                    );
                }
                component => quotient.push([(choice_of(component), 1.0)], false, 0.0, 0.0),
            }
        }
        for (members, component) in ends.iter().zip(0..) {
            let exits = members.iter().flat_map(|state| chain.matrix.row(*state as usize));
            let exits = exits.filter(|(target, _)| ends.of_state[*target as usize] != component);
            quotient.push(exits.chain([(choice_of(component) + 1, 1.0)]), true, 0.0, 0.0);
            quotient.push([], false, 1.0, worth(component as usize));
        }
        quotient
    }

    fn push(
        &mut self,
        row: impl IntoIterator<Item = (u32, f64)>,
        is_choice: bool,
        leak: f64,
        reward: f64,
    ) {
        self.matrix.push_row(row);
        self.is_choice.push(is_choice);
        self.leaks.push(leak);
        self.rewards.push(reward);
    }

    /// For each state, whether its best value is above 0.
    pub fn earns_anything(&self, optimum: Optimum, budget: &Budget) -> Solved<Vec<bool>> {
        let (mut found, components) = (vec![false; self.matrix.len()], self.matrix.components());
        for members in components.iter() {
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                budget.spend(8 * members.len())?;
                for state in members.iter().rev().map(|state| *state as usize) {
                    let mut targets =
                        self.matrix.columns(state).iter().map(|it| found[*it as usize]);
                    let needs_all = self.is_choice[state] && optimum == Optimum::Least;
                    let leads_on =
                        if needs_all { targets.all(|it| it) } else { targets.any(|it| it) };
                    let earns = leads_on || self.rewards[state] > 0.0;
                    has_grown |= std::mem::replace(&mut found[state], earns) != earns;
                }
            }
        }
        Ok(found)
    }
}
