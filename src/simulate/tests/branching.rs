//! Trees must have the mean of plain runs under any guide, so here they get one that is random.

use std::sync::atomic::AtomicBool;

use rand::{RngExt, SeedableRng};

use super::ENGINES;
use super::networks::random_network;
use crate::base::{Error, with_deep_stack};
use crate::network::Rng;
use crate::query::{Engine, QueryKind};
use crate::simulate::branching::{
    Abstraction, BranchingPlan, Census, Grower, Guidance, Guide, Layout, Problem, StartBias,
    TimeBins,
};
use crate::simulate::{Measurement, Plan, Probes, RewardMonitor, Simulator, TimeGrid};
use crate::stats::Moments;
use crate::{Model, Settings};

/// A correct estimate is this many standard errors off about once in 150,000 times.
const SIGMAS: f64 = 4.5;
static NEVER: AtomicBool = AtomicBool::new(false);

#[test]
fn trees_are_unbiased_on_random_networks() {
    const QUERIES: [&str; 7] = [
        "E[<=3](count: n == 1)",
        "E[<=3](share: P.B && P.x > 0.5)",
        "E[<=3](max: m + Q.w)",
        "E[<=3](total: n + R.x)",
        "E[<=3](at: m)",
        "E[#<=8](min: history)",
        "E[P.x<=1.5](max: n)",
    ];
    let case = |seed: u64| compare(&random_network(seed), QUERIES[seed as usize % 7], seed, 1200);
    let scores: Vec<f64> = (0..28).filter_map(case).collect();
    assert!(scores.len() >= 20, "{scores:?}");
    assert_standard_normal(&scores);
}

/// Each of these draws a lifetime. The first three hide it, so its end is forced. The others let it
/// show in some way, and forcing it would be wrong.
const LIFETIMES: [&str; 7] = [
    "state Up { x <= fmin(life, 1.2) }, Down { ; 3 }; init Up;
     trans Up -> Up { guard life > 1.2 && x >= 1.2; assign x = 0, life = draw(); },
           Up -> Down { guard life <= 1.2 && x >= life; assign down++; },",
    "state Up { x <= life && x' == (down > 0 ? 3.0 : 1.0) }, Idle { x <= life && x' == 0 && y <= 0.3 }, Down { ; 3 }; init Up;
     trans Up -> Idle { sync tick?; assign y = 0; }, Idle -> Up { guard y >= 0.3; },
           Up -> Down { guard x >= life; assign down++; },",
    "state Up { x <= life }, Down { ; 3 }; init Up;
     trans Up -> Up { sync tick?; assign x = 0, life = draw(); },
           Up -> Down { guard x == life; assign down++; },",
    "state Up { x <= life }, Down { ; 3 }; init Up;
     trans Up -> Up { guard life < 1; sync tick?; assign x = 0, life = draw(); },
           Up -> Down { guard x >= life; assign down++; },",
    "state Up { x <= life }, Down { ; 3 }; init Up;
     trans Up -> Up { sync tick?; assign x = 0; }, Up -> Down { guard x >= life; assign down++; },",
    "state Up { x <= life }, Down { ; 3 }; init Up;
     trans Up -> Down { guard x >= 0.5 || x >= life; assign down++; },",
    "state Up { x <= life }, Down { ; 3 }; init Up;
     trans Up -> Up { sync tick?; assign x = 0, life = random(3.0); }, Up -> Down { guard x >= life; assign down++; },",
];

#[test]
#[ignore = "takes many seconds"]
fn trees_are_unbiased_with_drawn_lifetimes() {
    let case = |(seed, body): (u64, &&str)| {
        let text = format!(
            "int[0,2] down; broadcast chan tick; double draw() {{ return random_weibull(2.0, 1.5); }}
            process Unit(const int[0,1] id) {{ clock x, y; double life = random_weibull(2.0, 1.5);
              {body} Down -> Up {{ assign down--, x = 0, life = draw(); }}; }}
            process Tick() {{ state S {{ ; 1 }}; init S; trans S -> S {{ sync tick!; }}; }}
            system Unit, Tick;"
        );
        compare(&text, "E[<=4](count: down > 0)", 4 * seed, 12_000).unwrap()
    };
    assert_standard_normal(&(0..).zip(&LIFETIMES).map(case).collect::<Vec<_>>());
}

#[test]
fn trees_are_unbiased_with_curves() {
    let text = "clock h = 1; int[0,9] n; urgent broadcast chan now;
        process P() { state Grow { h' == h ; 0.3 * h }, Fall { h' == -h ; 2 }; init Grow;
          trans Grow -> Fall { assign n = (n + 1) % 10; }, Fall -> Grow { },
                Grow -> Fall { guard h >= 3; sync now!; }; }
        system P;";
    let queries = ["E[<=3](count: h > 2)", "E[<=3](max: h)", "E[<=3](at: h + n)"];
    let scores =
        (0..).zip(queries).map(|(seed, query)| compare(text, query, 4 * seed, 2500).unwrap());
    assert_standard_normal(&scores.collect::<Vec<_>>());
}

#[track_caller]
fn assert_standard_normal(scores: &[f64]) {
    let pooled = scores.iter().sum::<f64>() / (scores.len() as f64).sqrt();
    assert!(scores.iter().chain([&pooled]).all(|score| score.abs() <= SIGMAS), "{scores:.1?}");
}

/// The difference between the means of trees and of plain runs, in standard errors. Gives `None` if a
/// plain run ends in an error. The seed also decides the engine and the layout.
fn compare(text: &str, query: &str, seed: u64, count: u64) -> Option<f64> {
    let compare = || {
        let query = Model::from_text("test.xta", text)?.query(query)?;
        let (network, query) = (query.model().network(), query.checked());
        let QueryKind::Mean(bounds, measure, subject) = &query.kind else { panic!() };
        let (mut probes, grid) = (Probes::new(bounds), TimeGrid { bound: bounds.limit, steps: 4 });
        let reward = Measurement::new(*measure, &subject.label, grid, &query.program, &mut probes);
        let plan = Plan::new(network, query, &probes, &Settings::default()).unwrap();
        let (mut simulator, mut monitor) = (Simulator::new(&plan), RewardMonitor::new(reward));
        let mut plain = Moments::default();
        for run in 0..4 * count {
            let Ok(scores) =
                simulator.run(Rng::seed_from_u64(!(seed << 32 | run)), &mut monitor, &NEVER)
            else {
                return Ok::<_, Error>(None);
            };
            plain.record(scores.values[0]);
        }
        let problem =
            Problem { network, program: &query.program, sources: &query.sources, probes, reward };
        let trees = grow(&problem, ENGINES[seed as usize % 4], seed, count);
        Ok(Some(
            (trees.mean - plain.mean)
                / trees.standard_error().hypot(plain.standard_error()).max(1e-9),
        ))
    };
    with_deep_stack(compare).unwrap_or_else(|error| panic!("{error}"))
}

fn grow(problem: &Problem<Measurement>, engine: Engine, seed: u64, count: u64) -> Moments {
    let abstraction =
        [Abstraction::Coarse, Abstraction::Symmetric, Abstraction::Exact][seed as usize % 3];
    let layout = Layout {
        abstraction,
        bins: TimeBins::Even(2),
        distance: None,
        levels: Vec::new(),
        usual_turnover: f64::INFINITY,
    };
    let plan =
        BranchingPlan::new(problem, &layout, &Settings { engine, ..Settings::default() }).unwrap();
    let (mut grower, mut census, rng) =
        (Grower::new(&plan, u64::MAX), Census::default(), &mut Rng::seed_from_u64(seed));
    for _ in 0..200 {
        grower.grow_recorded(&Guide::default(), Rng::from_rng(rng), &mut census, &NEVER).unwrap();
    }
    let mut guidance = || Guidance {
        importance: rng.random_range(1.0..2.5),
        spacing: Some(rng.random_range(0.1..0.6)),
    };
    let macrostates =
        census.macrostates.iter().map(|macrostate| (macrostate.key, guidance())).collect();
    let guide =
        Guide { macrostates, start: StartBias { shifts: vec![0.3, -0.2], wide_share: 0.1 } };
    let mut moments = Moments::default();
    for _ in 0..count {
        moments.record(grower.grow(&guide, Rng::from_rng(rng), &NEVER).unwrap().0.scores.values[0]);
    }
    moments
}
