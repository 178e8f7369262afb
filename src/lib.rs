//! A statistical model checker for networks of stochastic hybrid automata.

pub mod stats;
