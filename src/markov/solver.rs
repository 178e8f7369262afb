//! From a query and the settings to an answer.

use std::time::Instant;

use super::budget::Budget;
use super::finding::Report;
use super::question::{Aim, Question};
use super::rounding::exactly;
use super::rounds::{Rounds, Solution};
use super::{Memo, Solved};
use crate::base::Watchdog;
use crate::network::{Network, Relation};
use crate::query::{Answer, Finding, Framing, MethodChoice, Optimum, Query, QueryKind, Settings};

/// The relative error of an answer for which none is asked.
const DEFAULT_TOLERANCE: f64 = 1e-6;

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
            let settings = &Settings { relative_error, ..self.settings.clone() };
            answer = Solver { settings, ..*self }.attempt(budget)?;
        }
        Ok(Answer { seconds: started.elapsed().as_secs_f64(), ..answer })
    }

    fn attempt(&self, budget: &Budget) -> Solved<Answer> {
        let (questions, framing) = questions_of(self.query)?;
        let times = self.times(&questions[0]);
        let solve = |question| Rounds { solver: self, question, times: &times, budget }.solve();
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
            uniform_choice: solutions.iter().find_map(|it| it.uniform_choice),
            ..Answer::new(&self.query.text, finding)
        })
    }

    /// A precision that was chosen with simulation in mind does not make an exact answer rougher.
    /// That includes the ones with which sweeps and sensitivities start, which keep the values of runs.
    pub(super) fn tolerance(&self) -> f64 {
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
            (QueryKind::Probability(_), Aim::Reach([0.0, end]) | Aim::Avoid([0.0, end])) => end,
            _ => f64::INFINITY,
        };
        let steps = self.settings.cdf_points;
        let time = |step: usize| if step == steps { end } else { end * step as f64 / steps as f64 };
        (0..=steps)
            .filter(|_| end.is_finite() && self.query.framing.claim.is_none())
            .map(time)
            .collect()
    }
}

fn questions_of(query: &Query) -> Solved<(Vec<Question>, Framing)> {
    let (mut questions, mut framing) = (Question::all_of(query)?, query.framing.clone());
    if let QueryKind::Test(_, relation, threshold) = query.kind {
        framing.claim = Some((relation, threshold));
    }
    // A probability next to 1 is told from 1 by its opposite, which is known relative to its size.
    if let Some((relation, bound @ 0.5..)) = framing.claim.filter(|_| query.kind.is_of_event()) {
        questions = questions.into_iter().map(Question::negated).collect();
        framing.claim = Some((relation.mirrored(), 1.0 - bound));
        framing.optimum = framing.optimum.map(Optimum::opposite);
    }
    Ok((questions, framing))
}

fn conclude(report: &mut Report, question: &Question, solutions: &[Solution]) -> Finding {
    let (values, framing) = (&solutions[0].values, report.framing);
    match (solutions.get(1), framing.claim) {
        (Some(second), _) => {
            let other = second.values.summed_up(None).range();
            report.claim(values, None, Relation::AtLeast, other)
        }
        (None, Some((relation, bound))) => {
            report.claim(values, framing.optimum, relation, exactly(bound))
        }
        (None, None) => report.number(question, values),
    }
}
