//! The templates of a model as Graphviz DOT.

use std::fmt::Write;

use crate::base::Sources;
use crate::check::Model;
use crate::formats::uppaal::syntax::ast::{self, Edge, Expr, Location, Template};
use crate::network::LocationKind;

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
        draw(&self.source().tree, &self.source().sources)
    }
}

fn draw(model: &ast::Model, sources: &Sources) -> String {
    let mut dot = String::from(
        "digraph model {\n  rankdir=LR;\n  node [fontname=\"sans-serif\"];\n  edge [fontname=\"sans-serif\", fontsize=11];\n",
    );
    let templates = model.templates().filter(|template| template.mistake.is_none());
    for (number, template) in templates.enumerate() {
        let id = |name: &str| quoted([format!("{}.{name}", template.name.text)]);
        let _ = writeln!(
            dot,
            "  subgraph cluster_{number} {{\n    fontname=\"sans-serif\";\n    label={};",
            quoted([template.name.text.clone()])
        );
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
    let kind = match location.kind {
        LocationKind::Branchpoint => return "shape=point, width=0.12".to_owned(),
        LocationKind::Committed => Some("committed".to_owned()),
        LocationKind::Urgent => Some("urgent".to_owned()),
        LocationKind::Ordinary => None,
    };
    let invariant = location.invariant.as_ref().map(|invariant| sources.excerpt(invariant.span));
    let rate = location.rate.as_ref().map(|rate| {
        let parts: Vec<String> = [&rate.numerator]
            .into_iter()
            .chain(&rate.denominator)
            .map(|part| sources.excerpt(part.span))
            .collect();
        format!("rate {}", parts.join(":"))
    });
    let borders = if location.name.text == template.initial.text { 2 } else { 1 };
    format!(
        "label={}, peripheries={borders}",
        quoted([Some(location.name.text.clone()), kind, invariant, rate].into_iter().flatten())
    )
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
