//! Minimal cut sets: the minimal sets of events that hold in a reachable state in which a top
//! condition holds.

use super::forward::ForwardSearch;
use super::verifier::{EarlyEnd, Verifier};
use crate::base::{Diagnostic, ErrorKind};
use crate::network::Label;
use crate::zones::abstraction::{ApproximationId, Property, Requirements};
use crate::zones::error::SearchResult;
use crate::zones::graph::{DiscreteState, SubZone};

/// For each top condition, its sets as positions among the events. The text says why some sets may
/// be spurious.
pub type CutSets = (Vec<Vec<Vec<usize>>>, Option<String>);

/// Sets of which none includes another.
#[derive(Clone, Default)]
struct Antichain(Vec<(Vec<usize>, Option<ApproximationId>)>);

impl Antichain {
    /// Adds a sorted set, unless it includes one that is there. Exact states are met first, so a
    /// set stays over-approximated only if no exact path gives it.
    fn add(&mut self, set: &[usize], approximation: Option<ApproximationId>) {
        let is_within = |inner: &[usize], outer: &[usize]| {
            inner.iter().all(|event| outer.binary_search(event).is_ok())
        };
        if !self.0.iter().any(|(kept, known)| {
            is_within(kept, set) && (kept != set || known.is_none() || approximation.is_some())
        }) {
            self.0.retain(|(kept, _)| !is_within(set, kept));
            self.0.push((set.to_vec(), approximation));
        }
    }
}

impl Verifier<'_> {
    /// Finds the minimal cut sets of all the `tops` in one search.
    pub fn cut_sets(&mut self, tops: &[&Label], events: &[&Label]) -> Result<CutSets, Diagnostic> {
        let model = self.compile(&Requirements {
            properties: [tops, events].concat(),
            ..Requirements::default()
        })?;
        let (mut search, mut found) =
            (self.search(&model)?, vec![Antichain::default(); tops.len()]);
        match self
            .collect_cut_sets(&mut search, &mut found)
            .map_err(|error| self.early_end(*error, &search))
        {
            Err(EarlyEnd::Error(failure)) => return Err(failure),
            Err(EarlyEnd::Limit(words)) => {
                let message = format!("the cut sets are unknown: {}", self.limit_message(&words));
                return Err(match self.budget.watchdog.stopped() {
                    Some(stop) => stop.error(message),
                    None => Diagnostic::new(message).of_kind(ErrorKind::Limit),
                });
            }
            Ok(()) => {}
        }
        let approximation =
            found.iter().flat_map(|sets| &sets.0).find_map(|(_, approximation)| *approximation);
        self.note = approximation.map(|approximation| {
            format!(
                "every real cut set includes one of these, but some of these may not be real: {}",
                model.explain(approximation)
            )
        });
        self.note_unconfirmed_error(&model);
        Ok((
            found
                .into_iter()
                .map(|sets| sets.0.into_iter().map(|(set, _)| set).collect())
                .collect(),
            self.note.take(),
        ))
    }

    fn collect_cut_sets(
        &mut self,
        search: &mut ForwardSearch,
        found: &mut [Antichain],
    ) -> SearchResult<()> {
        let (tops, events) = search.state.model.properties.split_at(found.len());
        while let Some((node, zone, approximation)) = search.next()? {
            for (top, sets) in tops.iter().zip(&mut *found) {
                for (part, more) in search.state.satisfying(&top.formula, &zone)? {
                    self.split_by_events(
                        &mut search.state,
                        (events, 0),
                        (part, approximation.or(more)),
                        &mut Vec::new(),
                        sets,
                    )?;
                }
            }
            search.expand(node, &zone, &mut self.budget, 0, &mut ())?;
        }
        Ok(())
    }

    /// Adds each set of events that hold together somewhere in a zone, deciding the events from
    /// `next` on. An event that reads clocks may hold in one part of the zone and not in another.
    fn split_by_events(
        &mut self,
        state: &mut DiscreteState,
        (events, next): (&[Property], usize),
        (zone, approximation): SubZone,
        set: &mut Vec<usize>,
        sets: &mut Antichain,
    ) -> SearchResult<()> {
        let Some(event) = events.get(next) else {
            sets.add(set, approximation);
            return self.budget.count_transition(|| 0);
        };
        for (holds, formula) in [false, true].into_iter().zip(event.by_truth()) {
            set.extend(holds.then_some(next));
            for (part, more) in state.satisfying(formula, &zone)? {
                self.split_by_events(
                    state,
                    (events, next + 1),
                    (part, approximation.or(more)),
                    set,
                    sets,
                )?;
            }
        }
        set.pop();
        Ok(())
    }
}
