//! Units of time, which follow the numbers through an expression.
//!
//! A number keeps its own unit until it meets one in another, and both then go to hours. A bare
//! number is in hours, as the standard says, or in the unit of what it is added to or compared with.
//! Where it could as well be in years as in hours, the expression is refused.

use super::document::Element;
use crate::base::Diagnostic;
use crate::safety::expression::{Argument, ExpressionId, Expressions, Lifetime, Operation};

const HOURS_IN_A_YEAR: f64 = 8760.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Base {
    Hour,
    Year,
    /// The mission time has been asked for in years, so bare rates that go with it are yearly.
    MissionYear,
    /// A FIT is one failure in this time.
    BillionHours,
}

impl Base {
    fn hours(self) -> f64 {
        match self {
            Self::Hour => 1.0,
            Self::Year | Self::MissionYear => HOURS_IN_A_YEAR,
            Self::BillionHours => 1e9,
        }
    }
}

/// A power of a length of time, which is never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    base: Base,
    power: i32,
    /// False once it has a bare factor, which may be a time or a rate itself.
    is_certain: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Quantity {
    pub id: ExpressionId,
    pub unit: Option<Unit>,
}

const UNITS: [(&str, Base, i32); 5] = [
    ("hours", Base::Hour, 1),
    ("hours-1", Base::Hour, -1),
    ("years", Base::Year, 1),
    ("years-1", Base::Year, -1),
    ("fit", Base::BillionHours, -1),
];

impl Unit {
    /// The standard's name for it, if it is a rate.
    pub fn name_of_rate(self) -> Option<&'static str> {
        let fits = |(_, base, power): &(_, Base, i32)| {
            (base.hours(), *power, self.power) == (self.base.hours(), -1, -1)
        };
        UNITS.into_iter().find(fits).map(|(name, ..)| name)
    }

    /// Whether a bare number beside it can be taken to be in the same unit.
    fn lends_itself(self) -> bool {
        self.is_certain || matches!(self.base, Base::Hour | Base::MissionYear)
    }
}

impl From<ExpressionId> for Quantity {
    fn from(id: ExpressionId) -> Self {
        Self { id, unit: None }
    }
}

/// Builds the expression of one element from quantities, and converts them as it needs.
pub struct Converter<'c> {
    pub expressions: &'c mut Expressions,
    pub element: &'c Element,
}

impl Converter<'_> {
    pub fn add(&mut self, operation: Operation, operands: Vec<ExpressionId>) -> ExpressionId {
        self.expressions.add(operation, operands, self.element.span)
    }

    pub fn number(&mut self, number: f64) -> ExpressionId {
        self.expressions.number(number, self.element.span)
    }

    pub fn mission_time(&mut self) -> Result<Quantity, Diagnostic> {
        let unit = Some(Unit { base: Base::Hour, power: 1, is_certain: true });
        let mut time = Quantity { id: self.add(Operation::MissionTime, Vec::new()), unit };
        time = self.declared(time)?;
        time.unit.iter_mut().filter(|unit| unit.base == Base::Year).for_each(|unit| {
            unit.base = Base::MissionYear;
        });
        Ok(time)
    }

    /// Applies the element's `unit`. A bare number is said to be in it, and another is converted.
    pub fn declared(&mut self, quantity: Quantity) -> Result<Quantity, Diagnostic> {
        let Some(name) = self.element.get("unit") else { return Ok(quantity) };
        let unit = self.unit_named(name)?;
        let id = match (quantity.unit, unit) {
            (None, _) => quantity.id,
            (Some(own), Some(unit)) if own.power == unit.power => self.to(quantity, unit.base),
            (Some(own), None) if !own.is_certain => self.plain(quantity)?,
            (Some(own), Some(unit)) if !own.is_certain && own.base.hours() == unit.base.hours() => {
                quantity.id
            }
            _ => return Err(self.element.error(format!("this cannot be converted to `{name}`"))),
        };
        Ok(Quantity { id, unit })
    }

    fn unit_named(&self, name: &str) -> Result<Option<Unit>, Diagnostic> {
        match UNITS.into_iter().find(|(own, ..)| *own == name) {
            Some((_, base, power)) => Ok(Some(Unit { base, power, is_certain: true })),
            None if matches!(name, "bool" | "int" | "float" | "demands") => Ok(None),
            None => Err(self.element.error(format!("unknown unit `{name}`")).label(
                "expected hours, hours-1, years, years-1, fit, demands, bool, int or float",
            )),
        }
    }

    fn to(&mut self, Quantity { id, unit }: Quantity, base: Base) -> ExpressionId {
        let Some(unit) = unit.filter(|unit| unit.base.hours() != base.hours()) else { return id };
        let lengths = [unit.base, base].map(|base| base.hours().powi(unit.power.abs()));
        let [times, over] = if unit.power > 0 { lengths } else { [lengths[1], lengths[0]] };
        let [times, over] = [times, over].map(|number| self.number(number));
        let product = self.add(Operation::Mul, vec![id, times]);
        self.add(Operation::Div, vec![product, over])
    }

    /// A number with no unit. Any unit that is left must have been cancelled by a bare factor.
    pub fn plain(&mut self, quantity: Quantity) -> Result<ExpressionId, Diagnostic> {
        match quantity.unit.map(|unit| unit.base) {
            Some(Base::Year) => Err(self.ambiguous("a number with no unit is needed here")),
            Some(Base::BillionHours) => Ok(self.to(quantity, Base::Hour)),
            _ => Ok(quantity.id),
        }
    }

    /// A factor of a frequency, which is a rate in its own unit or else a plain number.
    pub fn rate_or_plain(&mut self, quantity: Quantity) -> Result<Quantity, Diagnostic> {
        match quantity.unit {
            Some(unit) if unit.power == -1 || unit.is_certain => Ok(quantity),
            _ => self.plain(quantity).map(Quantity::from),
        }
    }

    fn ambiguous(&self, why: &str) -> Diagnostic {
        self.element
            .error(format!("the units do not agree: {why}"))
            .label("give each time and each rate a `unit`")
    }

    /// The operand's value, if it is a bare constant.
    fn bare_constant(&self, operand: &Quantity) -> Option<f64> {
        let own = &self.expressions[operand.id];
        (operand.unit.is_none() && !own.depends_on_time && !own.is_random).then_some(own.value)
    }

    /// Whether an operand is the number of hours in a year, or its inverse.
    pub fn has_hours_of_a_year(&self, operands: &[Quantity]) -> bool {
        let mut constants = operands.iter().filter_map(|operand| self.bare_constant(operand));
        constants
            .any(|value| [value, value.recip()].iter().any(|it| is_about(*it, HOURS_IN_A_YEAR)))
    }

    /// A product that brings years or FIT to hours, as files do that were written for tools with no
    /// units. It must not be converted again.
    pub fn converted_by_hand(
        &mut self,
        operation: Operation,
        operands: &[Quantity],
    ) -> Option<Quantity> {
        let (unit, factor) = match (operation, operands) {
            (Operation::Div, [own, over]) => (own.unit?, self.bare_constant(over)?.recip()),
            (Operation::Mul, [a, b]) => {
                (a.unit.or(b.unit)?, self.bare_constant(a).or(self.bare_constant(b))?)
            }
            _ => return None,
        };
        (unit.base != Base::Hour && is_about(factor, unit.base.hours().powi(unit.power))).then(
            || {
                let id = self.add(operation, operands.iter().map(|operand| operand.id).collect());
                Quantity { id, unit: Some(Unit { base: Base::Hour, is_certain: false, ..unit }) }
            },
        )
    }

    /// A product, or with `Div` the first operand over the others.
    pub fn product(&mut self, operation: Operation, operands: &[Quantity]) -> Quantity {
        let base = shared_base(operands).unwrap_or(Base::Hour);
        let sign = |position| if operation == Operation::Div && position > 0 { -1 } else { 1 };
        let powers = operands.iter().map(|operand| operand.unit.map_or(0, |unit| unit.power));
        let power: i64 = powers.enumerate().map(|(at, power)| sign(at) * i64::from(power)).sum();
        let is_certain = operands.iter().all(|own| own.unit.is_some_and(|unit| unit.is_certain));
        let operands = operands.iter().map(|operand| self.to(*operand, base)).collect();
        let unit = Unit { base, power: power.clamp(-1000, 1000) as i32, is_certain };
        Quantity { id: self.add(operation, operands), unit: (power != 0).then_some(unit) }
    }

    /// Brings operands that are added or compared to one unit.
    pub fn alike(
        &mut self,
        operands: &[Quantity],
    ) -> Result<(Vec<ExpressionId>, Option<Unit>), Diagnostic> {
        let units = || operands.iter().filter_map(|operand| operand.unit);
        let (shared, first) = (shared_base(operands), units().next());
        let is_mixed = units().any(|unit| Some(unit.power) != first.map(|first| first.power));
        if is_mixed && (shared != Some(Base::Hour) || units().all(|unit| unit.is_certain)) {
            return Err(self.ambiguous("a time and a rate cannot be added or compared"));
        }
        if self.has_bare(operands) && !units().all(|unit| shared.is_some() && unit.lends_itself()) {
            return Err(self.ambiguous("one operand has no unit, and it could be either"));
        }
        let (base, is_certain) = (shared.unwrap_or(Base::Hour), units().all(|own| own.is_certain));
        let unit = first.filter(|_| !is_mixed).map(|unit| Unit { base, is_certain, ..unit });
        Ok((operands.iter().map(|operand| self.to(*operand, base)).collect(), unit))
    }

    /// Whether an operand lacks a unit. Zero needs none.
    fn has_bare(&self, operands: &[Quantity]) -> bool {
        let is_zero = |id| self.expressions[id].operation == Operation::Number(0);
        operands.iter().any(|operand| operand.unit.is_none() && !is_zero(operand.id))
    }

    /// A law of failure. Its bare times and rates go with the unit of its last argument, the time.
    pub fn lifetime(&mut self, law: Lifetime, all: &[Quantity]) -> Result<Quantity, Diagnostic> {
        let paired = || all.iter().copied().zip(law.arguments());
        let timed: Vec<_> = paired().filter(|(_, own)| own.power != 0).map(|pair| pair.0).collect();
        let is_yearly =
            |own: &Quantity| own.unit.is_some_and(|u| u.base.hours() == HOURS_IN_A_YEAR);
        let base = match all[all.len() - 1].unit.map(|unit| unit.base) {
            Some(Base::Hour) => Base::Hour,
            Some(Base::MissionYear) => Base::MissionYear,
            _ if self.has_bare(&timed) && timed.iter().any(is_yearly) => {
                return Err(self.ambiguous("an argument with no unit could be in hours or years"));
            }
            _ => Base::Hour,
        };
        let convert =
            |(quantity, argument): (Quantity, &_)| self.argument(quantity, argument, base);
        let operands = paired().map(convert).collect::<Result<_, _>>()?;
        Ok(self.add(Operation::Lifetime(law), operands).into())
    }

    fn argument(
        &mut self,
        quantity: Quantity,
        argument: &Argument,
        base: Base,
    ) -> Result<ExpressionId, Diagnostic> {
        match quantity.unit {
            None => Ok(quantity.id),
            Some(unit) if unit.power == argument.power => Ok(self.to(quantity, base)),
            Some(unit) if !unit.is_certain && argument.power == 0 => self.plain(quantity),
            Some(unit) if !unit.is_certain && unit.base == base => Ok(quantity.id),
            Some(_) => Err(self.element.error(format!("the {} has a wrong unit", argument.name))),
        }
    }
}

/// Loose enough for a year of 365.25 or 366 days.
fn is_about(value: f64, other: f64) -> bool {
    (value / other - 1.0).abs() < 0.003
}

/// The base of all operands that have a unit, if it is the same.
fn shared_base(operands: &[Quantity]) -> Option<Base> {
    let mut bases = operands.iter().filter_map(|operand| Some(operand.unit?.base));
    let first = bases.next()?;
    bases.try_fold(first, |shared, base| match base {
        _ if base.hours() != shared.hours() => None,
        Base::MissionYear => Some(base),
        _ => Some(shared),
    })
}
