//! The code and the cells that the continuous part of a plan works with.

use super::hazard::Hazard;
use super::shape::Shapes;
use super::subsystem::Subsystem;
use crate::codegen::Routine;
use crate::network::ProcessId;
use crate::network::notation::Slot;

/// The error allowed in one step of integration.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Tolerance {
    #[inline]
    pub fn around(self, value: f64) -> f64 {
        self.absolute + self.relative * value.abs()
    }
}

/// What the integrator needs to know of a network.
pub struct Dynamics {
    pub subsystems: Vec<Subsystem>,
    /// Evaluates the parts of their code that time does not change, if there are any.
    pub steady_parts: Option<Routine>,
    pub shapes: Shapes,
    /// Whether one of the query's values is curved, so that all of them are sampled.
    pub has_curved_values: bool,
    /// Whether the samples must make a smooth curve, and not only show its extremes.
    pub draws_curves: bool,
    /// The process for which a forecast is being made, or -1.
    pub forecast_process: Slot,
    /// When the latest crossing is surely over.
    pub crossing_end: Slot,
    /// That cell, and the others that hold a time.
    pub times: Vec<Slot>,
    /// For each location, its hazard if its rate varies with time.
    pub hazards: Vec<Option<Hazard>>,
    /// For each location, whether a draw there needs a forecast.
    pub needs_forecast: Vec<bool>,
    /// For each location with a curved invariant and no rate, a test that the state is not on the
    /// boundary of that.
    pub interiors: Vec<Option<Routine>>,
    /// The processes whose draws depend on the conditions of others.
    pub dependent_processes: Vec<ProcessId>,
    /// Whether two flows may set the rate of one integrated clock at once.
    pub may_conflict: bool,
    /// The run's bound on time, if it has one.
    pub duration: Option<f64>,
}
