//! The files of a model as one tree of elements, with what they include spliced in.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use roxmltree::Node;

use crate::base::{Diagnostic, ErrorKind, FileId, Sources, Span, Watchdog};
use crate::formats::uppaal::syntax::xml::{document, is_xml, tag};

const MAX_DEPTH: usize = 1000;
const MAX_ELEMENTS: usize = 4_000_000;
const MAX_INCLUDES: usize = 2000;

/// An element without its labels and attribute lists, which only describe it.
#[derive(Debug)]
pub struct Element {
    pub tag: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub span: Span,
    /// No other element of the model has this number.
    pub serial: usize,
}

impl Element {
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.span, message)
    }

    pub fn unsupported(&self, instead: &str) -> Diagnostic {
        self.error(format!("unsupported Open-PSA element `<{}>`", self.tag))
            .label(format!("expected {instead}"))
            .of_kind(ErrorKind::Unsupported)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn attribute(&self, name: &str) -> Result<&str, Diagnostic> {
        let value = self.get(name).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.error(format!("this needs a `{name}`")))
    }

    pub fn name(&self) -> Result<&str, Diagnostic> {
        self.attribute("name")
    }

    pub fn parsed<T: FromStr>(&self, name: &str, what: &str) -> Result<T, Diagnostic> {
        let text = self.attribute(name)?;
        text.parse().map_err(|_| self.error(format!("`{name}` must be {what}, not `{text}`")))
    }

    /// The child elements, of which there must be exactly `N`.
    pub fn parts<const N: usize>(&self) -> Result<&[Self; N], Diagnostic> {
        self.children[..].try_into().map_err(|_| self.miscounted(&N.to_string()))
    }

    pub fn only_part(&self) -> Result<&Self, Diagnostic> {
        self.parts().map(|[only]| only)
    }

    /// The child elements, of which there must be some.
    pub fn operands(&self) -> Result<&[Self], Diagnostic> {
        match &self.children[..] {
            [] => Err(self.error("this has no operands")),
            operands => Ok(operands),
        }
    }

    pub fn miscounted(&self, needed: &str) -> Diagnostic {
        let count = self.children.len();
        self.error(format!("this needs {needed} element(s) inside, and has {count}"))
    }

    pub fn children_tagged(&self, tag: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    /// This element and all that it holds, in the order of the text.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            waiting.pop().inspect(|next| waiting.extend(next.children.iter().rev()))
        })
    }
}

/// Turns files into elements, and keeps their texts in the sources.
pub struct Loader<'l> {
    sources: &'l mut Sources,
    watchdog: &'l Watchdog,
    /// Each file that has been read, with its canonical path.
    files: Vec<(FileId, PathBuf)>,
    /// The files that are being read, each included by the one before it.
    open: Vec<(FileId, PathBuf)>,
    elements: usize,
    includes: usize,
}

impl<'l> Loader<'l> {
    pub fn new(sources: &'l mut Sources, watchdog: &'l Watchdog) -> Self {
        Self { sources, watchdog, files: Vec::new(), open: Vec::new(), elements: 0, includes: 0 }
    }

    /// The root of a model's file.
    pub fn file(&mut self, path: &Path) -> Result<Element, Diagnostic> {
        model(self.root_of(path, 0)?)
    }

    /// The root of a model's text. It has no folder, and so it can include nothing.
    pub fn text(&mut self, name: &str, text: &str) -> Result<Element, Diagnostic> {
        let file = self.sources.add(name, text);
        self.files.push((file, PathBuf::new()));
        model(self.root(file, 0)?)
    }

    pub fn files(self) -> Vec<FileId> {
        self.files.into_iter().map(|(file, _)| file).collect()
    }

    fn root_of(&mut self, path: &Path, depth: usize) -> Result<Element, Diagnostic> {
        let file = self.source(path)?;
        if self.open.iter().any(|(open, _)| *open == file) {
            return Err(Diagnostic::new(format!("{} includes itself", path.display())));
        }
        self.open.push((file, path.to_owned()));
        let root = self.root(file, depth);
        self.open.pop();
        root
    }

    /// Reads a file, unless it has been read under any name.
    fn source(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if let Some((file, _)) = self.files.iter().find(|(_, known)| *known == identity) {
            return Ok(*file);
        }
        let file = self.sources.read(path)?;
        self.files.push((file, identity));
        Ok(file)
    }

    fn root(&mut self, file: FileId, depth: usize) -> Result<Element, Diagnostic> {
        let sources = self.sources.clone();
        if !is_xml(sources.text(file)) {
            let message = format!(
                "{} is not a fault tree in XML; \
                 for a network of automata, give the settings `tops` and `events`",
                sources.name(file)
            );
            return Err(Diagnostic::new(message).of_kind(ErrorKind::Syntax));
        }
        let document =
            document(sources.text(file), file).map_err(|error| error.of_kind(ErrorKind::Syntax))?;
        self.element(document.root_element(), file, depth)
    }

    fn element(&mut self, node: Node, file: FileId, depth: usize) -> Result<Element, Diagnostic> {
        let (span, mut children) = (tag(node, file), Vec::new());
        let serial = self.count(span, depth)?;
        for child in node.children().filter(Node::is_element) {
            match child.tag_name().name() {
                "label" | "attributes" => {}
                "include" => children.extend(self.include(child, file, depth + 1)?),
                _ => children.push(self.element(child, file, depth + 1)?),
            }
        }
        children.shrink_to_fit();
        let own = node.attributes().filter(|attribute| attribute.namespace().is_none());
        let attributes = own.map(|own| (own.name().into(), own.value().trim().into())).collect();
        Ok(Element { tag: node.tag_name().name().to_owned(), attributes, children, span, serial })
    }

    fn count(&mut self, span: Span, depth: usize) -> Result<usize, Diagnostic> {
        self.elements += 1;
        tick(self.watchdog)?;
        let excess = match () {
            _ if depth > MAX_DEPTH => format!("{MAX_DEPTH} levels of elements"),
            _ if self.elements > MAX_ELEMENTS => format!("{MAX_ELEMENTS} elements"),
            _ if self.includes > MAX_INCLUDES => format!("{MAX_INCLUDES} includes"),
            _ => return Ok(self.elements),
        };
        let message = format!("the model has more than the limit of {excess}");
        Err(Diagnostic::at(span, message).of_kind(ErrorKind::Limit))
    }

    /// What the standard's `<include file>` or XInclude's `<xi:include href>` stands for.
    fn include(
        &mut self,
        node: Node,
        file: FileId,
        depth: usize,
    ) -> Result<Vec<Element>, Diagnostic> {
        let directive = self.element(node, file, depth)?;
        let path = self.included_path(&directive)?;
        self.includes += 1;
        let root = self.root_of(&path, depth).map_err(|error| match error.span() {
            Some(_) => error,
            None => directive.error(error.headline(self.sources)).of_kind(ErrorKind::Io),
        })?;
        match directive.get("xpointer") {
            Some(pointer) => select(root, pointer).ok_or_else(|| unknown_pointer(&directive)),
            None if root.tag == "opsa-mef" => Ok(root.children),
            None => Ok(vec![root]),
        }
    }

    fn included_path(&self, directive: &Element) -> Result<PathBuf, Diagnostic> {
        let name = match directive.get("href") {
            Some(reference) => reference.replace("%20", " "),
            None => directive.attribute("file")?.to_owned(),
        };
        let name = name.replace('\\', "/");
        if name.contains("://") || name.starts_with("//") {
            return Err(directive.error(format!("`{name}` is an address, not a local file")));
        }
        let Some((_, including)) = self.open.last() else {
            return Err(directive.error("a model that is not read from a file cannot include one"));
        };
        let path = including.parent().unwrap_or(including).join(&name);
        // Reading a pipe or a device could wait for ever.
        if path.exists() && !path.is_file() {
            return Err(directive.error(format!("`{name}` is not a plain file")));
        }
        Ok(path)
    }
}

pub fn tick(watchdog: &Watchdog) -> Result<(), Diagnostic> {
    watchdog.tick().map_err(|stop| stop.error(format!("the model was not read, as {stop}")))
}

fn model(root: Element) -> Result<Element, Diagnostic> {
    if root.tag == "opsa-mef" {
        return Ok(root);
    }
    Err(root
        .error("this is not an Open-PSA model, which would start with `<opsa-mef>`")
        .label("for a network of automata, give the settings `tops` and `events`"))
}

/// The elements that a pointer such as `xpointer(/opsa-mef/*)` leads to, if there are any.
fn select(root: Element, pointer: &str) -> Option<Vec<Element>> {
    let mut steps = pointer.strip_prefix("xpointer(/")?.strip_suffix(')')?.split('/');
    let fits = |element: &Element, step: &str| step == "*" || step == element.tag;
    let root = steps.next().filter(|step| fits(&root, step)).map(|_| root)?;
    let found = steps.fold(vec![root], |parents, step| {
        let children = parents.into_iter().flat_map(|parent| parent.children);
        children.filter(|child| fits(child, step)).collect()
    });
    (!found.is_empty()).then_some(found)
}

fn unknown_pointer(directive: &Element) -> Diagnostic {
    directive
        .error("this `xpointer` selects nothing, or is not a plain path")
        .label("expected a path of names and `*`, such as `xpointer(/opsa-mef/*)`")
}
