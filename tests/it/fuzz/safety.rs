//! Design files, and fault trees in Open-PSA.

use hysmc::Control;
use hysmc::safety::{CutSetRequest, DesignRequest, FaultTree};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{Rng, brief, hunt, mutated};

const DESIGNS: [&str; 4] = [
    include_str!("../../../models/safety/filter.design"),
    include_str!("../../../models/safety/versions.design"),
    include_str!("../../release/0.1.0/input/system.design"),
    include_str!("../../release/0.1.0/input/versions.design"),
];

const DESIGN_WORDS: &str = "( ) [ ] { } , ; : . = == < -> - * / ! & | && || 0 1 -1 0.5 2 64 2147483648 1e308 1e-320 true false é // /* component event return choice system require subtask version ok";

#[test]
fn no_mutation_of_a_design_makes_a_panic() {
    hunt(
        600,
        |case, rng| mutated(DESIGNS[case % DESIGNS.len()], DESIGN_WORDS, rng),
        |case, text| {
            DesignRequest::from_text("fuzz.design", text)?
                .run(&brief(case), &Control::new())
                .map(drop)
        },
    );
}

const STATION: &str = include_str!("../../data/station.xml");

const VALUES: &str = "0 1 2 -1 0.5 64 4294967296 1e308 1e-320 nan inf true é . &lt; years fit alpha-factor phi-factor";

const TAGS: &str =
    "and or not nand nor iff imply add sub div pow log sqrt min mean switch exponential Weibull GLM
    uniform-deviate normal-deviate gamma-deviate gate parameter event-tree";

/// The text with one change that leaves its XML well formed.
fn rearranged(text: &str, rng: &mut Rng) -> String {
    let document = roxmltree::Document::parse(text).unwrap();
    let elements = Vec::from_iter(document.descendants().filter(|it| it.is_element()).skip(1));
    let [target, other] = [(); 2].map(|()| *elements.choose(rng).unwrap());
    let [value, tag] =
        [VALUES, TAGS].map(|all| *Vec::from_iter(all.split_whitespace()).choose(rng).unwrap());
    let (own, name) = (&text[target.range()], target.tag_name().name());
    let changed = match (rng.random_range(0..8), target.attributes().next()) {
        (0, _) => String::new(),
        (1, _) => own.repeat(2),
        (2, _) => text[other.range()].to_owned(),
        (kind, Some(it)) => {
            let value = other.attribute("name").filter(|_| kind == 3).unwrap_or(value);
            own.replacen(&text[it.range()], &format!("{}=\"{value}\"", it.name()), 1)
        }
        (_, None) => own
            .replace(&format!("<{name}>"), &format!("<{tag}>"))
            .replace(&format!("</{name}>"), &format!("</{tag}>")),
    };
    [&text[..target.range().start], &changed, &text[target.range().end..]].concat()
}

#[test]
fn no_mutation_of_a_fault_tree_makes_a_panic() {
    hunt(
        1000,
        |case, rng| {
            let once = rearranged(STATION, rng);
            match case % 7 {
                0 => mutated(STATION, VALUES, rng),
                1..4 => once,
                _ => rearranged(&once, rng),
            }
        },
        |case, text| {
            let request = CutSetRequest::new(&FaultTree::from_text_with("fuzz.xml", text, 100.0)?);
            let request = match case % 10 {
                0 => request.with_samples(5),
                1 => request.over_time(true),
                _ => request,
            };
            request.run(&brief(case), &Control::new()).map(drop)
        },
    );
}
