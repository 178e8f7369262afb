//! Results as text, JSON, tables and plots.

mod chart;
pub mod figures;
mod files;
mod folder;
pub mod json;
mod table;
pub mod text;

pub use folder::Folder;

use crate::smc::Answer;

/// What became of one query.
#[derive(Clone, Debug)]
pub enum Entry {
    Answered(Answer),
    Failed { query: String, error: String },
}

impl Entry {
    pub fn is_complete(&self) -> bool {
        matches!(self, Self::Answered(answer) if !answer.partial)
    }
}
