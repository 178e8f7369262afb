//! NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), with an archive of the best designs met.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};

use super::pareto::{Objectives, non_dominated};
use super::{Candidate, Quorum, Subtask};
use crate::base::Watchdog;
use crate::network::Rng;

const POPULATION: usize = 100;
const GENERATIONS: usize = 500;
const CROSSOVER: f64 = 0.8;
const MUTATION: f64 = 0.05;

/// Makes new designs. A genome has one gene for each version, which says whether it is developed.
struct GeneticOperators<'b> {
    subtasks: &'b [Subtask],
    quorum: Quorum,
    /// For each gene, its subtask and its bit.
    genes: Vec<(usize, usize)>,
    rng: Rng,
}

impl GeneticOperators<'_> {
    /// The design whose genes `gene` gives. A subtask that is left with no version gets a random
    /// one.
    fn design(
        &mut self,
        mut gene: impl FnMut(&mut Rng, usize, (usize, usize)) -> bool,
    ) -> Candidate {
        let mut masks = vec![0; self.subtasks.len()];
        for (position, &(subtask, bit)) in self.genes.iter().enumerate() {
            masks[subtask] |= u64::from(gene(&mut self.rng, position, (subtask, bit))) << bit;
        }
        self.subtasks.iter().zip(masks).fold(Candidate::NOTHING, |design, (subtask, mask)| {
            let mask = if mask == 0 {
                1 << self.rng.random_range(0..subtask.versions.len())
            } else {
                mask
            };
            design.followed_by(&subtask.candidate(mask, self.quorum))
        })
    }

    /// The population is in order of merit, so a tournament is won by the lower position.
    fn child(&mut self, population: &[Candidate]) -> Candidate {
        let parents = [(); 2].map(|()| {
            &population[self
                .rng
                .random_range(0..population.len())
                .min(self.rng.random_range(0..population.len()))]
        });
        let cut = if self.rng.random_bool(CROSSOVER) {
            self.rng.random_range(0..self.genes.len())
        } else {
            0
        };
        // In a long genome the usual rate would undo what selection has done.
        let mutation = MUTATION.min(2.0 / self.genes.len() as f64);
        self.design(|rng, position, (subtask, bit)| {
            (parents[usize::from(position >= cut)].masks[subtask] >> bit & 1 == 1)
                != rng.random_bool(mutation)
        })
    }
}

/// For each point of one front, the size of the gap between its neighbours.
fn crowding_distances(points: &[Objectives]) -> Vec<f64> {
    let (mut distances, mut order) =
        (vec![0.0; points.len()], (0..points.len()).collect::<Vec<_>>());
    for objective in 0..3 {
        let value = |member: usize| points[member].0[objective];
        order.sort_by(|a, b| value(*a).total_cmp(&value(*b)));
        let [first, last] = [order[0], order[order.len() - 1]];
        for triple in order.windows(3) {
            distances[triple[1]] +=
                (value(triple[2]) - value(triple[0])) / (value(last) - value(first)).max(1.0);
        }
        (distances[first], distances[last]) = (f64::INFINITY, f64::INFINITY);
    }
    distances
}

/// Selects the next population front by front, and within a front the least crowded first.
fn survivors(pool: Vec<Candidate>) -> Vec<Candidate> {
    let (mut pool, mut kept): (Vec<_>, Vec<_>) = (
        distinct(pool).into_iter().map(|design| (design.objectives(), design)).collect(),
        Vec::new(),
    );
    while kept.len() < POPULATION && !pool.is_empty() {
        let points: Vec<Objectives> = pool.iter().map(|(objectives, _)| *objectives).collect();
        let (points, front): (Vec<_>, Vec<_>) = pool
            .extract_if(.., |(own, _)| !points.iter().any(|other| other.dominates(*own)))
            .unzip();
        let mut ranked: Vec<_> = crowding_distances(&points).into_iter().zip(front).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        kept.extend(ranked.into_iter().map(|(_, design)| design));
    }
    kept.truncate(POPULATION);
    kept
}

fn distinct(mut designs: Vec<Candidate>) -> Vec<Candidate> {
    let mut seen = HashSet::new();
    designs.retain(|design| seen.insert(design.masks.clone()));
    designs
}

/// The non-dominated designs among all that were met.
pub fn evolve(
    subtasks: &[Subtask],
    quorum: Quorum,
    seed: u64,
    watchdog: &Watchdog,
) -> Vec<Candidate> {
    let genes = subtasks
        .iter()
        .enumerate()
        .flat_map(|(number, subtask)| (0..subtask.versions.len()).map(move |bit| (number, bit)))
        .collect();
    let mut operators = GeneticOperators { subtasks, quorum, genes, rng: Rng::seed_from_u64(seed) };
    let mut archive: Vec<Candidate> =
        (0..POPULATION).map(|_| operators.design(|rng, _, _| rng.random())).collect();
    let mut population = survivors(archive.clone());
    for generation in (1..=GENERATIONS).take_while(|_| watchdog.tick().is_ok()) {
        let children: Vec<Candidate> =
            (0..POPULATION).map(|_| operators.child(&population)).collect();
        archive.extend(children.iter().cloned());
        population = survivors([population, children].concat());
        if generation % 50 == 0 {
            archive = non_dominated(distinct(archive), Candidate::objectives);
        }
    }
    non_dominated(distinct(archive), Candidate::objectives)
}
