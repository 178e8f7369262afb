//! Elasticities from central differences on common random numbers.
//!
//! The difference is that of the logarithms, of the answer and of the constant, so it is exact for a
//! power law whatever the step. For any other law it is the mean elasticity over the step. The answer
//! in the middle shows how much the slope bends: as long as the slope moves one way, its value there
//! lies between those of the two halves. A bend that the runs prove widens the interval, and one that
//! is large shortens the step.

use super::constants::Constant;
use super::{Elasticity, SensitivityPart};
use crate::base::{Error, show_real};
use crate::query::{Method, Settings};
use crate::stats::Interval;
use crate::study::contrast::weighted_sum;
use crate::study::evidence::Evidence;
use crate::study::inquiry::{Inquiry, Question, Request};

/// The relative precision of each answer at first, by which its estimator chooses a method.
const FIRST_PRECISION: f64 = 0.1;
/// The precision of an elasticity for which none is given, as a share of it or of 1.
const DEFAULT_SHARE: f64 = 0.05;
/// The work that is then shared among the constants, and the least that each gets.
const BUDGET: f64 = 4e8;
const LEAST_BUDGET: f64 = 5e7;
/// This much work on an answer goes unnoticed.
const SMALL_WORK: f64 = 2e6;
const MAX_ROUNDS: usize = 8;
const MAX_GROWTH: f64 = 100.0;
/// A step is shortened by this factor, and no further than to the least step.
const SHORTENING: f64 = 4.0;
const LEAST_STEP: f64 = 1e-7;
/// The logarithm of an answer is about linear in its error up to this relative error.
const LINEAR: f64 = 0.3;

/// Gives the answer for the model as it is, and the elasticities with the largest first.
pub fn analyse(
    inquiry: &Inquiry,
    part: &SensitivityPart,
) -> Result<(Question, Vec<Elasticity>), Error> {
    let request =
        Request { relative_error: Some(FIRST_PRECISION), will_be_refined: true, ..Request::of(0) };
    let mut middle = inquiry.ask(vec![request])?.swap_remove(0);
    // If plain runs have won here, they will nearby, and no more pilots need be spent on that.
    let method = middle.evidence().and_then(|evidence| evidence.answer.finding.method());
    middle.request.will_be_refined = method != Some(Method::Plain);
    let budget = (BUDGET / part.constants.len() as f64).max(LEAST_BUDGET);
    let mut all = Vec::new();
    for constant in &part.constants {
        let (settings, step) = (&inquiry.tasks[0].settings, part.step);
        all.push(
            Analysis { inquiry, settings, constant, middle: &mut middle, step, budget }.run()?,
        );
    }
    let size = |found: &Elasticity| found.estimate.map_or(-1.0, |[estimate, ..]| estimate.abs());
    all.sort_by(|a, b| size(b).total_cmp(&size(a)));
    Ok((middle, all))
}

/// The work on one constant.
struct Analysis<'a> {
    inquiry: &'a Inquiry<'a>,
    settings: &'a Settings,
    constant: &'a Constant,
    middle: &'a mut Question,
    step: f64,
    budget: f64,
}

/// The answers a step nearer to 0 and a step farther. The middle stands in for one that is missing.
type Sides = [Option<Question>; 2];

/// The answer at one value of the constant.
type Point<'e> = (f64, &'e Evidence);

impl Analysis<'_> {
    fn run(mut self) -> Result<Elasticity, Error> {
        if let Err(why) = usable(self.middle, self.middle) {
            return Ok(self.missing(why));
        }
        let mut found = self.at_longest_step()?;
        // At a kink, or where the noise grows faster than the bias falls, the longer step stands.
        while self.is_bent(&found) && self.shorten() {
            let shorter = self.at_longest_step()?;
            if reach(&shorter) > 0.75 * reach(&found) {
                break;
            }
            found = shorter;
        }
        Ok(self.with_shortfall(found))
    }

    /// Says so if the precision was not reached, unless the runs were fixed or stopped.
    fn with_shortfall(&self, found: Elasticity) -> Elasticity {
        let is_fixed = self.middle.evidence().is_some_and(|middle| middle.is_fixed);
        let is_settled = found.estimate.is_none() || found.partial || is_fixed;
        if is_settled || reach(&found) <= self.target(&found) {
            return found;
        }
        let partial = self.is_precision_given();
        let why = match partial {
            true => "the precision was not reached",
            false => "the usual effort gave no narrower interval; ask for a precision to go on",
        };
        noting(Elasticity { partial, ..found }, Some(why.to_owned()))
    }

    fn is_precision_given(&self) -> bool {
        self.settings.relative_error.is_some() || self.settings.has_epsilon()
    }

    /// How close the ends have to be to the estimate.
    fn target(&self, found: &Elasticity) -> f64 {
        self.target_for(found.estimate.map_or(0.0, |[estimate, ..]| estimate))
    }

    fn target_for(&self, estimate: f64) -> f64 {
        match self.settings.relative_error {
            None if self.settings.has_epsilon() => self.settings.epsilon,
            share => share.unwrap_or(DEFAULT_SHARE) * estimate.abs().max(1.0),
        }
    }

    fn is_bent(&self, found: &Elasticity) -> bool {
        found.bias > self.target(found) / 2.0 && !found.partial
    }

    /// Shortens the step, if that moves the constant less.
    fn shorten(&mut self) -> bool {
        let (step, neighbours) = (self.step / SHORTENING, |step| self.constant.neighbours(step));
        let is_shorter = step >= LEAST_STEP && neighbours(step) != neighbours(self.step);
        self.step = if is_shorter { step } else { self.step };
        is_shorter
    }

    /// The elasticity over the longest step, up to the present one, at which the model has answers. A
    /// constant at the end of what the model allows, such as a probability of 1, is moved one way only.
    fn at_longest_step(&mut self) -> Result<Elasticity, Error> {
        let (longest, mut complaint) = (self.step, None);
        let farther = self.shorten_for(1, &mut complaint)?;
        self.step = if farther.is_some() { self.step } else { longest };
        let (first, nearer) = (self.step, self.shorten_for(0, &mut complaint)?);
        let farther = match farther {
            Some(_) if nearer.is_some() && self.step != first => self.side(1)?.ok(),
            farther => farther,
        };
        let sides = [nearer, farther];
        let is_one_sided = sides.iter().any(Option::is_none);
        let found = match (&sides, &complaint) {
            ([None, None], Some(why)) => return Ok(self.missing(why.clone())),
            _ => self.refine(sides)?,
        };
        let lead =
            if is_one_sided { "it was moved one way only" } else { "the step was shortened" };
        Ok(noting(found, complaint.map(|why| format!("{lead}, because {why}"))))
    }

    /// The answer on one side, with the step shortened until there is one.
    fn shorten_for(
        &mut self,
        side: usize,
        complaint: &mut Option<String>,
    ) -> Result<Option<Question>, Error> {
        loop {
            match self.side(side)? {
                Ok(question) => return Ok(Some(question)),
                Err(why) => complaint.get_or_insert(why),
            };
            if self.inquiry.is_cancelled() || !self.shorten() {
                return Ok(None);
            }
        }
    }

    /// The answer on one side, or why it is of no use.
    fn side(&mut self, side: usize) -> Result<Result<Question, String>, Error> {
        let value = self.constant.neighbours(self.step)[side];
        if value == self.constant.value {
            return Ok(Err("a step down would make it 0".to_owned()));
        }
        let request = Request {
            constant: Some((self.constant.name.clone(), value)),
            min_values: self.first_count(),
            seconds_spent: 0.0,
            ..self.middle.request.clone()
        };
        let question = self.inquiry.ask_more(vec![request])?.swap_remove(0);
        self.budget -= question.work().total as f64;
        let verdict = usable(&question, self.middle);
        Ok(verdict.map(|()| question).map_err(|why| format!("at {}, {why}", show_real(value))))
    }

    /// As many values as would do if the sides were independent, as far as they cost little beside the
    /// pilots, which every round repeats.
    fn first_count(&self) -> u64 {
        let Some(middle) = self.middle.trusted().filter(|_| self.middle.can_grow()) else {
            return 0;
        };
        let wanted = self.target_for(0.0) * 2f64.sqrt() * self.step.ln_1p();
        let needed = middle.count as f64 * (middle.reach() / middle.estimate() / wanted).powi(2);
        let cheap = SMALL_WORK.max(middle.work.pilots as f64 / 2.0) / self.middle.work_per_value();
        self.middle.grown_to(needed.min(cheap) as u64).min_values
    }

    /// Gives the sides more runs until the elasticity is precise enough, or the budget is spent.
    fn refine(&mut self, mut sides: Sides) -> Result<Elasticity, Error> {
        let mut found = self.measure(&sides);
        for _ in 1..MAX_ROUNDS {
            let Some(count) = self.next_count(&sides, &found) else { break };
            let all = sides.iter_mut().flatten().chain([&mut *self.middle]);
            let mut short = Vec::from_iter(all.filter(|it| it.can_grow() && it.count() < count));
            let requests = short.iter().map(|question| question.grown_to(count)).collect();
            for (question, later) in short.iter_mut().zip(self.inquiry.ask_more(requests)?) {
                self.budget -= later.work().total as f64;
                question.update(later);
            }
            found = self.measure(&sides);
        }
        Ok(found)
    }

    /// How many values the sides are to have after the next round, if there is to be one.
    fn next_count(&self, sides: &Sides, found: &Elasticity) -> Option<u64> {
        let (noise, target) = (reach(found) - found.bias, self.target(found));
        let aim = (target - found.bias).max(found.bias.max(target) / 2.0);
        let growing = sides.iter().map(|side| side.as_ref().unwrap_or(self.middle));
        let growing = Vec::from_iter(growing.filter(|question| question.can_grow()));
        let least = growing.iter().map(|question| question.count()).min()? as f64;
        let mut count = least * (1.3 * (noise / aim).powi(2)).clamp(2.0, MAX_GROWTH);
        if !self.is_precision_given() {
            let pilots: u64 = growing.iter().map(|question| question.work().pilots).sum();
            let price: f64 = growing.iter().map(|question| question.work_per_value()).sum();
            count = count.min((self.budget - pilots as f64) / price);
        }
        let is_due = found.estimate.is_some() && noise > aim && !found.partial;
        (is_due && count >= 2.0 * least).then_some(count as u64)
    }

    fn measure(&self, sides: &Sides) -> Elasticity {
        let middle: &Question = self.middle;
        let [nearer, farther] = sides.each_ref().map(|side| side.as_ref().unwrap_or(middle));
        let all = [nearer, middle, farther];
        match all.map(|question| self.point(question)) {
            [Ok(first), Ok(middle), Ok(last)] => {
                let partial = all.iter().any(|it| it.was_stopped || it.trusted().is_none());
                Elasticity { partial, ..self.between([first, middle, last]) }
            }
            [Err(why), ..] | [_, Err(why), _] | [.., Err(why)] => self.missing(why),
        }
    }

    fn point<'q>(&self, question: &'q Question) -> Result<Point<'q>, String> {
        usable(question, self.middle)?;
        let value = question.request.constant.as_ref().map_or(self.constant.value, |set| set.1);
        question.evidence().map(|evidence| (value, evidence)).ok_or_else(String::new)
    }

    fn between(&self, [first, middle, last]: [Point; 3]) -> Elasticity {
        let (alpha, length) = (self.settings.alpha, (last.0 / first.0).ln());
        let (estimate, Interval { low, high }) =
            sum_of_logarithms(&[(1.0 / length, last.1), (-1.0 / length, first.1)], alpha);
        let bias = proven_bias([first, middle, last], alpha);
        let is_own = |note: &&String| Some(*note) != middle.1.answer.note.as_ref();
        let note = [first, last].into_iter().find_map(|(value, evidence)| {
            let note = evidence.answer.note.as_ref().filter(is_own)?;
            Some(format!("at {}, {note}", show_real(value)))
        });
        Elasticity {
            constant: self.constant.name.clone(),
            value: self.constant.value,
            between: [first.0, last.0],
            estimate: Some([estimate + 0.0, low - bias, high + bias]),
            bias,
            runs: first.1.answer.runs + last.1.answer.runs,
            partial: false,
            note,
        }
    }

    fn missing(&self, why: String) -> Elasticity {
        let Constant { name, value, .. } = self.constant.clone();
        let (between, note) = (self.constant.neighbours(self.step), Some(why));
        let (estimate, bias, runs, partial) = Default::default();
        Elasticity { constant: name, value, between, estimate, bias, runs, partial, note }
    }
}

/// Whether an answer has a logarithm that can be compared with that of the middle, or why not.
fn usable(question: &Question, middle: &Question) -> Result<(), String> {
    let evidence = question.outcome.as_ref().map_err(|error| error.headline().to_owned())?;
    let (estimate, Interval { low, high }) = (evidence.estimate(), evidence.interval());
    let sign = middle.evidence().map_or(1.0, |middle| middle.estimate().signum());
    Err(match () {
        () if !estimate.is_finite() => "the answer is not a finite number",
        () if low <= 0.0 && 0.0 <= high => "the answer cannot be told from 0",
        () if estimate.signum() != sign => "the answer changes its sign",
        () => return Ok(()),
    }
    .to_owned())
}

/// A weighted sum of the logarithms of the sizes of some answers, with its interval.
fn sum_of_logarithms(terms: &[(f64, &Evidence)], alpha: f64) -> (f64, Interval) {
    let sum: f64 = terms.iter().map(|(weight, it)| weight * it.estimate().abs().ln()).sum();
    if terms.iter().any(|(_, it)| it.reach() > LINEAR * it.estimate().abs()) {
        return (sum, from_ends(terms, alpha));
    }
    // To first order, the error of a logarithm is the relative error of its argument.
    let linear = Vec::from_iter(terms.iter().map(|&(weight, it)| (weight / it.estimate(), it)));
    let shift = sum - terms.iter().map(|(weight, _)| weight).sum::<f64>();
    let Interval { low, high } = weighted_sum(&linear, alpha);
    let rounding = 1e-12 * terms.iter().map(|(weight, _)| weight.abs()).sum::<f64>();
    (sum, Interval { low: low + shift - rounding, high: high + shift + rounding })
}

/// The same interval from the ends of the answers' own, for answers that are too rough to be linear.
fn from_ends(terms: &[(f64, &Evidence)], alpha: f64) -> Interval {
    let add = |sum: Interval, &(weight, evidence): &(f64, &Evidence)| {
        let Interval { low, high } = evidence.interval_at(alpha / terms.len() as f64);
        let sign = evidence.estimate().signum();
        let [one, other] = [low, high].map(|end| weight * (sign * end).max(0.0).ln());
        Interval { low: sum.low + one.min(other), high: sum.high + one.max(other) }
    };
    terms.iter().fold(Interval { low: 0.0, high: 0.0 }, add)
}

/// How far the slopes of the two halves of the step are proved to be from that of the whole.
fn proven_bias([first, middle, last]: [Point; 3], alpha: f64) -> f64 {
    let (back, forth) = ((middle.0 / first.0).ln(), (last.0 / middle.0).ln());
    if back == 0.0 || forth == 0.0 {
        return 0.0;
    }
    let weights = [1.0 / back, -1.0 / back - 1.0 / forth, 1.0 / forth];
    let terms = [(weights[0], first.1), (weights[1], middle.1), (weights[2], last.1)];
    let (_, Interval { low, high }) = sum_of_logarithms(&terms, alpha);
    low.max(-high).max(0.0) * back.max(forth) / (back + forth)
}

fn reach(found: &Elasticity) -> f64 {
    let reach = |[estimate, low, high]: [f64; 3]| Interval { low, high }.reach(estimate);
    found.estimate.map_or(f64::INFINITY, reach)
}

fn noting(found: Elasticity, more: Option<String>) -> Elasticity {
    let notes = Vec::from_iter(more.into_iter().chain(found.note));
    Elasticity { note: Some(notes.join("; ")).filter(|note| !note.is_empty()), ..found }
}
