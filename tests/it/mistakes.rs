//! Mistakes in a model or a query get a place and a plain reason.

use hysmc::{Engine, Model};

use crate::support::{model, open, settings};

const TAIL: &str = "process Z() { state A; init A; } system Z;";

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let error = Model::from_text("test.xta", text)
        .err()
        .unwrap_or_else(|| panic!("accepted: {text}"))
        .to_string();
    assert!(
        error.contains(words) && error.contains("--> test.xta:"),
        "wanted {words:?} in\n{error}"
    );
}

#[test]
fn an_error_shows_the_line_and_suggests_a_name() {
    let text = "int level;\nprocess P() {\n  state A; init A;\n  trans A -> A { guard levle > 0; };\n}\nsystem P;";
    let expected = "error: unknown name `levle`
 --> test.xta:4:24
  |
4 |   trans A -> A { guard levle > 0; };
  |                        ^^^^^ did you mean `level`?";
    assert_eq!(Model::from_text("test.xta", text).unwrap_err().to_string(), expected);
}

#[test]
fn mistakes_in_declarations() {
    for (text, words) in [
        ("int a\nint b;", "add `;` after this"),
        ("int a = (1 + ;", "expected an expression, found `;`"),
        ("/* open", "never closed"),
        ("bool b = 1 ≤ 2;", "write `<=` here"),
        ("int n = 99999999999999999999;", "too large"),
        ("int n = 3000000000;", "does not fit in 32 bits"),
        ("int n = 40000;", "would be 40000, outside [-32768,32767]"),
        ("int n = 0.5;", "fint"),
        ("int n; int n;", "already declared"),
        ("int n; int a[n];", "must be a constant"),
        ("const int N;", "needs a value"),
        ("const int N = 1 / 0;", "division by zero"),
        ("int a[2] = {1, 2, 3};", "a list of 2 values, found 3"),
        ("int a[0];", "at least one element"),
        ("int[3,1] n;", "is empty"),
        ("int a[100000][100000][100000];", "larger than the limit"),
        ("dobule d;", "did you mean `double`?"),
        ("urgent int n;", "only a `chan`"),
        ("struct { int size; } s; int n = s.sise;", "did you mean `size`?"),
        ("int f(int n) { return f(n); }", "cannot be recursive"),
        ("int f(int n) { return; }", "must return a value"),
        ("void f(int &n) { } void g() { f(1); }", "expected a variable of type int"),
        ("void f(int &n) { } int[0,1] b; void g() { f(b); }", "has type int[0,1]"),
        ("const int N = 1; void f() { N++; }", "it is a constant"),
        ("double d = sqrt(1, 2);", "takes 1 argument, not 2"),
        ("double d = random_weibul(1, 2);", "did you mean `random_weibull`?"),
        ("int f() { while (true) { } return 1; } const int N = f();", "never returns"),
    ] {
        assert_refused(&format!("{text} {TAIL}"), words);
    }
}

#[test]
fn mistakes_in_automata() {
    for (body, words) in [
        ("state Idle; init Idel;", "did you mean `Idle`?"),
        ("state A, A; init A;", "already a location"),
        ("state A; commit B; init A;", "no location `B`"),
        ("state A; init A; trans A -> A { gaurd true; };", "did you mean `guard`?"),
        ("state A; init A; trans A -> A { } A -> A { };", "`,` before another edge"),
        ("state A; init A; trans A -> A { guard n = 1; };", "to compare, write `==`"),
        (
            "state A; init A; trans A -> A { guard random(1) < 0.5; };",
            "must not draw a random number",
        ),
        ("state A; init A; trans A -> A { sync n!; };", "expected a channel"),
        ("state A; init A; trans A -> A { sync c; };", "`!` to send"),
        ("state A; init A; trans A -> A { guard c; };", "expected a condition"),
        ("state A; init A; trans A -> A { probability 2; };", "leaves a branchpoint"),
        ("state A; branchpoint b; init A; trans A -> b { };", "no edge leaves"),
        ("state A { n' == 1 }; init A;", "only a clock has a derivative"),
        ("state A { !(x' == 1) }; init A;", "a derivative cannot stand here"),
        ("state A; init A; trans A -> A { select i : int, j : int; };", "more than the limit"),
    ] {
        assert_refused(
            &format!("int n; chan c; clock x; process P() {{ {body} }} system P;"),
            words,
        );
    }
    assert_refused("process Pump() { state A; init A; } system Pmup;", "did you mean `Pump`?");
    assert_refused(
        "process P(int n) { state A; init A; } system P;",
        "needs a value for its parameter `n`",
    );
    assert_refused("process P() { state A; init A; } Q = P(1); system Q;", "takes 0 arguments");
    assert_refused("process P() { state A; init A; } system P, P;", "already in the system");
    assert_refused("process P() { state A; init A; }", "the `system` line");
}

#[test]
fn mistakes_in_queries() {
    let tank = open("models/tank/failure.xta");
    for (query, words) in [
        ("Pr[<=10](<> tank.HPL)", "did you mean `HLP`?"),
        ("Pr[<=10](<> tnak.HLP)", "did you mean `tank`?"),
        ("Pr[<=10](<> HLP)", "did you mean `tank.HLP`?"),
        ("Pr[<=10](<> Tank.HLP)", "no process `Tank`"),
        ("Pr[<=H](<> tank.HLP)", "must be a constant"),
        ("Pr[<=-1](<> tank.HLP)", "not negative"),
        ("Pr[<=1; 0](<> tank.HLP)", "number of runs"),
        ("Pr[<=1](<> H = 1)", "must not change anything"),
        ("Pr[<=1](<> tank.HLP", "expected `)`"),
        ("", "expected a query"),
    ] {
        let error = tank.check(query, &settings(1, Engine::Compiled)).unwrap_err().to_string();
        assert!(
            error.contains(words) && error.contains("<query>:1:"),
            "wanted {words:?} in\n{error}"
        );
    }
}

#[test]
fn absurd_depth_is_refused_and_great_depth_works() {
    assert_refused(&format!("int n = {}1; {TAIL}", "(".repeat(100_000)), "nested deeper");
    assert_refused(&format!("int n = {}1; {TAIL}", "!".repeat(100_000)), "nested deeper");
    assert_refused(&format!("void f() {} {TAIL}", "{".repeat(100_000)), "nested deeper");
    assert_refused(&format!("int n = 1{}; {TAIL}", " + 1".repeat(100_000)), "chains more than");
    let calls: String =
        (1..5000).map(|n| format!("int f{n}() {{ return f{}(); }} ", n - 1)).collect();
    assert_refused(&format!("int f0() {{ return 1; }} {calls} {TAIL}"), "nest deeper");

    let long = model(&format!("int n = 1; int f() {{ return n{}; }} {TAIL}", " + n".repeat(1900)));
    for engine in [Engine::Compiled, Engine::Interpreted] {
        assert_eq!(
            crate::support::probability(&long, "Pr[<=1](<> f() == 1901)", &settings(1, engine))
                .estimate,
            1.0
        );
    }
}
