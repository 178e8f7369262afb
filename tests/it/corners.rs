//! The corners of UPPAAL's grammar and type checker, against values worked out by hand.

use hysmc::{Engine, Finding, Model, Settings};

use crate::language::assert_after;
use crate::support::{assert_probability, finding, model, settings};

#[track_caller]
fn holds(model: &Model, query: &str) -> bool {
    finding(model, query, &Settings::default()).satisfied().unwrap()
}

#[track_caller]
fn value(model: &Model, query: &str) -> f64 {
    finding(model, query, &settings(2, Engine::Compiled)).estimate().unwrap()[0]
}

/// A process that may go from `A` to `B`, with these labels on its edge.
fn xml(declarations: &str, labels: &str, rest: &str) -> Model {
    model(&format!(
        r#"<nta><declaration>{declarations}</declaration><template><name>P</name>
        <location id="a"><name>A</name></location><location id="b"><name>return</name></location><init ref="a"/>
        <transition><source ref="a"/><target ref="b"/>{labels}</transition></template>
        <system>system P;</system>{rest}</nta>"#
    ))
}

#[test]
fn the_body_of_a_dynamic_quantifier_ends_at_its_bracket() {
    let three = model(
        "dynamic C(); dynamic D(); typedef int[1,3] id_t; bool no;
        process C() { int n = 2; state W; init W; } process D() { state W; init W; }
        process M() { state S, T; urgent S; init S; trans S -> T { assign spawn C(), spawn C(), spawn C(); }; }
        system M;",
    );
    for (sum, expected) in [
        ("sum (c : C)(c.n) + 10", 16.0),
        ("2 * sum (c : C)(c.n) + 10", 22.0),
        ("sum (c : C)(c.n) * sum (c : C)(c.n + 1)", 54.0),
        ("sum (c : C) 1 + 10", 13.0),
        ("sum (c : C) c.n + 10", 36.0),
        ("sum (c : C)(1) + c.n", 9.0),
        ("sum (i : id_t)(i) + 10", 36.0),
        ("forall (d : D)(d.W) && no", 0.0),
        ("exists (d : D)(d.W) || !no", 1.0),
    ] {
        assert_eq!(value(&three, &format!("E[<=1](max: {sum})")), expected, "{sum}");
    }
}

#[test]
fn a_typedef_keeps_its_prefixes() {
    let clocks = model(
        "typedef const int[0,1] id_t; typedef const int size_t; size_t N = 100000; clock x[id_t];
        process W(clock &c) { state A { c <= 1 }, B; init A; trans A -> B { guard c >= 1; }; }
        V(id_t i) = W(x[i]); system V;",
    );
    assert!(holds(
        &clocks.with_constants(&[("N", "7")]).unwrap(),
        "E<> V(0).B && V(1).B && N == 7"
    ));
    let counting = |declarations: &str, counter: &str| {
        let text = format!(
            "{declarations} process P() {{ state A; init A; trans A -> A {{ guard {counter} < 3; assign {counter}++; }}; }}
            system P;"
        );
        !holds(&model(&text), "A[] not deadlock")
    };
    assert!(!counting("typedef meta int t; t m;", "m"));
    assert!(!counting("struct { int a; meta int m; } s[2];", "s[1].m"));
    assert!(counting("struct { int a; meta int m; } s[2];", "s[1].a"));
    let parameter = "process Q(meta int m) { state A; init A; trans A -> A { guard m < 3; assign m++; }; } P = Q(0); system P;";
    assert!(holds(&model(parameter), "A[] not deadlock"));
    let unheard = "typedef chan t[2]; broadcast t c; process P() { state A, B; init A; trans A -> B { sync c[1]!; }; } system P;";
    assert!(holds(&model(unheard), "E<> P.B"));
}

#[test]
fn strings_with_one_hash_differ() {
    assert_after(
        r#"const string a = "awevjjvu", b = "fhdgmqpb";"#,
        "",
        &["a != b", r#"a == "awevjjvu""#],
    );
}

#[test]
fn a_saved_query_is_a_heading_only_if_it_is_no_query() {
    let queries = ["__busy --> false", "==== Safety ====", "__ and more __", "__busy -->"]
        .map(|text| format!("<query><formula>{text}</formula></query>"));
    let saved = xml("bool __busy;", "", &format!("<queries>{}</queries>", queries.concat()));
    assert_eq!(Vec::from_iter(saved.queries()), ["__busy --> false", "__busy -->"]);
    let text = model(
        "process P() { state A; init A; } system P; query { sup{P.A}: 1 } query { } query { A[] P.A }",
    );
    assert_eq!(Vec::from_iter(text.queries()), ["sup{P.A}: 1", "A[] P.A"]);
}

#[test]
fn fields_may_be_named_in_any_order() {
    let types = "typedef struct { int a; int b; int c; } t;";
    assert_after(
        &format!("{types} t s[2] = {{ {{ b: 1, 2, a: 3 }}, {{ 4, c: 5, b: 6 }} }};"),
        "",
        &["s[0].a == 3 && s[0].b == 1 && s[0].c == 2", "s[1].a == 4 && s[1].b == 6 && s[1].c == 5"],
    );
    for (list, cause) in [
        ("a: 1, a: 2, c: 3", "given twice"),
        ("c: 1, 2, 3", "last field"),
        ("d: 1, 2, 3", "no field `d`"),
    ] {
        let text = format!("{types} t s = {{ {list} }}; process P() {{ }} system P;");
        assert!(Model::from_text("m", &text).unwrap_err().to_string().contains(cause), "{list}");
    }
}

#[test]
fn every_form_of_variable_can_be_assigned_and_passed() {
    let declarations =
        "int x, y, i, a[3], b[3], c[3] = {1, 2, 3}; bool yes = true; struct { int f; } s, t;
        void add(int &to, int n) { to += n; }
        int local() { int u, v; (yes ? u : v) = 4; add(++v, 2); return 10 * u + v; }
        int counted() { int n; while (n++, n < 3) { } if (i = 7, false) return 0; return n; }";
    for (update, claim) in [
        ("(yes ? x : y) = 3, (!yes ? x : y) += 4", "x == 3 && y == 4"),
        (
            "(yes ? a : b)[1] = 5, (!yes ? s : t).f++",
            "a[1] == 5 && b[1] == 0 && t.f == 1 && s.f == 0",
        ),
        ("++++x, (y = 2) *= 3", "x == 2 && y == 6"),
        ("++a[i++] += 10", "a[0] == 11 && a[1] == 0 && i == 1"),
        ("add(yes ? y : x, 2), add(x = 5, 1)", "x == 6 && y == 2"),
        ("a = b = c, x = (b = a)[2]", "a == c && b == c && x == 3"),
        ("x = local(), y = counted()", "x == 43 && y == 3 && i == 7"),
    ] {
        assert_after(declarations, update, &[claim]);
    }
}

#[test]
fn a_channel_or_a_clock_may_be_chosen_by_a_condition() {
    let chosen = model(
        "chan a, b; bool first; clock x, y;
        process S() { state A { y <= 5 }, B, C; init A; trans A -> B { guard y == 5; sync first ? a : b!; assign (first ? y : x) = 0; },
            B -> C { guard (first ? y : x) > 1 && y < 6; }; }
        process R() { state W, A, B; init W; trans W -> A { sync a?; }, W -> B { sync (first ? a : b)?; }; }
        system S, R;",
    );
    assert!(holds(&chosen, "E<> R.B && y - x == 5") && !holds(&chosen, "E<> R.A || S.C"));
}

#[test]
fn a_derivative_may_stand_under_a_condition() {
    let text = "clock t, x, y; bool on = true;
        process P() { state A { t <= 2 && (on imply x' == 3) && (on || x' == -1) && (on || y' == 0) }; init A;
            trans A -> A { guard t == 2; assign t = 0, on = !on; }; }
        system P;";
    assert_probability(&model(text), "Pr[<=3](at: x == 5 && y == 2)", 1.0);
}

#[test]
fn constants_may_pass_the_range_of_their_type_on_the_way() {
    let declarations =
        "typedef int[-(1 << 31), (1 << 31) - 1] wide; wide n#1 = 2 ** 31 - 1; double d = 1e800;";
    assert_after(declarations, "", &["n#1 == 2147483647", "isinf(d)"]);
}

#[test]
fn an_infinity_that_cannot_win_leaves_a_state_out_of_an_extreme() {
    let counter = model(
        "int n; clock x; process P() { state A { x <= 1 }; init A; trans A -> A { guard x == 1; assign x = 0, n++; }; } system P;",
    );
    assert_eq!(value(&counter, "E[<=10;2](min: (n >= 5 ? 1.0 : 1e800) * (n + 1))"), 6.0);
    assert_eq!(value(&counter, "E[<=10;2](max: n == 3 ? x - 7 : -1e800)"), -6.0);
    for never_finite in
        ["E[<=4;2](min: n >= 5 ? 1.0 : 1e800)", "E[<=10;2](max: n >= 5 ? 1.0 : 1e800)"]
    {
        assert!(counter.check(never_finite, &Settings::default()).is_err());
    }
}

#[test]
fn a_temporal_formula_needs_no_outer_brackets() {
    let uniform = model(
        "process P() { clock x; state A { x <= 4 }, B; init A; trans A -> B { }; } system P;",
    );
    assert_probability(&uniform, "Pr (<>[0,3] P.B) && ([][0,1] P.A)", 0.5);
    assert_probability(&uniform, "Pr !(<>[0,3] P.B)", 0.25);
    let mut seeded = Settings::default();
    seeded.seed = 1;
    let test = finding(&uniform, "Pr (<>[0,3] P.B) && ([][0,1] P.A) >= 0.7", &seeded);
    assert_eq!(test.satisfied(), Some(false));
}

#[test]
fn simulate_gives_a_curve_for_each_scalar() {
    let still =
        model("struct { int a[2]; double d; } s = { {7, 0}, 0.5 }; process P() { } system P;");
    let Finding::Simulation(found) = finding(&still, "simulate [<=1] { s }", &Settings::default())
    else {
        panic!()
    };
    assert_eq!(found.expressions, ["s.a[0]", "s.a[1]", "s.d"]);
    assert_eq!(
        Vec::from_iter(found.trajectories[0].curves.iter().map(|curve| curve[0].1)),
        [7.0, 0.0, 0.5]
    );
}

#[test]
fn bounds_gives_every_value_and_sup_takes_a_sum() {
    let windows = model(
        "clock x, y; int n; process P() { state A { x <= 5 }, B, C; urgent B; init A;
            trans A -> B { guard x > 1 && x <= 2; assign n = 5; }, A -> B { guard x == 4; assign n = 6; }, B -> C { }; }
        process Tick() { state T { y <= 2 }; init T; trans T -> T { guard y == 2; assign y = 0; }; }
        system P, Tick;",
    );
    assert_eq!(value(&windows, "sup{P.B}: x + n - 1"), 9.0);
    assert_eq!(value(&windows, "inf{P.B}: 2 + x"), 3.0);
    let sets = |query: &str| {
        let Finding::Ranges(found) = finding(&windows, query, &Settings::default()) else {
            panic!()
        };
        let set = &found.ranges[0];
        (set.intervals.iter().map(ToString::to_string).collect::<String>(), set.decided)
    };
    assert_eq!(sets("bounds: n"), ("[0,0][5,6]".into(), true));
    assert_eq!(sets("bounds{P.B}: x"), ("(1,2][4,4]".into(), true));
    assert_eq!(sets("bounds{P.B}: x + n"), ("(6,7][10,10]".into(), true));
    let (even, is_decided) = sets("bounds{y == 0}: x");
    assert!(even.starts_with("[0,0][2,2][4,4][6,6]") && !is_decided, "{even}");
    let Finding::Ranges(free) = finding(
        &xml("clock x;", r#"<label kind="guard">x > 3</label>"#, ""),
        "bounds{P.return}: x",
        &Settings::default(),
    ) else {
        panic!()
    };
    assert!(free.ranges[0].decided && free.ranges[0].intervals[0].to_string() == "(3,∞)");
}

#[test]
fn xml_may_hold_what_uppaal_passes_over() {
    let labels =
        r#"<label kind="comment">@</label><label kind="guard" note="a>b">a[a[0]]>0</label>"#;
    assert!(holds(&xml("int a[2] = {1, 1};", labels, "<layout/>"), "E<> P.return"));
    assert!(!holds(&xml("int a[2];", labels, ""), "E<> P.return"));
}

#[test]
fn a_guard_may_have_many_disjunctions_over_clocks() {
    let guarded = |guard: &str| {
        model(&format!(
            "clock x[40]; process P() {{ state A, B; urgent B; init A; trans A -> B {{ guard {guard}; }}; }} system P;"
        ))
    };
    let gaps = guarded("forall (i : int[0,39]) (x[0] <= 2 * i || x[0] >= 2 * i + 1)");
    assert!(
        holds(&gaps, "E<> P.B && x[0] > 61 && x[0] < 62")
            && !holds(&gaps, "E<> P.B && x[0] > 60 && x[0] < 61")
    );
    let each = guarded("forall (i : int[0,39]) (x[i] <= 1 || x[i] >= 2)");
    assert!(
        holds(&each, "E<> P.B && x[7] > 1") && !holds(&each, "E<> P.B && x[7] > 1 && x[7] < 2")
    );
}

#[test]
fn clocks_may_be_reset_in_a_chain() {
    let chained = model("clock x, y; process P() { state A { x <= 2 }, B { x <= 4 }, Late, InTime; init A;
        trans A -> B { guard x >= 2; assign x = y = 3; }, B -> Late { guard y > 4; }, B -> InTime { guard y == 4; }; } system P;");
    assert!(holds(&chained, "E<> P.InTime") && !holds(&chained, "E<> P.Late"));
    assert!(holds(&chained, "A[] P.B imply x == y && y >= 3"));
}

#[test]
fn disjunctions_over_clocks_that_move_together_do_not_multiply() {
    let equal = model(
        "clock x[18], y[18]; process P() { state A { forall (i : int[0,17]) x[i] <= 5 && y[i] <= 5 }, B; init A;
        trans A -> B { guard forall (i : int[0,17]) (x[i] >= 1 || y[i] >= 2); }; } system P;",
    );
    assert!(holds(&equal, "E<> P.B && x[0] == 1") && !holds(&equal, "E<> P.B && x[0] < 1"));
}

#[test]
fn a_supremum_is_shown_with_all_its_digits() {
    let large =
        model("int[0,2000000000] n = 1234567891; process P() { state A; init A; } system P;");
    assert!(
        large.check("sup: n", &Settings::default()).unwrap().to_string().contains("n: 1234567891")
    );
}
