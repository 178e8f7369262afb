//! The tasks of a section, on the ranks of a cluster.

use std::ops::ControlFlow;

use super::evidence::{Evidence, Outcome};
use super::runner::{Runner, TASKS_PER_THREAD};
use super::{Section, Task};
use crate::base::{Error, ErrorKind, ErrorParts, Stop, digest};
use crate::smc::cluster::{Batch, Scheduler, WorkKind};
use crate::smc::{Workers, cluster};

/// Fails unless all ranks have the same tasks. Each reads the files for itself, and runs of
/// different models must not be mixed.
pub fn require_same(sections: &[Section]) -> Result<(), Error> {
    let digests =
        cluster::gather(digest(&sections.iter().map(Section::identity).collect::<String>()));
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
    /// Answers the tasks on all ranks. Only the leader gets the outcomes.
    pub(super) fn run_on_ranks(&self, tasks: &[Task]) -> Result<Vec<Outcome>, Error> {
        let mut outcomes: Vec<_> = tasks.iter().map(|task| self.recall(task).map(Ok)).collect();
        let missing = (0..tasks.len()).filter(|position| outcomes[*position].is_none());
        let missing: Vec<usize> =
            cluster::from_leader(missing.filter(|_| cluster::is_leader()).collect());
        let open: Vec<&Task> = missing.iter().map(|position| &tasks[*position]).collect();
        let mut record = |number: usize, outcome| {
            if cluster::is_leader() {
                outcomes[missing[number]] = Some(self.record(open[number], outcome));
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
        Ok(outcomes.into_iter().flatten().collect())
    }

    /// Each thread of each rank takes whole tasks.
    fn distribute(
        &self,
        tasks: &[&Task],
        mut record: impl FnMut(usize, Outcome),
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
        let take = |done: &mut u64, batches: Vec<Batch<Result<Evidence, Box<ErrorParts>>>>, _| {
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
