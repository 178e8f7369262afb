//! The reward of a leg: a run from the start or from an anchor, until it next comes to an anchor.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::network::{Expr, Label, Program};
use crate::query::{Measure, Path};
use crate::simulate::error::RunResult;
use crate::simulate::monitor::Ledger;
use crate::simulate::probes::{ConditionProbe, ValueProbe};
use crate::simulate::time::Time;
use crate::simulate::{Measurement, Monitor, PathMonitor, Probes, Reward, Simulator, TimeGrid};

/// What a leg books. The first are the components of its reward, which steer a tree, and the others
/// follow them as the points of its curve.
pub mod column {
    /// What is averaged or summed, or else 1 for reaching the goal.
    pub const FOR: usize = 0;
    pub const LENGTH: usize = 1;
    /// 1 for not coming back, unless [`FOR`] or [`AGAINST`] has that already.
    pub const LEAVES: usize = 2;
    /// The time that does not count towards a share, or 1 for missing the goal for good.
    pub const AGAINST: usize = 3;
    /// 1 if the rest of the run is known, and then what [`FOR`] and [`AGAINST`] come to in the end.
    pub const SETTLES: usize = 4;
    pub const FINAL_FOR: usize = 5;
    pub const FINAL_AGAINST: usize = 6;
    pub const SQUARED_LENGTH: usize = 7;
    /// The length, if the leg settles.
    pub const FINAL_LENGTH: usize = 8;
    /// From here on, for each anchor: 1 for coming to it from elsewhere.
    pub const ARRIVALS: usize = 9;
}

use column::*;

/// A run that comes to this time is at rest, where the sums of what it earns could only overflow.
const AT_REST: f64 = 1e50;

/// What a query with no bound is about.
#[derive(Clone, Copy)]
pub enum Concern<'q> {
    /// Whether and when a `<>` or a `U` is satisfied.
    Passage(&'q Path),
    /// The integral of a number until then.
    Total(&'q Path, &'q Label),
    /// The long-run rate of a `share:`, `between:` or `mean:`.
    Average(Measure, &'q Label),
}

impl<'q> Concern<'q> {
    /// The condition under which something is earned, if there is one.
    pub fn goal(self) -> Option<&'q Expr> {
        match self {
            Self::Passage(Path::Eventually(goal) | Path::Until(_, goal))
            | Self::Total(Path::Eventually(goal), _)
            | Self::Average(Measure::Share | Measure::Between, goal) => Some(&goal.expr),
            _ => None,
        }
    }
}

#[derive(Clone)]
enum Watch<'q> {
    Path(PathMonitor<'q>),
    Total(Measurement, PathMonitor<'q>),
    /// With whether the condition held when it was last observed.
    Share(Measurement, ConditionProbe, bool),
    Count(Measurement),
    Mean(Measurement, ValueProbe),
}

#[derive(Clone)]
pub struct Leg<'q> {
    watch: Watch<'q>,
    anchors: Arc<[ConditionProbe]>,
    /// The anchor that it starts in, for as long as it has not left that.
    waits_in: Option<usize>,
    home: Option<usize>,
    /// A leg that has not left its anchor by this time ends there, as it may at any time.
    longest_wait: f64,
    /// The number of cells in a state.
    cells: usize,
    since: Time,
}

impl<'q> Leg<'q> {
    /// A leg from the initial state. `anchors` are their conditions.
    pub fn new(
        concern: Concern<'q>,
        anchors: &[Label],
        program: &Program,
        probes: &mut Probes,
    ) -> Self {
        Self {
            watch: Watch::new(concern, program, probes),
            anchors: anchors.iter().map(|anchor| probes.add_condition(anchor.clone())).collect(),
            waits_in: None,
            home: None,
            longest_wait: f64::INFINITY,
            cells: program.initial.len(),
            since: Time::default(),
        }
    }

    /// The same from the anchor at this position.
    pub fn from(self, anchor: usize, longest_wait: f64) -> Self {
        Self { waits_in: Some(anchor), home: Some(anchor), longest_wait, ..self }
    }

    fn book(&self, ledger: &mut Ledger, column: usize, amount: f64) {
        let grid = TimeGrid { bound: 1.0, steps: ARRIVALS - SETTLES + self.anchors.len() - 1 };
        ledger.book_at(grid, column - SETTLES, amount);
    }

    fn settle(&self, ledger: &mut Ledger, [final_for, final_against]: [f64; 2]) {
        self.book(ledger, SETTLES, 1.0);
        self.book(ledger, FINAL_FOR, final_for);
        self.book(ledger, FINAL_AGAINST, final_against);
        self.book(ledger, FINAL_LENGTH, self.since.date());
    }

    fn decide(&self, ledger: &mut Ledger, holds: bool) {
        let success = if let Watch::Total(..) = self.watch { LEAVES } else { FOR };
        ledger.book(if holds { success } else { AGAINST }, 1.0);
        self.settle(ledger, [f64::from(holds), f64::from(!holds)]);
    }

    /// Ends the leg if it has come to an anchor, and otherwise says when it may.
    fn look_for_anchors(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        if let Some(home) = self.waits_in {
            match run.truth(self.anchors[home])? {
                (true, _) if run.date() >= self.longest_wait * (1.0 - 1e-9) => {
                    return Ok(ControlFlow::Break(()));
                }
                (true, until) => {
                    return Ok(ControlFlow::Continue(
                        until.min(run.local(Time::at(self.longest_wait))),
                    ));
                }
                (false, _) => self.waits_in = None,
            }
        }
        let mut wake_time = f64::INFINITY;
        for (position, anchor) in self.anchors.iter().enumerate() {
            let (holds, changes) = run.truth(*anchor)?;
            if holds {
                self.arrive(ledger, position);
                return Ok(ControlFlow::Break(()));
            }
            wake_time = wake_time.min(changes);
        }
        Ok(ControlFlow::Continue(wake_time))
    }

    fn arrive(&self, ledger: &mut Ledger, anchor: usize) {
        if self.home != Some(anchor) {
            ledger.book(LEAVES, 1.0);
            self.book(ledger, ARRIVALS + anchor, 1.0);
        }
    }
}

impl<'q> Watch<'q> {
    fn new(concern: Concern<'q>, program: &Program, probes: &mut Probes) -> Self {
        let (measure, subject) = match concern {
            Concern::Passage(path) => return Self::Path(PathMonitor::new(path, probes)),
            Concern::Total(_, subject) => (Measure::Total, subject),
            Concern::Average(measure, subject) => (measure, subject),
        };
        let total =
            Measurement::new(measure, subject, TimeGrid { bound: 1.0, steps: 1 }, program, probes);
        match measure {
            _ if let Concern::Total(path, _) = concern => {
                Self::Total(total, PathMonitor::new(path, probes))
            }
            Measure::Share => Self::Share(total, probes.add_condition(subject.clone()), true),
            Measure::Between => Self::Count(total),
            _ => Self::Mean(total, probes.add_value(subject.clone())),
        }
    }

    /// The long-run rates of a run that has come to rest, unless its number still changes.
    fn at_rest(&self, run: &mut Simulator) -> RunResult<Option<[f64; 2]>> {
        Ok(match self {
            Self::Share(_, _, holds) => Some([f64::from(*holds), f64::from(!holds)]),
            Self::Mean(_, value) => {
                let (line, is_curved) = (run.line(*value)?, run.is_sampled());
                (line.slope == 0.0 && !is_curved).then_some([line.value, 0.0])
            }
            _ => Some([0.0; 2]),
        })
    }
}

impl Reward for Leg<'_> {
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        if run.date() > AT_REST {
            return;
        }
        let (now, since) = (run.time(), std::mem::replace(&mut self.since, run.time()));
        ledger.book(LENGTH, now - since);
        match &mut self.watch {
            Watch::Path(_) => {
                self.book(ledger, SQUARED_LENGTH, (now - since) * (now.date() + since.date()))
            }
            Watch::Share(_, _, false) => ledger.book(AGAINST, now - since),
            _ => {}
        }
        if let Watch::Share(total, ..)
        | Watch::Count(total)
        | Watch::Mean(total, _)
        | Watch::Total(total, _) = &mut self.watch
        {
            total.elapse(run, ledger);
        }
    }

    fn observe(
        &mut self,
        run: &mut Simulator,
        ledger: &mut Ledger,
    ) -> RunResult<ControlFlow<(), f64>> {
        let flow = match &mut self.watch {
            Watch::Path(path) => path.observe(run)?.map_break(|end| self.decide(ledger, end.holds)),
            Watch::Total(total, path) => {
                total.observe(run, ledger).map(drop)?;
                path.observe(run)?.map_break(|end| self.decide(ledger, end.holds))
            }
            Watch::Share(total, condition, holds) => {
                *holds = run.truth(*condition)?.0;
                total.observe(run, ledger)?
            }
            Watch::Count(total) | Watch::Mean(total, _) => total.observe(run, ledger)?,
        };
        let ControlFlow::Continue(wake_time) = flow else { return Ok(flow) };
        Ok(self.look_for_anchors(run, ledger)?.map_continue(|sooner| sooner.min(wake_time)))
    }

    /// The run has come to rest, or has strayed: it has used up its steps far from any anchor.
    fn end(&mut self, run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        match self.watch.at_rest(run)?.filter(|_| !run.is_exhausted()) {
            Some(_) if matches!(self.watch, Watch::Path(_) | Watch::Total(..)) => {
                self.decide(ledger, false);
                return Ok(());
            }
            Some(rates) => self.settle(ledger, rates),
            None => ledger.keep_witness(|| run.cells(self.cells)),
        }
        ledger.book(LEAVES, 1.0);
        Ok(())
    }

    fn stage(&self) -> u64 {
        match &self.watch {
            Watch::Path(_) => 0,
            Watch::Share(total, ..)
            | Watch::Count(total)
            | Watch::Mean(total, _)
            | Watch::Total(total, _) => total.stage(),
        }
    }
}
