//! Plants in which much goes on beside what is rare.

use std::time::Duration;

use hysmc::{Control, Method, WorkUnit};

use super::models::{reaches, two_of_three};
use super::{case, found, relative};
use crate::support::model;

const PUMP: &str = "bool on;
    process Pump() { state Off { ; 1 }, On { ; 1 }; init Off;
      trans Off -> On { assign on = true; }, On -> Off { assign on = false; }; }";

#[test]
fn replications_leave_out_a_process_that_cannot_affect_the_query() {
    const HOURS: u64 = 87_600;
    let plant = model(&format!(
        "{PUMP} int[0,3] failures;
        process Unit() {{ state Up {{ ; 1e-7 }}; init Up; trans Up -> Up {{ guard failures < 3; assign failures++; }}; }}
        system Unit, Pump;"
    ));
    let exact = reaches(4, 1e-7 * HOURS as f64, |failures| vec![(failures + 1, 1.0)]);
    let answer = case(plant, &format!("Pr[<={HOURS}](<> failures == 3)"), exact)
        .assert_found_by(Method::ImportanceSampling, &relative(0.1, 1));
    // The pump makes one transition an hour.
    assert!(answer.transitions < found(&answer).replications.unwrap() * HOURS / 2, "{answer}");
}

#[test]
fn progress_counts_replications() {
    let query = two_of_three("Pr[<=8760](<> down >= 3)", 0.0);
    let (mut endless, canceller) = (relative(1e-6, 1), Control::new());
    endless.timeout = Some(Duration::from_secs(300));
    let control = canceller.clone().on_progress({
        let canceller = canceller.clone();
        move |progress| {
            if progress.unit == WorkUnit::Replications {
                canceller.cancel();
            }
        }
    });
    query.model.query(&query.query).unwrap().check(&endless, &control).unwrap();
    assert!(canceller.is_cancelled());
}

/// An outage lasts 14 hours with the chance `exp(-14)`. The pump is then on, or comes on before the repair,
/// in three cases of four.
#[test]
#[ignore = "takes some ten seconds"]
fn a_long_outage_is_found_while_a_pump_keeps_cycling() {
    let plant = model(&format!(
        "{PUMP} process Mains() {{ clock x; state Up {{ ; 1e-4 }}, Down {{ ; 1 }}; init Up;
          trans Up -> Down {{ assign x = 0; }}, Down -> Up {{ }}; }}
        system Mains, Pump;"
    ));
    let exact = 1e4 / (0.75 * (-14.0f64).exp());
    case(plant, "E(time: Mains.Down && Mains.x >= 14 && on)", exact)
        .assert_found(&relative(0.1, 1));
}

/// The parts are independent, and have long been in their steady state.
#[test]
#[ignore = "takes some twenty seconds"]
fn a_fault_tree_of_twelve_parts_is_read_at_one_time() {
    const FAILURE: [f64; 12] =
        [1e-6, 2e-6, 5e-6, 1e-5, 3e-5, 1e-4, 2e-5, 4e-6, 1e-4, 2e-4, 5e-5, 1e-9];
    const REPAIR: [f64; 12] = [0.1, 0.05, 1.0, 0.02, 0.5, 0.125, 0.01, 0.2, 1.0, 0.25, 0.04, 0.5];
    let cut_sets: [&[usize]; 8] =
        [&[0, 1], &[2, 4], &[2, 7], &[3, 4], &[3, 7], &[5, 6, 8], &[6, 9, 10], &[11]];
    let list = |rates: [f64; 12]| rates.map(|rate| format!("{rate:e}")).join(", ");
    let plant = model(&format!(
        "const double L[12] = {{ {} }}, M[12] = {{ {} }}; bool f[12];
        process Part(const int[0,11] i) {{ state Up {{ ; L[i] }}, Down {{ ; M[i] }}; init Up;
          trans Up -> Down {{ assign f[i] = true; }}, Down -> Up {{ assign f[i] = false; }}; }}
        system Part;",
        list(FAILURE),
        list(REPAIR)
    ));
    let all_down = |set: &[usize]| Vec::from_iter(set.iter().map(|i| format!("f[{i}]"))).join("&&");
    let top = cut_sets.map(all_down).join(" || ");
    // The sum over the cut sets is too high by less than a thousandth.
    let down = |part: &usize| FAILURE[*part] / (FAILURE[*part] + REPAIR[*part]);
    let exact = cut_sets.iter().map(|set| set.iter().map(down).product::<f64>()).sum();
    case(plant, &format!("Pr[<=8760](at: {top})"), exact).assert_found(&relative(0.1, 1));
}
