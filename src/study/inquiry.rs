//! Work that decides from its answers so far what to ask next.
//!
//! A race or a sensitivity analysis is plain sequential code that puts [`Request`]s to an
//! [`Inquiry`]. On a cluster only the leader runs that code, and the other ranks serve its requests.
//! Every choice rests on answers and on their [`Work`], never on time, so it is the same on any
//! machine and after resuming from a journal.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::evidence::{Evidence, Outcome};
use super::runner::Runner;
use super::{Task, grid};
use crate::base::{Error, ErrorKind};
use crate::query::Work;
use crate::smc::cluster;

/// How many values the answers to one batch of requests may keep in all.
const MAX_VALUES: usize = 1 << 25;
/// An estimator keeps no values if it has many more than this.
const MAX_PAIRED: u64 = 4_000_000;

/// A variant of one of a section's tasks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Request {
    pub task: usize,
    /// A constant to replace.
    pub constant: Option<(String, f64)>,
    /// A precision in place of the task's.
    pub relative_error: Option<f64>,
    pub min_values: u64,
    /// Whether to try the methods for rare events sooner than the precision calls for.
    pub will_be_refined: bool,
    /// The seconds that earlier answers to the same question have taken of its timeout.
    pub seconds_spent: f64,
}

impl Request {
    pub fn of(task: usize) -> Self {
        Self { task, ..Self::default() }
    }

    fn task(&self, tasks: &[Task], most_values: usize) -> Result<Task, Error> {
        let mut task = Task { most_values, ..tasks[self.task].clone() };
        if let Some((name, value)) = &self.constant {
            task.source = task.source.with_constants(&[(name, grid::spell(*value))])?;
        }
        let (settings, spent) = (&mut task.settings, Duration::from_secs_f64(self.seconds_spent));
        settings.relative_error = self.relative_error.or(settings.relative_error);
        settings.timeout = settings.timeout.map(|timeout| timeout.saturating_sub(spent));
        (settings.keeps_values, settings.min_values) = (true, self.min_values);
        settings.will_be_refined = self.will_be_refined;
        Ok(task)
    }
}

/// The means to have variants of some tasks answered.
pub struct Inquiry<'i> {
    runner: &'i Runner<'i>,
    pub tasks: &'i [Task],
}

impl<'i> Inquiry<'i> {
    /// Runs `lead` on the leader, which alone gets its result, while any other ranks serve it.
    pub fn conduct<T>(
        runner: &'i Runner<'i>,
        tasks: &'i [Task],
        lead: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let inquiry = Self { runner, tasks };
        if runner.workers.only_assist() {
            while let Some(requests) = inquiry.share(None) {
                inquiry.serve(&requests)?;
            }
            return Ok(None);
        }
        let result = lead(&inquiry)?;
        inquiry.share(None);
        Ok(Some(result))
    }

    /// The leader's next requests, or `None` when it has no more.
    fn share(&self, own: Option<Vec<Request>>) -> Option<Vec<Request>> {
        if self.runner.workers.is_on_all_ranks() { cluster::from_leader(own) } else { own }
    }

    fn serve(&self, requests: &[Request]) -> Result<Vec<Outcome>, Error> {
        let most_values = MAX_VALUES / requests.len().max(1);
        let tasks = requests.iter().map(|request| request.task(self.tasks, most_values));
        self.runner.outcomes(&tasks.collect::<Result<Vec<_>, _>>()?)
    }

    /// Answers new questions.
    pub fn ask(&self, requests: Vec<Request>) -> Result<Vec<Question>, Error> {
        let requests = self.share(Some(requests)).unwrap_or_default();
        let outcomes = self.serve(&requests)?;
        let question = |(request, outcome)| self.question(request, outcome);
        Ok(requests.into_iter().zip(outcomes).map(question).collect())
    }

    /// The same for questions that the count of the study's tasks did not foresee.
    pub fn ask_more(&self, requests: Vec<Request>) -> Result<Vec<Question>, Error> {
        self.runner.expect_more(requests.len());
        self.ask(requests)
    }

    fn question(&self, mut request: Request, outcome: Outcome) -> Question {
        request.seconds_spent += outcome.as_ref().map_or(0.0, |found| found.answer.seconds);
        let timeout = self.tasks[request.task].settings.timeout;
        let is_late = timeout.is_some_and(|limit| request.seconds_spent >= limit.as_secs_f64());
        let was_stopped = match &outcome {
            Ok(found) => found.answer.partial && (is_late || self.is_cancelled()),
            Err(error) => {
                error.kind() == ErrorKind::Cancelled || error.setting() == Some("timeout")
            }
        };
        Question { request, outcome, was_stopped }
    }

    pub fn is_cancelled(&self) -> bool {
        self.runner.control.is_cancelled()
    }
}

/// One variant of a task, with its latest answer.
#[derive(Clone, Debug)]
pub struct Question {
    pub request: Request,
    pub outcome: Outcome,
    /// Whether a timeout or a cancellation has ended the work on it.
    pub was_stopped: bool,
}

impl Question {
    /// The answer, if it is a number.
    pub fn evidence(&self) -> Option<&Evidence> {
        self.outcome.as_ref().ok().filter(|evidence| !evidence.estimate().is_nan())
    }

    /// The same, if it is not partial.
    pub fn trusted(&self) -> Option<&Evidence> {
        self.evidence().filter(|evidence| !evidence.answer.partial)
    }

    pub fn count(&self) -> u64 {
        self.outcome.as_ref().map_or(0, |evidence| evidence.count)
    }

    pub fn work(&self) -> Work {
        self.outcome.as_ref().map(|evidence| evidence.work).unwrap_or_default()
    }

    /// Whether more runs are allowed, and could narrow the interval.
    pub fn can_grow(&self) -> bool {
        let is_open = |found: &Evidence| !found.is_fixed && !found.is_exact();
        !self.was_stopped
            && self.count() >= self.request.min_values
            && self.trusted().is_some_and(is_open)
    }

    /// The request for about `count` values. It stops once at the most that can be paired.
    pub fn grown_to(&self, count: u64) -> Request {
        let most = if self.count() < MAX_PAIRED / 2 { MAX_PAIRED } else { u64::MAX };
        Request { min_values: count.min(most), ..self.request.clone() }
    }

    /// The work of an answer with `count` values, which begins again with the first.
    pub fn work_for(&self, count: u64) -> f64 {
        self.work().pilots as f64 + count as f64 * self.work_per_value()
    }

    pub fn work_per_value(&self) -> f64 {
        let Work { total, pilots } = self.work();
        total.saturating_sub(pilots).max(1) as f64 / self.count().max(1) as f64
    }

    /// Takes the answer to a later request. One that was stopped says less than the present one, while
    /// an error or a doubt that more runs have brought up must not be lost.
    pub fn update(&mut self, later: Self) {
        if later.was_stopped { self.was_stopped = true } else { *self = later }
    }
}
