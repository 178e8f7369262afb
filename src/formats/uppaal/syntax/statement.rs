//! The grammar of function bodies.

use nom::Parser;
use nom::sequence::terminated;

use super::ast::{Expr, Loop, Statement};
use super::declaration::{binding, declaration, starts_declaration};
use super::expression::{comma_expression, expression};
use super::tokens::{Parsed, Tokens, after, between, list0, nested, optional, repeated, token};

pub fn block(input: Tokens) -> Parsed<Vec<Statement>> {
    between("{", repeated(statement), "}").parse(input)
}

fn statement(input: Tokens) -> Parsed<Statement> {
    nested(input, any_statement)
}

fn any_statement(input: Tokens) -> Parsed<Statement> {
    let rest = input.skip(1);
    match input.peek(0).text {
        "{" => block.map(Statement::Block).parse(input),
        "if" => (condition, statement, after("else", statement))
            .map(|(condition, yes, no)| Statement::If(condition, Box::new(yes), no.map(Box::new)))
            .parse(rest),
        "for" if input.peek(3).text == ":" => (between("(", binding, ")"), statement)
            .map(|(binding, body)| Statement::ForEach(binding, Box::new(body)))
            .parse(rest),
        "for" => for_loop(input),
        "while" | "do" => while_loop(input),
        "return" => terminated(optional(expression), token(";"))
            .map(|value| Statement::Return(value, input.peek(0).span))
            .parse(rest),
        "assert" => terminated(expression, token(";")).map(Statement::Assert).parse(rest),
        _ if starts_declaration(input) => declaration.map(Statement::Declaration).parse(input),
        _ => terminated(list0(expression), token(";")).map(Statement::Expressions).parse(input),
    }
}

fn condition(input: Tokens) -> Parsed<Expr> {
    between("(", comma_expression, ")").parse(input)
}

fn for_loop(input: Tokens) -> Parsed<Statement> {
    let header =
        (list0(expression), token(";"), optional(comma_expression), token(";"), list0(expression));
    let (rest, (keyword, (start, _, condition, _, step), body)) =
        (token("for"), between("(", header, ")"), statement).parse(input)?;
    Ok((
        rest,
        Statement::Loop(Box::new(Loop {
            keyword,
            start,
            condition,
            step,
            body,
            tests_first: true,
        })),
    ))
}

fn while_loop(input: Tokens) -> Parsed<Statement> {
    let keyword = input.peek(0);
    let tests_first = keyword.text == "while";
    let (rest, (condition, body)) = if tests_first {
        (condition, statement).parse(input.skip(1))?
    } else {
        (statement, token("while"), condition, token(";"))
            .map(|(body, _, condition, _)| (condition, body))
            .parse(input.skip(1))?
    };
    let (keyword, condition) = (keyword.span, Some(condition));
    let repeat =
        Loop { keyword, start: Vec::new(), condition, step: Vec::new(), body, tests_first };
    Ok((rest, Statement::Loop(Box::new(repeat))))
}
