//! A query in the terms of a Markov reward model.

use super::Solved;
use super::budget::advising;
use crate::base::{Diagnostic, Span};
use crate::network::{Expr, Label, Relation};
use crate::query::{
    Axis, Bounds, Event, Formula, Measure, Path, Query, QueryKind, Subject, Unbounded,
};

/// What is to be computed, and what each state has to tell for that.
#[derive(Clone, Debug)]
pub struct Question {
    pub aim: Aim,
    /// A run is won when it reaches the goal, and lost when it is unsafe before that.
    pub goal: Label,
    pub safe: Label,
    /// The value of a state, or what it earns in a unit of time.
    pub value: Option<Label>,
    /// The least and the greatest that this can be, if they are known.
    pub range: Option<[f64; 2]>,
    /// A condition that earns 1 each time that it becomes true.
    pub counted: Option<Label>,
    /// A variable to which transitions add what they earn.
    pub tally: Option<Label>,
    /// The states to start from, in place of the initial ones.
    pub among: Option<Label>,
    pub finish: Finish,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// The probability of winning between two times, of which the second may be infinite.
    Reach([f64; 2]),
    /// The probability of not doing so. It is found without a subtraction, which would lose a small value.
    Avoid([f64; 2]),
    /// The probability of winning, or of not winning, within some transitions.
    Steps {
        count: u64,
        is_avoided: bool,
    },
    /// The mean value at a time.
    At(f64),
    /// The mean of what is earned up to a time.
    Total(f64),
    /// The mean of what is earned until the goal.
    TotalUntilGoal,
    Quantile(f64),
    /// What is earned in a unit of time, in the long run.
    Average,
}

/// The last step from what is computed to what was asked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finish {
    Keep,
    DivideBy(f64),
    /// This number is divided by it.
    Invert(f64),
}

fn constant(expr: Expr) -> Label {
    Label { expr, span: Span::default() }
}

impl Question {
    pub fn new(aim: Aim) -> Self {
        let (goal, safe) = (constant(Expr::FALSE), constant(Expr::TRUE));
        let (value, range, counted, tally, among) = Default::default();
        Self { aim, goal, safe, value, range, counted, tally, among, finish: Finish::Keep }
    }

    /// The question of a query, or the two of a comparison.
    pub fn all_of(query: &Query) -> Solved<Vec<Self>> {
        let questions = match &query.kind {
            QueryKind::Comparison(events) => events.iter().map(Self::of_event).collect(),
            kind => Self::of_kind(kind).map(|question| vec![question]),
        };
        let refusal = |what| {
            advising(Diagnostic::unsupported(
                Some(query.span),
                &format!("an exact answer for {what}"),
            ))
        };
        let (tally, among) = (&query.framing.tally, &query.framing.among);
        let framed = |question| Self { tally: tally.clone(), among: among.clone(), ..question };
        Ok(questions.map_err(refusal)?.into_iter().map(framed).collect())
    }

    fn of_kind(kind: &QueryKind) -> Result<Self, &'static str> {
        match kind {
            QueryKind::Probability(event) | QueryKind::Test(event, ..) => Self::of_event(event),
            QueryKind::Curve(bounds, condition) => {
                Ok(Self::new(Aim::At(bounds.limit)).of_condition(condition))
            }
            QueryKind::Mean(bounds, measure, subject) => Self::of_mean(bounds, *measure, subject),
            QueryKind::Unbounded(question) => Ok(Self::of_unbounded(question)),
            _ => Err("a query that asks for no number"),
        }
    }

    fn of_event(Event { bounds, path }: &Event) -> Result<Self, &'static str> {
        match path {
            Path::Eventually(goal) => Ok(Self::within(bounds, false)?.towards(goal)),
            Path::Always(safe) => Ok(Self::within(bounds, true)?.towards(&safe.negated())),
            Path::Until(safe, goal) => {
                Ok(Self { safe: safe.clone(), ..Self::within(bounds, false)?.towards(goal) })
            }
            Path::Mitl(formula, atoms) => {
                Self::of_formula(formula, atoms).ok_or("`X`, or several temporal operators")
            }
        }
    }

    fn within(bounds: &Bounds, is_avoided: bool) -> Result<Self, &'static str> {
        Ok(Self::new(match bounds.axis {
            Axis::Time if is_avoided => Aim::Avoid([0.0, bounds.limit]),
            Axis::Time => Aim::Reach([0.0, bounds.limit]),
            Axis::Steps => Aim::Steps { count: bounds.limit as u64, is_avoided },
            Axis::Cost(_) => return Err("a bound on a cost"),
        }))
    }

    fn of_formula(formula: &Formula, atoms: &[Label]) -> Option<Self> {
        match formula {
            Formula::Until(safe, times, goal) => {
                let safe = safe.as_ref().map(|safe| condition(safe, atoms));
                let safe = safe.unwrap_or(Some(constant(Expr::TRUE)))?;
                Some(Self { safe, goal: condition(goal, atoms)?, ..Self::new(Aim::Reach(*times)) })
            }
            Formula::Not(inner) => Self::of_formula(inner, atoms).map(Self::negated),
            _ => None,
        }
    }

    /// The opposite, which only an event has.
    pub fn negated(self) -> Self {
        let aim = match self.aim {
            Aim::Reach(times) => Aim::Avoid(times),
            Aim::Avoid(times) => Aim::Reach(times),
            Aim::Steps { count, is_avoided } => Aim::Steps { count, is_avoided: !is_avoided },
            other => other,
        };
        Self { aim, ..self }
    }

    fn of_mean(bounds: &Bounds, measure: Measure, subject: &Subject) -> Result<Self, &'static str> {
        let time = bounds.limit;
        let (aim, finish) = match measure {
            Measure::Max | Measure::Min => return Self::of_extreme(bounds, measure, subject),
            Measure::At => (Aim::At(time), Finish::Keep),
            Measure::Total | Measure::Count => (Aim::Total(time), Finish::Keep),
            Measure::Share | Measure::Mean => (Aim::Total(time), Finish::DivideBy(time)),
            Measure::Between => (Aim::Total(time), Finish::Invert(time)),
        };
        Ok(Self { finish, ..Self::new(aim).earning(measure, subject) })
    }

    /// The greatest value of a condition is whether it ever holds, and the least whether it always does.
    fn of_extreme(
        bounds: &Bounds,
        measure: Measure,
        subject: &Subject,
    ) -> Result<Self, &'static str> {
        if !subject.range.is_some_and(|[least, greatest]| least >= 0.0 && greatest <= 1.0) {
            return Err("`max:` or `min:` of a number that is not a condition");
        }
        let is_min = measure == Measure::Min;
        let relation = if is_min { Relation::Equal } else { Relation::Unequal };
        let expr = subject.label.expr.clone().compare(relation, 0.0.into());
        Ok(Self::within(bounds, is_min)?.towards(&Label { expr, span: subject.label.span }))
    }

    fn of_unbounded(question: &Unbounded) -> Self {
        let ever = Self::new(Aim::Reach([0.0, f64::INFINITY]));
        match question {
            Unbounded::Time(goal) => {
                Self::new(Aim::TotalUntilGoal).of_condition(&constant(Expr::TRUE)).towards(goal)
            }
            Unbounded::Total(subject, goal) => {
                Self::new(Aim::TotalUntilGoal).earning(Measure::Total, subject).towards(goal)
            }
            Unbounded::Quantile(level, goal) => Self::new(Aim::Quantile(*level)).towards(goal),
            Unbounded::Eventually(goal) => ever.towards(goal),
            Unbounded::Always(safe) => ever.towards(&safe.negated()).negated(),
            Unbounded::Until(safe, goal) => Self { safe: safe.clone(), ..ever.towards(goal) },
            Unbounded::Average(measure, subject) => {
                let is_inverse = *measure == Measure::Between;
                let finish = if is_inverse { Finish::Invert(1.0) } else { Finish::Keep };
                Self { finish, ..Self::new(Aim::Average).earning(*measure, subject) }
            }
        }
    }

    fn towards(self, goal: &Label) -> Self {
        Self { goal: goal.clone(), ..self }
    }

    fn earning(self, measure: Measure, Subject { label, range }: &Subject) -> Self {
        match measure {
            Measure::Share => self.of_condition(label),
            Measure::Count | Measure::Between => Self { counted: Some(label.clone()), ..self },
            _ => Self { value: Some(label.clone()), range: *range, ..self },
        }
    }

    fn of_condition(self, condition: &Label) -> Self {
        let expr = condition.expr.clone().choose(1.0.into(), 0.0.into());
        Self { value: Some(Label { expr, span: condition.span }), range: Some([0.0, 1.0]), ..self }
    }

    pub fn labels(&self) -> impl Iterator<Item = &Label> {
        let optional = [&self.value, &self.counted, &self.tally, &self.among];
        [&self.goal, &self.safe].into_iter().chain(optional.into_iter().flatten())
    }

    /// The least and the greatest that the answer can be.
    pub fn limits(&self) -> [f64; 2] {
        match (self.aim, self.finish, self.range.filter(|_| self.tally.is_none())) {
            (Aim::Reach(_) | Aim::Avoid(_) | Aim::Steps { .. }, ..) => [0.0, 1.0],
            (Aim::At(_) | Aim::Average, _, Some(range)) | (_, Finish::DivideBy(_), Some(range)) => {
                range
            }
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// Whether what a run could add in states that have not been explored has a known bound.
    pub fn allows_truncation(&self) -> bool {
        self.among.is_none()
            && match self.aim {
                Aim::Reach(_) | Aim::Avoid(_) | Aim::Steps { .. } | Aim::Quantile(_) => true,
                Aim::At(_) | Aim::Total(_) => self.range.is_some() && self.tally.is_none(),
                Aim::TotalUntilGoal | Aim::Average => false,
            }
    }
}

/// A formula that has no temporal operator.
fn condition(formula: &Formula, atoms: &[Label]) -> Option<Label> {
    match formula {
        Formula::Atom(atom) => Some(atoms[*atom].clone()),
        Formula::Not(inner) => Some(condition(inner, atoms)?.negated()),
        _ => None,
    }
}
