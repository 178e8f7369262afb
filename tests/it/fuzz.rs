//! Models and queries, mutated at random: whatever comes of one, it is an answer or an error.
//!
//! Set `HYSMC_FUZZ_CASES` for a longer hunt.

use std::time::Duration;

use hysmc::{Engine, Model};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::support::settings;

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

const SEEDS: [(&str, &str); 7] = [
    (CORNERS, "Pr[<=3](P(0).A U sum (i : id_t) P(i).B > 1 || h < 0.1)"),
    (CORNERS, "P(1).B --> exists (i : id_t) P(i).A && x[i] - x[0] < 2"),
    (CORNERS, "sup{P(0).A}: x[0], s[1].a[1]"),
    (SPAWNING, "Pr (<>[0,2] exists (c : C) ([][0,1] c.A))"),
    (include_str!("../data/lamp.xml"), "E[<=5; 2](max: lamp.x * n)"),
    (include_str!("../../models/ball.xta"), "simulate [<=2] { h, v * v } : 1 : bounces > 0"),
    (include_str!("../../models/crew.xta"), "A[] not deadlock && working <= PUMPS"),
];

const WORDS: &str = "( ) [ ] { } , ; : . ' ? ! & = == < - * / % ** ++ -> 0 1 -1 0.5 2147483647 1e308 99999 int bool double clock chan const
    void struct meta urgent forall sum exists spawn exit() return deadlock true default random(1) fint(h) \"s\" é < > &lt; <a> </label> /* //";

/// Words, numbers and single marks, with the blanks between them.
fn pieces(text: &str) -> Vec<String> {
    let (characters, is_word) =
        (text.chars().collect::<Vec<_>>(), |c: &char| c.is_alphanumeric() || *c == '_');
    characters
        .chunk_by(|a, b| (is_word(a) && is_word(b)) || b.is_whitespace())
        .map(String::from_iter)
        .collect()
}

fn mutated(text: &str, rng: &mut Rng) -> String {
    let (mut pieces, words) = (pieces(text), WORDS.split_whitespace().collect::<Vec<_>>());
    for _ in 0..rng.random_range(1..=2) {
        let (position, other) =
            (rng.random_range(0..pieces.len()), pieces.choose(rng).unwrap().clone());
        let is_word = |piece: &String| piece.starts_with(char::is_alphanumeric);
        match rng.random_range(0..8) {
            0 => pieces[position].clear(),
            1 => pieces[position] += &other,
            2 | 3 => pieces[position] = format!("{} ", words.choose(rng).unwrap()),
            // Like for like mostly gets past the parser.
            _ if is_word(&other) == is_word(&pieces[position]) => pieces[position] = other + " ",
            _ => {}
        }
    }
    pieces.concat()
}

#[test]
fn no_mutation_makes_a_panic() {
    let cases = std::env::var("HYSMC_FUZZ_CASES").map_or(4000, |cases| cases.parse().unwrap());
    let (mut refused, mut answered) = (0, 0);
    for case in 0..cases {
        let (rng, (text, query)) =
            (&mut Rng::seed_from_u64(case), SEEDS[case as usize % SEEDS.len()]);
        let (text, query) = if case % 4 == 0 {
            (text.into(), mutated(query, rng))
        } else {
            (mutated(text, rng), query.into())
        };
        let mut settings =
            settings(2, if case % 9 == 0 { Engine::Compiled } else { Engine::Interpreted });
        (settings.threads, settings.timeout) = (Some(1), Some(Duration::from_millis(20)));
        let outcome =
            std::panic::catch_unwind(|| Model::from_text("fuzz", &text)?.check(&query, &settings));
        match outcome.unwrap_or_else(|_| panic!("case {case}: {query}\n{text}")) {
            Ok(_) => answered += 1,
            Err(error) => refused += u64::from(error.to_string().starts_with("error: ")),
        }
    }
    assert!(
        answered > cases / 10 && answered + refused == cases,
        "{answered} answered, {refused} refused"
    );
}
