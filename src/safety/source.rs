//! Where a fault tree comes from: a file, or the behaviour of a network of automata.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::open_psa;
use super::tree::FaultTree;
use crate::base::Control;
use crate::base::{Error, FileId, Sources};
use crate::check::Conditions;
use crate::check::Model;
use crate::formats::uppaal::syntax;
use crate::query::Settings;

/// A year in hours, the usual unit of failure rates.
const MISSION_TIME: f64 = 8760.0;

#[derive(Clone, Debug)]
pub enum Source {
    File(Sources, Arc<FaultTree>),
    Behaviour(Arc<Behaviour>),
}

/// A model, with its hazards and its events as conditions.
#[derive(Debug)]
pub struct Behaviour {
    model: Model,
    conditions: Conditions,
    tops: Vec<String>,
    events: Vec<String>,
}

pub struct Derived {
    pub tree: Arc<FaultTree>,
    /// For a model, the tree as a file would have it.
    pub xml: Option<String>,
    /// Why some of a model's cut sets may not be real.
    pub doubt: Option<String>,
}

impl Source {
    pub fn open(path: &Path, mission_time: Option<f64>) -> Result<Self, Error> {
        let time = Some(mission_time.unwrap_or(MISSION_TIME))
            .filter(|time| (0.0..f64::INFINITY).contains(time));
        let time =
            time.ok_or_else(|| Error::invalid("the mission time must be finite and not negative"))?;
        let mut sources = Sources::default();
        let file = sources.read(path).map_err(Error::unplaced)?;
        if !syntax::xml::is_xml(sources.text(file)) {
            return Err(Error::invalid(format!(
                "{} is not a fault tree in XML; for a network of automata, give the settings `tops` and `events`",
                path.display()
            )));
        }
        let tree = open_psa::read(sources.text(file), file, time)
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        Ok(Self::File(sources, Arc::new(tree)))
    }

    /// Each hazard and each event is a name and a condition.
    pub fn of_model(
        model: Model,
        tops: &[(String, String)],
        events: &[(String, String)],
    ) -> Result<Self, Error> {
        Ok(Self::Behaviour(Arc::new(Behaviour::new(model, tops, events)?)))
    }

    pub fn input(&self) -> (&str, &str) {
        match self {
            Self::File(sources, _) => {
                (sources.name(FileId::default()), sources.text(FileId::default()))
            }
            Self::Behaviour(behaviour) => {
                (behaviour.model.source().name(), behaviour.model.source().text())
            }
        }
    }

    /// The tree's names, which are known before any search.
    pub(super) fn outline(&self) -> Result<Arc<FaultTree>, Error> {
        match self {
            Self::File(_, tree) => Ok(tree.clone()),
            Self::Behaviour(behaviour) => {
                Ok(behaviour.tree(vec![Vec::new(); behaviour.tops.len()], None)?.tree)
            }
        }
    }

    pub(super) fn derive(&self, settings: &Settings, control: &Control) -> Result<Derived, Error> {
        match self {
            Self::File(_, tree) => Ok(Derived { tree: tree.clone(), xml: None, doubt: None }),
            Self::Behaviour(behaviour) => behaviour.explore(settings, control),
        }
    }
}

impl Behaviour {
    fn new(
        model: Model,
        tops: &[(String, String)],
        events: &[(String, String)],
    ) -> Result<Self, Error> {
        if tops.is_empty() || events.is_empty() {
            return Err(Error::invalid(
                "the cut sets of a model need a top condition and at least one event",
            ));
        }
        let mut seen = HashSet::new();
        for (name, _) in tops.iter().chain(events) {
            if !name.starts_with(char::is_alphabetic)
                || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
            {
                return Err(Error::invalid(format!(
                    "`{name}` cannot name an event or a hazard: use a letter, then letters, digits, `-` and `_`"
                )));
            }
            if !seen.insert(name) {
                return Err(Error::invalid(format!("the name `{name}` is given twice")));
            }
        }
        let conditions = model.conditions(tops.iter().chain(events))?;
        let names =
            |named: &[(String, String)]| named.iter().map(|(name, _)| name.clone()).collect();
        Ok(Self { model, conditions, tops: names(tops), events: names(events) })
    }

    fn explore(&self, settings: &Settings, control: &Control) -> Result<Derived, Error> {
        let (sets, doubt) = self.conditions.minimal_sets(self.tops.len(), settings, control)?;
        self.tree(sets, doubt)
    }

    fn tree(&self, sets: Vec<Vec<Vec<usize>>>, doubt: Option<String>) -> Result<Derived, Error> {
        let events: Vec<&str> = self.events.iter().map(String::as_str).collect();
        let xml = open_psa::write(
            &events,
            &self.tops.iter().map(String::as_str).zip(sets).collect::<Vec<_>>(),
        );
        let mut sources = Sources::default();
        let file = sources.add("<cut sets>", xml.as_str());
        let tree = open_psa::read(&xml, file, MISSION_TIME)
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        Ok(Derived { tree: Arc::new(tree), xml: Some(xml), doubt })
    }
}
