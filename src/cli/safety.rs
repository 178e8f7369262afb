//! `hysmc cutsets`, `hysmc allocate` and `hysmc design`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::Status;
use super::arguments::{assignment, seconds, size};
use super::console::{self, complain};
use super::failure::Failure;
use super::output::Output;
use crate::safety::{Analysis, Outcome, Source, allocate, cutsets, design};
use crate::study::SafetyPart;
use hysmc::{Folder, ModelSource, Settings, Study};

#[derive(Args)]
pub struct Shared {
    /// Print the results as one JSON document
    #[arg(long)]
    json: bool,
    /// Write tables, plots and report.html into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The seed of a heuristic [default: a random one, which is printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How long to search [default: 60 for an allocation, otherwise no limit]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, alias = "time-limit")]
    timeout: Option<Duration>,
    /// Accepted as in the other commands; these analyses use one core
    #[arg(long, value_name = "N", hide = true)]
    threads: Option<usize>,
}

#[derive(Args)]
pub struct CutSets {
    /// A fault tree in Open-PSA, or with --top a network of automata
    file: PathBuf,
    /// The hazard, as a condition on the model; repeat it as NAME=CONDITION for several
    #[arg(long, value_name = "CONDITION", requires = "event")]
    top: Vec<String>,
    /// A basic event, as a condition on the model; may be repeated
    #[arg(long, value_name = "NAME=CONDITION", value_parser = assignment, requires = "top")]
    event: Vec<(String, String)>,
    /// Write the model's cut sets to this file, as a fault tree
    #[arg(long, value_name = "FILE", requires = "top")]
    tree: Option<PathBuf>,
    /// Replace a global constant of the model; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, requires = "top")]
    set: Vec<(String, String)>,
    /// The memory that the search of a model may use [default: half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size, requires = "top")]
    max_memory: Option<u64>,
    /// The time for a tree's exponential probabilities [default: 8760]
    #[arg(long, value_name = "T", conflicts_with = "top", allow_negative_numbers = true)]
    mission_time: Option<f64>,
    /// List up to this many cut sets of each top, the smallest first; all are counted
    #[arg(long, value_name = "N", default_value_t = cutsets::LISTED as u32, value_parser = clap::value_parser!(u32).range(..=2_000_000))]
    list: u32,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
#[command(override_usage = "hysmc allocate <FILE> --require <GATE=LEVEL>... [OPTIONS]")]
pub struct Allocate {
    /// A fault tree in Open-PSA
    file: PathBuf,
    /// The level that a hazard requires; may be repeated
    #[arg(long, value_name = "GATE=LEVEL", value_parser = assignment, required = true, num_args = 1..)]
    require: Vec<(String, String)>,
    /// A level that a basic event is to have; may be repeated
    #[arg(long, value_name = "EVENT=LEVEL", value_parser = assignment)]
    fix: Vec<(String, String)>,
    /// The rules, and the names of the levels
    #[arg(long, value_enum, default_value_t)]
    standard: allocate::Standard,
    /// linear, logarithmic, experimental-1, experimental-2, or five costs such as 0,1,2,4,8 [default: linear]
    #[arg(long, value_name = "TABLE")]
    cost: Option<String>,
    /// The heuristics are for problems too large to prove
    #[arg(long, value_enum, default_value_t)]
    method: allocate::Method,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
pub struct Design {
    /// A design file
    file: PathBuf,
    /// Replace a constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Settle one choice; may be repeated
    #[arg(long, value_name = "INSTANCE=ALTERNATIVE", value_parser = assignment)]
    choose: Vec<(String, String)>,
    /// The least reliability, in place of the file's
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    reliability: Option<f64>,
    /// The least order, in place of the file's
    #[arg(long, value_name = "K")]
    order: Option<u32>,
    /// Describe the cheapest design that --choose leaves, even if it misses the requirements
    #[arg(long)]
    evaluate: bool,
    /// How many versions of a subtask must work: half, majority or a number
    #[arg(long)]
    quorum: Option<String>,
    /// How to find a Pareto front [default: exact if the space allows]
    #[arg(long, value_enum)]
    method: Option<design::Method>,
    #[command(flatten)]
    shared: Shared,
}

/// `NAME=CONDITION`, or a bare condition, in which `=` can only be part of `==`, `<=`, `>=` or `!=`.
fn named_top(text: &str) -> (String, String) {
    let is_name = |name: &str| name.trim().chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    let (name, condition) = text
        .split_once('=')
        .filter(|(name, rest)| is_name(name) && !rest.starts_with('='))
        .unwrap_or(("top", text));
    (name.trim().to_owned(), condition.to_owned())
}

pub fn cutsets(arguments: &CutSets) -> Result<Status, Failure> {
    let tops: Vec<_> = arguments.top.iter().map(|text| named_top(text)).collect();
    let source = if tops.is_empty() {
        Source::open(&arguments.file, arguments.mission_time)?
    } else {
        let model = ModelSource::open(&arguments.file)?.with_constants(&arguments.set)?.build()?;
        Source::of_model(model, &tops, &arguments.event)?
    };
    if let Some(tree) = &arguments.tree {
        if tree.canonicalize().ok() == arguments.file.canonicalize().ok() {
            return Err(Failure::Program(
                "--tree names the model itself, which would be lost".to_owned(),
            ));
        }
        Folder::create(Path::new(".").join(tree.parent().unwrap_or(tree)))?;
    }
    let analysis = Analysis::CutSets(cutsets::Request { source, listed: arguments.list as usize });
    let settings = Settings { max_memory: arguments.max_memory, ..arguments.shared.settings() };

    let (status, outcome) = arguments.shared.run(SafetyPart::new(
        analysis,
        settings,
        &[&arguments.set, &tops, &arguments.event],
    ))?;
    if let (Some(tree), Some(Outcome::CutSets(cutsets::Found { xml: Some(xml), .. }))) =
        (&arguments.tree, outcome)
    {
        Folder::write_file(tree, xml.as_bytes())?;
    }
    Ok(status)
}

pub fn allocate(arguments: &Allocate) -> Result<Status, Failure> {
    let Allocate { file, require, fix, standard, cost, method, shared } = arguments;
    let terms = allocate::Terms {
        standard: *standard,
        costs: cost.as_deref(),
        method: *method,
        required: require,
        fixed: fix,
    };
    let request = allocate::Request::new(Source::open(file, None)?, &terms)?;
    Ok(shared.run(SafetyPart::new(Analysis::Allocate(request), shared.settings(), &[fix]))?.0)
}

pub fn design(arguments: &Design) -> Result<Status, Failure> {
    let Design { file, set, choose, quorum, shared, .. } = arguments;
    let Design { reliability, order, evaluate: evaluates, method, .. } = *arguments;
    let terms = design::Terms {
        constants: set,
        chosen: choose,
        reliability,
        order,
        evaluates,
        quorum: quorum.as_deref(),
        method,
    };
    Ok(shared
        .run(SafetyPart::new(
            Analysis::Design(design::Request::open(file, &terms)?),
            shared.settings(),
            &[set, choose],
        ))?
        .0)
}

impl Shared {
    fn settings(&self) -> Settings {
        let usual = Settings::default();
        Settings { seed: self.seed.unwrap_or(usual.seed), timeout: self.timeout, ..usual }
    }

    fn run(&self, part: SafetyPart) -> Result<(Status, Option<Outcome>), Failure> {
        let output = Output::new(self.json, self.out.as_deref())?;
        let control = console::catch_interrupts();
        let results = output.run(Study::of_safety(part), &control, None, ToString::to_string)?;
        let outcome = results.sections()[0].safety.as_ref().map(|part| part.outcome.clone());
        outcome.iter().filter_map(|outcome| outcome.as_ref().err()).for_each(complain);
        Ok((output.finish(&results)?, outcome.and_then(Result::ok)))
    }
}
