//! Importance splitting, the distances that are derived for it, and the choice between the methods.

use hysmc::{Engine, Method, Settings};

use super::models::*;
use super::{case, found, relative};
use crate::support::{Desk, ENGINES, model};

/// Settings that ask for splitting, by giving its importance function.
pub fn splitting(importance: &str, error: f64, seed: u64) -> Settings {
    let mut settings = relative(error, seed);
    settings.importance = Some(importance.to_owned());
    settings
}

#[test]
fn both_methods_give_one_answer_on_any_number_of_threads() {
    let case = case(ladder("", ""), "Pr[<=1000](<> n == 10)", 0.25f64.powi(10));
    for (method, settings) in [
        (Method::Splitting, splitting("n", 0.3, 1)),
        (Method::ImportanceSampling, relative(0.3, 1)),
    ] {
        let [first, second] = [1, 3].map(|threads| {
            let mut settings = settings.clone();
            settings.threads = Some(threads);
            let answer = case.assert_found_by(method, &settings);
            (answer.finding, answer.runs, answer.transitions)
        });
        assert_eq!(first, second);
    }
}

#[test]
#[ignore = "takes many seconds"]
fn every_engine_splits() {
    for engine in ENGINES {
        let mut settings = splitting("n", 0.3, 1);
        settings.engine = engine;
        let answer = renewals(11).assert_found_by(Method::Splitting, &settings);
        assert!(answer.asymptotic && found(&answer).levels.is_some());
    }
}

#[test]
#[ignore = "takes many seconds"]
fn unlike_ways_to_the_goal_all_count() {
    for goal in ["n >= 12 || m >= 3", "Alarm.On"] {
        two_ways(goal).assert_found(&relative(0.15, 1));
    }
}

/// Splitting alone would find only the chain, which is a third of the probability.
#[test]
fn a_common_cause_beside_a_chain_is_found_whatever_the_user_suggests() {
    let branch = "state S { ; 1 }, T; branchpoint B; init S;
        trans S -> B { }, B -> T { probability 9999999; }, B -> T { assign n = 12; probability 1; };";
    for shock in ["state S { ; 1e-10 }, T; init S; trans S -> T { assign n = 12; };", branch] {
        let model = model(&format!(
            "int n; process Shock() {{ {shock} }}
            process P() {{ state S {{ ; 1 }}, End; init S;
              trans S -> S {{ assign n++; }}, S -> End {{ select i : int[0,2]; }}; }}
            system P, Shock;"
        ));
        let case = case(model, "Pr[<=1000](<> n == 12)", 0.25f64.powi(12) + 1e-7);
        case.assert_found_by(Method::ImportanceSampling, &relative(0.1, 1));
        let answer = case.assert_found_by(Method::ImportanceSampling, &splitting("n", 0.1, 1));
        assert!(answer.note.unwrap().contains("splitting was given up"));
    }
}

#[test]
#[ignore = "takes many seconds"]
fn a_distance_is_derived_through_locations_flags_and_functions() {
    let settings = relative(0.2, 1);
    tandem().assert_found(&settings);
    // Only a distance shows how near a real number has come to its limit.
    let exact = statrs::function::gamma::gamma_ur(8.0, 30.0);
    for (declarations, rest, goal) in [
        ("", ", won = wear > 30", "won"),
        ("void judge() { if (wear > 30) won = true; }", ", judge()", "won"),
        ("bool worn() { return wear > 30; }", "", "worn()"),
    ] {
        let model = model(&format!(
            "double wear; bool won; {declarations}
            process P() {{ clock x; state S {{ x <= 1 }}; init S;
              trans S -> S {{ guard x >= 1; assign x = 0, wear += random_exponential(1.0) {rest}; }}; }}
            system P;"
        ));
        case(model, &format!("Pr[<=8](<> {goal})"), exact).assert_found(&settings);
    }
}

#[test]
fn a_distance_that_faults_does_no_harm() {
    // The index is out of range until the first operand holds.
    let query = "Pr[<=1000](<> n >= 12 && a[n - 12] == 0)";
    case(ladder("int a[2];", ""), query, 0.25f64.powi(12)).assert_found(&relative(0.2, 1));
}

#[test]
#[ignore = "takes many seconds"]
fn a_level_may_lie_on_a_curve() {
    let tank = model(
        "clock v = 1; urgent broadcast chan now;
        process Fill() { state Open { v' == v ; 8 }, Shut { v' == 0 }; init Open;
          trans Open -> Shut { }; }
        process Alarm() { state Ok, Full; init Ok; trans Ok -> Full { guard v >= 6; sync now!; }; }
        system Fill, Alarm;",
    );
    case(tank, "Pr[<=3](<> Alarm.Full)", 6f64.powi(-8))
        .assert_found_by(Method::Splitting, &splitting("v", 0.3, 1));
}

#[test]
fn a_goal_that_is_never_reached_gets_an_upper_bound() {
    let model = ladder("", ", n = (n > 9 ? 9 : n)");
    let answer = model.check("Pr[<=1000](<> n == 10)", &relative(0.1, 1)).unwrap();
    let (found, note) = (found(&answer), answer.note.as_ref().unwrap());
    assert_eq!((found.method, found.successes, found.low), (Method::Plain, 0, 0.0));
    let bound = -(0.025f64.ln() / answer.runs as f64).exp_m1();
    assert!((found.high / bound - 1.0).abs() < 1e-6 && !answer.partial, "{found:?}");
    assert!(
        note.contains("only the upper end") && note.contains("did not reach the goal"),
        "{note}"
    );
}

#[test]
#[ignore = "takes many seconds"]
fn one_seed_gives_one_answer_on_any_threads_and_both_kernels() {
    for settings in [splitting("n", 0.3, 1), relative(0.3, 1)] {
        let [first, second] =
            [(1, Engine::Compiled), (3, Engine::Interpreted)].map(|(threads, engine)| {
                let mut settings = settings.clone();
                (settings.threads, settings.engine) = (Some(threads), engine);
                let answer = renewals(11).answer(&settings);
                (answer.finding, answer.runs, answer.transitions)
            });
        assert_eq!(first, second);
    }
}

#[test]
fn a_bad_importance_function_is_an_error_with_its_place() {
    for (importance, words) in [
        ("n +", "<importance>:1:"),
        ("m", "<importance>:1:1"),
        ("n++", "<importance>:1:1"),
        ("n + 1 / (n - 3)", "zero"),
    ] {
        let mut settings = relative(0.1, 1);
        settings.importance = Some(importance.to_owned());
        let error = ladder("", "").check("Pr[<=1000](<> n == 12)", &settings).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn the_output_names_the_method() {
    let desk = Desk::new();
    desk.write("m.xta", include_str!("../../../benches/models/machines.xta"));
    let check = |query: &str, more: &[&str]| {
        desk.run(&[&["check", "m.xta", "--seed", "1", "-q", query], more].concat())
    };
    let (rare, common) = ("Pr[<=1](<> down == 7)", "Pr[<=1](<> down == 1)");
    let flags = ["--relative-error", "0.3", "--importance", "down", "--json"];
    assert!(check(rare, &flags[..4]).stdout.contains("importance splitting"));
    assert!(check(common, &flags[..2]).stdout.contains("plain simulation"));
    assert!(check(rare, &flags).stdout.replace(' ', "").contains(r#""method":"splitting""#));
    assert!(check(rare, &flags[2..4]).stderr.contains("without `relative-error`"));
}
