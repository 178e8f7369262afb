//! Writes cut sets as a fault tree.

use std::fmt::Write;

use crate::safety::tree::ModelCutSets;

/// A tree with one gate for each top event, which is the disjunction of its cut sets. No name needs
/// escaping, because those of a model's conditions have been checked.
pub fn write(cut_sets: &ModelCutSets) -> String {
    let ModelCutSets { events, tops } = cut_sets;
    let wrap = |tag: &str, empty: bool, separator: &str, parts: Vec<String>| match &parts[..] {
        [] => format!("<constant value=\"{empty}\"/>"),
        [only] => only.clone(),
        _ => format!("<{tag}>{separator}{}</{tag}>", parts.join(separator)),
    };
    let mut xml = String::from(
        "<?xml version=\"1.0\"?>\n<opsa-mef>\n<define-fault-tree name=\"cut-sets\">\n",
    );
    for (name, sets) in tops {
        let member = |event: &usize| format!("<basic-event name=\"{}\"/>", events[*event]);
        let terms = sets.iter().map(|set| wrap("and", true, "", set.iter().map(member).collect()));
        let _ = writeln!(
            xml,
            "  <define-gate name=\"{name}\">{}</define-gate>",
            wrap("or", false, "\n    ", terms.collect())
        );
    }
    xml.extend(events.iter().map(|name| format!("  <define-basic-event name=\"{name}\"/>\n")));
    xml + "</define-fault-tree>\n</opsa-mef>\n"
}
