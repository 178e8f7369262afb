//! UPPAAL's XML, of versions 4 and 5.
//!
//! This module reads the document's top level, and `automaton` reads each template. A [`Fragment`] is
//! the text of one element, which goes to the same grammar as an `.xta` file. Layout, comments, stored
//! results and charts are ignored.
//!
//! Nothing that a file names is ever fetched: the DOCTYPE is skipped, and entities are refused.

mod automaton;
mod text;

use roxmltree::{Document, Node, ParsingOptions};

pub use text::{Fragment, unescape};

use super::ast::{Item, Model, Saved, SavedOption};
use super::template;
use super::tokens::parse_all;
use crate::base::{Diagnostic, ErrorKind, FileId, Span, XmlElement};

/// The XML parser recurses, so the depth of elements is limited. A model needs only five levels.
const MAX_DEPTH: i64 = 1000;

pub fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// Parses any XML document, and refuses one that could make parsing slow or reach outside the file.
pub fn document(text: &str, file: FileId) -> Result<Document<'_>, Diagnostic> {
    check_entities_and_depth(text, file)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| malformed(&error, text, file))
}

fn check_entities_and_depth(text: &str, file: FileId) -> Result<(), Diagnostic> {
    let mut depth = 0;
    for (offset, _) in text.match_indices(['<', '>']) {
        let span = |length: usize| Span::new(file, offset..offset + length);
        match &text.as_bytes()[offset..] {
            rest if rest.starts_with(b"<!ENTITY") => {
                let message = "XML entities are not expanded, so none may be declared";
                return Err(Diagnostic::at(span(8), message).of_kind(ErrorKind::Syntax));
            }
            [b'<', b'/', ..] => depth = (depth - 1).max(0),
            [b'<', b'!' | b'?', ..] => {}
            [b'<', ..] => depth += 1,
            _ => depth -= i64::from(text[..offset].ends_with('/') && depth > 0),
        }
        if depth > MAX_DEPTH {
            let message = format!("elements nest deeper than the limit of {MAX_DEPTH} here");
            return Err(Diagnostic::at(span(1), message).of_kind(ErrorKind::Limit));
        }
    }
    Ok(())
}

/// Turns the XML parser's error, which has a row and a column, into a diagnostic with a span.
fn malformed(error: &roxmltree::Error, text: &str, file: FileId) -> Diagnostic {
    let (position, message) = (error.pos(), error.to_string());
    let line: usize =
        text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
    let column: usize =
        text[line..].chars().take(position.col as usize - 1).map(char::len_utf8).sum();
    let is_truncated = matches!(
        error,
        roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode
    );
    let offset = if is_truncated { text.trim_end().len() } else { line + column };
    let reason = message.strip_suffix(&format!(" at {position}")).unwrap_or(&message);
    let message = format!("this is not well-formed XML: {reason}");
    Diagnostic::at(Span::new(file, offset..offset), message).of_kind(ErrorKind::Syntax)
}

/// Reads the elements of a model, and records in `elements` what error messages call each of them.
struct Reader<'p> {
    file: FileId,
    elements: &'p mut Vec<XmlElement>,
}

pub fn children<'a, 'i>(parent: Node<'a, 'i>, name: &'a str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}

/// The span of an element's name.
pub fn tag(element: Node, file: FileId) -> Span {
    let start = element.range().start;
    Span::new(file, start..start + 1 + element.tag_name().name().len())
}

/// Parses a model. It fills `elements` with what error messages call each element, even if it then
/// fails.
pub fn parse(
    text: &str,
    file: FileId,
    elements: &mut Vec<XmlElement>,
) -> Result<Model, Diagnostic> {
    let document = document(text, file)?;
    let (root, mut reader) = (document.root_element(), Reader { file, elements });
    if !root.has_tag_name("nta") {
        return Err(Diagnostic::at(
            tag(root, file),
            "this is not an UPPAAL model, which would start with `<nta>`",
        ));
    }
    let (mut items, mut system, mut templates) = (Vec::new(), None, 1..);
    for element in root.children().filter(Node::is_element) {
        match element.tag_name().name() {
            name @ ("declaration" | "instantiation") => {
                let text = reader.fragment(
                    element,
                    format!("/nta/{name}"),
                    "the global declarations".into(),
                );
                items.extend(parse_all(&text.tokens()?, template::items)?);
            }
            "template" => items.push(Item::Template(
                reader.template(element, templates.next().unwrap_or_default())?,
            )),
            "system" if system.is_none() => {
                let text = reader.fragment(
                    element,
                    "/nta/system".into(),
                    "the system declarations".into(),
                );
                let model = parse_all(&text.tokens()?, template::model)?;
                items.extend(model.items);
                system = Some(model.system);
            }
            "lsc" => {
                items.extend(children(element, "name").map(|name| Item::Chart(reader.name(name))))
            }
            "queries" | "imports" | "simulator" => {}
            other => {
                return Err(Diagnostic::at(
                    tag(element, file),
                    format!("unexpected `<{other}>` in a model"),
                ));
            }
        }
    }
    let system =
        system.ok_or_else(|| Diagnostic::at(tag(root, file), "this model has no `<system>`"))?;
    let groups = || children(root, "queries");
    let options = groups().flat_map(|group| reader.options(group)).collect();
    let queries = (1..).zip(groups().flat_map(|group| children(group, "query")));
    let queries = queries.filter_map(|(number, query)| reader.query(query, number)).collect();
    Ok(Model { items, system, queries, options })
}

impl Reader<'_> {
    fn record_element(&mut self, element: Node, path: String, words: String) {
        self.elements.push(XmlElement { bytes: element.range(), path, words });
    }

    fn fragment(&mut self, element: Node, path: String, words: String) -> Fragment {
        self.record_element(element, path, words);
        Fragment::of(element, self.file)
    }

    fn options(&self, parent: Node) -> Vec<SavedOption> {
        let option = |element: Node| {
            let [key, value] = ["key", "value"]
                .map(|name| element.attribute(name).unwrap_or_default().trim().to_owned());
            SavedOption { key, value, span: Span::new(self.file, element.range()) }
        };
        children(parent, "option").map(option).collect()
    }

    fn query(&mut self, query: Node, number: usize) -> Option<Saved> {
        let path = format!("/nta/queries/query[{number}]/formula");
        let formula =
            self.fragment(children(query, "formula").next()?, path, format!("query {number}"));
        let parsed = super::query::parse_saved(&formula)?;
        let text = formula.text.split_whitespace().collect::<Vec<_>>().join(" ");
        Some(Saved { number, text, query: parsed, options: self.options(query) })
    }
}
