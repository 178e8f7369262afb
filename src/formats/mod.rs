//! From text to a [`Network`](crate::network::Network) and its queries, with one folder for each
//! input format.
//!
//! A format parses its text, checks names and types, and builds the flat network. The engines see
//! only that network, so none of them depends on a format.

pub mod jani;
pub mod uppaal;
