//! The measures with no bound, against closed forms.

use std::f64::consts::PI;
use std::time::Duration;

use hysmc::{Answer, Method, MethodChoice, Model, Settings};

use crate::scores::assert_coverage;
use crate::support::{model, open};

fn plant(name: &str) -> Model {
    open(&format!("tests/reliable/{name}.xta"))
}

fn settings(seed: u64, alpha: f64, share: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.seed, settings.alpha, settings.relative_error) = (seed, alpha, Some(share));
    settings.method = MethodChoice::Simulate;
    settings
}

fn ask(model: &Model, query: &str, settings: &Settings) -> (Answer, [f64; 3]) {
    let answer = model.check(query, settings).unwrap_or_else(|error| panic!("{query}: {error}"));
    let numbers = answer.finding.estimate().unwrap();
    (answer, numbers)
}

/// The interval is one that misses about once in 100,000 times.
#[track_caller]
fn assert_finds(model: &Model, query: &str, exact: f64, method: Method) {
    let (answer, [estimate, low, high]) = ask(model, query, &settings(1, 1e-5, 0.2));
    assert!(low <= exact && exact <= high, "{answer}\nshould hold {exact}");
    assert!(low == high || (high - estimate).max(estimate - low) <= 0.201 * estimate, "{answer}");
    assert!(!answer.partial && answer.finding.method() == Some(method), "{answer}");
}

#[track_caller]
fn assert_partial(model: &Model, query: &str, words: &str) -> [f64; 3] {
    let (answer, numbers) = ask(model, query, &settings(1, 0.05, 0.2));
    assert!(answer.partial && answer.note.as_ref().unwrap().contains(words), "{answer}");
    numbers
}

/// The share of the time that a unit of `pair.xta` is down: the mean repair over the mean cycle.
fn unavailability_in_pair() -> f64 {
    0.5f64.exp() / (50.0 * PI.sqrt() + 0.5f64.exp())
}

/// Models, queries and exact values. Those of `voting.xta` and `coverage.xta` solve their birth and
/// death chains, and that of `age-replacement.xta` is a renewal-reward integral. Before its first
/// repair can end, `standby.xta` fails after two exponential lives.
fn cases() -> [(&'static str, &'static str, f64, Method); 19] {
    use Method::*;
    let two_modes = 1.0 - (10.0 / 10.001) * (5e-4 / (5e-4 + 1e-7));
    let weibull = |level: f64| 1e4 * (-(1.0 - level.cbrt()).ln()).sqrt();
    let last_of_three = 5e3 * PI.sqrt() * (3.0 - 3.0 / 2f64.sqrt() + 1.0 / 3f64.sqrt());
    [
        ("voting", "E(time: down >= 2)", 166_750_000.0, Regenerative),
        ("standby", "E(time: down == 2)", 1e3 * (1.0 - 1.0 / (-0.01f64).exp_m1()), Regenerative),
        ("two-modes", "E(share: Trip.Down || Major.Down)", two_modes, Regenerative),
        ("classes", "E(share: bad)", 0.3 / 101.0 + 0.7 / 11.0, Regenerative),
        ("age-replacement", "E(between: U.Repair)", 4_108.298_841, Regenerative),
        ("coverage", "Pr(down < N U lost)", 0.990_423_155_5, Regenerative),
        ("voting", "quantile[0.1](time: down >= 2)", 17_568_874.93, Regenerative),
        ("weibull-drawn", "quantile[0.1](time: down == N)", weibull(0.1), Plain),
        ("drawn-rate", "quantile[0.5](time: U.Down)", median_of_drawn_rate(), Plain),
        ("weibull-drawn", "quantile[0.000001](time: down == N)", weibull(1e-6), ImportanceSampling),
        ("drawn-rate", "E(share: U.Down)", 1.0 - (2.1f64 / 1.1).ln(), BatchMeans),
        ("pair", "E(mean: down)", 2.0 * unavailability_in_pair(), BatchMeans),
        ("drawn-rate", "quantile[0.000001](time: U.Down)", 1e-6 / 0.6, ImportanceSampling),
        ("standby", "quantile[0.000001](time: down == 2)", 1.414_880_7, ImportanceSampling),
        ("weibull-drawn", "E(time: down == N)", last_of_three, ImportanceSampling),
        ("weibull-drawn", "E(time: down >= 1)", 5e3 * (PI / 3.0).sqrt(), ImportanceSampling),
        ("drawn-rate", "E(time: U.Down)", 11f64.ln(), ImportanceSampling),
        ("spawned", "E(time: down == 3)", 11e3 / 6.0, Plain),
        ("spawned-job", "E(time: done)", 0.5f64.exp(), Plain),
    ]
}

/// The fixed point at which the survival function `(exp(-0.1 t) - exp(-1.1 t)) / t` is one half.
fn median_of_drawn_rate() -> f64 {
    (0..200).fold(1.0, |time: f64, _| 2.0 * ((-0.1 * time).exp() - (-1.1 * time).exp()))
}

fn covered(name: &str, query: &str, exact: f64, seeds: u64) -> u64 {
    let model = plant(name);
    let holds = |seed: &u64| {
        let (_, [_, low, high]) = ask(&model, query, &settings(*seed, 0.05, 0.1));
        low <= exact && exact <= high
    };
    (1..=seeds).filter(holds).count() as u64
}

#[test]
fn each_method_finds_its_closed_forms() {
    for (name, query, exact, method) in cases() {
        assert_finds(&plant(name), query, exact, method);
    }
}

#[test]
fn intervals_cover() {
    for (name, query, exact, _) in [cases()[1], cases()[7]] {
        assert_coverage(covered(name, query, exact, 40), 40, 0.95);
    }
}

#[test]
#[ignore = "prints the table in docs/long-run.md, which takes many minutes"]
fn coverage_table() {
    for (name, query, exact, method) in cases() {
        let count = covered(name, query, exact, 400);
        println!("| {method} | `{name}` | `{}` | {count} |", query.replace('|', "\\|"));
        assert_coverage(count, 400, 0.95);
    }
}

#[test]
fn a_far_failure_takes_few_transitions() {
    let (voting, query) = (plant("voting"), "E(time: down >= 3)");
    assert_finds(&voting, query, 3.334_500_183e12, Method::Regenerative);
    // One plain run would take some 200 million.
    assert!(ask(&voting, query, &settings(1, 0.05, 0.1)).0.transitions < 10_000_000);
    assert_finds(&voting, "E(share: down >= 3)", (1e-5f64 / 0.10001).powi(3), Method::Regenerative);
}

#[test]
fn a_periodic_test_renews_the_plant() {
    let failed = |rate: f64| -(-rate * 8760.0).exp_m1() / (rate * 8760.0);
    let exact = 1.0 - 2.0 * failed(1e-6) + failed(2e-6);
    assert_finds(&plant("proof-test"), "E(share: down == 2)", exact, Method::Regenerative);
}

#[test]
fn a_rare_loss_for_good_decides_the_long_run() {
    let (wearout, both) = (plant("wearout"), "Main.Down && Spare.Lost");
    assert_finds(&wearout, &format!("E(share: {both})"), 1.0 / 101.0, Method::Regenerative);
    assert_finds(&wearout, &format!("E(time: {both})"), 1e9 + 1e5 / 101.0, Method::Regenerative);
}

#[test]
fn a_closed_class_without_the_goal_makes_the_time_infinite() {
    let classes = plant("classes");
    assert_finds(&classes, "Pr(<> U.PoorDown)", 0.7, Method::Regenerative);
    assert_finds(&classes, "Pr([] !U.PoorDown)", 0.3, Method::Regenerative);
    assert_finds(&classes, "E(time: U.PoorDown)", f64::INFINITY, Method::Regenerative);
    assert_finds(&classes, "quantile[0.9](time: U.PoorDown)", f64::INFINITY, Method::Regenerative);
}

#[test]
fn a_counter_in_the_goal_makes_a_chain_of_anchors() {
    let exact = 1.0 + 0.3 * (3000.0 + 29.0) + 0.7 * (300.0 + 29.0);
    let (answer, [_, low, high]) =
        ask(&plant("classes"), "E(time: failures >= 30)", &settings(1, 1e-5, 0.2));
    assert!(low <= exact && exact <= high && !answer.partial, "{answer}");
}

#[test]
fn a_plant_that_comes_to_rest_keeps_its_last_value() {
    let ageing = model(
        "process U() { clock x; state Up { ; 2.0 * x / 10000.0 }, Down; init Up; trans Up -> Down { }; }
         system U;",
    );
    assert_finds(&ageing, "E(share: U.Down)", 1.0, Method::ImportanceSampling);
    assert_finds(&ageing, "E(time: U.Down)", 50.0 * PI.sqrt(), Method::ImportanceSampling);
}

#[test]
fn a_drawn_rate_gives_a_heavy_tail() {
    let exact = (11.0 / 6.0) * 1e6 * ((10f64.ln() / 1.645).powi(2) / 2.0).exp();
    let (answer, [_, low, high]) =
        ask(&plant("uncertain"), "E(time: down == N)", &settings(1, 1e-5, 0.1));
    assert!(low <= exact && exact <= high && !answer.partial, "{answer}");
}

/// The stays of the slow runs must not keep the steps of the fast ones from being forced.
#[test]
fn runs_that_draw_very_different_rates_all_count() {
    let mixed = |slow: f64| {
        model(&format!(
            "bool slow = random(1) < 0.3;
             process P() {{
               state Up {{ ; slow ? {slow:e} : 1.0 }}, Safe, Lost; branchpoint b; init Up;
               trans Up -> b {{ }}, b -> Safe {{ probability 999999; }}, b -> Lost {{ probability 1; }};
             }}
             system P;"
        ))
    };
    let method = Method::ImportanceSampling;
    assert_finds(&mixed(0.0), "E(share: P.Safe)", 0.7 * 0.999_999, method);
    assert_finds(&mixed(1e-12), "Pr(<> P.Lost)", 1e-6, method);
    assert_finds(&mixed(1e-12), "Pr[<=1e9](<> P.Lost)", 1e-6 * (0.7 + 0.3 * 1e-3), method);
}

#[test]
fn a_loss_behind_many_unlikely_steps_decides_the_long_run() {
    for (danger, exact) in [("down == 3", 1.0), ("down * down == 2", 3e-6)] {
        let losable = model(&format!(
            "int[0,3] down;
             process U(const int[1,3] id) {{
               state Up {{ ; 1e-6 }}, Down {{ ; 1 }}; init Up;
               trans Up -> Down {{ assign down++; }}, Down -> Up {{ assign down--; }};
             }}
             process Plant() {{
               state On {{ ; 1e-3 }}, Lost; init On; trans On -> Lost {{ guard {danger}; }};
             }}
             system U, Plant;"
        ));
        assert_finds(&losable, "E(share: down > 0 || Plant.Lost)", exact, Method::Regenerative);
    }
}

/// The repairs stop only after the first paths have ended.
#[test]
fn paths_grow_while_a_number_moves_one_way() {
    for (declaration, repair) in [
        ("int spares = 640;", "guard spares > 0; assign spares--;"),
        ("clock age;", "guard age < 640000;"),
    ] {
        let ageing = model(&format!(
            "{declaration}
             process P() {{
               state Up {{ ; 1e-3 }}, Down {{ ; 1 }}; init Up;
               trans Up -> Down {{ }}, Down -> Up {{ {repair} }};
             }}
             system P;"
        ));
        let (answer, [_, low, high]) = ask(&ageing, "E(share: P.Down)", &settings(1, 0.05, 0.2));
        assert!(low > 0.8 && high == 1.0 && !answer.partial, "{answer}");
    }
}

#[test]
fn an_infinite_mean_is_read_back_from_json() {
    let (answer, numbers) = ask(&plant("classes"), "E(time: U.PoorDown)", &settings(1, 0.05, 0.2));
    let json = serde_json::to_string(&answer.finding).unwrap();
    assert_eq!(numbers, [f64::INFINITY; 3]);
    assert_eq!(serde_json::from_str::<hysmc::Finding>(&json).unwrap(), answer.finding);
}

#[test]
fn what_cannot_be_shown_is_partial() {
    let thermostat = model(
        "clock T = 20;
         process H() {
           state On { T' == 0.1 * (30 - T) && T <= 22 }, Off { T' == 0.1 * (10 - T) && T >= 18 };
           init On;
           trans On -> Off { guard T >= 22; }, Off -> On { guard T <= 18; };
         }
         process Fuse() { state Whole { ; 1 }, Blown; init Whole; trans Whole -> Blown { guard T > 25; }; }
         system H, Fuse;",
    );
    let [_, low, high] = assert_partial(&thermostat, "E(share: Fuse.Whole)", "Whole -> Blown");
    assert_eq!([low, high], [0.0, 1.0]);
    assert_finds(&thermostat, "E(mean: T)", 20.0, Method::Regenerative);
    let [_, low, high] = assert_partial(&thermostat, "E(time: T > 25)", "could not rule one out");
    assert_eq!([low, high], [0.0, f64::INFINITY]);
}

#[test]
fn a_time_limit_gives_a_partial_answer() {
    let mut settings = settings(1, 0.05, 1e-6);
    settings.timeout = Some(Duration::from_millis(100));
    for (name, query, ..) in [0, 7, 10].map(|case| cases()[case]) {
        let (answer, [_, low, high]) = ask(&plant(name), query, &settings);
        assert!(answer.partial && low < high, "{answer}");
    }
}

#[test]
fn a_seed_gives_one_answer_on_any_number_of_threads() {
    for (name, query, ..) in [3, 7].map(|case| cases()[case]) {
        let [one, three] = [1, 3].map(|threads| {
            let mut settings = settings(5, 0.05, 0.1);
            settings.threads = Some(threads);
            ask(&plant(name), query, &settings).0.finding
        });
        assert_eq!(one, three);
    }
}

#[test]
fn mistakes_are_named() {
    for (query, words) in [
        ("quantile[1](time: down > 0)", "above 0 and below 1"),
        ("E(max: down)", "or a bound such as"),
        ("Pr(<> down > 0) >= 0.5", "a test needs a bound"),
    ] {
        let error = plant("voting").query(query).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_cycle_that_no_batch_can_outlast_makes_the_answer_partial() {
    let text = "int[0,30000] n; int[0,99] minor;
        process U() { state Up { ; 0.01 }, Down { ; n >= 25000 ? 0.1 : 1.0 }; init Up;
          trans Up -> Down { }, Down -> Up { assign minor = (minor + 1) % 10, n = (n + (minor == 0)) % 30000; }; }
        system U;";
    assert_partial(&model(text), "E(share: U.Down)", "the plant changes over times of about");
}

#[test]
#[ignore = "takes a minute"]
fn batches_outlast_the_dates_and_the_counts_of_the_model() {
    let turnaround = "bool down, stop;
        process U() { clock x; double life = random_weibull(2, 100); state Up { x <= life }, Down { ; 1.0 }; init Up;
          trans Up -> Down { guard x >= life; assign down = true; },
                Down -> Up { assign down = false, x = 0, life = random_weibull(2, 100); }; }
        process Plan() { clock t; state On { t <= 42800 }, Off { t <= 43800 }; init On;
          trans On -> Off { guard t >= 42800; assign stop = true; }, Off -> On { guard t >= 43800; assign t = 0, stop = false; }; }
        system U, Plan;";
    let up = 50.0 * PI.sqrt() / (50.0 * PI.sqrt() + 1.0);
    assert_finds(
        &model(turnaround),
        "E(share: stop || down)",
        1.0 - 428.0 / 438.0 * up,
        Method::BatchMeans,
    );
    let counted = "int[0,2000] n;
        process U() { state Up { ; 0.01 }, Down { ; n >= 1500 ? 0.1 : 1.0 }; init Up;
          trans Up -> Down { }, Down -> Up { assign n = (n + 1) % 2000; }; }
        system U;";
    assert_finds(&model(counted), "E(share: U.Down)", 6500.0 / 206_500.0, Method::BatchMeans);
}

#[test]
fn batches_outlast_a_season() {
    let unit = crate::support::model(
        "clock t; process U() { state Up { ; 0.5 * (1 + 0.9 * cos(2 * M_PI * t / 8760)) }, Down { ; 6 }; init Up;
           trans Up -> Down { }, Down -> Up { }; } system U;",
    );
    let mut settings = hysmc::Settings::default();
    (settings.seed, settings.timeout) = (1, Some(std::time::Duration::from_secs(1)));
    // This is the yearly mean of the failure rate over the sum of the rates. The answer may be partial.
    let exact = 1.0 - 6.0 / (6.5f64.powi(2) - 0.45f64.powi(2)).sqrt();
    let [_, low, high] =
        unit.check("E(share: U.Down)", &settings).unwrap().finding.estimate().unwrap();
    assert!(0.9 * low < exact && exact < 1.1 * high, "[{low}, {high}]");
}
