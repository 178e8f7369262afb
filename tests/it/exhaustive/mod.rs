//! Exhaustive queries on models with known answers.

mod network;
mod random;
mod regions;

use hysmc::{Engine, Finding, Model, TraceKind, Verdict};

use crate::support::{Desk, finding, model, open, settings};

fn verdict(model: &Model, query: &str, trace: TraceKind) -> Verdict {
    let mut settings = settings(1, Engine::Compiled);
    settings.trace = Some(trace);
    let Finding::Verdict(found) = finding(model, query, &settings) else { panic!("{query}") };
    found
}

#[track_caller]
fn assert_verdicts(model: &Model, expected: &[(&str, bool)]) {
    for (query, holds) in expected {
        assert_eq!(verdict(model, query, TraceKind::Any).satisfied, Some(*holds), "{query}");
    }
}

#[test]
fn the_lamp_has_its_known_properties() {
    assert_verdicts(
        &open("tests/semantics/lamp.xta"),
        &[
            ("E<> P.On && P.x <= 2", false),
            ("E<> P.On && P.x > 4", true),
            ("A[] not deadlock", false),
            ("E<> P.Dim && P.x <= 1 && deadlock", false),
            ("A<> P.Dim", true),
            ("A<> P.End", false),
            ("E[] !P.End", true),
            ("P.On --> P.Dim", true),
        ],
    );
}

#[test]
fn fischers_protocol_is_safe_only_with_its_strict_wait() {
    let (text, query) = (
        include_str!("../../../benches/models/fischer.xta").replace("N = 10", "N = 4"),
        "A[] (sum (i : id_t) P(i).Critical) <= 1",
    );
    assert_verdicts(
        &model(&text),
        &[(query, true), ("A[] not deadlock", true), ("P(1).Ask --> P(1).Wait", true)],
    );
    assert_verdicts(&model(&text.replace("x > K", "x >= K")), &[(query, false)]);
}

#[test]
fn time_is_dense() {
    let text = "clock x, y; int n; process P() { state A; init A; trans A -> A { guard x > 0 && y < 1 && n < 50; assign x = 0, n++; }; } system P;";
    let trace = verdict(&model(text), "E<> n == 50", TraceKind::Any).trace.unwrap();
    assert!(trace.steps.iter().all(|step| step.delay > 0.0 && step.time < 1.0), "{trace}");
}

#[test]
fn the_shortest_trace_need_not_be_the_fastest() {
    let model = model(
        "clock x; process P() { state A, B, C; init A; trans A -> C { guard x >= 9; }, A -> B { guard x >= 1; assign x = 0; }, B -> C { guard x >= 2; }; } system P;",
    );
    let [shortest, fastest] = [TraceKind::Shortest, TraceKind::Fastest]
        .map(|kind| verdict(&model, "E<> P.C", kind).trace.unwrap());
    assert_eq!(
        [(shortest.steps.len(), shortest.end), (fastest.steps.len(), fastest.end)],
        [(1, 9.0), (2, 3.0)]
    );
}

#[test]
fn every_branch_and_selection_is_possible_and_meta_data_is_not_state() {
    let text = "typedef scalar[3] id_t; bool seen[id_t]; meta int visits; int n;
        process P() { state A, B; branchpoint b; init A;
          trans A -> b { select i : id_t; assign seen[i] = true, visits = (visits + 1) % 1000; }, b -> A { probability 9; }, b -> B { assign n = 1; }; }
        system P;";
    assert_verdicts(
        &model(text),
        &[("E<> P.B && forall (i : id_t) seen[i]", true), ("A[] P.B == (n == 1)", true)],
    );
    assert_eq!(verdict(&model(text), "A[] true", TraceKind::Any).states, 15);
}

#[test]
fn channel_priorities_rank_before_those_of_processes() {
    let text = "broadcast chan low, high; chan priority low < default < high; int first;
        process Sender(broadcast chan &c, const int id) { state A { ; 1 }, B; init A; trans A -> B { sync c!; assign first = first ? first : id; }; }
        One = Sender(high, 1); Two = Sender(low, 2); system One < Two;";
    assert_verdicts(&model(text), &[("E<> first == 1", true), ("E<> first == 2", false)]);
    crate::support::assert_probability(&model(text), "Pr[<=100](<> first == 1)", 1.0);
}

#[test]
fn conditions_on_reals_go_either_way_and_only_a_run_makes_them_certain() {
    let model = model("double d; process P() { state A { ; 1 }, B { ; 1 }, Often, Never, Cut; init A;
        trans A -> B { assign d = random(1); }, B -> Often { guard d < 0.5; }, B -> Never { guard d > 2; }, Cut -> A { }; } system P;");
    assert_verdicts(&model, &[("E<> P.Cut", false), ("E<> P.B", true), ("E<> P.Often", true)]);
    let answer = model.check("A[] !P.Never", &settings(1, Engine::Compiled)).unwrap();
    assert!(matches!(
        answer.finding,
        Finding::Verdict(Verdict { satisfied: None, maybe: Some(false), .. })
    ));
    assert!(answer.note.unwrap().contains("`d > 2`"));
}

#[test]
fn a_search_that_outgrows_its_limits_ends_unknown() {
    let desk = Desk::new();
    desk.write(
        "big.xta",
        "int32_t n; process P() { state A; init A; trans A -> A { assign n++; }; } system P;",
    );
    for (flag, value) in [("--max-memory", "2M"), ("--timeout", "0.1")] {
        let ran = desk.run(&["check", "big.xta", "-q", "A[] n >= 0", flag, value]);
        assert!(
            ran.status == 1
                && ["unknown", "after exploring", flag]
                    .iter()
                    .all(|word| ran.stdout.contains(word)),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn an_error_in_the_search_comes_with_the_way_to_it() {
    let error = open("tests/semantics/out-of-range.xta")
        .check("A[] level >= 0", &settings(1, Engine::Compiled))
        .unwrap_err();
    assert!(
        error.headline().contains("level") && !error.trace().unwrap().steps.is_empty(),
        "{error}"
    );
}

#[test]
fn what_cannot_be_reached_is_listed_and_drawn() {
    let desk = Desk::new();
    desk.write("m.xta", "clock x; process P() { state A { x <= 2 }, B, C; init A; trans A -> B { guard x > 2; }, A -> C { }; } system P;");
    let found = &desk.run(&["check", "m.xta", "--unreachable", "--json"]).json()["results"][0];
    assert_eq!(found["locations"], serde_json::json!(["P.B"]));
    assert_eq!(found["edges"], serde_json::json!(["P: A -> B (m.xta:1:64)"]));
    assert!(desk.run(&["draw", "m.xta"]).stdout.contains(r#""P.A" -> "P.B" [label="[x > 2]"]"#));
}

const TANKS: [(&str, &str); 4] = [
    ("physical", "physical"),
    ("control", "control"),
    ("failure", "failure-exhaustive"),
    ("repair", "repair-exhaustive"),
];

/// The results of a tank model's exhaustive queries.
fn tank_results(desk: &Desk, name: &str, only: &str) -> Vec<serde_json::Value> {
    let file = TANKS.iter().find(|tank| tank.0 == name).unwrap().1;
    let text = desk.read(&format!("queries/tank/{file}.q")).replace("\\\n", "");
    desk.write(
        "chosen.q",
        text.lines().filter(|line| line.contains(only)).collect::<Vec<_>>().join("\n"),
    );
    desk.run(&["check", &format!("models/tank/{name}.xta"), "chosen.q", "--trace", "--json"]).json()
        ["results"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn the_tank_has_all_its_properties() {
    for (name, _) in TANKS {
        let results = tank_results(&Desk::new(), name, "");
        assert!(
            results.len() >= 8 && results.iter().all(|result| result["satisfied"] == true),
            "{name}: {results:?}"
        );
    }
}

#[test]
fn each_safety_property_fails_on_a_tank_broken_on_purpose() {
    let controller = [
        ("A[] not deadlock", "Decide -> R3 { guard region == 3;", "Decide -> R3 { guard false;"),
        ("!F1 && !F2", "{0, 0, 1} }", "{0, 1, 1} }"),
        ("controller.R1 ==", "H >= BAND ? 3", "H > BAND ? 3"),
        ("forced", "guard !stuck && COMMAND", "guard COMMAND"),
    ];
    let tank =
        ("tank.HLV ==", "LP0 -> HLB { guard next() >= BAND;", "LP0 -> HLB { guard next() > BAND;");
    let falling =
        (tank.0, "HLB -> LP0 { guard next() < BAND;", "HLB -> LP0 { guard next() <= BAND;");
    let repairs = [
        controller[0],
        ("not (controller.R2", "M -> S { guard region == 2;", "M -> S { guard false;"),
        ("not ((controller.R1", "S -> M { guard region != 2;", "S -> M { guard region == 1;"),
    ];
    let stall = ("A[] not deadlock", "guard x == 1 && flow() == 0", "guard false");
    let control = [&controller[..], &[falling]].concat();
    // With nothing stuck this plant stands still, so no wrong command would ever be given.
    let mut failure = [&controller[..], &[tank]].concat();
    failure[1] = ("!F1 && !F2", "stickOn[id]!; assign stuck = 1;", "stickOn[id]!;");
    for (name, breaks) in [
        ("physical", &[tank, stall][..]),
        ("control", &control),
        ("failure", &failure),
        ("repair", &repairs),
    ] {
        for (query, sound, broken) in breaks {
            let (desk, path) = (Desk::new(), format!("models/tank/{name}.xta"));
            desk.write(&path, desk.read(&path).replace(sound, broken));
            let [result] = &tank_results(&desk, name, query)[..] else { panic!("{name}: {query}") };
            assert!(
                result["satisfied"] == false && result["trace"]["steps"][0]["edges"].is_array(),
                "{name}: {result}"
            );
        }
    }
}
