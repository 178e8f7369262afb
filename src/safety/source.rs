//! Where a fault tree comes from: a file, or the behaviour of a network of automata.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::open_psa;
use super::tree::FaultTree;
use crate::answer::Settings;
use crate::api::{Error, Model};
use crate::model::Label;
use crate::model::query::Query;
use crate::smc::{Job, Supervisor, Workers};
use crate::syntax::{self, FileId, Sources};
use crate::verify;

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
    query: Query,
    tops: Vec<(String, Label)>,
    events: Vec<(String, Label)>,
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
            time.ok_or_else(|| Error::plain("the mission time must be finite and not negative"))?;
        let mut sources = Sources::default();
        let file = sources.read(path).map_err(Error::unplaced)?;
        if !syntax::xml::is_xml(sources.text(file)) {
            return Err(Error::plain(format!(
                "{} is not a fault tree in XML; for a network of automata, give --top and --event",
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
                (behaviour.model.draft().name(), behaviour.model.draft().text())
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

    pub(super) fn derive(
        &self,
        settings: &Settings,
        supervisor: &dyn Supervisor,
    ) -> Result<Derived, Error> {
        match self {
            Self::File(_, tree) => Ok(Derived { tree: tree.clone(), xml: None, doubt: None }),
            Self::Behaviour(behaviour) => behaviour.explore(settings, supervisor),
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
            return Err(Error::plain(
                "the cut sets of a model need a top condition and at least one event",
            ));
        }
        let (mut sources, mut seen, mut written) =
            (model.network().sources.clone(), HashSet::new(), Vec::new());
        for (name, text) in tops.iter().chain(events) {
            if !name.starts_with(char::is_alphabetic)
                || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
            {
                return Err(Error::plain(format!(
                    "`{name}` cannot name an event or a hazard: use a letter, then letters, digits, `-` and `_`"
                )));
            }
            if !seen.insert(name) {
                return Err(Error::plain(format!("the name `{name}` is given twice")));
            }

            written.push(
                syntax::parse_expression(&mut sources, &format!("condition of {name}"), text)
                    .map_err(|mistake| Error::new(&mistake, &sources))?,
            );
        }
        let (query, labels) = Query::of_conditions(model.network(), &sources, &written)
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        let mut named: Vec<_> =
            tops.iter().chain(events).map(|(name, _)| name.clone()).zip(labels).collect();
        Ok(Self { events: named.split_off(tops.len()), tops: named, model, query })
    }

    fn explore(&self, settings: &Settings, supervisor: &dyn Supervisor) -> Result<Derived, Error> {
        let workers = &Workers::new(Some(1)).map_err(Error::unplaced)?;
        let job = Job {
            network: self.model.network(),
            query: &self.query,
            settings,
            workers,
            supervisor,
        };
        let [tops, events] = [&self.tops, &self.events]
            .map(|named| named.iter().map(|(_, label)| label).collect::<Vec<_>>());
        let (sets, doubt) = verify::cut_sets(&job, &tops, &events)
            .map_err(|failure| self.model.draft().explain(failure, &self.query, settings))?;
        self.tree(sets, doubt)
    }

    fn tree(&self, sets: Vec<Vec<Vec<usize>>>, doubt: Option<String>) -> Result<Derived, Error> {
        let events: Vec<&str> = self.events.iter().map(|(name, _)| name.as_str()).collect();
        let xml = open_psa::write(
            &events,
            &self.tops.iter().map(|(name, _)| name.as_str()).zip(sets).collect::<Vec<_>>(),
        );
        let mut sources = Sources::default();
        let file = sources.add("<cut sets>", xml.as_str());
        let tree = open_psa::read(&xml, file, MISSION_TIME)
            .map_err(|mistake| Error::new(&mistake, &sources))?;
        Ok(Derived { tree: Arc::new(tree), xml: Some(xml), doubt })
    }
}
