//! The command line of UPPAAL's `verifyta`.

use std::path::PathBuf;

use clap::{Args, Parser, value_parser};
use hysmc::verifyta::Bars;
use hysmc::{Error, SearchOrder, Settings, TraceKind};

use super::super::arguments::{Libraries, replace};

/// The least that [`Settings::tolerance`] can be.
const FINEST_TOLERANCE: f64 = 1e-14;

/// Answer queries with the flags and the output of UPPAAL's verifyta
#[derive(Parser)]
// Callers append flags of their own to their user's, so the last one has to win.
#[command(name = "verifyta", args_override_self = true, allow_negative_numbers = true)]
pub struct Flags {
    /// The model
    #[arg(required_unless_present_any = ["version", "stdc_version", "key", "lease"])]
    pub model: Option<PathBuf>,
    /// A file with one query a line [default: the queries saved in the model]
    pub queries: Option<PathBuf>,
    /// Print the version
    #[arg(short = 'v', long)]
    pub version: bool,
    /// Print which C library is used
    #[arg(long)]
    pub stdc_version: bool,
    /// Leave out the block of options
    #[arg(short = 'q', long)]
    pub no_options_summary: bool,
    /// Show no progress
    #[arg(short = 's', long)]
    pub silence_progress: bool,
    /// Print statistics after each query
    #[arg(short = 'u', long)]
    pub summary: bool,
    /// Answer only this query, counted from 0
    #[arg(long, value_name = "N")]
    pub query_index: Option<usize>,
    /// The seed of the random numbers
    #[arg(short = 'r', long, value_name = "N")]
    seed: Option<u64>,
    /// Show some (0), a shortest (1) or a fastest (2) trace
    #[arg(short = 't', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(..=2))]
    diagnostic: Option<u8>,
    /// Write the trace of formula N to the files PREFIX-N and PREFIX-N.xtr, in place of printing it
    #[arg(short = 'f', long)]
    pub prefix: Option<PathBuf>,
    /// Write it as XML to the file PREFIXN.xml
    #[arg(short = 'X', long, value_name = "PREFIX")]
    pub xml_trace: Option<PathBuf>,
    /// Print it with zones in place of delays, on stderr
    #[arg(short = 'y', short_alias = 'Y', long)]
    pub symbolic: bool,
    /// Search breadth first (0) or depth first (1, 2)
    #[arg(short = 'o', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(..=2))]
    search_order: Option<u8>,
    /// The same as -o 0
    #[arg(short = 'b', overrides_with_all = ["search_order", "depth_first"])]
    breadth_first: bool,
    /// The same as -o 1
    #[arg(short = 'd', overrides_with = "search_order")]
    depth_first: bool,
    /// The chance that an interval misses, or that a test denies a true claim
    #[arg(short = 'a', long, value_name = "A")]
    alpha: Option<f64>,
    /// The chance that a test accepts a false claim
    #[arg(short = 'B', long, value_name = "B")]
    beta: Option<f64>,
    /// How close to the estimate both ends of the interval must be
    #[arg(short = 'E', long, value_name = "E")]
    epsilon: Option<f64>,
    /// How far below its threshold a probability must be for a test to tell
    #[arg(short = 'p', long, value_name = "D")]
    lower_delta: Option<f64>,
    /// How far above it
    #[arg(short = 'P', long, value_name = "D")]
    upper_delta: Option<f64>,
    /// The ratio at which a comparison must find the first event less likely
    #[arg(short = 'i', long, value_name = "R")]
    u0: Option<f64>,
    /// The ratio at which it must find it more likely
    #[arg(short = 'j', long, value_name = "R")]
    u1: Option<f64>,
    /// The width of a histogram's bars; 0 leaves it open
    #[arg(short = 'w', long, value_name = "W", value_parser = not_negative)]
    histogram_bar_width: Option<f64>,
    /// The number of a histogram's bars; 0 leaves it open
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(..=i64::from(Bars::MAX)))]
    histogram_bar_count: Option<u32>,
    /// The error allowed in one step of integration, if that is less than usual
    #[arg(long, value_name = "R", value_parser = not_negative)]
    truncation_error: Option<f64>,
    #[command(flatten)]
    pub libraries: Libraries,
    #[command(flatten)]
    ignored: Ignored,
}

/// What tunes UPPAAL's engines, and cannot change an answer here.
#[derive(Args)]
#[command(next_help_heading = "Accepted and ignored")]
struct Ignored {
    #[arg(short = 'W', long)]
    no_warn: bool,
    #[arg(short = 'A')]
    convex_hull: bool,
    #[arg(short = 'Z')]
    bit_state_hashing: bool,
    #[arg(short = 'C')]
    difference_bound_matrices: bool,
    #[arg(short = 'T', long)]
    reuse: bool,
    #[arg(short = 'D', long, value_name = "STEP")]
    discretization: Option<f64>,
    #[arg(long, value_name = "R")]
    truncation_time_error: Option<f64>,
    #[arg(short = 'S', long, value_name = "N")]
    state_space_reduction: Option<u64>,
    #[arg(short = 'n', long, value_name = "N")]
    extrapolation: Option<u64>,
    #[arg(short = 'H', long, value_name = "N")]
    hashtable_size: Option<u64>,
    #[arg(long, value_name = "N")]
    state_representation: Option<u64>,
    #[arg(long)]
    key: Option<String>,
    #[arg(long, value_name = "N")]
    lease: Option<u64>,
    /// And the other options of learning
    #[arg(long, value_name = "N", visible_aliases = [
        "filter", "good-runs", "total-runs", "runs-pr-state", "eval-runs", "stochastic-runs",
        "deterministic-runs", "max-iterations", "max-imitation", "reset-no-better",
        "max-reset-learning",
    ])]
    learning_method: Option<f64>,
}

impl Flags {
    /// These flags laid over `settings`.
    pub fn settings(&self, mut settings: Settings) -> Result<Settings, Error> {
        let kinds = [TraceKind::Any, TraceKind::Shortest, TraceKind::Fastest];
        replace(&mut settings.seed, self.seed);
        replace(&mut settings.alpha, self.alpha);
        replace(&mut settings.beta, self.beta);
        replace(&mut settings.epsilon, self.epsilon);
        settings.epsilon_is_required |= self.epsilon.is_some();
        replace(&mut settings.lower_delta, self.lower_delta);
        replace(&mut settings.upper_delta, self.upper_delta);
        replace(&mut settings.lower_odds, self.u0);
        replace(&mut settings.upper_odds, self.u1);
        replace(&mut settings.trace, self.diagnostic.map(|kind| Some(kinds[usize::from(kind)])));
        replace(&mut settings.search, self.search());
        let tolerance = self.truncation_error.unwrap_or(f64::INFINITY).max(FINEST_TOLERANCE);
        settings.tolerance = settings.tolerance.min(tolerance);
        settings.absolute_tolerance = settings.absolute_tolerance.min(tolerance / 10.0);
        settings.validate().map(|()| settings)
    }

    fn search(&self) -> Option<SearchOrder> {
        if self.breadth_first || self.search_order == Some(0) {
            return Some(SearchOrder::BreadthFirst);
        }
        (self.depth_first || self.search_order.is_some()).then_some(SearchOrder::DepthFirst)
    }

    pub fn bars(&self) -> Bars {
        let mut bars = Bars::default();
        (bars.width, bars.count) = (self.histogram_bar_width, self.histogram_bar_count);
        bars
    }
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("expected a number that is finite and not negative")
}
