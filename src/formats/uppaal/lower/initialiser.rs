//! Initial values: single ones, and lists for arrays and structs.

use super::operand::Operand;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast::{Initialiser, Name};
use crate::network::{Expr, Place, Type};

/// The code that gives a new variable its value.
#[derive(Default)]
pub struct Stores {
    pub steps: Vec<Expr>,
    /// See [`Operand::truncation`].
    pub truncation: Option<Span>,
}

impl Lowering<'_> {
    /// Appends the stores that an initialiser asks for. `name` is where the variable is declared.
    pub(super) fn initialise(
        &mut self,
        place: Place,
        ty: &Type,
        name: Span,
        initialiser: &Initialiser,
        stores: &mut Stores,
    ) -> Checked<()> {
        let parts = match (initialiser, ty) {
            (Initialiser::Value(value), _) => {
                let value = self.operand(value)?;
                return self.initialise_to(place, ty, name, value, stores);
            }
            (Initialiser::List(items, span), Type::Array(indices, element)) => {
                require_count(indices.count(), items.len(), *span)?;
                items.iter().map(|item| (&**element, item)).collect()
            }
            (Initialiser::List(items, span), Type::Record(fields)) => {
                by_field(fields, items, *span)?
            }
            (Initialiser::List(_, span), _) => {
                return Err(Diagnostic::at(
                    *span,
                    format!("expected one value of type {ty}, found a list"),
                ));
            }
            (Initialiser::Field(field, _), _) => {
                return Err(Diagnostic::at(field.span, "only the field of a struct can be named"));
            }
        };
        parts
            .into_iter()
            .try_fold(place, |place, (part, item): (&Type, _)| {
                self.initialise(place.clone(), part, name, item, stores)?;
                Ok(place.plus(part.cells()))
            })
            .map(drop)
    }

    pub(super) fn initialise_to(
        &mut self,
        place: Place,
        ty: &Type,
        name: Span,
        value: Operand,
        stores: &mut Stores,
    ) -> Checked<()> {
        stores.truncation = stores.truncation.or(value.truncation);
        stores.steps.push(self.store(place, ty, name, value)?);
        Ok(())
    }
}

fn require_count(wanted: u64, given: usize, list: Span) -> Checked<()> {
    if given as u64 == wanted {
        return Ok(());
    }
    Err(Diagnostic::at(list, format!("expected a list of {wanted} values, found {given}")))
}

/// Each field with its item. An item without a name is for the field after that of the item before.
fn by_field<'i>(
    fields: &'i [(String, Type)],
    items: &'i [Initialiser],
    list: Span,
) -> Checked<Vec<(&'i Type, &'i Initialiser)>> {
    require_count(fields.len() as u64, items.len(), list)?;
    let (mut found, mut next) = (vec![None; fields.len()], 0);
    for item in items {
        let (position, value, span) = match item {
            Initialiser::Field(name, value) => (position_of(name, fields)?, &**value, name.span),
            _ => (next, item, list),
        };
        let beyond = || Diagnostic::at(list, "a value follows that of the last field");
        if found.get_mut(position).ok_or_else(beyond)?.replace(value).is_some() {
            return Err(Diagnostic::at(
                span,
                format!("the field `{}` is given twice", fields[position].0),
            ));
        }
        next = position + 1;
    }
    Ok(fields.iter().map(|(_, ty)| ty).zip(found.into_iter().flatten()).collect())
}

fn position_of(name: &Name, fields: &[(String, Type)]) -> Checked<usize> {
    fields.iter().position(|(field, _)| *field == name.text).ok_or_else(|| {
        Diagnostic::at(name.span, format!("this struct has no field `{}`", name.text))
            .suggest(&name.text, fields.iter().map(|(field, _)| field.as_str()))
    })
}
