//! The longest cycle that a model states: a date on a clock, or a count that a variable is on its way to.
//!
//! Batches that end before the first overhaul agree with each other, and are wrong. So a few runs of growing
//! lengths show which values keep drifting, and when they will come to a constant that they are compared with.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::{NO_BOUND, Task};
use crate::base::Diagnostic;
use crate::network::{Access, Address, Arithmetic, Cell, Expr, InitialState, Place, clock};
use crate::simulate::Cost;
use crate::simulate::renewal::{LastState, LastStateMonitor};
use crate::smc::experiment::Experiment;
use crate::smc::workers::{Consumer, Effort};

const RUNS: u64 = 9;
/// The lengths of the runs, in sixteenths of the usual number of steps.
const LENGTHS: [u64; 4] = [1, 4, 16, 64];
/// A value drifts if it has come this many times further in four times the steps.
const DRIFT: f64 = 2.5;

/// A scalar, and the greatest distance from its initial value at which something happens.
struct Mark {
    cell: Address,
    access: Access,
    distance: f64,
}

/// Gives 0 if there is none. `steps` are those of a path of the usual length.
pub fn longest(task: &Task, steps: u64, effort: &mut Effort) -> Result<f64, Diagnostic> {
    let (marks, sampler) = (marks(task), &task.sampler);
    let mut samples = Vec::new();
    for length in LENGTHS.into_iter().take_while(|_| !marks.is_empty()) {
        let cells = sampler.network.program.initial.len();
        let runs = Experiment::new(sampler, &NO_BOUND, |it| {
            LastStateMonitor::new(steps * length / 16, cells, it)
        })?;
        let mut ends = Ends(Vec::new());
        *effort = runs.resume(sampler, Effort { runs: 0, ..*effort }, Some(RUNS), &mut ends)?;
        samples.push(ends);
    }
    let initial = &sampler.network.program.initial;
    Ok(marks.iter().map(|mark| mark.period(initial, &samples)).fold(0.0, f64::max))
}

struct Ends(Vec<LastState>);

impl Consumer<LastState> for Ends {
    fn consume(&mut self, end: LastState, _: &Cost) -> ControlFlow<()> {
        self.0.push(end);
        ControlFlow::Continue(())
    }
}

impl Ends {
    fn median(&self, value: impl Fn(&LastState) -> f64) -> f64 {
        let mut values = Vec::from_iter(self.0.iter().map(value));
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    }
}

fn read(memory: &[Cell], cell: Address, access: Access) -> f64 {
    match access {
        Access::Int => memory[cell].int() as f64,
        Access::Real => memory[cell].real(),
        Access::Clock => clock::read(memory, cell),
    }
}

impl Mark {
    /// A value that drifted at first and has stopped short of its mark has only settled.
    fn period(&self, initial: &[Cell], samples: &[Ends]) -> f64 {
        let start = read(initial, self.cell, self.access);
        let moved = |end: &LastState| {
            (read(&Vec::from_iter(end.cells.iter().copied().map(Cell)), self.cell, self.access)
                - start)
                .abs()
        };
        let points = Vec::from_iter(
            samples.iter().map(|ends| [ends.median(|end| end.time), ends.median(moved)]),
        );
        let Some(&[longest, _]) = points.last().filter(|last| last[0].is_normal()) else {
            return 0.0;
        };
        let drifting =
            points.windows(2).filter(|pair| pair[0][1] > 0.0 && pair[1][1] >= DRIFT * pair[0][1]);
        let forecasts = drifting.map(|pair| (pair[1][0], self.distance / pair[1][1] * pair[1][0]));
        let believed =
            forecasts.filter(|(time, period)| *time == longest || *period <= 2.0 * longest);
        let date =
            Some(self.distance).filter(|date| self.access == Access::Clock && *date <= longest);
        believed.map(|(_, period)| period).chain(date).fold(0.0, f64::max)
    }
}

/// The scalars that the plant compares with a constant, or takes modulo one.
fn marks(task: &Task) -> Vec<Mark> {
    let (network, mut found) = (task.sampler.network, BTreeMap::new());
    let (program, mut start) = (&network.program, InitialState::new(network, &network.program));
    let rates = network.locations.iter().flat_map(|location| &location.rate).map(|rate| &rate.expr);
    let weights = network.edges.iter().flat_map(|edge| &edge.weight);
    let bodies = program.functions.iter().map(|function| &function.body);
    let all = network
        .expressions()
        .chain(rates)
        .chain(weights)
        .chain(bodies)
        .chain(task.observed.iter().copied());
    for (place, access, limit) in all.flat_map(limits) {
        let real = if limit.is_real(program) {
            limit.clone()
        } else {
            Expr::ToReal(Box::new(limit.clone()))
        };
        let is_constant = !limit.has(|node| {
            matches!(node, Expr::Load(..) | Expr::Call(..) | Expr::Random(..) | Expr::Previous)
        });
        if let Some(value) =
            is_constant.then(|| start.value(&real)).flatten().filter(|it| it.is_finite())
        {
            let mark = found.entry(place.offset).or_insert(Mark {
                cell: place.offset,
                access,
                distance: 0.0,
            });
            mark.distance =
                mark.distance.max((value - read(&program.initial, place.offset, access)).abs());
        }
    }
    found.into_values().collect()
}

/// Each scalar of the state on one side of a comparison or a remainder, with the other side.
fn limits(code: &Expr) -> Vec<(&Place, Access, &Expr)> {
    let mut found = Vec::new();
    code.walk(&mut |node| {
        let [left, right] = match node {
            Expr::Compare(_, pair) | Expr::IntOp(Arithmetic::Remainder, pair, _) => {
                [&pair[0], &pair[1]]
            }
            Expr::CompareClocks(_, parts, _) => [&parts[0], &parts[1]],
            _ => return,
        };
        for (side, other) in [(left, right), (right, left)] {
            side.walk(&mut |part| match part {
                Expr::Load(place, access)
                    if place.scalar_region().is_some_and(|it| it.variable().is_some()) =>
                {
                    found.push((&**place, *access, other));
                }
                Expr::Assign(assign)
                    if assign.target.scalar_region().is_some_and(|it| it.variable().is_some()) =>
                {
                    found.push((&assign.target, assign.access, other));
                }
                _ => {}
            });
        }
    });
    found
}
