//! Which queries are solved and which simulated, and exact answers in sweeps.

use hysmc::{Method, Settings};

use super::{exactly, plant, solve, unlike_machines};
use crate::support::Desk;

#[test]
fn plain_runs_keep_what_they_can_answer() {
    let method = |name, query, relative_error, runs| {
        let mut settings = Settings::default();
        (settings.seed, settings.relative_error, settings.runs) = (1, relative_error, runs);
        plant(name, &[]).check(query, &settings).unwrap().finding.method().unwrap()
    };
    for query in
        ["Pr[<=8760](<> down >= 1)", "E[<=8760](max: down >= 1)", "Pr[<=8760](<> down >= 1) >= 0.1"]
    {
        assert_eq!(method("voting", query, Some(0.1), None), Method::Plain, "{query}");
    }
    assert_eq!(method("voting", "Pr[<=8760](<> down >= 3)", None, None), Method::Plain);
    assert_eq!(method("voting", "E[<=10](total: down)", None, Some(10)), Method::Plain);
    for query in [
        "Pr[<=8760](<> down >= 3)",
        "Pr[<=8760](at: down >= 3)",
        "E[<=8760](share: down >= 3)",
        "Pr[<=8760](<> down >= 3) <= 1e-8",
        "E(time: down >= 1)",
        "E[<=10](total: down)",
    ] {
        assert_eq!(method("voting", query, Some(0.1), None), Method::Exact, "{query}");
    }
    assert_eq!(method("standby", "E(time: down == 2)", None, None), Method::Regenerative);
}

#[test]
fn the_threads_do_not_change_an_answer() {
    let (plant, mut settings) = (unlike_machines(15, 0.02), exactly());
    for query in ["E(mean: down)", "Pr[<=2](<> down >= 9)"] {
        let [one, three] = [1, 3].map(|threads| {
            settings.threads = Some(threads);
            plant.check(query, &settings).unwrap().finding
        });
        assert_eq!(one, three);
    }
}

/// The first constant changes only rates, and the second the states too.
#[test]
fn each_point_of_a_sweep_is_what_it_would_be_alone() {
    let (desk, query) = (Desk::new(), "E(time: down >= N)");
    desk.write("voting.xta", plant("voting", &[]).source().text());
    let arguments = [
        "sweep",
        "voting.xta",
        "-q",
        query,
        "--vary",
        "CCF=0,1e-9,1e-6",
        "--vary",
        "N=2,3",
        "--maximize",
        "--json",
    ];
    let (ran, mut estimates) = (desk.run(&arguments), Vec::new());
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    for (common, count) in ["0", "1e-9", "1e-6"].into_iter().flat_map(|it| [(it, "2"), (it, "3")]) {
        estimates.push(
            solve(&plant("voting", &[("CCF", common), ("N", count)]), query)
                .finding
                .estimate()
                .unwrap()[0],
        );
    }
    let json = ran.json();
    let mut swept = Vec::from_iter(
        json["points"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["results"][0]["estimate"].as_f64().unwrap()),
    );
    swept.sort_by(f64::total_cmp);
    estimates.sort_by(f64::total_cmp);
    assert_eq!(swept, estimates);
}
