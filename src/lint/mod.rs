//! Warnings about a model that is correct, but probably not what its author meant.

mod channels;
mod locations;
mod portability;

use std::collections::{HashMap, HashSet};

use crate::model::Network;
use crate::model::query::Query;
use crate::syntax::{Diagnostic, Sources, Span, ast};

/// Showing a place means counting the lines before it, so showing all would be quadratic.
const MAX_SHOWN_OF_A_KIND: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    MissingRate,
    NoWayOut,
    NoReceiver,
    NoSender,
    NotUppaal,
}

impl Kind {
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

pub struct Warning<'m> {
    pub kind: Kind,
    pub sources: &'m Sources,
    pub span: Span,
    pub message: String,
    /// What follows from it, or what to do about it.
    pub note: &'static str,
}

impl Warning<'_> {
    pub fn render(&self) -> String {
        let message = format!("{} [{}]", self.message, self.kind.name());
        Diagnostic::at(self.span, message).note(self.note).warning().render(self.sources)
    }
}

pub struct Warnings<'m> {
    /// In the order of the source.
    pub shown: Vec<Warning<'m>>,
    /// How many more there are, of kinds that have too many.
    pub omitted: usize,
}

/// `queries` are those saved in the model.
pub fn lint<'m>(network: &'m Network, tree: &ast::Model, queries: &'m [Query]) -> Warnings<'m> {
    let mut linter = Linter { network, warnings: Vec::new(), seen: HashSet::new() };
    locations::check(&mut linter);
    channels::check(&mut linter);
    portability::check(&mut linter, tree, queries);
    let mut shown = linter.warnings;
    shown.extend(queries.iter().filter_map(portability::of_query));
    shown.sort_by_key(|warning| warning.span.start);
    let (total, mut counts) = (shown.len(), HashMap::new());
    shown.retain(|warning| {
        let count = counts.entry(warning.kind).or_insert(0);
        *count += 1;
        *count <= MAX_SHOWN_OF_A_KIND
    });
    Warnings { omitted: total - shown.len(), shown }
}

struct Linter<'m> {
    network: &'m Network,
    warnings: Vec<Warning<'m>>,
    /// The processes of a template share its spans, so only the first of them is reported.
    seen: HashSet<(Span, &'static str)>,
}

impl Linter<'_> {
    fn warn(&mut self, kind: Kind, span: Span, message: String, note: &'static str) {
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
