//! Where a network has curved conditions, and what that means for its draws.

use crate::network::{Expr, LocationKind, Network, ProcessId};

/// The event functions of each location, and which kinds of label they come from. An event function
/// evaluates every curved comparison that matters in its label.
pub struct EventFunctions {
    pub of_location: Vec<Vec<Expr>>,
    pub has_curved_guard: Vec<bool>,
    pub has_curved_invariant: Vec<bool>,
    pub has_curved_receiver: bool,
}

impl EventFunctions {
    /// The processes whose draws depend on the curved conditions of others.
    pub fn dependent_processes(&self, network: &Network) -> Vec<ProcessId> {
        let mut dependent_processes: Vec<ProcessId> = (network.edges.iter())
            .filter(|edge| {
                network.has_priorities() || (self.has_curved_receiver && edge.is_handshake())
            })
            .map(|edge| edge.process)
            .collect();
        dependent_processes.dedup();
        dependent_processes
    }

    /// For each location, whether a draw there has to look ahead.
    pub fn needs_forecast(
        &self,
        network: &Network,
        dependent_processes: &[ProcessId],
    ) -> Vec<bool> {
        let locations = network.locations.iter().enumerate();
        locations
            .map(|(id, location)| {
                let has_curved_window = self.has_curved_guard[id]
                    || dependent_processes.binary_search(&location.process).is_ok();
                location.kind == LocationKind::Ordinary
                    && (self.has_curved_invariant[id]
                        || (location.invariant.is_some() && has_curved_window))
            })
            .collect()
    }
}
