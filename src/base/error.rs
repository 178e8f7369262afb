//! The one error that the library returns.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Diagnostic, Sources, Trace};

/// A mistake in the input, or an error met in a run. It displays with its place and source line.
///
/// ```
/// use hysmc::{ErrorKind, Model};
///
/// let error = Model::from_text("pump.xta", "int speed = ;").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Syntax);
/// assert_eq!(error.position().unwrap().to_string(), "pump.xta:1:13");
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", .0.rendered)]
pub struct Error(Box<ErrorParts>);

/// An error as it is sent to another rank. [`Error`] itself promises no serial form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ErrorParts {
    kind: ErrorKind,
    position: Option<Position>,
    setting: Option<String>,
    run: Option<u64>,
    trace: Option<Trace>,
    headline: String,
    brief: String,
    rendered: String,
}

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// A text does not follow the grammar of its format.
    Syntax,
    /// The input is well formed but makes no sense: an unknown name, say, or a wrong type.
    Invalid,
    /// The input uses a feature that hysmc does not have.
    Unsupported,
    /// A setting has a value that is not allowed. [`Error::setting`] names it.
    Setting,
    /// The model went wrong while it was run or searched: a time-lock, say, or a bad index.
    Run,
    /// The work would pass a limit on size, time or memory.
    Limit,
    /// The work was cancelled before it had anything to show.
    Cancelled,
    /// The system refused a thread, or the ranks of a cluster do not agree.
    System,
    /// hysmc found a fault in its own result.
    Internal,
}

/// A place in a source text. It displays as `file:line:column`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// The file's name as it was given, or a name such as `<query>` for a text without a file.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The column in characters, counted from 1.
    pub column: usize,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Error {
    /// What sort of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The place in the input that the error is about, if there is one.
    pub fn position(&self) -> Option<&Position> {
        self.0.position.as_ref()
    }

    /// The name of the setting that is wrong, or whose limit was reached, such as `max_memory`.
    pub fn setting(&self) -> Option<&str> {
        self.0.setting.as_deref()
    }

    /// For an error that a statistical query met, the number of the run that met it.
    /// [`Query::replay`](crate::Query::replay) makes that run again.
    pub fn run(&self) -> Option<u64> {
        self.0.run
    }

    /// For an error that an exhaustive query met, the run that leads to it.
    pub fn trace(&self) -> Option<&Trace> {
        self.0.trace.as_ref()
    }

    /// The reason and the place, on one line.
    pub fn headline(&self) -> &str {
        &self.0.headline
    }

    /// The place and the reason, on one line and in the form of UPPAAL's tools.
    pub(crate) fn brief(&self) -> &str {
        &self.0.brief
    }

    /// A diagnostic that no phase has given a kind is about the meaning of the input.
    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let content = diagnostic.content();
        let way = content.trace.as_ref().map(|trace| format!("\n  = the way there:\n{trace}"));
        Self(Box::new(ErrorParts {
            kind: content.kind.unwrap_or(ErrorKind::Invalid),
            position: content.span.map(|span| sources.place(span)),
            setting: content.setting.clone(),
            run: content.run,
            trace: content.trace.clone(),
            headline: diagnostic.headline(sources),
            brief: diagnostic.brief(sources),
            rendered: diagnostic.render(sources) + &way.unwrap_or_default(),
        }))
    }

    /// An error that points at no source.
    pub(crate) fn unplaced(diagnostic: Diagnostic) -> Self {
        Self::new(&diagnostic, &Sources::default())
    }

    pub(crate) fn of_kind(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::unplaced(Diagnostic::new(message).of_kind(kind))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::of_kind(ErrorKind::Invalid, message)
    }

    pub(crate) fn not_started() -> Self {
        Self::of_kind(ErrorKind::Cancelled, "interrupted before this query was started")
    }

    /// Adds the place, in another file, that led to the error.
    pub(crate) fn within(mut self, place: Position) -> Self {
        self.0.rendered += &format!("\n  = asked for at {place}");
        self.0.position.get_or_insert(place);
        self
    }

    pub(crate) fn into_parts(self) -> Box<ErrorParts> {
        self.0
    }

    pub(crate) fn from_parts(parts: Box<ErrorParts>) -> Self {
        Self(parts)
    }
}
