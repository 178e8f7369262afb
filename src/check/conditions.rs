//! Conditions on a model, and the minimal sets of them that hold together in a reachable state.

use super::Model;
use crate::base::{Control, Error};
use crate::formats::uppaal::syntax;
use crate::network::Label;
use crate::query::{Query, Settings};
use crate::zones::{CutSets, Verifier};

/// Conditions that have been checked against a model, for one exhaustive search.
#[derive(Debug)]
pub struct Conditions {
    model: Model,
    /// Carries the sources and the program of the conditions.
    query: Query,
    labels: Vec<Label>,
}

impl Model {
    /// Checks conditions, each with the name that errors call it by. There must be at least one.
    pub(crate) fn conditions<'t>(
        &self,
        named: impl Iterator<Item = &'t (String, String)>,
    ) -> Result<Conditions, Error> {
        let mut sources = self.network().sources.clone();
        let written: Result<Vec<_>, _> = named
            .map(|(name, text)| {
                syntax::parse_expression(&mut sources, &format!("condition of {name}"), text)
            })
            .collect();
        let (query, labels) = written
            .and_then(|written| self.system().conditions(&sources, &written))
            .and_then(|checked| self.admit(&checked.0).map(|()| checked))
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        Ok(Conditions { model: self.clone(), query, labels })
    }
}

impl Conditions {
    /// For each of the first `tops` conditions, the minimal sets of the others that hold in a
    /// reachable state in which it does.
    pub fn minimal_sets(
        &self,
        tops: usize,
        settings: &Settings,
        control: &Control,
    ) -> Result<CutSets, Error> {
        let labels: Vec<&Label> = self.labels.iter().collect();
        let (tops, events) = labels.split_at(tops);
        Verifier::new(self.model.network(), &self.query, settings, control)
            .cut_sets(tops, events)
            .map_err(|mistake| Error::new(&mistake, &self.query.sources))
    }
}
