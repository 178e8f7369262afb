//! Threads with a stack that the deepest model allowed cannot overflow.
//!
//! Parsing, checking and evaluating all recurse over expressions, and a caller's own stack may be
//! small. Every public function that does such work therefore goes through [`with_deep_stack`].

use std::cell::Cell;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Diagnostic, Error, ErrorKind};

/// The system gives a stack memory only as it is used, so a large one costs nothing.
const STACK_BYTES: usize = 256 << 20;

thread_local! {
    static IS_DEEP: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a deep stack: that of the current thread if it has one, and otherwise a new one.
pub fn with_deep_stack<T: Send, E: From<Error> + Send>(
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Result<T, E> {
    if IS_DEEP.get() {
        return work();
    }
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                IS_DEEP.set(true);
                work()
            });
        let thread = thread.map_err(|error| Error::unplaced(no_thread(&error)))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// A pool of threads with deep stacks. `None` gives one thread for each core.
pub fn deep_stack_pool(threads: Option<usize>) -> Result<ThreadPool, Diagnostic> {
    ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .stack_size(STACK_BYTES)
        .start_handler(|_| IS_DEEP.set(true))
        .build()
        .map_err(|error| no_thread(&error))
}

fn no_thread(error: &dyn std::error::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot start a thread: {error}")).of_kind(ErrorKind::System)
}
