//! The documents that `--json` prints. Fields may be added; none may change or go.

use serde::{Serialize, Serializer};

use super::Entry;

/// The version of these documents.
const FORMAT: u32 = 1;

impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Failed<'a> {
            query: &'a str,
            kind: &'a str,
            error: &'a str,
        }
        match self {
            Self::Answered(answer) => answer.serialize(serializer),
            Self::Failed { query, error } => {
                Failed { query, kind: "error", error }.serialize(serializer)
            }
        }
    }
}

pub fn check(seed: u64, results: &[Entry]) -> String {
    #[derive(Serialize)]
    struct Check<'a> {
        seed: u64,
        results: &'a [Entry],
    }
    document(Check { seed, results })
}

fn document(body: impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<T> {
        format: u32,
        version: &'static str,
        #[serde(flatten)]
        body: T,
    }
    let document = Document { format: FORMAT, version: env!("CARGO_PKG_VERSION"), body };
    serde_json::to_string(&document)
        .expect("results hold only numbers, text, lists and named fields")
}
