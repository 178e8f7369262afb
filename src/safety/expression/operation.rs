//! The operations of expressions, and the arguments for which each is defined.

use std::f64::consts::FRAC_PI_2;

use super::{Deviate, Lifetime};

/// What an expression computes from its operands. A truth is 1 or 0, and any number but 0 is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of a constant.
    Number(u64),
    MissionTime,
    /// Its operand, which has to be from 0 to 1.
    Probability,
    /// Its operand, which may not be negative.
    Frequency,
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    Abs,
    Acos,
    Asin,
    Atan,
    Cos,
    Cosh,
    Exp,
    ExpM1,
    Log,
    Log10,
    Mod,
    Pow,
    Sin,
    Sinh,
    Tan,
    Tanh,
    Sqrt,
    Ceil,
    Floor,
    Min,
    Max,
    Mean,
    Not,
    And,
    Or,
    Eq,
    Df,
    Lt,
    Gt,
    Leq,
    Geq,
    /// Pairs of a condition and a value, and then the value if no condition holds.
    Switch,
    Lifetime(Lifetime),
    /// The number tells apart deviates that have the same law, since they are drawn independently.
    Deviate(Deviate, usize),
}

/// The values that an argument may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Real,
    NotNegative,
    Positive,
    Probability,
}

impl Domain {
    pub fn contains(self, value: f64) -> bool {
        match self {
            Self::Real => value.is_finite(),
            Self::NotNegative => value >= 0.0,
            Self::Positive => value > 0.0,
            Self::Probability => (0.0..=1.0).contains(&value),
        }
    }

    fn nearest(self, value: f64) -> f64 {
        match self {
            Self::Real | Self::Positive => value,
            Self::NotNegative => value.clamp(0.0, f64::INFINITY),
            Self::Probability => value.clamp(0.0, 1.0),
        }
    }

    fn objection(self) -> &'static str {
        match self {
            Self::Real => "and must be finite",
            Self::NotNegative => "and may not be negative",
            Self::Positive => "and must be above 0",
            Self::Probability => "outside 0 to 1",
        }
    }
}

impl Operation {
    /// The value, with a deviate at its mean. It is not a number if the operation is undefined.
    pub fn apply(self, arguments: &[f64], mission_time: f64) -> f64 {
        match self {
            Self::Number(bits) => return f64::from_bits(bits),
            Self::MissionTime => return mission_time,
            _ if self.undefined_operand(arguments).is_some() => return f64::NAN,
            _ if self.stray_argument(arguments).is_some() => return f64::NAN,
            _ => {}
        }
        Some(self.compute(arguments)).filter(|value| value.is_finite()).unwrap_or(f64::NAN)
    }

    fn compute(self, all: &[f64]) -> f64 {
        let (first, last) = (all[0], all[all.len() - 1]);
        let fold = |step: fn(f64, f64) -> f64| all[1..].iter().copied().fold(first, step);
        match self {
            Self::Number(_) | Self::MissionTime | Self::Probability | Self::Frequency => first,
            Self::Neg => 0.0 - first,
            Self::Add => fold(|left, right| left + right),
            Self::Sub => fold(|left, right| left - right),
            Self::Mul => fold(|left, right| left * right),
            Self::Div => fold(|left, right| left / right),
            Self::Abs => first.abs(),
            Self::Acos => first.acos(),
            Self::Asin => first.asin(),
            Self::Atan => first.atan(),
            Self::Cos => first.cos(),
            Self::Cosh => first.cosh(),
            Self::Exp => first.exp(),
            Self::ExpM1 => first.exp_m1(),
            Self::Log => first.ln(),
            Self::Log10 => first.log10(),
            Self::Mod => first % last,
            Self::Pow => first.powf(last),
            Self::Sin => first.sin(),
            Self::Sinh => first.sinh(),
            Self::Tan => first.tan(),
            Self::Tanh => first.tanh(),
            Self::Sqrt => first.sqrt(),
            Self::Ceil => first.ceil(),
            Self::Floor => first.floor(),
            Self::Min => fold(f64::min),
            Self::Max => fold(f64::max),
            Self::Mean => all.iter().sum::<f64>() / all.len() as f64,
            Self::Not => f64::from(first == 0.0),
            Self::And | Self::Or => f64::from(all[self.deciding_operand(all)] != 0.0),
            Self::Eq => f64::from(first == last),
            Self::Df => f64::from(first != last),
            Self::Lt => f64::from(first < last),
            Self::Gt => f64::from(first > last),
            Self::Leq => f64::from(first <= last),
            Self::Geq => f64::from(first >= last),
            Self::Switch => all[self.deciding_operand(all)],
            Self::Lifetime(law) => law.unavailability(all),
            Self::Deviate(law, _) => law.mean(all),
        }
    }

    /// The operand at which a lazy operation stops. What it passes over may be undefined.
    fn deciding_operand(self, arguments: &[f64]) -> usize {
        let last = arguments.len() - 1;
        let found = match self {
            Self::And => arguments.iter().position(|value| value.is_nan() || *value == 0.0),
            Self::Or => arguments.iter().position(|value| *value != 0.0),
            _ => (0..last)
                .step_by(2)
                .find(|condition| arguments[*condition] != 0.0)
                .map(|condition| condition + usize::from(!arguments[condition].is_nan())),
        };
        found.unwrap_or(last)
    }

    /// The first operand that is needed and has no value.
    pub fn undefined_operand(self, arguments: &[f64]) -> Option<usize> {
        match self {
            Self::And | Self::Or | Self::Switch => {
                Some(self.deciding_operand(arguments)).filter(|at| arguments[*at].is_nan())
            }
            _ => arguments.iter().position(|value| value.is_nan()),
        }
    }

    /// The name and the domain of an argument, if it has one.
    fn domain(self, position: usize) -> Option<(&'static str, Domain)> {
        match self {
            Self::Probability => Some(("probability", Domain::Probability)),
            Self::Frequency => Some(("collected value", Domain::NotNegative)),
            Self::Lifetime(law) => law.arguments().get(position).map(|own| (own.name, own.domain)),
            Self::Deviate(law, _) => law.arguments().get(position).copied(),
            _ => None,
        }
    }

    /// The first argument that is outside its domain.
    fn stray_argument(self, arguments: &[f64]) -> Option<(&'static str, Domain, f64)> {
        let with_domain = |(position, value): (usize, &f64)| {
            self.domain(position).map(|(name, domain)| (name, domain, *value))
        };
        let mut known = arguments.iter().enumerate().map_while(with_domain);
        known.find(|(_, domain, value)| !domain.contains(*value))
    }

    /// Moves each argument into its domain where that has an end, and says whether any moved.
    pub fn clamp(self, arguments: &mut [f64]) -> bool {
        let mut has_moved = false;
        for (position, value) in arguments.iter_mut().enumerate() {
            let nearest = self.domain(position).map_or(*value, |(_, own)| own.nearest(*value));
            has_moved |= !value.is_nan() && nearest != *value;
            *value = nearest;
        }
        has_moved
    }

    /// Why the operation is undefined for arguments that all have values.
    pub fn objection(self, arguments: &[f64]) -> String {
        if let Some((name, domain, value)) = self.stray_argument(arguments) {
            return format!("the {name} is {value}, {}", domain.objection());
        }
        let objection = match self {
            Self::Lifetime(law) => law.objection(arguments),
            Self::Deviate(law, _) => law.objection(arguments),
            _ => None,
        };
        let list = || arguments.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
        objection.map_or_else(|| format!("this has no finite value for {}", list()), str::to_owned)
    }

    /// For an operation that jumps, bends or turns, a number that changes wherever it does. Without the
    /// turns, a condition could change and change back unseen.
    pub fn phase(self, arguments: &[f64]) -> Option<f64> {
        match self {
            Self::Eq | Self::Df | Self::Lt | Self::Gt | Self::Leq | Self::Geq => {
                Some(f64::from(arguments[0] < arguments[1]))
            }
            Self::Ceil | Self::Floor => Some(self.compute(arguments)),
            Self::Sin | Self::Cos | Self::Tan => Some((arguments[0] / FRAC_PI_2).floor()),
            Self::Abs | Self::Mul | Self::Div | Self::Pow | Self::Cosh => Some(
                arguments.iter().fold(0.0, |signs, value| 2.0 * signs + f64::from(*value < 0.0)),
            ),
            Self::Mod => Some(((arguments[0] - self.compute(arguments)) / arguments[1]).round()),
            Self::Min | Self::Max => {
                let extreme = self.compute(arguments);
                arguments.iter().position(|value| *value == extreme).map(|at| at as f64)
            }
            Self::Lifetime(law) => law.phase(arguments),
            _ => None,
        }
    }
}
