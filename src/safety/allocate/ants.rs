//! An ant colony, after Diaconeasa (2016).
//!
//! An ant picks one admissible option for every cut set, and an event takes the highest level that
//! is asked of it. The ant then changes one pick at a time. One that improves on the best lays
//! pheromone along its path, more towards the end.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Level;
use super::problem::{Problem, Rule};
use crate::base::Watchdog;
use crate::network::Rng;

const ANTS: u32 = 1000;
const STEPS: u32 = 120;
/// How often an ant follows pheromone where there is some.
const LOYALTY: f64 = 0.9;

/// A level for each member of a rule.
type Pick = Vec<Level>;

struct Colony<'p> {
    problem: &'p Problem,
    rng: &'p mut Rng,
    /// For each rule, the options that have pheromone, and how much.
    trails: Vec<Vec<(Pick, f64)>>,
}

/// For each class, how many picks ask it for each level.
struct Asks(Vec<[u32; 5]>);

impl Asks {
    fn count(&mut self, rule: &Rule, pick: &Pick, change: i32) {
        for (class, level) in rule.members.iter().zip(pick) {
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
    fn pick(&mut self, number: usize) -> Pick {
        let followed = self
            .rng
            .random_bool(LOYALTY)
            .then(|| self.trails[number].choose_weighted(self.rng, |trail| trail.1).ok())
            .flatten();
        followed
            .map(|trail| trail.0.clone())
            .unwrap_or_else(|| self.any_option(&self.problem.rules[number]))
    }

    /// An option from which nothing can be taken away: members are lowered in a random order.
    fn any_option(&mut self, rule: &Rule) -> Pick {
        let classes = || rule.members.iter().map(|class| &self.problem.classes[*class]);
        let mut pick: Pick = classes().map(|class| class.highest).collect();
        let mut turns: Vec<usize> = classes()
            .enumerate()
            .flat_map(|(member, class)| (class.lowest..class.highest).map(move |_| member))
            .collect();
        turns.shuffle(self.rng);
        for member in turns {
            pick[member] -= 1;
            pick[member] +=
                Level::from(!self.problem.standard.accepts(rule.required, pick.iter().copied()));
        }
        pick
    }

    /// The levels that an ant ends with, its picks, and for each the step at which it was made.
    fn walk(&mut self) -> (Vec<Level>, Vec<(Pick, u32)>) {
        let (problem, mut asks) = (self.problem, Asks(vec![[0; 5]; self.problem.classes.len()]));
        let mut picks: Vec<(Pick, u32)> =
            (0..problem.rules.len()).map(|number| (self.pick(number), 0)).collect();
        problem.rules.iter().zip(&picks).for_each(|(rule, (pick, _))| asks.count(rule, pick, 1));
        let mut cost = problem.cost(&asks.levels(problem));
        for step in (1..=STEPS).filter(|_| !problem.rules.is_empty()) {
            let number = self.rng.random_range(0..problem.rules.len());
            let (rule, other) = (&problem.rules[number], self.pick(number));
            asks.count(rule, &picks[number].0, -1);
            asks.count(rule, &other, 1);
            match problem.cost(&asks.levels(problem)) {
                new if new <= cost => (cost, picks[number]) = (new, (other, step)),
                _ => [(&other, -1), (&picks[number].0, 1)]
                    .into_iter()
                    .for_each(|(pick, change)| asks.count(rule, pick, change)),
            }
        }
        (problem.trimmed(asks.levels(problem)), picks)
    }

    /// Earlier trails fade by half, so that the colony follows its latest success.
    fn lay(&mut self, levels: &[Level], picks: Vec<(Pick, u32)>) {
        for ((trail, rule), (_, step)) in self.trails.iter_mut().zip(&self.problem.rules).zip(picks)
        {
            trail.iter_mut().for_each(|(_, amount)| *amount /= 2.0);
            trail.push((
                rule.members.iter().map(|class| levels[*class]).collect(),
                1.0 + f64::from(step) / f64::from(STEPS),
            ));
        }
    }
}

pub fn search(problem: &Problem, rng: &mut Rng, watchdog: &Watchdog) -> Vec<Level> {
    let (mut colony, mut best) =
        (Colony { problem, rng, trails: vec![Vec::new(); problem.rules.len()] }, problem.highest());
    for _ in (0..ANTS).take_while(|_| watchdog.tick().is_ok()) {
        let (levels, picks) = colony.walk();
        if problem.cost(&levels) < problem.cost(&best) {
            colony.lay(&levels, picks);
            best = levels;
        }
    }
    best
}
