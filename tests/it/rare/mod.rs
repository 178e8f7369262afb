//! Plants that seldom fail, against exact answers.

mod busy;
mod coverage;
mod means;
mod models;
mod sampling;
mod splitting;

use hysmc::{Answer, Finding, Method, MethodChoice, Model, Probability, Settings};

use crate::support::SIGMAS;

pub struct Case {
    model: Model,
    query: String,
    exact: f64,
}

fn case(model: Model, query: &str, exact: f64) -> Case {
    Case { model, query: query.to_owned(), exact }
}

fn seeded(seed: u64) -> Settings {
    let mut settings = Settings::default();
    (settings.seed, settings.method) = (seed, MethodChoice::Simulate);
    settings
}

fn relative(error: f64, seed: u64) -> Settings {
    let mut settings = seeded(seed);
    settings.relative_error = Some(error);
    settings
}

fn found(answer: &Answer) -> &Probability {
    let Finding::Probability(found) = &answer.finding else { panic!("{answer:?}") };
    found
}

impl Case {
    #[track_caller]
    fn answer(&self, settings: &Settings) -> Answer {
        self.model
            .check(&self.query, settings)
            .unwrap_or_else(|error| panic!("{}: {error}", self.query))
    }

    /// The answer must be whole, as precise as was asked, and right.
    #[track_caller]
    fn assert_found(&self, settings: &Settings) -> Answer {
        let answer = self.answer(settings);
        let [estimate, low, high] = answer.finding.estimate().unwrap();
        let (reach, context) =
            ((high - estimate).max(estimate - low), format!("{:e}: {answer}", self.exact));
        assert!(!answer.partial, "{context}");
        assert!(
            reach <= settings.relative_error.unwrap_or(f64::INFINITY) * estimate.abs(),
            "{context}"
        );
        assert!((estimate - self.exact).abs() <= SIGMAS * reach / 1.96, "{context}");
        answer
    }

    #[track_caller]
    fn assert_found_by(&self, method: Method, settings: &Settings) -> Answer {
        let answer = self.assert_found(settings);
        assert_eq!(answer.finding.method(), Some(method), "{answer}");
        answer
    }
}
