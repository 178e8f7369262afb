//! From how a system fails to what to build: cut sets, integrity levels and architectures.

pub mod allocate;
pub mod cutsets;
pub mod design;
mod diagram;
mod family;
mod open_psa;
mod source;
mod tree;

use crate::base::Watchdog;
pub use source::Source;

use crate::base::Error;
use crate::base::{Control, WorkUnit};
use crate::query::Settings;

/// One question, with its input read and checked.
#[derive(Clone, Debug)]
pub enum Analysis {
    CutSets(cutsets::Request),
    Allocate(allocate::Request),
    Design(design::Request),
}

#[derive(Clone, Debug)]
pub enum Outcome {
    CutSets(cutsets::Found),
    Allocation(allocate::Found),
    Architecture(design::Architecture),
    Front(design::Front),
}

impl Analysis {
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<Outcome, Error> {
        match self {
            Self::CutSets(request) => request.run(settings, control).map(Outcome::CutSets),
            Self::Allocate(request) => request.run(settings, control).map(Outcome::Allocation),
            Self::Design(request) => request.run(
                settings.seed,
                &Watchdog::new(control, WorkUnit::Steps).with_timeout(settings.timeout),
            ),
        }
    }

    /// Whether the outcome may depend on the seed.
    pub fn is_seeded(&self) -> bool {
        match self {
            Self::CutSets(_) => false,
            Self::Allocate(request) => request.method != allocate::Method::Exact,
            Self::Design(request) => request.is_seeded(),
        }
    }

    /// The name and the text of the file that it is about.
    pub fn input(&self) -> (&str, &str) {
        match self {
            Self::CutSets(request) => request.source.input(),
            Self::Allocate(request) => request.source.input(),
            Self::Design(request) => request.input(),
        }
    }
}

impl Outcome {
    /// False if it rests on a doubt, or a search was cut short.
    pub fn is_complete(&self) -> bool {
        match self {
            Self::CutSets(found) => found.doubt.is_none(),
            Self::Allocation(found) => !found.was_stopped,
            Self::Architecture(found) => found.is_proved,
            Self::Front(found) => !found.was_stopped,
        }
    }
}
