//! Imported functions. Each becomes an ordinary function whose body passes its arguments to a
//! [native](crate::network::native) one, and takes the results back.

use super::function::Parameter;
use super::operand::{Form, Operand};
use super::scope::Symbol;
use super::{Checked, Lowering};
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast::{self, Body, Import, Name, TypeKind};
use crate::network::native::{self, CParameter, CSignature, CType};
use crate::network::notation::{Slot, block, give_back};
use crate::network::{Access, Expr, FaultKind, FoldKind, Index, Place, Range, Type};

/// An argument of an imported function, as a row of scalars of one type.
struct Row {
    place: Place,
    element: Type,
    length: u32,
    /// Whether what the function leaves in it is taken back.
    is_written: bool,
    passed: CParameter,
    span: Span,
}

impl Row {
    fn at(&self, position: Expr) -> Place {
        let (range, stride) = (Range::new(0, i64::from(self.length) - 1), self.element.cells());
        let index =
            (self.length > 1).then_some(Index { value: position, range, stride, span: self.span });
        Place { indices: index.into_iter().collect(), ..self.place.clone() }
    }

    /// The condition that both are references to one value, of which one may be written.
    fn aliases(&self, other: &Self) -> Option<Expr> {
        let starts_within = |a: &Self, b: &Self| {
            a.place.locator().below(b.place.locator().plus(i64::from(b.length * b.element.cells())))
        };
        let are_pointers = self.passed.length.and(other.passed.length).is_some();
        (are_pointers && (self.is_written || other.is_written))
            .then(|| Expr::all([starts_within(self, other), starts_within(other, self)]))
    }
}

/// The function works on a copy of each row, so it would not see a write through one in the other.
fn refuse_aliases(rows: &[Row], span: Span) -> Expr {
    let pairs = rows
        .iter()
        .enumerate()
        .flat_map(|(at, row)| rows[..at].iter().filter_map(|other| row.aliases(other)));
    Expr::any(pairs).then([Expr::fault(FaultKind::ImportedAlias.at(span))])
}

fn scalar_of(ty: &Type) -> &Type {
    if let Type::Array(_, element) = ty { scalar_of(element) } else { ty }
}

fn c_type(written: &ast::Type, ty: &Type) -> Checked<CType> {
    match scalar_of(ty) {
        _ if matches!(&written.kind, TypeKind::Named(name) if name.text == "string") => {
            Ok(CType::Text)
        }
        Type::Bool => Ok(CType::Bool),
        Type::Int(_) => Ok(CType::Int),
        Type::Real | Type::Clock { .. } => Ok(CType::Double),
        _ => Err(cannot_cross(written.span, ty)),
    }
}

fn cannot_cross(span: Span, ty: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::unsupported(
        Some(span),
        &format!("an imported function that takes or returns this {ty}"),
    )
}

impl Lowering<'_> {
    /// One hidden variable stands for the state of all libraries. Each call reads it, and that of a
    /// `void` function writes it, so no engine leaves out a call on which another may depend.
    pub(super) fn prepare_import(&mut self, written: &ast::Function) -> Checked<()> {
        if let Body::Imported(import) = &written.body
            && self.library_state.is_none()
            && self.linker.is_some_and(|linker| linker.allows(&import.library.text))
        {
            let name = Name { text: "(libraries)".to_owned(), span: written.name.span };
            let prefix = std::mem::take(&mut self.prefix);
            self.library_state = Some(self.new_place(&name, &Type::Int(Range::BOOL), false)?);
            self.prefix = prefix;
        }
        Ok(())
    }

    /// Without leave to load its library, a function is an error only where it is called.
    pub(super) fn imported_body(
        &mut self,
        written: &ast::Function,
        import: &Import,
        result: &Type,
    ) -> Checked<Expr> {
        let (Import { library, symbol }, span) = (import, written.name.span);
        let linker = self.linker.filter(|linker| linker.allows(&library.text));
        let Some((linker, state)) = linker.zip(self.library_state.clone()) else {
            return Ok(Expr::fault(FaultKind::Imported.at(span)));
        };
        let rows = written.parameters.iter().map(|it| self.row(it)).collect::<Checked<Vec<_>>>()?;
        let signature = CSignature {
            parameters: rows.iter().map(|row| row.passed).collect(),
            result: c_result(&written.result, result)?,
        };
        let function = (linker.link(&library.text, &symbol.text, &signature))
            .map_err(|why| Diagnostic::at(symbol.span, why))?;
        let ticket = self.program.local(Access::Real);
        let mut steps = vec![
            refuse_aliases(&rows, span),
            ticket.set(Expr::ToReal(Box::new(state.clone().load(Access::Int)))),
        ];
        for row in &rows {
            steps.push(self.pass_row(row, ticket)?);
        }
        steps.push(ticket.update(|ticket| native::call(ticket, function)));
        let mut first = 0;
        for row in &rows {
            steps.extend(row.is_written.then(|| self.take_row(row, ticket, first)).transpose()?);
            first += row.length;
        }
        steps.push(match result {
            Type::Void if rows.iter().any(|row| row.is_written) => Expr::NOTHING,
            Type::Void => state.store(Access::Int, Expr::ToInt(Box::new(ticket.get()))),
            _ => give_back(self.taken(ticket, i64::from(first).into(), result, span)?),
        });
        Ok(block(steps))
    }

    fn row(&mut self, written: &ast::Parameter) -> Checked<Row> {
        let (parameter, span) = (self.parameter(written)?, written.name.span);
        let Parameter { ty, by_reference, constant } = &parameter;
        let Some(Symbol::Data(Operand { form: Form::Place { place, .. }, .. })) =
            self.scopes.find(&written.name.text)
        else {
            unreachable!("the parameters have just been declared")
        };
        let (element, c_type) = (scalar_of(ty).clone(), c_type(&written.ty, ty)?);
        let (length, is_text) = (ty.cells() / element.cells(), c_type == CType::Text);
        if is_text && ty.is_aggregate() {
            return Err(cannot_cross(written.ty.span, ty));
        }
        let passed = CParameter {
            ty: c_type,
            length: (parameter.is_indirect() && !is_text).then_some(length),
        };
        let is_written = *by_reference && !constant && !is_text;
        Ok(Row { place: place.clone(), element, length, is_written, passed, span })
    }

    fn pass_row(&mut self, row: &Row, ticket: Slot) -> Checked<Expr> {
        let counter = self.program.local(Access::Int);
        let value =
            self.real(Operand::place(row.element.clone(), row.at(counter.get()), false, row.span))?;
        Ok(counter.fold(
            FoldKind::Each,
            row.length,
            ticket.update(|ticket| native::pass(ticket, value)),
        ))
    }

    /// Takes back a row that was passed from the position `first` on.
    fn take_row(&mut self, row: &Row, ticket: Slot, first: u32) -> Checked<Expr> {
        let counter = self.program.local(Access::Int);
        let value =
            self.taken(ticket, counter.get().plus(i64::from(first)), &row.element, row.span)?;
        let store = row.at(counter.get()).store(Access::of(&row.element), value);
        Ok(counter.fold(FoldKind::Each, row.length, store))
    }

    /// A value that the call has left, with a check that it fits its type.
    fn taken(&self, ticket: Slot, position: Expr, ty: &Type, span: Span) -> Checked<Expr> {
        let value = native::take(ticket.get(), position);
        let operand = match ty.range() {
            Some(_) => Operand::value(Type::Int(Range::INT32), Expr::ToInt(Box::new(value)), span),
            None => Operand::value(Type::Real, value, span),
        };
        self.convert(operand, ty, span)
    }
}

fn c_result(written: &ast::Type, ty: &Type) -> Checked<Option<CType>> {
    match ty {
        Type::Void => Ok(None),
        _ if ty.is_aggregate() => Err(cannot_cross(written.span, ty)),
        _ if c_type(written, ty)? == CType::Text => Err(cannot_cross(written.span, "string")),
        _ => c_type(written, ty).map(Some),
    }
}
