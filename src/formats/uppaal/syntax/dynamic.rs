//! Where the body of a quantifier over dynamic processes ends.
//!
//! The body of an ordinary quantifier reaches as far to the right as it can. In UPPAAL's grammar that
//! of a dynamic one is a single operand, so `sum (c : C) (c.n) + 10` adds 10 once. The grammar
//! therefore has to know which names are dynamic templates.

use super::lexer::{Token, TokenKind};
use super::tokens::Tokens;

/// Marks the names of the `known` dynamic templates, and of those that the tokens declare.
pub fn mark<'t>(mut tokens: Vec<Token<'t>>, known: &[String]) -> Vec<Token<'t>> {
    let declarations = tokens.windows(3).filter(|it| it[0].text == "dynamic" && it[2].text == "(");
    let names: std::collections::HashSet<&str> =
        declarations.map(|it| it[1].text).chain(known.iter().map(String::as_str)).collect();
    if !names.is_empty() {
        tokens.iter_mut().for_each(|token| token.is_dynamic = names.contains(token.text));
    }
    tokens
}

/// Whether the body that starts here is only its first operand. UPPAAL refuses `c.n + 1` and
/// `(c.a) && c.b` as bodies, and those keep the long reach, which is the only one that makes sense.
pub fn has_short_body(body: Tokens, bound: &str) -> bool {
    operand_length(body).is_some_and(|length| !mentions(body.skip(length), bound))
}

/// The number of tokens in a bracket, a number or a lone name, with any signs before it.
fn operand_length(body: Tokens) -> Option<usize> {
    let signs = (0..).find(|ahead| !matches!(body.peek(*ahead).text, "-" | "+" | "!" | "not"))?;
    let operand = body.skip(signs);
    let length = match operand.peek(0).kind {
        TokenKind::Word | TokenKind::Number => 1,
        _ if operand.peek(0).text == "(" => 2 + enclosed(operand.skip(1)).count(),
        _ => return None,
    };
    (!matches!(operand.peek(length).text, "." | "[" | "(")).then_some(signs + length)
}

/// Whether the rest of the expression uses the name, before any other quantifier binds it.
fn mentions(rest: Tokens, name: &str) -> bool {
    let first = enclosed(rest).find(|ahead| rest.peek(*ahead).text == name);
    first.is_some_and(|ahead| rest.peek(ahead + 1).text == ".")
}

/// The positions of the tokens up to the end of the enclosing bracket or statement.
fn enclosed(input: Tokens) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    (0..).take_while(move |ahead| {
        match input.peek(*ahead).text {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            ";" | "" => depth = -1,
            _ => {}
        }
        depth >= 0
    })
}
