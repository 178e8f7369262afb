//! Safety analyses as parts of a study.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::{Spanned, Table};

use super::Section;
use super::file::{Overrides, StudyFile, as_typed, pairs};
use crate::base::Control;
use crate::base::Error;
use crate::check::ModelSource;
use crate::query::Settings;
use crate::safety::{Analysis, Outcome, Source, allocate, cutsets, design};

#[derive(Clone, Debug)]
pub struct SafetyPart {
    pub analysis: Analysis,
    pub settings: Settings,
    /// What was laid over the file, in words.
    pub given: Vec<String>,
    pub outcome: Result<Outcome, Error>,
}

impl SafetyPart {
    pub fn new(analysis: Analysis, settings: Settings, given: &[&[(String, String)]]) -> Self {
        let given =
            given.concat().iter().map(|(name, value)| format!("{name} = {value}")).collect();
        Self { analysis, settings, given, outcome: Err(Error::not_started()) }
    }

    pub fn run(&mut self, control: &Control) {
        self.outcome = self.analysis.run(&self.settings, control);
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
    mission_time: Option<f64>,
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
    standard: allocate::Standard,
    cost: Option<String>,
    #[serde(default)]
    method: allocate::Method,
}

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
    method: Option<design::Method>,
}

fn as_written(table: &BTreeMap<Spanned<String>, String>) -> Vec<(String, String)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries.into_iter().map(|(name, text)| (name.get_ref().clone(), text.clone())).collect()
}

fn section(
    name: &Spanned<String>,
    [title, text]: [&Option<String>; 2],
    part: SafetyPart,
) -> Section {
    let name = name.get_ref().clone();
    Section {
        title: title.clone().unwrap_or(name.clone()),
        name,
        text: text.clone(),
        safety: Some(part),
        ..Section::default()
    }
}

impl CutSets {
    pub fn has_model(&self) -> bool {
        self.model.is_some()
    }

    pub fn section(&self, study: &StudyFile, overrides: &Overrides) -> Result<Section, Error> {
        let (tops, events) = (as_written(&self.tops), as_written(&self.events));
        let (source, set) = match (&self.tree, &self.model) {
            (Some(tree), None) if tops.is_empty() && events.is_empty() && self.set.is_empty() => {
                (Source::open(&study.path(tree), self.mission_time)?, Vec::new())
            }
            (None, Some(model)) if self.mission_time.is_none() => {
                let set = overrides.constants_over(&self.set);
                let model = ModelSource::open(study.path(model))?.with_constants(&set)?.build()?;
                (Source::of_model(model, &tops, &events)?, set)
            }
            _ => {
                return Err(Error::invalid(
                    "this needs either a `tree`, or a `model` with `tops` and `events`",
                ));
            }
        };
        let analysis = Analysis::CutSets(cutsets::Request {
            source,
            listed: self.list.unwrap_or(cutsets::LISTED),
        });

        Ok(section(
            &self.name,
            [&self.title, &self.text],
            SafetyPart::new(
                analysis,
                overrides.settings(Settings::default())?,
                &[&set, &tops, &events],
            ),
        ))
    }
}

impl Allocate {
    pub fn section(
        &self,
        study: &StudyFile,
        overrides: &Overrides,
        earlier: &[Section],
    ) -> Result<Section, Error> {
        let origin = earlier
            .iter()
            .find(|section| Some(&section.name) == self.from.as_ref())
            .and_then(|section| section.safety.as_ref());
        let source = match (&self.tree, origin.map(|part| &part.analysis)) {
            (Some(tree), _) if self.from.is_none() => Source::open(&study.path(tree), None)?,
            (None, Some(Analysis::CutSets(request))) => request.source.clone(),
            _ => {
                return Err(Error::invalid(
                    "this needs either a `tree`, or in `from` the name of an earlier [[cutsets]]",
                ));
            }
        };
        let (required, fixed) = (&pairs(&self.require), &pairs(&self.fix));
        let terms = allocate::Terms {
            standard: self.standard,
            costs: self.cost.as_deref(),
            method: self.method,
            required,
            fixed,
        };
        let analysis = Analysis::Allocate(allocate::Request::new(source, &terms)?);
        Ok(section(
            &self.name,
            [&self.title, &self.text],
            SafetyPart::new(analysis, overrides.settings(Settings::default())?, &[fixed]),
        ))
    }
}

impl Design {
    pub fn section(&self, study: &StudyFile, overrides: &Overrides) -> Result<Section, Error> {
        let (constants, chosen) = (&overrides.constants_over(&self.set), &pairs(&self.choose));
        let quorum = self.quorum.as_ref().map(as_typed);
        let Self { reliability, order, method, evaluate: evaluates, .. } = *self;
        let terms = design::Terms {
            constants,
            chosen,
            reliability,
            order,
            evaluates,
            quorum: quorum.as_deref(),
            method,
        };
        let analysis = Analysis::Design(design::Request::open(&study.path(&self.file), &terms)?);
        Ok(section(
            &self.name,
            [&self.title, &self.text],
            SafetyPart::new(
                analysis,
                overrides.settings(Settings::default())?,
                &[constants, chosen],
            ),
        ))
    }
}
