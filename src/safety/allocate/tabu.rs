//! Tabu search, as de Souza (2024) describes it: go down as steeply as the rules allow, and where
//! nothing can be lowered, go up as gently as possible.

use rand::RngExt;

use super::Level;
use super::problem::Problem;
use crate::base::Watchdog;
use crate::network::Rng;

/// A walk ends after this many steps with no gain.
const PATIENCE: u64 = 5000;
/// The search ends after this many walks with no gain. One walk often stays in the valley it starts in.
const RESTARTS: u32 = 8;

/// Random levels, raised at random until every rule is kept.
fn random_start(problem: &Problem, rng: &mut Rng) -> Vec<Level> {
    let mut levels: Vec<Level> = problem
        .classes
        .iter()
        .map(|class| rng.random_range(class.lowest..=class.highest))
        .collect();
    for rule in &problem.rules {
        while !problem.satisfies(rule, &levels) {
            let class = rule.members[rng.random_range(0..rule.members.len())];
            levels[class] = (levels[class] + 1).min(problem.classes[class].highest);
        }
    }
    levels
}

pub fn search(problem: &Problem, rng: &mut Rng, watchdog: &Watchdog) -> Vec<Level> {
    let (mut best, mut in_vain) = (walk(problem, rng, watchdog), 0);
    while in_vain < RESTARTS && watchdog.tick().is_ok() {
        let levels = walk(problem, rng, watchdog);
        if problem.cost(&levels) < problem.cost(&best) {
            (best, in_vain) = (levels, 0);
        } else {
            in_vain += 1;
        }
    }
    best
}

fn walk(problem: &Problem, rng: &mut Rng, watchdog: &Watchdog) -> Vec<Level> {
    let mut levels = random_start(problem, rng);
    let (mut cost, count) = (problem.cost(&levels), levels.len());
    let (mut best, mut gained_at) = ((cost, levels.clone()), 0);
    // For each class, the steps until which it may not be lowered, and not be raised.
    let mut barred = vec![[0; 2]; count];
    for step in (1..).take_while(|_| watchdog.tick().is_ok()) {
        if step - gained_at > PATIENCE {
            break;
        }
        let tenure = 1 + step / 3 % (count as u64 / 2 + 2);
        let mut downs: Vec<_> = (0..count)
            .filter(|class| levels[*class] > 0)
            .map(|class| (problem.step_cost(class, levels[class]), rng.random::<u32>(), class))
            .collect();
        downs.sort_unstable();
        let is_open = |(saving, _, class): &(u64, u32, usize)| {
            (barred[*class][0] < step || cost - saving < best.0)
                && problem.can_lower(*class, &levels)
        };
        let ups = (0..count).filter(|class| {
            levels[*class] < problem.classes[*class].highest && barred[*class][1] < step
        });
        if let Some((saving, _, class)) = downs.into_iter().rfind(is_open) {
            (levels[class], cost, barred[class][1]) =
                (levels[class] - 1, cost - saving, step + tenure);
        } else if let Some((price, _, class)) = ups
            .map(|class| (problem.step_cost(class, levels[class] + 1), rng.random::<u32>(), class))
            .min()
        {
            (levels[class], cost, barred[class][0]) =
                (levels[class] + 1, cost + price, step + tenure);
        }
        if cost < best.0 {
            (best, gained_at) = ((cost, levels.clone()), step);
        }
    }
    best.1
}
