//! The transition that the winner of the race takes.

use rand::RngExt;

use crate::network::{Fault, FaultKind, Limits, LocationId, LocationKind, Move, ProcessId, header};
use crate::simulate::error::{ErrorOrigin, RunError, RunResult};
use crate::simulate::simulator::Simulator;

impl Simulator<'_> {
    /// Takes a transition of this process, and returns whether there was one. Rounding can make a
    /// process due just before its guard holds, and it then draws again.
    #[inline]
    pub(in crate::simulate) fn fire(&mut self, process: ProcessId) -> RunResult<bool> {
        let Some(sender) = self.choose_output(process)? else { return Ok(false) };
        self.transition.clear();
        self.transition.push(sender);
        if let Some((_, kind)) = self.plan.edges[sender.edge].channel {
            self.moves.clear();
            self.append_receivers(sender)?;
            if !kind.broadcast && self.plan.network.has_priorities() {
                self.keep_highest_receivers(sender);
            }
            self.choose_receivers(kind.broadcast);
        }
        let mut position = 0;
        while let Some(&step) = self.transition.get(position) {
            position += 1;
            let target = self.take(step)?;
            if self.plan.locations[target].kind == LocationKind::Branchpoint {
                let branch = self.choose_branch(target)?;
                self.transition.insert(position, branch);
            }
        }
        if let Some(edge) = self.plan.network.after_update {
            self.apply(Move { edge, selection: 0 })?;
        }
        Ok(true)
    }

    #[inline]
    fn choose_output(&mut self, process: ProcessId) -> RunResult<Option<Move>> {
        let location = &self.plan.locations[self.location(process)];
        if let &[edge] = &location.outputs[..]
            && location.is_always_open
            && !self.plan.edges[edge].has_select
            && self.plan.network.edges[edge].has_sure_weight()
        {
            return Ok(Some(Move { edge, selection: 0 }));
        }
        self.list_outputs(process)?;
        if self.moves.iter().any(|step| self.plan.network.edges[step.edge].weight.is_some()) {
            return self.weigh_moves(self.location(process)).map(Some);
        }
        self.note_uniform_choice(0..self.moves.len());
        Ok((!self.moves.is_empty())
            .then(|| self.pick(self.moves.len()))
            .map(|chosen| self.moves[chosen]))
    }

    /// Chooses among the receivers in `moves`: one in all for a handshake, and one in each process
    /// for a broadcast.
    fn choose_receivers(&mut self, is_broadcast: bool) {
        let plan = self.plan;
        let process = |step: &Move| plan.edges[step.edge].process;
        let mut start = 0;
        while let Some(first) = self.moves.get(start).map(process) {
            let count = self.moves[start..]
                .iter()
                .take_while(|step| !is_broadcast || process(step) == first)
                .count();
            self.note_uniform_choice(start..start + count);
            let chosen = start + self.pick(count);
            self.transition.push(self.moves[chosen]);
            start += count;
        }
    }

    /// Records it if these `moves`, of which one is about to be picked, lie on different edges of one
    /// process.
    #[inline]
    fn note_uniform_choice(&mut self, moves: std::ops::Range<usize>) {
        if let [first, .., last] = self.moves[moves]
            && first.edge != last.edge
            && self.plan.edges[first.edge].source == self.plan.edges[last.edge].source
        {
            let location = self.plan.edges[first.edge].source;
            self.machine.memory[header::UNIFORM_CHOICE] = i64::from(location.0 + 1).into();
        }
    }

    /// Takes one process's move, and returns the location that the process is then in.
    #[inline]
    fn take(&mut self, step: Move) -> RunResult<LocationId> {
        let (plan, edge) = (self.plan, &self.plan.edges[step.edge]);
        self.committed.leave(edge.process, &plan.locations[edge.source]);
        self.committed.enter(edge.process, &plan.locations[edge.target]);
        self.stale.mark(edge.process.0);
        self.apply(step)?;
        Ok(self.location(edge.process))
    }

    /// Runs a move's update, and marks the readers of what it writes as stale.
    #[inline]
    fn apply(&mut self, step: Move) -> RunResult<()> {
        let edge = &self.plan.edges[step.edge];
        if let Some(effect) = edge.effect {
            self.bind(step);
            self.execute(effect, edge.thresholds.as_ref())
                .map_err(RunError::fault(ErrorOrigin::Move(step)))?;
        }
        if edge.changes_population {
            self.reset_from_locations();
        }
        self.mark_affected(&edge.affected);
        Ok(())
    }

    fn choose_branch(&mut self, branchpoint: LocationId) -> RunResult<Move> {
        self.moves.clear();
        for &edge in &self.plan.locations[branchpoint].outputs {
            self.moves.extend(
                (0..self.plan.edges[edge].selections).map(|selection| Move { edge, selection }),
            );
        }
        self.weigh_moves(branchpoint)
    }

    /// Picks one of `moves`, with a probability in proportion to its weight.
    fn weigh_moves(&mut self, branchpoint: LocationId) -> RunResult<Move> {
        let (plan, mut total) = (self.plan, 0.0);
        self.weights.clear();
        for position in 0..self.moves.len() {
            let step = self.moves[position];
            self.bind(step);
            let weight = plan.edges[step.edge].weight.get(&mut self.machine);
            let weight = weight.map_err(RunError::fault(ErrorOrigin::Move(step)))?.real();
            total += weight;
            self.weights.push(weight);
        }
        if !Limits::POSITIVE.admit(total.into()) {
            let site = FaultKind::BadWeights.at(plan.network.locations[branchpoint].span);
            return Err(RunError::fault(ErrorOrigin::Location(branchpoint))(Box::new(Fault {
                site,
                value: total.into(),
            })));
        }
        if let Some(bias) = &mut self.bias {
            return Ok(self.moves[bias.choose(&self.weights, &mut self.machine.rng)]);
        }
        let point = (total * self.machine.rng.random::<f64>()).min(total.next_down());
        let mut sum = 0.0;
        let passed = self.weights.iter().take_while(|weight| {
            sum += *weight;
            sum <= point
        });
        Ok(self.moves[passed.count()])
    }
}
