//! Exact answers for networks that are Markov chains, with bounds on their numerical error.
//!
//! A [`Solver`] answers one query:
//!
//! 1. `question` puts the query in the terms of a reward model, and `qualify` cuts the network down to what
//!    that depends on, which must be a Markov chain.
//! 2. `space` explores its states, with the processes that `symmetry` finds alike counted and not told apart.
//! 3. `evaluate` reduces those to a `chain`, and hands it to `transient` if there is a bound on time, to
//!    `absorption` if there is none, and to `choices` if a Markov automaton leaves some open.
//! 4. `finding` makes the answer of the `values`.
//!
//! Where the states that have not been explored can only add so much, steps 2 and 3 take turns until that is
//! little enough. A plant has astronomically many states, but those with many failures at once hardly count.

mod absorption;
mod budget;
mod chain;
mod choices;
mod evaluate;
mod explicit;
mod finding;
mod matrix;
mod qualify;
mod question;
mod rounding;
mod space;
mod steps;
mod symmetry;
mod transient;
mod values;

use std::time::Instant;

pub use explicit::{Explicit, ExplicitState};
pub use question::{Aim, Finish};
pub use space::{Kind, Memo};

use crate::base::{Diagnostic, Watchdog};
use crate::network::Network;
use crate::query::{Answer, Finding, MethodChoice, Optimum, Query, QueryKind, Settings};
use budget::Budget;
use evaluate::Evaluation;
use finding::Report;
use question::Question;
use rounding::exactly;
use space::{Explorer, Plan};
use values::Values;

type Solved<T> = Result<T, Diagnostic>;

/// The relative error of an answer for which none is asked.
const DEFAULT_TOLERANCE: f64 = 1e-6;
/// Each round explores this many times more states than the last. If solving took less than this many times
/// the work of exploring, and was far from enough, it is the square of that.
const GROWTH: usize = 4;
const FAR_FROM_TIGHT: f64 = 0.1;

/// One query on one network. It works on the threads of rayon's current pool.
#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub settings: &'a Settings,
    pub watchdog: &'a Watchdog,
    /// The work after which it gives up, in multiplications.
    pub max_work: u64,
    pub memo: Option<&'a Memo>,
}

/// The values of a question, and what it took to get them.
struct Solution {
    values: Values,
    states: usize,
    transitions: usize,
    note: Option<String>,
}

impl Solver<'_> {
    /// An absolute precision is turned into a relative one once the size of the answer is known.
    pub fn answer(&self) -> Solved<Answer> {
        let (started, budget) = (Instant::now(), &Budget::new(self.watchdog, self.max_work));
        let (mut answer, epsilon) = (self.attempt(budget)?, self.settings.epsilon);
        if let Some([estimate, low, high]) = answer.finding.estimate()
            && self.settings.has_epsilon()
            && self.settings.relative_error.is_none()
            && high - low > epsilon
            && epsilon < DEFAULT_TOLERANCE * estimate.abs()
        {
            let relative_error = Some(epsilon / estimate.abs());
            answer =
                Solver { settings: &Settings { relative_error, ..self.settings.clone() }, ..*self }
                    .attempt(budget)?;
        }
        Ok(Answer { seconds: started.elapsed().as_secs_f64(), ..answer })
    }

    fn attempt(&self, budget: &Budget) -> Solved<Answer> {
        let (mut questions, mut framing) =
            (Question::all_of(self.query)?, self.query.framing.clone());
        if let QueryKind::Test(_, relation, threshold) = self.query.kind {
            framing.claim = Some((relation, threshold));
        }
        // A probability next to 1 is told from 1 by its opposite, which is known relative to its size.
        if let Some((relation, bound @ 0.5..)) = framing.claim
            && self.query.kind.is_of_event()
        {
            questions = questions.into_iter().map(Question::negated).collect();
            framing.claim = Some((relation.mirrored(), 1.0 - bound));
            framing.optimum = framing.optimum.map(Optimum::opposite);
        }
        let times = self.times(&questions[0]);
        let solve = |question| self.solve(question, &times, budget);
        let solutions = questions.iter().map(solve).collect::<Solved<Vec<_>>>()?;
        let mut report = Report {
            kind: &self.query.kind,
            framing: &framing,
            times: &times,
            tolerance: self.tolerance(),
            states: solutions.iter().map(|it| it.states as u64).sum(),
            notes: solutions.iter().filter_map(|it| it.note.clone()).collect(),
            is_partial: false,
        };
        let finding = conclude(&mut report, &questions[0], &solutions);
        Ok(Answer {
            note: (!report.notes.is_empty()).then(|| report.notes.join("; ")),
            transitions: solutions.iter().map(|it| it.transitions as u64).sum(),
            partial: report.is_partial,
            ..Answer::new(&self.query.text, finding)
        })
    }

    /// A precision that was chosen with simulation in mind does not make an exact answer rougher.
    /// That includes the ones with which sweeps and sensitivities start, which keep the values of runs.
    fn tolerance(&self) -> f64 {
        match self.settings.relative_error {
            Some(asked)
                if self.settings.method == MethodChoice::Exact && !self.settings.keeps_values =>
            {
                asked
            }
            asked => asked.map_or(DEFAULT_TOLERANCE, |asked| asked.min(DEFAULT_TOLERANCE)),
        }
    }

    /// The times of the answer's curve, if it has one.
    fn times(&self, question: &Question) -> Vec<f64> {
        let end = match (&self.query.kind, question.aim) {
            (QueryKind::Curve(..) | QueryKind::Mean(..), Aim::At(end)) => end,
            (QueryKind::Probability(_), Aim::Reach([0.0, end]) | Aim::Avoid(end)) => end,
            _ => f64::INFINITY,
        };
        let steps = self.settings.cdf_points;
        let time = |step: usize| if step == steps { end } else { end * step as f64 / steps as f64 };
        (0..=steps)
            .filter(|_| end.is_finite() && self.query.framing.claim.is_none())
            .map(time)
            .collect()
    }

    fn solve(&self, question: &Question, times: &[f64], budget: &Budget) -> Solved<Solution> {
        let network = qualify::markov_part(self.network, self.query, question)?;
        let plan = Plan::new(&network, question, self.settings, self.watchdog.fallback());
        let mut explorer = Explorer::new(&plan, budget)?;
        let is_recalled = self.memo.map_or(Ok(false), |memo| explorer.recall(memo))?;
        let mut count =
            if question.allows_truncation() { Explorer::FIRST_ROUND } else { usize::MAX };
        let values = loop {
            let before = budget.spent();
            explorer.explore(count)?;
            let (explored, between) = (budget.spent() - before, budget.spent());
            let (space, values) =
                (&explorer.space, self.evaluate(&explorer.space, question, times, budget)?);
            let is_within = |tolerance| values.as_ref().is_some_and(|it| it.are_tight(tolerance));
            let (is_tight, is_near) = (is_within(self.tolerance()), is_within(FAR_FROM_TIGHT));
            let is_careful = is_near || budget.spent() - between > GROWTH as u64 * explored;
            match (values, &space.fault) {
                (Some(values), fault) if is_tight || (space.is_complete() && fault.is_none()) => {
                    break values;
                }
                (_, Some(fault)) if space.is_complete() => return Err(fault.clone()),
                _ => {
                    count = count.saturating_mul(if is_careful { GROWTH } else { GROWTH * GROWTH })
                }
            }
        };
        let space = &explorer.space;
        let note = space.fault.as_ref().map(|fault| {
            format!(
                "an error can be reached, though too seldom to move the answer: {}",
                fault.headline(&network.sources)
            )
        });
        let solution =
            Solution { values, states: space.order.len(), transitions: space.transitions(), note };
        if let Some(memo) = self.memo.filter(|_| !is_recalled) {
            explorer.remember(memo);
        }
        Ok(solution)
    }

    fn evaluate(
        &self,
        space: &space::Space,
        question: &Question,
        times: &[f64],
        budget: &Budget,
    ) -> Solved<Option<Values>> {
        if space.starts.is_empty()
            || (space.starts.len() > 1 && matches!(question.aim, Aim::Quantile(_)))
        {
            let message =
                format!("this needs a state to start from, and there are {}", space.starts.len());
            return Err(Diagnostic::at(self.query.span, message));
        }
        let (tolerance, has_choices) = (self.tolerance() / 2.0, self.network.freedom.has_choices);
        let values =
            Evaluation { space, question, budget, tolerance, times, has_choices }.values()?;
        let range = question.limits();
        Ok(values.map(|values| values.finished(question.finish).map(|bounds| bounds.within(range))))
    }
}

fn conclude(report: &mut Report, question: &Question, solutions: &[Solution]) -> Finding {
    let (values, framing) = (&solutions[0].values, report.framing);
    match (solutions.get(1), framing.claim) {
        (Some(second), _) => {
            let other = second.values.summed_up(None).range();
            report.claim(values, None, crate::network::Relation::AtLeast, other)
        }
        (None, Some((relation, bound))) => {
            report.claim(values, framing.optimum, relation, exactly(bound))
        }
        (None, None) => report.number(question, values),
    }
}
