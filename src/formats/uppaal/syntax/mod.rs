//! Text to a tree with spans. Nothing here knows what a name means.

pub mod ast;
mod declaration;
pub mod design;
mod expression;
mod lexer;
pub mod query;
mod statement;
mod template;
mod tokens;
pub mod xml;

use crate::base::{Diagnostic, FileId, Sources};
use tokens::parse_all;

/// Parses a model, in XML or in the `.xta` format, whatever its file is called.
pub fn parse_model(sources: &mut Sources, file: FileId) -> Result<ast::Model, Diagnostic> {
    if !xml::is_xml(sources.text(file)) {
        return parse_all(&lexer::tokenize(sources, file)?, template::model);
    }
    let mut parts = Vec::new();
    let model = xml::parse(sources.text(file), file, &mut parts);
    sources.mark_as_xml(file, parts, xml::unescape);
    model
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
