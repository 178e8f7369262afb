//! The search for a maximal path along which a property always holds.
//!
//! Such a path is infinite, or ends where time can pass for ever, or ends in a deadlock. Zones are
//! restricted to where the property holds, and a depth-first search looks for a cycle or an end.

use super::budget::SearchBudget;
use super::passed::{DiscreteId, NodeId, PassedList};
use super::witness::PathStep;
use crate::zones::abstraction::{ApproximationId, Formula, Property};
use crate::zones::dbm::{Bound, Zone, without};
use crate::zones::error::SearchResult;
use crate::zones::graph::{DiscreteState, Step, SubZone};

/// What makes a path maximal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The path returns to the state that it was in after this many of its steps.
    Loop(usize),
    TimeDiverges,
    Deadlock,
}

/// A lasso, or a finite path that ends in a deadlock or in an unbounded delay.
pub struct MaximalPath {
    /// Each step with the discrete state that it leads to.
    pub steps: Vec<PathStep>,
    pub ending: Ending,
    pub approximation: Option<ApproximationId>,
}

/// A successor that the search has yet to try.
struct Successor {
    discrete: DiscreteId,
    zone: Zone,
    approximation: Option<ApproximationId>,
    step: Step,
}

/// A node on the stack, with the step that led to it.
struct Frame {
    node: NodeId,
    step: Step,
    untried: Vec<Successor>,
}

/// A depth-first search within the states that satisfy a property.
pub struct LivenessSearch<'s> {
    state: DiscreteState<'s>,
    pub passed: PassedList,
    property: &'s Property,
    /// For each node, its depth while it is on the stack. No maximal path starts from a node that
    /// has left the stack.
    depths: Vec<Option<usize>>,
    stack: Vec<Frame>,
}

impl DiscreteState<'_> {
    /// Returns the valuations that a delay leads to from `zone`, the parts of those in which the
    /// property certainly fails, and the over-approximation if it may fail elsewhere too.
    fn violations(
        &mut self,
        property: &Property,
        zone: &Zone,
    ) -> SearchResult<(Zone, Vec<Zone>, Option<ApproximationId>)> {
        let ahead = self.delayed(zone.clone());
        let parts = self.satisfying(&property.negation, &ahead)?;
        let approximation = parts.iter().find_map(|(_, approximation)| *approximation);
        Ok((
            ahead,
            parts
                .into_iter()
                .filter(|(_, approximation)| approximation.is_none())
                .map(|(part, _)| part)
                .collect(),
            approximation,
        ))
    }

    /// Pairs each convex part of `entered` that satisfies the property with each convex part of
    /// what a delay leads to from it while the property keeps holding.
    pub fn delay_while(
        &mut self,
        property: &Property,
        entered: &Zone,
    ) -> SearchResult<Vec<(Zone, SubZone)>> {
        let mut found = Vec::new();
        for (start, approximation) in self.satisfying(&property.formula, entered)? {
            let (ahead, violations, more) = self.violations(property, &start)?;
            let parts = without(vec![ahead], violations.into_iter().map(Zone::future));
            found.extend(
                parts.into_iter().map(|part| (start.clone(), (part, approximation.or(more)))),
            );
        }
        Ok(found)
    }

    /// The parts of a zone in which a maximal path can end.
    pub fn endings(
        &mut self,
        property: &Property,
        zone: &Zone,
    ) -> SearchResult<Vec<(Ending, SubZone)>> {
        let (ahead, violations, approximation) = self.violations(property, zone)?;
        let is_unbounded =
            self.can_delay && (1..ahead.size()).all(|clock| ahead.get(clock, 0) == Bound::INFINITY);
        let for_ever = without(
            is_unbounded.then(|| zone.clone()).into_iter().collect(),
            violations.into_iter().map(Zone::past),
        );
        let mut found: Vec<_> = for_ever
            .into_iter()
            .map(|part| {
                (Ending::TimeDiverges, (part, approximation.or(self.invariant.approximation)))
            })
            .collect();
        found.extend(
            self.satisfying(&Formula::Deadlock(true), zone)?
                .into_iter()
                .map(|part| (Ending::Deadlock, part)),
        );
        Ok(found)
    }
}

impl<'s> LivenessSearch<'s> {
    pub fn new(state: DiscreteState<'s>, property: &'s Property) -> Self {
        Self {
            passed: PassedList::new(&state),
            state,
            property,
            depths: Vec::new(),
            stack: Vec::new(),
        }
    }

    /// The steps to the state on top of the stack.
    pub fn path(&self) -> Vec<PathStep> {
        let path_step = |pair: &[Frame]| {
            self.path_step(pair[0].node, &pair[1].step, self.passed.nodes[pair[1].node].discrete)
        };
        self.stack.windows(2).map(path_step).collect()
    }

    /// Adds the source zone to a step's guard. The guard says nothing of higher-priority
    /// transitions and receivers that were disabled throughout that zone. The zone is only one part
    /// of a sojourn, so a trace must be kept inside it.
    fn path_step(&self, from: NodeId, step: &Step, to: DiscreteId) -> PathStep {
        let mut step = step.clone();
        step.guard
            .constraints
            .extend(self.passed.nodes[from].zone.iter().flat_map(Zone::constraints));
        (step, self.passed.words(to).to_vec())
    }

    /// Looks for a maximal path from `zone` in the state `from`. States that earlier calls have
    /// ruled out are not searched again.
    pub fn find(
        &mut self,
        from: &mut DiscreteState<'s>,
        (zone, approximation): SubZone,
        budget: &mut SearchBudget,
        other_bytes: u64,
    ) -> SearchResult<Option<MaximalPath>> {
        let mut roots = Vec::new();
        add_successors(
            from,
            &mut self.passed,
            self.property,
            &Step::default(),
            (zone, approximation),
            &mut roots,
        )?;
        loop {
            let untried = self.stack.last_mut().map_or(&mut roots, |frame| &mut frame.untried);
            if let Some(successor) = untried.pop() {
                if let Some(maximal_path) = self.enter(successor, budget, other_bytes)? {
                    return Ok(Some(maximal_path));
                }
            } else if let Some(frame) = self.stack.pop() {
                self.depths[frame.node] = None;
            } else {
                return Ok(None);
            }
        }
    }

    /// Pushes a successor on the stack, unless it closes a cycle or has been ruled out. Returns the
    /// maximal path that it completes, if any.
    fn enter(
        &mut self,
        Successor { discrete, zone, approximation, step }: Successor,
        budget: &mut SearchBudget,
        other_bytes: u64,
    ) -> SearchResult<Option<MaximalPath>> {
        for (id, kept) in
            self.passed.nodes_of(discrete).filter_map(|(id, node)| Some((id, node.zone.as_ref()?)))
        {
            match self.depths[id] {
                // The zone includes the earlier one, so the same steps can be taken again.
                Some(depth) if zone.includes(kept) => {
                    let closing =
                        self.stack.last().map(|top| self.path_step(top.node, &step, discrete));
                    let steps = self.path().into_iter().chain(closing).collect();
                    return Ok(Some(MaximalPath {
                        steps,
                        ending: Ending::Loop(depth),
                        approximation,
                    }));
                }
                None if kept.includes(&zone) => return Ok(None),
                _ => {}
            }
        }
        let node = self.passed.add(discrete, zone.clone(), None, approximation);
        self.depths.push(Some(self.stack.len()));
        self.stack.push(Frame { node, step, untried: Vec::new() });
        budget.explored += 1;
        self.state.load(self.passed.words(discrete), approximation.is_some())?;
        if let Some((ending, (_, more))) = self
            .state
            .endings(self.property, &zone)?
            .into_iter()
            .min_by_key(|(_, (_, approximation))| approximation.is_some())
        {
            return Ok(Some(MaximalPath {
                steps: self.path(),
                ending,
                approximation: approximation.or(more),
            }));
        }
        let (mut untried, depth) = (Vec::new(), self.stack.len() as u64);
        self.state.successors(&zone, &mut |target, step, entered| {
            budget.count_transition(|| self.passed.bytes() + other_bytes + depth * 2048)?;
            add_successors(
                target,
                &mut self.passed,
                self.property,
                step,
                (entered, approximation.or(step.guard.approximation)),
                &mut untried,
            )
        })?;
        // Successors are popped from the end, and exact ones are to be tried first.
        untried.sort_by_key(|successor| successor.approximation.is_none());
        self.stack[depth as usize - 1].untried = untried;
        Ok(None)
    }
}

/// Appends the symbolic states that entering `state` leads to while the property holds.
fn add_successors(
    state: &mut DiscreteState,
    passed: &mut PassedList,
    property: &Property,
    step: &Step,
    (entered, approximation): SubZone,
    found: &mut Vec<Successor>,
) -> SearchResult<()> {
    for (_, (part, more)) in state.delay_while(property, &entered)? {
        let discrete = passed.intern(state);
        found.extend(state.extrapolated(part).into_iter().map(|zone| Successor {
            discrete,
            zone,
            approximation: approximation.or(more),
            step: step.clone(),
        }));
    }
    Ok(())
}
