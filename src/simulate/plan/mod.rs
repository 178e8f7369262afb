//! All that can be worked out about a network's runs before the first one starts.
//!
//! The [`Planner`] compiles each label of the network into a routine, which a [`LocationPlan`] or
//! an [`EdgePlan`] holds. Guards and invariants become a [`TimedCondition`], which gives the times
//! at which they hold, from code that `narrow` generates. [`Dependencies`] lists the delays and
//! probes that each edge makes stale. The [`Plan`] holds all of these, with the kernel and the
//! differential equations if there are any, and is shared by all threads.

pub(super) mod dependencies;
pub(super) mod narrow;
mod planner;
mod rolled;
pub(super) mod timed;

use std::borrow::Cow;
use std::ops::Range;

use dependencies::{Dependencies, Observer, Reader, Readers};
use planner::Planner;
use timed::TimedCondition;

use super::branching::{Comparisons, Thresholds};
use super::kernel::{self, DrawMode, KernelState};
use super::ode::{self, Dynamics, Rewritten};
use super::probes::{Bound, Probes};
use super::time::{Scales, blurred_constant};
use crate::base::{Diagnostic, Fallback, Sources};
use crate::codegen::{Backend, Code, Quantity, Routine, Routines};
use crate::network::{
    Address, ChannelKind, EdgeId, LocationId, LocationKind, Network, ProcessId, Program,
};
use crate::query::{Engine, Query, Settings};

/// The compiled labels of a location.
pub struct LocationPlan {
    pub kind: LocationKind,
    pub invariant: TimedCondition,
    pub rate: Option<Quantity>,
    pub flows: Vec<FlowPlan>,
    /// The edges that the process takes of its own accord: all but the receiving ones.
    pub outputs: Vec<EdgeId>,
    /// Whether some output needs neither a guard nor a receiver, and none is urgent.
    pub is_always_open: bool,
    pub has_inputs: bool,
}

/// A compiled derivative, `x' == rate`.
pub struct FlowPlan {
    /// The address of the clock.
    pub clock: Quantity,
    pub rate: Quantity,
    /// Whether the rate changes while time passes.
    pub varies: bool,
}

/// The compiled labels of an edge.
pub struct EdgePlan {
    pub process: ProcessId,
    pub source: LocationId,
    pub target: LocationId,
    /// The number of combinations of values of its `select` variables.
    pub selections: u32,
    pub has_select: bool,
    /// Whether it spawns or ends a process.
    pub changes_population: bool,
    pub guard: TimedCondition,
    pub channel: Option<(Quantity, ChannelKind)>,
    pub weight: Quantity,
    pub effect: Option<Routine>,
    /// Present if its update may draw random numbers.
    pub thresholds: Option<Thresholds>,
    /// The readers of what it writes.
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

/// A network and a query's probes, compiled and ready to be run.
pub struct Plan<'n> {
    pub network: Cow<'n, Network>,
    pub(super) dynamics: Option<Dynamics>,
    pub(super) sources: &'n Sources,
    pub(super) code: Code,
    pub(super) kernel: Option<(Routine, KernelState)>,
    pub(super) bound: Bound,
    pub(super) is_tracing: bool,
    pub(super) observes_every_step: bool,
    pub(super) patience: u64,
    pub(super) shortest_delay: f64,
    pub(super) scales: Scales,
    /// What the answer must say of a constant that a clock cannot tell.
    blur: Option<String>,
    pub(super) pauses: Option<Vec<bool>>,
    /// The work of starting or resuming a run, in transitions.
    pub(super) restart_work: u64,
    pub(super) start: Option<Routine>,
    /// The parts of memory that a run starts afresh.
    pub(super) state_ranges: Vec<Range<usize>>,
    pub(super) locations: Vec<LocationPlan>,
    pub(super) edges: Vec<EdgePlan>,
    pub(super) draw_modes: Vec<DrawMode>,
    pub(super) condition_probes: Vec<TimedCondition>,
    /// For each value probe, the routines for its value and its slope.
    pub(super) value_probes: Vec<[Routine; 2]>,
    pub(super) dependencies: Dependencies,
    /// The readers whose dependencies are not tracked, and which are therefore stale after every
    /// transition.
    pub(super) always_stale: Vec<Reader>,
    /// The clocks whose rate can change, in the order of their addresses, each with its readers.
    pub(super) variable_rate_clocks: Vec<(Address, Vec<Readers>)>,
    /// The processes that set a derivative in some location.
    pub(super) flow_processes: Vec<ProcessId>,
}

impl<'n> Plan<'n> {
    pub fn new(
        network: &'n Network,
        query: &'n Query,
        probes: &Probes,
        settings: &Settings,
    ) -> Result<Self, Diagnostic> {
        Self::of_parts(
            Cow::Borrowed(network),
            query.program.clone(),
            &query.sources,
            probes,
            settings,
        )
    }

    /// The plan for a network and a program that may have been extended for the monitor.
    pub(super) fn of_parts(
        network: Cow<'n, Network>,
        program: Program,
        sources: &'n Sources,
        probes: &Probes,
        settings: &Settings,
    ) -> Result<Self, Diagnostic> {
        let (mut routines, engine) = (Routines::new(program), settings.engine);
        let Some(rewritten) = ode::rewrite(&network, probes, &mut routines, settings) else {
            return Self::linear(network, sources, probes, engine, routines, None);
        };
        let Rewritten { network, probes, dynamics, cells } = rewritten;
        routines.start_group();
        let mut plan =
            Self::linear(Cow::Owned(network), sources, &probes, engine, routines, Some(dynamics))?;
        plan.state_ranges.push(cells);
        Ok(plan)
    }

    /// The plan for a network whose conditions are all linear in time, as written or after `ode`
    /// has rewritten them.
    fn linear(
        owned: Cow<'n, Network>,
        sources: &'n Sources,
        probes: &Probes,
        engine: Engine,
        routines: Routines,
        dynamics: Option<Dynamics>,
    ) -> Result<Self, Diagnostic> {
        let network = &*owned;
        let has_kernel =
            matches!(engine, Engine::Compiled | Engine::Interpreted) && kernel::supports(network);
        let duration = probes.bound.time();
        let draw_mode = |location| {
            if has_kernel && dynamics.is_none() {
                DrawMode::of(network, location, &routines.program, duration)
            } else {
                DrawMode::Eager
            }
        };
        let draw_modes: Vec<DrawMode> = network.locations.iter().map(draw_mode).collect();
        let scales = Scales::new(network, probes, &routines.program);
        let blur = blurred_constant(network, probes, &routines.program);
        let mut planner = Planner {
            network,
            scales: &scales,
            routines,
            draw_modes: &draw_modes,
            comparisons: Comparisons::new(network),
        };

        let (dependencies, always_stale) = planner.dependencies(probes, engine);
        let edges = network.edges.iter().map(|edge| planner.edge(edge, &dependencies)).collect();
        let locations = network
            .locations
            .iter()
            .map(|location| planner.location(location))
            .collect::<Result<_, _>>()?;
        planner.routines.start_group();
        let (condition_probes, value_probes) = (
            probes.condition_probes(&mut planner.routines),
            probes.value_probes(&mut planner.routines),
        );
        let start = planner.action(network.start.clone());
        let (mut state_ranges, variable_rate_clocks, flow_processes) = (
            network.program.state_cells(),
            planner.variable_rate_clocks(&dependencies),
            planner.flow_processes(),
        );
        let mut routines = planner.routines;
        let kernel = has_kernel.then(|| {
            let kernel_state = KernelState::new(
                network,
                &mut routines.program,
                probes.all().count(),
                probes.is_tracing,
            );
            let body = kernel::generate(
                network,
                &mut routines.program,
                &kernel_state,
                (&dependencies, &always_stale),
                (&draw_modes, &scales),
                probes,
                dynamics.as_ref(),
            );
            state_ranges.push(kernel_state.cells.clone());
            (routines.add(body), kernel_state)
        });
        let code = routines.finish(Backend::of(engine));
        let &Probes { bound, is_tracing, observes_every_step, .. } = probes;
        Ok(Self {
            patience: probes.patience,
            shortest_delay: probes.shortest_delay,
            scales,
            blur,
            pauses: probes.pauses.clone(),
            restart_work: restart_work(network),
            network: owned,
            dynamics,
            sources,
            code,
            kernel,
            bound,
            is_tracing,
            observes_every_step,
            value_probes,
            start,
            state_ranges,
            locations,
            edges,
            draw_modes,
            condition_probes,
            dependencies,
            always_stale,
            variable_rate_clocks,
            flow_processes,
        })
    }

    /// The same plan, which tells `fallback` if its machine code cannot be generated.
    pub fn reporting_to(mut self, fallback: &Fallback) -> Self {
        self.code.report_to(fallback);
        self.blur.iter().for_each(|note| fallback.record_blur(note));
        if let Some(dynamics) = &mut self.dynamics {
            dynamics.shapes.compiler.fallback = fallback.clone();
        }
        self
    }

    /// The observer that stands for the clock rates.
    pub(super) fn flow_observer(&self) -> Observer {
        self.network.processes.len() as Observer
    }

    pub(super) fn probe_count(&self) -> usize {
        self.condition_probes.len() + self.value_probes.len()
    }

    pub(super) fn probe_observer(&self, probe: usize) -> Observer {
        self.flow_observer() + 1 + probe as Observer
    }
}

/// Each process draws a delay, for which it may have to test many guards.
fn restart_work(network: &Network) -> u64 {
    const USUAL_EDGES: usize = 8;
    let edges =
        |process| network.locations_of(process).map(|id| network.locations[id].edges.len()).max();
    let work = |process| 1 + edges(process).unwrap_or(0).saturating_sub(USUAL_EDGES) as u64;
    5 + network.process_ids().map(work).sum::<u64>()
}
