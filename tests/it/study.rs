//! Sweeps, study files and reports.

use serde_json::json;

use crate::support::{Desk, SIGMAS, rows, standard_error};

const UNIT: &str = "// <script>alert(1)</script>
    const double RATE = 1.0; const int SPARES = 1; int[0,3] left = SPARES;
    process P() { state Up { ; RATE }, Down; init Up; trans Up -> Up { guard left > 0; assign left--; }, Up -> Down { guard left == 0; }; }
    system P;";
const SWEEP: [&str; 4] = ["sweep", "m.xta", "-q", "Pr[<=1](<> P.Down)"];

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("m.xta", UNIT);
    desk
}

#[test]
fn a_sweep_shares_random_numbers_and_names_ties() {
    let extra = [
        "--vary",
        "RATE=0.5,1:1.004:0.002",
        "--vary",
        "SPARES=0,1",
        "--maximize",
        "--runs",
        "20000",
        "--seed",
        "3",
        "--json",
        "--out",
        "o",
    ];
    let desk = desk();
    let json = desk.run(&[&SWEEP[..], &extra].concat()).json();
    assert_eq!(
        (&json["format"], &json["points"][5]["set"]),
        (&json!(1), &json!({"RATE": 1, "SPARES": 1}))
    );
    let estimates: Vec<f64> = json["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| point["results"][0]["estimate"].as_f64().unwrap())
        .collect();
    let exact = 1.0 - 2.0 / 1f64.exp();
    assert!((estimates[5] - exact).abs() < SIGMAS * standard_error(exact, 20_000));
    // The steps are far below the noise, so only common random numbers keep them in order.
    assert!(estimates[..4].is_sorted() && estimates[4..].is_sorted(), "{estimates:?}");
    // The last two points differ in some 15 runs, and the two before them in twice as many.
    let best = &json["best"];
    assert_eq!(best["set"], json!({"RATE": 1.004, "SPARES": 0}));
    assert!(best["ties"].as_array().unwrap().iter().all(|tie| tie["RATE"] == 1.002), "{best}");
    assert_eq!(rows(desk.path("o/m-sweep.csv")).len(), 8);
    assert!(desk.read("o/m-sweep.svg").contains("SPARES = 1"));
    let report = desk.read("o/report.html");
    assert!(
        report.contains("seed 3")
            && report.contains("&lt;script&gt;")
            && !report.contains("<script")
    );
}

#[test]
fn one_failing_point_does_not_lose_the_others() {
    let ran = desk()
        .run(&[&SWEEP[..], &["--vary", "RATE=1,-1", "--vary", "SPARES=0,9", "--json"]].concat());
    let kinds: Vec<_> = ran.json()["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| point["results"][0]["kind"].clone())
        .collect();
    assert_eq!(
        (ran.status, kinds),
        (1, ["probability", "error", "error", "error"].map(|kind| json!(kind)).into())
    );
}

#[test]
fn a_bad_sweep_is_refused_before_it_starts() {
    let desk = desk();
    for (vary, words) in [
        ("RAET=1", "did you mean `RATE`?"),
        ("left=1", "no global constant"),
        ("SPARES=0.5", "cannot be 0.5"),
        ("RATE=2:1:1", "empty"),
        ("RATE=1:2:0", "empty"),
        ("RATE=0:1e12:1", "limit"),
        ("RATE=1,,2", "missing"),
    ] {
        let ran = desk.run(&[&SWEEP[..], &["--vary", vary]].concat());
        assert!(
            ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(words),
            "{vary}: {}",
            ran.stderr
        );
    }
}

const STUDY: &str = r#"format = 1
seed = 4
[units]
pairs = 2
[[check]]
name = "down"
title = "=1+1 <b>"
model = "m.xta"
query = "Pr[<=4](<> P.Down)"
x = { unit = "pairs" }
case = [{ label = "=cmd" }, { label = "none", set = { SPARES = 0 } }]
overlay = [{ file = "paper.csv", x = "t", y = "p", label = "Smith" }]
[[sweep]]
name = "rates"
model = "m.xta"
query = "E[<=4](share: P.Up)"
vary = ["RATE=1:3"]
goal = "minimize"
"#;

#[test]
fn a_study_writes_data_plots_and_one_report() {
    let desk = desk();
    let ran = desk
        .write("s.toml", STUDY)
        .write("paper.csv", "t;p\n0;0\n2;0,9\n")
        .run(&["study", "s.toml", "--json"]);
    assert_eq!((ran.status, &ran.json()["sections"][1]["best"]["set"]), (0, &json!({"RATE": 3})));
    assert_eq!(rows(desk.path("out/down-cdf.csv"))[100][..2], ["'=cmd", "2"]);
    let (svg, report) = (desk.read("out/down-cdf.svg"), desk.read("out/report.html"));
    assert!(svg.contains("time (pairs)") && svg.contains("Smith") && !svg.contains("<b>"));
    assert!(
        report.matches("<svg").count() == 3
            && report.contains("m.xta, SPARES = 0, seed 4")
            && report.contains(env!("CARGO_PKG_VERSION"))
    );
    assert!(!desk.path("out/.unfinished").exists());
}

#[test]
fn a_mistake_in_a_study_is_placed() {
    let desk = desk();
    desk.write("paper.csv", "t,p\n0,0\n");
    for (right, wrong, words) in [
        ("goal =", "gaol =", ["did you mean `goal`?", "s.toml:18:1"]),
        ("\"pairs\" }", "\"pair\" }", ["did you mean `pairs`?", "s.toml:10:"]),
        ("P.Up", "P.Upp", ["did you mean `Up`?", "s.toml:16:"]),
        ("SPARES", "SPARE", ["did you mean `SPARES`?", "s.toml:6:"]),
        ("\"rates\"", "\"../rates\"", ["only letters", "s.toml:14:"]),
        ("y = \"p\"", "y = \"q\"", ["no column `q`", "s.toml:12:"]),
        ("goal =", "method = 'fast'\ngoal =", ["`simulate`", "s.toml:18:"]),
        ("goal =", "timeout = 0\ngoal =", ["positive number of seconds", "s.toml:18:"]),
        ("goal =", "require = ['E[<=4](share: P.Up)']\ngoal =", ["cannot require", "s.toml:18:"]),
        ("goal =", "also = ['E[<=4](max: lft)']\ngoal =", ["did you mean `left`?", "s.toml:18:"]),
        ("goal =", "of = ['RATE']\ngoal =", ["belong in a [[sensitivity]]", "s.toml:14:"]),
        ("format = 1", "format = 2", ["reads format 1", "s.toml:1:"]),
    ] {
        let ran = desk.write("s.toml", STUDY.replace(right, wrong)).run(&["study", "s.toml"]);
        assert!(
            ran.status == 2
                && words.iter().all(|word| ran.stderr.contains(word))
                && !desk.path("out").exists(),
            "{wrong}: {}",
            ran.stderr
        );
    }
}

#[test]
fn a_study_file_gives_the_method_the_timeout_and_a_required_epsilon() {
    let desk = desk();
    let part = "[[check]]\nname = 'a'\nmodel = 'm.xta'\nquery = 'Pr[<=1](<> P.Down)'";
    desk.write("s.toml", format!("{part}\nmethod = 'simulate'\ntimeout = 2\nepsilon = 0.05"));
    let study = hysmc::Study::open(desk.path("s.toml")).unwrap();
    let settings = study.sections()[0].tasks()[0].settings();
    assert!(settings.epsilon_is_required && settings.method == hysmc::MethodChoice::Simulate);
    assert_eq!(settings.timeout, Some(std::time::Duration::from_secs(2)));

    desk.write("s.toml", format!("{part}\ntimeout = 0.5\nepsilon = 1e-9"));
    let ran = desk.run(&["study", "s.toml", "--json"]);
    assert_eq!(
        (ran.status, &ran.json()["sections"][0]["results"][0]["partial"]),
        (1, &json!(true))
    );
}

#[test]
fn killed_work_resumes_unless_the_model_or_the_settings_changed() {
    let desk = desk();
    // The last point needs more runs than it will ever get.
    let endless = [
        "sweep",
        "m.xta",
        "-q",
        "E[<=1](max: RATE * P.Down)",
        "--vary",
        "RATE=1,2,1e9",
        "--set",
        "SPARES=0",
        "--epsilon",
        "0.05",
        "--out",
        "o",
    ];
    desk.write("m.xta", UNIT.replace("; RATE", "; 1"));
    let interrupt = || {
        let mut child = desk.command(&endless).stdout(std::process::Stdio::null()).spawn().unwrap();
        let kept = || {
            desk.path("o/.unfinished")
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .filter(|file| file.path().extension().is_some())
                .count()
        };
        while kept() < 3 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
    };
    let resumes = |extra: &[&str]| {
        let finite = endless.map(|word| word.replace(",1e9", ""));
        let ran = desk.run(&[&finite.each_ref().map(String::as_str)[..], extra].concat());
        assert_eq!(ran.status, 0);
        ran.stdout.contains("Resumed: 2 answers")
    };
    interrupt();
    assert!(resumes(&[]));
    interrupt();
    assert!(!resumes(&["--alpha", "0.1"]));
    interrupt();
    assert!(!resumes(&["--method", "simulate"]));
    interrupt();
    desk.write("m.xta", UNIT.replace("; RATE", "; 2"));
    assert!(!resumes(&[]));
}
