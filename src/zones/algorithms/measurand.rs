//! What `sup`, `inf` and `bounds` are asked of: an integer, or a clock plus an integer.

use super::verifier::Verifier;
use crate::base::{Diagnostic, ErrorKind};
use crate::network::{Address, Expr, Label};
use crate::zones::abstraction::{
    AbstractModel, Exactness, ObserverClock, Requirements, clock_and_offset,
};
use crate::zones::error::{SearchError, SearchResult};
use crate::zones::graph::DiscreteState;

pub struct Measurand<'q> {
    pub written: &'q Label,
    /// The condition of the states that count.
    among: &'q Label,
    pub clock: Option<Address>,
    /// What is added to the clock, or the whole value if there is none.
    offset: Label,
}

impl<'q> Measurand<'q> {
    pub fn new(written: &'q Label, among: &'q Label) -> Self {
        let (clock, expr) = match clock_and_offset(&written.expr) {
            Some((clock, offset)) => (Some(clock), Expr::ToReal(Box::new(offset))),
            None => (None, written.expr.clone()),
        };
        Self { written, among, clock, offset: Label { expr, span: written.span } }
    }

    pub fn without_offset(&self) -> Self {
        Self { offset: Label { expr: Expr::Real(0.0), ..self.offset }, ..*self }
    }

    /// The model with the condition as its only property, and with an observer that follows the clock.
    pub fn compile<'v>(
        &self,
        verifier: &Verifier<'v>,
        keeps: Exactness,
    ) -> Result<AbstractModel<'v>, Diagnostic> {
        let model = verifier.compile(&Requirements {
            properties: vec![self.among],
            values: vec![&self.offset],
            observer_clock: self.clock.map(|clock| ObserverClock { follows: Some(clock), keeps }),
            ..Requirements::default()
        })?;
        if model.values[0].is_none() || self.clock.is_some_and(|clock| model.clock_at(clock).0 == 0)
        {
            let why = model.untracked.reason(&self.written.expr);
            let rule =
                "`sup`, `inf` and `bounds` take an integer, or one ordinary clock plus an integer";
            let message = format!("unsupported: {rule}, and this {why}");
            return Err(Diagnostic::at(self.written.span, message).of_kind(ErrorKind::Unsupported));
        }
        Ok(model)
    }
}

/// The offset of the measurand that a state's model was compiled for.
pub fn offset_in(state: &mut DiscreteState) -> SearchResult<f64> {
    let Some(offset) = state.model.values[0] else { return Ok(0.0) };
    Ok(offset.get(&mut state.machine).map_err(|fault| SearchError::Fault(fault, None))?.real())
}
