//! A naive explorer over Alur and Dill's regions. It shares no code and no method with the checker.

use std::collections::{HashMap, HashSet};

use super::network::{Channel, Condition, Edge, Kind, MAX, Network};

/// The class of all values beyond the greatest constant. The *class* of a whole value is twice that
/// value, and the values between two whole ones have the odd number in between.
pub const BEYOND: i32 = 2 * (MAX + 1) + 1;

/// A discrete state and a region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub locations: [usize; 2],
    pub n: i32,
    pub classes: [i32; 3],
    /// The order of the fractional parts. A clock that is whole, or beyond the greatest constant,
    /// has rank 0.
    pub ranks: [i32; 3],
    /// The class of `x - y`, which only a reset changes.
    pub diagonal: i32,
}

/// The edges of a transition, each as a process and one of its edges. The sender comes first.
pub type Moves = Vec<(usize, usize)>;

fn compare(class: i32, relation: &str, constant: i32) -> bool {
    relation.contains(["<", "=", ">"][(class.cmp(&(2 * constant)) as i32 + 1) as usize])
}

impl State {
    /// Renumbers the ranks without gaps, so that equal regions compare equal.
    fn normalised(mut self) -> Self {
        let ranks =
            [0, 1, 2].map(|clock| if self.classes[clock] < BEYOND { self.ranks[clock] } else { 0 });
        self.ranks =
            ranks.map(|rank| (1..=rank).filter(|lower| ranks.contains(lower)).count() as i32);
        self
    }

    /// The next region that time leads to.
    fn time_successor(mut self) -> Self {
        let has_whole = self.classes.iter().any(|class| class % 2 == 0);
        let top = *self.ranks.iter().max().unwrap();
        for (class, rank) in
            self.classes.iter_mut().zip(&mut self.ranks).filter(|(class, _)| **class < BEYOND)
        {
            if has_whole {
                (*class, *rank) = (*class | 1, *rank + 1);
            } else if *rank == top {
                (*class, *rank) = (*class + 1, 0);
            }
        }
        self.normalised()
    }

    fn after(mut self, process: usize, edge: &Edge) -> Self {
        (self.locations[process], self.n) = (edge.target, (self.n + edge.increment) % 3);
        if let Some((clock, value)) = edge.reset {
            (self.classes[clock], self.ranks[clock]) = (2 * value, 0);
            if clock < 2 {
                self.diagonal =
                    (self.classes[0] - self.classes[1]).clamp(-2 * MAX - 1, 2 * MAX + 1);
            }
        }
        self.normalised()
    }
}

impl Network {
    pub fn holds(&self, condition: &Condition, state: &State) -> bool {
        match condition {
            Condition::True => true,
            Condition::At(process, location) => state.locations[*process] == *location,
            Condition::Data(value) => state.n == *value,
            Condition::Clock(clock, relation, constant) => {
                compare(state.classes[*clock], relation, *constant)
            }
            Condition::Variable(clock, relation) => {
                compare(state.classes[*clock], relation, state.n)
            }
            Condition::Diagonal(relation, constant) => compare(state.diagonal, relation, *constant),
            Condition::Deadlock => {
                self.transitions(state).is_empty()
                    && self.delay(state).is_none_or(|time_successor| {
                        time_successor == *state || self.holds(condition, &time_successor)
                    })
            }
            Condition::Not(inner) => !self.holds(inner, state),
            Condition::And(left, right) => self.holds(left, state) && self.holds(right, state),
        }
    }

    fn location(&self, process: usize, state: &State) -> &(Kind, Condition) {
        &self.processes[process].locations[state.locations[process]]
    }

    pub fn edge(&self, (process, edge): (usize, usize)) -> &Edge {
        &self.processes[process].edges[edge]
    }

    pub fn is_valid(&self, state: &State) -> bool {
        (0..2).all(|process| self.holds(&self.location(process, state).1, state))
    }

    /// The transitions that the guards allow, before committed locations, invariants and priorities
    /// are applied.
    fn candidates(&self, state: &State) -> Vec<Moves> {
        let enabled = |process: usize| {
            (0..6).map(move |edge| (process, edge)).filter(move |step| {
                self.edge(*step).source == state.locations[process]
                    && self.holds(&self.edge(*step).guard, state)
            })
        };
        let mut candidates = Vec::new();
        for sender in enabled(0).chain(enabled(1)) {
            match self.edge(sender).sync {
                None => candidates.push(vec![sender]),
                Some((_, false)) => {}
                Some((channel, true)) => {
                    let receivers: Vec<_> = enabled(1 - sender.0)
                        .filter(|step| self.edge(*step).sync == Some((channel, false)))
                        .collect();
                    candidates.extend(
                        (receivers.is_empty() && channel == Channel::Broadcast)
                            .then(|| vec![sender]),
                    );
                    candidates.extend(receivers.into_iter().map(|receiver| vec![sender, receiver]));
                }
            }
        }
        candidates
    }

    pub fn transitions(&self, state: &State) -> Vec<(Moves, State)> {
        let is_committed = |process| self.location(process, state).0 == Kind::Committed;
        let allowed = self.candidates(state).into_iter().filter(|moves| {
            !(0..2).any(is_committed) || moves.iter().any(|step| is_committed(step.0))
        });
        let taken = allowed.map(|moves| {
            let target =
                moves.iter().fold(*state, |state, step| state.after(step.0, self.edge(*step)));
            (moves, target)
        });
        let mut found: Vec<_> = taken.filter(|(_, target)| self.is_valid(target)).collect();
        let involves_q = |(moves, _): &(Moves, State)| moves.iter().any(|step| step.0 == 1);
        if self.has_priorities && found.iter().any(involves_q) {
            found.retain(involves_q);
        }
        found
    }

    pub fn may_wait(&self, state: &State) -> bool {
        let is_urgent = |moves: &Moves| self.edge(moves[0]).sync == Some((Channel::Urgent, true));
        (0..2).all(|process| self.location(process, state).0 == Kind::Ordinary)
            && !self.candidates(state).iter().any(is_urgent)
    }

    /// The next region, if time may pass. The last region is its own successor.
    fn delay(&self, state: &State) -> Option<State> {
        Some(state.time_successor())
            .filter(|time_successor| self.may_wait(state) && self.is_valid(time_successor))
    }

    /// Every reachable state with its successors.
    pub fn graph(&self) -> HashMap<State, Vec<State>> {
        let (mut graph, mut pending) = (HashMap::new(), vec![State::default()]);
        while let Some(state) = pending.pop() {
            graph.entry(state).or_insert_with(|| {
                let successors: Vec<_> = self
                    .transitions(&state)
                    .into_iter()
                    .map(|(_, target)| target)
                    .chain(self.delay(&state))
                    .collect();
                pending.extend(&successors);
                successors
            });
        }
        graph
    }

    /// The states from which some maximal path keeps the property: a greatest fixed point.
    pub fn potentially_always(
        &self,
        graph: &HashMap<State, Vec<State>>,
        property: &Condition,
    ) -> HashSet<State> {
        let mut kept: HashSet<State> =
            graph.keys().copied().filter(|state| self.holds(property, state)).collect();
        let live: Vec<State> =
            kept.iter().copied().filter(|state| !self.holds(&Condition::Deadlock, state)).collect();
        let mut count = 0;
        while std::mem::replace(&mut count, kept.len()) != kept.len() {
            for state in &live {
                if !graph[state].iter().any(|next| kept.contains(next)) {
                    kept.remove(state);
                }
            }
        }
        kept
    }
}
