//! A trace with a zone for each state, as UPPAAL's files have them.
//!
//! A zone has whole numbers for its bounds. The one that is given here is the least that holds the
//! clock values of the concrete trace while it is in that state. It consists of the regions that the
//! trace passes, so all of it is reached.

use std::fmt;

use super::labels::EdgeLabels;
use super::trace::State;
use crate::base::{Trace, TraceEdge, TraceStep};
use crate::check::Model;
use crate::network::{Network, Range, Type};

/// A clock value this close to a whole number is that number, but for rounding.
const ROUNDING: f64 = 1e-7;

/// A witness or a counterexample with zones in place of delays. It displays as UPPAAL 4 prints one.
#[derive(Clone, Debug)]
pub struct SymbolicTrace {
    trace: Trace,
    pub(super) model: Model,
}

/// The clocks and the integers of a model, in the order in which UPPAAL's files list them.
pub struct Layout {
    /// The first two are the constant zero and the time.
    pub clocks: Vec<String>,
    /// Each with its range and its initial value.
    pub integers: Vec<(String, Range, i64)>,
}

/// `< value`, or `<= value`.
#[derive(Clone, Copy)]
pub struct Bound {
    pub value: i64,
    pub is_strict: bool,
}

/// A state, and the edges that lead to it.
pub struct Stage<'t> {
    pub edges: &'t [TraceEdge],
    pub heading: String,
    pub locations: Vec<&'t str>,
    pub integers: Vec<i64>,
    /// The difference-bound matrix. A clock that the trace does not follow has no bounds.
    pub bounds: Vec<Vec<Option<Bound>>>,
}

impl Layout {
    pub fn of(network: &Network) -> Self {
        let mut layout =
            Self { clocks: vec!["#t(0)".to_owned(), "#time".to_owned()], integers: Vec::new() };
        for variable in network.declared().filter(|variable| !variable.name.starts_with('(')) {
            for (offset, ty) in variable.ty.scalars() {
                let address = variable.address.plus(offset);
                let (name, initial) =
                    (variable.name_at(address), network.program.initial[address].int());
                match ty.range() {
                    Some(range) => layout.integers.push((name, range, initial)),
                    None if matches!(ty, Type::Clock { .. }) && !variable.has_flow => {
                        layout.clocks.push(name)
                    }
                    None => {}
                }
            }
        }
        layout
    }

    /// The zone of a state that lasts from the first of these times to the second.
    fn bounds(&self, state: &State, times: [f64; 2]) -> Vec<Vec<Option<Bound>>> {
        let values = |clock: &String| {
            let [first, last] = times.map(|time| state.number(clock, time));
            Some([first?, last?])
        };
        let own = self.clocks[2..].iter().map(values);
        let all: Vec<Option<[f64; 2]>> =
            [Some([0.0; 2]), Some(times)].into_iter().chain(own).collect();
        let bound = |left: &Option<[f64; 2]>, right: &Option<[f64; 2]>| {
            left.zip(*right)
                .map(|(left, right)| Bound::above((left[0] - right[0]).max(left[1] - right[1])))
        };
        all.iter().map(|left| all.iter().map(|right| bound(left, right)).collect()).collect()
    }
}

impl Bound {
    /// The tightest bound that admits a value.
    fn above(value: f64) -> Self {
        let is_strict = (value - value.round()).abs() > ROUNDING;
        Self { value: if is_strict { value.ceil() } else { value.round() } as i64, is_strict }
    }

    pub fn relation(self) -> &'static str {
        if self.is_strict { "<" } else { "<=" }
    }
}

impl SymbolicTrace {
    pub(super) fn new(trace: Trace, model: Model) -> Self {
        Self { trace, model }
    }

    pub(super) fn labels(&self) -> EdgeLabels<'_> {
        EdgeLabels::new(self.model.network(), &self.model.source().tree)
    }

    pub(super) fn stages<'t>(&'t self, layout: &Layout) -> Vec<Stage<'t>> {
        let (network, steps) = (self.model.network(), &self.trace.steps);
        let mut state = State::new(&self.trace, network);
        let entries = std::iter::once(None).chain(steps.iter().map(Some));
        let exits = steps.iter().map(|step| step.time).chain([self.trace.end]);
        let stage = |(entry, exit): (Option<&'t TraceStep>, f64)| {
            entry.inspect(|step| state.take(step));
            let (edges, since) = entry.map_or((&[][..], 0.0), |step| (&step.edges, step.time));
            let value = |(name, _, initial): &(String, _, i64)| {
                state.number(name, since).map_or(*initial, |it| it as i64)
            };
            Stage {
                edges,
                heading: state.heading(),
                locations: network
                    .processes
                    .iter()
                    .map(|it| state.location_of(&it.name).unwrap_or_default())
                    .collect(),
                integers: layout.integers.iter().map(value).collect(),
                bounds: layout.bounds(&state, [since, exit.max(since)]),
            }
        };
        entries.zip(exits).map(stage).collect()
    }
}

impl fmt::Display for SymbolicTrace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (layout, labels) = (Layout::of(self.model.network()), self.labels());
        for stage in self.stages(&layout) {
            if !stage.edges.is_empty() {
                write!(
                    f,
                    "\n\nTransitions:{}\n\n",
                    stage.edges.iter().map(|it| labels.line(it)).collect::<String>()
                )?;
            }
            let integers = layout.integers.iter().zip(&stage.integers);
            let integers = integers.map(|((name, ..), value)| format!("{name}={value}"));
            let items = Vec::from_iter(constraints(&layout, &stage).chain(integers));
            write!(f, "{}\n{}", stage.heading, items.join(", "))?;
        }
        Ok(())
    }
}

fn constraints(layout: &Layout, stage: &Stage) -> impl Iterator<Item = String> {
    let clocks = || (0..layout.clocks.len()).filter(|clock| *clock != 1);
    let pairs = clocks().flat_map(move |left| clocks().map(move |right| (left, right)));
    pairs.filter(|(left, right)| left != right).filter_map(|(left, right)| {
        let (bound, names) = (stage.bounds[left][right]?, &layout.clocks);
        Some(match (left, right) {
            (0, _) => {
                format!("{}{}{}", names[right], bound.relation().replace('<', ">"), -bound.value)
            }
            (_, 0) => format!("{}{}{}", names[left], bound.relation(), bound.value),
            _ => format!("{}-{}{}{}", names[left], names[right], bound.relation(), bound.value),
        })
    })
}
