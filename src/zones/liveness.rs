//! The search for a maximal path along which a property always holds.
//!
//! Such a path is infinite, or ends where time can pass for ever, or ends in a deadlock. Zones are
//! cut down to where the property holds, and a depth-first search looks for a cycle or an end.

use super::effort::Effort;
use super::formula::{DoubtId, Formula};
use super::state::{Searched, State};
use super::step::{Part, Step};
use super::store::{DiscreteId, NodeId, Store};
use super::zone::{Bound, Zone, without};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The path goes on as it did after this many of its steps.
    Loop(usize),
    TimeDiverges,
    Deadlock,
}

pub struct Lasso {
    /// Each step with the discrete state that it leads to.
    pub steps: Vec<(Step, Vec<u64>)>,
    pub ending: Ending,
    pub doubt: Option<DoubtId>,
}

struct Branch {
    discrete: DiscreteId,
    zone: Zone,
    doubt: Option<DoubtId>,
    step: Step,
}

struct Frame {
    node: NodeId,
    step: Step,
    untried: Vec<Branch>,
}

pub struct Always<'s> {
    state: State<'s>,
    pub store: Store,
    property: &'s [Formula; 2],
    /// For each node on the stack, its depth. No path starts from a node that has left the stack.
    depths: Vec<Option<usize>>,
    stack: Vec<Frame>,
}

impl State<'_> {
    /// Where the property surely fails, in all that waiting leads to from `zone`.
    fn failing(
        &mut self,
        property: &[Formula; 2],
        zone: &Zone,
    ) -> Searched<(Zone, Vec<Zone>, Option<DoubtId>)> {
        let ahead = self.delayed(zone.clone());
        let parts = self.satisfying(&property[0], &ahead)?;
        let doubt = parts.iter().find_map(|(_, doubt)| *doubt);
        Ok((
            ahead,
            parts.into_iter().filter(|(_, doubt)| doubt.is_none()).map(|(part, _)| part).collect(),
            doubt,
        ))
    }

    /// For each convex part of `entered` that has the property: that part, and a part of what waiting
    /// leads to from it without losing the property on the way.
    pub fn staying(
        &mut self,
        property: &[Formula; 2],
        entered: &Zone,
    ) -> Searched<Vec<(Zone, Part)>> {
        let mut found = Vec::new();
        for (start, doubt) in self.satisfying(&property[1], entered)? {
            let (ahead, failing, more) = self.failing(property, &start)?;
            let parts = without(vec![ahead], failing.into_iter().map(Zone::future));
            found.extend(parts.into_iter().map(|part| (start.clone(), (part, doubt.or(more)))));
        }
        Ok(found)
    }

    /// The parts of a zone in which a maximal path can end.
    pub fn endings(
        &mut self,
        property: &[Formula; 2],
        zone: &Zone,
    ) -> Searched<Vec<(Ending, Part)>> {
        let (ahead, failing, doubt) = self.failing(property, zone)?;
        let is_open =
            self.can_delay && (1..ahead.size()).all(|clock| ahead.get(clock, 0) == Bound::NONE);
        let for_ever = without(
            is_open.then(|| zone.clone()).into_iter().collect(),
            failing.into_iter().map(Zone::past),
        );
        let mut found: Vec<_> = for_ever
            .into_iter()
            .map(|part| (Ending::TimeDiverges, (part, doubt.or(self.invariant.doubt))))
            .collect();
        found.extend(
            self.satisfying(&Formula::Deadlock(true), zone)?
                .into_iter()
                .map(|part| (Ending::Deadlock, part)),
        );
        Ok(found)
    }
}

impl<'s> Always<'s> {
    pub fn new(state: State<'s>, property: &'s [Formula; 2]) -> Self {
        Self { store: Store::new(&state), state, property, depths: Vec::new(), stack: Vec::new() }
    }

    /// The steps to the state that is being looked at.
    pub fn path(&self) -> Vec<(Step, Vec<u64>)> {
        let leg = |pair: &[Frame]| {
            self.leg(pair[0].node, &pair[1].step, self.store.nodes[pair[1].node].discrete)
        };
        self.stack.windows(2).map(leg).collect()
    }

    /// A step's guard says nothing of rivals and receivers that were disabled throughout the zone it
    /// left. That zone is only one part of a stay, so a trace must be held to it.
    fn leg(&self, from: NodeId, step: &Step, to: DiscreteId) -> (Step, Vec<u64>) {
        let mut step = step.clone();
        step.guard
            .constraints
            .extend(self.store.nodes[from].zone.iter().flat_map(Zone::differences));
        (step, self.store.words(to).to_vec())
    }

    /// Looks for a path from `zone` in the state `from`. What earlier calls ruled out stays so.
    pub fn find(
        &mut self,
        from: &mut State<'s>,
        (zone, doubt): Part,
        effort: &mut Effort,
        elsewhere: u64,
    ) -> Searched<Option<Lasso>> {
        let mut roots = Vec::new();
        branches(
            from,
            &mut self.store,
            self.property,
            &Step::default(),
            (zone, doubt),
            &mut roots,
        )?;
        loop {
            let untried = self.stack.last_mut().map_or(&mut roots, |frame| &mut frame.untried);
            if let Some(branch) = untried.pop() {
                if let Some(lasso) = self.enter(branch, effort, elsewhere)? {
                    return Ok(Some(lasso));
                }
            } else if let Some(frame) = self.stack.pop() {
                self.depths[frame.node] = None;
            } else {
                return Ok(None);
            }
        }
    }

    fn enter(
        &mut self,
        Branch { discrete, zone, doubt, step }: Branch,
        effort: &mut Effort,
        elsewhere: u64,
    ) -> Searched<Option<Lasso>> {
        for (id, kept) in
            self.store.siblings(discrete).filter_map(|(id, node)| Some((id, node.zone.as_ref()?)))
        {
            match self.depths[id] {
                // With all that the earlier zone had, the same steps can be taken again.
                Some(depth) if zone.includes(kept) => {
                    let closing = self.stack.last().map(|top| self.leg(top.node, &step, discrete));
                    let steps = self.path().into_iter().chain(closing).collect();
                    return Ok(Some(Lasso { steps, ending: Ending::Loop(depth), doubt }));
                }
                None if kept.includes(&zone) => return Ok(None),
                _ => {}
            }
        }
        let node = self.store.add(discrete, zone.clone(), None, doubt);
        self.depths.push(Some(self.stack.len()));
        self.stack.push(Frame { node, step, untried: Vec::new() });
        effort.explored += 1;
        self.state.load(self.store.words(discrete), doubt.is_some())?;
        if let Some((ending, (_, more))) = self
            .state
            .endings(self.property, &zone)?
            .into_iter()
            .min_by_key(|(_, (_, doubt))| doubt.is_some())
        {
            return Ok(Some(Lasso { steps: self.path(), ending, doubt: doubt.or(more) }));
        }
        let (mut untried, depth) = (Vec::new(), self.stack.len() as u64);
        self.state.successors(&zone, &mut |target, step, entered| {
            effort.spend(|| self.store.bytes() + elsewhere + depth * 2048)?;
            branches(
                target,
                &mut self.store,
                self.property,
                step,
                (entered, doubt.or(step.guard.doubt)),
                &mut untried,
            )
        })?;
        // Branches are popped from the end, and certain ones are to be tried first.
        untried.sort_by_key(|branch| branch.doubt.is_none());
        self.stack[depth as usize - 1].untried = untried;
        Ok(None)
    }
}

fn branches(
    state: &mut State,
    store: &mut Store,
    property: &[Formula; 2],
    step: &Step,
    (entered, doubt): Part,
    found: &mut Vec<Branch>,
) -> Searched<()> {
    for (_, (part, more)) in state.staying(property, &entered)? {
        let discrete = store.intern(state);
        found.extend(state.abstracted(part).into_iter().map(|zone| Branch {
            discrete,
            zone,
            doubt: doubt.or(more),
            step: step.clone(),
        }));
    }
    Ok(())
}
