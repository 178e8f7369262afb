//! Means whose runs are skewed, and what their answers own up to.

use hysmc::{Finding, Method};

use super::models::*;
use super::{case, relative, seeded};
use crate::support::{SIGMAS, model, open};

#[test]
fn rare_measures_are_found_with_and_without_a_precision() {
    for case in [
        case(plant("single", &[]), "E[<=8760](share: U.Down)", 9.988_574_498e-7),
        case(plant("crew", &[]), "E[<=8760](share: working < 2)", 3.826_850_752e-6),
        two_of_three("E[<=8760](share: down >= 3)", 9.976_080_506e-13),
        two_of_three("E[<=8760](count: down >= 3)", 2.622_65e-9),
        two_of_three("E[<=8760](between: down >= 3)", 8760.0 / 2.622_65e-9),
        two_of_three("E[<=8760](max: down >= 3)", 2.622_582_623e-9),
        two_of_three("E[<=8760](min: down >= 3 ? -1.0 : 0.0)", -2.622_582_623e-9),
        two_of_three("E[<=8760](total: down >= 3 ? 1e6 : 0.0)", 8760e6 * 9.976_080_506e-13),
        two_of_three("E[<=8760](mean: down >= 2)", 2.994_065_123e-8),
        two_of_three("E[<=8760](at: down >= 2 ? 5.0 : 0.0)", 5.0 * 2.999_200_15e-8),
        rare_cost(),
    ] {
        case.assert_found_by(Method::ImportanceSampling, &relative(0.2, 1));
    }
    for case in [two_of_three("E[<=8760](share: down >= 3)", 9.976_080_506e-13), rare_cost()] {
        let [estimate, low, high] = case.assert_found(&seeded(1)).finding.estimate().unwrap();
        assert!(high - low <= 0.1 * estimate, "{}", case.query);
    }
}

#[test]
fn a_bounded_value_has_a_sound_interval_however_few_the_runs() {
    let mut settings = seeded(1);
    settings.runs = Some(400);
    let answer = two_modes().answer(&settings);
    let [_, low, high] = answer.finding.estimate().unwrap();
    assert!(
        !answer.asymptotic && low <= two_modes().exact && two_modes().exact <= high,
        "{answer}"
    );
    assert!(!two_modes().assert_found_by(Method::Plain, &relative(0.3, 1)).asymptotic);
}

#[test]
fn runs_that_must_stop_name_the_edge_that_they_lack() {
    let mut settings = seeded(1);
    settings.runs = Some(400);
    let answer = rare_cost().answer(&settings);
    let [estimate, _, high] = answer.finding.estimate().unwrap();
    assert!(
        answer.asymptotic && answer.runs == 400 && estimate < 1000.0 && high > 9636.0,
        "{answer}"
    );
    assert!(answer.note.unwrap().contains("`Fire: Run -> Run`"));
}

#[test]
fn an_edge_that_nothing_has_taken_is_named_unless_it_is_dead() {
    let note = |guard: &str| {
        let text = format!(
            "double cost; int[0,1] flag;
            process P() {{ clock x; state S {{ x <= 10 }}, T; commit T; init S;
              trans S -> T {{ assign cost += 1; }}, T -> S {{ guard !({guard}); assign x = 0; }},
                    T -> S {{ guard {guard}; assign cost += 1e20, x = 0; }}; }}
            system P;"
        );
        model(&text).check("E[<=50](max: cost)", &seeded(1)).unwrap().note
    };
    assert!(note("x > 9.9999999999").unwrap().contains("`P: T -> S`"));
    assert_eq!(note("flag == 1"), None);
}

#[test]
fn a_rare_cost_is_found_though_every_edge_is_often_taken() {
    let text = "int[0,2] down; double cost;
        process U(const int[0,1] id) { state Up { ; 1e-2 }, Down { ; 1e5 }; init Up;
          trans Up -> Down { assign down++, cost += down == 2 ? 1e8 : 10; }, Down -> Up { assign down--; }; }
        system U;";
    // Each of 20 failures finds the other unit down with the probability 1e-7.
    case(model(text), "E[<=1000](max: cost)", 20.0 * (10.0 + 10.0)).assert_found(&relative(0.1, 1));
    // Half of the mean of this lognormal amount comes from one draw in 4,000.
    costs(0.1, "random_lognormal(0.0, 3.5)", 6.125f64.exp()).assert_found(&relative(0.1, 1));
}

#[test]
fn only_a_model_without_chance_has_an_interval_of_no_width() {
    let width = |rate: &str| {
        let text = format!(
            "double x = 7; process P() {{ state S {rate}, T; init S; {} }} system P;",
            if rate.is_empty() { "" } else { "trans S -> T { };" }
        );
        let [_, low, high] =
            model(&text).check("E[<=1](max: x)", &seeded(1)).unwrap().finding.estimate().unwrap();
        high - low
    };
    assert!(width("") == 0.0 && width("{ ; 1 }") > 0.0);
}

#[test]
fn a_mean_with_no_precision_ends_whatever_its_unit() {
    for (amount, mean) in [("1e12", 1e12), ("1e-12", 1e-12), ("random_normal(0.0, 1e9)", 0.0)] {
        let case =
            super::Case { query: "E[<=100](at: cost)".to_owned(), ..costs(0.1, amount, mean) };
        let answer = case.assert_found(&seeded(1));
        let [_, low, high] = answer.finding.estimate().unwrap();
        assert!(high - low <= f64::max(mean, 1e8), "{answer}");
    }
}

#[test]
fn integrals_and_values_follow_lines_and_curves() {
    let decay = model("clock x = 1, t; process P() { state S { x' == -x }; init S; } system P;");
    for (measure, exact) in [
        ("total: 3 + t", 8.0),
        ("mean: 3 + t", 4.0),
        ("total: t * t", 8.0 / 3.0),
        ("total: t > 0.5 ? 2.0 : 0.0", 3.0),
        ("mean: x * x", (1.0 - (-4f64).exp()) / 4.0),
        ("at: x", (-2f64).exp()),
    ] {
        let answer = decay.check(&format!("E[<=2]({measure})"), &seeded(1)).unwrap();
        assert!((answer.finding.estimate().unwrap()[0] / exact - 1.0).abs() < 1e-6, "{answer}");
    }
}

#[test]
fn the_mean_at_each_time_is_a_curve() {
    let answer =
        costs(0.1, "2.0", 2.0).model.check("E[<=100](at: cost)", &relative(0.02, 1)).unwrap();
    let Finding::Mean(mean) = answer.finding else { panic!() };
    assert_eq!(mean.curve.len(), 101);
    for point in mean.curve {
        // The cost is twice a Poisson count.
        let error = 2.0 * (0.1 * point.at / answer.runs as f64).sqrt();
        assert!((point.mean - 0.2 * point.at).abs() <= SIGMAS * error, "{point:?}");
        assert!(point.high - point.low >= 3.0 * error, "{point:?}");
    }
}

#[test]
fn a_survey_finds_nothing_where_nothing_large_is_rare() {
    let tank = open("models/tank/maintenance.xta");
    for (days, query) in [("0", "E[<=3000; 300](max: D)"), ("4", "E[<=3000](count: stopped)")] {
        let answer =
            tank.with_constants(&[("PM_DAYS", days)]).unwrap().check(query, &seeded(1)).unwrap();
        assert_eq!(answer.finding.method(), Some(Method::Plain), "{answer}");
        assert!(!answer.to_string().contains("widened"), "{answer}");
    }
}

#[test]
fn a_penalty_for_an_unusually_long_repair_is_found() {
    for (down, guard) in [("; 1.0", "true"), ("x <= r", "x >= r")] {
        let text = format!(
            "double cost;
            process Pump() {{ clock x; double r; state Up {{ ; 1e-5 }}, Down {{ {down} }}; init Up;
              trans Up -> Down {{ assign x = 0, r = random_exponential(1.0); }},
                    Down -> Up {{ guard {guard}; assign cost += 1000 + (x > 12 ? 1e10 : 0.0); }}; }}
            system Pump;"
        );
        let exact = 0.876 * (1000.0 + 1e10 * (-12f64).exp());
        case(model(&text), "E[<=87600](max: cost)", exact).assert_found(&relative(0.1, 1));
    }
}
