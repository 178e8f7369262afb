//! `E[]`, `A<>` and `-->`: each asks whether there is a maximal path along which a property always
//! holds.

use super::forward::ForwardSearch;
use super::maximal_path::{LivenessSearch, MaximalPath};
use super::passed::NodeId;
use super::verdict::PathOutcome;
use super::verifier::Verifier;
use super::witness::{InvariantSuffix, PathStep, TraceSpec};
use crate::base::Diagnostic;
use crate::network::Label;
use crate::query::Finding;
use crate::zones::abstraction::{AbstractModel, Property, Requirements};
use crate::zones::error::SearchResult;
use crate::zones::graph::{DiscreteState, Step};

impl Verifier<'_> {
    /// Decides whether `property` holds all along some maximal path, from the initial state or from
    /// a reachable state with `trigger`. The query holds if the answer is `wanted`.
    pub fn potentially_always(
        &mut self,
        trigger: Option<&Label>,
        property: &Label,
        wanted: bool,
    ) -> Result<Finding, Diagnostic> {
        let model = self.compile(&Requirements {
            properties: [property].into_iter().chain(trigger).collect(),
            is_liveness: true,
            ..Requirements::default()
        })?;
        let (mut search, mut liveness) = (
            self.search(&model)?,
            LivenessSearch::new(DiscreteState::new(&model), &model.properties[0]),
        );
        let found = self
            .find_maximal_path(&mut search, &mut liveness)
            .map_err(|error| self.early_end_after(*error, &search, liveness.path()));
        self.states =
            liveness.passed.stored + if trigger.is_some() { search.passed.stored } else { 0 };
        self.verdict(&model, found, wanted)
    }

    fn find_maximal_path<'s>(
        &mut self,
        search: &mut ForwardSearch<'s>,
        liveness: &mut LivenessSearch<'s>,
    ) -> SearchResult<PathOutcome> {
        let model = search.state.model;
        let Some(Property { formula: trigger, .. }) = model.properties.get(1) else {
            search.current = Some(NodeId(0));
            let Some((step, zone)) = search.state.initial()? else {
                return Ok(PathOutcome::NoPath);
            };
            let maximal_path = liveness.find(
                &mut search.state,
                (zone, step.guard.approximation),
                &mut self.budget,
                0,
            )?;
            return self.liveness_outcome(model, maximal_path, || search.path_to(NodeId(0)));
        };
        while let Some((node, zone, approximation)) = search.next()? {
            for (part, more) in search.state.satisfying(trigger, &zone)? {
                if let Some(maximal_path) = liveness.find(
                    &mut search.state,
                    (part, approximation.or(more)),
                    &mut self.budget,
                    search.passed.bytes(),
                )? {
                    // A step with no moves marks the moment at which the trigger holds.
                    let marker = Step {
                        origins: (0..zone.size() as u32).map(|row| (row, 0)).collect(),
                        ..Step::default()
                    };
                    let words = search.passed.words(search.passed.nodes[node].discrete).to_vec();
                    return self.liveness_outcome(model, Some(maximal_path), || {
                        Ok([search.path_to(node)?, vec![(marker, words)]].concat())
                    });
                }
            }
            search.expand(node, &zone, &mut self.budget, liveness.passed.bytes(), &mut ())?;
        }
        Ok(PathOutcome::NoPath)
    }

    /// The outcome of a liveness search. `stem` gives the steps to where the maximal path starts.
    fn liveness_outcome(
        &self,
        model: &AbstractModel,
        maximal_path: Option<MaximalPath>,
        stem: impl FnOnce() -> SearchResult<Vec<PathStep>>,
    ) -> SearchResult<PathOutcome> {
        let Some(MaximalPath { steps, ending, approximation }) = maximal_path else {
            return Ok(PathOutcome::NoPath);
        };
        let stem = if self.settings.trace.is_some() { stem()? } else { Vec::new() };
        let suffix = Some(InvariantSuffix {
            first: stem.len().saturating_sub(1),
            trigger: model.properties.get(1).map(|trigger| &trigger.formula),
            property: &model.properties[0],
        });
        Ok(PathOutcome::new(
            approximation,
            self.trace(
                model,
                || Ok([stem, steps].concat()),
                &TraceSpec { suffix, ending: Some(ending), ..TraceSpec::default() },
            )?,
        ))
    }
}
