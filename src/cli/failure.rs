//! Errors in the words of the command line.
//!
//! The library names settings and the numbers of runs. This is where they become flags and commands.

use std::fmt;

use hysmc::{Engine, Error, ModelSource, Settings, Task};

/// Why a command cannot go on.
#[derive(Debug)]
pub enum Failure {
    Library(Error),
    /// A mistake that only the program can see, in words.
    Program(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Library(error) => error.fmt(f),
            Self::Program(message) => write!(f, "error: {message}"),
        }
    }
}

/// The phrases in which the library's messages advise a setting, each with the flags for it.
const ADVICE: [(&str, &str); 10] = [
    (
        "if one of the allowed libraries has its name",
        "with --allow-library PATH, for a file of that name",
    ),
    ("give the setting `method` the value `simulate`", "use --method simulate"),
    ("give the setting `method` the value `exact`", "use --method exact"),
    ("by replacing the constant", "with --set NAME=VALUE"),
    ("the setting `max_memory`", "--max-memory"),
    ("the setting `max_spawned`", "--max-spawned"),
    ("the setting `timeout`", "--timeout"),
    ("the setting `trace`", "--trace"),
    ("the settings `tops` and `events`", "--top and --event"),
    ("(in the JSON and the report)", "(see --out or --json)"),
];

/// A text of the library's, with flags in place of the settings that it advises.
pub fn with_flags(text: impl fmt::Display) -> String {
    let replace = |text: String, (setting, flag): &(&str, &str)| {
        if text.contains(setting) { text.replace(setting, flag) } else { text }
    };
    ADVICE.iter().fold(text.to_string(), replace)
}

/// The refusal of a value that came from a flag, with each setting spelt as its flag is.
pub fn of_flag(error: &Error) -> Failure {
    let message = error.headline().replace("lower_delta", "delta");
    Failure::Program(message.replace('_', "-"))
}

/// The error of a task, with the command that shows the run that met it.
pub fn with_replay(error: &Error, task: &Task) -> String {
    let text = error.to_string();
    let Some(run) = error.run() else { return text };
    let last = text.lines().last().unwrap_or_default();
    let indent = last.len() - last.trim_start().len();
    let command = replay_command(task).join(" ");
    format!("{text}\n{:indent$}= replay it: {command} --replay {run}", "")
}

/// The words of a command that makes the same runs as a task.
fn replay_command(task: &Task) -> Vec<String> {
    let (source, settings, usual) = (task.source(), task.settings(), Settings::default());
    let Settings { tolerance, absolute_tolerance, engine, seed, .. } = *settings;
    let (model, query) = (shell_word(source.name()), shell_word(task.text()));
    let mut words = vec![format!("hysmc check {model} -q {query}")];
    for (name, value) in source.constants() {
        words.push(format!("--set {}", shell_word(&format!("{name}={value}"))));
    }
    if source.max_spawned() != ModelSource::DEFAULT_MAX_SPAWNED {
        words.push(format!("--max-spawned {}", source.max_spawned()));
    }
    for library in source.libraries() {
        words.push(format!("--allow-library {}", shell_word(&library.path().to_string_lossy())));
    }
    if (tolerance, absolute_tolerance) != (usual.tolerance, usual.absolute_tolerance) {
        words
            .push(format!("--tolerance {tolerance:e} --absolute-tolerance {absolute_tolerance:e}"));
    }
    if engine != Engine::default() {
        words.push(format!("--engine {engine}"));
    }
    words.push(format!("--seed {seed}"));
    words
}

/// The word as a POSIX shell needs it written.
fn shell_word(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "-_./=,:+".contains(c)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
