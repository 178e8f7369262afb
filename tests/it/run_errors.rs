//! Errors in a run name the process and the place, and show the state, on every engine.

use hysmc::Model;

use crate::support::{ENGINES, model, open, settings};

#[track_caller]
fn assert_fails(model: &Model, query: &str, words: &[&str]) {
    for engine in ENGINES {
        let error = model.check(query, &settings(10, engine)).unwrap_err().to_string();
        for word in words.iter().chain(&["= state: ", ".xta:"]) {
            assert!(error.contains(word), "{engine:?}: wanted {word:?} in\n{error}");
        }
    }
}

#[track_caller]
fn assert_body_fails(body: &str, words: &[&str]) {
    let text = format!(
        "int n, a[2]; clock x; broadcast chan c[2]; int half(int k) {{ assert k % 2 == 0; return k / 2; }} process P() {{ {body} }} system P;"
    );
    assert_fails(&model(&text), "Pr[<=1000](<> false)", words);
}

#[test]
fn the_small_broken_models() {
    for (name, words) in [
        ("time-lock", ["time-lock at time 1: `P.Stuck`", "this invariant expires"]),
        ("zeno", ["Zeno behaviour at time 0", "P: Spin -> Spin"]),
        ("no-rate", ["missing rate", "`P.Idle`"]),
        ("out-of-range", ["`level` would be 4, outside [0,3]", "level = 3"]),
    ] {
        assert_fails(&open(&format!("tests/semantics/{name}.xta")), "Pr[<=100](<> false)", &words);
    }
}

#[test]
fn faults_in_guards_and_updates() {
    for (labels, words) in [
        ("assign a[n++] = 1;", "bad index: `n++` is 2, outside [0,1]"),
        ("guard a[n] == 0; assign n--;", "bad index: `n` is -1"),
        ("sync c[n]!; assign n++;", "bad index: `n` is 2"),
        ("assign n = 1 / n;", "division by zero in `1 / n`"),
        ("assign x = 1.0 / n;", "division by zero"),
        ("assign n = 30000, n = n * n * n % 2;", "integer overflow"),
        ("assign n = half(n) + 1;", "assertion failed: `k % 2 == 0`"),
        ("assign x = sqrt(n - 1);", "is NaN"),
        ("assign x = random_normal(0, n - 1);", "standard deviation >= 0"),
        ("select i : int[3,3], j : int[4,5]; guard j == 5; assign a[j] = 1;", "i = 3, j = 5"),
    ] {
        assert_body_fails(
            &format!("state A {{ ; 1 }}; init A; trans A -> A {{ {labels} }};"),
            &[words, "`P: A -> A"],
        );
    }
}

#[test]
fn locations_that_cannot_be_entered_or_left() {
    assert_body_fails(
        "state A { ; 1 }, B { x <= 0 }; init A; trans A -> B { };",
        &["invariant of `P.B` does not hold", "after `P: A -> B`"],
    );
    assert_body_fails("state A { n > 0 }; init A;", &["in the initial state"]);
    assert_body_fails(
        "state A { x < 1 }, B; init A; trans A -> B { guard x >= 1; };",
        &["time-lock at time 1"],
    );
    assert_body_fails("state A; commit A; init A;", &["time-lock at time 0", "committed"]);
    assert_body_fails(
        "state A; urgent A; init A; trans A -> A { guard x > 0; };",
        &["time-lock at time 0", "urgent"],
    );
    assert_body_fails(
        "state A { ; n - 1 }; init A; trans A -> A { };",
        &["is -1, but a rate", "`P.A`"],
    );
    assert_body_fails(
        "state A { ; 1 }; branchpoint b; init A; trans A -> b { }, b -> A { probability n; };",
        &["add up to 0"],
    );
    assert_body_fails(
        "state A { ; 1 }; branchpoint b; init A; trans A -> b { }, b -> A { probability n - 1; };",
        &["is -1, but a weight"],
    );
}

#[test]
fn delays_that_shrink_to_nothing_are_zeno() {
    let body = "double d = 1.0; state A { x <= d }; init A; trans A -> A { guard x == d; assign x = 0, d /= 2; };";
    assert_body_fails(body, &["Zeno behaviour at time 2"]);
}

#[test]
fn two_derivatives_for_one_clock() {
    let text = "clock x; process P(const int[1,2] r) { state A { x' == r }; init A; } system P;";
    assert_fails(
        &model(text),
        "Pr[<=1](<> false)",
        &["`x` has two derivatives", "P(1).A", "P(2).A"],
    );
}

#[test]
fn a_function_that_never_returns() {
    let text = "int a[30000], b[30000]; void spin() { while (true) a = b; } process P() { state A { ; 1 }; init A; trans A -> A { assign spin(); }; } system P;";
    assert_fails(&model(text), "Pr[<=99](<> false)", &["never returns", "P: A -> A"]);
}
