//! Ant colony optimisation, after Diaconeasa (2016).
//!
//! For every cut set an ant chooses one option, which is a combination of levels that satisfies it.
//! An event takes the highest level that any option gives it. The ant then changes one option at a
//! time. An ant that improves on the best allocation deposits pheromone on its options, and more on
//! those that it chose late.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::problem::{Constraint, Problem};
use super::standard::Level;
use crate::base::Watchdog;
use crate::network::Rng;

const ANTS: u32 = 1000;
const STEPS: u32 = 120;
/// How often an ant follows pheromone where there is some.
const FOLLOW_PROBABILITY: f64 = 0.9;

/// An option: a level for each member of one constraint.
type LocalLevels = Vec<Level>;

struct Colony<'p> {
    problem: &'p Problem,
    rng: &'p mut Rng,
    /// For each constraint, the options that have pheromone, and how much.
    trails: Vec<Vec<(LocalLevels, f64)>>,
}

/// For each class and each level, how many of the chosen options give the class that level.
struct LevelCounts(Vec<[u32; 5]>);

impl LevelCounts {
    fn count(&mut self, constraint: &Constraint, option: &LocalLevels, change: i32) {
        for (class, level) in constraint.members.iter().zip(option) {
            let count = &mut self.0[*class][usize::from(*level)];
            *count = count.wrapping_add_signed(change);
        }
    }

    fn levels(&self, problem: &Problem) -> Vec<Level> {
        let highest =
            |counts: &[u32; 5]| counts.iter().rposition(|count| *count > 0).unwrap_or(0) as Level;
        self.0
            .iter()
            .zip(&problem.classes)
            .map(|(counts, class)| highest(counts).max(class.lowest))
            .collect()
    }
}

impl Colony<'_> {
    fn choose(&mut self, number: usize) -> LocalLevels {
        let followed = self
            .rng
            .random_bool(FOLLOW_PROBABILITY)
            .then(|| self.trails[number].choose_weighted(self.rng, |trail| trail.1).ok())
            .flatten();
        followed
            .map(|trail| trail.0.clone())
            .unwrap_or_else(|| self.random_minimal(&self.problem.constraints[number]))
    }

    /// An option in which no level can be lowered, found by lowering the members in a random order.
    fn random_minimal(&mut self, constraint: &Constraint) -> LocalLevels {
        let classes = || constraint.members.iter().map(|class| &self.problem.classes[*class]);
        let mut option: LocalLevels = classes().map(|class| class.highest).collect();
        let mut turns: Vec<usize> = classes()
            .enumerate()
            .flat_map(|(member, class)| (class.lowest..class.highest).map(move |_| member))
            .collect();
        turns.shuffle(self.rng);
        for member in turns {
            option[member] -= 1;
            option[member] += Level::from(
                !self.problem.standard.accepts(constraint.required, option.iter().copied()),
            );
        }
        option
    }

    /// The levels that one ant ends with, and its options, each with the step at which it was
    /// chosen.
    fn walk(&mut self) -> (Vec<Level>, Vec<(LocalLevels, u32)>) {
        let (problem, mut counts) =
            (self.problem, LevelCounts(vec![[0; 5]; self.problem.classes.len()]));
        let mut options: Vec<(LocalLevels, u32)> =
            (0..problem.constraints.len()).map(|number| (self.choose(number), 0)).collect();
        problem
            .constraints
            .iter()
            .zip(&options)
            .for_each(|(constraint, (option, _))| counts.count(constraint, option, 1));
        let mut cost = problem.cost(&counts.levels(problem));
        for step in (1..=STEPS).filter(|_| !problem.constraints.is_empty()) {
            let number = self.rng.random_range(0..problem.constraints.len());
            let (constraint, other) = (&problem.constraints[number], self.choose(number));
            counts.count(constraint, &options[number].0, -1);
            counts.count(constraint, &other, 1);
            match problem.cost(&counts.levels(problem)) {
                new if new <= cost => (cost, options[number]) = (new, (other, step)),
                _ => [(&other, -1), (&options[number].0, 1)]
                    .into_iter()
                    .for_each(|(option, change)| counts.count(constraint, option, change)),
            }
        }
        (problem.minimised(counts.levels(problem)), options)
    }

    /// Earlier trails fade by half, so that the colony follows its latest success.
    fn deposit(&mut self, levels: &[Level], options: Vec<(LocalLevels, u32)>) {
        for ((trail, constraint), (_, step)) in
            self.trails.iter_mut().zip(&self.problem.constraints).zip(options)
        {
            trail.iter_mut().for_each(|(_, amount)| *amount /= 2.0);
            trail.push((
                constraint.members.iter().map(|class| levels[*class]).collect(),
                1.0 + f64::from(step) / f64::from(STEPS),
            ));
        }
    }
}

/// The best allocation that the colony finds.
pub fn search(problem: &Problem, rng: &mut Rng, watchdog: &Watchdog) -> Vec<Level> {
    let (mut colony, mut best) = (
        Colony { problem, rng, trails: vec![Vec::new(); problem.constraints.len()] },
        problem.highest(),
    );
    for _ in (0..ANTS).take_while(|_| watchdog.tick().is_ok()) {
        let (levels, options) = colony.walk();
        if problem.cost(&levels) < problem.cost(&best) {
            colony.deposit(&levels, options);
            best = levels;
        }
    }
    best
}
