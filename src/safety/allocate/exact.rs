//! The optimum, by core-guided MaxSAT (the OLL algorithm of Morgado, Dodaro and Marques-Silva,
//! 2014).
//!
//! Each variable says that a class is at some level or above, and its weight is the cost of the
//! step up to that level. The solver assumes that these variables are false, and each unsatisfiable
//! core raises the lower bound. A constraint becomes clauses only when a model violates it, since
//! most constraints are never tight.

use std::collections::BTreeMap;

use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, Var, lbool};

use super::problem::{Constraint, Problem};
use super::standard::{HIGHEST, Level};
use crate::base::Watchdog;

/// How many violated constraints become clauses before the solver is asked again.
const CLAUSES_PER_ROUND: usize = 500;

/// Lets the watchdog stop the SAT solver.
struct Interrupt<'d>(&'d Watchdog);

impl Callbacks for Interrupt<'_> {
    fn stop(&self) -> bool {
        self.0.tick().is_err()
    }
}

struct Search<'p> {
    problem: &'p Problem,
    solver: Solver<Interrupt<'p>>,
    /// For each class, the variables for the levels from 1 up.
    steps: Vec<[Var; HIGHEST as usize]>,
    /// The soft variables, with what each costs when it is true.
    weights: BTreeMap<Var, u64>,
    /// For the output of a totaliser that says "at least k are true", the output for k + 1.
    successors: BTreeMap<Var, Var>,
    best: Vec<Level>,
    bound: u64,
}

fn positive(variable: Var) -> Lit {
    Lit::new(variable, true)
}

/// The best allocation that was found, and a lower bound on the cost of any.
pub fn solve(problem: &Problem, watchdog: &Watchdog) -> (Vec<Level>, Option<u64>) {
    let mut search = Search::new(problem, watchdog);
    // The search is stratified: the heaviest variables are assumed false first.
    let mut threshold = search.weights.values().copied().max().unwrap_or(0);
    while search.bound < problem.cost(&search.best) && watchdog.tick().is_ok() {
        let assumptions: Vec<Lit> = search
            .weights
            .iter()
            .filter(|(_, weight)| **weight >= threshold)
            .map(|(variable, _)| !positive(*variable))
            .collect();
        let answer = search.solver.solve_limited(&assumptions);
        if answer == lbool::FALSE {
            search.relax_core();
        } else if answer == lbool::TRUE && search.accept_model() {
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
            Solver::new(SolverOpts::default(), Interrupt(watchdog)),
            problem.minimised(problem.highest()),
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
            steps
                .windows(2)
                .for_each(|pair| search.add_clause(vec![positive(pair[0]), !positive(pair[1])]));
            search.bound += problem.cost_of(number, class.lowest);
            for (level, step) in (1..).zip(steps) {
                if level <= class.lowest || level > class.highest {
                    search.add_clause(vec![Lit::new(step, level <= class.lowest)]);
                } else {
                    search.add_weight(step, problem.step_cost(number, level));
                }
            }
            search.steps.push(steps);
        }
        search
    }

    fn add_clause(&mut self, mut clause: Vec<Lit>) {
        self.solver.add_clause_reuse(&mut clause);
    }

    fn add_weight(&mut self, variable: Var, weight: u64) {
        if weight > 0 {
            *self.weights.entry(variable).or_default() += weight;
        }
    }

    /// Returns whether the solver's model meets every constraint. If it does, it may become the
    /// best allocation; if not, clauses are added that exclude it.
    fn accept_model(&mut self) -> bool {
        let level = |steps: &[Var; 4]| {
            steps.iter().filter(|step| self.solver.value_var(**step) == lbool::TRUE).count()
                as Level
        };
        let (problem, levels): (_, Vec<Level>) =
            (self.problem, self.steps.iter().map(level).collect());
        let violated: Vec<&Constraint> = problem
            .constraints
            .iter()
            .filter(|constraint| !problem.satisfies(constraint, &levels))
            .collect();
        for constraint in violated.iter().step_by(violated.len().div_ceil(CLAUSES_PER_ROUND).max(1))
        {
            self.add_cut(constraint, &levels);
        }
        if violated.is_empty() {
            let levels = problem.minimised(levels);
            if problem.cost(&levels) < problem.cost(&self.best) {
                self.best = levels;
            }
        }
        violated.is_empty()
    }

    /// Raises the levels as far as they still violate the constraint, and adds the clause that some
    /// member must be higher than that.
    fn add_cut(&mut self, constraint: &Constraint, levels: &[Level]) {
        let mut own: Vec<Level> = constraint.members.iter().map(|class| levels[*class]).collect();
        for member in 0..own.len() {
            let raised = |own: &[Level]| {
                self.problem.standard.accepts(
                    constraint.required,
                    (0..own.len()).map(|other| own[other] + Level::from(other == member)),
                )
            };
            while own[member] < HIGHEST && !raised(&own) {
                own[member] += 1;
            }
        }
        let clause = constraint
            .members
            .iter()
            .zip(own)
            .filter_map(|(class, level)| self.steps[*class].get(usize::from(level)));
        self.add_clause(clause.copied().map(positive).collect());
    }

    /// At least one variable of the core is true, so its least weight goes to the lower bound. A
    /// totaliser over the core then charges that weight for each further one that is true.
    fn relax_core(&mut self) {
        let core: Vec<Var> = self.solver.unsat_core().iter().map(Lit::var).collect();
        let least = core
            .iter()
            .map(|variable| self.weights[variable])
            .min()
            .expect("the constraints can be met");
        self.bound += least;
        for variable in &core {
            let left = self.weights.remove(variable).unwrap_or(least) - least;
            self.add_weight(*variable, left);
            self.successors
                .get(variable)
                .copied()
                .into_iter()
                .for_each(|next| self.add_weight(next, least));
        }
        let counts = self.totaliser(&core);
        self.add_clause(vec![positive(counts[0])]);
        self.successors.extend(counts[1..].windows(2).map(|pair| (pair[0], pair[1])));
        counts.get(1).into_iter().for_each(|second| self.add_weight(*second, least));
    }

    /// Makes variables that are true once at least 1, 2, ... of the inputs are.
    fn totaliser(&mut self, inputs: &[Var]) -> Vec<Var> {
        if inputs.len() == 1 {
            return inputs.to_vec();
        }
        let halves = inputs.split_at(inputs.len() / 2);
        let (left, right) = (self.totaliser(halves.0), self.totaliser(halves.1));
        let sums: Vec<Var> =
            inputs.iter().map(|_| self.solver.new_var(lbool::FALSE, true)).collect();
        let reached = |counts: &[Var], count: usize| {
            count.checked_sub(1).map(|position| !positive(counts[position]))
        };
        for (a, b) in (0..=left.len()).flat_map(|a| (0..=right.len()).map(move |b| (a, b))).skip(1)
        {
            self.add_clause(
                [reached(&left, a), reached(&right, b), Some(positive(sums[a + b - 1]))]
                    .into_iter()
                    .flatten()
                    .collect(),
            );
        }
        sums
    }
}
