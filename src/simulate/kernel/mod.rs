//! The loop of a run, written out for one network as a single routine.
//!
//! Each location gets its own code to draw a delay and to fire, with its receivers and its
//! dependants resolved in advance. The kernel handles what is common, and leaves the rest to
//! the general simulator by returning an [`Exit`]. All of its state is in the machine's memory,
//! so calling it again resumes the run.

mod board;
mod choice;
mod draw;
mod exclusive;
mod fire;
mod flow;
mod fold;
mod lazy;
mod race;
mod receive;
mod settle;

use std::collections::{HashMap, HashSet};

pub use board::Board;
pub use choice::each_selection;
pub use lazy::Pace;
use receive::Audience;

use super::continuous::Dynamics;
use super::dependencies::{Dependencies, Reader};
use super::probes::Probes;
use crate::network::notation::{Slot, block, give_back, repeat};
use crate::network::{
    Access, EdgeId, Expr, FunctionId, LocationId, MAX_FUEL, Network, Program, header,
};

const MAX_WRITTEN_LOCATIONS: usize = 5000;
const MAX_PROCESSES: usize = 30_000;

/// Why the kernel has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The allowed number of steps has been taken.
    Budget,
    /// The derivatives are too many or too irregular for the kernel, or are in conflict.
    Flow,
    /// The draw in the location [`Board::subject`] is not a simple one, or is in error.
    Draw,
    /// Something that the monitor follows has changed.
    Look,
    /// The next event, at [`Board::next_time`], is beyond the horizon.
    Horizon,
    /// A committed process needs a partner, or cannot move.
    Committed,
    /// The location [`Board::subject`] must be left and cannot be.
    TimeLock,
}

impl Exit {
    const ALL: [Self; 7] = [
        Self::Budget,
        Self::Flow,
        Self::Draw,
        Self::Look,
        Self::Horizon,
        Self::Committed,
        Self::TimeLock,
    ];

    #[inline]
    pub fn from_code(code: i64) -> Self {
        Self::ALL[code as usize]
    }

    fn leave(self) -> Expr {
        give_back(self as i64)
    }
}

struct Generator<'a> {
    network: &'a Network,
    program: &'a mut Program,
    board: &'a Board,
    dependencies: &'a Dependencies,
    dynamics: Option<&'a Dynamics>,
    paces: &'a [Pace],
    /// For each location, a function that draws and yields whether it could.
    draws: HashMap<LocationId, FunctionId>,
    /// By the first edge in a list of listeners.
    audiences: HashMap<EdgeId, Audience>,
    senders: HashMap<EdgeId, Vec<EdgeId>>,
    /// Functions that mark long runs of readers as stale.
    markers: HashMap<std::ops::Range<usize>, FunctionId>,
    /// In a large race, the one function that enters any seat in it.
    scheduler: Option<FunctionId>,
}

/// Whether a kernel can be made for a network, in a time that is likely to pay.
pub fn suits(network: &Network) -> bool {
    // Processes of one template share their code, and their locations share their place in the source.
    let written: HashSet<_> = network.locations.iter().map(|location| location.span).collect();
    written.len() <= MAX_WRITTEN_LOCATIONS
        && network.processes.len() <= MAX_PROCESSES
        && !network.has_priorities()
        && !network.is_dynamic()
}

pub fn generate(
    network: &Network,
    program: &mut Program,
    board: &Board,
    (dependencies, restless): (&Dependencies, &[Reader]),
    paces: &[Pace],
    probes: &Probes,
    dynamics: Option<&Dynamics>,
) -> Expr {
    let mut generator = Generator {
        network,
        program,
        board,
        dependencies,
        dynamics,
        paces,
        draws: HashMap::new(),
        audiences: HashMap::new(),
        senders: receive::senders(network),
        markers: HashMap::new(),
        scheduler: None,
    };

    let step = [
        Slot::scratch(header::FUEL, Access::Int).set(MAX_FUEL),
        generator.settle(),
        generator.attend(probes),
        generator.race(probes.bound.time()),
        board.mark(restless.iter().map(|reader| reader.observer)),
        board.budget.update(|budget| budget.plus(-1)).is(0).then([Exit::Budget.leave()]),
    ];
    repeat(Expr::TRUE, step)
}

impl Generator<'_> {
    /// Returns to the monitor if it has something new to see. A probe that time does not
    /// change is evaluated here, since most changes to what it reads leave it as it was.
    fn attend(&mut self, probes: &Probes) -> Expr {
        let board = self.board;
        block(probes.fingerprints(self.program).into_iter().enumerate().map(|(probe, test)| {
            let (flag, truth) = (board.probe_flags.at(probe), board.truths.at(probe));
            let has_changed = test.map_or(Expr::TRUE, |test| {
                truth.get().is(truth.set(self.blaming_query(test))).negated()
            });
            flag.get().then([flag.set(0), has_changed.then([Exit::Look.leave()])])
        }))
    }
}
