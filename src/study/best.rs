//! The best point of a sweep, and those that cannot be told from it.

use serde::Deserialize;

/// Which point of a sweep is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Goal {
    /// The one with the greatest estimate.
    Maximize,
    /// The one with the least estimate.
    Minimize,
}

/// The best point of a sweep. Points are positions among the tasks of its section.
///
/// With the confidence `1 - alpha`, the truly best point is this one or one of its ties.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// The point with the best estimate, among those that are known to meet the requirements.
    pub point: usize,
    /// The other points that may be the true best.
    pub ties: Vec<usize>,
    /// The constants of which it has the least or the greatest of three or more values, so that a
    /// better point may lie outside the sweep.
    pub at_end_of: Vec<String>,
}
