//! What is asked of a network, and what comes back.
//!
//! A [`Query`] is a question whose names and types have been checked against one network. An
//! engine takes it together with the [`Settings`], and gives an [`Answer`]. The format modules make
//! queries and the engines answer them, so this module is all that the two have in common.

mod answer;
mod framing;
mod settings;

pub use answer::*;
pub use framing::{Framing, Optimum, Summary};
pub use settings::{Engine, MethodChoice, SearchOrder, Settings, TraceKind};

use crate::base::{Diagnostic, Sources, Span};
use crate::network::{Label, Program, Relation};

#[derive(Debug)]
pub struct Query {
    pub text: String,
    pub span: Span,
    /// The model's sources and the query's own.
    pub sources: Sources,
    /// The network's program, with any working space that the query adds.
    pub program: Program,
    pub kind: QueryKind,
    pub framing: Framing,
}

#[derive(Clone, Debug)]
pub enum QueryKind {
    Probability(Event),
    /// The relation is `>=` or `<=`.
    Test(Event, Relation, f64),
    /// Whether the first is the more likely.
    Comparison(Box<[Event; 2]>),
    /// The probability that a condition holds at each time.
    Curve(Bounds, Label),
    Mean(Bounds, Measure, Subject),
    Unbounded(Unbounded),
    Simulate(Bounds, Curves, Option<Filter>),
    Exhaustive(Exhaustive),
    Unsupported(Diagnostic),
}

/// A question about all runs, over conditions of type `T`.
#[derive(Clone, Debug)]
pub enum Exhaustive<T = Label> {
    /// `E<> p`.
    Possibly(T),
    /// `A[] p`.
    Invariantly(T),
    /// `E[] p`.
    PotentiallyAlways(T),
    /// `A<> p`.
    Eventually(T),
    LeadsTo(T, T),
    /// `sup{among}: values` or `inf`.
    Extremes {
        is_sup: bool,
        among: T,
        values: Vec<T>,
    },
    /// `bounds{among}: values`.
    Ranges {
        among: T,
        values: Vec<T>,
    },
    Unreachable,
}

/// A question about runs that have no bound, over conditions of type `C`, subjects of type `S` and a
/// level of type `L`.
#[derive(Clone, Debug)]
pub enum Unbounded<C = Label, S = Subject, L = f64> {
    /// `E(time: p)`.
    Time(C),
    /// The mean of the integral of a number until a condition first holds. Only JANI can ask for it.
    Total(S, C),
    /// `quantile[level](time: p)`.
    Quantile(L, C),
    /// `Pr(<> p)`.
    Eventually(C),
    /// `Pr([] p)`.
    Always(C),
    /// `Pr(p U q)`.
    Until(C, C),
    /// `E(share: p)`, `E(between: p)` or `E(mean: e)`.
    Average(Measure, S),
}

impl Unbounded {
    pub fn labels(&self) -> Vec<&Label> {
        match self {
            Self::Time(label)
            | Self::Quantile(_, label)
            | Self::Eventually(label)
            | Self::Always(label)
            | Self::Average(_, Subject { label, .. }) => vec![label],
            Self::Until(other, goal) | Self::Total(Subject { label: other, .. }, goal) => {
                vec![other, goal]
            }
        }
    }
}

/// What `E[..](measure: e)` takes from each run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Max,
    Min,
    Share,
    Count,
    Between,
    /// The integral over time.
    Total,
    /// The average over time.
    Mean,
    /// The value at each time.
    At,
}

impl Measure {
    /// Whether it is taken of a condition, and not of a number.
    pub fn is_of_condition(self) -> bool {
        matches!(self, Self::Share | Self::Count | Self::Between)
    }
}

/// The condition or the number that a measure is taken of.
#[derive(Clone, Debug)]
pub struct Subject {
    pub label: Label,
    /// The least and the greatest value that its type allows, if the model declares them.
    pub range: Option<[f64; 2]>,
}

/// A number that is followed beside a query, such as an importance function.
#[derive(Debug)]
pub struct Observable {
    pub value: Label,
    /// The query's program, with the working space that the number adds.
    pub program: Program,
    /// The query's sources, and the text of the number.
    pub sources: Sources,
}

impl Query {
    /// Another question on another program, which errors and answers present as this one.
    pub fn derived(&self, program: Program, kind: QueryKind) -> Self {
        let (text, sources) = (self.text.clone(), self.sources.clone());
        Self { text, span: self.span, sources, program, kind, framing: Framing::default() }
    }

    pub fn exhaustive(&self) -> Option<&Exhaustive> {
        if let QueryKind::Exhaustive(question) = &self.kind { Some(question) } else { None }
    }
}

impl QueryKind {
    /// Whether it is about the probability of one event.
    pub fn is_of_event(&self) -> bool {
        use Unbounded::{Always, Eventually, Until};
        matches!(
            self,
            Self::Probability(_)
                | Self::Test(..)
                | Self::Unbounded(Eventually(_) | Always(_) | Until(..))
        )
    }

    /// The conditions and the numbers that an estimate or a test is about.
    pub fn labels(&self) -> Vec<&Label> {
        match self {
            Self::Probability(event) | Self::Test(event, ..) => event.path.labels(),
            Self::Comparison(events) => {
                events.iter().flat_map(|event| event.path.labels()).collect()
            }
            Self::Curve(_, label) | Self::Mean(.., Subject { label, .. }) => vec![label],
            Self::Unbounded(question) => question.labels(),
            Self::Simulate(..) | Self::Exhaustive(_) | Self::Unsupported(_) => Vec::new(),
        }
    }

    /// The bounds of its runs.
    pub fn bounds(&self) -> Vec<&Bounds> {
        match self {
            Self::Probability(event) | Self::Test(event, ..) => vec![&event.bounds],
            Self::Comparison(events) => events.iter().map(|event| &event.bounds).collect(),
            Self::Curve(bounds, _) | Self::Mean(bounds, ..) | Self::Simulate(bounds, ..) => {
                vec![bounds]
            }
            Self::Unbounded(_) | Self::Exhaustive(_) | Self::Unsupported(_) => Vec::new(),
        }
    }

    /// Whether the answer is a number with an interval.
    pub fn is_estimate(&self) -> bool {
        matches!(
            self,
            Self::Probability(_)
                | Self::Curve(..)
                | Self::Mean(..)
                | Self::Unbounded(_)
                | Self::Exhaustive(Exhaustive::Extremes { .. })
        )
    }
}

#[derive(Clone, Debug)]
pub struct Event {
    pub bounds: Bounds,
    pub path: Path,
}

#[derive(Clone, Debug)]
pub struct Bounds {
    pub axis: Axis,
    pub limit: f64,
    pub runs: Option<u64>,
}

/// What a run is measured along.
#[derive(Clone, Debug)]
pub enum Axis {
    Time,
    Steps,
    /// A clock's value, and the condition that it is within the limit.
    Cost(Box<[Label; 2]>),
}

#[derive(Clone, Debug)]
pub enum Path {
    Eventually(Label),
    Always(Label),
    Until(Label, Label),
    /// A formula, and the conditions that are its atoms.
    Mitl(Formula, Vec<Label>),
}

impl Path {
    fn labels(&self) -> Vec<&Label> {
        match self {
            Self::Eventually(label) | Self::Always(label) => vec![label],
            Self::Until(safe, goal) => vec![safe, goal],
            Self::Mitl(_, atoms) => atoms.iter().collect(),
        }
    }

    /// The condition that a run is to reach, if there is one.
    pub fn goal(&self) -> Option<&Label> {
        if let Self::Eventually(goal) | Self::Until(_, goal) = self { Some(goal) } else { None }
    }
}

/// Metric interval temporal logic.
#[derive(Clone, Debug)]
pub enum Formula {
    Atom(usize),
    Not(Box<Formula>),
    Or(Box<[Formula; 2]>),
    /// The second holds after a delay in this range, and the first, if any, until then.
    Until(Option<Box<Formula>>, [f64; 2], Box<Formula>),
    Next(Box<Formula>),
}

impl Formula {
    pub fn not(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// How far a run must go to decide the formula at `time`. `next_step` gives the time of the
    /// first transition after a given time.
    pub fn horizon(&self, time: f64, next_step: &impl Fn(f64) -> f64) -> f64 {
        match self {
            Self::Atom(_) => time,
            Self::Not(inner) => inner.horizon(time, next_step),
            Self::Or(pair) => {
                pair[0].horizon(time, next_step).max(pair[1].horizon(time, next_step))
            }
            Self::Until(hold, [_, latest], goal) => hold
                .iter()
                .chain([goal])
                .map(|part| part.horizon(time + latest, next_step))
                .fold(time, f64::max),
            Self::Next(inner) => inner.horizon(next_step(time), next_step),
        }
    }
}

/// What `simulate` records.
#[derive(Clone, Debug, Default)]
pub struct Curves {
    pub values: Vec<Label>,
    /// The name of each, and whether it is of a dynamic process that may never be spawned.
    pub names: Vec<(String, bool)>,
}

#[derive(Clone, Debug)]
pub struct Filter {
    /// How many runs that reach the goal are enough.
    pub wanted: Option<u64>,
    pub goal: Label,
}
