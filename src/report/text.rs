//! Results for people to read.

use super::Entry;
use crate::model::show_real;
use crate::smc::{Answer, Finding};

pub fn entry(entry: &Entry) -> String {
    match entry {
        Entry::Answered(answer) => {
            format!("{}\n  {}\n  {}", answer.query, finding(&answer.finding), effort(answer))
        }
        Entry::Failed { query, error } => format!("{query}\n  no answer: {error}"),
    }
}

fn finding(finding: &Finding) -> String {
    match finding {
        Finding::Probability(found) => format!(
            "probability {}",
            estimate(found.estimate, found.low, found.high, found.confidence)
        ),
    }
}

fn effort(answer: &Answer) -> String {
    let partial = if answer.partial { "PARTIAL, interrupted after " } else { "" };
    format!(
        "{partial}{} runs, {} transitions, {:.2} s",
        grouped(answer.runs),
        grouped(answer.transitions),
        answer.seconds
    )
}

/// Shows about two digits of the interval's width, and rounds its ends outwards.
fn estimate(value: f64, low: f64, high: f64, confidence: f64) -> String {
    let unit = 10f64.powf(((high - low) / 2.0).log10().floor() - 1.0);
    let rounded = |number: f64, round: fn(f64) -> f64| {
        let decimals = (-unit.log10()).round().max(0.0) as usize;
        match round(number / unit) * unit {
            result if !result.is_finite() || result == 0.0 || number == 1.0 || decimals > 8 => {
                show_real(if result.is_finite() { result + 0.0 } else { number })
            }
            result => format!("{result:.decimals$}"),
        }
    };
    let (value, low, high) =
        (rounded(value, f64::round), rounded(low, f64::floor), rounded(high, f64::ceil));
    format!("{value}, in [{low}, {high}] with {} confidence", percent(confidence))
}

pub fn percent(share: f64) -> String {
    let digits = format!("{:.10}", share * 100.0);
    format!("{} %", digits.trim_end_matches('0').trim_end_matches('.'))
}

/// `1,234,567`.
pub fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_is_never_shown_narrower_than_it_is() {
        assert_eq!(
            estimate(0.485_253, 0.484_279, 0.486_221, 0.95),
            "0.48525, in [0.48427, 0.48623] with 95 % confidence"
        );
        assert_eq!(
            estimate(0.0, 0.0, 0.049_944, 0.9999),
            "0, in [0, 0.050] with 99.99 % confidence"
        );
        assert_eq!(estimate(1.0, 0.950_056, 1.0, 0.95), "1, in [0.950, 1] with 95 % confidence");
        assert_eq!(
            estimate(3.714e-8, 3.351e-8, 4.079e-8, 0.95),
            "3.71e-8, in [3.35e-8, 4.08e-8] with 95 % confidence"
        );
        assert_eq!(estimate(7.0, 7.0, 7.0, 0.95), "7, in [7, 7] with 95 % confidence");
    }
}
