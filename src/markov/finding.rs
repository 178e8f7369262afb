//! Turns bounds into the finding of a query, with what a reader should know about it.

use super::question::{Aim, Question};
use super::rounding::{LEAST_ANSWER, exactly, is_tight};
use super::values::{Optima, Values};
use crate::network::Relation;
use crate::query::{
    CurvePoint, Decision, DensityBin, Finding, Framing, Mean, MeanPoint, Method, Optimum,
    Probability, Quantile, QueryKind, Summary, Unbounded,
};
use crate::stats::Interval;

pub struct Report<'a> {
    pub kind: &'a QueryKind,
    pub framing: &'a Framing,
    pub times: &'a [f64],
    pub tolerance: f64,
    pub states: u64,
    pub notes: Vec<String>,
    pub is_partial: bool,
}

/// The number to show for some bounds. Beyond the range of precise answers, one end is what was computed and
/// the other only allows for underflow.
fn estimate(Interval { low, high }: Interval) -> f64 {
    match low.midpoint(high) {
        _ if low > 1.0 / LEAST_ANSWER => high,
        _ if high == f64::INFINITY => low,
        _ if high.max(-low) <= LEAST_ANSWER => 0f64.clamp(low, high),
        middle => {
            format!("{middle:.11e}").parse().map_or(middle, |short: f64| short.clamp(low, high))
        }
    }
}

impl Report<'_> {
    pub fn number(&mut self, question: &Question, values: &Values) -> Finding {
        let optima = values.summed_up(self.framing.summary);
        let (asked, Interval { low, high }) = (optima.asked(self.framing.optimum), optima.range());
        self.qualify(values, optima);
        let (estimate, states) = (estimate(asked), Some(self.states));
        let (confidence, method) = (1.0, Method::Exact);
        let probability =
            Probability { states, ..Probability::bare([estimate, low, high], confidence, method) };
        match (self.kind, question.aim) {
            _ if self.framing.summary == Some(Summary::Sum) => {
                self.mean(estimate, optima.range(), &[])
            }
            (_, Aim::Quantile(level)) => Finding::Quantile(Quantile {
                level,
                estimate,
                low,
                high,
                confidence,
                method,
                states,
            }),
            (QueryKind::Curve(..), _) => {
                Finding::Probability(Probability { curve: self.points(values), ..probability })
            }
            (QueryKind::Mean(..), Aim::At(_)) => self.mean(estimate, optima.range(), &values.curve),
            (
                QueryKind::Mean(..)
                | QueryKind::Unbounded(
                    Unbounded::Time(_) | Unbounded::Total(..) | Unbounded::Average(..),
                ),
                _,
            ) => self.mean(estimate, optima.range(), &[]),
            (_, aim) => {
                let (cdf, density) =
                    (self.points(values), self.density(values, matches!(aim, Aim::Avoid(_))));
                Finding::Probability(Probability { cdf, density, ..probability })
            }
        }
    }

    fn qualify(&mut self, values: &Values, optima: Optima) {
        let (asked, is_tight) =
            (optima.asked(self.framing.optimum), |it| is_tight(it, self.tolerance));
        let (is_known, range) = (is_tight(asked), optima.range());
        self.is_partial = !is_known;
        let note = match self.framing.optimum {
            _ if range.low < range.high && range.high.max(-range.low) <= LEAST_ANSWER => {
                format!("the value is below {LEAST_ANSWER:e}, so only the upper end says anything")
            }
            _ if is_tight(range) => return,
            _ if range.low > 1.0 / LEAST_ANSWER => {
                format!(
                    "the value is above {:e}, so only the lower end says anything",
                    1.0 / LEAST_ANSWER
                )
            }
            _ if !is_known && values.starts.len() > 1 && values.are_tight(self.tolerance) => {
                format!(
                    "the value differs among the {} states to start from, and the ends span them all",
                    values.starts.len()
                )
            }
            optimum if optima.least != optima.greatest => note_on_choices(optimum, is_known),
            _ if is_known => return,
            _ if asked.low < 0.0 && 0.0 < asked.high => {
                "gains and losses cancel, so the value cannot be told from 0".to_owned()
            }
            _ => {
                format!("the bounds could not be brought within {:e} of the value", self.tolerance)
            }
        };
        self.notes.push(note);
    }

    fn mean(&self, estimate: f64, Interval { low, high }: Interval, curve: &[Interval]) -> Finding {
        let point = |(&at, &bounds): (&f64, &Interval)| MeanPoint {
            at,
            mean: self::estimate(bounds),
            low: bounds.low,
            high: bounds.high,
        };
        let (curve, states) =
            (self.times.iter().zip(curve).map(point).collect(), Some(self.states));
        Finding::Mean(Mean {
            curve,
            states,
            ..Mean::bare([estimate, low, high], 1.0, Method::Exact)
        })
    }

    fn points(&self, values: &Values) -> Vec<CurvePoint> {
        let point = |(&at, &bounds): (&f64, &Interval)| CurvePoint {
            at,
            p: estimate(bounds),
            low: bounds.low,
            high: bounds.high,
        };
        self.times.iter().zip(&values.curve).map(point).collect()
    }

    fn density(&self, values: &Values, is_falling: bool) -> Vec<DensityBin> {
        let bin = |(times, ends): (&[f64], &[Interval])| {
            let ([from, to], [less, more]) =
                ([times[0], times[1]], [is_falling, !is_falling].map(|it| ends[usize::from(it)]));
            let masses =
                [estimate(more) - estimate(less), more.low - less.high, more.high - less.low];
            let [density, low, high] = masses.map(|mass| mass.max(0.0) / (to - from));
            (from < to).then_some(DensityBin { from, to, density, low, high })
        };
        self.times.windows(2).zip(values.curve.windows(2)).filter_map(bin).collect()
    }

    /// Whether each start's value is in a relation to some bound, summed up as the filter says.
    pub fn claim(
        &mut self,
        values: &Values,
        optimum: Option<Optimum>,
        relation: Relation,
        bound: Interval,
    ) -> Finding {
        let verdict =
            |Interval { low, high }| relation.holds_within([low, high], [bound.low, bound.high]);
        let verdicts = Vec::from_iter(values.starts.iter().map(|it| verdict(it.asked(optimum))));
        let count = |wanted: Option<bool>| verdicts.iter().filter(|it| **it == wanted).count();
        let [holds, fails, open] = [Some(true), Some(false), None].map(count);
        let satisfied = match self.framing.summary {
            Some(Summary::Count) => {
                self.is_partial = open > 0;
                return self.mean(
                    holds as f64,
                    Interval { high: (holds + open) as f64, ..exactly(holds as f64) },
                    &[],
                );
            }
            Some(Summary::Any) if holds > 0 => Some(true),
            Some(Summary::All) if fails > 0 => Some(false),
            _ => (open == 0 && holds.min(fails) == 0)
                .then_some(fails == 0 && self.framing.summary != Some(Summary::Any)),
        };
        if satisfied.is_none() {
            let why = if open > 0 {
                "the bounds of the two sides overlap"
            } else {
                "it holds in some states to start from, and not in others"
            };
            self.notes.push(why.to_owned());
        }
        let (successes, states) = (Vec::new(), Some(self.states));
        let decision =
            Decision { satisfied, confidence: 1.0, successes, method: Method::Exact, states };
        if let QueryKind::Comparison(_) = self.kind {
            Finding::Comparison(decision)
        } else {
            Finding::Hypothesis(decision)
        }
    }
}

fn note_on_choices(optimum: Option<Optimum>, is_known: bool) -> String {
    let estimate = match (optimum, is_known) {
        (Some(Optimum::Least), true) => "the estimate is the least",
        (Some(Optimum::Greatest), true) => "the estimate is the greatest",
        (Some(_), false) => {
            "the one that was asked for could not be narrowed down to the precision"
        }
        (None, _) => "the query does not say which is meant",
    };
    format!(
        "the model leaves choices open that change the value: the ends bound it over all ways of choosing, and {estimate}"
    )
}
