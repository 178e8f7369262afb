//! Models that do not qualify, errors in a model, and chains that are too large.

use std::time::Duration;

use hysmc::{ErrorKind, Method, MethodChoice};

use super::{assert_exact, exactly, plant, unlike_machines};
use crate::support::model;

#[test]
fn a_refusal_names_the_place() {
    let cases = [
        (
            "state A { x <= 2 }; init A; trans A -> A { assign n = 1, x = 0; };",
            "x <= 2",
            "this invariant depends on a clock",
        ),
        (
            "state A { ; 1 }; init A; trans A -> A { guard x > 2; assign n = 1; };",
            "x > 2",
            "this guard depends on a clock",
        ),
        (
            "state A { ; 1 + x }; init A; trans A -> A { assign n = 1; };",
            "1 + x",
            "this rate depends on a clock",
        ),
        (
            "state A { ; 1 }; init A; trans A -> A { assign n = random(1) < 0.5; };",
            "A -> A",
            "draws a random number",
        ),
    ];
    for (body, place, why) in cases {
        let text = format!("int[0,1] n; process P() {{ clock x; {body} }} system P;");
        let error = model(&text).check("E(time: n == 1)", &exactly()).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unsupported && error.headline().contains(why),
            "{error}"
        );
        assert_eq!(error.position().unwrap().column, text.find(place).unwrap() + 1, "{error}");
    }
    for query in ["E[<=1](max: down)", "simulate [<=1] { down }", "Pr (X down == 1)"] {
        assert_eq!(
            plant("voting", &[]).check(query, &exactly()).unwrap_err().kind(),
            ErrorKind::Unsupported
        );
    }
}

#[test]
fn what_the_query_does_not_depend_on_need_not_qualify() {
    let text = "int failures; process P() { clock age; state A { ; 2 }, B; init A; trans A -> B { assign age = 0, failures++; }; }
        process Tick() { clock x; state A { x <= 1 }; init A; trans A -> A { assign x = 0; }; } system P, Tick;";
    assert_exact(&model(text), "E(time: P.B)", 0.5);
}

#[test]
fn an_error_of_the_model_is_reported_unless_it_cannot_matter() {
    let counter = model(
        "int[0,40] n; process P() { state A { ; 1 }; init A; trans A -> A { assign n++; }; } system P;",
    );
    let answer = assert_exact(&counter, "E[<=1](at: n)", 1.0);
    assert!(answer.note.unwrap().contains("value out of range"));
    for query in ["E[<=30](at: n)", "E(mean: n)"] {
        let error = counter.check(query, &exactly()).unwrap_err();
        assert!(error.kind() == ErrorKind::Run && error.to_string().contains("n = 40"), "{error}");
    }
    let cases = [
        ("state A; init A; trans A -> A { assign n = 1; };", "missing rate"),
        ("state A; urgent A; init A; trans A -> A { guard n == 1; };", "time-lock"),
        (
            "state A, B; urgent A; init A; trans A -> A { }, A -> B { guard n == 1; };",
            "time stands still",
        ),
        ("state A { ; 1 }, B { n == 0 }; init A; trans A -> B { assign n = 1; };", "invariant"),
    ];
    for (body, why) in cases {
        let plant = model(&format!("int[0,1] n; process P() {{ {body} }} system P;"));
        let error = plant.check("E(mean: n + P.A)", &exactly()).unwrap_err();
        assert!(error.headline().contains(why), "{error}");
    }
}

#[test]
fn a_chain_that_outgrows_a_limit_ends_with_its_size_and_advice() {
    let (vast, mut settings) = (unlike_machines(40, 0.01), exactly());
    for setting in ["max_memory", "timeout"] {
        settings.max_memory = Some(1 << 20).filter(|_| setting == "max_memory");
        settings.timeout = Some(Duration::from_millis(100)).filter(|_| setting == "timeout");
        let error = vast.check("E(mean: down)", &settings).unwrap_err();
        assert_eq!((error.kind(), error.setting()), (ErrorKind::Limit, Some(setting)));
        assert!(
            error.headline().contains(" states") && error.to_string().contains("simulate"),
            "{error}"
        );
    }
    (settings.method, settings.max_memory, settings.timeout) =
        (MethodChoice::Auto, Some(1 << 20), None);
    let answer = vast.check("E[<=10](mean: down)", &settings).unwrap();
    assert_eq!(answer.finding.method(), Some(Method::Plain));
}

#[test]
fn an_error_in_the_query_has_its_place() {
    let error = plant("voting", &[]).check("E[<=10](total: 1 / down)", &exactly()).unwrap_err();
    assert!(error.headline().contains("division by zero in `1 / down`"), "{error}");
}

#[test]
fn values_beyond_the_range_of_precise_answers_are_marked() {
    let plant = plant("voting", &[("N", "60")]);
    assert_exact(&plant, "Pr(<> down == N)", 1.0);
    let [share, between] =
        ["share", "between"].map(|it| super::solve(&plant, &format!("E({it}: down == N)")));
    assert!(!share.partial && share.note.unwrap().contains("only the upper end"));
    assert!(between.partial && between.note.unwrap().contains("only the lower end"));
}
