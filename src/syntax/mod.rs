//! Text to a tree with spans. Nothing here knows what a name means.

pub mod ast;
mod declaration;
mod diagnostic;
mod encoding;
mod expression;
mod lexer;
pub mod query;
mod source;
mod statement;
mod template;
mod tokens;

pub use diagnostic::Diagnostic;
pub use encoding::read_text;
pub use source::{FileId, Sources, Span};

use tokens::parse_all;

/// Parses a model in the `.xta` format.
pub fn parse_xta(sources: &Sources, file: FileId) -> Result<ast::Model, Diagnostic> {
    parse_all(&lexer::tokenize(sources, file)?, template::model)
}

/// Parses a file that holds a single expression.
pub fn parse_expression(sources: &Sources, file: FileId) -> Result<ast::Expr, Diagnostic> {
    parse_all(&lexer::tokenize(sources, file)?, expression::expression)
}

#[cfg(test)]
mod tests;
