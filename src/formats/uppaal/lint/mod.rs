//! Warnings about a model that is correct, but probably not what its author meant.
//!
//! Three passes read the network and report to one `Linter`: `locations` looks for missing rates and
//! time-locks, `channels` for synchronisations without a partner, and `portability` for what UPPAAL
//! treats differently. [`lint`] runs them, and sorts their warnings into a [`Lint`].

mod channels;
mod locations;
mod portability;

use std::collections::{HashMap, HashSet};

use crate::base::{Diagnostic, FileId, Position, Sources, Span};
use crate::formats::uppaal::syntax::ast;
use crate::network::Network;
use crate::query::Query;

/// Finding the position of a warning counts the lines before it, so showing every warning would
/// take quadratic time.
const MAX_SHOWN_OF_A_KIND: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WarningKind {
    MissingRate,
    NoWayOut,
    NoReceiver,
    NoSender,
    NotUppaal,
}

impl WarningKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::MissingRate => "missing-rate",
            Self::NoWayOut => "no-way-out",
            Self::NoReceiver => "no-receiver",
            Self::NoSender => "no-sender",
            Self::NotUppaal => "not-uppaal",
        }
    }
}

/// A warning whose span has not yet been turned into a position.
struct Warning<'m> {
    pub kind: WarningKind,
    pub sources: &'m Sources,
    pub span: Span,
    pub message: String,
    /// What follows from it, or what to do about it.
    pub note: &'static str,
}

impl Warning<'_> {
    fn to_public(&self) -> LintWarning {
        let message = format!("{} [{}]", self.message, self.kind.name());
        let diagnostic = Diagnostic::at(self.span, message).note(self.note).warning();
        LintWarning {
            kind: self.kind.name(),
            message: self.message.clone(),
            note: self.note.to_owned(),
            position: self.sources.place(self.span),
            source: self.sources.excerpt(self.span),
            rendered: diagnostic.render(self.sources),
        }
    }
}

/// Something in a model that is legal, but probably not what its author meant. It displays with its
/// source line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LintWarning {
    /// The name of the check that gave it, such as `missing-rate`.
    pub kind: &'static str,
    /// What was found.
    pub message: String,
    /// What follows from it, or what to do about it.
    pub note: String,
    /// Where it is.
    pub position: Position,
    /// The text that it is about, on one line.
    pub source: String,
    rendered: String,
}

impl std::fmt::Display for LintWarning {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.rendered)
    }
}

/// What [`Model::lint`](crate::Model::lint) found. It displays as every warning and a summary.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lint {
    /// The name of the model's file.
    pub model: String,
    /// The warnings in the order of the source, at most 100 of each kind.
    pub warnings: Vec<LintWarning>,
    /// How many more there are.
    pub omitted: usize,
}

/// Runs every check on a model. `queries` are those saved in its file.
pub fn lint<'m>(network: &'m Network, tree: &ast::Model, queries: &[&'m Query]) -> Lint {
    let mut linter = Linter { network, warnings: Vec::new(), seen: HashSet::new() };
    locations::check(&mut linter);
    channels::check(&mut linter);
    portability::check(&mut linter, tree, queries);
    let mut shown = linter.warnings;
    shown.extend(queries.iter().copied().filter_map(portability::of_query));
    shown.sort_by_key(|warning| warning.span.start);
    let (total, mut counts) = (shown.len(), HashMap::new());
    shown.retain(|warning| {
        let count = counts.entry(warning.kind).or_insert(0);
        *count += 1;
        *count <= MAX_SHOWN_OF_A_KIND
    });
    Lint {
        model: network.sources.name(FileId::default()).to_owned(),
        warnings: shown.iter().map(Warning::to_public).collect(),
        omitted: total - shown.len(),
    }
}

/// Collects the warnings about one network.
struct Linter<'m> {
    network: &'m Network,
    warnings: Vec<Warning<'m>>,
    /// The processes of a template share its spans, so only the first of them is reported.
    seen: HashSet<(Span, &'static str)>,
}

impl Linter<'_> {
    fn warn(&mut self, kind: WarningKind, span: Span, message: String, note: &'static str) {
        if self.seen.insert((span, note)) {
            self.warnings.push(Warning {
                kind,
                sources: &self.network.sources,
                span,
                message,
                note,
            });
        }
    }
}
