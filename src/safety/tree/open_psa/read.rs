//! Gathers the definitions of a model, and makes a graph of them.

use super::common_cause::Group;
use super::document::{Element, tick};
use super::event_tree::EventTrees;
use super::flavour::{Copies, Evaluation, Flavour};
use super::names::{Definition, Namespace, Scope};
use crate::base::{Diagnostic, ErrorKind, Sources, Watchdog};
use crate::safety::expression::Expressions;
use crate::safety::tree::graph::{BasicEvent, Formula, Gate, GateGraph, post_order};

const MAX_GATES: usize = 200_000;
const MAX_WARNINGS: usize = 20;

/// Where the probability of a basic event comes from.
#[derive(Clone)]
pub enum Law<'d> {
    Unknown,
    Expression(&'d Element, Scope),
    /// Some members of a common-cause group fail together. The position is that of their number
    /// among the levels of the group.
    CommonCause {
        group: usize,
        position: usize,
    },
}

pub struct Reader<'d> {
    pub watchdog: &'d Watchdog,
    pub graph: GateGraph,
    /// Gates, basic events and house events share one namespace.
    pub events: Namespace<'d>,
    /// What a reference to each of those means.
    pub meanings: Vec<Formula>,
    /// One for each basic event of the graph.
    pub laws: Vec<Law<'d>>,
    pub parameters: Namespace<'d>,
    pub group_names: Namespace<'d>,
    pub groups: Vec<Group<'d>>,
    pub event_trees: EventTrees<'d>,
    pub copies: Copies,
    warnings: Vec<Diagnostic>,
    pub has_histogram: bool,
    /// The basic events that are used and never defined.
    pub undeclared: Vec<&'d str>,
}

pub fn read(
    roots: &[Element],
    mission_time: f64,
    sources: &Sources,
    watchdog: &Watchdog,
) -> Result<GateGraph, Diagnostic> {
    let mut reader = Reader::new(mission_time, watchdog);
    roots.iter().try_for_each(|root| reader.collect(root, &Scope::default()))?;
    roots.iter().flat_map(Element::descendants).try_for_each(|own| reader.check_attributes(own))?;
    reader.read_groups()?;
    reader.declare_events()?;
    reader.read_gates()?;
    reader.check_event_trees()?;
    reader.read_probabilities()?;
    reader.read_end_states()?;
    reader.check_size(&roots[0])?;
    Ok(reader.finish(sources))
}

impl<'d> Reader<'d> {
    fn new(mission_time: f64, watchdog: &'d Watchdog) -> Self {
        Self {
            watchdog,
            graph: GateGraph { expressions: Expressions::new(mission_time), ..Default::default() },
            events: Namespace::default(),
            meanings: Vec::new(),
            laws: Vec::new(),
            parameters: Namespace::default(),
            group_names: Namespace::default(),
            groups: Vec::new(),
            event_trees: EventTrees::default(),
            copies: Copies::default(),
            warnings: Vec::new(),
            has_histogram: false,
            undeclared: Vec::new(),
        }
    }

    /// Keeps a warning, unless it has been given before or there are too many.
    pub fn warn(&mut self, warning: Option<Diagnostic>) {
        let has_room = self.warnings.len() <= MAX_WARNINGS;
        let warning = warning.filter(|new| has_room && !self.warnings.contains(new));
        self.warnings.extend(warning);
    }

    /// Notes every definition under its name, so that a reference may come before its definition.
    fn collect(&mut self, parent: &'d Element, scope: &Scope) -> Result<(), Diagnostic> {
        parent.children.iter().try_for_each(|element| self.define(element, scope))
    }

    fn define(&mut self, element: &'d Element, scope: &Scope) -> Result<(), Diagnostic> {
        tick(self.watchdog)?;
        let namespace = match element.tag.as_str() {
            "model-data" => return self.collect(element, scope),
            "define-fault-tree" | "define-component" => {
                return self.collect(element, &scope.inside(element)?);
            }
            "define-gate" | "define-basic-event" | "define-house-event" => &mut self.events,
            "define-parameter" => &mut self.parameters,
            "define-CCF-group" => &mut self.group_names,
            _ if EventTrees::has_a_place_for(element) => return self.event_trees.define(element),
            _ => return Err(unknown_definition(element)),
        };
        let warning = namespace.define(Definition::new(element, scope)?)?;
        self.warn(warning);
        Ok(())
    }

    /// A misspelt attribute would otherwise be lost without a word.
    fn check_attributes(&mut self, element: &Element) -> Result<(), Diagnostic> {
        for (name, _) in element.attributes.iter().filter(|(name, _)| !takes(element, name)) {
            if name == "unit" {
                let label = "give the unit to a parameter, and refer to that";
                return Err(element.error("this element cannot have a `unit`").label(label));
            }
            let message = format!("the attribute `{name}` has no meaning here, and is passed over");
            self.warn(Some(element.error(message)));
        }
        Ok(())
    }

    /// Gives each definition of an event its place in the graph.
    fn declare_events(&mut self) -> Result<(), Diagnostic> {
        let members = self.members()?;
        for (id, definition) in self.events.definitions.clone().into_iter().enumerate() {
            tick(self.watchdog)?;
            let (name, element) = (self.events.shown(id), definition.element);
            let meaning = match element.tag.as_str() {
                "define-basic-event" if !members.contains(&id) => {
                    self.add_event(name, law_of(definition)?)
                }
                tag => {
                    let (span, is_declared) = (Some(element.span), tag == "define-gate");
                    let formula = Formula::Constant(false);
                    self.add_gate(Gate { name, span, formula, is_declared })
                }
            };
            self.meanings.push(meaning);
        }
        (0..self.groups.len()).try_for_each(|group| self.expand_group(group))
    }

    pub fn add_event(&mut self, name: String, law: Law<'d>) -> Formula {
        self.graph.events.push(BasicEvent { name, probability: None });
        self.laws.push(law);
        Formula::Event(self.laws.len() - 1)
    }

    pub fn add_gate(&mut self, gate: Gate) -> Formula {
        self.graph.gates.push(gate);
        Formula::Gate(self.graph.gates.len() - 1)
    }

    fn read_gates(&mut self) -> Result<(), Diagnostic> {
        for (id, Definition { element, scope, .. }) in
            self.events.definitions.clone().into_iter().enumerate()
        {
            let Formula::Gate(gate) = self.meanings[id] else { continue };
            self.graph.gates[gate].formula = match element.tag.as_str() {
                "define-gate" => self.formula(element.only_part()?, &scope)?,
                // The standard says that a house event with no value is false.
                "define-house-event" if !element.children.is_empty() => {
                    Self::truth(element.only_part()?)?
                }
                _ => continue,
            };
        }
        self.refuse_cycles()
    }

    fn refuse_cycles(&self) -> Result<(), Diagnostic> {
        let gates = &self.graph.gates;
        let order = post_order((0..gates.len()).collect(), |gate| gates[gate].formula.gates());
        order.map(drop).map_err(|cycle| {
            let names: Vec<_> = cycle.iter().map(|gate| gates[*gate].name.as_str()).collect();
            let message = format!("these gates form a cycle: {}", names.join(" -> "));
            Diagnostic::at(gates[cycle[0]].span.unwrap_or_default(), message)
        })
    }

    fn read_probabilities(&mut self) -> Result<(), Diagnostic> {
        let flavour = Flavour::default();
        let mut evaluation = Evaluation::new(&flavour);
        for parameter in 0..self.parameters.definitions.len() {
            self.parameter(parameter, &mut evaluation)?;
        }
        for event in 0..self.laws.len() {
            self.graph.events[event].probability = self.probability(event, &mut evaluation)?;
        }
        Ok(())
    }

    fn check_size(&self, root: &Element) -> Result<(), Diagnostic> {
        let count = self.graph.gates.iter().filter(|gate| gate.is_declared).count();
        let message = format!("a model needs from 1 to {MAX_GATES} gates, and this has {count}");
        match count {
            0 if self.graph.end_states.is_empty() => Err(root
                .error("the model has no gate and no event tree")
                .label("if this file holds data, name the file with the trees as well")),
            0..=MAX_GATES => Ok(()),
            _ => Err(root.error(message).of_kind(ErrorKind::Limit)),
        }
    }

    fn finish(mut self, sources: &Sources) -> GateGraph {
        let shown = self.warnings.iter().take(MAX_WARNINGS).map(|own| own.headline(sources));
        let more = self.warnings.get(MAX_WARNINGS).map(|_| "there are more such places".to_owned());
        self.graph.warnings = undeclared(&self.undeclared).into_iter().chain(shown).collect();
        self.graph.warnings.extend(more);
        self.graph
    }
}

fn undeclared(names: &[&str]) -> Option<String> {
    let listed: Vec<_> = names.iter().take(5).map(|name| format!("`{name}`")).collect();
    let (count, more) = (names.len(), if names.len() > listed.len() { " and more" } else { "" });
    let listed = listed.join(", ");
    (count > 0).then(|| {
        format!("{count} name(s) are not defined, and are taken as basic events: {listed}{more}")
    })
}

fn law_of(Definition { element, scope, .. }: Definition) -> Result<Law, Diagnostic> {
    match element.children[..] {
        [] => Ok(Law::Unknown),
        _ => Ok(Law::Expression(element.only_part()?, scope)),
    }
}

fn unknown_definition(element: &Element) -> Diagnostic {
    let error = element.unsupported("the definition of a tree, an event, a parameter or a group");
    match element.tag.as_str() {
        "define-alignment" => error.label("alignments and their phases are not read"),
        "define-substitution" => error.label("substitutions are not read"),
        "define-extern-library" | "define-extern-function" => {
            error.label("a fault tree cannot load native code")
        }
        _ => error,
    }
}

/// Whether an attribute means something on an element.
fn takes(element: &Element, attribute: &str) -> bool {
    let tag = element.tag.as_str();
    match attribute {
        "name" | "type" => true,
        "role" => tag.starts_with("define-"),
        "unit" => tag.ends_with("parameter") && tag != "set-parameter" || is_number(tag),
        "value" => matches!(tag, "constant" | "bool" | "int" | "float"),
        "min" => matches!(tag, "atleast" | "cardinality"),
        "max" => tag == "cardinality",
        "model" => tag == "define-CCF-group",
        "level" => tag == "factor",
        "direction" => tag.starts_with("set-"),
        "event-tree" => tag.starts_with("define-initiating-event"),
        "functional-event" => tag == "fork",
        "state" => matches!(tag, "path" | "test-functional-event"),
        _ => false,
    }
}

fn is_number(tag: &str) -> bool {
    matches!(tag, "int" | "float" | "system-mission-time" | "mission-time")
}
