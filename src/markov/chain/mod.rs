//! The chain that the solvers work on: the states in which the question is open and time passes.
//!
//! A state in which no time passes is replaced by where it leads (`instants`). A choice goes the same
//! way if all its alternatives lead to the same, and otherwise it stays, after the timed states. Choices
//! that lead back to each other are the matter of `cycles`.

mod cycles;
mod instants;

use super::Solved;
use super::budget::Budget;
use super::matrix::Matrix;
use super::space::{Flags, Kind, Space};

/// What the transitions of a state bring beside those to other states of the chain. Like those, they are
/// rates in a timed state and probabilities in any other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ends {
    pub earned: f64,
    pub won: f64,
    pub lost: f64,
    /// Those to states that have not been explored.
    pub unknown: f64,
}

impl Ends {
    pub fn leak(&self) -> f64 {
        self.won + self.lost + self.unknown
    }

    fn add(&mut self, factor: f64, other: &Self) {
        self.earned += factor * other.earned;
        self.won += factor * other.won;
        self.lost += factor * other.lost;
        self.unknown += factor * other.unknown;
    }
}

/// Where a run goes from some state.
#[derive(Clone, Debug, Default)]
pub struct Exit {
    pub targets: Vec<(u32, f64)>,
    pub ends: Ends,
}

impl Exit {
    /// The mean of a value of the targets.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.targets.iter().map(|(target, weight)| weight * value(*target as usize)).sum()
    }
}

#[derive(Clone)]
pub struct Chain {
    /// No state leads to itself.
    pub matrix: Matrix,
    pub ends: Vec<Ends>,
    pub kinds: Vec<Kind>,
    /// For each timed state, its number in the space. The others follow these, each after those that it
    /// leads to unless there is a cycle.
    pub timed: Vec<u32>,
    pub has_instant_cycle: bool,
    pub starts: Vec<Exit>,
}

/// How the states of a space are to be taken.
#[derive(Clone, Copy)]
pub struct Reading {
    /// The flags of a state that is won, and of one that is otherwise lost.
    pub won: Flags,
    pub lost: Flags,
    /// What is earned is multiplied by this, and then only counts if it is positive.
    pub sign: f64,
    /// Whether the question counts the moments at which a condition becomes true.
    pub counts: bool,
    /// Whether transitions that go on for ever in no time are a loss, and not an error.
    pub allows_zeno: bool,
    /// Whether the solver can take choices that lead round a cycle in no time.
    pub allows_cycles: bool,
}

/// What has become of a state of the space.
#[derive(Clone, Copy)]
enum Fate {
    Kept(u32),
    /// It is replaced by the exit with this number.
    Passed(u32),
    Pending,
}

struct Builder<'a> {
    space: &'a Space,
    budget: &'a Budget<'a>,
    reading: Reading,
    fates: Vec<Fate>,
    exits: Vec<Exit>,
    /// The entries of all the exits.
    entries: usize,
    timed: Vec<u32>,
    /// The states that follow the timed ones.
    untimed: Vec<(Kind, Exit)>,
    has_instant_cycle: bool,
}

const WON: Fate = Fate::Passed(0);
const LOST: Fate = Fate::Passed(1);
const UNKNOWN: Fate = Fate::Passed(2);

impl Chain {
    pub fn new(space: &Space, reading: Reading, budget: &Budget) -> Solved<Self> {
        budget.spend(4 * space.transitions() + 10 * space.nodes.len())?;
        let mut builder = Builder::new(space, reading, budget);
        builder.pass_instants()?;
        builder.finish()
    }

    /// The same chain with each timed state as a start.
    pub fn starting_anywhere(&self) -> Self {
        let start = |state| Exit { targets: vec![(state, 1.0)], ends: Ends::default() };
        Self { starts: (0..self.timed.len() as u32).map(start).collect(), ..self.clone() }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn has_choices(&self) -> bool {
        self.len() > self.timed.len()
    }

    /// Whether any state or start has some of what `amount` takes from its ends.
    pub fn has(&self, amount: impl Fn(&Ends) -> f64) -> bool {
        self.ends.iter().chain(self.starts.iter().map(|it| &it.ends)).any(|it| amount(it) > 0.0)
    }

    /// Whether there are states from which no way leads out of the chain.
    pub fn has_trap(&self) -> bool {
        let components = self.matrix.components();
        let is_inner = |&state: &u32| {
            let mut targets = self.matrix.columns(state as usize).iter();
            self.ends[state as usize].leak() == 0.0
                && targets.all(|it| components.are_together(state, *it))
        };
        components.iter().any(|members| members.iter().all(is_inner))
    }

    /// The rates at which a state is left.
    pub fn outflow(&self, state: usize) -> impl Iterator<Item = f64> {
        let Ends { won, lost, unknown, .. } = self.ends[state];
        self.matrix.row(state).map(|(_, weight)| weight).chain([won, lost, unknown])
    }
}

impl<'a> Builder<'a> {
    fn new(space: &'a Space, reading: Reading, budget: &'a Budget<'a>) -> Self {
        let (mut fates, mut timed) = (vec![UNKNOWN; space.nodes.len()], Vec::new());
        for &state in &space.order {
            let node = &space.nodes[state as usize];
            fates[state as usize] = match node.kind {
                Kind::Unknown => UNKNOWN,
                _ if node.flags.has_any(reading.won) => WON,
                _ if node.flags.has_any(reading.lost) => LOST,
                Kind::Timed => Fate::Kept(timed.len() as u32),
                _ => Fate::Pending,
            };
            timed.extend(matches!(fates[state as usize], Fate::Kept(_)).then_some(state));
        }
        let none = Ends::default();
        let ends =
            [Ends { won: 1.0, ..none }, Ends { lost: 1.0, ..none }, Ends { unknown: 1.0, ..none }];
        let exits = ends.map(|ends| Exit { targets: Vec::new(), ends }).into();
        Self {
            space,
            budget,
            reading,
            fates,
            exits,
            entries: 0,
            timed,
            untimed: Vec::new(),
            has_instant_cycle: false,
        }
    }

    fn finish(self) -> Solved<Chain> {
        let count = self.timed.len() + self.untimed.len();
        let mut matrix = Matrix::with_capacity(count, self.space.transitions());
        let (mut ends, mut exit) = (Vec::with_capacity(count), Exit::default());
        for (number, &state) in self.timed.iter().enumerate() {
            exit.targets.clear();
            exit.ends = self.own_ends(state);
            self.space
                .row(state)
                .for_each(|(target, rate)| self.add(&mut exit, state, target, rate));
            if self.entries > 0 {
                exit.merge();
                self.budget.hold(matrix.bytes())?;
            }
            matrix.push_row(exit.targets.iter().copied().filter(|it| it.0 as usize != number));
            ends.push(exit.ends);
        }
        for (_, exit) in &self.untimed {
            matrix.push_row(exit.targets.iter().copied());
            ends.push(exit.ends);
        }
        let kinds =
            self.timed.iter().map(|_| Kind::Timed).chain(self.untimed.iter().map(|it| it.0));
        let (kinds, starts) =
            (kinds.collect(), self.space.starts.iter().map(|it| self.exit_to(*it, *it)).collect());
        Ok(Chain {
            matrix,
            ends,
            kinds,
            timed: self.timed,
            has_instant_cycle: self.has_instant_cycle,
            starts,
        })
    }

    fn own_ends(&self, state: u32) -> Ends {
        let earned = self.reading.sign * self.space.nodes[state as usize].value;
        Ends { earned: earned.max(0.0), ..Ends::default() }
    }

    /// The exit of one transition that is certain.
    fn exit_to(&self, source: u32, target: u32) -> Exit {
        let mut exit = Exit::default();
        self.add(&mut exit, source, target, 1.0);
        exit
    }

    #[inline]
    fn add(&self, exit: &mut Exit, source: u32, target: u32, weight: f64) {
        let is_counted =
            |state: u32| self.space.nodes[state as usize].flags.has_any(Flags::COUNTED);
        if self.reading.counts && is_counted(target) && !is_counted(source) {
            exit.ends.earned += weight;
        }
        match self.fates[target as usize] {
            Fate::Kept(number) => exit.targets.push((number, weight)),
            Fate::Passed(number) => exit.add(weight, &self.exits[number as usize]),
            Fate::Pending => {
                unreachable!("the states that an instant leads to are resolved before it")
            }
        }
    }
}
