//! From text to a [`Network`](crate::network::Network) and its queries, with one folder for each
//! input format.

pub mod uppaal;
