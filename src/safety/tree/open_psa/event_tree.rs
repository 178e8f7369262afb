//! The definitions of the event-tree layer, and the checks that need no walk.

use std::collections::{HashMap, HashSet};

use super::document::{Element, tick};
use super::flavour::{Evaluation, Flavour};
use super::names::Scope;
use super::read::Reader;
use crate::base::Diagnostic;
use crate::safety::tree::graph::post_order;

/// What the model itself can define, each by the tag that refers to it.
const GLOBAL: [&str; 6] = [
    "event-tree",
    "rule",
    "initiating-event",
    "initiating-event-group",
    "consequence",
    "consequence-group",
];
/// What an event tree can define.
const LOCAL: [&str; 3] = ["functional-event", "sequence", "branch"];

/// A definition, with the event tree that it is in if there is one.
#[derive(Clone, Copy)]
pub struct Part<'d> {
    pub element: &'d Element,
    pub tree: Option<&'d Element>,
}

impl<'d> Part<'d> {
    pub fn kind(self) -> &'d str {
        self.element.tag.trim_start_matches("define-")
    }

    pub fn name(self) -> &'d str {
        self.element.get("name").unwrap_or_default()
    }

    /// The elements in it, without the definitions that an event tree holds.
    fn content(self) -> impl Iterator<Item = &'d Element> {
        let own = self.element.children.iter().filter(|child| !child.tag.starts_with("define-"));
        own.flat_map(Element::descendants)
    }
}

#[derive(Default)]
pub struct EventTrees<'d> {
    pub parts: Vec<Part<'d>>,
    /// The parts of each kind and name. Those of different event trees may share both.
    named: HashMap<(&'d str, &'d str), Vec<usize>>,
    /// Each functional event with each state that a fork gives it.
    states: HashSet<(&'d str, &'d str)>,
}

impl<'d> EventTrees<'d> {
    pub fn has_a_place_for(element: &Element) -> bool {
        element.tag.strip_prefix("define-").is_some_and(|kind| GLOBAL.contains(&kind))
    }

    pub fn define(&mut self, element: &'d Element) -> Result<(), Diagnostic> {
        let tree = (element.tag == "define-event-tree").then_some(element);
        if !self.add(Part { element, tree })? || tree.is_none() {
            return Ok(());
        }
        for child in element.children.iter().filter(|child| child.tag != "initial-state") {
            if !child.tag.strip_prefix("define-").is_some_and(|kind| LOCAL.contains(&kind)) {
                return Err(
                    child.unsupported("a functional event, a sequence, a branch or a start")
                );
            }
            self.add(Part { element: child, tree })?;
        }
        for fork in element.descendants().filter(|inner| inner.tag == "fork") {
            let states = fork.children.iter().filter_map(|path| path.get("state"));
            self.states.extend(states.filter_map(|own| Some((fork.get("functional-event")?, own))));
        }
        Ok(())
    }

    /// Adds a part, and says whether it is new. It is not if its file has been included twice.
    fn add(&mut self, part: Part<'d>) -> Result<bool, Diagnostic> {
        let (name, is_local) = (part.element.name()?, LOCAL.contains(&part.kind()));
        let namesakes = self.named.entry((part.kind(), name)).or_default();
        let mut others = namesakes.iter().map(|id| self.parts[*id]);
        match others.find(|other| !is_local || is_same(other.tree, part.tree)) {
            Some(other) if other.element.span == part.element.span => return Ok(false),
            Some(_) => return Err(part.element.error(format!("`{name}` is already defined"))),
            None => namesakes.push(self.parts.len()),
        }
        self.parts.push(part);
        Ok(true)
    }

    pub fn of_kind(&self, kind: &str) -> Vec<Part<'d>> {
        self.parts.iter().copied().filter(|part| part.kind() == kind).collect()
    }

    /// What a reference means in an event tree. A sequence of another tree will do if only one has it.
    fn position(
        &self,
        kind: &str,
        name: &str,
        reference: &Element,
        tree: Option<&Element>,
    ) -> Result<usize, Diagnostic> {
        let named: &HashMap<(&str, &str), _> = &self.named;
        let namesakes = named.get(&(kind, name)).map_or(&[][..], Vec::as_slice);
        let is_shared = !LOCAL.contains(&kind)
            || kind == "sequence" && (namesakes.len() == 1 || tree.is_none());
        let found = namesakes.iter().find(|id| is_shared || is_same(self.parts[**id].tree, tree));
        found.copied().ok_or_else(|| {
            let known = self.of_kind(kind).into_iter().map(Part::name).filter(|own| *own != name);
            reference.error(format!("undefined {kind} `{name}`")).suggest(name, known)
        })
    }

    /// The part that an element such as `<branch name="...">` refers to.
    pub fn find(
        &self,
        reference: &Element,
        tree: Option<&Element>,
    ) -> Result<Part<'d>, Diagnostic> {
        reference.parts::<0>()?;
        Ok(self.parts[self.position(&reference.tag, reference.name()?, reference, tree)?])
    }

    /// The event tree that an initiating event or a group of them names.
    pub fn tree_of(&self, initiator: Part) -> Result<Option<Part<'d>>, Diagnostic> {
        let find = |name| self.position("event-tree", name, initiator.element, None);
        Ok(initiator.element.get("event-tree").map(find).transpose()?.map(|id| self.parts[id]))
    }

    /// The value of a test of an initiating or a functional event, and a warning if it cannot hold.
    pub fn test(
        &self,
        test: &Element,
        flavour: &Flavour,
    ) -> Result<(bool, Option<Diagnostic>), Diagnostic> {
        let named: &HashMap<(&str, &str), _> = &self.named;
        let states: &HashSet<(&str, &str)> = &self.states;
        let name = test.name()?;
        let (holds, can_hold) = if test.tag == "test-initiating-event" {
            let is_known = GLOBAL[2..4].iter().any(|kind| named.contains_key(&(*kind, name)));
            (flavour.initiators.contains(&name), is_known)
        } else {
            let state = test.attribute("state")?;
            (flavour.states.get(name) == Some(&state), states.contains(&(name, state)))
        };
        let warning = || test.error("this test names an unknown event or state, so it never holds");
        Ok((holds, (!can_hold).then(warning)))
    }

    /// The positions of the parts that a part refers to.
    fn uses(&self, part: Part) -> Result<Vec<usize>, Diagnostic> {
        let is_part = |tag: &str| GLOBAL.contains(&tag) || matches!(tag, "sequence" | "branch");
        let position = |own: &Element| self.position(&own.tag, own.name()?, own, part.tree);
        part.content().filter(|inner| is_part(&inner.tag)).map(position).collect()
    }

    fn refuse_cycles(&self) -> Result<(), Diagnostic> {
        let uses: Vec<_> =
            self.parts.iter().map(|own| self.uses(*own)).collect::<Result<_, _>>()?;
        post_order((0..uses.len()).collect(), |id| uses[id].clone()).map(drop).map_err(|cycle| {
            let names: Vec<_> = cycle.iter().map(|id| self.parts[*id].name()).collect();
            self.parts[cycle[0]]
                .element
                .error(format!("these form a cycle: {}", names.join(" -> ")))
        })
    }
}

fn is_same(tree: Option<&Element>, other: Option<&Element>) -> bool {
    tree.map(|tree| tree.serial) == other.map(|other| other.serial)
}

pub fn initial_state(tree: &Element) -> Result<&Element, Diagnostic> {
    let mut found = tree.children_tagged("initial-state");
    let only = found.next().filter(|_| found.next().is_none());
    only.ok_or_else(|| tree.error("this needs one `<initial-state>`"))
}

/// The end of a branch, and the instructions before it.
pub fn split_branch(branch: &Element) -> Result<(&Element, &[Element]), Diagnostic> {
    let is_end = |last: &Element| matches!(last.tag.as_str(), "fork" | "sequence" | "branch");
    let split = branch.children.split_last().filter(|(last, _)| is_end(last));
    split.ok_or_else(|| branch.error("this must end with a fork, a sequence or a branch"))
}

/// Whether a `set` instruction acts on what has been collected, and on what is yet to be.
pub fn direction(set: &Element) -> Result<[bool; 2], Diagnostic> {
    match set.get("direction") {
        None | Some("forward") => Ok([false, true]),
        Some("backward") => Ok([true, false]),
        Some("both") => Ok([true, true]),
        Some(_) => Err(set.error("`direction` must be `forward`, `backward` or `both`")),
    }
}

impl<'d> Reader<'d> {
    /// Checks every definition, since a walk would miss the mistakes on paths that it does not take.
    pub fn check_event_trees(&mut self) -> Result<(), Diagnostic> {
        self.event_trees.refuse_cycles()?;
        self.event_trees.parts.clone().into_iter().try_for_each(|part| self.check_part(part))
    }

    fn check_part(&mut self, part: Part<'d>) -> Result<(), Diagnostic> {
        let Part { element, tree } = part;
        self.event_trees.tree_of(part)?;
        match part.kind() {
            "event-tree" => self.check_branch(initial_state(element)?, tree),
            "branch" => self.check_branch(element, tree),
            "rule" | "sequence" => self.check_instructions(&element.children),
            "initiating-event" if !element.children.is_empty() => {
                element.only_part()?;
                holds_only(element, &["basic-event", "gate", "parameter", GLOBAL[4], GLOBAL[5]])
            }
            "initiating-event-group" => holds_only(element, &GLOBAL[2..4]),
            "consequence" => match element.parts::<2>()? {
                [first, second] if first.tag == GLOBAL[2] && second.tag == "sequence" => Ok(()),
                _ => Err(element.error("this needs an initiating event and then a sequence")),
            },
            "consequence-group" => holds_only(element, &GLOBAL[4..]),
            _ => element.parts::<0>().map(drop),
        }
    }

    fn check_branch(
        &mut self,
        branch: &'d Element,
        tree: Option<&Element>,
    ) -> Result<(), Diagnostic> {
        let (end, instructions) = split_branch(branch)?;
        self.check_instructions(instructions)?;
        if end.tag == "fork" { self.check_fork(end, tree) } else { Ok(()) }
    }

    fn check_fork(&mut self, fork: &'d Element, tree: Option<&Element>) -> Result<(), Diagnostic> {
        let (event, mut states) = (fork.attribute("functional-event")?, HashSet::new());
        self.event_trees.position("functional-event", event, fork, tree)?;
        holds_only(fork, &["path"])?;
        for path in fork.operands()? {
            if !states.insert(path.attribute("state")?) {
                return Err(path.error("the fork already has a path for this state"));
            }
            self.check_branch(path, tree)?;
        }
        self.warn(idle_path(fork));
        Ok(())
    }

    fn check_instructions(&mut self, instructions: &'d [Element]) -> Result<(), Diagnostic> {
        instructions.iter().try_for_each(|instruction| self.check_instruction(instruction))
    }

    fn check_instruction(&mut self, instruction: &'d Element) -> Result<(), Diagnostic> {
        tick(self.watchdog)?;
        let (scope, flavour) = (&Scope::default(), Flavour::default());
        let at = &mut Evaluation::new(&flavour);
        match (instruction.tag.as_str(), &instruction.children[..]) {
            ("set-gate" | "set-house-event" | "set-basic-event" | "set-parameter", _) => {
                direction(instruction).and(self.change(instruction, &flavour).map(drop))
            }
            ("collect-formula", _) => self.formula(instruction.only_part()?, scope).map(drop),
            ("collect-expression", _) => {
                self.quantity(instruction.only_part()?, scope, at).map(drop)
            }
            ("if", [condition, choices @ ..]) if matches!(choices.len(), 1 | 2) => {
                self.quantity(condition, scope, at)?;
                self.check_instructions(choices)
            }
            ("if", _) => Err(instruction.miscounted("2 or 3")),
            ("block", inner) => self.check_instructions(inner),
            ("rule" | "event-tree", _) => Ok(()),
            _ => Err(instruction.unsupported("an instruction")),
        }
    }
}

fn holds_only(parent: &Element, tags: &[&str]) -> Result<(), Diagnostic> {
    let stray = parent.children.iter().find(|child| !tags.contains(&child.tag.as_str()));
    stray.map_or(Ok(()), |stray| Err(stray.unsupported(&format!("`<{}>`", tags.join(">` or `<")))))
}

/// Some tools supply the success of a functional event by themselves, and the standard does not.
fn idle_path(fork: &Element) -> Option<Diagnostic> {
    let collects = |path: &Element| path.children.iter().any(|own| own.tag.starts_with("collect-"));
    fork.children.iter().find(|path| collects(path))?;
    let is_idle = |path: &&Element| path.children.len() == 1 && path.get("state") != Some("bypass");
    let message =
        "a path that collects nothing is taken as certain, though another of its fork does";
    fork.children.iter().find(is_idle).map(|path| path.error(message))
}
