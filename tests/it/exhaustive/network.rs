//! Small random networks of timed automata, as data and as text.

use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

pub const CLOCKS: [&str; 3] = ["x", "y", "z"];
pub const PROCESSES: [&str; 2] = ["P", "Q"];
/// The greatest constant that a clock is compared with.
pub const MAX: i32 = 3;

/// A guard, an invariant or a property.
#[derive(Clone, Debug)]
pub enum Condition {
    True,
    /// A process is in a location.
    At(usize, usize),
    /// The variable `n` has this value.
    Data(i32),
    Clock(usize, &'static str, i32),
    /// A clock is compared with the variable `n`.
    Variable(usize, &'static str),
    /// `x - y` is compared with a constant.
    Diagonal(&'static str, i32),
    Deadlock,
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Ordinary,
    Urgent,
    Committed,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Channel {
    Binary,
    Broadcast,
    Urgent,
}

pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub guard: Condition,
    /// The channel, and whether the edge sends on it.
    pub sync: Option<(Channel, bool)>,
    pub reset: Option<(usize, i32)>,
    /// The edge adds this to `n`, modulo 3.
    pub increment: i32,
}

pub struct Process {
    pub locations: Vec<(Kind, Condition)>,
    pub edges: Vec<Edge>,
}

pub struct Network {
    pub processes: Vec<Process>,
    /// Whether `Q` outranks `P`.
    pub has_priorities: bool,
}

/// Draws networks and properties from a seed.
pub struct Generator {
    rng: Rng,
    has_diagonals: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { rng: Rng::seed_from_u64(seed), has_diagonals: seed.is_multiple_of(3) }
    }

    fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count)
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    fn atom(&mut self) -> Condition {
        let (relation, constant) =
            (self.one_of(&["<", "<=", "==", ">=", ">"]), self.rng.random_range(0..=MAX));
        match self.below(8) {
            0 | 1 => Condition::Data(constant % 3),
            2 => Condition::Variable(self.below(3), relation),
            3 if self.has_diagonals => Condition::Diagonal(relation, constant - 1),
            _ => Condition::Clock(self.below(3), relation, constant),
        }
    }

    fn combined(&mut self, leaf: fn(&mut Self) -> Condition) -> Condition {
        match self.below(6) {
            0 | 1 => Condition::And(leaf(self).into(), leaf(self).into()),
            2 => Condition::Not(Condition::And(leaf(self).into(), leaf(self).into()).into()),
            _ => leaf(self),
        }
    }

    pub fn property(&mut self) -> Condition {
        self.combined(|generator| {
            if generator.below(2) == 0 {
                Condition::At(generator.below(2), generator.below(3))
            } else {
                generator.atom()
            }
        })
    }

    fn edge(&mut self, source: usize) -> Edge {
        let channel = self.one_of(&[
            Channel::Binary,
            Channel::Binary,
            Channel::Broadcast,
            Channel::Broadcast,
            Channel::Urgent,
        ]);
        let sync = (self.below(5) < 2).then(|| (channel, self.below(2) == 0));
        let guard = match sync {
            _ if self.below(4) == 0 => Condition::True,
            Some((Channel::Urgent, _)) => Condition::Data(self.one_of(&[0, 1, 2])),
            _ => self.combined(Self::atom),
        };
        let reset = (self.below(3) > 0).then(|| (self.below(3), self.one_of(&[0, 0, 0, 1])));
        Edge {
            source,
            target: self.below(3),
            guard,
            sync,
            reset,
            increment: self.one_of(&[0, 0, 1, 2]),
        }
    }

    fn location(&mut self) -> (Kind, Condition) {
        let kind = match self.below(12) {
            0 => Kind::Urgent,
            1 => Kind::Committed,
            _ => Kind::Ordinary,
        };
        let bound = Condition::Clock(
            self.below(3),
            self.one_of(&["<", "<=", "<="]),
            self.rng.random_range(1..=MAX),
        );
        (kind, if self.below(2) == 0 { bound } else { Condition::True })
    }

    pub fn network(&mut self) -> Network {
        let mut process = |_| Process {
            locations: (0..3).map(|_| self.location()).collect(),
            edges: (0..6).map(|edge| self.edge(edge % 3)).collect(),
        };
        Network {
            processes: PROCESSES.map(&mut process).into(),
            has_priorities: self.below(4) == 0,
        }
    }
}

impl std::fmt::Display for Condition {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::True => write!(f, "true"),
            Self::At(process, location) => write!(f, "{}.L{location}", PROCESSES[*process]),
            Self::Data(value) => write!(f, "n == {value}"),
            Self::Clock(clock, relation, constant) => {
                write!(f, "{} {relation} {constant}", CLOCKS[*clock])
            }
            Self::Variable(clock, relation) => write!(f, "{} {relation} n", CLOCKS[*clock]),
            Self::Diagonal(relation, constant) => write!(f, "x - y {relation} {constant}"),
            Self::Deadlock => write!(f, "deadlock"),
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::And(left, right) => write!(f, "({left} && {right})"),
        }
    }
}

impl Edge {
    fn text(&self) -> String {
        let sync = self.sync.map(|(channel, sends)| {
            format!("sync {}{};", ["c", "b", "u"][channel as usize], if sends { '!' } else { '?' })
        });
        let reset = self.reset.map(|(clock, value)| format!(", {} = {value}", CLOCKS[clock]));
        format!(
            "L{} -> L{} {{ guard {}; {} assign n = (n + {}) % 3{}; }}",
            self.source,
            self.target,
            self.guard,
            sync.unwrap_or_default(),
            self.increment,
            reset.unwrap_or_default()
        )
    }
}

impl Network {
    pub fn text(&self) -> String {
        let mut text =
            String::from("clock x, y, z; int n; chan c; broadcast chan b; urgent chan u;\n");
        for (name, process) in PROCESSES.iter().zip(&self.processes) {
            let locations = || process.locations.iter().enumerate();
            let states: Vec<_> = locations()
                .map(|(number, (_, invariant))| format!("L{number} {{ {invariant} ; 1 }}"))
                .collect();
            let kinds = locations().filter(|(_, (kind, _))| *kind != Kind::Ordinary);
            let kinds: String = kinds
                .map(|(number, (kind, _))| {
                    format!(
                        "{} L{number}; ",
                        if *kind == Kind::Urgent { "urgent" } else { "commit" }
                    )
                })
                .collect();
            let edges: Vec<_> = process.edges.iter().map(Edge::text).collect();
            writeln!(
                text,
                "process {name}() {{ state {}; {kinds}init L0; trans\n  {}; }}",
                states.join(", "),
                edges.join(",\n  ")
            )
            .unwrap();
        }
        text + if self.has_priorities { "system P < Q;" } else { "system P, Q;" }
    }
}
