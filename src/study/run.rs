//! Works through the tasks of a section.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use rayon::iter::{IntoParallelIterator, ParallelIterator};

use super::{Entry, Journal, Task};
use crate::answer::Answer;
use crate::api::{self, Error};
use crate::cluster;
use crate::smc::{Job, Progress, Supervisor, Workers};

/// With this many tasks for each thread, a thread takes whole ones.
pub(super) const TASKS_PER_THREAD: usize = 4;

pub struct Runner<'r> {
    pub(super) workers: Workers,
    journal: Option<&'r Journal<'r>>,
    supervisor: &'r dyn Supervisor,
    total: u64,
    done: AtomicU64,
    pub recalled: AtomicU64,
    /// The first failure to keep an answer. The work goes on, since its results can still be shown.
    pub journal_error: OnceLock<Error>,
}

/// Progress is counted in tasks, whatever the runs of one are doing.
impl Supervisor for Runner<'_> {
    fn report(&self, _: Progress) -> ControlFlow<()> {
        self.supervisor.report(Progress {
            done: self.done.load(Ordering::Relaxed),
            expected: Some(self.total),
        })
    }
}

impl<'r> Runner<'r> {
    pub fn new(
        threads: Option<usize>,
        total: usize,
        journal: Option<&'r Journal<'r>>,
        supervisor: &'r dyn Supervisor,
    ) -> Result<Self, Error> {
        let workers = Workers::new(threads).map_err(Error::unplaced)?.on_all_ranks();
        Ok(Self {
            workers,
            journal,
            supervisor,
            total: total as u64,
            done: 0.into(),
            recalled: 0.into(),
            journal_error: OnceLock::new(),
        })
    }

    /// With many tasks each thread takes whole ones, so that compiling them is parallel too.
    pub fn run(&self, tasks: &[Task]) -> Result<Vec<Entry>, Error> {
        if cluster::is_joined() {
            return self.run_on_ranks(tasks);
        }
        let threads = self.workers.threads();
        if tasks.len() < TASKS_PER_THREAD * threads {
            return Ok(tasks.iter().map(|task| self.entry(task, &self.workers)).collect());
        }
        let (entries, next): (Vec<OnceLock<Entry>>, _) =
            (vec![OnceLock::new(); tasks.len()], AtomicUsize::new(0));
        self.workers.install(|| {
            (0..threads).into_par_iter().try_for_each(|_| {
                let own = Workers::new(Some(1)).map_err(Error::unplaced)?;
                let claims = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for position in claims.take_while(|position| *position < tasks.len()) {
                    entries[position].get_or_init(|| self.entry(&tasks[position], &own));
                }
                Ok(())
            })
        })?;
        Ok(entries.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    fn entry(&self, task: &Task, workers: &Workers) -> Entry {
        self.recall(task)
            .unwrap_or_else(|| self.settle(task, self.answer(task, workers, self.is_interrupted())))
    }

    pub(super) fn recall(&self, task: &Task) -> Option<Entry> {
        let answer = self.journal?.recall(task)?;
        self.recalled.fetch_add(1, Ordering::Relaxed);
        self.done.fetch_add(1, Ordering::Relaxed);
        Some(Entry::Answered(Box::new(answer)))
    }

    /// Counts a task as done, and keeps its answer if that is whole.
    pub(super) fn settle(&self, task: &Task, outcome: Result<Answer, Error>) -> Entry {
        self.done.fetch_add(1, Ordering::Relaxed);
        let answer = match outcome {
            Ok(answer) => answer,
            Err(error) => return Entry::Failed { query: task.query.clone(), error },
        };
        if let Some(Err(error)) =
            self.journal.filter(|_| !answer.partial).map(|journal| journal.keep(task, &answer))
        {
            self.journal_error.get_or_init(|| error);
        }
        Entry::Answered(Box::new(answer))
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.report(Progress { done: 0, expected: None }).is_break()
    }

    pub(super) fn answer(
        &self,
        task: &Task,
        workers: &Workers,
        is_interrupted: bool,
    ) -> Result<Answer, Error> {
        if is_interrupted {
            return Err(Error::interrupted());
        }
        let model = task.draft.clone().build()?;
        let query = model.query(&task.query)?;
        let job = Job {
            network: model.network(),
            query: &query,
            settings: &task.settings,
            workers,
            supervisor: self,
        };
        api::answer(&job).map_err(|failure| task.draft.explain(failure, &query, &task.settings))
    }
}
