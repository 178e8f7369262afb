//! The two standards' levels, and what each level costs.

use serde::{Deserialize, Serialize};

use crate::base::Diagnostic;

/// An integrity level, from 0 for the least rigour to [`HIGHEST`].
pub type Level = u8;
pub const HIGHEST: Level = 4;

/// The rules by which the level of a hazard may be shared among the events of a cut set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Standard {
    /// ISO 26262, with the levels QM, A, B, C and D. In each minimal cut set of a hazard at level
    /// k, the levels add up to at least k.
    #[default]
    Asil,
    /// ARP4754A, with the levels E, D, C, B and A. In each minimal cut set of a hazard at level k,
    /// one event has k or two have k - 1, and all others have k - 2.
    Dal,
}

impl Standard {
    /// The names of the levels 0 to 4, from the least rigour to the most.
    pub fn level_names(self) -> [&'static str; 5] {
        match self {
            Self::Asil => ["QM", "A", "B", "C", "D"],
            Self::Dal => ["E", "D", "C", "B", "A"],
        }
    }

    pub(super) fn name(self, level: Level) -> &'static str {
        self.level_names()[usize::from(level)]
    }

    pub(super) fn parse_level(self, subject: &str, text: &str) -> Result<Level, Diagnostic> {
        let is_it = |level: &Level| {
            self.name(*level).eq_ignore_ascii_case(text) || level.to_string() == text
        };
        let unknown = || {
            Diagnostic::new(format!(
                "unknown level `{text}` for `{subject}`: the levels are {}, or 0 to 4",
                self.level_names().join(", ")
            ))
        };
        (0..=HIGHEST).find(is_it).ok_or_else(unknown)
    }

    /// Whether a cut set with these levels is good enough for a hazard at `required`.
    pub(super) fn accepts(self, required: Level, levels: impl Iterator<Item = Level>) -> bool {
        let (mut total, mut lowest, mut credit) = (0, HIGHEST, 0);
        for level in levels {
            (total, lowest) = (total + usize::from(level), lowest.min(level));
            credit += usize::from(level >= required) + usize::from(level + 1 >= required);
        }
        match self {
            Self::Asil => total >= required.into(),
            Self::Dal => required == 0 || (credit >= 2 && lowest + 2 >= required),
        }
    }
}

/// What one event costs at each level. A higher level never costs less.
#[derive(Clone, Copy, Debug)]
pub struct CostTable(pub [u64; 5]);

const TABLES: [(&str, [u64; 5]); 4] = [
    ("linear", [0, 10, 20, 30, 40]),
    ("logarithmic", [0, 10, 100, 1000, 10_000]),
    ("experimental-1", [0, 10, 20, 40, 50]),
    ("experimental-2", [0, 5, 30, 35, 50]),
];

impl CostTable {
    pub(super) fn parse(text: &str) -> Result<Self, Diagnostic> {
        if let Some((_, costs)) = TABLES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
            return Ok(Self(*costs));
        }
        let numbers: Option<Vec<u64>> = text
            .split([',', ';'])
            .map(|cost| cost.trim().parse().ok().filter(|cost| *cost < 1 << 40))
            .collect();
        match numbers.and_then(|numbers| <[u64; 5]>::try_from(numbers).ok()) {
            Some(costs) if costs.is_sorted() => Ok(Self(costs)),
            Some(_) => Err(Diagnostic::new(format!(
                "in the cost table `{text}` a higher level is cheaper than a lower one"
            ))),
            None => {
                let names = TABLES.map(|(name, _)| name);
                let message = format!(
                    "unknown cost table `{text}`: name one of {}, \
                     or give five whole numbers up to 1e12, such as 0,1,2,4,8",
                    names.join(", ")
                );
                Err(Diagnostic::new(message).suggest(text, names))
            }
        }
    }

    pub fn of(self, level: Level) -> u64 {
        self.0[usize::from(level)]
    }
}
