//! The ranks of an MPI job.
//!
//! Every rank runs the same deterministic code on the same input, and all they ever do together is
//! an *exchange*, in which each sends a value to all. Rank 0 is the *leader*, whose results are
//! shown. A process that is in no job behaves as the leader of a job of one.
//!
//! [`join`] starts and ends the job. A [`Scheduler`] spreads runs or tasks over the ranks, in
//! rounds of one exchange each. The [`Link`] carries the bytes, and is the only part that knows
//! MPI.

#[cfg(not(feature = "mpi"))]
#[path = "absent.rs"]
mod link;
#[cfg(feature = "mpi")]
mod link;

mod scheduler;

use std::sync::OnceLock;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::Control;
use link::Link;
pub use scheduler::{Batch, Scheduler, WorkKind};

/// What can be sent to another rank.
pub trait Portable: Send + Serialize + DeserializeOwned {}

impl<T: Send + Serialize + DeserializeOwned> Portable for T {}

/// What an exchange is about. Ranks that differ in this would otherwise wait for each other forever.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Value,
    Interrupt,
    Runs,
    Tasks,
    /// The rank has finished its work, and sends its error if it has one.
    Finish,
}

/// The job that this process has joined, with the callbacks that were given to [`join`].
struct Cluster {
    link: Link,
    report: fn(&str),
    exit: fn() -> !,
}

/// MPI can be started only once in a process.
static CLUSTER: OnceLock<Cluster> = OnceLock::new();

/// Runs `work` as a rank of the MPI job that launched this process, or just runs it if none did or
/// the `mpi` feature is off. A process can do this only once.
///
/// An error that `work` returns on any rank ends the job, and every rank gets back that of the
/// lowest. If the ranks lose touch there is no way to return: `report` is then called with the
/// reason, and `exit` has to end the process.
pub fn join<T>(
    report: fn(&str),
    exit: fn() -> !,
    work: impl FnOnce() -> Result<T, String>,
) -> Result<T, String> {
    let Some((link, _universe)) = Link::open()? else {
        return work();
    };
    if link.size() == 1 {
        return work();
    }
    let cluster = CLUSTER.get_or_init(|| Cluster { link, report, exit });
    let outcome = work();
    let errors = cluster.exchange(Topic::Finish, outcome.as_ref().err().cloned());
    first_error(errors).map_or(outcome, Err)
}

/// Whether this process is one of several ranks.
pub fn is_joined() -> bool {
    CLUSTER.get().is_some()
}

/// Whether this process is rank 0 or in no job, and so the one that gets the results.
pub fn is_leader() -> bool {
    rank() == 0
}

/// The value of every rank, in their order. All ranks must call this, and what is built on it, alike.
pub fn gather<T: Portable>(own: T) -> Vec<T> {
    exchange(Topic::Value, own)
}

/// The leader's value, on every rank.
pub fn from_leader<T: Portable>(own: T) -> T {
    gather(own).swap_remove(0)
}

/// Cancels `control` on every rank if it is cancelled on any, and says whether it is. All ranks
/// must call this alike.
pub fn agree_on_cancellation(control: &Control) -> bool {
    let is_cancelled = exchange(Topic::Interrupt, control.is_cancelled()).contains(&true);
    if is_cancelled {
        control.cancel();
    }
    is_cancelled
}

fn rank() -> usize {
    CLUSTER.get().map_or(0, |cluster| cluster.link.rank())
}

fn exchange<T: Portable>(topic: Topic, own: T) -> Vec<T> {
    match CLUSTER.get() {
        Some(cluster) => cluster.exchange(topic, own),
        None => vec![own],
    }
}

/// The error of the lowest rank that has one.
fn first_error(errors: Vec<Option<String>>) -> Option<String> {
    let (rank, error) = (0..).zip(errors).find_map(|(rank, one)| Some((rank, one?)))?;
    Some(if rank == 0 { error } else { format!("{error}\n  = on rank {rank}") })
}

impl Cluster {
    fn exchange<T: Portable>(&self, topic: Topic, own: T) -> Vec<T> {
        // Outcomes of runs are many and plain, while answers leave out fields and so must name them.
        let bytes = self.link.encode(&own, topic != Topic::Runs);
        let bytes = bytes.unwrap_or_else(|error| self.abort_rank(&error));
        let messages = self.link.all_gather(topic as u8, &bytes);
        if messages.iter().any(|(other, _)| *other != topic as u8) {
            self.abort_job(&messages);
        }
        let values: Result<_, _> =
            messages.iter().map(|(_, bytes)| self.link.decode(bytes)).collect();
        values.unwrap_or_else(|error| self.abort_rank(&error))
    }

    /// Ends this rank after a failure that only it has seen. The launcher ends the other ranks.
    fn abort_rank(&self, error: &str) -> ! {
        (self.report)(&format!(
            "error: rank {} cannot talk to the others: {error}\n  = all must run the same build of hysmc",
            self.link.rank()
        ));
        (self.exit)()
    }

    /// Ends the job because the ranks disagree on the topic. Every rank has seen the same messages,
    /// so every rank comes here.
    fn abort_job(&self, messages: &[(u8, Vec<u8>)]) -> ! {
        if self.link.rank() == 0 {
            let error = |(topic, bytes): &(u8, Vec<u8>)| {
                (*topic == Topic::Finish as u8).then(|| self.link.decode(bytes).ok()?)?
            };
            let reason = first_error(messages.iter().map(error).collect());
            (self.report)(reason.as_deref().unwrap_or(
                "error: the ranks are out of step: give all of them the same command and files",
            ));
        }
        // The launcher kills all ranks as soon as one exits, so all wait until the leader has
        // reported.
        self.link.all_gather(Topic::Finish as u8, &[]);
        (self.exit)()
    }
}
