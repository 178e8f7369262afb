//! MITL: the atoms are recorded through the run, and the formula is evaluated at its end.

use std::ops::ControlFlow;

use super::signal::{Moment, Signal};
use crate::network::Label;
use crate::query::Formula;
use crate::simulate::error::RunResult;
use crate::simulate::probes::{ConditionProbe, Probes};
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;
use crate::simulate::window::{end_of_instant, just_after};

/// Records a signal for each atom of a formula.
#[derive(Clone)]
pub struct Mitl<'q> {
    formula: &'q Formula,
    atoms: Vec<(ConditionProbe, Signal)>,
    /// The moment of every transition, if the formula has an `X`. The run then has no bound of its
    /// own.
    steps: Option<Vec<Moment>>,
    observations: i64,
    latest: Observation,
}

/// What was known when the monitor last observed.
#[derive(Clone, Copy, Default)]
struct Observation {
    time: Time,
    steps: u64,
    /// When time alone would next change an atom.
    wake_time: Time,
}

fn shortest_bound(formula: &Formula) -> f64 {
    match formula {
        Formula::Atom(_) => f64::INFINITY,
        Formula::Not(inner) | Formula::Next(inner) => shortest_bound(inner),
        Formula::Or(pair) => shortest_bound(&pair[0]).min(shortest_bound(&pair[1])),
        Formula::Until(hold, delays, goal) => {
            let inner = hold.iter().chain([goal]).map(|part| shortest_bound(part));
            inner
                .chain(delays.iter().copied().filter(|delay| *delay > 0.0))
                .fold(f64::INFINITY, f64::min)
        }
    }
}

impl<'q> Mitl<'q> {
    pub fn new(formula: &'q Formula, atoms: &[Label], probes: &mut Probes) -> Self {
        let has_next = formula.horizon(0.0, &|_| f64::INFINITY).is_infinite();
        probes.observes_every_step |= has_next;
        probes.shortest_delay = probes.shortest_delay.min(shortest_bound(formula));
        let atoms = atoms
            .iter()
            .map(|atom| (probes.add_condition(atom.clone()), Signal::default()))
            .collect();
        Self {
            formula,
            atoms,
            steps: has_next.then(Vec::new),
            observations: 0,
            latest: Observation::default(),
        }
    }

    pub fn begin(&mut self) {
        self.atoms.iter_mut().for_each(|(_, signal)| signal.clear());
        self.steps.iter_mut().for_each(Vec::clear);
        (self.observations, self.latest) = (0, Observation::default());
    }

    pub fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<bool, f64>> {
        let moment = Moment { time: run.time(), rank: self.observations };
        self.observations += 1;
        let Observation { time, steps, wake_time } = self.latest;
        let is_by_time = end_of_instant(run.local(time)) < run.now()
            && (steps == run.steps || run.local(wake_time) <= end_of_instant(run.now()));
        let (changed, mut wake_time) = (
            if is_by_time { Moment { rank: Moment::FIRST, ..moment } } else { moment },
            f64::INFINITY,
        );
        for (probe, signal) in &mut self.atoms {
            let (truth, changes) = run.truth(*probe)?;
            signal.record(changed, truth);
            wake_time = wake_time.min(changes);
        }
        self.latest =
            Observation { time: run.time(), steps: run.steps, wake_time: run.time_at(wake_time) };
        if let Some(steps) = &mut self.steps {
            steps.resize(run.steps as usize, moment);
            let next_step = |time| {
                steps
                    .get(steps.partition_point(|step| step.time.date() <= end_of_instant(time)))
                    .map_or(f64::INFINITY, |step| step.time.date())
            };
            let horizon = self.formula.horizon(0.0, &next_step);
            if end_of_instant(horizon) < run.date() {
                return Ok(ControlFlow::Break(self.holds()));
            }
            wake_time = wake_time.min(run.local(Time::at(just_after(horizon))));
        }
        Ok(ControlFlow::Continue(wake_time))
    }

    pub fn holds(&self) -> bool {
        self.signal(self.formula).at(Moment::START)
    }

    fn signal(&self, formula: &Formula) -> Signal {
        match formula {
            Formula::Atom(atom) => self.atoms[*atom].1.clone(),
            Formula::Not(inner) => self.signal(inner).not(),
            Formula::Or(pair) => self.signal(&pair[0]).or(&self.signal(&pair[1])),
            Formula::Until(hold, delays, goal) => {
                let hold =
                    hold.as_ref().map_or_else(|| Signal::default().not(), |hold| self.signal(hold));
                hold.until(*delays, &self.signal(goal))
            }
            Formula::Next(inner) => {
                self.signal(inner).next(self.steps.as_deref().unwrap_or_default())
            }
        }
    }
}
