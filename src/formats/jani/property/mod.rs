//! A property as a query: its filter, its comparison, and the probability or the mean within those.

mod path;

use super::edge::{Edges, idle_reward};
use super::expression::{Context, operands, relation};
use super::reward::{Counter, Earnings, Reward};
use super::scope::{Scopes, known};
use super::structure::Structure;
use super::term::{Sort, Term};
use super::{Checked, Json, ModelType};
use crate::network::{Expr, FaultKind, Label, Limits, Relation, Type};
use crate::query::{
    Axis, Bounds, Framing, Measure, Optimum, QueryKind, Subject, Summary, Unbounded,
};

pub struct Property<'d> {
    framing: Framing,
    quantity: Quantity<'d>,
    /// The expressions that are read after each transition.
    pub rewards: Vec<&'d Json>,
    counters: Vec<Counter<'d>>,
}

/// What is asked for. One that rests on a reward is finished once the edges are known.
enum Quantity<'d> {
    Plain(QueryKind),
    Earned(Reward<'d>, Period),
}

enum Period {
    UpTo(f64),
    Until(Label),
    /// The one step in which the first holds, before the second does.
    Step(Expr, Label),
    LongRun,
}

fn label(expr: Expr, at: &Json) -> Label {
    Label { expr, span: at.get("op").unwrap_or(at).place() }
}

fn up_to(axis: Axis, limit: f64) -> Bounds {
    Bounds { axis, limit, runs: None }
}

fn optimum_of(json: &Json) -> Option<Optimum> {
    match json.text_of("op").ok()? {
        "Pmin" | "Emin" | "Smin" => Some(Optimum::Least),
        "Pmax" | "Emax" | "Smax" => Some(Optimum::Greatest),
        _ => None,
    }
}

struct Reader<'s, 'd> {
    scopes: &'s mut Scopes<'d>,
    framing: Framing,
    rewards: Vec<&'d Json>,
    counters: Vec<Counter<'d>>,
}

impl<'d> Property<'d> {
    pub fn read(json: &'d Json, scopes: &mut Scopes<'d>) -> Checked<Self> {
        let mut reader = Reader {
            scopes,
            framing: Framing::default(),
            rewards: Vec::new(),
            counters: Vec::new(),
        };
        let values = reader.filter(json)?;
        let quantity = reader.claim(values).and_then(|json| reader.quantity(json))?;
        let is_of_claims =
            matches!(reader.framing.summary, Some(Summary::All | Summary::Any | Summary::Count));
        if reader.framing.summary.is_some() && is_of_claims != reader.framing.claim.is_some() {
            return Err(json
                .require("fun")?
                .error("this function does not suit the values of the filter"));
        }
        let Reader { framing, rewards, counters, .. } = reader;
        // A state that is reached has already used up some of the bound.
        if framing.among.is_some() && !counters.is_empty() {
            let what = "this bound on steps or rewards in a filter over other states than the initial ones";
            return Err(values.unsupported(what));
        }
        Ok(Self { framing, quantity, rewards, counters })
    }

    /// The query, with the variables that the network has to count in.
    pub fn query(
        mut self,
        scopes: &mut Scopes,
        structure: &Structure,
        edges: &Edges,
    ) -> Checked<(QueryKind, Framing, Vec<Counter<'d>>)> {
        let (reward, period) = match self.quantity {
            Quantity::Plain(kind) => return Ok((kind, self.framing, self.counters)),
            Quantity::Earned(reward, period) => (reward, period),
        };
        let earnings = Earnings { scopes, structure, edges };
        let (rate, in_state) =
            (earnings.rate(reward)?, scopes.term(reward.json, Context::GLOBAL)?.real());
        let instant = structure
            .commands
            .iter()
            .filter(|it| !it.is_timed && structure.model_type == ModelType::Ma);
        let impulses = instant
            .map(|it| earnings.impulse(Some(reward), Some(it)))
            .collect::<Checked<Vec<_>>>()?;
        let mut framing = self.framing;
        if !impulses.iter().all(|impulse| impulse.is_zero()) {
            let tally = Counter {
                reward: Some(reward),
                place: scopes.allocate("(tally)", Type::Real),
                cap: None,
            };
            framing.tally = Some(label(tally.value(), reward.json));
            self.counters.push(tally);
        }
        let is_time = rate == Expr::Real(1.0) && framing.tally.is_none();
        let term = if rate == in_state.expr {
            in_state
        } else {
            Term::new(rate, Sort::Real, super::term::ANY)
        };
        let kind = match period {
            Period::UpTo(time) => {
                QueryKind::Mean(up_to(Axis::Time, time), Measure::Total, subject(term, reward.json))
            }
            Period::Until(goal) if is_time => QueryKind::Unbounded(Unbounded::Time(goal)),
            Period::Until(goal) => {
                QueryKind::Unbounded(Unbounded::Total(subject(term, reward.json), goal))
            }
            Period::Step(is_now, goal) => {
                let term = Term::choose(is_now, term, Term::real_number(0.0));
                QueryKind::Unbounded(Unbounded::Total(subject(term, reward.json), goal))
            }
            Period::LongRun => {
                QueryKind::Unbounded(Unbounded::Average(Measure::Mean, subject(term, reward.json)))
            }
        };
        Ok((kind, framing, self.counters))
    }
}

/// Bounds that come from those of an unbounded integer say nothing of the model.
fn subject(term: Term, at: &Json) -> Subject {
    let Term { expr, domain } = term.real();
    let site = FaultKind::BadReal("a query needs a finite value").at(label(Expr::NOTHING, at).span);
    let range =
        Some(domain.bounds).filter(|[low, high]| low.abs().max(high.abs()) < super::term::INT32[1]);
    Subject {
        label: label(if range.is_some() { expr } else { expr.checked(Limits::FINITE, site) }, at),
        range,
    }
}

impl<'d> Reader<'_, 'd> {
    fn condition(&self, json: &Json) -> Checked<Label> {
        Ok(label(self.scopes.condition(json, Context::GLOBAL)?, json))
    }

    fn constant(&self, json: &Json) -> Checked<f64> {
        Ok(known(self.scopes.number(json, Context::GLOBAL)?, json)?.domain.bounds[0])
    }

    fn bound(&self, json: &Json) -> Checked<f64> {
        match self.constant(json)? {
            bound @ 0.0..=1e300 => Ok(bound + 0.0),
            other => {
                Err(json
                    .error(format!("a bound must be finite and not negative, but this is {other}")))
            }
        }
    }

    /// Takes in the filter, if there is one, and gives its values.
    fn filter(&mut self, json: &'d Json) -> Checked<&'d Json> {
        if json.text_of("op")? != "filter" {
            return Ok(json);
        }
        let (function, states) = (
            json.allow(&["op", "fun", "values", "states"])?.require("fun")?,
            json.require("states")?,
        );
        self.framing.summary = match function.text()? {
            "values" => None,
            "min" => Some(Summary::Least),
            "max" => Some(Summary::Greatest),
            "sum" => Some(Summary::Sum),
            "avg" => Some(Summary::Average),
            "∀" => Some(Summary::All),
            "∃" => Some(Summary::Any),
            "count" => Some(Summary::Count),
            other => return Err(function.unsupported(&format!("the filter `{other}`"))),
        };
        if !states.text_of("op").is_ok_and(|op| op == "initial") {
            self.framing.among = Some(self.condition(states)?);
        }
        json.require("values")
    }

    /// Takes in a comparison with a constant, if there is one, and gives the other side.
    fn claim(&mut self, json: &'d Json) -> Checked<&'d Json> {
        let Some(relation) = json.text_of("op").ok().and_then(relation) else { return Ok(json) };
        let (relation, [quantity, bound]) = match operands(json)? {
            [left, right] if optimum_of(right).is_some() => (relation.mirrored(), [right, left]),
            sides => (relation, sides),
        };
        self.framing.claim = Some((relation, self.constant(bound)?));
        Ok(quantity)
    }

    fn quantity(&mut self, json: &'d Json) -> Checked<Quantity<'d>> {
        let what =
            "a property that is not one probability or mean, alone or compared with a constant";
        self.framing.optimum =
            Some(optimum_of(json).ok_or_else(|| json.get("op").unwrap_or(json).unsupported(what))?);
        match &json.text_of("op")?[..1] {
            "P" => self.probability(json.allow(&["op", "exp"])?.require("exp")?),
            "E" => self.expectation(json.allow(&[
                "op",
                "exp",
                "accumulate",
                "reach",
                "step-instant",
                "time-instant",
            ])?),
            _ => self.long_run(json.allow(&["op", "exp", "accumulate"])?),
        }
    }

    fn reward(&mut self, json: &'d Json, kinds: &[Json]) -> Checked<Reward<'d>> {
        let mut reward = Reward { json, for_time: false, on_exit: false, on_steps: None };
        for kind in kinds {
            match kind.text()? {
                "time" => reward.for_time = self.require_time(kind).map(|()| true)?,
                "exit" => reward.on_exit = true,
                "steps" => reward = self.on_steps(reward),
                other => return Err(kind.error(format!("`{other}` cannot be accumulated"))),
            }
        }
        Ok(reward)
    }

    fn on_steps(&mut self, reward: Reward<'d>) -> Reward<'d> {
        self.rewards.push(reward.json);
        Reward { on_steps: Some(self.rewards.len() - 1), ..reward }
    }

    fn require_time(&self, at: &Json) -> Checked<()> {
        if self.scopes.model_type == ModelType::Dtmc {
            Err(at.error("a `dtmc` has steps, and no time"))
        } else {
            Ok(())
        }
    }

    /// A new variable that counts a reward, or the steps, to just beyond some value.
    fn counter(&mut self, reward: Option<Reward<'d>>, last: f64) -> Expr {
        let counter = Counter {
            reward,
            place: self.scopes.allocate("(counter)", Type::Real),
            cap: Some(last.floor() + 1.0),
        };
        let value = counter.value();
        self.counters.push(counter);
        value
    }

    fn expectation(&mut self, json: &'d Json) -> Checked<Quantity<'d>> {
        let (value, kinds) = (json.require("exp")?, json.list("accumulate")?);
        let reward = self.reward(value, kinds)?;
        let period = match ["reach", "time-instant", "step-instant"].map(|key| json.get(key)) {
            [Some(goal), None, None] if !kinds.is_empty() => Period::Until(self.condition(goal)?),
            [None, Some(time), None] if kinds.is_empty() => {
                let (time, subject) = (self.require_time(time).and(self.bound(time))?, subject(self.scopes.term(value, Context::GLOBAL)?, value));
                return Ok(Quantity::Plain(QueryKind::Mean(up_to(Axis::Time, time), Measure::At, subject)));
            }
            [None, Some(time), None] => Period::UpTo(self.require_time(time).and(self.bound(time))?),
            [None, None, Some(at)] if self.scopes.model_type == ModelType::Dtmc => {
                let steps = self.bound(at)?.floor();
                let count = self.counter(None, steps);
                let beyond = |relation| label(count.clone().compare(relation, steps.into()), at);
                if kinds.is_empty() {
                    let period = Period::Step(count.clone().is(steps), beyond(Relation::Greater));
                    return Ok(Quantity::Earned(Reward { on_exit: true, ..reward }, period));
                }
                Period::Until(beyond(Relation::AtLeast))
            }
            _ => return Err(json.unsupported("a mean that has not exactly one of a time, a step of a `dtmc`, and a goal with `accumulate`")),
        };
        Ok(Quantity::Earned(reward, period))
    }

    /// Unless the property says otherwise, a number counts in states, and on the steps that assign it.
    fn long_run(&mut self, json: &'d Json) -> Checked<Quantity<'d>> {
        let value = json.require("exp")?;
        if json.get("accumulate").is_some() {
            return Ok(Quantity::Earned(
                self.reward(value, json.list("accumulate")?)?,
                Period::LongRun,
            ));
        } else if let Ok(condition) = self.condition(value) {
            let subject = Subject { label: condition, range: Some([0.0, 1.0]) };
            return Ok(Quantity::Plain(QueryKind::Unbounded(Unbounded::Average(
                Measure::Share,
                subject,
            ))));
        }
        let is_discrete = self.scopes.model_type == ModelType::Dtmc;
        let reward =
            Reward { json: value, for_time: !is_discrete, on_exit: is_discrete, on_steps: None };
        let is_of_steps = idle_reward(self.scopes, value)? == Expr::Real(0.0);
        Ok(Quantity::Earned(
            if is_of_steps { self.on_steps(reward) } else { reward },
            Period::LongRun,
        ))
    }
}
