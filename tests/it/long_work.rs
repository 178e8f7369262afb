//! Work that would never end: the time limit, and the lines of progress.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Desk, SIGMAS, standard_error};

/// `n` flips at rate 1, for ever.
const FLIP: &str = "int[0,1] n; process P() { state A { ; 1 }; init A; trans A -> A { assign n = 1 - n; }; } system P;";
const ENDLESS: &str = "Pr[<=1; 1000000000000](<> n == 1)";

/// The results of queries that all meet the time limit. A short query follows, and is answered.
fn cut_short(queries: &[&str], flags: &[&str]) -> Vec<Value> {
    let desk = Desk::new();
    desk.write("m.xta", FLIP).write("m.q", queries.join("\n"));
    let line = ["check", "m.xta", "m.q", "-q", "E<> n == 1", "--seed=1", "--json", "--timeout=1"];
    let ran = desk.run(&[&line, flags].concat());
    let mut results = ran.json()["results"].as_array().unwrap().clone();
    assert_eq!((ran.status, &results.pop().unwrap()["satisfied"]), (1, &true.into()));
    assert_eq!(results.len(), queries.len());
    for result in &results {
        assert!(result.to_string().contains("the time limit of 1 s (--timeout)"), "{result}");
    }
    results
}

#[test]
fn an_estimate_gives_its_interval_so_far() {
    let queries = ["Pr[<=1](<> n == 1)", "Pr[<=1](at: n == 1)", "E[<=1](max: n)"];
    let (once, odd) = (1.0 - f64::exp(-1.0), (1.0 - f64::exp(-2.0)) / 2.0);
    for (result, exact) in cut_short(&queries, &["--epsilon=1e-7"]).iter().zip([once, odd, once]) {
        let [estimate, low, high] =
            ["estimate", "low", "high"].map(|field| result[field].as_f64().unwrap());
        let error = standard_error(exact, result["runs"].as_u64().unwrap());
        assert!((estimate - exact).abs() <= SIGMAS * error, "{estimate}, not {exact}");
        assert!(low < estimate && estimate < high && result["partial"] == true, "{result}");
    }
}

#[test]
fn a_test_and_a_simulation_say_how_far_they_came() {
    let queries =
        ["Pr[<=1](<> n == 1) >= 0.6321206", "simulate [<=1; 1000000000] { n } : 1 : n > 1"];
    let results = cut_short(&queries, &["--delta=1e-9"]);
    assert!(results.iter().all(|result| result["partial"] == true && result["runs"] != 0));
    assert_eq!(
        (&results[0]["satisfied"], &results[1]["filter"]["low"]),
        (&Value::Null, &0.0.into())
    );
}

#[test]
fn a_run_that_never_ends_is_given_up() {
    let queries = [
        "Pr[<=1e15](<> n > 1)",
        "simulate [<=1e15] { 0 }",
        "Pr[<=1](<> n == 1) >= Pr[<=1e15](<> n > 1)",
    ];
    for result in cut_short(&queries, &[]) {
        assert!(result["error"].as_str().unwrap().starts_with("no run had ended"), "{result}");
    }
}

#[test]
fn the_text_gives_the_reason_and_only_that_query_is_partial() {
    let line = ["check", "m.xta", "-q", ENDLESS, "-q", "Pr[<=1; 9](<> n == 1)", "--timeout", "1"];
    let ran = Desk::new().write("m.xta", FLIP).run(&line);
    assert_eq!((ran.status, ran.stdout.matches("PARTIAL: probability").count()), (1, 1));
    assert!(ran.stdout.contains("note: the work stopped early, because it reached the time limit"));
    assert!(ran.stdout.contains("\n  9 runs, ") && !ran.stdout.contains("interrupt"));
}

#[test]
fn off_a_terminal_progress_goes_to_stderr_and_verifyta_has_none() {
    let desk = Desk::new();
    desk.write("m.xta", FLIP).write("m.q", ENDLESS);
    let start = |arguments: &[&str]| {
        desk.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    // `verifyta` has been at work for longer than `check` by the time that reports.
    let mut verifyta = start(&["verifyta", "m.xta", "m.q"]);
    let mut lines = BufReader::new(verifyta.stdout.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("Verifying formula 1")));
    let mut check = start(&["check", "m.xta", "m.q", "--json", "--threads=1", "--timeout=60"]);
    let line = BufReader::new(check.stderr.as_mut().unwrap()).lines().next();
    let [check, verifyta] = [check, verifyta].map(|mut child| {
        child.kill().unwrap();
        child.wait_with_output().unwrap()
    });
    let line = line.unwrap().unwrap();
    assert!(line.starts_with("progress: ") && line.contains("1,000,000,000,000 runs"), "{line}");
    assert!(check.stdout.is_empty() && verifyta.stdout.is_empty() && verifyta.stderr.is_empty());
}

#[test]
fn short_work_shows_no_progress() {
    let desk = Desk::new();
    let mut check =
        desk.write("m.xta", FLIP).command(&["check", "m.xta", "-q", "Pr[<=1; 9](<> n == 1)"]);
    let output = check.output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
