//! Builds the BDD of a block.

use std::cmp::Reverse;

use super::order::Heuristic;
use super::{Block, Vote};
use crate::safety::diagram::{Budget, Edge, Halt, Manager, Module};

/// The steps that each order gets at first.
const FIRST_TURN: u64 = 1 << 16;
/// How many times longer the turn of the leading order is.
const LEAD: u64 = 8;

/// A gate of which some operands have been taken in.
pub struct Tally {
    least: usize,
    /// The operands that are left. The one that tests the deepest variables is taken first, which
    /// makes a gate of independent operands take linear time.
    waiting: Vec<Edge>,
    /// For each count, whether so many of the operands that were taken are true.
    pub reached: Vec<Edge>,
    taken: usize,
}

impl Tally {
    pub fn new(vote: &Vote, image: impl Fn(Edge) -> Edge, manager: &Manager) -> Self {
        let mut waiting: Vec<_> = vote.operands.iter().copied().map(image).collect();
        waiting.sort_by_key(|operand| manager.level(*operand));
        let reached = (0..=vote.least).map(|count| Edge::FALSE.negated_if(count == 0)).collect();
        Self { least: vote.least, waiting, reached, taken: 0 }
    }

    /// The counts that can have been reached, and from which the vote can still be won.
    pub fn open_counts(&self) -> std::ops::RangeInclusive<usize> {
        self.least.saturating_sub(self.waiting.len()).max(1)..=self.least.min(self.taken)
    }

    /// Takes in one operand, and gives the result once there is none left. After a halt, nothing has
    /// changed.
    pub fn advance(&mut self, manager: &mut Manager) -> Result<Option<Edge>, Halt> {
        let Some((operand, rest)) = self.waiting.split_last() else {
            return Ok(Some(self.reached[self.least]));
        };
        let fewest = self.least.saturating_sub(rest.len()).max(1);
        let mut with_operand = |count: usize| {
            let by_operand = manager.and(*operand, self.reached[count - 1])?;
            manager.or(self.reached[count], by_operand)
        };
        let counts = fewest..=self.least.min(self.taken + 1);
        let reached: Vec<_> = counts.clone().map(&mut with_operand).collect::<Result<_, _>>()?;
        self.reached[counts].copy_from_slice(&reached);
        if fewest > 1 {
            self.reached[fewest - 1] = Edge::FALSE;
        }
        self.waiting.pop();
        self.taken += 1;
        Ok(None)
    }

    pub fn edges(&mut self) -> impl Iterator<Item = &mut Edge> {
        self.waiting.iter_mut().chain(&mut self.reached)
    }
}

/// The building of one block in one variable order, which can be paused.
struct Attempt<'a> {
    block: &'a Block,
    order: Vec<usize>,
    manager: Manager<'a>,
    /// The BDD of each node that has been built, until its last use.
    built: Vec<Edge>,
    uses: Vec<usize>,
    tally: Option<Tally>,
}

impl<'a> Attempt<'a> {
    fn new(
        block: &'a Block,
        order: Vec<usize>,
        is_impossible: &[bool],
        budget: Budget<'a>,
    ) -> Result<Self, Halt> {
        let (mut manager, mut built) = (Manager::new(budget), vec![Edge::FALSE; order.len() + 1]);
        for (variable, input) in order.iter().enumerate().filter(|(_, own)| !is_impossible[**own]) {
            built[input + 1] = manager.variable(variable)?;
        }
        Ok(Self { block, order, manager, built, uses: block.fan_outs(), tally: None })
    }

    fn run(&mut self) -> Result<(), Halt> {
        while let Some(vote) = self.block.gate(self.built.len()) {
            let mut tally = self.tally.take().unwrap_or_else(|| self.start(vote));
            let result = self.advance(&mut tally);
            self.tally = (!matches!(result, Ok(Some(_)))).then_some(tally);
            self.built.extend(result?);
        }
        Ok(())
    }

    fn start(&mut self, vote: &Vote) -> Tally {
        let tally = Tally::new(vote, |operand| operand.through(&self.built), &self.manager);
        for node in vote.operands.iter().map(|operand| operand.node()) {
            self.uses[node] -= 1;
            if self.uses[node] == 0 {
                self.built[node] = Edge::FALSE;
            }
        }
        tally
    }

    fn advance(&mut self, tally: &mut Tally) -> Result<Option<Edge>, Halt> {
        if self.manager.is_untidy() {
            self.manager.collect(self.built.iter_mut().chain(tally.edges()))?;
        }
        tally.advance(&mut self.manager)
    }

    /// How far it has come. Of two that are at the same operand, the smaller is ahead.
    fn progress(&self) -> impl Ord + use<> {
        let taken = self.tally.as_ref().map_or(0, |tally| tally.taken);
        (self.built.len(), taken, Reverse(self.manager.table.nodes.len()))
    }

    fn finish(mut self) -> Result<Module, Halt> {
        let diagram = self.manager.export(self.block.root.through(&self.built))?;
        let inputs = self.order.iter().map(|input| self.block.inputs[*input]).collect();
        Ok(Module { diagram, inputs, is_monotone: self.block.is_monotone() })
    }
}

/// Builds a block in several orders by turns, and gives the first BDD that is done. The order that
/// has come furthest gets the longest turns, and the one that is last gives way when memory is short.
pub fn race(block: &Block, is_impossible: &[bool], budget: Budget) -> Result<Module, Halt> {
    let (mut attempts, mut turn) = (Vec::new(), FIRST_TURN);
    // An easy block is done before the second order has been worked out.
    for heuristic in Heuristic::ALL.into_iter().filter(|own| block.suits(*own)) {
        attempts.push(Attempt::new(block, block.order(heuristic, budget)?, is_impossible, budget)?);
        if let Some(done) = take_turn(attempts.len() - 1, turn, &mut attempts, budget)? {
            return done.finish();
        }
    }
    while !attempts.is_empty() {
        attempts.sort_by_key(|attempt| Reverse(attempt.progress()));
        for place in 0..attempts.len() {
            let steps = if place == 0 { LEAD * turn } else { turn };
            if let Some(done) = take_turn(place, steps, &mut attempts, budget)? {
                drop(attempts);
                return done.finish();
            }
        }
        turn += turn / 4;
    }
    Err(Halt::Memory)
}

/// Lets one attempt go on with the memory that the others leave, and gives it if it is done.
fn take_turn<'a>(
    place: usize,
    steps: u64,
    attempts: &mut Vec<Attempt<'a>>,
    budget: Budget,
) -> Result<Option<Attempt<'a>>, Halt> {
    let held: usize = attempts.iter().map(|attempt| attempt.manager.table.nodes.len()).sum();
    let Some(attempt) = attempts.get_mut(place) else { return Ok(None) };
    let table = &mut attempt.manager.table;
    table.budget.max_nodes = budget.max_nodes.saturating_sub(held - table.nodes.len());
    table.pause_at = table.steps + steps;
    match attempt.run() {
        Ok(()) => {
            attempt.manager.table.budget.max_nodes = budget.max_nodes;
            return Ok(Some(attempts.swap_remove(place)));
        }
        Err(Halt::Pause) => {}
        Err(Halt::Memory) => {
            attempts.sort_by_key(|attempt| Reverse(attempt.progress()));
            attempts.pop();
        }
        Err(halt) => return Err(halt),
    }
    Ok(None)
}
