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

/// Where curved comparisons write down how near they are to changing.
#[derive(Clone, Copy)]
pub struct Tape {
    pub capacity: usize,
    pub length: Slot,
    /// The observer whose conditions are being evaluated.
    pub owner: Slot,
    /// For each comparison: its owner, its site, the gap between its sides, and its slack.
    pub integers: [Row; 2],
    pub reals: [Row; 2],
}

impl Tape {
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

pub struct Dynamics {
    /// Writes each derivative that varies into its clock's rate.
    pub derivatives: Routine,
    /// Evaluates every curved comparison that matters in the current locations.
    pub sensors: Routine,
    pub tape: Tape,
    /// Where the sensors leave the query's values. Empty unless one of them is curved.
    pub gauges: Vec<Slot>,
    /// The one process that is being looked ahead for, or -1.
    pub focus: Slot,
    /// When the latest crossing is surely over.
    pub crossing_end: Slot,
    /// By location.
    pub hazards: Vec<Option<Hazard>>,
    /// By location: whether a draw there has to look along the curves.
    pub looks_ahead: Vec<bool>,
    /// The processes that have a hazard somewhere.
    pub ageing: Vec<ProcessId>,
    /// The processes whose draws depend on the conditions of others.
    pub followers: Vec<ProcessId>,
    /// Whether two flows may claim one integrated clock.
    pub may_conflict: bool,
    /// Whether a derivative or a rate has a condition or a corner in it, at which it may jump.
    pub has_jumps: bool,
    /// Whether something that is sensed can wiggle faster than the clocks do.
    pub is_nonlinear: bool,
    pub tolerance: Tolerance,
    /// The run's bound on time, if it has one.
    pub duration: Option<f64>,
}

impl Dynamics {
    #[inline]
    pub fn is_forecasting(&self, memory: &[Cell]) -> bool {
        memory[self.focus.address].int() >= 0
    }

    /// A length of time to start from. Steps grow from it only as far as proves safe.
    pub fn first_step(&self) -> f64 {
        // Not a round number, so that the first samples do not fall in with a model's period.
        1.37e-4 * self.duration.unwrap_or(1.0).min(100.0)
    }
}
