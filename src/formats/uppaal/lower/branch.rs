//! Branchpoints, at which an edge splits into weighted branches.

use super::Checked;
use super::template::Automata;
use crate::base::Diagnostic;
use crate::formats::uppaal::syntax::ast;
use crate::network::notation::block;
use crate::network::{Edge, EdgeId, Expr, Label, LocationId, LocationKind};

pub fn check_weight(edge: &ast::Edge, source: LocationKind) -> Checked<()> {
    match &edge.labels.weight {
        Some(weight) if source != LocationKind::Branchpoint => Err(Diagnostic::at(
            weight.span,
            "only an edge that leaves a branchpoint can have a `probability`",
        )),
        _ => Ok(()),
    }
}

fn guard_of(edge: &Edge) -> Expr {
    edge.guard.as_ref().map_or(Expr::TRUE, |guard| guard.expr.clone())
}

impl Automata {
    /// Checks the branchpoints of the latest process, whose locations start at `first`.
    ///
    /// Guards and receivers are read before a transition starts. So a branchpoint whose branches
    /// have guards or synchronisations is eliminated: each path through it becomes one edge, whose
    /// weight is the probability of its branch.
    pub fn resolve_branchpoints(&mut self, first: usize) -> Checked<()> {
        let ids = (first..self.locations.len()).map(LocationId::new);
        let branchpoints: Vec<_> = ids.filter(|id| self.is_branchpoint(*id)).collect();
        branchpoints.iter().try_for_each(|id| self.check_outgoing_edges(*id))?;
        if !branchpoints.iter().any(|id| self.has_guarded_branch(*id)) {
            return Ok(());
        }
        let start = self.edges.partition_point(|edge| edge.process < self.locations[first].process);
        let mut edges = Vec::new();
        for edge in self.edges[start..].iter().filter(|edge| !self.has_guarded_branch(edge.source))
        {
            if self.has_guarded_branch(edge.target) {
                edges.extend(self.merged_edges(edge)?)
            } else {
                edges.push(edge.clone())
            }
        }
        self.edges.truncate(start);
        self.locations[first..].iter_mut().for_each(|location| location.edges.clear());
        for edge in edges {
            self.locations[edge.source].edges.push(EdgeId::new(self.edges.len()));
            self.edges.push(edge);
        }
        Ok(())
    }

    fn is_branchpoint(&self, id: LocationId) -> bool {
        self.locations[id].kind == LocationKind::Branchpoint
    }

    fn outgoing(&self, id: LocationId) -> impl Iterator<Item = &Edge> {
        self.locations[id].edges.iter().map(|edge| &self.edges[*edge])
    }

    /// Whether this is a branchpoint with a guard or a synchronisation on one of its branches.
    fn has_guarded_branch(&self, id: LocationId) -> bool {
        self.is_branchpoint(id)
            && self.outgoing(id).any(|edge| edge.guard.is_some() || edge.sync.is_some())
    }

    /// A transition must be able to leave each branchpoint that it enters.
    fn check_outgoing_edges(&self, id: LocationId) -> Checked<()> {
        let location = &self.locations[id];
        if location.edges.is_empty() {
            return Err(Diagnostic::at(
                location.span,
                format!("no edge leaves the branchpoint `{}`", location.name),
            ));
        }
        self.outgoing(id).find(|edge| self.is_branchpoint(edge.target)).map_or(Ok(()), |edge| {
            Err(Diagnostic::at(edge.span, "an edge cannot join two branchpoints")
                .label("put a committed location between them"))
        })
    }

    /// One edge for each branch of the branchpoint that `entry` leads to.
    fn merged_edges(&self, entry: &Edge) -> Checked<Vec<Edge>> {
        let weight = |branch: &Edge| branch.weight.clone().unwrap_or(1.0.into());
        let enabled_weights = self
            .outgoing(entry.target)
            .map(|branch| guard_of(branch).choose(weight(branch), 0.0.into()));
        let total = enabled_weights
            .fold(Expr::Real(0.0), |sum, weight| sum + weight)
            .max(f64::MIN_POSITIVE);
        let merge = |branch: &Edge| {
            let has_two_syncs = entry.sync.is_some() && branch.sync.is_some();
            if has_two_syncs
                || entry.receives().or(branch.receives()).is_some()
                || !branch.select.variables.is_empty()
            {
                let message = "where branches have guards or syncs, a way through the branchpoint \
                               can send once, and can neither receive nor `select` after it";
                return Err(Diagnostic::at(branch.span, message)
                    .label("put a committed location in between"));
            }
            let guard = branch.guard.as_ref().or(entry.guard.as_ref());
            Ok(Edge {
                target: branch.target,
                span: branch.span,
                guard: guard.map(|label| Label {
                    expr: Expr::all([guard_of(entry), guard_of(branch)]),
                    ..*label
                }),
                sync: entry.sync.clone().or(branch.sync.clone()),
                update: block([entry.update.clone(), branch.update.clone()]),
                weight: Some(weight(branch) / total.clone()),
                ..entry.clone()
            })
        };
        self.outgoing(entry.target).map(merge).collect()
    }
}
