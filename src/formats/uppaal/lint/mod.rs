//! Warnings about a model that is correct, but probably not what its author meant.
//!
//! Four passes read the network and report to one [`Linter`]: `traps` looks for what makes an answer
//! wrong without any error, `locations` for missing rates and time-locks, `channels` for
//! synchronisations without a partner, and `portability` for what UPPAAL treats differently. The type
//! checker adds what only the text shows, and all is sorted into a [`Lint`].

mod channels;
mod locations;
mod portability;
mod traps;

use std::collections::{HashMap, HashSet};

use super::System;
use super::warning::{Warning, WarningKind};
use crate::base::{Diagnostic, FileId, Position, Sources, Span};
use crate::formats::uppaal::syntax::ast;
use crate::network::Network;
use crate::query::Query;

/// Finding the position of a warning counts the lines before it, so showing every warning would
/// take quadratic time.
const MAX_SHOWN_OF_A_KIND: usize = 100;

impl Warning {
    fn to_public(&self, sources: &Sources) -> LintWarning {
        let message = format!("{} [{}]", self.message, self.kind.name());
        let diagnostic = Diagnostic::at(self.span, message).note(self.note).warning();
        LintWarning {
            kind: self.kind.name(),
            message: self.message.clone(),
            note: self.note.to_owned(),
            position: sources.place(self.span),
            source: sources.excerpt(self.span),
            rendered: diagnostic.render(sources),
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

/// Collects the warnings about one model.
pub struct Linter<'m> {
    network: &'m Network,
    tree: &'m ast::Model,
    /// The queries that will be asked of it, as far as is known.
    queries: &'m [&'m Query],
    warnings: Vec<Warning>,
    /// The processes of a template share its spans, so only the first of them is reported.
    seen: HashSet<(Span, &'static str)>,
}

impl<'m> Linter<'m> {
    pub fn new(system: &'m System, tree: &'m ast::Model, queries: &'m [&'m Query]) -> Self {
        let (network, warnings) = (&system.network, system.remarks.clone());
        let mut linter = Self { network, tree, queries, warnings, seen: HashSet::new() };
        traps::check(&mut linter);
        linter
    }

    /// Only what can make an answer wrong without any error.
    pub fn traps(mut self, silenced: &[WarningKind]) -> Lint {
        self.warnings.retain(|warning| warning.kind.is_trap());
        self.finish(silenced)
    }

    /// Runs every check. The queries must be those saved in the model's file.
    pub fn all(mut self, silenced: &[WarningKind]) -> Lint {
        locations::check(&mut self);
        channels::check(&mut self);
        portability::check(&mut self);
        self.finish(silenced)
    }

    fn has_only_exhaustive_queries(&self) -> bool {
        !self.queries.is_empty() && self.queries.iter().all(|query| query.exhaustive().is_some())
    }

    fn finish(self, silenced: &[WarningKind]) -> Lint {
        let (is_exhaustive, mut shown) = (self.has_only_exhaustive_queries(), self.warnings);
        shown.retain(|it| {
            !(silenced.contains(&it.kind) || is_exhaustive && it.kind.is_stochastic())
        });
        shown.sort_by_key(|warning| warning.span.start);
        let (total, mut counts, sources) = (shown.len(), HashMap::new(), &self.network.sources);
        shown.retain(|warning| {
            let count = counts.entry(warning.kind).or_insert(0);
            *count += 1;
            *count <= MAX_SHOWN_OF_A_KIND
        });
        Lint {
            model: sources.name(FileId::default()).to_owned(),
            warnings: shown.iter().map(|warning| warning.to_public(sources)).collect(),
            omitted: total - shown.len(),
        }
    }

    fn warn(&mut self, kind: WarningKind, span: Span, message: String, note: &'static str) {
        if self.seen.insert((span, note)) {
            self.warnings.push(Warning { kind, span, message, note });
        }
    }
}
