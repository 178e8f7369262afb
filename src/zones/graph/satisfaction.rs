//! The parts of a zone that satisfy a property of the query, which may mention `deadlock`.

use super::state::DiscreteState;
use crate::zones::abstraction::{ApproximationId, Formula};
use crate::zones::dbm::{Zone, without};
use crate::zones::error::SearchResult;

/// A part of a zone, and the over-approximation that it rests on, if any.
pub type SubZone = (Zone, Option<ApproximationId>);

impl DiscreteState<'_> {
    /// The parts of a zone in which a property may hold.
    pub fn satisfying(&mut self, formula: &Formula, zone: &Zone) -> SearchResult<Vec<SubZone>> {
        Ok(match formula {
            Formula::Deadlock(truth) => self.deadlock(*truth, zone)?,
            Formula::All(parts) => {
                let mut found = vec![(zone.clone(), None)];
                for part in parts {
                    for (zone, approximation) in std::mem::take(&mut found) {
                        found.extend(
                            self.satisfying(part, &zone)?
                                .into_iter()
                                .map(|(zone, more)| (zone, approximation.or(more))),
                        );
                    }
                }
                found
            }
            Formula::Any(parts) => {
                let mut found = Vec::new();
                for part in parts {
                    found.extend(self.satisfying(part, zone)?);
                    if found.last().is_some_and(|(last, approximation): &SubZone| {
                        approximation.is_none() && last == zone
                    }) {
                        return Ok(found.split_off(found.len() - 1));
                    }
                }
                found
            }
            _ => self
                .evaluate(formula, None, Some(zone))?
                .iter()
                .filter_map(|conjunction| {
                    Some((conjunction.restrict(zone.clone())?, conjunction.approximation))
                })
                .collect(),
        })
    }

    /// The parts of a zone that are deadlocked, or with `truth` false those that are not. A
    /// valuation is a deadlock if no transition can be taken now or after any delay. Priorities
    /// play no part, since a transition is blocked only by one that can be taken.
    fn deadlock(&mut self, truth: bool, zone: &Zone) -> SearchResult<Vec<SubZone>> {
        let (ahead, mut transitions) = (self.delayed(zone.clone()), Vec::new());
        self.transitions(Some(&ahead), |_| true, &mut transitions)?;
        let (mut live, mut stuck): (Vec<SubZone>, _) = (Vec::new(), vec![zone.clone()]);
        for transition in &transitions {
            for conjunction in self.enabling_conditions(transition, &ahead)? {
                let Some(now) = conjunction.restrict(ahead.clone()) else { continue };
                let (eventually, approximation) = (
                    if self.can_delay { now.clone().past() } else { now.clone() },
                    conjunction.approximation.or(self.invariant.approximation),
                );
                // If the invariant is over-approximated, a delay may be impossible, so only a
                // transition that can be taken at once rules out a deadlock.
                stuck = without(
                    stuck,
                    conjunction
                        .approximation
                        .is_none()
                        .then(|| if approximation.is_none() { eventually.clone() } else { now }),
                );
                live.extend(eventually.intersection(zone).map(|part| (part, approximation)));
            }
            if stuck.is_empty() {
                return Ok(if truth { Vec::new() } else { vec![(zone.clone(), None)] });
            }
        }
        let approximation = live.iter().find_map(|(_, approximation)| *approximation);
        let exact = without(stuck.clone(), live.iter().map(|(part, _)| part.clone()))
            .into_iter()
            .map(|part| (part, None));
        Ok(if truth {
            exact
                .chain(
                    stuck
                        .into_iter()
                        .filter(|_| approximation.is_some())
                        .map(|part| (part, approximation)),
                )
                .collect()
        } else {
            live
        })
    }
}
