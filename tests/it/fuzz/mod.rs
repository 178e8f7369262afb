//! Inputs of each format, mutated at random: whatever comes of one, it is an answer or an error.
//!
//! Set `HYSMC_FUZZ_SECONDS` for a longer hunt.

mod jani;
mod safety;
mod study;
mod uppaal;

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use hysmc::{Engine, Error, Settings};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

/// Words, numbers and single marks, with the blanks between them.
fn pieces(text: &str) -> Vec<String> {
    let (characters, is_word) =
        (text.chars().collect::<Vec<_>>(), |c: &char| c.is_alphanumeric() || *c == '_');
    characters
        .chunk_by(|a, b| (is_word(a) && is_word(b)) || b.is_whitespace())
        .map(String::from_iter)
        .collect()
}

/// The text with a piece or two changed, often for one of the `words` of its language.
fn mutated(text: &str, words: &str, rng: &mut Rng) -> String {
    let (mut pieces, words) = (pieces(text), words.split_whitespace().collect::<Vec<_>>());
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

/// Settings that end any query soon. Most cases are interpreted, since compiling takes longer.
fn brief(case: usize) -> Settings {
    let engine = if case.is_multiple_of(9) { Engine::Compiled } else { Engine::Interpreted };
    let mut settings = crate::support::settings(2, engine);
    (settings.threads, settings.timeout) = (Some(1), Some(Duration::from_millis(20)));
    settings
}

/// Tries at least `cases` inputs. Some must be answered, or the mutations would test the parser alone.
fn hunt<I: Debug>(
    cases: usize,
    make: impl Fn(usize, &mut Rng) -> I,
    attempt: impl Fn(usize, &I) -> Result<(), Error>,
) {
    let seconds = std::env::var("HYSMC_FUZZ_SECONDS").map_or(0, |it| it.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let (mut answered, mut refused, mut panicked) = (0, 0, Vec::new());
    for case in (0..).take_while(|case| *case < cases || Instant::now() < end) {
        let input = make(case, &mut Rng::seed_from_u64(case as u64));
        match catch_unwind(AssertUnwindSafe(|| attempt(case, &input))) {
            Ok(Ok(())) => answered += 1,
            Ok(Err(error)) => {
                assert!(error.to_string().starts_with("error: "), "{error}");
                refused += 1;
            }
            Err(_) => {
                eprintln!("case {case}: {input:?}");
                panicked.push(case);
            }
        }
    }
    println!("{answered} answered, {refused} refused");
    assert!(panicked.is_empty(), "these cases made a panic: {panicked:?}");
    assert!(answered > (answered + refused) / 20 && refused > 0);
}
