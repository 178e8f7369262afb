//! Runs the updates of a transition along each way through its branchpoints, and takes them back.

use super::layout::{add_member, remove_member, spans};
use super::plan::Member;
use super::stepper::Stepper;
use crate::base::{Diagnostic, ErrorKind};
use crate::markov::Solved;
use crate::network::{LocationId, Move};

/// The most transitions of one state.
const MAX_TRANSITIONS: usize = 1 << 22;

impl Stepper<'_> {
    /// Adds the outcomes of the present moves to the batch, with weights that add up to `weight`.
    #[inline]
    pub(super) fn fire(&mut self, weight: f64) -> Solved<()> {
        self.taken.clear();
        if weight > 0.0 { self.take(self.moves[0], 1, weight) } else { Ok(()) }
    }

    /// Takes one move, and then the present moves from the position `next` on.
    fn take(&mut self, step: Move, next: usize, weight: f64) -> Solved<()> {
        let mark = self.apply(step)?;
        match (self.plan.edges[step.edge].branchpoint, self.moves.get(next)) {
            (Some(branchpoint), _) => self.branch(branchpoint, next, weight)?,
            (None, Some(&step)) => self.take(step, next + 1, weight)?,
            (None, None) => self.arrive(weight)?,
        }
        self.taken.pop();
        self.roll_back(mark);
        Ok(())
    }

    /// Runs the effect of a move, and gives the mark to roll back to.
    #[inline]
    fn apply(&mut self, step: Move) -> Solved<usize> {
        let (edge, mark) = (&self.plan.edges[step.edge], self.undo.len());
        self.undo.extend(edge.writes.iter().map(|cell| (*cell, self.machine.memory[*cell])));
        self.taken.push(step);
        self.bind(step);
        self.get(edge.effect).map(|_| mark)
    }

    #[inline]
    pub(super) fn roll_back(&mut self, mark: usize) {
        for &(cell, value) in self.undo[mark..].iter().rev() {
            self.machine.memory[cell] = value;
        }
        self.undo.truncate(mark);
    }

    fn branch(&mut self, branchpoint: LocationId, next: usize, weight: f64) -> Solved<()> {
        let (network, first, mut total) = (self.plan.network, self.branches.len(), 0.0);
        for &edge in &network.locations[branchpoint].edges {
            for step in
                (0..network.edges[edge].select.count()).map(|selection| Move { edge, selection })
            {
                self.bind(step);
                let own = self.get(self.plan.edges[edge].weight)?.real();
                total += own;
                self.branches.extend((own > 0.0).then_some((step, own)));
            }
        }
        self.check_weights(total, branchpoint)?;
        for position in first..self.branches.len() {
            let (step, own) = self.branches[position];
            self.take(step, next, weight * (own / total))?;
        }
        self.branches.truncate(first);
        Ok(())
    }

    #[inline]
    fn arrive(&mut self, weight: f64) -> Solved<()> {
        let Some(edge) = self.plan.network.after_update else { return self.record(weight) };
        let mark = self.apply(Move { edge, selection: 0 })?;
        self.record(weight)?;
        self.taken.pop();
        self.roll_back(mark);
        Ok(())
    }

    /// Packs the target, which differs from the state only in what the moves have written.
    #[inline]
    fn record(&mut self, weight: f64) -> Solved<()> {
        let (start, memory) = (self.batch.words.len(), &self.machine.memory);
        self.batch.words.extend(self.state.iter().copied());
        self.batch.weights.push(weight);
        let target = &mut self.batch.words[start..];
        for step in &self.taken {
            self.plan.edges[step.edge].scalars.iter().for_each(|it| it.pack(memory, target));
        }
        self.node.value += self.plan.tally.map_or(0.0, |tally| weight * memory[tally].real());
        (0..self.runs.len()).for_each(|group| self.recount(group, start));
        if self.batch.weights.len() - self.node.first > MAX_TRANSITIONS {
            let span = self.plan.network.edges[self.moves[0].edge].span;
            let message = format!("a state has more than {MAX_TRANSITIONS} transitions");
            return Err(Diagnostic::at(span, message).of_kind(ErrorKind::Limit));
        }
        Ok(())
    }

    /// Counts the members of a group that have moved under their new local states.
    fn recount(&mut self, group: usize, start: usize) {
        let (plan, counted) = (self.plan, &self.plan.layout.groups[group]);
        let members = self.moves.iter().filter_map(|it| plan.members[plan.edges[it.edge].process]);
        self.changed_runs.clone_from(&self.runs[group]);
        for Member { position, .. } in members.filter(|member| member.group == group) {
            let before = spans(&self.runs[group]).find(|(members, _)| members.contains(&position));
            before.into_iter().for_each(|(_, state)| remove_member(&mut self.changed_runs, state));
            add_member(&mut self.changed_runs, counted.local_state(position, &self.machine.memory));
        }
        counted.pack(&self.changed_runs, &mut self.batch.words[start..]);
    }
}
