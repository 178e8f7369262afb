//! Reads Boolean formulas, and the references in them.

use std::collections::HashSet;

use super::document::{Element, tick};
use super::names::{Definition, Scope};
use super::read::{Law, Reader};
use crate::base::Diagnostic;
use crate::safety::tree::graph::Formula;

pub fn is_reference(element: &Element) -> bool {
    matches!(element.tag.as_str(), "event" | "gate" | "basic-event" | "house-event")
}

impl<'d> Reader<'d> {
    pub fn formula(&mut self, element: &'d Element, scope: &Scope) -> Result<Formula, Diagnostic> {
        tick(self.watchdog)?;
        Ok(match element.tag.as_str() {
            _ if is_reference(element) => self.reference(element, scope)?,
            "constant" | "bool" => Self::truth(element)?,
            "not" => self.formula(element.only_part()?, scope)?.negated(),
            "and" => Formula::all(self.operands(element, scope)?),
            "or" => Formula::any(self.operands(element, scope)?),
            "nand" => Formula::all(self.operands(element, scope)?).negated(),
            "nor" => Formula::any(self.operands(element, scope)?).negated(),
            "xor" => Formula::Xor(self.counted_operands(element, scope)?),
            "iff" => equivalence(self.counted_operands(element, scope)?),
            "imply" => {
                let [premise, conclusion] = element.parts()?;
                let premise = self.formula(premise, scope)?;
                Formula::any(vec![premise.negated(), self.formula(conclusion, scope)?])
            }
            "atleast" => {
                let operands = self.counted_operands(element, scope)?;
                Formula::AtLeast(bound(element, "min", [1, operands.len()])?, operands)
            }
            "cardinality" => {
                let operands = self.counted_operands(element, scope)?;
                let least = bound(element, "min", [0, operands.len()])?;
                Formula::Between([least, bound(element, "max", [least, usize::MAX])?], operands)
            }
            _ => return Err(element.unsupported("a connective, an event or a constant")),
        })
    }

    /// The standard's schema calls a truth `<constant>`, and its examples call it `<bool>`.
    pub fn truth(element: &Element) -> Result<Formula, Diagnostic> {
        if !matches!(element.tag.as_str(), "constant" | "bool") {
            return Err(element.unsupported("`<constant>`"));
        }
        element.parts::<0>()?;
        Ok(Formula::Constant(element.parsed("value", "`true` or `false`")?))
    }

    fn operands(&mut self, gate: &'d Element, scope: &Scope) -> Result<Vec<Formula>, Diagnostic> {
        gate.operands()?.iter().map(|operand| self.formula(operand, scope)).collect()
    }

    /// Where operands are counted, one that is repeated would count twice.
    fn counted_operands(
        &mut self,
        gate: &'d Element,
        scope: &Scope,
    ) -> Result<Vec<Formula>, Diagnostic> {
        let (operands, mut seen) = (self.operands(gate, scope)?, HashSet::new());
        let mut written = gate.children.iter().zip(&operands);
        match written.find(|(element, operand)| is_reference(element) && !seen.insert(*operand)) {
            Some((repeat, _)) => Err(repeat.error("this is already an operand of the gate")),
            None => Ok(operands),
        }
    }

    fn reference(&mut self, element: &'d Element, scope: &Scope) -> Result<Formula, Diagnostic> {
        element.parts::<0>()?;
        let (name, kind) = (element.name()?, element.get("type").unwrap_or(&element.tag));
        // The standard lets a basic event go without a definition. A path, or the name of something
        // private, is a mistake all the same.
        if matches!(kind, "event" | "basic-event")
            && !name.contains('.')
            && !self.events.knows(name)
        {
            self.events.define(Definition::new(element, &Scope::default())?)?;
            let meaning = self.add_event(name.to_owned(), Law::Unknown);
            self.meanings.push(meaning);
            self.undeclared.push(name);
        }
        let id = self.event_named(element, kind, scope)?;
        Ok(self.meanings[id].clone())
    }

    /// The definition that an element names, which has to be of the given kind.
    pub fn event_named(
        &mut self,
        element: &Element,
        kind: &str,
        scope: &Scope,
    ) -> Result<usize, Diagnostic> {
        let name = element.name()?;
        let undefined = || self.events.undefined(element, kind, name);
        let id = self.events.find(name, scope).ok_or_else(undefined)?;
        let own = self.events.definitions[id].element.tag.strip_prefix("define-");
        self.warn(self.events.doubt(element, scope, id));
        match own.unwrap_or("basic-event") {
            own if kind == "event" || kind == own => Ok(id),
            own => Err(element.error(format!("`{name}` is a {own}, not a {kind}"))),
        }
    }
}

/// `iff` is associative, so it is true when an even number of its operands are false.
fn equivalence(operands: Vec<Formula>) -> Formula {
    Formula::Xor(operands.into_iter().map(Formula::negated).collect()).negated()
}

fn bound(element: &Element, name: &str, [least, most]: [usize; 2]) -> Result<usize, Diagnostic> {
    let count = element.parsed(name, "a whole number")?;
    if (least..=most).contains(&count) {
        return Ok(count);
    }
    let most = most.min(element.children.len());
    Err(element.error(format!("`{name}` is {count}, and must be from {least} to {most}")))
}
