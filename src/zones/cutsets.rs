//! The minimal sets of events that hold in a reachable state in which a top condition does.

use super::formula::{DoubtId, Formula};
use super::search::Search;
use super::state::{Searched, State};
use super::step::Part;
use super::system::Needs;
use super::{Stop, Verifier};
use crate::base::Diagnostic;
use crate::base::ErrorKind;
use crate::network::Label;

/// For each top, its sets as positions among the events; and why some may not be real.
pub type CutSets = (Vec<Vec<Vec<usize>>>, Option<String>);

/// Sets of which none includes another.
#[derive(Clone, Default)]
struct Antichain(Vec<(Vec<usize>, Option<DoubtId>)>);

impl Antichain {
    /// Certain states are met first, so a set keeps a doubt only if there is no way round it.
    fn add(&mut self, set: &[usize], doubt: Option<DoubtId>) {
        let is_within = |inner: &[usize], outer: &[usize]| {
            inner.iter().all(|event| outer.binary_search(event).is_ok())
        };
        if !self.0.iter().any(|(kept, known)| {
            is_within(kept, set) && (kept != set || known.is_none() || doubt.is_some())
        }) {
            self.0.retain(|(kept, _)| !is_within(set, kept));
            self.0.push((set.to_vec(), doubt));
        }
    }
}

impl Verifier<'_> {
    pub fn cut_sets(&mut self, tops: &[&Label], events: &[&Label]) -> Result<CutSets, Diagnostic> {
        let system =
            self.system(&Needs { properties: [tops, events].concat(), ..Needs::default() })?;
        let (mut search, mut found) =
            (self.search(&system)?, vec![Antichain::default(); tops.len()]);
        match self.gather(&mut search, &mut found).map_err(|halt| self.stop(*halt, &search)) {
            Err(Stop::Error(failure)) => return Err(failure),
            Err(Stop::Limit(words)) => {
                let message = format!("the cut sets are unknown: {}", self.how_far(&words));
                return Err(match self.effort.watchdog.stopped() {
                    Some(stop) => stop.error(message),
                    None => Diagnostic::new(message).of_kind(ErrorKind::Limit),
                });
            }
            Ok(()) => {}
        }
        let doubt = found.iter().flat_map(|sets| &sets.0).find_map(|(_, doubt)| *doubt);
        self.note = doubt.map(|doubt| {
            format!(
                "every real cut set includes one of these, but some of these may not be real: {}",
                system.explain(doubt)
            )
        });
        self.mention_suspicion(&system);
        Ok((
            found
                .into_iter()
                .map(|sets| sets.0.into_iter().map(|(set, _)| set).collect())
                .collect(),
            self.note.take(),
        ))
    }

    fn gather(&mut self, search: &mut Search, found: &mut [Antichain]) -> Searched<()> {
        let (tops, events) = search.state.system.properties.split_at(found.len());
        while let Some((node, zone, doubt)) = search.next()? {
            for ([_, top], sets) in tops.iter().zip(&mut *found) {
                for (part, more) in search.state.satisfying(top, &zone)? {
                    self.split(
                        &mut search.state,
                        (events, 0),
                        (part, doubt.or(more)),
                        &mut Vec::new(),
                        sets,
                    )?;
                }
            }
            search.expand(node, &zone, &mut self.effort, 0, &mut ())?;
        }
        Ok(())
    }

    /// An event that reads clocks may hold in one part of a zone and not in another.
    fn split(
        &mut self,
        state: &mut State,
        (events, next): (&[[Formula; 2]], usize),
        (zone, doubt): Part,
        set: &mut Vec<usize>,
        sets: &mut Antichain,
    ) -> Searched<()> {
        let Some(event) = events.get(next) else {
            sets.add(set, doubt);
            return self.effort.spend(|| 0);
        };
        for (holds, formula) in [false, true].into_iter().zip(event) {
            set.extend(holds.then_some(next));
            for (part, more) in state.satisfying(formula, &zone)? {
                self.split(state, (events, next + 1), (part, doubt.or(more)), set, sets)?;
            }
        }
        set.pop();
        Ok(())
    }
}
