//! The edges that a run may take, as far as the shape of the automata and their constants tell.

use super::{Edge, EdgeId, Expr, LocationKind, Network};

impl Network {
    /// Leaves out what lies behind a rate or a weight of 0 or a guard that is false, and receivers
    /// whose senders do.
    pub(crate) fn possible_edges(&self) -> impl Iterator<Item = EdgeId> + use<> {
        let (mut is_possible, mut is_sent_to) =
            (vec![false; self.edges.len()], vec![false; self.edges.len()]);
        let mut is_reached = vec![self.is_dynamic(); self.locations.len()];
        self.process_ids().for_each(|process| {
            is_reached[self.location_of(process, &self.program.initial)] = true
        });
        for (cell, value) in self.freedom.each_start().flatten() {
            if self.program.variable_at(cell) == self.location_vector {
                is_reached[value.int() as usize] = true;
            }
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for id in self.locations.iter().flat_map(|location| &location.edges).copied() {
                let edge = &self.edges[id];
                let is_called =
                    if edge.receives().is_some() { is_sent_to[id] } else { self.may_be_due(edge) };
                if !is_possible[id] && is_reached[edge.source] && is_called && may_be_chosen(edge) {
                    (is_possible[id], is_reached[edge.target], has_grown) = (true, true, true);
                    let receivers = edge
                        .sends()
                        .into_iter()
                        .flat_map(|sync| self.receivers.on(sync.channel.offset));
                    receivers.for_each(|receiver| is_sent_to[*receiver] = true);
                }
            }
        }
        (0..is_possible.len()).filter(move |id| is_possible[*id]).map(EdgeId::new)
    }

    fn may_be_due(&self, edge: &Edge) -> bool {
        let source = &self.locations[edge.source];
        let has_no_rate = source.rate.as_ref().is_some_and(|rate| rate.expr == Expr::Real(0.0));
        !(has_no_rate && self.is_memoryless(source)) || self.may_be_called(edge)
    }

    /// Whether it sends to a committed receiver, which does not wait for the sender's rate.
    fn may_be_called(&self, edge: &Edge) -> bool {
        let mut receivers =
            edge.sends().into_iter().flat_map(|sync| self.receivers.on(sync.channel.offset));
        receivers.any(|receiver| self.leaves_committed(*receiver))
    }

    pub(super) fn leaves_committed(&self, edge: EdgeId) -> bool {
        self.locations[self.edges[edge].source].kind == LocationKind::Committed
    }
}

fn may_be_chosen(edge: &Edge) -> bool {
    edge.guard.as_ref().is_none_or(|guard| guard.expr != Expr::FALSE)
        && edge.weight != Some(Expr::Real(0.0))
}
