//! The kernel: the loop of a run, generated for one network as a single routine.
//!
//! The [`Generator`] writes that routine. In each round the routine draws the stale delays again
//! (`refresh`, `draw`, `rates`), checks the probes, finds the process that is due first (`race`),
//! and takes its transition (`fire`, `receive`). [`KernelState`] says where the routine keeps its
//! data, and `driver` is the side of the simulator that calls it. The other files make the code
//! faster: `draw_mode` avoids draws, `choice` and `exclusive` pick among moves, and `merge` shares
//! code between the instances of a template.
//!
//! Each location gets its own code to draw a delay and to fire, with its receivers and its
//! dependants resolved in advance. The kernel handles what is common, and leaves the rest to the
//! reference simulator by returning an [`Exit`]. All of its state is in the machine's memory, so
//! calling it again resumes the run.

mod choice;
mod draw;
mod draw_mode;
mod driver;
mod exclusive;
mod fire;
mod merge;
mod race;
mod rates;
mod receive;
mod refresh;
mod state;

use std::collections::HashMap;

pub use choice::each_selection;
pub use draw_mode::DrawMode;
use receive::ReceiverFunctions;
pub use state::KernelState;

use super::probes::Probes;
use crate::network::notation::{Slot, block, give_back, repeat};
use crate::network::{
    Access, EdgeId, Expr, FunctionId, LocationId, MAX_FUEL, Network, Program, header,
};
use crate::simulate::ode::Dynamics;
use crate::simulate::plan::dependencies::{Dependencies, Reader};
use crate::simulate::time::{Scales, has_brief_delay};

const MAX_WRITTEN_LOCATIONS: usize = 5000;
/// The time to compile a location grows faster than the number of its operators.
const MAX_LOCATION_SIZE: usize = 20_000;
const MAX_WRITTEN_SIZE: usize = 300_000;
const MAX_PROCESSES: usize = 30_000;

/// Why the kernel has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The allowed number of steps has been taken.
    Budget,
    /// The derivatives are too many or too irregular for the kernel, or are in conflict.
    Flow,
    /// The draw in the location [`KernelState::exit_location`] is not a simple one, or is in error.
    Draw,
    /// Something that the monitor follows has changed.
    Observe,
    /// The next event, at [`KernelState::next_time`], is beyond the horizon.
    Horizon,
    /// A committed process needs a partner, or cannot move.
    Committed,
    /// The location [`KernelState::exit_location`] must be left and cannot be.
    TimeLock,
    /// The process in [`KernelState::exit_location`] is about to move, and the monitor is to see
    /// that first.
    BeforeStep,
    /// A delay has been noted that is too brief for the time to tell.
    Brief,
}

impl Exit {
    const ALL: [Self; 9] = [
        Self::Budget,
        Self::Flow,
        Self::Draw,
        Self::Observe,
        Self::Horizon,
        Self::Committed,
        Self::TimeLock,
        Self::BeforeStep,
        Self::Brief,
    ];

    #[inline]
    pub fn from_code(code: i64) -> Self {
        Self::ALL[code as usize]
    }

    /// Code that returns from the kernel for this reason.
    fn leave(self) -> Expr {
        give_back(self as i64)
    }
}

/// Generates the kernel's code, and remembers the functions that several places share.
struct Generator<'a> {
    network: &'a Network,
    program: &'a mut Program,
    state: &'a KernelState,
    dependencies: &'a Dependencies,
    dynamics: Option<&'a Dynamics>,
    draw_modes: &'a [DrawMode],
    scales: &'a Scales,
    /// The run's bound on time.
    duration: f64,
    /// For each location, a function that draws and yields whether it could.
    draws: HashMap<LocationId, FunctionId>,
    /// The functions for each list of receiving edges, by the first edge in the list.
    receiver_functions: HashMap<EdgeId, ReceiverFunctions>,
    /// The edges that send to each such list, by the same key.
    senders: HashMap<EdgeId, Vec<EdgeId>>,
    /// Functions that mark long ranges of readers as stale.
    markers: HashMap<std::ops::Range<usize>, FunctionId>,
    /// Where the event queue is large, the one function that updates any of its leaves.
    scheduler: Option<FunctionId>,
}

/// Whether a kernel can be made for a network, in a time that is likely to pay.
pub fn supports(network: &Network) -> bool {
    // Processes of one template share their code, and their locations share their place in the source.
    let written: HashMap<_, _> =
        network.locations.iter().map(|location| (location.span, location)).collect();
    let sizes = Vec::from_iter(written.values().map(|location| network.size_of(location)));
    written.len() <= MAX_WRITTEN_LOCATIONS
        && sizes.iter().all(|size| *size <= MAX_LOCATION_SIZE)
        && sizes.iter().sum::<usize>() <= MAX_WRITTEN_SIZE
        && network.processes.len() <= MAX_PROCESSES
        && !network.has_priorities()
        && !network.is_dynamic()
}

/// The body of the kernel.
pub fn generate(
    network: &Network,
    program: &mut Program,
    state: &KernelState,
    (dependencies, always_stale): (&Dependencies, &[Reader]),
    (draw_modes, scales): (&[DrawMode], &Scales),
    probes: &Probes,
    dynamics: Option<&Dynamics>,
) -> Expr {
    let mut generator = Generator {
        network,
        program,
        state,
        dependencies,
        dynamics,
        draw_modes,
        scales,
        duration: probes.bound.time(),
        draws: HashMap::new(),
        receiver_functions: HashMap::new(),
        senders: receive::senders(network),
        markers: HashMap::new(),
        scheduler: None,
    };

    let step = [
        Slot::scratch(header::FUEL, Access::Int).set(MAX_FUEL),
        generator.refresh_delays(),
        has_brief_delay().then([Exit::Brief.leave()]),
        generator.check_probes(probes),
        generator.race(probes),
        state.mark(always_stale.iter().map(|reader| reader.observer)),
        state.budget.update(|budget| budget.plus(-1)).is(0).then([Exit::Budget.leave()]),
    ];
    repeat(Expr::TRUE, step)
}

impl Generator<'_> {
    /// Returns to the monitor if it has something new to see. A probe that time does not
    /// change is evaluated here, since most changes to what it reads leave it as it was.
    fn check_probes(&mut self, probes: &Probes) -> Expr {
        let state = self.state;
        block(probes.fingerprints(self.program).into_iter().enumerate().map(|(probe, test)| {
            let (flag, truth) = (state.probe_flags.at(probe), state.probe_values.at(probe));
            let has_changed = test.map_or(Expr::TRUE, |test| {
                truth.get().is(truth.set(self.in_query(test))).negated()
            });
            flag.get().then([flag.set(0), has_changed.then([Exit::Observe.leave()])])
        }))
    }
}
