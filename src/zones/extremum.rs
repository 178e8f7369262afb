//! `sup` and `inf`, of integers and of clocks.

use super::Verifier;
use super::formula::DoubtId;
use super::pump::Pump;
use super::search::Search;
use super::state::{Halt, Searched};
use super::system::{Needs, Shadow};
use super::zone::{Bound, Zone};
use crate::base::Diagnostic;
use crate::network::{Access, Expr, Label};
use crate::query::{Extreme, Extremes, Finding};

/// A value times the sign of the query, and whether it is attained; greater is further out.
type Reach = (f64, bool);

/// The furthest that is certain, and the furthest that may be, with its doubt.
#[derive(Clone, Copy, Default)]
struct Record {
    certain: Option<Reach>,
    possible: Option<(Reach, DoubtId)>,
}

impl Record {
    fn note(&mut self, reach: Reach, doubt: Option<DoubtId>) {
        match doubt {
            None if self.certain < Some(reach) => self.certain = Some(reach),
            Some(doubt) if self.possible.is_none_or(|(best, _)| best < reach) => {
                self.possible = Some((reach, doubt))
            }
            _ => {}
        }
    }
}

impl Verifier<'_> {
    pub fn extremes(
        &mut self,
        is_sup: bool,
        among: &Label,
        values: &[Label],
    ) -> Result<Finding, Diagnostic> {
        let mut extremes = Vec::new();
        for value in values {
            extremes.push(self.extreme(is_sup, among, value)?);
        }
        Ok(Finding::Bound(Extremes {
            estimate: extremes[0].value,
            extremes,
            states: self.states,
            explored: self.effort.explored,
        }))
    }

    fn extreme(
        &mut self,
        is_sup: bool,
        among: &Label,
        value: &Label,
    ) -> Result<Extreme, Diagnostic> {
        let clock = match &value.expr {
            Expr::Load(place, Access::Clock) => place.fixed(),
            _ => None,
        };
        let shadow = clock.map(|clock| Shadow { follows: Some(clock), keeps_upper: is_sup });
        let system = self.system(&Needs {
            properties: vec![among],
            values: vec![value],
            shadow,
            ..Needs::default()
        })?;
        if clock.map_or(system.values[0].is_none(), |clock| system.clock_at(clock).0 == 0) {
            let why = system.unknowns.reason(&value.expr);
            let rule = "`sup` and `inf` take an integer or one ordinary clock";
            let message = format!("unsupported: {rule}, and this {why}");
            return Err(Diagnostic::at(value.span, message).into());
        }
        let (mut search, mut record) = (self.search(&system)?, Record::default());
        let outcome = self
            .sweep(&mut search, clock.is_some(), if is_sup { 1.0 } else { -1.0 }, &mut record)
            .map_err(|halt| self.stop(*halt, &search));
        self.states = self.states.max(search.store.stored);
        self.mention_suspicion(&system);
        let mut extreme = Extreme {
            expression: self.query.sources.excerpt(value.span),
            value: None,
            attained: false,
            unbounded: false,
            decided: false,
        };
        match (outcome, record.possible.filter(|(reach, _)| Some(*reach) > record.certain)) {
            (Err(stop), _) => self.give_up(stop)?,
            (Ok(()), Some(((limit, _), doubt))) => {
                let limit = if is_sup {
                    format!("at most {limit}")
                } else {
                    format!("at least {}", 0.0 - limit)
                };
                self.note = Some(format!(
                    "`{}` is {limit}, but that may not be reached: {}",
                    extreme.expression,
                    system.explain(doubt)
                ));
            }
            (Ok(()), None) => {
                extreme.decided = true;
                extreme.unbounded = record.certain.is_some_and(|(reach, _)| reach.is_infinite());
                extreme.attained = record.certain.is_some_and(|(_, attained)| attained);
                extreme.value = record
                    .certain
                    .map(|(reach, _)| if is_sup { reach } else { 0.0 - reach })
                    .filter(|value| value.is_finite());
            }
        }
        Ok(extreme)
    }

    fn sweep(
        &mut self,
        search: &mut Search,
        is_clock: bool,
        sign: f64,
        record: &mut Record,
    ) -> Searched<()> {
        let system = search.state.system;
        let mut pump = Pump::new(is_clock && sign > 0.0, search.store.nodes.len());
        while let Some((node, zone, doubt)) =
            search.next()?.filter(|_| record.certain.is_none_or(|(reach, _)| reach.is_finite()))
        {
            for (part, more) in search.state.satisfying(&system.properties[0][1], &zone)? {
                let reach = match system.values[0].filter(|_| !is_clock) {
                    Some(value) => (
                        sign * value
                            .get(&mut search.state.machine)
                            .map_err(|fault| Halt::Fault(fault, None))?
                            .real(),
                        true,
                    ),
                    None => clock_reach(&part, sign)?,
                };
                record.note(reach, doubt.or(more));
            }
            pump.source.clone_from(&search.state.clocks);
            search.expand(node, &zone, &mut self.effort, 0, &mut pump)?;
        }
        Ok(())
    }
}

fn clock_reach(zone: &Zone, sign: f64) -> Searched<Reach> {
    match if sign > 0.0 { zone.get(zone.size() - 1, 0) } else { zone.get(0, zone.size() - 1) } {
        Bound::NONE => Ok((f64::INFINITY, false)),
        bound if bound.constant().abs() > Bound::MAX_CONSTANT => Err(Box::new(Halt::Limit(
            "the clock has passed the greatest value that zones can hold".into(),
        ))),
        bound => Ok((bound.constant().into(), !bound.is_strict())),
    }
}
