//! Results as files: tables and charts.

pub mod files;
pub mod table;
