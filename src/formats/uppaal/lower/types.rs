//! From the types that are written to those of the network.

use std::sync::Arc;

use super::prefix::qualified;
use super::scope::Symbol;
use super::{Checked, Lowering, MAX_CELLS};
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::formats::uppaal::syntax::ast;
use crate::formats::uppaal::syntax::ast::{Dimension, ExprKind, TypeKind};
use crate::network::{ChannelKind, Range, Type};

/// How deep arrays and structs may nest.
const MAX_TYPE_DEPTH: usize = 64;

impl Lowering<'_> {
    /// The type of a declared name: `ty`, made an array by each dimension.
    pub(super) fn declared_type(
        &mut self,
        ty: &ast::Type,
        dimensions: &[Dimension],
        name: Span,
    ) -> Checked<Type> {
        let mut result = self.base_type(ty)?;
        if result == Type::Void {
            return Err(Diagnostic::at(ty.span, "only the result of a function can be `void`"));
        }
        for dimension in dimensions.iter().rev().take(MAX_TYPE_DEPTH + 1) {
            result = Type::Array(self.indices(dimension)?, Arc::new(result));
        }
        if result.depth() > MAX_TYPE_DEPTH {
            return Err(Diagnostic::at(
                name,
                format!("arrays and structs nest deeper than the limit of {MAX_TYPE_DEPTH} here"),
            )
            .of_kind(ErrorKind::Limit));
        }
        if result.cells() > MAX_CELLS {
            return Err(Diagnostic::at(
                name,
                format!("`{}` is larger than the limit of {MAX_CELLS} values", self.text(name)),
            )
            .of_kind(ErrorKind::Limit));
        }
        Ok(result)
    }

    pub(super) fn base_type(&mut self, ty: &ast::Type) -> Checked<Type> {
        let qualifiers = ty.qualifiers;
        let result = match &ty.kind {
            TypeKind::Void => Type::Void,
            TypeKind::Bool => Type::Bool,
            TypeKind::Int => {
                Type::Int(if qualifiers.constant { Range::INT32 } else { Range::INT16 })
            }
            TypeKind::Range(ends) => Type::Int(self.range(ends, ty.span)?),
            TypeKind::Double => Type::Real,
            TypeKind::Clock => Type::Clock { hybrid: false },
            TypeKind::Channel => Type::Channel(ChannelKind::BINARY),
            TypeKind::Scalar(size) => {
                Type::Int(self.indices(&Dimension::Size(ast::Expr::clone(size)))?)
            }
            TypeKind::Struct(fields) => self.record(fields, ty.span)?,
            TypeKind::Named(name) => match self.scopes.find(&name.text) {
                Some(Symbol::Type(named, _)) => named.clone(),
                Some(_) => {
                    return Err(Diagnostic::at(
                        name.span,
                        format!("`{}` is not a type", name.text),
                    ));
                }
                None => {
                    let keywords = [
                        "int", "bool", "double", "clock", "chan", "const", "void", "process",
                        "system",
                    ];
                    return Err(self.scopes.unknown(
                        "type",
                        &name.text,
                        name.span,
                        keywords.into_iter(),
                    ));
                }
            },
        };
        qualified(&result, qualifiers).map_err(|why| Diagnostic::at(ty.span, why))
    }

    /// The range of a type whose values can be enumerated.
    pub(super) fn finite_type(&mut self, ty: &ast::Type) -> Checked<Range> {
        let error = || Diagnostic::at(ty.span, "expected a range of integers, such as `int[0,3]`");
        self.base_type(ty)?.range().ok_or_else(error)
    }

    fn range(&mut self, [low, high]: &[ast::Expr; 2], span: Span) -> Checked<Range> {
        let range = Range::new(self.constant_int(low)?, self.constant_int(high)?);
        if range.low > range.high {
            return Err(Diagnostic::at(span, format!("the range {range} is empty")));
        }
        Ok(range)
    }

    fn indices(&mut self, dimension: &Dimension) -> Checked<Range> {
        let size = match dimension {
            Dimension::Type(ty) => return self.finite_type(ty),
            Dimension::Size(size) => size,
        };
        if let ExprKind::Name(name) = &size.kind
            && let Some(Symbol::Type(Type::Int(range), _)) = self.scopes.find(name)
        {
            return Ok(*range);
        }
        match self.constant_int(size)? {
            count @ 1.. => Ok(Range::new(0, count - 1)),
            count => Err(Diagnostic::at(
                size.span,
                format!("an array needs at least one element, not {count}"),
            )),
        }
    }

    fn record(&mut self, groups: &[ast::Variables], span: Span) -> Checked<Type> {
        let mut fields: Vec<(String, Type)> = Vec::new();
        for group in groups {
            for ast::Declarator { name, dimensions, initialiser } in &group.declarators {
                self.spend(fields.len() as u64, name.span)?;
                if fields.iter().any(|(other, _)| *other == name.text) {
                    return Err(Diagnostic::at(
                        name.span,
                        format!("this struct already has a field `{}`", name.text),
                    ));
                }
                if initialiser.is_some() {
                    return Err(Diagnostic::at(
                        name.span,
                        "a field cannot have an initial value of its own",
                    ));
                }
                fields.push((
                    name.text.clone(),
                    self.declared_type(&group.ty, dimensions, name.span)?,
                ));
            }
        }
        if fields.is_empty() {
            return Err(Diagnostic::at(span, "a struct needs at least one field"));
        }
        Ok(Type::Record(fields.into()))
    }
}
