//! The three analyses through `hysmc::safety`.

use std::time::Duration;

use hysmc::safety::{
    AllocationRequest, Analysis, CutSetRequest, CutSets, DesignOutcome, DesignRequest, FaultTree,
    Outcome, ParetoMethod, Quorum, Standard,
};
use hysmc::{Control, Error, ErrorKind, Folder, ModelSource, Settings, Study};

use super::{answer, event, events, tree};
use crate::support::{Desk, root};

fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.seed = 1;
    settings
}

fn cooling() -> FaultTree {
    FaultTree::open(root().join("models/safety/cooling.xml")).unwrap()
}

fn design(name: &str) -> DesignRequest {
    DesignRequest::open(root().join(format!("models/safety/{name}.design"))).unwrap()
}

fn pumps() -> FaultTree {
    let text = "const int N = 1; int broken;
        process Pump() { state On, Off; init On; trans On -> Off { assign broken++; }; }
        A = Pump(); B = Pump(); C = Pump(); system A, B, C;";
    let source = ModelSource::from_text("pumps.xta", text).unwrap();
    let model = source.with_constants(&[("N", "2")]).unwrap().build().unwrap();
    let tops = [("dry", "broken >= N"), ("one", "B.Off"), ("never", "false"), ("always", "true")];
    FaultTree::of_model(&model, &tops, &[("a", "A.Off"), ("b", "B.Off"), ("c", "C.Off")]).unwrap()
}

fn cut_sets(tree: &FaultTree) -> CutSets {
    CutSetRequest::new(tree).run(&settings(), &Control::new()).unwrap()
}

fn run(analysis: impl Into<Analysis>) -> Result<Outcome, Error> {
    analysis.into().run(&settings(), &Control::new())
}

#[test]
fn a_tree_gives_its_cut_sets_and_its_probability() {
    let tree = FaultTree::open_with(root().join("models/safety/cooling.xml"), 1000.0).unwrap();
    let request = CutSetRequest::new(&tree).with_max_listed(1);
    let found = request.run(&settings(), &Control::new()).unwrap();
    let top = &found.top_events[0];
    assert_eq!((top.name.as_str(), top.count, top.order()), ("overheating", 5, Some(1)));
    assert_eq!(top.cut_sets, [["pipe"]]);
    let pump = 1.0 - (-2e-3f64).exp();
    let no_flow = 3.0 * pump * pump - 2.0 * pump.powi(3);
    let exact = 1.0 - (1.0 - no_flow) * (1.0 - 0.05 * 0.02) * (1.0 - 1e-4);
    assert!((top.probability.unwrap() - exact).abs() < 1e-14);
    assert_eq!((found.mission_time, found.to_open_psa()), (Some(1000.0), None));
}

#[test]
fn a_model_has_the_cut_sets_of_the_tree_that_is_written_for_it() {
    let found = cut_sets(&pumps());
    let counts: Vec<_> = found.top_events.iter().map(|top| (top.count, top.order())).collect();
    assert_eq!(counts, [(3, Some(2)), (1, Some(1)), (0, None), (1, Some(0))]);
    let written = FaultTree::from_text("pumps.xml", &found.to_open_psa().unwrap()).unwrap();
    let mut again = cut_sets(&written);
    // What is certain in the tree is only possible in the model.
    assert_eq!(again.top_events[3].probability.take(), Some(1.0));
    assert_eq!((again.top_events, again.basic_events), (found.top_events, found.basic_events));
}

#[test]
fn an_allocation_keeps_fixed_levels_and_is_proved() {
    let request = AllocationRequest::new(&pumps()).require("dry", "A").fix("a", "C");
    let request = request.with_standard(Standard::Dal).with_costs([0, 1, 2, 4, 8]);
    let found = request.run(&settings(), &Control::new()).unwrap();
    let levels: Vec<_> = found.levels.iter().map(|own| (own.level, own.level_name)).collect();
    assert_eq!(levels, [(2, "C"), (4, "A"), (4, "A")]);
    assert!(found.cost == 18 && found.is_optimal() && !found.was_stopped);
}

#[test]
fn a_design_gives_an_architecture_or_a_front() {
    let request = design("filter").choose("filter", "Plain").evaluate_only(true);
    let Ok(Outcome::Design(DesignOutcome::Architecture(search))) = run(request) else { panic!() };
    let best = search.best.unwrap();
    assert!(best.cost == 2.0 && !best.meets_requirements);
    assert!((best.reliability() - 0.99f64.powi(4)).abs() < 1e-14);

    let request = design("versions").with_quorum(Quorum::Majority);
    let Ok(Outcome::Design(DesignOutcome::ParetoFront(front))) = run(request) else { panic!() };
    assert!(front.is_exact && front.points.len() == 50);
}

#[test]
fn a_study_has_the_outcome_and_the_json_of_the_program() {
    let request = AllocationRequest::new(&cooling()).require("overheating", "D");
    let study = Study::of_analysis(request.clone(), &settings()).unwrap();
    let results = study.run(&Control::new()).unwrap();
    assert_eq!(results.sections()[0].outcome(), Some(run(request).as_ref()));
    let line = "allocate models/safety/cooling.xml --require overheating=D --seed 1";
    let json: serde_json::Value = serde_json::from_str(&results.to_json()).unwrap();
    assert_eq!(json, answer(&Desk::new(), line));
}

#[test]
fn a_report_says_what_was_given_and_holds_the_tree() {
    let desk = Desk::new();
    let study = Study::of_analysis(CutSetRequest::new(&pumps()), &settings()).unwrap();
    let results = study.run(&Control::new()).unwrap();
    results.write_report(&Folder::create(desk.path("out")).unwrap()).unwrap();
    assert!(desk.read("out/report.html").contains("pumps.xta, seed 1, N = 2, dry = broken"));
    assert_eq!(Some(desk.read("out/pumps-tree.xml")), cut_sets(&pumps()).to_open_psa());
}

#[test]
fn cancelled_work_and_a_timeout_are_told_apart() {
    let cancelled = Control::new();
    cancelled.cancel();
    let mut hurried = settings();
    hurried.timeout = Some(Duration::ZERO);
    let allocation = AllocationRequest::new(&cooling()).require("overheating", "D");
    for analysis in [
        Analysis::from(CutSetRequest::new(&cooling())),
        design("filter").into(),
        design("versions").with_method(ParetoMethod::Exact).into(),
    ] {
        assert_eq!(analysis.run(&settings(), &cancelled).unwrap_err().kind(), ErrorKind::Cancelled);
        let error = analysis.run(&hurried, &Control::new()).unwrap_err();
        assert_eq!((error.kind(), error.setting()), (ErrorKind::Limit, Some("timeout")));
    }
    for analysis in [Analysis::from(allocation.clone().fix("grid", "A")), design("filter").into()] {
        assert_eq!(analysis.validate(&Control::new()), Ok(()));
        assert_eq!(analysis.validate(&cancelled).unwrap_err().kind(), ErrorKind::Cancelled);
    }
    assert_eq!(allocation.run(&settings(), &cancelled).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(allocation.run(&hurried, &Control::new()).unwrap().was_stopped);
}

#[test]
fn errors_have_their_kind_and_place() {
    let read = |text: &str| FaultTree::from_text("t.xml", text).unwrap_err();
    let impossible =
        AllocationRequest::new(&cooling()).require("overheating", "D").fix("pipe", "B");
    let unknown = DesignRequest::from_text("d.design", "system {\n return x; }").unwrap();
    for (error, kind, line) in [
        (FaultTree::open("no-such-tree.xml").unwrap_err(), ErrorKind::Io, None),
        (FaultTree::from_text_with("t.xml", "", -1.0).unwrap_err(), ErrorKind::Setting, None),
        (read("<opsa-mef>\n</other>"), ErrorKind::Syntax, Some(2)),
        (read("<opsa-mef>\n<define-alignment/></opsa-mef>"), ErrorKind::Unsupported, Some(2)),
        (run(impossible).unwrap_err(), ErrorKind::Invalid, None),
        (
            DesignRequest::from_text("d.design", "const = ;").unwrap_err(),
            ErrorKind::Syntax,
            Some(1),
        ),
        (run(unknown).unwrap_err(), ErrorKind::Invalid, Some(2)),
    ] {
        assert_eq!((error.kind(), error.position().map(|at| at.line)), (kind, line), "{error}");
    }
}

#[test]
fn a_deep_tree_needs_no_deep_stack_of_the_caller() {
    const DEPTH: usize = 3000;
    let gate = |number| match number {
        DEPTH => (format!("g{number}"), event(0)),
        _ => (format!("g{number}"), format!("<gate name='g{}'/>", number + 1)),
    };
    let text = tree(&(0..=DEPTH).map(gate).collect::<Vec<_>>(), events(1));
    let work = move || {
        let tree = FaultTree::from_text("deep.xml", &text).unwrap();
        let allocation = AllocationRequest::new(&tree).require("g0", "B").fix("e0", "C");
        allocation.validate(&Control::new()).unwrap();
        assert!(run(allocation).unwrap().is_complete());
        assert_eq!(cut_sets(&tree).top_events[0].cut_sets, [["e0"]]);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}
