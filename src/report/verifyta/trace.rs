//! A trace as whole states, with the delays and transitions between them.

use std::collections::{HashMap, HashSet};

use super::number::PercentG;
use crate::base::{Span, Trace, TraceEdge, TraceStep};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::Labels;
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
struct State<'t> {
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
    fn new(trace: &'t Trace, network: &'t Network) -> Self {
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

    fn take(&mut self, step: &'t TraceStep) {
        self.locations.extend(step.edges.iter().map(|edge| (&*edge.process, &*edge.to)));
        self.values
            .extend(step.changes.iter().map(|(name, value)| (&**name, (&**value, step.time))));
    }

    fn block(&self) -> String {
        let location = |process| Some(format!("{process}.{} ", self.locations.get(process)?));
        let locations: String = self.processes.iter().filter_map(location).collect();
        let values: Vec<_> =
            self.names.iter().map(|name| format!("{name}={}", self.value(name))).collect();
        format!("State:\n( {locations})\n{}", values.join(" "))
    }

    fn value(&self, name: &str) -> String {
        let (text, since) = self.values[name];
        match (text, text.parse::<f64>()) {
            ("true" | "false", _) => u8::from(text == "true").to_string(),
            (_, Ok(value)) if self.clocks.contains(name) => {
                PercentG(value + (self.time - since)).to_string()
            }
            (_, Ok(value)) if text.contains(['.', 'e']) => PercentG(value).to_string(),
            _ => text.to_owned(),
        }
    }
}

/// Finds the labels of an edge as they were written.
struct EdgeLabels<'m> {
    network: &'m Network,
    /// The position in the network of each process's first edge.
    first: HashMap<&'m str, usize>,
    labels: HashMap<Span, &'m Labels>,
}

impl<'m> EdgeLabels<'m> {
    fn new(network: &'m Network, tree: &'m ast::Model) -> Self {
        let owners = network.edges.iter().map(|edge| network.processes[edge.process].name.as_str());
        let written = tree.templates().flat_map(|template| &template.edges);
        Self {
            network,
            first: owners.enumerate().rev().map(|(position, name)| (name, position)).collect(),
            labels: written.map(|edge| (edge.span, &edge.labels)).collect(),
        }
    }

    fn line(&self, taken: &TraceEdge) -> String {
        let TraceEdge { process, from, to, select, sync, .. } = taken;
        let edge = &self.network.edges[self.first[process.as_str()] + taken.edge];
        let labels = self.labels.get(&edge.span);
        let guard = labels.iter().flat_map(|labels| &labels.guard).map(|guard| self.excerpt(guard));
        let updates =
            labels.iter().flat_map(|labels| &labels.update).map(|update| self.update(update));
        let select: String =
            select.iter().map(|(name, value)| format!("{name} := {value}, ")).collect();
        let select = select.strip_suffix(", ").map(|chosen| format!(" [{chosen}]"));
        format!(
            "\n  {process}.{from}->{process}.{to} {{ {}, {}, {} }}{}",
            listed(guard),
            sync.as_deref().unwrap_or("tau"),
            listed(updates),
            select.unwrap_or_default()
        )
    }

    fn update(&self, update: &ast::Expr) -> String {
        match &update.kind {
            ast::ExprKind::Assign(None, target, value) => {
                format!("{} := {}", self.excerpt(target), self.excerpt(value))
            }
            _ => self.excerpt(update),
        }
    }

    fn excerpt(&self, expr: &ast::Expr) -> String {
        self.network.sources.excerpt(expr.span)
    }
}

/// Joins the parts of a label with commas. UPPAAL writes 1 for a label that is absent.
fn listed(parts: impl Iterator<Item = String>) -> String {
    parts.reduce(|list, part| format!("{list}, {part}")).unwrap_or_else(|| "1".to_owned())
}
