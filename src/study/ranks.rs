//! The tasks of a section, on the ranks of a cluster.

use std::ops::ControlFlow;

use super::runner::{Runner, TASKS_PER_THREAD};
use super::{Entry, Task};
use crate::base::{Error, ErrorKind, ErrorParts, Stop, digest};
use crate::query::Answer;
use crate::smc::cluster::{Batch, Scheduler, WorkKind};
use crate::smc::{Workers, cluster};

/// Fails unless all ranks have the same tasks. Each reads the files for itself, and runs of
/// different models must not be mixed.
pub fn require_same<'t>(tasks: impl Iterator<Item = &'t Task>) -> Result<(), Error> {
    let digests = cluster::gather(digest(&tasks.map(Task::identity).collect::<String>()));
    match digests.iter().position(|digest| *digest != digests[0]) {
        Some(rank) => Err(Error::of_kind(
            ErrorKind::System,
            format!(
                "rank {rank} has another model, query, setting or version of hysmc than rank 0"
            ),
        )),
        None => Ok(()),
    }
}

impl Runner<'_> {
    /// Answers the tasks on all ranks. Only the leader gets the entries.
    pub(super) fn run_on_ranks(&self, tasks: &[Task]) -> Result<Vec<Entry>, Error> {
        let mut entries: Vec<_> = tasks.iter().map(|task| self.recall(task)).collect();
        let missing = (0..tasks.len()).filter(|position| entries[*position].is_none());
        let missing: Vec<usize> =
            cluster::from_leader(missing.filter(|_| cluster::is_leader()).collect());
        let open: Vec<&Task> = missing.iter().map(|position| &tasks[*position]).collect();
        let mut record = |number: usize, outcome| {
            if cluster::is_leader() {
                entries[missing[number]] = Some(self.record(open[number], outcome));
            }
        };
        let threads: usize = cluster::gather(self.workers.threads()).iter().sum();
        if open.len() < TASKS_PER_THREAD * threads {
            for (number, task) in open.iter().enumerate() {
                let must_stop = cluster::agree_on_cancellation(&self.control);
                record(number, self.answer(task, &self.workers, must_stop));
            }
        } else {
            self.distribute(&open, record)?;
        }
        Ok(entries.into_iter().flatten().collect())
    }

    /// Each thread of each rank takes whole tasks.
    fn distribute(
        &self,
        tasks: &[&Task],
        mut record: impl FnMut(usize, Result<Answer, Error>),
    ) -> Result<(), Error> {
        let (threads, total) = (self.workers.threads(), tasks.len() as u64);
        let own: Result<Vec<_>, _> = (0..threads).map(|_| Workers::new(Some(1))).collect();
        let own = own.map_err(Error::unplaced)?;
        let scheduler = Scheduler::new(WorkKind::Tasks, Some(total), threads);
        let work = |thread: usize| {
            scheduler.work(|number, _| {
                self.answer(tasks[number as usize], &own[thread], self.control.is_cancelled())
                    .map_err(Error::into_parts)
            });
        };
        // A cancellation only has to reach every rank, since the remaining tasks then end at once.
        let take = |done: &mut u64, batches: Vec<Batch<Result<Answer, Box<ErrorParts>>>>, _| {
            for Batch { first, results } in batches {
                for (number, outcome) in (first as usize..).zip(results) {
                    record(number, outcome.map_err(Error::from_parts));
                    *done += 1;
                }
            }
            if *done == total { ControlFlow::Break(()) } else { ControlFlow::Continue(*done) }
        };
        let poll = |_: &u64| self.control.is_cancelled().then_some(Stop::Cancelled);
        self.workers.alongside(work, || scheduler.coordinate(&self.control, &mut 0, poll, take));
        Ok(())
    }
}
