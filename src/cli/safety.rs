//! `hysmc cutsets`, `hysmc allocate` and `hysmc design`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use hysmc::safety::{
    AllocationMethod, AllocationRequest, Analysis, CutSetRequest, DesignRequest, FaultTree,
    Outcome, ParetoMethod, Standard,
};
use hysmc::{Control, ErrorKind, Folder, ModelSource, Results, Settings, Study};

use super::Status;
use super::arguments::{assignment, seconds, size};
use super::console::{self, print_error};
use super::failure::Failure;
use super::output::Output;

#[derive(Args)]
pub struct Shared {
    /// Print the results as one JSON document
    #[arg(long)]
    json: bool,
    /// Write tables, plots and report.html into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The seed of a heuristic or of samples [default: a random one, which is printed]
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
    /// More files of the same Open-PSA model
    #[arg(conflicts_with = "top")]
    more: Vec<PathBuf>,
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
    /// The memory that the work may use [default: half of what is free; for diagrams, 3G at most]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
    /// The hours that a tree's probabilities are computed for [default: 8760]
    #[arg(long, value_name = "T", conflicts_with = "top", allow_negative_numbers = true)]
    mission_time: Option<f64>,
    /// Find the uncertainty of each result, from this many samples of the deviates
    #[arg(long, value_name = "N", conflicts_with = "top")]
    samples: Option<usize>,
    /// Follow each result over the mission time, and give its mean and its SIL band
    #[arg(long, conflicts_with = "top", visible_alias = "sil")]
    over_time: bool,
    /// The same, with a point of the curve every so many hours [default: 100 steps]
    #[arg(long, value_name = "HOURS", conflicts_with = "top", allow_negative_numbers = true)]
    time_step: Option<f64>,
    /// List up to this many cut sets of each top, the smallest first; all are counted
    #[arg(long, value_name = "N", default_value_t = CutSetRequest::DEFAULT_MAX_LISTED as u32, value_parser = clap::value_parser!(u32).range(..=2_000_000))]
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
    standard: StandardName,
    /// linear, logarithmic, experimental-1, experimental-2, or five costs such as 0,1,2,4,8 [default: linear]
    #[arg(long, value_name = "TABLE")]
    cost: Option<String>,
    /// The heuristics are for problems too large to prove
    #[arg(long, value_enum, default_value_t)]
    method: AllocationMethodName,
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
    method: Option<ParetoMethodName>,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum StandardName {
    /// ISO 26262
    #[default]
    Asil,
    /// ARP4754A
    Dal,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum AllocationMethodName {
    #[default]
    Exact,
    Tabu,
    Ants,
}

#[derive(Clone, Copy, ValueEnum)]
enum ParetoMethodName {
    Exact,
    Nsga,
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
    let (started, mut settings) = (Instant::now(), arguments.shared.settings());
    let request = arguments.request(&arguments.fault_tree(&settings)?);
    arguments.prepare_tree_file()?;
    settings.max_memory = arguments.max_memory;
    // Reading a large tree counts towards the timeout.
    if arguments.top.is_empty() {
        settings.timeout = settings.timeout.map(|limit| limit.saturating_sub(started.elapsed()));
    }
    let (status, results) = arguments.shared.run(request.into(), &settings)?;
    if let Some(path) = &arguments.tree
        && let Some(Ok(Outcome::CutSets(found))) = results.sections()[0].outcome()
        && let Some(xml) = found.to_open_psa()
    {
        Folder::write_file(path, xml.as_bytes())?;
    }
    Ok(status)
}

impl CutSets {
    fn request(&self, tree: &FaultTree) -> CutSetRequest {
        let mut request = CutSetRequest::new(tree).with_max_listed(self.list as usize);
        request = request.allow_partial(true).over_time(self.over_time);
        request = self.time_step.into_iter().fold(request, CutSetRequest::with_time_step);
        self.samples.into_iter().fold(request, CutSetRequest::with_samples)
    }

    fn fault_tree(&self, settings: &Settings) -> Result<FaultTree, hysmc::Error> {
        if self.top.is_empty() {
            let time = self.mission_time.unwrap_or(FaultTree::DEFAULT_MISSION_TIME);
            let files: Vec<_> = [&self.file].into_iter().chain(&self.more).collect();
            return FaultTree::open_all(&files, time, settings, &Control::new());
        }
        let tops: Vec<_> = self.top.iter().map(|text| named_top(text)).collect();
        let model = ModelSource::open(&self.file)?.with_constants(&self.set)?.build()?;
        FaultTree::of_model(&model, &tops, &self.event)
    }

    /// Makes sure, before the search, that `--tree` has a folder and would not replace the model.
    fn prepare_tree_file(&self) -> Result<(), Failure> {
        let Some(tree) = &self.tree else { return Ok(()) };
        if tree.canonicalize().ok() == self.file.canonicalize().ok() {
            let message = "--tree names the model itself, which would be lost";
            return Err(Failure::Program(message.to_owned()));
        }
        Folder::create(Path::new(".").join(tree.parent().unwrap_or(tree)))?;
        Ok(())
    }
}

pub fn allocate(arguments: &Allocate) -> Result<Status, Failure> {
    let Allocate { file, require, fix, standard, cost, method, shared } = arguments;
    let mut request = AllocationRequest::new(&FaultTree::open(file)?)
        .with_standard(match standard {
            StandardName::Asil => Standard::Asil,
            StandardName::Dal => Standard::Dal,
        })
        .with_method(match method {
            AllocationMethodName::Exact => AllocationMethod::Exact,
            AllocationMethodName::Tabu => AllocationMethod::Tabu,
            AllocationMethodName::Ants => AllocationMethod::Ants,
        });
    request = cost.iter().fold(request, AllocationRequest::with_cost_table);
    request = require.iter().fold(request, |request, (gate, level)| request.require(gate, level));
    request = fix.iter().fold(request, |request, (event, level)| request.fix(event, level));
    Ok(shared.run(request.into(), &shared.settings())?.0)
}

pub fn design(arguments: &Design) -> Result<Status, Failure> {
    let Design { file, set, choose, reliability, order, evaluate, quorum, method, shared } =
        arguments;
    let method = method.map(|method| match method {
        ParetoMethodName::Exact => ParetoMethod::Exact,
        ParetoMethodName::Nsga => ParetoMethod::Nsga,
    });
    let mut request = DesignRequest::open(file)?.evaluate_only(*evaluate);
    request = set.iter().fold(request, |request, (name, value)| request.with_constant(name, value));
    request = choose.iter().fold(request, |request, (path, name)| request.choose(path, name));
    request = reliability.iter().copied().fold(request, DesignRequest::with_reliability);
    request = order.iter().copied().fold(request, DesignRequest::with_order);
    request = quorum.iter().fold(request, DesignRequest::with_quorum);
    request = method.into_iter().fold(request, DesignRequest::with_method);
    Ok(shared.run(request.into(), &shared.settings())?.0)
}

impl Shared {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.seed = self.seed.unwrap_or(settings.seed);
        settings.timeout = self.timeout;
        settings
    }

    fn run(&self, analysis: Analysis, settings: &Settings) -> Result<(Status, Results), Failure> {
        let control = console::catch_interrupts();
        match analysis.validate(&control) {
            Err(error) if error.kind() != ErrorKind::Cancelled => return Err(error.into()),
            // An interrupt is not bad input. The study reports that it has no answer.
            _ => {}
        }
        let output = Output::new(self.json, self.out.as_deref())?;
        let study = Study::of_analysis(analysis, settings)?;
        let results = output.run(study, &control, None, |section| {
            section.outcome().and_then(Result::err).into_iter().for_each(print_error);
            section.to_string()
        })?;
        Ok((output.finish(&results)?, results))
    }
}
