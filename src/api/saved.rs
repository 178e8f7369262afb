//! The queries and the options that UPPAAL's editor saves in a model.

use super::{Draft, Error, Model};
use crate::answer::{SearchOrder, Settings};
use crate::model::query::Query;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Saved, SavedOption};

/// One that is wrong does not keep the others from running: the editor saves them unchecked.
pub struct SavedQuery<'m> {
    pub number: usize,
    pub text: String,
    pub query: Result<Query, Error>,
    saved: &'m Saved,
    draft: &'m Draft,
}

impl SavedQuery<'_> {
    /// The options of the file and then of this query, laid over `base`.
    pub fn settings(&self, base: Settings) -> Result<Settings, Error> {
        self.draft.apply(&self.saved.options, self.draft.settings(base)?)
    }
}

impl Model {
    pub(crate) fn saved_queries(&self) -> Vec<SavedQuery<'_>> {
        let (draft, sources) = (&self.draft, &self.network.sources);
        draft
            .tree
            .queries
            .iter()
            .map(|saved| {
                let Saved { number, text, query, .. } = saved;
                let checked = query
                    .as_ref()
                    .map_err(Clone::clone)
                    .and_then(|query| Query::new(&self.network, sources, query));
                let query = checked.map_err(|mistake| Error::new(&mistake, sources));
                SavedQuery { number: *number, text: text.clone(), query, saved, draft }
            })
            .collect()
    }

    pub(crate) fn settings(&self, base: Settings) -> Result<Settings, Error> {
        self.draft.settings(base)
    }
}

impl Draft {
    /// The options for all queries, laid over `base`.
    pub fn settings(&self, base: Settings) -> Result<Settings, Error> {
        self.apply(&self.tree.options, base)
    }

    fn apply(&self, options: &[SavedOption], base: Settings) -> Result<Settings, Error> {
        options.iter().try_fold(base, |settings, option| {
            let SavedOption { key, value, span } = option;
            let wrong = || {
                Diagnostic::at(
                    *span,
                    format!("`{value}` is not a valid value for the saved option `{key}`"),
                )
            };
            let changed =
                with_option(settings, key, value).filter(|changed| changed.validate().is_ok());
            changed.ok_or_else(|| Error::new(&wrong(), &self.sources))
        })
    }
}

/// The other options tune UPPAAL's own search, integration or learning, and change no answer here.
fn with_option(mut settings: Settings, key: &str, value: &str) -> Option<Settings> {
    let number = || value.replace(',', ".").parse().ok();
    match key {
        "--alpha" => settings.alpha = number()?,
        "--beta" => settings.beta = number()?,
        "--epsilon" => settings.epsilon = number()?,
        "--lower-delta" => settings.lower_delta = number()?,
        "--upper-delta" => settings.upper_delta = number()?,
        "--u0" => settings.lower_odds = number()?,
        "--u1" => settings.upper_odds = number()?,
        "--search-order" if matches!(value, "1" | "2") => settings.search = SearchOrder::DepthFirst,
        "--search-order" => settings.search = SearchOrder::BreadthFirst,
        _ => {}
    }
    Some(settings)
}
