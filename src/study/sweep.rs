//! One query for each combination of the values of some constants.

use std::sync::Arc;

use super::{Goal, Grid, Results, Section, Study, Task, grid};
use crate::base::{Control, Error};
use crate::check::ModelSource;
use crate::query::Settings;

/// One query, to be answered for each combination of the values of some constants.
///
/// ```
/// use hysmc::{Control, Goal, Model, Settings, Sweep};
///
/// let model = Model::from_text("lamp.xta", "
///     const double RATE = 1.0;
///     process Lamp() { state On { ; RATE }, Broken; init On; trans On -> Broken { }; }
///     system Lamp;
/// ")?;
/// let results = Sweep::new(&model, "Pr[<=1](<> Lamp.Broken)")
///     .vary("RATE", [0.01, 1.0, 5.0])?
///     .goal(Goal::Minimize)
///     .run(&Settings::default(), &Control::new())?;
/// let section = &results.sections()[0];
/// let best = &section.tasks()[section.best().unwrap().point];
/// assert_eq!(best.point(), [("RATE".to_owned(), 0.01)]);
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sweep {
    source: ModelSource,
    query: String,
    grid: Grid,
    goal: Option<Goal>,
}

impl Sweep {
    /// A sweep of a [`Model`](crate::Model) or a [`ModelSource`] that varies nothing yet.
    pub fn new(model: impl Into<ModelSource>, query: &str) -> Self {
        Self { source: model.into(), query: query.to_owned(), grid: Grid::default(), goal: None }
    }

    /// Varies a global constant over these values. The first constant goes along the plot's axis.
    pub fn vary(
        mut self,
        name: &str,
        values: impl IntoIterator<Item = f64>,
    ) -> Result<Self, Error> {
        self.grid.add(name, values).map_err(Error::invalid)?;
        Ok(self)
    }

    /// The same from a text such as `N=1,2,5` or `T=0:100:10`, which is a range with its step.
    pub fn vary_as_written(mut self, text: &str) -> Result<Self, Error> {
        self.grid.add_written(text).map_err(Error::invalid)?;
        Ok(self)
    }

    /// Has the results name the best point, and those that cannot be told from it.
    #[must_use]
    pub fn goal(self, goal: Goal) -> Self {
        Self { goal: Some(goal), ..self }
    }

    /// The names of the varied constants.
    pub fn varied(&self) -> impl Iterator<Item = &str> {
        self.grid.constants.iter().map(|(name, _)| name.as_str())
    }

    /// Answers the query at every point. The results have one section. [`Study::of_sweep`] gives
    /// more say over how it is run.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<Results, Error> {
        Study::of_sweep(self, settings)?.run(control)
    }

    pub(super) fn section(&self, settings: &Settings) -> Result<Section, Error> {
        let base = Task::deferred(self.source.clone(), &self.query, settings.clone());
        let layout = SweepLayout {
            grid: self.grid.clone().into(),
            goal: self.goal,
            baseline: None,
            second_label: None,
        };
        Ok(Section { name: format!("{}-sweep", self.source.stem()), ..layout.section(&base)? })
    }
}

/// The points of a section that is a sweep, and how they are shown.
#[derive(Clone, Debug)]
pub struct SweepLayout {
    pub grid: Arc<Grid>,
    pub goal: Option<Goal>,
    /// A value of the first constant that stands apart, such as 0 for "never", with its label.
    pub baseline: Option<(f64, String)>,
    /// What to call the second constant on an axis.
    pub second_label: Option<String>,
}

impl SweepLayout {
    /// A section with a variant of `base` for each point.
    pub(super) fn section(self, base: &Task) -> Result<Section, Error> {
        let title = self.check(base)?;
        let task = |position| {
            let point: Vec<_> =
                self.grid.point(position).map(|(name, value)| (name.to_owned(), value)).collect();
            let values: Vec<_> =
                point.iter().map(|(name, value)| (name, grid::spell(*value))).collect();
            let source = base.source.clone().with_constants(&values)?;
            let task = Task::deferred(source, &title, base.settings.clone());
            Ok(Task { point, label: base.label.clone(), ..task })
        };
        let tasks = (0..self.grid.len()).map(task).collect::<Result<_, Error>>()?;
        Ok(Section { title, tasks, sweep: Some(self), ..Section::default() })
    }

    /// Refuses the mistakes that would spoil every point, and gives the query's text on one line.
    fn check(&self, base: &Task) -> Result<String, Error> {
        if self.grid.constants.is_empty() {
            return Err(Error::invalid("a sweep needs a constant to vary"));
        }
        let query = base.query()?;
        if self.goal.is_some() && !query.checked().kind.is_estimate() {
            return Err(Error::invalid(format!(
                "only an estimate has a best point, and `{}` gives none",
                query.text()
            )));
        }
        self.grid.check_constants(query.model().system()).map_err(Error::unplaced)?;
        if let Some((value, _)) = &self.baseline
            && (0..self.grid.len()).all(|point| self.grid.abscissa(point) != *value)
        {
            return Err(Error::invalid(format!(
                "the baseline, {value}, is not among the values of the first constant"
            )));
        }
        Ok(query.text().to_owned())
    }
}
