//! One run of a tree: the monitor that weighs what it earns, ends it, and starts others from it.
//!
//! Offspring are run to their end at once, on other simulators, while their parent waits. So a tree
//! needs memory only for its depth, and a parent keeps the delays that it has drawn.

use std::ops::ControlFlow;

use rand::RngExt;

use super::forcing::Hazard;
use super::macrostates::SCRAMBLER;
use super::opportunities::Opportunities;
use super::stay::Stay;
use super::tree::{Account, Tree};
use crate::network::ProcessId;
use crate::simulate::error::RunResult;
use crate::simulate::monitor::Ledger;
use crate::simulate::probes::ConditionProbe;
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;
use crate::simulate::{Abort, Monitor, Reward};

/// The work of an observation, and of a trial beyond copying the state, in transitions.
const OBSERVATION_WORK: u64 = 2;
const TRIAL_WORK: u64 = 8;
/// A run that stays this long in a macrostate has come to rest, which says nothing of the usual stay.
const AT_REST: f64 = 1e50;
/// Trials are at most this many times further apart than a run's steps.
const WIDEST_SPACING: f64 = 4.0;

/// The macrostate that a run is in.
#[derive(Clone)]
struct Macrostate {
    key: u64,
    stay: Stay,
    /// Its position in the census, if it has one.
    record: Option<usize>,
    importance: f64,
    spacing: f64,
}

/// The key of a macrostate, the stay that it is part of, and when time alone may change it.
struct Whereabouts {
    key: u64,
    stay: Stay,
    until: f64,
}

fn hash(parts: [u64; 4]) -> u64 {
    parts.into_iter().fold(0, |key: u64, part| (key.rotate_left(23) ^ part).wrapping_mul(SCRAMBLER))
}

/// How many of the conditions hold. If they are nested, none holds after one that does not. `until` is
/// brought forward to when that may change.
fn count_true(
    run: &mut Simulator,
    probes: &[ConditionProbe],
    are_nested: bool,
    until: &mut f64,
) -> RunResult<u64> {
    let mut count = 0;
    for probe in probes {
        let (holds, changes) = run.truth(*probe)?;
        (count, *until) = (count + u64::from(holds), until.min(changes));
        if are_nested && !holds {
            break;
        }
    }
    Ok(count)
}

pub struct Particle<'r, 't, 'p, R> {
    tree: &'r mut Tree<'t, 'p, R>,
    account: Account<R>,
    macrostate: Macrostate,
    /// The run ends in a macrostate whose importance is not above this.
    mark: f64,
    /// How many runs it stands for, which need not be a whole number.
    multiplicity: f64,
    is_plain: bool,
    opportunities: Opportunities,
    /// The time up to which it has been accounted for.
    since: Time,
    /// The number of steps at the latest observation.
    observed_steps: u64,
    has_earned: bool,
}

impl<'r, 't, 'p, R: Reward> Particle<'r, 't, 'p, R> {
    /// The run at the root, which no importance can end.
    pub fn plain(tree: &'r mut Tree<'t, 'p, R>) -> Self {
        let bound = tree.plan.plan.bound.time();
        let spacing = if bound.is_normal() { bound / 16.0 } else { 1.0 };
        Self {
            account: Account { reward: tree.plan.reward.clone(), gross: 0.0 },
            macrostate: Macrostate {
                key: u64::MAX,
                stay: Stay::none(),
                record: None,
                importance: 1.0,
                spacing,
            },
            mark: 0.0,
            multiplicity: 1.0,
            is_plain: true,
            opportunities: Opportunities::new(Time::default(), spacing, tree.rng.random()),
            since: Time::default(),
            observed_steps: 0,
            has_earned: false,
            tree,
        }
    }

    /// Runs to the end, from a state in which no delay has been drawn.
    pub fn run(mut self, run: &mut Simulator) {
        let (cancel, path) =
            (self.tree.cancel(), self.tree.census.as_ref().map(|census| census.path_length()));
        self.record_visit();
        if let Err(why) = run.resume(&mut self, cancel) {
            self.tree.lose(self.weight(), why);
        }
        self.tree.replication.runs += 1;
        self.tree.replication.hits += u64::from(self.has_earned);
        if let (Some(census), Some(length)) = (&mut self.tree.census, path) {
            census.retreat(length, self.tree.ledger.turnover());
        }
    }

    fn weight(&self) -> f64 {
        self.multiplicity / self.macrostate.importance
    }

    /// Lets the reward book something with this weight.
    #[inline]
    fn earn<T>(&mut self, weight: f64, book: impl FnOnce(&mut R, &mut Ledger) -> T) -> T {
        let (result, has_earned) = self.tree.book(&mut self.account, weight, book);
        self.has_earned |= has_earned;
        result
    }

    /// Accounts for the time up to now.
    #[inline]
    fn elapse(&mut self, run: &mut Simulator) {
        let (weight, time) =
            (self.weight(), run.time() - std::mem::replace(&mut self.since, run.time()));
        self.earn(weight, |reward, ledger| reward.elapse(run, ledger));
        if let (Some(census), Some(record), ..AT_REST) =
            (&mut self.tree.census, self.macrostate.record, time)
        {
            census.macrostates[record].occupancy += weight * time;
        }
    }

    fn add_work(&mut self, work: u64) {
        self.tree.cost.work += work;
        self.tree.replication.plain_work += if self.is_plain { work } else { 0 };
    }

    /// Whether this observation is of a step for which trials stand in.
    fn follows_tried_step(&mut self, run: &Simulator) -> bool {
        let observed = std::mem::replace(&mut self.observed_steps, run.steps);
        let sender = run.transition.first().filter(|_| run.steps > observed.max(run.settled_steps));
        sender.is_some_and(|sender| {
            self.tree.plan.forcing.is_tried(run.plan.edges[sender.edge].source)
        })
    }

    /// Where a run with this reward is, which is this run or a copy that has just taken a step.
    #[inline]
    fn locate(&self, run: &mut Simulator, reward: &R) -> RunResult<Whereabouts> {
        let (plan, mut stay) = (self.tree.plan, self.macrostate.stay.clone());
        let (bin, mut until) = plan.bins.of(run);
        let level = count_true(run, &plan.levels, true, &mut until)?;
        let open_windows = count_true(run, &plan.windows, false, &mut until)?;
        let state =
            hash([run.value(plan.key)? as u64, self.tree.stratum, open_windows, reward.stage()]);
        let mut timing_levels = 0;
        if let Some(timing) = &plan.timing {
            if state != stay.state {
                stay = stay.next(run, &plan.forcing, state)?;
            }
            let changes;
            (timing_levels, changes) = timing.levels(run, &plan.forcing, (&stay, &plan.classes))?;
            until = until.min(changes);
            run.cost.work += (timing.processes.len() + plan.forcing.processes.len()) as u64;
        }
        Ok(Whereabouts { key: hash([state, bin, level, timing_levels]), stay, until })
    }

    /// The usual stay in a macrostate is that of the slowest of its states. A run in a fast one would hardly
    /// ever last until a trial, so its own rates set a limit.
    fn widest_spacing(&self, run: &mut Simulator) -> f64 {
        let forcing = &self.tree.plan.forcing;
        // A rate that has no value is the error of the step that needs it.
        let rate = |id: &ProcessId| run.open_rate(run.location(*id), forcing).unwrap_or(0.0);
        let total: f64 = forcing.processes.iter().map(rate).sum();
        Some(WIDEST_SPACING / total).filter(|widest| *widest > 0.0).unwrap_or(f64::INFINITY)
    }

    /// The macrostate into which a probability of `mass` flows from the current one.
    fn arrive(&mut self, place: Whereabouts, mass: f64) -> Macrostate {
        let Whereabouts { key, stay, .. } = place;
        let (known, own) = (self.tree.guide.macrostates.get(&key), &self.macrostate);
        let usual = known.and_then(|known| known.spacing).unwrap_or(self.opportunities.spacing());
        Macrostate {
            key,
            stay,
            record: self
                .tree
                .census
                .as_mut()
                .and_then(|census| census.arrive(key, own.record, mass)),
            importance: known.map_or(own.importance, |known| known.importance),
            spacing: usual,
        }
    }

    fn record_visit(&mut self) {
        let weight = self.weight();
        if let (Some(census), Some(record)) = (&mut self.tree.census, self.macrostate.record) {
            census.enter(record, weight, self.tree.ledger.turnover());
        }
    }

    /// Moves into another macrostate, or ends there.
    fn enter(
        &mut self,
        run: &mut Simulator,
        place: Whereabouts,
        is_tried: bool,
    ) -> ControlFlow<()> {
        let mut macrostate = self.arrive(place, if is_tried { 0.0 } else { self.weight() });
        if macrostate.importance <= self.mark {
            return ControlFlow::Break(());
        }
        macrostate.spacing = macrostate.spacing.min(self.widest_spacing(run));
        if !is_tried && macrostate.importance > self.macrostate.importance {
            // The visit has the weight from before the copies, since they are part of it.
            self.macrostate.record = macrostate.record;
            self.record_visit();
            self.branch(run, &self.account.clone(), &macrostate, 1.0);
        }
        let phase = self.opportunities.phase(run.time()).unwrap_or_else(|| self.tree.rng.random());
        self.opportunities = Opportunities::new(run.time(), macrostate.spacing, phase);
        self.macrostate = macrostate;
        self.record_visit();
        ControlFlow::Continue(())
    }

    /// Starts the runs whose marks lie between the current importance and that of `macrostate`. They go on
    /// from `source`, which this run comes to with the probability `likelihood`.
    fn branch(
        &mut self,
        source: &Simulator,
        account: &Account<R>,
        macrostate: &Macrostate,
        likelihood: f64,
    ) {
        let (low, high, now) = (self.macrostate.importance, macrostate.importance, source.time());
        let (count, multiplicity) =
            self.tree.offspring(likelihood * self.multiplicity * (high - low) / low);
        for number in 0..count {
            let share = (f64::from(number) + self.tree.rng.random::<f64>()) / f64::from(count);
            let mut run = self.tree.borrow_simulator();
            run.copy_state(source);
            run.forget_delays();
            if let Some(timing) = &self.tree.plan.timing {
                run.redraw_lifetimes(&self.tree.plan.forcing, &timing.processes);
            }
            let offspring = Particle {
                account: account.clone(),
                macrostate: macrostate.clone(),
                mark: low + share * (high - low),
                multiplicity,
                is_plain: false,
                opportunities: Opportunities::new(now, macrostate.spacing, self.tree.rng.random()),
                since: now,
                observed_steps: source.steps,
                has_earned: false,
                tree: self.tree,
            };
            offspring.run(&mut run);
            self.tree.return_simulator(run);
        }
    }

    /// Tries the steps that have a hazard, for a stretch of time of this length.
    fn try_hazards(&mut self, run: &mut Simulator, length: f64) -> RunResult<()> {
        let (plan, candidates) = (self.tree.plan, self.tree.candidates(run));
        let has_hazard = |id: &ProcessId| plan.forcing.hazards[run.location(*id)].is_some();
        if candidates.is_empty() && !plan.forcing.processes.iter().any(has_hazard) {
            self.opportunities.suspend();
        }
        for (process, members) in candidates {
            let location = run.location(process);
            let Some(hazard) = &plan.forcing.hazards[location] else { continue };
            let by_time = run.hazard_rate(location, hazard)? * length;
            let chance = run.chance_of_moment(process, by_time) * f64::from(members);
            if chance > 0.0 {
                self.try_step(run, process, Some(hazard), chance);
            }
        }
        Ok(())
    }

    /// Tries the steps of the rates that have made an offer.
    fn try_offers(&mut self, run: &mut Simulator) {
        while let Some(offer) = run.next_offer() {
            // A rate may have no value at the very start of a Weibull life.
            let (process, length) = (offer.process, self.opportunities.length_at(run.time()));
            let rate =
                run.hazard_rate(run.location(process), &Hazard::Rate).unwrap_or(f64::INFINITY);
            let chance = offer.chance(rate * length);
            if chance > 0.0 {
                self.try_step(run, process, Some(&Hazard::Rate), chance);
            }
        }
    }

    /// Has a copy of the run take a step that has the probability `chance`.
    fn try_step(
        &mut self,
        run: &Simulator,
        process: ProcessId,
        cause: Option<&Hazard>,
        chance: f64,
    ) {
        self.add_work(TRIAL_WORK + run.plan.restart_work);
        let mut copy = self.tree.borrow_simulator();
        let outcome = copy.try_step(run, process, cause).and_then(|likelihood| {
            likelihood
                .map_or(Ok(()), |likelihood| self.follow_trial(&mut copy, chance * likelihood))
        });
        if let Err(error) = outcome {
            self.tree.lose(self.weight() * chance, Abort::Error(copy.explain(&error)));
        }
        self.tree.return_simulator(copy);
    }

    /// Books what a tried step earns, and starts the runs that follow it.
    fn follow_trial(&mut self, copy: &mut Simulator, likelihood: f64) -> RunResult<()> {
        let (mut account, mass) = (self.account.clone(), self.weight() * likelihood);
        let (flow, has_earned) =
            self.tree.book(&mut account, mass, |reward, ledger| reward.observe(copy, ledger));
        self.has_earned |= has_earned;
        self.tree.cost.transitions += 1;
        if flow?.is_continue() {
            let place = self.locate(copy, &account.reward)?;
            let mut macrostate = self.arrive(place, mass);
            if macrostate.importance > self.macrostate.importance {
                macrostate.spacing = macrostate.spacing.min(self.widest_spacing(copy));
                self.branch(copy, &account, &macrostate, likelihood);
            }
        }
        Ok(())
    }
}

impl<R: Reward> Monitor for Particle<'_, '_, '_, R> {
    type Outcome = ();

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<(), f64>> {
        self.add_work(OBSERVATION_WORK);
        self.elapse(run);
        let is_tried = self.follows_tried_step(run);
        let weight = if is_tried { 0.0 } else { self.weight() };
        let ControlFlow::Continue(wake_time) =
            self.earn(weight, |reward, ledger| reward.observe(run, ledger))?
        else {
            return Ok(ControlFlow::Break(()));
        };
        let place = self.locate(run, &self.account.reward)?;
        let wake_time = wake_time.min(place.until);
        if place.key != self.macrostate.key && self.enter(run, place, is_tried).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        self.try_offers(run);
        while let Some(length) = self.opportunities.take(run.time()) {
            self.try_hazards(run, length)?;
        }
        Ok(ControlFlow::Continue(wake_time.min(run.local(self.opportunities.next))))
    }

    fn before_step(&mut self, run: &mut Simulator, process: ProcessId) -> RunResult<()> {
        let (forcing, location) = (&self.tree.plan.forcing, run.location(process));
        let is_accounted_for = match &forcing.hazards[location] {
            Some(hazard) => run.is_due_by_hazard(process, hazard)?,
            None => !forcing.pauses[location],
        };
        self.add_work(2 * run.plan.restart_work);
        if !is_accounted_for {
            self.elapse(run);
            self.try_step(run, process, None, 1.0);
        }
        Ok(())
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<()> {
        self.elapse(run);
        self.earn(self.weight(), |reward, ledger| reward.end(run, ledger))
    }
}
