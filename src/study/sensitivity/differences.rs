//! Has the query answered around one constant's value, until its elasticity is precise enough.

use super::constants::Constant;
use super::slope::{self, Point};
use super::{Elasticity, SensitivityPart};
use crate::base::{Error, show_real};
use crate::query::{Method, Settings};
use crate::stats::Interval;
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
        let (settings, step, middle) = (&inquiry.tasks[0].settings, part.step, &mut middle);
        let analysis =
            Analysis { inquiry, settings, constant, middle, step, budget, complaint: None };
        all.push(analysis.run()?);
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
    /// Why the first value that had no answer had none.
    complaint: Option<String>,
}

/// The answers at three values of the constant, outwards from 0. `None` stands for the middle, which
/// is the model as it is.
type Stencil = [Option<Question>; 3];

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
        let complaint =
            self.complaint.take().map(|why| match found.between.contains(&found.value) {
                true => format!("it was moved one way only, because {why}"),
                false => format!("the step was shortened, because {why}"),
            });
        let found = noting(found, complaint);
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
        let longest = self.step;
        let farther = self.shorten_for(1)?;
        self.step = if farther.is_some() { self.step } else { longest };
        let (first, nearer) = (self.step, self.shorten_for(0)?);
        let stencil = match (nearer, farther) {
            (None, None) => {
                let why = self.complaint.take().unwrap_or_default();
                return Ok(self.missing(why));
            }
            (nearer, None) => [nearer, self.halfway(0, self.step)?, None],
            (None, farther) => [None, self.halfway(1, first)?, farther],
            (nearer, farther) if self.step == first => [nearer, None, farther],
            (nearer, farther) => [nearer, None, self.side(1, self.step)?.or(farther)],
        };
        self.refine(stencil)
    }

    /// The answer on one side, with the step shortened until there is one.
    fn shorten_for(&mut self, side: usize) -> Result<Option<Question>, Error> {
        loop {
            let question = self.side(side, self.step)?;
            if question.is_some() || self.inquiry.is_cancelled() || !self.shorten() {
                return Ok(question);
            }
        }
    }

    /// The answer half a step to one side, unless an integer has no value there.
    fn halfway(&mut self, side: usize, step: f64) -> Result<Option<Question>, Error> {
        let (half, value) =
            ((1.0 + step).sqrt() - 1.0, |step| self.constant.neighbours(step)[side]);
        if value(half) == value(step) { Ok(None) } else { self.side(side, half) }
    }

    /// The answer on one side, if it is of use or was stopped before that could show.
    fn side(&mut self, side: usize, step: f64) -> Result<Option<Question>, Error> {
        let value = self.constant.neighbours(step)[side];
        if value == self.constant.value {
            self.complaint.get_or_insert("a step the other way would make it 0".to_owned());
            return Ok(None);
        }
        let request = Request {
            constant: Some((self.constant.name.clone(), value)),
            min_values: self.first_count(),
            seconds_spent: 0.0,
            ..self.middle.request.clone()
        };
        let question = self.inquiry.ask_more(vec![request])?.swap_remove(0);
        self.budget -= question.work().total as f64;
        let why = self.point(&question).err().filter(|_| !question.was_stopped);
        let Some(why) = why else { return Ok(Some(question)) };
        self.complaint.get_or_insert(why);
        Ok(None)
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
    fn refine(&mut self, mut stencil: Stencil) -> Result<Elasticity, Error> {
        let mut found = self.measure(&stencil);
        for _ in 1..MAX_ROUNDS {
            let Some(count) = self.next_count(&stencil, &found) else { break };
            let all = stencil.iter_mut().flatten().chain([&mut *self.middle]);
            let mut short = Vec::from_iter(all.filter(|it| it.can_grow() && it.count() < count));
            let requests = short.iter().map(|question| question.grown_to(count)).collect();
            for (question, later) in short.iter_mut().zip(self.inquiry.ask_more(requests)?) {
                self.budget -= later.work().total as f64;
                question.update(later);
            }
            found = self.measure(&stencil);
        }
        Ok(found)
    }

    /// How many values the sides are to have after the next round, if there is to be one.
    fn next_count(&self, stencil: &Stencil, found: &Elasticity) -> Option<u64> {
        let (noise, target) = (reach(found) - found.bias, self.target(found));
        let aim = (target - found.bias).max(found.bias.max(target) / 2.0);
        let growing = [0, 2].map(|end| stencil[end].as_ref().unwrap_or(self.middle)).into_iter();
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

    fn measure(&self, stencil: &Stencil) -> Elasticity {
        let all = stencil.each_ref().map(|question| question.as_ref().unwrap_or(self.middle));
        let partial = all.iter().any(|it| it.was_stopped || it.trusted().is_none());
        match all.map(|question| self.point(question)) {
            [Ok(first), Ok(inner), Ok(last)] => {
                Elasticity { partial, ..self.between([first, inner, last]) }
            }
            [Err(why), ..] | [_, Err(why), _] | [.., Err(why)] => self.missing(why),
        }
    }

    /// An answer with its value of the constant, or why it is of no use.
    fn point<'q>(&self, question: &'q Question) -> Result<Point<'q>, String> {
        let value = question.request.constant.as_ref().map_or(self.constant.value, |set| set.1);
        let evidence = usable(question, self.middle);
        evidence.map(|it| (value, it)).map_err(|why| format!("at {}, {why}", show_real(value)))
    }

    fn between(&self, points: [Point; 3]) -> Elasticity {
        let (Constant { name, value, .. }, [first, _, last]) = (self.constant.clone(), points);
        let (estimate, Interval { low, high }) = slope::at(value, points, self.settings.alpha);
        let bias = slope::proven_bend(points, self.settings.alpha);
        Elasticity {
            constant: name,
            value,
            between: [first.0, last.0],
            estimate: Some([estimate + 0.0, low - bias, high + bias]),
            bias,
            runs: first.1.answer.runs + last.1.answer.runs,
            partial: false,
            note: points.into_iter().find_map(|point| self.note_at(point)),
        }
    }

    /// The note of an answer, unless it repeats that of the middle.
    fn note_at(&self, (value, evidence): Point) -> Option<String> {
        let usual = self.middle.evidence()?.answer.note.as_ref();
        let note = evidence.answer.note.as_ref().filter(|note| Some(*note) != usual)?;
        Some(format!("at {}, {note}", show_real(value)))
    }

    fn missing(&self, why: String) -> Elasticity {
        let Constant { name, value, .. } = self.constant.clone();
        let (between, note) = (self.constant.neighbours(self.step), Some(why));
        let (estimate, bias, runs, partial) = Default::default();
        Elasticity { constant: name, value, between, estimate, bias, runs, partial, note }
    }
}

/// An answer whose logarithm can be compared with that of the middle, or why it cannot.
fn usable<'q>(question: &'q Question, middle: &Question) -> Result<&'q Evidence, String> {
    let evidence = question.outcome.as_ref().map_err(|error| error.headline().to_owned())?;
    let (estimate, Interval { low, high }) = (evidence.estimate(), evidence.interval());
    let sign = middle.evidence().map_or(1.0, |middle| middle.estimate().signum());
    Err(match () {
        () if !estimate.is_finite() => "the answer is not a finite number",
        () if low <= 0.0 && 0.0 <= high => "the answer cannot be told from 0",
        () if estimate.signum() != sign => "the answer changes its sign",
        () => return Ok(evidence),
    }
    .to_owned())
}

fn reach(found: &Elasticity) -> f64 {
    let reach = |[estimate, low, high]: [f64; 3]| Interval { low, high }.reach(estimate);
    found.estimate.map_or(f64::INFINITY, reach)
}

fn noting(found: Elasticity, more: Option<String>) -> Elasticity {
    let notes = Vec::from_iter(more.into_iter().chain(found.note));
    Elasticity { note: Some(notes.join("; ")).filter(|note| !note.is_empty()), ..found }
}
