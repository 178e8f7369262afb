//! The options that UPPAAL's editor saves in a model. Their keys are the flags of its `verifyta`.

use crate::query::{SearchOrder, Settings};

/// The settings with one option applied, or `None` if its value cannot be read. The options that are
/// not listed tune UPPAAL's own search, integration or learning, and change no answer here.
pub fn with_option(mut settings: Settings, key: &str, value: &str) -> Option<Settings> {
    let number = || value.replace(',', ".").parse().ok();
    match key {
        "--alpha" => settings.alpha = number()?,
        "--beta" => settings.beta = number()?,
        "--epsilon" => settings.epsilon = number()?,
        "--lower-delta" => settings.lower_delta = number()?,
        "--upper-delta" => settings.upper_delta = number()?,
        "--u0" => settings.lower_odds = number()?,
        "--u1" => settings.upper_odds = number()?,
        "--search-order" if matches!(value, "1" | "2") => settings.search = SearchOrder::DepthFirst,
        "--search-order" => settings.search = SearchOrder::BreadthFirst,
        _ => {}
    }
    Some(settings)
}
