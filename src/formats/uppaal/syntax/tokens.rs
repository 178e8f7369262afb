//! A list of tokens as input for nom, and the combinators that the grammar is written in.
//!
//! The grammar never backtracks over a token it has accepted. That keeps parsing linear, and
//! puts every error at the first token that cannot be right.

use std::iter::{Copied, Enumerate};
use std::slice::Iter;

use nom::combinator::opt;
use nom::error::ParseError;
use nom::multi::many0;
use nom::sequence::{delimited, preceded};
use nom::{Err, IResult, Input, Needed, Parser};

use super::ast::Name;
use super::lexer::{Token, TokenKind};
use crate::base::{Diagnostic, ErrorKind, Span};

/// How deep brackets, blocks and prefix operators may nest.
const MAX_NESTING: u16 = 200;

const RESERVED: &[&str] = &[
    "and",
    "bool",
    "broadcast",
    "chan",
    "clock",
    "const",
    "do",
    "double",
    "else",
    "exists",
    "false",
    "for",
    "forall",
    "hybrid",
    "if",
    "imply",
    "int",
    "meta",
    "not",
    "or",
    "process",
    "return",
    "struct",
    "system",
    "true",
    "typedef",
    "urgent",
    "void",
    "while",
    "xor",
];

/// The tokens still to be read. The last is always [`TokenKind::End`], which nothing consumes.
#[derive(Clone, Copy, Debug)]
pub struct Tokens<'t> {
    rest: &'t [Token<'t>],
    /// The span of the last token that was read.
    previous: Span,
    nesting: u16,
    /// Whether this is inside a temporal formula, where `X` is an operator and not a name.
    pub is_temporal: bool,
}

/// The result of a rule: the tokens that remain, and what was read.
pub type Parsed<'t, T> = IResult<Tokens<'t>, T, SyntaxError<'t>>;

/// Shorthand for the parsers of this grammar.
pub trait Rule<'t, T>: Parser<Tokens<'t>, Output = T, Error = SyntaxError<'t>> {}
impl<'t, T, P: Parser<Tokens<'t>, Output = T, Error = SyntaxError<'t>>> Rule<'t, T> for P {}

impl<'t> Tokens<'t> {
    pub fn peek(&self, ahead: usize) -> &'t Token<'t> {
        &self.rest[ahead.min(self.rest.len() - 1)]
    }

    /// Whether the next tokens are these.
    pub fn starts_with(&self, texts: &[&str]) -> bool {
        texts.iter().enumerate().all(|(ahead, text)| self.peek(ahead).text == *text)
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        token.kind == TokenKind::Word && !RESERVED.contains(&token.text)
    }

    /// The next `count` tokens.
    pub fn first(&self, count: usize) -> &'t [Token<'t>] {
        &self.rest[..count]
    }

    pub fn skip(self, count: usize) -> Self {
        self.take_from(count.min(self.rest.len() - 1))
    }

    /// The span of what was read between `start` and here.
    pub fn since(&self, start: Tokens) -> Span {
        start.peek(0).span.to(self.previous)
    }

    pub fn expected<T>(self, what: &'static str) -> Parsed<'t, T> {
        Err(Err::Error(SyntaxError::Expected(self, what)))
    }
}

impl<'t> Input for Tokens<'t> {
    type Item = Token<'t>;
    type Iter = Copied<Iter<'t, Token<'t>>>;
    type IterIndices = Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.rest.len()
    }

    fn take(&self, index: usize) -> Self {
        Self { rest: &self.rest[..index], ..*self }
    }

    fn take_from(&self, index: usize) -> Self {
        let previous = self.rest[..index].last().map_or(self.previous, |token| token.span);
        Self { rest: &self.rest[index..], previous, ..*self }
    }

    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(Self::Item) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.rest.iter().copied()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.rest.len() { Ok(count) } else { Err(Needed::Unknown) }
    }
}

/// Why a rule did not match.
#[derive(Debug)]
pub enum SyntaxError<'t> {
    /// Something else should have come next. The text describes it, or is the exact text of a
    /// token.
    Expected(Tokens<'t>, &'static str),
    /// The rule has worded the error itself.
    Diagnosed(Diagnostic),
}

impl<'t> ParseError<Tokens<'t>> for SyntaxError<'t> {
    fn from_error_kind(input: Tokens<'t>, _: nom::error::ErrorKind) -> Self {
        Self::Expected(input, "something else")
    }

    fn append(_: Tokens<'t>, _: nom::error::ErrorKind, other: Self) -> Self {
        other
    }
}

impl From<SyntaxError<'_>> for Diagnostic {
    fn from(error: SyntaxError) -> Self {
        let (input, what) = match error {
            SyntaxError::Diagnosed(diagnostic) => return diagnostic,
            SyntaxError::Expected(input, what) => (input, what),
        };
        let token = input.peek(0);
        let found = match token.kind {
            TokenKind::End => "nothing more".to_owned(),
            _ if RESERVED.contains(&token.text) => format!("the keyword `{}`", token.text),
            _ => format!("`{}`", token.text),
        };
        let wanted = if what.contains(' ') { what.to_owned() } else { format!("`{what}`") };
        let message = format!("expected {wanted}, found {found}");
        if what == ";" && token.starts_line {
            // The error points at the end of the line that lacks its `;`, not at the next line.
            return Diagnostic::at(input.previous, message).label("add `;` after this");
        }
        let keywords = what.split('`').skip(1).step_by(2).chain([what]);
        Diagnostic::at(token.span, message)
            .suggest(token.text, keywords.filter(|word| word.len() > 2))
    }
}

/// Ends parsing with this error, so that no alternative is tried.
pub fn fail<'t, T>(diagnostic: Diagnostic) -> Parsed<'t, T> {
    Err(Err::Failure(SyntaxError::Diagnosed(diagnostic)))
}

/// Runs a parser that must consume every token. Its errors are syntax errors, unless a rule has
/// given them another kind.
pub fn parse_all<'t, T>(
    tokens: &'t [Token<'t>],
    parser: impl Rule<'t, T>,
) -> Result<T, Diagnostic> {
    let end = |input: Tokens<'t>| match input.peek(0).kind {
        TokenKind::End => Ok((input, ())),
        _ => input.expected("nothing more"),
    };
    let input = Tokens { rest: tokens, previous: tokens[0].span, nesting: 0, is_temporal: false };
    match (parser, end).parse(input) {
        Ok((_, (output, ()))) => Ok(output),
        Err(Err::Error(error) | Err::Failure(error)) => Err(error),
        Err(Err::Incomplete(_)) => Err(SyntaxError::Expected(input, "more input")),
    }
    .map_err(|error| Diagnostic::from(error).of_kind(ErrorKind::Syntax))
}

/// Reads one symbol or keyword.
pub fn token<'t>(text: &'static str) -> impl Fn(Tokens<'t>) -> Parsed<'t, Span> + Copy {
    move |input| match input.peek(0) {
        next if next.text == text => Ok((input.skip(1), next.span)),
        _ => input.expected(text),
    }
}

/// Reads the token if it comes next, and says whether it did.
pub fn flag<'t>(text: &'static str) -> impl Rule<'t, bool> {
    opt(token(text)).map(|found| found.is_some())
}

pub fn name(input: Tokens) -> Parsed<Name> {
    if input.is_name(0) { word(input) } else { input.expected("a name") }
}

/// A name after a dot. It may be a keyword, as that of a location in XML can.
pub fn word(input: Tokens) -> Parsed<Name> {
    let next = input.peek(0);
    if next.kind != TokenKind::Word {
        return input.expected("a name");
    }

    Ok((input.skip(1), Name { text: next.text.to_owned(), span: next.span }))
}

/// Commits to the parser once it has accepted a token: an error after that is final.
pub fn cut_once_started<'t, T>(mut parser: impl Rule<'t, T>) -> impl Rule<'t, T> {
    move |input: Tokens<'t>| match parser.parse(input) {
        Err(Err::Error(SyntaxError::Expected(at, what))) if at.input_len() < input.input_len() => {
            Err(Err::Failure(SyntaxError::Expected(at, what)))
        }
        other => other,
    }
}

pub fn optional<'t, T>(parser: impl Rule<'t, T>) -> impl Rule<'t, Option<T>> {
    opt(cut_once_started(parser))
}

pub fn repeated<'t, T>(parser: impl Rule<'t, T>) -> impl Rule<'t, Vec<T>> {
    many0(cut_once_started(parser))
}

/// Runs the parser if `keyword` comes first, and otherwise gives `None`.
pub fn after<'t, T>(keyword: &'static str, parser: impl Rule<'t, T>) -> impl Rule<'t, Option<T>> {
    optional(preceded(token(keyword), parser))
}

pub fn between<'t, T>(
    open: &'static str,
    parser: impl Rule<'t, T>,
    close: &'static str,
) -> impl Rule<'t, T> {
    delimited(token(open), parser, token(close))
}

/// Reads one item or more, with commas between them.
pub fn list<'t, T>(item: impl Rule<'t, T> + Copy) -> impl Rule<'t, Vec<T>> {
    (item, repeated(preceded(token(","), item)))
        .map(|(first, others)| std::iter::once(first).chain(others).collect())
}

/// Reads a list that may be empty.
pub fn list0<'t, T>(item: impl Rule<'t, T> + Copy) -> impl Rule<'t, Vec<T>> {
    optional(list(item)).map(Option::unwrap_or_default)
}

/// Runs a recursive rule, and limits the depth so that the stack cannot overflow.
pub fn nested<'t, T>(input: Tokens<'t>, mut parser: impl Rule<'t, T>) -> Parsed<'t, T> {
    if input.nesting >= MAX_NESTING {
        let message = format!("this is nested deeper than the limit of {MAX_NESTING} levels");
        return fail(Diagnostic::at(input.peek(0).span, message).of_kind(ErrorKind::Limit));
    }
    let (rest, output) = parser.parse(Tokens { nesting: input.nesting + 1, ..input })?;
    Ok((Tokens { nesting: input.nesting, ..rest }, output))
}
