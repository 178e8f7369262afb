//! The slowest time scale that a model's curves state: a season, a ramp, or the time constant of a flow.
//!
//! Only clocks that no edge sets count, since nothing else shows their scale to a short path.

use std::collections::HashSet;
use std::f64::consts::TAU;

use rand::SeedableRng;

use crate::network::{
    Access, Address, Cell, Effects, Expr, Flow, Network, Owner, Rng, VariableId, clock, evaluate,
    header, slope,
};

/// Gives 0 if there is none.
pub fn slowest(network: &Network) -> f64 {
    let program = &network.program;
    let written = Effects::of(program, network.edges.iter().map(|edge| &edge.update)).writes;
    let reader =
        Reader { network, written: written.iter().filter_map(|it| it.variable()).collect() };
    let flows = || network.locations.iter().flat_map(|location| &location.flows);
    let mut scales: Vec<f64> = flows().filter_map(|flow| reader.time_constant(flow)).collect();
    let rates = network.locations.iter().flat_map(|location| &location.rate).map(|it| &it.expr);
    let guards = network.edges.iter().flat_map(|edge| &edge.guard).map(|it| &it.expr);
    let bodies = program.functions.iter().map(|function| &function.body);
    for code in rates.chain(guards).chain(bodies).chain(flows().map(|flow| &flow.rate)) {
        code.walk(&mut |node| {
            if let Expr::Maths(function, operands) = node {
                let is_wave = matches!(function.name, "sin" | "cos");
                scales.extend(operands.iter().filter_map(|it| reader.span(it, is_wave)));
            }
        });
    }
    scales.into_iter().filter(|scale| scale.is_finite()).fold(0.0, f64::max)
}

struct Reader<'n> {
    network: &'n Network,
    written: HashSet<VariableId>,
}

impl Reader<'_> {
    /// The value in the initial state, and how much it changes when one cell is greater by one.
    fn response(&self, expr: &Expr, cell: Address) -> Option<[f64; 2]> {
        let program = &self.network.program;
        let (mut memory, rng) = (program.initial.clone(), &mut Rng::seed_from_u64(0));
        let before = evaluate(expr, &program.functions, &mut memory, rng).ok()?.real();
        memory[cell] = Cell::from(memory[cell].real() + 1.0);
        let after = evaluate(expr, &program.functions, &mut memory, rng).ok()?.real();
        Some([before, (after - before).abs()])
    }

    fn time_constant(&self, flow: &Flow) -> Option<f64> {
        let is_kept = matches!(flow.clock.owner, Owner::State(id) if !self.written.contains(&id));
        let cell = flow
            .clock
            .fixed()
            .filter(|_| is_kept && flow.rate.reads_clock(&self.network.program))?;
        Some(self.response(&flow.rate, cell.plus(clock::VALUE))?[1].recip())
    }

    /// If a function's argument is linear in the time: the period of a wave, or else how long the
    /// argument takes to get past zero.
    fn span(&self, argument: &Expr, is_wave: bool) -> Option<f64> {
        let program = &self.network.program;
        let is_foreign = |node: &Expr| match node {
            Expr::Load(place, access) => match place.owner {
                Owner::State(id) => {
                    *access == Access::Clock
                        && (self.written.contains(&id) || program.variables[id].has_flow)
                }
                owner => owner != Owner::Constant,
            },
            _ => matches!(node, Expr::Previous | Expr::Assign(_) | Expr::Random(..)),
        };
        slope(argument, program)
            .filter(|_| argument.reads_clock(program) && !argument.has(is_foreign))?;
        let [start, speed] = self.response(argument, header::NOW)?;
        Some(if is_wave { TAU } else { start.abs() + 1.0 } / speed)
    }
}
