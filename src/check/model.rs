//! A model that is ready for queries.

use std::path::Path;
use std::sync::Arc;

use super::{ModelSource, Query, Run};
use crate::base::{Control, Diagnostic, Error, Sources, with_deep_stack};
use crate::formats::uppaal::lint::{Lint, Linter};
use crate::formats::uppaal::{System, syntax};
use crate::network::{Network, Program};
use crate::query::{Answer, Observable, Settings};

/// A model that has been read, checked and instantiated. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Model {
    source: ModelSource,
    system: Arc<System>,
}

impl Model {
    /// Reads a model file: UPPAAL's XML, `.xta`, or JANI.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        with_deep_stack(|| ModelSource::open(path)?.build())
    }

    /// Reads a model from text. `name` stands for the file in errors.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        with_deep_stack(|| ModelSource::from_text(name, text)?.build())
    }

    /// A model of a network, such as one from a [`NetworkBuilder`](crate::network::NetworkBuilder).
    ///
    /// Queries can name its variables, clocks, processes and locations. A network keeps no names of
    /// constants, types or functions and no saved queries, so this model has none.
    pub fn from_network(network: Network) -> Self {
        let system = Arc::new(System::from(network));
        Self::new(ModelSource::of_system(system.clone()), system)
    }

    /// The same model with global constants replaced, each by the value of an expression.
    pub fn with_constants(&self, constants: &[(&str, &str)]) -> Result<Self, Error> {
        with_deep_stack(|| self.source.clone().with_constants(constants)?.build())
    }

    /// The network of automata that the model stands for.
    pub fn network(&self) -> &Network {
        &self.system.network
    }

    /// What the model was built from.
    pub fn source(&self) -> &ModelSource {
        &self.source
    }

    /// Answers one query. To watch or to cancel the work, use [`Query::check`].
    pub fn check(&self, query: &str, settings: &Settings) -> Result<Answer, Error> {
        with_deep_stack(|| self.query(query)?.check(settings, &Control::new()))
    }

    /// Reads one query and checks it against the model, without answering it. For a model from a JANI
    /// file, it may be the name of a property.
    pub fn query(&self, text: &str) -> Result<Query, Error> {
        let mut sources = self.network().sources.clone();
        let file = sources.add("<query>", text);
        with_deep_stack(|| {
            let written = || {
                self.checked(
                    &sources,
                    &syntax::query::parse_one(
                        &sources,
                        file,
                        &self.source.tree.dynamic_templates(),
                    )?,
                )
            };
            self.property(text)
                .unwrap_or_else(written)
                .map_err(|mistake| Error::new(&mistake, &sources))
        })
    }

    /// Reads a file with one query on each line, and checks them all against the model.
    pub fn queries_in(&self, path: impl AsRef<Path>) -> Result<Vec<Query>, Error> {
        let mut sources = self.network().sources.clone();
        let file = sources.read(path.as_ref()).map_err(Error::unplaced)?;
        with_deep_stack(|| {
            syntax::query::parse_file(&sources, file, &self.source.tree.dynamic_templates())
                .and_then(|all| all.iter().map(|written| self.checked(&sources, written)).collect())
                .map_err(|mistake| Error::new(&mistake, &sources))
        })
    }

    /// Starts a run that lasts until the time `until`, to be stepped through. The seed in
    /// `settings` decides which run it is.
    pub fn run(&self, until: f64, settings: &Settings) -> Result<Run, Error> {
        if !(0.0..=1e300).contains(&until) {
            let message =
                format!("the end of a run must be finite and not negative, but it is {until}");
            return Err(Error::invalid(message));
        }
        self.query(&format!("Pr[<={until:?}](<> false)"))?.replay(0, settings, &Control::new())
    }

    /// Looks for what is legal but probably a mistake, in the model and in its saved queries.
    pub fn lint(&self) -> Result<Lint, Error> {
        with_deep_stack(|| {
            let saved = self.saved_queries()?;
            if self.source.jani.is_some() {
                let lint =
                    Lint { model: self.source.name().to_owned(), warnings: Vec::new(), omitted: 0 };
                // The warnings are about UPPAAL's language. Here it is enough that all can be read.
                return saved.iter().try_for_each(|it| it.query().map(drop)).map(|()| lint);
            }
            let queries: Vec<_> =
                saved.iter().flat_map(|saved| saved.query()).map(Query::checked).collect();
            Ok(Linter::new(&self.system, &self.source.tree, &queries).all(&self.source.silenced))
        })
    }

    /// The part of [`lint`](Self::lint) that can make the answer to one of these queries wrong without
    /// any error, such as a rate that is an integer division.
    pub fn traps(&self, queries: &[Query]) -> Result<Lint, Error> {
        let queries: Vec<_> = queries.iter().map(Query::checked).collect();
        with_deep_stack(|| {
            Ok(Linter::new(&self.system, &self.source.tree, &queries).traps(&self.source.silenced))
        })
    }

    /// Whether it calls a library that may keep state.
    pub(super) fn has_stateful_library(&self) -> bool {
        let mut functions = self.network().program.functions.iter();
        self.source.allows_stateful_library() && functions.any(|it| it.effects.calls_library)
    }

    pub(super) fn new(source: ModelSource, system: Arc<System>) -> Self {
        Self { source, system }
    }

    pub(crate) fn system(&self) -> &System {
        &self.system
    }

    pub(super) fn checked(
        &self,
        sources: &Sources,
        written: &syntax::query::Query,
    ) -> Result<Query, Diagnostic> {
        let checked = self.system.query(sources, written)?;
        self.admit(&checked).map(|()| Query::new(self.clone(), checked))
    }

    /// Reads a number that is given outside any file. Errors call it `<what>`.
    pub(super) fn observable(
        &self,
        what: &str,
        text: &str,
        program: &Program,
        mut sources: Sources,
    ) -> Result<Observable, Error> {
        syntax::parse_expression(&mut sources, what, text)
            .and_then(|written| self.system.observable(program, &sources, &written))
            .map_err(|mistake| Error::new(&mistake, &sources))
    }
}
