//! The initial symbolic state, and the successors of a symbolic state.

use smallvec::SmallVec;

use super::evaluation::{Conjunction, constant_too_large, subtract};
use super::state::{DiscreteState, UNSET};
use super::transitions::SymbolicTransition;
use crate::network::{Fault, FaultKind, LocationKind, Move, clock};
use crate::zones::abstraction::{Choices, ClockId, is_clock_constant};
use crate::zones::dbm::{ClockConstraint, ClockOrigin, Zone};
use crate::zones::error::{SearchError, SearchResult};

/// One outcome of a [`SymbolicTransition`], in which every branch and every nondeterministic choice
/// is resolved.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// The edges in the order of their updates, including those out of branchpoints.
    pub moves: SmallVec<[Move; 4]>,
    /// The condition on the clocks before the step. Its approximation covers the whole step, with
    /// its updates and its target's invariant.
    pub guard: Conjunction,
    /// For each clock of the target, where its value comes from.
    pub origins: SmallVec<[ClockOrigin; 16]>,
}

/// Receives a successor: its discrete state, the step to it, and the zone in which it is entered.
pub type SuccessorVisitor<'v, 's> =
    dyn FnMut(&mut DiscreteState<'s>, &Step, Zone) -> SearchResult<()> + 'v;

impl<'s> DiscreteState<'s> {
    /// Loads the initial state, and returns the step into it and its zone before any delay. Returns
    /// `None` if it breaks an invariant.
    pub fn initial(&mut self) -> SearchResult<Option<(Step, Zone)>> {
        let model = self.model;
        let (initial, mut words) = (&model.code.program.initial, vec![0; model.packing.words]);
        model.packing.pack(initial, &mut words);
        model.packing.unpack(&words, &mut self.machine.memory);
        self.may_be_spurious = false;
        if !self.refresh()? {
            return Ok(None);
        }
        let value = |clock: ClockId| {
            if model.clocks[clock].0 == 0 {
                0
            } else {
                initial[model.clocks[clock].plus(clock::VALUE)].real() as i32
            }
        };
        let origins: SmallVec<_> = self.clocks.iter().map(|clock| (0, value(*clock))).collect();
        let zone = self.within_invariant(Zone::point().remapped(&origins));
        Ok(zone.map(|zone| {
            (
                Step {
                    guard: Conjunction {
                        approximation: self.invariant.approximation,
                        ..Conjunction::default()
                    },
                    origins,
                    ..Step::default()
                },
                zone,
            )
        }))
    }

    /// Calls `visit` with each state that one transition leads to from `zone`, and with the zone in
    /// which that state is entered, before any delay. The order is the same in every call.
    pub fn successors(
        &mut self,
        zone: &Zone,
        visit: &mut SuccessorVisitor<'_, 's>,
    ) -> SearchResult<()> {
        // Extrapolation drops bounds of the invariant. Restoring them once here keeps them in the
        // zone of every target.
        let Some(zone) = &self.within_invariant(zone.clone()) else { return Ok(()) };
        let mut transitions = Vec::new();
        self.transitions(Some(zone), |_| true, &mut transitions)?;
        if self.model.network.has_priorities() {
            transitions = self.apply_priorities(transitions, zone)?;
        }
        for transition in &transitions {
            if let Some(enabled) = transition.guard.restrict(zone.clone()) {
                self.for_each_outcome(transition, &mut |target, step| {
                    let entered = target.within_invariant(enabled.remapped(&step.origins));
                    entered.map_or(Ok(()), |entered| visit(target, step, entered))
                })?;
            }
        }
        Ok(())
    }

    /// Runs the updates of a transition, once for each way through its branchpoints and its
    /// nondeterministic choices. Visits the targets whose data satisfies their invariants.
    fn for_each_outcome(
        &mut self,
        transition: &SymbolicTransition,
        visit: &mut dyn FnMut(&mut Self, &Step) -> SearchResult<()>,
    ) -> SearchResult<()> {
        let model = self.model;
        let mut target = self.next.take().unwrap_or_else(|| Box::new(Self::new(model)));
        let mut next_choices = Some(Choices::new());
        while let Some(choices) = next_choices {
            model.state_cells.iter().for_each(|cells| {
                target.machine.memory[cells.clone()]
                    .copy_from_slice(&self.machine.memory[cells.clone()])
            });
            let mut step = Step { guard: transition.guard.clone(), ..Step::default() };
            model.tape.load(&choices, &mut target.machine.memory);
            let outcome = target.run_updates(transition, &mut step);
            next_choices = model.tape.next_choices(&mut target.machine.memory);
            target.may_be_spurious = self.may_be_spurious || step.guard.approximation.is_some();
            match outcome {
                Err(error)
                    if !target.may_be_spurious
                        || matches!(&*error, SearchError::Fault(fault, _) if fault.site.kind == FaultKind::TooManyChoices) =>
                {
                    return Err(error);
                }
                // A real run would end here with an error, so nothing lies beyond.
                Err(error) => model.record_unconfirmed_error(*error),
                Ok(()) if target.refresh()? => {
                    step.guard.approximation =
                        step.guard.approximation.or(target.invariant.approximation);
                    self.find_origins(&mut target, &mut step)?;
                    visit(&mut target, &step)?;
                }
                Ok(()) => {}
            }
        }
        self.next = Some(target);
        Ok(())
    }

    /// Runs the updates in order: each move's, then those of the branches after it, and
    /// `after_update` last.
    fn run_updates(
        &mut self,
        transition: &SymbolicTransition,
        step: &mut Step,
    ) -> SearchResult<()> {
        let (model, network) = (self.model, self.model.network);
        for &first in &transition.moves {
            let mut next = Some(first);
            while let Some(taken) = next.take() {
                step.moves.push(taken);
                self.run_update(taken, step)?;
                let target = &network.locations[network.edges[taken.edge].target];
                if target.kind == LocationKind::Branchpoint {
                    let mut branches = target.edges.iter().flat_map(|&edge| {
                        (0..network.edges[edge].select.count())
                            .map(move |selection| Move { edge, selection })
                    });
                    let too_many_choices = || {
                        SearchError::Fault(
                            Box::new(Fault {
                                site: FaultKind::TooManyChoices.at(target.span),
                                value: 0.into(),
                            }),
                            Some(taken),
                        )
                    };
                    let chosen = model
                        .tape
                        .choose(branches.clone().count(), &mut self.machine.memory)
                        .ok_or_else(too_many_choices)?;
                    next = branches.nth(chosen);
                }
            }
        }
        network
            .after_update
            .map_or(Ok(()), |edge| self.run_update(Move { edge, selection: 0 }, step))
    }

    fn run_update(&mut self, taken: Move, step: &mut Step) -> SearchResult<()> {
        let (model, compiled) = (self.model, &self.model.edges[taken.edge]);
        model.network.edges[taken.edge].select.bind(taken.selection, &mut self.machine.memory);
        let made = model.tape.choices_made(&self.machine.memory);
        let outcome = compiled.effect.map(|effect| self.machine.call(effect)).transpose();
        if model.tape.choices_made(&self.machine.memory) > made {
            step.guard.approximation = step.guard.approximation.or(Some(compiled.approximation));
        }
        outcome.map(drop).map_err(|fault| Box::new(SearchError::Fault(fault, Some(taken))))
    }

    /// Records which clocks the updates have set. It then marks the target's clocks as unset, ready
    /// for transitions of its own.
    fn find_origins(&self, target: &mut Self, step: &mut Step) -> SearchResult<()> {
        let model = self.model;
        for &clock in &target.clocks {
            let address = model.clocks[clock];
            let value = if address.0 == 0 {
                UNSET
            } else {
                target.machine.memory[address.plus(clock::VALUE)]
            };
            if value != UNSET && !is_clock_constant(value.real()) {
                let span = model.network.edges[step.moves[0].edge].span;
                return Err(Box::new(SearchError::Fault(
                    constant_too_large(span, (value.real() as i64).into()),
                    Some(step.moves[0]),
                )));
            }
            step.origins.push(if value == UNSET {
                (self.rows[clock], 0)
            } else {
                (0, value.real() as i32)
            });
        }
        target.unset_clocks();
        Ok(())
    }

    /// The conditions under which a transition can be taken: its guard holds, and so does the
    /// invariant of one of its targets.
    pub(super) fn enabling_conditions(
        &mut self,
        transition: &SymbolicTransition,
        zone: &Zone,
    ) -> SearchResult<Vec<Conjunction>> {
        let mut conjunctions = Vec::new();
        if transition.guard.restrict(zone.clone()).is_some() {
            self.for_each_outcome(transition, &mut |target, step| {
                let pull_back = |constraint: &ClockConstraint| {
                    let [(left, more), (right, less)] =
                        [constraint.left, constraint.right].map(|row| step.origins[row as usize]);
                    ClockConstraint { left, right, bound: constraint.bound.shifted(less - more) }
                };
                conjunctions.push(step.guard.and(&Conjunction {
                    constraints: target.invariant.constraints.iter().map(pull_back).collect(),
                    approximation: None,
                }));
                Ok(())
            })?;
        }
        Ok(conjunctions)
    }

    /// Removes from each transition the clock values at which one of a higher priority is enabled.
    fn apply_priorities(
        &mut self,
        mut transitions: Vec<SymbolicTransition>,
        zone: &Zone,
    ) -> SearchResult<Vec<SymbolicTransition>> {
        let network = self.model.network;
        let mut ranked = Vec::new();
        for transition in transitions.drain(..) {
            ranked.push((
                network.rank(&transition.moves, self.channel_of(transition.moves[0])?),
                transition,
            ));
        }
        ranked.sort_by_key(|(rank, _)| std::cmp::Reverse(*rank));
        let mut unblocked = vec![Conjunction::default()];
        let mut levels = ranked.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(level) = levels.next().filter(|_| !unblocked.is_empty()) {
            transitions.extend(level.iter().flat_map(|(_, transition)| {
                unblocked.iter().map(|conjunction| SymbolicTransition {
                    guard: transition.guard.and(conjunction),
                    ..transition.clone()
                })
            }));
            for (_, transition) in level.iter().filter(|_| levels.peek().is_some()) {
                for removed in self.enabling_conditions(transition, zone)? {
                    std::mem::take(&mut unblocked)
                        .into_iter()
                        .for_each(|conjunction| subtract(conjunction, &removed, &mut unblocked));
                    unblocked.retain(|conjunction| conjunction.restrict(zone.clone()).is_some());
                }
            }
        }
        Ok(transitions)
    }
}
