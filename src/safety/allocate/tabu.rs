//! Tabu search, as de Souza (2024) describes it. Each step lowers the level that saves most, and
//! where the constraints let none be lowered, it raises the level that costs least.

use rand::RngExt;

use super::problem::Problem;
use super::standard::Level;
use crate::base::Watchdog;
use crate::network::Rng;

/// A walk ends after this many steps with no improvement.
const MAX_STEPS_WITHOUT_IMPROVEMENT: u64 = 5000;
/// The search ends after this many walks with no improvement. It restarts because one walk often
/// stays near the local optimum that it finds first.
const RESTARTS: u32 = 8;

/// Random levels, raised at random until every constraint holds.
fn random_start(problem: &Problem, rng: &mut Rng) -> Vec<Level> {
    let mut levels: Vec<Level> = problem
        .classes
        .iter()
        .map(|class| rng.random_range(class.lowest..=class.highest))
        .collect();
    for constraint in &problem.constraints {
        while !problem.satisfies(constraint, &levels) {
            let class = constraint.members[rng.random_range(0..constraint.members.len())];
            levels[class] = (levels[class] + 1).min(problem.classes[class].highest);
        }
    }
    levels
}

/// The best allocation that any walk finds.
pub fn search(problem: &Problem, rng: &mut Rng, watchdog: &Watchdog) -> Vec<Level> {
    let (mut best, mut failures) = (walk(problem, rng, watchdog), 0);
    while failures < RESTARTS && watchdog.tick().is_ok() {
        let levels = walk(problem, rng, watchdog);
        if problem.cost(&levels) < problem.cost(&best) {
            (best, failures) = (levels, 0);
        } else {
            failures += 1;
        }
    }
    best
}

fn walk(problem: &Problem, rng: &mut Rng, watchdog: &Watchdog) -> Vec<Level> {
    let mut levels = random_start(problem, rng);
    let (mut cost, count) = (problem.cost(&levels), levels.len());
    let (mut best, mut improved_at) = ((cost, levels.clone()), 0);
    // For each class, the last step at which lowering it is tabu, and the same for raising it.
    let mut tabu_until = vec![[0; 2]; count];
    for step in (1..).take_while(|_| watchdog.tick().is_ok()) {
        if step - improved_at > MAX_STEPS_WITHOUT_IMPROVEMENT {
            break;
        }
        let tenure = 1 + step / 3 % (count as u64 / 2 + 2);
        let mut lowerings: Vec<_> = (0..count)
            .filter(|class| levels[*class] > 0)
            .map(|class| (problem.step_cost(class, levels[class]), rng.random::<u32>(), class))
            .collect();
        lowerings.sort_unstable();
        let is_admissible = |(saving, _, class): &(u64, u32, usize)| {
            (tabu_until[*class][0] < step || cost - saving < best.0)
                && problem.can_lower(*class, &levels)
        };
        let raisings = (0..count).filter(|class| {
            levels[*class] < problem.classes[*class].highest && tabu_until[*class][1] < step
        });
        if let Some((saving, _, class)) = lowerings.into_iter().rfind(is_admissible) {
            (levels[class], cost, tabu_until[class][1]) =
                (levels[class] - 1, cost - saving, step + tenure);
        } else if let Some((price, _, class)) = raisings
            .map(|class| (problem.step_cost(class, levels[class] + 1), rng.random::<u32>(), class))
            .min()
        {
            (levels[class], cost, tabu_until[class][0]) =
                (levels[class] + 1, cost + price, step + tenure);
        }
        if cost < best.0 {
            (best, improved_at) = ((cost, levels.clone()), step);
        }
    }
    best.1
}
