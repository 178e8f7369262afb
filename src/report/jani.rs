//! The Markov chain of a query as a JANI model, with one location for each state.

use serde_json::{Value, json};

use crate::base::{Control, Error};
use crate::check::Query;
use crate::markov::{Aim, Explicit, ExplicitState, Finish, Kind};
use crate::query::{Optimum, Settings, Summary};

impl Query {
    /// The Markov chain that the exact answer rests on, as a JANI model with one property, so that another
    /// tool can solve it. It is an error if the query or the model does not qualify for an exact answer.
    ///
    /// Where JANI cannot ask for the answer itself, the name of the property says how to get it, as in
    /// `one_minus_answer`.
    pub fn to_jani(&self, settings: &Settings, control: &Control) -> Result<String, Error> {
        let chain = self.explicit(settings, control)?;
        let (writer, framing) = (Writer::new(&chain), &self.checked().framing);
        if framing.among.is_some()
            || framing.claim.is_some()
            || matches!(chain.aim, Aim::Quantile(_))
        {
            return Err(Error::invalid(
                "only a probability or a mean from the initial states can be written as JANI",
            ));
        }
        let document = json!({
            "jani-version": 1,
            "name": self.model().source().stem(),
            "metadata": { "description": format!("The states that `{}` depends on", self.text()) },
            "type": writer.model_type,
            "variables": [
                transient("goal", "bool", json!(false)),
                transient("safe", "bool", json!(true)),
                transient("reward", "real", json!(0.0)),
            ],
            "properties": [writer.property(framing.optimum, framing.summary)],
            "automata": [writer.automaton()],
            "system": { "elements": [{ "automaton": "chain" }] },
        });
        Ok(document.to_string())
    }
}

fn transient(name: &str, ty: &str, initial: Value) -> Value {
    json!({ "name": name, "type": ty, "transient": true, "initial-value": initial })
}

fn location(state: impl std::fmt::Display) -> String {
    format!("s{state}")
}

struct Writer<'c> {
    chain: &'c Explicit,
    model_type: &'static str,
    /// What the rewards are multiplied by.
    scale: f64,
}

impl<'c> Writer<'c> {
    fn new(chain: &'c Explicit) -> Self {
        let model_type = match chain.aim {
            Aim::Steps { .. } => "dtmc",
            _ if chain.states.iter().any(|it| matches!(it.kind, Kind::Instant | Kind::Choice)) => {
                "ma"
            }
            _ => "ctmc",
        };
        let scale = match chain.finish {
            Finish::DivideBy(time) | Finish::Invert(time) => time.recip(),
            Finish::Keep => 1.0,
        };
        Self { chain, model_type, scale }
    }

    fn automaton(&self) -> Value {
        let states = || self.chain.states.iter().enumerate();
        json!({
            "name": "chain",
            "locations": Value::from_iter(states().map(|(number, state)| self.location(number, state))),
            "initial-locations": Value::from_iter(self.chain.starts.iter().map(location)),
            "edges": Value::from_iter(states().flat_map(|(number, state)| self.edges(number, state))),
        })
    }

    fn location(&self, number: usize, state: &ExplicitState) -> Value {
        let values = [
            state.is_goal.then(|| json!({ "ref": "goal", "value": true })),
            (!state.is_safe).then(|| json!({ "ref": "safe", "value": false })),
            self.reward(state).filter(|_| state.kind == Kind::Timed),
        ];
        let values = Value::from_iter(values.into_iter().flatten());
        json!({ "name": location(number), "comment": state.description, "transient-values": values })
    }

    fn reward(&self, state: &ExplicitState) -> Option<Value> {
        (state.earned != 0.0)
            .then(|| json!({ "ref": "reward", "value": state.earned * self.scale }))
    }

    /// A choice has an edge for each alternative, and any other state has one. Storm pays no reward in a deadlock,
    /// so that is written as a loop.
    fn edges(&self, number: usize, state: &ExplicitState) -> Vec<Value> {
        let rest = [(number as u32, 1.0)];
        let is_at_rest = state.kind == Kind::Timed && state.transitions.is_empty();
        let transitions = if is_at_rest { &rest[..] } else { &state.transitions };
        let size = if state.kind == Kind::Choice { 1 } else { transitions.len().max(1) };
        let assignments =
            Value::from_iter(self.reward(state).filter(|_| state.kind != Kind::Timed));
        let edge = |transitions: &[(u32, f64)]| {
            let total: f64 = transitions.iter().map(|(_, weight)| weight).sum();
            let destination = |(target, weight): &(u32, f64)| json!({ "location": location(target), "probability": { "exp": weight / total }, "assignments": assignments });
            let destinations = Value::from_iter(transitions.iter().map(destination));
            let mut edge = json!({ "location": location(number), "destinations": destinations });
            if state.kind == Kind::Timed && self.model_type != "dtmc" {
                edge["rate"] = json!({ "exp": total });
            }
            edge
        };
        transitions.chunks(size).map(edge).collect()
    }

    fn property(&self, optimum: Option<Optimum>, summary: Option<Summary>) -> Value {
        let is_avoided =
            matches!(self.chain.aim, Aim::Avoid(_) | Aim::Steps { is_avoided: true, .. });
        let name = match self.chain.finish {
            Finish::Invert(_) => "one_over_answer",
            _ if is_avoided => "one_minus_answer",
            _ => "answer",
        };
        let is_greatest = (optimum == Some(Optimum::Greatest)) == (name == "answer");
        let (letter, mut values) = self.values();
        values["op"] = format!("{letter}{}", if is_greatest { "max" } else { "min" }).into();
        let function = match summary {
            Some(Summary::Least | Summary::Greatest)
                if (summary == Some(Summary::Least)) == (name == "answer") =>
            {
                "min"
            }
            Some(Summary::Least | Summary::Greatest) => "max",
            Some(Summary::Sum) => "sum",
            Some(Summary::Average) => "avg",
            _ => "values",
        };
        json!({ "name": name, "expression": { "op": "filter", "fun": function, "states": { "op": "initial" }, "values": values } })
    }

    /// The first letter of the operator, and its operands.
    fn values(&self) -> (char, Value) {
        let kinds =
            if self.model_type == "ma" { json!(["steps", "time"]) } else { json!(["time"]) };
        let mut until = json!({ "op": "U", "left": "safe", "right": "goal" });
        match self.chain.aim {
            Aim::At(time) => return ('E', json!({ "exp": "reward", "time-instant": time })),
            Aim::Total(time) => {
                return (
                    'E',
                    json!({ "exp": "reward", "accumulate": kinds, "time-instant": time }),
                );
            }
            Aim::TotalUntilGoal => {
                return ('E', json!({ "exp": "reward", "accumulate": kinds, "reach": "goal" }));
            }
            Aim::Average | Aim::Quantile(_) => return ('S', json!({ "exp": "reward" })),
            Aim::Reach(times) | Aim::Avoid(times) => match times {
                [0.0, f64::INFINITY] => {}
                [0.0, to] => until["time-bounds"] = json!({ "upper": to }),
                [from, f64::INFINITY] => until["time-bounds"] = json!({ "lower": from }),
                [from, to] => until["time-bounds"] = json!({ "lower": from, "upper": to }),
            },
            Aim::Steps { count, .. } => until["step-bounds"] = json!({ "upper": count }),
        }
        ('P', json!({ "exp": until }))
    }
}
