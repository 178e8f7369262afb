//! Design files: their tree and their grammar.

use nom::Parser;
use nom::sequence::{preceded, terminated};

use super::ast::{Expr, Name};
use super::expression::{arguments, expression};
use super::lexer::tokenize;
use super::tokens::{
    Parsed, Tokens, after, between, list, list0, name, parse_all, repeated, token,
};
use crate::base::{Diagnostic, FileId, Sources, Span};

/// Anything that can stand at the top level of a design file.
#[derive(Clone, Debug)]
pub enum Item {
    Format(Expr),
    Constants(Vec<(Name, Expr)>),
    Modes(Vec<Name>),
    Component(Component),
    /// A name for any one of some components.
    Choice(Name, Vec<Name>),
    /// The whole system, whose result says whether it has failed.
    System(Body),
    Require(Name, Expr),
    Quorum(Expr),
    Subtask(Name, Vec<Version>),
}

#[derive(Clone, Debug)]
pub struct Component {
    pub name: Name,
    pub inputs: Vec<Name>,
    pub cost: Option<Expr>,
    pub body: Body,
}

/// The lines of a component or of the system, and the expression that it returns.
#[derive(Clone, Debug)]
pub struct Body {
    pub lines: Vec<Line>,
    pub result: Expr,
}

#[derive(Clone, Debug)]
pub enum Line {
    /// Basic events, each with its probability.
    Events(Vec<(Name, Expr)>),
    Signal(Name, Expr),
}

/// One implementation of a subtask, in N-version programming.
#[derive(Clone, Debug)]
pub struct Version {
    pub name: Name,
    /// Assignments such as `cost = 9`.
    pub figures: Vec<Expr>,
}

/// Parses a design file into its items, each with the span of its keyword.
pub fn parse(sources: &Sources, file: FileId) -> Result<Vec<(Span, Item)>, Diagnostic> {
    parse_all(&tokenize(sources, file)?, items)
}

fn items(mut input: Tokens) -> Parsed<Vec<(Span, Item)>> {
    let mut items = Vec::new();
    while !input.peek(0).text.is_empty() {
        let (rest, next) = item(input)?;
        items.push((input.peek(0).span, next));
        input = rest;
    }
    Ok((input, items))
}

fn item(input: Tokens) -> Parsed<Item> {
    let (rest, end) = (input.skip(1), token(";"));
    match input.peek(0).text {
        "format" => terminated(expression, end).map(Item::Format).parse(rest),
        "const" => terminated(list(definition), end)
            .map(Item::Constants)
            .parse(rest.skip(matches!(rest.peek(0).text, "int" | "double").into())),
        "modes" => terminated(list(name), end).map(Item::Modes).parse(rest),
        "component" => (name, between("(", list0(name), ")"), after("cost", expression), body)
            .map(|(name, inputs, cost, body)| {
                Item::Component(Component { name, inputs, cost, body })
            })
            .parse(rest),
        "choice" => (name, between("=", list(name), ";"))
            .map(|(name, alternatives)| Item::Choice(name, alternatives))
            .parse(rest),
        "system" => body.map(Item::System).parse(rest),
        "require" => (name, between(">=", expression, ";"))
            .map(|(what, least)| Item::Require(what, least))
            .parse(rest),
        "quorum" => terminated(expression, end).map(Item::Quorum).parse(rest),
        "subtask" => (name, between("{", repeated(version), "}"))
            .map(|(name, versions)| Item::Subtask(name, versions))
            .parse(rest),
        _ => input.expected(
            "`modes`, `const`, `component`, `choice`, `system`, `require`, `quorum` or `subtask`",
        ),
    }
}

fn definition(input: Tokens) -> Parsed<(Name, Expr)> {
    (name, preceded(token("="), expression)).parse(input)
}

fn body(input: Tokens) -> Parsed<Body> {
    between("{", (repeated(line), between("return", expression, ";")), "}")
        .map(|(lines, result)| Body { lines, result })
        .parse(input)
}

fn line(input: Tokens) -> Parsed<Line> {
    if input.peek(0).text == "event" && input.is_name(1) {
        return terminated(list(definition), token(";")).map(Line::Events).parse(input.skip(1));
    }
    terminated(definition, token(";")).map(|(name, value)| Line::Signal(name, value)).parse(input)
}

fn version(input: Tokens) -> Parsed<Version> {
    between("version", (name, arguments), ";")
        .map(|(name, figures)| Version { name, figures })
        .parse(input)
}
