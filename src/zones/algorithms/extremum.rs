//! `sup` and `inf`, of integers and of clocks.

use super::acceleration::Acceleration;
use super::forward::ForwardSearch;
use super::measurand::{Measurand, offset_in};
use super::verifier::Verifier;
use crate::base::Diagnostic;
use crate::network::Label;
use crate::query::{Extreme, Extremes, Finding};
use crate::zones::abstraction::{ApproximationId, Exactness};
use crate::zones::dbm::{Bound, Zone};
use crate::zones::error::{SearchError, SearchResult};

/// A value, negated for `inf` so that greater is always more extreme, and whether it is attained.
type SignedValue = (f64, bool);

/// The most extreme value on exact paths, and the most extreme on over-approximated ones with its
/// cause.
#[derive(Clone, Copy, Default)]
struct BestValues {
    exact: Option<SignedValue>,
    approximate: Option<(SignedValue, ApproximationId)>,
}

impl BestValues {
    fn update(&mut self, signed: SignedValue, approximation: Option<ApproximationId>) {
        match approximation {
            None if self.exact < Some(signed) => self.exact = Some(signed),
            Some(approximation) if self.approximate.is_none_or(|(best, _)| best < signed) => {
                self.approximate = Some((signed, approximation))
            }
            _ => {}
        }
    }
}

impl Verifier<'_> {
    /// Finds the supremum or the infimum of each value, over the reachable states that satisfy
    /// `among`.
    pub fn extremes(
        &mut self,
        is_sup: bool,
        among: &Label,
        values: &[Label],
    ) -> Result<Finding, Diagnostic> {
        let mut extremes = Vec::new();
        for value in values {
            extremes.push(self.extreme(is_sup, &Measurand::new(value, among))?);
        }
        Ok(Finding::Bound(Extremes {
            estimate: extremes[0].value,
            extremes,
            states: self.states,
            explored: self.budget.explored,
        }))
    }

    pub(super) fn extreme(
        &mut self,
        is_sup: bool,
        measurand: &Measurand,
    ) -> Result<Extreme, Diagnostic> {
        let Measurand { written: value, clock, .. } = measurand;
        let keeps = if is_sup { Exactness::UpperBounds } else { Exactness::LowerBounds };
        let model = measurand.compile(self, keeps)?;
        let (mut search, mut best_values) = (self.search(&model)?, BestValues::default());
        let outcome = self
            .search_extreme(
                &mut search,
                clock.is_some(),
                if is_sup { 1.0 } else { -1.0 },
                &mut best_values,
            )
            .map_err(|error| self.early_end(*error, &search));
        self.states = self.states.max(search.passed.stored);
        self.note_unconfirmed_error(&model);
        let mut extreme = Extreme {
            expression: self.query.sources.excerpt(value.span),
            value: None,
            attained: false,
            unbounded: false,
            decided: false,
        };
        match (
            outcome,
            best_values.approximate.filter(|(signed, _)| Some(*signed) > best_values.exact),
        ) {
            (Err(end), _) => self.report_early_end(end)?,
            (Ok(()), Some(((limit, _), approximation))) => {
                let limit = if is_sup {
                    format!("at most {limit}")
                } else {
                    format!("at least {}", 0.0 - limit)
                };
                self.note = Some(format!(
                    "`{}` is {limit}, but that may not be reached: {}",
                    extreme.expression,
                    model.explain(approximation)
                ));
            }
            (Ok(()), None) => {
                extreme.decided = true;
                extreme.unbounded =
                    best_values.exact.is_some_and(|(signed, _)| signed.is_infinite());
                extreme.attained = best_values.exact.is_some_and(|(_, attained)| attained);
                extreme.value = best_values
                    .exact
                    .map(|(signed, _)| if is_sup { signed } else { 0.0 - signed })
                    .filter(|value| value.is_finite());
            }
        }
        Ok(extreme)
    }

    /// Records the value in every reachable state, and stops early once it is known to be
    /// unbounded.
    fn search_extreme(
        &mut self,
        search: &mut ForwardSearch,
        is_clock: bool,
        sign: f64,
        best_values: &mut BestValues,
    ) -> SearchResult<()> {
        let model = search.state.model;
        let mut acceleration = Acceleration::new(is_clock && sign > 0.0, search.passed.nodes.len());
        while let Some((node, zone, approximation)) = search
            .next()?
            .filter(|_| best_values.exact.is_none_or(|(signed, _)| signed.is_finite()))
        {
            for (part, more) in search.state.satisfying(&model.properties[0].formula, &zone)? {
                let (reach, is_attained) =
                    if is_clock { observer_extreme(&part, sign)? } else { (0.0, true) };
                let signed = (reach + sign * offset_in(&mut search.state)?, is_attained);
                best_values.update(signed, approximation.or(more));
            }
            acceleration.source.clone_from(&search.state.clocks);
            search.expand(node, &zone, &mut self.budget, 0, &mut acceleration)?;
        }
        Ok(())
    }
}

/// The extreme value of the observer clock in a zone.
fn observer_extreme(zone: &Zone, sign: f64) -> SearchResult<SignedValue> {
    match if sign > 0.0 { zone.get(zone.size() - 1, 0) } else { zone.get(0, zone.size() - 1) } {
        Bound::INFINITY => Ok((f64::INFINITY, false)),
        bound if bound.constant().abs() > Bound::MAX_CONSTANT => Err(Box::new(SearchError::Limit(
            "the clock has passed the greatest value that zones can hold".into(),
        ))),
        bound => Ok((bound.constant().into(), !bound.is_strict())),
    }
}
