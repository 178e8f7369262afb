//! The minimal cut sets of each top gate, its probability, and what each event means to it.

use std::collections::HashMap;

use serde::Serialize;

use super::diagram::{Built, Diagram};
use super::family::Family;
use super::source::Source;
use super::tree::{Compiled, FaultTree};
use crate::base::Watchdog;
use crate::base::{Control, WorkUnit};
use crate::base::{Diagnostic, Error};
use crate::query::Settings;

/// How many cut sets of each top are listed, unless the user says.
pub const LISTED: usize = 1000;

#[derive(Clone, Debug)]
pub struct Request {
    pub source: Source,
    pub listed: usize,
}

#[derive(Clone, Debug)]
pub struct Found {
    pub hazards: Vec<Hazard>,
    /// The names of all basic events.
    pub events: Vec<String>,
    /// If some probability depends on it.
    pub mission_time: Option<f64>,
    pub xml: Option<String>,
    pub doubt: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Hazard {
    pub top: String,
    pub count: u128,
    /// The number of cut sets of each order, from 0.
    pub orders: Vec<u128>,
    /// The smallest ones.
    pub cut_sets: Vec<Vec<String>>,
    /// `None` if some event has none.
    pub probability: Option<f64>,
    /// For the events that it depends on.
    pub importance: Vec<Importance>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Importance {
    pub event: String,
    /// How many minimal cut sets it is in.
    pub cut_sets: f64,
    #[serde(flatten)]
    pub measures: Option<Measures>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measures {
    pub probability: f64,
    pub birnbaum: f64,
    pub criticality: f64,
    /// The probability of the event, given the top.
    pub diagnosis: f64,
    /// Risk achievement worth and risk reduction worth.
    pub raw: f64,
    pub rrw: f64,
}

impl Request {
    pub(super) fn run(&self, settings: &Settings, control: &Control) -> Result<Found, Error> {
        let watchdog = &Watchdog::new(control, WorkUnit::Steps).with_timeout(settings.timeout);
        let derived = self.source.derive(settings, control)?;
        let (tree, hazard) =
            (&*derived.tree, |top| analyse(&derived.tree, top, self.listed, watchdog));
        let mut hazards: Vec<Hazard> =
            tree.tops().into_iter().map(hazard).collect::<Built<_>>().map_err(Error::unplaced)?;
        // A model's top that needs no event is true in its tree, but only possible in the model.
        let is_model = matches!(self.source, Source::Behaviour(_));
        for hazard in hazards.iter_mut().filter(|hazard| is_model && hazard.count > 0) {
            hazard.probability = None;
        }
        Ok(Found {
            hazards,
            events: tree.events.iter().map(|event| event.name.clone()).collect(),
            mission_time: tree.mission_time,
            xml: derived.xml,
            doubt: derived.doubt,
        })
    }
}

fn analyse(tree: &FaultTree, top: usize, listed: usize, watchdog: &Watchdog) -> Built<Hazard> {
    let Compiled { diagram, events } = tree.compile(top, watchdog)?;
    let names: Vec<&str> = events.iter().map(|event| tree.events[*event].name.as_str()).collect();
    let chances: Option<Vec<f64>> =
        events.iter().map(|event| tree.events[*event].probability).collect();
    Hazard::new(&tree.gates[top].name, &diagram, &names, chances.as_deref(), listed, watchdog)
}

impl Hazard {
    /// `names` and `chances` are by variable.
    pub(super) fn new(
        top: &str,
        diagram: &Diagram,
        names: &[&str],
        chances: Option<&[f64]>,
        listed: usize,
        watchdog: &Watchdog,
    ) -> Built<Self> {
        let family = Family::minimal(diagram, watchdog)?;

        let count = family.count();
        if count == u128::MAX {
            return Err(Diagnostic::new(format!(
                "`{top}` has more than the limit of 3e38 minimal cut sets"
            )));
        }
        let cut_sets = family
            .list(listed)
            .into_iter()
            .map(|set| set.into_iter().map(|variable| names[variable].to_owned()).collect())
            .collect();
        let quantified = chances.map(|chances| quantify(diagram, chances));
        let mut matters = vec![false; names.len()];
        diagram.nodes[2..].iter().for_each(|node| matters[node.variable] = true);
        let counts = family
            .occurrences(names.len())
            .into_iter()
            .enumerate()
            .filter(|(variable, _)| matters[*variable]);
        let importance = counts.map(|(variable, cut_sets)| Importance {
            event: names[variable].to_owned(),
            cut_sets,
            measures: quantified.as_ref().map(|(_, all)| all[variable]),
        });
        Ok(Self {
            top: top.to_owned(),
            count,
            orders: family.count_by_order(),
            cut_sets,
            importance: importance.collect(),
            probability: quantified.map(|(top, _)| top),
        })
    }

    /// The size of the smallest cut set.
    pub fn order(&self) -> Option<usize> {
        self.orders.iter().position(|count| *count > 0)
    }
}

/// Differences between the probabilities of nodes, which may be far below their rounding errors.
struct Differences<'d> {
    diagram: &'d Diagram,
    chances: &'d [f64],
    below: &'d [f64],
    known: HashMap<[usize; 2], f64>,
}

impl Differences<'_> {
    const MAX_PAIRS: usize = 5_000_000;

    /// Where subtracting would lose most digits, this goes down both nodes until what they share cancels exactly.
    fn between(&mut self, a: usize, b: usize) -> f64 {
        let (left, right) = (self.below[a], self.below[b]);
        if a == b
            || (left - right).abs() >= 1e-6 * left.max(right)
            || self.known.len() > Self::MAX_PAIRS
        {
            return left - right;
        }
        if let Some(known) = self.known.get(&[a, b]) {
            return *known;
        }
        let (variable, [own, other]) = self.diagram.cofactors([a, b]);
        let chance = self.chances[variable];
        let difference = (1.0 - chance) * self.between(own[0], other[0])
            + chance * self.between(own[1], other[1]);
        self.known.insert([a, b], difference);
        difference
    }
}

/// The top's probability is linear in each event's, so one pass each way gives every slope.
fn quantify(diagram: &Diagram, chances: &[f64]) -> (f64, Vec<Measures>) {
    let below = diagram.probabilities(|variable| chances[variable]);
    let above = diagram.downwards(|variable| [1.0 - chances[variable], chances[variable]]);
    let (top, mut slopes) = (below[diagram.root], vec![0.0; chances.len()]);
    let mut differences = Differences { diagram, chances, below: &below, known: HashMap::new() };
    for (node, reach) in diagram.nodes.iter().zip(above).skip(2) {
        slopes[node.variable] += reach * differences.between(node.high, node.low);
    }
    let measures = |(variable, (birnbaum, &probability)): (usize, (f64, &f64))| {
        // A difference that has lost most of its digits is worked out afresh.
        let [without, with] =
            [0.0, 1.0].map(|fixed| match top + (fixed - probability) * birnbaum {
                sound if sound > 1e-6 * top => sound,
                _ => diagram
                    .probabilities(|other| if other == variable { fixed } else { chances[other] })
                    [diagram.root],
            });
        Measures {
            probability,
            birnbaum,
            criticality: birnbaum * probability / top,
            diagnosis: probability * with / top,
            raw: with / top,
            rrw: top / without,
        }
    };
    (top, slopes.into_iter().zip(chances).enumerate().map(measures).collect())
}
