//! The phases of a request: exact results, bounds for what is left, the course in time, and samples.

use std::time::Instant;

use super::target::{Failure, Target};
use super::{CutSetRequest, OverTime, Sequence, TopEvent, over_time, uncertainty};
use crate::base::{Diagnostic, default_memory_limit};
use crate::query::Settings;
use crate::safety::circuit::RoughBounds;
use crate::safety::diagram::{Budget, DEFAULT_MEMORY, Halt};
use crate::safety::tree::{EndState, Formula, GateGraph, Term};

/// The share of a timeout after which exact work gives way to bounds.
const EXACT_SHARE: f64 = 0.8;

pub struct Run<'r> {
    request: &'r CutSetRequest,
    graph: &'r GateGraph,
    settings: &'r Settings,
    budget: Budget<'r>,
    started: Instant,
    /// The top events, and then the ends of event trees.
    targets: Vec<Target<'r>>,
}

impl<'r> Run<'r> {
    pub fn new(
        request: &'r CutSetRequest,
        graph: &'r GateGraph,
        settings: &'r Settings,
        budget: Budget<'r>,
        started: Instant,
    ) -> Self {
        let top = |gate: usize| {
            let term = Term {
                factor: None,
                formula: Formula::Gate(gate),
                probabilities: Default::default(),
            };
            Target::new(graph, &graph.gates[gate].name, vec![term])
        };
        let ends =
            graph.end_states.iter().map(|end| Target::new(graph, &end.name, end.terms.clone()));
        let targets = graph.tops().into_iter().map(top).chain(ends).collect();
        let memory =
            settings.max_memory.unwrap_or_else(|| default_memory_limit().min(DEFAULT_MEMORY));
        Self { request, graph, settings, budget: budget.with_memory(memory), started, targets }
    }

    pub fn finish(mut self) -> Result<(Vec<TopEvent>, Vec<Sequence>), Diagnostic> {
        self.budget.tick().map_err(|halt| self.budget.error(halt, "nothing was found"))?;
        self.analyse()?;
        self.bound();
        self.request.time_step(self.graph).map_or(Ok(()), |step| self.follow(step))?;
        self.request.samples.map_or(Ok(()), |count| self.sample(count))?;
        let ends = self.targets.split_off(self.targets.len() - self.graph.end_states.len());
        let sequences = ends.into_iter().zip(&self.graph.end_states).map(sequence).collect();
        Ok((self.targets.into_iter().map(|target| target.found).collect(), sequences))
    }

    /// The time at which this share of the timeout has passed.
    fn deadline(&self, share: f64) -> Option<Instant> {
        self.started.checked_add(self.settings.timeout?.mul_f64(share))
    }

    /// Notes that a limit was reached, which is an error unless partial answers are wanted.
    fn fall_short(&mut self, target: usize, what: &str, halt: Halt) -> Result<(), Diagnostic> {
        let target = &mut self.targets[target];
        if !self.request.allows_partial {
            return Err(self.budget.error(halt, &format!("for `{}`, {what}", target.found.name)));
        }
        target.fall_short(what, halt, self.budget);
        Ok(())
    }

    fn analyse(&mut self) -> Result<(), Diagnostic> {
        let can_bound = self.request.allows_partial && self.graph.numbers().next().is_some();
        let mut budget =
            Budget { deadline: self.deadline(EXACT_SHARE).filter(|_| can_bound), ..self.budget };
        let keeps_diagrams = self.request.samples.is_some() || self.request.is_over_time;
        for at in 0..self.targets.len() {
            if let Err(halt) = self.targets[at].analyse(self.request.max_listed, budget) {
                self.fall_short(at, self.targets[at].missing(), halt)?;
            }
            let measure = &mut self.targets[at].measure;
            measure.take_if(|_| !keeps_diagrams);
            budget.max_nodes =
                budget.max_nodes.saturating_sub(measure.iter().map(|own| own.node_count()).sum());
        }
        Ok(())
    }

    /// Gives each open target an equal share of the time that is left.
    fn bound(&mut self) {
        let (end, mut rough) = (self.deadline(1.0), None);
        let mut left = self.targets.iter().filter(|target| target.is_open).count() as u32;
        for target in self.targets.iter_mut().filter(|target| target.is_open) {
            let rough = rough.get_or_insert_with(|| RoughBounds::new(self.graph));
            let now = Instant::now();
            let deadline = end.map(|end| now + end.saturating_duration_since(now) / left);
            target.found.bounds = Some(target.bounds(rough, Budget { deadline, ..self.budget }));
            left -= 1;
        }
    }

    fn follow(&mut self, step: f64) -> Result<(), Diagnostic> {
        for at in 0..self.targets.len() {
            let Some(measure) = &self.targets[at].measure else { continue };
            match over_time::follow(measure, &self.graph.expressions, step, self.budget) {
                Ok(course) => self.targets[at].found.over_time = Some(course),
                Err(Failure::Halted(halt)) => {
                    self.fall_short(at, "the mean over time was not found", halt)?
                }
                Err(Failure::Undefined(mistake)) => return Err(mistake),
            }
        }
        Ok(())
    }

    fn sample(&mut self, count: usize) -> Result<(), Diagnostic> {
        let measured = self
            .targets
            .iter()
            .enumerate()
            .filter_map(|(at, own)| Some((at, own.measure.as_ref()?)));
        let (positions, measures): (Vec<_>, Vec<_>) = measured.unzip();
        let (spreads, halt) = uncertainty::sample(
            &measures,
            &self.graph.expressions,
            count,
            self.settings,
            self.budget,
        )?;
        for (at, spread) in positions.into_iter().zip(spreads) {
            self.targets[at].found.uncertainty = spread;
            halt.map_or(Ok(()), |halt| self.fall_short(at, "not all samples were drawn", halt))?;
        }
        Ok(())
    }
}

fn sequence((target, end): (Target, &EndState)) -> Sequence {
    let Target { mut found, has_events, value, .. } = target;
    Sequence {
        name: end.name.clone(),
        initiating_event: end.initiating_event.clone(),
        frequency: value,
        unit: end.unit,
        bounds: found.bounds.take(),
        uncertainty: found.uncertainty.take(),
        over_time: found.over_time.take().map(|course| OverTime { sil: None, ..course }),
        shortfall: found.shortfall.clone(),
        formula: has_events.then_some(found),
    }
}
