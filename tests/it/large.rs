//! Models that are too large for the usual way of compiling them.

use std::time::Duration;

use hysmc::{Engine, ErrorKind};

use crate::support::{assert_probability_from, model, settings};

#[test]
fn a_location_may_have_thousands_of_edges() {
    let edges =
        (0..3000).map(|i| format!("A -> {} {{ guard n != {}; }}", ["B", "C", "C"][i % 3], i + 1));
    let wide = model(&format!(
        "int n; process P() {{ state A {{ ; 1 }}, B, C; init A; trans {}; }} system P;",
        edges.collect::<Vec<_>>().join(",")
    ));
    assert_probability_from(&wide, "Pr[<=99](<> P.B)", 1.0 / 3.0, [400, 100, 100, 100]);
}

/// The guard holds from 2 to 5, and the delay is uniform there.
fn many_comparisons(last: u32) -> hysmc::Model {
    model(&format!(
        "clock x[{last} + 1]; typedef int[0,{last}] id_t;
        process P() {{ state A {{ x[0] <= 9 }}, B; init A; trans A -> B {{ guard forall (i : id_t) forall (j : id_t)
            x[i] + j <= 5 + {last} + i && x[j] >= 2 - i && x[i] - x[j] < 1; }}; }}
        system P;"
    ))
}

#[test]
fn a_long_conjunction_of_clock_comparisons_keeps_its_window() {
    assert_probability_from(
        &many_comparisons(19),
        "Pr[<=3](<> P.B)",
        1.0 / 3.0,
        [2000, 100, 2000, 100],
    );
}

#[test]
fn the_time_limit_of_a_large_model_gives_an_answer_or_its_own_error() {
    let mut limited = settings(u64::MAX, Engine::Compiled);
    limited.timeout = Some(Duration::from_millis(1));
    match many_comparisons(29).check("Pr[<=3](<> P.B)", &limited) {
        Ok(answer) => assert!(answer.partial),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Limit),
    }
}
