//! Expands states on all threads, and numbers their successors in an order that does not depend on those.

use rayon::prelude::*;

use super::frontier::{Frontier, SMALL_SPACE};
use super::plan::Plan;
use super::stepper::{Batch, Stepper};
use super::store::{Store, are_equal};
use super::{Flags, Kind, Memo, Node, Space};
use crate::markov::Solved;
use crate::markov::budget::Budget;

/// The states that are expanded between two updates of the store.
const STATES_PER_WAVE: usize = 1024;
/// Fewer states than this are not worth another thread.
const STATES_PER_THREAD: usize = 64;
/// After this many states, compiling the routines pays.
const COLD_STATES: usize = 2048;
/// The work of a state and of a transition.
const STEP_WORK: usize = 150;
const MAX_STATES: usize = u32::MAX as usize / 2;
const EVERY_STATE: &str = "an exact answer to this query depends on every state that can be reached, however \
    unlikely; `count:` and `total:` need no variable that keeps growing";
const NEW: u32 = u32::MAX;

/// The stepper of one thread, with the numbers of the targets in its batch.
type Worker<'p> = (Stepper<'p>, Vec<u32>);

pub struct Explorer<'p> {
    plan: &'p Plan<'p>,
    budget: &'p Budget<'p>,
    pub space: Space,
    frontier: Frontier,
    steppers: Vec<Worker<'p>>,
    is_hot: bool,
}

impl<'p> Explorer<'p> {
    /// The states that are explored before the first attempt at an answer.
    pub const FIRST_ROUND: usize = SMALL_SPACE;

    pub fn new(plan: &'p Plan<'p>, budget: &'p Budget<'p>) -> Solved<Self> {
        let (layout, mut memory) = (plan.layout.clone(), plan.initial_memory()?);
        let (mut store, mut starts) = (Store::new(layout.width), Vec::new());
        for start in plan.network.freedom.each_start() {
            start.for_each(|(cell, value)| memory[cell] = value);
            starts.push(store.insert(&layout.pack(&memory)));
        }
        let (nodes, frontier) =
            (vec![Node::default(); store.len()], Frontier::new(plan.is_truncated, store.len()));
        let (targets, weights, order, fault) = Default::default();
        let space = Space { layout, store, nodes, targets, weights, order, starts, fault };
        Ok(Self { plan, budget, space, frontier, steppers: Vec::new(), is_hot: false })
    }

    /// Goes on until at least `count` states have been expanded, or all.
    pub fn explore(&mut self, count: usize) -> Solved<()> {
        while !self.space.is_complete() && self.space.order.len() < count {
            let wave = self.frontier.take(&self.space, STATES_PER_WAVE);
            let threads = self.expand(&wave, self.space.order.len(), Store::find)?;
            self.absorb(&wave, threads)?;
        }
        if self.plan.has_own_starts {
            self.choose_starts();
        }
        Ok(())
    }

    /// Has the first few steppers expand the wave, and says how many those are.
    fn expand(
        &mut self,
        wave: &[(u32, u32)],
        done: usize,
        find: fn(&Store, &[u64]) -> Option<u32>,
    ) -> Solved<usize> {
        let share = wave.len().div_ceil(rayon::current_num_threads()).max(STATES_PER_THREAD);
        self.prepare_steppers(wave.len().div_ceil(share), done >= COLD_STATES)?;
        let (store, width, budget) = (&self.space.store, self.plan.layout.width, self.budget);
        let work = |(states, (stepper, numbers)): (&[(u32, u32)], &mut Worker)| {
            stepper.batch.clear();
            for (state, _) in states {
                stepper.expand(store.get(*state));
                // One wave of very wide states could take minutes, and all the memory.
                if stepper.node.count as usize > STATES_PER_WAVE {
                    budget.hold(size_of_val(&stepper.batch.words[..]) * 2)?;
                    budget.spend(stepper.node.count as usize * STEP_WORK)?;
                }
            }
            numbers.clear();
            numbers
                .extend(stepper.batch.words.chunks(width).map(|it| find(store, it).unwrap_or(NEW)));
            budget.spend((states.len() * width + numbers.len()) * STEP_WORK)
        };
        match wave.len() <= share {
            true => work((wave, &mut self.steppers[0]))?,
            false => wave.par_chunks(share).zip(&mut self.steppers).try_for_each(work)?,
        }
        Ok(wave.len().div_ceil(share))
    }

    fn prepare_steppers(&mut self, count: usize, is_hot: bool) -> Solved<()> {
        if std::mem::replace(&mut self.is_hot, is_hot) != is_hot {
            self.steppers.clear();
        }
        while self.steppers.len() < count {
            self.steppers.push((Stepper::new(self.plan, is_hot)?, Vec::new()));
        }
        Ok(())
    }

    fn absorb(&mut self, wave: &[(u32, u32)], threads: usize) -> Solved<()> {
        let (space, mut states) = (&mut self.space, wave.iter());
        for (Stepper { batch, .. }, numbers) in &mut self.steppers[..threads] {
            let offset = space.targets.len();
            space.add_transitions(batch, numbers);
            for (node, &(state, cost)) in batch.nodes.iter().zip(&mut states) {
                space.nodes[state as usize] = Node { first: offset + node.first, ..*node };
                space.order.push(state);
                self.frontier.extend(space, state, cost);
            }
            space.fault = space.fault.take().or(batch.fault.take());
        }
        // The solvers need about as much again.
        self.budget.record_states(space.nodes.len(), 2 * space.bytes())?;
        match &space.fault {
            Some(fault) if !self.plan.is_truncated => Err(fault.clone().note(EVERY_STATE)),
            _ if space.nodes.len() > MAX_STATES => {
                Err(self.budget.give_up("it cannot number more"))
            }
            _ => Ok(()),
        }
    }

    fn choose_starts(&mut self) {
        let Space { nodes, store, layout, .. } = &self.space;
        let is_start = |state: &u32| {
            nodes[*state as usize].flags.has_any(Flags::START)
                && layout.decision.is_none_or(|decision| decision.get(store.get(*state)) == 0)
        };
        self.space.starts = (0..nodes.len() as u32).filter(is_start).collect();
    }

    /// Takes over the states and the transitions of the memo, if they are those of this network, and says
    /// whether it has. The result is what exploring would give, and no state has to be looked up.
    pub fn recall(&mut self, memo: &Memo) -> Solved<bool> {
        let fits = |known: &std::sync::Arc<Space>| {
            let is_same =
                |start: &u32| are_equal(known.store.get(*start), self.space.store.get(*start));
            known.layout == self.space.layout
                && known.starts == self.space.starts
                && known.starts.iter().all(is_same)
                && !self.plan.has_own_starts
                && (!self.plan.is_truncated || known.nodes.len() <= SMALL_SPACE)
        };
        let Some(known) = memo.recall().filter(fits) else { return Ok(false) };
        let fresh = std::mem::replace(&mut self.space, Space::clone(&known));
        let is_recalled = self.weigh_again()?;
        if !is_recalled {
            self.space = fresh;
        }
        Ok(is_recalled)
    }

    fn weigh_again(&mut self) -> Solved<bool> {
        self.budget.record_states(self.space.nodes.len(), 3 * self.space.bytes())?;
        let states: Vec<_> = self.space.order.iter().map(|state| (*state, 0)).collect();
        for wave in states.chunks(STATES_PER_WAVE) {
            let (threads, mut first) = (self.expand(wave, states.len(), |_, _| None)?, wave[0].0);
            for (Stepper { batch, .. }, _) in &self.steppers[..threads] {
                if !self.space.take_weights(first as usize, batch) {
                    return Ok(false);
                }
                first += batch.nodes.len() as u32;
            }
        }
        Ok(true)
    }

    /// Leaves the space for the next point of a sweep, if its numbering does not depend on the rates.
    pub fn remember(self, memo: &Memo) {
        if self.space.is_complete()
            && self.space.fault.is_none()
            && self.frontier.is_breadth_first()
        {
            memo.keep(self.space);
        }
    }
}

impl Space {
    fn add_transitions(&mut self, batch: &Batch, numbers: &[u32]) {
        let targets = batch.words.chunks(self.layout.width).zip(numbers);
        let number = |(state, &known)| if known == NEW { self.store.insert(state) } else { known };
        self.targets.extend(targets.map(number));
        self.weights.extend_from_slice(&batch.weights);
        self.nodes.resize(self.store.len(), Node::default());
    }

    /// Replaces the weights of the states from `first` on, if the batch has the same transitions.
    fn take_weights(&mut self, first: usize, batch: &Batch) -> bool {
        let (nodes, offset) = (first..first + batch.nodes.len(), self.nodes[first].first);
        let mut counts = self.nodes[nodes.clone()].iter().zip(&batch.nodes);
        let mut targets = self.targets[offset..].iter().zip(batch.words.chunks(self.layout.width));
        let is_same = counts.all(|(old, new)| old.count == new.count && new.kind != Kind::Unknown)
            && targets.all(|(old, new)| are_equal(self.store.get(*old), new));
        if is_same {
            self.weights[offset..][..batch.weights.len()].copy_from_slice(&batch.weights);
            for (old, new) in self.nodes[nodes].iter_mut().zip(&batch.nodes) {
                *old = Node { first: old.first, ..*new };
            }
        }
        is_same
    }
}
