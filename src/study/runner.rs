//! Works through the tasks of a section.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::iter::{IntoParallelIterator, ParallelIterator};

use super::evidence::{Evidence, Outcome};
use super::inquiry::Inquiry;
use super::race::Race;
use super::{Entry, Journal, Origin, Section, Task, sensitivity};
use crate::base::{Control, Error, Progress, WorkUnit};
use crate::markov::Memo;
use crate::query::Settings;
use crate::smc::Workers;

/// With at least this many tasks for each thread, the threads share out whole tasks and not runs.
pub const TASKS_PER_THREAD: usize = 4;

pub struct Runner<'r> {
    pub workers: Workers,
    journal: Option<&'r Journal>,
    /// The chain of the latest exact answer, where the tasks are variants of one model.
    memo: Option<Memo>,
    /// What the tasks report to.
    pub control: Control,
    /// Whether progress is counted in tasks, and not in the runs or the states of each.
    counts_tasks: bool,
    done: Arc<AtomicU64>,
    total: Arc<AtomicU64>,
    recalled: AtomicU64,
    /// The first failure to keep an answer. The work goes on, since its results can still be shown.
    journal_error: OnceLock<Error>,
}

impl<'r> Runner<'r> {
    /// The threads are those that the first task asks for.
    pub fn new(
        sections: &[Section],
        origin: Origin,
        journal: Option<&'r Journal>,
        control: &Control,
    ) -> Result<Self, Error> {
        let mut settings = first_settings(sections);
        // A model must not be built, which may start its library afresh, while another one runs.
        if sections
            .iter()
            .flat_map(|it| &it.tasks)
            .any(|task| task.source.allows_stateful_library())
        {
            settings.threads = Some(1);
        }
        let workers = Workers::of(&settings).map_err(Error::unplaced)?;
        let total: u64 = sections.iter().map(|section| section.tasks.len() as u64).sum();
        let counts_tasks = origin != Origin::Queries && total > 0;
        let (done, total) = (Arc::default(), Arc::new(total.into()));
        Ok(Self {
            workers,
            journal,
            memo: counts_tasks.then(Memo::default),
            control: if counts_tasks { counting(control, &done, &total) } else { control.clone() },
            counts_tasks,
            done,
            total,
            recalled: 0.into(),
            journal_error: OnceLock::new(),
        })
    }

    pub fn run(&self, section: &mut Section) -> Result<(), Error> {
        let outcomes = self.outcomes_of(section)?.unwrap_or_default();
        let entry = |(task, outcome)| Entry::new(task, outcome);
        section.entries = section.tasks.iter().zip(outcomes).map(entry).collect();
        if !self.workers.only_assist() && !self.control.is_cancelled() {
            section.safety.iter_mut().for_each(|part| part.run(&self.control));
        }
        Ok(())
    }

    /// The last outcome of each task. What they decide is left in the section.
    fn outcomes_of(&self, section: &mut Section) -> Result<Option<Vec<Outcome>>, Error> {
        let Section { tasks, sweep, ranking, sensitivity, .. } = section;
        match (sweep, sensitivity) {
            (Some(sweep), _) if sweep.is_race() => Inquiry::conduct(self, tasks, |inquiry| {
                let questions;
                (questions, *ranking) = Race::run(inquiry, sweep)?;
                Ok(questions.into_iter().map(|question| question.outcome).collect())
            }),
            (_, Some(part)) => Inquiry::conduct(self, tasks, |inquiry| {
                let middle;
                (middle, part.elasticities) = sensitivity::analyse(inquiry, part)?;
                Ok(vec![middle.outcome])
            }),
            _ => self.outcomes(tasks).map(Some),
        }
    }

    pub(super) fn outcomes(&self, tasks: &[Task]) -> Result<Vec<Outcome>, Error> {
        if self.workers.is_on_all_ranks() { self.run_on_ranks(tasks) } else { self.run_here(tasks) }
    }

    /// Adds to the number of tasks that progress is measured against.
    pub(super) fn expect_more(&self, tasks: usize) {
        self.total.fetch_add(tasks as u64, Ordering::Relaxed);
    }

    /// How many answers came from the journal, and the first failure to write to it.
    pub fn finish(self) -> (u64, Option<Error>) {
        (self.recalled.into_inner(), self.journal_error.into_inner())
    }

    /// With many tasks each thread takes whole ones, so that compiling them is parallel too.
    fn run_here(&self, tasks: &[Task]) -> Result<Vec<Outcome>, Error> {
        let threads = self.workers.threads();
        if tasks.len() < TASKS_PER_THREAD * threads {
            return Ok(tasks.iter().map(|task| self.outcome(task, &self.workers)).collect());
        }
        let (outcomes, next): (Vec<OnceLock<Outcome>>, _) =
            (vec![OnceLock::new(); tasks.len()], AtomicUsize::new(0));
        self.workers.install(|| {
            (0..threads).into_par_iter().try_for_each(|_| {
                let own = Workers::new(Some(1)).map_err(Error::unplaced)?;
                let claims = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for position in claims.take_while(|position| *position < tasks.len()) {
                    outcomes[position].get_or_init(|| self.outcome(&tasks[position], &own));
                }
                Ok(())
            })
        })?;
        Ok(outcomes.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    fn outcome(&self, task: &Task, workers: &Workers) -> Outcome {
        match self.recall(task) {
            Some(evidence) => Ok(evidence),
            None => self.record(task, self.answer(task, workers, self.control.is_cancelled())),
        }
    }

    pub(super) fn recall(&self, task: &Task) -> Option<Evidence> {
        let evidence = self.journal?.recall(task)?;
        self.recalled.fetch_add(1, Ordering::Relaxed);
        self.done.fetch_add(1, Ordering::Relaxed);
        Some(evidence)
    }

    /// Counts a task as done, and keeps its answer in the journal unless it is partial.
    pub(super) fn record(&self, task: &Task, outcome: Outcome) -> Outcome {
        self.done.fetch_add(1, Ordering::Relaxed);
        let evidence = outcome?;
        let journal = self.journal.filter(|_| !evidence.answer.partial);
        if let Some(Err(error)) = journal.map(|journal| journal.keep(task, &evidence)) {
            self.journal_error.get_or_init(|| error);
        }
        Ok(evidence)
    }

    pub(super) fn answer(&self, task: &Task, workers: &Workers, is_cancelled: bool) -> Outcome {
        if is_cancelled {
            return Err(Error::not_started());
        }
        if self.counts_tasks {
            // A task may be over before it reports anything. The count is filled in by `counting`.
            self.control.report(Progress { unit: WorkUnit::Queries, done: 0, expected: None });
        }
        let query = task.query()?;
        let answer = query.check_on(workers, self.memo.as_ref(), &task.settings, &self.control)?;
        Ok(Evidence::new(answer, &query.checked().kind, task))
    }
}

/// The settings of the first task, or else of the first analysis. They decide where a study runs.
pub fn first_settings(sections: &[Section]) -> Settings {
    let tasks = sections.iter().flat_map(|section| &section.tasks).map(|task| &task.settings);
    let analyses = sections.iter().flat_map(|section| &section.safety).map(|part| &part.settings);
    tasks.chain(analyses).next().cloned().unwrap_or_default()
}

/// A control that passes on each report as the number of tasks that are done.
fn counting(control: &Control, done: &Arc<AtomicU64>, total: &Arc<AtomicU64>) -> Control {
    let (caller, done, total) = (control.clone(), done.clone(), total.clone());
    control.clone().on_progress(move |_| {
        let (done, total) = (done.load(Ordering::Relaxed), total.load(Ordering::Relaxed));
        caller.report(Progress { unit: WorkUnit::Queries, done, expected: Some(total) });
    })
}
