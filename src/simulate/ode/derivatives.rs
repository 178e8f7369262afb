//! The routine that the integrator calls six times a step.

use std::collections::HashMap;

use super::dynamics::Hazard;
use crate::network::notation::{Slot, block};
use crate::network::{Access, Expr, LocationId, Network, Owner, Place, Program, clock};

/// Code that writes each varying derivative, and each open hazard, into its clock's rate.
pub fn generate(
    network: &Network,
    program: &mut Program,
    hazards: &[Option<Hazard>],
    forecast_process: Slot,
) -> Expr {
    let body = network.by_location(|id: LocationId| {
        let location = &network.locations[id];
        let store = |clock: Place, rate: &Expr| {
            Place { owner: Owner::Scratch, ..clock }
                .plus(clock::RATE)
                .store(Access::Real, rate.clone())
        };
        let varying = location.flows.iter().filter(|flow| flow.rate.reads_clock(program));
        let hazard = hazards[id].zip(location.rate.as_ref()).map(|(hazard, rate)| {
            let clock = Place::at(Owner::Scratch, hazard.clock);
            Expr::all([hazard.is_open.get(), forecast_process.get().below(0)])
                .then([store(clock, &rate.expr)])
        });
        block(varying.map(|flow| store(flow.clock.clone(), &flow.rate)).chain(hazard))
    });
    share_calls(&body, program)
}

/// Several parts often age by one law, such as `stress(T)`. Each such call is made only once.
fn share_calls(body: &Expr, program: &mut Program) -> Expr {
    let key = |expr: &Expr| match expr {
        Expr::Call(function, arguments, _) => Some((*function, format!("{arguments:?}"))),
        _ => None,
    };
    let mut counts = HashMap::<_, usize>::new();
    body.walk(&mut |node| {
        if let Some(key) = key(node).filter(|_| node.reads_clock(program)) {
            *counts.entry(key).or_default() += 1;
        }
    });
    let mut memos = HashMap::new();
    let mut flags = Vec::new();
    let shared = replace(body, &mut |expr| {
        let key = key(expr).filter(|key| counts.get(key).is_some_and(|count| *count > 1))?;
        let result = program.functions[key.0].result;
        let (is_known, value) = *memos.entry(key).or_insert_with(|| {
            flags.push(program.local(Access::Int));
            (flags[flags.len() - 1], program.local(result))
        });
        let fill = is_known.get().negated().then([value.set(expr.clone()), is_known.set(1)]);
        Some(fill.yielding(value.get()))
    });
    block(flags.into_iter().map(|flag| flag.set(0)).chain([shared]))
}

fn replace(expr: &Expr, by: &mut dyn FnMut(&Expr) -> Option<Expr>) -> Expr {
    by(expr).unwrap_or_else(|| expr.map(&mut |operand| replace(operand, by), &mut Place::clone))
}
