//! Makes the processes of the network.
//!
//! Each automaton is a process that only receives. Each command has a broadcast channel, and senders whose guard
//! is that all its factors are enabled. Their weight is the product of the factors' total rates, or of their
//! numbers of enabled edges. A sender with a rate is a process of its own. All others are the edges of one
//! process: in a `dtmc` that moves at the rate 1, and in a Markov automaton its channels are urgent.

use super::edge::{Destination, Edge as Lowered, Edges};
use super::exchange::{Exchange, Spares, statement};
use super::reward::{Counter, Earnings};
use super::scope::Scopes;
use super::structure::{Command, Factor, Structure};
use super::term::product;
use super::{Checked, ModelType, initial};
use crate::base::{Sources, Span};
use crate::network::{
    ChannelKind, Direction, Edge, EdgeId, Expr, Identity, Label, Location, LocationId,
    LocationKind, Network, Process, ProcessId, Sync, Type,
};

/// Each loop that lets a run rest has all other guards in its own, so there must not be many.
const MAX_IDLE_EDGES: usize = 8;

/// A process whose locations are still numbered from 0.
struct Draft {
    name: String,
    locations: Vec<Location>,
    edges: Vec<Edge>,
}

/// An edge with its source, and where it may lead.
struct Step {
    edge: Edge,
    outcomes: Vec<Outcome>,
}

struct Outcome {
    span: Span,
    weight: Expr,
    update: Vec<Expr>,
    target: usize,
}

struct Assembly<'a, 'd> {
    scopes: Scopes<'d>,
    structure: &'a Structure<'d>,
    edges: &'a Edges,
    counters: &'a [Counter<'a>],
    spares: Spares,
    drafts: Vec<Draft>,
    /// The process of the senders that have no rate.
    untimed: Draft,
    /// The positions of its edges that change nothing.
    idle: Vec<usize>,
}

pub fn network<'d>(
    scopes: Scopes<'d>,
    structure: &Structure<'d>,
    edges: &Edges,
    counters: &[Counter],
    sources: &Sources,
) -> Checked<Network> {
    let draft = |element: &super::structure::Element| {
        let names =
            element.locations.iter().map(|it| Ok((it.text_of("name")?, it.require("name")?.span)));
        Ok(Draft::new(element.name.clone(), names.collect::<Checked<Vec<_>>>()?))
    };
    let drafts = structure.elements.iter().map(draft).collect::<Checked<_>>()?;
    let untimed = Draft::new("(steps)".to_owned(), [("ready", scopes.root.require("type")?.span)]);
    let mut assembly = Assembly {
        scopes,
        structure,
        edges,
        counters,
        spares: Spares::default(),
        drafts,
        untimed,
        idle: Vec::new(),
    };
    structure.commands.iter().try_for_each(|command| assembly.add_command(command))?;
    match structure.model_type {
        ModelType::Dtmc if counters.is_empty() => assembly.let_runs_rest(),
        ModelType::Dtmc => assembly.add_idle_step()?,
        ModelType::Ctmc | ModelType::Ma => {}
    }
    assembly.finish(sources)
}

fn bare_edge(source: usize, span: Span) -> Edge {
    let (process, select, sync, weight, spawn_and_exit) = Default::default();
    let (source, update) = (LocationId::new(source), Expr::NOTHING);
    Edge {
        process,
        source,
        target: source,
        span,
        select,
        guard: None,
        sync,
        update,
        weight,
        spawn_and_exit,
    }
}

fn guard(expr: Expr, span: Span) -> Option<Label> {
    (expr != Expr::TRUE).then_some(Label { expr, span })
}

impl Draft {
    fn new<'n>(name: String, locations: impl IntoIterator<Item = (&'n str, Span)>) -> Self {
        let mut draft = Self { name, locations: Vec::new(), edges: Vec::new() };
        locations.into_iter().for_each(|(name, span)| {
            draft.add_location(name.to_owned(), span, LocationKind::Ordinary)
        });
        draft
    }

    fn add_location(&mut self, name: String, span: Span, kind: LocationKind) {
        let (process, invariant, flows, rate, edges) = Default::default();
        self.locations.push(Location { process, name, span, kind, invariant, flows, rate, edges });
    }

    /// Whether the guard of an edge from the first location holds, but for those at some positions.
    fn is_any_enabled(&self, except: &[usize]) -> Expr {
        let edges = self
            .edges
            .iter()
            .enumerate()
            .filter(|(at, it)| it.source.index() == 0 && !except.contains(at));
        Expr::any(
            edges.map(|(_, edge)| edge.guard.as_ref().map_or(Expr::TRUE, |it| it.expr.clone())),
        )
    }

    /// `first` is what the edge does before it goes to an outcome.
    fn add_step(&mut self, Step { edge, mut outcomes }: Step, first: Vec<Expr>) {
        if let [Outcome { update, target, .. }] = &mut outcomes[..] {
            let update = statement(first.into_iter().chain(std::mem::take(update)));
            return self.edges.push(Edge { update, target: LocationId::new(*target), ..edge });
        }
        let branchpoint = self.locations.len();
        self.add_location(format!("(branch {branchpoint})"), edge.span, LocationKind::Branchpoint);
        self.edges.push(Edge {
            update: statement(first),
            target: LocationId::new(branchpoint),
            ..edge
        });
        self.edges.extend(outcomes.into_iter().map(|Outcome { span, weight, update, target }| {
            Edge {
                update: statement(update),
                target: LocationId::new(target),
                weight: Some(weight),
                ..bare_edge(branchpoint, span)
            }
        }));
    }
}

impl<'a> Assembly<'a, '_> {
    fn exchange(&mut self, command: Option<&Command>) -> Checked<Exchange<'a>> {
        let earnings =
            Earnings { scopes: &self.scopes, structure: self.structure, edges: self.edges };
        let counters = self
            .counters
            .iter()
            .filter(|it| it.cap.is_some() || command.is_some_and(|it| !it.is_timed));
        let counted = counters
            .map(|it| Ok((it, earnings.impulse(it.reward, command)?)))
            .collect::<Checked<_>>()?;
        let factors = command.map_or(&[][..], |command| &command.factors);
        Ok(Exchange::new(&mut self.scopes, &mut self.spares, self.edges, factors, counted))
    }

    fn add_command(&mut self, command: &Command) -> Checked<()> {
        let (exchange, (own, receivers)) =
            (self.exchange(Some(command))?, self.structure.roles(command));
        let is_urgent = !command.is_timed && self.structure.model_type == ModelType::Ma;
        let first = self.structure.edges_of(&command.factors[0]).next().map(|edge| edge.json);
        let span = first
            .and_then(|edge| edge.get("action").or(edge.get("location")))
            .map(|it| it.span)
            .unwrap_or_default();
        let kind = if is_urgent { ChannelKind::BROADCAST.urgent() } else { ChannelKind::BROADCAST };
        let channel = (is_urgent || !receivers.is_empty())
            .then(|| self.scopes.allocate(&format!("({})", command.name), Type::Channel(kind)));
        let sync =
            |direction| channel.clone().map(|channel| Sync { channel, kind, direction, span });
        for (position, factor) in
            command.factors.iter().enumerate().skip(usize::from(own.is_some()))
        {
            for edges in self.structure.receptions(command, factor) {
                let (mut step, checks) = self.reception(&exchange, position, factor, edges);
                step.edge.sync = sync(Direction::Receive);
                self.drafts[factor.element].add_step(step, checks);
            }
        }
        let edges: Vec<Option<&Lowered>> =
            own.map_or(vec![None], |factor| self.edges.of(factor).map(Some).collect());
        for edge in edges {
            let (mut step, weight) = self.sender(&exchange, edge, receivers, span);
            step.edge.sync = sync(Direction::Send);
            let first =
                exchange.prelude().into_iter().chain(edge.map(|edge| edge.check.clone())).collect();
            let are_idle =
                receivers.iter().all(|factor| self.edges.is_idle(self.structure, factor));
            if !command.is_timed && are_idle && edge.is_none_or(|edge| edge.is_idle(0)) {
                self.idle.push(self.untimed.edges.len());
            }
            self.add_sender(command, step, weight, first);
        }
        Ok(())
    }

    /// `share` is the weight of the edge among those that are merged.
    fn outcomes(
        &mut self,
        exchange: &Exchange,
        position: usize,
        edge: &Lowered,
        share: impl Fn(Expr) -> Expr,
    ) -> Vec<Outcome> {
        let outcome = |it: &Destination| Outcome {
            span: it.span,
            weight: exchange.before(position, &share(it.probability.clone())),
            update: exchange.update(&mut self.scopes, &mut self.spares, position, it),
            target: it.target,
        };
        edge.destinations.iter().map(outcome).collect()
    }

    /// A receiving edge that stands for some edges of a factor, and the checks of their probabilities.
    fn reception(
        &mut self,
        exchange: &Exchange,
        position: usize,
        factor: &Factor,
        own: &[usize],
    ) -> (Step, Vec<Expr>) {
        let (edges, source) =
            (self.edges, self.structure.elements[factor.element].edges[own[0]].source);
        let first = edges.get(factor.element, own[0]);
        let (mut step, mut checks) =
            (Step { edge: bare_edge(source, first.span), outcomes: Vec::new() }, Vec::new());
        if !first.is_timed {
            step.edge.guard = guard(first.guard.clone(), first.span);
        }
        for edge in own.iter().map(|edge| edges.get(factor.element, *edge)) {
            let is_taken = if own.len() > 1 {
                Expr::all([edge.guard.clone(), edge.weight.clone().above(0.0)])
            } else {
                Expr::TRUE
            };
            let share = |probability| match own.len() {
                1 => probability,
                _ => is_taken.clone().choose(product(edge.weight.clone(), probability), 0.0.into()),
            };
            step.outcomes.extend(self.outcomes(exchange, position, edge, share));
            checks.extend(
                (!edge.check.is_idle())
                    .then(|| exchange.before(position, &is_taken.then([edge.check.clone()]))),
            );
        }
        (step, checks)
    }

    /// A sender, which may be an edge of the first factor, with its weight.
    fn sender(
        &mut self,
        exchange: &Exchange,
        own: Option<&Lowered>,
        receivers: &[Factor],
        span: Span,
    ) -> (Step, Expr) {
        let Self { scopes, structure, edges, .. } = &*self;
        let conditions = receivers.iter().map(|factor| edges.is_enabled(scopes, structure, factor));
        let weights = receivers
            .iter()
            .map(|factor| edges.weighted_sum(scopes, structure, factor, |_| 1.0.into()));
        let span = own.map_or(span, |edge| edge.span);
        let guard = guard(
            Expr::all(own.map(|edge| edge.guard.clone()).into_iter().chain(conditions)),
            span,
        );
        let weight = weights.fold(own.map_or(1.0.into(), |edge| edge.weight.clone()), product);
        let outcomes = match own {
            Some(edge) => self.outcomes(exchange, 0, edge, |probability| probability),
            None => vec![Outcome { span, weight: 1.0.into(), update: Vec::new(), target: 0 }],
        };
        (Step { edge: Edge { guard, ..bare_edge(0, span) }, outcomes }, weight)
    }

    fn add_sender(&mut self, command: &Command, mut step: Step, weight: Expr, first: Vec<Expr>) {
        if command.is_timed {
            let (number, span) =
                (self.drafts.len() - self.structure.elements.len(), step.edge.span);
            let mut draft = Draft::new(format!("({} {number})", command.name), [("ready", span)]);
            draft.locations[0].rate = Some(Label { expr: weight, span });
            draft.add_step(step, first);
            return self.drafts.push(draft);
        }
        let is_even = weight == Expr::Real(1.0) || self.structure.model_type == ModelType::Ma;
        step.edge.weight = (!is_even).then_some(weight);
        self.untimed.add_step(step, first);
    }

    /// A final state is mostly written as a loop. Without that a run comes to rest there, and is seen to.
    fn let_runs_rest(&mut self) {
        let is_live = self.untimed.is_any_enabled(&self.idle);
        for &position in self.idle.iter().filter(|_| self.idle.len() <= MAX_IDLE_EDGES) {
            let edge = &mut self.untimed.edges[position];
            let own = edge.guard.take().map(|guard| guard.expr);
            edge.guard = guard(Expr::all(own.into_iter().chain([is_live.clone()])), edge.span);
        }
    }

    /// A `dtmc` in a deadlock goes on taking steps, which shows only where they are counted.
    fn add_idle_step(&mut self) -> Checked<()> {
        let is_live = self.untimed.is_any_enabled(&[]);
        let (span, update) =
            (self.untimed.locations[0].span, statement(self.exchange(None)?.prelude()));
        self.untimed.edges.push(Edge {
            guard: guard(is_live.negated(), span),
            update,
            ..bare_edge(0, span)
        });
        Ok(())
    }

    fn finish(mut self, sources: &Sources) -> Checked<Network> {
        let (model_type, ready) = (self.structure.model_type, &mut self.untimed.locations[0]);
        ready.rate =
            (model_type == ModelType::Dtmc).then_some(Label { expr: 1.0.into(), span: ready.span });
        let has_choices = model_type == ModelType::Ma && !self.untimed.edges.is_empty();
        self.drafts.extend((model_type != ModelType::Ctmc).then_some(self.untimed));
        let starts = initial::choose(&mut self.scopes, self.structure, sources)?;
        let Scopes { program, location_vector, .. } = self.scopes;
        let (processes, locations, edges, receivers, channel_priorities, processes_by_name) =
            Default::default();
        let mut network = Network {
            identity: Identity::unique(),
            sources: sources.clone(),
            first_location_cell: program.variables[location_vector].address,
            program,
            start: Expr::NOTHING,
            processes,
            locations,
            edges,
            location_vector,
            receivers,
            after_update: None,
            channel_priorities,
            has_process_priorities: false,
            processes_by_name,
            freedom: crate::network::Freedom { has_choices, starts },
        };
        let count = self.structure.elements.len();
        self.drafts
            .into_iter()
            .enumerate()
            .for_each(|(id, draft)| add_process(&mut network, draft, id >= count));
        network.finish()
    }
}

/// The initial location of an element has been chosen with the initial state.
fn add_process(network: &mut Network, draft: Draft, is_sender: bool) {
    let (process, first) =
        (ProcessId::new(network.processes.len()), network.locations.len() as u32);
    network
        .locations
        .extend(draft.locations.into_iter().map(|location| Location { process, ..location }));
    for edge in draft.edges {
        let [source, target] = [edge.source, edge.target].map(|end| LocationId(first + end.0));
        network.locations[source].edges.push(EdgeId::new(network.edges.len()));
        network.edges.push(Edge { process, source, target, ..edge });
    }
    if is_sender {
        network.program.initial[network.first_location_cell.plus(process.0)] =
            i64::from(first).into();
    }
    network.processes_by_name.insert(draft.name.clone(), process);
    let locations = first..network.locations.len() as u32;
    network.processes.push(Process { name: draft.name, locations, priority: 0, is_dynamic: false });
}
