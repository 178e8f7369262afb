//! Any of the requests, and any of their results.

use super::{
    Allocation, AllocationMethod, AllocationRequest, CutSetRequest, CutSets, DesignOutcome,
    DesignRequest,
};
use crate::base::{Control, Error};
use crate::query::Settings;

/// A request for any safety analysis. Each request converts into it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Analysis {
    /// The minimal cut sets of a fault tree.
    CutSets(CutSetRequest),
    /// The cheapest integrity levels for the events of a fault tree.
    Allocation(AllocationRequest),
    /// The cheapest architecture, or a Pareto front of versions.
    Design(DesignRequest),
}

/// The result of an [`Analysis`], in the variant of the same name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "boxing would change a public type")]
pub enum Outcome {
    /// The minimal cut sets of each top event.
    CutSets(CutSets),
    /// An integrity level for each basic event.
    Allocation(Allocation),
    /// An architecture or a Pareto front.
    Design(DesignOutcome),
}

impl Analysis {
    /// Looks for mistakes in the request without running it. See [`AllocationRequest::validate`]
    /// and [`DesignRequest::validate`].
    pub fn validate(&self, control: &Control) -> Result<(), Error> {
        match self {
            Self::CutSets(request) => request.validate(),
            Self::Allocation(request) => request.validate(control),
            Self::Design(request) => request.validate(control),
        }
    }

    /// Runs the request.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<Outcome, Error> {
        match self {
            Self::CutSets(request) => request.run(settings, control).map(Outcome::CutSets),
            Self::Allocation(request) => request.run(settings, control).map(Outcome::Allocation),
            Self::Design(request) => request.run(settings, control).map(Outcome::Design),
        }
    }

    /// Whether the outcome may depend on the seed.
    pub(crate) fn is_seeded(&self) -> bool {
        match self {
            Self::CutSets(request) => request.is_seeded(),
            Self::Allocation(request) => request.method != AllocationMethod::Exact,
            Self::Design(request) => request.is_seeded(),
        }
    }

    /// The name and the text of the first file that the analysis is about.
    pub(crate) fn input(&self) -> (&str, &str) {
        self.inputs()[0]
    }

    /// The same for all its files.
    pub(crate) fn inputs(&self) -> Vec<(&str, &str)> {
        match self {
            Self::CutSets(request) => request.tree().inputs(),
            Self::Allocation(request) => request.tree.inputs(),
            Self::Design(request) => vec![request.input()],
        }
    }

    /// What the request adds to its file and the outcome does not show, each as `name = value`.
    pub(crate) fn given(&self) -> Vec<String> {
        let pairs = match self {
            Self::CutSets(request) => request.tree().given(),
            Self::Allocation(request) => request.fixed.clone(),
            Self::Design(request) => request.given(),
        };
        pairs.iter().map(|(name, value)| format!("{name} = {value}")).collect()
    }
}

impl From<CutSetRequest> for Analysis {
    fn from(request: CutSetRequest) -> Self {
        Self::CutSets(request)
    }
}

impl From<AllocationRequest> for Analysis {
    fn from(request: AllocationRequest) -> Self {
        Self::Allocation(request)
    }
}

impl From<DesignRequest> for Analysis {
    fn from(request: DesignRequest) -> Self {
        Self::Design(request)
    }
}

impl Outcome {
    /// False if some cut sets may not be real, or if a search was cut short.
    pub fn is_complete(&self) -> bool {
        match self {
            Self::CutSets(found) => found.caveat.is_none() && !found.is_partial(),
            Self::Allocation(found) => !found.was_stopped,
            Self::Design(DesignOutcome::Architecture(found)) => found.is_proved,
            Self::Design(DesignOutcome::ParetoFront(found)) => !found.was_stopped,
        }
    }
}
