//! The expressions of `simulate`. An array or a struct gives a curve for each of its scalars.

use super::operand::{Form, Operand};
use super::{Checked, Lowering};
use crate::formats::uppaal::syntax::ast::{self, ExprKind, Quantifier};
use crate::network::{Expr, Label};
use crate::query::Curves;

impl Lowering<'_> {
    pub(super) fn curves(&mut self, exprs: &[ast::Expr]) -> Checked<Curves> {
        let mut curves = Curves::default();
        for expr in exprs {
            // The curve of a dynamic process is 0 while that does not exist.
            let instances = match &expr.kind {
                ExprKind::Quantified(Quantifier::Foreach, binding, body) => {
                    self.for_each_instance(binding, false, |this| this.scalars(body))?
                }
                _ => vec![(Expr::TRUE, self.scalars(expr)?)],
            };
            for (number, (exists, scalars)) in instances.into_iter().enumerate() {
                for (name, value) in scalars {
                    let expr = exists.clone().choose(value.expr, 0.0.into());
                    curves.values.push(Label { expr, ..value });
                    curves.names.push((name, number > 0));
                }
            }
        }
        Ok(curves)
    }

    fn scalars(&mut self, expr: &ast::Expr) -> Checked<Vec<(String, Label)>> {
        let (whole, span, text) = (self.operand(expr)?, expr.span, self.sources.excerpt(expr.span));
        let (true, Form::Place { place, .. }) = (whole.ty.is_aggregate(), &whole.form) else {
            return Ok(vec![(text, self.finite(whole, span)?)]);
        };
        self.spend(whole.ty.cells().into(), span)?;
        let curve = |(offset, ty): (u32, &crate::network::Type)| {
            let part = Operand::place(ty.clone(), place.clone().plus(offset), false, span);
            Ok((format!("{text}{}", whole.ty.path_to(offset)), self.finite(part, span)?))
        };
        whole.ty.scalars().into_iter().map(curve).collect()
    }
}
