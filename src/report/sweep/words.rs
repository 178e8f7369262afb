//! A sweep for people to read.

use super::{entries_of, standing};
use crate::report::text::{outcome, percent};
use crate::study::{Best, Entry, Section, SweepLayout};

/// How many points a line names.
const MAX_NAMED: usize = 12;

/// The points of each query, and then what follows from them.
pub fn lines(section: &Section, sweep: &SweepLayout) -> Vec<String> {
    let mut lines = Vec::new();
    for (query, text) in sweep.queries.iter().enumerate() {
        let own = points(section, sweep, query).into_iter().chain(note(section, sweep, query));
        if sweep.queries.len() == 1 {
            lines.extend(own);
        } else {
            lines.push(text.clone());
            lines.extend(own.map(|line| format!("  {line}")));
        }
    }
    lines.extend(conclusions(section, sweep));
    lines
}

fn points(section: &Section, sweep: &SweepLayout, query: usize) -> Vec<String> {
    let names = Vec::from_iter((0..sweep.grid.len()).map(|point| sweep.grid.describe(point, 0)));
    let width = names.iter().map(String::len).max().unwrap_or(0);
    let line = |(name, entry)| format!("{name:width$}  {}", outcome(entry));
    names.iter().zip(entries_of(section, sweep, query)).map(line).collect()
}

/// The first note on a query, and how many other points have one.
fn note(section: &Section, sweep: &SweepLayout, query: usize) -> Option<String> {
    let entries = entries_of(section, sweep, query).iter().enumerate();
    let mut noted =
        entries.filter_map(|(point, entry)| Some((point, entry.answer()?.note.as_ref()?)));
    let ((point, note), others) = (noted.next()?, noted.count());
    let elsewhere = (others > 0).then(|| format!(" (and at {others} other points)"));
    let place = sweep.grid.describe(point, 0) + &elsewhere.unwrap_or_default();
    Some(format!("note at {place}: {note}"))
}

/// Which points meet the requirements, the best point of each curve, and the best of all.
pub fn conclusions(section: &Section, sweep: &SweepLayout) -> Vec<String> {
    let mut lines = requirements(section, sweep);
    if sweep.grid.curves().count() > 1 {
        let line = |found: &Best| format!("best of its curve: {}", best(section, sweep, found));
        lines.extend(section.best_of_each_curve().iter().map(line));
    }
    lines.extend(overall(section, sweep));
    if section.ranking.was_stopped {
        lines.push(
            "PARTIAL: the work was stopped before the points in contention had their runs".into(),
        );
    }
    lines
}

fn requirements(section: &Section, sweep: &SweepLayout) -> Vec<String> {
    let headings = sweep.requirements.iter().map(|requirement| format!("required: {requirement}"));
    let group = |word| {
        let points = (0..sweep.grid.len()).filter(|it| standing(section, sweep, *it) == Some(word));
        let points = Vec::from_iter(points);
        (!points.is_empty()).then(|| format!("  {word} at {}", named(sweep, &points)))
    };
    headings.chain(["met", "undecided", "not met"].into_iter().filter_map(group)).collect()
}

fn overall(section: &Section, sweep: &SweepLayout) -> Option<String> {
    let entries = entries_of(section, sweep, sweep.objective);
    let Some(found) = section.best() else {
        let is_due = sweep.goal.is_some() && !sweep.requirements.is_empty();
        return is_due
            .then(|| "best: none, as no answered point is known to meet what is required".into());
    };
    let heading = match entries.iter().all(|entry| entry.answer().is_some()) {
        true => "best",
        false => "best of the points that were answered",
    };
    Some(format!("{heading}: {}", best(section, sweep, &found)))
}

fn best(section: &Section, sweep: &SweepLayout, best: &Best) -> String {
    let comparison = match (&best.ties[..], sweep.requirements.is_empty()) {
        ([], true) => "better than every other point".to_owned(),
        ([], false) => "better than every other point that meets what is required".to_owned(),
        (ties, true) => format!("cannot be told from {}", named(sweep, ties)),
        (ties, false) => format!("the best could also be {}", named(sweep, ties)),
    };
    let is_asymptotic = section.entries.iter().filter_map(Entry::answer).any(|it| it.asymptotic);
    let confidence = percent(1.0 - section.tasks[0].settings.alpha);
    let caveat = if is_asymptotic { ", asymptotic" } else { "" };
    let end = match best.at_end_of.join(" and of ") {
        names if names.is_empty() => names,
        names => format!("; it is at the end of the range of {names}, and a better may lie beyond"),
    };
    let point = sweep.grid.describe(best.point, 0);
    format!("{point} ({comparison}, with {confidence} confidence{caveat}){end}")
}

fn named(sweep: &SweepLayout, points: &[usize]) -> String {
    let names = points.iter().take(MAX_NAMED).map(|point| sweep.grid.describe(*point, 0));
    let rest = (points.len() > MAX_NAMED).then(|| format!("and {} more", points.len() - MAX_NAMED));
    Vec::from_iter(names.chain(rest)).join("; ")
}
