//! `bounds`: every value that an integer or a clock takes.

use std::collections::BTreeSet;

use super::forward::ForwardSearch;
use super::measurand::{Measurand, offset_in};
use super::verifier::Verifier;
use crate::base::Diagnostic;
use crate::network::{Expr, Label};
use crate::query::{Finding, Ranges, ValueInterval, ValueSet};
use crate::zones::abstraction::{ApproximationId, Exactness, clock_and_offset};
use crate::zones::dbm::{Bound, ClockConstraint, Zone};
use crate::zones::error::SearchResult;

/// A clock that has no bound is followed up to each of these values in turn, until time is seen to
/// pass for ever from below one.
const HORIZONS: [i32; 3] = [16, 256, 4096];

/// The first and the last of some values, in half units: `2 * n` stands for `n`, and `2 * n + 1` for
/// the reals between it and `n + 1`.
type Stretch = (i64, i64);
const ENDLESS: i64 = i64::MAX;

/// What one search has seen.
#[derive(Default)]
struct Seen {
    exact: BTreeSet<Stretch>,
    /// The values on over-approximated paths, each with its cause.
    doubtful: Vec<(Stretch, ApproximationId)>,
    /// The least value that the search did not tell from greater ones.
    blurred_from: Option<i64>,
}

impl Verifier<'_> {
    pub fn ranges(&mut self, among: &Label, values: &[Label]) -> Result<Finding, Diagnostic> {
        if let Some(value) = values.iter().find(|value| !is_whole(value)) {
            return Err(Diagnostic::unsupported(
                Some(value.span),
                "`bounds` of anything but an integer, or a clock plus an integer",
            ));
        }
        let of = |value| self.value_set(&Measurand::new(value, among));
        let ranges = values.iter().map(of).collect::<Result<_, _>>()?;
        Ok(Finding::Ranges(Ranges { ranges, states: self.states, explored: self.budget.explored }))
    }

    fn value_set(&mut self, measurand: &Measurand) -> Result<ValueSet, Diagnostic> {
        let expression = self.query.sources.excerpt(measurand.written.span);
        let mut found = ValueSet { expression, intervals: Vec::new(), decided: false };
        let earlier_note = self.note.clone();
        for horizon in self.horizons(measurand)? {
            self.note.clone_from(&earlier_note);
            if self.search_values(measurand, horizon, &mut found)? {
                break;
            }
        }
        Ok(found)
    }

    fn horizons(&mut self, measurand: &Measurand) -> Result<Vec<i32>, Diagnostic> {
        if measurand.clock.is_none() {
            return Ok(vec![0]);
        }
        let greatest = self.extreme(true, &measurand.without_offset())?.value;
        Ok(greatest.map_or(HORIZONS.to_vec(), |greatest| vec![greatest as i32]))
    }

    /// Fills in the values, and says whether a greater horizon would be of no use.
    fn search_values(
        &mut self,
        measurand: &Measurand,
        horizon: i32,
        found: &mut ValueSet,
    ) -> Result<bool, Diagnostic> {
        let model = measurand.compile(self, Exactness::ValuesUpTo(horizon))?;
        let (mut search, mut seen) = (self.search(&model)?, Seen::default());
        let outcome = (self.collect(&mut search, measurand.clock.map(|_| horizon), &mut seen))
            .map_err(|error| self.early_end(*error, &search));
        self.states = self.states.max(search.passed.stored);
        let joined = joined(&seen.exact, if measurand.clock.is_some() { 1 } else { 2 });
        let is_known =
            |(first, last): Stretch| joined.iter().any(|it| it.0 <= first && last <= it.1);
        found.intervals = joined.iter().map(interval).collect();
        let doubt = seen.doubtful.iter().find(|(stretch, _)| !is_known(*stretch));
        match (outcome, doubt, seen.blurred_from.filter(|first| !is_known((*first, ENDLESS)))) {
            (Err(end), ..) => self.report_early_end(end)?,
            (_, Some((_, cause)), _) => {
                self.note = Some(format!(
                    "`{}` may take other values: {}",
                    found.expression,
                    model.explain(*cause)
                ))
            }
            (_, _, Some(first)) => {
                self.note = Some(format!(
                    "`{}` has no bound, and was not followed beyond {}",
                    found.expression,
                    first / 2
                ));
                return Ok(false);
            }
            _ => found.decided = true,
        }
        self.note_unconfirmed_error(&model);
        Ok(true)
    }

    /// `horizon` is that of the clock, if there is one.
    fn collect(
        &mut self,
        search: &mut ForwardSearch,
        horizon: Option<i32>,
        seen: &mut Seen,
    ) -> SearchResult<()> {
        let among = &search.state.model.properties[0].formula;
        while let Some((node, zone, approximation)) = search.next()? {
            // Extrapolation adds no value up to the horizon, so a delay from there is a real one.
            let near = horizon.map_or(Some(zone.clone()), |most| up_to(zone.clone(), most));
            let parts =
                near.map(|near| search.state.satisfying(among, &search.state.delayed(near)));
            for (part, more) in parts.transpose()?.unwrap_or_default() {
                let stretch = shifted(
                    horizon.map_or((0, 0), |_| observed(&part)),
                    offset_in(&mut search.state)?,
                );
                match approximation.or(more) {
                    None => drop(seen.exact.insert(stretch)),
                    Some(cause) => seen.doubtful.push((stretch, cause)),
                }
            }
            for (part, _) in search.state.satisfying(among, &zone)? {
                if let Some(most) =
                    horizon.map(i64::from).filter(|most| observed(&part).1 > 2 * most)
                {
                    let (first, _) =
                        shifted((2 * most + 1, ENDLESS), offset_in(&mut search.state)?);
                    seen.blurred_from =
                        Some(seen.blurred_from.map_or(first, |least| least.min(first)));
                }
            }
            search.expand(node, &zone, &mut self.budget, 0, &mut ())?;
        }
        Ok(())
    }
}

fn is_whole(value: &Label) -> bool {
    matches!(value.expr, Expr::ToReal(_))
        || matches!(value.expr, Expr::Real(number) if number.fract() == 0.0)
        || clock_and_offset(&value.expr).is_some()
}

fn up_to(zone: Zone, most: i32) -> Option<Zone> {
    let left = zone.size() as u32 - 1;
    zone.constrained([ClockConstraint { left, right: 0, bound: Bound::at_most(most) }])
}

/// The values of the observer clock in a zone.
fn observed(zone: &Zone) -> Stretch {
    let halves = |bound: Bound| 2 * i64::from(bound.constant()) - i64::from(bound.is_strict());
    let (lower, upper) = (zone.get(0, zone.size() - 1), zone.get(zone.size() - 1, 0));
    (-halves(lower), if upper == Bound::INFINITY { ENDLESS } else { halves(upper) })
}

fn shifted((first, last): Stretch, offset: f64) -> Stretch {
    let halves = 2 * offset as i64;
    (first + halves, if last == ENDLESS { last } else { last + halves })
}

/// Joins the stretches that are at most `step` apart.
fn joined(stretches: &BTreeSet<Stretch>, step: i64) -> Vec<Stretch> {
    let mut joined: Vec<Stretch> = Vec::new();
    for &(first, last) in stretches {
        match joined.last_mut() {
            Some(before) if first <= before.1.saturating_add(step) => before.1 = before.1.max(last),
            _ => joined.push((first, last)),
        }
    }
    joined
}

fn interval(&(first, last): &Stretch) -> ValueInterval {
    ValueInterval {
        low: first.div_euclid(2) as f64,
        has_low: first % 2 == 0,
        high: (last != ENDLESS).then(|| (last + 1).div_euclid(2) as f64),
        has_high: last % 2 == 0,
    }
}
