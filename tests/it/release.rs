//! Today's build keeps the promises of every release. `tests/release/README.md` describes the
//! fixtures.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use hysmc::Answer;
use serde_json::Value;

use crate::support::{Desk, root};

/// Declares the tests of one release, given its folder and the path of its program from here.
macro_rules! release {
    ($tests:ident, $program:ident, $version:literal, $path:literal) => {
        // The program is frozen, so it cannot follow later lints or deprecations.
        #[allow(warnings, clippy::all)]
        #[path = $path]
        mod $program;

        mod $tests {
            const RELEASE: super::Release = super::Release($version);

            #[test]
            fn the_study_runs_and_loses_no_field() {
                RELEASE.run_study();
            }

            #[test]
            fn the_other_commands_lose_no_field() {
                RELEASE.run_other_commands();
            }

            #[test]
            fn stored_answers_are_read_whole() {
                RELEASE.read_answers();
            }

            #[test]
            fn every_flag_is_accepted() {
                RELEASE.parse_flags();
            }

            #[test]
            fn the_program_runs() {
                super::$program::main().unwrap();
            }
        }
    };
}

release!(v0_1_0, program_0_1_0, "0.1.0", "../release/0.1.0/program.rs");

/// The fixtures of the release with this version.
struct Release(&'static str);

/// A line of `commands.sh`, with the document that the release printed for it.
struct Recording {
    arguments: Vec<String>,
    status: i32,
    document: Value,
}

impl Release {
    fn path(&self, name: &str) -> PathBuf {
        root().join("tests/release").join(self.0).join(name)
    }

    /// The lines of a fixture, without comments and blank lines.
    fn lines(&self, name: &str) -> Vec<String> {
        let text = std::fs::read_to_string(self.path(name)).unwrap();
        let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        lines.map(str::to_owned).collect()
    }

    fn recordings(&self) -> Vec<Recording> {
        let read = |line: &String| {
            let (command, rest) = line.rsplit_once(" > ../").unwrap();
            let (file, status) = rest.split_once(" # ").unwrap();
            Recording {
                arguments: shell_words(command).split_off(1),
                status: status.parse().unwrap(),
                document: serde_json::from_slice(&std::fs::read(self.path(file)).unwrap()).unwrap(),
            }
        };
        let recordings: Vec<_> = self.lines("commands.sh").iter().map(read).collect();
        assert_eq!(recordings.len(), self.path("json").read_dir().unwrap().count());
        recordings
    }

    /// A temporary folder with a copy of the input files.
    fn desk(&self) -> Desk {
        let desk = Desk::new();
        for file in self.path("input").read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), desk.path(file.file_name().to_str().unwrap())).unwrap();
        }
        desk
    }

    fn run_study(&self) {
        let desk = self.desk();
        self.recordings().iter().filter(|it| it.is_study()).for_each(|it| it.repeat(&desk));
        assert!(desk.read("results/report.html").contains("</html>"));
    }

    fn run_other_commands(&self) {
        let desk = self.desk();
        self.recordings().iter().filter(|it| !it.is_study()).for_each(|it| it.repeat(&desk));
    }

    fn read_answers(&self) {
        let recordings = self.recordings();
        let answers: Vec<_> = recordings.iter().flat_map(|it| answers_in(&it.document)).collect();
        assert!(!answers.is_empty());
        for stored in answers {
            let answer: Answer = serde_json::from_value(stored.clone())
                .unwrap_or_else(|error| panic!("{error}: {stored}"));
            let written = serde_json::to_value(answer).unwrap();
            assert_eq!(broken_fields(stored, &written), [""; 0]);
        }
    }

    fn parse_flags(&self) {
        let desk = Desk::new();
        let (mut commands, mut has_flags) = (Vec::new(), false);
        for line in self.lines("flags.txt") {
            if let Some(command) = line.strip_prefix("hysmc") {
                if std::mem::take(&mut has_flags) {
                    commands.clear();
                }
                commands.push(command.to_owned());
                continue;
            }
            has_flags = true;
            for command in &commands {
                for arguments in alternatives(&format!("{command} {line}")) {
                    assert_eq!(parse(&desk, &arguments), Ok(()), "{arguments:?}");
                }
            }
        }
    }
}

impl Recording {
    fn is_study(&self) -> bool {
        self.arguments[0] == "study"
    }

    /// Runs the command with today's build, and compares the structure of the two documents.
    fn repeat(&self, desk: &Desk) {
        let ran = desk.run(&Vec::from_iter(self.arguments.iter().map(String::as_str)));
        assert_eq!(ran.status, self.status, "{:?}: {}", self.arguments, ran.stderr);
        let today = ran.json();
        assert_eq!(today["format"], self.document["format"]);
        let mut promised = self.document.clone();
        remove_optional_fields(&mut promised, ran.stdout.contains(r#""splitting""#));
        assert_eq!(broken_fields(&promised, &today), [""; 0], "{:?}", self.arguments);
    }
}

/// Splits a command at its spaces, except between single quotes.
fn shell_words(command: &str) -> Vec<String> {
    let pieces = command.split('\'').enumerate().flat_map(|(index, piece)| {
        if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() }
    });
    pieces.map(str::to_owned).collect()
}

/// Every list of arguments that takes one of the `|`-separated alternatives of each word.
fn alternatives(line: &str) -> Vec<Vec<String>> {
    line.split_whitespace().fold(vec![Vec::new()], |starts, word| {
        let extended = word.split('|').flat_map(|choice| {
            starts.iter().map(move |start| [start.clone(), vec![choice.to_owned()]].concat())
        });
        extended.collect()
    })
}

/// Runs only the parser. It checks arguments from left to right, and stops at a final `--help`.
fn parse(desk: &Desk, arguments: &[String]) -> Result<(), String> {
    let mut arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
    if arguments != ["help"] {
        arguments.push("--help");
    }
    let ran = desk.run(&arguments);
    if ran.status == 0 { Ok(()) } else { Err(ran.stderr) }
}

/// The answers to queries anywhere in a document. An error entry is not an [`Answer`].
fn answers_in(value: &Value) -> Vec<&Value> {
    match value {
        Value::Object(fields) if fields.contains_key("query") => {
            Vec::from_iter((value["kind"] != "error").then_some(value))
        }
        Value::Object(fields) => fields.values().flat_map(answers_in).collect(),
        Value::Array(elements) => elements.iter().flat_map(answers_in).collect(),
        _ => Vec::new(),
    }
}

/// An answer need not have a note, and has the fields of splitting only if that method is used.
fn remove_optional_fields(value: &mut Value, uses_splitting: bool) {
    match value {
        Value::Object(fields) if fields.contains_key("query") => {
            fields.remove("note");
            if !uses_splitting {
                fields.remove("levels");
                fields.remove("replications");
            }
        }
        Value::Object(fields) => {
            fields.values_mut().for_each(|field| remove_optional_fields(field, uses_splitting));
        }
        Value::Array(elements) => {
            elements.iter_mut().for_each(|element| remove_optional_fields(element, uses_splitting));
        }
        _ => {}
    }
}

/// For each path in a document, the JSON types other than null that are found there.
type Structure = BTreeMap<String, BTreeSet<&'static str>>;

/// The elements of an array share one path, unless they differ in their name, query or kind.
fn add_structure(value: &Value, path: &str, structure: &mut Structure) {
    structure.entry(path.to_owned()).or_default().extend(json_type(value));
    for (name, field) in value.as_object().into_iter().flatten() {
        add_structure(field, &format!("{path}.{name}"), structure);
    }
    for element in value.as_array().into_iter().flatten() {
        let keys = ["name", "query", "kind"].iter().filter_map(|key| element[key].as_str());
        add_structure(element, &format!("{path}{:?}", Vec::from_iter(keys)), structure);
    }
}

fn json_type(value: &Value) -> Option<&'static str> {
    match value {
        Value::Null => None,
        Value::Bool(_) => Some("boolean"),
        Value::Number(_) => Some("number"),
        Value::String(_) => Some("string"),
        Value::Array(_) => Some("array"),
        Value::Object(_) => Some("object"),
    }
}

/// The fields of `stored` that `today` lacks, or has with another type. A stored null stands for a
/// missing value of any type, so it demands only that the field is there.
fn broken_fields(stored: &Value, today: &Value) -> Vec<String> {
    let [stored, today] = [stored, today].map(|document| {
        let mut structure = Structure::new();
        add_structure(document, "", &mut structure);
        structure
    });
    let broken = stored.iter().filter_map(|(path, was)| match today.get(path) {
        None => Some(format!("{path} is lost")),
        Some(is) if !was.is_empty() && is != was => Some(format!("{path} was {was:?}, is {is:?}")),
        Some(_) => None,
    });
    broken.collect()
}

#[test]
fn the_comparison_finds_lost_and_retyped_fields_and_allows_new_ones() {
    let stored = serde_json::json!({"a": [{"b": 1}, {"c": true}], "d": null, "e": 1});
    let grown = serde_json::json!({"a": [{"b": 2.5, "c": false}], "d": "text", "e": 2, "f": 3});
    assert_eq!(broken_fields(&stored, &grown), [""; 0]);
    let broken = serde_json::json!({"a": [{"b": "1"}], "e": null});
    assert_eq!(
        broken_fields(&stored, &broken),
        [
            r#".a[].b was {"number"}, is {"string"}"#,
            ".a[].c is lost",
            ".d is lost",
            r#".e was {"number"}, is {}"#
        ]
    );
}

#[test]
fn a_final_help_flag_does_not_hide_a_wrong_argument() {
    let desk = Desk::new();
    for line in ["chek", "check m --sed 1", "check m --engine fast", "verifyta -t 3", "lint m n"] {
        assert!(parse(&desk, &shell_words(line)).is_err(), "{line}");
    }
}
