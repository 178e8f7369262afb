//! From a path of zones to a trace with concrete delays.
//!
//! The path is followed again without extrapolation, which only ever added valuations that real
//! ones can imitate. The exact zones then give the constraints on the times of its steps.

use super::formula::Formula;
use super::liveness::Ending;
use super::schedule::{Schedule, Settings};
use super::search::{Search, earliest};
use super::state::{Searched, State};
use super::step::Step;
use super::store::NodeId;
use super::system::System;
use super::zone::Zone;
use crate::base::Trace;
use crate::network::{Access, Cell, Type, clock, header};

/// A step, and the discrete state that it leads to.
pub type Leg = (Step, Vec<u64>);

/// What a path shows.
#[derive(Default)]
pub struct Claim<'c> {
    /// From this leg on, the property holds throughout. Before that, the condition holds.
    pub always: Option<(usize, Option<&'c Formula>, &'c [Formula; 2])>,
    /// What holds at the end.
    pub goal: Option<&'c Formula>,
    pub ending: Option<Ending>,
    pub is_fastest: bool,
}

/// One stay in a discrete state.
struct Stay {
    entered: Zone,
    /// Where it can be left.
    reached: Zone,
    /// The stay that it follows, and the part of that one from which the step was taken.
    before: Option<(usize, Zone)>,
}

impl Search<'_> {
    /// The legs from the initial state to a node, found by taking the recorded successors again.
    pub fn legs(&self, node: NodeId) -> Searched<Vec<Leg>> {
        let (store, mut state) = (&self.store, State::new(self.state.system));
        let Some((first, zone)) = state.start()? else { return Ok(Vec::new()) };
        let lineage = store.lineage(node);
        let mut zones = state.abstracted(state.delayed(zone));
        let mut legs = vec![(first, store.words(store.nodes[lineage[0]].discrete).to_vec())];
        for pair in lineage.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(|id| &store.nodes[id]);
            let (wanted, mut number) = (to.parent.map_or(0, |(_, number)| number), 0);
            // A zone is forgotten only if it can be made again: where the search had just one.
            let zone = from.zone.clone().unwrap_or_else(|| zones.swap_remove(0));
            state.load(store.words(from.discrete), from.doubt.is_some())?;
            state.successors(&zone, &mut |target, step, entered| {
                if number == wanted {
                    legs.push((step.clone(), store.words(to.discrete).to_vec()));
                    zones = target.abstracted(target.delayed(entered));
                }
                number += 1;
                Ok(())
            })?;
        }
        Ok(legs)
    }
}

pub fn trace(system: &System, legs: &[Leg], claim: &Claim) -> Searched<Option<Trace>> {
    let mut state = State::new(system);
    let (mut stays, mut can_delay): (Vec<Vec<Stay>>, _) = (Vec::new(), Vec::new());
    for (number, (step, words)) in legs.iter().enumerate() {
        state.load(words, true)?;
        let sources = match stays.last() {
            Some(last) => last
                .iter()
                .enumerate()
                .filter_map(|(position, stay)| {
                    Some(Some((position, step.guard.cut(stay.reached.clone())?)))
                })
                .collect(),
            None => vec![None],
        };
        stays.push(enter(
            &mut state,
            step,
            sources,
            claim.always.filter(|(first, ..)| number >= *first).map(
                |(first, condition, property)| (condition.filter(|_| number == first), property),
            ),
        )?);
        can_delay.push(state.can_delay);
    }
    let Some(end) = finish(&mut state, stays.last().map_or(&[], Vec::as_slice), claim)? else {
        return Ok(None);
    };
    Ok(schedule(legs, &stays, &can_delay, end).map(|times| tell(system, legs, &times, claim)))
}

fn enter(
    state: &mut State,
    step: &Step,
    sources: Vec<Option<(usize, Zone)>>,
    always: Option<(Option<&Formula>, &[Formula; 2])>,
) -> Searched<Vec<Stay>> {
    let mut stays: Vec<Stay> = Vec::new();
    for before in sources {
        let arrived =
            before.as_ref().map_or(&Zone::point(), |(_, zone)| zone).remapped(&step.origins);
        let Some(entered) = state.admitted(arrived) else { continue };
        let Some((condition, property)) = always else {
            stays.push(Stay { reached: state.delayed(entered.clone()), entered, before });
            continue;
        };
        for (start, _) in
            state.satisfying(condition.unwrap_or(&Formula::Constant(true)), &entered)?
        {
            for (entered, (reached, _)) in state.staying(property, &start)? {
                if !stays.iter().any(|stay| stay.reached.includes(&reached)) {
                    stays.push(Stay { entered, reached, before: before.clone() });
                }
            }
        }
    }
    Ok(stays)
}

/// The last stay, and the part of it in which the path ends.
fn finish(state: &mut State, stays: &[Stay], claim: &Claim) -> Searched<Option<(usize, Zone)>> {
    let mut ends = Vec::new();
    for (position, stay) in stays.iter().enumerate() {
        let parts = match (claim.goal, claim.always, claim.ending) {
            (Some(goal), ..) => state.satisfying(goal, &stay.reached)?,
            (_, Some((.., property)), Some(wanted @ (Ending::Deadlock | Ending::TimeDiverges))) => {
                state
                    .endings(property, &stay.reached)?
                    .into_iter()
                    .filter(|(ending, _)| *ending == wanted)
                    .map(|(_, part)| part)
                    .collect()
            }
            _ => vec![(stay.reached.clone(), None)],
        };
        ends.extend(parts.into_iter().map(|(zone, doubt)| {
            ((doubt.is_some(), claim.is_fastest.then(|| earliest(&zone))), (position, zone))
        }));
    }
    Ok(ends.into_iter().min_by_key(|(rank, _)| *rank).map(|(_, end)| end))
}

/// The time of each leg's step, and then of the end.
fn schedule(
    legs: &[Leg],
    stays: &[Vec<Stay>],
    can_delay: &[bool],
    end: (usize, Zone),
) -> Option<Vec<f64>> {
    let mut settings: Vec<Settings> = Vec::new();
    for (number, (step, _)) in legs.iter().enumerate() {
        let kept = |&(row, value): &(u32, i32)| {
            if row == 0 { (number, value) } else { settings[number - 1][row as usize] }
        };
        settings.push(step.origins.iter().map(kept).collect());
    }
    let (mut schedule, mut leaving) = (Schedule::new(legs.len() + 1), Some(&end));
    for number in (0..legs.len()).rev() {
        let (position, zone) = leaving?;
        let stay = &stays[number][*position];
        schedule.require(number + 1, zone, &settings[number]);
        schedule.require(number, &stay.entered, &settings[number]);
        if !can_delay[number] {
            schedule.forbid_delay(number);
        }
        leaving = stay.before.as_ref();
    }
    schedule.solve()
}

fn tell(system: &System, legs: &[Leg], times: &[f64], claim: &Claim) -> Trace {
    let network = system.network;
    let mut state = State::new(system);
    let mut memory: Vec<Cell> = system.code.program.initial.clone();
    let is_known =
        |variable, ty: &Type| !system.unknowns.is_variable_lost(variable, Access::of(ty));
    let mut trace = Trace { start: network.describe(&memory, &is_known), ..Trace::default() };
    let mut loop_start = None;
    for (number, (step, words)) in legs.iter().enumerate().skip(1) {
        if claim.always.zip(claim.ending).is_some_and(|((first, ..), ending)| {
            ending == Ending::Loop(number - 1 - first.min(number - 1)) && number > first
        }) {
            loop_start = Some(trace.steps.len());
        }
        if step.moves.is_empty() {
            continue;
        }
        memory[header::NOW] = times[number].into();
        let before = memory.clone();
        state.rerun(step, &mut memory);
        system.packing.unpack(words, &mut memory);
        trace.push(network.trace_step(
            times[number],
            &step.moves,
            network.changes(&before, &memory, &is_known),
        ));
    }
    trace.end = times[legs.len()];
    trace.loop_start = loop_start;
    trace.ending = claim.ending.and_then(|ending| match ending {
        Ending::Loop(_) => None,
        Ending::TimeDiverges => Some("time can pass for ever".into()),
        Ending::Deadlock => Some("deadlock".into()),
    });
    trace
}

impl State<'_> {
    /// Runs the updates of a step on `memory`, to learn which clocks they set, active or not.
    fn rerun(&mut self, step: &Step, memory: &mut [Cell]) {
        let system = self.system;
        self.machine.memory.copy_from_slice(memory);
        for taken in &step.moves {
            system.network.edges[taken.edge].select.bind(taken.selection, &mut self.machine.memory);
            // The search has run these very updates, so only a guess could make one fail now.
            let _ = system.edges[taken.edge].effect.map(|effect| self.machine.call(effect));
            system.oracle.next_tape(&mut self.machine.memory);
        }
        for address in system.model_clocks() {
            let cells = address.index()..address.plus(clock::CELLS).index();
            memory[cells.clone()].copy_from_slice(&self.machine.memory[cells]);
        }
    }
}
