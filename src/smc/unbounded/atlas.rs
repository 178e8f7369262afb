//! The anchors of a plant, and a pilot for the legs from each.
//!
//! Scouts from the initial state find the first anchors. A leg that strays leaves its state as a
//! witness, and a scout from there finds another anchor, or shows that the leg only needs more steps.
//! The legs of one node need not know the anchors that were found after its pilot: they end in an
//! anchor all the same.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use super::reachability::{cannot_come_to, pending_change};
use super::{NO_BOUND, Task};
use crate::base::Diagnostic;
use crate::query::{Engine, Settings};
use crate::simulate::branching::Replication;
use crate::simulate::renewal::{Anchor, Concern, Leg, Scout, Sighting, Signature, column};
use crate::simulate::{Abort, COMPONENTS, Cost, Plan, Probes, Simulator};
use crate::smc::Sampler;
use crate::smc::experiment::stream;
use crate::smc::plant::Plant;
use crate::smc::rare::sampling::{Mission, PILOT_WORK, Piloted};
use crate::smc::workers::{Effort, Sample};

pub const MAX_ANCHORS: usize = 64;
/// If more than half of the scouts from the initial state find an anchor of their own, something is
/// drawn once for each run, and no list of anchors would do.
const FIRST_SCOUTS: u64 = 32;
/// A leg strays after this many steps, or this many times those of a usual cycle.
const MIN_PATIENCE: u64 = 256;
const USUAL_CYCLES: u64 = 16;
/// The most steps that are allowed for a leg from an anchor, and for one from the start.
const MAX_PATIENCE: [u64; 2] = [300_000, 1024];
/// A pilot that takes a run to be able to earn this much finds no macrostate too unlikely to matter.
const BOUNDLESS: f64 = 1e200;

/// The start, or an anchor.
struct Node<'a> {
    patience: u64,
    pilot: Option<Piloted<'a, Leg<'a>>>,
    /// How many anchors its pilot knows.
    known: usize,
}

pub struct Atlas<'a> {
    task: Task<'a>,
    concern: Concern<'a>,
    signature: &'a Signature<'a>,
    /// For each anchor, the plant that starts in it.
    plants: &'a [OnceLock<Plant>],
    anchors: Vec<Anchor>,
    nodes: Vec<Node<'a>>,
    /// Whether every run starts in the first anchor.
    starts_anchored: bool,
    /// How long a leg may wait in its anchor, in usual cycles.
    longest_wait: f64,
    /// Whether pilots look for a way out of an anchor however unlikely it is.
    looks_deep: bool,
}

impl<'a> Atlas<'a> {
    pub fn new(
        task: Task<'a>,
        concern: Concern<'a>,
        (signature, plants): (&'a Signature<'a>, &'a [OnceLock<Plant>]),
        longest_wait: f64,
    ) -> Self {
        let nodes = vec![Node { patience: MIN_PATIENCE, pilot: None, known: 0 }];
        let (anchors, starts_anchored, looks_deep) = Default::default();
        Self {
            task,
            concern,
            signature,
            plants,
            anchors,
            nodes,
            starts_anchored,
            longest_wait,
            looks_deep,
        }
    }

    pub fn anchors(&self) -> usize {
        self.anchors.len()
    }

    /// Sends out the first scouts. Returns whether legs may serve.
    pub fn survey(&mut self, effort: &mut Effort) -> Result<bool, Diagnostic> {
        let sampler = self.task.sampler;
        let sightings = self.scout(&sampler, FIRST_SCOUTS, effort)?;
        let is_first = |sighting: &Sighting| matches!(sighting, Sighting::Known(0, true));
        let has_started_anchored = sightings.iter().any(is_first);
        let is_charted = self.chart(sightings) && 2 * self.anchors() as u64 <= FIRST_SCOUTS;
        self.starts_anchored =
            has_started_anchored && self.signature.is_certain_start(&self.anchors[0]);
        Ok(is_charted)
    }

    /// Finds out where legs from a node have strayed to. Returns whether legs may still serve.
    pub fn follow(
        &mut self,
        node: usize,
        witnesses: &[Box<[u64]>],
        effort: &mut Effort,
    ) -> Result<bool, Diagnostic> {
        for cells in witnesses {
            let (plant, original) = (self.plant_in(cells), self.task.sampler);
            let sightings = self.scout(&plant.sampler(&original), 1, effort)?;
            if !self.chart(sightings) {
                return Ok(false);
            }
        }
        let Node { patience, pilot, known } = &mut self.nodes[node];
        *patience *= if *known == self.anchors.len() { 4 } else { 1 };
        *pilot = None;
        Ok(*patience <= MAX_PATIENCE[usize::from(self.anchors.is_empty())])
    }

    fn plant_in(&self, cells: &[u64]) -> Plant {
        Plant::new(self.signature.starting_in(cells), self.task.sampler.query)
    }

    /// Takes in what scouts have found. Returns whether all have found something.
    fn chart(&mut self, sightings: Vec<Sighting>) -> bool {
        sightings.into_iter().all(|sighting| match sighting {
            Sighting::New(anchor) => {
                let patience = MIN_PATIENCE.max(USUAL_CYCLES * anchor.steps);
                self.nodes.push(Node { patience, pilot: None, known: 0 });
                self.anchors.push(anchor);
                self.anchors() <= MAX_ANCHORS
            }
            Sighting::Known(..) | Sighting::End => true,
            Sighting::Nothing => false,
        })
    }

    /// Scouts are few and short, so they are not worth compiling. One that ends in an error has found
    /// nothing; whole runs will show the error if it is likely.
    fn scout(
        &self,
        sampler: &Sampler,
        count: u64,
        effort: &mut Effort,
    ) -> Result<Vec<Sighting>, Diagnostic> {
        let mut probes = Probes::new(&NO_BOUND);
        let mut first = Scout::new(self.signature, self.concern, &mut probes);
        first.known = self.anchors.iter().map(|anchor| anchor.key).collect();
        let settings = Settings { engine: Engine::Interpreted, ..sampler.settings.clone() };
        let plan = Plan::new(sampler.network, sampler.query, &probes, &settings)?;
        let seed = !settings.seed ^ effort.cost.work.rotate_left(16);
        let work = |cancel: &AtomicBool| {
            let (mut run, mut scout, mut found) =
                (Simulator::new(&plan), first.clone(), Vec::new());
            while found.len() < count as usize && !matches!(found.last(), Some(Sighting::Nothing)) {
                found.push(match run.run(stream(seed, found.len() as u64), &mut scout, cancel) {
                    Err(Abort::Cancelled) => return Err(Abort::Cancelled),
                    sighting => sighting.unwrap_or(Sighting::Nothing),
                });
                if let Some(Sighting::New(anchor)) = found.last() {
                    scout.known.push(anchor.key);
                }
            }
            Ok((found, run.take_cost()))
        };
        let sightings = sampler.workers.once(work, effort, sampler.watchdog)?;
        Ok(sightings.unwrap_or_else(|| vec![Sighting::Nothing]))
    }

    /// Runs the pilot of a node that has none. Returns whether there was such a node.
    pub fn pilot_next(&mut self, effort: &mut Effort) -> Result<bool, Diagnostic> {
        let mut nodes = usize::from(self.starts_anchored)..self.nodes.len();
        let Some(node) = nodes.find(|node| self.nodes[*node].pilot.is_none()) else {
            return Ok(false);
        };
        let sampler = self.sampler_from(node);
        let problem = sampler.problem(&NO_BOUND, |probes| self.leg(node, probes));
        let task = (self.mission(), self.task.target);
        self.nodes[node].pilot = Piloted::timeless(&sampler, &problem, task, effort)?;
        self.nodes[node].known = self.anchors();
        Ok(true)
    }

    fn sampler_from(&self, node: usize) -> Sampler<'a> {
        let Some(anchor) = node.checked_sub(1) else { return self.task.sampler };
        let plant = self.plants[anchor].get_or_init(|| self.plant_in(&self.anchors[anchor].cells));
        plant.sampler(&self.task.sampler)
    }

    fn leg(&self, node: usize, probes: &mut Probes) -> Leg<'a> {
        probes.patience = self.nodes[node].patience;
        let anchors: Vec<_> =
            self.anchors.iter().map(|anchor| self.signature.condition(anchor)).collect();
        let leg = Leg::new(self.concern, &anchors, &self.task.sampler.query.program, probes);
        match node.checked_sub(1) {
            Some(home) => leg.from(home, self.longest_wait * self.anchors[home].period),
            None => leg,
        }
    }

    /// The rarest way out of an anchor is taken in the end, so a pilot looks well beyond what could add
    /// to the reward of one leg.
    fn mission(&self) -> Mission {
        let mut ceilings = vec![f64::INFINITY; COMPONENTS];
        if let Concern::Passage(_) = self.concern {
            (ceilings[column::FOR], ceilings[column::AGAINST]) = (100.0, 100.0);
        }
        ceilings[column::LEAVES] = 100.0;
        if self.looks_deep {
            ceilings[column::FOR] = BOUNDLESS;
        }
        let budget = PILOT_WORK / self.anchors().clamp(1, 8) as u64;
        Mission { budget, ..Mission::new(ceilings, 0).towards(self.concern.goal()) }
    }

    /// Something for one thread to make replications with. Each is a tree from every node.
    pub fn runner(&self) -> impl FnMut(u64, &AtomicBool) -> Sample<Vec<Replication>> {
        let seed = |node: usize| self.task.sampler.settings.seed ^ (node as u64).rotate_right(8);
        let nodes = self.nodes.iter().enumerate();
        let mut runners: Vec<_> = nodes
            .map(|(node, Node { pilot, .. })| Some(pilot.as_ref()?.runner(seed(node))))
            .collect();
        move |number, cancel| {
            let (mut trees, mut cost) = (Vec::with_capacity(runners.len()), Cost::default());
            for runner in &mut runners {
                let grown = runner.as_mut().map(|grow| grow(number, cancel)).transpose()?;
                let (tree, more) = grown.unwrap_or_else(|| (anchored_start(), Cost::default()));
                trees.push(tree);
                cost += more;
            }
            Ok((trees, cost))
        }
    }

    /// Has the pilots of the anchors made anew, to look as deep as they can. Returns whether they had not.
    pub fn look_deeper(&mut self) -> bool {
        let is_new = !std::mem::replace(&mut self.looks_deep, true);
        self.nodes.iter_mut().skip(1).filter(|_| is_new).for_each(|node| node.pilot = None);
        is_new
    }

    /// The name of a change with no way back that may yet come in a run from an anchor.
    pub fn pending_change(&self, node: usize) -> Option<String> {
        pending_change(&self.sampler_from(node), self.task.sampler.network, self.task.observed)
    }

    /// Whether a search shows that no run from a node reaches the goal.
    pub fn is_hopeless(&self, node: usize) -> bool {
        matches!(self.concern, Concern::Passage(path) | Concern::Total(path, _) if cannot_come_to(&self.sampler_from(node), path))
    }
}

/// The leg of a run that starts in the first anchor.
fn anchored_start() -> Replication {
    let mut tree = Replication::default();
    tree.scores.curve = vec![0.0; column::ARRIVALS - COMPONENTS];
    tree.scores.curve.push(1.0);
    tree
}
