//! A probability with a lower bound on time, in two stages.
//!
//! Before that time a run must be safe, whatever goal it meets. It is then in a timed state, whose own chance
//! in the time that is left is the last value of the first stage.

use super::{Amount, Evaluation};
use crate::markov::Solved;
use crate::markov::absorption::Closed;
use crate::markov::chain::Chain;
use crate::markov::choices::{self, Stage};
use crate::markov::question::{Aim, Question};
use crate::markov::rounding::{exactly, widened};
use crate::markov::space::Flags;
use crate::markov::transient::{self, Problem};
use crate::markov::values::{Optima, Values};
use crate::query::Optimum;
use crate::stats::Interval;

impl Evaluation<'_> {
    /// `later` is the chain for the time after `from`.
    pub(super) fn between(&self, later: &Chain, from: f64, to: f64) -> Solved<Option<Values>> {
        let earlier = &self.chain(Flags::NONE, 1.0)?;
        if earlier.has_choices() && earlier.has(|ends| ends.unknown) {
            return Ok(None);
        }
        let finer = Self { tolerance: self.tolerance / 4.0, times: &[], ..*self };
        let chances = finer.chances_in(earlier, later, to - from)?;
        let best = |optimum| finer.first_stage(earlier, &chances, from, optimum);
        match earlier.has_choices() || later.has_choices() {
            true => Values::of_each(best).map(Some),
            false => best(Optimum::Least).map(Values::of).map(Some),
        }
    }

    /// What counts of the ends of a chain, and what a run gets that comes to none of them.
    fn chance_terms(&self) -> (Amount, f64) {
        match self.question.aim {
            Aim::Avoid(_) => (|ends| ends.lost, 1.0),
            _ => (|ends| ends.won, 0.0),
        }
    }

    fn first_stage(
        &self,
        chain: &Chain,
        chances: &[Optima],
        time: f64,
        optimum: Optimum,
    ) -> Solved<Vec<Interval>> {
        let with = |end: fn(Interval) -> f64| {
            let last_values = chances.iter().map(|it| end(it.asked(Some(optimum)))).collect();
            let stage = &Stage { chain, amount: self.chance_terms().0, last_values, time };
            match chain.has_choices() {
                true => choices::within_time(stage, optimum, self.tolerance, self.budget),
                false => Ok(self.chance_of(stage)?.starts.iter().map(|it| it.range()).collect()),
            }
        };
        let both = with(|it| it.low)?.into_iter().zip(with(|it| it.high)?);
        Ok(both.map(|(lower, upper)| Interval { low: lower.low, ..upper }).collect())
    }

    /// The chance of each timed state of `earlier`, where one that `later` lacks is a goal.
    fn chances_in(&self, earlier: &Chain, later: &Chain, time: f64) -> Solved<Vec<Optima>> {
        let at_goal = Optima::only(exactly(1.0 - self.chance_terms().1));
        let mut chances = vec![at_goal; self.space.nodes.len()];
        for (state, chance) in later.timed.iter().zip(self.of_timed_states(later, time)?.starts) {
            chances[*state as usize] = chance;
        }
        Ok(earlier.timed.iter().map(|state| chances[*state as usize]).collect())
    }

    fn of_timed_states(&self, chain: &Chain, time: f64) -> Solved<Values> {
        if !chain.has_choices() {
            let chances =
                if time.is_finite() { self.within(chain, time) } else { self.ever(chain) };
            return chances.map(Values::of);
        }
        let aim = if let Aim::Avoid(_) = self.question.aim { Aim::Avoid } else { Aim::Reach };
        let question = &Question::new(aim([0.0, time]));
        Evaluation { question, ..*self }.with_choices(&chain.starting_anywhere())
    }

    fn within(&self, chain: &Chain, time: f64) -> Solved<Vec<Interval>> {
        let (amount, rest) = self.chance_terms();
        let solve = |problem| transient::of_all_states(&problem, time, self.tolerance, self.budget);
        let (mut values, mut error) = solve(Problem::accrued(chain, amount))?;
        if rest > 0.0 {
            let (stays, own) = solve(Problem::instantaneous(chain, vec![rest; chain.len()]))?;
            values.iter_mut().zip(stays).for_each(|([value, _], [stay, _])| *value += stay);
            error = error.max(own);
        }
        Ok(values.into_iter().map(|[value, unknown]| bounds(value, unknown, error)).collect())
    }

    fn ever(&self, chain: &Chain) -> Solved<Vec<Interval>> {
        let solve =
            |(amount, rest)| self.absorb(chain, (amount, Closed::Worth(rest)), self.tolerance);
        let (values, one) = solve(self.chance_terms())?;
        let (unknown, other) = solve((|ends| ends.unknown, 0.0))?;
        let both = values.into_iter().zip(unknown);
        Ok(both.map(|(value, unknown)| bounds(value, unknown, one.max(other))).collect())
    }
}

fn bounds(value: f64, unknown: f64, error: f64) -> Interval {
    widened(Interval { low: value, high: value + unknown }, error)
}
