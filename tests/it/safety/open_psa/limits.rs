//! Large trees, and what is left when a limit is reached.

use hysmc::ErrorKind;
use rand::RngExt;

use super::super::{event, rngs, tree};
use super::*;
use crate::support::Desk;

fn with_chance(count: usize, chance: f64) -> impl Iterator<Item = (String, f64)> {
    (0..count).map(move |number| (format!("e{number}"), chance))
}

fn found_within(text: &str, bytes: Option<u64>, allows_partial: bool) -> Result<CutSets, Error> {
    let mut settings = Settings::default();
    settings.max_memory = bytes;
    let request = CutSetRequest::new(&FaultTree::from_text("t.xml", text)?).with_max_listed(3);
    request.allow_partial(allows_partial).run(&settings, &Control::new())
}

fn top_of(text: &str) -> hysmc::safety::TopEvent {
    found_within(text, None, false).unwrap().top_events.remove(0)
}

#[test]
fn a_wide_conjunction_keeps_its_importance() {
    let top = top_of(&tree(
        &[("top", joined("and", (0..50_000).map(event)))],
        with_chance(50_000, 0.999),
    ));
    assert_close(top.probability.unwrap(), 0.999f64.powi(50_000));
    let measures = top.importance[20_000].measures.unwrap();
    assert_close(measures.raw, 1.0 / 0.999);
    assert_eq!((top.count, top.order(), measures.rrw), (1, Some(50_000), f64::INFINITY));
}

#[test]
fn a_long_chain_has_its_fixed_point() {
    const LENGTH: usize = 20_000;
    let link = |number: usize| {
        let next = if number + 1 < LENGTH {
            named("gate", &format!("g{}", number + 1))
        } else {
            event(LENGTH)
        };
        (format!("g{number}"), joined(["or", "and"][number % 2], [next, event(number)]))
    };
    let top = top_of(&tree(&Vec::from_iter((0..LENGTH).map(link)), with_chance(LENGTH + 1, 0.5)));
    assert_close(top.probability.unwrap(), 2.0 / 3.0);
    assert_eq!(top.count, LENGTH as u128 / 2 + 1);
}

#[test]
fn a_vote_has_more_cut_sets_than_a_whole_number_holds() {
    let vote = joined("atleast min='150'", (0..300).map(event));
    let top = top_of(&tree(&[("top", vote)], with_chance(300, 0.5)));
    let ways = (1..=150).fold(1.0, |ways, at| ways * f64::from(150 + at) / f64::from(at));
    assert_close(top.probability.unwrap(), 0.5 + ways / 2f64.powi(301));
    assert_close(top.rounded_count_by_order[150], ways);
    assert_eq!(top.count, u128::MAX);
}

/// A disjunction of random triples, whose BDD is large in every order.
fn tangle(rng: &mut super::super::Rng, negated_share: f64) -> String {
    let mut literal = |_| match event(rng.random_range(0..36)) {
        own if rng.random_bool(negated_share) => joined("not", [own]),
        own => own,
    };
    let triples: Vec<_> = (0..50).map(|_| joined("and", (0..3).map(&mut literal))).collect();
    let halves = triples.chunks(25).map(|half| joined("or", half.to_vec()));
    tree(
        &[("top", joined(if negated_share > 0.1 { "xor" } else { "and" }, halves))],
        with_chance(36, 0.05),
    )
}

#[test]
fn a_memory_limit_leaves_bounds_that_hold() {
    for (mut rng, negated_share) in rngs(3).zip([0.0, 0.05, 0.3]) {
        let text = tangle(&mut rng, negated_share);
        let exact = top_of(&text).probability.unwrap();
        let [rough, pruned] = [1 << 10, 400 << 10].map(|bytes| {
            let found = found_within(&text, Some(bytes), true).unwrap();
            let ([low, high], top) = (found.top_events[0].bounds.unwrap(), &found.top_events[0]);
            assert!(found.is_partial() && !top.is_counted && top.probability.is_none());
            assert!(low <= exact && exact <= high, "{exact} is not in [{low}, {high}]");
            high - low
        });
        assert!(pruned < rough, "more memory gave {pruned} for {rough}");
        let error = found_within(&text, Some(1 << 10), false).unwrap_err();
        assert_eq!((error.kind(), error.setting()), (ErrorKind::Limit, Some("max_memory")));
    }
}

#[test]
fn bounds_are_marked_as_partial() {
    let desk = Desk::new();
    desk.write("t.xml", tangle(&mut rngs(1).next().unwrap(), 0.0));
    let ran = desk.run(&["cutsets", "t.xml", "--max-memory", "400K", "--json"]);
    let top = &ran.json()["results"][0];
    assert!(ran.status == 1 && top["partial"] == true, "{}", ran.stderr);
    assert!(top["probability"].is_null() && top["count"].is_null());
    assert!(top["low"].as_f64().unwrap() < top["high"].as_f64().unwrap());
}
