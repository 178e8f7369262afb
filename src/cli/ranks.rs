//! The program as one rank of an MPI job.

use super::Status;
use super::console::print_error;
use super::failure::Failure;
use hysmc::cluster;

/// Runs `work` on this rank. The leader alone has a status, which the launcher makes that of the job.
pub fn run_as_rank(work: impl FnOnce() -> Result<Status, Failure>) -> Status {
    let exit = || std::process::exit(Status::BadInput as i32);
    let outcome = cluster::join(
        |message| print_error(message),
        exit,
        || {
            if cluster::is_joined() {
                exit_on_panic();
            }
            work().map_err(|error| error.to_string())
        },
    );
    match outcome {
        _ if !cluster::is_leader() => Status::Answered,
        Ok(status) => status,
        Err(message) => {
            print_error(message);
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
