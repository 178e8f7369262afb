//! `report.html`: every number with the model, the settings and the seed behind it.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::figure::Figure;
use super::{safety, sensitivity, sweep, text};
use crate::base::digest;
use crate::query::Answer;
use crate::study::{Results, SafetyPart, Section, SensitivityPart, SweepLayout, Task};

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:56rem;margin:2rem auto;padding:0 1rem}\
h2{margin-top:3rem;border-bottom:1px solid #ccc}svg{max-width:100%;height:auto;display:block;margin:1rem 0}\
table{border-collapse:collapse;width:100%;font-size:.9rem}td,th{text-align:left;vertical-align:top;padding:.3rem .6rem;border-bottom:1px solid #e3e3e3}\
code,pre{font:.85rem ui-monospace,monospace;overflow-wrap:anywhere}pre{background:#f6f6f6;padding:1rem;overflow-x:auto}\
small{color:#555}summary{cursor:pointer;margin:.5rem 0}";

/// Escapes text, so that nothing from a model is read as markup.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn paragraph(text: Option<&str>) -> String {
    text.map(|text| format!("<p>{}</p>\n", escape(text))).unwrap_or_default()
}

/// The whole page. `drawings` has the SVG documents of each section.
pub fn page(report: &Results, drawings: &[Vec<String>]) -> String {
    let title = escape(&report.title);
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n<p><small>Made by hysmc {}. Shaded bands are pointwise confidence intervals. An interval that is called asymptotic rests on the central limit theorem, and its confidence is approximate.</small></p>\n{}",
        env!("CARGO_PKG_VERSION"),
        paragraph(report.text.as_deref()),
    );
    for warning in report.warnings() {
        let _ = writeln!(page, "<pre>{}</pre>", escape(&warning.to_string()));
    }
    for (section, drawings) in report.sections.iter().zip(drawings) {
        let _ = write!(
            page,
            "<h2>{}</h2>\n{}{}{}",
            escape(&section.title),
            paragraph(section.text.as_deref()),
            drawings.concat(),
            results(section)
        );
    }
    page.push_str("<h2>Models</h2>\n");
    let models: BTreeSet<_> = report
        .sections
        .iter()
        .flat_map(|section| &section.tasks)
        .map(|task| (task.source.name(), task.source.text()))
        .chain(
            report
                .sections
                .iter()
                .flat_map(|section| &section.safety)
                .flat_map(|part| part.analysis.inputs()),
        )
        .collect();
    for (name, text) in models {
        let _ = writeln!(
            page,
            "<details><summary><code>{}</code> <small>SHA-256 {}</small></summary><pre>{}</pre></details>",
            escape(name),
            digest(text),
            escape(text)
        );
    }
    page + "</html>\n"
}

fn results(section: &Section) -> String {
    if let Some(part) = &section.safety {
        return analysis(part);
    }
    let mut rows = String::new();
    for (position, (task, entry)) in section.tasks.iter().zip(&section.entries).enumerate() {
        let subject = match &section.sweep {
            Some(sweep) => point(sweep, position, task),
            None => format!("{}<br><small>{}</small>", labelled(task), provenance(task, 0)),
        };
        let note = entry
            .answer()
            .and_then(|answer| answer.note.as_deref())
            .map(|note| format!("<br><small>{}</small>", escape(note)));
        let effort = entry.answer().map(effort).unwrap_or_default();
        let details = entry
            .answer()
            .and_then(|answer| text::details(&answer.finding))
            .map(|details| format!("<pre>{}</pre>", escape(&details)));
        let _ = writeln!(
            rows,
            "<tr><td>{subject}<td>{}{}<td>{effort}",
            escape(&text::outcome(entry)),
            note.into_iter().chain(details).collect::<String>()
        );
    }
    let table =
        format!("<table>\n<tr><th>asked<th>found, in the model's units<th>from\n{rows}</table>\n");
    match (&section.sweep, &section.sensitivity) {
        (Some(sweep), _) => conclusions(section, sweep, &table),
        (_, Some(part)) => elasticities(section, part) + &table,
        _ => table,
    }
}

/// Names the task at this position of a sweep.
fn point(sweep: &SweepLayout, position: usize, task: &Task) -> String {
    let point = escape(&sweep.grid.describe(position % sweep.grid.len(), 0));
    if sweep.queries.len() > 1 { format!("{point}<br>{}", labelled(task)) } else { point }
}

fn list(lines: &[String]) -> String {
    let items = lines.iter().map(|line| format!("<li>{}", escape(line.trim_start())));
    format!("<ul>{}</ul>\n", String::from_iter(items))
}

/// What a sweep has decided, above the table of its points.
fn conclusions(section: &Section, sweep: &SweepLayout, table: &str) -> String {
    let task = &section.tasks[sweep.task(sweep.objective, 0)];
    let (asked, provenance) = (labelled(task), provenance(task, sweep.grid.constants.len()));
    format!(
        "{}<p>{asked}<br><small>{provenance}</small></p>\n<details><summary>All {} points</summary>\n{table}</details>\n",
        list(&sweep::conclusions(section, sweep)),
        sweep.grid.len()
    )
}

/// What an answer rests on, and its method.
fn effort(answer: &Answer) -> String {
    let method = text::method(&answer.finding).map(|method| format!("<br><small>{method}</small>"));
    text::runs_or_states(answer) + &method.unwrap_or_default()
}

fn elasticities(section: &Section, part: &SensitivityPart) -> String {
    let row = |(position, cells): (usize, [String; 5])| {
        let tag = if position == 0 { "<th>" } else { "<td>" };
        format!("<tr>{}\n", cells.map(|cell| format!("{tag}{}", escape(&cell))).concat())
    };
    let rows = String::from_iter(sensitivity::rows(part).into_iter().enumerate().map(row));
    format!("<table>\n{rows}</table>\n{}", list(&sensitivity::remarks(section, part)))
}

fn analysis(part: &SafetyPart) -> String {
    let presentation = safety::present(&part.outcome);
    let mut html: String = presentation
        .lines
        .iter()
        .flat_map(|text| text.lines())
        .map(|line| paragraph(Some(line)))
        .collect();
    let given = [part.analysis.input().0.to_owned(), format!("seed {}", part.settings.seed)]
        .into_iter()
        .chain(part.analysis.given());
    let _ =
        writeln!(html, "<p><small>{}</small></p>", escape(&given.collect::<Vec<_>>().join(", ")));
    for (heading, Figure { table, .. }) in &presentation.figures {
        let header: String =
            table.header.iter().map(|name| format!("<th>{}", escape(name))).collect();
        let row = |row: &Vec<_>| {
            format!(
                "<tr>{}\n",
                row.iter()
                    .map(|cell| format!("<td>{}", escape(&safety::rounded(cell))))
                    .collect::<String>()
            )
        };
        let (rows, open) = (
            table.rows.iter().map(row).collect::<String>(),
            if table.rows.len() <= 20 { " open" } else { "" },
        );
        let _ = writeln!(
            html,
            "<details{open}><summary>{heading}</summary><table>\n<tr>{header}\n{rows}</table></details>"
        );
    }
    html
}

fn labelled(task: &Task) -> String {
    let label = task.label.as_deref().map(|label| format!("{}: ", escape(label)));
    format!("{}<code>{}</code>", label.unwrap_or_default(), escape(&task.query))
}

/// Names the model, the constants and the settings of a task. It leaves out the last `varied`
/// constants, which a sweep varies.
fn provenance(task: &Task, varied: usize) -> String {
    let constants = task.source.constants();
    let constants = constants[..constants.len() - varied]
        .iter()
        .map(|(name, value)| format!("{name} = {value}"));
    let words: Vec<String> = [task.source.name().to_owned()]
        .into_iter()
        .chain(constants)
        .chain(task.settings.describe())
        .collect();
    escape(&words.join(", "))
}
