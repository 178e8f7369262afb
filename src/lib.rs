//! A statistical model checker for networks of stochastic hybrid automata.

pub mod report;
pub mod stats;
