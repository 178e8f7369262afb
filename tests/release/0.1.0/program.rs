//! A program that uses every public item, field, variant and trait of the library of hysmc 0.1.0.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Duration;

use hysmc::{
    Answer, CurvePoint, Decision, DensityBin, Engine, Error, Extreme, Extremes, Finding,
    HistogramBin, Mean, Method, Model, Probability, SearchOrder, Settings, Simulation, Trace,
    TraceEdge, TraceKind, TraceStep, Trajectory, Unreachable, Verdict,
};
use serde::{Serialize, de::DeserializeOwned};

const PUMP: &str = "
    const int LIFE = 4;
    bool down;
    process Pump() {
        clock x;
        state Up { x <= LIFE }, Down;
        init Up;
        trans Up -> Down { guard x >= 1; assign down = true; };
    }
    system Pump;";

pub fn main() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    traits();
    variants();
    let model: Model = Model::from_text("pump.xta", PUMP)?.with_constants(&[("LIFE", "2 + 3")])?;
    statistical_findings(&model)?;
    exhaustive_findings(&model)?;
    files()?;
    errors()?;
    json()?;
    Ok(())
}

fn traits() {
    fn plain<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn compared<T: PartialEq>() {}
    fn serial<T: Serialize + DeserializeOwned>() {}
    fn copied<T: Copy>() {}
    fn equated<T: Eq>() {}
    fn defaulted<T: Default>() {}
    fn displayed<T: Display>() {}
    fn error<T: std::error::Error>() {}
    macro_rules! have {
        ($check:ident: $($name:ty),*) => { $($check::<$name>();)* };
    }
    macro_rules! findings_have {
        ($($check:ident),*) => { $(have!($check:
            Answer, CurvePoint, Decision, DensityBin, Extreme, Extremes, Finding, HistogramBin, Mean,
            Method, Probability, Simulation, Trace, TraceEdge, TraceStep, Trajectory, Unreachable,
            Verdict);)* };
    }
    findings_have!(plain, compared, serial);
    have!(plain: Engine, Error, Model, SearchOrder, Settings, TraceKind);
    have!(compared: Engine, Error, SearchOrder, Settings, TraceKind);
    have!(copied: CurvePoint, DensityBin, Engine, Method, SearchOrder, TraceKind);
    have!(equated: Engine, Method, SearchOrder, TraceKind);
    have!(defaulted: Engine, Method, SearchOrder, Settings, Trace);
    have!(displayed: Engine, Error, Trace, TraceStep);
    have!(error: Error);
}

fn variants() {
    let engines = [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain];
    assert_eq!(engines.map(|it| it.to_string()), ["compiled", "interpreted", "general", "plain"]);
    let _ = [TraceKind::Any, TraceKind::Shortest, TraceKind::Fastest];
    let _ = [SearchOrder::BreadthFirst, SearchOrder::DepthFirst];
    let _ = [Method::Plain, Method::Splitting];
    assert_eq!(Engine::default(), Engine::Compiled);
    assert_eq!(SearchOrder::default(), SearchOrder::BreadthFirst);
    assert_eq!(Method::default(), Method::Plain);
}

fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.seed = 1u64;
    settings.threads = Some(1usize);
    settings.alpha = 0.05f64;
    settings.epsilon = 0.05f64;
    settings.relative_error = None::<f64>;
    settings.importance = None::<String>;
    settings.beta = 0.05f64;
    settings.lower_delta = 0.01f64;
    settings.upper_delta = 0.01f64;
    settings.lower_odds = 0.9f64;
    settings.upper_odds = 1.1f64;
    settings.runs = Some(1000u64);
    settings.cdf_points = 4usize;
    settings.tolerance = 1e-8f64;
    settings.absolute_tolerance = 1e-9f64;
    settings.engine = Engine::Interpreted;
    settings.trace = Some(TraceKind::Fastest);
    settings.search = SearchOrder::BreadthFirst;
    settings.max_memory = Some(1u64 << 30);
    settings.timeout = Some(Duration::from_secs(600));
    settings
}

/// Names fields of a struct with their types, so that it builds only while each has that type.
macro_rules! fields {
    ($value:expr => $name:ident { $($field:ident: $type:ty),* }) => {{
        let $name { $($field,)* .. } = $value.clone();
        $(let _: $type = $field;)*
    }};
}

fn finding(model: &Model, query: &str) -> Result<Finding, Error> {
    let answer: Answer = model.check(query, &settings())?;
    fields!(answer => Answer {
        query: String, finding: Finding, note: Option<String>, along: Option<String>, runs: u64,
        transitions: u64, seconds: f64, partial: bool
    });
    let _: (Option<[f64; 3]>, Option<bool>) = (answer.finding.estimate(), answer.finding.satisfied());
    assert!(answer.finding.is_decided() && !answer.partial);
    assert_eq!(answer.query, query);
    Ok(answer.finding)
}

fn statistical_findings(model: &Model) -> Result<(), Error> {
    let Finding::Probability(found) = finding(model, "Pr[<=3](<> down)")? else { panic!() };
    fields!(found => Probability {
        estimate: f64, low: f64, high: f64, confidence: f64, successes: u64, method: Method,
        levels: Option<u64>, replications: Option<u64>, cdf: Vec<CurvePoint>,
        density: Vec<DensityBin>, curve: Vec<CurvePoint>
    });
    fields!(found.cdf[0] => CurvePoint { at: f64, p: f64, low: f64, high: f64 });
    fields!(found.density[0] => DensityBin { from: f64, to: f64, density: f64, low: f64, high: f64 });
    // The time of failure is uniform on [1, 5]. The tolerance is six standard errors.
    assert!((found.estimate - 0.5).abs() < 6.0 * (0.25f64 / 1000.0).sqrt());

    let Finding::Mean(found) = finding(model, "E[<=5](share: down)")? else { panic!() };
    fields!(found => Mean {
        estimate: f64, low: f64, high: f64, confidence: f64, histogram: Vec<HistogramBin>,
        censored: Option<u64>
    });
    fields!(found.histogram[0] => HistogramBin { from: f64, to: f64, runs: u64 });

    let Finding::Hypothesis(found) = finding(model, "Pr[<=5](<> down) >= 0.5")? else { panic!() };
    fields!(found => Decision { satisfied: Option<bool>, confidence: f64, successes: Vec<u64> });
    assert_eq!(found.satisfied, Some(true));

    let query = "Pr[<=5](<> down) >= Pr[<=0.5](<> down)";
    let Finding::Comparison(Decision { satisfied: Some(true), .. }) = finding(model, query)? else {
        panic!()
    };

    let Finding::Simulation(found) = finding(model, "simulate [<=5; 1] { down }")? else { panic!() };
    fields!(found => Simulation {
        expressions: Vec<String>, trajectories: Vec<Trajectory>, filter: Option<Probability>
    });
    fields!(found.trajectories[0] => Trajectory { run: u64, curves: Vec<Vec<(f64, f64)>> });
    Ok(())
}

fn exhaustive_findings(model: &Model) -> Result<(), Error> {
    let Finding::Verdict(found) = finding(model, "E<> down")? else { panic!() };
    fields!(found => Verdict {
        satisfied: Option<bool>, maybe: Option<bool>, states: u64, explored: u64, trace: Option<Trace>
    });
    let trace = found.trace.expect("a witness");
    fields!(trace => Trace {
        start: Vec<String>, steps: Vec<TraceStep>, end: f64, loop_start: Option<usize>,
        ending: Option<String>
    });
    fields!(trace.steps[0] => TraceStep {
        delay: f64, time: f64, edges: Vec<TraceEdge>, changes: Vec<(String, String)>
    });
    fields!(trace.steps[0].edges[0] => TraceEdge {
        process: String, from: String, to: String, edge: usize, select: Vec<(String, i64)>,
        sync: Option<String>
    });
    assert_eq!(trace.steps[0].time, 1.0);
    assert!(trace.to_string().contains("Down") && trace.steps[0].to_string().contains("Down"));

    let Finding::Bound(found) = finding(model, "sup{Pump.Up}: Pump.x")? else { panic!() };
    fields!(found => Extremes {
        estimate: Option<f64>, extremes: Vec<Extreme>, states: u64, explored: u64
    });
    fields!(found.extremes[0] => Extreme {
        expression: String, value: Option<f64>, attained: bool, unbounded: bool, decided: bool
    });
    assert_eq!(found.estimate, Some(5.0));

    let Finding::Unreachable(found) = finding(model, "unreachable")? else { panic!() };
    fields!(found => Unreachable {
        locations: Vec<String>, edges: Vec<String>, decided: bool, states: u64, explored: u64
    });
    assert!(found.locations.is_empty());
    Ok(())
}

fn files() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let folder = tempfile::tempdir()?;
    let path: PathBuf = folder.path().join("saved.xml");
    std::fs::write(&path, include_str!("input/saved.xml"))?;
    let model: Model = Model::open(&path)?;
    let queries: Vec<&str> = model.queries().collect();
    assert_eq!(queries, ["E<> Lamp.Off"]);
    let missing: PathBuf = folder.path().join("missing.xta");
    assert!(Model::open(Path::new(&missing)).is_err());
    assert!(Model::open(missing.display().to_string()).is_err());
    Ok(())
}

fn errors() -> Result<(), Error> {
    let error: Error = Model::from_text("wrong.xta", "int speed = ;").unwrap_err();
    let headline: &str = error.headline();
    assert!(headline.contains("wrong.xta:1:13") && error.to_string().contains("int speed = ;"));
    let model = Model::from_text("faulty.xta", include_str!("input/faulty.xta"))?;
    let error: Error = model.check("A[] level >= 0", &settings()).unwrap_err();
    let trace: Option<&Trace> = error.trace();
    assert!(trace.is_some());
    Ok(())
}

/// No stored document has `partial`, since only an interruption gives it.
fn json() -> Result<(), serde_json::Error> {
    let answer: Answer = serde_json::from_str(
        r#"{"query": "Pr[<=1](<> down)", "kind": "probability", "estimate": 0.5, "low": 0.1,
            "high": 0.9, "confidence": 0.95, "successes": 2, "runs": 4, "transitions": 2,
            "seconds": 0.1, "partial": true}"#,
    )?;
    assert!(answer.partial);
    assert_eq!(serde_json::to_value(&answer)?["partial"], true);
    Ok(())
}
