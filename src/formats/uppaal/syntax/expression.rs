//! The grammar of expressions, by precedence climbing.

use nom::Parser;
use nom::combinator::cond;
use nom::sequence::preceded;

use super::ast::{BinaryOp, Expr, ExprKind, Quantifier, Temporal, TemporalOp, UnaryOp};
use super::declaration::binding;
use super::dynamic::has_short_body;
use super::lexer::TokenKind;
use super::tokens::{Parsed, Tokens, between, fail, list, list0, name, nested, token, word};
use crate::base::{Diagnostic, ErrorKind};
use crate::network::{Arithmetic, Relation};

/// The most operators on one path through an expression, as in `a + b + c + ...`.
const MAX_HEIGHT: u16 = 2000;

pub fn expression(input: Tokens) -> Parsed<Expr> {
    nested(input, assignment)
}

/// One expression, or several with commas between them.
pub fn comma_expression(start: Tokens) -> Parsed<Expr> {
    match list(expression).parse(start)? {
        (rest, mut all) if all.len() == 1 => Ok((rest, all.remove(0))),
        (rest, all) => node(start, rest, ExprKind::Comma(all)),
    }
}

/// The left side of `x <= 10` in a query's bound: anything tighter than a comparison.
pub fn operand_of_comparison(input: Tokens) -> Parsed<Expr> {
    binary(input, COMPARISON + 1)
}

/// Makes the node for the tokens from `start` up to `rest`, and checks its height.
fn node<'t>(start: Tokens<'t>, rest: Tokens<'t>, kind: ExprKind) -> Parsed<'t, Expr> {
    let span = rest.since(start);
    let height = 1 + operand_height(&kind);
    if height > MAX_HEIGHT {
        let message =
            format!("this expression chains more than the limit of {MAX_HEIGHT} operators");
        return fail(Diagnostic::at(start.peek(0).span, message).of_kind(ErrorKind::Limit));
    }
    Ok((rest, Expr { kind, span, height }))
}

fn operand_height(kind: &ExprKind) -> u16 {
    let max_height =
        |operands: &[Expr]| operands.iter().map(|operand| operand.height).max().unwrap_or(0);
    match kind {
        ExprKind::Int(_)
        | ExprKind::Real(_)
        | ExprKind::Bool(_)
        | ExprKind::Text(_)
        | ExprKind::Name(_) => 0,
        ExprKind::Unary(_, operand)
        | ExprKind::Increment { target: operand, .. }
        | ExprKind::Member(operand, _)
        | ExprKind::Derivative(operand)
        | ExprKind::Quantified(_, _, operand) => operand.height,
        ExprKind::Binary(_, left, right)
        | ExprKind::Assign(_, left, right)
        | ExprKind::Index(left, right) => left.height.max(right.height),
        ExprKind::Method(process, _, arguments) => process.height.max(max_height(arguments)),
        ExprKind::Conditional(operands) => max_height(&operands[..]),
        ExprKind::Temporal(temporal) => temporal
            .left
            .iter()
            .fold(temporal.right.height, |max_height, left| max_height.max(left.height)),
        ExprKind::Call(_, arguments)
        | ExprKind::Spawn(_, arguments)
        | ExprKind::Comma(arguments) => max_height(arguments),
    }
}

fn assignment(start: Tokens) -> Parsed<Expr> {
    let (input, left) = binary(start, 0)?;
    let operator = match input.peek(0).text {
        // At the end of a label, a question mark is that of a receiver.
        "?" if !matches!(input.peek(1).text, ";" | "") => {
            let (rest, (yes, _, no)) = (expression, token(":"), expression).parse(input.skip(1))?;
            return node(start, rest, ExprKind::Conditional(Box::new([left, yes, no])));
        }
        "=" | ":=" => None,
        text => match text.strip_suffix('=').and_then(infix) {
            Some((operator @ BinaryOp::Arithmetic(_), _)) => Some(operator),
            _ => return Ok((input, left)),
        },
    };
    let (rest, value) = expression(input.skip(1))?;
    node(start, rest, ExprKind::Assign(operator, Box::new(left), Box::new(value)))
}

/// The precedence of `<`, `<=`, `>=` and `>`.
const COMPARISON: u8 = 6;

/// A binary operator and its precedence, where higher binds tighter. All associate to the left.
fn infix(text: &str) -> Option<(BinaryOp, u8)> {
    use BinaryOp::{Arithmetic as Number, Compare};
    Some(match text {
        "||" | "or" => (BinaryOp::Or, 0),
        "xor" => (BinaryOp::Xor, 0),
        "imply" => (BinaryOp::Imply, 0),
        "&&" | "and" => (BinaryOp::And, 1),
        "|" => (Number(Arithmetic::BitOr), 2),
        "^" => (Number(Arithmetic::BitXor), 3),
        "&" => (Number(Arithmetic::BitAnd), 4),
        "==" => (Compare(Relation::Equal), 5),
        "!=" => (Compare(Relation::Unequal), 5),
        "<" => (Compare(Relation::Less), COMPARISON),
        "<=" => (Compare(Relation::AtMost), COMPARISON),
        ">=" => (Compare(Relation::AtLeast), COMPARISON),
        ">" => (Compare(Relation::Greater), COMPARISON),
        "<?" => (Number(Arithmetic::Min), 7),
        ">?" => (Number(Arithmetic::Max), 7),
        "<<" => (Number(Arithmetic::ShiftLeft), 8),
        ">>" => (Number(Arithmetic::ShiftRight), 8),
        "+" => (Number(Arithmetic::Add), 9),
        "-" => (Number(Arithmetic::Subtract), 9),
        "*" => (Number(Arithmetic::Multiply), 10),
        "/" => (Number(Arithmetic::Divide), 10),
        "%" => (Number(Arithmetic::Remainder), 10),
        "**" => (Number(Arithmetic::Power), 11),
        _ => return None,
    })
}

fn binary(start: Tokens, min_precedence: u8) -> Parsed<Expr> {
    let (mut input, mut left) = prefix(start)?;
    while let Some((operator, precedence)) =
        infix(input.peek(0).text).filter(|&(_, precedence)| precedence >= min_precedence)
    {
        // In `Pr (<>[0,1] a) && (<>[0,1] b) >= 0.5`, the comparison belongs to the query.
        if precedence == COMPARISON && start.is_temporal && left.is_temporal() {
            break;
        }

        let (rest, right) = binary(input.skip(1), precedence + 1)?;
        (input, left) =
            node(start, rest, ExprKind::Binary(operator, Box::new(left), Box::new(right)))?;
    }
    Ok((input, left))
}

fn prefix(start: Tokens) -> Parsed<Expr> {
    let build: fn(Box<Expr>) -> ExprKind = match start.peek(0).text {
        "-" => negated,
        "+" => |operand| ExprKind::Unary(UnaryOp::Plus, operand),
        "!" | "not" => |operand| ExprKind::Unary(UnaryOp::Not, operand),
        "++" => |target| ExprKind::Increment { target, step: 1, postfix: false },
        "--" => |target| ExprKind::Increment { target, step: -1, postfix: false },
        "forall" => return quantified(start, Quantifier::Forall),
        "exists" => return quantified(start, Quantifier::Exists),
        "sum" if start.peek(1).text == "(" && start.peek(3).text == ":" => {
            return quantified(start, Quantifier::Sum);
        }
        "foreach" if start.peek(1).text == "(" && start.peek(3).text == ":" => {
            return quantified(start, Quantifier::Foreach);
        }
        "spawn" if start.is_name(1) => {
            let (rest, (template, arguments)) = (name, arguments).parse(start.skip(1))?;
            return node(start, rest, ExprKind::Spawn(template, arguments));
        }
        _ => return postfix(start),
    };
    let (rest, operand) = nested(start.skip(1), prefix)?;
    node(start, rest, build(Box::new(operand)))
}

/// A minus sign becomes part of an integer literal, because the least 32-bit integer would be out
/// of range without it.
fn negated(operand: Box<Expr>) -> ExprKind {
    match operand.kind {
        ExprKind::Int(value) => ExprKind::Int(-value),
        _ => ExprKind::Unary(UnaryOp::Minus, operand),
    }
}

fn quantified(start: Tokens, quantifier: Quantifier) -> Parsed<Expr> {
    let (input, bound) = between("(", binding, ")").parse(start.skip(1))?;
    let is_short = start.peek(4).is_dynamic && has_short_body(input, &bound.name.text);
    let (rest, body) = if is_short { nested(input, prefix) } else { expression(input) }?;
    node(start, rest, ExprKind::Quantified(quantifier, Box::new(bound), Box::new(body)))
}

/// A name or a literal with its indices and members.
pub fn postfix(start: Tokens) -> Parsed<Expr> {
    let (mut input, mut operand) = primary(start)?;
    loop {
        let (rest, kind) = match input.peek(0).text {
            "[" => {
                let (rest, index) = between("[", expression, "]").parse(input)?;
                (rest, ExprKind::Index(Box::new(operand), Box::new(index)))
            }
            "." if input.peek(2).text == "(" => {
                let (rest, (function, arguments)) = (word, arguments).parse(input.skip(1))?;
                (rest, ExprKind::Method(Box::new(operand), function, arguments))
            }
            "." => {
                let (rest, member) = preceded(token("."), word).parse(input)?;
                (rest, ExprKind::Member(Box::new(operand), member))
            }
            "'" => (input.skip(1), ExprKind::Derivative(Box::new(operand))),
            text @ ("++" | "--") => {
                let step = if text == "++" { 1 } else { -1 };
                (
                    input.skip(1),
                    ExprKind::Increment { target: Box::new(operand), step, postfix: true },
                )
            }
            _ => return Ok((input, operand)),
        };
        (input, operand) = node(start, rest, kind)?;
    }
}

fn primary(start: Tokens) -> Parsed<Expr> {
    let next = start.peek(0);
    let kind = match next.text {
        "(" => return between("(", bracketed, ")").parse(start),
        "true" => ExprKind::Bool(true),
        "false" => ExprKind::Bool(false),
        _ if next.kind == TokenKind::Number => return number(start),
        _ if next.kind == TokenKind::String => ExprKind::Text(next.unquoted()),
        _ if !start.is_name(0) => return start.expected("an expression"),
        _ if start.peek(1).text == "(" => {
            let (rest, (callee, arguments)) = (name, arguments).parse(start)?;
            return node(start, rest, ExprKind::Call(callee, arguments));
        }
        text => ExprKind::Name(text.to_owned()),
    };
    node(start, start.skip(1), kind)
}

/// The contents of round brackets: an expression, or an MITL operator with its operands.
fn bracketed(start: Tokens) -> Parsed<Expr> {
    let is_next = start.peek(0).text == "X"
        && (start.is_name(1)
            || start.peek(1).kind == TokenKind::Number
            || matches!(
                start.peek(1).text,
                "(" | "!" | "not" | "true" | "false" | "forall" | "exists"
            ));
    let (op, left, input) = match start.peek(0).text {
        "<>" => (TemporalOp::Until, None, start.skip(1)),
        "[" if start.peek(1).text == "]" => (TemporalOp::Release, None, start.skip(2)),
        _ if is_next && start.is_temporal => (TemporalOp::Next, None, start.skip(1)),
        _ => match expression(start)? {
            (rest, left) if rest.starts_with(&["U", "["]) => {
                (TemporalOp::Until, Some(left), rest.skip(1))
            }
            (rest, left) if rest.starts_with(&["R", "["]) => {
                (TemporalOp::Release, Some(left), rest.skip(1))
            }
            plain => return Ok(plain),
        },
    };
    let delays = between("[", (expression, token(","), expression), "]")
        .map(|(earliest, _, latest)| [earliest, latest]);
    let (rest, (delays, right)) =
        (cond(op != TemporalOp::Next, delays), expression).parse(input)?;
    node(start, rest, ExprKind::Temporal(Box::new(Temporal { op, left, delays, right })))
}

pub fn arguments(input: Tokens) -> Parsed<Vec<Expr>> {
    between("(", list0(expression), ")").parse(input)
}

pub fn number(start: Tokens) -> Parsed<Expr> {
    let literal = start.peek(0);
    let kind = if literal.text.bytes().all(|byte| byte.is_ascii_digit()) {
        literal.text.parse().ok().map(ExprKind::Int)
    } else {
        // As in UPPAAL, a literal beyond the greatest double is infinity.
        literal.text.parse().ok().map(ExprKind::Real)
    };
    match kind {
        Some(kind) => node(start, start.skip(1), kind),
        None => fail(Diagnostic::at(literal.span, "this number is too large")),
    }
}
