//! Elasticities, against closed forms.

use hysmc::{Control, Elasticity, Engine, MethodChoice, Sensitivity, Settings};
use serde_json::json;

use crate::scores::assert_coverage;
use crate::support::{Desk, model, rows, settings};

/// A demand comes at `RATE`, reaches the plant with `REACH`, and is then handled with `COVER`.
const PLANT: &str = "
    const double MEAN = 2.0, RATE = 1 / MEAN, REACH = 1.0, COVER = 0.9, NEVER = 0.0, UNUSED = 3.0;
    const int SPAN = 20, MODE = 2, N = 8; const double TABLE[2] = { 1.0, 2.0 };
    bool flags[N];
    process P() { state Up { ; RATE + NEVER }, Safe, Lost; branchpoint b; init Up;
        trans Up -> b { guard MODE > 1; }, b -> Safe { probability 1 - REACH; },
            b -> Safe { probability REACH * COVER; }, b -> Lost { probability REACH * (1 - COVER); }; }
    system P;";
/// Its probability is `(1 - exp(-x)) REACH (1 - COVER)`, where `x = RATE SPAN / 10` is 1.
const LOST: &str = "Pr[<=SPAN / 10.0](<> P.Lost)";
/// The elasticity of `1 - exp(-x)` at 1.
const OF_RATE: f64 = 1.0 / (std::f64::consts::E - 1.0);

/// Intervals that miss about as seldom as the other tests fail.
fn strict() -> Settings {
    let mut settings = settings(1, Engine::Compiled);
    (settings.runs, settings.alpha) = (None, 1e-4);
    settings
}

fn elasticities(sensitivity: &Sensitivity, settings: &Settings) -> Vec<Elasticity> {
    sensitivity.run(settings, &Control::new()).unwrap().sections()[0].elasticities().to_vec()
}

fn holds(found: &Elasticity, exact: f64) -> bool {
    found.estimate.is_some_and(|[_, low, high]| low <= exact && exact <= high)
}

#[track_caller]
fn assert_close(all: &[Elasticity], name: &str, exact: f64, reach: f64) {
    let found = all.iter().find(|found| found.constant == name).unwrap();
    let [_, low, high] = found.estimate.unwrap_or_else(|| panic!("{found:?}"));
    assert!(holds(found, exact) && high - low <= 2.0 * reach && !found.partial, "{found:?}");
}

#[test]
fn a_power_law_gives_its_exponents_and_a_bend_shortens_the_step() {
    let text = "const double A = 2.0, B = -5.0, C = 30.0; const int K = 1, L = 7;
        process P() { state S; init S; } system P;";
    let query = "E[<=1](max: A * A * A / B * exp(C) * K * K * sqrt(L))";
    let named = ["A", "B", "C", "K", "L"].into_iter();
    let all = elasticities(
        &named.fold(Sensitivity::new(&model(text), query), Sensitivity::of),
        &strict(),
    );
    assert_eq!(Vec::from_iter(all.iter().map(|found| &*found.constant)), ["C", "A", "K", "B", "L"]);
    for (name, exponent) in [("A", 3.0), ("B", -1.0), ("K", 2.0), ("L", 0.5)] {
        assert_close(&all, name, exponent, 1e-9);
    }
    assert_close(&all, "C", 30.0, 1.5);
    assert!(all[0].bias > 0.0 && all[0].between[1] < 33.0, "{:?}", all[0]);
    assert_eq!([all[2].between, all[4].between], [[1.0, 2.0], [6.0, 8.0]]);
}

#[test]
fn a_constant_at_the_end_of_its_range_has_the_slope_at_that_end() {
    // The plain difference between 1 / 1.2 and 1 would be 0.91.
    let text =
        "const double A = 1.0; const int ROOM[2] = { 0, 0 }; const int FITS = ROOM[A > 1 ? 2 : 0];
        process P() { state S; init S; } system P;";
    let sensitivity = Sensitivity::new(&model(text), "E[<=1](max: exp(A))").of("A");
    let all = elasticities(&sensitivity, &strict());
    assert_close(&all, "A", 1.0, 0.05);
    assert!(all[0].between[1] == 1.0 && (all[0].estimate.unwrap()[0] - 1.0).abs() < 0.005);
}

#[test]
fn every_constant_is_moved_or_accounted_for() {
    let mut settings = strict();
    settings.relative_error = Some(0.2);
    let results = Sensitivity::new(&model(PLANT), LOST).run(&settings, &Control::new()).unwrap();
    let all = results.sections()[0].elasticities();
    assert!(results.is_complete() && all.len() == 5, "{results}");
    for (name, exact) in [("MEAN", -OF_RATE), ("RATE", OF_RATE), ("SPAN", OF_RATE), ("REACH", 1.0)]
    {
        assert_close(all, name, exact, 0.25);
    }
    assert_close(all, "COVER", -9.0, 2.0);
    for words in [
        "note on COVER: the step was shortened, because at 1.08",
        "note on REACH: it was moved one way only",
        "NEVER (it is 0",
        "UNUSED (nothing uses it)",
        "MODE (it is a small integer)",
        "N (it sets the size",
        "TABLE (it is not a single number)",
    ] {
        assert!(results.to_string().contains(words), "{words}: {results}");
    }
}

#[test]
fn the_intervals_have_their_confidence() {
    const SEEDS: u64 = 200;
    let sensitivity = Sensitivity::new(&model(PLANT), "Pr[<=2](<> !P.Up)").of("RATE");
    // The first has some 25 runs that differ, and the second stops when it is precise enough.
    for (runs, relative_error) in [(Some(200), None), (None, Some(0.1))] {
        let mut settings = settings(1, Engine::Interpreted);
        (settings.runs, settings.relative_error, settings.threads) =
            (runs, relative_error, Some(1));
        let seeds = if runs.is_some() { SEEDS } else { SEEDS / 5 };
        let covered = (0..seeds).filter(|seed| {
            settings.seed = *seed;
            holds(&elasticities(&sensitivity, &settings)[0], OF_RATE)
        });
        assert_coverage(covered.count() as u64, seeds, 0.95);
    }
}

#[test]
#[ignore = "takes many seconds"]
fn a_rare_double_failure_goes_with_the_square_of_the_rate() {
    // The probability is 6 LAM^2 T / MU, to within a part in 800.
    let text = "const double LAM = 1e-5, MU = 0.1; int[0,3] down;
        process U(const int[1,3] id) { state Up { ; LAM }, Down { ; MU }; init Up;
            trans Up -> Down { assign down++; }, Down -> Up { assign down--; }; }
        system U;";
    let sensitivity = Sensitivity::new(&model(text), "Pr[<=8760](<> down >= 2)");
    let mut settings = strict();
    let [exact, ..] = elasticities(&sensitivity, &settings)[0].estimate.unwrap();
    assert!((exact - 2.0).abs() < 2.0 / 800.0, "{exact}");
    settings.method = MethodChoice::Simulate;
    let all = elasticities(&sensitivity, &settings);
    assert_close(&all, "LAM", 2.0, 0.2);
    assert_close(&all, "MU", -1.0, 0.1);
}

#[test]
fn a_study_has_the_table_and_the_tornado_of_the_command() {
    let desk = Desk::new();
    let study = format!(
        "seed = 1\n[[sensitivity]]\nname = 's'\nmodel = 'm.xta'\nquery = '{LOST}'\n\
         of = ['RATE', 'COVER']\nstep = 0.05\nruns = 20_000\nset = {{ COVER = 0.8 }}"
    );
    let ran = desk.write("m.xta", PLANT).write("s.toml", study).run(&["study", "s.toml", "--json"]);
    let flags = "--of RATE --of COVER --step 0.05 --runs 20000 --set COVER=0.8 --seed 1 --json";
    let line = ["sensitivity", "m.xta", "-q", LOST].into_iter().chain(flags.split(' '));
    let found = desk.run(&Vec::from_iter(line)).json()["elasticities"].clone();
    assert_eq!((ran.status, &ran.json()["sections"][0]["elasticities"]), (0, &found));
    assert_eq!((&found[0]["value"], &found[0]["runs"]), (&json!(0.8), &json!(40_000)));
    assert_eq!(
        rows(desk.path("out/s.csv"))[1][..3],
        ["RATE", "0.5", &found[1]["estimate"].to_string()]
    );
    assert!(desk.read("out/s.svg").contains("COVER"));
    assert!(desk.read("out/report.html").contains("<td>COVER<td>0.8<td>-"));
}

#[test]
fn what_has_no_elasticity_is_refused_or_said() {
    let desk = Desk::new();
    desk.write("m.xta", PLANT);
    for (query, flags, status, words) in [
        (LOST, "--of RAET", 2, "did you mean `RATE`?"),
        (LOST, "--of NEVER", 2, "`NEVER` has no elasticity: it is 0"),
        (LOST, "--of TABLE", 2, "not a single number"),
        (LOST, "--step 0", 2, "the step must be"),
        ("E<> P.Lost", "--of RATE", 2, "only an estimate"),
        (LOST, "--of RATE --set COVER=1.0 --runs 100", 1, "cannot be told from 0"),
        (LOST, "--of RATE --epsilon 1e-9 --timeout 0.5", 1, "PARTIAL"),
    ] {
        let line = ["sensitivity", "m.xta", "-q", query].into_iter().chain(flags.split(' '));
        let ran = desk.run(&Vec::from_iter(line));
        let said = ran.stdout + &ran.stderr;
        assert!(ran.status == status && said.contains(words), "{flags}: {said}");
    }
}
