//! Design files, and fault trees in Open-PSA.

use hysmc::Control;
use hysmc::safety::{CutSetRequest, DesignRequest, FaultTree};

use super::{brief, hunt, mutated};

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

const TREES: [&str; 1] = [include_str!("../../../models/safety/cooling.xml")];

const TREE_WORDS: &str = "0 1 2 -1 0.5 64 4294967296 1e308 1e-320 nan inf true false é . &lt; <a/> and or not atleast gate event parameter";

#[test]
fn no_mutation_of_a_fault_tree_makes_a_panic() {
    hunt(
        1500,
        |case, rng| mutated(TREES[case % TREES.len()], TREE_WORDS, rng),
        |case, text| {
            let tree = FaultTree::from_text_with("fuzz.xml", text, 100.0)?;
            CutSetRequest::new(&tree).run(&brief(case), &Control::new()).map(drop)
        },
    );
}
