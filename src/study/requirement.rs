//! A bound that the answer to one of a sweep's queries has to keep.

use std::fmt;

use crate::base::{Error, show_real};
use crate::stats::Interval;

/// What a point must meet to be the best. It displays as it is written.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub query: String,
    pub is_upper_bound: bool,
    is_strict: bool,
    pub bound: f64,
}

impl Requirement {
    /// Reads a query that is followed by `<`, `<=`, `>` or `>=` and a number.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::split(text).ok_or_else(|| {
            Error::invalid(format!(
                "cannot require `{text}`: expected a query, then <, <=, > or >=, then a number"
            ))
        })
    }

    fn split(text: &str) -> Option<Self> {
        let (query, rest) = text.split_at(text.rfind(['<', '>'])?);
        let (is_upper_bound, rest) = (rest.starts_with('<'), &rest[1..]);
        let number = rest.strip_prefix('=').unwrap_or(rest);
        let bound = number.trim().parse().ok().filter(|bound: &f64| bound.is_finite())?;
        let (query, is_strict) = (query.trim().to_owned(), !rest.starts_with('='));
        (!query.is_empty()).then_some(Self { query, is_upper_bound, is_strict, bound })
    }

    /// Whether all values in the interval meet it or none does, if either is so.
    pub fn verdict(&self, Interval { low, high }: Interval) -> Option<bool> {
        Some(self.is_met_by(low)).filter(|verdict| *verdict == self.is_met_by(high))
    }

    fn is_met_by(&self, value: f64) -> bool {
        if value == self.bound {
            !self.is_strict
        } else {
            (value < self.bound) == self.is_upper_bound
        }
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let side = if self.is_upper_bound { "<" } else { ">" };
        let equal = if self.is_strict { "" } else { "=" };
        write!(f, "{} {side}{equal} {}", self.query, show_real(self.bound))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_interval_on_one_side_decides() {
        let verdicts = |text| {
            let requirement = Requirement::parse(text).unwrap();
            [(0.0, 0.5), (1.0, 1.0), (0.5, 2.0), (2.0, f64::INFINITY)]
                .map(|(low, high)| requirement.verdict(Interval { low, high }))
        };
        assert_eq!(verdicts("E[<=1](max: x) < 1"), [Some(true), Some(false), None, Some(false)]);
        assert_eq!(verdicts("E[<=1](max: x)>=1e0"), [Some(false), Some(true), None, Some(true)]);
        for text in ["E[<=1](max: x)", "Pr[<=1](<> x < 3)", "< 1", "E[<=1](max: x) < nan"] {
            assert!(Requirement::parse(text).is_err(), "{text}");
        }
    }
}
