//! The optimum, by core-guided MaxSAT (the OLL algorithm of Morgado, Dodaro and Marques-Silva, 2014).
//!
//! One variable says that a class is at some level or above, and costs that step. Each core of
//! steps that cannot all be spared raises the lower bound. A rule becomes clauses only as models
//! break it, since most are never tight.

use std::collections::BTreeMap;

use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, Var, lbool};

use super::Level;
use super::problem::{Problem, Rule};
use super::standard::HIGHEST;
use crate::base::Watchdog;

/// How many broken rules become clauses before the solver is asked again.
const CLAUSES_PER_ROUND: usize = 500;

struct Stop<'d>(&'d Watchdog);

impl Callbacks for Stop<'_> {
    fn stop(&self) -> bool {
        self.0.tick().is_err()
    }
}

struct Search<'p> {
    problem: &'p Problem,
    solver: Solver<Stop<'p>>,
    /// For each class, the variables for the levels from 1 up.
    steps: Vec<[Var; HIGHEST as usize]>,
    /// The variables that cost something when true.
    weights: BTreeMap<Var, u64>,
    /// For a variable that says that some number of a core are true, the one for one more.
    successors: BTreeMap<Var, Var>,
    best: Vec<Level>,
    bound: u64,
}

fn yes(variable: Var) -> Lit {
    Lit::new(variable, true)
}

/// The best allocation found, and a cost that none is below.
pub fn solve(problem: &Problem, watchdog: &Watchdog) -> (Vec<Level>, Option<u64>) {
    let mut search = Search::new(problem, watchdog);
    // The dearest steps are settled first.
    let mut threshold = search.weights.values().copied().max().unwrap_or(0);
    while search.bound < problem.cost(&search.best) && watchdog.tick().is_ok() {
        let spared: Vec<Lit> = search
            .weights
            .iter()
            .filter(|(_, weight)| **weight >= threshold)
            .map(|(variable, _)| !yes(*variable))
            .collect();
        let answer = search.solver.solve_limited(&spared);
        if answer == lbool::FALSE {
            search.relax_core();
        } else if answer == lbool::TRUE && search.take_model() {
            threshold = search
                .weights
                .values()
                .copied()
                .filter(|weight| *weight < threshold)
                .max()
                .unwrap_or(0);
        }
    }
    (search.best, Some(search.bound))
}

impl<'p> Search<'p> {
    fn new(problem: &'p Problem, watchdog: &'p Watchdog) -> Self {
        let (solver, best) = (
            Solver::new(SolverOpts::default(), Stop(watchdog)),
            problem.trimmed(problem.highest()),
        );
        let mut search = Self {
            problem,
            solver,
            steps: Vec::new(),
            weights: BTreeMap::new(),
            successors: BTreeMap::new(),
            best,
            bound: 0,
        };
        for (number, class) in problem.classes.iter().enumerate() {
            let steps = std::array::from_fn(|_| search.solver.new_var(lbool::FALSE, true));
            steps.windows(2).for_each(|pair| search.require(vec![yes(pair[0]), !yes(pair[1])]));
            search.bound += problem.cost_of(number, class.lowest);
            for (level, step) in (1..).zip(steps) {
                if level <= class.lowest || level > class.highest {
                    search.require(vec![Lit::new(step, level <= class.lowest)]);
                } else {
                    search.charge(step, problem.step_cost(number, level));
                }
            }
            search.steps.push(steps);
        }
        search
    }

    fn require(&mut self, mut clause: Vec<Lit>) {
        self.solver.add_clause_reuse(&mut clause);
    }

    fn charge(&mut self, variable: Var, weight: u64) {
        if weight > 0 {
            *self.weights.entry(variable).or_default() += weight;
        }
    }

    /// Returns whether the solver's model keeps every rule.
    fn take_model(&mut self) -> bool {
        let level = |steps: &[Var; 4]| {
            steps.iter().filter(|step| self.solver.value_var(**step) == lbool::TRUE).count()
                as Level
        };
        let (problem, levels): (_, Vec<Level>) =
            (self.problem, self.steps.iter().map(level).collect());
        let broken: Vec<&Rule> =
            problem.rules.iter().filter(|rule| !problem.satisfies(rule, &levels)).collect();
        for rule in broken.iter().step_by(broken.len().div_ceil(CLAUSES_PER_ROUND).max(1)) {
            self.forbid(rule, &levels);
        }
        if broken.is_empty() {
            let levels = problem.trimmed(levels);
            if problem.cost(&levels) < problem.cost(&self.best) {
                self.best = levels;
            }
        }
        broken.is_empty()
    }

    /// Some member has to be higher still than in the highest levels that break the rule.
    fn forbid(&mut self, rule: &Rule, levels: &[Level]) {
        let mut own: Vec<Level> = rule.members.iter().map(|class| levels[*class]).collect();
        for member in 0..own.len() {
            let raised = |own: &[Level]| {
                self.problem.standard.accepts(
                    rule.required,
                    (0..own.len()).map(|other| own[other] + Level::from(other == member)),
                )
            };
            while own[member] < HIGHEST && !raised(&own) {
                own[member] += 1;
            }
        }
        let clause = rule
            .members
            .iter()
            .zip(own)
            .filter_map(|(class, level)| self.steps[*class].get(usize::from(level)));
        self.require(clause.copied().map(yes).collect());
    }

    /// One of the core has to be paid for. From now on it is each further one that costs.
    fn relax_core(&mut self) {
        let core: Vec<Var> = self.solver.unsat_core().iter().map(Lit::var).collect();
        let least = core
            .iter()
            .map(|variable| self.weights[variable])
            .min()
            .expect("the rules can be kept");
        self.bound += least;
        for variable in &core {
            let left = self.weights.remove(variable).unwrap_or(least) - least;
            self.charge(*variable, left);
            self.successors
                .get(variable)
                .copied()
                .into_iter()
                .for_each(|next| self.charge(next, least));
        }
        let counts = self.count(&core);
        self.require(vec![yes(counts[0])]);
        self.successors.extend(counts[1..].windows(2).map(|pair| (pair[0], pair[1])));
        counts.get(1).into_iter().for_each(|second| self.charge(*second, least));
    }

    /// Variables that are true once at least 1, 2, ... of these are: a totaliser.
    fn count(&mut self, inputs: &[Var]) -> Vec<Var> {
        if inputs.len() == 1 {
            return inputs.to_vec();
        }
        let halves = inputs.split_at(inputs.len() / 2);
        let (left, right) = (self.count(halves.0), self.count(halves.1));
        let sums: Vec<Var> =
            inputs.iter().map(|_| self.solver.new_var(lbool::FALSE, true)).collect();
        let reached = |counts: &[Var], count: usize| {
            count.checked_sub(1).map(|position| !yes(counts[position]))
        };
        for (a, b) in (0..=left.len()).flat_map(|a| (0..=right.len()).map(move |b| (a, b))).skip(1)
        {
            self.require(
                [reached(&left, a), reached(&right, b), Some(yes(sums[a + b - 1]))]
                    .into_iter()
                    .flatten()
                    .collect(),
            );
        }
        sums
    }
}
