//! A simulator that has warmed up allocates no memory.

use std::sync::atomic::AtomicBool;

use rand::SeedableRng;

use super::ENGINES;
use crate::network::Rng;
use crate::query::QueryKind;
use crate::simulate::{PathMonitor, Plan, Probes, Simulator};
use crate::{Model, Settings};

#[test]
fn a_step_allocates_nothing() {
    assert_no_allocation(
        include_str!("../../../models/tank/repair.xta"),
        "Pr[<=1500](<> tank.HLP || level.x > 2)",
    );
}

#[test]
fn integration_allocates_nothing() {
    assert_no_allocation(
        include_str!("../../../models/tank/heated.xta"),
        "Pr[<=1000](<> tank.BOIL)",
    );
}

fn assert_no_allocation(text: &str, query: &str) {
    let model = Model::from_text("tank", text).unwrap();
    let query = model.query(query).unwrap();
    let query = query.checked();
    let QueryKind::Probability(event) = &query.kind else { panic!() };
    for engine in ENGINES {
        let mut probes = Probes::new(&event.bounds);
        let mut monitor = PathMonitor::new(&event.path, &mut probes);
        let plan =
            Plan::new(model.network(), query, &probes, &Settings { engine, ..Settings::default() })
                .unwrap();
        let mut simulator = Simulator::new(&plan);
        let mut run_all = || {
            for seed in 0..50 {
                simulator
                    .run(Rng::seed_from_u64(seed), &mut monitor, &AtomicBool::new(false))
                    .unwrap();
            }
        };
        // The first pass compiles the code and grows the buffers.
        assert!(allocation_counter::measure(&mut run_all).count_total > 0);
        // A formula of the integrator is compiled in whichever later pass has used it enough.
        let least = (0..8).map(|_| allocation_counter::measure(&mut run_all).count_total).min();
        assert_eq!(least, Some(0), "{engine:?}");
    }
}
