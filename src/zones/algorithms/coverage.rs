//! The locations and edges that no run can reach.

use super::forward::{ForwardSearch, SearchHooks};
use super::verifier::Verifier;
use crate::base::Diagnostic;
use crate::network::{EdgeId, LocationId, LocationKind};
use crate::query::{Finding, Unreachable};
use crate::zones::abstraction::Requirements;
use crate::zones::error::SearchResult;
use crate::zones::graph::Step;

/// For each edge, whether it has been taken.
struct TakenEdges(Vec<bool>);

impl SearchHooks for TakenEdges {
    fn on_step(&mut self, step: &Step) {
        step.moves.iter().for_each(|taken| self.0[taken.edge] = true);
    }
}

impl Verifier<'_> {
    /// Over-approximation only lets more be reached, so all that is listed is certainly
    /// unreachable.
    pub fn unreachable(&mut self) -> Result<Finding, Diagnostic> {
        let (network, model) = (self.network, self.compile(&Requirements::default())?);
        let (mut search, mut taken) =
            (self.search(&model)?, TakenEdges(vec![false; network.edges.len()]));
        let outcome =
            self.explore(&mut search, &mut taken).map_err(|error| self.early_end(*error, &search));
        let mut found = Unreachable {
            locations: Vec::new(),
            edges: Vec::new(),
            decided: outcome.is_ok(),
            states: search.passed.stored,
            explored: self.budget.explored,
        };
        self.note_unconfirmed_error(&model);
        if let Err(end) = outcome {
            return self.report_early_end(end).map(|()| Finding::Unreachable(found));
        }
        let mut is_reached: Vec<bool> = network
            .locations
            .iter()
            .map(|location| location.kind == LocationKind::Branchpoint)
            .collect();
        network.process_ids().for_each(|process| {
            is_reached[network.location_of(process, &network.program.initial)] = true
        });
        for (edge, is_taken) in network
            .edges
            .iter()
            .zip(&taken.0)
            .take(network.after_update.map_or(usize::MAX, EdgeId::index))
        {
            is_reached[edge.target] |= is_taken;
            found.edges.extend((!is_taken).then(|| {
                format!("{} ({})", network.edge_name(edge), network.sources.place(edge.span))
            }));
        }
        found.locations = (0..is_reached.len())
            .filter(|id| !is_reached[*id])
            .map(|id| network.location_name(LocationId::new(id)))
            .collect();
        Ok(Finding::Unreachable(found))
    }

    /// For each edge, whether no run can take it. It is empty if a search of `max_transitions` does
    /// not tell.
    pub fn dead_edges(mut self, max_transitions: u64) -> Vec<bool> {
        self.budget.max_transitions = max_transitions;
        let mut taken = TakenEdges(vec![false; self.network.edges.len()]);
        let model = (!self.network.is_dynamic())
            .then(|| self.compile(&Requirements::default()).ok())
            .flatten();
        let search = model.as_ref().and_then(|model| self.search(model).ok());
        let is_complete =
            search.is_some_and(|mut search| self.explore(&mut search, &mut taken).is_ok());
        taken.0.into_iter().filter(|_| is_complete).map(|is_taken| !is_taken).collect()
    }

    fn explore(&mut self, search: &mut ForwardSearch, taken: &mut TakenEdges) -> SearchResult<()> {
        while let Some((node, zone, _)) = search.next()? {
            search.expand(node, &zone, &mut self.budget, 0, taken)?;
        }
        Ok(())
    }
}
