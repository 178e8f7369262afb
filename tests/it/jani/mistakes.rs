//! Malformed JANI, and what is not supported.

use hysmc::{ErrorKind, Model};
use serde_json::{Value, json};

use super::*;
use crate::exact::exactly;

fn sound() -> Value {
    let step = edge("a", "go", op("x", "<", 2), 1, &[to("a", 1, &[("x", op("x", "+", 1))])]);
    let mut model = document("ctmc", &[int("x", 2, 0)], &[automaton("A", &["a"], &[step])]);
    model["properties"] =
        json!([{ "name": "p", "expression": eventually("Pmin", op("x", "=", 2)) }]);
    model
}

fn changed(pointer: &str, value: Value) -> String {
    let (mut model, (parent, key)) = (sound(), pointer.rsplit_once('/').unwrap());
    match model.pointer_mut(pointer) {
        Some(old) => *old = value,
        None => model.pointer_mut(parent).unwrap()[key] = value,
    }
    format!("{model:#}")
}

fn failure(text: &str) -> hysmc::Error {
    Model::from_text("test.jani", text).and_then(|model| model.check("p", &exactly())).unwrap_err()
}

#[test]
fn an_error_has_its_line_and_its_path() {
    let text = changed("/automata/0/edges/0/guard/exp/left", json!("missing"));
    let (error, line) =
        (failure(&text), text.lines().position(|line| line.contains("missing")).unwrap());
    assert_eq!(error.position().unwrap().line, line + 1);
    assert!(
        error
            .headline()
            .contains("unknown name `missing`, at `automata[0].edges[0].guard.exp.left`"),
        "{error}"
    );
    let error = failure(&text.replacen("\"missing\"", "]", 1));
    assert_eq!((error.kind(), error.position().unwrap().line), (ErrorKind::Syntax, line + 1));
}

#[test]
fn each_mistake_is_named() {
    let edge = |rest: &str| format!("/automata/0/edges/0{rest}");
    let cases = [
        ("/type".to_owned(), json!("mdp"), "the model type `mdp`"),
        ("/jani-version".to_owned(), json!(2), "version"),
        ("/features/0".to_owned(), json!("arrays"), "the feature `arrays`"),
        ("/variables/0/type".to_owned(), json!("clock"), "the type `clock`"),
        ("/variables/0/initial-value".to_owned(), json!(3), "outside the bounds"),
        (
            "/automata/0/locations/0/time-progress".to_owned(),
            json!({ "exp": true }),
            "`time-progress`",
        ),
        ("/system/syncs/0/synchronise".to_owned(), json!(["go", "go"]), "2 entries for 1"),
        ("/restrict-initial".to_owned(), json!({ "exp": false }), "no initial state"),
        ("/properties/0/expression/exp/op".to_owned(), json!("X"), "the operator `X`"),
        (edge("/action"), json!("stop"), "unknown action `stop`"),
        (edge("/gaurd"), json!({ "exp": true }), "`gaurd`"),
        (edge("/guard/exp"), json!(1), "expected a condition"),
        (edge("/guard/exp"), json!({ "op": "aa", "exp": "x", "index": 0 }), "the operator `aa`"),
        (edge("/rate/exp"), op(0, "-", 1), "not negative"),
        (edge("/destinations"), json!([]), "is empty"),
        (edge("/destinations/0/probability/exp"), json!(0.9), "add up to 0.9"),
        (edge("/destinations/0/assignments/0/value"), json!(0.5), "expected an integer"),
        (edge("/destinations/0/assignments/0/value"), op("x", "+", 3), "`x` would be 3"),
    ];
    for (pointer, value, words) in cases {
        let error = failure(&changed(&pointer, value));
        assert!(
            error.headline().contains(words) && error.position().is_some(),
            "{pointer}: {error}"
        );
    }
}

#[test]
fn two_automata_cannot_assign_one_variable_at_once() {
    let mut model = sound();
    model["system"] = json!({ "elements": [{ "automaton": "A" }, { "automaton": "A" }], "syncs": [{ "synchronise": ["go", "go"] }] });
    assert!(failure(&model.to_string()).headline().contains("two automata assign `x`"));
}

#[test]
fn endless_input_is_refused() {
    let mut model = sound();
    let call = json!({ "op": "call", "function": "f", "args": [] });
    model["functions"] = json!([{ "name": "f", "type": "real", "parameters": [], "body": op(call.clone(), "+", call.clone()) }]);
    model["automata"][0]["edges"][0]["rate"]["exp"] = call;
    assert!(failure(&model.to_string()).headline().contains("refers to itself"));
    assert!(failure(&format!("{{\"a\": {}", "[".repeat(1_000_000))).headline().contains("nested"));
}

/// Every value of a sound model is replaced in turn by each of some others.
#[test]
fn no_change_to_a_model_causes_a_panic() {
    fn pointers(value: &Value, at: &str) -> Vec<String> {
        let inner: Vec<(String, &Value)> = match value {
            Value::Array(items) => {
                items.iter().enumerate().map(|(key, it)| (key.to_string(), it)).collect()
            }
            Value::Object(members) => members.iter().map(|(key, it)| (key.clone(), it)).collect(),
            _ => Vec::new(),
        };
        let below = |(key, it): (String, &Value)| {
            [pointers(it, &format!("{at}/{key}")), vec![format!("{at}/{key}")]].concat()
        };
        inner.into_iter().flat_map(below).collect()
    }
    for pointer in pointers(&sound(), "") {
        for value in [
            json!(null),
            json!(-1),
            json!(1e300),
            json!("x"),
            json!([]),
            json!({}),
            json!(true),
            op(1, "/", 0),
        ] {
            let answer = Model::from_text("test.jani", &changed(&pointer, value))
                .and_then(|it| it.check("p", &exactly()));
            assert!(
                answer.as_ref().err().is_none_or(|error| error.kind() != ErrorKind::Internal),
                "{pointer}: {answer:?}"
            );
        }
    }
}

#[test]
fn a_rate_that_overflows_with_the_time_is_refused() {
    let fastest =
        include_str!("../../data/pumps.jani").replace(r#"{"exp": 3}"#, r#"{"exp": 1e308}"#);
    let error =
        Model::from_text("test.jani", &fastest).unwrap().check("p3", &exactly()).unwrap_err();
    assert!(error.to_string().contains("beyond the greatest double"), "{error}");
}
