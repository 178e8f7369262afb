//! Source texts, and the small spans that point into them.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::{Diagnostic, Position, read_text};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct FileId(u32);

/// A range of bytes in one source. It becomes a line and a column only when shown.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Offsets fit in 32 bits because the size of a file is limited.
    pub fn new(file: FileId, bytes: Range<usize>) -> Self {
        Self { file, start: bytes.start as u32, end: bytes.end as u32 }
    }

    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.end), ..self }
    }

    pub fn covers(self, inner: Span) -> bool {
        self.file == inner.file && self.bytes().contains(&inner.bytes().start)
    }

    pub fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// An element of an XML file, with its path and its name in words.
#[derive(Clone, Debug)]
pub struct XmlElement {
    pub bytes: Range<usize>,
    pub path: String,
    pub words: String,
}

#[derive(Clone, Debug)]
struct Source {
    name: String,
    text: String,
    /// Only for XML. An element comes after those that it is inside.
    elements: Vec<XmlElement>,
    /// Only for XML: gives the text that a piece of an element's content stands for.
    unescape: Option<fn(&str) -> String>,
}

/// Every text that a model and its queries were read from. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Arc<Source>>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.files.push(Arc::new(Source {
            name: name.into(),
            text: text.into(),
            elements: Vec::new(),
            unescape: None,
        }));
        FileId(self.files.len() as u32 - 1)
    }

    /// Adds a file, under the name by which it was given.
    pub fn read(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        Ok(self.add(path.display().to_string(), read_text(path)?))
    }

    /// Says that a file is XML, so that messages name its elements and quote it unescaped.
    pub fn mark_as_xml(
        &mut self,
        file: FileId,
        elements: Vec<XmlElement>,
        unescape: fn(&str) -> String,
    ) {
        let source = Arc::make_mut(&mut self.files[file.0 as usize]);
        (source.elements, source.unescape) = (elements, Some(unescape));
    }

    /// The innermost element of an XML file that a span is in.
    pub fn element(&self, span: Span) -> Option<&XmlElement> {
        self.files[span.file.0 as usize]
            .elements
            .iter()
            .rfind(|element| element.bytes.contains(&span.bytes().start))
    }

    /// `file:line`; in XML, the element's path and the line within it.
    pub fn short_place(&self, span: Span) -> String {
        let (name, (line, _)) = (self.name(span.file), self.line_and_column(span));
        match self.element(span) {
            Some(element) => format!(
                "{name}:{}:{}",
                element.path,
                line + 1 - self.line_and_column(Span::new(span.file, element.bytes.clone())).0
            ),
            None => format!("{name}:{line}"),
        }
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].name
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].text
    }

    /// The text under a span, on one line.
    pub fn excerpt(&self, span: Span) -> String {
        let text = self.text(span.file).get(span.bytes()).unwrap_or_default();
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        match self.files[span.file.0 as usize].unescape {
            Some(unescape) => unescape(&text),
            None => text,
        }
    }

    /// The line and the column at which a span starts, both counted from 1.
    fn line_and_column(&self, span: Span) -> (usize, usize) {
        let before = self.text(span.file).get(..span.start as usize).unwrap_or_default();
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }

    pub fn place(&self, span: Span) -> Position {
        let (line, column) = self.line_and_column(span);
        Position { file: self.name(span.file).to_owned(), line, column }
    }
}

/// The SHA-256 of a text, in hexadecimal.
pub fn digest(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}
