//! Safety analysis: from how a system fails to what should be built.
//!
//! Each analysis has a request, which owns its data and is set up by chained calls. Its `run` takes
//! [`Settings`](crate::Settings) and a [`Control`](crate::Control), and gives a typed result.
//!
//! | to find | from | request | result |
//! |---|---|---|---|
//! | minimal cut sets, probabilities and importance | a [`FaultTree`] | [`CutSetRequest`] | [`CutSets`] |
//! | the cheapest integrity levels | a [`FaultTree`] | [`AllocationRequest`] | [`Allocation`] |
//! | the cheapest architecture | a design file | [`DesignRequest`] | [`ArchitectureSearch`] |
//! | a Pareto front of software versions | a design file | [`DesignRequest`] | [`ParetoFront`] |
//!
//! A fault tree is read from a file in the Open-PSA format, or derived from a
//! [`Model`](crate::Model):
//!
//! ```
//! use hysmc::safety::{AllocationRequest, CutSetRequest, FaultTree};
//! use hysmc::{Control, Model, Settings};
//!
//! let model = Model::from_text("pumps.xta", "
//!     process Pump() { state On, Broken; init On; trans On -> Broken { }; }
//!     Main = Pump();
//!     Spare = Pump();
//!     system Main, Spare;
//! ")?;
//! let tops = [("dry", "Main.Broken && Spare.Broken")];
//! let events = [("main", "Main.Broken"), ("spare", "Spare.Broken")];
//! let tree = FaultTree::of_model(&model, &tops, &events)?;
//! let (settings, control) = (Settings::default(), Control::new());
//!
//! let found = CutSetRequest::new(&tree).run(&settings, &control)?;
//! assert_eq!(found.top_events[0].cut_sets, [["main", "spare"]]);
//!
//! let request = AllocationRequest::new(&tree).require("dry", "D").fix("spare", "A");
//! let allocation = request.run(&settings, &control)?;
//! assert_eq!(allocation.levels[0].level_name, "C");
//! # Ok::<(), hysmc::Error>(())
//! ```
//!
//! For text, JSON or a report, give any request to [`Study::of_analysis`](crate::Study::of_analysis).
//! It holds the request as an [`Analysis`], and the result as an [`Outcome`].
//!
//! Of the settings, these analyses read `timeout`, and the heuristics and sampling read `seed`. Cut
//! sets keep to `max_memory`. The search of a
//! model also reads those that an exhaustive query does.

// `tree` has the fault trees, with their numbers in `expression`, and `circuit` compiles them to the
// decision diagrams of `diagram`. The three analyses build on those, and `analysis` lets a study
// treat them alike.
mod allocate;
mod analysis;
mod circuit;
mod cutsets;
mod design;
mod diagram;
mod expression;
mod tree;

pub use allocate::{Allocation, AllocationMethod, AllocationRequest, Assignment, Standard};
pub use analysis::{Analysis, Outcome};
pub use cutsets::{
    CutSetRequest, CutSets, Importance, ImportanceMeasures, OverTime, Sequence, TopEvent,
    Uncertainty,
};
pub use design::{
    Architecture, ArchitectureSearch, DesignOutcome, DesignRequest, ParetoFront, ParetoMethod,
    ParetoPoint, Quorum, Requirements,
};
pub use tree::FaultTree;
