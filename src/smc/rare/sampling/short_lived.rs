//! Pilots for a value that is read at the points of a curve, and may last a very short time.
//!
//! Each point then takes runs of its own, so there are few. If even those are too dear, only the bound
//! is read, since the precision rests on that.

use super::{Piloted, Pilots, layout};
use crate::base::Diagnostic;
use crate::simulate::branching::{Abstraction, Problem, TimeBins};
use crate::simulate::{Reward, TimeGrid};
use crate::smc::Sampler;
use crate::smc::workers::Effort;

const MAX_STEPS: usize = 20;
/// A curve is given up if it promises more work than this, and this many times more than the bound alone.
const DEAR: f64 = 5e8;
const CLEAR_LEAD: f64 = 2.0;

const NO_CURVE: &str = "the curve has only its ends, since each point between would take as long";

/// One question, on the grids that suit such a value.
pub struct ShortLived<'a, R> {
    curve: Reading<'a, R>,
    ends: Reading<'a, R>,
}

struct Reading<'a, R> {
    problem: Problem<'a, R>,
    grid: TimeGrid,
}

impl<'a, R: Reward> ShortLived<'a, R> {
    pub fn new(grid: TimeGrid, problem: impl Fn(TimeGrid) -> Problem<'a, R>) -> Self {
        let [curve, ends] = [grid.steps.min(MAX_STEPS), 1].map(|steps| {
            let grid = TimeGrid { steps, ..grid };
            Reading { problem: problem(grid), grid }
        });
        Self { curve, ends }
    }

    /// Goes on from the first of the `pilots` for the `whole` curve.
    pub(super) fn explore(
        self,
        sampler: &Sampler,
        whole: &Problem<'a, R>,
        mut pilots: Pilots<'a, R>,
        effort: &mut Effort,
    ) -> Result<Pilots<'a, R>, Diagnostic> {
        self.curve.add_to(&mut pilots, sampler, effort)?;
        pilots.vary(sampler, whole, effort)?;
        if pilots.work() <= DEAR || self.curve.grid.steps == 1 {
            return Ok(pilots);
        }
        let mut of_ends = Pilots::new(pilots.mission.refined(), pilots.target);
        self.ends.add_to(&mut of_ends, sampler, effort)?;
        if of_ends.best().is_none() {
            return Ok(pilots);
        }
        of_ends.vary(sampler, &self.ends.problem, effort)?;
        let is_complete = |best: &Piloted<R>| best.report.greatest_turnover() >= pilots.floor();
        let is_better =
            CLEAR_LEAD * of_ends.work() < pilots.work() && of_ends.best().is_some_and(is_complete);
        Ok(if is_better { Pilots { note: Some(NO_CURVE), ..of_ends } } else { pilots })
    }
}

impl<'a, R: Reward> Reading<'a, R> {
    fn add_to(
        &self,
        pilots: &mut Pilots<'a, R>,
        sampler: &Sampler,
        effort: &mut Effort,
    ) -> Result<(), Diagnostic> {
        let layout = layout(Abstraction::Symmetric, TimeBins::BeforePoints(self.grid));
        pilots.add(sampler, &self.problem, layout, effort)
    }
}
