//! The rules of `docs/architecture.md`, held against the source.

use std::path::{Path, PathBuf};

use crate::support::root;

// Here the program is compiled outside the library, where it can reach only the public surface.
#[expect(dead_code, reason = "it only has to compile")]
#[path = "../../src/cli/mod.rs"]
mod cli;

/// The top-level modules, lowest first. Those in one group do not use each other.
const LAYERS: &[&[&str]] = &[
    &["base"],
    &["network"],
    &["query"],
    &["formats"],
    &["codegen"],
    &["stats"],
    &["simulate"],
    &["smc", "markov", "zones"],
    &["check"],
    &["safety"],
    &["study"],
    &["report"],
    &["cli"],
];

/// Uses that the order would allow, but that would tie together what is meant to stay apart.
const FORBIDDEN: &[(&str, &[&str])] = &[
    ("codegen", &["formats"]),
    ("stats", &["network", "query", "formats", "codegen"]),
    ("simulate", &["formats"]),
    ("smc", &["formats"]),
    ("markov", &["formats", "simulate"]),
    ("zones", &["formats", "simulate"]),
    ("safety", &["simulate", "smc", "markov", "zones"]),
];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|group| group.contains(&module))
}

fn may_use(user: &str, used: &str) -> bool {
    let is_forbidden = FORBIDDEN.iter().any(|(from, all)| *from == user && all.contains(&used));
    let is_below = layer(used).is_some_and(|used| Some(used) < layer(user));
    // The program goes through the public surface, and the library never does.
    if user == "cli" { used == "hysmc" } else { user == used || (is_below && !is_forbidden) }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The numbered lines of each file of a module, without comments and unit tests.
fn code_of(module: &str) -> Vec<(PathBuf, usize, String)> {
    let is_test =
        |path: &PathBuf| path.ends_with("tests.rs") || path.iter().rev().nth(1).unwrap() == "tests";
    let mut code = Vec::new();
    for path in files(&root().join("src").join(module)).into_iter().filter(|path| !is_test(path)) {
        let text = std::fs::read_to_string(&path).unwrap();
        let lines = (1..).zip(text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines());
        let lines = lines.filter(|(_, line)| !line.trim_start().starts_with("//"));
        code.extend(lines.map(|(number, line)| (path.clone(), number, line.to_owned())));
    }
    code
}

/// What a line names at the root of the crate, from a module that is `depth` levels below it. A
/// group such as `crate::{a, b}` gives an empty name, which no module may use.
fn names_at_root(line: &str, depth: usize) -> Vec<&str> {
    let after = |prefix: &str| -> Vec<&str> {
        let rests = line.match_indices(prefix).map(|(at, _)| &line[at + prefix.len()..]);
        rests.map(|rest| rest.split(|c: char| !c.is_alphanumeric()).next().unwrap()).collect()
    };
    let through_surface = line.contains("hysmc::").then_some("hysmc");
    [after("crate::"), after(&"super::".repeat(depth)), Vec::from_iter(through_surface)].concat()
}

#[test]
fn a_module_uses_only_those_below_it() {
    let mut breaches = Vec::new();
    for module in LAYERS.concat() {
        for (path, number, line) in code_of(module) {
            let parts = path.strip_prefix(root().join("src")).unwrap().iter().count();
            let depth = parts - usize::from(path.ends_with("mod.rs"));
            if names_at_root(&line, depth).iter().any(|used| !may_use(module, used)) {
                breaches.push(format!("{}:{number}: {line}", path.display()));
            }
        }
    }
    assert!(breaches.is_empty(), "{}", breaches.join("\n"));
}

#[test]
fn an_import_against_the_order_is_seen() {
    for (user, line, depth) in [
        ("zones", "use crate::smc::Workers;", 2),
        ("safety", "use crate::smc::Workers;", 2),
        ("base", "    let model = crate::Model::open(path);", 2),
        ("network", "use super::super::formats::uppaal;", 2),
        ("network", "use super::{formats, base};", 1),
        ("cli", "use crate::base::Span;", 2),
        ("study", "use hysmc::Results;", 2),
    ] {
        assert!(names_at_root(line, depth).iter().any(|used| !may_use(user, used)), "{line}");
    }
}

#[test]
fn every_module_has_a_place_in_the_order() {
    for entry in std::fs::read_dir(root().join("src")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(layer(&name).is_some() || name == "lib.rs" || name == "main.rs", "{name}");
    }
}

#[test]
fn only_the_program_prints_exits_or_names_a_flag() {
    let names_flag = |line: &str| {
        let rests = line.split("--").skip(1);
        line.contains('"') && rests.into_iter().any(|rest| rest.starts_with(char::is_lowercase))
    };
    let mut breaches = Vec::new();
    for module in LAYERS.concat().into_iter().filter(|module| *module != "cli") {
        for (path, number, line) in code_of(module) {
            // The keys of the options in UPPAAL's files happen to look like flags.
            let is_flag = names_flag(&line) && !path.ends_with("formats/uppaal/options.rs");
            let words = ["print!", "println!", "stdout()", "stderr()", "process::exit", "clap"];
            if is_flag || words.iter().any(|word| line.contains(word)) {
                breaches.push(format!("{}:{number}: {line}", path.display()));
            }
        }
    }
    assert!(breaches.is_empty(), "{}", breaches.join("\n"));
}
