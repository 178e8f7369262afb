//! All that can be worked out about a network's runs before the first one starts.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use super::continuous::{self, Dynamics, Rewritten, Tolerance};
use super::dependencies::{Dependencies, Observer, Reader, Readers};
use super::kernel::{self, Board, Pace};
use super::narrow;
use super::probes::{Bound, Probes};
use super::timed::Timed;
use crate::base::{Diagnostic, Sources};
use crate::codegen::Backend;
use crate::codegen::{Code, Quantity, Routine, Routines};
use crate::network::{
    Address, ChannelKind, Edge, EdgeId, Effects, Expr, Label, Location, LocationId, LocationKind,
    Network, ProcessId, Region, Type,
};
use crate::query::{Engine, Query, Settings};

/// A sender on a binary channel depends on its receivers. With more than this many it draws
/// again at every step instead.
const MAX_TRACKED_RECEIVERS: usize = 64;

pub struct LocationPlan {
    pub kind: LocationKind,
    pub invariant: Timed,
    pub rate: Option<Quantity>,
    pub flows: Vec<FlowPlan>,
    /// The edges that the process takes of its own accord: all but the receiving ones.
    pub outputs: Vec<EdgeId>,
    /// Whether some output needs neither a guard nor a receiver, and none is urgent.
    pub is_always_open: bool,
    pub has_inputs: bool,
}

pub struct FlowPlan {
    /// Its address.
    pub clock: Quantity,
    pub rate: Quantity,
    /// Whether the rate changes while time passes.
    pub varies: bool,
}

pub struct EdgePlan {
    pub process: ProcessId,
    pub source: LocationId,
    pub target: LocationId,
    pub selections: u32,
    pub has_select: bool,
    pub changes_population: bool,
    pub guard: Timed,
    pub channel: Option<(Quantity, ChannelKind)>,
    pub weight: Quantity,
    pub effect: Option<Routine>,
    pub affected: Vec<Readers>,
}

impl EdgePlan {
    #[inline]
    pub fn is_urgent(&self) -> bool {
        self.channel.is_some_and(|(_, kind)| kind.urgent)
    }

    /// The channel, if it is a binary one.
    #[inline]
    pub fn handshake(&self) -> Option<Quantity> {
        self.channel.filter(|(_, kind)| !kind.broadcast).map(|(channel, _)| channel)
    }
}

pub struct Plan<'n> {
    pub network: Cow<'n, Network>,
    pub(super) dynamics: Option<Dynamics>,
    pub(super) sources: &'n Sources,
    pub(super) code: Code,
    pub(super) kernel: Option<(Routine, Board)>,
    pub(super) bound: Bound,
    pub(super) is_tracing: bool,
    pub(super) looks_at_every_step: bool,
    pub(super) start: Option<Routine>,
    /// The parts of memory that a run starts afresh.
    pub(super) state: Vec<Range<usize>>,
    pub(super) locations: Vec<LocationPlan>,
    pub(super) edges: Vec<EdgePlan>,
    pub(super) paces: Vec<Pace>,
    pub(super) watches: Vec<Timed>,
    pub(super) gauges: Vec<[Routine; 2]>,
    pub(super) dependencies: Dependencies,
    /// Those who look again after every transition.
    pub(super) restless: Vec<Reader>,
    /// The clocks whose rate can change, in the order of their addresses, each with its readers.
    pub(super) flowing: Vec<(Address, Vec<Readers>)>,
    /// The processes that set a derivative in some location.
    pub(super) drivers: Vec<ProcessId>,
}

impl<'n> Plan<'n> {
    pub fn new(
        network: &'n Network,
        query: &'n Query,
        probes: &Probes,
        settings: &Settings,
    ) -> Result<Self, Diagnostic> {
        let mut routines = Routines::new(query.program.clone());
        let tolerance =
            Tolerance { relative: settings.tolerance, absolute: settings.absolute_tolerance };
        let Some(rewritten) = continuous::rewrite(network, probes, &mut routines, tolerance) else {
            return Self::of_lines(
                Cow::Borrowed(network),
                query,
                probes,
                settings.engine,
                routines,
                None,
            );
        };
        let Rewritten { network, probes, dynamics, cells } = rewritten;
        routines.start_group();
        let mut plan = Self::of_lines(
            Cow::Owned(network),
            query,
            &probes,
            settings.engine,
            routines,
            Some(dynamics),
        )?;
        plan.state.push(cells);
        Ok(plan)
    }

    /// The plan for a network in which nothing curved is left to see.
    fn of_lines(
        kept: Cow<'n, Network>,
        query: &'n Query,
        probes: &Probes,
        engine: Engine,
        routines: Routines,
        dynamics: Option<Dynamics>,
    ) -> Result<Self, Diagnostic> {
        let network = &*kept;
        let has_kernel =
            matches!(engine, Engine::Compiled | Engine::Interpreted) && kernel::suits(network);
        let duration = probes.bound.time();
        let pace = |location| {
            if has_kernel && dynamics.is_none() {
                Pace::of(network, location, &routines.program, duration)
            } else {
                Pace::Eager
            }
        };
        let paces: Vec<Pace> = network.locations.iter().map(pace).collect();
        let mut planner = Planner { network, routines, paces: &paces };

        let (dependencies, restless) = planner.dependencies(probes, engine);
        let edges = network.edges.iter().map(|edge| planner.edge(edge, &dependencies)).collect();
        let locations = network
            .locations
            .iter()
            .map(|location| planner.location(location))
            .collect::<Result<_, _>>()?;
        planner.routines.start_group();
        let (watches, gauges) =
            (probes.watches(&mut planner.routines), probes.gauges(&mut planner.routines));
        let start = planner.action(network.start.clone());
        let (mut state, flowing, drivers) =
            (network.program.state_cells(), planner.flowing(&dependencies), planner.drivers());
        let mut routines = planner.routines;
        let kernel = has_kernel.then(|| {
            let board =
                Board::new(network, &mut routines.program, probes.all().count(), probes.is_tracing);
            let body = kernel::generate(
                network,
                &mut routines.program,
                &board,
                (&dependencies, &restless),
                &paces,
                probes,
                dynamics.as_ref(),
            );
            state.push(board.cells.clone());
            (routines.add(body), board)
        });
        let code = routines.finish(Backend::of(engine));
        let (sources, &Probes { bound, is_tracing, looks_at_every_step, .. }) =
            (&query.sources, probes);
        Ok(Self {
            network: kept,
            dynamics,
            sources,
            code,
            kernel,
            bound,
            is_tracing,
            looks_at_every_step,
            gauges,
            start,
            state,
            locations,
            edges,
            paces,
            watches,
            dependencies,
            restless,
            flowing,
            drivers,
        })
    }

    pub(super) fn flow_observer(&self) -> Observer {
        self.network.processes.len() as Observer
    }

    pub(super) fn probe_count(&self) -> usize {
        self.watches.len() + self.gauges.len()
    }

    pub(super) fn probe_observer(&self, probe: usize) -> Observer {
        self.flow_observer() + 1 + probe as Observer
    }
}

struct Planner<'a> {
    network: &'a Network,

    routines: Routines,
    paces: &'a [Pace],
}

impl Planner<'_> {
    fn timed(&mut self, label: Option<&Label>) -> Timed {
        Timed::new(label, &mut self.routines)
    }

    /// `None` for an update that does nothing.
    fn action(&mut self, expr: Expr) -> Option<Routine> {
        (!expr.is_idle()).then(|| self.routines.add(expr))
    }

    fn edge(&mut self, edge: &Edge, dependencies: &Dependencies) -> EdgePlan {
        let effect = narrow::effect(self.network, edge, &mut self.routines.program);
        EdgePlan {
            process: edge.process,
            source: edge.source,
            target: edge.target,
            selections: edge.select.count(),
            changes_population: edge.spawn_and_exit.is_some(),
            has_select: !edge.select.variables.is_empty(),
            guard: self.timed(edge.guard.as_ref()),
            channel: edge.sync.as_ref().map(|sync| {
                (Quantity::new(&sync.channel.locator(), &mut self.routines), sync.kind)
            }),
            weight: Quantity::new(
                edge.weight.as_ref().unwrap_or(&Expr::Real(1.0)),
                &mut self.routines,
            ),
            // After a change of population everyone looks again anyway.
            affected: dependencies.affected_by(
                Effects::of(
                    &self.routines.program,
                    edge.spawn_and_exit.is_none().then_some(&effect),
                )
                .writes,
            ),
            effect: self.action(effect),
        }
    }

    fn location(&mut self, location: &Location) -> Result<LocationPlan, Diagnostic> {
        if let Some(flow) = location
            .flows
            .iter()
            .find(|flow| flow.clock.clone().address().reads_clock(&self.routines.program))
        {
            return Err(Diagnostic::at(
                flow.span,
                "which clock has this derivative cannot depend on a clock",
            ));
        }
        let routines = &mut self.routines;
        Ok(LocationPlan {
            kind: location.kind,
            rate: location.rate.as_ref().map(|rate| Quantity::new(&rate.expr, routines)),
            flows: location
                .flows
                .iter()
                .map(|flow| FlowPlan {
                    clock: Quantity::new(&flow.clock.locator(), routines),
                    rate: Quantity::new(&flow.rate, routines),
                    varies: flow.rate.reads_clock(&routines.program),
                })
                .collect(),
            invariant: self.timed(location.invariant.as_ref()),
            is_always_open: self.network.is_always_open(location),
            has_inputs: self.network.has_inputs(location),
            outputs: self.network.outputs(location).collect(),
        })
    }

    fn dependencies(&self, probes: &Probes, engine: Engine) -> (Dependencies, Vec<Reader>) {
        let locations = self.network.locations.iter().enumerate().map(|(id, location)| {
            (
                Reader { observer: location.process.0, location: LocationId::new(id) },
                self.location_reads(location, self.paces[id]),
            )
        });
        let watched = probes.all().map(|probe| self.reads([&probe.expr]));
        let others = (self.network.processes.len() as Observer..)
            .zip([self.flow_reads()].into_iter().chain(watched));
        let others = others.map(|(observer, regions)| {
            (Reader { observer, location: LocationId::default() }, Some(regions))
        });
        let (mut reads, mut restless) = (Vec::new(), Vec::new());
        for (reader, regions) in locations.chain(others) {
            match regions.filter(|_| engine != Engine::Plain && !self.network.has_priorities()) {
                Some(regions) => reads.extend(regions.into_iter().map(|region| (region, reader))),
                None => restless.push(reader),
            }
        }
        (Dependencies::new(reads), restless)
    }

    fn reads<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> BTreeSet<Region> {
        Effects::of(&self.routines.program, exprs).reads
    }

    /// What a process's draw in this location depends on; `None` if that is too much to list.
    fn location_reads(&self, location: &Location, pace: Pace) -> Option<BTreeSet<Region>> {
        // A rate that varies is integrated through all changes, and needs no new draw.
        let hazard = location
            .rate
            .as_ref()
            .map(|rate| &rate.expr)
            .filter(|rate| rate.reads_clock(&self.routines.program));
        let mut regions = self.reads(
            location
                .invariant
                .iter()
                .chain(&location.rate)
                .map(|label| &label.expr)
                .filter(|expr| Some(*expr) != hazard),
        );
        for edge in location
            .edges
            .iter()
            .map(|edge| &self.network.edges[*edge])
            .filter(|edge| edge.receives().is_none() && pace == Pace::Eager)
        {
            regions.extend(self.reads(edge.guard.iter().map(|guard| &guard.expr)));
            if let Some(sync) = edge.sends().filter(|sync| !sync.kind.broadcast) {
                let receivers = self.network.receivers.on(sync.channel.offset);
                regions.extend(self.reads([&sync.channel.clone().address()]));
                if receivers.len() > MAX_TRACKED_RECEIVERS {
                    return None;
                }
                regions.extend(
                    receivers
                        .iter()
                        .flat_map(|receiver| self.receiver_reads(&self.network.edges[*receiver])),
                );
            }
        }
        Some(regions)
    }

    fn receiver_reads(&self, edge: &Edge) -> BTreeSet<Region> {
        let channel = edge.sync.as_ref().map(|sync| sync.channel.clone().address());
        let mut regions = self.reads(edge.guard.iter().map(|guard| &guard.expr).chain(&channel));
        regions.extend(self.network.location_place(edge.process).scalar_region());
        regions
    }

    fn flow_reads(&self) -> BTreeSet<Region> {
        let flows = self.network.locations.iter().flat_map(|location| &location.flows);
        let mut regions: BTreeSet<Region> = flows
            .flat_map(|flow| self.reads([&flow.rate, &flow.clock.clone().address()]))
            .collect();
        regions.extend(
            self.drivers()
                .into_iter()
                .filter_map(|process| self.network.location_place(process).scalar_region()),
        );
        regions
    }

    fn drivers(&self) -> Vec<ProcessId> {
        let driving = self.network.locations.iter().filter(|location| !location.flows.is_empty());
        driving.map(|location| location.process).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn flowing(&self, dependencies: &Dependencies) -> Vec<(Address, Vec<Readers>)> {
        let clocks = self
            .routines
            .program
            .scalars()
            .filter(|(variable, _, ty)| variable.has_flow && matches!(ty, Type::Clock { .. }));
        let readers = |clock| {
            dependencies
                .affected_by([Region::Scalar(self.routines.program.variable_at(clock), clock)])
        };
        clocks.map(|(_, clock, _)| (clock, readers(clock))).collect()
    }
}
