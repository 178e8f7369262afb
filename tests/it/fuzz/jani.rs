//! JANI. Most mutations keep the JSON well formed, so that they reach our own reader.

use hysmc::{MethodChoice, Model};
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::Value;

use super::{Rng, brief, hunt, mutated};

const PUMPS: &str = include_str!("../../data/pumps.jani");

const VALUES: &str = r#"0 -1 0.5 1e308 1e-320 2147483648 9223372036854775807 -9223372036854775808 true false null [] {} "" "é"
    "dtmc" "mdp" "ma" "int" "real" "bool" "clock" "array" "%" "/" "pow" "log" "floor" "trc" "sgn" "⇒" "∧" "F" "G" "W" "R"
    "Pmin" "Emax" "Smax" "sum" "avg" "count" "argmin" "deadlock" "exit" "left" {"constant":"π"} {"op":"call","function":"left","args":["k"]}"#;

/// The pointer of each value in the document.
fn pointers(value: &Value, own: &str, found: &mut Vec<String>) {
    let members = value.as_object().into_iter().flatten().map(|(key, it)| (key.clone(), it));
    let items =
        value.as_array().into_iter().flatten().zip(0..).map(|(it, at)| (at.to_string(), it));
    for (key, inner) in members.chain(items) {
        found.push(format!("{own}/{key}"));
        pointers(inner, &format!("{own}/{key}"), found);
    }
}

fn mutate(document: &mut Value, rng: &mut Rng) {
    let mut all = Vec::new();
    pointers(document, "", &mut all);
    let [target, other] = [(); 2].map(|()| all.choose(rng).unwrap());
    let other = document.pointer(other).unwrap().clone();
    let value = Vec::from_iter(VALUES.split_whitespace()).choose(rng).unwrap().parse().unwrap();
    match (rng.random_range(0..4), document.pointer_mut(target).unwrap()) {
        (0 | 1, Value::Array(items)) if !items.is_empty() => items.push(items[0].clone()),
        (0 | 1, Value::Object(members)) => members.retain(|_, _| rng.random_bool(0.7)),
        (2, target) => *target = other,
        (_, target) => *target = value,
    }
}

#[test]
fn no_mutation_of_a_document_makes_a_panic() {
    hunt(
        1500,
        |case, rng| {
            if case % 11 == 0 {
                return mutated(PUMPS, VALUES, rng);
            }
            let mut document: Value = PUMPS.parse().unwrap();
            if case % 5 == 0 {
                document["type"] = "ma".into();
            }
            (0..rng.random_range(1..=2)).for_each(|_| mutate(&mut document, rng));
            document.to_string()
        },
        |case, text| {
            let mut settings = brief(case);
            settings.method =
                if case % 3 == 0 { MethodChoice::Simulate } else { MethodChoice::Exact };
            Model::from_text("fuzz.jani", text)?
                .check(&format!("p{}", case % 4), &settings)
                .map(drop)
        },
    );
}
