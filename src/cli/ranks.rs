//! The program as one rank of an MPI job.

use super::Status;
use super::console::complain;
use crate::api::Error;
use crate::cluster::{self, Emergency};

/// Runs `work` on this rank. The leader alone has a status, which the launcher makes that of the job.
pub fn take_part(work: impl FnOnce() -> Result<Status, Error>) -> Status {
    let emergency = Emergency {
        complain: |message| complain(message),
        exit: || std::process::exit(Status::BadInput as i32),
    };
    let outcome = cluster::take_part(emergency, || {
        if cluster::is_joined() {
            exit_on_panic();
        }
        work().map_err(|error| error.to_string())
    });
    match outcome {
        _ if !cluster::is_leader() => Status::Answered,
        Ok(status) => status,
        Err(complaint) => {
            complain(complaint);
            Status::BadInput
        }
    }
}

/// The other ranks would wait forever for the work of a thread that has met a bug.
fn exit_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(101);
    }));
}
