//! How much an answer depends on each constant of the model.
//!
//! `constants` chooses the constants and the values to which each is moved, and `differences` has the
//! query answered there until each [`Elasticity`] is precise enough. `slope` is the arithmetic.

mod constants;
mod differences;
mod slope;

use constants::Constant;
pub use differences::analyse;

use super::{Results, Section, Study, Task};
use crate::base::{Control, Error};
use crate::check::ModelSource;
use crate::query::Settings;

/// The elasticities of the answer to one query: for each constant, the relative change of the answer
/// for a relative change of the constant.
///
/// The precision in the [`Settings`] is that of the elasticities. `relative_error` is a share of each,
/// or of 1 if that is more.
///
/// ```
/// use hysmc::{Control, Model, Sensitivity, Settings};
///
/// let model = Model::from_text("pump.xta", "
///     const double SPEED = 3.0;
///     process Pump() { state On; init On; }
///     system Pump;
/// ")?;
/// let results = Sensitivity::new(&model, "E[<=1](max: SPEED * SPEED * SPEED)")
///     .run(&Settings::default(), &Control::new())?;
/// let [estimate, ..] = results.sections()[0].elasticities()[0].estimate.unwrap();
/// assert!((estimate - 3.0).abs() < 1e-9);
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sensitivity {
    source: ModelSource,
    query: String,
    names: Vec<String>,
    step: f64,
}

/// The sensitivity of an answer to one constant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Elasticity {
    /// The name of the constant.
    pub constant: String,
    /// Its value in the model.
    pub value: f64,
    /// The outermost values of the constant whose answers were compared.
    pub between: [f64; 2],
    /// The elasticity and the ends of its asymptotic interval. If there is none, the note says why.
    pub estimate: Option<[f64; 3]>,
    /// By how much each end was moved out, because the elasticity was seen to change within the step.
    pub bias: f64,
    /// The runs behind the answers at those two values.
    pub runs: u64,
    /// Whether the work was stopped, or ended short of a precision that was asked for.
    pub partial: bool,
    /// What a reader should know before relying on it.
    pub note: Option<String>,
}

/// The constants of a section that is a sensitivity analysis, and what was found for them.
#[derive(Clone, Debug)]
pub struct SensitivityPart {
    constants: Vec<Constant>,
    /// The other global constants, each with the reason.
    pub left_out: Vec<(String, &'static str)>,
    pub step: f64,
    /// The largest comes first.
    pub elasticities: Vec<Elasticity>,
}

impl Sensitivity {
    /// The usual step. It is long, since the runs that are needed grow as it shrinks.
    pub const DEFAULT_STEP: f64 = 0.2;

    /// The sensitivity to every global number that the model uses, except zeros, small integers, and
    /// those that set its size.
    pub fn new(model: impl Into<ModelSource>, query: &str) -> Self {
        let (source, query) = (model.into(), query.to_owned());
        Self { source, query, names: Vec::new(), step: Self::DEFAULT_STEP }
    }

    /// Takes this constant, and only those that are named in this way.
    #[must_use]
    pub fn of(mut self, name: &str) -> Self {
        if !self.names.iter().any(|other| other == name) {
            self.names.push(name.to_owned());
        }
        self
    }

    /// Multiplies and divides each constant by `1 + step` at first. It must be from 1e-6 to 1.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        Self { step, ..self }
    }

    /// Finds the elasticities. The results have one section, whose one entry is the answer for the
    /// model as it is. [`Study::of_sensitivity`] gives more say over how it is run.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<Results, Error> {
        Study::of_sensitivity(self, settings)?.run(control)
    }

    pub(super) fn section(&self, settings: &Settings) -> Result<Section, Error> {
        let step = self.step;
        if !(1e-6..=1.0).contains(&step) {
            return Err(Error::invalid(format!(
                "the step must be from 1e-6 to 1, but it is {step}"
            )));
        }
        let query = self.source.clone().build()?.query(&self.query)?;
        let title = query.text().to_owned();
        if !query.checked().kind.is_estimate() {
            let message = format!("only an estimate has a sensitivity, and `{title}` gives none");
            return Err(Error::invalid(message));
        }
        let (constants, left_out) = constants::choose(&query, &self.names, step)?;
        Ok(Section {
            name: format!("{}-sensitivity", self.source.stem()),
            tasks: vec![Task::deferred(self.source.clone(), &title, settings.clone())],
            title,
            sensitivity: Some(SensitivityPart { constants, left_out, step, elasticities: vec![] }),
            ..Section::default()
        })
    }
}

impl SensitivityPart {
    /// Whether every constant has an elasticity that is not partial.
    pub fn is_complete(&self) -> bool {
        self.elasticities.len() == self.constants.len()
            && self.elasticities.iter().all(|found| found.estimate.is_some() && !found.partial)
    }

    /// All that its requests depend on, beside the task.
    pub(super) fn identity(&self) -> String {
        format!("{:?}", (&self.constants, self.step))
    }
}
