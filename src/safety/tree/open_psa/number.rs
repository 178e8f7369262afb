//! Reads numerical expressions: parameters, operations, laws of failure and deviates.

use super::document::{Element, tick};
use super::flavour::Evaluation;
use super::names::{Definition, Scope};
use super::read::{Law, Reader};
use super::units::{Converter, Quantity};
use crate::base::{Diagnostic, ErrorKind};
use crate::safety::expression::{Deviate, ExpressionId, Lifetime, Operation};

/// Reading recurses through parameters, so their depth has to be bounded.
const MAX_DEPTH: usize = 20_000;
const MAX_EXPRESSIONS: usize = 4_000_000;

type Read = Result<Quantity, Diagnostic>;

impl<'d> Reader<'d> {
    pub fn converter<'c>(&'c mut self, element: &'c Element) -> Converter<'c> {
        Converter { expressions: &mut self.graph.expressions, element }
    }

    /// The probability of a basic event, which is checked to be one.
    pub fn probability(
        &mut self,
        event: usize,
        at: &mut Evaluation,
    ) -> Result<Option<ExpressionId>, Diagnostic> {
        match (at.flavour.probabilities.get(&event), self.laws[event].clone()) {
            (Some(replaced), _) => Ok(Some(*replaced)),
            (_, Law::Unknown) => Ok(None),
            (_, Law::CommonCause { group, position }) => {
                Ok(Some(self.levels(group, at)?[position]))
            }
            (_, Law::Expression(element, scope)) => {
                let what = format!("the probability of `{}`", self.graph.events[event].name);
                self.chance(element, &scope, &what, at).map(Some)
            }
        }
    }

    /// An expression that has to be from 0 to 1.
    pub fn chance(
        &mut self,
        element: &Element,
        scope: &Scope,
        what: &str,
        at: &mut Evaluation,
    ) -> Result<ExpressionId, Diagnostic> {
        let quantity = self.quantity(element, scope, at)?;
        let id = self.converter(element).plain(quantity)?;
        match self.graph.expressions.checked(id)? {
            0.0..=1.0 => Ok(self.converter(element).add(Operation::Probability, vec![id])),
            other => {
                let error = element.error(format!("{what} is {other}, outside 0 to 1"));
                Err(if element.tag == "histogram" { error.note(HISTOGRAM) } else { error })
            }
        }
    }

    pub fn parameter(&mut self, id: usize, at: &mut Evaluation) -> Read {
        let Definition { element, scope, .. } = self.parameters.definitions[id].clone();
        match (at.flavour.parameters.get(&id), at.parameters.get(&id)) {
            (Some(known), _) | (_, Some(Some(known))) => return Ok(*known),
            (_, Some(None)) => {
                return Err(element.error("this parameter is defined in terms of itself"));
            }
            _ => at.parameters.insert(id, None),
        };
        let quantity = self.quantity(element.only_part()?, &scope, at)?;
        let quantity = self.converter(element).declared(quantity)?;
        at.parameters.insert(id, Some(quantity));
        Ok(quantity)
    }

    pub fn parameter_named(
        &mut self,
        element: &Element,
        scope: &Scope,
    ) -> Result<usize, Diagnostic> {
        let name = element.name()?;
        let undefined = || self.parameters.undefined(element, "parameter", name);
        let id = self.parameters.find(name, scope).ok_or_else(undefined)?;
        self.warn(self.parameters.doubt(element, scope, id));
        Ok(id)
    }

    pub fn quantity(&mut self, element: &Element, scope: &Scope, at: &mut Evaluation) -> Read {
        tick(self.watchdog)?;
        if at.depth >= MAX_DEPTH || self.graph.expressions.len() > MAX_EXPRESSIONS {
            let limits = format!("{MAX_DEPTH} levels or {MAX_EXPRESSIONS} operations");
            let message = format!("the expressions pass the limit of {limits}");
            return Err(element.error(message).of_kind(ErrorKind::Limit));
        }
        at.depth += 1;
        let quantity = match operation(element)? {
            Some(operation) => self.compound(operation, element, scope, at),
            None => self.leaf(element, scope, at),
        };
        at.depth -= 1;
        quantity
    }

    fn leaf(&mut self, element: &Element, scope: &Scope, at: &mut Evaluation) -> Read {
        let quantity = match element.tag.as_str() {
            "parameter" => {
                let id = self.parameter_named(element, scope)?;
                let quantity = self.parameter(id, at)?;
                self.converter(element).declared(quantity)?
            }
            "system-mission-time" | "mission-time" => self.converter(element).mission_time()?,
            _ => {
                let number = self.constant(element, at)?;
                let id = self.converter(element).number(number);
                self.converter(element).declared(id.into())?
            }
        };
        element
            .children
            .first()
            .map_or(Ok(quantity), |inner| Err(inner.unsupported("nothing here")))
    }

    fn constant(&mut self, element: &Element, at: &Evaluation) -> Result<f64, Diagnostic> {
        match element.tag.as_str() {
            "float" | "int" => match element.parsed("value", "a number with a decimal point")? {
                number if f64::is_nan(number) => Err(element.error("`value` must be a number")),
                number => Ok(number),
            },
            "bool" | "constant" => {
                element.parsed::<bool>("value", "`true` or `false`").map(f64::from)
            }
            "pi" => Ok(std::f64::consts::PI),
            "test-initiating-event" | "test-functional-event" => {
                let (holds, warning) = self.event_trees.test(element, at.flavour)?;
                self.warn(warning);
                Ok(holds.into())
            }
            "extern-function" => {
                Err(element.unsupported("").label("a fault tree cannot load native code"))
            }
            _ => Err(element.unsupported("a number, a parameter, an operation or a distribution")),
        }
    }

    fn compound(
        &mut self,
        operation: Operation,
        element: &Element,
        scope: &Scope,
        at: &mut Evaluation,
    ) -> Read {
        if element.tag == "histogram" && !std::mem::replace(&mut self.has_histogram, true) {
            self.warn(Some(element.error(HISTOGRAM)));
        }
        let read = |operand| self.quantity(operand, scope, at);
        let operands: Vec<_> =
            operands(element)?.into_iter().map(read).collect::<Result<_, _>>()?;
        if let Some(in_hours) = self.converter(element).converted_by_hand(operation, &operands) {
            return Ok(in_hours);
        }
        if matches!(operation, Operation::Mul | Operation::Div)
            && self.converter(element).has_hours_of_a_year(&operands)
            && self.has_years()
        {
            self.warn(Some(element.error(BY_HAND)));
        }
        self.converter(element).apply(operation, &operands)
    }

    fn has_years(&self) -> bool {
        let mut units =
            self.parameters.definitions.iter().filter_map(|own| own.element.get("unit"));
        units.any(|unit| unit.starts_with("years"))
    }
}

const BY_HAND: &str = "if this converts between hours and years, the result is wrong, since a \
    parameter with a `unit` is converted as well; take away one or the other";

const HISTOGRAM: &str = "a histogram is read as the standard has it: the second number of a bin \
    is a value, and its width gives its chance; SCRAM takes that number for a weight";

impl Converter<'_> {
    fn apply(&mut self, operation: Operation, operands: &[Quantity]) -> Read {
        use Operation::*;
        let last = operands.len() - 1;
        match operation {
            Mul | Div => Ok(self.product(operation, operands)),
            Lifetime(law) => self.lifetime(law, operands),
            Sub if let Some(exact) = self.one_minus_exp(operands) => Ok(exact.into()),
            Neg | Add | Sub | Abs | Mod | Ceil | Floor | Min | Max | Mean => {
                self.carrying(operation, operands, |_| true)
            }
            Eq | Df | Lt | Gt | Leq | Geq => {
                Ok(self.carrying(operation, operands, |_| true)?.id.into())
            }
            Switch => self.carrying(operation, operands, |at| at % 2 == 1 || at == last),
            Deviate(law, _) => self.carrying(operation, operands, |at| has_its_unit(law, at)),
            _ => self.carrying(operation, operands, |_| false),
        }
    }

    /// An operation whose result has the unit of some of its operands. The others have none.
    fn carrying(
        &mut self,
        operation: Operation,
        operands: &[Quantity],
        carries: impl Fn(usize) -> bool,
    ) -> Read {
        let positions = 0..operands.len();
        let carriers: Vec<_> = positions.filter(|at| carries(*at)).map(|at| operands[at]).collect();
        let (converted, unit) = self.alike(&carriers)?;
        let mut converted = converted.into_iter();
        let convert = |(at, operand): (usize, &Quantity)| {
            carries(at).then(|| converted.next()).flatten().map_or_else(|| self.plain(*operand), Ok)
        };
        let operands = operands.iter().enumerate().map(convert).collect::<Result<_, _>>()?;
        Ok(Quantity { id: self.add(operation, operands), unit })
    }

    /// `1 - exp(x)` is how the standard spells out a probability, and subtracting would lose the
    /// digits of a small one.
    fn one_minus_exp(&mut self, operands: &[Quantity]) -> Option<ExpressionId> {
        let [one, power] = <[Quantity; 2]>::try_from(operands).ok()?.map(|own| own.id);
        let found = [one, power].map(|id| self.expressions[id].operation);
        let is_bare = operands.iter().all(|operand| operand.unit.is_none());
        (is_bare && found == [Operation::Number(1f64.to_bits()), Operation::Exp]).then(|| {
            let less_one = self.add(Operation::ExpM1, self.expressions[power].operands.clone());
            self.add(Operation::Neg, vec![less_one])
        })
    }
}

/// Whether an argument of a deviate is in the same unit as what is drawn.
fn has_its_unit(law: Deviate, position: usize) -> bool {
    match law {
        Deviate::Uniform | Deviate::Normal => true,
        Deviate::Lognormal => position == 0,
        Deviate::Gamma => position == 1,
        Deviate::Histogram => position > 0 && position.is_multiple_of(2),
        Deviate::Beta | Deviate::LognormalOfLogarithm => false,
    }
}

/// The operands of an element, with those in a `<case>` or a `<bin>` taken out of it.
fn operands(element: &Element) -> Result<Vec<&Element>, Diagnostic> {
    let all = element.operands()?;
    let (before, pairs, after, tag) = match element.tag.as_str() {
        "switch" => (&[][..], &all[..all.len() - 1], &all[all.len() - 1..], "case"),
        "histogram" if all.len() > 1 => (&all[..1], &all[1..], &[][..], "bin"),
        "histogram" => return Err(element.error("this needs a lower bound and then some bins")),
        _ => return Ok(all.iter().collect()),
    };
    if let Some(case) = after.iter().find(|last| last.tag == tag) {
        return Err(case.error("a switch ends with its value for when no case holds"));
    }
    let mut operands = Vec::from_iter(before);
    for pair in pairs {
        (pair.tag == tag).then_some(()).ok_or_else(|| pair.unsupported(&format!("`<{tag}>`")))?;
        operands.extend(pair.parts::<2>()?);
    }
    Ok(operands.into_iter().chain(after).collect())
}

/// What an element computes from its operands, if it has any.
fn operation(element: &Element) -> Result<Option<Operation>, Diagnostic> {
    let forms = || FORMS.iter().filter(|(tag, ..)| *tag == element.tag);
    let fits = |count: usize| count == ANY || count == element.children.len();
    match forms().find(|(_, count, _)| fits(*count)) {
        Some((.., Operation::Deviate(law, _))) => {
            Ok(Some(Operation::Deviate(*law, element.serial)))
        }
        Some((.., operation)) => Ok(Some(*operation)),
        None if forms().next().is_none() => Ok(None),
        None => {
            let counts: Vec<_> = forms().map(|(_, count, _)| count.to_string()).collect();
            Err(element.miscounted(&counts.join(" or ")))
        }
    }
}

/// Any number of operands from one up.
const ANY: usize = 0;

/// Each element with a number of operands that it may have, and what it then means.
const FORMS: &[(&str, usize, Operation)] = &[
    ("neg", 1, Operation::Neg),
    ("add", ANY, Operation::Add),
    ("sub", ANY, Operation::Sub),
    ("mul", ANY, Operation::Mul),
    ("div", ANY, Operation::Div),
    ("abs", 1, Operation::Abs),
    ("acos", 1, Operation::Acos),
    ("asin", 1, Operation::Asin),
    ("atan", 1, Operation::Atan),
    ("cos", 1, Operation::Cos),
    ("cosh", 1, Operation::Cosh),
    ("exp", 1, Operation::Exp),
    ("log", 1, Operation::Log),
    ("log10", 1, Operation::Log10),
    ("mod", 2, Operation::Mod),
    ("pow", 2, Operation::Pow),
    ("sin", 1, Operation::Sin),
    ("sinh", 1, Operation::Sinh),
    ("tan", 1, Operation::Tan),
    ("tanh", 1, Operation::Tanh),
    ("sqrt", 1, Operation::Sqrt),
    ("ceil", 1, Operation::Ceil),
    ("floor", 1, Operation::Floor),
    ("min", ANY, Operation::Min),
    ("max", ANY, Operation::Max),
    ("mean", ANY, Operation::Mean),
    ("not", 1, Operation::Not),
    ("and", ANY, Operation::And),
    ("or", ANY, Operation::Or),
    ("eq", 2, Operation::Eq),
    ("df", 2, Operation::Df),
    ("lt", 2, Operation::Lt),
    ("gt", 2, Operation::Gt),
    ("leq", 2, Operation::Leq),
    ("geq", 2, Operation::Geq),
    ("ite", 3, Operation::Switch),
    ("switch", ANY, Operation::Switch),
    ("exponential", 2, Operation::Lifetime(Lifetime::Exponential)),
    ("GLM", 4, Operation::Lifetime(Lifetime::Glm)),
    ("Weibull", 4, Operation::Lifetime(Lifetime::Weibull)),
    ("periodic-test", 4, Operation::Lifetime(Lifetime::InstantRepair)),
    ("periodic-test", 5, Operation::Lifetime(Lifetime::InstantTest)),
    ("periodic-test", 11, Operation::Lifetime(Lifetime::PeriodicTest)),
    ("uniform-deviate", 2, Operation::Deviate(Deviate::Uniform, 0)),
    ("normal-deviate", 2, Operation::Deviate(Deviate::Normal, 0)),
    ("lognormal-deviate", 2, Operation::Deviate(Deviate::LognormalOfLogarithm, 0)),
    ("lognormal-deviate", 3, Operation::Deviate(Deviate::Lognormal, 0)),
    ("gamma-deviate", 2, Operation::Deviate(Deviate::Gamma, 0)),
    ("beta-deviate", 2, Operation::Deviate(Deviate::Beta, 0)),
    ("histogram", ANY, Operation::Deviate(Deviate::Histogram, 0)),
];
