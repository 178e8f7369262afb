//! JSON in which each value knows its place in the source.
//!
//! `serde_json` does the parsing. It tells no positions, so it reads from a source that counts the bytes.

use std::cell::Cell;
use std::{fmt, io};

use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};

use super::Checked;
use crate::base::{Diagnostic, ErrorKind, FileId, Span};

/// Tools write a long sum as a chain, so an expression may be deep.
const MAX_DEPTH: usize = 10_000;

#[derive(Debug)]
pub struct Json {
    /// That of a string leaves out the quotes.
    pub span: Span,
    pub value: Value,
}

#[derive(Debug)]
pub enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Real(f64),
    String(Box<str>),
    Array(Vec<Json>),
    Object(Vec<(Box<str>, Json)>),
}

pub fn parse(file: FileId, text: &str) -> Checked<Json> {
    let read = Cell::new(text.len() - text.trim_start_matches('\u{feff}').len());
    let seed = Seed { file, text, read: &read, depth: 0 };
    let mut parser = serde_json::Deserializer::from_reader(seed);
    parser.disable_recursion_limit();
    seed.deserialize(&mut parser).and_then(|json| parser.end().map(|()| json)).map_err(|error| {
        let line: usize =
            text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let (message, at) =
            (error.to_string(), text.floor_char_boundary(line + error.column().saturating_sub(1)));
        let cause = message.split(" at line ").next().unwrap_or_default();
        Diagnostic::at(Span::new(file, at..at), format!("malformed JSON: {cause}"))
            .of_kind(ErrorKind::Syntax)
    })
}

#[derive(Clone, Copy)]
struct Seed<'t> {
    file: FileId,
    text: &'t str,
    /// The bytes that the parser has taken, of which it may only have looked at the last.
    read: &'t Cell<usize>,
    depth: usize,
}

impl io::Read for Seed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&self.text.as_bytes()[self.read.get()..]).read(buffer)?;
        self.read.set(self.read.get() + count);
        Ok(count)
    }
}

impl Seed<'_> {
    /// A number or a word that has just been read.
    fn word<E>(self, value: Value) -> Result<Json, E> {
        let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        let read = &self.text.as_bytes()[..self.read.get()];
        let end = read.iter().rposition(is_in_word).map_or(0, |last| last + 1);
        let start = read[..end].iter().rposition(|byte| !is_in_word(byte)).map_or(0, |it| it + 1);
        Ok(Json { span: Span::new(self.file, start..end), value })
    }

    fn inner<E: Error>(self) -> Result<Self, E> {
        match self.depth < MAX_DEPTH {
            true => Ok(Self { depth: self.depth + 1, ..self }),
            false => Err(E::custom(format!("it is nested more than {MAX_DEPTH} deep"))),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Json;

    fn deserialize<D: serde::Deserializer<'de>>(self, parser: D) -> Result<Json, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        self.word(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        self.word(Value::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json, E> {
        self.word(Value::Int(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Json, E> {
        self.word(value.try_into().map_or(Value::Real(value as f64), Value::Int))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Json, E> {
        self.word(Value::Real(value))
    }

    fn visit_str<E>(self, value: &str) -> Result<Json, E> {
        let end = self.read.get() - 1;
        let start = self.text[..end].rfind('"').map_or(end, |quote| quote + 1);
        Ok(Json { span: Span::new(self.file, start..end), value: Value::String(value.into()) })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Json, A::Error> {
        let (start, inner, mut items) = (self.read.get() - 1, self.inner()?, Vec::new());
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Json { span: Span::new(self.file, start..self.read.get()), value: Value::Array(items) })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Json, A::Error> {
        let (start, inner, mut members) = (self.read.get() - 1, self.inner()?, Vec::new());
        while let Some(key) = access.next_key()? {
            members.push((key, access.next_value_seed(inner)?));
        }
        Ok(Json {
            span: Span::new(self.file, start..self.read.get()),
            value: Value::Object(members),
        })
    }
}

impl Json {
    /// Where an error points: a large value is shown by its first character.
    pub fn place(&self) -> Span {
        match self.value {
            Value::Array(_) | Value::Object(_) => {
                Span::new(self.span.file, self.span.bytes().start..self.span.bytes().start + 1)
            }
            _ => self.span,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.place(), message)
    }

    pub fn unsupported(&self, what: &str) -> Diagnostic {
        Diagnostic::unsupported(Some(self.place()), what)
    }

    fn members(&self) -> &[(Box<str>, Json)] {
        if let Value::Object(members) = &self.value { members } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Json> {
        self.members().iter().find(|(own, _)| **own == *key).map(|(_, value)| value)
    }

    pub fn require(&self, key: &str) -> Checked<&Json> {
        self.get(key).ok_or_else(|| match self.value {
            Value::Object(_) => self.error(format!("`{key}` is missing here")),
            _ => self.error(format!("expected an object with `{key}`")),
        })
    }

    /// Refuses anything but an object with some of these members, a comment, and those of other tools.
    pub fn allow(&self, keys: &[&str]) -> Checked<&Self> {
        let Value::Object(members) = &self.value else {
            return Err(self.error("expected an object"));
        };
        for (position, (key, value)) in members.iter().enumerate() {
            if key.starts_with("x-") || &**key == "comment" {
                continue;
            } else if !keys.contains(&&**key) {
                return Err(value
                    .unsupported(&format!("`{key}` here"))
                    .suggest(key, keys.iter().copied()));
            } else if members[..position].iter().any(|(earlier, _)| earlier == key) {
                return Err(value.error(format!("`{key}` is given twice")));
            }
        }
        Ok(self)
    }

    pub fn text(&self) -> Checked<&str> {
        if let Value::String(text) = &self.value {
            Ok(text)
        } else {
            Err(self.error("expected a string"))
        }
    }

    pub fn text_of(&self, key: &str) -> Checked<&str> {
        self.require(key)?.text()
    }

    /// A member that is an array, and is empty if it is left out.
    pub fn list(&self, key: &str) -> Checked<&[Json]> {
        self.get(key).map_or(Ok(&[]), |list| match &list.value {
            Value::Array(items) => Ok(items),
            _ => Err(list.error("expected an array")),
        })
    }

    /// The same for one that needs an item.
    pub fn some(&self, key: &str) -> Checked<&[Json]> {
        let (list, items) = (self.require(key)?, self.list(key)?);
        if items.is_empty() { Err(list.error(format!("`{key}` is empty"))) } else { Ok(items) }
    }

    /// A member that is a Boolean, and is false if it is left out.
    pub fn flag(&self, key: &str) -> Checked<bool> {
        self.get(key).map_or(Ok(false), |flag| match flag.value {
            Value::Bool(value) => Ok(value),
            _ => Err(flag.error("expected `true` or `false`")),
        })
    }

    /// The expression of a member such as `"guard": { "exp": .. }`.
    pub fn wrapped(&self, key: &str) -> Checked<Option<&Json>> {
        self.get(key).map(|wrapper| wrapper.allow(&["exp"])?.require("exp")).transpose()
    }

    /// Whether two values are the same but for their places.
    pub fn is_like(&self, other: &Self) -> bool {
        match (&self.value, &other.value) {
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Real(a), Value::Real(b)) => a == b,
            (Value::String(a), Value::String(b)) => a == b,
            (Value::Array(a), Value::Array(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_like(b))
            }
            (Value::Object(a), Value::Object(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && a.1.is_like(&b.1))
            }
            _ => false,
        }
    }

    /// Whether some string in it is of a kind.
    pub fn mentions(&self, is_it: &impl Fn(&str) -> bool) -> bool {
        match &self.value {
            Value::String(text) => is_it(text),
            Value::Array(items) => items.iter().any(|item| item.mentions(is_it)),
            _ => self.members().iter().any(|(_, member)| member.mentions(is_it)),
        }
    }

    /// The keys and the positions that lead to the innermost value around a place.
    pub fn path_to(&self, span: Span) -> Vec<String> {
        let (mut path, mut inner) = (Vec::new(), Some(self));
        while let Some(json) = inner {
            let step = match &json.value {
                Value::Array(items) => {
                    (items.iter().enumerate().find(|(_, it)| it.span.covers(span)))
                        .map(|(position, item)| (format!("[{position}]"), item))
                }
                _ => (json.members().iter().find(|(_, it)| it.span.covers(span)))
                    .map(|(key, member)| (format!(".{key}"), member)),
            };
            inner = step.as_ref().map(|(_, inner)| *inner);
            path.extend(step.map(|(name, _)| name));
        }
        path
    }
}
