//! One run that its caller steps through.
//!
//! The simulator drives its monitor, and cannot be left in the middle of a run. So the run is made
//! on a thread of its own, which hands over each event with the state after it and then waits.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use rand::SeedableRng;

use super::Query;
use crate::base::{Control, Error, ErrorKind, RunEvent, Watchdog, WorkUnit, with_deep_stack};
use crate::network::{Cell, Rng, evaluate, header};
use crate::query::{Observable, Settings};
use crate::smc::{Replay, Workers};

/// How many events the thread may be ahead. Each holds a copy of the state.
const LOOKAHEAD: usize = 4;
/// How long to wait for an event before looking whether the caller has cancelled.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

type Message = Result<(RunEvent, Vec<Cell>), Error>;

/// One run of a model, as an iterator over its events: the start, each transition, and the end or
/// an error. The other methods read the state after the latest event.
///
/// It comes from [`Model::run`](crate::Model::run) or [`Query::replay`]. Replaying a comparison
/// gives the two runs of a pair, one after the other.
///
/// ```
/// use hysmc::{Model, RunEvent, Settings};
///
/// let model = Model::from_text("timer.xta", "
///     int ticks;
///     process Timer() {
///         clock x;
///         state Wait { x <= 2 };
///         init Wait;
///         trans Wait -> Wait { guard x == 2; assign x = 0, ticks++; };
///     }
///     system Timer;
/// ")?;
/// let mut run = model.run(5.0, &Settings::default())?;
/// while let Some(event) = run.next() {
///     if let RunEvent::Step(_) = event? {
///         assert_eq!(run.time(), 2.0 * run.value("ticks")?);
///     }
/// }
/// assert_eq!((run.time(), run.value("Timer.x")?), (5.0, 1.0));
/// assert_eq!(run.location("Timer"), Some("Wait"));
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Debug)]
pub struct Run {
    query: Query,
    messages: Receiver<Message>,
    /// The start, until it has been handed out.
    pending: Option<RunEvent>,
    memory: Vec<Cell>,
    caller: Control,
    /// Stops the thread without cancelling the caller's other work.
    thread: Control,
}

impl Run {
    /// Waits for the initial state, which may be random, so that it can be read at once.
    pub(super) fn start(
        query: Query,
        number: u64,
        settings: Settings,
        caller: Control,
    ) -> Result<Self, Error> {
        let ((sender, messages), thread) = (sync_channel(LOOKAHEAD), Control::new());
        let (own_query, own_control) = (query.clone(), thread.clone());
        let work = move || {
            let outcome =
                with_deep_stack(|| simulate(&own_query, number, &settings, &own_control, &sender));
            // If the run has been dropped, nobody is left to tell.
            let _ = outcome.map_err(|error| sender.send(Err(error)));
        };
        std::thread::Builder::new().spawn(work).map_err(|error| {
            Error::of_kind(ErrorKind::System, format!("cannot start a thread: {error}"))
        })?;
        let memory = query.model().network().program.initial.clone();
        let mut run = Self { query, messages, pending: None, memory, caller, thread };
        run.pending = run.next().transpose()?;
        Ok(run)
    }

    /// The time of the latest event.
    pub fn time(&self) -> f64 {
        self.memory[header::EPOCH].real() + self.memory[header::NOW].real()
    }

    /// The location of the process with this name, or `None` if there is no such process.
    pub fn location(&self, process: &str) -> Option<&str> {
        let network = self.query.model().network();
        let location = network.location_of(network.process_named(process)?, &self.memory);
        Some(&network.locations[location].name)
    }

    /// Every location, then every value as `name = value`.
    pub fn state(&self) -> Vec<String> {
        self.query.model().network().describe(&self.memory, &|_, _| true)
    }

    /// The value of an expression that a query could have. A condition gives 0 or 1.
    pub fn value(&self, expression: &str) -> Result<f64, Error> {
        let (model, state) = (self.query.model(), &self.memory);
        let network = model.network();
        with_deep_stack(|| {
            let Observable { value, mut program, sources } = model.observable(
                "expression",
                expression,
                &network.program,
                network.sources.clone(),
            )?;
            for cells in network.program.state_cells() {
                program.initial[cells.clone()].copy_from_slice(&state[cells]);
            }
            // A query's expression draws no random number, so the stream does not matter.
            let rng = &mut Rng::seed_from_u64(0);
            evaluate(&value.expr, &program.functions, &mut program.initial, rng)
                .map(Cell::real)
                .map_err(|fault| {
                    Error::new(&fault.diagnostic(&sources).of_kind(ErrorKind::Run), &sources)
                })
        })
    }

    fn receive(&self) -> Option<Message> {
        loop {
            if self.caller.is_cancelled() {
                self.thread.cancel();
            }
            match self.messages.recv_timeout(POLL_INTERVAL) {
                Ok(message) => return Some(message),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }
}

impl Iterator for Run {
    type Item = Result<RunEvent, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(start) = self.pending.take() {
            return Some(Ok(start));
        }
        Some(self.receive()?.map(|(event, memory)| {
            self.memory = memory;
            event
        }))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.thread.cancel();
    }
}

fn simulate(
    query: &Query,
    run: u64,
    settings: &Settings,
    control: &Control,
    sender: &SyncSender<Message>,
) -> Result<(), Error> {
    let workers = Workers::new(Some(1)).map_err(Error::unplaced)?;
    let cells = query.model().network().program.initial.len();
    let tell = &mut |event, memory: &[Cell]| {
        // Sending fails only once the run has been dropped, which also cancels it.
        let _ = sender.send(Ok((event, memory[..cells].to_vec())));
    };
    query
        .sampler(&workers, settings, &Watchdog::new(control, WorkUnit::Runs))
        .replay(Replay { run, cancel: control.flag(), tell })
        .map_err(|mistake| query.error(&mistake))
}
