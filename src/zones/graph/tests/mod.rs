//! On networks without clocks, the zone graph must have exactly the transitions that
//! [`Network::successors`] defines, and must let time pass exactly where [`Network::may_delay`] does.

mod generator;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use generator::without;

use super::DiscreteState;
use crate::Model;
use crate::base::{Error, with_deep_stack};
use crate::codegen::Backend;
use crate::network::{
    Edge, LocationKind, Move, Network, Outcome, RandomStream, State, Transition, evaluate,
};
use crate::zones::abstraction::{AbstractModel, Requirements};
use crate::zones::dbm::Zone;

const NETWORKS: u64 = 60;
/// Each feature must make a difference in at least this many networks.
const MIN_NETWORKS_PER_FEATURE: usize = 5;

/// What can happen in one state.
#[derive(PartialEq)]
struct Behaviour {
    /// The moves and the target of each transition, sorted by the moves.
    successors: Vec<(Vec<Move>, State)>,
    may_delay: bool,
}

impl Behaviour {
    fn new(mut successors: Vec<(Vec<Move>, State)>, may_delay: bool) -> Self {
        successors.sort_by_cached_key(|(moves, _)| {
            moves.iter().map(|taken| (taken.edge, taken.selection)).collect::<Vec<_>>()
        });
        Self { successors, may_delay }
    }

    fn by_definition(network: &Network, state: &State) -> Self {
        let successors = transitions(network, state).into_iter().filter_map(|transition| {
            Some((transition.moves.clone(), transition.target()?.clone()))
        });
        Self::new(successors.collect(), network.may_delay(state).unwrap())
    }

    fn describe(&self, network: &Network) -> String {
        let lines = self
            .successors
            .iter()
            .map(|(moves, target)| format!("  {moves:?} to {}\n", describe_state(network, target)));
        format!("may delay: {}\n{}", self.may_delay, lines.collect::<String>())
    }
}

/// The behaviour in every reachable state.
type Graph = HashMap<State, Behaviour>;

fn transitions(network: &Network, state: &State) -> Vec<Transition> {
    network.successors(state, &mut RandomStream::new(0)).unwrap()
}

fn describe_state(network: &Network, state: &State) -> String {
    format!("{:?}", network.describe(state.memory(), &|_, _| true))
}

fn parse(text: &str) -> Model {
    Model::from_text("random.xta", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn graph_by_definition(network: &Network, initial: &State) -> Graph {
    let (mut graph, mut waiting) = (Graph::new(), vec![initial.clone()]);
    while let Some(state) = waiting.pop() {
        graph.entry(state).or_insert_with_key(|state| {
            let behaviour = Behaviour::by_definition(network, state);
            waiting.extend(behaviour.successors.iter().map(|(_, target)| target.clone()));
            behaviour
        });
    }
    graph
}

fn packed(state: &DiscreteState) -> Vec<u64> {
    let mut words = vec![0; state.model.packing.words];
    state.model.packing.pack(&state.machine.memory, &mut words);
    words
}

/// The behaviour of the loaded state in the zone graph. Its targets are appended to `waiting`.
fn expand(state: &mut DiscreteState, waiting: &mut Vec<Vec<u64>>) -> Behaviour {
    let (network, mut successors) = (state.model.network, Vec::new());
    let visited = state.successors(&Zone::point(), &mut |target, step, zone| {
        assert!(step.guard.is_true() && zone == Zone::point(), "{step:?} is not exact");
        successors.push((step.moves.to_vec(), network.state_of(&target.machine.memory)));
        waiting.push(packed(target));
        Ok(())
    });
    visited.unwrap();
    Behaviour::new(successors, state.can_delay)
}

/// Explores the zone graph through packed states, as a search does, and compares each with `graph`.
fn assert_same_graph(model: &AbstractModel, initial: &State, graph: &Graph, context: &str) {
    let (network, mut state) = (model.network, DiscreteState::new(model));
    state.initial().unwrap().unwrap();
    assert_eq!(network.state_of(&state.machine.memory), *initial, "{context}");
    let (mut passed, mut waiting) = (HashSet::new(), vec![packed(&state)]);
    while let Some(words) = waiting.pop() {
        if !passed.insert(words.clone()) {
            continue;
        }
        state.load(&words, false).unwrap();
        let source = network.state_of(&state.machine.memory);
        let (found, expected) = (expand(&mut state, &mut waiting), &graph[&source]);
        assert!(
            found == *expected,
            "{context}\nin {}\nthe zone graph has {}but the definition has {}",
            describe_state(network, &source),
            found.describe(network),
            expected.describe(network)
        );
    }
    assert_eq!(passed.len(), graph.len(), "{context}");
}

/// Whether the updates of these moves give another state if they run in reverse order.
fn order_matters(network: &Network, source: &State, moves: &[Move]) -> bool {
    let run = |moves: &mut dyn Iterator<Item = &Move>| {
        let (mut memory, mut random) = (source.memory().to_vec(), RandomStream::new(0));
        for taken in moves {
            let edge = &network.edges[taken.edge];
            edge.select.bind(taken.selection, &mut memory);
            evaluate(&edge.update, &network.program.functions, &mut memory, &mut random.0).unwrap();
        }
        network.state_of(&memory)
    };
    moves.len() > 1 && run(&mut moves.iter()) != run(&mut moves.iter().rev())
}

/// Each feature that can be seen in a single transition, and whether this one has it.
fn features_of(network: &Network, source: &State, of: &Transition) -> [(&'static str, bool); 12] {
    let edges: Vec<_> = of.moves.iter().map(|taken| &network.edges[taken.edge]).collect();
    let receivers = edges.iter().filter(|edge| edge.receives().is_some()).count();
    let is_broadcast = edges[0].sends().is_some_and(|sync| sync.kind.broadcast);
    let has_computed_index =
        edges.iter().flat_map(|edge| &edge.sync).any(|sync| sync.channel.fixed().is_none());
    let branches = |edge: &&Edge| network.locations[edge.target].kind == LocationKind::Branchpoint;
    let exists = of.target().is_some();
    [
        ("a binary synchronisation", exists && edges[0].is_handshake()),
        ("a broadcast without receivers", exists && is_broadcast && receivers == 0),
        ("a broadcast with two receivers", exists && receivers == 2),
        ("a computed channel index", exists && receivers > 0 && has_computed_index),
        ("select", exists && of.moves.iter().any(|taken| taken.selection > 0)),
        ("a branchpoint of a sender", exists && receivers > 0 && branches(&edges[0])),
        ("a branchpoint of a receiver", exists && edges[1..].iter().any(branches)),
        ("a branch of weight 0", exists && !of.is_outranked() && of.probability() == Ok(0.0)),
        ("a broken invariant", matches!(of.outcome(), Outcome::BrokenInvariant(_))),
        ("a higher priority that an invariant disables", exists && of.is_outranked()),
        (
            "the order of updates",
            exists && receivers > 0 && order_matters(network, source, &of.moves),
        ),
        ("an internal edge", exists && edges[0].sync.is_none()),
    ]
}

/// Each feature that shows only by comparison, and whether some reachable state behaves differently
/// without it.
fn features_by_removal(text: &str, original: &Network, graph: &Graph) -> [(&'static str, bool); 6] {
    let matters = |remove: fn(&str) -> String| {
        Some(remove(text)).filter(|changed| changed != text).is_some_and(|changed| {
            let mut network = parse(&changed).network().clone();
            // The two networks have one memory layout, so they can share their states.
            network.identity = original.identity;
            let in_changed = |state| Behaviour::by_definition(&network, state);
            graph.iter().any(|(state, behaviour)| in_changed(state) != *behaviour)
        })
    };
    [
        ("committed locations", matters(without::committed_locations)),
        ("urgent locations", matters(without::urgent_locations)),
        ("urgent channels", matters(without::urgent_channels)),
        ("channel priorities", matters(without::channel_priorities)),
        ("process priorities", matters(without::process_priorities)),
        ("after_update", matters(without::after_update)),
    ]
}

/// Compares the graphs of one network. Returns each feature, and whether it made a difference.
fn check_network(seed: u64) -> Result<BTreeSet<(&'static str, bool)>, Error> {
    let text = generator::network(seed);
    let model = parse(&text);
    let (network, query) = (model.network(), model.query("A[] true")?);
    let initial = network.initial(&mut RandomStream::new(0))?;
    let graph = graph_by_definition(network, &initial);
    for backend in [Backend::Evaluator, Backend::Compiler] {
        let compiled =
            AbstractModel::new(network, query.checked(), &Requirements::default(), backend)
                .unwrap();
        assert_same_graph(
            &compiled,
            &initial,
            &graph,
            &format!("seed {seed}, {backend:?}\n{text}"),
        );
    }
    let mut features = BTreeSet::from(features_by_removal(&text, network, &graph));
    for state in graph.keys() {
        let transitions = transitions(network, state);
        features.extend(transitions.iter().flat_map(|of| features_of(network, state, of)));
    }
    println!(
        "STATES {} {}",
        graph.len(),
        graph.values().map(|b| b.successors.len()).sum::<usize>()
    );
    Ok(features)
}

#[test]
fn without_clocks_the_zone_graph_has_exactly_the_defined_successors() {
    let mut counts = BTreeMap::new();
    for seed in 0..NETWORKS {
        for (feature, matters) in with_deep_stack(|| check_network(seed)).unwrap() {
            *counts.entry(feature).or_insert(0) += usize::from(matters);
        }
    }
    assert!(counts.values().all(|count| *count >= MIN_NETWORKS_PER_FEATURE), "{counts:#?}");
}
