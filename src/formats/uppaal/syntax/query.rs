//! Queries: their tree and their grammar.

use nom::{Input, Parser};

use super::ast::{Expr, ExprKind};
use super::dynamic;
use super::expression::{expression, number, operand_of_comparison};
use super::lexer::{Token, TokenKind, tokenize};
use super::tokens::{
    Parsed, SyntaxError, Tokens, after, between, fail, list, optional, parse_all, token,
};
use super::xml::Fragment;
use crate::base::{Diagnostic, FileId, Sources, Span};
use crate::network::Relation;
use crate::query::{Exhaustive, Measure, Unbounded};

/// A query as it was written, before its names are resolved.
#[derive(Clone, Debug)]
pub struct Query {
    /// The text of the query, on one line and without comments.
    pub text: String,
    pub span: Span,
    pub kind: QueryKind,
}

#[derive(Clone, Debug)]
pub enum QueryKind {
    Probability(Event),
    /// A hypothesis test against a threshold. The relation is `>=` or `<=`.
    Test(Event, Relation, Expr),
    /// Asks whether the first event is more likely than the second.
    Comparison(Box<[Event; 2]>),
    /// `Pr[..](at: p)`.
    Curve(Bounds, Expr),
    Mean(Bounds, Measure, Expr),
    Unbounded(Unbounded<Expr, Expr, Expr>),
    Simulate(Bounds, Vec<Expr>, Option<Filter>),
    Exhaustive(Exhaustive<Expr>),
    /// One of UPPAAL's queries that hysmc does not answer, with the error that says so.
    Unsupported(Diagnostic),
}

/// The path formula of a `Pr` query, with its bound.
#[derive(Clone, Debug)]
pub enum Event {
    Eventually(Bounds, Expr),
    Always(Bounds, Expr),
    Until(Bounds, Expr, Expr),
    Mitl(Expr),
}

/// `[<=T]`, `[x<=B]` or `[#<=N]`, each with an optional `; runs`.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub quantity: BoundedQuantity,
    pub limit: Expr,
    pub runs: Option<Expr>,
    pub span: Span,
}

/// What a query's bound limits.
#[derive(Clone, Debug)]
pub enum BoundedQuantity {
    Time,
    Steps,
    Cost(Expr),
}

/// `: wanted : goal` after `simulate`.
#[derive(Clone, Debug)]
pub struct Filter {
    pub wanted: Option<Expr>,
    pub goal: Expr,
}

/// Parses a query file: one query a line. `dynamic` has the model's dynamic templates.
pub fn parse_file(
    sources: &Sources,
    file: FileId,
    dynamic: &[String],
) -> Result<Vec<Query>, Diagnostic> {
    let tokens = dynamic::mark(tokenize(sources, file)?, dynamic);
    tokens[..tokens.len() - 1].chunk_by(|_, next| !next.starts_line).map(parse_line).collect()
}

/// Parses a text that is one query, over however many lines.
pub fn parse_one(sources: &Sources, file: FileId, dynamic: &[String]) -> Result<Query, Diagnostic> {
    parse_terminated(&dynamic::mark(tokenize(sources, file)?, dynamic))
}

fn parse_line(line: &[Token]) -> Result<Query, Diagnostic> {
    parse_terminated(&[line, &[line[line.len() - 1].end_after()]].concat())
}

/// Parses the formula of a query in XML. `None` if it is blank, or only a heading.
pub fn parse_saved(formula: &Fragment) -> Option<Result<Query, Diagnostic>> {
    let parsed = match formula.tokens() {
        Ok(tokens) if tokens.len() == 1 => return None,
        tokens => tokens.and_then(|tokens| parse_terminated(&tokens)),
    };
    let is_query = parsed.as_ref().is_ok_and(|it| !matches!(it.kind, QueryKind::Unsupported(_)));
    (is_query || !looks_like_heading(formula.text.trim_start())).then_some(parsed)
}

/// Whether the text starts with a rule, as `==== Safety ====` does. A name may start with two
/// underscores, and a leads-to with a name.
fn looks_like_heading(text: &str) -> bool {
    let has_rule = matches!(text.as_bytes(), [first, second, ..] if first == second && b"=-*#_~+".contains(first));
    has_rule && !(text.starts_with('_') && text.contains("-->"))
}

/// Parses the tokens of one query, of which the last is [`TokenKind::End`].
pub(super) fn parse_terminated(tokens: &[Token]) -> Result<Query, Diagnostic> {
    let kind = unsupported_form(tokens)
        .map_or_else(|| parse_all(tokens, query), |why| Ok(QueryKind::Unsupported(why)))?;
    Ok(Query {
        kind,
        text: one_line_text(tokens),
        span: tokens[0].span.to(tokens[tokens.len() - 1].span),
    })
}

/// Recognises the queries of UPPAAL that hysmc does not answer, so that they are not reported as
/// syntax errors.
fn unsupported_form(tokens: &[Token]) -> Option<Diagnostic> {
    tokens.windows(2).enumerate().find_map(|(position, pair)| {
        let what = match (position, pair[0].text, pair[1].text) {
            (_, "control" | "control_t", ":" | "*")
                if position == 0
                    || pair[1].text == ":" && !tokens.iter().any(|token| token.text == "?") =>
            {
                "strategy synthesis"
            }
            (0, "strategy", _) if pair[1].kind == TokenKind::Word => {
                "strategy synthesis and learning"
            }
            (0, "minE" | "maxE" | "minPr" | "maxPr" | "Pmax", "(" | "[") => "strategy learning",
            (0, "saveStrategy" | "loadStrategy", "(" | "{") => "stored strategies",
            (1.., "under", _)
                if pair[1].kind == TokenKind::Word
                    && !matches!(pair[1].text, "and" | "or" | "imply" | "xor" | "U") =>
            {
                "queries under a strategy"
            }
            (0, "sat", ":") => "live sequence charts (LSC)",

            _ => return None,
        };
        Some(Diagnostic::unsupported(Some(pair[0].span), what))
    })
}

/// Joins the tokens, with one space wherever the source has anything between two.
pub(super) fn one_line_text(tokens: &[Token]) -> String {
    let mut text = tokens[0].text.to_owned();
    for pair in tokens.windows(2) {
        if pair[0].span.end != pair[1].span.start {
            text.push(' ');
        }
        text.push_str(pair[1].text);
    }
    text.trim_end().to_owned()
}

fn query(input: Tokens) -> Parsed<QueryKind> {
    if let Some((rest, question)) = exhaustive(input)? {
        return Ok((rest, QueryKind::Exhaustive(question)));
    }
    match input.peek(0).text {
        "Pr" => probability(input),
        "E" if input.peek(1).text == "(" => long_run(input.skip(2)),
        "quantile" => (between("[", expression, "]"), token("("), time_until)
            .map(|(level, _, goal)| QueryKind::Unbounded(Unbounded::Quantile(level, goal)))
            .parse(input.skip(1)),
        "E" => (bounds, between("(", (measure, token(":"), expression), ")"))
            .map(|(bounds, (measure, _, value))| QueryKind::Mean(bounds, measure, value))
            .parse(input.skip(1)),
        "simulate" => simulate(input.skip(1)),
        _ => input.expected("a query, which starts with `Pr`, `E`, `A`, `simulate`, `quantile`, `sup`, `inf`, `bounds` or `unreachable`, or has `-->`"),
    }
}

fn exhaustive(input: Tokens) -> Result<Option<(Tokens, Exhaustive<Expr>)>, nom::Err<SyntaxError>> {
    let (build, skipped): (fn(Expr) -> _, _) = match [0, 1, 2].map(|ahead| input.peek(ahead).text) {
        ["E", "<>", _] => (Exhaustive::Possibly, 2),
        ["A", "<>", _] => (Exhaustive::Eventually, 2),
        ["E", "[", "]"] => (Exhaustive::PotentiallyAlways, 3),
        ["A", "[", "]"] => (Exhaustive::Invariantly, 3),
        ["unreachable", "", _] => return Ok(Some((input.skip(1), Exhaustive::Unreachable))),
        ["sup" | "inf" | "bounds", ":" | "{", _] => return extremes(input).map(Some),
        _ if input.position(|next| next.text == "-->").is_some() => {
            return (expression, token("-->"), expression)
                .map(|(trigger, _, goal)| Exhaustive::LeadsTo(trigger, goal))
                .parse(input)
                .map(Some);
        }
        _ => return Ok(None),
    };
    expression.map(build).parse(input.skip(skipped)).map(Some)
}

fn extremes(input: Tokens) -> Parsed<Exhaustive<Expr>> {
    let (rest, (among, _, values)) =
        (optional(between("{", expression, "}")), token(":"), list(expression))
            .parse(input.skip(1))?;
    let everywhere = Expr { kind: ExprKind::Bool(true), span: input.peek(0).span, height: 1 };
    let among = among.unwrap_or(everywhere);
    let question = match input.peek(0).text {
        "bounds" => Exhaustive::Ranges { among, values },
        keyword => Exhaustive::Extremes { is_sup: keyword == "sup", among, values },
    };
    Ok((rest, question))
}

fn probability(start: Tokens) -> Parsed<QueryKind> {
    if let Ok((input, bounds)) = bounds(start.skip(1))
        && input.starts_with(&["(", "at", ":"])
    {
        let (rest, (condition, _)) = (expression, token(")")).parse(input.skip(3))?;
        return Ok((rest, QueryKind::Curve(bounds, condition)));
    }
    // A formula with no bound is never MITL, which therefore has the first try.
    let (input, first) = match event(start) {
        Err(error) => return unbounded_probability(start).unwrap_or(Err(error)),
        Ok(parsed) => parsed,
    };
    let relation = match input.peek(0).text {
        ">=" => Relation::AtLeast,
        "<=" => Relation::AtMost,
        _ => return Ok((input, QueryKind::Probability(first))),
    };
    if input.peek(1).text != "Pr" {
        let (rest, threshold) = expression(input.skip(1))?;
        return Ok((rest, QueryKind::Test(first, relation, threshold)));
    }
    let (rest, second) = event(input.skip(1))?;
    let pair = if relation == Relation::AtLeast { [first, second] } else { [second, first] };
    Ok((rest, QueryKind::Comparison(Box::new(pair))))
}

/// `Pr(<> p)`, `Pr([] p)` or `Pr(p U q)`, or `None` if it does not start like any of them.
fn unbounded_probability(start: Tokens) -> Option<Parsed<QueryKind>> {
    let input = start.starts_with(&["Pr", "("]).then(|| start.skip(2))?;
    let (input, build): (_, Box<dyn FnOnce(Expr) -> _>) = if input.starts_with(&["<>"]) {
        (input.skip(1), Box::new(Unbounded::Eventually))
    } else if input.starts_with(&["[", "]"]) {
        (input.skip(2), Box::new(Unbounded::Always))
    } else {
        let (rest, safe) = expression(input).ok().filter(|(rest, _)| rest.peek(0).text == "U")?;
        (rest.skip(1), Box::new(|goal| Unbounded::Until(safe, goal)))
    };
    (input.peek(0).text != "[").then(|| {
        let (rest, (condition, _)) = (expression, token(")")).parse(input)?;
        if matches!(rest.peek(0).text, ">=" | "<=") {
            let error =
                Diagnostic::at(rest.peek(0).span, "a test needs a bound, such as `[<=100]`");
            return fail(
                error.note("with no bound, ask for the probability and read its interval"),
            );
        }
        Ok((rest, QueryKind::Unbounded(build(condition))))
    })
}

/// What follows `E(`.
fn long_run(input: Tokens) -> Parsed<QueryKind> {
    let (rest, question) = match input.peek(0).text {
        "time" => time_until.map(Unbounded::Time).parse(input)?,
        "share" | "between" | "mean" => (measure, token(":"), expression, token(")"))
            .map(|(measure, _, subject, _)| Unbounded::Average(measure, subject))
            .parse(input)?,
        _ => {
            return input.expected(
                "`time`, `share`, `between` or `mean`, or a bound such as `[<=100]` after `E`",
            );
        }
    };
    Ok((rest, QueryKind::Unbounded(question)))
}

/// `time: p)`.
fn time_until(input: Tokens) -> Parsed<Expr> {
    (token("time"), token(":"), expression, token(")")).map(|(_, _, goal, _)| goal).parse(input)
}

fn event(input: Tokens) -> Parsed<Event> {
    let (input, _) = token("Pr")(input)?;
    if input.is_name(0) || matches!(input.peek(0).text, "(" | "!" | "not" | "forall" | "exists") {
        return temporal_formula.map(Event::Mitl).parse(input);
    }
    let (input, (bounds, _)) = (bounds, token("(")).parse(input)?;
    let (rest, event) = if input.starts_with(&["<>"]) {
        expression(input.skip(1)).map(|(rest, goal)| (rest, Event::Eventually(bounds, goal)))?
    } else if input.starts_with(&["[", "]"]) {
        expression(input.skip(2)).map(|(rest, safe)| (rest, Event::Always(bounds, safe)))?
    } else {
        let (rest, safe) = expression(input)?;
        if rest.peek(0).text != "U" {
            return input.expected("`<>` or `[]` before the condition, or `U` after it");
        }
        expression(rest.skip(1)).map(|(rest, goal)| (rest, Event::Until(bounds, safe, goal)))?
    };
    Ok((token(")")(rest)?.0, event))
}

/// A formula of MITL, up to any comparison that makes the query a test.
fn temporal_formula(mut input: Tokens) -> Parsed<Expr> {
    input.is_temporal = true;
    let (mut rest, formula) = match operand_of_comparison(input)? {
        (rest, whole) if matches!(rest.peek(0).text, ">=" | "<=") => (rest, whole),
        _ => expression(input)?,
    };
    rest.is_temporal = false;
    Ok((rest, formula))
}

fn bounds(start: Tokens) -> Parsed<Bounds> {
    let (rest, (quantity, _, limit, runs)) =
        between("[", (bounded_quantity, token("<="), expression, after(";", expression)), "]")
            .parse(start)?;
    Ok((rest, Bounds { quantity, limit, runs, span: rest.since(start) }))
}

fn bounded_quantity(input: Tokens) -> Parsed<BoundedQuantity> {
    match input.peek(0).text {
        "#" => Ok((input.skip(1), BoundedQuantity::Steps)),
        text if text == "(" || input.is_name(0) => {
            operand_of_comparison.map(BoundedQuantity::Cost).parse(input)
        }
        _ => Ok((input, BoundedQuantity::Time)),
    }
}

fn measure(input: Tokens) -> Parsed<Measure> {
    let measure = match input.peek(0).text {
        "max" => Measure::Max,
        "min" => Measure::Min,
        "share" => Measure::Share,
        "count" => Measure::Count,
        "between" => Measure::Between,
        "total" => Measure::Total,
        "mean" => Measure::Mean,
        "at" => Measure::At,
        _ => {
            return input
                .expected("`max`, `min`, `share`, `count`, `between`, `total`, `mean` or `at`");
        }
    };
    Ok((input.skip(1), measure))
}

/// The expressions of `simulate`. A comma may follow the last.
fn simulated_expressions(input: Tokens) -> Parsed<Vec<Expr>> {
    let (mut input, mut values) = expression.map(|first| vec![first]).parse(input)?;
    while input.peek(0).text == "," {
        input = input.skip(1);
        if input.peek(0).text != "}" {
            let (rest, next) = expression(input)?;
            values.push(next);
            input = rest;
        }
    }
    Ok((input, values))
}

/// The number of runs comes before the bound in UPPAAL 4, and inside it in UPPAAL 5.
fn simulate(input: Tokens) -> Parsed<QueryKind> {
    let (input, runs) = match input.peek(0).kind {
        TokenKind::Number => number.map(Some).parse(input)?,
        _ => (input, None),
    };
    let (rest, (mut bounds, values, first, second)) = (
        bounds,
        between("{", simulated_expressions, "}"),
        after(":", expression),
        after(":", expression),
    )
        .parse(input)?;
    if let (Some(runs), Some(_)) = (&runs, &bounds.runs) {
        return fail(Diagnostic::at(runs.span, "the number of runs is given twice"));
    }
    bounds.runs = bounds.runs.or(runs);
    let filter = first.map(|first| match second {
        Some(goal) => Filter { wanted: Some(first), goal },
        None => Filter { wanted: None, goal: first },
    });
    Ok((rest, QueryKind::Simulate(bounds, values, filter)))
}
