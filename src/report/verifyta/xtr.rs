//! UPPAAL's trace files, `.xtr`, and its intermediate format, `.if`, which says what their numbers mean.

use super::labels::{EdgeLabels, listed};
use super::symbolic::{Layout, Stage, SymbolicTrace};
use crate::base::TraceEdge;
use crate::check::Model;
use crate::network::{LocationKind, Network};

/// A model as `verifyta` prints it when `UPPAAL_COMPILE_ONLY` is set. It has all that is needed to read
/// a trace, and no instructions for UPPAAL's virtual machine.
pub fn intermediate_format(model: &Model) -> String {
    let (network, layout) = (model.network(), Layout::of(model.network()));
    let labels = EdgeLabels::new(network, &model.source().tree);
    // A location goes by its cell, and these follow the clocks and the integers.
    let first = (layout.clocks.len() + layout.integers.len()) as u32;
    let processes = network.process_ids().map(|id| {
        let initial = network.location_of(id, &network.program.initial);
        format!("{}:{}:{}", id.0, first + initial.0, network.processes[id].name)
    });
    // The invariants are the first expressions, and each edge then has three.
    let locations = network
        .location_ids()
        .map(|id| format!("{}:{}:{}", first + id.0, network.locations[id].process.0, id.0));
    let edges =
        network.edges.iter().zip((network.locations.len()..).step_by(3)).map(|(edge, guard)| {
            let (source, target) = (first + edge.source.0, first + edge.target.0);
            format!("{}:{source}:{target}:{guard}:{}:{}", edge.process.0, guard + 1, guard + 2)
        });
    let invariants = network
        .locations
        .iter()
        .map(|it| listed(it.invariant.iter().map(|label| labels.excerpt(label.span))));
    let expressions = invariants.chain(network.edges.iter().flat_map(|edge| labels.of(edge, "0")));
    [
        section(
            "layout",
            cells(network, &layout).enumerate().map(|(index, cell)| format!("{index}:{cell}")),
        ),
        section("instructions", std::iter::empty()),
        section("processes", processes),
        section("locations", locations),
        section("edges", edges),
        section(
            "expressions",
            expressions.enumerate().map(|(index, text)| format!("{index}:::{text}")),
        ),
    ]
    .join("\n")
}

fn section(title: &str, lines: impl Iterator<Item = String>) -> String {
    lines.fold(format!("{title}\n"), |text, line| text + &line + "\n")
}

fn cells(network: &Network, layout: &Layout) -> impl Iterator<Item = String> {
    let clocks =
        layout.clocks.iter().enumerate().map(|(number, name)| format!("clock:{number}:{name}"));
    let integers = layout.integers.iter().enumerate().map(|(number, (name, range, initial))| {
        format!("var:{}:{}:{initial}:{number}:{name}", range.low, range.high)
    });
    let locations = network.locations.iter().map(|location| match location.kind {
        LocationKind::Ordinary => format!("location::{}", location.name),
        LocationKind::Urgent => format!("location:urgent:{}", location.name),
        LocationKind::Committed | LocationKind::Branchpoint => {
            format!("location:committed:{}", location.name)
        }
    });
    clocks.chain(integers).chain(locations)
}

impl SymbolicTrace {
    /// The trace as an `.xtr` file, for the [`intermediate_format`] of its model.
    pub fn to_xtr(&self) -> String {
        let network = self.model.network();
        let record = |stage: &Stage| match stage.edges {
            [] => state(network, stage),
            edges => {
                state(network, stage)
                    + &edges.iter().map(|edge| taken(network, edge)).collect::<String>()
                    + ".\n"
            }
        };
        self.stages(&Layout::of(network)).iter().map(record).collect::<String>() + ".\n"
    }
}

/// The locations, the bounds and the integers. A dot ends each of those lists, and each bound.
fn state(network: &Network, stage: &Stage) -> String {
    let locations = network.process_ids().zip(&stage.locations).map(|(process, name)| {
        network
            .locations_of(process)
            .position(|id| network.locations[id].name == *name)
            .unwrap_or_default() as i64
    });
    let bounds = stage.bounds.iter().enumerate().flat_map(|(left, row)| {
        let others = row.iter().enumerate().filter(move |(right, _)| *right != left);
        others.filter_map(move |(right, bound)| {
            bound
                .map(|it| format!("{left} {right} {}\n.\n", 2 * it.value + i64::from(it.is_strict)))
        })
    });
    let (locations, integers) = (spaced(locations), spaced(stage.integers.iter().copied()));
    format!("{locations}\n.\n{}.\n{integers}\n.\n", bounds.collect::<String>())
}

fn taken(network: &Network, edge: &TraceEdge) -> String {
    let process = network.process_named(&edge.process).unwrap_or_default();
    format!("{} {} {}; ", process.0, edge.edge, spaced(edge.select.iter().map(|(_, value)| *value)))
}

fn spaced(numbers: impl Iterator<Item = i64>) -> String {
    numbers.map(|number| format!("{number} ")).collect()
}
