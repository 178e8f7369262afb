//! Connectives, names and files.

use super::super::{answer, assert_near, assert_refused};
use super::*;
use crate::support::Desk;

#[test]
fn every_connective_has_its_probability() {
    let (none, one, two, three) = (0.504, 0.398, 0.092, 0.006);
    for (connective, operands, exact) in [
        ("nand", "a b", 0.98),
        ("nor", "a b c", none),
        ("xor", "a b c", one + three),
        ("iff", "a b", 0.02 + 0.72),
        ("iff", "a b c", one + three),
        ("imply", "a b", 1.0 - 0.1 * 0.8),
        ("cardinality min='1' max='2'", "a b c", one + two),
        ("cardinality min='0' max='0'", "a b c", none),
        ("cardinality min='2' max='7'", "a b c", two + three),
    ] {
        let tree = fault_tree("t", &[gate("top", connective, operands), abc()]);
        assert_close(probability(&[tree]), exact);
    }
    let upside_down = gate("top", "cardinality min='2' max='1'", "a b c");
    assert_mistake(&[fault_tree("t", &[upside_down, abc()])], "`max` is 1");
}

#[test]
fn private_gates_may_share_a_name() {
    let tree = |name: &str, connective| {
        let own =
            [gate(&format!("top{name}"), "or", "g"), gate("g role='private'", connective, "a b")];
        fault_tree(name, &own)
    };
    let outside = fault_tree("K", &[gate("top", "xor", "F.g H.g"), abc()]);
    let found = solve(&[tree("F", "or"), tree("H", "and"), outside]);
    for (top, exact) in found.top_events.iter().zip([0.28, 0.02, 0.26]) {
        assert_close(top.probability.unwrap(), exact);
    }
    let stranger = fault_tree("K", &[gate("top", "or", "g"), abc()]);
    assert_mistake(&[tree("F", "or"), stranger], "write `F.g`");
}

#[test]
fn a_private_component_hides_its_events_from_all_but_a_path() {
    let inner = joined("define-component name='B'", [gate("g", "and", "a b")]);
    let own = [define("basic-event", "b", 0.5), inner, gate("h role='public'", "or", "b")];
    let component = joined("define-component name='A' role='private'", own);
    let tops =
        [gate("local", "and", "A.b b"), gate("full", "or", "T.A.B.g"), gate("public", "or", "h")];
    let found = solve(&[fault_tree("T", &[component, tops.concat(), abc()])]);
    for (top, exact) in found.top_events.iter().zip([0.1, 0.02, 0.5]) {
        assert_close(top.probability.unwrap(), exact);
    }
    assert_eq!(found.top_events[0].cut_sets, [["T.A.b", "b"]]);
    assert!(found.warnings[0].contains("`b` is taken as `T.b`, not as `T.A.b`"));
}

#[test]
fn what_is_undeclared_or_defined_twice_is_told() {
    let found = solve(&[fault_tree("t", &[gate("top", "or", "a x"), abc()])]);
    assert_eq!((found.top_events[0].count, found.top_events[0].probability), (2, None));
    assert!(found.warnings[0].contains("taken as basic events: `x`"));

    let again = define("basic-event", "a rol='private'", 0.7);
    let found = solve(&[fault_tree("t", &[gate("top", "or", "a"), abc(), again])]);
    assert_close(found.top_events[0].probability.unwrap(), 0.7);
    assert!(found.warnings[0].contains("defined again") && found.warnings[1].contains("`rol`"));
    assert_mistake(&[fault_tree("t", &[gate("a", "or", "b"), abc()])], "already defined");
}

#[test]
fn a_model_may_be_spread_over_files() {
    let (desk, tree) = (Desk::new(), fault_tree("t", &[gate("top", "and", "a b")]));
    let xinclude = "<xi:include xmlns:xi='http://www.w3.org/2001/XInclude' href='data.xml' \
        xpointer='xpointer(/opsa-mef/*)'/>";
    desk.write("tree.xml", model(std::slice::from_ref(&tree)));
    desk.write("data.xml", model(&[joined("model-data", [abc()])]));
    desk.write("plain.xml", model(&[tree.clone(), "<include file='data.xml'/>".into()]));
    desk.write("x.xml", model(&[tree, xinclude.into()]));
    for files in
        ["tree.xml data.xml", "data.xml tree.xml", "plain.xml", "x.xml", "x.xml ./data.xml"]
    {
        let found = answer(&desk, &format!("cutsets {files}"));
        assert_near(&found["results"][0]["probability"], 0.02);
        assert_eq!(found["warnings"], serde_json::json!([]));
    }
    desk.write("s.toml", "[[cutsets]]\nname = 'a'\ntree = 'tree.xml'\nmore = ['data.xml']");
    assert_near(&answer(&desk, "study s.toml")["sections"][0]["results"][0]["probability"], 0.02);
}

#[test]
fn an_include_is_a_local_file() {
    let desk = Desk::new();
    for (file, words) in [
        ("https://example.invalid/data.xml", "is an address"),
        ("t.xml", "includes itself"),
        ("missing.xml", "cannot read"),
        (".", "not a plain file"),
    ] {
        desk.write("t.xml", model(&[format!("<include file='{file}'/>")]));
        assert_refused(&desk, "cutsets t.xml", &[words, "t.xml:1"]);
    }
    assert_mistake(&["<include file='t.xml'/>".into()], "not read from a file");
}

#[test]
fn alignments_and_substitutions_are_refused_by_name() {
    for tag in ["define-alignment", "define-substitution", "define-extern-library"] {
        assert_mistake(&[named(tag, "x")], &format!("unsupported Open-PSA element `<{tag}>`"));
    }
}
