//! N-version programming: which versions of each subtask to develop.

use super::front::{Score, non_dominated};
use super::{Method, nsga};
use crate::base::Diagnostic;
use crate::base::Watchdog;
use crate::formats::uppaal::syntax::ast::Name;
use crate::safety::diagram::Built;

/// The exact method gives up when one step would have to compare more designs than this.
const MAX_CANDIDATES: usize = 300_000;

#[derive(Clone, Debug)]
pub struct Version {
    pub name: String,
    pub reliability: f64,
    pub cost: f64,
    pub time: f64,
}

#[derive(Clone, Debug)]
pub struct Subtask {
    pub name: String,
    pub versions: Vec<Version>,
}

/// How many of a subtask's versions have to work.
#[derive(Clone, Copy, Debug, Default)]
pub enum Quorum {
    Half,
    #[default]
    Majority,
    Fixed(u32),
}

/// For each subtask, a bit for each version that is developed.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub masks: Vec<u64>,
    reliability: f64,
    cost: f64,
    time: f64,
}

#[derive(Clone, Debug)]
pub struct Point {
    pub reliability: f64,
    pub cost: f64,
    pub time: f64,
    /// For each subtask, the names of its versions.
    pub versions: Vec<Vec<String>>,
}

#[derive(Clone, Debug)]
pub struct Front {
    pub subtasks: Vec<String>,
    pub designs: f64,
    pub quorum: Quorum,
    pub is_exact: bool,
    pub was_stopped: bool,
    pub points: Vec<Point>,
}

impl std::fmt::Display for Quorum {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Half => f.write_str("half"),
            Self::Majority => f.write_str("majority"),
            Self::Fixed(count) => count.fmt(f),
        }
    }
}

impl Subtask {
    pub fn new(name: &Name, versions: Vec<Version>) -> Built<Self> {
        if !(1..64).contains(&versions.len()) {
            return Err(Diagnostic::at(name.span, "a subtask needs from 1 to 63 versions"));
        }
        let is_repeat = |(position, own): &(usize, &Version)| {
            versions[..*position].iter().any(|other| other.name == own.name)
        };
        if let Some((_, repeat)) = versions.iter().enumerate().find(is_repeat) {
            return Err(Diagnostic::at(
                name.span,
                format!("this subtask has two versions named `{}`", repeat.name),
            ));
        }
        Ok(Self { name: name.text.clone(), versions })
    }

    fn chosen(&self, mask: u64) -> impl Iterator<Item = &Version> {
        self.versions
            .iter()
            .enumerate()
            .filter(move |(bit, _)| mask >> bit & 1 == 1)
            .map(|(_, version)| version)
    }

    pub fn with(&self, mask: u64, quorum: Quorum) -> Candidate {
        // The probability that exactly so many work.
        let mut working = vec![1.0];
        for version in self.chosen(mask) {
            working.push(0.0);
            for count in (0..working.len()).rev() {
                working[count] = working[count] * (1.0 - version.reliability)
                    + count.checked_sub(1).map_or(0.0, |fewer| working[fewer])
                        * version.reliability;
            }
        }
        let needed = match quorum {
            Quorum::Half => mask.count_ones().div_ceil(2),
            Quorum::Majority => mask.count_ones() / 2 + 1,
            Quorum::Fixed(count) => count,
        };
        let [cost, time] = [
            self.chosen(mask).map(|version| version.cost).sum(),
            self.chosen(mask).map(|version| version.time).sum(),
        ];
        Candidate {
            masks: vec![mask],
            reliability: working.iter().skip(needed as usize).sum::<f64>() + 0.0,
            cost,
            time,
        }
    }
}

impl Candidate {
    pub const NOTHING: Self = Self { masks: Vec::new(), reliability: 1.0, cost: 0.0, time: 0.0 };

    pub fn then(&self, next: &Self) -> Self {
        Self {
            masks: [&self.masks[..], &next.masks].concat(),
            reliability: self.reliability * next.reliability,
            cost: self.cost + next.cost,
            time: self.time + next.time,
        }
    }

    pub fn score(&self) -> Score {
        Score::new(self.reliability, self.cost, self.time)
    }
}

/// A design on the front is made of parts that are on theirs, so fronts are joined subtask by subtask.
fn exact(subtasks: &[Subtask], quorum: Quorum, watchdog: &Watchdog) -> Option<Vec<Candidate>> {
    let joined = subtasks.iter().try_fold(vec![Candidate::NOTHING], |front, subtask| {
        let count =
            Some(1u64 << subtask.versions.len()).filter(|count| *count <= MAX_CANDIDATES as u64)?;
        let own = non_dominated(
            (1..count).map(|mask| subtask.with(mask, quorum)).collect(),
            Candidate::score,
        );
        (front.len() * own.len() <= MAX_CANDIDATES && watchdog.tick().is_ok()).then_some(())?;
        Some(non_dominated(
            front.iter().flat_map(|first| own.iter().map(|next| first.then(next))).collect(),
            Candidate::score,
        ))
    });
    joined.filter(|_| watchdog.stopped().is_none())
}

pub fn front(
    subtasks: &[Subtask],
    quorum: Quorum,
    method: Option<Method>,
    seed: u64,
    watchdog: &Watchdog,
) -> Built<Front> {
    let known = (method != Some(Method::Nsga)).then(|| exact(subtasks, quorum, watchdog)).flatten();
    if known.is_none() && method == Some(Method::Exact) {
        return Err(Diagnostic::new(format!(
            "the exact front was not found within the time limit and {MAX_CANDIDATES} designs a step"
        )));
    }
    let is_exact = known.is_some();
    let point = |Candidate { masks, reliability, cost, time }| {
        let names = |(subtask, mask): (&Subtask, u64)| {
            subtask.chosen(mask).map(|version| version.name.clone()).collect()
        };
        Point { reliability, cost, time, versions: subtasks.iter().zip(masks).map(names).collect() }
    };
    Ok(Front {
        points: known
            .unwrap_or_else(|| nsga::evolve(subtasks, quorum, seed, watchdog))
            .into_iter()
            .map(point)
            .collect(),
        subtasks: subtasks.iter().map(|subtask| subtask.name.clone()).collect(),
        designs: subtasks
            .iter()
            .map(|subtask| ((1u64 << subtask.versions.len()) - 1) as f64)
            .product(),
        was_stopped: watchdog.stopped().is_some(),
        quorum,
        is_exact,
    })
}
