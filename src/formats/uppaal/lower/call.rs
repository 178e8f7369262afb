//! Calls, to the model's functions and to the built-in ones.

use super::function::{Parameter, Signature};
use super::lvalue::{is_compound, root};
use super::operand::{Form, Operand};
use super::scope::Symbol;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{ExprKind, Name};
use crate::network::Yields;
use crate::network::{
    Distribution, Expr, FaultKind, Limits, Maths, Owner, Place, Range, Relation, Type,
};

pub(super) fn check_arity(callee: &Name, wanted: usize, given: usize) -> Checked<()> {
    if wanted == given {
        return Ok(());
    }
    let plural = if wanted == 1 { "" } else { "s" };
    Err(Diagnostic::at(
        callee.span,
        format!("`{}` takes {wanted} argument{plural}, not {given}", callee.text),
    ))
}

impl Lowering<'_> {
    pub(super) fn call(
        &mut self,
        callee: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Checked<Operand> {
        let name = callee.text.as_str();
        self.check_hiding(name, callee.span);
        if let Some(Symbol::Function(signature)) = self.scopes.find(name) {
            return self.call_function(&signature.clone(), callee, arguments, span);
        }
        if let Some(function) = Maths::all().iter().find(|function| function.name == name) {
            let (arguments, truncation) = self.numbers(callee, function.arity, arguments)?;
            // Whoever rounds a quotient has thought of its remainder.
            let rounds = matches!(name, "fint" | "floor" | "ceil" | "round" | "trunc");
            return Ok(self
                .call_maths(function, arguments, span)
                .after_truncation(truncation.filter(|_| !rounds)));
        }
        if let Some(distribution) =
            Distribution::all().iter().find(|distribution| distribution.name == name)
        {
            let (arguments, truncation) = self.numbers(callee, distribution.arity, arguments)?;
            self.warn_of_truncation(truncation, "a random function");
            let draw = Expr::Random(distribution, arguments);
            let checked =
                draw.checked(Limits::NUMBER, FaultKind::BadArguments(distribution.rule).at(span));
            return Ok(Operand::value(Type::Real, checked, span));
        }
        if let Some(result) = self.dynamic_call(callee, arguments, span)? {
            return Ok(result);
        }
        if name == "abs" {
            check_arity(callee, 1, arguments.len())?;
            return self.absolute(&arguments[0], span);
        }
        Err(self.not_callable(callee))
    }

    fn not_callable(&self, callee: &Name) -> Diagnostic {
        let name = callee.text.as_str();
        if self.frame.as_ref().is_some_and(|frame| frame.name == name) {
            return Diagnostic::at(
                callee.span,
                format!("`{name}` calls itself, and functions cannot be recursive"),
            );
        }
        if self.scopes.find(name).is_some() {
            return Diagnostic::at(callee.span, format!("`{name}` is not a function"));
        }
        let maths = Maths::all().iter().map(|function| function.name);
        let random = Distribution::all().iter().map(|distribution| distribution.name);
        self.scopes.unknown("function", name, callee.span, maths.chain(random).chain(["abs"]))
    }

    /// The arguments of a built-in function, and a truncation that went into one of them.
    fn numbers(
        &mut self,
        callee: &Name,
        arity: usize,
        arguments: &[ast::Expr],
    ) -> Checked<(Vec<Expr>, Option<Span>)> {
        check_arity(callee, arity, arguments.len())?;
        let operands = arguments.iter().map(|it| self.operand(it)).collect::<Checked<Vec<_>>>()?;
        let truncation = operands.iter().find_map(|operand| operand.truncation);
        Ok((operands.into_iter().map(|it| self.real(it)).collect::<Checked<_>>()?, truncation))
    }

    fn call_maths(
        &mut self,
        function: &'static Maths,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Operand {
        let result = self.folded(Type::Real, Expr::Maths(function, arguments), span);
        match function.yields {
            Yields::Real => result,
            Yields::Bool => self.folded(
                Type::Bool,
                self.read(result).compare(Relation::Unequal, Expr::Real(0.0)),
                span,
            ),
            Yields::Int => {
                let limits = Limits::Real(i32::MIN.into(), i32::MAX.into());
                let checked = self
                    .read(result)
                    .checked(limits, FaultKind::BadReal("an integer must fit in 32 bits").at(span));
                self.folded(Type::Int(Range::INT32), Expr::ToInt(Box::new(checked)), span)
            }
        }
    }

    /// Lowers `abs`. An integer is converted to a double and back, which is exact and evaluates it
    /// only once.
    fn absolute(&mut self, argument: &ast::Expr, span: Span) -> Checked<Operand> {
        let operand = self.operand(argument)?;
        let range = operand.ty.range();
        let magnitude = self.call_maths(Maths::FABS, vec![self.real(operand)?], span);
        let Some(range) = range else { return Ok(magnitude) };
        let ty = Type::Int(Range::new(0, range.low.abs().max(range.high.abs())));
        let result = self.folded(ty, Expr::ToInt(Box::new(self.read(magnitude))), span);
        self.within_32_bits(result)
    }

    pub(super) fn call_function(
        &mut self,
        signature: &Signature,
        callee: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Checked<Operand> {
        check_arity(callee, signature.parameters.len(), arguments.len())?;
        self.call_after(signature, Vec::new(), arguments, span)
    }

    /// Lowers a call of which the first arguments are `checked`.
    fn call_after(
        &mut self,
        signature: &Signature,
        mut checked: Vec<Operand>,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Checked<Operand> {
        for (parameter, argument) in signature.parameters.iter().zip(arguments).skip(checked.len())
        {
            let needs_variable = parameter.by_reference && !parameter.constant;
            if (needs_variable && is_compound(argument))
                || (parameter.ty.is_aggregate() && matches!(root(argument), ExprKind::Assign(..)))
            {
                return self.with_variable(argument, &|this, variable| {
                    this.call_after(
                        signature,
                        [&checked[..], &[variable]].concat(),
                        arguments,
                        span,
                    )
                });
            }
            checked.push(self.operand(argument)?);
        }
        for (parameter, argument) in signature.parameters.iter().zip(&checked) {
            if parameter.by_reference && !parameter.constant && argument.is_real() {
                self.record_truncated_store(argument, signature.truncation);
            }
        }
        let of_reals =
            checked.iter().find_map(|it| it.truncation).filter(|_| signature.result == Type::Real);
        Ok(self
            .call_with(signature, checked, span)?
            .after_truncation(signature.truncation.or(of_reals)))
    }

    fn call_with(
        &mut self,
        signature: &Signature,
        arguments: Vec<Operand>,
        span: Span,
    ) -> Checked<Operand> {
        let passed = signature.parameters.iter().zip(arguments);
        let values = passed
            .map(|(parameter, argument)| self.pass_argument(parameter, argument))
            .collect::<Checked<_>>()?;
        let call = Expr::Call(signature.function, values, span);
        let Some(shared) = signature.aggregate_result.clone() else {
            return Ok(Operand::value(signature.result.clone(), call, span));
        };
        // The next call of the same function overwrites its result, so keep a copy.
        let kept = self.scratch(&signature.result, span)?;
        let keep =
            Expr::Copy(Box::new([kept.clone(), shared.after(call)]), signature.result.cells());
        Ok(Operand::place(signature.result.clone(), kept.after(keep), false, span))
    }

    /// The value or the address that a function receives for one argument.
    fn pass_argument(&mut self, parameter: &Parameter, argument: Operand) -> Checked<Expr> {
        let span = argument.span;
        if !parameter.is_indirect() {
            return self.convert(argument, &parameter.ty, span);
        }
        if let Some(place) = self.referent(parameter, &argument)? {
            return Ok(place.address());
        }
        let copy = self.scratch(&parameter.ty, span)?;
        let fill = self.store(copy.clone(), &parameter.ty, span, argument)?;
        Ok(copy.after(fill).address())
    }

    /// The place that a parameter refers to, or `None` if it is to get a copy of the argument.
    pub(super) fn referent(
        &self,
        parameter: &Parameter,
        argument: &Operand,
    ) -> Checked<Option<Place>> {
        let is_compatible = |wanted: &Type, given: &Type| match (wanted, given) {
            (Type::Int(wanted), Type::Int(given)) if parameter.constant => wanted.covers(*given),
            (Type::Clock { .. }, Type::Clock { .. }) => true,
            // A channel keeps its own kind, whatever the parameter says.
            (Type::Channel(wanted), Type::Channel(given)) => {
                wanted.urgent || wanted.broadcast >= given.broadcast
            }
            _ => wanted == given,
        };
        let matches = parameter.ty.matches(&argument.ty, &is_compatible);
        match &argument.form {
            Form::Place { place, .. }
                if matches
                    && parameter.constant
                    && (parameter.by_reference || place.owner == Owner::Constant) =>
            {
                Ok(Some(place.clone()))
            }
            _ if parameter.ty.is_data() && (parameter.constant || !parameter.by_reference) => {
                Ok(None)
            }
            _ if matches => self.writable(argument).map(Some),
            _ => Err(self.mismatch(argument, &format!("a variable of type {}", parameter.ty))),
        }
    }
}
