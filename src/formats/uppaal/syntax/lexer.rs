//! The lexer, which splits a text into tokens.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while};
use nom::character::complete::{char, one_of, satisfy, space0};
use nom::combinator::{opt, recognize, value};
use nom::multi::many0_count;
use nom::{IResult, Parser};

use crate::base::{Diagnostic, ErrorKind, FileId, Sources, Span};

/// The lexical class of a token. Keywords are words, and only the grammar tells them from names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    Number,
    /// A string in double quotes.
    String,
    Symbol,
    /// The end of the input. Every list of tokens has one, so that an error always has a token to
    /// point at.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'s> {
    pub kind: TokenKind,
    pub text: &'s str,
    pub span: Span,
    /// Whether a line ended since the last token, outside comments and continuations.
    pub starts_line: bool,
    /// Whether it names a dynamic template, once `dynamic::mark` has been over the tokens.
    pub is_dynamic: bool,
}

impl<'s> Token<'s> {
    fn new(kind: TokenKind, text: &'s str, span: Span, starts_line: bool) -> Self {
        Self { kind, text, span, starts_line, is_dynamic: false }
    }

    /// The token that ends a list whose last token is this one.
    pub fn end_after(&self) -> Self {
        Self::new(TokenKind::End, "", Span { start: self.span.end, ..self.span }, false)
    }

    /// The text that a string stands for. A backslash is written twice.
    pub fn unquoted(&self) -> String {
        self.text.trim_matches('"').replace(r"\\", r"\")
    }
}

/// The longest symbols come first, so that the first match is the longest.
const SYMBOLS: &[&str] = &[
    "-u->", "-->", "<<=", ">>=", "->", "<>", "<?", ">?", "<=", ">=", "==", "!=", "&&", "||", "<<",
    ">>", "++", "--", "**", ":=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "(", ")", "[",
    "]", "{", "}", ",", ";", ":", ".", "'", "?", "!", "+", "-", "*", "/", "%", "&", "|", "^", "<",
    ">", "=", "#",
];

type Lexed<'s, T> = IResult<&'s str, T, ()>;

pub fn tokenize(sources: &Sources, file: FileId) -> Result<Vec<Token<'_>>, Diagnostic> {
    tokenize_text(sources.text(file), &|bytes| Span::new(file, bytes))
}

/// Splits a text that may be only a part of a file. `span_in_file` maps its bytes to the file.
pub fn tokenize_text<'t>(
    text: &'t str,
    span_in_file: &dyn Fn(std::ops::Range<usize>) -> Span,
) -> Result<Vec<Token<'t>>, Diagnostic> {
    let span = |rest: &str, length: usize| {
        let start = text.len() - rest.len();
        span_in_file(start..start + length)
    };
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest = text;
    loop {
        let starts_line;
        (rest, starts_line) = skip_blanks(rest);
        let Some(first) = rest.chars().next() else {
            // An error at the end points just past the last token, not at trailing blanks.
            let end = tokens
                .last()
                .map_or(span_in_file(0..0), |last| Span { start: last.span.end, ..last.span });
            tokens.push(Token::new(TokenKind::End, "", end, starts_line));
            return Ok(tokens);
        };
        if rest.starts_with("/*") {
            return Err(Diagnostic::at(span(rest, 2), "this comment is never closed with `*/`")
                .of_kind(ErrorKind::Syntax));
        }
        let (after, (text, kind)) = token(rest).map_err(|_| {
            unexpected_character(first, span(rest, first.len_utf8())).of_kind(ErrorKind::Syntax)
        })?;
        tokens.push(Token::new(kind, text, span(rest, text.len()), starts_line));
        rest = after;
    }
}

/// Skips white space and comments, and says whether a line ended among them.
fn skip_blanks(mut input: &str) -> (&str, bool) {
    let mut line_ended = false;
    while let Ok((rest, is_newline)) = blank(input) {
        line_ended |= is_newline;
        input = rest;
    }
    (input, line_ended)
}

fn blank(input: &str) -> Lexed<'_, bool> {
    let invisible = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    alt((
        value(true, char('\n')),
        value(false, satisfy(invisible)),
        value(false, (tag("//"), take_till(|c| c == '\n'))),
        value(false, (tag("/*"), take_until("*/"), tag("*/"))),
        value(false, (char('\\'), space0, opt(char('\r')), char('\n'))),
    ))
    .parse(input)
}

fn token(input: &str) -> Lexed<'_, (&str, TokenKind)> {
    alt((
        word.map(|text| (text, TokenKind::Word)),
        number.map(|text| (text, TokenKind::Number)),
        string.map(|text| (text, TokenKind::String)),
        symbol.map(|text| (text, TokenKind::Symbol)),
    ))
    .parse(input)
}

fn word(input: &str) -> Lexed<'_, &str> {
    let first = satisfy(|c| c.is_ascii_alphabetic() || c == '_');
    let others = take_while(|c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '#'));
    recognize((first, others)).parse(input)
}

fn number(input: &str) -> Lexed<'_, &str> {
    // This avoids nom's `digit0`, which `recognize` measures wrongly at the end of the input.
    let digits = || take_while(|c: char| c.is_ascii_digit());
    let digit1 = || (satisfy(|c| c.is_ascii_digit()), digits());
    let mantissa =
        alt((recognize((digit1(), opt((char('.'), digits())))), recognize((char('.'), digit1()))));
    let exponent = (one_of("eE"), opt(one_of("+-")), digit1());
    recognize((mantissa, opt(exponent))).parse(input)
}

fn string(input: &str) -> Lexed<'_, &str> {
    let inside = many0_count(satisfy(|c| c != '"' && c != '\n'));
    recognize((char('"'), inside, char('"'))).parse(input)
}

fn symbol(input: &str) -> Lexed<'_, &str> {
    let found =
        SYMBOLS.iter().find(|symbol| input.starts_with(**symbol)).ok_or(nom::Err::Error(()))?;
    tag(*found).parse(input)
}

/// The error for a character that starts no token. Most are mathematical symbols pasted from a
/// paper, so it suggests the ASCII spelling.
fn unexpected_character(character: char, span: Span) -> Diagnostic {
    let ascii = match character {
        '"' => return Diagnostic::at(span, "this string is never closed with `\"`"),
        '≤' | '⩽' => "<=",
        '≥' | '⩾' => ">=",
        '≠' => "!=",
        '‐' | '‑' | '–' | '—' | '−' => "-",
        '‘' | '’' | '′' | '´' => "'",
        '“' | '”' | '„' => "\"",
        '×' | '·' | '∗' => "*",
        '∧' => "&&",
        '∨' => "||",
        '¬' => "!",
        '→' => "->",
        '◇' | '◊' | '♦' | '⋄' => "<>",
        '□' | '◻' => "[]",
        _ => "",
    };
    let shown = character.escape_debug();
    let error = Diagnostic::at(
        span,
        format!("unexpected character `{shown}` (U+{:04X})", character as u32),
    );
    match ascii {
        "" if character.is_alphabetic() => error.label("names use ASCII letters, digits and `_`"),
        "" => error,
        _ => error.label(format!("write `{ascii}` here")),
    }
}
