//! Queries: their tree and their grammar.

use nom::Parser;

use super::ast::Expr;
use super::expression::expression;
use super::lexer::{Kind, Token, tokenize};
use super::tokens::{Parsed, Tokens, after, between, parse_all, token};
use super::{Diagnostic, FileId, Sources, Span};

#[derive(Clone, Debug)]
pub struct Query {
    /// As written, on one line and without comments.
    pub text: String,

    pub kind: QueryKind,
}

#[derive(Clone, Debug)]
pub enum QueryKind {
    Probability(Bounds, Path),
}

/// `[<=T]` or `[<=T; runs]`.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub limit: Expr,
    pub runs: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Path {
    Eventually(Expr),
    Always(Expr),
}

/// Parses a query file: one query a line.
pub fn parse_file(sources: &Sources, file: FileId) -> Result<Vec<Query>, Diagnostic> {
    let tokens = tokenize(sources, file)?;
    tokens[..tokens.len() - 1].chunk_by(|_, next| !next.starts_line).map(parse_line).collect()
}

/// Parses a text that is one query, over however many lines.
pub fn parse_one(sources: &Sources, file: FileId) -> Result<Query, Diagnostic> {
    parse_closed(&tokenize(sources, file)?)
}

fn parse_line(line: &[Token]) -> Result<Query, Diagnostic> {
    let last = line[line.len() - 1];
    let end = Token {
        kind: Kind::End,
        text: "",
        span: Span { start: last.span.end, ..last.span },
        ..last
    };
    parse_closed(&[line, &[end]].concat())
}

fn parse_closed(tokens: &[Token]) -> Result<Query, Diagnostic> {
    let kind = parse_all(tokens, query)?;
    Ok(Query { text: spell(tokens), kind })
}

fn spell(tokens: &[Token]) -> String {
    let mut text = tokens[0].text.to_owned();
    for pair in tokens.windows(2) {
        if pair[0].span.end != pair[1].span.start {
            text.push(' ');
        }
        text.push_str(pair[1].text);
    }
    text
}

fn query(input: Tokens) -> Parsed<QueryKind> {
    match input.peek(0).text {
        "Pr" => (bounds, between("(", path, ")"))
            .map(|(bounds, path)| QueryKind::Probability(bounds, path))
            .parse(input.skip(1)),
        _ => input.expected("a query such as `Pr[<=10](<> P.Done)`"),
    }
}

fn bounds(input: Tokens) -> Parsed<Bounds> {
    between("[", (token("<="), expression, after(";", expression)), "]")
        .map(|(_, limit, runs)| Bounds { limit, runs })
        .parse(input)
}

fn path(input: Tokens) -> Parsed<Path> {
    if input.starts_with(&["<>"]) {
        expression.map(Path::Eventually).parse(input.skip(1))
    } else if input.starts_with(&["[", "]"]) {
        expression.map(Path::Always).parse(input.skip(2))
    } else {
        input.expected("`<>` or `[]`")
    }
}
