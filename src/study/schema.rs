//! The tables and keys that a study file may have.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use super::overlay::Selection;
use super::{Goal, safety};
use crate::query::{MethodChoice, Settings};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub format: Option<Spanned<u32>>,
    pub title: Option<String>,
    pub text: Option<String>,
    pub seed: Option<u64>,
    pub out: Option<String>,
    #[serde(default)]
    pub units: BTreeMap<String, Spanned<f64>>,
    #[serde(default)]
    check: Vec<Spanned<Part>>,
    #[serde(default)]
    pub sweep: Vec<Spanned<Part>>,
    #[serde(default)]
    pub sensitivity: Vec<Spanned<Part>>,
    #[serde(default)]
    cutsets: Vec<safety::CutSets>,
    #[serde(default)]
    allocate: Vec<safety::Allocate>,
    #[serde(default)]
    design: Vec<safety::Design>,
}

/// Any of the file's parts.
pub enum AnyPart<'f> {
    Check(&'f Part),
    Sweep(&'f Part),
    Sensitivity(&'f Part),
    CutSets(&'f safety::CutSets),
    Allocate(&'f safety::Allocate),
    Design(&'f safety::Design),
}

impl File {
    pub fn has_constants(&self) -> bool {
        self.check.len() + self.sweep.len() + self.sensitivity.len() + self.design.len() > 0
            || self.cutsets.iter().any(safety::CutSets::has_model)
    }

    /// All the parts with their names, in the order of the file.
    pub fn parts(&self) -> Vec<(&Spanned<String>, AnyPart<'_>)> {
        let mut parts = Vec::from_iter(
            self.check.iter().map(Spanned::get_ref).map(|part| (&part.name, AnyPart::Check(part))),
        );
        parts.extend(
            self.sweep.iter().map(Spanned::get_ref).map(|part| (&part.name, AnyPart::Sweep(part))),
        );
        let sensitivities = self.sensitivity.iter().map(Spanned::get_ref);
        parts.extend(sensitivities.map(|part| (&part.name, AnyPart::Sensitivity(part))));
        parts.extend(self.cutsets.iter().map(|part| (&part.name, AnyPart::CutSets(part))));
        parts.extend(self.allocate.iter().map(|part| (&part.name, AnyPart::Allocate(part))));
        parts.extend(self.design.iter().map(|part| (&part.name, AnyPart::Design(part))));
        parts.sort_by_key(|(name, _)| name.span().start);
        parts
    }
}

/// A `[[check]]`, a `[[sweep]]` or a `[[sensitivity]]`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub name: Spanned<String>,
    pub title: Option<String>,
    pub text: Option<String>,
    pub model: Option<Spanned<String>>,
    pub query: Option<Spanned<String>>,
    pub queries: Option<Spanned<String>>,
    #[serde(default)]
    pub set: BTreeMap<String, toml::Value>,
    runs: Option<u64>,
    alpha: Option<f64>,
    epsilon: Option<f64>,
    relative_error: Option<f64>,
    method: Option<MethodChoice>,
    timeout: Option<Seconds>,
    importance: Option<String>,
    cdf_points: Option<usize>,
    tolerance: Option<f64>,
    absolute_tolerance: Option<f64>,
    pub x: Option<AxisText>,
    pub y: Option<AxisText>,
    #[serde(default)]
    pub overlay: Vec<Spanned<Selection>>,
    #[serde(default)]
    pub case: Vec<Case>,
    pub vary: Option<Spanned<Vec<String>>>,
    pub goal: Option<Goal>,
    pub baseline: Option<Baseline>,
    pub second_label: Option<String>,
    #[serde(default)]
    pub also: Vec<Spanned<String>>,
    pub objective: Option<NonZeroUsize>,
    #[serde(default)]
    pub require: Vec<Spanned<String>>,
    pub of: Option<Vec<String>>,
    pub step: Option<f64>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
struct Seconds(Duration);

impl TryFrom<f64> for Seconds {
    type Error = &'static str;

    fn try_from(seconds: f64) -> Result<Self, Self::Error> {
        let duration = Duration::try_from_secs_f64(seconds).ok().filter(|it| !it.is_zero());
        duration.map(Self).ok_or("expected a positive number of seconds")
    }
}

impl Part {
    /// What is wrong, if it has a key that belongs in another kind of part.
    pub fn misplaced_key(&self, kind: &AnyPart) -> Option<&'static str> {
        let sweeps = self.vary.is_some() || self.goal.is_some() || self.baseline.is_some();
        let decides = self.objective.is_some() || self.also.len() + self.require.len() > 0;
        match kind {
            AnyPart::Check(_) | AnyPart::Sensitivity(_) if sweeps => {
                Some("`vary`, `goal` and `baseline` belong in a [[sweep]]")
            }
            AnyPart::Check(_) | AnyPart::Sensitivity(_) if decides => {
                Some("`also`, `objective` and `require` belong in a [[sweep]]")
            }
            AnyPart::Check(_) | AnyPart::Sweep(_) if self.of.is_some() || self.step.is_some() => {
                Some("`of` and `step` belong in a [[sensitivity]]")
            }
            AnyPart::Sensitivity(_) if self.x.is_some() || self.y.is_some() => {
                Some("a [[sensitivity]] has no axes `x` and `y`")
            }
            AnyPart::Sensitivity(_) if !self.overlay.is_empty() => {
                Some("a [[sensitivity]] has no `overlay`")
            }
            _ => None,
        }
    }

    pub fn settings(&self, usual: Settings) -> Settings {
        Settings {
            runs: self.runs,
            relative_error: self.relative_error,
            importance: self.importance.clone(),
            alpha: self.alpha.unwrap_or(usual.alpha),
            epsilon: self.epsilon.unwrap_or(usual.epsilon),
            epsilon_is_required: self.epsilon.is_some() || usual.epsilon_is_required,
            method: self.method.unwrap_or(usual.method),
            timeout: self.timeout.map(|Seconds(limit)| limit).or(usual.timeout),
            cdf_points: self.cdf_points.unwrap_or(usual.cdf_points),
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            absolute_tolerance: self
                .absolute_tolerance
                .or(self.tolerance.map(|share| share / 10.0))
                .unwrap_or(usual.absolute_tolerance),
            ..usual
        }
    }
}

/// One of several curves in a check. What it leaves out, it takes from the check.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    pub label: Option<String>,
    pub model: Option<Spanned<String>>,
    pub query: Option<Spanned<String>>,
    #[serde(default)]
    pub set: BTreeMap<String, toml::Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AxisText {
    pub label: Option<String>,
    pub unit: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Baseline {
    pub value: f64,
    pub label: String,
}
