//! Safety analyses as parts of a study.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::{Spanned, Table};

use super::Section;
use super::file::{Overrides, StudyFile, as_typed, pairs};
use crate::base::{Control, Error};
use crate::check::ModelSource;
use crate::query::Settings;
use crate::safety::{
    AllocationMethod, AllocationRequest, Analysis, CutSetRequest, DesignRequest, FaultTree,
    Outcome, ParetoMethod, Standard,
};

/// The safety analysis of a section, and what has become of it.
#[derive(Clone, Debug)]
pub struct SafetyPart {
    pub analysis: Analysis,
    pub settings: Settings,
    pub outcome: Result<Outcome, Error>,
}

impl SafetyPart {
    pub fn new(analysis: Analysis, settings: Settings) -> Self {
        Self { analysis, settings, outcome: Err(Error::not_started()) }
    }

    pub fn run(&mut self, control: &Control) {
        self.outcome = self.analysis.run(&self.settings, control);
    }
}

impl Section {
    /// The request, if the section is a safety analysis.
    pub fn analysis(&self) -> Option<&Analysis> {
        self.safety.as_ref().map(|part| &part.analysis)
    }

    /// The result or the error, if the section is a safety analysis. Until the section has been run,
    /// it is an error of the kind [`Cancelled`](crate::ErrorKind::Cancelled).
    pub fn outcome(&self) -> Option<Result<&Outcome, &Error>> {
        self.safety.as_ref().map(|part| part.outcome.as_ref())
    }
}

/// `[[cutsets]]`: of a `tree`, or of a `model` with `tops` and `events`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CutSets {
    pub name: Spanned<String>,
    title: Option<String>,
    text: Option<String>,
    tree: Option<String>,
    #[serde(default)]
    more: Vec<String>,
    mission_time: Option<f64>,
    samples: Option<usize>,
    #[serde(default)]
    over_time: bool,
    time_step: Option<f64>,
    model: Option<String>,
    #[serde(default)]
    set: Table,
    #[serde(default)]
    tops: BTreeMap<Spanned<String>, String>,
    #[serde(default)]
    events: BTreeMap<Spanned<String>, String>,
    list: Option<usize>,
}

/// `[[allocate]]`: on a `tree`, or on the cut sets `from` an earlier part.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Allocate {
    pub name: Spanned<String>,
    title: Option<String>,
    text: Option<String>,
    tree: Option<String>,
    from: Option<String>,
    require: Table,
    #[serde(default)]
    fix: Table,
    #[serde(default)]
    standard: Standard,
    cost: Option<String>,
    #[serde(default)]
    method: AllocationMethod,
}

/// `[[design]]`: of a design `file`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Design {
    pub name: Spanned<String>,
    title: Option<String>,
    text: Option<String>,
    file: String,
    #[serde(default)]
    set: Table,
    #[serde(default)]
    choose: Table,
    reliability: Option<f64>,
    order: Option<u32>,
    #[serde(default)]
    evaluate: bool,
    quorum: Option<toml::Value>,
    method: Option<ParetoMethod>,
}

/// The entries of a table in the order in which the file has them.
fn as_written(table: &BTreeMap<Spanned<String>, String>) -> Vec<(String, String)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries.into_iter().map(|(name, text)| (name.get_ref().clone(), text.clone())).collect()
}

fn section(
    name: &Spanned<String>,
    [title, text]: [&Option<String>; 2],
    analysis: Analysis,
    overrides: &Overrides,
) -> Result<Section, Error> {
    // A study file is checked as it is opened, when there is no `Control` yet.
    analysis.validate(&Control::new())?;
    let name = name.get_ref().clone();
    Ok(Section {
        title: title.clone().unwrap_or(name.clone()),
        name,
        text: text.clone(),
        safety: Some(SafetyPart::new(analysis, overrides.settings(Settings::default())?)),
        ..Section::default()
    })
}

impl CutSets {
    pub fn has_model(&self) -> bool {
        self.model.is_some()
    }

    fn has_keys_of_a_tree(&self) -> bool {
        let has_time = self.mission_time.or(self.time_step).is_some() || self.over_time;
        has_time || self.samples.is_some() || !self.more.is_empty()
    }

    pub fn section(&self, study: &StudyFile, overrides: &Overrides) -> Result<Section, Error> {
        let mut request = CutSetRequest::new(&self.fault_tree(study, overrides)?)
            .with_max_listed(self.list.unwrap_or(CutSetRequest::DEFAULT_MAX_LISTED))
            .allow_partial(true)
            .over_time(self.over_time);
        request = self.time_step.into_iter().fold(request, CutSetRequest::with_time_step);
        request = self.samples.into_iter().fold(request, CutSetRequest::with_samples);
        section(&self.name, [&self.title, &self.text], request.into(), overrides)
    }

    fn fault_tree(&self, study: &StudyFile, overrides: &Overrides) -> Result<FaultTree, Error> {
        let (tops, events) = (as_written(&self.tops), as_written(&self.events));
        match (&self.tree, &self.model) {
            (Some(tree), None) if tops.is_empty() && events.is_empty() && self.set.is_empty() => {
                let time = self.mission_time.unwrap_or(FaultTree::DEFAULT_MISSION_TIME);
                let files = [tree].into_iter().chain(&self.more).map(|file| study.path(file));
                let settings = overrides.settings(Settings::default())?;
                FaultTree::open_all(&Vec::from_iter(files), time, &settings, &Control::new())
            }
            (None, Some(model)) if !self.has_keys_of_a_tree() => {
                let set = overrides.constants_over(&self.set);
                let model = (overrides.prepare)(ModelSource::open(study.path(model))?)?
                    .with_constants(&set)?
                    .build()?;
                FaultTree::of_model(&model, &tops, &events)
            }
            _ => Err(Error::invalid(
                "this needs either a `tree`, or a `model` with `tops` and `events`",
            )),
        }
    }
}

impl Allocate {
    pub fn section(
        &self,
        study: &StudyFile,
        overrides: &Overrides,
        earlier: &[Section],
    ) -> Result<Section, Error> {
        let mut request = AllocationRequest::new(&self.fault_tree(study, earlier)?)
            .with_standard(self.standard)
            .with_method(self.method);
        request = self.cost.iter().fold(request, AllocationRequest::with_cost_table);
        for (gate, level) in pairs(&self.require) {
            request = request.require(gate, level);
        }
        for (event, level) in pairs(&self.fix) {
            request = request.fix(event, level);
        }
        section(&self.name, [&self.title, &self.text], request.into(), overrides)
    }

    fn fault_tree(&self, study: &StudyFile, earlier: &[Section]) -> Result<FaultTree, Error> {
        let origin = earlier.iter().find(|section| Some(&section.name) == self.from.as_ref());
        match (&self.tree, origin.and_then(Section::analysis)) {
            (Some(tree), _) if self.from.is_none() => FaultTree::open(study.path(tree)),
            (None, Some(Analysis::CutSets(request))) => Ok(request.tree().clone()),
            _ => Err(Error::invalid(
                "this needs either a `tree`, or in `from` the name of an earlier [[cutsets]]",
            )),
        }
    }
}

impl Design {
    pub fn section(&self, study: &StudyFile, overrides: &Overrides) -> Result<Section, Error> {
        let mut request = DesignRequest::open(study.path(&self.file))?.evaluate_only(self.evaluate);
        for (name, value) in overrides.constants_over(&self.set) {
            request = request.with_constant(name, value);
        }
        for (instance, alternative) in pairs(&self.choose) {
            request = request.choose(instance, alternative);
        }
        request = self.reliability.into_iter().fold(request, DesignRequest::with_reliability);
        request = self.order.into_iter().fold(request, DesignRequest::with_order);
        request = self.quorum.iter().map(as_typed).fold(request, DesignRequest::with_quorum);
        request = self.method.into_iter().fold(request, DesignRequest::with_method);
        section(&self.name, [&self.title, &self.text], request.into(), overrides)
    }
}
