//! Models with exact answers.

use super::{Case, case};
use crate::support::{model, open};
use hysmc::Model;

/// The chance that a Markov chain gets from state 0 to its last state in time, by uniformisation.
/// No state is left at a rate above 20.
pub fn reaches(states: usize, time: f64, moves: impl Fn(usize) -> Vec<(usize, f64)>) -> f64 {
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

pub fn all_down(machines: usize, time: f64) -> f64 {
    reaches(machines + 1, time, |down| {
        vec![(down + 1, 0.1 * (machines - down) as f64), (down.saturating_sub(1), down as f64)]
    })
}

pub fn machines(count: usize, time: f64) -> Case {
    let file = open("benches/models/machines.xta");
    let model = file.with_constants(&[("N", &count.to_string())]).unwrap();
    case(model, &format!("Pr[<={time}](<> down == {count})"), all_down(count, time))
}

/// Two queues in a row. The goal is a location, whose guard has to be found.
pub fn tandem() -> Case {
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
pub fn renewals(count: u32) -> Case {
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
pub fn survivor() -> Case {
    let text = "clock age;
        process P() { state Alive { ; 2 * age }, Dead { age' == 0 }; init Alive;
          trans Alive -> Dead { }; }
        system P;";
    case(model(text), "Pr[<=5](<> age >= 4)", (-16f64).exp())
}

/// A walk that goes up once in four times, and else ends. `rest` comes after the step up.
pub fn ladder(declarations: &str, rest: &str) -> Model {
    model(&format!(
        "int n; bool over, won; {declarations}
        process P() {{ state S {{ ; 1 }}, End; init S;
          trans S -> S {{ assign n++ {rest}; }}, S -> End {{ select i : int[0,2]; assign over = true; }}; }}
        system P;"
    ))
}

/// Two ways to the goal that are about as likely: twelve easy steps, or three hard ones.
pub fn two_ways(goal: &str) -> Case {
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

/// A plant of `tests/reliable`, whose answers are closed forms or matrix exponentials in 50 digits.
pub fn plant(name: &str, constants: &[(&str, &str)]) -> Model {
    open(&format!("tests/reliable/{name}.xta")).with_constants(constants).unwrap()
}

/// A chain of fair chances, and beside it a common cause that brings most of the probability.
pub fn common_cause() -> Case {
    let constants = [("N", "4"), ("LAM", "1e-4"), ("MU", "0.01"), ("CCF", "2e-9")];
    case(plant("voting", &constants), "Pr[<=8760](<> down >= 4)", 2.080_638_848e-5)
}

pub fn two_of_three(query: &str, exact: f64) -> Case {
    case(plant("voting", &[]), query, exact)
}

pub fn drawn_lifetimes() -> Case {
    case(plant("weibull-drawn", &[]), "Pr[<=1000](<> down == N)", (-(-0.01f64).exp_m1()).powi(3))
}

pub fn uncertain_rate() -> Case {
    case(plant("uncertain", &[]), "Pr[<=1000](<> down == N)", 3.659_281_154e-6)
}

/// Frequent short trips, and a long outage that one run in a thousand has.
pub fn two_modes() -> Case {
    case(plant("two-modes", &[]), "E[<=8760](share: Trip.Down || Major.Down)", 2.548_607_443e-4)
}

/// Frequent small costs, and a fire that one run in ten thousand has.
pub fn rare_cost() -> Case {
    case(plant("rare-cost", &[]), "E[<=8760](max: cost)", 9636.0)
}

/// A cost that grows by `amount` at this rate, and the mean of the amount.
pub fn costs(rate: f64, amount: &str, mean: f64) -> Case {
    let text = format!(
        "double cost; process P() {{ state S {{ ; {rate:?} }}; init S; trans S -> S {{ assign cost += {amount}; }}; }}
        system P;"
    );
    case(model(&text), "E[<=100](max: cost)", 100.0 * rate * mean)
}

/// One repairable unit. The answer is its mean unavailability, or that at the end, over 100 hours.
pub fn unit(failure: f64, repair: f64, is_at_the_end: bool) -> Case {
    let model =
        plant("single", &[("LAM", &format!("{failure:?}")), ("MU", &format!("{repair:?}"))]);
    let (limit, exponent) = (failure / (failure + repair), 100.0 * (failure + repair));
    let approach = -(-exponent).exp_m1();
    match is_at_the_end {
        true => case(model, "Pr[<=100](at: U.Down)", limit * approach),
        false => case(model, "E[<=100](share: U.Down)", limit * (1.0 - approach / exponent)),
    }
}
