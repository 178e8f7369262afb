//! A model as the library's user holds it, and the place where the engines meet.
//!
//! A [`ModelSource`] is a parsed file whose constants can still be replaced. Building it gives a
//! [`Model`], and checking a text against that gives a [`Query`]. [`Query::check`] hands the query
//! to the engine that suits it: `zones` for an exhaustive one, and for a statistical one `smc` or
//! `markov`, as `method` decides. The engines do not know of each other, so when `zones` finds a path that may not be real, it is
//! `confirm` here that asks `smc` for a run. A [`Run`] steps through one simulation.

mod backstop;
mod conditions;
mod confirm;
mod jani;
mod library;
mod method;
mod model;
mod query;
mod run;
mod saved;
mod source;

pub use conditions::Conditions;
pub use library::Library;
pub use model::Model;
pub use query::Query;
pub use run::Run;
pub use saved::SavedQuery;
pub use source::ModelSource;
