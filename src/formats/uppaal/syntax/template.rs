//! The grammar of an `.xta` file: templates, their instances and the `system` line.

use std::collections::HashMap;

use nom::sequence::{preceded, terminated};
use nom::{Input, Parser};

use super::ast::{
    Declaration, Edge, Expr, Instantiation, Item, Labels, Location, Model, Name, Rate, Saved,
    Template,
};
use super::declaration::{
    assignment_sign, binding, declaration_group, is_import, parameters, starts_declaration,
};
use super::expression::{arguments, expression, postfix};
use super::query;
use super::tokens::{
    Parsed, Rule, Tokens, after, between, fail, list, list0, name, optional, repeated, token,
};
use crate::base::Diagnostic;
use crate::network::{Direction, LocationKind};

pub fn model(input: Tokens) -> Parsed<Model> {
    let (input, items) = items(input)?;
    if input.peek(0).text != "system" {
        return input.expected("a declaration, a `process` or the `system` line");
    }
    let (rest, (system, _, mut queries)) = (
        between("system", priority_levels(name), ";"),
        repeated(ignored_block),
        repeated(query_block),
    )
        .parse(input)?;
    queries.retain(|saved| !saved.text.is_empty());
    (1..).zip(&mut queries).for_each(|(number, saved)| saved.number = number);
    Ok((rest, Model { items, system, queries, ..Model::default() }))
}

/// `query { ... }`, which saves a query at the end of a model.
fn query_block(input: Tokens) -> Parsed<Saved> {
    let (inside, _) = (token("query"), token("{")).parse(input)?;
    let mut depth = 1;
    let is_last = |ahead: &usize| {
        let text = inside.peek(*ahead).text;
        depth += i32::from(text == "{") - i32::from(text == "}");
        depth == 0 || text.is_empty()
    };
    let length = (0..).find(is_last).unwrap_or_default();
    let (rest, _) = token("}")(inside.skip(length))?;
    let tokens = [inside.first(length), &[inside.peek(length).end_after()]].concat();
    let (text, query) = (query::one_line_text(&tokens), query::parse_terminated(&tokens));
    Ok((rest, Saved { number: 0, text, query, options: Vec::new() }))
}

/// Skips `gantt { ... }` or `progress { ... }`, which only guide UPPAAL's display and search.
fn ignored_block(input: Tokens) -> Parsed<()> {
    if input.peek(0).text == ";" {
        return Ok((input.skip(1), ()));
    }
    if !matches!(input.peek(0).text, "gantt" | "progress") {
        return input.expected("nothing more");
    }
    let (inside, _) = token("{")(input.skip(1))?;
    let length = inside.position(|next| next.text == "}").unwrap_or(usize::MAX);
    token("}").map(drop).parse(inside.skip(length))
}

pub fn items(input: Tokens) -> Parsed<Vec<Item>> {
    repeated(item).map(|groups| groups.into_iter().flatten().collect()).parse(input)
}

fn item(input: Tokens) -> Parsed<Vec<Item>> {
    let (rest, updates) = (input.skip(1), || between("{", list0(expression), "}"));
    let (rest, item) = match [0, 1].map(|ahead| input.peek(ahead).text) {
        ["process", _] => template.map(Item::Template).parse(rest)?,
        ["chan", "priority"] if input.is_name(2) => {
            terminated(priority_levels(channel_or_default), token(";"))
                .map(Item::ChannelPriority)
                .parse(input.skip(2))?
        }
        ["dynamic", _] if input.is_name(1) && input.peek(2).text == "(" => {
            (name, parameters, token(";"))
                .map(|(name, parameters, _)| Item::Dynamic(name, parameters))
                .parse(rest)?
        }
        ["before_update", "{"] => updates().map(Item::BeforeUpdate).parse(rest)?,
        ["after_update", "{"] => updates().map(Item::AfterUpdate).parse(rest)?,
        [first, _] if first == ";" || is_import(input) || starts_declaration(input) => {
            return declaration_group
                .map(|group| group.into_iter().map(Item::Declaration).collect())
                .parse(input);
        }
        _ => instantiation.map(Item::Instantiation).parse(input)?,
    };
    Ok((rest, vec![item]))
}

/// Reads `a, b < c` as groups of equal priority, with the lowest first.
fn priority_levels<'t, T>(item: impl Rule<'t, T> + Copy) -> impl Rule<'t, Vec<Vec<T>>> {
    (list(item), repeated(preceded(token("<"), list(item))))
        .map(|(lowest, higher)| std::iter::once(lowest).chain(higher).collect())
}

fn channel_or_default(input: Tokens) -> Parsed<Option<Expr>> {
    if input.peek(0).text == "default" {
        Ok((input.skip(1), None))
    } else {
        postfix.map(Some).parse(input)
    }
}

fn instantiation(input: Tokens) -> Parsed<Instantiation> {
    (name, optional(parameters), assignment_sign, name, arguments, token(";"))
        .map(|(name, parameters, (), template, arguments, _)| Instantiation {
            name,
            parameters: parameters.unwrap_or_default(),
            template,
            arguments,
        })
        .parse(input)
}

fn template(input: Tokens) -> Parsed<Template> {
    let (input, (name, parameters, _)) = (name, optional(parameters), token("{")).parse(input)?;
    let (input, declarations) =
        repeated(local_declarations).map(|groups| groups.concat()).parse(input)?;
    if input.peek(0).text == "}" {
        // UPPAAL allows a process with no automaton.
        let (initial, kind) =
            (Name { text: "_idle".into(), span: name.span }, LocationKind::Ordinary);
        let (locations, parameters) = (
            vec![Location { name: initial.clone(), kind, invariant: None, rate: None }],
            parameters.unwrap_or_default(),
        );
        return Ok((
            input.skip(1),
            Template {
                name,
                parameters,
                declarations,
                locations,
                initial,
                edges: Vec::new(),
                mistake: None,
            },
        ));
    }
    let (input, locations) = locations(input)?;
    let (input, initial) = between("init", self::name, ";").parse(input)?;
    let (input, edges) = after("trans", terminated(edges, token(";"))).parse(input)?;
    if input.peek(0).text != "}" && edges.is_none() {
        return input.expected("`trans` or `}`");
    }
    let (rest, _) = token("}")(input)?;
    let (parameters, edges) = (parameters.unwrap_or_default(), edges.unwrap_or_default());
    Ok((
        rest,
        Template { name, parameters, declarations, locations, initial, edges, mistake: None },
    ))
}

fn local_declarations(input: Tokens) -> Parsed<Vec<Declaration>> {
    if input.peek(0).text == "state" {
        input.expected("a declaration")
    } else {
        declaration_group(input)
    }
}

fn locations(input: Tokens) -> Parsed<Vec<Location>> {
    let (input, mut locations) = between("state", list(location), ";").parse(input)?;
    let (rest, groups) = repeated(location_kinds).parse(input)?;
    let positions: HashMap<String, usize> = locations
        .iter()
        .enumerate()
        .map(|(position, location)| (location.name.text.clone(), position))
        .collect();
    for (kind, name) in groups.into_iter().flatten() {
        if kind == LocationKind::Branchpoint {
            locations.push(Location { name, kind, invariant: None, rate: None });
            continue;
        }
        let Some(&position) = positions.get(&name.text) else {
            let unknown =
                Diagnostic::at(name.span, format!("there is no location `{}`", name.text));
            return fail(unknown.suggest(&name.text, positions.keys().map(String::as_str)));
        };
        if ![LocationKind::Ordinary, kind].contains(&locations[position].kind) {
            return fail(Diagnostic::at(
                name.span,
                format!("`{}` cannot be both urgent and committed", name.text),
            ));
        }
        locations[position].kind = kind;
    }
    Ok((rest, locations))
}

/// Reads a line such as `commit A, B;`, which gives its locations a kind.
fn location_kinds(input: Tokens) -> Parsed<Vec<(LocationKind, Name)>> {
    let kind = match input.peek(0).text {
        "branchpoint" => LocationKind::Branchpoint,
        "commit" => LocationKind::Committed,
        "urgent" => LocationKind::Urgent,
        _ => return input.expected("init"),
    };
    let (rest, names) = terminated(list(name), token(";")).parse(input.skip(1))?;
    Ok((rest, names.into_iter().map(|name| (kind, name)).collect()))
}

fn location(input: Tokens) -> Parsed<Location> {
    let labels = between("{", (optional(expression), after(";", rate)), "}");
    let (rest, (name, labels)) = (name, optional(labels)).parse(input)?;
    let (invariant, rate) = labels.unwrap_or_default();
    Ok((rest, Location { name, kind: LocationKind::Ordinary, invariant, rate }))
}

pub fn rate(input: Tokens) -> Parsed<Rate> {
    (expression, after(":", expression))
        .map(|(numerator, denominator)| Rate { numerator, denominator })
        .parse(input)
}

fn edges(mut input: Tokens) -> Parsed<Vec<Edge>> {
    let mut edges: Vec<Edge> = Vec::new();
    loop {
        let (rest, edge) = edge(input, edges.last().map(|last| &last.source))?;
        edges.push(edge);
        match rest.peek(0).text {
            "," => input = rest.skip(1),
            ";" | "}" => return Ok((rest, edges)),
            _ => return rest.expected("`,` before another edge or `;` after the last"),
        }
    }
}

/// An edge that starts with its arrow leaves the same location as the one before.
fn edge<'t>(start: Tokens<'t>, last_source: Option<&Name>) -> Parsed<'t, Edge> {
    let is_arrow = |input: Tokens| matches!(input.peek(0).text, "->" | "-u->");
    let (input, source) = match last_source {
        Some(source) if is_arrow(start) => (start, source.clone()),
        _ => name(start)?,
    };
    if !is_arrow(input) {
        return input.expected("->");
    }
    let (input, target) = name(input.skip(1))?;
    let (rest, labels) = labels(input)?;
    Ok((rest, Edge { source, target, span: input.since(start), labels }))
}

fn labels(input: Tokens) -> Parsed<Labels> {
    let (mut input, _) = token("{")(input)?;
    let mut labels = Labels::default();
    let mut seen = Vec::new();
    while input.peek(0).text != "}" {
        let keyword = input.peek(0);
        if seen.contains(&keyword.text) {
            return fail(Diagnostic::at(
                keyword.span,
                format!("this edge already has a `{}`", keyword.text),
            ));
        }
        seen.push(keyword.text);
        let rest = input.skip(1);
        match keyword.text {
            "select" => (input, labels.select) = list(binding).parse(rest)?,
            "guard" => (input, labels.guard) = expression.map(Some).parse(rest)?,
            "sync" => (input, labels.sync) = sync.map(Some).parse(rest)?,
            "assign" => (input, labels.update) = list0(expression).parse(rest)?,
            "probability" => (input, labels.weight) = expression.map(Some).parse(rest)?,
            _ => {
                return input.expected("`select`, `guard`, `sync`, `assign`, `probability` or `}`");
            }
        }
        (input, _) = token(";")(input)?;
    }
    Ok((input.skip(1), labels))
}

pub fn sync(input: Tokens) -> Parsed<(Expr, Direction)> {
    let (input, channel) = expression(input)?;
    match input.peek(0).text {
        "!" => Ok((input.skip(1), (channel, Direction::Send))),
        "?" => Ok((input.skip(1), (channel, Direction::Receive))),
        _ => input.expected("`!` to send or `?` to receive"),
    }
}
