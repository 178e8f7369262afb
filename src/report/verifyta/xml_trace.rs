//! UPPAAL's traces in XML.

use super::labels::EdgeLabels;
use super::symbolic::{Layout, Stage, SymbolicTrace};
use crate::network::{Network, ProcessId};
use crate::report::html::escape;

impl SymbolicTrace {
    /// The trace as `verifyta -X` writes it.
    pub fn to_xml(&self) -> String {
        let network = self.model.network();
        let (layout, labels) = (&Layout::of(network), &self.labels());
        let processes: String =
            network.process_ids().map(|id| process(network, id, layout, labels)).collect();
        let stages: String = (1..)
            .zip(self.stages(layout))
            .map(|(number, it)| stage(number, &it, network, layout))
            .collect();
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<trace initial_node=\"State1\" trace_options=\"symbolic\">\n\
             <system>\n{}{processes}</system>\n{stages}</trace>\n",
            declarations(network, layout, None)
        )
    }
}

/// The clocks but for the time, which this format does not have, each with its row.
fn clocks(layout: &Layout) -> impl Iterator<Item = (usize, &str)> + Clone {
    let own = layout.clocks.iter().map(String::as_str).enumerate().skip(2);
    std::iter::once((0, "t(0)")).chain(own)
}

/// The process that a name belongs to, and the rest of the name.
fn owner<'n>(network: &Network, name: &'n str) -> (Option<ProcessId>, &'n str) {
    let local = name
        .split_once('.')
        .and_then(|(process, rest)| Some((network.process_named(process)?, rest)));
    local.map_or((None, name), |(process, rest)| (Some(process), rest))
}

fn id(network: &Network, name: &str) -> String {
    if owner(network, name).0.is_some() { name.to_owned() } else { format!("sys.{name}") }
}

fn declarations(network: &Network, layout: &Layout, process: Option<ProcessId>) -> String {
    let integers = layout.integers.iter().map(|(name, ..)| ("variable", name.as_str()));
    let all = clocks(layout).map(|(_, name)| ("clock", name)).chain(integers);
    all.filter(|(_, name)| owner(network, name).0 == process)
        .map(|(tag, name)| {
            format!("<{tag} id=\"{}\" name=\"{}\"/>\n", id(network, name), owner(network, name).1)
        })
        .collect()
}

fn process(network: &Network, process: ProcessId, layout: &Layout, labels: &EdgeLabels) -> String {
    let name = escape(&network.processes[process].name);
    let edges = network.edges.iter().filter(|edge| edge.process == process).zip(1..).map(
        |(edge, number)| {
            let [from, to] =
                [edge.source, edge.target].map(|end| escape(&network.location_name(end)));
            let [guard, sync, update] = labels.of(edge, "tau").map(|label| escape(&label));
            format!(
                "<edge id=\"{name}.Edge{number}\" from=\"{from}\" to=\"{to}\">\
             <guard>{guard}</guard><sync>{sync}</sync><update>{update}</update></edge>\n"
            )
        },
    );
    let own = declarations(network, layout, Some(process));
    format!(
        "<process id=\"{name}\" name=\"{name}\">\n{own}{}</process>\n",
        edges.collect::<String>()
    )
}

fn stage(number: usize, stage: &Stage, network: &Network, layout: &Layout) -> String {
    let locations = network
        .processes
        .iter()
        .zip(&stage.locations)
        .map(|(it, name)| format!("{}.{name}", it.name));
    let values = layout.integers.iter().zip(&stage.integers).map(|((name, ..), value)| {
        format!("<variable_state variable=\"{}\" value=\"{value}\"/>\n", id(network, name))
    });
    let edges = Vec::from_iter(
        stage.edges.iter().map(|it| format!("{}.Edge{}", escape(&it.process), it.edge + 1)),
    );
    let transition = (number > 1).then(|| {
        format!(
            "<transition from=\"State{}\" to=\"State{number}\" edges=\"{}\"/>\n",
            number - 1,
            edges.join(" ")
        )
    });
    format!(
        "<location_vector id=\"LocVec{number}\" locations=\"{}\"/>\n\
         <variable_vector id=\"VarVec{number}\">\n{}</variable_vector>\n\
         <dbm_instance id=\"DBM{number}\">\n{}</dbm_instance>\n\
         <node id=\"State{number}\" location_vector=\"LocVec{number}\" dbm_instance=\"DBM{number}\" \
         variable_vector=\"VarVec{number}\"/>\n{}",
        escape(&locations.collect::<Vec<_>>().join(" ")),
        values.collect::<String>(),
        matrix(stage, network, layout),
        transition.unwrap_or_default()
    )
}

fn matrix(stage: &Stage, network: &Network, layout: &Layout) -> String {
    let pairs = clocks(layout).flat_map(|left| clocks(layout).map(move |right| (left, right)));
    let entry = |((left, first), (right, second)): ((usize, &str), (usize, &str))| {
        let (bound, relation) = match stage.bounds[left][right] {
            Some(bound) => (bound.value.to_string(), bound.relation()),
            None if left == 0 || left == right => ("0".to_owned(), "<="),
            None => ("inf".to_owned(), "<"),
        };
        let (first, second, relation) = (id(network, first), id(network, second), escape(relation));
        format!(
            "<clockbound clock1=\"{first}\" clock2=\"{second}\" bound=\"{bound}\" comp=\"{relation}\"/>\n"
        )
    };
    pairs.map(entry).collect()
}
