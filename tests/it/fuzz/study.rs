//! Study files, and the tables of their overlays.

use hysmc::Study;

use super::{hunt, mutated};
use crate::support::root;

const FILES: [(&str, &str); 2] = [
    ("study.toml", include_str!("../../release/0.1.0/input/study.toml")),
    ("published.csv", include_str!("../../release/0.1.0/input/published.csv")),
];

const WORDS: &str = "[ ] { } , ; : . = \" - % 0 -1 0.5 1.200 1,5 1'000 1e308 1e-320 99999999999 nan inf n/a Total sep=; é \u{feff} #";

#[test]
fn no_mutation_of_a_study_or_its_table_makes_a_panic() {
    let folder = tempfile::tempdir().unwrap();
    for entry in root().join("tests/release/0.1.0/input").read_dir().unwrap().flatten() {
        std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    hunt(
        300,
        |case, rng| mutated(FILES[case % 2].1, WORDS, rng),
        |case, text| {
            FILES.iter().for_each(|(name, whole)| write(name, whole));
            write(FILES[case % 2].0, text);
            Study::open(folder.path().join("study.toml")).map(drop)
        },
    );
}
