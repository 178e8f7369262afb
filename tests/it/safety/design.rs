use rand::RngExt;
use serde_json::{Value, json};

use super::{Rng, answer, assert_near, assert_refused, rngs};
use crate::support::Desk;

#[test]
fn the_filter_and_the_law() {
    let (desk, file) = (Desk::new(), "design models/safety/filter.design");
    let (plain, duplicated) = (0.99f64.powi(2), 0.999f64.powi(4));
    for (filter, law, exact) in [
        ("Plain", "Plain", plain * plain),
        ("Duplicated", "Plain", plain * duplicated),
        ("Duplicated", "Duplicated", duplicated * duplicated),
    ] {
        let design = &answer(
            &desk,
            &format!("{file} --evaluate --choose filter={filter} --choose law={law}"),
        )["design"];
        assert_near(&design["reliability"], exact);
        assert!(
            design["order"] == 1 && design["meets_requirements"] == (exact >= 0.99),
            "{design}"
        );
    }
    assert_eq!(
        answer(&desk, file)["design"]["choices"],
        json!({"filter": "Duplicated", "law": "Duplicated"})
    );
    assert_eq!(answer(&desk, &format!("{file} --reliability 0.97"))["design"]["cost"], 4.0);
    for flags in ["--reliability 0.999", "--order 2"] {
        let found = answer(&desk, &format!("{file} {flags}"));
        assert!(found["design"].is_null() && found["proved"] == true, "{found}");
    }
}

/// A cost, a probability of failure, and how many redundant parts there are.
type Alternative = (u32, f64, u32);

/// A stage loses its signal if all its parts fail.
fn stages(rng: &mut Rng, count: usize, each: usize) -> (String, Vec<Vec<Alternative>>) {
    let mut text = String::from("modes lost;\n");
    let mut stage = |stage| {
        let mut alternative = |number| {
            let (parts, chance) = (rng.random_range(1..=2), rng.random_range(0.002..0.2f64));
            let cost = parts * rng.random_range(1..=20) + (0.1 / chance) as u32;
            let fails = if parts == 1 { "a" } else { "a && b" };
            text += &format!(
                "component C{stage}_{number}(x) cost {cost} {{ event a = {chance}, b = {chance}; return {fails} ? lost : x; }}\n"
            );
            (cost, chance.powi(parts as i32), parts)
        };
        let all: Vec<Alternative> = (0..each).map(&mut alternative).collect();
        text += &format!(
            "choice S{stage} = {};\n",
            (0..each).map(|number| format!("C{stage}_{number}")).collect::<Vec<_>>().join(", ")
        );
        all
    };
    let all = (0..count).map(&mut stage).collect();
    (text, all)
}

fn chain(stages: std::ops::Range<usize>) -> String {
    stages.fold("ok".into(), |input, stage| format!("S{stage}({input})"))
}

fn cost(desk: &Desk, text: &str) -> Option<f64> {
    let found = answer(desk.write("d.design", text), "design d.design");
    assert_eq!(found["proved"], true);
    found["design"]["cost"].as_f64()
}

#[test]
fn small_spaces_agree_with_enumeration() {
    let (desk, mut solved) = (Desk::new(), 0);
    for mut rng in rngs(60) {
        let (parts, all) = stages(&mut rng, 7, 3);
        let (wanted, order) =
            (1.0 - 10f64.powf(rng.random_range(-2.5..-0.7)), rng.random_range(1..=2));
        // A shared stage feeds two channels of three, either of which will do.
        let system = format!(
            "system {{ first = S0(ok); a = S3(S2(S1(first))); b = S6(S5(S4(first))); return a != ok && b != ok; }} require reliability >= {wanted}; require order >= {order};"
        );
        let designs = (0..3usize.pow(7)).map(|code| {
            std::array::from_fn::<_, 7, _>(|stage| all[stage][code / 3usize.pow(stage as u32) % 3])
        });
        let meets = |design: &[Alternative; 7]| {
            let fails = |channel: &[Alternative]| {
                1.0 - channel.iter().map(|stage| 1.0 - stage.1).product::<f64>()
            };
            (1.0 - design[0].1) * (1.0 - fails(&design[1..4]) * fails(&design[4..])) >= wanted
                && design[0].2 >= order
        };
        let least = designs
            .filter(meets)
            .map(|design| design.iter().map(|stage| stage.0).sum::<u32>())
            .min();
        assert_eq!(cost(&desk, &(parts + &system)), least.map(f64::from));
        solved += usize::from(least.is_some());
    }
    assert!((15..55).contains(&solved), "{solved}");
}

#[test]
fn a_trillion_designs_are_settled() {
    let (desk, (parts, all)) = (Desk::new(), stages(&mut rngs(1).next().unwrap(), 20, 4));
    // In a series the best reliability for each budget is a knapsack.
    let best = all.iter().fold(vec![1.0; 2000], |best: Vec<f64>, stage| {
        let with = |budget: usize| {
            stage
                .iter()
                .filter_map(|(cost, fails, _)| {
                    Some(best[budget.checked_sub(*cost as usize)?] * (1.0 - fails))
                })
                .fold(0.0, f64::max)
        };
        (0..best.len()).map(with).collect()
    });
    for share in [0.5, 0.9, 0.99, 1.0001] {
        let wanted = share * best[1999];
        let text = format!(
            "{parts} system {{ return {} != ok; }} require reliability >= {wanted};",
            chain(0..20)
        );
        assert_eq!(
            cost(&desk, &text),
            best.iter().position(|reliability| *reliability >= wanted).map(|budget| budget as f64)
        );
    }
    assert_eq!(answer(&desk, "design d.design")["designs"], 4f64.powi(20));
}

#[test]
fn a_choice_inside_an_alternative_costs_only_if_that_is_taken() {
    let text = "modes lost; component Cheap(x) cost 1 { event f = 0.1; return f ? lost : x; } component Good(x) cost 3 { event f = 0.01; return f ? lost : x; }
        choice Part = Cheap, Good; component Voted(x) cost 1 { a = Part(x); b = Part(x); c = Part(x); working = (a == ok) + (b == ok) + (c == ok); return working >= 2 ? ok : lost; }
        choice Unit = Good, Voted; system { u = Unit(ok); return u; }";
    for (demand, least) in
        [("reliability >= 0.98", 3.0), ("order >= 2", 4.0), ("reliability >= 0.995", 8.0)]
    {
        assert_eq!(
            cost(&Desk::new(), &format!("{text} require {demand};")),
            Some(least),
            "{demand}"
        );
    }
}

#[test]
fn the_fronts_of_versions_have_their_published_sizes() {
    for (quorum, size, reliability, cost) in
        [("half", 96, 0.9826, 64.0), ("majority", 50, 0.91424, 108.0)]
    {
        let front = |flags: &str| -> Vec<Value> {
            serde_json::from_value(
                answer(
                    &Desk::new(),
                    &format!("design models/safety/versions.design --quorum {quorum} {flags}"),
                )["front"]
                    .clone(),
            )
            .unwrap()
        };
        let (exact, evolved) = (front(""), front("--method nsga --seed 1"));
        assert!(
            exact.len() == size
                && (exact[0]["reliability"].as_f64().unwrap() - reliability).abs() < 5e-7
                && exact[0]["cost"] == cost,
            "{} {}",
            exact.len(),
            exact[0]
        );
        assert!(exact.iter().filter(|point| evolved.contains(point)).count() * 10 >= size * 9);
    }
}

#[test]
fn a_bad_design_is_refused_with_its_place() {
    let desk = Desk::new();
    let sound = desk.read("models/safety/filter.design");
    for (old, new, words) in [
        ("e = 0.01", "e = 1.01", &["a probability is from 0 to 1", "d.design:9"][..]),
        ("a = Copy", "a = Duplicated", &["`Duplicated` contains itself"]),
        ("Plain, Duplicated", "Plain, Duplicate", &["did you mean `Duplicated`"]),
        ("a == b ?", "a ?", &["this is a mode"]),
        ("Stage(ok)", "Stage()", &["has 1 input(s), not 0"]),
        ("format 1", "format 2", &["reads format 1"]),
        ("format 1", "quorum half", &["belong to subtasks"]),
        ("reliability >= 0.99", "reliability >= 1 - 1e-17", &["lost in rounding"]),
    ] {
        assert_refused(desk.write("d.design", sound.replace(old, new)), "design d.design", words);
    }
    assert_refused(
        &desk,
        "design models/safety/filter.design --choose lav=Plain",
        &["did you mean `law`"],
    );
}

#[test]
fn versions_that_cannot_be_told_apart_or_make_no_quorum_are_refused() {
    let desk = Desk::new();
    let sound = desk.read("models/safety/versions.design");
    for (old, new, words) in [
        ("subtask compute", "subtask input", "already a subtask `input`"),
        ("version v2", "version v1", "two versions named `v1`"),
        ("quorum half;", "quorum half; quorum 1;", "already a `quorum`"),
        ("quorum half;", "quorum 5;", "`compute` has too few versions"),
    ] {
        assert_refused(
            desk.write("d.design", sound.replace(old, new)),
            "design d.design",
            &[words],
        );
    }
}

#[test]
fn a_study_passes_its_flags_on_to_a_design() {
    let desk = Desk::new();
    desk.write("d.design", "const P = 0.01; system { event e = P; return e; }");
    desk.write("s.toml", "[[design]]\nname = 'd'\nfile = 'd.design'");
    let ran = desk.run(&["study", "s.toml", "--set", "P=0.25"]);
    assert!(ran.stdout.contains("reliability 0.75,"), "{}{}", ran.stdout, ran.stderr);
    assert_refused(&desk, "study s.toml --set Q=1", &["no constant `Q`"]);
}
