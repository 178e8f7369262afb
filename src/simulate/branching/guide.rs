//! What steers the growth of a tree. It affects the variance of the estimate, and never its mean.

use std::collections::HashMap;

use hashbrown::DefaultHashBuilder;
use serde::{Deserialize, Serialize};

use super::StartBias;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Guide {
    /// By the key of a macrostate. A run that enters any other macrostate keeps the guidance that it has.
    pub macrostates: HashMap<u64, Guidance, DefaultHashBuilder>,
    pub start: StartBias,
}

/// How runs are treated in one macrostate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Guidance {
    /// At least 1.
    pub importance: f64,
    /// The usual time between two trials of a step, if time has been seen to pass in the macrostate.
    pub spacing: Option<f64>,
}

impl Guide {
    /// How many different importances it gives.
    pub fn levels(&self) -> usize {
        let importances = self.macrostates.values().map(|guidance| guidance.importance.to_bits());
        importances.collect::<std::collections::BTreeSet<_>>().len()
    }
}
