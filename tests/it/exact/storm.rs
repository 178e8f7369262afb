//! The chains that are written as JANI, read back by us and by Storm.

use std::process::Command;

use hysmc::{Control, Model};

use super::random::random_network;
use super::{exactly, plant, solve};

/// Prints the value of the only property in the initial state.
const STORM: &str = "
import stormpy, sys
model, properties = stormpy.parse_jani_model(sys.argv[1])
chain = stormpy.build_model(model, properties)
result = stormpy.model_checking(chain, properties[0], only_initial_states=True, environment=stormpy.environments.sound())
print('value', result.get_value(chain.initial_states[0]))";

const FUSE_QUERIES: [&str; 3] =
    ["E(share: P.Blown)", "E[<=3](count: P.Surge)", "E[<=3](total: 2 - 3 * P.Blown)"];

/// It has a state in which no time passes, and one that is never left.
fn fuse() -> hysmc::Model {
    crate::support::model(
        "process P() { state Whole { ; 1 }, Surge, Blown; commit Surge; init Whole;
          trans Whole -> Surge { }, Surge -> Whole { }, Surge -> Blown { }; }
        system P;",
    )
}

/// Each chain, with the name of its property and the value that it should have.
fn exports() -> Vec<(String, String, f64)> {
    let voting = || plant("voting", &[("LAM", "1e-3"), ("CCF", "1e-5")]);
    let mut cases = vec![
        (plant("crew", &[("MTTF", "100")]), "E(share: working < 2)"),
        (plant("crew", &[("MTTF", "100")]), "E(time: working < 2)"),
        (plant("coverage", &[]), "Pr(down < N U lost)"),
        (plant("load-sharing", &[]), "Pr[<=50](<> ndown() >= 4)"),
        (plant("load-sharing", &[]), "E[<=50](count: bad[6])"),
        (plant("load-sharing", &[]), "Pr (<>[10,20] bad[0])"),
    ];
    let queries = [
        "Pr[<=100]([] down < 2)",
        "E[<=100](share: down >= 2)",
        "E[<=100](at: down)",
        "E(between: down >= 2)",
        "Pr[#<=6](<> down == 3)",
    ];
    cases.extend(queries.map(|query| (voting(), query)));
    cases.extend(FUSE_QUERIES.map(|query| (fuse(), query)));
    cases.extend((0..4).map(|seed| (random_network(seed), "Pr(m < 2 U n == 2)")));
    let export = |(model, query): (Model, &str)| {
        let text = model.query(query).unwrap().to_jani(&exactly(), &Control::new()).unwrap();
        let name =
            Model::from_text("chain.jani", &text).unwrap().queries().next().unwrap().to_owned();
        let answer = solve(&model, query).finding.estimate().unwrap()[0];
        let value = match &*name {
            "answer" => answer,
            "one_minus_answer" => 1.0 - answer,
            _ => answer.recip(),
        };
        (text, name, value)
    };
    cases.into_iter().map(export).collect()
}

#[test]
fn a_chain_that_is_read_back_has_the_same_value() {
    for (text, name, value) in exports() {
        let again = solve(&Model::from_text("chain.jani", &text).unwrap(), &name)
            .finding
            .estimate()
            .unwrap()[0];
        assert!((again - value).abs() <= 2e-5 * value, "{again}, not {value}");
    }
}

#[test]
fn a_mean_over_time_is_written_as_a_ctmc_with_no_deadlock() {
    for query in &FUSE_QUERIES[1..] {
        let text = fuse().query(query).unwrap().to_jani(&exactly(), &Control::new()).unwrap();
        let chain: serde_json::Value = serde_json::from_str(&text).unwrap();
        let count = |key: &str| chain["automata"][0][key].as_array().unwrap().len();
        assert_eq!(
            (chain["type"].as_str(), count("locations"), count("edges")),
            (Some("ctmc"), 2, 2)
        );
    }
}

#[test]
#[ignore = "needs `pip install stormpy`"]
fn storm_agrees() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.jani");
    for (text, _, value) in exports() {
        std::fs::write(&path, &text).unwrap();
        let ran = crate::support::Ran::from(
            Command::new("python3").args(["-c", STORM]).arg(&path).output().unwrap(),
        );
        let storm = ran
            .stdout
            .split("value ")
            .nth(1)
            .unwrap_or_else(|| panic!("{}{}", ran.stdout, ran.stderr));
        let storm: f64 = storm.trim().parse().unwrap();
        assert!((storm - value).abs() <= 1e-4 * value, "{storm}, not {value}");
    }
}
