//! Reads the probabilities of basic events, and the parameters that they are made of.

use roxmltree::Node;

use super::read::{Reader, content};
use crate::base::{Diagnostic, ErrorKind};
use crate::safety::tree::graph::BasicEvent;

const MAX_PARAMETER_DEPTH: u32 = 100;

impl<'a, 'i> Reader<'a, 'i> {
    /// Units are never converted, so one that does not go with hours would give a wrong number.
    pub fn check_parameter(&self, element: Node<'a, 'i>) -> Result<(), Diagnostic> {
        if let Some(unit @ ("fit" | "years" | "years-1")) = element.attribute("unit") {
            return Err(self
                .at(element, format!("the unit `{unit}` is not supported"))
                .label("give times in `hours` and rates in `hours-1`")
                .of_kind(ErrorKind::Unsupported));
        }
        self.number(self.parts::<1>(element)?[0], 1).map(drop)
    }

    pub fn basic_event(&self, element: Node<'a, 'i>) -> Result<BasicEvent, Diagnostic> {
        let name = self.attribute(element, "name")?.to_owned();
        let Some(value) = content(element).next() else {
            return Ok(BasicEvent { name, probability: None });
        };
        match self.number(self.parts::<1>(element)?[0], 0)? {
            probability @ 0.0..=1.0 => Ok(BasicEvent { name, probability: Some(probability) }),
            other => {
                Err(self
                    .at(value, format!("the probability of `{name}` is {other}, outside 0 to 1")))
            }
        }
    }

    fn number(&self, element: Node<'a, 'i>, depth: u32) -> Result<f64, Diagnostic> {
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
            // An exponential may not hold another, since nesting through parameters could double
            // the work at each level. Its operands start at a depth that rules this out.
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
