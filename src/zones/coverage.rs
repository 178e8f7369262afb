//! The locations and edges that no run can reach.

use super::Verifier;
use super::search::{Observer, Search};
use super::state::Searched;
use super::step::Step;
use super::system::Needs;
use crate::base::Diagnostic;
use crate::network::{EdgeId, LocationId, LocationKind};
use crate::query::{Finding, Unreachable};

/// For each edge, whether it has been taken.
struct Taken(Vec<bool>);

impl Observer for Taken {
    fn step(&mut self, step: &Step) {
        step.moves.iter().for_each(|taken| self.0[taken.edge] = true);
    }
}

impl Verifier<'_> {
    /// Doubts only let more be reached, so all that is listed is surely unreachable.
    pub fn unreachable(&mut self) -> Result<Finding, Diagnostic> {
        let (network, system) = (self.network, self.system(&Needs::default())?);
        let (mut search, mut taken) =
            (self.search(&system)?, Taken(vec![false; network.edges.len()]));
        let outcome =
            self.explore(&mut search, &mut taken).map_err(|halt| self.stop(*halt, &search));
        let mut found = Unreachable {
            locations: Vec::new(),
            edges: Vec::new(),
            decided: outcome.is_ok(),
            states: search.store.stored,
            explored: self.effort.explored,
        };
        self.mention_suspicion(&system);
        if let Err(stop) = outcome {
            return self.give_up(stop).map(|()| Finding::Unreachable(found));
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

    fn explore(&mut self, search: &mut Search, taken: &mut Taken) -> Searched<()> {
        while let Some((node, zone, _)) = search.next()? {
            search.expand(node, &zone, &mut self.effort, 0, taken)?;
        }
        Ok(())
    }
}
