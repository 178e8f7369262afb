//! A query, checked against a network.

use super::{Label, Program};
use crate::syntax::Sources;

#[derive(Debug)]
pub struct Query {
    pub text: String,
    /// The model's sources and the query's own.
    pub sources: Sources,
    /// The network's program, with any working space that the query adds.
    pub program: Program,
    pub kind: QueryKind,
}

#[derive(Debug)]
pub enum QueryKind {
    Probability(Bounds, Path),
}

#[derive(Clone, Debug)]
pub struct Bounds {
    pub time: f64,
    pub runs: Option<u64>,
}

#[derive(Debug)]
pub enum Path {
    Eventually(Label),
    Always(Label),
}
