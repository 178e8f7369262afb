//! Priorities: a transition is enabled only while none of a higher rank is.

use std::collections::HashMap;

use super::{Address, Move, Network};

/// The channel's priority counts first, then the highest among the processes.
pub type Rank = (i32, u32);

impl Network {
    pub fn has_priorities(&self) -> bool {
        !self.channel_priorities.is_empty() || self.has_process_priorities
    }

    pub fn rank(&self, moves: &[Move], channel: Option<Address>) -> Rank {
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

/// Relative to `default`, which is the priority of all other channels and of edges without one.
pub type ChannelPriorities = HashMap<Address, i32>;
