//! What an estimator gives back, from which the answer is made.

use std::time::Duration;

use super::Sampler;
use super::workers::Effort;
use crate::base::Stop;
use crate::network::LocationId;
use crate::query::{Answer, Finding, Method, Work};

pub struct Conclusion {
    pub finding: Finding,
    pub effort: Effort,
    pub caveats: Caveats,
    /// See [`Answer::values`].
    pub values: Vec<f64>,
}

/// What a reader should know before relying on a finding.
#[derive(Clone, Debug, Default)]
pub struct Caveats {
    pub notes: Vec<String>,
    pub is_asymptotic: bool,
    /// Whether the precision was given up, for a reason that is among the notes.
    pub falls_short: bool,
}

impl Caveats {
    pub fn asymptotic() -> Self {
        Self { is_asymptotic: true, ..Self::default() }
    }

    /// Says why the precision has not been reached.
    pub fn fall_short(&mut self, why: impl Into<String>) {
        self.notes.push(why.into());
        self.falls_short = true;
    }
}

impl Conclusion {
    pub fn new(finding: Finding, effort: Effort) -> Self {
        Self { finding, effort, caveats: Caveats::default(), values: Vec::new() }
    }

    /// The same, with some more notes.
    pub fn noting(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.caveats.notes.extend(notes);
        self
    }

    pub fn into_answer(self, sampler: &Sampler, elapsed: Duration) -> Answer {
        let Self { finding, effort, mut caveats, values } = self;
        if effort.was_interrupted {
            let why = sampler.watchdog.stopped().unwrap_or(Stop::Cancelled);
            caveats.notes.insert(0, format!("the work stopped early, because {why}"));
        }
        if finding.method().is_some_and(|method| ![Method::Plain, Method::Exact].contains(&method))
        {
            caveats.notes.extend(super::rare::edges::note_on_uniform_delays(sampler));
        }
        let work = Work { total: effort.cost.work, pilots: effort.pilot_work };
        Answer {
            query: sampler.query.text.clone(),
            finding,
            note: (!caveats.notes.is_empty()).then(|| caveats.notes.join("; ")),
            along: sampler.along(),
            runs: effort.runs,
            transitions: effort.cost.transitions,
            seconds: elapsed.as_secs_f64(),
            partial: effort.was_interrupted || caveats.falls_short,
            asymptotic: caveats.is_asymptotic,
            values,
            uniform_choice: effort.cost.uniform_choice.checked_sub(1).map(LocationId),
            work: if sampler.settings.keeps_values { work } else { Work::default() },
        }
    }
}

impl From<Answer> for Conclusion {
    fn from(Answer { finding, note, transitions, partial, .. }: Answer) -> Self {
        let mut conclusion = Self::new(finding, Effort::default()).noting(note);
        (conclusion.effort.cost.transitions, conclusion.caveats.falls_short) =
            (transitions, partial);
        conclusion
    }
}

/// The values behind an estimate, if the settings ask for them.
#[derive(Clone, Debug)]
pub struct KeptValues(Option<Vec<f64>>);

impl KeptValues {
    /// With more values than this none is kept, and answers are compared by their intervals.
    const CAPACITY: usize = 1 << 22;

    pub fn new(sampler: &Sampler) -> Self {
        Self(sampler.settings.keeps_values.then(Vec::new))
    }

    #[inline]
    pub fn record(&mut self, value: f64) {
        self.0.take_if(|values| values.len() == Self::CAPACITY);
        self.0.iter_mut().for_each(|values| values.push(value));
    }

    pub fn into_vec(self) -> Vec<f64> {
        self.0.unwrap_or_default()
    }
}

/// A number with two digits, for a note.
pub fn roughly(value: f64) -> String {
    crate::base::show_real(format!("{value:.1e}").parse().unwrap_or(value))
}
