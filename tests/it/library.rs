//! The library's surface, used as another program would use it.

use std::sync::mpsc::channel;

use hysmc::{
    Control, Engine, ErrorKind, Folder, Goal, Journal, RunEvent, Settings, Study, Sweep, Task,
    WorkUnit,
};

use crate::support::{Desk, ENGINES, SIGMAS, model, open, settings, standard_error};

const LAMP: &str = "const double RATE = 0.5;
    process Lamp() { state On { ; RATE }, Broken; init On; trans On -> Broken { }; } system Lamp;";

/// Runs `work` under a control that another thread cancels at the first report of progress.
fn cancelled<T>(unit: WorkUnit, work: impl FnOnce(&Control) -> T) -> T {
    let ((sender, reports), canceller) = (channel(), Control::new());
    let control = canceller.clone().on_progress(move |progress| {
        let _ = sender.send(progress);
    });
    let thread = std::thread::spawn(move || {
        let first = reports.recv();
        canceller.cancel();
        first
    });
    let outcome = work(&control);
    drop(control);
    assert_eq!(thread.join().unwrap().unwrap().unit, unit);
    outcome
}

#[test]
fn another_thread_can_watch_and_cancel_every_engine() {
    let endless = settings(u64::MAX, Engine::Compiled);
    let query = model(LAMP).query("Pr[<=2](<> Lamp.Broken)").unwrap();
    let answer = cancelled(WorkUnit::Runs, |control| query.check(&endless, control)).unwrap();
    let [estimate, ..] = answer.finding.estimate().unwrap();
    let exact = 1.0 - (-1.0f64).exp();
    assert!(
        answer.partial && (estimate - exact).abs() < SIGMAS * standard_error(exact, answer.runs)
    );

    let large = open("benches/models/fischer.xta").with_constants(&[("N", "14")]).unwrap();
    let query = large.query("A[] not deadlock").unwrap();
    let answer = cancelled(WorkUnit::States, |control| query.check(&endless, control)).unwrap();
    assert!(answer.partial && !answer.finding.is_decided());

    let sweep =
        Sweep::new(&model(LAMP), "Pr[<=2](<> Lamp.Broken)").vary("RATE", [1.0, 2.0]).unwrap();
    let results = cancelled(WorkUnit::Queries, |control| sweep.run(&endless, control)).unwrap();
    let last = &results.sections()[0].entries()[1];
    assert!(!results.is_complete() && last.error().unwrap().kind() == ErrorKind::Cancelled);
}

#[test]
fn a_sweep_gives_what_the_program_prints() {
    let (desk, query) = (Desk::new(), "Pr[<=2](<> Lamp.Broken)");
    let sweep =
        Sweep::new(&model(LAMP), query).vary("RATE", [0.1, 2.0]).unwrap().goal(Goal::Maximize);
    let results = sweep.run(&settings(500, Engine::Compiled), &Control::new()).unwrap();
    let section = &results.sections()[0];
    assert_eq!(section.tasks()[section.best().unwrap().point].point(), [("RATE".to_owned(), 2.0)]);

    let flags = ["--vary", "RATE=0.1,2", "--maximize", "--runs", "500", "--seed", "1", "--json"];
    let printed = desk
        .write("lamp.xta", LAMP)
        .run(&[&["sweep", "lamp.xta", "-q", query], &flags[..]].concat());
    let [mut ours, mut theirs] =
        [serde_json::from_str(&results.to_json()).unwrap(), printed.json()];
    for document in [&mut ours, &mut theirs] {
        (0..2).for_each(|point| document["points"][point]["results"][0]["seconds"] = 0.into());
    }
    assert_eq!(ours, theirs);
}

#[test]
fn a_sweep_refuses_values_that_make_no_grid() {
    let sweep = || Sweep::new(&model(LAMP), "Pr[<=2](<> Lamp.Broken)");
    assert!(sweep().vary("RATE", []).is_err() && sweep().vary("RATE", [f64::NAN]).is_err());
    assert!(sweep().vary("RATE", std::iter::repeat(1.0)).is_err());
    assert!(sweep().run(&Settings::default(), &Control::new()).is_err());
}

#[test]
fn a_study_writes_its_report_and_resumes_from_a_journal() {
    let desk = Desk::new();
    let text =
        "seed = 5\n[[check]]\nname = 'lamp'\nmodel = 'lamp.xta'\nquery = 'Pr[<=2](<> Lamp.Broken)'";
    desk.write("lamp.xta", LAMP).write("study.toml", text);
    let study = Study::open_with(desk.path("study.toml"), &[("RATE", "0.0")], |settings| {
        settings.runs = Some(10)
    })
    .unwrap();
    let folder = Folder::create(study.out().unwrap()).unwrap();
    let (journal, mut shown) = (Journal::new(&folder), Vec::new());
    let mut run = || {
        let results = study.clone().run_with(&Control::new(), Some(&journal), |section| {
            shown.push(section.name().to_owned());
            Ok::<_, hysmc::Error>(())
        });
        results.unwrap()
    };
    let (first, second) = (run(), run());
    assert_eq!((first.resumed(), second.resumed(), second.seed(), shown.len()), (0, 1, 5, 2));
    let answer = second.sections()[0].entries()[0].answer().unwrap();
    assert_eq!((answer.runs, answer.finding.estimate().unwrap()[0]), (10, 0.0));
    let files = second.write_report(&folder).unwrap();
    journal.discard().unwrap();
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), files);
    assert_eq!(desk.read("out/results.json"), second.to_json());
}

#[test]
fn a_list_of_queries_keeps_going_past_an_error() {
    let model = open("tests/semantics/time-lock.xta");
    let task = |text| Task::new(model.query(text).unwrap(), settings(10, Engine::Compiled));
    let study =
        Study::of_queries(&model, vec![task("Pr[<=10](<> false)"), task("E<> true")]).unwrap();
    let results = study.run(&Control::new()).unwrap();
    let [first, second] = [0, 1].map(|number| &results.sections()[number].entries()[0]);
    assert_eq!((first.error().unwrap().run(), second.is_complete()), (Some(0), true));
}

#[test]
fn stepping_reads_a_falling_ball_where_its_closed_form_has_it() {
    let ball = model(
        "clock h = 100.0, v, x;
         process Ball() { state Fall { h' == v && v' == -10 && x <= 1 }; init Fall;
           trans Fall -> Fall { guard x >= 1; assign x = 0; }; } system Ball;",
    );
    for engine in ENGINES {
        let (mut run, mut delays) = (ball.run(3.5, &settings(1, engine)).unwrap(), Vec::new());
        assert_eq!(
            (run.time(), run.location("Ball"), run.location("Bat")),
            (0.0, Some("Fall"), None)
        );
        while let Some(event) = run.next() {
            if let RunEvent::Step(step) = event.unwrap() {
                delays.push(step.delay);
            }
            assert!((run.value("h").unwrap() - (100.0 - 5.0 * run.time().powi(2))).abs() < 1e-6);
        }
        assert_eq!((delays, run.time(), run.value("v < -30")), (vec![1.0; 3], 3.5, Ok(1.0)));
        assert_eq!(run.value("height").unwrap_err().kind(), ErrorKind::Invalid);
    }
}

#[test]
fn a_replay_meets_the_error_that_its_run_met() {
    let model = model(
        "int[0,3] n; process P() { state A { ; 1 }; init A; trans A -> A { assign n++; }; } system P;",
    );
    let (query, settings) =
        (model.query("Pr[<=1](<> false)").unwrap(), settings(5000, Engine::Compiled));
    let error = query.check(&settings, &Control::new()).unwrap_err();
    let mut run = query.replay(error.run().unwrap(), &settings, &Control::new()).unwrap();
    assert_eq!(run.find_map(Result::err).unwrap().headline(), error.headline());
    assert_eq!((run.value("n"), run.next()), (Ok(3.0), None));
}

#[test]
fn lint_gives_kinds_and_positions() {
    let lint = open("tests/semantics/no-rate.xta").lint().unwrap();
    let warning = &lint.warnings[0];
    assert_eq!((warning.kind, warning.position.line), ("missing-rate", 1));
    assert!(
        lint.to_string().starts_with(&warning.to_string())
            && lint.to_json().contains("missing-rate")
    );
}

#[test]
fn weights_that_add_up_to_nothing_are_an_error_on_any_edge() {
    use hysmc::network::{LocationKind::Ordinary, NetworkBuilder};
    for weights in [&[0.0][..], &[-1.0], &[0.0, 0.0], &[1e308, 1e308]] {
        let mut builder = NetworkBuilder::new("weights");
        let process = builder.process("P");
        let [from, to] = ["From", "To"].map(|name| builder.location(process, name, Ordinary));
        builder.rate(from, 1.0);
        for weight in weights {
            builder.edge(from, to).weight(*weight);
        }
        let model = hysmc::Model::from_network(builder.build().unwrap());
        for engine in crate::support::ENGINES {
            let outcome = model.check("Pr[<=99](<> P.To)", &crate::support::settings(10, engine));
            assert_eq!(outcome.unwrap_err().kind(), hysmc::ErrorKind::Run, "{weights:?}");
        }
    }
}

#[test]
fn work_that_is_already_cancelled_makes_no_run() {
    let (model, control) =
        (crate::support::open("tests/reliable/single.xta"), hysmc::Control::new());
    control.cancel();
    let outcome = model.query("Pr[<=1](<> U.Down)").unwrap().check(&Default::default(), &control);
    assert_eq!(outcome.unwrap_err().kind(), hysmc::ErrorKind::Cancelled);
}
