//! Files as UPPAAL's editor and its users save them, and the corners of its language.

use hysmc::{Engine, Model};

use crate::support::{Desk, assert_probability, finding, model, settings};

const LAMP: &str = include_str!("../data/lamp.xml");

#[track_caller]
fn assert_holds(model: &Model, query: &str) {
    assert_eq!(
        finding(model, query, &settings(1, Engine::Compiled)).satisfied(),
        Some(true),
        "{query}"
    );
}

#[test]
fn a_model_in_xml_means_what_it_shows() {
    assert_probability(&model(LAMP), "Pr[<=4](<> lamp.Broken)", 0.125);
    assert_holds(&model(LAMP), "E<> lamp._id1");
    assert_eq!(model(LAMP).queries().next(), Some("E<> lamp.Broken && lamp.isOld()"));
}

#[test]
fn saved_queries_run_with_their_options_and_fail_one_by_one() {
    let desk = Desk::new();
    let ran = desk.write("lamp.xml", LAMP).run(&["check", "lamp.xml", "--json"]);
    let results = &ran.json()["results"];
    let kinds: Vec<_> =
        results.as_array().unwrap().iter().map(|result| result["kind"].as_str().unwrap()).collect();
    assert_eq!((ran.status, kinds), (1, vec!["verdict", "error", "probability", "error", "error"]));
    for (position, words) in
        [(1, "unsupported: strategy"), (3, "`Gone`"), (4, "unsupported: live sequence")]
    {
        assert!(results[position]["error"].as_str().unwrap().contains(words), "{results}");
    }
    let reach = results[2]["high"].as_f64().unwrap() - results[2]["estimate"].as_f64().unwrap();
    assert!(results[2]["confidence"] == 0.999 && reach <= 0.0201, "{}", results[2]);
    assert_eq!(
        desk.run(&["check", "lamp.xml", "--json", "--alpha", "0.1"]).json()["results"][2]["confidence"],
        0.9
    );
}

#[test]
fn a_study_gives_each_saved_query_its_own_options() {
    let desk = Desk::new();
    desk.write("lamp.xml", LAMP.replace("lamp.Gone", "lamp.On"));
    let confidence = |keys: &str| {
        desk.write("s.toml", format!("[[check]]\nname = 'saved'\nmodel = 'lamp.xml'\n{keys}"));
        desk.run(&["study", "s.toml", "--json"]).json()["sections"][0]["results"][2]["confidence"]
            .as_f64()
    };
    assert_eq!([confidence(""), confidence("alpha = 0.1")], [Some(0.999), Some(0.9)]);
}

#[test]
fn a_mistake_names_its_template_its_edge_and_its_line() {
    for (old, new, words) in [
        (
            "n &#60; 1",
            "m &#60; 1",
            &["unknown name `m`", ":27:1", "the guard of edge `On -> _id3` in template `Lamp`"][..],
        ),
        ("x &lt;= LATEST", "x ≤ LATEST", &["write `<=`", ":14:", "location `On`"]),
        ("system lamp", "system Draft", &["unexpected character `@`", "template `Draft`"]),
        ("<init ref=\"id0\"/>", "<init ref=\"id9\"/>", &["`id9`", ":22:"]),
        ("</template>", "", &["not well-formed XML"]),
        ("'flat-1_6.dtd'", "'x' [<!ENTITY a SYSTEM 'lamp.xml'>]", &["entities are not expanded"]),
        ("<nail", &"<a>".repeat(2000), &["limit of 1000"]),
    ] {
        let error =
            Model::from_text("lamp.xml", &LAMP.replacen(old, new, 1)).unwrap_err().to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}

#[test]
fn every_way_of_saving_gives_the_same_answer() {
    let (desk, query) = (Desk::new(), "// Vérifié\nPr[<=4; 200](<> lamp.Broken)\n");
    let savers: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|latin| latin as u8).collect(),
    ];
    let estimates = savers.map(|save| {
        desk.write("Modèle.XML", save(LAMP)).write("Requêtes.Q", save(query));
        desk.run(&["check", "Modèle.XML", "Requêtes.Q", "--seed", "1", "--json"]).json()["results"]
            [0]["estimate"]
            .as_f64()
            .unwrap()
    });
    assert!(estimates[0] > 0.0 && estimates == [estimates[0]; 5], "{estimates:?}");
}

#[test]
fn a_branch_may_send_and_have_a_guard() {
    let model = model(
        "broadcast chan c; int n;
        process P() { state A { ; 1 }, B, C, D, Other; branchpoint b; init A; trans A -> b { assign n = 1; }, A -> Other { },
          b -> B { sync c!; assign n *= 2; probability 3; }, b -> C { }, b -> D { guard n == 7; probability 50; }; }
        process Q() { state Wait, Heard; init Wait; trans Wait -> Heard { sync c?; }; } system P, Q;",
    );
    assert_probability(&model, "Pr[<=100](<> Q.Heard && n == 2)", 0.375);
    assert_holds(&model, "A[] P.A || P.B == Q.Heard && !P.D");
}

#[test]
fn updates_can_be_surrounded() {
    let model = model(
        "broadcast chan c; int n; before_update { n = 10 * n + 1 } after_update { n = 10 * n + 4 }
        process P() { state A { ; 1 }, B; init A; trans A -> B { sync c!; assign n = 10 * n + 2; }; }
        process Q() { state A, B; init A; trans A -> B { sync c?; assign n = 10 * n + 3; }; } system P, Q;",
    );
    assert_probability(&model, "Pr[<=100](<> n == 1234)", 1.0);
    assert_holds(&model, "A[] n == 0 || n == 1234");
}

#[test]
fn the_corners_of_the_language_are_read() {
    let model = model(
        r#"const string NAME = "tank"; typedef struct { int a, b; } pair_t; pair_t pair = { a: 1, b: 2 };;
        int[0,2] turn = 2; int begun; void __ON_BEGIN__() { begun = 5; } broadcast chan plain;
        process Empty(urgent broadcast chan &c) { }
        process P(const int[0,2] id) { int own = id; state A; init A; }
        E = Empty(plain); system E, P;"#,
    );
    assert_holds(&model, r#"A[] NAME == "tank" && NAME != "pump" && pair.b == 2 && begun == 5"#);
    assert_holds(
        &model,
        "A[] P(turn).own == 2 && forall (i : int[0,2]) i < 2 imply P(i + 1).own > P(i).own",
    );
    let error = model.check("A[] P(turn + 1).A", &settings(1, Engine::Compiled)).unwrap_err();
    assert!(error.headline().contains("no process `P(turn + 1)`"), "{error}");
}

#[test]
fn an_imported_function_is_refused_only_where_it_is_called() {
    let model = model(
        r#"import "native.so" { int outside(int n); }; process P() { state A; init A; } system P;"#,
    );
    assert_holds(&model, "A[] P.A");
    let error = model.check("A[] outside(1) == 1", &settings(1, Engine::Compiled)).unwrap_err();
    assert!(error.headline().starts_with("unsupported: `outside` is an imported"), "{error}");
}

#[test]
fn a_deep_witness_is_found_in_a_state_space_too_large_to_cover() {
    let text = "int a[8]; int[0,400] steps; process P() { state A; init A; trans A -> A { select i : int[0,7]; guard steps < 400; assign a[i]++, steps++; }; } system P;";
    assert_holds(&model(text), "E<> steps == 400");
}
