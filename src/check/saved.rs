//! The queries and the options that UPPAAL's editor saves in a model, and the properties of a JANI file.

use super::{Model, ModelSource, Query};
use crate::base::{Diagnostic, Error, with_deep_stack};
use crate::formats::uppaal::syntax::ast::{Saved, SavedOption};
use crate::formats::uppaal::with_option;
use crate::query::Settings;

/// A query that is saved in a model's file. UPPAAL's editor saves queries unchecked, so one that is
/// wrong does not keep the model or the other queries from being used.
#[derive(Clone, Debug)]
pub struct SavedQuery {
    pub(crate) source: ModelSource,
    number: usize,
    text: String,
    options: Vec<SavedOption>,
    query: Result<Query, Error>,
}

impl SavedQuery {
    /// Its number in the file, counted from 1 with blank queries and headings included.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The query as it was written.
    pub fn text(&self) -> &str {
        self.query.as_ref().map_or(&self.text, Query::text)
    }

    /// The checked query, or what is wrong with it.
    pub fn query(&self) -> Result<&Query, Error> {
        self.query.as_ref().map_err(Clone::clone)
    }

    /// The options of the file and then those of this query, laid over `base`.
    pub fn settings(&self, base: Settings) -> Result<Settings, Error> {
        self.source.apply(&self.options, self.source.settings(base)?)
    }
}

impl Model {
    /// The queries that are saved in the model's file, without blank ones and headings.
    pub fn queries(&self) -> impl Iterator<Item = &str> {
        let saved = self.source().tree.queries.iter();
        let saved = saved
            .map(|saved| saved.query.as_ref().map_or(&saved.text, |query| &query.text).as_str());
        saved.chain(self.source().jani.iter().flat_map(|document| document.properties()))
    }

    /// The same queries, each checked against the model and with its saved options.
    pub fn saved_queries(&self) -> Result<Vec<SavedQuery>, Error> {
        let (source, sources) = (self.source(), &self.network().sources);
        let saved = |number,
                     text: &str,
                     options: &[SavedOption],
                     query: Result<Query, Diagnostic>| SavedQuery {
            source: source.clone(),
            number,
            text: text.to_owned(),
            options: options.to_vec(),
            query: query.map_err(|mistake| Error::new(&mistake, sources)),
        };
        let of_tree = source.tree.queries.iter().map(|Saved { number, text, options, query }| {
            let checked =
                query.as_ref().map_err(Clone::clone).and_then(|it| self.checked(sources, it));
            saved(*number, text, options, checked)
        });
        let properties = source.jani.iter().flat_map(|document| {
            let names = document.properties().enumerate();
            names.map(move |(position, name)| {
                saved(position + 1, name, &[], self.property_at(document, position))
            })
        });
        with_deep_stack(|| Ok(of_tree.chain(properties).collect()))
    }
}

impl ModelSource {
    /// The options that the file has for all queries, laid over `base`.
    pub fn settings(&self, base: Settings) -> Result<Settings, Error> {
        self.apply(&self.tree.options, base)
    }

    fn apply(&self, options: &[SavedOption], base: Settings) -> Result<Settings, Error> {
        base.validate()?;
        options.iter().try_fold(base, |settings, SavedOption { key, value, span }| {
            let wrong = || {
                let message =
                    format!("`{value}` is not a valid value for the saved option `{key}`");
                Error::new(&Diagnostic::at(*span, message), &self.sources)
            };
            with_option(settings, key, value)
                .filter(|changed| changed.validate().is_ok())
                .ok_or_else(wrong)
        })
    }
}
