//! The four models of common-cause failure.

use super::*;

/// Each with its attributes.
type Factors = [(&'static str, f64)];

fn group(model: &str, members: &str, factors: &Factors) -> String {
    let factors = factors.iter().map(|(level, own)| apply(&format!("factor {level}"), &[own]));
    let members = joined("members", [named("basic-event", members)]);
    let content = [members, apply("distribution", &[&0.01]), joined("factors", factors)];
    joined(&format!("define-CCF-group name='g' model='{model}'"), content)
}

/// The chance that two of three members fail, from those of one given member, pair and triple.
fn two_of_three([single, pair, triple]: [f64; 3]) -> f64 {
    let few_singles = (1.0 - single).powi(3) + 3.0 * single * (1.0 - single).powi(2);
    1.0 - (1.0 - triple) * (1.0 - pair).powi(3) * few_singles
}

#[test]
fn each_model_has_its_formula() {
    let top = fault_tree("t", &[gate("top", "atleast min='2'", "a b c")]);
    let table: &[(&str, &Factors, [f64; 3])] = &[
        ("beta-factor", &[("level='3'", 0.1)], [0.9, 0.0, 0.1]),
        ("MGL", &[("level='3'", 0.3), ("level='2'", 0.1)], [0.9, 0.035, 0.03]),
        ("MGL", &[("", 0.1)], [0.9, 0.05, 0.0]),
        ("alpha-factor", &[("", 0.7), ("", 0.2), ("", 0.1)], [0.5, 1.0 / 7.0, 3.0 / 14.0]),
        ("phi-factor", &[("", 0.7), ("", 0.2), ("", 0.1)], [0.7, 0.2, 0.1]),
    ];
    for (model, factors, shares) in table {
        let found = probability(&[top.clone(), group(model, "a b c", factors)]);
        assert_close(found, two_of_three(shares.map(|share| share * 0.01)));
    }
}

#[test]
fn a_common_cause_is_a_cut_set() {
    let top = fault_tree("t", &[gate("top", "and", "a b")]);
    let found = solve(&[top, group("beta-factor", "a b", &[("level='2'", 0.1)])]);
    assert_eq!(found.top_events[0].cut_sets, [vec!["g[a,b]"], vec!["g[a]", "g[b]"]]);
    assert_close(found.top_events[0].probability.unwrap(), 0.001080919);
}

#[test]
fn a_bad_group_is_refused_with_its_place() {
    for (group, words) in [
        (group("MGL", "a b c", &[("level='3'", 0.1)]), "level 2 has no factor"),
        (group("MGL", "a b", &[("", 0.1), ("", 0.1)]), "the level is 3"),
        (group("MGL", "a b a", &[("", 0.1)]), "already in a common-cause group"),
        (group("MGL", "a", &[("", 0.1)]), "at least two members"),
        (group("beta-factor", "a b c", &[("", 0.1), ("", 0.1)]), "has one factor"),
        (group("beta-factor", "a b", &[("", 1.1)]), "the factor is 1.1"),
        (group("phi-factor", "a b", &[("", 0.5), ("", 0.1)]), "add up to 0.6"),
        (group("gamma", "a b", &[("", 0.1)]), "unknown common-cause model"),
    ] {
        assert_mistake(&[fault_tree("t", &[gate("top", "and", "a b")]), group], words);
    }
}
