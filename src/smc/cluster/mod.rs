//! The ranks of an MPI job.
//!
//! Every rank runs the same deterministic code on the same input, and all they ever do together is
//! an *exchange*, in which each hands a value to all. Rank 0 is the *leader*, whose results are shown.
//! A process that is in no job is a leader with nobody to ask.

#[cfg(not(feature = "mpi"))]
#[path = "absent.rs"]
mod link;
#[cfg(feature = "mpi")]
mod link;

mod dealer;

use std::sync::OnceLock;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::Control;
pub use dealer::{Batch, Dealer, Items};
use link::Link;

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
    Farewell,
}

struct Cluster {
    link: Link,
    complain: fn(&str),
    exit: fn() -> !,
}

/// MPI can be started only once in a process.
static CLUSTER: OnceLock<Cluster> = OnceLock::new();

/// Runs `work` as a rank of the MPI job that launched this process, or just runs it if none did or
/// the `mpi` feature is off. A process can do this only once.
///
/// An error that `work` returns on any rank ends the job, and every rank gets back that of the
/// lowest. If the ranks lose touch there is no way to return: `complain` is then called with the
/// reason, and `exit` has to end the process.
pub fn join<T>(
    complain: fn(&str),
    exit: fn() -> !,
    work: impl FnOnce() -> Result<T, String>,
) -> Result<T, String> {
    let Some((link, _universe)) = Link::open()? else {
        return work();
    };
    if link.size() == 1 {
        return work();
    }
    let cluster = CLUSTER.get_or_init(|| Cluster { link, complain, exit });
    let outcome = work();
    let complaints = cluster.exchange(Topic::Farewell, outcome.as_ref().err().cloned());
    first_complaint(complaints).map_or(outcome, Err)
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

fn first_complaint(complaints: Vec<Option<String>>) -> Option<String> {
    let (rank, complaint) = (0..).zip(complaints).find_map(|(rank, one)| Some((rank, one?)))?;
    Some(if rank == 0 { complaint } else { format!("{complaint}\n  = on rank {rank}") })
}

impl Cluster {
    fn exchange<T: Portable>(&self, topic: Topic, own: T) -> Vec<T> {
        // Outcomes of runs are many and plain, while answers leave out fields and so must name them.
        let bytes = self.link.encode(&own, topic != Topic::Runs);
        let bytes = bytes.unwrap_or_else(|error| self.give_up_alone(&error));
        let messages = self.link.all_gather(topic as u8, &bytes);
        if messages.iter().any(|(other, _)| *other != topic as u8) {
            self.give_up_together(&messages);
        }
        let values: Result<_, _> =
            messages.iter().map(|(_, bytes)| self.link.decode(bytes)).collect();
        values.unwrap_or_else(|error| self.give_up_alone(&error))
    }

    /// The launcher ends the other ranks.
    fn give_up_alone(&self, error: &str) -> ! {
        (self.complain)(&format!(
            "error: rank {} cannot talk to the others: {error}\n  = all must run the same build of hysmc",
            self.link.rank()
        ));
        (self.exit)()
    }

    /// Every rank has seen the same messages, so every rank comes here.
    fn give_up_together(&self, messages: &[(u8, Vec<u8>)]) -> ! {
        if self.link.rank() == 0 {
            let complaint = |(topic, bytes): &(u8, Vec<u8>)| {
                (*topic == Topic::Farewell as u8).then(|| self.link.decode(bytes).ok()?)?
            };
            let reason = first_complaint(messages.iter().map(complaint).collect());
            (self.complain)(reason.as_deref().unwrap_or(
                "error: the ranks are out of step: give all of them the same command and files",
            ));
        }
        // The first rank to exit has the others killed, so the leader must have had its say.
        self.link.all_gather(Topic::Farewell as u8, &[]);
        (self.exit)()
    }
}
