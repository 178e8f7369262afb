//! Random Markov networks, on which the exact engine and the simulators are held to each other.

use hysmc::{Engine, Finding, Model};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::exactly;
use crate::scores::assert_standard_normal;
use crate::support::{ENGINES, SIGMAS, model, settings};

const GUARDS: &[&str] = &[
    "true",
    "true",
    "true",
    "n < 2",
    "n != 1",
    "m == 0",
    "own == 0",
    "(sum (k : int[0,2]) marked[k]) < 2",
];
const OUTPUTS: &[&str] = &["", "", "sync all!;", "sync some[n % 2]!;", "sync one!;"];
const INPUTS: &[&str] = &["sync all?;", "sync some[m % 2]?;", "sync one?;"];
/// Those of the first list commute, and those of the second need not.
const UPDATES: [&[&str]; 2] = [
    &["0", "own = 1 - own", "m = 0", "marked[id] = !marked[id]"],
    &["n = (n + 1) % 3", "m = (2 * m + own + 1) % 3", "n = m", "own = n % 2"],
];

/// Three like processes and another. A location in which no time passes can always be left for one in which
/// it does.
pub fn random_network(seed: u64) -> Model {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut pick = |choices: &[&'static str]| *choices.choose(rng).unwrap();
    let mut template = |head: &str, is_orderly: bool| {
        let (rate, third) =
            (pick(&["1", "0.5 + n", "0.3 + own"]), pick(&["{ ; 2 }", "; commit C", "; urgent C"]));
        let mut edges = Vec::new();
        for (source, syncs) in
            ["A", "B", "C"].into_iter().flat_map(|it| [(it, OUTPUTS), (it, OUTPUTS), (it, INPUTS)])
        {
            let target =
                if source == "C" { pick(&["A", "B"]) } else { pick(&["A", "B", "C", "toss"]) };
            let is_free = pick(&["a", "b"]) == "b" && !(is_orderly && syncs == INPUTS);
            let update = pick(UPDATES[usize::from(is_free)]);
            let target =
                if is_orderly && syncs == INPUTS && target == "toss" { "B" } else { target };
            // A receiver that went on to a place where no time passes could start a cycle of such steps.
            let target = if syncs == INPUTS && target == "C" { "A" } else { target };
            edges.push(format!(
                "{source} -> {target} {{ guard {}; {} assign {update}; }}",
                pick(GUARDS),
                pick(syncs)
            ));
        }
        format!(
            "process {head} int[0,1] own; state A {{ ; {rate} }}, B {{ ; 0.7 }}, C {third}; branchpoint toss; init A;
              trans {}, C -> A {{ }}, A -> B {{ guard n == 2; sync hurry!; }}, B -> B {{ sync hurry?; assign own = 0; }},
                toss -> A {{ select j : int[0,1]; assign m = j; probability j + n; }}, toss -> B {{ assign n = (n + 1) % 3; }}; }}",
            edges.join(",\n")
        )
    };
    let (like, other) = (
        template("P(const int[0,2] id) {", !seed.is_multiple_of(3)),
        template("Q() { const int id = 0;", false),
    );
    let other = other.replace("marked[id] = !marked[id]", "m = 1");
    let priority = ["", "", "chan priority one < default < some[0];"][seed as usize % 5 % 3];
    let system = ["P, Q", "Q, P", "P, Q", "Q < P"][seed as usize % 4];
    // An urgent location whose edges are outranked would be a time-lock.
    let has_priorities = !priority.is_empty() || system.contains('<');
    let [like, other] = [like, other]
        .map(|it| if has_priorities { it.replace("urgent C", "commit C") } else { it });
    model(&format!(
        "int[0,2] n, m; bool marked[3]; broadcast chan all, some[2]; chan one; urgent broadcast chan hurry;
        {priority} {like} {other} system {system};"
    ))
}

const QUERIES: [&str; 4] = [
    "Pr[<=1](<> n == 2 && m == 1 || forall (i : int[0,2]) P(i).B)",
    "Pr[<=1.5](at: n + m == 1)",
    "Pr[<=1](m < 2 U Q.C || Q.B && n == 1)",
    "Pr[#<=5](<> n + m >= 3)",
];

#[test]
fn the_simulators_agree() {
    const RUNS: u64 = 4000;
    let mut scores = Vec::new();
    for seed in 0..24 {
        let (network, query) = (random_network(seed), QUERIES[seed as usize / 2 % 4]);
        let exact =
            network.check(query, &exactly()).unwrap_or_else(|error| panic!("{seed}: {error}"));
        let mut settings = settings(RUNS, ENGINES[seed as usize % 3]);
        settings.seed = seed;
        let [exact, share] = [exact, network.check(query, &settings).unwrap()]
            .map(|it| it.finding.estimate().unwrap()[0]);
        let error = (exact * (1.0 - exact) / RUNS as f64).sqrt();
        assert!(
            (share - exact).abs() <= SIGMAS * error + 2.0 / RUNS as f64,
            "{seed}: {share}, not {exact}"
        );
        scores.extend((error > 0.002).then(|| (share - exact) / error));
    }
    assert!(scores.len() >= 12);
    assert_standard_normal(&scores, "random networks");
}

#[test]
fn means_agree_too() {
    for seed in 24..32 {
        let query = ["E[<=2](count: n == 1)", "E[<=2](total: n - m)"][seed as usize % 2];
        let (network, mut settings) = (random_network(seed), settings(4000, Engine::Compiled));
        settings.alpha = 1e-5;
        let exact = network.check(query, &exactly()).unwrap().finding.estimate().unwrap()[0];
        let Finding::Mean(mean) = network.check(query, &settings).unwrap().finding else {
            panic!()
        };
        assert!(mean.low <= exact && exact <= mean.high, "{seed}: {mean:?}, not {exact}");
    }
}

/// The plain engine tells all processes apart.
#[test]
fn symmetry_changes_only_the_number_of_states() {
    let (mut plain, mut reduced) = (exactly(), 0);
    plain.engine = Engine::Plain;
    for seed in 0..30 {
        let query =
            [&QUERIES[..3], &["E(mean: n + m)", "E(time: n == 2)"]].concat()[seed as usize % 5];
        let network = random_network(seed);
        let [counted, apart] =
            [&exactly(), &plain].map(|it| network.check(query, it).unwrap().finding);
        let ([_, low, high], [_, least, most]) =
            (counted.estimate().unwrap(), apart.estimate().unwrap());
        assert!(low <= most && least <= high, "{seed}: {counted:?} and {apart:?}");
        reduced += usize::from(counted.states() < apart.states());
    }
    assert!((10..30).contains(&reduced), "{reduced}");
}
