//! An allocation as the caller asks for it.

use super::specification::Specification;
use super::{Allocation, AllocationMethod, Standard};
use crate::base::{Control, Error, with_deep_stack};
use crate::query::Settings;
use crate::safety::tree::FaultTree;

/// Asks for the cheapest integrity levels of the basic events of a fault tree.
///
/// A level is written as the standard names it, or as a digit from 0 to 4. Names and levels are
/// looked up when the request is validated or run, so the calls may come in any order.
#[derive(Clone, Debug)]
pub struct AllocationRequest {
    pub(in crate::safety) tree: FaultTree,
    pub(super) standard: Standard,
    pub(super) cost_table: String,
    pub(in crate::safety) method: AllocationMethod,
    pub(super) required: Vec<(String, String)>,
    pub(in crate::safety) fixed: Vec<(String, String)>,
}

impl AllocationRequest {
    /// A request for ASILs with linear costs, by the exact method. It still needs at least one call
    /// of [`require`](Self::require).
    pub fn new(tree: &FaultTree) -> Self {
        Self {
            tree: tree.clone(),
            standard: Standard::default(),
            cost_table: "linear".to_owned(),
            method: AllocationMethod::default(),
            required: Vec::new(),
            fixed: Vec::new(),
        }
    }

    /// Requires a level of a gate, or of a top event of a model.
    #[must_use]
    pub fn require(mut self, gate: impl Into<String>, level: impl Into<String>) -> Self {
        self.required.push((gate.into(), level.into()));
        self
    }

    /// Settles the level of a basic event beforehand.
    #[must_use]
    pub fn fix(mut self, event: impl Into<String>, level: impl Into<String>) -> Self {
        self.fixed.push((event.into(), level.into()));
        self
    }

    /// Sets the rules, and with them the names of the levels.
    #[must_use]
    pub fn with_standard(self, standard: Standard) -> Self {
        Self { standard, ..self }
    }

    /// Sets what one event costs at each of the levels 0 to 4. The costs may not fall, and may be up
    /// to 1e12.
    #[must_use]
    pub fn with_costs(self, costs: [u64; 5]) -> Self {
        self.with_cost_table(costs.map(|cost| cost.to_string()).join(","))
    }

    /// Sets the costs from text: `linear`, `logarithmic`, `experimental-1`, `experimental-2`, or five
    /// whole numbers such as `0,1,2,4,8`.
    #[must_use]
    pub fn with_cost_table(self, table: impl Into<String>) -> Self {
        Self { cost_table: table.into(), ..self }
    }

    /// Sets the method of the search.
    #[must_use]
    pub fn with_method(self, method: AllocationMethod) -> Self {
        Self { method, ..self }
    }

    /// Checks the names, the levels and the costs. [`run`](Self::run) does so itself, so this is only
    /// needed to learn of a mistake early.
    ///
    /// If levels are fixed in a tree that was read from Open-PSA, it also checks that they leave some
    /// allocation. That needs the cut sets, which can take long.
    pub fn validate(&self, control: &Control) -> Result<(), Error> {
        with_deep_stack(|| {
            let outline = self.tree.outline();
            let specification = Specification::new(self, &outline).map_err(Error::unplaced)?;
            if !self.fixed.is_empty() {
                specification.requirements(&outline, control).map_err(Error::unplaced)?;
            }
            Ok(())
        })
    }

    /// Finds an allocation.
    ///
    /// The timeout is 60 seconds unless the settings give one, and counts from when the cut sets are
    /// known. A search that is stopped after that point returns the best allocation that it has.
    pub fn run(&self, settings: &Settings, control: &Control) -> Result<Allocation, Error> {
        settings.validate()?;
        with_deep_stack(|| {
            let specification =
                Specification::new(self, &self.tree.outline()).map_err(Error::unplaced)?;
            let tree = self.tree.resolve(settings, control)?;
            specification.solve(tree, settings, control).map_err(Error::unplaced)
        })
    }
}
