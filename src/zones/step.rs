//! Taking a transition, and the properties that depend on which can be taken.

use smallvec::SmallVec;

use super::formula::{DoubtId, Formula};
use super::offers::{Offer, carve};
use super::oracle::Tape;
use super::state::{Halt, Searched, State, Term, UNSET, too_large};
use super::system::ClockId;
use super::unknown::is_clock_constant;
use super::zone::{Difference, Origin, Zone, without};
use crate::network::{Fault, FaultKind, LocationKind, Move, clock};

/// One way in which a transition went.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// With the edges out of branchpoints.
    pub moves: SmallVec<[Move; 4]>,
    /// On the clocks before the step. Its doubt stands for the whole step and its target.
    pub guard: Term,
    /// For each clock of the target, where its value comes from.
    pub origins: SmallVec<[Origin; 16]>,
}

/// A part of a zone, and the doubt about it if there is one.
pub type Part = (Zone, Option<DoubtId>);

pub type Visitor<'v, 's> = dyn FnMut(&mut State<'s>, &Step, Zone) -> Searched<()> + 'v;

impl<'s> State<'s> {
    /// Becomes the initial state. `None` if that breaks an invariant.
    pub fn start(&mut self) -> Searched<Option<(Step, Zone)>> {
        let system = self.system;
        let (initial, mut words) = (&system.code.program.initial, vec![0; system.packing.words]);
        system.packing.pack(initial, &mut words);
        system.packing.unpack(&words, &mut self.machine.memory);
        self.is_lenient = false;
        if !self.settle()? {
            return Ok(None);
        }
        let value = |clock: ClockId| {
            if system.clocks[clock].0 == 0 {
                0
            } else {
                initial[system.clocks[clock].plus(clock::VALUE)].real() as i32
            }
        };
        let origins: SmallVec<_> = self.clocks.iter().map(|clock| (0, value(*clock))).collect();
        let zone = self.admitted(Zone::point().remapped(&origins));
        Ok(zone.map(|zone| {
            (
                Step {
                    guard: Term { doubt: self.invariant.doubt, ..Term::default() },
                    origins,
                    ..Step::default()
                },
                zone,
            )
        }))
    }

    /// Shows `visit` each state that one transition leads to, with the zone in which it is entered.
    pub fn successors(&mut self, zone: &Zone, visit: &mut Visitor<'_, 's>) -> Searched<()> {
        // Extrapolation drops bounds of the invariant. Put back once here, they are not missing from every target.
        let Some(zone) = &self.admitted(zone.clone()) else { return Ok(()) };
        let mut offers = Vec::new();
        self.offers(Some(zone), |_| true, &mut offers)?;
        if self.system.network.has_priorities() {
            offers = self.by_priority(offers, zone)?;
        }
        for offer in &offers {
            if let Some(enabled) = offer.guard.cut(zone.clone()) {
                self.outcomes_of(offer, &mut |target, step| {
                    let entered = target.admitted(enabled.remapped(&step.origins));
                    entered.map_or(Ok(()), |entered| visit(target, step, entered))
                })?;
            }
        }
        Ok(())
    }

    /// Runs the updates of a transition, once for each way through its branchpoints and its guesses.
    fn outcomes_of(
        &mut self,
        offer: &Offer,
        visit: &mut dyn FnMut(&mut Self, &Step) -> Searched<()>,
    ) -> Searched<()> {
        let system = self.system;
        let mut target = self.next.take().unwrap_or_else(|| Box::new(Self::new(system)));
        let mut next_tape = Some(Tape::new());
        while let Some(tape) = next_tape {
            system.state.iter().for_each(|cells| {
                target.machine.memory[cells.clone()]
                    .copy_from_slice(&self.machine.memory[cells.clone()])
            });
            let mut step = Step { guard: offer.guard.clone(), ..Step::default() };
            system.oracle.load(&tape, &mut target.machine.memory);
            let outcome = target.run_updates(offer, &mut step);
            next_tape = system.oracle.next_tape(&mut target.machine.memory);
            target.is_lenient = self.is_lenient || step.guard.doubt.is_some();
            match outcome {
                Err(halt)
                    if !target.is_lenient
                        || matches!(&*halt, Halt::Fault(fault, _) if fault.site.kind == FaultKind::TooManyChoices) =>
                {
                    return Err(halt);
                }
                // A real run would end here with an error, so nothing lies beyond.
                Err(halt) => system.suspect(*halt),
                Ok(()) if target.settle()? => {
                    step.guard.doubt = step.guard.doubt.or(target.invariant.doubt);
                    self.find_origins(&mut target, &mut step)?;
                    visit(&mut target, &step)?;
                }
                Ok(()) => {}
            }
        }
        self.next = Some(target);
        Ok(())
    }

    fn run_updates(&mut self, offer: &Offer, step: &mut Step) -> Searched<()> {
        let (system, network) = (self.system, self.system.network);
        for &first in &offer.moves {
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
                    let full = || {
                        Halt::Fault(
                            Box::new(Fault {
                                site: FaultKind::TooManyChoices.at(target.span),
                                value: 0.into(),
                            }),
                            Some(taken),
                        )
                    };
                    let chosen = system
                        .oracle
                        .choose(branches.clone().count(), &mut self.machine.memory)
                        .ok_or_else(full)?;
                    next = branches.nth(chosen);
                }
            }
        }
        network
            .after_update
            .map_or(Ok(()), |edge| self.run_update(Move { edge, selection: 0 }, step))
    }

    fn run_update(&mut self, taken: Move, step: &mut Step) -> Searched<()> {
        let (system, plan) = (self.system, &self.system.edges[taken.edge]);
        system.network.edges[taken.edge].select.bind(taken.selection, &mut self.machine.memory);
        let asked = system.oracle.questions(&self.machine.memory);
        let outcome = plan.effect.map(|effect| self.machine.call(effect)).transpose();
        if system.oracle.questions(&self.machine.memory) > asked {
            step.guard.doubt = step.guard.doubt.or(Some(plan.doubt));
        }
        outcome.map(drop).map_err(|fault| Box::new(Halt::Fault(fault, Some(taken))))
    }

    /// Also leaves the target's clocks unset, ready for transitions of its own.
    fn find_origins(&self, target: &mut Self, step: &mut Step) -> Searched<()> {
        let system = self.system;
        for &clock in &target.clocks {
            let address = system.clocks[clock];
            let value = if address.0 == 0 {
                UNSET
            } else {
                target.machine.memory[address.plus(clock::VALUE)]
            };
            if value != UNSET && !is_clock_constant(value.real()) {
                let span = system.network.edges[step.moves[0].edge].span;
                return Err(Box::new(Halt::Fault(
                    too_large(span, (value.real() as i64).into()),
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

    /// Where a transition can really be taken: its guard, and the invariant of some target.
    fn enabling(&mut self, offer: &Offer, zone: &Zone) -> Searched<Vec<Term>> {
        let mut terms = Vec::new();
        if offer.guard.cut(zone.clone()).is_some() {
            self.outcomes_of(offer, &mut |target, step| {
                let pull_back = |constraint: &Difference| {
                    let [(left, more), (right, less)] =
                        [constraint.left, constraint.right].map(|row| step.origins[row as usize]);
                    Difference { left, right, bound: constraint.bound.shifted(less - more) }
                };
                terms.push(step.guard.and(&Term {
                    constraints: target.invariant.constraints.iter().map(pull_back).collect(),
                    doubt: None,
                }));
                Ok(())
            })?;
        }
        Ok(terms)
    }

    /// Takes from each transition the clock values at which one of a higher priority is enabled.
    fn by_priority(&mut self, mut offers: Vec<Offer>, zone: &Zone) -> Searched<Vec<Offer>> {
        let network = self.system.network;
        let mut ranked = Vec::new();
        for offer in offers.drain(..) {
            ranked.push((network.rank(&offer.moves, self.channel_of(offer.moves[0])?), offer));
        }
        ranked.sort_by_key(|(rank, _)| std::cmp::Reverse(*rank));
        let mut free = vec![Term::default()];
        let mut levels = ranked.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(level) = levels.next().filter(|_| !free.is_empty()) {
            offers.extend(level.iter().flat_map(|(_, offer)| {
                free.iter().map(|term| Offer { guard: offer.guard.and(term), ..offer.clone() })
            }));
            for (_, offer) in level.iter().filter(|_| levels.peek().is_some()) {
                for hole in self.enabling(offer, zone)? {
                    std::mem::take(&mut free)
                        .into_iter()
                        .for_each(|term| carve(term, &hole, &mut free));
                    free.retain(|term| term.cut(zone.clone()).is_some());
                }
            }
        }
        Ok(offers)
    }

    /// The parts of a zone in which a property may hold.
    pub fn satisfying(&mut self, formula: &Formula, zone: &Zone) -> Searched<Vec<Part>> {
        Ok(match formula {
            Formula::Deadlock(truth) => self.deadlock(*truth, zone)?,
            Formula::All(parts) => {
                let mut found = vec![(zone.clone(), None)];
                for part in parts {
                    for (zone, doubt) in std::mem::take(&mut found) {
                        found.extend(
                            self.satisfying(part, &zone)?
                                .into_iter()
                                .map(|(zone, more)| (zone, doubt.or(more))),
                        );
                    }
                }
                found
            }
            Formula::Any(parts) => {
                let mut found = Vec::new();
                for part in parts {
                    found.extend(self.satisfying(part, zone)?);
                    if found
                        .last()
                        .is_some_and(|(last, doubt): &Part| doubt.is_none() && last == zone)
                    {
                        return Ok(found.split_off(found.len() - 1));
                    }
                }
                found
            }
            _ => self
                .terms(formula, None)?
                .iter()
                .filter_map(|term| Some((term.cut(zone.clone())?, term.doubt)))
                .collect(),
        })
    }

    /// A valuation is a deadlock if no transition can be taken now or after any delay. Priorities
    /// play no part, since a transition is blocked only by one that can be taken.
    fn deadlock(&mut self, truth: bool, zone: &Zone) -> Searched<Vec<Part>> {
        let (ahead, mut offers) = (self.delayed(zone.clone()), Vec::new());
        self.offers(Some(&ahead), |_| true, &mut offers)?;
        let (mut live, mut stuck): (Vec<Part>, _) = (Vec::new(), vec![zone.clone()]);
        for offer in &offers {
            for term in self.enabling(offer, &ahead)? {
                let Some(now) = term.cut(ahead.clone()) else { continue };
                let (eventually, doubt) = (
                    if self.can_delay { now.clone().past() } else { now.clone() },
                    term.doubt.or(self.invariant.doubt),
                );
                // Where time may be held up, only what can be taken at once is sure.
                stuck = without(
                    stuck,
                    term.doubt
                        .is_none()
                        .then(|| if doubt.is_none() { eventually.clone() } else { now }),
                );
                live.extend(eventually.meet(zone).map(|part| (part, doubt)));
            }
            if stuck.is_empty() {
                return Ok(if truth { Vec::new() } else { vec![(zone.clone(), None)] });
            }
        }
        let doubt = live.iter().find_map(|(_, doubt)| *doubt);
        let sure = without(stuck.clone(), live.iter().map(|(part, _)| part.clone()))
            .into_iter()
            .map(|part| (part, None));
        Ok(if truth {
            sure.chain(stuck.into_iter().filter(|_| doubt.is_some()).map(|part| (part, doubt)))
                .collect()
        } else {
            live
        })
    }
}
