//! Finds a constant that a clock cannot tell, which no epoch can help.
//!
//! A clock that is never reset is as large as the date, and the model's own arithmetic on it is in
//! `double`.

use std::collections::HashSet;

use super::brief::{ROUNDING, addends, each_code};
use crate::base::show_real;
use crate::network::{
    Access, Arithmetic, Effects, Expr, Network, Owner, Program, RESOLUTION, VariableId,
};
use crate::simulate::probes::Probes;

/// Two bounds within this many resolutions of each other may be reached in one instant.
const TOO_CLOSE: f64 = 8.0;

/// A note for the answer, if there is such a constant.
pub fn blurred_constant(network: &Network, probes: &Probes, program: &Program) -> Option<String> {
    let written = Effects::of(program, network.edges.iter().map(|edge| &edge.update)).writes;
    let written: HashSet<_> = written.iter().filter_map(|region| region.variable()).collect();
    let timer = |term: &&Expr| match term {
        Expr::Load(place, Access::Clock) => match place.owner {
            Owner::State(id) if !written.contains(&id) && !program.variables[id].has_flow => {
                Some(id)
            }
            _ => None,
        },
        _ => None,
    };
    let (end, mut bounds, mut found) = (probes.bound.time(), Vec::new(), None);
    each_code(network, probes, program, |node| {
        let terms = match node {
            Expr::CompareClocks(_, parts, _) => [addends(&parts[0]), addends(&parts[1])].concat(),
            Expr::RealOp(Arithmetic::Add, ..) => addends(node),
            _ => return,
        };
        let Some(clock) = terms.iter().find_map(timer) else { return };
        for size in terms.iter().filter_map(|term| Some(term.constant()?.real().abs())) {
            if terms.len() == 2 && matches!(node, Expr::CompareClocks(..)) {
                bounds.push((clock, size));
            } else if size > 0.0 && size < end * ROUNDING && end.is_finite() {
                found = Some((clock, size));
            }
        }
    });
    let (clock, size) = found.or_else(|| least_gap(bounds, end))?;
    let (name, size) = (&program.variables[clock].name, show_real(size));
    Some(format!(
        "`{name}` grows too large to tell a difference of {size}; time that with a clock that is reset"
    ))
}

/// Two bounds on one clock that differ by more than rounding, and by less than an instant.
fn least_gap(mut bounds: Vec<(VariableId, f64)>, end: f64) -> Option<(VariableId, f64)> {
    bounds.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    bounds.array_windows().find_map(|&[(clock, low), (other, high)]| {
        let share = (high - low) / high;
        let is_close = share > ROUNDING && share < TOO_CLOSE * RESOLUTION;
        (clock == other && low <= end && is_close).then_some((clock, high - low))
    })
}
