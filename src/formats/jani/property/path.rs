//! The path formula of a probability, with its bounds on time, steps and rewards.

use super::{Quantity, Reader, label, up_to};
use crate::formats::jani::reward::Reward;
use crate::formats::jani::{Checked, Json, ModelType};
use crate::network::{Expr, Label, Relation};
use crate::query::{Axis, Event, Formula, Path, QueryKind, Unbounded};

/// The ends of an interval, each with whether it is left out.
type Ends = [(f64, bool); 2];

impl<'d> Reader<'_, 'd> {
    fn ends(&self, json: &Json) -> Checked<Ends> {
        json.allow(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        let end = |key: &str, none| -> Checked<(f64, bool)> {
            let value = json.get(key).map_or(Ok(none), |end| self.bound(end))?;
            Ok((value, json.flag(&format!("{key}-exclusive"))? && json.get(key).is_some()))
        };
        Ok([end("lower", 0.0)?, end("upper", f64::INFINITY)?])
    }

    /// The conditions that a counter has reached the lower end, and has not passed the upper.
    fn window(
        &mut self,
        reward: Option<Reward<'d>>,
        [(low, is_above), (high, is_below)]: Ends,
    ) -> [Expr; 2] {
        let count = self.counter(reward, if high.is_finite() { high } else { low });
        let relations = [
            if is_above { Relation::Greater } else { Relation::AtLeast },
            if is_below { Relation::Less } else { Relation::AtMost },
        ];
        [count.clone().compare(relations[0], low.into()), count.compare(relations[1], high.into())]
    }

    /// The bounds that are counted in the state, and the limit on steps if it need not be.
    fn windows(
        &mut self,
        json: &'d Json,
        must_count: bool,
    ) -> Checked<(Vec<[Expr; 2]>, Option<f64>)> {
        let (mut windows, mut steps) = (Vec::new(), None);
        for bound in json.list("reward-bounds")? {
            let reward = self.reward(
                bound.allow(&["exp", "accumulate", "bounds"])?.require("exp")?,
                bound.some("accumulate")?,
            )?;
            if reward.for_time {
                return Err(bound.unsupported("a bound on a reward that grows with time"));
            }
            windows.push(self.window(Some(reward), self.ends(bound.require("bounds")?)?));
        }
        let is_alone = !must_count
            && json.get("time-bounds").is_none()
            && self.scopes.model_type != ModelType::Ma;
        match json.get("step-bounds").map(|bounds| self.ends(bounds)).transpose()? {
            Some([(0.0, false), (high @ 1.0..1e18, is_below)]) if is_alone => {
                steps = Some(if is_below { high.ceil() - 1.0 } else { high.floor() })
            }
            Some(ends) => windows.push(self.window(None, ends)),
            None => {}
        }
        Ok((windows, steps))
    }

    /// The times within which the goal counts, unless there are none.
    fn times(&self, json: &Json) -> Checked<Option<[f64; 2]>> {
        let Some(bounds) = json.get("time-bounds") else { return Ok(Some([0.0, f64::INFINITY])) };
        let [(low, is_above), (high, is_below)] =
            self.require_time(bounds).and(self.ends(bounds))?;
        // Nothing happens at a fixed time after 0, but much may happen at 0.
        let from = if is_above { low.max(f64::MIN_POSITIVE) } else { low };
        Ok((low < high || (low == high && !is_above && !is_below)).then_some([from, high]))
    }

    /// The two sides of an `U`, and whether the formula is its opposite.
    fn sides(&self, json: &Json) -> Checked<(Label, Label, bool)> {
        let op = json.require("op")?;
        let operand = |key: &str, operands: &[&str]| {
            let keys = [&["op", "step-bounds", "time-bounds", "reward-bounds"], operands].concat();
            self.condition(json.allow(&keys)?.require(key)?)
        };
        let side = |key| operand(key, &["left", "right"]);
        let unreleased = |it: Label| -> Checked<Label> {
            Ok(Label { expr: Expr::all([it.expr, side("right")?.expr.negated()]), ..it })
        };
        Ok(match op.text()? {
            "F" => (label(Expr::TRUE, json), operand("exp", &["exp"])?, false),
            "G" => (label(Expr::TRUE, json), operand("exp", &["exp"])?.negated(), true),
            "U" => (side("left")?, side("right")?, false),
            "R" => (side("left")?.negated(), side("right")?.negated(), true),
            "W" => (unreleased(side("left")?)?, unreleased(side("left")?.negated())?, true),
            other => {
                return Err(op.unsupported(&format!("the operator `{other}` in a probability")));
            }
        })
    }

    pub(super) fn probability(&mut self, json: &'d Json) -> Checked<Quantity<'d>> {
        let (mut safe, mut goal, is_avoided) = self.sides(json)?;
        // Only a formula of MITL can deny an `U`, and that has no limit on steps.
        let is_release = is_avoided && safe.expr != Expr::TRUE;
        let ((windows, steps), times) = (self.windows(json, is_release)?, self.times(json)?);
        let counts =
            Expr::all(windows.iter().flatten().cloned().chain([i64::from(times.is_some()).into()]));
        goal.expr = Expr::all([counts, goal.expr]);
        safe.expr = Expr::all(windows.into_iter().map(|[_, upper]| upper).chain([safe.expr]));
        let times = times.unwrap_or([0.0; 2]);
        Ok(Quantity::Plain(event(safe, goal, [is_avoided, is_release], times, steps)))
    }
}

/// `safe U goal`, or with `is_avoided` its opposite. Unless that `is_release`, it is that the goal is never reached.
fn event(
    safe: Label,
    goal: Label,
    [is_avoided, is_release]: [bool; 2],
    times: [f64; 2],
    steps: Option<f64>,
) -> QueryKind {
    let is_plain = safe.expr == Expr::TRUE;
    let path = match times {
        _ if is_release => formula(safe, goal, true, times),
        [0.0, f64::INFINITY] if steps.is_none() => {
            return QueryKind::Unbounded(match (is_avoided, is_plain) {
                (true, _) => Unbounded::Always(goal.negated()),
                (_, true) => Unbounded::Eventually(goal),
                _ => Unbounded::Until(safe, goal),
            });
        }
        [0.0, _] if is_avoided => Path::Always(goal.negated()),
        [0.0, _] if is_plain => Path::Eventually(goal),
        [0.0, _] => Path::Until(safe, goal),
        _ => formula(safe, goal, is_avoided, times),
    };
    let bounds = steps.map_or(up_to(Axis::Time, times[1]), |steps| up_to(Axis::Steps, steps));
    QueryKind::Probability(Event { bounds, path })
}

fn formula(safe: Label, goal: Label, is_avoided: bool, times: [f64; 2]) -> Path {
    let until = Formula::Until(Some(Box::new(Formula::Atom(0))), times, Box::new(Formula::Atom(1)));
    Path::Mitl(if is_avoided { until.not() } else { until }, vec![safe, goal])
}
