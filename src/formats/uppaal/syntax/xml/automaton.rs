//! A `<template>`: its locations, its edges and their labels.

use std::collections::HashMap;

use nom::Parser;
use roxmltree::Node;

use super::{Fragment, Reader, children, tag};
use crate::base::{Diagnostic, ErrorKind};
use crate::formats::uppaal::syntax::ast::{Edge, Labels, Location, Name, Template};
use crate::formats::uppaal::syntax::declaration::{binding, declarations, parameter};
use crate::formats::uppaal::syntax::expression::expression;
use crate::formats::uppaal::syntax::template::{rate, sync};
use crate::formats::uppaal::syntax::tokens::{flag, list0, optional, parse_all};
use crate::network::LocationKind;

const LABEL_KINDS: [&str; 7] = [
    "invariant",
    "exponentialrate",
    "select",
    "guard",
    "synchronisation",
    "assignment",
    "probability",
];

/// Where in the model an element is: as an XPath, and in words for error messages.
struct ElementPath {
    path: String,
    words: String,
}

/// The names of a template's locations, by their ids.
type LocationNames<'d> = HashMap<&'d str, Name>;

impl Reader<'_> {
    pub(super) fn name(&self, element: Node) -> Name {
        let fragment = self.text_of(element);
        let text = &fragment.text;
        let start = text.len() - text.trim_start().len();
        let span = fragment.span_of(start..start + text.trim().len());
        Name { text: text.trim().to_owned(), span }
    }

    /// Reads a template. An error inside it is stored in the template, and reported only if the
    /// system uses that.
    pub(super) fn template(
        &mut self,
        element: Node,
        number: usize,
    ) -> Result<Template, Diagnostic> {
        let nameless = || Diagnostic::at(tag(element, self.file), "this template has no `<name>`");
        let name = self.name(children(element, "name").next().ok_or_else(nameless)?);
        let place = ElementPath {
            path: format!("/nta/template[{number}]"),
            words: format!("template `{}`", name.text),
        };
        self.record_element(element, place.path.clone(), place.words.clone());
        let (parameters, declarations, locations, edges) = Default::default();
        let mut template = Template {
            initial: name.clone(),
            name,
            parameters,
            declarations,
            locations,
            edges,
            mistake: None,
        };
        let error = self.read_template_body(&mut template, element, &place).err();
        template.mistake = error.map(|error| error.of_kind(ErrorKind::Syntax));
        Ok(template)
    }

    fn read_template_body(
        &mut self,
        template: &mut Template,
        element: Node,
        place: &ElementPath,
    ) -> Result<(), Diagnostic> {
        let ElementPath { path, words } = place;
        for child in children(element, "parameter") {
            let text = self.fragment(
                child,
                format!("{path}/parameter"),
                format!("the parameters of {words}"),
            );
            template.parameters.extend(parse_all(&text.tokens()?, list0(parameter))?);
        }
        for child in children(element, "declaration") {
            let text = self.fragment(
                child,
                format!("{path}/declaration"),
                format!("the declarations of {words}"),
            );
            template.declarations.extend(parse_all(&text.tokens()?, declarations)?);
        }
        let mut ids = LocationNames::new();
        for kind in ["location", "branchpoint"] {
            for (number, child) in (1..).zip(children(element, kind)) {
                let location = self.location(child, format!("{path}/{kind}[{number}]"), words)?;
                if ids
                    .insert(child.attribute("id").unwrap_or_default(), location.name.clone())
                    .is_some()
                {
                    return Err(Diagnostic::at(
                        tag(child, self.file),
                        "another location has the same `id`",
                    ));
                }
                template.locations.push(location);
            }
        }
        template.initial = self.referenced_location(element, "init", &ids)?;
        for (number, child) in (1..).zip(children(element, "transition")) {
            template.edges.push(self.edge(
                child,
                &ids,
                format!("{path}/transition[{number}]"),
                words,
            )?);
        }
        Ok(())
    }

    /// The location that a child such as `<source ref="id1"/>` refers to.
    fn referenced_location(
        &self,
        parent: Node,
        role: &str,
        ids: &LocationNames,
    ) -> Result<Name, Diagnostic> {
        let missing =
            || Diagnostic::at(tag(parent, self.file), format!("this has no `<{role}>` location"));
        let child = children(parent, role).next().ok_or_else(missing)?;
        let id = child.attribute("ref").unwrap_or_default();
        let unknown = || {
            Diagnostic::at(
                tag(child, self.file),
                format!("no location of this template has the id `{id}`"),
            )
        };
        ids.get(id).cloned().ok_or_else(unknown)
    }

    /// The labels of an element, each with its kind. Comments, code for test generators and blank
    /// labels are left out.
    fn labels<'d>(
        &mut self,
        parent: Node<'d, '_>,
        place: &ElementPath,
    ) -> Vec<(&'d str, Fragment)> {
        self.record_element(parent, place.path.clone(), place.words.clone());
        let labels = (1..)
            .zip(children(parent, "label"))
            .map(|(number, label)| (number, label, label.attribute("kind").unwrap_or_default()));
        labels
            .filter(|(.., kind)| *kind != "comments" && !kind.starts_with("testcode"))
            .map(|(number, label, kind)| {
                (
                    kind,
                    self.fragment(
                        label,
                        format!("{}/label[{number}]", place.path),
                        format!("the {kind} of {}", place.words),
                    ),
                )
            })
            .filter(|(_, label)| !label.text.trim().is_empty())
            .collect()
    }

    fn location(
        &mut self,
        element: Node,
        path: String,
        template: &str,
    ) -> Result<Location, Diagnostic> {
        let unnamed = Name {
            text: format!("_{}", element.attribute("id").unwrap_or_default()),
            span: tag(element, self.file),
        };
        let name = children(element, "name")
            .map(|name| self.name(name))
            .find(|name| !name.text.is_empty())
            .unwrap_or(unnamed);
        let kind =
            match ["urgent", "committed"].map(|mark| children(element, mark).next().is_some()) {
                _ if element.has_tag_name("branchpoint") => LocationKind::Branchpoint,
                [true, true] => {
                    return Err(Diagnostic::at(
                        name.span,
                        "a location cannot be both urgent and committed",
                    ));
                }
                [true, _] => LocationKind::Urgent,
                [_, true] => LocationKind::Committed,
                _ => LocationKind::Ordinary,
            };
        let place = ElementPath { path, words: format!("location `{}` in {template}", name.text) };
        let mut location = Location { name, kind, invariant: None, rate: None };
        let labels = self.labels(element, &place);
        for (kind, text) in without_duplicates(&labels)? {
            match *kind {
                "invariant" => {
                    location.invariant = parse_all(&text.tokens()?, optional(expression))?
                }
                "exponentialrate" => location.rate = parse_all(&text.tokens()?, optional(rate))?,
                _ => self.pass_over_label(kind, text),
            }
        }
        Ok(location)
    }

    fn edge(
        &mut self,
        element: Node,
        ids: &LocationNames,
        path: String,
        template: &str,
    ) -> Result<Edge, Diagnostic> {
        let (source, target) = (
            self.referenced_location(element, "source", ids)?,
            self.referenced_location(element, "target", ids)?,
        );
        let place = ElementPath {
            path,
            words: format!("edge `{} -> {}` in {template}", source.text, target.text),
        };
        let (mut labels, written) = (Labels::default(), self.labels(element, &place));
        for (kind, text) in without_duplicates(&written)? {
            // A label of an unknown kind may hold any text.
            let tokens = &if LABEL_KINDS.contains(kind) { text.tokens()? } else { Vec::new() };
            match *kind {
                "select" => labels.select = parse_all(tokens, list0(binding))?,
                "guard" => labels.guard = parse_all(tokens, optional(expression))?,
                "synchronisation" => labels.sync = parse_all(tokens, optional(sync))?,
                "assignment" => {
                    labels.update =
                        parse_all(tokens, (list0(expression), flag(";")).map(|(steps, _)| steps))?
                }
                "probability" => labels.weight = parse_all(tokens, optional(expression))?,
                _ => self.pass_over_label(kind, text),
            }
        }
        Ok(Edge { source, target, span: tag(element, self.file), labels })
    }

    fn pass_over_label(&mut self, kind: &str, text: &Fragment) {
        self.pass_over(text.span_of(0..text.text.len()), format!("a label of kind `{kind}`"));
    }
}

/// Refuses a second label of one kind, which would otherwise silently replace the first.
fn without_duplicates<'l, 'd>(
    labels: &'l [(&'d str, Fragment)],
) -> Result<&'l [(&'d str, Fragment)], Diagnostic> {
    let mut kinds = std::collections::HashSet::new();
    match labels.iter().find(|(kind, _)| LABEL_KINDS.contains(kind) && !kinds.insert(*kind)) {
        Some((kind, text)) => Err(Diagnostic::at(
            text.span_of(0..text.text.len()),
            format!("this is a second `{kind}` label"),
        )),
        None => Ok(labels),
    }
}
