//! A design problem as the caller asks for it.

use std::path::Path;

use super::architecture::{self, DesignSpace, Selection};
use super::file::DesignFile;
use super::{DesignOutcome, ParetoMethod, versions};
use crate::base::{
    Control, Diagnostic, Error, FileId, Sources, Watchdog, WorkUnit, with_deep_stack,
};
use crate::formats::uppaal::syntax::design::{self, Item};
use crate::query::Settings;

/// Asks for the cheapest architecture of a design file that has a `system`, or for the Pareto front
/// of one that has subtasks. An option that is meant for the other kind of file is an error.
///
/// ```
/// use hysmc::safety::{DesignOutcome, DesignRequest};
/// use hysmc::{Control, Settings};
///
/// let request = DesignRequest::from_text("pump.design", "
///     component Single() cost 1 { event broken = 0.1; return broken; }
///     component Pair() { a = Single(); b = Single(); return a && b; }
///     choice Pump = Single, Pair;
///     system { pump = Pump(); return pump; }
/// ")?;
/// let outcome = request.with_reliability(0.95).run(&Settings::default(), &Control::new())?;
/// let DesignOutcome::Architecture(search) = outcome else { unreachable!() };
/// assert_eq!(search.best.unwrap().choices, [("pump".into(), "Pair".into())]);
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DesignRequest {
    sources: Sources,
    has_subtasks: bool,
    options: DesignOptions,
}

/// What the caller lays over a design file.
#[derive(Clone, Debug, Default)]
pub struct DesignOptions {
    pub constants: Vec<(String, String)>,
    /// Instances of choices, and the alternatives that they are to have.
    pub chosen: Vec<(String, String)>,
    pub reliability: Option<f64>,
    pub order: Option<u32>,
    /// Whether to describe the cheapest design even if it misses the requirements.
    pub evaluates: bool,
    pub quorum: Option<String>,
    pub method: Option<ParetoMethod>,
}

impl DesignRequest {
    /// Reads a design file and checks its syntax. Its meaning depends on the options, and is checked
    /// when the request is validated or run.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let file = sources.read(path.as_ref()).map_err(Error::unplaced)?;
        Self::parse(sources, file)
    }

    /// The same from text. `name` stands for the file in errors.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let file = sources.add(name, text);
        Self::parse(sources, file)
    }

    fn parse(sources: Sources, file: FileId) -> Result<Self, Error> {
        let has_subtasks = with_deep_stack(|| {
            design::parse(&sources, file)
                .map(|items| items.iter().any(|(_, item)| matches!(item, Item::Subtask(..))))
                .map_err(|mistake| Error::new(&mistake, &sources))
        })?;
        Ok(Self { sources, has_subtasks, options: DesignOptions::default() })
    }

    /// Replaces a constant by the value of an expression. If a constant is given twice, the later
    /// value counts.
    #[must_use]
    pub fn with_constant(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.options.constants.push((name.into(), value.into()));
        self
    }

    /// For a system, settles one choice. An instance inside an alternative has a path such as
    /// `unit.Voted.a`.
    #[must_use]
    pub fn choose(mut self, instance: impl Into<String>, alternative: impl Into<String>) -> Self {
        self.options.chosen.push((instance.into(), alternative.into()));
        self
    }

    /// For a system, requires at least this reliability in place of the file's.
    #[must_use]
    pub fn with_reliability(mut self, reliability: f64) -> Self {
        self.options.reliability = Some(reliability);
        self
    }

    /// For a system, requires at least this many events in every cut set, in place of the file's order.
    #[must_use]
    pub fn with_order(mut self, order: u32) -> Self {
        self.options.order = Some(order);
        self
    }

    /// For a system, sets whether to describe the cheapest design that the settled choices leave,
    /// even if it misses the requirements.
    #[must_use]
    pub fn evaluate_only(mut self, evaluates: bool) -> Self {
        self.options.evaluates = evaluates;
        self
    }

    /// For subtasks, replaces the quorum by a [`Quorum`](super::Quorum), a number, or text as the file
    /// would have it.
    #[must_use]
    pub fn with_quorum(mut self, quorum: impl std::fmt::Display) -> Self {
        self.options.quorum = Some(quorum.to_string());
        self
    }

    /// For subtasks, sets the method. Without this, the front is exact wherever that is feasible.
    #[must_use]
    pub fn with_method(mut self, method: ParetoMethod) -> Self {
        self.options.method = Some(method);
        self
    }

    /// Checks the file and the options, which includes expanding every instance of a system.
    /// [`run`](Self::run) does so itself, so this is only needed to learn of a mistake early.
    pub fn validate(&self, control: &Control) -> Result<(), Error> {
        self.with_file(|file, selection| match file.system {
            Some(_) => {
                DesignSpace::check(file, selection, &Watchdog::new(control, WorkUnit::Steps))
            }
            None => Ok(()),
        })
    }

    /// Finds the architecture or the front. A search that is stopped returns its lower bound or its
    /// best designs; if it is stopped before it has any, that is an error.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<DesignOutcome, Error> {
        settings.validate()?;
        let DesignOptions { evaluates, method, .. } = self.options;
        self.with_file(|file, selection| {
            let watchdog = &Watchdog::new(control, WorkUnit::Steps).with_timeout(settings.timeout);
            if file.system.is_some() {
                return architecture::cheapest(file, selection, evaluates, watchdog)
                    .map(DesignOutcome::Architecture);
            }
            let quorum = file.quorum.unwrap_or_default();
            versions::pareto_front(&file.subtasks, quorum, method, settings.seed, watchdog)
                .map(DesignOutcome::ParetoFront)
        })
    }

    /// Lays the options over the file, and does some work on the result with a deep stack.
    fn with_file<T: Send>(
        &self,
        work: impl FnOnce(&DesignFile, &Selection) -> Result<T, Diagnostic> + Send,
    ) -> Result<T, Error> {
        with_deep_stack(|| {
            let mut sources = self.sources.clone();
            DesignFile::read(&mut sources, FileId::default(), &self.options)
                .and_then(|file| work(&file, &self.selection()?))
                .map_err(|mistake| Error::new(&mistake, &sources))
        })
    }

    fn selection(&self) -> Result<Selection, Diagnostic> {
        let chosen = &self.options.chosen;
        let selection: Selection = chosen.iter().cloned().collect();
        if let Some((path, _)) = chosen.iter().find(|(path, name)| selection[path] != *name) {
            return Err(Diagnostic::new(format!("two alternatives are chosen for `{path}`")));
        }
        Ok(selection)
    }

    pub(in crate::safety) fn is_seeded(&self) -> bool {
        self.has_subtasks && self.options.method != Some(ParetoMethod::Exact)
    }

    /// The name and the text of the file.
    pub(in crate::safety) fn input(&self) -> (&str, &str) {
        (self.sources.name(FileId::default()), self.sources.text(FileId::default()))
    }

    /// The replaced constants, and then the settled choices.
    pub(in crate::safety) fn given(&self) -> Vec<(String, String)> {
        [&self.options.constants[..], &self.options.chosen].concat()
    }
}
