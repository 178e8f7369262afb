use std::path::{Path, PathBuf};
use std::process::Command;

use hysmc::{Engine, Finding, Model, Probability, Settings};

pub const ENGINES: [Engine; 4] =
    [Engine::Compiled, Engine::Interpreted, Engine::General, Engine::Plain];

/// A correct estimate is this many standard errors off about once in 150,000 times, which leaves
/// room for the thousand or so comparisons that the tests make.
pub const SIGMAS: f64 = 4.5;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn open(path: &str) -> Model {
    Model::open(root().join(path)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn model(text: &str) -> Model {
    Model::from_text("test.xta", text).unwrap_or_else(|error| panic!("{error}"))
}

pub fn settings(runs: u64, engine: Engine) -> Settings {
    let mut settings = Settings::default();
    (settings.seed, settings.runs, settings.engine) = (1, Some(runs), engine);
    settings
}

pub fn finding(model: &Model, query: &str, settings: &Settings) -> Finding {
    model
        .check(query, settings)
        .unwrap_or_else(|error| panic!("{:?}: {error}", settings.engine))
        .finding
}

pub fn probability(model: &Model, query: &str, settings: &Settings) -> Probability {
    match finding(model, query, settings) {
        Finding::Probability(found) => found,
        other => panic!("{other:?}"),
    }
}

pub fn standard_error(p: f64, runs: u64) -> f64 {
    (p * (1.0 - p) / runs as f64).sqrt()
}

/// Every engine must find `exact`; a certain or impossible event allows no exception.
#[track_caller]
pub fn assert_probability(model: &Model, query: &str, exact: f64) {
    assert_probability_from(
        model,
        query,
        exact,
        if exact == 0.0 || exact == 1.0 { [100; 4] } else { [40_000, 10_000, 20_000, 10_000] },
    );
}

/// The same, with a number of runs for each engine.
#[track_caller]
pub fn assert_probability_from(model: &Model, query: &str, exact: f64, runs: [u64; 4]) {
    for (engine, runs) in ENGINES.into_iter().zip(runs) {
        let estimate = probability(model, query, &settings(runs, engine)).estimate;
        assert!(
            (estimate - exact).abs() <= SIGMAS * standard_error(exact, runs),
            "{engine:?}: {query} is {estimate}, not {exact}"
        );
    }
}

/// The rows of a CSV file of ours, without its header.
pub fn rows(path: impl AsRef<Path>) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(root().join(path)).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

/// A temporary folder to run the program in.
pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    /// Without the lines of progress, which depend on the speed of the machine.
    pub stderr: String,
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let stderr: String = text(output.stderr);
        let errors = stderr.split_inclusive('\n').filter(|line| !line.starts_with("progress: "));
        Self {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: errors.collect(),
        }
    }
}

impl Desk {
    /// It starts with the examples that the program carries.
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        assert_eq!(desk.run(&["example"]).status, 0);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hysmc"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a command line as a user would type it.
    #[cfg(unix)]
    pub fn shell(&self, line: &str) -> Ran {
        let folder = Path::new(env!("CARGO_BIN_EXE_hysmc")).parent().unwrap();
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        Command::new("sh")
            .args(["-c", line])
            .env("PATH", path)
            .current_dir(self.0.path())
            .output()
            .unwrap()
            .into()
    }
}
