//! A sparse matrix by rows, and the strongly connected components of its graph.

#[derive(Clone, Debug)]
pub struct Matrix {
    /// Where each row starts, and where the last ends.
    bounds: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<f64>,
}

impl Default for Matrix {
    fn default() -> Self {
        Self::with_capacity(0, 0)
    }
}

impl Matrix {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut bounds = Vec::with_capacity(rows + 1);
        bounds.push(0);
        Self { bounds, columns: Vec::with_capacity(entries), weights: Vec::with_capacity(entries) }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The work of a product with a vector.
    pub fn work(&self) -> usize {
        self.entries() + 2 * self.len() + 16
    }

    pub fn bytes(&self) -> usize {
        self.entries() * 12 + self.len() * 8
    }

    pub fn widest_row(&self) -> usize {
        self.bounds.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0)
    }

    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (u32, f64)>) {
        for (column, weight) in entries {
            self.columns.push(column);
            self.weights.push(weight);
        }
        self.bounds.push(self.columns.len());
    }

    #[inline]
    pub fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.bounds[row]..self.bounds[row + 1]]
    }

    /// A column may occur more than once.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (u32, f64)> + Clone {
        let entries = self.bounds[row]..self.bounds[row + 1];
        self.columns[entries.clone()].iter().copied().zip(self.weights[entries].iter().copied())
    }

    /// The product of a row with several vectors at once, which are interleaved.
    #[inline]
    pub fn dot<const LANES: usize>(&self, row: usize, vectors: &[[f64; LANES]]) -> [f64; LANES] {
        self.row(row).fold([0.0; LANES], |sums, (column, weight)| {
            let values = vectors[column as usize];
            std::array::from_fn(|lane| sums[lane] + weight * values[lane])
        })
    }

    pub fn components(&self) -> Components {
        Components::of(self.len(), |state| self.columns(state as usize), |_| true)
    }
}

/// Strongly connected components, in which each comes after all that it leads to.
pub struct Components {
    members: Vec<u32>,
    ends: Vec<usize>,
    /// For each state the number of its component, or `NONE` if it was left out.
    pub of_state: Vec<u32>,
}

/// A state on the path of the search.
struct Frame<'g> {
    state: u32,
    rest: &'g [u32],
    /// The earliest state on the stack that it is known to reach, by its position there.
    low: u32,
}

impl Components {
    pub const NONE: u32 = u32::MAX;

    /// Tarjan's algorithm, among the included states. It does not recurse, as a path may have millions of states.
    pub fn of<'g>(
        count: usize,
        successors: impl Fn(u32) -> &'g [u32],
        is_included: impl Fn(u32) -> bool,
    ) -> Self {
        let mut found =
            Self { members: Vec::new(), ends: Vec::new(), of_state: vec![Self::NONE; count] };
        // One more than the position of each state on the stack, 0 before that, and `NONE` after.
        let (mut marks, mut stack, mut path) = (vec![0; count], Vec::new(), Vec::<Frame>::new());
        let mut roots = 0..count as u32;
        loop {
            let next = match path.last_mut() {
                Some(frame) => frame.rest.split_off_first().copied(),
                None => roots.next(),
            };
            match (next, path.last_mut()) {
                (Some(state), _) if marks[state as usize] == 0 && is_included(state) => {
                    stack.push(state);
                    marks[state as usize] = stack.len() as u32;
                    path.push(Frame { state, rest: successors(state), low: stack.len() as u32 });
                }
                (Some(state), Some(frame)) if marks[state as usize] > 0 => {
                    frame.low = frame.low.min(marks[state as usize]);
                }
                (Some(_), _) => {}
                (None, Some(&mut Frame { state, low, .. })) => {
                    path.pop();
                    if low == marks[state as usize] {
                        found.close(stack.drain(low as usize - 1..), &mut marks);
                    } else if let Some(parent) = path.last_mut() {
                        parent.low = parent.low.min(low);
                    }
                }
                (None, None) => return found,
            }
        }
    }

    fn close(&mut self, members: impl Iterator<Item = u32>, marks: &mut [u32]) {
        for state in members {
            (marks[state as usize], self.of_state[state as usize]) =
                (Self::NONE, self.ends.len() as u32);
            self.members.push(state);
        }
        self.ends.push(self.members.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| &self.members[*start..*end])
    }

    pub fn are_together(&self, one: u32, other: u32) -> bool {
        self.of_state[one as usize] == self.of_state[other as usize]
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn components_agree_with_the_transitive_closure() {
        let mut rng = crate::network::Rng::seed_from_u64(1);
        for _ in 0..200 {
            let (mut matrix, mut reaches) = (Matrix::default(), [[false; 12]; 12]);
            for (state, row) in reaches.iter_mut().enumerate() {
                let targets: Vec<u32> =
                    (0..rng.random_range(0..3)).map(|_| rng.random_range(0..12)).collect();
                targets.iter().chain([&(state as u32)]).for_each(|it| row[*it as usize] = true);
                matrix.push_row(targets.into_iter().map(|target| (target, 1.0)));
            }
            let pairs = || (0..12).flat_map(|from| (0..12).map(move |to| (from, to)));
            for via in 0..12 {
                pairs().for_each(|(from, to)| {
                    reaches[from][to] |= reaches[from][via] && reaches[via][to]
                });
            }
            let found = matrix.components().of_state;
            for (from, to) in pairs() {
                assert_eq!(found[from] == found[to], reaches[from][to] && reaches[to][from]);
                assert!(!reaches[from][to] || found[from] >= found[to]);
            }
        }
    }
}
