//! The errors that end a search.

use crate::network::{Fault, Move};

/// Why a search cannot go on.
#[derive(Debug)]
pub enum SearchError {
    /// An error in the model, and the move that met it.
    Fault(Box<Fault>, Option<Move>),
    /// A limit was reached. The text is a clause that says which.
    Limit(String),
}

pub type SearchResult<T> = Result<T, Box<SearchError>>;
