//! Some queries for each combination of the values of some constants.

use std::sync::Arc;

use super::requirement::Requirement;
use super::{Goal, Grid, Results, Section, Study, Task, grid};
use crate::base::{Control, Error};
use crate::check::{Model, ModelSource};
use crate::query::Settings;

/// One or more queries, to be answered for each combination of the values of some constants.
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
    queries: Vec<String>,
    objective: usize,
    requirements: Vec<Requirement>,
    grid: Grid,
    goal: Option<Goal>,
}

impl Sweep {
    /// A sweep of a [`Model`](crate::Model) or a [`ModelSource`] that varies nothing yet.
    pub fn new(model: impl Into<ModelSource>, query: &str) -> Self {
        let (objective, requirements, grid, goal) = Default::default();
        let (source, queries) = (model.into(), vec![query.to_owned()]);
        Self { source, queries, objective, requirements, grid, goal }
    }

    /// Answers one more query at every point.
    #[must_use]
    pub fn also(mut self, query: &str) -> Self {
        self.queries.push(query.to_owned());
        self
    }

    /// Makes the goal that of the query at this position, counted from 0, and not of the first.
    #[must_use]
    pub fn objective(self, position: usize) -> Self {
        Self { objective: position, ..self }
    }

    /// Allows as the best only a point that meets a requirement, which is a query and a bound on its
    /// answer, as in `E[<=8760](share: Unit.Down) < 1e-3`. The query is added if it is new.
    pub fn require(mut self, requirement: &str) -> Result<Self, Error> {
        self.requirements.push(Requirement::parse(requirement)?);
        Ok(self)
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

    /// Has the results name the best point, and those that cannot be told from it. Unless the number
    /// of runs is fixed, the points that may be the best get more runs than the precision needs.
    #[must_use]
    pub fn goal(self, goal: Goal) -> Self {
        Self { goal: Some(goal), ..self }
    }

    /// The names of the varied constants.
    pub fn varied(&self) -> impl Iterator<Item = &str> {
        self.grid.constants.iter().map(|(name, _)| name.as_str())
    }

    /// Answers the queries at every point. The results have one section. [`Study::of_sweep`] gives
    /// more say over how it is run.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<Results, Error> {
        Study::of_sweep(self, settings)?.run(control)
    }

    pub(super) fn section(&self, settings: &Settings) -> Result<Section, Error> {
        let base = |query: &String| Task::deferred(self.source.clone(), query, settings.clone());
        let layout = SweepLayout {
            grid: self.grid.clone().into(),
            goal: self.goal,
            objective: self.objective,
            requirements: self.requirements.clone(),
            ..SweepLayout::default()
        };
        let section = layout.section(self.queries.iter().map(base).collect())?;
        Ok(Section { name: format!("{}-sweep", self.source.stem()), ..section })
    }
}

/// The points of a section that is a sweep, what is asked of them, and how they are shown.
#[derive(Clone, Debug, Default)]
pub struct SweepLayout {
    pub grid: Arc<Grid>,
    /// The text of each query, on one line.
    pub queries: Vec<String>,
    pub goal: Option<Goal>,
    /// The position of the query that the goal is about.
    pub objective: usize,
    pub requirements: Vec<Requirement>,
    /// A value of the first constant that stands apart, such as 0 for "never", with its label.
    pub baseline: Option<(f64, String)>,
    /// What to call the second constant on an axis.
    pub second_label: Option<String>,
}

impl SweepLayout {
    /// The position among the section's tasks of a query at a point.
    pub fn task(&self, query: usize, point: usize) -> usize {
        query * self.grid.len() + point
    }

    /// The position of one of its queries.
    pub fn position_of(&self, query: &str) -> usize {
        self.queries.iter().take_while(|other| *other != query).count()
    }

    /// Whether there is anything to decide.
    pub fn is_race(&self) -> bool {
        self.goal.is_some() || !self.requirements.is_empty()
    }

    /// Those of the first `constants` constants whose range ends at this point. The baseline is no
    /// part of a range, and of two values either is an end, which says nothing.
    pub(super) fn ends_at(&self, point: usize, constants: usize) -> Vec<String> {
        let is_end = |position: usize, value: f64| {
            let apart = self.baseline.as_ref().filter(|_| position == 0).map(|(value, _)| *value);
            let range = self.grid.constants[position].1.iter().filter(|it| Some(**it) != apart);
            let below = range.clone().filter(|other| **other < value).count();
            let above = range.filter(|other| **other > value).count();
            Some(value) != apart && below.min(above) == 0 && below.max(above) >= 2
        };
        let values = self.grid.point(point).take(constants).enumerate();
        let ends = values.filter(|&(position, (_, value))| is_end(position, value));
        ends.map(|(_, (name, _))| name.to_owned()).collect()
    }

    /// A section with a variant of each of `bases` for each point. They share one model.
    pub(super) fn section(mut self, mut bases: Vec<Task>) -> Result<Section, Error> {
        let first = bases.first().ok_or_else(|| Error::invalid("a sweep needs a query"))?.clone();
        // A constant that is varied need have no value of its own.
        let at_first_point = || self.variant(&first, &first.query, 0)?.source.build();
        let model = if first.source.allows_open_constants() {
            at_first_point()
        } else {
            first.source.clone().build()
        }?;
        self.read_queries(&model, &bases)?;
        self.check(&model)?;
        bases.resize(self.queries.len(), first);
        let tasks = bases.iter().zip(&self.queries).flat_map(|(base, query)| {
            (0..self.grid.len()).map(|point| self.variant(base, query, point))
        });
        let tasks = tasks.collect::<Result<_, _>>()?;
        Ok(Section { title: self.title(), tasks, sweep: Some(self), ..Section::default() })
    }

    /// The objective, in words that do not repeat its heading if it is one query of several.
    fn title(&self) -> String {
        match (&self.queries[self.objective], self.queries.len()) {
            (objective, 1) => objective.clone(),
            (objective, _) => format!("{objective} against {}", self.grid.constants[0].0),
        }
    }

    fn variant(&self, base: &Task, query: &str, point: usize) -> Result<Task, Error> {
        let point: Vec<_> =
            self.grid.point(point).map(|(name, value)| (name.to_owned(), value)).collect();
        let values: Vec<_> =
            point.iter().map(|(name, value)| (name, grid::spell(*value))).collect();
        let source = base.source.clone().with_constants(&values)?;
        let task = Task::deferred(source, query, base.settings.clone());
        Ok(Task { point, label: base.label.clone(), ..task })
    }

    /// Checks the queries of the tasks, and adds those that only a requirement has.
    fn read_queries(&mut self, model: &Model, bases: &[Task]) -> Result<(), Error> {
        let text = |query: &str| model.query(query).map(|query| query.text().to_owned());
        self.queries = bases.iter().map(|base| text(&base.query)).collect::<Result<_, _>>()?;
        if self.objective >= bases.len() {
            let message = format!("the objective is not among the {} queries", bases.len());
            return Err(Error::invalid(message));
        }
        let squeezed = |text: &str| text.split_whitespace().collect::<String>();
        for Requirement { query, .. } in &mut self.requirements {
            *query = text(query)?;
            match self.queries.iter().find(|other| squeezed(other) == squeezed(query)) {
                Some(known) => query.clone_from(known),
                None => self.queries.push(query.clone()),
            }
        }
        Ok(())
    }

    /// Refuses the mistakes that would spoil every point.
    fn check(&self, model: &Model) -> Result<(), Error> {
        if self.grid.constants.is_empty() {
            return Err(Error::invalid("a sweep needs a constant to vary"));
        }
        let objective = self.goal.map(|_| (&self.queries[self.objective], "has a best point"));
        let bounded = self.requirements.iter().map(|it| (&it.query, "can meet a requirement"));
        for (query, purpose) in objective.into_iter().chain(bounded) {
            let query_of_model = model.query(query)?;
            let crate::query::Query { kind, framing, .. } = query_of_model.checked();
            if !kind.is_estimate() || framing.claim.is_some() {
                let message = format!("only an estimate {purpose}, and `{query}` gives none");
                return Err(Error::invalid(message));
            }
        }
        self.grid.check_constants(model.system()).map_err(Error::unplaced)?;
        if let Some((value, _)) = &self.baseline
            && (0..self.grid.len()).all(|point| self.grid.abscissa(point) != *value)
        {
            return Err(Error::invalid(format!(
                "the baseline, {value}, is not among the values of the first constant"
            )));
        }
        Ok(())
    }
}
