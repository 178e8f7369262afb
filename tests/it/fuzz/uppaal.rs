//! UPPAAL's models and queries.

use hysmc::Model;

use super::{brief, hunt, mutated};

const CORNERS: &str = "typedef int[0,2] id_t; typedef struct { int a[2]; double d; } s_t; const s_t K = { {1, 2}, 0.5 }; s_t s[id_t];
    meta int m; clock x[id_t], h = 1.0; urgent broadcast chan u; chan c[id_t]; chan priority c < default < u;
    s_t f(s_t &r, const int n) { int i; for (j : id_t) { do { i++; } while (i < n % 3); } r.a[i % 2] = n; return r; }
    after_update { m = 1 - m }
    process P(const id_t id) { state A { x[id] <= 3 && h' == -h ; 1 : 2 }, B, C; branchpoint b; commit B; urgent C; init A; trans
      A -> b { select i : id_t; guard x[id] >= 1 && forall (j : id_t) s[j].a[0] < 9; sync c[i]!; assign s[i] = f(s[id], i); },
      b -> B { probability K.d; }, b -> C { }, B -> A { assign x[id] = 0; }, C -> A { sync u!; assign x[id] = 0; }, A -> A { sync c[id]?; }; }
    system P;";
const SPAWNING: &str = "dynamic C(int n); process C(int n) { clock x; state A { x <= 1 }; init A; trans A -> A { assign exit(); }; }
    process P() { state A { ; 1 }; init A; trans A -> A { guard numOf(C) < 3; assign spawn C(2); }; } system P;";

const RARE_FORMS: &str = "typedef const int[0,1] two_t; typedef meta int m_t; m_t m; struct { int a; double b[2]; } r = { b: {1, 2}, a: 3 };
    const string S = \"s\"; int n#1, k; clock x, y; broadcast chan c, d; import \"libm\" { double cube = cbrt(double); };
    process P() { state A { x <= 4 && (k > 0 imply y' == 2) }, B; init A; trans
      A -> B { guard (x < 1 || x > 2) && (y < 3 || S != \"t\"); sync (k > 0 ? c : d)!; assign (k > 0 ? k : n#1) = 1, (++m)++; }; }
    system P; query { E<> P.B }";

const SEEDS: [(&str, &str); 11] = [
    (RARE_FORMS, "simulate [<=3; 2] { r.b, n#1 }"),
    (RARE_FORMS, "Pr (<>[0,3] P.B) && !([][0,1] P.A)"),
    (CORNERS, "bounds{P(0).A}: x[0], m + s[0].a[1]"),
    (SPAWNING, "E[<=2; 2](max: sum (c : C)(c.x) + 1)"),
    (CORNERS, "Pr[<=3](P(0).A U sum (i : id_t) P(i).B > 1 || h < 0.1)"),
    (CORNERS, "P(1).B --> exists (i : id_t) P(i).A && x[i] - x[0] < 2"),
    (CORNERS, "sup{P(0).A}: x[0], s[1].a[1]"),
    (SPAWNING, "Pr (<>[0,2] exists (c : C) ([][0,1] c.A))"),
    (include_str!("../../data/lamp.xml"), "E[<=5; 2](max: lamp.x * n)"),
    (include_str!("../../../models/ball.xta"), "simulate [<=2] { h, v * v } : 1 : bounces > 0"),
    (include_str!("../../../models/crew.xta"), "A[] not deadlock && working <= PUMPS"),
];

const WORDS: &str = "( ) [ ] { } , ; : . ' ? ! & = == < - * / % ** ++ -> 0 1 -1 0.5 2147483647 1e308 99999 int bool double clock chan const
    void struct meta urgent forall sum exists spawn exit() return deadlock true default random(1) fint(h) \"s\" é import typedef imply query 1e800 # < > &lt; <a> </label> /* //";

#[test]
fn no_mutation_of_a_model_or_a_query_makes_a_panic() {
    hunt(
        2500,
        |case, rng| match SEEDS[case % SEEDS.len()] {
            (text, query) if case % 4 == 0 => (text.into(), mutated(query, WORDS, rng)),
            (text, query) => (mutated(text, WORDS, rng), query.into()),
        },
        |case, (text, query): &(String, String)| {
            let model = Model::from_text("fuzz", text)?;
            model.lint()?;
            model.check(query, &brief(case)).map(drop)
        },
    );
}
