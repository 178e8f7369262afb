//! Replaces the states in which no time passes by where they lead.

use super::{Builder, Ends, Exit, Fate, LOST};
use crate::base::{Diagnostic, ErrorKind};
use crate::markov::Solved;
use crate::markov::matrix::Components;
use crate::markov::rounding::sum;
use crate::markov::space::Kind;

/// Alternatives whose probabilities are this close, relative to their size, differ only by rounding.
const SAME: f64 = 1e-14;
/// While a cycle is being eliminated, its states have the numbers from here on.
const IN_CYCLE: u32 = 1 << 31;

pub(super) struct Elimination {
    /// For each member, where a run leaves the cycle. One that never does is lost.
    pub exits: Vec<Exit>,
    /// For each class of members that is never left, what a round of it brings.
    pub traps: Vec<Ends>,
}

impl Exit {
    fn lost() -> Self {
        Self { targets: Vec::new(), ends: Ends { lost: 1.0, ..Ends::default() } }
    }

    /// Adds it to some alternatives, unless one of them is like it.
    pub(super) fn add_to(self, distinct: &mut Vec<Self>) {
        if !distinct.iter().any(|known| known.is_like(&self)) {
            distinct.push(self);
        }
    }

    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        self.targets
            .extend(other.targets.iter().map(|(target, weight)| (*target, factor * weight)));
        self.ends.add(factor, &other.ends);
    }

    /// Sorts the targets, and leaves one entry for each.
    pub(super) fn merge(&mut self) {
        self.targets.sort_by_key(|(target, _)| *target);
        self.targets.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
            later.0 == kept.0
        });
    }

    /// Takes out the weight of a target. The targets must have been merged.
    pub(super) fn remove(&mut self, target: u32) -> Option<f64> {
        let position = self.targets.binary_search_by_key(&target, |entry| entry.0).ok()?;
        Some(self.targets.remove(position).1)
    }

    /// The same with weights that add up to 1, unless there are none.
    pub(super) fn normalised(&self) -> Option<Self> {
        let total = sum(self.targets.iter().map(|it| it.1).chain([self.ends.leak()]));
        let mut exit = Self::default();
        exit.add(total.recip(), self);
        total.is_normal().then_some(exit)
    }

    fn is_like(&self, other: &Self) -> bool {
        let is_near = |one: f64, other: f64| (one - other).abs() <= SAME * one;
        let parts = |Ends { earned, won, lost, unknown }: Ends| [earned, won, lost, unknown];
        self.targets.len() == other.targets.len()
            && self.targets.iter().zip(&other.targets).all(|(a, b)| a.0 == b.0 && is_near(a.1, b.1))
            && parts(self.ends).into_iter().zip(parts(other.ends)).all(|(a, b)| is_near(a, b))
    }
}

impl Builder<'_> {
    pub(super) fn pass_instants(&mut self) -> Solved<()> {
        let (space, is_pending) = (self.space, |fate: &Fate| matches!(fate, Fate::Pending));
        if !self.fates.iter().any(is_pending) {
            return Ok(());
        }
        let is_included = |state: u32| is_pending(&self.fates[state as usize]);
        let components =
            Components::of(space.nodes.len(), |state| space.targets(state), is_included);
        let is_choice = |state: &u32| space.nodes[*state as usize].kind == Kind::Choice;
        components.iter().try_for_each(|members| match members {
            [state] if is_choice(state) => self.pass_choice(*state, self.alternatives(*state)),
            _ if members.iter().any(is_choice) => self.pass_cycle(members),
            _ => self.eliminate(members),
        })
    }

    fn pass(&mut self, state: u32, exit: Exit) -> Solved<()> {
        self.entries += exit.targets.len() + 4;
        self.budget.spend(20 * exit.targets.len() + 50)?;
        self.fates[state as usize] = Fate::Passed(self.exits.len() as u32);
        self.exits.push(exit);
        self.budget.hold(self.entries * size_of::<(u32, f64)>())
    }

    pub(super) fn keep(&mut self, kind: Kind, exit: Exit) -> u32 {
        self.untimed.push((kind, exit));
        (self.timed.len() + self.untimed.len() - 1) as u32
    }

    pub(super) fn gather(&self, state: u32) -> Exit {
        let mut exit = Exit { targets: Vec::new(), ends: self.own_ends(state) };
        self.space
            .row(state)
            .for_each(|(target, weight)| self.add(&mut exit, state, target, weight));
        exit.merge();
        exit
    }

    fn eliminate(&mut self, members: &[u32]) -> Solved<()> {
        let Elimination { exits, traps } =
            self.elimination(members, |this, at| this.gather(members[at]))?;
        if !traps.is_empty() {
            return self.stop_time(members);
        }
        members.iter().zip(exits).try_for_each(|(state, exit)| self.pass(*state, exit))
    }

    /// Gaussian elimination among states that lead to each other, of which there is mostly just one. `step` gives
    /// the transitions of the member at a position.
    pub(super) fn elimination(
        &mut self,
        members: &[u32],
        step: impl Fn(&Self, usize) -> Exit,
    ) -> Solved<Elimination> {
        let numbers = members.iter().zip(IN_CYCLE..);
        numbers.for_each(|(state, number)| self.fates[*state as usize] = Fate::Kept(number));
        let (mut exits, mut traps) = (Vec::new(), Vec::new());
        for (position, number) in (0..members.len()).zip(IN_CYCLE..) {
            let mut exit = step(self, position);
            self.substitute(&mut exit, IN_CYCLE..number, &exits)?;
            exit.remove(number);
            let onward = exit.normalised();
            traps.extend(onward.is_none().then_some(exit.ends));
            exits.push(onward.unwrap_or_else(Exit::lost));
        }
        for position in (0..members.len()).rev() {
            let mut exit = std::mem::take(&mut exits[position]);
            self.substitute(&mut exit, IN_CYCLE..u32::MAX, &exits)?;
            exits[position] = exit;
        }
        Ok(Elimination { exits, traps })
    }

    /// Replaces each target that has one of these numbers by its exit.
    fn substitute(
        &self,
        exit: &mut Exit,
        numbers: std::ops::Range<u32>,
        exits: &[Exit],
    ) -> Solved<()> {
        while let Some(&(target, weight)) = exit.targets.iter().find(|it| numbers.contains(&it.0)) {
            exit.remove(target);
            exit.add(weight, &exits[(target - IN_CYCLE) as usize]);
            exit.merge();
            self.budget.spend(20 * exit.targets.len())?;
        }
        Ok(())
    }

    fn stop_time(&mut self, members: &[u32]) -> Solved<()> {
        members.iter().for_each(|state| self.fates[*state as usize] = LOST);
        let message = "time stands still: a run can take transitions for ever that take no time";
        let error = Diagnostic::new(message).of_kind(ErrorKind::Run);
        if self.reading.allows_zeno { Ok(()) } else { Err(error) }
    }

    /// The alternatives that differ. Staying in the state for ever is one only where that counts as a loss.
    pub(super) fn alternatives(&self, state: u32) -> Vec<Exit> {
        let mut distinct: Vec<Exit> = Vec::new();
        for &target in self.space.targets(state) {
            let exit = match target == state {
                true if !self.reading.allows_zeno => continue,
                true => Exit::lost(),
                false => self.exit_to(state, target),
            };
            exit.add_to(&mut distinct);
        }
        distinct
    }

    pub(super) fn pass_choice(&mut self, state: u32, mut alternatives: Vec<Exit>) -> Solved<()> {
        match alternatives.len() {
            0 => self.stop_time(&[state]),
            1 => self.pass(state, alternatives.swap_remove(0)),
            _ => {
                let choice = self.choice_among(alternatives);
                self.fates[state as usize] = Fate::Kept(self.keep(Kind::Choice, choice));
                Ok(())
            }
        }
    }

    pub(super) fn choice_among(&mut self, alternatives: Vec<Exit>) -> Exit {
        let node = |exit: Exit| match exit.targets[..] {
            [(target, _)] if exit.ends == Ends::default() => (target, 1.0),
            _ => (self.keep(Kind::Instant, exit), 1.0),
        };
        Exit { targets: alternatives.into_iter().map(node).collect(), ends: Ends::default() }
    }
}
