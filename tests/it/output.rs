//! What the text and the files of a report say about how an estimate was made.

use crate::support::{Desk, SIGMAS, rows, standard_error};

/// A unit that fails for good at `RATE`, with a loss of `LOSS`.
const UNIT: &str = "const double RATE = 1.0; const double LOSS = 3.0; double loss;
    process P() { state Up { ; RATE }, Down; init Up; trans Up -> Down { assign loss = LOSS; }; }
    system P;";

/// The text of the answers to some queries, whose files are in `out`.
fn check(desk: &Desk, queries: &[&str], flags: &str) -> String {
    desk.write("m.xta", UNIT).write("m.q", queries.join("\n"));
    let line = format!("check m.xta m.q --seed 1 --out out --cdf-points 4 {flags}");
    let ran = desk.run(&line.split_whitespace().collect::<Vec<_>>());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{}", ran.stdout);
    ran.stdout
}

/// The method of query number `query`, and whether its interval is asymptotic.
fn summary(desk: &Desk, query: usize) -> [String; 2] {
    let mut table =
        csv::Reader::from_path(desk.path(&format!("out/m-{query}-summary.csv"))).unwrap();
    let row: std::collections::HashMap<String, String> =
        table.deserialize().next().unwrap().unwrap();
    ["method", "asymptotic"].map(|column| row[column].clone())
}

#[test]
fn every_estimate_and_test_names_its_method_and_only_a_mean_without_bounds_is_asymptotic() {
    let queries = [
        "E[<=1](max: loss)",
        "E[<=1](share: P.Down)",
        "Pr[<=1](<> P.Down)",
        "Pr[<=1](<> P.Down) >= 0.2",
        "Pr[<=2](<> P.Down) >= Pr[<=1](<> P.Down)",
    ];
    let desk = Desk::new();
    let text = check(&desk, &queries, "--method simulate");
    for (index, answer) in text.split("\n\n").skip(1).take(queries.len()).enumerate() {
        assert!(answer.ends_with(" s, plain simulation"), "{answer}");
        assert_eq!(answer.contains("confidence (asymptotic)"), index == 0, "{answer}");
        assert_eq!(summary(&desk, index + 1), ["plain simulation", &(index == 0).to_string()]);
    }
    let page = desk.read("out/report.html");
    assert_eq!(page.matches("<small>plain simulation</small>").count(), queries.len());
    assert_eq!(page.matches("confidence (asymptotic)").count(), 1);
    assert!(desk.read("out/m-3-cdf.svg").contains("plain simulation, pointwise 95 % band"));
    assert!(desk.path("out/m-1-histogram.csv").exists());
}

#[test]
fn a_mean_at_each_time_has_a_table_and_a_plot() {
    let (desk, runs) = (Desk::new(), 20_000);
    check(&desk, &["E[<=2](at: loss)"], &format!("--runs {runs}"));
    assert!(desk.read("out/m-1-curve.csv").starts_with("time,mean,low,high\n0,0,"));
    let score = |row: &Vec<String>| {
        let [time, mean, low, high]: [f64; 4] =
            [0, 1, 2, 3].map(|column| row[column].parse().unwrap());
        let failed = 1.0 - f64::exp(-time);
        assert!(low < mean && mean < high, "{row:?}");
        (mean / 3.0 - failed) / standard_error(failed, runs)
    };
    let scores: Vec<f64> = rows(desk.path("out/m-1-curve.csv"))[1..].iter().map(score).collect();
    assert_eq!(scores.len(), 4);
    assert!(scores.iter().all(|score| score.abs() <= SIGMAS), "{scores:?}");
    assert!(desk.read("out/m-1-curve.svg").contains("asymptotic pointwise 95 % band"));
}

#[test]
fn a_rare_mean_names_importance_sampling_and_has_no_histogram() {
    let desk = Desk::new();
    let text = check(
        &desk,
        &["E[<=1](at: loss)"],
        "--set RATE=1e-9 --relative-error 0.1 --method simulate",
    );
    assert!(
        text.contains("e-9] with 95 % confidence (asymptotic, by importance sampling)"),
        "{text}"
    );
    assert_eq!(summary(&desk, 1), ["importance sampling", "true"]);
    assert!(desk.read("out/report.html").contains("<small>importance sampling ("));
    let plot = desk.read("out/m-1-curve.svg");
    assert!(plot.contains("importance sampling, asymptotic") && plot.contains("2e−9"));
    assert!(!desk.path("out/m-1-histogram.csv").exists());
}

#[test]
fn a_study_keeps_curves_of_means_apart_from_those_of_probabilities() {
    let study = "title = 'T'\n[[check]]\nname = 'a'\nmodel = 'm.xta'\nruns = 100\n\
        case = [{ label = 'down', query = 'Pr[<=1](at: P.Down)' }, { label = 'loss', query = 'E[<=1](at: loss)' }]";
    let desk = Desk::new();
    let ran =
        desk.write("m.xta", UNIT).write("s.toml", study).run(&["study", "s.toml", "--out", "o"]);
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
    assert!(desk.read("o/a-curve.csv").starts_with("case,time,probability,"));
    assert!(desk.read("o/a-curve-2.csv").starts_with("case,time,mean,"));
    assert!(desk.read("o/a-curve-2.svg").contains("loss (plain simulation, asymptotic)"));
}
