//! Reads the gates and events of a fault tree.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use roxmltree::Node;

use crate::base::{Diagnostic, ErrorKind, FileId};
use crate::formats::uppaal::syntax::xml::{document, tag};
use crate::safety::tree::graph::{Formula, Gate, GateGraph};

/// The walks over a tree recurse, so its size has to be bounded.
const MAX_GATES: usize = 200_000;

/// The child elements, without those that only describe their parent.
pub fn content<'a, 'i>(parent: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(|child| {
        child.is_element() && !matches!(child.tag_name().name(), "label" | "attributes")
    })
}

/// The definitions of a document, collected by name.
#[derive(Default)]
pub struct Reader<'a, 'i> {
    file: FileId,
    pub mission_time: f64,
    pub uses_mission_time: Cell<bool>,
    /// Gates, basic events and house events share one namespace. For each name this holds the tag
    /// that refers to it, and what such a reference means.
    names: HashMap<&'a str, (&'static str, Formula)>,
    pub parameters: HashMap<&'a str, Node<'a, 'i>>,
    gates: Vec<Node<'a, 'i>>,
    events: Vec<Node<'a, 'i>>,
}

pub fn read(text: &str, file: FileId, mission_time: f64) -> Result<GateGraph, Diagnostic> {
    let document = document(text, file).map_err(|error| error.of_kind(ErrorKind::Syntax))?;
    let (root, mut reader) =
        (document.root_element(), Reader { file, mission_time, ..Reader::default() });
    if !root.has_tag_name("opsa-mef") {
        return Err(reader
            .at(root, "this is not an Open-PSA model, which would start with `<opsa-mef>`")
            .label("for a network of automata, give the settings `tops` and `events`"));
    }
    reader.collect(root)?;
    reader.check_gate_count(root)?;
    let events = reader
        .events
        .iter()
        .map(|event| reader.basic_event(*event))
        .collect::<Result<_, Diagnostic>>()?;
    let mission_time = reader.uses_mission_time.get().then_some(mission_time);
    document
        .descendants()
        .filter(|node| node.has_tag_name("define-parameter"))
        .try_for_each(|parameter| reader.check_parameter(parameter))?;
    let tree = GateGraph {
        events,
        mission_time,
        gates: reader
            .gates
            .iter()
            .map(|gate| reader.gate(*gate))
            .collect::<Result<_, Diagnostic>>()?,
    };
    let mut is_done = vec![None; tree.gates.len()];
    (0..tree.gates.len())
        .try_for_each(|gate| refuse_cycles(&tree, gate, &mut is_done, &mut Vec::new()))?;
    Ok(tree)
}

/// Searches depth first. `is_done` is `None` for a gate that has not been met, and false for one
/// that is on the current `path`.
fn refuse_cycles(
    tree: &GateGraph,
    gate: usize,
    is_done: &mut [Option<bool>],
    path: &mut Vec<usize>,
) -> Result<(), Diagnostic> {
    match is_done[gate].replace(false) {
        Some(true) => {}
        Some(false) => {
            let names: Vec<_> = path
                .iter()
                .skip_while(|other| **other != gate)
                .chain([&gate])
                .map(|id| tree.gates[*id].name.as_str())
                .collect();
            return Err(Diagnostic::at(
                tree.gates[gate].span.unwrap_or_default(),
                format!("these gates form a cycle: {}", names.join(" -> ")),
            ));
        }
        None => {
            path.push(gate);
            tree.gates[gate]
                .formula
                .gates()
                .into_iter()
                .try_for_each(|used| refuse_cycles(tree, used, is_done, path))?;
            path.pop();
        }
    }
    is_done[gate] = Some(true);
    Ok(())
}

impl<'a, 'i> Reader<'a, 'i> {
    pub fn at(&self, element: Node, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(tag(element, self.file), message)
    }

    pub fn unsupported(&self, element: Node, instead: &str) -> Diagnostic {
        self.at(element, format!("unsupported Open-PSA element `<{}>`", element.tag_name().name()))
            .label(format!("expected {instead}"))
            .of_kind(ErrorKind::Unsupported)
    }

    pub fn attribute(&self, element: Node<'a, 'i>, name: &str) -> Result<&'a str, Diagnostic> {
        element
            .attribute(name)
            .map(str::trim)
            .ok_or_else(|| self.at(element, format!("this needs a `{name}`")))
    }

    /// The child elements, of which there must be exactly `N`.
    pub fn parts<const N: usize>(
        &self,
        element: Node<'a, 'i>,
    ) -> Result<[Node<'a, 'i>; N], Diagnostic> {
        let parts: Vec<_> = content(element).collect();
        parts.try_into().map_err(|parts: Vec<_>| {
            self.at(element, format!("this needs {N} element(s) inside, and has {}", parts.len()))
        })
    }

    fn check_gate_count(&self, root: Node) -> Result<(), Diagnostic> {
        let count = self.gates.len();
        let message = format!("a model needs from 1 to {MAX_GATES} gates, and this has {count}");
        match count {
            0 => Err(self.at(root, message)),
            1..=MAX_GATES => Ok(()),
            _ => Err(self.at(root, message).of_kind(ErrorKind::Limit)),
        }
    }

    /// Notes every definition under its name, so that a reference may come before its definition.
    fn collect(&mut self, parent: Node<'a, 'i>) -> Result<(), Diagnostic> {
        for element in content(parent) {
            let meaning = match element.tag_name().name() {
                "define-fault-tree" | "model-data" => {
                    self.collect(element)?;
                    continue;
                }
                "define-parameter"
                    if self
                        .parameters
                        .insert(self.attribute(element, "name")?, element)
                        .is_none() =>
                {
                    continue;
                }
                "define-parameter" => {
                    return Err(self.at(element, "this parameter is already defined"));
                }
                "define-gate" => {
                    self.gates.push(element);
                    ("gate", Formula::Gate(self.gates.len() - 1))
                }
                "define-basic-event" => {
                    self.events.push(element);
                    ("basic-event", Formula::Event(self.events.len() - 1))
                }
                "define-house-event" => ("house-event", self.house_event(element)?),
                _ => {
                    return Err(self.unsupported(
                        element,
                        "a fault tree, a gate, a basic or house event, or a parameter",
                    ));
                }
            };
            let name = self.attribute(element, "name")?;
            if self.names.insert(name, meaning).is_some() {
                return Err(self.at(element, format!("`{name}` is already defined")));
            }
        }
        Ok(())
    }

    /// Where operands are counted, one that is repeated would count twice.
    fn refuse_repeats(&self, element: Node<'a, 'i>) -> Result<(), Diagnostic> {
        let mut seen = HashSet::new();
        match content(element)
            .find(|operand| operand.attribute("name").is_some_and(|name| !seen.insert(name)))
        {
            Some(repeat) => Err(self.at(repeat, "this is already an operand of the gate")),
            None => Ok(()),
        }
    }

    /// The standard says that a house event with no value is false.
    fn house_event(&self, element: Node<'a, 'i>) -> Result<Formula, Diagnostic> {
        match content(element).next() {
            None => Ok(Formula::Constant(false)),
            Some(value) if value.has_tag_name("constant") => {
                self.formula(self.parts::<1>(element)?[0])
            }
            Some(value) => Err(self.unsupported(value, "`<constant>`")),
        }
    }

    fn gate(&self, element: Node<'a, 'i>) -> Result<Gate, Diagnostic> {
        let (name, [formula]) = (self.attribute(element, "name")?.to_owned(), self.parts(element)?);
        Ok(Gate { name, span: Some(tag(element, self.file)), formula: self.formula(formula)? })
    }

    fn formula(&self, element: Node<'a, 'i>) -> Result<Formula, Diagnostic> {
        let operands = || match content(element)
            .map(|operand| self.formula(operand))
            .collect::<Result<Vec<_>, Diagnostic>>()?
        {
            none if none.is_empty() => Err(self.at(element, "this has no operands")),
            operands => Ok(operands),
        };
        match element.tag_name().name() {
            "event" | "gate" | "basic-event" | "house-event" | "constant" => {
                self.parts::<0>(element).map(drop)?
            }
            "atleast" | "xor" => self.refuse_repeats(element)?,
            _ => {}
        }
        Ok(match element.tag_name().name() {
            kind @ ("event" | "gate" | "basic-event" | "house-event") => {
                self.reference(element, kind)?
            }
            "constant" => Formula::Constant(self.parsed(element, "value", "`true` or `false`")?),
            "not" => Formula::Not(Box::new(self.formula(self.parts::<1>(element)?[0])?)),
            "xor" => Formula::Xor(operands()?),
            "or" => Formula::AtLeast(1, operands()?),
            "and" => operands().map(|all| Formula::AtLeast(all.len(), all))?,
            "atleast" => match (self.parsed(element, "min", "a whole number")?, operands()?) {
                (count @ 1.., operands) if count <= operands.len() => {
                    Formula::AtLeast(count, operands)
                }
                (count, operands) => {
                    return Err(self.at(
                        element,
                        format!("`min` is {count}, and must be from 1 to {}", operands.len()),
                    ));
                }
            },
            _ => return Err(self.unsupported(element, "and, or, atleast, not, xor, or an event")),
        })
    }

    fn reference(&self, element: Node<'a, 'i>, kind: &str) -> Result<Formula, Diagnostic> {
        let (name, kind) =
            (self.attribute(element, "name")?, element.attribute("type").unwrap_or(kind));
        match self.names.get(name) {
            Some((own, meaning)) if kind == "event" || kind == *own => Ok(meaning.clone()),
            Some((own, _)) => Err(self.at(element, format!("`{name}` is a {own}, not a {kind}"))),
            None => Err(self
                .at(element, format!("undefined {kind} `{name}`"))
                .suggest(name, self.names.keys().copied())),
        }
    }

    pub fn parsed<T: std::str::FromStr>(
        &self,
        element: Node<'a, 'i>,
        name: &str,
        what: &str,
    ) -> Result<T, Diagnostic> {
        let text = self.attribute(element, name)?;
        text.parse().map_err(|_| self.at(element, format!("`{name}` must be {what}, not `{text}`")))
    }
}
