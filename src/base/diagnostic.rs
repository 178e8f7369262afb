//! A message about a place in the input, and how it is shown.

use std::fmt::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{ErrorKind, Sources, Span, Trace};

/// What is wrong, where, and what to do about it. Boxed, to keep every `Result` small.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Diagnostic(Box<Content>);

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Content {
    message: String,
    pub span: Option<Span>,
    pub kind: Option<ErrorKind>,
    pub setting: Option<String>,
    pub run: Option<u64>,
    pub trace: Option<Trace>,
    label: String,
    notes: Vec<String>,
    is_warning: bool,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Content { message, ..Content::default() }))
    }

    pub fn at(span: Span, message: impl Into<String>) -> Self {
        let mut diagnostic = Self::new(message);
        diagnostic.0.span = Some(span);
        diagnostic
    }

    /// The error for a feature that hysmc does not have. `what` names the feature.
    pub fn unsupported(span: Option<Span>, what: &str) -> Self {
        let mut diagnostic = Self::new(format!("unsupported: {what}"));
        diagnostic.0.span = span;
        diagnostic.of_kind(ErrorKind::Unsupported)
    }

    /// Says what sort of error it is, unless that has been said. The place that makes an error knows
    /// best, and a phase such as parsing gives its own kind to all the rest.
    pub fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind.get_or_insert(kind);
        self
    }

    /// Names the setting that is wrong, or whose limit was reached.
    pub fn about_setting(mut self, name: &str) -> Self {
        self.0.setting = Some(name.to_owned());
        self
    }

    /// Sets the number of the run that met the error, or `None` if that run cannot be replayed.
    pub fn in_run(mut self, run: Option<u64>) -> Self {
        self.0.run = run;
        self
    }

    /// Sets the way from the initial state to the error.
    pub fn with_trace(mut self, trace: Option<Trace>) -> Self {
        self.0.trace = trace;
        self
    }

    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// Adds to the message where it applies, for a place that a line does not tell well.
    pub fn within(mut self, place: &str) -> Self {
        self.0.message = format!("{}, {place}", self.0.message);
        self
    }

    pub(super) fn content(&self) -> &Content {
        &self.0
    }

    /// The same error with its place put into its message, for where `sources` are not at hand.
    pub fn detached(&self, sources: &Sources) -> Self {
        let mut detached = Self::new(self.headline(sources));
        detached.0.kind = self.0.kind;
        detached
    }

    /// Sets the words beside the underlined source.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.0.label = label.into();
        self
    }

    /// Shows it as a warning, and not as an error.
    pub fn warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    /// Adds a line below the source.
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Adds "did you mean", if one of the `known` names is close to `name`.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(name, known) {
            Some(meant) => self.label(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    /// The message and its place on one line.
    pub fn headline(&self, sources: &Sources) -> String {
        match self.0.span {
            Some(span) => format!("{} ({})", self.0.message, sources.place(span)),
            None => self.0.message.clone(),
        }
    }

    /// The place and the message, as UPPAAL's tools put them.
    pub fn brief(&self, sources: &Sources) -> String {
        let place = self.0.span.map(|span| format!("{}: ", sources.short_place(span)));
        format!("{}[error] {}.", place.unwrap_or_default(), self.0.message)
    }

    /// The message, the source line with the place underlined, and the notes.
    pub fn render(&self, sources: &Sources) -> String {
        let Content { message, span, label, notes, is_warning, .. } = &*self.0;
        let level = if *is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(message));
        if let Some(span) = span {
            let label = Some(label.as_str()).filter(|label| !label.is_empty());
            group = group.element(
                Snippet::source(sources.text(span.file))
                    .path(sources.name(span.file))
                    .annotation(AnnotationKind::Primary.span(span.bytes()).label(label)),
            );
        }
        let mut text = Renderer::plain().render(&[group]);
        let gutter = text.lines().nth(1).and_then(|line| line.find("-->")).unwrap_or(1);
        let unplaced_label = Some(label).filter(|label| span.is_none() && !label.is_empty());
        let element = span
            .and_then(|span| sources.element(span))
            .map(|element| format!("in {}", element.words));
        for note in unplaced_label.into_iter().chain(&element).chain(notes) {
            let _ = write!(text, "\n{:gutter$} = {note}", "");
        }
        text
    }
}

/// The known name that `name` is most likely a misspelling of.
fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = name.to_lowercase();
    let tolerated = (name.len() / 3).max(usize::from(name.len() > 1));
    known
        .into_iter()
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= tolerated)
        .map(|other| (strsim::osa_distance(&wanted, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= tolerated)
        .min_by_key(|&(distance, other)| (distance, strsim::osa_distance(name, other), other))
        .map(|(_, other)| other)
}
