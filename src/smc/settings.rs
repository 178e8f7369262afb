//! What a user can choose about how queries are answered.

use crate::simulate::Engine;
use crate::syntax::Diagnostic;

const MAX_THREADS: usize = 4096;
const MAX_CDF_POINTS: usize = 100_000;

/// How queries are answered. Start from [`Settings::default`] and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// One seed gives one answer, on any number of threads. The default is random.
    pub seed: u64,
    /// `None` uses every core.
    pub threads: Option<usize>,
    /// An interval misses the true value with at most this probability. The default is 0.05.
    pub alpha: f64,
    /// Runs go on until both ends of the interval are this close to the estimate. The default is 0.05.
    pub epsilon: f64,
    /// Exactly this many runs, in place of `epsilon` or a count in the query.
    pub runs: Option<u64>,
    /// The number of steps in a curve over time. The default is 100.
    pub cdf_points: usize,
    /// How the model is run.
    pub engine: Engine,
}

impl Default for Settings {
    fn default() -> Self {
        // A short seed is easy to type, and safe in any reader of JSON.
        let seed = rand::random::<u32>().into();
        Self {
            seed,
            threads: None,
            alpha: 0.05,
            epsilon: 0.05,
            runs: None,
            cdf_points: 100,
            engine: Engine::default(),
        }
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<(), Diagnostic> {
        let share = |name: &str, value: f64| {
            require((1e-12..1.0).contains(&value), name, value, "at least 1e-12 and below 1")
        };
        share("alpha", self.alpha)?;
        share("epsilon", self.epsilon)?;
        let threads = self.threads.unwrap_or(1);
        require(
            (1..=MAX_THREADS).contains(&threads),
            "threads",
            threads,
            &format!("from 1 to {MAX_THREADS}"),
        )?;
        require(
            (1..=MAX_CDF_POINTS).contains(&self.cdf_points),
            "cdf-points",
            self.cdf_points,
            &format!("from 1 to {MAX_CDF_POINTS}"),
        )?;
        require(self.runs != Some(0), "runs", 0, "at least 1")
    }
}

fn require(
    holds: bool,
    name: &str,
    value: impl std::fmt::Display,
    rule: &str,
) -> Result<(), Diagnostic> {
    if holds {
        Ok(())
    } else {
        Err(Diagnostic::new(format!("`{name}` must be {rule}, but it is {value}")))
    }
}
