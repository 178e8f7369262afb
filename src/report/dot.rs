//! The templates of a model as Graphviz DOT.

use std::fmt::Write;

use crate::base::Sources;
use crate::check::Model;
use crate::formats::uppaal::syntax::ast::{self, Edge, Expr, Location, Template};
use crate::network::{LocationId, LocationKind, Network};

fn quoted(lines: impl IntoIterator<Item = String>) -> String {
    let lines: Vec<String> = lines
        .into_iter()
        .map(|line| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
        .collect();
    format!("\"{}\"", lines.join("\\n"))
}

impl Model {
    /// The automata as Graphviz DOT, with one cluster for each template. An initial location has a
    /// double border.
    pub fn to_dot(&self) -> String {
        let tree = &self.source().tree;
        if tree.items.is_empty() {
            return draw_network(self.network());
        }
        draw(tree, &self.source().sources)
    }
}

const HEADER: &str = "digraph model {\n  rankdir=LR;\n  node [fontname=\"sans-serif\"];\n  edge [fontname=\"sans-serif\", fontsize=11];\n";

fn open_cluster(dot: &mut String, number: usize, name: &str) {
    let label = quoted([name.to_owned()]);
    let _ = writeln!(
        dot,
        "  subgraph cluster_{number} {{\n    fontname=\"sans-serif\";\n    label={label};"
    );
}

/// A model that was given as a network has no templates, so each process gets a cluster.
fn draw_network(network: &Network) -> String {
    let (mut dot, id) =
        (String::from(HEADER), |location| quoted([network.location_name(location)]));
    for process in network.process_ids() {
        open_cluster(&mut dot, process.index(), &network.processes[process].name);
        for location in network.locations_of(process) {
            let _ = writeln!(dot, "    {} [{}];", id(location), network_node(network, location));
            for edge in network.locations[location].edges.iter().map(|edge| &network.edges[*edge]) {
                let label = quoted([network.sources.excerpt(edge.span)]);
                let _ =
                    writeln!(dot, "    {} -> {} [label={label}];", id(location), id(edge.target));
            }
        }
        dot.push_str("  }\n");
    }
    dot + "}"
}

fn network_node(network: &Network, id: LocationId) -> String {
    let (location, text) = (&network.locations[id], |span| network.sources.excerpt(span));
    let invariant = location.invariant.iter().map(|label| text(label.span));
    let flows = location.flows.iter().map(|flow| text(flow.span));
    let rate = location.rate.iter().map(|label| format!("rate {}", text(label.span)));
    let is_initial = network.location_of(location.process, &network.program.initial) == id;
    attributes(&location.name, location.kind, invariant.chain(flows).chain(rate), is_initial)
}

fn attributes(
    name: &str,
    kind: LocationKind,
    labels: impl Iterator<Item = String>,
    is_initial: bool,
) -> String {
    let kind = match kind {
        LocationKind::Branchpoint => return "shape=point, width=0.12".to_owned(),
        LocationKind::Committed => Some("committed".to_owned()),
        LocationKind::Urgent => Some("urgent".to_owned()),
        LocationKind::Ordinary => None,
    };
    let borders = if is_initial { 2 } else { 1 };
    format!(
        "label={}, peripheries={borders}",
        quoted([name.to_owned()].into_iter().chain(kind).chain(labels))
    )
}

fn draw(model: &ast::Model, sources: &Sources) -> String {
    let mut dot = String::from(HEADER);
    let templates = model.templates().filter(|template| template.mistake.is_none());
    for (number, template) in templates.enumerate() {
        let id = |name: &str| quoted([format!("{}.{name}", template.name.text)]);
        open_cluster(&mut dot, number, &template.name.text);
        for location in &template.locations {
            let _ = writeln!(
                dot,
                "    {} [{}];",
                id(&location.name.text),
                node(location, template, sources)
            );
        }
        for edge in &template.edges {
            let _ = writeln!(
                dot,
                "    {} -> {} [label={}];",
                id(&edge.source.text),
                id(&edge.target.text),
                quoted(labels(edge, sources))
            );
        }
        dot.push_str("  }\n");
    }
    dot + "}"
}

fn node(location: &Location, template: &Template, sources: &Sources) -> String {
    let invariant = location.invariant.as_ref().map(|invariant| sources.excerpt(invariant.span));
    let rate = location.rate.as_ref().map(|rate| {
        let parts: Vec<String> = [&rate.numerator]
            .into_iter()
            .chain(&rate.denominator)
            .map(|part| sources.excerpt(part.span))
            .collect();
        format!("rate {}", parts.join(":"))
    });
    let is_initial = location.name.text == template.initial.text;
    attributes(&location.name.text, location.kind, invariant.into_iter().chain(rate), is_initial)
}

fn labels(edge: &Edge, sources: &Sources) -> Vec<String> {
    let (labels, text) = (&edge.labels, |expr: &Expr| sources.excerpt(expr.span));
    let select = labels
        .select
        .iter()
        .map(|binding| format!("{} : {}", binding.name.text, sources.excerpt(binding.ty.span)));
    let sync = labels
        .sync
        .iter()
        .map(|(channel, direction)| format!("{}{}", text(channel), direction.mark()));
    let weight = labels.weight.iter().map(|weight| format!("weight {}", text(weight)));
    select
        .chain(labels.guard.iter().map(|guard| format!("[{}]", text(guard))))
        .chain(sync)
        .chain(labels.update.iter().map(text))
        .chain(weight)
        .collect()
}
