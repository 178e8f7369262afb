//! Sweeps that decide: the best point, its ties and requirements, against closed forms.

use hysmc::{Control, Engine, Folder, Goal, Journal, Results, Section, Settings, Study, Sweep};
use serde_json::{Value, json};

use crate::scores::assert_coverage;
use crate::support::{Desk, model, rows, settings};

const LAMP: &str = "const double RATE = 1.0; const int IDLE = 0;
    process Lamp() { state On { ; RATE }, Broken; init On; trans On -> Broken { }; }
    system Lamp;";
/// Its probability is `1 - exp(-RATE)`.
const BREAKS: &str = "Pr[<=1](<> Lamp.Broken)";

/// Each run draws `u` and `v` from the unit interval, and then makes the assignment.
fn lottery(declarations: &str, assignment: &str) -> String {
    format!(
        "const int K = 0; double u, v; {declarations}
        process P() {{ state A, B; urgent A; init A;
            trans A -> B {{ assign u = random(1), v = random(1), {assignment}; }}; }}
        system P;"
    )
}

fn sweep(text: &str, query: &str, values: &str) -> Sweep {
    Sweep::new(&model(text), query).vary_as_written(values).unwrap()
}

fn open_ended() -> Settings {
    let mut settings = settings(1, Engine::Compiled);
    settings.runs = None;
    settings
}

fn run(sweep: &Sweep, settings: &Settings) -> Section {
    sweep.run(settings, &Control::new()).unwrap().sections()[0].clone()
}

fn runs(section: &Section) -> Vec<u64> {
    section.entries().iter().map(|entry| entry.answer().unwrap().runs).collect()
}

/// Checks that point 0 is left out no more often than alpha allows, and counts its outright wins.
fn wins_of_first(sweep: Sweep, mut settings: Settings, seeds: u64) -> u64 {
    let (sweep, mut kept, mut wins) = (sweep.goal(Goal::Minimize), 0, 0);
    settings.threads = Some(1);
    for seed in 0..seeds {
        settings.seed = seed;
        let best = run(&sweep, &settings).best().unwrap();
        kept += u64::from(best.point == 0 || best.ties.contains(&0));
        wins += u64::from(best.point == 0 && best.ties.is_empty());
    }
    assert_coverage(kept, seeds, 1.0 - settings.alpha);
    wins
}

#[test]
fn among_equal_points_none_is_left_out_too_often() {
    // The cost is uniform at every point, and neighbours are correlated in both directions.
    let text = lottery("double cost;", "cost = fmod(u + K / 5.0, 1.0)");
    let mut settings = settings(200, Engine::Interpreted);
    settings.alpha = 0.2;
    wins_of_first(sweep(&text, "Pr[<=1](<> cost > 0.5)", "K=0:4"), settings.clone(), 300);
    // Without bounds each answer has a survey, so fewer seeds are affordable.
    wins_of_first(sweep(&text, "E[<=1](max: cost)", "K=0:4"), settings, 20);
}

#[test]
#[ignore = "takes many seconds"]
fn a_rare_large_difference_is_not_taken_for_none() {
    // Point 0 costs 1, and the others 2 on average, though in two samples of three they cost nothing.
    let cost = "cost = K == 0 ? 1 : (v < 0.002 ? 1000 : 0)";
    for (declaration, seeds) in [("int[0,1000] cost;", 200), ("double cost;", 20)] {
        let sweep = sweep(&lottery(declaration, cost), "E[<=1](max: cost)", "K=0:2");
        wins_of_first(sweep, settings(200, Engine::Interpreted), seeds);
    }
}

#[test]
fn a_race_keeps_the_true_best_through_its_looks_and_decides() {
    // The first look has about 400 runs, which cannot tell 0.45 from 0.5.
    let text = lottery("bool lost;", "lost = fmod(u + K / 4.0, 1.0) < (K == 0 ? 0.45 : 0.5)");
    let wins = wins_of_first(sweep(&text, "Pr[<=1](<> lost)", "K=0:3"), open_ended(), 40);
    assert_coverage(wins, 40, 0.95);
}

#[test]
fn pairs_tell_apart_what_intervals_cannot_and_fixed_runs_stay_fixed() {
    let close = sweep(LAMP, BREAKS, "RATE=1,1.01,1.02").goal(Goal::Minimize);
    let section = run(&close, &settings(20_000, Engine::Compiled));
    let [first, last] = [0, 2].map(|point| section.entries()[point].estimate().unwrap());
    assert!(last[1] < first[2], "the intervals overlap");
    let best = section.best().unwrap();
    assert_eq!((best.point, best.ties, best.at_end_of), (0, vec![], vec!["RATE".to_owned()]));
    assert_eq!(runs(&section), [20_000; 3]);
}

#[test]
fn runs_go_to_the_points_in_contention() {
    let section = run(&sweep(LAMP, BREAKS, "RATE=3,1.002,1").goal(Goal::Minimize), &open_ended());
    let (best, runs) = (section.best().unwrap(), runs(&section));
    assert_eq!((best.point, best.ties), (2, vec![]));
    assert!(runs[0] < 400 && runs[1] > 5000 && runs[1] == runs[2], "{runs:?}");
}

#[test]
fn points_that_agree_in_every_run_stay_tied() {
    let section = run(&sweep(LAMP, BREAKS, "IDLE=0:2").goal(Goal::Maximize), &open_ended());
    let best = section.best().unwrap();
    assert_eq!((best.point, best.ties, section.is_complete()), (0, vec![1, 2], true));
}

#[test]
fn rare_events_are_ranked_with_no_precision_given() {
    // The probability is about the square of the rate.
    let pair = "const double RATE = 1.0; int[0,2] down;
        process U(const int[1,2] id) { state Up { ; RATE }, Down; init Up;
            trans Up -> Down { assign down++; }; }
        system U;";
    let sweep = sweep(pair, "Pr[<=1](<> down == 2)", "RATE=1.1e-5,1e-5");
    let section = run(&sweep.goal(Goal::Minimize), &open_ended());
    let best = section.best().unwrap();
    assert_eq!((best.point, best.ties), (1, vec![]));
}

#[test]
fn the_best_point_meets_the_requirement() {
    let desk = Desk::new();
    // The lamp is on for the share `(1 - exp(-RATE)) / RATE`, and breaks with 0.6 at a rate of 0.916.
    let flags = "--vary RATE=0.5,0.9,0.93,2 --minimize --objective 2 --seed 1 --out o".split(' ');
    let queries = ["-q", BREAKS, "-q", "E[<=1](share: Lamp.On)"];
    let mut line = vec!["sweep", "m.xta", "--require", "Pr[<=1] (<> Lamp.Broken) <= 0.6"];
    line.extend(queries.into_iter().chain(flags));
    let ran = desk.write("m.xta", LAMP).run(&line);
    assert!(ran.status == 0 && ran.stdout.contains("not met at RATE = 0.93; RATE = 2"));
    let json: Value = serde_json::from_str(&desk.read("o/results.json")).unwrap();
    assert_eq!(json["best"], json!({"set": {"RATE": 0.9}, "ties": []}));
    let point = &json["points"][2];
    assert_eq!(point["results"].as_array().unwrap().len(), 2);
    assert!(point["meets_requirements"] == false && point["results"][0]["query"] == BREAKS);
    let standings = rows(desk.path("o/m-sweep.csv")).into_iter().map(|row| row[6].clone());
    assert_eq!(Vec::from_iter(standings), ["met", "met", "not met", "not met"]);
    assert!(desk.read("o/m-sweep-1.svg").contains("most allowed"));
    assert!(desk.read("o/report.html").contains("best: RATE = 0.9 "));
}

#[test]
fn an_undecided_requirement_is_shown_and_its_point_is_not_named_best() {
    let bound = format!("{BREAKS} < {}", 1.0 - (-1.0f64).exp());
    let sweep = |values| sweep(LAMP, BREAKS, values).goal(Goal::Maximize).require(&bound).unwrap();
    let mut settings = settings(5000, Engine::Compiled);
    settings.alpha = 1e-5;
    let section = run(&sweep("RATE=0.5,1,2"), &settings);
    assert_eq!([0, 1, 2].map(|it| section.meets_requirements(it)), [Some(true), None, Some(false)]);
    let best = section.best().unwrap();
    assert_eq!((best.point, best.ties, section.is_complete()), (0, vec![1], false));
    assert!(section.to_string().contains("undecided at RATE = 1\n"));

    let section = run(&sweep("RATE=2,3"), &settings);
    assert!(section.is_complete() && section.to_string().contains("best: none"));
}

#[test]
fn a_race_gives_one_answer_on_any_threads_and_after_resuming() {
    let (desk, mut settings) = (Desk::new(), open_ended());
    let sweep = sweep(LAMP, BREAKS, "RATE=1:1.05:0.005").goal(Goal::Minimize);
    let journal = Journal::new(&Folder::create(desk.path("o")).unwrap());
    let mut run = |threads, journal| -> Results {
        settings.threads = Some(threads);
        let study = Study::of_sweep(&sweep, &settings).unwrap();
        study.run_with(&Control::new(), journal, |_| Ok::<_, hysmc::Error>(())).unwrap()
    };
    let whole = run(1, Some(&journal));
    let kept = Vec::from_iter(desk.path("o/.unfinished").read_dir().unwrap().flatten());
    kept.iter().step_by(2).for_each(|file| std::fs::remove_file(file.path()).unwrap());
    let resumed = run(2, Some(&journal));
    assert!(kept.len() > 12 && resumed.resumed() >= 6);
    assert_eq!(
        [resumed.to_string(), run(4, None).to_string()],
        [(); 2].map(|()| whole.to_string())
    );
}
