//! One run of a model, step by step.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::show_real;

/// A run from the initial state. It displays as a table of times and steps.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trace {
    /// Every location, then every value as `name = value`.
    pub start: Vec<String>,
    /// The transitions.
    pub steps: Vec<TraceStep>,
    /// The time at which it ends, which may be after the last step.
    pub end: f64,
    /// For an infinite path, the first of the steps that repeat.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loop_start: Option<usize>,
    /// For a finite path that is maximal, why it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ending: Option<String>,
}

/// One transition of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceStep {
    /// The time since the step before.
    pub delay: f64,
    /// The time since the start.
    pub time: f64,
    /// The edges that are taken, the sender's first.
    pub edges: Vec<TraceEdge>,
    /// The variables and clocks that were set, with their new values.
    pub changes: Vec<(String, String)>,
}

/// One process's part in a [`TraceStep`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceEdge {
    /// The process.
    pub process: String,
    /// The location that it leaves.
    pub from: String,
    /// The location that it enters.
    pub to: String,
    /// The edge's position among those of its template, from 0.
    pub edge: usize,
    /// The values of its `select` variables.
    pub select: Vec<(String, i64)>,
    /// Its synchronisation as written, with `!` or `?`.
    pub sync: Option<String>,
}

/// One thing that happens in a run. It displays as the rows that a [`Trace`] has for it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RunEvent {
    /// The run starts in this state: every location, then every value as `name = value`.
    Start(Vec<String>),
    /// A transition is taken.
    Step(TraceStep),
    /// The run ends at this time, for this reason.
    End(f64, &'static str),
}

impl Trace {
    pub(crate) fn push(&mut self, step: TraceStep) {
        self.steps.push(TraceStep {
            delay: step.time - self.steps.last().map_or(0.0, |last| last.time),
            ..step
        });
    }

    pub(crate) fn record(&mut self, event: RunEvent) {
        match event {
            RunEvent::Start(state) => self.start = state,
            RunEvent::Step(step) => self.push(step),
            RunEvent::End(time, _) => self.end = time,
        }
    }
}

impl fmt::Display for RunEvent {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Start(state) => {
                write!(f, "{:>14}  step\n{:>14}  start: {}", "time", 0, state.join(", "))
            }
            Self::Step(step) => step.fmt(f),
            Self::End(time, why) => write!(f, "{:>14}  {why}", show_real(*time)),
        }
    }
}

impl fmt::Display for TraceStep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut lines: Vec<String> = self
            .edges
            .iter()
            .map(|edge| {
                let selected: String =
                    edge.select.iter().map(|(name, value)| format!(", {name} = {value}")).collect();
                let sync = edge.sync.as_ref().map(|sync| format!("  {sync}"));
                format!(
                    "{}: {} -> {}{selected}{}",
                    edge.process,
                    edge.from,
                    edge.to,
                    sync.unwrap_or_default()
                )
            })
            .collect();
        let changes: Vec<String> =
            self.changes.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        lines.extend((!changes.is_empty()).then(|| format!("  {}", changes.join(", "))));
        write!(f, "{:>14}  {}", show_real(self.time), lines.join(&format!("\n{:16}", "")))
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let wait = |f: &mut fmt::Formatter, delay: f64| {
            if delay > 0.0 { write!(f, "\n{:16}wait {}", "", show_real(delay)) } else { Ok(()) }
        };
        RunEvent::Start(self.start.clone()).fmt(f)?;
        for (position, step) in self.steps.iter().enumerate() {
            if self.loop_start == Some(position) {
                write!(f, "\n{:16}-- the loop starts here --", "")?;
            }
            wait(f, step.delay)?;
            write!(f, "\n{step}")?;
        }
        if self.loop_start.is_some() {
            return write!(f, "\n{:16}-- and the loop repeats for ever --", "");
        }
        wait(f, self.end - self.steps.last().map_or(0.0, |last| last.time))?;
        write!(f, "\n{:>14}  {}", show_real(self.end), self.ending.as_deref().unwrap_or("end"))
    }
}
