//! Builds binary decision diagrams within the limits on size and time.

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet, op_function};

use crate::base::{Diagnostic, ErrorKind, Stop, Watchdog};

const MAX_NODES: usize = 10_000_000;

/// The operations on BDDs over one set of variables. Each polls the watchdog before it starts, and
/// fails if its result has too many nodes.
pub struct BddBuilder<'d> {
    variables: BddVariableSet,
    watchdog: &'d Watchdog,
}

impl<'d> BddBuilder<'d> {
    /// Variables are numbered from the root down. Their number has to fit in 16 bits.
    pub fn new(variables: usize, watchdog: &'d Watchdog) -> Self {
        Self { variables: BddVariableSet::new_anonymous(variables as u16), watchdog }
    }

    /// A builder that takes every variable as false, so that no diagram grows beyond a constant.
    pub fn without_variables(watchdog: &'d Watchdog) -> Self {
        Self::new(0, watchdog)
    }

    pub fn constant(&self, truth: bool) -> Bdd {
        if truth { self.variables.mk_true() } else { self.variables.mk_false() }
    }

    pub fn variable(&self, number: usize) -> Bdd {
        if self.variables.num_vars() == 0 {
            self.constant(false)
        } else {
            self.variables.mk_var(BddVariable::from_index(number))
        }
    }

    fn apply(
        &self,
        left: &Bdd,
        right: &Bdd,
        op: fn(Option<bool>, Option<bool>) -> Option<bool>,
    ) -> Result<Bdd, Diagnostic> {
        let stopped = |stop: Stop| stop.error("stopped before the decision diagram was built");
        self.watchdog.tick().map_err(stopped)?;
        let too_large = || {
            Diagnostic::new(format!("the decision diagram outgrows the limit of {MAX_NODES} nodes"))
                .of_kind(ErrorKind::Limit)
        };
        Bdd::binary_op_with_limit(MAX_NODES, left, right, op).ok_or_else(too_large)
    }

    pub fn and(&self, left: &Bdd, right: &Bdd) -> Result<Bdd, Diagnostic> {
        self.apply(left, right, op_function::and)
    }

    pub fn or(&self, left: &Bdd, right: &Bdd) -> Result<Bdd, Diagnostic> {
        self.apply(left, right, op_function::or)
    }
}
