//! The warnings and notes about what makes a right engine give a wrong number.

use hysmc::{MethodChoice, Model, Settings};

use crate::support::{Desk, ENGINES, model, settings};

/// Each trap as `kind: source`, for a statistical query.
fn traps(text: &str) -> Vec<String> {
    let model = model(text);
    let found = model.traps(&[model.query("Pr[<=1](<> true)").unwrap()]).unwrap();
    found.warnings.iter().map(|it| format!("{}: {}", it.kind, it.source)).collect()
}

fn unit(declarations: &str, rate: &str, update: &str) -> String {
    format!(
        "const int MTTF = 1000; {declarations}
        process U() {{ state Up {{ ; {rate} }}, Down; init Up; trans Up -> Down {{ assign {update}; }}; }} system U;"
    )
}

#[test]
fn an_integer_division_is_followed_into_a_rate() {
    for (declarations, rate, update) in [
        ("", "2.0 * (1 / MTTF)", ""),
        ("const double LAM = 1 / MTTF;", "LAM", ""),
        ("const int LAM = 1 / MTTF; const double ALL[2] = { 3 * LAM, 1.0 };", "ALL[0]", ""),
        ("double hazard() { double h = 1 / MTTF; return h; }", "hazard()", ""),
        ("double hazard() { double h; h = 1 / MTTF; return h; }", "hazard()", ""),
        ("double hazard() { double h[2]; h[0] = 1 / MTTF; return h[0]; }", "hazard()", ""),
        ("double lam; void set(double &h) { h = 1 / MTTF; }", "lam", "set(lam)"),
        ("", "sum (i : int[1,2]) 1 / MTTF", ""),
        ("double lam = 1.0;", "lam", "lam = 1 / MTTF"),
        ("double life;", "1", "life = random_exponential(1 / MTTF)"),
    ] {
        assert_eq!(
            traps(&unit(declarations, rate, update)),
            ["integer-division: 1 / MTTF"],
            "{rate}"
        );
    }
    let argument =
        "process U(const double lam) { state Up { ; lam }; init Up; } V = U(1 / 50); system V;";
    assert_eq!(traps(argument), ["integer-division: 1 / 50"]);
    for rate in
        ["1.0 / MTTF", "1 : MTTF", "MTTF / 10", "fint(MTTF / 3)", "r[n / 2]", "n / 2 > 1 ? 1 : 2"]
    {
        assert_eq!(traps(&unit("double r[2]; int n = 3 / 2;", rate, "")), [""; 0], "{rate}");
    }
}

#[test]
fn the_other_traps_are_found_and_their_harmless_twins_are_not() {
    let process = |declarations: &str, location: &str, labels: &str| {
        traps(&format!(
            "clock x; {declarations} process P() {{ state A {{ {location} }}, B; init A; trans A -> B {{ {labels} }}; }} system P;"
        ))
    };
    assert_eq!(process("", "x <= 1000 ; 1e-4", ""), ["unused-rate: 1e-4"]);
    for invariant in ["x' == 2 && x <= 5", "x' == -1 && x >= 0", "x + 1 <= 3"] {
        assert_eq!(
            process("", &format!("{invariant} ; 1e-4"), ""),
            ["unused-rate: 1e-4"],
            "{invariant}"
        );
    }
    assert_eq!(process("", "x' == 0 && x <= 5 ; 1e-4", ""), [""; 0]);
    assert_eq!(process("bool off;", "x <= 1000 || off ; 1e-4", ""), [""; 0]);
    assert_eq!(
        process("meta int m;", "; 1", "guard m == 2; assign m++;"),
        ["meta-in-guard: m == 2"]
    );
    assert_eq!(process("meta int m;", "; 1", "assign m++;"), [""; 0]);
    assert_eq!(process("int B;", "; 1", "assign B = 1;"), ["hidden-variable: B"]);
    assert_eq!(process("int B;", "; 1", "select B : int[0,1]; guard B == 1;"), [""; 0]);
}

#[test]
fn check_warns_unless_the_queries_are_exhaustive_or_it_is_told_not_to() {
    let desk = Desk::new();
    desk.write("m.xta", unit("", "1 / MTTF", ""));
    let check = |query, more: &[&str]| {
        desk.run(&[&["check", "m.xta", "--json", "-q", query], more].concat())
    };
    let warned = check("Pr[<=9](<> U.Down)", &[]);
    assert!(
        warned.status == 0 && warned.stderr.contains("[integer-division]"),
        "{}",
        warned.stderr
    );
    assert_eq!(warned.json()["warnings"][0]["source"], "1 / MTTF");
    assert_eq!(check("E<> U.Down", &[]).stderr, "");
    assert_eq!(check("Pr[<=9](<> U.Down)", &["--no-warn", "integer-division"]).stderr, "");
    assert!(check("E<> U.Down", &["--no-warn", "nonsense"]).stderr.contains("no kind of warning"));
    let swept = desk.run(&["sweep", "m.xta", "-q", "Pr[<=9](<> U.Down)", "--vary", "MTTF=1,5"]);
    assert_eq!(swept.stderr.matches("[integer-division]").count(), 1);
}

#[test]
fn lint_names_what_uppaal_refuses() {
    let text = "clock x = -1; double d; int sync, n = sync; void f() { d += 1; int late; } process P() { } system P;";
    let warnings = model(text).lint().unwrap().warnings;
    assert!(warnings.iter().all(|warning| warning.kind == "not-uppaal"));
    assert_eq!(
        Vec::from_iter(warnings.iter().map(|it| &it.source)),
        ["-1", "sync", "n", "d += 1", "int"]
    );
}

#[test]
fn an_answer_notes_a_uniform_choice_between_edges() {
    let with_edges = |edges: &str| {
        model(&format!(
            "int n; broadcast chan c; process P() {{ state A {{ ; 1 }}, B, C; init A; trans {edges}; }}
            process Q() {{ state S {{ ; 1 }}, T; init S; trans S -> T {{ sync c!; }}; }} system P, Q;"
        ))
    };
    let is_noted = |model: &Model| {
        let mut exact = Settings::default();
        exact.method = MethodChoice::Exact;
        let all = ENGINES.map(|engine| settings(50, engine)).into_iter().chain([exact]);
        let notes = all.map(|settings| model.check("Pr[<=5](<> P.B)", &settings).unwrap().note);
        Vec::from_iter(notes.map(|note| note.is_some_and(|it| it.contains("edges from `P.A`"))))
    };
    assert_eq!(is_noted(&with_edges("A -> B { }, A -> C { guard n < 1; }")), [true; 5]);
    assert_eq!(is_noted(&with_edges("A -> B { sync c?; }, A -> C { sync c?; }")), [true; 5]);
    assert_eq!(
        is_noted(&with_edges("A -> B { select i : int[0,3]; }, A -> C { guard n * n > 1; }")),
        [false; 5]
    );
}

#[test]
fn a_uniform_choice_is_noted_though_only_forced_runs_make_it() {
    let rare = model("clock x; process Busy() { clock y; state A { y <= 1 }; init A; trans A -> A { assign y = 0; }; }
        process P() { state Up { ; 1e-6 }, Lost, Safe; init Up; trans Up -> Lost { guard x > 0; }, Up -> Safe { }; } system Busy, P;");
    let mut precise = Settings::default();
    (precise.seed, precise.relative_error) = (1, Some(0.3));
    let answer = rare.check("Pr[<=1](<> P.Lost)", &precise).unwrap();
    assert!(
        answer.note.as_ref().is_some_and(|it| it.contains("several edges from `P.Up`")),
        "{answer}"
    );
}
