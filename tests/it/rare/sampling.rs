//! Importance sampling: each kind of unlikely step, and each kind of question.

use hysmc::{Finding, Method};

use super::models::*;
use super::{Case, case, found, relative, seeded};
use crate::support::{SIGMAS, model, open};

impl Case {
    #[track_caller]
    fn assert_sampled(&self) -> hysmc::Answer {
        let answer = self.assert_found_by(Method::ImportanceSampling, &relative(0.1, 1));
        assert!(answer.asymptotic && answer.note.is_none(), "{answer}");
        answer
    }
}

/// The probability of an event with this cumulative hazard.
fn by(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

#[test]
fn low_rates_are_forced() {
    two_of_three("Pr[<=8760](<> down >= 3)", 2.622_582_623e-9).assert_sampled();
    common_cause().assert_sampled();
    // Forcing finds this one exactly, so that all trees agree.
    case(plant("single", &[("LAM", "3e-9")]), "Pr[<=1](<> U.Down)", 3e-9).assert_sampled();
    // The rate of the cascade is 0 in the initial state.
    case(plant("cascade", &[]), "Pr[<=8760](<> down >= 4)", 6.716_651_865e-6).assert_sampled();
    case(plant("two-subsystems", &[]), "Pr[<=1000](<> failed())", 2.035_076_595e-8)
        .assert_sampled();
    let machines = machines(10, 100.0);
    assert!((machines.exact / 3.7144e-8 - 1.0).abs() < 1e-4, "{}", machines.exact);
    machines.assert_found(&relative(0.2, 1));
}

#[test]
fn a_rate_that_varies_is_forced() {
    let text = "int[0,2] down;
        process U(const int[1,2] id) { clock x; state Up { ; 2e-10 * x }, Down; init Up;
          trans Up -> Down { assign down++; }; }
        system U;";
    case(model(text), "Pr[<=1000](<> down == 2)", by(1e-4).powi(2)).assert_sampled();
}

/// Without the window, only a tenth of the probability would be found.
#[test]
fn a_rate_that_counts_only_in_a_short_window_is_forced() {
    let text = "bool lost; clock x;
        process Test() { state S { x <= 100 }; init S; trans S -> S { guard x >= 100; assign x = 0; }; }
        process Exposed() { state S { ; 0.9e-3 }; init S; trans S -> S { guard x >= 50 && x <= 50.00001; assign lost = true; }; }
        process Worn() { state S { ; 1e-11 }; init S; trans S -> S { assign lost = true; }; }
        system Test, Exposed, Worn;";
    case(model(text), "Pr[<=1000](<> lost)", 1e-7).assert_sampled();
}

#[test]
fn an_edge_that_hangs_on_a_coincidence_is_named() {
    let text = "int[0,3] lost;
        process Job() { clock x; state S { x <= 10 }, Done, Late; commit Done; init S;
          trans S -> Done { }, Done -> Late { guard x > 9.9999999999; assign lost = 1; }, Done -> S { guard x <= 9.9999999999; assign x = 0; }; }
        process Worn() { state S { ; 1e-9 }, End; init S; trans S -> End { assign lost = 1; }; }
        system Job, Worn;";
    let answer = model(text).check("Pr[<=20](<> lost > 0)", &relative(0.1, 1)).unwrap();
    assert!(answer.note.unwrap().contains("`Job: Done -> Late`"));
}

#[test]
fn small_weights_are_biased() {
    case(plant("coverage", &[]), "Pr[<=1000](<> lost || down == N)", 3.995_602_293e-5)
        .assert_sampled();
    // Two layers of protection, each of which fails on demand.
    let text = "bool lost;
        process D() { clock x; state Wait { x <= 100 }, Second; commit Second; branchpoint A, B; init Wait;
          trans Wait -> A { guard x >= 100; assign x = 0; },
            A -> Wait { probability 99999; }, A -> Second { probability 1; }, Second -> B { },
            B -> Wait { probability 9999; }, B -> Wait { assign lost = true; probability 1; }; }
        system D;";
    case(model(text), "Pr[<=2000](<> lost)", by(20e-9)).assert_sampled();
}

#[test]
fn the_tails_of_draws_are_biased() {
    let text = "bool broke;
        process D() { state S { ; 0.01 }; init S;
          trans S -> S { assign broke = random_normal(100.0, 10.0) > 160.0; }; }
        system D;";
    // A standard normal variable exceeds 6 with the probability 9.8659e-10.
    case(model(text), "Pr[<=1000](<> broke)", 9.8659e-9).assert_sampled();
    uncertain_rate().assert_sampled();
}

#[test]
fn drawn_lifetimes_are_forced() {
    drawn_lifetimes().assert_sampled();
    // Drawn by inversion, in a function, and with one variable for lives and repairs alike.
    let text = "int[0,2] down; double delay(double rate) { return -ln(1.0 - random(1.0)) / rate; }
        process U(const int[0,1] id) { clock x; double d = random_exponential(1e-6);
          state Up { x <= d }, Down { x <= d }; init Up;
          trans Up -> Down { guard x >= d; assign down++, x = 0, d = delay(1.0); },
                Down -> Up { guard x >= d; assign down--, x = 0, d = random_exponential(1e-6); }; }
        system U;";
    // A second failure within a repair, whose mean length is 1.
    case(model(text), "Pr[<=8760](<> down == 2)", 8759.0 * 2e-12).assert_sampled();
}

#[test]
fn lifetimes_that_others_can_see_are_biased_at_the_start() {
    let text = "int[0,2] down; clock t; double life[2] = { random_weibull(2.0, 1e5), random_weibull(2.0, 1e5) };
        process U(const int[0,1] id) { state Up { t <= life[id] }, Down; init Up;
          trans Up -> Down { guard t >= life[id] && life[1 - id] > 0; assign down++; }; }
        system U;";
    case(model(text), "Pr[<=1000](<> down == 2)", by(1e-4).powi(2)).assert_sampled();
}

#[test]
#[ignore = "takes many seconds"]
fn unlike_parts_of_a_fault_tree_all_count() {
    let text = "const double RATE[8] = { 1e-7, 1e-4, 2e-5, 1e-6, 1e-4, 1e-4, 2e-4, 3e-5 }; bool f[8];
        process C(const int[0,7] id) { state Up { ; RATE[id] }, Down; init Up; trans Up -> Down { assign f[id] = true; }; }
        system C;";
    let cut_sets: [&[f64]; 3] = [&[1e-5, 1e-4], &[1e-2, 2e-3, 1e-4], &[1e-2, 1e-2, 2e-2, 3e-3]];
    let chance = |hazards: &[f64]| hazards.iter().map(|hazard| by(*hazard)).product::<f64>();
    let query =
        "Pr[<=100](<> f[0] && f[3] || f[1] && f[2] && f[3] || f[4] && f[5] && f[6] && f[7])";
    // The cut sets overlap in less than a thousandth of the probability.
    case(model(text), query, cut_sets.map(chance).iter().sum()).assert_found(&relative(0.1, 1));
}

#[test]
#[ignore = "takes many seconds"]
fn every_path_and_every_kind_of_bound() {
    let (settings, exact) = (relative(0.2, 1), 0.25f64.powi(12));
    case(ladder("", ""), "Pr[#<=12](<> n == 12)", exact).assert_found(&settings);
    case(ladder("clock c;", ""), "Pr[c<=1000](<> n == 12)", exact).assert_found(&settings);
    // Gambler's ruin from 1, against odds of 4 to 1.
    let walk = model(
        "int n = 1; process P() { state S { ; 1 }; init S;
           trans S -> S { assign n++; }, S -> S { select i : int[0,3]; assign n--; }; } system P;",
    );
    case(walk, "Pr[<=5000](n > 0 U n == 12)", 3.0 / (4f64.powi(12) - 1.0)).assert_found(&settings);
    case(plant("single", &[("LAM", "1")]), "Pr[<=16]([] U.Up)", (-16f64).exp())
        .assert_found(&settings);
    survivor().assert_found(&relative(0.3, 1));
}

#[test]
fn curves_hold_the_exact_ones() {
    let within = |[estimate, low, high]: [f64; 3], exact: f64| {
        (estimate - exact).abs() <= SIGMAS / 1.96 * (high - estimate).max(estimate - low)
    };
    let answer = drawn_lifetimes().assert_sampled();
    let (cdf, density) = (&found(&answer).cdf, &found(&answer).density);
    let exact = |time: f64| by((time / 1e4).powi(2)).powi(3);
    assert!(
        cdf.len() == 101 && cdf.iter().all(|at| within([at.p, at.low, at.high], exact(at.at))),
        "{cdf:?}"
    );
    let slope = |from, to| (exact(to) - exact(from)) / (to - from);
    assert!(
        density.iter().all(|bin| within([bin.density, bin.low, bin.high], slope(bin.from, bin.to)))
    );
    assert!(cdf[75].low > 0.0 && density[15].low > 0.0);

    let answer = two_of_three("Pr[<=8760](at: down >= 2)", 2.999_200_15e-8).assert_sampled();
    let curve = &found(&answer).curve[1..];
    assert!(
        curve.iter().all(|at| within([at.p, at.low, at.high], 2.9992e-8) && at.low > 0.0),
        "{curve:?}"
    );
}

#[test]
fn a_test_against_a_small_threshold_is_decided() {
    // The probability is 2.6e-9.
    for (claim, holds) in [
        ("(<> down >= 3) <= 1e-8", true),
        ("(<> down >= 3) <= 1e-9", false),
        ("(<> down >= 3) >= 1e-9", true),
        ("([] down < 3) >= 0.99999999", true),
        ("([] down < 3) >= 0.999999999", false),
    ] {
        let answer = plant("voting", &[]).check(&format!("Pr[<=8760]{claim}"), &seeded(1)).unwrap();
        let Finding::Hypothesis(decision) = &answer.finding else { panic!() };
        assert_eq!(
            (decision.satisfied, decision.method),
            (Some(holds), Method::ImportanceSampling),
            "{answer}"
        );
    }
}

#[test]
fn an_error_counts_only_if_it_is_likely_enough_to_matter() {
    let text = "const double RATE = 1e-9; int[0,0] n; bool down;
        process P() { state Up { ; 1e-9 }, Down; init Up; trans Up -> Down { assign down = n == 0; }; }
        process Q() { state S { ; RATE }; init S; trans S -> S { assign n++; }; }
        system P, Q;";
    let query = "Pr[<=10](<> down)";
    let error = model(text).check(query, &relative(0.1, 1)).unwrap_err().to_string();
    assert!(error.contains("test.xta:3:") && error.contains("a chance of about"), "{error}");
    let remote = model(text).with_constants(&[("RATE", "1e-15")]).unwrap();
    let answer = case(remote, query, 1e-8).assert_found(&relative(0.1, 1));
    assert!(answer.note.unwrap().contains("ends in an error"));
}

/// The published interval is from 4.3685e-6 to 4.8283e-6, which is as wide as ours.
#[test]
fn arch_comps_tank_runs_dry_with_no_hint() {
    let tank = open("models/tank/arch.xta").with_constants(&[("VERSION", "4")]).unwrap();
    let answer = tank.check("Pr[<=50](<> tank.Dry)", &relative(0.1, 1)).unwrap();
    let (found, published) = (found(&answer), 4.5984e-6);
    let error = (found.high - found.estimate).hypot(0.05 * published) / 1.96;
    assert!((found.estimate - published).abs() <= SIGMAS * error, "{answer}");
    assert_eq!(answer.note, None);
}

/// No step is unlikely in these: a repair outlasts a battery. Without that way, only the pipe is found.
#[test]
fn a_stay_that_lasts_unusually_long_is_found() {
    for down in [
        "Down { ; 1.0 }; init Up; trans Down -> Up {",
        "Down { y <= r }; init Up; trans Down -> Up { guard y >= r;",
    ] {
        let text = format!(
            "bool melt; broadcast chan fail, fix;
            process Grid() {{ clock y; double r; state Up {{ ; 1e-5 }}, {down} sync fix!; }},
              Up -> Down {{ sync fail!; assign y = 0, r = random_exponential(1.0); }}; }}
            process Battery() {{ clock x; state Full, Drain {{ x <= 12 }}, Empty; init Full;
              trans Full -> Drain {{ sync fail?; assign x = 0; }}, Drain -> Full {{ sync fix?; }},
                    Drain -> Empty {{ guard x >= 12; assign melt = true; }}; }}
            process Pipe() {{ state Ok {{ ; 1e-12 }}, Gone; init Ok; trans Ok -> Gone {{ assign melt = true; }}; }}
            system Grid, Battery, Pipe;"
        );
        case(model(&text), "Pr[<=87600](<> melt)", 0.876 * (-12f64).exp() + 8.76e-8)
            .assert_sampled();
    }
}

/// The load changes several times in each repair, and decides only how the battery's end is counted.
#[test]
#[ignore = "takes a minute"]
fn a_long_stay_is_found_while_other_processes_move() {
    let text = "bool down, hot; int[0,2] harm; broadcast chan fail, fix;
        process Grid() { state Up { ; 1e-5 }, Down { ; 1.0 }; init Up;
          trans Down -> Up { sync fix!; assign down = false; }, Up -> Down { sync fail!; assign down = true; }; }
        process Load() { state Low { ; 1.0 }, High { ; 1.0 }; init Low;
          trans Low -> High { guard down; assign hot = true; }, High -> Low { assign hot = false; }; }
        process Battery() { clock x; state Full, Drain { x <= 14 }, Empty; init Full;
          trans Full -> Drain { sync fail?; assign x = 0; }, Drain -> Full { sync fix?; },
                Drain -> Empty { guard x >= 14; assign harm = hot ? 2 : 1; }; }
        process Pipe() { state Ok { ; 1e-12 }, Gone; init Ok; trans Ok -> Gone { assign harm = 1; }; }
        system Grid, Load, Battery, Pipe;";
    case(model(text), "Pr[<=87600](<> harm > 0)", 0.876 * (-14f64).exp() + 8.76e-8)
        .assert_sampled();
}

/// Most of the probability is that of a failure in the hours before a yearly maintenance.
#[test]
fn a_failure_that_lasts_into_a_short_window_is_found() {
    let text = "bool serviced; int[0,2] down;
        process Plan() { clock x; state On { x <= 8756 }, Off { x <= 8760 }; init On;
          trans On -> Off { guard x >= 8756; assign serviced = true; },
                Off -> On { guard x >= 8760; assign serviced = false, x = 0; }; }
        process U(const int[0,1] id) { state Up { ; 1e-8 }, Down { ; 0.1 }; init Up;
          trans Up -> Down { assign down++; }, Down -> Up { assign down--; }; }
        system Plan, U;";
    // Each unit is down with the probability 1e-7 at any time, and fails within a window with 4e-8.
    case(model(text), "Pr[<=26280](<> serviced && down > 0)", 3.0 * 2.0 * 1.4e-7).assert_sampled();
    case(model(text), "E[<=26280](share: serviced && down > 0)", 4.0 / 8760.0 * 2e-7)
        .assert_sampled();
}

/// The good batch brings a tenth of the mean, and needs other importances than the bad one.
#[test]
fn a_rare_bad_batch_does_not_hide_the_good_one() {
    let text = "int[0,3] down; double rate = random(1.0) < 1e-5 ? 1e-3 : 1e-6;
        process U(const int[0,2] id) { state Up { ; rate }, Down { ; 0.1 }; init Up;
          trans Up -> Down { assign down++; }, Down -> Up { assign down--; }; }
        system U;";
    case(model(text), "E[<=87600](share: down >= 2)", 3.221e-9).assert_found(&relative(0.04, 1));
}

/// Each model also has an easy way to the goal, which must not pass for the whole.
#[test]
fn a_draw_that_is_compared_with_a_threshold_is_a_branch() {
    let rupture =
        "process Rupture() { state A { ; D }, B; init A; trans A -> B { assign lost = true; }; }";
    let demands = format!(
        "const double D = 1e-14; bool lost; int[0,3] bad; broadcast chan go; {rupture}
        bool fails(double chance) {{ return random(1) < chance; }}
        process Demand() {{ state A {{ ; 1e-5 }}, B {{ ; 0.1 }}; init A;
          trans A -> B {{ sync go!; }}, B -> A {{ assign bad = 0; }}; }}
        process Pump(const int[1,3] i) {{ state S; init S; trans S -> S {{ sync go?; assign bad += fails(2e-3); }}; }}
        system Demand, Pump, Rupture;"
    );
    case(model(&demands), "Pr[<=87600](<> lost || bad == 3)", 87_600.0 * (8e-14 + 1e-14))
        .assert_sampled();
    let modes = format!(
        "const double D = 1e-10; bool lost; {rupture}
        void pick() {{ double u = random(1); if (u < 0.6) return; if (u < 0.6 + 1e-6) lost = true; }}
        process U() {{ state Up {{ ; 1e-4 }}, Down {{ ; 0.1 }}; init Up;
          trans Up -> Down {{ assign pick(); }}, Down -> Up {{ }}; }}
        system U, Rupture;"
    );
    case(model(&modes), "Pr[<=87600](<> lost)", 87_600.0 * (0.999e-10 + 1e-10)).assert_sampled();
}

#[test]
fn a_sum_of_uniform_delays_that_nothing_forces_gets_a_note() {
    let text = "bool lost;
        process U() { clock x, y; state Up { ; 1e-4 }, A { x <= 10 }, B { x <= 10 }; init Up;
          trans Up -> A { assign x = 0, y = 0; }, A -> B { assign x = 0; }, B -> Up { assign lost |= y > 19.9999; }; }
        process Rupture() { state A { ; 1e-12 }, B; init A; trans A -> B { assign lost = true; }; }
        system U, Rupture;";
    let answer = model(text).check("Pr[<=87600](<> lost)", &relative(0.2, 1)).unwrap();
    assert!(answer.note.as_ref().is_some_and(|note| note.contains("`y > 19.9999`")), "{answer}");
}
