//! A caller can tell errors apart by their kind and their place.

use hysmc::{Control, Engine, Error, ErrorKind, Model, RunEvent};

use crate::support::{model, settings};

const IDLE: &str = "process P() { state A; init A; } system P;";

/// The third step puts `level` out of its range.
const OVERFLOWING: &str = "int[0,2] level;
process P() { state A { ; 1 }; init A;
trans A -> A { assign level++; }; }
system P;";

fn load_error(text: &str) -> Error {
    Model::from_text("test.xta", text).unwrap_err()
}

fn query_error(text: &str, query: &str) -> Error {
    model(text).check(query, &settings(10, Engine::Interpreted)).unwrap_err()
}

/// An XML model that has `body` on its second line, inside the one template.
fn xml(body: &str) -> String {
    format!("<nta><template><name>P</name>\n{body}\n</template><system>system P;</system></nta>")
}

#[track_caller]
fn assert_error(error: &Error, kind: ErrorKind, place: &str) {
    let position = error.position().map(ToString::to_string).unwrap_or_default();
    assert_eq!((error.kind(), position.as_str()), (kind, place), "{error}");
}

#[test]
fn a_missing_file_is_an_io_error() {
    let folder = tempfile::tempdir().unwrap();
    assert_error(&Model::open(folder.path().join("none.xta")).unwrap_err(), ErrorKind::Io, "");
}

#[test]
fn the_lexer_the_grammar_and_xml_give_syntax_errors() {
    let bad_label = r#"<location id="a"><label kind="invariant">1 +</label></location>"#;
    let cases = [
        ("int a;\nint b = a ≤ 1;".to_owned(), "2:11"),
        ("int a; /* never closed".to_owned(), "1:8"),
        ("int a;\nint b = ;".to_owned(), "2:9"),
        ("<nta>\n<system></nta>".to_owned(), "2:9"),
        ("<!DOCTYPE nta [<!ENTITY a 'b'>]><nta/>".to_owned(), "1:16"),
        ("<nta><system>system P;</system>\n<system/></nta>".to_owned(), "2:1"),
        (xml(r#"<init ref="nowhere"/>"#), "2:1"),
        (xml(bad_label), "2:45"),
    ];
    for (text, place) in cases {
        assert_error(&load_error(&text), ErrorKind::Syntax, &format!("test.xta:{place}"));
    }
    assert_error(&query_error(IDLE, "E<> (P.A"), ErrorKind::Syntax, "<query>:1:9");
    assert_error(&query_error(IDLE, "E<> ¬P.A"), ErrorKind::Syntax, "<query>:1:5");
}

#[test]
fn an_unknown_name_or_a_wrong_type_is_invalid() {
    let declared = |declaration: &str| load_error(&format!("{declaration} {IDLE}"));
    assert_error(&declared("int a = b;"), ErrorKind::Invalid, "test.xta:1:9");
    assert_error(&declared("int a = 0.5;"), ErrorKind::Invalid, "test.xta:1:9");
    assert_error(&query_error(IDLE, "E<> P.B"), ErrorKind::Invalid, "<query>:1:7");
}

#[test]
fn a_missing_feature_is_unsupported() {
    let kind = ErrorKind::Unsupported;
    assert_error(&query_error(IDLE, "control: A<> P.A"), kind, "<query>:1:1");
    assert_error(&load_error(&format!("dynamic D(int &a); {IDLE}")), kind, "test.xta:1:16");
    let chart = "<nta><lsc><name>C</name></lsc><system>system C;</system></nta>";
    assert_error(&load_error(chart), kind, "test.xta:1:17");
    let dynamic = format!("dynamic D(); process D() {{ state A; init A; }} {IDLE}");
    assert_error(&query_error(&dynamic, "E<> P.A"), kind, "");
}

#[test]
fn too_large_a_model_meets_a_limit() {
    let parameters: Vec<_> = (0..257).map(|number| format!("int p{number}")).collect();
    let select = "process Q() { state A; init A; trans A -> A { select i : int[0,1000000]; }; }";
    let cases = [
        (format!("int a = {}1; {IDLE}", "(".repeat(300)), "1:209"),
        (format!("int a = 1{}; {IDLE}", " + 1".repeat(2000)), "1:9"),
        (format!("int a[5000000]; {IDLE}"), "1:5"),
        (format!("int a{}; {IDLE}", "[1]".repeat(70)), "1:5"),
        (format!("void f({}) {{ }} {IDLE}", parameters.join(", ")), "1:6"),
        (format!("{select} system Q;"), "1:58"),
        ("process Q(const int[0,999999] i) { state A; init A; }\nsystem Q;".to_owned(), "2:8"),
        ("<a>".repeat(1001), "1:3001"),
    ];
    for (text, place) in cases {
        assert_error(&load_error(&text), ErrorKind::Limit, &format!("test.xta:{place}"));
    }
}

#[test]
fn a_wrong_setting_is_named() {
    let mut settings = settings(10, Engine::Interpreted);
    settings.alpha = 2.0;
    let error = model(IDLE).check("Pr[<=1](<> P.A)", &settings).unwrap_err();
    assert_error(&error, ErrorKind::Setting, "");
    assert_eq!(error.setting(), Some("alpha"));
}

#[test]
fn a_fault_in_a_simulation_names_a_run_that_meets_it_again() {
    let query = model(OVERFLOWING).query("Pr[#<=5](<> level < 0)").unwrap();
    let (settings, control) = (settings(10, Engine::Interpreted), Control::default());
    let error = query.check(&settings, &control).unwrap_err();
    assert_error(&error, ErrorKind::Run, "test.xta:3:23");
    assert_eq!((error.run(), error.trace()), (Some(0), None));
    let replayed: Result<Vec<RunEvent>, Error> =
        query.replay(0, &settings, &control).unwrap().collect();
    assert_eq!(replayed.unwrap_err().headline(), error.headline());
}

#[test]
fn a_fault_in_a_search_has_the_trace_that_leads_to_it() {
    let error = query_error(OVERFLOWING, "A[] level >= 0");
    assert_error(&error, ErrorKind::Run, "test.xta:3:23");
    assert_eq!((error.run(), error.trace().unwrap().steps.len()), (None, 2));
}
