use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use super::{answer, assert_refused, event, events, joined, rngs, tree};
use crate::support::Desk;

/// Each hazard's level and its cut sets.
type Hazards = Vec<(usize, Vec<Vec<usize>>)>;

/// Writes the tree, and returns the command for it.
fn pose(desk: &Desk, hazards: &Hazards, count: usize) -> String {
    let formula = |sets: &Vec<Vec<usize>>| {
        joined("or", sets.iter().map(|set| joined("and", set.iter().copied().map(event))))
    };
    let gates: Vec<_> = hazards
        .iter()
        .enumerate()
        .map(|(number, (_, sets))| (format!("H{number}"), formula(sets)))
        .collect();
    desk.write("t.xml", tree(&gates, events(count)));
    hazards.iter().enumerate().fold("allocate t.xml".into(), |line, (number, (level, _))| {
        format!("{line} --require H{number}={level}")
    })
}

#[test]
fn the_published_small_cases_come_out_by_every_method() {
    let desk = Desk::new();
    let asil = vec![(4, vec![vec![0], vec![1, 2, 3]]), (3, vec![vec![2, 3, 4]])];
    let singly = |members: &[usize]| members.iter().map(|member| vec![*member]).collect::<Vec<_>>();
    let dal = vec![
        (3, singly(&[0, 1, 2, 4])),
        (1, singly(&[0, 1, 2, 3, 4])),
        (4, vec![vec![4], vec![5], vec![0, 3]]),
        (2, singly(&[0, 3, 4, 5])),
    ];
    for (hazards, flags, cost) in [
        (&asil, "--cost experimental-1", 90),
        (&dal, "--standard dal --cost logarithmic", 24_000),
        (&dal, "--standard dal --cost experimental-1", 250),
    ] {
        for method in ["exact", "tabu", "ants"] {
            let found = answer(
                &desk,
                &format!("{} {flags} --method {method} --seed 1", pose(&desk, hazards, 6)),
            );
            assert!(found["cost"] == cost && found["optimal"] == (method == "exact"), "{found}");
        }
    }
}

fn is_enough(is_dal: bool, k: usize, levels: &[usize]) -> bool {
    let from = |least: usize| levels.iter().filter(|level| **level >= least).count();
    if is_dal {
        (from(k) >= 1 || from(k - 1) >= 2) && from(k.saturating_sub(2)) == levels.len()
    } else {
        levels.iter().sum::<usize>() >= k
    }
}

#[test]
fn the_exact_method_equals_brute_force() {
    const EVENTS: usize = 6;
    let (desk, mut infeasible) = (Desk::new(), 0);
    for (number, mut rng) in rngs(120).enumerate() {
        // Sets of one size cannot include each other, so all are minimal.
        let mut hazard = |_| {
            let (level, order) = (rng.random_range(1..=4), rng.random_range(1..=4));
            (
                level,
                (0..rng.random_range(1..=5)).map(|_| (0..EVENTS).sample(&mut rng, order)).collect(),
            )
        };
        let hazards: Hazards = (0..3).map(&mut hazard).collect();
        let costs =
            *[[0, 10, 100, 1000, 10_000], [0, 10, 20, 40, 50], [0, 5, 30, 35, 50], [1, 1, 7, 8, 8]]
                .choose(&mut rng)
                .unwrap();
        let (is_dal, fixed) = (number % 2 == 1, (number % 3 == 0).then(|| rng.random_range(0..=4)));
        let all = (0..5usize.pow(EVENTS as u32)).map(|code| {
            std::array::from_fn::<_, EVENTS, _>(|digit| code / 5usize.pow(digit as u32) % 5)
        });
        let keeps = |levels: &[usize; EVENTS]| {
            let holds = |k, set: &Vec<usize>| {
                is_enough(is_dal, k, &set.iter().map(|member| levels[*member]).collect::<Vec<_>>())
            };
            fixed.is_none_or(|level| levels[0] == level)
                && hazards.iter().all(|(k, sets)| sets.iter().all(|set| holds(*k, set)))
        };
        let least: Option<u64> =
            all.filter(keeps).map(|levels| levels.iter().map(|level| costs[*level]).sum()).min();
        let (table, fix) = (
            costs.map(|cost| cost.to_string()).join(","),
            fixed.map(|level| format!("--fix e0={level}")).unwrap_or_default(),
        );
        let line = format!(
            "{} --cost {table} --standard {} {fix}",
            pose(&desk, &hazards, EVENTS),
            if is_dal { "dal" } else { "asil" }
        );
        let Some(least) = least else {
            infeasible += 1;
            assert_refused(&desk, &line, &["no allocation is possible", "e0 at"]);
            continue;
        };
        let found = answer(&desk, &line);
        assert!(found["cost"] == least && found["optimal"] == true, "{hazards:?} {line}: {found}");
    }
    assert!((1..30).contains(&infeasible), "{infeasible}");
}

#[test]
fn a_search_that_is_stopped_gives_its_best_and_a_bound() {
    let (desk, rng) = (Desk::new(), &mut rngs(1).next().unwrap());
    let hazards = vec![(4, (0..1500).map(|_| (0..20).sample(rng, 7)).collect())];
    let line = format!("{} --timeout 0.001 --json", pose(&desk, &hazards, 20));
    let ran = desk.run(&line.split(' ').collect::<Vec<_>>());
    assert!(
        ran.status == 1
            && ran.json()["optimal"] == false
            && ran.json()["bound"].as_u64().unwrap() < ran.json()["cost"].as_u64().unwrap()
    );
}

#[test]
fn bad_terms_are_refused() {
    for (flags, words) in [
        ("overheating=E", "unknown level `E` for `overheating`"),
        ("overheat=D", "no gate `overheat`"),
        ("overheating=D --fix pipe=B", "its cut set {pipe at B}"),
        ("overheating=D --cost 0,5,4,6,7", "a higher level is cheaper"),
        ("overheating=D --cost linaer", "did you mean `linear`"),
    ] {
        assert_refused(
            &Desk::new(),
            &format!("allocate models/safety/cooling.xml --require {flags}"),
            &[words],
        );
    }
}
