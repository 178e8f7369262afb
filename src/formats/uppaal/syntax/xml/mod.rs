//! UPPAAL's XML, of versions 4 and 5.
//!
//! This module reads the document's top level, and `automaton` reads each template. A [`Fragment`] is
//! the text of one element, which goes to the same grammar as an `.xta` file. Layout, comments, stored
//! results and charts are ignored.
//!
//! Nothing that a file names is ever fetched: the DOCTYPE is skipped, and entities are refused.

mod automaton;
mod text;

use std::ops::RangeFrom;
use std::sync::Arc;

use roxmltree::{Document, Node, ParsingOptions};

pub use text::{Fragment, unescape};

use super::ast::{Item, Model, Name, Saved, SavedOption, dynamic_templates};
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
    text: &'p str,
    file: FileId,
    elements: &'p mut Vec<XmlElement>,
    /// What has been read so far.
    model: Model,
    dynamic: Arc<[String]>,
}

/// The text with a space for each `>` that ends `]]>` outside a CDATA section, as in `a[b[i]]>0`.
/// XML forbids that, but scripts write it and UPPAAL reads it. Labels are taken from the original.
fn without_stray_cdata_ends(text: &str) -> String {
    let mut pieces = text.split("]]>").peekable();
    let mut mended = String::with_capacity(text.len());
    while let Some(piece) = pieces.next() {
        mended.push_str(piece);
        if pieces.peek().is_some() {
            mended.push_str(if piece.contains("<![CDATA[") { "]]>" } else { "]] " });
        }
    }
    mended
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
    let mended = without_stray_cdata_ends(text);
    let document = document(&mended, file)?;
    let root = document.root_element();
    if !root.has_tag_name("nta") && !root.has_tag_name("project") {
        return Err(Diagnostic::at(
            tag(root, file),
            "this is not an UPPAAL model, which would start with `<nta>`",
        ));
    }
    let (model, dynamic) = Default::default();
    let (mut reader, mut templates) = (Reader { text, file, elements, model, dynamic }, 1..);
    for element in root.children().filter(Node::is_element) {
        reader.top_level(element, &mut templates)?;
    }
    if reader.model.system.is_empty() {
        return Err(Diagnostic::at(tag(root, file), "this model has no `<system>`"));
    }
    reader.queries(root);
    Ok(reader.model)
}

impl Reader<'_> {
    fn top_level(
        &mut self,
        element: Node,
        templates: &mut RangeFrom<usize>,
    ) -> Result<(), Diagnostic> {
        match element.tag_name().name() {
            name @ ("declaration" | "instantiation") => {
                let text = self.fragment(
                    element,
                    format!("/nta/{name}"),
                    "the global declarations".into(),
                );
                self.declare(parse_all(&text.tokens()?, template::items)?);
            }
            "template" => {
                let template = self.template(element, templates.next().unwrap_or_default())?;
                self.model.items.push(Item::Template(template));
            }
            "system" if self.model.system.is_empty() => {
                let text =
                    self.fragment(element, "/nta/system".into(), "the system declarations".into());
                let Model { items, system, queries, .. } =
                    parse_all(&text.tokens()?, template::model)?;
                self.declare(items);
                (self.model.system, self.model.queries) = (system, queries);
            }
            "system" => {
                return Err(Diagnostic::at(tag(element, self.file), "this is a second `<system>`"));
            }
            "lsc" => {
                let charts: Vec<_> =
                    children(element, "name").map(|name| Item::Chart(self.name(name))).collect();
                self.model.items.extend(charts);
            }
            "queries" | "imports" | "simulator" => {}
            other => self.pass_over(tag(element, self.file), format!("the element `<{other}>`")),
        }
        Ok(())
    }

    fn declare(&mut self, items: Vec<Item>) {
        self.dynamic = [&self.dynamic, &dynamic_templates(&items)[..]].concat().into();
        self.model.items.extend(items);
    }

    /// Records a part of the file that has no meaning. UPPAAL does not mind those.
    fn pass_over(&mut self, span: Span, text: String) {
        self.model.passed_over.push(Name { text, span });
    }

    fn queries(&mut self, root: Node) {
        let groups = || children(root, "queries");
        self.model.options = groups().flat_map(|group| self.options(group)).collect();
        for (number, query) in (1..).zip(groups().flat_map(|group| children(group, "query"))) {
            let saved = self.query(query, number);
            self.model.queries.extend(saved);
        }
    }

    fn text_of(&self, element: Node) -> Fragment {
        Fragment::of(element, self.text, self.file, &self.dynamic)
    }

    fn record_element(&mut self, element: Node, path: String, words: String) {
        self.elements.push(XmlElement { bytes: element.range(), path, words });
    }

    fn fragment(&mut self, element: Node, path: String, words: String) -> Fragment {
        self.record_element(element, path, words);
        self.text_of(element)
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
