//! Rare events, against exact answers.

use hysmc::{Answer, Engine, Finding, Method, Model, Probability, Settings};

use crate::scores::{assert_coverage, assert_standard_normal};
use crate::support::{Desk, ENGINES, SIGMAS, model, open, probability};

struct Case {
    model: Model,
    query: String,
    exact: f64,
}

fn case(model: Model, query: &str, exact: f64) -> Case {
    Case { model, query: query.to_owned(), exact }
}

fn relative(error: f64, seed: u64) -> Settings {
    let mut settings = Settings::default();
    (settings.seed, settings.relative_error) = (seed, Some(error));
    settings
}

impl Case {
    #[track_caller]
    fn assert_found(&self, settings: &Settings) {
        let found = probability(&self.model, &self.query, settings);
        let context =
            format!("{:?}: {} is {:e}: {found:?}", settings.engine, self.query, self.exact);
        assert_eq!(found.method, Method::Splitting, "{context}");
        let reach = found.high - found.estimate;
        assert!(reach <= settings.relative_error.unwrap() * found.estimate, "{context}");
        assert!((found.estimate - self.exact).abs() <= SIGMAS * reach / 1.96, "{context}");
    }

    /// Estimates with many seeds, and tests the coverage of the intervals, their width and the bias.
    /// Returns how many hold the exact answer, and the mean ratio of the estimates to it.
    #[track_caller]
    fn assert_calibrated(&self, error: f64, seeds: u64) -> (u64, f64) {
        let estimate = |seed| probability(&self.model, &self.query, &relative(error, seed));
        let all: Vec<Probability> = (1..=seeds).map(estimate).collect();
        assert!(all.iter().all(|found| found.method == Method::Splitting), "{}", self.query);
        let covers = |found: &&Probability| (found.low..=found.high).contains(&self.exact);
        let covered = all.iter().filter(covers).count() as u64;
        assert_coverage(covered, seeds, 0.95);
        // A high estimate tends to have a high standard error, so each is scored by the pooled one.
        let variance = |found: &Probability| ((found.high - found.estimate) / 1.96).powi(2);
        let pooled = (all.iter().map(variance).sum::<f64>() / seeds as f64).sqrt();
        let scores: Vec<f64> =
            all.iter().map(|found| (found.estimate - self.exact) / pooled).collect();
        assert_standard_normal(&scores, &self.query);
        (covered, all.iter().map(|found| found.estimate / self.exact).sum::<f64>() / seeds as f64)
    }
}

/// The chance that a Markov chain gets from state 0 to its last state in time, by uniformisation.
/// No state is left at a rate above 20.
fn reaches(states: usize, time: f64, moves: impl Fn(usize) -> Vec<(usize, f64)>) -> f64 {
    let (mut now, jumps) = (vec![0.0; states], 20.0 * time);
    now[0] = 1.0;
    let (mut log_weight, mut total) = (-jumps, 0.0);
    for jump in 1..(2.0 * jumps) as u32 + 100 {
        let before = now.clone();
        for (from, mass) in before.iter().enumerate().take(states - 1) {
            for (to, rate) in moves(from).into_iter().filter(|(_, rate)| *rate > 0.0) {
                now[from] -= mass * rate / 20.0;
                now[to] += mass * rate / 20.0;
            }
        }
        log_weight += (jumps / f64::from(jump)).ln();
        total += log_weight.exp() * now[states - 1];
    }
    total
}

fn all_down(machines: usize, time: f64) -> f64 {
    reaches(machines + 1, time, |down| {
        vec![(down + 1, 0.1 * (machines - down) as f64), (down.saturating_sub(1), down as f64)]
    })
}

fn machines(count: usize, time: f64) -> Case {
    let file = open("benches/models/machines.xta");
    let model = file.with_constants(&[("N", &count.to_string())]).unwrap();
    case(model, &format!("Pr[<={time}](<> down == {count})"), all_down(count, time))
}

/// Two queues in a row. The goal is a location, whose guard has to be found.
fn tandem() -> Case {
    let text = "int[0,8] a, b; urgent broadcast chan now;
        process In() { state S { ; 1 }; init S; trans S -> S { guard a < 8; assign a++; }; }
        process On() { state S { ; 3 }; init S; trans S -> S { guard a > 0; assign a--, b++; }; }
        process Out() { state S { ; 6 }; init S; trans S -> S { guard b > 0; assign b--; }; }
        process Alarm() { state Ok, Full; init Ok; trans Ok -> Full { guard b == 8; sync now!; }; }
        system In, On, Out, Alarm;";
    let exact = reaches(73, 5.0, |state| {
        let (a, b) = (state % 9, state / 9);
        let to = |a: usize, b: usize| (a + 9 * b).min(72);
        vec![
            (to(a + 1, b), f64::from(a < 8)),
            (to(a.saturating_sub(1), b + 1), 3.0 * f64::from(a > 0)),
            (to(a, b.saturating_sub(1)), 6.0 * f64::from(b > 0)),
        ]
    });
    case(model(text), "Pr[<=5](<> Alarm.Full)", exact)
}

/// Not Markovian: two processes count, each after uniform delays. One alone gets to `k` by time 1
/// with probability `1 / k!`.
fn renewals(count: u32) -> Case {
    let text = "int n;
        process P(const int[0,1] id) {
          clock x; state S { x <= 1 }; init S; trans S -> S { assign x = 0, n++; };
        }
        system P;";
    let at_least = |k: u32| 1.0 / (1..=k).map(f64::from).product::<f64>();
    let shared = (0..count).map(|k| (at_least(k) - at_least(k + 1)) * at_least(count - k));
    let exact = shared.sum::<f64>() + at_least(count);
    case(model(text), &format!("Pr[<=1](<> n >= {count})"), exact)
}

/// Not Markovian: a Weibull lifetime, and a goal that is reached between transitions.
fn survivor() -> Case {
    let text = "clock age;
        process P() { state Alive { ; 2 * age }, Dead { age' == 0 }; init Alive;
          trans Alive -> Dead { }; }
        system P;";
    case(model(text), "Pr[<=5](<> age >= 4)", (-16f64).exp())
}

/// A walk that goes up once in four times, and else ends. `rest` comes after the step up.
fn ladder(declarations: &str, rest: &str) -> Model {
    model(&format!(
        "int n; bool over, won; {declarations}
        process P() {{ state S {{ ; 1 }}, End; init S;
          trans S -> S {{ assign n++ {rest}; }}, S -> End {{ select i : int[0,2]; assign over = true; }}; }}
        system P;"
    ))
}

/// Two ways to the goal that are about as likely: twelve easy steps, or three hard ones.
fn two_ways(goal: &str) -> Case {
    let text = "int n, m; urgent broadcast chan now;
        process P() { state S { ; 1 }, End; init S;
          trans S -> S { assign n++; }, S -> End { select i : int[0,2]; }; }
        process Q() { state S { ; 1 }, Try, End; commit Try; init S;
          trans S -> Try { }, S -> End { select i : int[0,8]; },
            Try -> S { assign m++; }, Try -> End { select i : int[0,23]; }; }
        process Alarm() { state Ok, On; init Ok;
          trans Ok -> On { guard n == 12; sync now!; }, Ok -> On { guard m == 3; sync now!; }; }
        system P, Q, Alarm;";
    case(model(text), &format!("Pr[<=1000](<> {goal})"), 0.25f64.powi(12) + 250f64.powi(-3))
}

#[test]
fn unlike_ways_to_the_goal_all_count() {
    for goal in ["n >= 12 || m >= 3", "Alarm.On"] {
        two_ways(goal).assert_found(&relative(0.15, 1));
    }
}

#[test]
fn a_way_that_is_never_taken_is_owned_up_to() {
    let case = case(ladder("", ""), "Pr[<=1000](<> n == 12 || won)", 0.25f64.powi(12));
    case.assert_found(&relative(0.2, 1));
    let note = case.model.check(&case.query, &relative(0.2, 1)).unwrap().note.unwrap();
    assert!(note.contains("1 of the 2 ways"), "{note}");
}

#[test]
fn a_common_cause_that_no_run_sees_is_owned_up_to() {
    for (shock, place) in [
        ("state S { ; 1e-10 }, T; init S; trans S -> T { assign n = 12; };", "Shock.S"),
("state S { ; 1e-10 * (1 + n) }, T; init S; trans S -> T { assign n = 12; };", "Shock.S"),
        (
            "state S { ; 1 }, T; branchpoint B; init S;
             trans S -> B { }, B -> T { probability 10000000; }, B -> T { assign n = 12; probability 1; };",
            "Shock.",
        ),
    ] {
        let model = model(&format!(
            "int n; process Shock() {{ {shock} }}
            process P() {{ state S {{ ; 1 }}, End; init S;
              trans S -> S {{ assign n++; }}, S -> End {{ select i : int[0,2]; }}; }}
            system P, Shock;"
        ));
        let note = model.check("Pr[<=1000](<> n == 12)", &relative(0.3, 1)).unwrap().note.unwrap();
        assert!(note.contains(place) && note.contains("about 1e-7"), "{note}");
    }
}

#[test]
fn ten_machines_are_seldom_all_down() {
    let case = machines(10, 100.0);
    assert!((case.exact / 3.7144e-8 - 1.0).abs() < 1e-4, "{}", case.exact);
    machines(10, 5.0).assert_found(&relative(0.1, 1));
}

#[test]
fn every_engine_splits() {
    for engine in ENGINES {
        let mut settings = relative(0.2, 1);
        settings.engine = engine;
        // Curves are slow on the evaluator.
        let curved = matches!(engine, Engine::Compiled | Engine::General).then(survivor);
        for case in curved.into_iter().chain([renewals(12)]) {
            case.assert_found(&settings);
        }
    }
}

#[test]
fn importance_is_derived_through_locations_flags_and_functions() {
    let settings = relative(0.1, 1);
    tandem().assert_found(&settings);
    let exact = 0.25f64.powi(12);
    for (declarations, rest, goal) in [
        ("", ", won = n >= 12", "won"),
        ("void judge() { if (n > 11) won = true; }", ", judge()", "won"),
        ("bool high() { return n == 12; }", "", "high() && !over"),
        // The index is out of range until the first operand holds.
        ("int a[2];", "", "n >= 12 && a[n - 12] == 0"),
    ] {
        let query = format!("Pr[<=1000](<> {goal})");
        case(ladder(declarations, rest), &query, exact).assert_found(&settings);
    }
}

#[test]
fn a_level_may_lie_on_a_curve() {
    let tank = model(
        "clock v = 1; urgent broadcast chan now;
        process Fill() { state Open { v' == v ; 8 }, Shut { v' == 0 }; init Open;
          trans Open -> Shut { }; }
        process Alarm() { state Ok, Full; init Ok; trans Ok -> Full { guard v >= 6; sync now!; }; }
        system Fill, Alarm;",
    );
    case(tank, "Pr[<=3](<> Alarm.Full)", 6f64.powi(-8)).assert_found(&relative(0.1, 1));
}

#[test]
fn until_and_every_kind_of_bound() {
    let (settings, exact) = (relative(0.1, 1), 0.25f64.powi(12));
    case(ladder("", ""), "Pr[#<=12](<> n == 12)", exact).assert_found(&settings);
    case(ladder("clock c;", ""), "Pr[c<=1000](<> n == 12)", exact).assert_found(&settings);
    // Gambler's ruin from 1, against odds of 4 to 1.
    let walk = model(
        "int n = 1; process P() { state S { ; 1 }; init S;
           trans S -> S { assign n++; }, S -> S { select i : int[0,3]; assign n--; }; } system P;",
    );
    case(walk, "Pr[<=5000](n > 0 U n == 12)", 3.0 / (4f64.powi(12) - 1.0)).assert_found(&settings);
}

const HIDDEN: &str = "bool is(int k) { return n == k; }";

fn found(answer: &Answer) -> &Probability {
    let Finding::Probability(found) = &answer.finding else { panic!("{answer:?}") };
    found
}

#[test]
fn a_goal_with_no_degrees_stays_plain_unless_the_user_helps() {
    let case = case(ladder(HIDDEN, ""), "Pr[<=1000](<> is(7))", 0.25f64.powi(7));
    let mut settings = relative(0.5, 1);
    let answer = case.model.check(&case.query, &settings).unwrap();
    let plain = found(&answer);
    assert_eq!(plain.method, Method::Plain);
    assert!(answer.note.as_ref().unwrap().contains("gives no levels"), "{answer:?}");
    let error = case.exact / (plain.successes as f64).sqrt();
    assert!((plain.estimate - case.exact).abs() <= SIGMAS * error, "{plain:?}");
    settings.importance = Some("n".to_owned());
    case.assert_found(&settings);
}

#[test]
fn a_goal_that_is_never_reached_gets_an_upper_bound() {
    let model = ladder("", ", n = (n > 9 ? 9 : n)");
    let answer = model.check("Pr[<=1000](<> n == 10)", &relative(0.1, 1)).unwrap();
    let (found, note) = (found(&answer), answer.note.as_ref().unwrap());
    assert_eq!((found.method, found.successes, found.low), (Method::Plain, 0, 0.0));
    let bound = -(0.025f64.ln() / answer.runs as f64).exp_m1();
    assert!((found.high / bound - 1.0).abs() < 1e-6, "{found:?}");
    assert!(
        note.contains("only the upper end") && note.contains("did not reach the goal"),
        "{note}"
    );
}

#[test]
fn one_seed_gives_one_answer_on_any_threads_and_both_kernels() {
    let case = renewals(12);
    let [first, second] =
        [(1, Engine::Compiled), (3, Engine::Interpreted)].map(|(threads, engine)| {
            let mut settings = relative(0.2, 1);
            (settings.threads, settings.engine) = (Some(threads), engine);
            let answer = case.model.check(&case.query, &settings).unwrap();
            (answer.finding, answer.runs, answer.transitions)
        });
    assert_eq!(first, second);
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
    desk.write("m.xta", include_str!("../../benches/models/machines.xta"));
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

#[test]
fn intervals_cover_and_estimates_are_unbiased() {
    renewals(12).assert_calibrated(0.3, 20);
}

/// Each prints a row of the table in docs/rare-events.md.
mod coverage {
    use super::*;

    fn measure(case: Case, seeds: u64) {
        let (covered, ratio) = case.assert_calibrated(0.1, seeds);
        let Case { query, exact, .. } = case;
        println!("{query}, exactly {exact:.4e}: {covered} of {seeds}, mean ratio {ratio:.4}");
    }

    #[test]
    #[ignore = "takes a minute or two"]
    fn of_machines() {
        measure(machines(8, 5.0), 200);
    }

    #[test]
    #[ignore = "takes a minute or two"]
    fn of_renewals() {
        measure(renewals(13), 200);
    }

    #[test]
    #[ignore = "takes a minute or two"]
    fn of_tandem() {
        measure(tandem(), 100);
    }

    #[test]
    #[ignore = "takes a minute or two"]
    fn of_two_ways() {
        measure(two_ways("Alarm.On"), 100);
    }

    #[test]
    #[ignore = "takes a minute or two"]
    fn of_survivor() {
        measure(survivor(), 50);
    }
}
