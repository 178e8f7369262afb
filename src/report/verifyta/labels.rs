//! The labels of edges as they were written, in UPPAAL's spelling.

use std::collections::HashMap;

use crate::base::{Span, TraceEdge};
use crate::formats::uppaal::syntax::ast::{self, Labels};
use crate::network::{Edge, Network};

pub struct EdgeLabels<'m> {
    network: &'m Network,
    /// The position in the network of each process's first edge.
    first: HashMap<&'m str, usize>,
    labels: HashMap<Span, &'m Labels>,
}

impl<'m> EdgeLabels<'m> {
    pub fn new(network: &'m Network, tree: &'m ast::Model) -> Self {
        let owners = network.edges.iter().map(|edge| network.processes[edge.process].name.as_str());
        let written = tree.templates().flat_map(|template| &template.edges);
        Self {
            network,
            first: owners.enumerate().rev().map(|(position, name)| (name, position)).collect(),
            labels: written.map(|edge| (edge.span, &edge.labels)).collect(),
        }
    }

    /// The line of a trace for one edge.
    pub fn line(&self, taken: &TraceEdge) -> String {
        let TraceEdge { process, from, to, select, .. } = taken;
        let edge = &self.network.edges[self.first[process.as_str()] + taken.edge];
        let select: String =
            select.iter().map(|(name, value)| format!("{name} := {value}, ")).collect();
        let select = select.strip_suffix(", ").map(|chosen| format!(" [{chosen}]"));
        let labels = self.of(edge, "tau").join(", ");
        format!("\n  {process}.{from}->{process}.{to} {{ {labels} }}{}", select.unwrap_or_default())
    }

    /// The guard, the synchronisation and the update. `silent` stands for no synchronisation.
    pub fn of(&self, edge: &Edge, silent: &str) -> [String; 3] {
        let labels = self.labels.get(&edge.span);
        let guard =
            labels.iter().flat_map(|labels| &labels.guard).map(|guard| self.excerpt(guard.span));
        let updates =
            labels.iter().flat_map(|labels| &labels.update).map(|update| self.update(update));
        let sync = edge
            .sync
            .as_ref()
            .map(|it| format!("{}{}", self.excerpt(it.span), it.direction.mark()));
        [listed(guard), sync.unwrap_or_else(|| silent.to_owned()), listed(updates)]
    }

    fn update(&self, update: &ast::Expr) -> String {
        match &update.kind {
            ast::ExprKind::Assign(None, target, value) => {
                format!("{} := {}", self.excerpt(target.span), self.excerpt(value.span))
            }
            _ => self.excerpt(update.span),
        }
    }

    pub fn excerpt(&self, span: Span) -> String {
        self.network.sources.excerpt(span)
    }
}

/// Joins the parts of a label with commas. UPPAAL writes 1 for a label that is absent.
pub fn listed(parts: impl Iterator<Item = String>) -> String {
    parts.reduce(|list, part| format!("{list}, {part}")).unwrap_or_else(|| "1".to_owned())
}
