//! Answers a question on the part of a space that has been explored, with the solver that suits its aim.

mod window;

use super::Solved;
use super::absorption::{Closed, System};
use super::budget::Budget;
use super::chain::{Chain, Ends, Reading};
use super::choices::{self, Stage};
use super::question::{Aim, Question};
use super::rounding::{ALLOWANCE, LOST, exactly, widened};
use super::space::{Flags, Kind, Space};
use super::steps::within_steps;
use super::transient::{self, Course, Problem};
use super::values::Values;
use crate::base::Diagnostic;
use crate::query::Optimum;
use crate::stats::Interval;

/// How well the probability of leaving the explored states has to be known.
const ROUGHLY: f64 = 0.2;
const EVER: [f64; 2] = [0.0, f64::INFINITY];

type Amount = fn(&Ends) -> f64;

pub struct Evaluation<'a> {
    pub space: &'a Space,
    pub question: &'a Question,
    pub budget: &'a Budget<'a>,
    pub tolerance: f64,
    /// The times of the curve, if the answer has one.
    pub times: &'a [f64],
    pub has_choices: bool,
}

impl Evaluation<'_> {
    /// Gives `None` if nothing can be said before more has been explored.
    pub fn values(&self) -> Solved<Option<Values>> {
        let [least, greatest] = self.question.range.unwrap_or([0.0, 1.0]);
        let is_signed =
            self.space.nodes.iter().any(|node| node.kind != Kind::Unknown && node.value < 0.0)
                || (least < 0.0 && self.space.nodes.iter().any(|node| node.kind == Kind::Unknown));
        if !is_signed {
            return self.of_sign(1.0, greatest);
        }
        // The two parts may nearly cancel.
        let finer = Self { tolerance: self.tolerance * 1e-3, ..*self };
        let (gains, losses) =
            (finer.of_sign(1.0, greatest.max(0.0))?, finer.of_sign(-1.0, (-least).max(0.0))?);
        Ok(gains.zip(losses).map(|(gains, losses)| gains.minus(&losses)))
    }

    /// `most` bounds the value of an unexplored state.
    fn of_sign(&self, sign: f64, most: f64) -> Solved<Option<Values>> {
        if let Aim::Steps { count, is_avoided } = self.question.aim
            && !self.has_choices
        {
            return Ok(Some(Values::of(within_steps(self.space, count, is_avoided, self.budget)?)));
        }
        let chain = &self.chain(Flags::GOAL, sign)?;
        let values = match self.question.aim {
            _ if self.is_sure(chain) => {
                return Ok(Some(Values::of(vec![exactly(1.0); chain.starts.len()])));
            }
            _ if chain.has_choices() && chain.has(|ends| ends.unknown) => None,
            Aim::Reach([from, to]) | Aim::Avoid([from, to]) if from > 0.0 => {
                self.between(chain, from, to)?
            }
            _ if chain.has_choices() => Some(self.with_choices(chain)?),
            _ => self.without_choices(chain, most)?,
        };
        values.map(|values| self.rounded(chain, values)).transpose()
    }

    /// Allows for the last roundings, and for underflow unless the graph shows that a value of 0 is exact.
    fn rounded(&self, chain: &Chain, values: Values) -> Solved<Values> {
        let lost = if self.may_underflow(chain) { LOST } else { 0.0 };
        let has_zero = lost > 0.0 && values.starts.iter().any(|start| start.least.high == 0.0);
        let mut values =
            values.map(|it| widened(Interval { high: it.high + lost, ..it }, ALLOWANCE));
        if let Some((amount, Closed::Worth(worth @ ..=1.0))) = self.unbounded().filter(|_| has_zero)
        {
            let is_nil = |optimum| choices::is_nil(chain, amount, worth, optimum, self.budget);
            let are_nil = is_nil(Optimum::Least)?.into_iter().zip(is_nil(Optimum::Greatest)?);
            for (start, (is_least_nil, is_greatest_nil)) in values.starts.iter_mut().zip(are_nil) {
                start.least = if is_least_nil { exactly(0.0) } else { start.least };
                start.greatest = if is_greatest_nil { exactly(0.0) } else { start.greatest };
            }
        }
        Ok(values)
    }

    fn may_underflow(&self, chain: &Chain) -> bool {
        match self.question.aim {
            Aim::Reach([_, 0.0]) | Aim::Avoid([_, 0.0]) | Aim::At(0.0) | Aim::Total(0.0) => false,
            Aim::Reach([0.0, _]) => chain.has(|ends| ends.won + ends.unknown),
            Aim::Avoid(EVER) => chain.has(|ends| ends.lost + ends.unknown) || chain.has_trap(),
            Aim::Reach(_) | Aim::Avoid(_) => true,
            Aim::Quantile(_) => false,
            _ => chain.has(|ends| ends.earned + ends.unknown),
        }
    }

    /// Whether the graph alone shows a probability with no bound to be 1, however long that takes.
    fn is_sure(&self, chain: &Chain) -> bool {
        match self.question.aim {
            Aim::Reach(EVER) => {
                !chain.has_choices()
                    && !chain.has(|ends| ends.lost + ends.unknown)
                    && !chain.has_trap()
            }
            Aim::Avoid(EVER) => !chain.has(|ends| ends.won + ends.unknown),
            _ => false,
        }
    }

    fn chain(&self, won: Flags, sign: f64) -> Solved<Chain> {
        let aim = self.question.aim;
        let has_goal = matches!(aim, Aim::Reach(_) | Aim::Avoid(_) | Aim::TotalUntilGoal);
        let reading = Reading {
            won,
            lost: Flags::UNSAFE,
            sign,
            counts: self.question.counted.is_some(),
            allows_zeno: self.has_choices && has_goal,
            allows_cycles: has_goal && self.unbounded().is_some(),
        };
        Chain::new(self.space, reading, self.budget)
    }

    /// What is earned and what a closed class is worth, for an aim that has no bound on time.
    fn unbounded(&self) -> Option<(Amount, Closed)> {
        Some(match self.question.aim {
            Aim::Reach(EVER) => (|ends| ends.won, Closed::Worth(0.0)),
            Aim::Avoid(EVER) => (|ends| ends.lost, Closed::Worth(1.0)),
            Aim::TotalUntilGoal => (
                |ends| if ends.lost > 0.0 { f64::INFINITY } else { ends.earned },
                Closed::Worth(f64::INFINITY),
            ),
            Aim::Average => (|ends| ends.earned, Closed::Gain),
            _ => return None,
        })
    }

    fn without_choices(&self, chain: &Chain, most: f64) -> Solved<Option<Values>> {
        if let Some(terms) = self.unbounded() {
            return Ok(self.absorbed(chain, terms)?.map(Values::of));
        }
        let (problem, time, most) = match self.question.aim {
            Aim::Reach([0.0, time]) => (Problem::accrued(chain, |ends| ends.won), time, 1.0),
            Aim::At(time) => {
                let values = chain.ends.iter().map(|ends| ends.earned).collect();
                (Problem::instantaneous(chain, values), time, most)
            }
            Aim::Total(time) => (Problem::accrued(chain, |ends| ends.earned), time, most * time),
            Aim::Quantile(level) => return self.quantile(chain, level),
            _ => return self.chance_of(&self.stage(chain)?).map(Some),
        };
        self.over_time(&problem, time, most).map(Some)
    }

    /// The value of a stage that has no choices, and in which a run gets at most 1.
    fn chance_of(&self, &Stage { chain, amount, ref last_values, time }: &Stage) -> Solved<Values> {
        let at_last =
            self.over_time(&Problem::instantaneous(chain, last_values.clone()), time, 1.0)?;
        if !chain.has(amount) {
            return Ok(at_last);
        }
        // The first part has allowed for the runs that leave the explored states.
        Ok(at_last.plus(&self.over_time(&Problem::accrued(chain, amount), time, 0.0)?))
    }

    fn over_time(&self, problem: &Problem, time: f64, most: f64) -> Solved<Values> {
        let mut course = Course::new(problem, time, self.budget)?;
        course.advance(time, most, self.tolerance)?;
        let mut values =
            Values::of(course.at(time).into_iter().map(|it| it.at_most(most)).collect());
        for &time in self.times.iter().take_while(|_| problem.chain.starts.len() == 1) {
            self.budget.spend(1 << 10)?;
            course.advance(time, most, self.tolerance)?;
            values.curve.push(course.at(time)[0].at_most(most));
        }
        Ok(values)
    }

    /// The value and the unknown probability of every state, with no bound on time, and the error of both.
    fn absorb(
        &self,
        chain: &Chain,
        (amount, closed): (Amount, Closed),
        tolerance: f64,
    ) -> Solved<(Vec<f64>, f64)> {
        let [leaks, rewards] =
            [Ends::leak, amount].map(|it| Vec::from_iter(chain.ends.iter().map(it)));
        let system = System { matrix: &chain.matrix, leaks: &leaks, rewards: &rewards, closed };
        let solution = system.solve(tolerance, self.budget)?;
        Ok((solution.values, solution.error))
    }

    fn absorbed(&self, chain: &Chain, terms: (Amount, Closed)) -> Solved<Option<Vec<Interval>>> {
        let at_starts = |terms: (Amount, Closed), tolerance| -> Solved<Vec<Interval>> {
            let (values, error) = self.absorb(chain, terms, tolerance)?;
            let offset = |ends| if terms.1 == Closed::Gain { 0.0 } else { terms.0(ends) };
            let starts =
                chain.starts.iter().map(|it| offset(&it.ends) + it.mean(|state| values[state]));
            Ok(starts.map(|value| widened(exactly(value), error)).collect())
        };
        if !chain.has(|ends| ends.unknown) {
            return at_starts(terms, self.tolerance).map(Some);
        }
        let unknown = at_starts((|ends| ends.unknown, Closed::Worth(0.0)), ROUGHLY)?;
        if unknown.iter().any(|unknown| unknown.low > self.tolerance) {
            return Ok(None);
        }
        let widen = |(value, unknown): (Interval, Interval)| Interval {
            high: value.high + unknown.high,
            ..value
        };
        Ok(Some(
            at_starts(terms, self.tolerance / 2.0)?.into_iter().zip(unknown).map(widen).collect(),
        ))
    }

    fn quantile(&self, chain: &Chain, level: f64) -> Solved<Option<Values>> {
        let won: (Amount, _) = (|ends| ends.won, Closed::Worth(0.0));
        let ever = match chain.has(|ends| ends.unknown) {
            // The search ends where the level has been passed, or else where the unknown states may have passed it.
            true => Interval { low: 0.0, high: 1.0 },
            false => self.absorbed(chain, won)?.map_or(exactly(0.0), |all| all[0]),
        };
        let found = transient::quantile(chain, level, ever, self.tolerance, self.budget)?;
        Ok(Some(Values::of(vec![found])))
    }

    fn with_choices(&self, chain: &Chain) -> Solved<Values> {
        let best = |optimum| match self.unbounded() {
            Some(terms) => {
                choices::without_bound(chain, terms, optimum, self.tolerance, self.budget)
            }
            None => choices::within_time(&self.stage(chain)?, optimum, self.tolerance, self.budget),
        };
        Values::of_each(best)
    }

    fn stage<'c>(&self, chain: &'c Chain) -> Solved<Stage<'c>> {
        let (amount, last, time): (Amount, Amount, _) = match self.question.aim {
            Aim::Reach([0.0, time]) => (|ends| ends.won, |_| 0.0, time),
            Aim::Avoid([0.0, time]) => (|ends| ends.lost, |_| 1.0, time),
            Aim::At(time) => (|_| 0.0, |ends| ends.earned, time),
            Aim::Total(time) => (|ends| ends.earned, |_| 0.0, time),
            _ => return Err(self.beyond_choices()),
        };
        Ok(Stage { chain, amount, last_values: chain.ends.iter().map(last).collect(), time })
    }

    fn beyond_choices(&self) -> Diagnostic {
        let what = "a quantile or a bound on transitions, in a model that leaves choices open";
        Diagnostic::unsupported(None, what)
    }
}
