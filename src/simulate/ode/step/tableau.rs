//! The constants of the Radau IIA method with five stages, which is of order 9 (Hairer and Wanner,
//! Solving Ordinary Differential Equations II, sections IV.5 and IV.8).

use std::array::from_fn;
use std::sync::LazyLock;

use num_complex::Complex64;

use super::lu::Lu;
use super::radau::STAGES;

pub const NODES: [f64; STAGES] = [
    0.057_104_196_114_517_68,
    0.276_843_013_638_123_8,
    0.583_590_432_368_916_8,
    0.860_240_135_656_219_5,
    1.0,
];

/// The eigenvalues of [`Tableau::slopes`]: the real one, and one of each conjugate pair.
pub const EIGENVALUES: [Complex64; 3] = [
    Complex64::new(6.286_704_751_729_276, 0.0),
    Complex64::new(5.700_953_298_671_789, 3.210_265_600_308_55),
    Complex64::new(3.655_694_325_463_572, 6.543_736_899_360_077),
];

type Matrix = [[f64; STAGES]; STAGES];

/// Each matrix takes the values at the nodes of a polynomial that starts from zero.
pub struct Tableau {
    /// Gives its coefficients, from order 1 on.
    pub coefficients: Matrix,
    /// Gives its derivatives at the nodes.
    pub slopes: Matrix,
    /// For each eigenvalue, the left and the right eigenvector. They are scaled so that the real
    /// parts of their products add up to the identity.
    pub eigenvectors: [[[Complex64; STAGES]; 2]; 3],
}

pub static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
    let lagrange: Matrix = from_fn(lagrange);
    let slope = |basis: &[f64; STAGES], x: f64| {
        (1..=STAGES).rev().fold(0.0, |sum, order| sum * x + order as f64 * basis[order - 1])
    };
    let slopes = NODES.map(|x| lagrange.each_ref().map(|basis| slope(basis, x)));
    let eigenvectors = EIGENVALUES.map(|value| {
        let left = eigenvector(&from_fn(|row| slopes.map(|column| column[row])), value);
        let right = eigenvector(&slopes, value);
        let product: Complex64 = left.iter().zip(&right).map(|(a, b)| a * b).sum();
        let copies = if value.im == 0.0 { 1.0 } else { 2.0 };
        [left, right.map(|entry| copies * entry / product)]
    });
    Tableau {
        coefficients: from_fn(|order| lagrange.map(|basis| basis[order])),
        slopes,
        eigenvectors,
    }
});

/// The coefficients of the polynomial that is 1 at one node, and 0 at the others and at zero.
fn lagrange(node: usize) -> [f64; STAGES] {
    let start = from_fn(|order| if order == 0 { NODES[node].recip() } else { 0.0 });
    (0..STAGES).filter(|other| *other != node).fold(start, |c, other| {
        let lower = |order: usize| order.checked_sub(1).map_or(0.0, |lower| c[lower]);
        from_fn(|order| (lower(order) - NODES[other] * c[order]) / (NODES[node] - NODES[other]))
    })
}

/// By inverse iteration.
fn eigenvector(matrix: &Matrix, value: Complex64) -> [Complex64; STAGES] {
    let entries =
        (0..STAGES * STAGES).map(|at| (at / STAGES, at % STAGES, matrix[at / STAGES][at % STAGES]));
    let (mut lu, mut vector) = (Lu::default(), [Complex64::ONE; STAGES]);
    lu.factorise(STAGES, value + 1e-8, entries);
    for _ in 0..3 {
        lu.solve(&mut vector);
        vector = vector.map(|entry| entry / vector[STAGES - 1]);
    }
    vector
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eigenvectors_rebuild_the_matrix() {
        for (row, column) in (0..STAGES * STAGES).map(|at| (at / STAGES, at % STAGES)) {
            let parts = EIGENVALUES.iter().zip(&TABLEAU.eigenvectors);
            let entry: f64 =
                parts.map(|(value, [left, right])| (value * right[row] * left[column]).re).sum();
            assert!((entry - TABLEAU.slopes[row][column]).abs() < 1e-9, "{row}, {column}");
        }
    }

    /// Radau's nodes are those for which the product of `x - node` is orthogonal to every cubic.
    #[test]
    fn the_nodes_give_order_nine() {
        let points = (0..20_000).map(|at| (f64::from(at) + 0.5) / 20_000.0);
        for power in 0..4 {
            let weighted =
                |x: f64| NODES.iter().map(|node| x - node).product::<f64>() * x.powi(power);
            assert!((points.clone().map(weighted).sum::<f64>() / 20_000.0).abs() < 1e-10);
        }
    }
}
