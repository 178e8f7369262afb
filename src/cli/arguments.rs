//! The command line.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use hysmc::{Engine, Error, Library, MethodChoice, ModelSource, SearchOrder, Settings, TraceKind};

use super::failure::{self, Failure};
use super::safety;

/// A statistical model checker for networks of stochastic hybrid automata.
#[derive(Parser)]
#[command(
    name = "hysmc",
    version,
    after_help = "Exit status: 0 if every query was answered, 1 if one was not or only in part, 2 for bad input."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Answer queries about a model
    Check(Box<Check>),
    /// Answer queries for each value of some constants, and find the best
    Sweep(Box<Sweep>),
    /// Find how much an answer depends on each constant
    Sensitivity(Box<Sensitivity>),
    /// Run the checks and sweeps of a study file, and write a report
    Study(Box<Study>),
    /// Check a model, and warn of likely mistakes
    Lint(Lint),
    /// Answer queries with the flags and the output of UPPAAL's verifyta
    Verifyta(Box<super::verifyta::Flags>),
    /// Find the minimal cut sets of a fault tree or of a model
    Cutsets(Box<safety::CutSets>),
    /// Find the cheapest integrity levels for the events of a fault tree
    Allocate(Box<safety::Allocate>),
    /// Find the cheapest architecture that meets its requirements, or a Pareto front of versions
    Design(Box<safety::Design>),
    /// Write the automata as Graphviz DOT
    Draw(Draw),
    /// Write the Markov chain of a query as JANI, for another tool to solve
    Export(Box<super::export::Export>),
    /// Write out the example models and their queries
    Example(Example),
}

#[derive(Args)]
pub struct Check {
    /// The model
    pub model: PathBuf,
    /// A file with one query a line
    pub queries: Option<PathBuf>,
    /// A query, such as 'Pr[<=10](<> P.Done)', or the name of a JANI property; may be repeated
    #[arg(short, long = "query")]
    pub query: Vec<String>,
    /// Also list the locations and edges that can never be reached
    #[arg(long)]
    pub unreachable: bool,
    /// Show the run with this number step by step, in place of answering
    #[arg(long, value_name = "RUN", requires = "seed", conflicts_with_all = ["json", "out"])]
    pub replay: Option<u64>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Sweep {
    /// The model
    pub model: PathBuf,
    /// A query; may be repeated
    #[arg(short, long, required = true)]
    pub query: Vec<String>,
    /// NAME=1,2,5 or NAME=FROM:TO:STEP, or a mix; repeat it for a grid
    #[arg(long, value_name = "NAME=VALUES", required = true)]
    pub vary: Vec<String>,
    /// Name the point with the greatest estimate, and those that cannot be told from it
    #[arg(long, conflicts_with = "minimize")]
    pub maximize: bool,
    /// The same for the least estimate
    #[arg(long)]
    pub minimize: bool,
    /// The number of the query to maximize or minimize
    #[arg(long, value_name = "N", default_value = "1")]
    pub objective: std::num::NonZeroUsize,
    /// What the best point must meet, such as 'E[<=100](share: P.Down) < 1e-3'; may be repeated
    #[arg(long, value_name = "QUERY<BOUND")]
    pub require: Vec<String>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Sensitivity {
    /// The model
    pub model: PathBuf,
    /// The query
    #[arg(short, long)]
    pub query: String,
    /// A global constant; may be repeated [default: all numbers that the model uses]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub of: Vec<String>,
    /// Multiply and divide each constant by 1 plus this
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    #[arg(default_value_t = hysmc::Sensitivity::DEFAULT_STEP)]
    pub step: f64,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Study {
    /// The study, in TOML
    pub file: PathBuf,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Lint {
    /// The model
    pub model: PathBuf,
    /// Replace a global constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Print the warnings as one JSON document
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub loading: Loading,
}

#[derive(Args)]
pub struct Draw {
    /// The model
    pub model: PathBuf,
    /// Write MODEL.dot into this folder, in place of printing it
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Example {
    /// The folder to write into
    #[arg(default_value = ".")]
    pub folder: PathBuf,
}

/// How a model is loaded.
#[derive(Args)]
pub struct Loading {
    /// Leave out the warnings of this kind, or all; may be repeated
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    no_warn: Vec<String>,
    #[command(flatten)]
    pub libraries: Libraries,
}

#[derive(Args)]
pub struct Libraries {
    /// Let the model import functions from this native library, which runs its code; may be repeated
    #[arg(long, value_name = "PATH")]
    allow_library: Vec<PathBuf>,
    /// Promise that those functions keep no state and are safe on many threads at once
    #[arg(long, requires = "allow_library")]
    pure_libraries: bool,
}

impl Loading {
    pub fn prepare(&self, source: ModelSource) -> Result<ModelSource, Error> {
        self.libraries.allow(source).without_warnings(&self.no_warn)
    }
}

impl Libraries {
    pub fn allow(&self, source: ModelSource) -> ModelSource {
        let libraries = self.allow_library.iter().map(Library::new);
        source.with_libraries(libraries.map(|it| if self.pure_libraries { it.pure() } else { it }))
    }
}

#[derive(Args)]
pub struct Common {
    /// Replace a global constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Print the results as one JSON document
    #[arg(long)]
    pub json: bool,
    /// Write data, plots and report.html into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The seed of the random numbers [default: a random one, which is printed]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The number of threads; it never changes an answer [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// The chance that an interval misses the true value [default: 0.05]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
    pub alpha: Option<f64>,
    /// Run until both ends of the interval are this close to the estimate [default: 0.05; for a mean, one that suits its size]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    pub epsilon: Option<f64>,
    /// In place of --epsilon, how close the ends must be as a share of the estimate
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    pub relative_error: Option<f64>,
    /// Which methods may answer a statistical query; the answer names the one that did [default: auto]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
    /// For splitting, an expression that grows towards the goal [default: derived]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub importance: Option<String>,
    /// The chance that a test accepts a clearly false claim [default: 0.05]
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    pub beta: Option<f64>,
    /// How far from its threshold a probability must be for a test to tell [default: 0.01]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    pub delta: Option<f64>,
    /// Make exactly this many runs
    #[arg(long, value_name = "N", value_parser = count)]
    pub runs: Option<u64>,
    /// The number of steps in a curve over time [default: 100]
    #[arg(long, value_name = "N")]
    pub cdf_points: Option<usize>,
    /// The relative error allowed in one step of integration [default: 1e-8]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    pub tolerance: Option<f64>,
    /// The absolute error allowed beyond that [default: a tenth of --tolerance]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
    pub absolute_tolerance: Option<f64>,
    /// How many processes of each dynamic template can exist at once [default: 256]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=20_000))]
    max_spawned: Option<u32>,
    /// Show a witness or a counterexample for each exhaustive query that has one
    #[arg(long, value_enum, value_name = "KIND", num_args = 0..=1, default_missing_value = "any")]
    trace: Option<TraceName>,
    /// Explore depth first, which may find a deep witness sooner
    #[arg(long)]
    depth_first: bool,
    /// The memory that an exhaustive query or an exact answer may use, such as 500M or 8G [default: half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
    /// How long each query may take; it then gives what is known so far, marked as partial
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// How to run the model; the slower ways are for cross-checking
    #[arg(long, value_enum, default_value_t)]
    engine: EngineName,
    #[command(flatten)]
    loading: Loading,
}

#[derive(Clone, Copy, ValueEnum)]
enum TraceName {
    #[value(alias = "some")]
    Any,
    Shortest,
    Fastest,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    Auto,
    Exact,
    Simulate,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum EngineName {
    #[default]
    Compiled,
    Interpreted,
    General,
    Plain,
}

impl Common {
    /// These flags laid over `settings`.
    pub fn settings(&self, mut settings: Settings) -> Result<Settings, Failure> {
        self.apply(&mut settings);
        settings.validate().map_err(|error| failure::of_flag(&error))?;
        Ok(settings)
    }

    /// Refuses a value that is wrong whatever it is laid over, so that no file is blamed for it.
    pub fn check_values(&self) -> Result<(), Failure> {
        let mut settings = Settings::default();
        self.apply(&mut settings);
        settings.importance = None;
        settings.validate().map_err(|error| failure::of_flag(&error))
    }

    pub fn apply(&self, settings: &mut Settings) {
        settings.all_ranks = true;
        replace(&mut settings.seed, self.seed);
        replace(&mut settings.threads, self.threads.map(Some));
        replace(&mut settings.cdf_points, self.cdf_points);
        replace(&mut settings.tolerance, self.tolerance);
        let tenth = self.tolerance.map(|share| share / 10.0);
        replace(&mut settings.absolute_tolerance, self.absolute_tolerance.or(tenth));
        replace(&mut settings.trace, self.trace.map(|name| Some(name.into())));
        replace(&mut settings.search, self.depth_first.then_some(SearchOrder::DepthFirst));
        replace(&mut settings.max_memory, self.max_memory.map(Some));
        replace(&mut settings.timeout, self.timeout.map(Some));
        replace(&mut settings.method, self.method.map(MethodName::into));
        settings.engine = self.engine.into();
        self.apply_precision(settings);
    }

    /// A flag that says when to stop takes the place of whatever else had said so.
    fn apply_precision(&self, settings: &mut Settings) {
        if self.epsilon.is_some() {
            (settings.relative_error, settings.importance) = (None, None);
            settings.epsilon_is_required = true;
        }
        if self.epsilon.is_some() || self.relative_error.is_some() {
            settings.runs = None;
        }
        replace(&mut settings.alpha, self.alpha);
        replace(&mut settings.epsilon, self.epsilon);
        replace(&mut settings.relative_error, self.relative_error.map(Some));
        replace(&mut settings.importance, self.importance.clone().map(Some));
        replace(&mut settings.beta, self.beta);
        replace(&mut settings.lower_delta, self.delta);
        replace(&mut settings.upper_delta, self.delta);
        replace(&mut settings.runs, self.runs.map(Some));
    }

    /// The model with the constants of `--set` replaced.
    pub fn source(&self, model: &Path) -> Result<ModelSource, Failure> {
        Ok(self.prepare(ModelSource::open(model)?)?.with_constants(&self.set)?)
    }

    pub fn prepare(&self, source: ModelSource) -> Result<ModelSource, Error> {
        let max_spawned = self.max_spawned.unwrap_or(ModelSource::DEFAULT_MAX_SPAWNED);
        self.loading.prepare(source)?.with_max_spawned(max_spawned)
    }
}

impl From<TraceName> for TraceKind {
    fn from(name: TraceName) -> Self {
        match name {
            TraceName::Any => Self::Any,
            TraceName::Shortest => Self::Shortest,
            TraceName::Fastest => Self::Fastest,
        }
    }
}

impl From<MethodName> for MethodChoice {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Auto => Self::Auto,
            MethodName::Exact => Self::Exact,
            MethodName::Simulate => Self::Simulate,
        }
    }
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Compiled => Self::Compiled,
            EngineName::Interpreted => Self::Interpreted,
            EngineName::General => Self::General,
            EngineName::Plain => Self::Plain,
        }
    }
}

/// Sets a setting to the value of its flag, if that was given.
pub fn replace<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// A whole number, also as `1e6`.
fn count(text: &str) -> Result<u64, &'static str> {
    let scientific = || {
        text.parse().ok().filter(|value: &f64| value.fract() == 0.0 && (0.0..1e19).contains(value))
    };
    text.parse()
        .ok()
        .or_else(|| scientific().map(|value| value as u64))
        .ok_or("expected a whole number, such as 100000 or 1e5")
}

/// A number of mebibytes, or of the binary unit that follows it.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_uppercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let power = match text[number.len()..].trim_end_matches('B').trim_end_matches('I') {
        "" if text.ends_with('B') => Some(0),
        "K" => Some(1),
        "" | "M" => Some(2),
        "G" => Some(3),
        "T" => Some(4),
        _ => None,
    };
    let bytes = number
        .trim()
        .parse()
        .ok()
        .zip(power)
        .map(|(count, power): (f64, _)| count * 1024f64.powi(power));
    bytes
        .filter(|bytes| *bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or("expected a size such as 500M or 8G")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text
        .trim_end_matches('s')
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a positive number of seconds")
}
