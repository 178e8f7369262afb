//! `total:` and `mean:`: the integral of a number over time.

use std::ops::ControlFlow;

use super::{Ledger, Reward, octave};
use crate::network::{
    Access, Address, Cell, Flow, Label, LocationKind, Network, Owner, Place, Program, Type,
    Variable, VariableId, clock,
};
use crate::simulate::error::RunResult;
use crate::simulate::ode::Curvature;
use crate::simulate::probes::{Line, Probes, ValueProbe};
use crate::simulate::simulator::Simulator;

/// Earns the area under a number, divided by a length of time.
#[derive(Clone, Copy)]
pub struct Integral {
    probe: ValueProbe,
    /// Whether the probe is a clock that holds the integral, and not the number itself.
    is_accumulated: bool,
    divisor: f64,
    line: Option<Line>,
}

impl Integral {
    /// If `value` is curved, it must come from [`with_accumulator`].
    pub fn new(value: &Label, divisor: f64, program: &Program, probes: &mut Probes) -> Self {
        let accumulator = program.variables.last().filter(|last| last.name == ACCUMULATOR);
        let is_accumulated = accumulator.is_some();
        Self { probe: probes.add_value(value.clone()), is_accumulated, divisor, line: None }
    }

    /// Books the growth of the accumulator, of which the integrator gives only samples.
    fn catch_up(&mut self, run: &mut Simulator, ledger: &mut Ledger) -> RunResult<()> {
        let line = run.line(self.probe)?;
        let before = self.line.replace(line).map_or(0.0, |before| before.value);
        ledger.book(0, (line.value - before) / self.divisor);
        Ok(())
    }
}

impl Reward for Integral {
    #[inline]
    fn elapse(&mut self, run: &mut Simulator, ledger: &mut Ledger) {
        if self.is_accumulated {
            run.drain_samples(|_, _| {});
            // Reading a clock cannot fault.
            let _ = self.catch_up(run, ledger);
        } else if let Some(line) = &mut self.line {
            ledger.book(0, line.integral(run.time()) / self.divisor);
            *line = line.from(run.time());
        }
    }

    #[inline]
    fn observe(&mut self, run: &mut Simulator, _: &mut Ledger) -> RunResult<ControlFlow<(), f64>> {
        self.line = Some(run.line(self.probe)?);
        Ok(ControlFlow::Continue(f64::INFINITY))
    }

    fn stage(&self) -> u64 {
        self.line
            .filter(|line| !self.is_accumulated && line.slope == 0.0)
            .map_or(0, |line| octave(line.value))
    }
}

const ACCUMULATOR: &str = "(integral)";

/// For a number that is curved in time: the network with one more clock, whose derivative is that
/// number, and the reading of the clock. The integrator then holds the integral to its tolerance.
/// The network's program is `program` with the clock.
pub fn with_accumulator(
    network: &Network,
    program: &Program,
    value: &Label,
) -> Option<(Network, Label)> {
    let is_curved = Curvature::new(network, program).is_curved(&value.expr, program);
    is_curved.then(|| accumulating(network, program, value))
}

/// The same for any number.
pub fn accumulating(network: &Network, program: &Program, value: &Label) -> (Network, Label) {
    let mut network = Network { program: program.clone(), ..network.clone() };
    let clock = add_clock(&mut network.program);
    // The first process is always in some location, so the flow is always in force.
    for location in network
        .process_ids()
        .take(1)
        .flat_map(|first| network.locations_of(first))
        .collect::<Vec<_>>()
    {
        if network.locations[location].kind != LocationKind::Branchpoint {
            let flow = Flow { clock: clock.clone(), rate: value.expr.clone(), span: value.span };
            network.locations[location].flows.push(flow);
        }
    }
    (network, Label { expr: clock.load(Access::Clock), span: value.span })
}

fn add_clock(program: &mut Program) -> Place {
    let (id, address) =
        (VariableId::new(program.variables.len()), Address::new(program.initial.len()));
    program.initial.extend([Cell::default(); clock::CELLS as usize]);
    let (name, ty) = (ACCUMULATOR.to_owned(), Type::Clock { hybrid: true });
    program.variables.push(Variable { name, ty, address, has_flow: true, meta: Vec::new() });
    Place::at(Owner::State(id), address)
}
