//! Compiles the labels of locations and edges, and works out what each of them reads.

use std::collections::BTreeSet;

use super::dependencies::{Dependencies, Observer, Reader, Readers};
use super::timed::TimedCondition;
use super::{EdgePlan, FlowPlan, LocationPlan, narrow};
use crate::base::{Diagnostic, ErrorKind};
use crate::codegen::{Quantity, Routine, Routines};
use crate::network::{
    Address, Edge, Effects, Expr, Label, Location, LocationId, Network, ProcessId, Region, Type,
};
use crate::query::Engine;
use crate::simulate::branching::Comparisons;
use crate::simulate::kernel::DrawMode;
use crate::simulate::probes::Probes;
use crate::simulate::time::Scales;

/// A sender on a binary channel depends on its receivers. With more than this many it draws
/// again at every step instead.
const MAX_TRACKED_RECEIVERS: usize = 64;

/// Compiles the parts of a plan.
pub struct Planner<'a> {
    pub network: &'a Network,
    pub scales: &'a Scales,
    pub routines: Routines,
    pub draw_modes: &'a [DrawMode],
    pub comparisons: Comparisons<'a>,
}

impl Planner<'_> {
    fn timed(&mut self, label: Option<&Label>) -> TimedCondition {
        TimedCondition::new(label, &mut self.routines)
    }

    /// Compiles an update. Returns `None` if it does nothing.
    pub fn action(&mut self, expr: Expr) -> Option<Routine> {
        (!expr.is_idle()).then(|| self.routines.add(expr))
    }

    pub fn edge(&mut self, edge: &Edge, dependencies: &Dependencies) -> EdgePlan {
        let effect = narrow::effect(self.network, edge, &mut self.routines.program);
        let effect = self.scales.noting(effect, &self.routines.program);
        EdgePlan {
            process: edge.process,
            source: edge.source,
            target: edge.target,
            selections: edge.select.count(),
            changes_population: edge.spawn_and_exit.is_some(),
            has_select: !edge.select.variables.is_empty(),
            guard: self.timed(edge.guard.as_ref()),
            channel: edge.sync.as_ref().map(|sync| {
                (Quantity::new(&sync.channel.locator(), &mut self.routines), sync.kind)
            }),
            weight: Quantity::new(
                edge.weight.as_ref().unwrap_or(&Expr::Real(1.0)),
                &mut self.routines,
            ),
            // After a process is spawned or ended, every observer is marked as stale anyway.
            affected: dependencies.affected_by(
                Effects::of(
                    &self.routines.program,
                    edge.spawn_and_exit.is_none().then_some(&effect),
                )
                .writes,
            ),
            thresholds: (Effects::of(&self.routines.program, [&effect]).is_random)
                .then(|| self.comparisons.thresholds(&self.network.program, &edge.update)),
            effect: self.action(effect),
        }
    }

    pub fn location(&mut self, location: &Location) -> Result<LocationPlan, Diagnostic> {
        if let Some(flow) = location
            .flows
            .iter()
            .find(|flow| flow.clock.clone().address().reads_clock(&self.routines.program))
        {
            return Err(Diagnostic::at(
                flow.span,
                "which clock has this derivative cannot depend on a clock",
            )
            .of_kind(ErrorKind::Unsupported));
        }
        let routines = &mut self.routines;
        Ok(LocationPlan {
            kind: location.kind,
            rate: location.rate.as_ref().map(|rate| Quantity::new(&rate.expr, routines)),
            flows: location
                .flows
                .iter()
                .map(|flow| FlowPlan {
                    clock: Quantity::new(&flow.clock.locator(), routines),
                    rate: Quantity::new(&flow.rate, routines),
                    varies: flow.rate.reads_clock(&routines.program),
                })
                .collect(),
            invariant: self.timed(location.invariant.as_ref()),
            is_always_open: self.network.is_always_open(location),
            has_inputs: self.network.has_inputs(location),
            outputs: self.network.outputs(location).collect(),
        })
    }

    /// The table of who reads what, and the readers that are left out of it and so are always
    /// stale.
    pub fn dependencies(&self, probes: &Probes, engine: Engine) -> (Dependencies, Vec<Reader>) {
        let locations = self.network.locations.iter().enumerate().map(|(id, location)| {
            (
                Reader { observer: location.process.0, location: LocationId::new(id) },
                self.location_reads(location, self.draw_modes[id]),
            )
        });
        let condition_windows = probes.all().map(|probe| self.reads([&probe.expr]));
        let others = (self.network.processes.len() as Observer..)
            .zip([self.flow_reads()].into_iter().chain(condition_windows));
        let others = others.map(|(observer, regions)| {
            (Reader { observer, location: LocationId::default() }, Some(regions))
        });
        let (mut reads, mut always_stale) = (Vec::new(), Vec::new());
        for (reader, regions) in locations.chain(others) {
            match regions.filter(|_| engine != Engine::Plain && !self.network.has_priorities()) {
                Some(regions) => reads.extend(regions.into_iter().map(|region| (region, reader))),
                None => always_stale.push(reader),
            }
        }
        (Dependencies::new(reads), always_stale)
    }

    fn reads<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> BTreeSet<Region> {
        Effects::of(&self.routines.program, exprs).reads
    }

    /// What a process's draw in this location depends on; `None` if that is too much to list.
    fn location_reads(&self, location: &Location, draw_mode: DrawMode) -> Option<BTreeSet<Region>> {
        // A rate that varies is integrated through all changes, and needs no new draw.
        let hazard = location
            .rate
            .as_ref()
            .map(|rate| &rate.expr)
            .filter(|rate| rate.reads_clock(&self.routines.program));
        let mut regions = self.reads(
            location
                .invariant
                .iter()
                .chain(&location.rate)
                .map(|label| &label.expr)
                .filter(|expr| Some(*expr) != hazard),
        );
        for edge in location
            .edges
            .iter()
            .map(|edge| &self.network.edges[*edge])
            .filter(|edge| edge.receives().is_none() && draw_mode == DrawMode::Eager)
        {
            regions.extend(self.reads(edge.guard.iter().map(|guard| &guard.expr)));
            if let Some(sync) = edge.sends().filter(|sync| !sync.kind.broadcast) {
                let receivers = self.network.receivers.on(sync.channel.offset);
                regions.extend(self.reads([&sync.channel.clone().address()]));
                if receivers.len() > MAX_TRACKED_RECEIVERS {
                    return None;
                }
                regions.extend(
                    receivers
                        .iter()
                        .flat_map(|receiver| self.receiver_reads(&self.network.edges[*receiver])),
                );
            }
        }
        Some(regions)
    }

    fn receiver_reads(&self, edge: &Edge) -> BTreeSet<Region> {
        let channel = edge.sync.as_ref().map(|sync| sync.channel.clone().address());
        let mut regions = self.reads(edge.guard.iter().map(|guard| &guard.expr).chain(&channel));
        regions.extend(self.network.location_place(edge.process).scalar_region());
        regions
    }

    fn flow_reads(&self) -> BTreeSet<Region> {
        let flows = self.network.locations.iter().flat_map(|location| &location.flows);
        let mut regions: BTreeSet<Region> = flows
            .flat_map(|flow| self.reads([&flow.rate, &flow.clock.clone().address()]))
            .collect();
        regions.extend(
            self.flow_processes()
                .into_iter()
                .filter_map(|process| self.network.location_place(process).scalar_region()),
        );
        regions
    }

    pub fn flow_processes(&self) -> Vec<ProcessId> {
        let driving = self.network.locations.iter().filter(|location| !location.flows.is_empty());
        driving.map(|location| location.process).collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn variable_rate_clocks(
        &self,
        dependencies: &Dependencies,
    ) -> Vec<(Address, Vec<Readers>)> {
        let clocks = self
            .routines
            .program
            .scalars()
            .filter(|(variable, _, ty)| variable.has_flow && matches!(ty, Type::Clock { .. }));
        let readers = |clock| {
            dependencies
                .affected_by([Region::Scalar(self.routines.program.variable_at(clock), clock)])
        };
        clocks.map(|(_, clock, _)| (clock, readers(clock))).collect()
    }
}
