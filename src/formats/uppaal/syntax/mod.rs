//! From text to an abstract syntax tree with spans. Nothing here knows what a name means.
//!
//! - `lexer` splits a text into tokens, and `tokens` has the parser combinators that read them.
//! - `expression`, `statement`, `declaration` and `template` are the grammar of a model. They build
//!   the tree that [`ast`] defines. `dynamic` says where a quantifier over dynamic processes ends.
//! - [`xml`] reads the same tree from UPPAAL's XML, and hands the text of each label to that grammar.
//! - [`query`] and [`design`] have the trees and the grammars of queries and of design files, which
//!   share the model's expressions.

pub mod ast;
mod declaration;
pub mod design;
mod dynamic;
mod expression;
mod lexer;
pub mod query;
mod statement;
mod template;
mod tokens;
pub mod xml;

use crate::base::{Diagnostic, ErrorKind, FileId, Sources};
use tokens::parse_all;

/// Parses a model, in XML or in the `.xta` format, whatever its file is called.
pub fn parse_model(sources: &mut Sources, file: FileId) -> Result<ast::Model, Diagnostic> {
    if !xml::is_xml(sources.text(file)) {
        return parse_all(&dynamic::mark(lexer::tokenize(sources, file)?, &[]), template::model);
    }
    let mut elements = Vec::new();
    let model = xml::parse(sources.text(file), file, &mut elements);
    sources.mark_as_xml(file, elements, xml::unescape);
    model.map_err(|error| error.of_kind(ErrorKind::Syntax))
}

/// Parses an expression that was given outside any file. Errors call it `<what>`.
pub fn parse_expression(
    sources: &mut Sources,
    what: &str,
    text: &str,
) -> Result<ast::Expr, Diagnostic> {
    let file = sources.add(format!("<{what}>"), text);
    parse_all(&lexer::tokenize(sources, file)?, expression::expression)
}

#[cfg(test)]
mod tests;
