//! Priorities: a transition is enabled only while none of a higher rank is.

use std::collections::HashMap;

use super::{Address, Move, Network};

/// The priority of a transition. That of the channel counts first, then the highest among the processes.
pub type Rank = (i32, u32);

impl Network {
    pub(crate) fn has_priorities(&self) -> bool {
        !self.channel_priorities.is_empty() || self.has_process_priorities
    }

    pub(crate) fn rank(&self, moves: &[Move], channel: Option<Address>) -> Rank {
        let of_channel =
            channel.and_then(|channel| self.channel_priorities.get(&channel)).copied().unwrap_or(0);
        (
            of_channel,
            moves
                .iter()
                .map(|step| self.processes[self.edges[step.edge].process].priority)
                .max()
                .unwrap_or(0),
        )
    }
}

/// The priority of each listed channel. All other channels, and edges without one, have priority 0.
pub type ChannelPriorities = HashMap<Address, i32>;
