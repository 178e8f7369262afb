//! N-version programming: which versions of each subtask to develop.
//!
//! A [`Candidate`] picks some versions of each [`Subtask`], and `pareto` compares candidates by
//! reliability, cost and time. The [`ParetoFront`] is computed exactly where that is feasible, and
//! is otherwise approximated by `nsga`.

mod nsga;
mod pareto;

use serde::Deserialize;

use crate::base::{Diagnostic, ErrorKind, Watchdog};
use crate::formats::uppaal::syntax::ast::Name;
use pareto::{Objectives, non_dominated};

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

/// How a Pareto front is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ParetoMethod {
    /// Joins the fronts of the subtasks. It fails if one step has more than 300,000 designs.
    Exact,
    /// The genetic algorithm NSGA-II, which uses the seed and may miss some of the front.
    Nsga,
}

/// How many of a subtask's versions have to work. It displays as a design file writes it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quorum {
    /// At least half of those that are developed.
    Half,
    /// More than half of those that are developed.
    #[default]
    Majority,
    /// At least this many.
    Fixed(u32),
}

/// A design for some or all of the subtasks, with its three objectives.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// For each subtask, a bit for each version that is developed.
    pub masks: Vec<u64>,
    reliability: f64,
    cost: f64,
    time: f64,
}

/// One design on a [`ParetoFront`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParetoPoint {
    /// The probability that every subtask has its quorum.
    pub reliability: f64,
    /// The sum of the costs of the versions.
    pub cost: f64,
    /// The sum of the development times of the versions.
    pub time: f64,
    /// For each of [`ParetoFront::subtasks`], the names of the versions that are developed.
    pub versions: Vec<Vec<String>>,
}

/// The sets of versions that no other beats in reliability, cost and time together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParetoFront {
    /// The names of the subtasks.
    pub subtasks: Vec<String>,
    /// How many designs there are to choose from.
    pub designs: f64,
    /// The quorum that was applied to every subtask.
    pub quorum: Quorum,
    /// Whether this is the true front, and not just the best that NSGA-II met.
    pub is_exact: bool,
    /// Whether the timeout or a cancellation cut the search short.
    pub was_stopped: bool,
    /// The designs, the most reliable first.
    pub points: Vec<ParetoPoint>,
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
    pub fn new(name: &Name, versions: Vec<Version>) -> Result<Self, Diagnostic> {
        if !(1..64).contains(&versions.len()) {
            let kind = if versions.is_empty() { ErrorKind::Invalid } else { ErrorKind::Limit };
            let mistake = Diagnostic::at(name.span, "a subtask needs from 1 to 63 versions");
            return Err(mistake.of_kind(kind));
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

    /// The design of this subtask alone that develops the versions in `mask`.
    pub fn candidate(&self, mask: u64, quorum: Quorum) -> Candidate {
        // For each count, the probability that exactly so many of the versions work.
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

    /// This design in series with one for the next subtasks.
    pub fn followed_by(&self, next: &Self) -> Self {
        Self {
            masks: [&self.masks[..], &next.masks].concat(),
            reliability: self.reliability * next.reliability,
            cost: self.cost + next.cost,
            time: self.time + next.time,
        }
    }

    pub fn objectives(&self) -> Objectives {
        Objectives::new(self.reliability, self.cost, self.time)
    }
}

/// The exact front, or `None` at a limit. Each part of a Pareto-optimal design is itself
/// Pareto-optimal, so the fronts can be joined subtask by subtask.
fn exact(subtasks: &[Subtask], quorum: Quorum, watchdog: &Watchdog) -> Option<Vec<Candidate>> {
    let joined = subtasks.iter().try_fold(vec![Candidate::NOTHING], |front, subtask| {
        let count =
            Some(1u64 << subtask.versions.len()).filter(|count| *count <= MAX_CANDIDATES as u64)?;
        let own = non_dominated(
            (1..count).map(|mask| subtask.candidate(mask, quorum)).collect(),
            Candidate::objectives,
        );
        (front.len() * own.len() <= MAX_CANDIDATES && watchdog.tick().is_ok()).then_some(())?;
        Some(non_dominated(
            front.iter().flat_map(|first| own.iter().map(|next| first.followed_by(next))).collect(),
            Candidate::objectives,
        ))
    });
    joined.filter(|_| watchdog.stopped().is_none())
}

/// With no `method`, the exact one is tried first.
pub fn pareto_front(
    subtasks: &[Subtask],
    quorum: Quorum,
    method: Option<ParetoMethod>,
    seed: u64,
    watchdog: &Watchdog,
) -> Result<ParetoFront, Diagnostic> {
    let exact_front =
        (method != Some(ParetoMethod::Nsga)).then(|| exact(subtasks, quorum, watchdog)).flatten();
    if exact_front.is_none() && method == Some(ParetoMethod::Exact) {
        let message = format!(
            "the exact front was not found within the time limit and {MAX_CANDIDATES} designs a step"
        );
        return Err(match watchdog.stopped() {
            Some(stop) => stop.error(message),
            None => Diagnostic::new(message).of_kind(ErrorKind::Limit),
        });
    }
    let is_exact = exact_front.is_some();
    let point = |Candidate { masks, reliability, cost, time }| {
        let names = |(subtask, mask): (&Subtask, u64)| {
            subtask.chosen(mask).map(|version| version.name.clone()).collect()
        };
        ParetoPoint {
            reliability,
            cost,
            time,
            versions: subtasks.iter().zip(masks).map(names).collect(),
        }
    };
    Ok(ParetoFront {
        points: exact_front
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
