//! What a user can choose about how queries are answered.

use std::time::Duration;

use crate::base::{Diagnostic, Error, ErrorKind};

const DEFAULT_EPSILON: f64 = 0.05;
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
    /// Whether to share the work with the other ranks of a [cluster](crate::cluster), if this
    /// process has joined one. All ranks must then make the same calls. It never changes an answer.
    pub all_ranks: bool,
    /// An interval misses the true value with at most this probability. The default is 0.05.
    pub alpha: f64,
    /// Runs go on until both ends of the interval are this close to the estimate. The default is 0.05.
    pub epsilon: f64,
    /// Whether a mean has to meet `epsilon` even at its default. If not, a mean for which no
    /// precision is given gets one that suits its unit.
    pub epsilon_is_required: bool,
    /// In place of `epsilon`, how close the ends must be as a share of the estimate.
    pub relative_error: Option<f64>,
    /// Which methods may answer a statistical query.
    pub method: MethodChoice,
    /// For splitting, an expression that grows towards the goal. `None` derives one.
    pub importance: Option<String>,
    /// A test accepts a clearly false claim with at most this probability. The default is 0.05.
    pub beta: f64,
    /// How far below its threshold a probability must be for a test to tell. The default is 0.01.
    pub lower_delta: f64,
    /// How far above its threshold a probability must be for a test to tell. The default is 0.01.
    pub upper_delta: f64,
    /// The odds ratio at which a comparison must find the first event less likely. The default is 0.9.
    pub lower_odds: f64,
    /// The odds ratio at which a comparison must find the first event more likely. The default is 1.1.
    pub upper_odds: f64,
    /// Exactly this many runs, in place of `epsilon` or a count in the query.
    pub runs: Option<u64>,
    /// The number of steps in a curve over time. The default is 100.
    pub cdf_points: usize,
    /// The error allowed in one step of integration, as a share of the value. The default is 1e-8.
    pub tolerance: f64,
    /// The error allowed in one step beyond that, which matters near zero. The default is 1e-9.
    pub absolute_tolerance: f64,
    /// How the model is run.
    pub engine: Engine,
    /// Which witness or counterexample an exhaustive query gives, if any.
    pub trace: Option<TraceKind>,
    /// The order in which an exhaustive query explores states.
    pub search: SearchOrder,
    /// The bytes that an exhaustive query or an exact answer may use. `None` is half of what is available.
    pub max_memory: Option<u64>,
    /// How long each query may take. An estimate then gives its interval so far, marked as partial.
    pub timeout: Option<Duration>,
    /// Whether UPPAAL's own queries get UPPAAL's intervals, and the values of their runs for its
    /// histograms.
    pub(crate) follows_uppaal: bool,
    /// An estimate does not stop before it rests on this many independent values.
    pub(crate) min_values: u64,
    /// Whether an estimate fills in [`Answer::values`](super::Answer::values).
    pub(crate) keeps_values: bool,
    /// Whether a far finer precision will be asked for next, so that the methods for rare events are
    /// worth trying sooner.
    pub(crate) will_be_refined: bool,
}

impl Default for Settings {
    fn default() -> Self {
        // A short seed is easy to type, and safe in any reader of JSON.
        let seed = rand::random::<u32>().into();
        Self {
            seed,
            threads: None,
            all_ranks: false,
            alpha: 0.05,
            epsilon: DEFAULT_EPSILON,
            epsilon_is_required: false,
            method: MethodChoice::default(),
            relative_error: None,
            importance: None,
            beta: 0.05,
            lower_delta: 0.01,
            upper_delta: 0.01,
            lower_odds: 0.9,
            upper_odds: 1.1,
            runs: None,
            cdf_points: 100,
            tolerance: 1e-8,
            absolute_tolerance: 1e-9,
            engine: Engine::default(),
            trace: None,
            search: SearchOrder::default(),
            max_memory: None,
            timeout: None,
            follows_uppaal: false,
            min_values: 0,
            keeps_values: false,
            will_be_refined: false,
        }
    }
}

impl Settings {
    /// Whether `epsilon` was chosen, and is not merely the default.
    pub(crate) fn has_epsilon(&self) -> bool {
        self.epsilon_is_required || self.epsilon != DEFAULT_EPSILON
    }

    /// The seed, `alpha`, and whatever else is not as usual, in words.
    pub(crate) fn describe(&self) -> Vec<String> {
        let numbers = |settings: &Self| {
            let Self {
                epsilon,
                beta,
                lower_delta,
                upper_delta,
                lower_odds,
                upper_odds,
                relative_error,
                runs,
                ..
            } = *settings;
            let fixed = [
                ("epsilon", epsilon),
                ("beta", beta),
                ("lower delta", lower_delta),
                ("upper delta", upper_delta),
                ("lower odds", lower_odds),
                ("upper odds", upper_odds),
                ("tolerance", settings.tolerance),
                ("absolute tolerance", settings.absolute_tolerance),
            ];
            let optional =
                [("relative error", relative_error), ("runs", runs.map(|runs| runs as f64))];
            fixed
                .into_iter()
                .chain(optional.into_iter().filter_map(|(name, value)| Some((name, value?))))
                .collect::<Vec<_>>()
        };
        let usual = numbers(&Self::default());
        let is_shown = |item: &(&str, f64)| {
            !usual.contains(item)
                || (item.0 == "epsilon" && self.runs.is_none() && self.relative_error.is_none())
        };
        let others = numbers(self)
            .into_iter()
            .filter(is_shown)
            .map(|(name, value)| format!("{name} {value}"));
        let engine = (self.engine != Engine::default()).then(|| format!("engine {}", self.engine));
        [format!("seed {}", self.seed), format!("alpha {}", self.alpha)]
            .into_iter()
            .chain(others)
            .chain(self.importance.iter().map(|expr| format!("importance {expr}")))
            .chain(engine)
            .collect()
    }

    /// Checks that every value is allowed. Whatever takes settings does so itself, so this is only
    /// needed to learn of a mistake early.
    pub fn validate(&self) -> Result<(), Error> {
        let share = |name: &str, value: f64| {
            require((1e-12..1.0).contains(&value), name, value, "at least 1e-12 and below 1")
        };
        let shares = [
            ("alpha", self.alpha),
            ("beta", self.beta),
            ("lower_delta", self.lower_delta),
            ("upper_delta", self.upper_delta),
            ("lower_odds", self.lower_odds),
        ];
        shares
            .into_iter()
            .chain(self.relative_error.map(|error| ("relative_error", error)))
            .try_for_each(|(name, value)| share(name, value))?;
        require(
            (1e-12..f64::INFINITY).contains(&self.epsilon),
            "epsilon",
            self.epsilon,
            "finite and at least 1e-12",
        )?;
        require(
            self.upper_odds > 1.0 && self.upper_odds < 1e12,
            "upper_odds",
            self.upper_odds,
            "above 1",
        )?;
        require(
            (1e-14..1.0).contains(&self.tolerance),
            "tolerance",
            self.tolerance,
            "at least 1e-14 and below 1",
        )?;
        let absolute = self.absolute_tolerance;
        require(
            absolute > 0.0 && absolute.is_finite(),
            "absolute_tolerance",
            absolute,
            "finite and above 0",
        )?;
        let threads = self.threads.unwrap_or(1);
        require(
            (1..=MAX_THREADS).contains(&threads),
            "threads",
            threads,
            &format!("from 1 to {MAX_THREADS}"),
        )?;
        require(
            (1..=MAX_CDF_POINTS).contains(&self.cdf_points),
            "cdf_points",
            self.cdf_points,
            &format!("from 1 to {MAX_CDF_POINTS}"),
        )?;
        if self.importance.is_some() && self.relative_error.is_none() {
            return Err(refusal("importance", "has no effect without `relative_error`"));
        }
        require(self.runs != Some(0), "runs", 0, "at least 1")
    }
}

fn require(holds: bool, name: &str, value: impl std::fmt::Debug, rule: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(refusal(name, &format!("must be {rule}, but it is {value:?}"))) }
}

fn refusal(name: &str, complaint: &str) -> Error {
    let mistake = Diagnostic::new(format!("`{name}` {complaint}"));
    Error::unplaced(mistake.of_kind(ErrorKind::Setting).about_setting(name))
}

/// Which methods may answer a statistical query. The answer names the one that did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MethodChoice {
    /// Whichever suits the query.
    #[default]
    Auto,
    /// Only those that simulate: plain runs, or where those do not serve, the methods for rare
    /// events.
    Simulate,
    /// Only the numerical solution of a Markov chain. A model that is none is refused.
    Exact,
}

/// How a model is run. All give the same distribution of runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Machine code for the whole step, drawing again only where a transition could matter.
    #[default]
    Compiled,
    /// The same runs as `Compiled` from the same seed, on the reference evaluator.
    Interpreted,
    /// The general simulator, with machine code for expressions only.
    General,
    /// The definition itself: the reference evaluator, and every process draws at every step.
    Plain,
}

impl std::fmt::Display for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Which path an exhaustive query shows. Only `E<>` and `A[]` tell the three apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceKind {
    /// The first that is found.
    Any,
    /// One with the fewest transitions.
    Shortest,
    /// One that takes the least time.
    Fastest,
}

/// The order in which an exhaustive query explores states. It never changes a verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchOrder {
    /// Usually the quickest way through a whole state space.
    #[default]
    BreadthFirst,
    /// May find a deep witness sooner.
    DepthFirst,
}
