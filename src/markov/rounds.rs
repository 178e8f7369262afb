//! Explores and solves in turn, until the states that are left cannot move the answer.

use std::sync::atomic::Ordering;

use super::budget::Budget;
use super::evaluate::Evaluation;
use super::question::{Aim, Question};
use super::space::{Explorer, Plan, Space};
use super::values::Values;
use super::{Solved, Solver, qualify};
use crate::base::Diagnostic;
use crate::network::LocationId;

/// Each round explores this many times more states than the last. If solving took less than this many times
/// the work of exploring, and was far from enough, it is the square of that.
const GROWTH: usize = 4;
const FAR_FROM_TIGHT: f64 = 0.1;
/// A chain that was quickly built gets this many times the work. If it is slow to solve, it is stiff, and then
/// it is slow to simulate too.
const PATIENCE: u64 = 100;

/// The values of a question, and what it took to get them.
pub struct Solution {
    pub values: Values,
    pub states: usize,
    pub transitions: usize,
    pub note: Option<String>,
    pub uniform_choice: Option<LocationId>,
}

#[derive(Clone, Copy)]
pub struct Rounds<'a> {
    pub solver: &'a Solver<'a>,
    pub question: &'a Question,
    /// The times of the curve, if the answer has one.
    pub times: &'a [f64],
    pub budget: &'a Budget<'a>,
}

impl Rounds<'_> {
    pub fn solve(&self) -> Solved<Solution> {
        let Solver { network, query, settings, watchdog, memo, .. } = *self.solver;
        let network = qualify::markov_part(network, query, self.question)?;
        let plan = Plan::new(&network, self.question, settings, watchdog.fallback());
        let mut explorer = Explorer::new(&plan, self.budget)?;
        let is_recalled = memo.map_or(Ok(false), |memo| explorer.recall(memo))?;
        let (values, space) = (self.take_turns(&mut explorer)?, &explorer.space);
        let fault = space.fault.as_ref().map(|fault| fault.headline(&query.sources));
        let note = fault.map(|it| {
            format!("an error can be reached, though too seldom to move the answer: {it}")
        });
        let uniform_choice =
            plan.uniform_choice.load(Ordering::Relaxed).checked_sub(1).map(LocationId);
        let solution = Solution {
            values,
            states: space.order.len(),
            transitions: space.transitions(),
            note,
            uniform_choice,
        };
        if let Some(memo) = memo.filter(|_| !is_recalled) {
            explorer.remember(memo);
        }
        Ok(solution)
    }

    fn take_turns(&self, explorer: &mut Explorer) -> Solved<Values> {
        let mut count =
            if self.question.allows_truncation() { Explorer::FIRST_ROUND } else { usize::MAX };
        loop {
            let before = self.budget.spent();
            explorer.explore(count)?;
            let (between, space) = (self.budget.spent(), &explorer.space);
            if space.is_complete() {
                self.budget.raise_limit_to(self.solver.max_work.saturating_mul(PATIENCE));
            }
            let values = self.evaluate(space)?;
            let is_within = |tolerance| values.as_ref().is_some_and(|it| it.are_tight(tolerance));
            let is_done = is_within(self.solver.tolerance())
                || (space.is_complete() && space.fault.is_none());
            let is_costly = self.budget.spent() - between > GROWTH as u64 * (between - before);
            let growth =
                if is_costly || is_within(FAR_FROM_TIGHT) { GROWTH } else { GROWTH * GROWTH };
            match (values, &space.fault) {
                (Some(values), _) if is_done => return Ok(values),
                (_, Some(fault)) if space.is_complete() => return Err(fault.clone()),
                _ => count = count.saturating_mul(growth),
            }
        }
    }

    fn evaluate(&self, space: &Space) -> Solved<Option<Values>> {
        let (Self { solver, question, times, budget }, starts) = (*self, space.starts.len());
        if starts == 0 || (starts > 1 && matches!(question.aim, Aim::Quantile(_))) {
            let message = format!("this needs a state to start from, and there are {starts}");
            return Err(Diagnostic::at(solver.query.span, message));
        }
        let (tolerance, has_choices) =
            (solver.tolerance() / 2.0, solver.network.freedom.has_choices);
        let values =
            Evaluation { space, question, budget, tolerance, times, has_choices }.values()?;
        Ok(values
            .map(|it| it.finished(question.finish).map(|bounds| bounds.within(question.limits()))))
    }
}
