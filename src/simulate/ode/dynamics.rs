//! The code and the cells that the continuous part of a plan works with.

use crate::codegen::Routine;
use crate::network::notation::{Row, Slot};
use crate::network::{Access, Address, Arithmetic, Cell, Expr, ProcessId, Program};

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

/// The cells in which curved comparisons log how near they are to changing.
#[derive(Clone, Copy)]
pub struct ComparisonLog {
    pub capacity: usize,
    pub length: Slot,
    /// The observer whose conditions are being evaluated.
    pub owner: Slot,
    /// For each comparison, its owner and its site.
    pub integers: [Row; 2],
    /// For each comparison, the difference of its sides and its slack.
    pub reals: [Row; 2],
}

impl ComparisonLog {
    pub fn new(program: &mut Program, capacity: usize) -> Self {
        Self {
            capacity,
            length: program.slot(Access::Int),
            owner: program.slot(Access::Int),
            integers: [(); 2].map(|()| program.row(capacity, Access::Int, 0)),
            reals: [(); 2].map(|()| program.row(capacity, Access::Real, 0.0)),
        }
    }

    /// Code that puts the number of a piece in the upper half of the latest comparison's site.
    pub fn number_piece(self, piece: Expr) -> Expr {
        let (sites, latest) = (self.integers[1], || self.length.get().plus(-1));
        let numbered = sites.get(latest()) | piece.int_op(Arithmetic::Multiply, 1i64 << 32);
        latest().below(self.capacity as i64).then([sites.set(latest(), numbered)])
    }
}

/// A rate that varies. Its integral runs on a hidden clock, and the process is due when that
/// reaches a threshold drawn from the unit exponential distribution.
#[derive(Clone, Copy)]
pub struct Hazard {
    pub clock: Address,
    pub threshold: Slot,
    /// Whether the process is inside its window.
    pub is_open: Slot,
    pub is_reached: Routine,
}

/// What the integrator needs to know of a network.
pub struct Dynamics {
    /// Writes each derivative that varies into its clock's rate.
    pub derivatives: Routine,
    /// Evaluates every curved comparison that matters in the current locations.
    pub event_functions: Routine,
    pub log: ComparisonLog,
    /// Where the event functions leave the query's values. It is empty unless one of them is
    /// curved.
    pub value_probes: Vec<Slot>,
    /// The process for which a forecast is being made, or -1.
    pub forecast_process: Slot,
    /// When the latest crossing is surely over.
    pub crossing_end: Slot,
    /// For each location, its hazard if its rate varies with time.
    pub hazards: Vec<Option<Hazard>>,
    /// For each location, whether a draw there needs a forecast.
    pub needs_forecast: Vec<bool>,
    /// The processes that have a hazard somewhere.
    pub hazard_processes: Vec<ProcessId>,
    /// The processes whose draws depend on the conditions of others.
    pub dependent_processes: Vec<ProcessId>,
    /// Whether two flows may set the rate of one integrated clock at once.
    pub may_conflict: bool,
    /// Whether a derivative or a rate has a condition or a corner in it, at which it may jump.
    pub has_jumps: bool,
    /// Whether some event function is not linear in the clocks, and so can oscillate faster than
    /// they do.
    pub is_nonlinear: bool,
    pub tolerance: Tolerance,
    /// The run's bound on time, if it has one.
    pub duration: Option<f64>,
}

impl Dynamics {
    #[inline]
    pub fn is_forecasting(&self, memory: &[Cell]) -> bool {
        memory[self.forecast_process.address].int() >= 0
    }

    /// A length of time to start from. Steps grow from it only as far as proves safe.
    pub fn first_step(&self) -> f64 {
        // Not a round number, so that the first samples do not fall in with a model's period.
        1.37e-4 * self.duration.unwrap_or(1.0).min(100.0)
    }
}
