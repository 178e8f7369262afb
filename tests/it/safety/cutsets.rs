use std::collections::BTreeSet;

use rand::RngExt;
use serde_json::{Value, json};

use super::{Rng, answer, assert_near, assert_refused, event, events, joined, rngs, tree};
use crate::support::Desk;

const EVENTS: usize = 7;

/// A formula, and its truth for each set of events.
fn random_formula(rng: &mut Rng, depth: u32) -> (String, Vec<bool>) {
    if depth == 0 || (depth < 3 && rng.random_bool(0.3)) {
        let number = rng.random_range(0..EVENTS);
        return (event(number), (0..1 << EVENTS).map(|set| set >> number & 1 == 1).collect());
    }
    let (tag, count, holds): (_, _, fn(usize) -> bool) = match rng.random_range(0..9) {
        0 => ("not", 1, |true_ones| true_ones == 0),
        1 => ("xor", 2, |true_ones| true_ones == 1),
        2 => ("atleast min='2'", 4, |true_ones| true_ones >= 2),
        3..6 => ("and", 2, |true_ones| true_ones == 2),
        _ => ("or", 3, |true_ones| true_ones >= 1),
    };
    let (texts, tables): (Vec<_>, Vec<_>) =
        (0..count).map(|_| random_formula(rng, depth - 1)).unzip();
    // A gate that counts refuses a bare event twice.
    let texts = texts
        .into_iter()
        .map(|text| if tag == "and" || tag == "or" { text } else { joined("or", [text]) });
    (
        joined(tag, texts),
        (0..1 << EVENTS)
            .map(|set| holds(tables.iter().filter(|table| table[set]).count()))
            .collect(),
    )
}

fn sets(result: &Value) -> BTreeSet<BTreeSet<String>> {
    serde_json::from_value(result["cut_sets"].clone()).unwrap()
}

#[test]
fn random_trees_agree_with_their_truth_tables() {
    let (desk, chances) =
        (Desk::new(), events(EVENTS).map(|(_, chance)| chance).collect::<Vec<_>>());
    let formulas: Vec<_> = rngs(200).map(|mut rng| random_formula(&mut rng, 3)).collect();
    let gates: Vec<_> = formulas
        .iter()
        .enumerate()
        .map(|(number, (text, _))| (format!("g{number}"), text.clone()))
        .collect();
    let found = answer(desk.write("t.xml", tree(&gates, events(EVENTS))), "cutsets t.xml");
    for (number, (text, table)) in formulas.iter().enumerate() {
        let (result, failing) =
            (&found["results"][number], || (0..table.len()).filter(|set| table[*set]));
        let members = |set: usize| (0..EVENTS).filter(move |bit| set >> bit & 1 == 1);
        let minimal: Vec<_> = failing()
            .filter(|set| failing().all(|other| other == *set || other & !set != 0))
            .collect();
        assert_eq!(
            sets(result),
            minimal
                .iter()
                .map(|set| members(*set).map(|bit| format!("e{bit}")).collect())
                .collect(),
            "{text}"
        );
        assert_eq!(result["count"], minimal.len());
        let top =
            |chances: &[f64]| -> f64 {
                failing()
                    .map(|set| {
                        (0..EVENTS)
                            .map(|bit| {
                                if set >> bit & 1 == 1 { chances[bit] } else { 1.0 - chances[bit] }
                            })
                            .product::<f64>()
                    })
                    .sum()
            };
        assert_near(&result["probability"], top(&chances));
        for own in result["importance"].as_array().unwrap() {
            let bit: usize = own["event"].as_str().unwrap()[1..].parse().unwrap();
            let [without, with] = [0.0, 1.0]
                .map(|fixed| top(&[&chances[..bit], &[fixed], &chances[bit + 1..]].concat()));
            assert_near(&own["birnbaum"], with - without);
            assert_near(&own["raw"], with / top(&chances));
            assert_near(
                &own["cut_sets"],
                minimal.iter().filter(|set| *set >> bit & 1 == 1).count() as f64,
            );
        }
    }
}

#[test]
fn billions_are_counted() {
    let formula = joined(
        "and",
        (0..12).map(|group| joined("or", (0..10).map(|member| event(10 * group + member)))),
    );
    let found = answer(
        Desk::new().write("t.xml", tree(&[("top", formula)], events(120))),
        "cutsets t.xml --list 5",
    );
    assert_eq!(
        (&found["results"][0]["count"], sets(&found["results"][0]).len()),
        (&json!(10u64.pow(12)), 5)
    );
}

#[test]
fn the_cooling_loop_has_its_closed_form() {
    let found = answer(&Desk::new(), "cutsets models/safety/cooling.xml --mission-time 1000");
    let pump = 1.0 - (-0.002f64).exp();
    let no_flow = 3.0 * pump * pump - 2.0 * pump.powi(3);
    assert_near(
        &found["results"][0]["probability"],
        1.0 - (1.0 - no_flow) * (1.0 - 0.05 * 0.02) * (1.0 - 1e-4),
    );
    assert_eq!(found["results"][0]["orders"], json!([0, 1, 4]));
    assert_eq!(
        [&found["contributions"]["pump1"], &found["contributions"]["alarm"]],
        [&json!(["overheating", "silent-failure"]), &json!(["silent-failure"])]
    );
}

#[test]
fn the_tank_leads_from_its_behaviour_to_an_allocation() {
    let desk = Desk::new();
    let events = "--event P1on=F1&&P1 --event P1off=F1&&!P1 --event P2on=F2&&P2 --event P2off=F2&&!P2 --event Von=F3&&V --event Voff=F3&&!V";
    let found = answer(
        &desk,
        &format!(
            "cutsets models/tank/failure.xta --top H==LIMIT --top dry=tank.HLV {events} --tree t.xml"
        ),
    );
    let expected = |sets: Value| serde_json::from_value(sets).unwrap();
    assert_eq!(
        sets(&found["results"][0]),
        expected(json!([["P1on", "P2on"], ["P1on", "Voff"], ["P2on", "Voff"]]))
    );
    assert_eq!(sets(&found["results"][1]), expected(json!([["P1off", "P2off", "Von"]])));
    // Three pairs that add up to 4 need 6 in all, and the triple needs 3.
    assert_eq!(answer(&desk, "allocate t.xml --require top=D dry=C")["cost"], 90);
    desk.write("s.toml", "[[cutsets]]\nname = 'a'\ntree = 't.xml'\n[[allocate]]\nname = 'b'\nfrom = 'a'\nrequire = { top = 'D' }\n[[design]]\nname = 'c'\nfile = 'models/safety/versions.design'");
    assert_eq!(answer(&desk, "study s.toml")["sections"][1]["cost"], 60);
    assert!(
        desk.read("out/report.html").contains("proved optimal")
            && desk.read("out/c-front.svg").contains("reliability")
    );
}

#[test]
fn events_may_read_clocks_and_a_doubt_is_told() {
    let desk = Desk::new();
    desk.write("m.xta", "clock x; double d; process P() { state A { ; 1 }, B, C; init A; trans A -> B { guard x > 2; assign d = random(1); }, B -> C { guard d > 2; }; } system P;");
    let found = answer(&desk, "cutsets m.xta --top P.B --event late=x>1 --event later=x>3");
    assert_eq!(found["results"][0]["cut_sets"], json!([["late"]]));
    let ran = desk.run(&["cutsets", "m.xta", "--top", "P.C", "--event", "late=x>1"]);
    assert!(ran.status == 1 && ran.stdout.contains("may not be real: `d > 2`"), "{}", ran.stdout);
}

#[test]
fn a_bad_tree_is_refused_with_its_place() {
    let desk = Desk::new();
    let sound = desk.read("models/safety/cooling.xml");
    for (old, new, words) in [
        (
            "<basic-event name=\"pump3\"/>",
            "<gate name=\"overheating\"/>",
            &["cycle: overheating -> no-flow -> overheating", "t.xml:5"][..],
        ),
        (
            "<gate name=\"no-power\"/>",
            "<gate name=\"no-powr\"/>",
            &["undefined gate `no-powr`", "did you mean `no-power`", "t.xml:6"],
        ),
        ("0.05", "1.05", &["`grid` is 1.05, outside 0 to 1"]),
        ("0.05", "0,05", &["not `0,05`"]),
        (
            "<float value=\"0.02\"/>",
            "<poisson-deviate/>",
            &["unsupported Open-PSA element `<poisson-deviate>`"],
        ),
        (
            "<model-data>",
            "<define-substitution/><model-data>",
            &["unsupported Open-PSA element `<define-substitution>`"],
        ),
        ("min=\"2\"", "min=\"4\"", &["from 1 to 3"]),
        ("<basic-event name=\"pump3\"/>", "<basic-event name=\"pump1\"/>", &["already an operand"]),
        (
            "<gate name=\"no-power\"/>",
            "<gate name=\"no-power\"><event name=\"alarm\"/></gate>",
            &["needs 0 element(s)"],
        ),
        ("<float value=\"0.02\"/>", "<float value=\"0.02\"><mul/></float>", &["`<mul>`"]),
        (
            "<model-data>",
            "<model-data><define-parameter name=\"p\"><Weibull/></define-parameter>",
            &["needs 4 element(s)"],
        ),
        ("name=\"pump-rate\">", "name=\"pump-rate\" unit=\"days\">", &["unknown unit `days`"]),
        ("<float value=\"2e-6\"/>", "<parameter name=\"pump-rate\"/>", &["in terms of itself"]),
    ] {
        assert_refused(desk.write("t.xml", sound.replace(old, new)), "cutsets t.xml", words);
    }
}

#[test]
fn a_top_that_needs_no_event_gets_no_probability() {
    let desk = Desk::new();
    desk.write("m.xta", "bool c; process P() { state A, B; init A; trans A -> B { }; } system P;");
    let line = "cutsets m.xta --top P.B --event c=c";
    let top = &answer(&desk, line)["results"][0];
    assert_eq!((&top["cut_sets"], &top["probability"]), (&json!([[]]), &Value::Null));
    assert_refused(&desk, &format!("{line} --tree ./m.xta"), &["the model itself"]);
}

#[test]
fn an_importance_far_below_the_top_keeps_its_digits() {
    let formula = joined("or", [joined("and", (0..4).map(event)), event(4)]);
    let chances = (0..5).map(|number| (format!("e{number}"), if number < 4 { 1e-6 } else { 0.1 }));
    let desk = Desk::new();
    desk.write("t.xml", tree(&[("top", formula)], chances));
    let birnbaum = &answer(&desk, "cutsets t.xml")["results"][0]["importance"][0]["birnbaum"];
    assert_near(&json!(birnbaum.as_f64().unwrap() * 1e18), 0.9);
}

#[test]
fn a_cut_set_of_any_length_is_printed() {
    let chances = (0..14_000).map(|number| (format!("e{number}"), 1.0));
    let desk = Desk::new();
    desk.write("t.xml", tree(&[("top", joined("and", (0..14_000).map(event)))], chances));
    let ran = desk.run(&["cutsets", "t.xml"]);
    assert!(ran.status == 0 && ran.stdout.contains("1 of order 14000"), "{}", ran.stderr);
}
