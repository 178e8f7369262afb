//! From a symbolic path to a trace with concrete delays.
//!
//! The path is followed again without extrapolation, which only ever added valuations that real
//! ones simulate. The exact zones then give the constraints on the times of its steps.

use super::forward::{ForwardSearch, earliest};
use super::maximal_path::Ending;
use super::passed::NodeId;
use super::schedule::{LastResets, Schedule};
use crate::base::Trace;
use crate::network::{Access, Cell, Type, clock, header};
use crate::zones::abstraction::{AbstractModel, Formula, Property};
use crate::zones::dbm::Zone;
use crate::zones::error::SearchResult;
use crate::zones::graph::{DiscreteState, Step};

/// A step, and the packed discrete state that it leads to.
pub type PathStep = (Step, Vec<u64>);

/// What a trace has to show, besides following its path.
#[derive(Default)]
pub struct TraceSpec<'c> {
    /// For a liveness query, the part of the path along which its property holds.
    pub suffix: Option<InvariantSuffix<'c>>,
    /// The condition that holds at the end.
    pub goal: Option<&'c Formula>,
    pub ending: Option<Ending>,
    pub is_fastest: bool,
}

/// The end of a path, along which a property holds throughout.
#[derive(Clone, Copy)]
pub struct InvariantSuffix<'c> {
    /// The position of the step with which it starts.
    pub first: usize,
    /// The condition that holds at the moment at which it starts.
    pub trigger: Option<&'c Formula>,
    pub property: &'c Property,
}

/// The time that a path spends in one discrete state.
struct Sojourn {
    /// The valuations with which the state is entered.
    entered: Zone,
    /// The valuations with which it can be left.
    reached: Zone,
    /// The position of the sojourn that it follows, and the part of that one from which the step
    /// was taken.
    before: Option<(usize, Zone)>,
}

impl ForwardSearch<'_> {
    /// The path from the initial state to a node, found by taking the recorded successors again.
    pub fn path_to(&self, node: NodeId) -> SearchResult<Vec<PathStep>> {
        let (passed, mut state) = (&self.passed, DiscreteState::new(self.state.model));
        let Some((first, zone)) = state.initial()? else { return Ok(Vec::new()) };
        let ancestry = passed.ancestry(node);
        let mut zones = state.extrapolated(state.delayed(zone));
        let mut path = vec![(first, passed.words(passed.nodes[ancestry[0]].discrete).to_vec())];
        for pair in ancestry.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(|id| &passed.nodes[id]);
            let (wanted, mut number) = (to.parent.map_or(0, |(_, number)| number), 0);
            // A zone is freed only if it can be recomputed, which is where extrapolation gives just
            // one.
            let zone = from.zone.clone().unwrap_or_else(|| zones.swap_remove(0));
            state.load(passed.words(from.discrete), from.approximation.is_some())?;
            state.successors(&zone, &mut |target, step, entered| {
                if number == wanted {
                    path.push((step.clone(), passed.words(to.discrete).to_vec()));
                    zones = target.extrapolated(target.delayed(entered));
                }
                number += 1;
                Ok(())
            })?;
        }
        Ok(path)
    }
}

/// A concrete trace along a symbolic path, or `None` if no timing of the path meets the
/// specification.
pub fn trace(
    model: &AbstractModel,
    path: &[PathStep],
    spec: &TraceSpec,
) -> SearchResult<Option<Trace>> {
    let mut state = DiscreteState::new(model);
    let (mut sojourns, mut can_delay): (Vec<Vec<Sojourn>>, _) = (Vec::new(), Vec::new());
    for (number, (step, words)) in path.iter().enumerate() {
        state.load(words, true)?;
        let sources = match sojourns.last() {
            Some(last) => last
                .iter()
                .enumerate()
                .filter_map(|(position, sojourn)| {
                    Some(Some((position, step.guard.restrict(sojourn.reached.clone())?)))
                })
                .collect(),
            None => vec![None],
        };
        sojourns.push(enter(
            &mut state,
            step,
            sources,
            spec.suffix
                .filter(|suffix| number >= suffix.first)
                .map(|suffix| (suffix.trigger.filter(|_| number == suffix.first), suffix.property)),
        )?);
        can_delay.push(state.can_delay);
    }
    let Some(end) = find_end(&mut state, sojourns.last().map_or(&[], Vec::as_slice), spec)? else {
        return Ok(None);
    };
    Ok(schedule(path, &sojourns, &can_delay, end).map(|times| describe(model, path, &times, spec)))
}

/// The sojourns that a step leads to from each of `sources`. There may be several, since the
/// valuations that keep a property need not be convex.
fn enter(
    state: &mut DiscreteState,
    step: &Step,
    sources: Vec<Option<(usize, Zone)>>,
    invariant: Option<(Option<&Formula>, &Property)>,
) -> SearchResult<Vec<Sojourn>> {
    let mut sojourns: Vec<Sojourn> = Vec::new();
    for before in sources {
        let arrived =
            before.as_ref().map_or(&Zone::point(), |(_, zone)| zone).remapped(&step.origins);
        let Some(entered) = state.within_invariant(arrived) else { continue };
        let Some((trigger, property)) = invariant else {
            sojourns.push(Sojourn { reached: state.delayed(entered.clone()), entered, before });
            continue;
        };
        for (start, _) in state.satisfying(trigger.unwrap_or(&Formula::Constant(true)), &entered)? {
            for (entered, (reached, _)) in state.delay_while(property, &start)? {
                if !sojourns.iter().any(|sojourn| sojourn.reached.includes(&reached)) {
                    sojourns.push(Sojourn { entered, reached, before: before.clone() });
                }
            }
        }
    }
    Ok(sojourns)
}

/// The position of the last sojourn, and the part of it in which the path ends.
fn find_end(
    state: &mut DiscreteState,
    sojourns: &[Sojourn],
    spec: &TraceSpec,
) -> SearchResult<Option<(usize, Zone)>> {
    let mut ends = Vec::new();
    for (position, sojourn) in sojourns.iter().enumerate() {
        let parts = match (spec.goal, spec.suffix, spec.ending) {
            (Some(goal), ..) => state.satisfying(goal, &sojourn.reached)?,
            (
                _,
                Some(InvariantSuffix { property, .. }),
                Some(wanted @ (Ending::Deadlock | Ending::TimeDiverges)),
            ) => state
                .endings(property, &sojourn.reached)?
                .into_iter()
                .filter(|(ending, _)| *ending == wanted)
                .map(|(_, part)| part)
                .collect(),
            _ => vec![(sojourn.reached.clone(), None)],
        };
        ends.extend(parts.into_iter().map(|(zone, approximation)| {
            ((approximation.is_some(), spec.is_fastest.then(|| earliest(&zone))), (position, zone))
        }));
    }
    Ok(ends.into_iter().min_by_key(|(rank, _)| *rank).map(|(_, end)| end))
}

/// The time of each step, and then that of the end.
fn schedule(
    path: &[PathStep],
    sojourns: &[Vec<Sojourn>],
    can_delay: &[bool],
    end: (usize, Zone),
) -> Option<Vec<f64>> {
    let mut resets: Vec<LastResets> = Vec::new();
    for (number, (step, _)) in path.iter().enumerate() {
        let kept = |&(row, value): &(u32, i32)| {
            if row == 0 { (number, value) } else { resets[number - 1][row as usize] }
        };
        resets.push(step.origins.iter().map(kept).collect());
    }
    let (mut schedule, mut leaving) = (Schedule::new(path.len() + 1), Some(&end));
    for number in (0..path.len()).rev() {
        let (position, zone) = leaving?;
        let sojourn = &sojourns[number][*position];
        schedule.require(number + 1, zone, &resets[number]);
        schedule.require(number, &sojourn.entered, &resets[number]);
        if !can_delay[number] {
            schedule.forbid_delay(number);
        }
        leaving = sojourn.before.as_ref();
    }
    schedule.solve()
}

/// Writes a timed path as the trace that the user sees.
fn describe(model: &AbstractModel, path: &[PathStep], times: &[f64], spec: &TraceSpec) -> Trace {
    let network = model.network;
    let mut state = DiscreteState::new(model);
    let mut memory: Vec<Cell> = model.code.program.initial.clone();
    let is_known =
        |variable, ty: &Type| !model.untracked.is_variable_untracked(variable, Access::of(ty));
    let mut trace = Trace { start: network.describe(&memory, &is_known), ..Trace::default() };
    let mut loop_start = None;
    for (number, (step, words)) in path.iter().enumerate().skip(1) {
        if spec.suffix.zip(spec.ending).is_some_and(|(InvariantSuffix { first, .. }, ending)| {
            ending == Ending::Loop(number - 1 - first.min(number - 1)) && number > first
        }) {
            loop_start = Some(trace.steps.len());
        }
        if step.moves.is_empty() {
            continue;
        }
        memory[header::NOW] = times[number].into();
        let before = memory.clone();
        state.replay_clock_updates(step, &mut memory);
        model.packing.unpack(words, &mut memory);
        trace.push(network.trace_step(
            times[number],
            &step.moves,
            network.changes(&before, &memory, &is_known),
        ));
    }
    trace.end = times[path.len()];
    trace.loop_start = loop_start;
    trace.ending = spec.ending.and_then(|ending| match ending {
        Ending::Loop(_) => None,
        Ending::TimeDiverges => Some("time can pass for ever".into()),
        Ending::Deadlock => Some("deadlock".into()),
    });
    trace
}

impl DiscreteState<'_> {
    /// Runs the updates of a step on `memory`, to learn which clocks they set, active or not.
    fn replay_clock_updates(&mut self, step: &Step, memory: &mut [Cell]) {
        let model = self.model;
        self.machine.memory.copy_from_slice(memory);
        for taken in &step.moves {
            model.network.edges[taken.edge].select.bind(taken.selection, &mut self.machine.memory);
            // The search has run these very updates, so only a different nondeterministic choice
            // could make one fail now.
            let _ = model.edges[taken.edge].effect.map(|effect| self.machine.call(effect));
            model.tape.next_choices(&mut self.machine.memory);
        }
        for address in model.model_clocks() {
            let cells = address.index()..address.plus(clock::CELLS).index();
            memory[cells.clone()].copy_from_slice(&self.machine.memory[cells]);
        }
    }
}
