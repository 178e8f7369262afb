//! Results as files: tables and charts.

pub mod chart;
pub mod files;
pub mod table;
