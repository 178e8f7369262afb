//! Functions and their statements.

use std::sync::Arc;

use super::operand::Operand;
use super::scope::Symbol;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{Body, Statement};
use crate::network::{
    Access, Address, Expr, FaultKind, Fold, FoldKind, Function, FunctionId, Limits, Owner, Place,
    Range, Type,
};

/// The deepest nesting of expressions and calls that evaluation may reach.
const MAX_CALL_HEIGHT: usize = 10_000;
const MAX_PARAMETERS: usize = 256;

/// What a caller needs to know about a function.
#[derive(Debug)]
pub struct Signature {
    pub function: FunctionId,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    /// Where the function leaves a result that is an array or a struct.
    pub aggregate_result: Option<Place>,
    /// See [`Operand::truncation`].
    pub truncation: Option<Span>,
}

/// A parameter of a function or a template, with its type checked.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub ty: Type,
    pub by_reference: bool,
    pub constant: bool,
}

impl Parameter {
    /// Whether a function receives an address for it.
    pub fn is_indirect(&self) -> bool {
        self.by_reference || self.ty.is_aggregate()
    }
}

/// What the statements of a function need to know about it.
#[derive(Clone)]
pub struct Frame {
    pub name: String,
    result: Type,
    aggregate_result: Option<Place>,
    /// A truncation that goes into a value that it returns, or into a reference.
    pub truncation: Option<Span>,
}

impl Lowering<'_> {
    pub(super) fn parameter(&mut self, written: &ast::Parameter) -> Checked<Parameter> {
        let ty = self.declared_type(&written.ty, &written.dimensions, written.name.span)?;
        // Clocks and channels cannot be copied, so they go by reference even without the `&`.
        Ok(Parameter {
            by_reference: written.by_reference || !ty.is_data(),
            constant: self.prefixes(&written.ty).is_constant,
            ty,
        })
    }

    pub(super) fn function(&mut self, written: &ast::Function) -> Checked<()> {
        let name = &written.name;
        let frame = self.new_frame(written)?;
        self.prepare_import(written)?;
        self.frame = Some(frame.clone());
        let (declared, mut body) = self.scoped(|this| {
            let parameters = this.declare_parameters(&written.parameters)?;
            let body = match &written.body {
                Body::Statements(statements) => this.block(statements)?,
                Body::Imported(import) => this.imported_body(written, import, &frame.result)?,
            };
            Ok((parameters, body))
        })?;
        let truncation = self.frame.take().and_then(|frame| frame.truncation);
        let (parameters, cells): (Vec<_>, _) = declared.into_iter().unzip();
        let result = Access::of(&frame.result);
        if frame.result != Type::Void {
            let unreachable = Expr::fault(FaultKind::MissingReturn.at(name.span));
            let filler = if result == Access::Real { Expr::Real(0.0) } else { Expr::NOTHING };
            body = Expr::Sequence(vec![body, unreachable, filler]);
        }
        let height = self.height(&body) + parameters.len();
        if height > MAX_CALL_HEIGHT {
            return Err(Diagnostic::at(
                name.span,
                format!(
                    "calls and expressions nest deeper than the limit of {MAX_CALL_HEIGHT} here"
                ),
            )
            .of_kind(ErrorKind::Limit));
        }
        let effects = self.effects(&body);
        let function =
            self.program.add(Function { parameters: cells, result, body, effects, height });
        let signature = Signature {
            function,
            parameters,
            result: frame.result,
            aggregate_result: frame.aggregate_result,
            truncation,
        };
        self.scopes.declare(name, Symbol::Function(Arc::new(signature)))
    }

    fn new_frame(&mut self, written: &ast::Function) -> Checked<Frame> {
        let result = self.base_type(&written.result)?;
        let error = |message: &str| Diagnostic::at(written.name.span, message);
        if self.frame.is_some() {
            return Err(error("a function cannot be declared inside another"));
        }
        if written.parameters.len() > MAX_PARAMETERS {
            let message = format!("a function can have at most {MAX_PARAMETERS} parameters");
            return Err(error(&message).of_kind(ErrorKind::Limit));
        }
        if result != Type::Void && !result.is_data() {
            return Err(error("a function cannot return a clock or a channel"));
        }
        let aggregate_result =
            result.is_aggregate().then(|| self.scratch(&result, written.name.span)).transpose()?;
        Ok(Frame { name: written.name.text.clone(), result, aggregate_result, truncation: None })
    }

    fn declare_parameters(
        &mut self,
        written: &[ast::Parameter],
    ) -> Checked<Vec<(Parameter, (Address, Access))>> {
        let mut declared = Vec::new();
        for (position, written) in written.iter().enumerate() {
            let parameter = self.parameter(written)?;
            let cell = self.allocate(&Type::Bool, written.name.span)?;
            let mut place = Place::at(Owner::Local, cell);
            let mut passed = Access::of(&parameter.ty);
            if parameter.is_indirect() {
                place = Place {
                    base: Some(place.load(Access::Int)),
                    ..Place::at(Owner::Reference(position as u32), Address(0))
                };
                passed = Access::Int;
            }
            self.scopes.declare_operand(
                &written.name,
                Operand::place(parameter.ty.clone(), place, !parameter.constant, written.name.span),
            )?;
            declared.push((parameter, (cell, passed)));
        }
        Ok(declared)
    }

    fn height(&self, expr: &Expr) -> usize {
        let mut max_height = match expr {
            Expr::Call(function, ..) => self.program.functions[*function].height,
            _ => 0,
        };
        expr.each_operand(|operand| max_height = max_height.max(self.height(operand)));
        max_height + 1
    }

    fn block(&mut self, statements: &[Statement]) -> Checked<Expr> {
        self.check_order_of_declarations(statements);
        self.scoped(|this| {
            let steps = statements
                .iter()
                .map(|statement| this.statement(statement))
                .chain([Ok(Expr::NOTHING)]);
            Ok(Expr::Sequence(steps.collect::<Checked<_>>()?))
        })
    }

    /// The body of an `if` or a loop, which is a scope of its own even without braces.
    fn nested_statement(&mut self, statement: &Statement) -> Checked<Expr> {
        self.block(std::slice::from_ref(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Checked<Expr> {
        match statement {
            Statement::Declaration(declaration) => self.declaration(declaration),
            Statement::Expressions(exprs) => self.actions(exprs),
            Statement::Block(statements) => self.block(statements),
            Statement::If(condition, yes, no) => {
                let (condition, yes) = (self.condition(condition)?, self.nested_statement(yes)?);
                Ok(condition.choose(
                    yes,
                    no.as_deref().map_or(Ok(Expr::NOTHING), |no| self.nested_statement(no))?,
                ))
            }
            Statement::Loop(written) => self.loop_statement(written),
            Statement::ForEach(binding, body) => self.scoped(|this| {
                let (variable, range) = this.bind_variable(binding, Owner::Local)?;
                let (body, span) = (this.nested_statement(body)?, binding.name.span);
                Ok(Expr::Fold(Box::new(Fold { kind: FoldKind::Each, variable, range, body, span })))
            }),
            Statement::Return(value, keyword) => {
                Ok(Expr::Return(Box::new(self.return_value(value.as_ref(), *keyword)?)))
            }
            Statement::Assert(claim) => Ok(self
                .condition(claim)?
                .checked(Limits::Int(Range::new(1, 1)), FaultKind::Assertion.at(claim.span))),
        }
    }

    fn loop_statement(&mut self, written: &ast::Loop) -> Checked<Expr> {
        let start = self.actions(&written.start)?;
        let condition = written
            .condition
            .as_ref()
            .map_or(Ok(Expr::TRUE), |condition| self.condition(condition))?;
        let (step, body) = (self.actions(&written.step)?, self.nested_statement(&written.body)?);
        let iteration = if written.tests_first {
            Expr::all([condition, Expr::Sequence(vec![body, step, Expr::TRUE])])
        } else {
            Expr::Sequence(vec![body, condition])
        };
        Ok(Expr::Sequence(vec![start, Expr::Loop(Box::new(iteration), written.keyword)]))
    }

    fn return_value(&mut self, value: Option<&ast::Expr>, keyword: Span) -> Checked<Expr> {
        let Some(Frame { name, result, aggregate_result, .. }) = self.frame.clone() else {
            return Err(Diagnostic::at(keyword, "`return` belongs in a function"));
        };
        let value = value.map(|value| self.operand(value)).transpose()?;
        if let (Some(frame), Some(value)) = (&mut self.frame, &value) {
            frame.truncation = frame.truncation.or(value.truncation);
        }
        match (value, aggregate_result) {
            (None, _) if result == Type::Void => Ok(Expr::NOTHING),
            (None, _) => Err(Diagnostic::at(
                keyword,
                format!("`{name}` must return a value of type {result}"),
            )),
            (Some(value), _) if result == Type::Void && value.ty == Type::Void => {
                Ok(self.read(value))
            }
            (Some(value), _) if result == Type::Void => Err(Diagnostic::at(
                value.span,
                format!("`{name}` is `void`, so it returns no value"),
            )),
            (Some(value), Some(place)) => self.copy(place, &result, value),
            (Some(value), None) => self.convert(value.clone(), &result, value.span),
        }
    }
}
