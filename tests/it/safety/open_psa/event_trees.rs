//! Event trees, their instructions, and the frequencies of their sequences.

use super::*;

fn collect(gate: &str) -> String {
    joined("collect-formula", [named("event", gate)])
}

fn factor(value: impl ToString) -> String {
    apply("collect-expression", &[&value])
}

fn end(sequence: &str) -> String {
    named("sequence", sequence)
}

fn fork(event: &str, works: String, fails: String) -> String {
    let paths = [joined("path state='works'", [works]), joined("path state='fails'", [fails])];
    joined(&format!("fork functional-event='{event}'"), paths)
}

/// A fork that collects the gate of its name, or the negation of that.
fn linked_fork(gate: &str, works: String, fails: String) -> String {
    let success = joined("collect-formula", [joined("not", [named("gate", gate)])]);
    fork(gate, success + &works, collect(gate) + &fails)
}

fn event_tree(name: &str, definitions: &str, start: String) -> String {
    let declared = named("define-functional-event", "F G") + &named("define-sequence", "S1 S2 S3");
    define("event-tree", name, declared + definitions + &joined("initial-state", [start]))
}

/// F is `a or b`, and G is `a or c`, or fails with the house event `h`.
fn systems() -> String {
    let gates =
        [gate("F", "or", "a b"), gate("G", "or", "a c h"), named("define-house-event", "h")];
    let of_parameter =
        define("basic-event", "d", named("parameter", "p")) + &define("parameter", "p", 0.4);
    fault_tree("systems", &[gates.concat(), abc(), of_parameter])
}

fn initiator(name: &str, tree: &str, item: &str) -> String {
    format!(
        "<define-initiating-event name='{name}' event-tree='{tree}'>{item}</define-initiating-event>"
    )
}

#[track_caller]
fn assert_frequencies(content: &[String], exact: &[f64]) -> CutSets {
    let found = solve(&[content, &[systems()]].concat());
    assert_eq!(found.sequences.len(), exact.len());
    found
        .sequences
        .iter()
        .zip(exact)
        .for_each(|(own, exact)| assert_close(own.frequency.unwrap(), *exact));
    found
}

fn two_systems() -> String {
    linked_fork("F", linked_fork("G", end("S1"), end("S2")), linked_fork("G", end("S2"), end("S3")))
}

/// The chances that none, one and both of the systems fail.
const TWO_SYSTEMS: [f64; 3] =
    [0.9 * 0.8 * 0.7, 0.9 * (0.8 * 0.3 + 0.2 * 0.7), 0.1 + 0.9 * 0.2 * 0.3];

#[test]
fn a_success_excludes_the_failures_that_it_shares() {
    let rate = joined("model-data", [define("parameter", "rate unit='years-1'", 3)]);
    let content = [
        initiator("I", "T", &named("parameter", "rate")),
        event_tree("T", "", two_systems()),
        rate,
    ];
    let found = assert_frequencies(&content, &TWO_SYSTEMS.map(|own| 3.0 * own));
    let [_, one, both] = &found.sequences[..] else { panic!() };
    assert_eq!((both.initiating_event.as_deref(), both.unit), (Some("I"), Some("years-1")));
    assert_eq!(one.formula.as_ref().unwrap().cut_sets, [["b"], ["c"]]);
}

#[test]
fn the_products_of_paths_are_added() {
    let halves = fork("G", factor(0.5) + &end("S1"), factor(0.5) + &end("S1"));
    let start =
        fork("F", factor(0.9) + &named("branch", "B"), factor(0.1) + &collect("a") + &end("S2"));
    assert_frequencies(&[event_tree("T", &define("branch", "B", halves), start)], &[0.9, 0.01]);
}

#[test]
fn a_setting_acts_in_its_direction() {
    let (truth, half) = ("<constant value='true'/>".to_owned(), float(0.5));
    for (kind, name, value, gate, [old, new]) in [
        ("house-event", "h", truth, "G", [0.37, 1.0]),
        ("gate", "G", joined("not", [named("gate", "G")]), "G", [0.37, 0.63]),
        ("basic-event", "a", half.clone(), "G", [0.37, 0.65]),
        ("parameter", "p", half, "d", [0.4, 0.5]),
    ] {
        for (direction, [before, after]) in
            [("forward", [old, new]), ("backward", [new, old]), ("both", [new, new])]
        {
            let set = joined(
                &format!("set-{kind} name='{name}' direction='{direction}'"),
                [value.clone()],
            );
            let (late, early) =
                (collect(gate) + &set + &end("S1"), set + &collect(gate) + &end("S2"));
            let start = fork("F", fork("G", late, early), collect(gate) + &end("S3"));
            assert_frequencies(&[event_tree("T", "", start)], &[before, after, old]);
        }
    }
}

#[test]
fn formulas_in_two_flavours_still_share_their_events() {
    let set = |name: &str, value: &str| {
        format!("<set-{name}>{value}</set-{}>", &name[..name.find(' ').unwrap()])
    };
    let start = collect("F")
        + &set("gate name='F'", &joined("and", [named("event", "a c")]))
        + &collect("F");
    assert_frequencies(&[event_tree("T", "", start + &end("S1"))], &[0.03]);
    let start = collect("d") + &set("parameter name='p'", &float(0.5)) + &collect("d") + &end("S1");
    assert_mistake(
        &[event_tree("T", "", start), systems()],
        "`d` has two probabilities on one path",
    );
}

#[test]
fn rules_may_test_what_has_happened() {
    let test =
        "<test-initiating-event name='fires'/><test-functional-event name='F' state='fails'/>";
    let rule = define(
        "rule",
        "R",
        joined("if", [joined("and", [test.into()]), factor(0.5), factor(0.25)]),
    );
    let start = fork("F", named("rule", "R") + &end("S1"), named("rule", "R") + &end("S2"));
    let group =
        define("initiating-event-group", "fires event-tree='T'", named("initiating-event", "J"));
    let initiators =
        initiator("I", "T", &named("basic-event", "a")) + &named("define-initiating-event", "J");
    assert_frequencies(
        &[initiators, group, rule, event_tree("T", "", start)],
        &[0.025, 0.025, 0.25, 0.5],
    );
}

#[test]
fn trees_are_linked_by_instructions_and_by_consequences() {
    let second = event_tree("U", "", linked_fork("G", end("S2"), end("S3")));
    let first = |link: &str| {
        let sequence = format!("<define-sequence name='L'>{link}</define-sequence>");
        initiator("I", "T", "") + &event_tree("T", &sequence, linked_fork("F", end("S1"), end("L")))
    };
    let consequence = |name, sequence| {
        define("consequence", name, named("initiating-event", "I") + &end(sequence))
    };
    let group = define("consequence-group", "all", named("consequence", "C D C"));
    let content = [
        first(&named("event-tree", "U")),
        second.clone(),
        consequence("C", "S1"),
        consequence("D", "S3"),
        group,
    ];
    assert_frequencies(&content, &[0.72, 0.126, 0.154, 0.72, 0.154, 0.874]);
    let content =
        [first(""), initiator("J", "U", &named("consequence", "C")), second, consequence("C", "L")];
    assert_frequencies(&content, &[0.72, 0.28, 0.126, 0.154, 0.28]);
}

#[test]
fn a_success_that_collects_nothing_is_told() {
    let start = fork("F", end("S1"), collect("F") + &end("S2"));
    let found = assert_frequencies(&[event_tree("T", "", start)], &[1.0, 0.28]);
    assert!(found.warnings[0].contains("collects nothing"));
}

#[test]
fn a_bad_event_tree_is_refused_with_its_place() {
    let never = |instruction: String| joined("if", [float(0.0), instruction]) + &end("S1");
    for (definitions, start, words) in [
        (define("branch", "B", named("branch", "B")), end("S1"), "cycle: B -> B"),
        (define("sequence", "L", named("event-tree", "T")), end("L"), "cycle: T -> L -> T"),
        (String::new(), end("S4"), "undefined sequence `S4`"),
        (String::new(), collect("a"), "must end with"),
        (String::new(), fork("H", end("S1"), end("S2")), "undefined functional-event `H`"),
        (String::new(), never(factor(named("parameter", "q"))), "undefined parameter `q`"),
        (String::new(), never(factor("<test-functional-event name='F'/>")), "needs a `state`"),
        (String::new(), factor(-1) + &end("S1"), "may not be negative"),
    ] {
        assert_mistake(&[event_tree("T", &definitions, start), systems()], words);
    }
}

#[test]
fn a_factor_after_the_paths_meet_counts_once_unless_it_is_their_share() {
    let shared = joined("define-branch name='rest'", [factor(0.5) + &end("S1")]);
    let meeting = |first: String, second: String| {
        let rest = named("branch", "rest");
        [
            initiator("I", "T", ""),
            event_tree("T", &shared, fork("F", first + &rest, second + &rest)),
        ]
    };
    assert_frequencies(&meeting(collect("a"), collect("b")), &[0.5 * (1.0 - 0.9 * 0.8)]);
    assert_frequencies(&meeting(String::new(), String::new()), &[1.0]);
    assert_frequencies(
        &meeting(collect("a") + &factor(0.5), collect("b") + &factor(0.5)),
        &[0.25 * 0.3],
    );
}
