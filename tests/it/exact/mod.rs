//! Exact answers for Markov models.

mod choice_of_method;
mod closed_forms;
mod limits;
mod random;
mod storm;

use hysmc::{Answer, Method, MethodChoice, Model, Settings};

use crate::support::open;

pub fn exactly() -> Settings {
    let mut settings = Settings::default();
    settings.method = MethodChoice::Exact;
    settings
}

fn plant(name: &str, constants: &[(&str, &str)]) -> Model {
    open(&format!("tests/reliable/{name}.xta")).with_constants(constants).unwrap()
}

fn machines(count: u32) -> Model {
    crate::support::model(&format!(
        "const int N = {count}; const double LAM = 0.1; int[0,N] down;
        process Machine(const int[1,N] id) {{ state Up {{ ; LAM }}, Down {{ ; 1 }}; init Up;
          trans Up -> Down {{ assign down++; }}, Down -> Up {{ assign down--; }}; }}
        system Machine;"
    ))
}

/// Machines that all differ, so that there are two to the power of `count` states.
fn unlike_machines(count: u32, rate: f64) -> Model {
    crate::support::model(&format!(
        "const int N = {count}; int[0,N] down;
        process Machine(const int[1,N] id) {{ state Up {{ ; {rate:e} * id }}, Down {{ ; 1 }}; init Up;
          trans Up -> Down {{ assign down++; }}, Down -> Up {{ assign down--; }}; }}
        system Machine;"
    ))
}

#[track_caller]
pub fn solve(model: &Model, query: &str) -> Answer {
    model.check(query, &exactly()).unwrap_or_else(|error| panic!("{query}: {error}"))
}

/// The bounds must be as close as promised, and hold a value that is known to nine digits.
#[track_caller]
pub fn assert_exact(model: &Model, query: &str, value: f64) -> Answer {
    let answer = solve(model, query);
    let ([estimate, low, high], room) = (answer.finding.estimate().unwrap(), 1e-9 * value.abs());
    let context = format!("{answer}\nshould hold {value:e}");
    assert!(estimate == value || (low - room <= value && value <= high + room), "{context}");
    assert!(low == high || high - low <= 1e-6 * value.abs(), "{context}");
    assert!(
        low <= estimate && estimate <= high && !answer.partial && answer.runs == 0,
        "{context}"
    );
    assert_eq!(answer.finding.method(), Some(Method::Exact));
    answer
}
