//! Finds the best point of a sweep by giving more runs to the points that may still be it.
//!
//! All points first get the precision that was asked for. Then looks and rounds of runs alternate. A
//! look judges the requirements, and drops each point that is worse than the leader of its contest.
//!
//! The truly best point is lost only if one of its rivals seems better than it, or a requirement is
//! misjudged, at some look. Bonferroni's bound shares `alpha` among all those errors. It covers every
//! rival, so it does not matter that the runs themselves choose the leader.

use std::collections::BTreeSet;
use std::ops::Range;

use super::contrast::difference;
use super::evidence::Evidence;
use super::inquiry::{Inquiry, Question, Request};
use super::{Best, Goal, SweepLayout};
use crate::base::Error;
use crate::stats::Interval;

const MAX_LOOKS: usize = 8;
/// The work of all rounds after the first, unless half that of the first is more.
const BUDGET: f64 = 2e8;
/// A difference is not pursued below this share of the precision that was asked for.
const INDIFFERENCE: f64 = 0.01;
/// An absolute precision says little of a rare event. An answer that is known to no better than twice
/// this share of its size is asked for to this share, which calls on the methods for rare events.
const RARE_PRECISION: f64 = 0.2;
/// The work that may go to that.
const RARE_BUDGET: u64 = 800_000_000;

/// What a race has decided.
#[derive(Clone, Debug, Default)]
pub struct Ranking {
    pub best: Option<Best>,
    pub best_of_each_curve: Vec<Best>,
    /// For each point, whether it meets all requirements, if that was decided.
    pub verdicts: Vec<Option<bool>>,
    /// Whether a point whose requirements are undecided could be the best.
    pub is_undecided: bool,
    /// Whether a timeout or a cancellation kept a point in contention from more runs.
    pub was_stopped: bool,
}

/// Some points, of which the best is sought.
struct Contest {
    points: Range<usize>,
    /// Those that may still be the best.
    contenders: Vec<usize>,
}

pub struct Race<'r> {
    inquiry: &'r Inquiry<'r>,
    sweep: &'r SweepLayout,
    /// One for each task.
    questions: Vec<Question>,
    /// For each question, the least difference that is worth more runs.
    resolutions: Vec<f64>,
    /// For each point and each requirement, whether it is met.
    verdicts: Vec<Vec<Option<bool>>>,
    /// That of all points, and then that of each curve if there are several.
    contests: Vec<Contest>,
    /// The chance of error that one look may take on the requirements, and again on each contest.
    alpha: f64,
    budget: f64,
    rare_budget: u64,
}

impl<'r> Race<'r> {
    /// Gives the last answer to each task, and what follows from them.
    pub fn run(
        inquiry: &'r Inquiry<'r>,
        sweep: &'r SweepLayout,
    ) -> Result<(Vec<Question>, Ranking), Error> {
        let questions = inquiry.ask((0..inquiry.tasks.len()).map(Request::of).collect())?;
        let mut race = Self::new(inquiry, sweep, questions);
        let mut open = race.look();
        for _ in 1..MAX_LOOKS {
            if inquiry.is_cancelled() || !race.run_round(&open)? {
                break;
            }
            open = race.look();
        }
        let ranking = race.ranking(&open);
        Ok((race.questions, ranking))
    }

    fn new(inquiry: &'r Inquiry<'r>, sweep: &'r SweepLayout, questions: Vec<Question>) -> Self {
        let looks = if questions.iter().any(Question::can_grow) { MAX_LOOKS } else { 1 };
        let parts = usize::from(sweep.goal.is_some()) + sweep.requirements.len().min(1);
        let work: u64 = questions.iter().map(|question| question.work().total).sum();
        Self {
            inquiry,
            sweep,
            resolutions: questions.iter().map(resolution).collect(),
            questions,
            verdicts: vec![vec![None; sweep.requirements.len()]; sweep.grid.len()],
            contests: contests(sweep),
            alpha: inquiry.tasks[0].settings.alpha / (looks * parts) as f64,
            budget: BUDGET.max(work as f64 / 2.0),
            rare_budget: RARE_BUDGET,
        }
    }

    /// Decides what can be decided, and gives the questions on which the rest depends.
    fn look(&mut self) -> BTreeSet<usize> {
        let mut open = BTreeSet::new();
        (0..self.sweep.grid.len()).for_each(|point| self.judge(point, &mut open));
        for contest in 0..self.contests.len() {
            self.contests[contest].contenders = self.narrow(&self.contests[contest], &mut open);
        }
        open
    }

    fn judge(&mut self, point: usize, open: &mut BTreeSet<usize>) {
        // Each verdict can be wrong on one side only, so its interval may miss twice as often.
        let alpha = 2.0 * self.alpha / (self.sweep.grid.len() * self.verdicts[point].len()) as f64;
        let mut undecided = Vec::new();
        for (verdict, requirement) in self.verdicts[point].iter_mut().zip(&self.sweep.requirements)
        {
            let task = self.sweep.task(self.sweep.position_of(&requirement.query), point);
            let Some(evidence) = self.questions[task].trusted() else {
                *verdict = None;
                continue;
            };
            *verdict = verdict.or(requirement.verdict(evidence.interval_at(alpha)));
            let is_open = verdict.is_none() && evidence.reach() > self.resolutions[task];
            undecided.extend(is_open.then_some(task));
        }
        if self.verdict(point) != Some(false) {
            open.extend(undecided);
        }
    }

    /// Whether a point meets all requirements.
    fn verdict(&self, point: usize) -> Option<bool> {
        let verdicts = &self.verdicts[point];
        if verdicts.contains(&Some(false)) {
            return Some(false);
        }
        (!verdicts.contains(&None)).then_some(true)
    }

    fn objective(&self, point: usize) -> &Question {
        &self.questions[self.sweep.task(self.sweep.objective, point)]
    }

    /// The first point with the best estimate, among those that are known to meet the requirements.
    fn leader(
        &self,
        points: &[usize],
        evidence: fn(&Question) -> Option<&Evidence>,
    ) -> Option<usize> {
        let sign = if self.sweep.goal == Some(Goal::Maximize) { -1.0 } else { 1.0 };
        let eligible = points.iter().filter(|point| self.verdict(**point) == Some(true));
        let losses = eligible
            .filter_map(|&point| Some((point, sign * evidence(self.objective(point))?.estimate())));
        losses.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(point, _)| point)
    }

    /// The contenders that are left after this look. A partial answer neither wins nor loses.
    fn narrow(&self, contest: &Contest, open: &mut BTreeSet<usize>) -> Vec<usize> {
        let mut contenders = contest.contenders.clone();
        contenders.retain(|&point| {
            self.verdict(point) != Some(false) && self.objective(point).evidence().is_some()
        });
        let Some(leader) = self.leader(&contenders, Question::trusted) else { return contenders };
        let alpha = (2.0 * self.alpha / (contest.points.len() - 1).max(1) as f64).min(0.5);
        let task = |point| self.sweep.task(self.sweep.objective, point);
        let (mut tied, mut is_open) = (vec![task(leader)], false);
        contenders.retain(|&point| {
            let Some(Interval { low, high }) = self.lag(point, leader, alpha) else { return true };
            if low <= 0.0 && 0.0 <= high {
                let resolution = self.resolutions[task(point)].max(self.resolutions[task(leader)]);
                is_open |= high - low > 2.0 * resolution;
                tied.push(task(point));
            }
            low <= 0.0 || low.is_nan()
        });
        // All ties keep in step, or one that was left with fewer runs could lead by their luck.
        open.extend(tied.into_iter().filter(|_| is_open));
        contenders
    }

    /// By how much a point is worse than another.
    fn lag(&self, point: usize, leader: usize, alpha: f64) -> Option<Interval> {
        let (own, other) = (self.objective(point).trusted()?, self.objective(leader).trusted()?);
        match self.sweep.goal.filter(|_| point != leader)? {
            Goal::Minimize => Some(difference(own, other, alpha)),
            Goal::Maximize => Some(difference(other, own, alpha)),
        }
    }

    /// Gives more runs to the open questions, and says whether any got some.
    fn run_round(&mut self, open: &BTreeSet<usize>) -> Result<bool, Error> {
        let open = Vec::from_iter(open.iter().copied().filter(|it| self.questions[*it].can_grow()));
        self.forget_values();
        if self.resolve_rare(&open)? {
            return Ok(true);
        }
        let requests = self.plan(&open);
        let has_grown = !requests.is_empty();
        self.budget -= self.ask(requests)? as f64;
        Ok(has_grown)
    }

    /// Frees the values that no comparison will need.
    fn forget_values(&mut self) {
        let contenders = self.contests.iter().flat_map(|contest| &contest.contenders);
        let needed: BTreeSet<_> =
            contenders.map(|point| self.sweep.task(self.sweep.objective, *point)).collect();
        let others = self.questions.iter_mut().enumerate().filter(|it| !needed.contains(&it.0));
        others.flat_map(|it| &mut it.1.outcome).for_each(|evidence| evidence.values = Vec::new());
    }

    fn has_relative_error(&self, task: usize) -> bool {
        let own = self.inquiry.tasks[task].settings.relative_error;
        self.questions[task].request.relative_error.or(own).is_some()
    }

    /// Asks for a relative precision where an answer can hardly be told from 0. What that takes cannot
    /// be foreseen, so they are asked one by one.
    fn resolve_rare(&mut self, open: &[usize]) -> Result<bool, Error> {
        let is_vague = |found: &Evidence| {
            found.interval().low >= 0.0 && found.reach() > 2.0 * RARE_PRECISION * found.estimate()
        };
        let mut has_asked = false;
        for &task in open {
            let is_due = self.questions[task].trusted().is_some_and(is_vague);
            if is_due && !self.has_relative_error(task) && self.rare_budget > 0 {
                let request = self.questions[task].request.clone();
                let request = Request { relative_error: Some(RARE_PRECISION), ..request };
                let work = self.ask(vec![request])?;
                self.rare_budget = self.rare_budget.saturating_sub(work);
                self.resolutions[task] = resolution(&self.questions[task]);
                has_asked = true;
            }
        }
        Ok(has_asked)
    }

    /// The requests of the next round. Cheap rounds take long strides, since looks are few.
    fn plan(&self, open: &[usize]) -> Vec<Request> {
        let is_hopeful = |question: &&Question| {
            let is_unseen = question.trusted().is_some_and(|found| found.estimate() == 0.0);
            let is_given_up = is_unseen && self.has_relative_error(question.request.task);
            !is_given_up && question.work_for(2 * question.count()) <= self.budget
        };
        let open = Vec::from_iter(open.iter().map(|it| &self.questions[*it]).filter(is_hopeful));
        let affordable = |(factor, share): (u64, f64)| {
            let requests = grown(&open, factor);
            let works = open.iter().zip(&requests).map(|(it, more)| it.work_for(more.min_values));
            let pilots: u64 = open.iter().map(|question| question.work().pilots).sum();
            let limit = self.budget.min(share * self.budget + pilots as f64);
            (works.sum::<f64>() <= limit).then_some(requests)
        };
        let strides = [(16, 0.1), (4, 0.3), (8, 1.0), (4, 1.0), (2, 1.0)];
        strides.into_iter().find_map(affordable).unwrap_or_default()
    }

    /// Takes in the answers to the requests, and gives their work.
    fn ask(&mut self, requests: Vec<Request>) -> Result<u64, Error> {
        let mut work = 0;
        for later in self.inquiry.ask_more(requests)? {
            work += later.work().total;
            if later.trusted().is_none() && !later.was_stopped {
                // The points that lost to this one did so to an answer that no longer stands.
                self.contests = contests(self.sweep);
            }
            self.questions[later.request.task].update(later);
        }
        Ok(work)
    }

    fn ranking(&self, open: &BTreeSet<usize>) -> Ranking {
        let verdicts = Vec::from_iter((0..self.sweep.grid.len()).map(|point| self.verdict(point)));
        let is_undecided = match self.sweep.goal {
            Some(_) => (self.contests.iter().flat_map(|contest| &contest.contenders))
                .any(|point| verdicts[*point].is_none()),
            None => verdicts.contains(&None),
        };
        let curves = self.contests.iter().skip(usize::from(self.contests.len() > 1));
        let is_stopped = |task: &usize| self.questions[*task].was_stopped;
        Ranking {
            best: self.contests.first().and_then(|contest| self.best(contest)),
            best_of_each_curve: curves.filter_map(|contest| self.best(contest)).collect(),
            verdicts,
            is_undecided,
            was_stopped: open.iter().any(|task| is_stopped(task) || self.inquiry.is_cancelled()),
        }
    }

    fn best(&self, Contest { points, contenders }: &Contest) -> Option<Best> {
        let point = (self.leader(contenders, Question::trusted))
            .or_else(|| self.leader(contenders, Question::evidence))?;
        let ties = contenders.iter().copied().filter(|other| *other != point).collect();
        let is_whole = points.len() == self.sweep.grid.len();
        let constants = if is_whole { self.sweep.grid.constants.len() } else { 1 };
        Some(Best { point, ties, at_end_of: self.sweep.ends_at(point, constants) })
    }
}

fn resolution(question: &Question) -> f64 {
    let reach = question.evidence().map(Evidence::reach).filter(|reach| reach.is_finite());
    INDIFFERENCE * reach.unwrap_or(0.0)
}

fn contests(sweep: &SweepLayout) -> Vec<Contest> {
    let whole = 0..sweep.grid.len();
    let curves = sweep.grid.curves().filter(|curve| *curve != whole);
    let all = std::iter::once(whole.clone()).chain(curves).filter(|_| sweep.goal.is_some());
    all.map(|points| Contest { contenders: points.clone().collect(), points }).collect()
}

/// Requests for `factor` times the values. Samples of like size get the same, so that all their values
/// are paired.
fn grown(questions: &[&Question], factor: u64) -> Vec<Request> {
    let counts: BTreeSet<u64> = questions.iter().map(|question| question.count()).collect();
    let request = |question: &&Question| {
        let like = counts.range(..=3 * question.count()).next_back();
        question.grown_to(factor * like.copied().unwrap_or(1))
    };
    questions.iter().map(request).collect()
}
