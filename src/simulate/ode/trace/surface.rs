//! The surfaces on which the state is, and what their sides imply for another one.
//!
//! A model may write one surface in several ways, as `T < 20` and `2 * (20 - T) > 0`. And where
//! `a == b` and `b == c`, being on a side of those two decides `a < c`. Each surface is taken to be
//! left by infinitely less than the one before it, so that only regions that exist are ever visited.

use std::collections::BTreeMap;

use super::super::formula::{Node, Term};

/// A difference of gradients is zero if it is below this share of their size.
const PARALLEL: f64 = 1e-9;

type Vector<'t> = BTreeMap<Node, Term<'t>>;

#[derive(Clone, Copy)]
pub enum Stance<'t> {
    /// The flow is the one for this sign of the level.
    Side(i64),
    /// The flow is that of the second side for this share of the time, and else that of the first.
    Sliding([i64; 2], Term<'t>),
    /// The flow is the one for the sign of this term, which is the speed of the level.
    Heading(Term<'t>),
}

pub struct Surface<'t> {
    /// The term that is zero on it, and its gradient.
    pub level: Term<'t>,
    pub gradient: Vec<(Node, Term<'t>)>,
    pub stance: Stance<'t>,
    /// Whether a derivative has asked on which side of it the state is.
    pub is_read: bool,
    /// The state that moves so as to keep the level still, with its slope, once chatter has died down.
    pub pinned: Option<(Node, Term<'t>)>,
    /// Whether the flows on its sides meet other surfaces.
    pub is_outer: bool,
    /// Those surfaces, for each side from -1 to 1.
    pub inner: [Vec<Self>; 3],
    /// Its row in Gaussian elimination: what is left of the gradient, the greatest entry of that, and
    /// the multiples of earlier rows that were taken from it.
    row: Vector<'t>,
    pivot: Option<Node>,
    multiples: Vec<(usize, Term<'t>)>,
}

impl<'t> Surface<'t> {
    pub fn new(level: Term<'t>, earlier: &[Self]) -> Self {
        let gradient = level.gradient();
        let size = gradient.iter().fold(0.0, |size, (_, slope)| slope.value().abs().max(size));
        let (mut row, mut multiples) = (Vector::from_iter(gradient.iter().copied()), Vec::new());
        for (position, other) in earlier.iter().enumerate() {
            let Some(pivot) = other.pivot.filter(|pivot| row.contains_key(pivot)) else { continue };
            let multiple = row[&pivot] / other.row[&pivot];
            for (node, entry) in &other.row {
                let own = row.entry(*node).or_insert_with(|| level.tape.constant(0.0));
                *own = *own - multiple * *entry;
            }
            multiples.push((position, multiple));
        }
        row.retain(|_, entry| entry.value().abs() > PARALLEL * size);
        let greatest = row.iter().max_by(|a, b| a.1.value().abs().total_cmp(&b.1.value().abs()));
        let pivot = greatest.map(|(node, _)| *node);
        Self {
            level,
            gradient,
            stance: Stance::Side(0),
            is_read: false,
            pinned: None,
            is_outer: false,
            inner: Default::default(),
            row,
            pivot,
            multiples,
        }
    }
}

/// The positions of the surfaces whose levels add up to `level` near the state, each with its
/// factor, if there are such.
pub fn as_sum<'t>(level: Term<'t>, surfaces: &[Surface<'t>]) -> Option<Vec<(usize, Term<'t>)>> {
    let zero = level.tape.constant(0.0);
    if let Some(same) = surfaces.iter().position(|surface| surface.level.node == level.node) {
        return Some(vec![(same, zero + 1.0)]);
    }
    let Surface { pivot: None, multiples, .. } = Surface::new(level, surfaces) else { return None };
    let (mut pending, mut sum) = (BTreeMap::from_iter(multiples), Vec::new());
    let size = pending.values().fold(0.0, |size, factor| factor.value().abs().max(size));
    while let Some((position, factor)) = pending.pop_last() {
        for (earlier, multiple) in &surfaces[position].multiples {
            let other = pending.entry(*earlier).or_insert(zero);
            *other = *other - factor * *multiple;
        }
        sum.extend((factor.value().abs() > PARALLEL * size).then_some((position, factor)));
    }
    sum.reverse();
    Some(sum).filter(|sum| !sum.is_empty())
}
