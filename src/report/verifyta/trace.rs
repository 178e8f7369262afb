//! A trace as whole states, with the delays and transitions between them.

use std::collections::{HashMap, HashSet};

use super::labels::EdgeLabels;
use super::number::PercentG;
use crate::base::{Trace, TraceStep};
use crate::formats::uppaal::syntax::ast;
use crate::network::{Network, Type};

pub fn trace(trace: &Trace, network: &Network, tree: &ast::Model) -> String {
    let (mut state, edges) = (State::new(trace, network), EdgeLabels::new(network, tree));
    let mut blocks = vec![state.block()];
    for (position, step) in trace.steps.iter().enumerate() {
        blocks.extend((trace.loop_start == Some(position)).then(|| "Loop:".to_owned()));
        blocks.extend(state.wait_until(step.time));
        let lines: String = step.edges.iter().map(|edge| edges.line(edge)).collect();
        state.take(step);
        blocks.extend([format!("Transition:{lines}"), state.block()]);
    }
    if trace.loop_start.is_none() {
        blocks.extend(state.wait_until(trace.end));
    }
    blocks.join("\n\n")
}

/// The whole state at one point of a trace. A [`Trace`] holds only what each step changes, so this
/// accumulates the changes.
pub struct State<'t> {
    time: f64,
    /// The names of the processes, in the order in which they are printed.
    processes: Vec<&'t str>,
    locations: HashMap<&'t str, &'t str>,
    /// The names of the variables and clocks, in the order in which they are printed.
    names: Vec<&'t str>,
    /// For each name, its value and the time at which that was set.
    values: HashMap<&'t str, (&'t str, f64)>,
    /// The clocks that run at the rate 1.
    clocks: HashSet<String>,
}

impl<'t> State<'t> {
    pub fn new(trace: &'t Trace, network: &'t Network) -> Self {
        let clocks = |has_flow: bool| -> HashSet<String> {
            let scalars = network.program.scalars();
            scalars
                .filter(|(variable, _, ty)| {
                    matches!(ty, Type::Clock { .. }) && variable.has_flow == has_flow
                })
                .map(|(variable, address, _)| variable.name_at(address))
                .collect()
        };
        // A clock with a derivative of its own is left out, since the trace does not give its value.
        let flowing = clocks(true);
        let values = || trace.start.iter().filter_map(|item| item.split_once(" = "));
        let locations = trace.start.iter().filter(|item| !item.contains(" = "));
        let processes = network.processes.iter().filter(|process| !process.is_dynamic);
        Self {
            time: 0.0,
            processes: processes.map(|process| process.name.as_str()).collect(),
            locations: locations.filter_map(|item| item.split_once('.')).collect(),
            names: values().map(|(name, _)| name).filter(|name| !flowing.contains(*name)).collect(),
            values: values().map(|(name, value)| (name, (value, 0.0))).collect(),
            clocks: clocks(false),
        }
    }

    fn wait_until(&mut self, time: f64) -> Option<String> {
        let delay = time - std::mem::replace(&mut self.time, time);
        (delay > 0.0).then(|| format!("Delay: {}\n\n{}", PercentG(delay), self.block()))
    }

    pub fn take(&mut self, step: &'t TraceStep) {
        self.locations.extend(step.edges.iter().map(|edge| (&*edge.process, &*edge.to)));
        self.values
            .extend(step.changes.iter().map(|(name, value)| (&**name, (&**value, step.time))));
    }

    pub fn location_of(&self, process: &str) -> Option<&'t str> {
        self.locations.get(process).copied()
    }

    /// The value of a variable or a clock at some time, if the trace follows it.
    pub fn number(&self, name: &str, time: f64) -> Option<f64> {
        match *self.values.get(name)? {
            (text @ ("true" | "false"), _) => Some(u8::from(text == "true").into()),
            (text, since) if self.clocks.contains(name) => {
                Some(text.parse::<f64>().ok()? + (time - since))
            }
            (text, _) => text.parse().ok(),
        }
    }

    /// The first two lines of a state.
    pub fn heading(&self) -> String {
        let location = |process| Some(format!("{process}.{} ", self.locations.get(process)?));
        format!("State:\n( {})", self.processes.iter().filter_map(location).collect::<String>())
    }

    fn block(&self) -> String {
        let values: Vec<_> =
            self.names.iter().map(|name| format!("{name}={}", self.value(name))).collect();
        format!("{}\n{}", self.heading(), values.join(" "))
    }

    fn value(&self, name: &str) -> String {
        let (text, _) = self.values[name];
        match self.number(name, self.time) {
            Some(value) if self.clocks.contains(name) || text.parse::<i64>().is_err() => {
                PercentG(value).to_string()
            }
            _ => text.to_owned(),
        }
    }
}
