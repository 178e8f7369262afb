//! Bytes between ranks: all that touches MPI.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use mpi::{Count, Threading};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// What Open MPI's `mpirun`, PMIx launchers such as `srun`, and MPICH's tell their processes.
const LAUNCHER_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"];

/// MPI counts in 32 bits, so an exchange of more bytes than this is made in pieces.
const MAX_PIECE: usize = 1 << 24;

/// This process's connection to the other ranks.
pub struct Link {
    rank: usize,
    size: usize,
    /// MPI was started for one calling thread at a time, which this lock ensures.
    lock: Mutex<()>,
}

impl Link {
    /// Starts MPI if a launcher started this process. It ends when the universe is dropped.
    pub fn open() -> Result<Option<(Self, Universe)>, String> {
        if LAUNCHER_VARIABLES.iter().all(|name| std::env::var_os(name).is_none()) {
            return Ok(None);
        }
        let (universe, _) = mpi::initialize_with_threading(Threading::Serialized)
            .filter(|(_, threading)| *threading >= Threading::Serialized)
            .ok_or("error: cannot start MPI with MPI_THREAD_SERIALIZED")?;
        let world = universe.world();
        let (rank, size) = (world.rank() as usize, world.size() as usize);
        Ok(Some((Self { rank, size, lock: Mutex::new(()) }, universe)))
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// MessagePack, unlike JSON, keeps infinities and every other float as they are.
    pub fn encode<T: Serialize>(&self, value: &T, names_fields: bool) -> Result<Vec<u8>, String> {
        let encode = if names_fields { rmp_serde::to_vec_named } else { rmp_serde::to_vec };
        encode(value).map_err(|error| error.to_string())
    }

    pub fn decode<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, String> {
        rmp_serde::from_slice(bytes).map_err(|error| error.to_string())
    }

    /// The tag and the bytes of every rank.
    pub fn all_gather(&self, tag: u8, bytes: &[u8]) -> Vec<(u8, Vec<u8>)> {
        let _lock = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        let world = SimpleCommunicator::world();
        let (header, mut headers) = ([tag.into(), bytes.len() as u64], vec![0u64; 2 * self.size]);
        mpi::request::scope(|scope| {
            wait(world.immediate_all_gather_into(scope, &header[..], &mut headers[..]));
        });
        let mut messages: Vec<_> =
            headers.chunks(2).map(|one| (one[0] as u8, Vec::new())).collect();
        let mut missing: Vec<_> = headers.chunks(2).map(|one| one[1] as usize).collect();
        let share = (MAX_PIECE / self.size).max(1);
        while missing.iter().any(|count| *count > 0) {
            let counts: Vec<_> = missing.iter().map(|count| share.min(*count)).collect();
            let own = &bytes[bytes.len() - missing[self.rank]..][..counts[self.rank]];
            let mut pieces = &gather_pieces(&world, own, &counts)[..];
            for (rank, count) in counts.into_iter().enumerate() {
                messages[rank].1.extend_from_slice(&pieces[..count]);
                pieces = &pieces[count..];
                missing[rank] -= count;
            }
        }
        messages
    }
}

fn gather_pieces(world: &SimpleCommunicator, own: &[u8], counts: &[usize]) -> Vec<u8> {
    let mut pieces = vec![0; counts.iter().sum()];
    let counts: Vec<_> = counts.iter().map(|count| *count as Count).collect();
    let starts: Vec<_> =
        counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
    let mut partition = PartitionMut::new(&mut pieces[..], counts, starts);
    mpi::request::scope(|scope| {
        wait(world.immediate_all_gather_varcount_into(scope, own, &mut partition));
    });
    pieces
}

/// MPI's own wait spins, which would take a core from the runs.
fn wait<'a, D: ?Sized, S: Scope<'a>>(mut request: Request<'a, D, S>) {
    let started = Instant::now();
    while let Err(pending) = request.test() {
        request = pending;
        let pause = started.elapsed() / 16;
        std::thread::sleep(pause.clamp(Duration::from_micros(20), Duration::from_millis(2)));
    }
}
