//! `hysmc lint`.

use crate::support::Desk;

/// Each warning as `kind: source`.
fn warnings_with(name: &str, model: &str, flags: &[&str]) -> Vec<String> {
    let ran = Desk::new().write(name, model).run(&[&["lint", name, "--json"], flags].concat());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
    let word = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let json = ran.json();
    let found = json["warnings"].as_array().unwrap().iter();
    found
        .map(|warning| format!("{}: {}", word(&warning["kind"]), word(&warning["source"])))
        .collect()
}

fn warnings(model: &str) -> Vec<String> {
    warnings_with("m.xta", model, &[])
}

#[test]
fn a_warning_shows_its_line_once_for_all_processes_of_a_template() {
    let model =
        "process P(const int[1,5] id) {\nstate A, B; init A; trans A -> B { }; }\nsystem P;";
    let ran = Desk::new().write("m.xta", model).run(&["lint", "m.xta"]);
    assert_eq!(ran.status, 0);
    assert!(ran.stdout.starts_with("warning: `A` can be left"), "{}", ran.stdout);
    for part in ["m.xta:2:7", "state A, B;", "only to statistical queries", "m.xta: 1 warning\n"] {
        assert!(ran.stdout.contains(part), "{}", ran.stdout);
    }
}

#[test]
fn an_error_has_status_2() {
    let ran = Desk::new().write("m.xta", "system Nobody;").run(&["lint", "m.xta"]);
    assert_eq!(ran.status, 2);
    assert!(ran.stderr.starts_with("error:") && ran.stderr.contains("m.xta:1:8"), "{}", ran.stderr);
}

#[test]
fn only_an_upper_bound_or_urgency_stands_in_for_a_rate() {
    let model = "urgent broadcast chan now; process P() { clock x;
        state Bounded { x <= 1 }, Rated { ; 2 }, Lower { x >= 0 }, Hasty, Prompt, End;
        urgent Hasty; init Bounded;
        trans Bounded -> Rated { }, Rated -> Lower { }, Lower -> Hasty { }, Hasty -> Prompt { },
            Prompt -> End { sync now!; }; } system P;";
    assert_eq!(warnings(model), ["missing-rate: Lower"]);
}

#[test]
fn an_invariant_needs_an_edge_that_opens_in_time() {
    let model = "const int D = 3; process P() { clock x;
        state A { x <= 3 }, B { x < 4 }, C { x <= 5 }, Stuck; commit Stuck; init A;
        trans A -> B { guard x >= D; }, B -> C { guard x >= 4; }; } system P;";
    let always = ["no-way-out: x < 4", "no-way-out: x <= 5", "no-way-out: Stuck"];
    assert_eq!(warnings(model), always);
    let late = warnings_with("m.xta", model, &["--set", "D=4"]);
    assert_eq!(late, [&["no-way-out: x <= 3"], &always[..]].concat());
}

#[test]
fn a_channel_needs_another_process_on_its_other_side() {
    let model = "chan own, row[3], any[2]; broadcast chan shout;
        process P() { state A; urgent A; init A; trans A -> A { sync own!; }, A -> A { sync own?; },
            A -> A { sync row[0]!; }, A -> A { sync row[1]!; }, A -> A { sync shout!; },
            A -> A { select i : int[0,1]; sync any[i]!; }; }
        process Q() { state A; init A; trans A -> A { sync row[0]?; }, A -> A { sync row[2]?; },
            A -> A { sync any[1]?; }; }
        system P, Q;";
    let expected = [
        "no-receiver: own",
        "no-sender: own",
        "no-receiver: row[1]",
        "no-receiver: shout",
        "no-sender: row[2]",
    ];
    assert_eq!(warnings(model), expected);
}

#[test]
fn additions_to_uppaal_are_named() {
    let model = "chan c; double d = random_lognormal(0, 1);
        void draw() { d = random_exponential(2) + random(1); }
        process P() { clock x; state A { ; 2 * x }; init A;
            trans A -> A { guard x * x == 2; sync c!; assign draw(); }; }
        process Q() { state A; init A; trans A -> A { sync c?; }; }
        system P < Q;";
    let expected =
        ["random_lognormal(0, 1)", "random_exponential(2)", "2 * x", "x * x == 2", "c", "Q"];
    assert_eq!(warnings(model), expected.map(|source| format!("not-uppaal: {source}")));
}

#[test]
fn a_clock_guard_on_an_urgent_channel_is_foreign_only_outside_statistics() {
    let model = |rate: &str| {
        format!(
            "urgent broadcast chan go; process P() {{ clock x; state A {rate}; init A;
            trans A -> A {{ guard x >= 1; sync go!; assign x = 0; }}; }} system P;"
        )
    };
    assert_eq!(warnings(&model("")), ["not-uppaal: x >= 1"]);
    assert_eq!(warnings(&model("{ ; 1 }")), [""; 0]);
}

#[test]
fn saved_queries_are_read_too() {
    let model = r#"<nta><template><name>P</name><location id="a"><name>A</name></location>
        <init ref="a"/></template><system>system P;</system>
        <queries><query><formula>E[&lt;=1](share: P.A)</formula></query></queries></nta>"#;
    assert_eq!(warnings_with("m.xml", model, &[]), ["not-uppaal: E[<=1](share: P.A)"]);
}

#[test]
fn a_flood_of_one_kind_is_counted_but_not_shown() {
    let states: Vec<_> = (0..5000).map(|number| format!("L{number} {{ x <= 1 }}")).collect();
    let model =
        format!("process P() {{ clock x; state {}; init L0; }} system P;", states.join(",\n"));
    let json = Desk::new().write("m.xta", model).run(&["lint", "m.xta", "--json"]).json();
    assert_eq!(json["warnings"].as_array().unwrap().len(), 100);
    assert_eq!(json["omitted"], 4900);
}
