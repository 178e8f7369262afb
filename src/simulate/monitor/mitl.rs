//! MITL: the atoms are recorded through the run, and the formula is evaluated at its end.

use std::ops::ControlFlow;

use super::signal::{Moment, Signal};
use crate::network::Label;
use crate::query::Formula;
use crate::simulate::probes::{Probes, Watch};
use crate::simulate::run::Simulator;
use crate::simulate::trouble::Step;
use crate::simulate::window::{blur, just_after};

#[derive(Clone)]
pub struct Mitl<'q> {
    formula: &'q Formula,
    atoms: Vec<(Watch, Signal)>,
    /// Every transition, if the formula has an `X`. The run then has no bound of its own.
    steps: Option<Vec<Moment>>,
    looks: i64,
    latest: Look,
}

/// What was known at a look.
#[derive(Clone, Copy, Default)]
struct Look {
    time: f64,
    steps: u64,
    /// When time alone would next change an atom.
    wake: f64,
}

impl<'q> Mitl<'q> {
    pub fn new(formula: &'q Formula, atoms: &[Label], probes: &mut Probes) -> Self {
        let has_next = formula.horizon(0.0, &|_| f64::INFINITY).is_infinite();
        probes.looks_at_every_step |= has_next;
        let atoms =
            atoms.iter().map(|atom| (probes.watch(atom.clone()), Signal::default())).collect();
        Self { formula, atoms, steps: has_next.then(Vec::new), looks: 0, latest: Look::default() }
    }

    pub fn begin(&mut self) {
        self.atoms.iter_mut().for_each(|(_, signal)| signal.clear());
        self.steps.iter_mut().for_each(Vec::clear);
        (self.looks, self.latest) = (0, Look::default());
    }

    pub fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<bool, f64>> {
        let moment = Moment { time: run.now(), rank: self.looks };
        self.looks += 1;
        let Look { time, steps, wake } = self.latest;
        let is_by_time =
            blur(time) < run.now() && (steps == run.steps() || wake <= blur(run.now()));
        let (changed, mut wake) = (
            if is_by_time { Moment { rank: Moment::FIRST, ..moment } } else { moment },
            f64::INFINITY,
        );
        for (watch, signal) in &mut self.atoms {
            let (truth, changes) = run.truth(*watch)?;
            signal.record(changed, truth);
            wake = wake.min(changes);
        }
        self.latest = Look { time: run.now(), steps: run.steps(), wake };
        if let Some(steps) = &mut self.steps {
            steps.resize(run.steps() as usize, moment);
            let next_step = |time| {
                steps
                    .get(steps.partition_point(|step| step.time <= blur(time)))
                    .map_or(f64::INFINITY, |step| step.time)
            };
            let horizon = self.formula.horizon(0.0, &next_step);
            if blur(horizon) < run.now() {
                return Ok(ControlFlow::Break(self.holds()));
            }
            wake = wake.min(just_after(horizon));
        }
        Ok(ControlFlow::Continue(wake))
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
