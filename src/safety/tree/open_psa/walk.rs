//! Follows every path through an event tree, and carries out the instructions on it.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::rc::Rc;

use super::document::{Element, tick};
use super::event_tree::{Part, direction, initial_state, split_branch};
use super::flavour::{Evaluation, Flavour};
use super::names::Scope;
use super::read::Reader;
use crate::base::{Diagnostic, ErrorKind};

/// Named branches and rules can make the number of steps grow exponentially with the text.
const MAX_STEPS: usize = 20_000_000;
const MAX_DEPTH: usize = 5000;

/// A formula or an expression, with the flavour in which it is to be read.
#[derive(Clone)]
pub struct Collected<'d> {
    pub element: &'d Element,
    pub is_formula: bool,
    pub flavour: Rc<Flavour<'d>>,
    /// A digest of where it was collected, and of the choices before that no formula stands for. Paths
    /// have it in common if they part later, or if they part by formulas and meet again.
    pub origin: u64,
}

#[derive(Clone, Default)]
pub struct Path<'d> {
    pub flavour: Rc<Flavour<'d>>,
    pub collected: Vec<Collected<'d>>,
    /// The event tree that an instruction has linked to.
    link: Option<&'d Element>,
    /// The serial number of the branch or the sequence that it is in.
    place: usize,
    /// A digest of its choices at forks, but for those that it has collected a formula for.
    choices: u64,
    /// That digest before the latest fork.
    earlier_choices: u64,
}

fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// A path that has reached a sequence.
#[derive(Clone)]
pub struct Arrival<'d> {
    pub sequence: &'d str,
    pub path: Path<'d>,
    /// False if the sequence leads on to another event tree.
    pub is_final: bool,
}

pub struct Walker<'r, 'd> {
    pub reader: &'r mut Reader<'d>,
    pub arrivals: Vec<Arrival<'d>>,
    steps: usize,
    depth: usize,
}

type Walked = Result<(), Diagnostic>;

impl<'r, 'd> Walker<'r, 'd> {
    pub fn new(reader: &'r mut Reader<'d>) -> Self {
        Self { reader, arrivals: Vec::new(), steps: 0, depth: 0 }
    }

    /// Does one level of the walk, within the limits.
    fn nested(&mut self, element: &Element, work: impl FnOnce(&mut Self) -> Walked) -> Walked {
        self.descend(element)?;
        work(self).inspect(|()| self.ascend())
    }

    pub fn descend(&mut self, element: &Element) -> Walked {
        self.depth += 1;
        self.spend(1, element)
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }

    pub fn spend(&mut self, steps: usize, element: &Element) -> Walked {
        self.steps += steps;
        if self.steps > MAX_STEPS || self.depth > MAX_DEPTH {
            let limits = format!("{MAX_STEPS} steps in all, or {MAX_DEPTH} on one path");
            let message = format!("walking the event trees passes the limit of {limits}");
            return Err(element.error(message).of_kind(ErrorKind::Limit));
        }
        tick(self.reader.watchdog)
    }

    pub fn tree(&mut self, tree: &'d Element, path: Path<'d>) -> Walked {
        self.branch(initial_state(tree)?, tree, path)
    }

    fn branch(&mut self, branch: &'d Element, tree: &'d Element, mut path: Path<'d>) -> Walked {
        let (end, instructions) = split_branch(branch)?;
        path.place = branch.serial;
        self.run_all(instructions, &mut path)?;
        if let Some(link) = path.link {
            return Err(link.error("only a sequence can link to another event tree"));
        }
        self.nested(end, |walker| match end.tag.as_str() {
            "fork" => walker.fork(end, tree, &path),
            "branch" => walker.branch(walker.find(end, Some(tree))?.element, tree, path),
            _ => walker.sequence(walker.find(end, Some(tree))?, path),
        })
    }

    pub fn find(
        &self,
        reference: &Element,
        tree: Option<&Element>,
    ) -> Result<Part<'d>, Diagnostic> {
        self.reader.event_trees.find(reference, tree)
    }

    fn fork(&mut self, fork: &'d Element, tree: &'d Element, before: &Path<'d>) -> Walked {
        let event = fork.attribute("functional-event")?;
        fork.children.iter().try_for_each(|branch| {
            self.spend(before.collected.len() + before.flavour.size(), branch)?;
            let (choices, earlier_choices) =
                (digest((before.choices, branch.serial)), before.choices);
            let mut path = Path { choices, earlier_choices, ..before.clone() };
            Rc::make_mut(&mut path.flavour).states.insert(event, branch.attribute("state")?);
            self.branch(branch, tree, path)
        })
    }

    fn sequence(&mut self, sequence: Part<'d>, mut path: Path<'d>) -> Walked {
        path.place = sequence.element.serial;
        self.run_all(&sequence.element.children, &mut path)?;
        let link = path.link.take().map(|link| self.find(link, None)).transpose()?;
        let (sequence, is_final) = (sequence.name(), link.is_none());
        self.arrivals.push(Arrival { sequence, path: path.clone(), is_final });
        link.map_or(Ok(()), |tree| self.tree(tree.element, path))
    }

    fn run_all(&mut self, instructions: &'d [Element], path: &mut Path<'d>) -> Walked {
        instructions.iter().try_for_each(|own| self.nested(own, |walker| walker.run(own, path)))
    }

    fn run(&mut self, instruction: &'d Element, path: &mut Path<'d>) -> Walked {
        let inner = &instruction.children;
        match instruction.tag.as_str() {
            "collect-formula" => self.collect(&inner[0], true, path),
            "collect-expression" => self.collect(&inner[0], false, path),
            "block" => self.run_all(inner, path),
            "rule" => self.run_all(&self.find(instruction, None)?.element.children, path),
            "if" if self.holds(&inner[0], path)? => self.run_all(&inner[1..2], path),
            "if" => self.run_all(&inner[2..], path),
            "event-tree" => match path.link.replace(instruction) {
                Some(_) => Err(instruction.error("the sequence already links to an event tree")),
                None => Ok(()),
            },
            _ => self.set(instruction, path),
        }
    }

    pub fn collect(
        &mut self,
        element: &'d Element,
        is_formula: bool,
        path: &mut Path<'d>,
    ) -> Walked {
        self.spend(1, element)?;
        if is_formula {
            path.choices = path.earlier_choices;
        }
        let (flavour, origin) =
            (path.flavour.clone(), digest((path.place, element.serial, path.choices)));
        path.collected.push(Collected { element, is_formula, flavour, origin });
        Ok(())
    }

    fn holds(&mut self, condition: &Element, path: &Path) -> Result<bool, Diagnostic> {
        let at = &mut Evaluation::new(&path.flavour);
        let id = self.reader.quantity(condition, &Scope::default(), at)?.id;
        let graph = &mut self.reader.graph;
        let may_vary = graph.expressions[id].depends_on_time || graph.expressions[id].is_random;
        graph.decided.extend(may_vary.then_some((id, condition.span)));
        Ok(graph.expressions.checked(id)? != 0.0)
    }

    fn set(&mut self, instruction: &'d Element, path: &mut Path<'d>) -> Walked {
        let change = self.reader.change(instruction, &path.flavour)?;
        let [backward, forward] = direction(instruction)?;
        let earlier = path.collected.iter_mut().filter(|_| backward).map(|own| &mut own.flavour);
        for flavour in earlier.chain(forward.then_some(&mut path.flavour)) {
            self.spend(
                if Rc::strong_count(flavour) > 1 { flavour.size() } else { 1 },
                instruction,
            )?;
            Rc::make_mut(flavour).apply(&change);
        }
        Ok(())
    }
}
