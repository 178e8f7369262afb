//! Splits what the integrator follows into subsystems that share no integrated clock.
//!
//! Each subsystem has its own steps, and an event that does not touch it leaves those as they are.

use std::collections::HashMap;

use super::curvature::Curvature;
use super::hazard::Hazard;
use crate::network::{Address, Effects, Expr, Place, Program};
use crate::simulate::error::ErrorOrigin;
use crate::simulate::plan::dependencies::Observer;

/// One thing to follow through time.
pub enum Task {
    Flow {
        clock: Place,
        rate: Expr,
    },
    Hazard {
        owner: Observer,
        hazard: Hazard,
        rate: Expr,
    },
    /// An event function, whose comparisons are watched.
    Condition {
        owner: Observer,
        code: Expr,
    },
    Value {
        owner: Observer,
        value: Expr,
    },
}

pub struct Item {
    /// Whether the task is in force.
    pub when: Expr,
    pub task: Task,
    pub origin: ErrorOrigin,
}

pub type Subsystem = Vec<Item>;

/// What two items may have in common that puts them in one subsystem.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Link {
    Clock(Address),
    /// Items that read only linear clocks stay with their owner, so that they are not too many.
    Owner(Observer),
    /// A sample has all of the query's values at one time.
    Values,
}

impl Item {
    fn links(&self, curvature: &Curvature, program: &Program) -> Vec<Link> {
        let (code, written, link) = match &self.task {
            Task::Flow { clock, rate } => (rate, clock.scalar_region(), None),
            Task::Hazard { owner, rate: code, .. } | Task::Condition { owner, code } => {
                (code, None, Some(Link::Owner(*owner)))
            }
            Task::Value { value, .. } => (value, None, Some(Link::Values)),
        };
        let regions = Effects::of(program, [code]).reads.into_iter().chain(written);
        let mut links: Vec<_> = regions
            .filter(|region| region.variable().is_some_and(|id| curvature.is_integrated(id)))
            .flat_map(|region| program.cells_of(region).map(Link::Clock))
            .collect();
        links.extend(link.filter(|link| links.is_empty() || *link == Link::Values));
        links
    }
}

/// Keeps the order of the items within each subsystem.
pub fn partition(items: Vec<Item>, curvature: &Curvature, program: &Program) -> Vec<Subsystem> {
    // This is a union-find structure, in which each set is named by its first item.
    let mut parents: Vec<usize> = (0..items.len()).collect();
    let mut first_with = HashMap::new();
    for (position, item) in items.iter().enumerate() {
        for link in item.links(curvature, program) {
            let other = *first_with.entry(link).or_insert(position);
            let [one, other] = [position, other].map(|item| root(&mut parents, item));
            parents[one.max(other)] = one.min(other);
        }
    }
    let mut subsystems: Vec<Subsystem> = items.iter().map(|_| Vec::new()).collect();
    for (position, item) in items.into_iter().enumerate() {
        subsystems[root(&mut parents, position)].push(item);
    }
    subsystems.retain(|subsystem| !subsystem.is_empty());
    subsystems
}

fn root(parents: &mut [usize], mut item: usize) -> usize {
    while parents[item] != item {
        parents[item] = parents[parents[item]];
        item = parents[item];
    }
    item
}
