//! Fault trees in the Open-PSA Model Exchange Format.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use roxmltree::Node;

use super::tree::{Event, FaultTree, Formula, Gate};
use crate::base::{Diagnostic, FileId};
use crate::formats::uppaal::syntax::xml::{document, tag};

/// The walks over a tree recurse.
const MAX_GATES: usize = 200_000;
const MAX_PARAMETER_DEPTH: u32 = 100;

type Read<T> = Result<T, Diagnostic>;

/// The elements inside one, but for those that only describe it.
fn content<'a, 'i>(parent: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(|child| {
        child.is_element() && !matches!(child.tag_name().name(), "label" | "attributes")
    })
}

#[derive(Default)]
struct Reader<'a, 'i> {
    file: FileId,
    mission_time: f64,
    uses_mission_time: Cell<bool>,
    /// Gates, basic events and house events share their names. Each has the tag that refers to it.
    names: HashMap<&'a str, (&'static str, Formula)>,
    parameters: HashMap<&'a str, Node<'a, 'i>>,
    gates: Vec<Node<'a, 'i>>,
    events: Vec<Node<'a, 'i>>,
}

pub fn read(text: &str, file: FileId, mission_time: f64) -> Read<FaultTree> {
    let document = document(text, file)?;
    let (root, mut reader) =
        (document.root_element(), Reader { file, mission_time, ..Reader::default() });
    if !root.has_tag_name("opsa-mef") {
        return Err(reader
            .at(root, "this is not an Open-PSA model, which would start with `<opsa-mef>`")
            .label("for a network of automata, give the settings `tops` and `events`"));
    }
    reader.collect(root)?;
    if !(1..=MAX_GATES).contains(&reader.gates.len()) {
        return Err(reader.at(
            root,
            format!(
                "a model needs from 1 to {MAX_GATES} gates, and this has {}",
                reader.gates.len()
            ),
        ));
    }
    let events = reader.events.iter().map(|event| reader.event(*event)).collect::<Read<_>>()?;
    let mission_time = reader.uses_mission_time.get().then_some(mission_time);
    document
        .descendants()
        .filter(|node| node.has_tag_name("define-parameter"))
        .try_for_each(|parameter| reader.check_parameter(parameter))?;
    let tree = FaultTree {
        events,
        mission_time,
        gates: reader.gates.iter().map(|gate| reader.gate(*gate)).collect::<Read<_>>()?,
    };
    let mut is_done = vec![None; tree.gates.len()];
    (0..tree.gates.len())
        .try_for_each(|gate| refuse_cycles(&tree, gate, &mut is_done, &mut Vec::new()))?;
    Ok(tree)
}

fn refuse_cycles(
    tree: &FaultTree,
    gate: usize,
    is_done: &mut [Option<bool>],
    path: &mut Vec<usize>,
) -> Read<()> {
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
    fn at(&self, element: Node, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(tag(element, self.file), message)
    }

    fn unsupported(&self, element: Node, instead: &str) -> Diagnostic {
        self.at(element, format!("unsupported Open-PSA element `<{}>`", element.tag_name().name()))
            .label(format!("expected {instead}"))
    }

    fn attribute(&self, element: Node<'a, 'i>, name: &str) -> Read<&'a str> {
        element
            .attribute(name)
            .map(str::trim)
            .ok_or_else(|| self.at(element, format!("this needs a `{name}`")))
    }

    fn parts<const N: usize>(&self, element: Node<'a, 'i>) -> Read<[Node<'a, 'i>; N]> {
        let parts: Vec<_> = content(element).collect();
        parts.try_into().map_err(|parts: Vec<_>| {
            self.at(element, format!("this needs {N} element(s) inside, and has {}", parts.len()))
        })
    }

    fn collect(&mut self, parent: Node<'a, 'i>) -> Read<()> {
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
                "define-house-event" => ("house-event", self.house(element)?),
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

    /// Units are never converted, so one that does not go with hours would give a wrong number.
    fn check_parameter(&self, element: Node<'a, 'i>) -> Read<()> {
        if let Some(unit @ ("fit" | "years" | "years-1")) = element.attribute("unit") {
            return Err(self
                .at(element, format!("the unit `{unit}` is not supported"))
                .label("give times in `hours` and rates in `hours-1`"));
        }
        self.number(self.parts::<1>(element)?[0], 1).map(drop)
    }

    /// Where operands are counted, one that is repeated would count twice.
    fn refuse_repeats(&self, element: Node<'a, 'i>) -> Read<()> {
        let mut seen = HashSet::new();
        match content(element)
            .find(|operand| operand.attribute("name").is_some_and(|name| !seen.insert(name)))
        {
            Some(repeat) => Err(self.at(repeat, "this is already an operand of the gate")),
            None => Ok(()),
        }
    }

    /// The standard makes one with no value false.
    fn house(&self, element: Node<'a, 'i>) -> Read<Formula> {
        match content(element).next() {
            None => Ok(Formula::Constant(false)),
            Some(value) if value.has_tag_name("constant") => {
                self.formula(self.parts::<1>(element)?[0])
            }
            Some(value) => Err(self.unsupported(value, "`<constant>`")),
        }
    }

    fn gate(&self, element: Node<'a, 'i>) -> Read<Gate> {
        let (name, [formula]) = (self.attribute(element, "name")?.to_owned(), self.parts(element)?);
        Ok(Gate { name, span: Some(tag(element, self.file)), formula: self.formula(formula)? })
    }

    fn formula(&self, element: Node<'a, 'i>) -> Read<Formula> {
        let operands = || match content(element)
            .map(|operand| self.formula(operand))
            .collect::<Read<Vec<_>>>()?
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

    fn reference(&self, element: Node<'a, 'i>, kind: &str) -> Read<Formula> {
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

    fn parsed<T: std::str::FromStr>(
        &self,
        element: Node<'a, 'i>,
        name: &str,
        what: &str,
    ) -> Read<T> {
        let text = self.attribute(element, name)?;
        text.parse().map_err(|_| self.at(element, format!("`{name}` must be {what}, not `{text}`")))
    }

    fn event(&self, element: Node<'a, 'i>) -> Read<Event> {
        let name = self.attribute(element, "name")?.to_owned();
        let Some(value) = content(element).next() else {
            return Ok(Event { name, probability: None });
        };
        match self.number(self.parts::<1>(element)?[0], 0)? {
            probability @ 0.0..=1.0 => Ok(Event { name, probability: Some(probability) }),
            other => {
                Err(self
                    .at(value, format!("the probability of `{name}` is {other}, outside 0 to 1")))
            }
        }
    }

    fn number(&self, element: Node<'a, 'i>, depth: u32) -> Read<f64> {
        match element.tag_name().name() {
            _ if depth > MAX_PARAMETER_DEPTH => {
                Err(self.at(element, "this parameter is defined in terms of itself"))
            }
            "float" | "int" | "parameter" | "system-mission-time" | "mission-time"
                if let Some(inner) = content(element).next() =>
            {
                Err(self.unsupported(inner, "nothing here"))
            }
            "float" | "int" => self.parsed(element, "value", "a number with a decimal point"),
            "system-mission-time" | "mission-time" => {
                self.uses_mission_time.set(true);
                Ok(self.mission_time)
            }
            "parameter" => {
                let name = self.attribute(element, "name")?;
                let undefined = || {
                    self.at(element, format!("undefined parameter `{name}`"))
                        .suggest(name, self.parameters.keys().copied())
                };
                self.number(
                    self.parts::<1>(*self.parameters.get(name).ok_or_else(undefined)?)?[0],
                    depth + 1,
                )
            }
            // Only at the top, so that no expression can grow by doubling.
            "exponential" if depth < MAX_PARAMETER_DEPTH / 2 => {
                let [rate, time] =
                    self.parts(element)?.map(|part| self.number(part, MAX_PARAMETER_DEPTH / 2));
                match (rate?, time?) {
                    (rate @ 0.0.., time @ 0.0..) => Ok(-(-rate * time).exp_m1()),
                    _ => Err(self.at(element, "neither the rate nor the time may be negative")),
                }
            }
            _ => Err(self.unsupported(element, "a constant, a parameter or `<exponential>`")),
        }
    }
}

/// A tree with one gate for each hazard, given as sets of events. Names must need no escaping.
pub fn write(events: &[&str], hazards: &[(&str, Vec<Vec<usize>>)]) -> String {
    let wrap = |tag: &str, empty: bool, separator: &str, parts: Vec<String>| match &parts[..] {
        [] => format!("<constant value=\"{empty}\"/>"),
        [only] => only.clone(),
        _ => format!("<{tag}>{separator}{}</{tag}>", parts.join(separator)),
    };
    let mut xml = String::from(
        "<?xml version=\"1.0\"?>\n<opsa-mef>\n<define-fault-tree name=\"cut-sets\">\n",
    );
    for (name, sets) in hazards {
        let member = |event: &usize| format!("<basic-event name=\"{}\"/>", events[*event]);
        let terms = sets.iter().map(|set| wrap("and", true, "", set.iter().map(member).collect()));
        let _ = writeln!(
            xml,
            "  <define-gate name=\"{name}\">{}</define-gate>",
            wrap("or", false, "\n    ", terms.collect())
        );
    }
    xml.extend(events.iter().map(|name| format!("  <define-basic-event name=\"{name}\"/>\n")));
    xml + "</define-fault-tree>\n</opsa-mef>\n"
}
