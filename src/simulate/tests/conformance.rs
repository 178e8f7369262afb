//! Holds the runs of every engine to the definition of a step in `network`.
//!
//! A traced run is replayed against [`Network::successors`]. The definition keeps its own state, and
//! takes only the times and the moves from the engine, so an error in a clock's rate shows too.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::SeedableRng;

use super::ENGINES;
use super::networks::random_network;
use crate::base::{Error, with_deep_stack};
use crate::network::{
    Cell, LocationKind, Move, Network, RandomStream, Rng, State, Transition, Type, clock, header,
};
use crate::query::QueryKind;
use crate::simulate::error::RunResult;
use crate::simulate::window::end_of_instant;
use crate::simulate::{Abort, Monitor, Plan, Probes, Simulator};
use crate::{Engine, Model, Settings};

const NETWORKS: u64 = 16;
const RUNS: u64 = 8;
const QUERY: &str = "Pr[<=8](<> false)";
/// Priorities can force a Zeno run, which is cut off after this many steps.
const MAX_STEPS: u64 = 300;
/// Each engine must take at least this many transitions with each feature.
const MIN_USES: u32 = 20;
/// A correct engine is this many standard errors off about once in 150,000 times.
const SIGMAS: f64 = 4.5;

#[test]
fn every_transition_of_every_engine_is_a_successor() {
    let mut evidence = ENGINES.map(|_| Evidence::default());
    let check_all = || {
        for seed in 0..NETWORKS {
            let model = Model::from_text("random.xta", &random_network(seed))?;
            for (engine, evidence) in ENGINES.into_iter().zip(&mut evidence) {
                check_engine(&model, engine, seed, evidence);
            }
        }
        Ok::<(), Error>(())
    };
    with_deep_stack(check_all).unwrap_or_else(|error| panic!("{error}"));
    for (engine, Evidence { uses, scores }) in ENGINES.into_iter().zip(evidence) {
        assert!(uses.values().all(|count| *count >= MIN_USES), "{engine:?}: {uses:#?}");
        for Score { excess, variance } in scores {
            let sigmas = excess / variance.sqrt();
            assert!(sigmas.abs() <= SIGMAS, "{engine:?} picks with a bias of {sigmas} sigmas");
        }
        println!("{engine:?} {uses:?}");
    }
}

/// The kernel's code differs when it is tracing, so each run is also made without a trace.
fn check_engine(model: &Model, engine: Engine, seed: u64, evidence: &mut Evidence) {
    let query = model.query(QUERY).unwrap();
    let (network, query) = (model.network(), query.checked());
    let QueryKind::Probability(event) = &query.kind else { panic!() };
    let [traced, untraced] = [true, false].map(|is_tracing| {
        let mut probes = Probes::new(&event.bounds);
        probes.is_tracing = is_tracing;
        Plan::new(network, query, &probes, &Settings { engine, ..Settings::default() }).unwrap()
    });
    let (mut traced, mut untraced) = (Simulator::new(&traced), Simulator::new(&untraced));
    for number in seed * RUNS..(seed + 1) * RUNS {
        let context = format!("{engine:?}, network {seed}, run {number}");
        let (steps, end) = record(&mut traced, number);
        let mut state = network.initial(&mut RandomStream::new(0)).unwrap();
        for (position, step) in steps.iter().enumerate() {
            let context = format!("{context}, step {position}");
            state = check_step(network, &state, step, evidence, &context);
        }
        assert!(end.is_ok() || network.has_priorities(), "{context}: {end:?}");
        if end.is_ok() {
            record(&mut untraced, number).1.unwrap();
            let summary = |run: &Simulator| (run.steps, network.state_of(&run.machine.memory));
            assert_eq!(summary(&traced), summary(&untraced), "{context}: tracing changes the run");
        }
    }
}

/// A transition that an engine has taken, and its memory afterwards.
struct Step {
    moves: Vec<Move>,
    memory: Vec<Cell>,
}

struct Recorder<'r> {
    steps: Vec<Step>,
    cancel: &'r AtomicBool,
}

impl Monitor for Recorder<'_> {
    type Outcome = ();

    fn observe(&mut self, _run: &mut Simulator) -> RunResult<ControlFlow<(), f64>> {
        Ok(ControlFlow::Continue(f64::INFINITY))
    }

    fn fired(&mut self, run: &Simulator) {
        self.steps
            .push(Step { moves: run.transition.clone(), memory: run.machine.memory.to_vec() });
        self.cancel.store(run.plan.is_tracing && run.steps >= MAX_STEPS, Ordering::Relaxed);
    }

    fn end(&mut self, _run: &mut Simulator) -> RunResult<()> {
        Ok(())
    }
}

fn record(simulator: &mut Simulator, seed: u64) -> (Vec<Step>, Result<(), Abort>) {
    let cancel = &AtomicBool::new(false);
    let mut recorder = Recorder { steps: Vec::new(), cancel };
    let end = simulator.run(Rng::seed_from_u64(seed), &mut recorder, cancel);
    (recorder.steps, end)
}

/// Checks the delay before a step and then the step, and returns the definition's state after it.
fn check_step(
    network: &Network,
    state: &State,
    step: &Step,
    evidence: &mut Evidence,
    context: &str,
) -> State {
    let source = check_delay(network, state, step.memory[header::NOW].real(), context);
    let successors = network.successors(&source, &mut RandomStream::new(0)).unwrap();
    let matching: Vec<_> = successors.iter().filter(|found| found.moves == step.moves).collect();
    let [taken] = matching[..] else {
        let names: Vec<_> = step.moves.iter().map(|one| network.move_name(*one)).collect();
        let source = network.describe(source.memory(), &|_, _| true);
        panic!("{context}: {} successors of {source:?} are {names:?}", matching.len());
    };
    assert!(taken.probability().unwrap() > 0.0, "{context}: no random run takes this transition");
    let target = taken.target().unwrap_or_else(|| panic!("{context}: {:?}", taken.outcome()));
    assert_eq!(values(network, &step.memory), values(network, target.memory()), "{context}");
    evidence.count_features(network, &source, taken);
    evidence.score_choice(&successors, taken);
    target.clone()
}

/// The state at `time`, if the network may wait until then.
fn check_delay(network: &Network, state: &State, time: f64, context: &str) -> State {
    assert!(time >= state.time(), "{context}: time goes back");
    assert!(
        time <= end_of_instant(state.time()) || network.may_delay(state).unwrap(),
        "{context}: time passes in the urgent state {:?}",
        network.describe(state.memory(), &|_, _| true)
    );
    // `Network::delayed` takes a difference of times, which would round.
    let mut memory = state.memory().to_vec();
    memory[header::NOW] = time.into();
    let later = network.state_of(&memory);
    assert!(network.invariants_hold(&later).unwrap(), "{context}: an invariant has expired");
    later
}

/// Every location, variable and clock. A clock counts by its value, since an engine sets its rate
/// only when the next step begins.
fn values(network: &Network, memory: &[Cell]) -> Vec<Cell> {
    let variables = network.program.scalars().map(|(_, address, ty)| match ty {
        Type::Clock { .. } => clock::read(memory, address).into(),
        _ => memory[address],
    });
    let locations = network.process_ids().map(|process| network.location_of(process, memory));
    variables.chain(locations.map(|location| i64::from(location.0).into())).collect()
}

/// What the transitions of one engine show when they are taken together.
#[derive(Default)]
struct Evidence {
    /// How many transitions have used each feature.
    uses: BTreeMap<&'static str, u32>,
    scores: [Score; 2],
}

/// The sum, over all steps, of a number that depends on the transition taken, less its expectation
/// by the definition. It is a martingale, so the variances of the steps add up.
#[derive(Default)]
struct Score {
    excess: f64,
    variance: f64,
}

impl Score {
    fn record(&mut self, probabilities: &[f64], taken: usize, value: impl Fn(usize) -> f64) {
        let expectation = |of: &dyn Fn(usize) -> f64| -> f64 {
            probabilities.iter().enumerate().map(|(position, p)| p * of(position)).sum()
        };
        let mean = expectation(&value);
        self.excess += value(taken) - mean;
        self.variance += expectation(&|position| (value(position) - mean).powi(2));
    }
}

impl Evidence {
    /// The position of the transition among those of its process shows a preference for early or
    /// late edges, and its probability shows weights that are ignored or exaggerated.
    fn score_choice(&mut self, successors: &[Transition], taken: &Transition) {
        let own = || successors.iter().filter(|other| other.process == taken.process);
        let probabilities: Vec<f64> = own().map(|other| other.probability().unwrap()).collect();
        let position = own().position(|other| other.moves == taken.moves).unwrap();
        let count = probabilities.len() as f64;
        self.scores[0].record(&probabilities, position, |position| position as f64 / count);
        self.scores[1].record(&probabilities, position, |position| probabilities[position]);
    }

    fn count_features(&mut self, network: &Network, source: &State, taken: &Transition) {
        for (feature, is_used) in features(network, source, &taken.moves) {
            *self.uses.entry(feature).or_default() += u32::from(is_used);
        }
    }
}

fn features(network: &Network, source: &State, moves: &[Move]) -> Vec<(&'static str, bool)> {
    let edges = || moves.iter().map(|step| &network.edges[step.edge]);
    let (sender, program) = (&network.edges[moves[0].edge], &network.program);
    let receivers = || edges().filter(|edge| edge.receives().is_some());
    let kind = |location| network.locations.as_slice()[location as usize].kind;
    let leaves = |wanted| edges().any(|edge| kind(edge.source.0) == wanted);
    let is_committed = kind(sender.source.0) == LocationKind::Committed;
    let channels = || edges().flat_map(|edge| &edge.sync);
    let has_flow = |process| {
        !network.locations[network.location_of(process, source.memory())].flows.is_empty()
    };
    let is_outranking = network.has_priorities() && outranks_another(network, source);
    vec![
        (
            "clock guard",
            edges().flat_map(|edge| &edge.guard).any(|it| it.expr.reads_clock(program)),
        ),
        ("clock rate", network.process_ids().any(has_flow)),
        ("binary channel", sender.is_handshake()),
        ("broadcast to several", receivers().count() > 1),
        ("broadcast to none", sender.sends().is_some() && receivers().count() == 0),
        ("receiver before sender", receivers().any(|edge| edge.process.0 < sender.process.0)),
        ("computed channel", channels().filter(|sync| sync.channel.fixed().is_none()).count() > 1),
        ("urgent channel", sender.is_urgent()),
        ("urgent location", leaves(LocationKind::Urgent)),
        ("committed sender", is_committed),
        ("committed receiver only", !is_committed && leaves(LocationKind::Committed)),
        ("channel priority", is_outranking && !network.has_process_priorities),
        ("process priority", is_outranking && network.channel_priorities.is_empty()),
        ("select in sender", moves[0].selection > 0),
        ("select in a later move", moves[1..].iter().any(|step| step.selection > 0)),
        ("branchpoint", leaves(LocationKind::Branchpoint)),
        (
            "branch before a receiver",
            edges().rev().skip(1).any(|edge| kind(edge.source.0) == LocationKind::Branchpoint),
        ),
        ("after_update", network.after_update.is_some()),
    ]
}

/// Whether the state would have more successors without the priorities.
fn outranks_another(network: &Network, state: &State) -> bool {
    let mut flat = network.clone();
    flat.channel_priorities.clear();
    flat.processes.iter_mut().for_each(|process| process.priority = 0);
    let count =
        |network: &Network| network.successors(state, &mut RandomStream::new(0)).unwrap().len();
    count(&flat) > count(network)
}
