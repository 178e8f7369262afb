//! Results for people to read.

use std::fmt;

use super::interval::with_interval;
use crate::base::show_real;
use crate::query::{
    Answer, Decision, Extreme, Finding, Mean, Method, Probability, Simulation, ValueSet,
};
use crate::study::{Entry, Origin, Results, Section};

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}\n  {}", self.query, headline(self))?;
        self.note.iter().try_for_each(|note| write!(f, "\n  note: {note}"))?;
        write!(f, "\n  {}", statistics(self))?;
        details(&self.finding).iter().try_for_each(|details| write!(f, "\n{details}"))
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Answered(answer) => answer.fmt(f),
            Self::Failed { query, .. } => write!(f, "{query}\n  {}", outcome(self)),
        }
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&section(self))
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, seed {}", self.title, self.seed)?;
        self.sections.iter().try_for_each(|section| match self.origin {
            Origin::Queries => {
                section.entries.iter().try_for_each(|entry| write!(f, "\n\n{entry}"))
            }
            Origin::Single | Origin::File => write!(f, "\n\n{section}"),
        })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Plain => "plain simulation",
            Self::Splitting => "importance splitting",
            Self::ImportanceSampling => "importance sampling",
            Self::Regenerative => "regenerative simulation",
            Self::BatchMeans => "batch means",
            Self::Exact => "exact solution",
        })
    }
}

/// The finding with its caveats. Why an answer is partial is for its note to say.
fn headline(answer: &Answer) -> String {
    let partial = if answer.partial { "PARTIAL: " } else { "" };
    let method = answer.finding.method().filter(|method| *method != Method::Plain);
    let remarks = [
        answer.asymptotic.then(|| "asymptotic".to_owned()),
        method.map(|method| format!("by {method}")),
    ];
    format!("{partial}{}{}", finding(&answer.finding), in_brackets(remarks))
}

/// What was found, on one line.
pub fn outcome(entry: &Entry) -> String {
    match entry {
        Entry::Answered(answer) => headline(answer),
        Entry::Failed { error, .. } => format!("no answer: {}", error.headline()),
    }
}

fn section(section: &Section) -> String {
    let mut lines = vec![section.title.clone()];
    lines.extend(section.safety.iter().map(|part| {
        super::safety::present(&part.outcome).text().replace('\n', "\n  ").replace("  \n", "\n")
    }));
    match (&section.sweep, &section.sensitivity) {
        (Some(sweep), _) => lines.extend(super::sweep::lines(section, sweep)),
        (_, Some(part)) => lines.extend(super::sensitivity::lines(section, part)),
        _ => lines.extend(section.tasks.iter().zip(&section.entries).map(|(task, found)| {
            let label = task.label.as_ref().map(|label| format!("{label}: "));
            label.unwrap_or_default() + &found.to_string().replace('\n', "\n  ")
        })),
    }
    lines.join("\n  ")
}

fn finding(finding: &Finding) -> String {
    match finding {
        Finding::Probability(found) => probability(found),
        Finding::Mean(Mean { estimate: value, low, high, confidence, .. }) => {
            format!("mean {}", estimate(*value, *low, *high, *confidence))
        }
        Finding::Quantile(found) => {
            format!(
                "quantile {}",
                estimate(found.estimate, found.low, found.high, found.confidence)
            )
        }
        Finding::Hypothesis(decision) | Finding::Comparison(decision) => verdict(decision),
        Finding::Simulation(found) => simulation(found),
        Finding::Verdict(found) => match (found.satisfied, found.maybe) {
            (Some(holds), _) => holds.to_string(),
            (None, Some(holds)) => format!("undecided: maybe {holds}"),
            (None, None) => "unknown".to_owned(),
        },
        Finding::Bound(found) => found.extremes.iter().map(extreme).collect::<Vec<_>>().join("; "),
        Finding::Unreachable(found) if found.decided => format!(
            "{} locations and {} edges can never be reached",
            found.locations.len(),
            found.edges.len()
        ),
        Finding::Unreachable(_) => "unknown".to_owned(),
        Finding::Ranges(found) => found.ranges.iter().map(value_set).collect::<Vec<_>>().join("; "),
    }
}

pub fn value_set(found: &ValueSet) -> String {
    let intervals: Vec<_> = found.intervals.iter().map(ToString::to_string).collect();
    let values = match (found.decided, intervals.join(", ")) {
        (true, none) if none.is_empty() => "no state satisfies the condition".to_owned(),
        (false, none) if none.is_empty() => "unknown".to_owned(),
        (true, all) => all,
        (false, some) => format!("{some}, and perhaps more"),
    };
    format!("{}: {values}", found.expression)
}

fn extreme(found: &Extreme) -> String {
    let value = match found.value {
        _ if !found.decided => "unknown".to_owned(),
        _ if found.unbounded => "unbounded".to_owned(),
        Some(value) if found.attained => show_real(value),
        Some(value) => format!("{}, approached and never reached", show_real(value)),
        None => "no state satisfies the condition".to_owned(),
    };
    format!("{}: {value}", found.expression)
}

/// A trace, or a list, to go below the answer.
pub fn details(finding: &Finding) -> Option<String> {
    match finding {
        Finding::Verdict(found) => found.trace.as_ref().map(ToString::to_string),
        Finding::Unreachable(found) => {
            let lines = found
                .locations
                .iter()
                .map(|name| format!("    location {name}"))
                .chain(found.edges.iter().map(|name| format!("    edge {name}")));
            Some(lines.collect::<Vec<_>>().join("\n")).filter(|lines| !lines.is_empty())
        }
        _ => None,
    }
}

/// The number of runs, or for an exact answer or an exhaustive query that of states.
pub fn runs_or_states(answer: &Answer) -> String {
    match answer.finding.states() {
        Some(states) => format!("{} states", grouped(states)),
        None => format!("{} runs", grouped(answer.runs)),
    }
}

fn probability(found: &Probability) -> String {
    let Probability { estimate: value, low, high, confidence, .. } = *found;
    format!("probability {}", estimate(value, low, high, confidence))
}

/// The method of a finding that rests on runs, with the size of its sample if that is not the runs.
pub fn method(finding: &Finding) -> Option<String> {
    let method = finding.method()?;
    let (levels, replications) = match finding {
        Finding::Probability(found) => (found.levels, found.replications),
        Finding::Mean(found) => (None, found.replications),
        _ => (None, None),
    };
    let levels = levels.filter(|_| method == Method::Splitting);
    let sizes = [(levels, "levels"), (replications, "replications")]
        .map(|(count, noun)| Some(format!("{} {noun}", grouped(count?))));
    Some(format!("{method}{}", in_brackets(sizes)))
}

/// Those of the remarks that there are, to follow some text.
pub fn in_brackets(remarks: impl IntoIterator<Item = Option<String>>) -> String {
    let remarks: Vec<_> = remarks.into_iter().flatten().collect();
    if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join(", ")) }
}

fn verdict(decision: &Decision) -> String {
    match decision.satisfied {
        Some(holds) => format!("{holds}{}", with_confidence(",", decision.confidence)),
        None => "undecided".to_owned(),
    }
}

fn simulation(found: &Simulation) -> String {
    let points: usize =
        found.trajectories.iter().flat_map(|trajectory| &trajectory.curves).map(Vec::len).sum();
    let filter = found
        .filter
        .as_ref()
        .map(|filter| format!("; a run passes the filter with {}", probability(filter)));
    format!(
        "{} runs recorded, {} points (in the JSON and the report){}",
        found.trajectories.len(),
        grouped(points as u64),
        filter.unwrap_or_default()
    )
}

fn statistics(answer: &Answer) -> String {
    format!(
        "{}, {} transitions, {:.2} s{}",
        runs_or_states(answer),
        grouped(answer.transitions),
        answer.seconds,
        method(&answer.finding).map(|method| format!(", {method}")).unwrap_or_default()
    )
}

fn estimate(value: f64, low: f64, high: f64, confidence: f64) -> String {
    // An exact answer may have more digits than anyone would read.
    let is_minute = confidence == 1.0 && low < high && high - low < 1e-10 * value.abs();
    let room = if is_minute { 1e-8 * value.abs().min((1.0 - value).abs()) } else { 0.0 };
    with_interval(value, low - room, high + room) + &with_confidence("", confidence)
}

/// Bounds that are certain need no such words.
fn with_confidence(separator: &str, confidence: f64) -> String {
    if confidence < 1.0 {
        format!("{separator} with {} confidence", percent(confidence))
    } else {
        String::new()
    }
}

pub fn percent(share: f64) -> String {
    let digits = format!("{:.10}", share * 100.0);
    format!("{} %", digits.trim_end_matches('0').trim_end_matches('.'))
}

/// A count with commas between its thousands, as in `1,234,567`.
pub fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}
