//! The unescaped text inside an element, and the map from its offsets to those in the file.

use std::sync::Arc;

use roxmltree::Node;

use crate::base::{Diagnostic, FileId, Span};
use crate::formats::uppaal::syntax::dynamic;
use crate::formats::uppaal::syntax::lexer::{Token, tokenize_text};

/// The text of one element, with character references, CDATA sections and comments resolved.
#[derive(Clone, Debug)]
pub struct Fragment {
    pub text: String,
    file: FileId,
    /// Pairs of an offset in the text and the same place in the file. From one pair to the next,
    /// both offsets advance together.
    anchors: Vec<(usize, usize)>,
    /// The dynamic templates that have been declared before it.
    dynamic: Arc<[String]>,
}

/// If `raw` starts with a character reference such as `&lt;`, gives its character and its length.
fn reference(raw: &str) -> Option<(char, usize)> {
    let name = raw.strip_prefix('&')?;
    let name = &name[..name.bytes().take(12).position(|byte| byte == b';')?];
    let character = match name {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        _ => {
            let code = name.strip_prefix('#')?;
            char::from_u32(
                code.strip_prefix('x')
                    .map_or_else(|| code.parse(), |hex| u32::from_str_radix(hex, 16))
                    .ok()?,
            )?
        }
    };
    Some((character, name.len() + 2))
}

/// The text that a piece of an element's content stands for.
pub fn unescape(raw: &str) -> String {
    Fragment::of_content(raw, 0, FileId::default()).text
}

/// The offset of the `>` that ends the start tag of an element. One may also stand in an attribute.
fn end_of_tag(raw: &str) -> Option<usize> {
    let mut quote = None;
    raw.bytes().position(|byte| {
        match quote {
            None if matches!(byte, b'"' | b'\'') => quote = Some(byte),
            Some(open) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    })
}

impl Fragment {
    /// The text of an element in the `whole` of a file.
    pub fn of(element: Node, whole: &str, file: FileId, dynamic: &Arc<[String]>) -> Self {
        let range = element.range();
        let raw = &whole[range.clone()];
        let content = match (end_of_tag(raw), raw.rfind("</").filter(|_| element.has_children())) {
            (Some(open), Some(close)) if open < close => {
                range.start + open + 1..range.start + close
            }
            _ => range.start..range.start,
        };
        let plain = Self::of_content(&whole[content.clone()], content.start, file);
        Self { dynamic: dynamic.clone(), ..plain }
    }

    fn of_content(raw: &str, start: usize, file: FileId) -> Self {
        let mut fragment =
            Self { text: String::new(), file, anchors: Vec::new(), dynamic: Arc::default() };
        let mut rest = raw;
        loop {
            let plain = rest.find(['&', '<']).unwrap_or(rest.len());
            fragment.append(&rest[..plain], start + raw.len() - rest.len());
            rest = &rest[plain..];
            let offset = start + raw.len() - rest.len();
            if rest.is_empty() {
                return fragment;
            } else if let Some((inside, after)) =
                rest.strip_prefix("<![CDATA[").and_then(|data| data.split_once("]]>"))
            {
                fragment.append(inside, offset + "<![CDATA[".len());
                rest = after;
            } else if let Some((_, after)) =
                rest.strip_prefix("<!--").and_then(|comment| comment.split_once("-->"))
            {
                rest = after;
            } else {
                let (character, length) = reference(rest).unwrap_or((rest.as_bytes()[0].into(), 1));
                fragment.append(character.encode_utf8(&mut [0; 4]), offset);
                rest = &rest[length..];
            }
        }
    }

    fn append(&mut self, text: &str, offset: usize) {
        self.anchors.push((self.text.len(), offset));
        self.text.push_str(text);
    }

    fn offset_in_file(&self, offset: usize) -> usize {
        let (in_text, in_file) =
            self.anchors[self.anchors.partition_point(|anchor| anchor.0 <= offset) - 1];
        in_file + offset - in_text
    }

    pub fn span_of(&self, bytes: std::ops::Range<usize>) -> Span {
        Span::new(self.file, self.offset_in_file(bytes.start)..self.offset_in_file(bytes.end))
    }

    pub fn tokens(&self) -> Result<Vec<Token<'_>>, Diagnostic> {
        Ok(dynamic::mark(tokenize_text(&self.text, &|bytes| self.span_of(bytes))?, &self.dynamic))
    }
}
