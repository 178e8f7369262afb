//! The library's front door: a model, and the queries put to it.

mod saved;

use std::path::Path;
use std::sync::Arc;

pub(crate) use saved::SavedQuery;
use sha2::{Digest, Sha256};

use crate::answer::{Answer, Settings};
use crate::answer::{Engine, Trace};
use crate::model::query::Query;
use crate::model::{Network, Override};
use crate::smc::{Failure, Job, STACK_BYTES, Unattended, Workers};
use crate::syntax::{self, Diagnostic, FileId, Sources, ast};
use crate::verify;

/// A mistake in the input, or an error met in a run. It displays with its place and source line.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{rendered}")]
pub struct Error {
    headline: String,
    brief: String,
    rendered: String,
    trace: Option<Box<Trace>>,
}

/// An error as it is sent to another rank; `Error` itself promises no serial form.
pub(crate) type ErrorParts = ([String; 3], Option<Box<Trace>>);

impl Error {
    pub(crate) fn into_parts(self) -> ErrorParts {
        ([self.headline, self.brief, self.rendered], self.trace)
    }

    pub(crate) fn from_parts(([headline, brief, rendered], trace): ErrorParts) -> Self {
        Self { headline, brief, rendered, trace }
    }

    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        Self {
            headline: diagnostic.headline(sources),
            brief: diagnostic.brief(sources),
            rendered: diagnostic.render(sources),
            trace: None,
        }
    }

    fn of_failure(failure: Failure, query: &Query) -> Self {
        let Self { headline, brief, rendered, .. } = Self::new(&failure.diagnostic, &query.sources);
        let way = failure.trace.as_ref().map(|trace| format!("\n  = the way there:\n{trace}"));
        Self {
            headline,
            brief,
            rendered: rendered + &way.unwrap_or_default(),
            trace: failure.trace,
        }
    }

    /// For an error that an exhaustive query met, the run that leads to it.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_deref()
    }

    /// An error that points at no source.
    pub(crate) fn plain(message: impl Into<String>) -> Self {
        Self::unplaced(Diagnostic::new(message))
    }

    pub(crate) fn unplaced(diagnostic: Diagnostic) -> Self {
        Self::new(&diagnostic, &Sources::default())
    }

    pub(crate) fn interrupted() -> Self {
        Self::plain("interrupted before this query was started")
    }

    /// Adds the place, in another file, that led to the error.
    pub(crate) fn within(self, place: &str) -> Self {
        Self { rendered: format!("{}\n  = asked for at {place}", self.rendered), ..self }
    }

    pub(crate) fn brief(&self) -> &str {
        &self.brief
    }

    /// The reason and the place, on one line.
    pub fn headline(&self) -> &str {
        &self.headline
    }
}

/// A model that has been read, checked and instantiated. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Model {
    draft: Draft,
    network: Arc<Network>,
}

/// A model that has been parsed, and whose constants can still be replaced.
#[derive(Clone, Debug)]
pub(crate) struct Draft {
    pub sources: Sources,
    pub tree: Arc<ast::Model>,
    overrides: Vec<Override>,
    /// How many processes of each dynamic template can exist at once.
    pub max_spawned: u32,
}

const MAX_SPAWNED: u32 = 256;

impl Draft {
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("q")) {
            return Err(Error::plain(format!(
                "{} is a query file: the model comes first",
                path.display()
            )));
        }
        let mut sources = Sources::default();
        let file = sources.read(path).map_err(Error::unplaced)?;
        Self::parse(sources, file)
    }

    fn parse(mut sources: Sources, file: FileId) -> Result<Self, Error> {
        let tree = syntax::parse_model(&mut sources, file)
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        Ok(Self { sources, tree: Arc::new(tree), overrides: Vec::new(), max_spawned: MAX_SPAWNED })
    }

    /// With these constants replaced, each by the value of an expression.
    pub fn with(mut self, constants: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<Self, Error> {
        for (name, text) in constants {
            let name = name.as_ref().to_owned();
            let value = syntax::parse_expression(
                &mut self.sources,
                &format!("value of {name}"),
                text.as_ref(),
            )
            .map_err(|mistake| Error::new(&mistake, &self.sources))?;
            self.overrides.push(Override { name, value });
        }
        Ok(self)
    }

    pub fn name(&self) -> &str {
        self.sources.name(FileId::default())
    }

    /// The name without its folder and extension.
    pub fn stem(&self) -> String {
        Path::new(self.name()).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn text(&self) -> &str {
        self.sources.text(FileId::default())
    }

    /// The replaced constants, with their values as written.
    pub fn constants(&self) -> Vec<(&str, &str)> {
        self.overrides
            .iter()
            .map(|set| (set.name.as_str(), self.sources.text(set.value.span.file)))
            .collect()
    }

    /// The error of a run, with the command that shows that run.
    pub fn explain(&self, failure: Failure, query: &Query, settings: &Settings) -> Error {
        let Some(run) = failure.run else { return Error::of_failure(failure, query) };
        let mut command =
            format!("hysmc check {} -q {}", shell_word(self.name()), shell_word(&query.text));
        command.extend(
            self.constants()
                .into_iter()
                .map(|(name, value)| format!(" --set {}", shell_word(&format!("{name}={value}")))),
        );
        let usual = Settings::default();
        command.extend(
            (self.max_spawned != MAX_SPAWNED)
                .then(|| format!(" --max-spawned {}", self.max_spawned)),
        );
        if (settings.tolerance, settings.absolute_tolerance)
            != (usual.tolerance, usual.absolute_tolerance)
        {
            command += &format!(
                " --tolerance {:e} --absolute-tolerance {:e}",
                settings.tolerance, settings.absolute_tolerance
            );
        }
        command.extend(
            (settings.engine != Engine::default())
                .then(|| format!(" --engine {}", settings.engine)),
        );
        Error::new(
            &failure
                .diagnostic
                .note(format!("replay it: {command} --seed {} --replay {run}", settings.seed)),
            &query.sources,
        )
    }

    pub fn build(self) -> Result<Model, Error> {
        let network = Network::new(&self.sources, &self.tree, &self.overrides, self.max_spawned)
            .map_err(|mistake| Error::new(&mistake, &self.sources))?;
        Ok(Model { draft: self, network: Arc::new(network) })
    }
}

impl Model {
    /// Reads a model file: UPPAAL's XML, or `.xta`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        with_deep_stack(|| Draft::open(path)?.build())?
    }

    /// Reads a model from text. `name` stands for the file in errors.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let file = sources.add(name, text);
        with_deep_stack(|| Draft::parse(sources, file)?.build())?
    }

    /// The same model with global constants replaced, each by the value of an expression.
    pub fn with_constants(&self, constants: &[(&str, &str)]) -> Result<Self, Error> {
        with_deep_stack(|| self.draft.clone().with(constants)?.build())?
    }

    /// The queries that are saved in the model's file, without blank ones and headings.
    pub fn queries(&self) -> impl Iterator<Item = &str> {
        self.draft
            .tree
            .queries
            .iter()
            .map(|saved| saved.query.as_ref().map_or(&saved.text, |query| &query.text).as_str())
    }

    /// Answers one query.
    pub fn check(&self, query: &str, settings: &Settings) -> Result<Answer, Error> {
        with_deep_stack(|| {
            settings.validate().map_err(Error::unplaced)?;
            let query = self.query(query)?;
            let workers = Workers::new(settings.threads).map_err(Error::unplaced)?;
            let job = Job {
                network: &self.network,
                query: &query,
                settings,
                workers: &workers,
                supervisor: &Unattended,
            };
            answer(&job).map_err(|failure| Error::of_failure(failure, &query))
        })?
    }

    pub(crate) fn draft(&self) -> &Draft {
        &self.draft
    }

    pub(crate) fn network(&self) -> &Network {
        &self.network
    }

    pub(crate) fn query(&self, text: &str) -> Result<Query, Error> {
        let mut sources = self.network.sources.clone();
        let file = sources.add("<query>", text);
        let query = syntax::query::parse_one(&sources, file)
            .and_then(|query| Query::new(&self.network, &sources, &query));
        query.map_err(|mistake| Error::new(&mistake, &sources))
    }

    pub(crate) fn queries_in(&self, path: &Path) -> Result<Vec<Query>, Error> {
        let mut sources = self.network.sources.clone();
        let file = sources.read(path).map_err(Error::unplaced)?;
        let check = |queries: Vec<_>| {
            queries.iter().map(|query| Query::new(&self.network, &sources, query)).collect()
        };
        syntax::query::parse_file(&sources, file)
            .and_then(check)
            .map_err(|mistake| Error::new(&mistake, &sources))
    }
}

/// Hands a query to the engine that it is for.
pub(crate) fn answer(job: &Job) -> Result<Answer, Failure> {
    if job.query.exhaustive().is_some() && job.workers.only_assist() {
        return Err(Diagnostic::new("an exhaustive query is left to rank 0").into());
    }
    job.query.exhaustive().map_or_else(|| job.estimate(), |question| verify::answer(job, question))
}

/// Runs `work` on a stack that the deepest model allowed cannot overflow, whatever the caller's is.
pub(crate) fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| Error::plain(format!("cannot start a thread: {error}")))?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// The SHA-256 of a text, in hexadecimal.
pub(crate) fn digest(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The word as a POSIX shell needs it written.
fn shell_word(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "-_./=,:+".contains(c)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
