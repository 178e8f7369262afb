//! The warnings that need more than the network: they are about how something was written.

use std::collections::{HashMap, HashSet};

use super::Lowering;
use super::operand::{Form, Operand};
use crate::base::Span;
use crate::formats::uppaal::syntax::ast::{Declaration, Name, Statement};
use crate::formats::uppaal::warning::{Warning, WarningKind};
use crate::network::{Address, Effects, Expr, Location, Maths, Owner, Type, VariableId};

/// Names that hysmc allows, and that are keywords in a model for UPPAAL.
const KEYWORDS_OF_UPPAAL: [&str; 27] = [
    "abs",
    "assert",
    "assign",
    "branchpoint",
    "commit",
    "default",
    "dynamic",
    "exit",
    "gantt",
    "guard",
    "import",
    "init",
    "IO",
    "location",
    "priority",
    "probability",
    "progress",
    "query",
    "random",
    "scalar",
    "select",
    "spawn",
    "state",
    "string",
    "sum",
    "sync",
    "trans",
];

/// What has been noticed so far.
#[derive(Default)]
pub struct Remarks {
    pub warnings: Vec<Warning>,
    /// The processes of a template share its spans, and only the first of them is reported.
    seen: HashSet<(Span, WarningKind)>,
    /// For a variable, an integer division that some update assigns to it.
    truncated: HashMap<VariableId, Span>,
    truncated_locals: HashMap<Address, Span>,
    /// The locations of the template whose labels are being checked.
    pub locations: HashSet<String>,
}

impl Lowering<'_> {
    fn warn(&mut self, kind: WarningKind, span: Span, message: String, note: &'static str) {
        if self.remarks.seen.insert((span, kind)) {
            self.remarks.warnings.push(Warning { kind, span, message, note });
        }
    }

    /// Whether dividing these is an integer division that may leave a remainder.
    pub(super) fn may_truncate(&self, left: &Operand, right: &Operand) -> bool {
        if left.is_real() || right.is_real() {
            return false;
        }
        let range = |operand: &Operand| Some(self.integer(operand.clone()).ok()?.1);
        match (range(left), range(right)) {
            (Some(left), Some(right)) if left.count() > 1 || right.count() > 1 => {
                right.low != 1 || right.high != 1
            }
            (Some(left), Some(right)) => {
                left.low.checked_rem(right.low).is_some_and(|rest| rest != 0)
            }
            _ => false,
        }
    }

    /// `role` names what the quotient goes into.
    pub(super) fn warn_of_truncation(&mut self, truncation: Option<Span>, role: &str) {
        let Some(span) = truncation else { return };
        let message = format!(
            "`{}` divides integers and drops the remainder, and {role} depends on it",
            self.text(span)
        );
        let note = "write one side as a double, as in `1.0 / MTTF`; `fint(...)` around it says that this is meant";
        self.warn(WarningKind::IntegerDivision, span, message, note);
    }

    /// A double of a function that has no cell of its own is taken to go into all that the function gives.
    pub(super) fn record_truncated_store(&mut self, target: &Operand, truncation: Option<Span>) {
        let (Form::Place { place, .. }, Some(span)) = (&target.form, truncation) else { return };
        match (place.owner, &mut self.frame) {
            (Owner::State(variable), _) => _ = self.remarks.truncated.insert(variable, span),
            (Owner::Local, _) => _ = self.remarks.truncated_locals.insert(place.offset, span),
            (_, Some(frame)) if target.is_real() => {
                frame.truncation = frame.truncation.or(truncation)
            }
            _ => {}
        }
    }

    /// The operand, with the truncation that has been assigned to it if it is a local variable.
    pub(super) fn with_stored_truncation(&self, operand: Operand) -> Operand {
        let stored = match &operand.form {
            Form::Place { place, .. } if place.owner == Owner::Local => {
                self.remarks.truncated_locals.get(&place.offset).copied()
            }
            _ => None,
        };
        operand.after_truncation(stored)
    }

    /// Warns of the truncations that reach a rate through a variable. An update may come after the
    /// location that reads the variable, so this is done last.
    pub(super) fn check_rates(&mut self, locations: &[Location]) {
        let rates = locations.iter().flat_map(|location| &location.rate).map(|rate| &rate.expr);
        for region in Effects::of(&self.program, rates).reads {
            let span = region.variable().and_then(|it| self.remarks.truncated.get(&it));
            self.warn_of_truncation(span.copied(), "a rate");
        }
    }

    /// UPPAAL looks a name up among the template's locations before the global declarations.
    pub(super) fn check_hiding(&mut self, name: &str, span: Span) {
        if self.remarks.locations.contains(name) && self.scopes.is_global(name) {
            let message = format!("`{name}` is both a location of this template and a global name");
            let note = "hysmc takes the global one here; in UPPAAL the location hides it, so rename one of them";
            self.warn(WarningKind::HiddenVariable, span, message, note);
        }
    }

    pub(super) fn check_name(&mut self, Name { text, span }: &Name) {
        if KEYWORDS_OF_UPPAAL.contains(&text.as_str())
            || Maths::all().iter().any(|it| it.name == text)
        {
            let message = format!("`{text}` is a keyword in UPPAAL");
            self.warn(WarningKind::NotUppaal, *span, message, "it takes no variable of that name");
        }
    }

    pub(super) fn check_clock_value(&mut self, ty: &Type, value: &Expr, span: Span) {
        if matches!((ty, value), (Type::Clock { .. }, Expr::Real(..0.0))) {
            let message = "this makes a clock negative".to_owned();
            self.warn(
                WarningKind::NotUppaal,
                span,
                message,
                "UPPAAL's exhaustive queries refuse that",
            );
        }
    }

    pub(super) fn check_compound_assignment(&mut self, target: &Operand, span: Span) {
        if target.is_real() {
            let message = "UPPAAL has `+=`, `++` and their like only for integers".to_owned();
            self.warn(WarningKind::NotUppaal, span, message, "`a = a + b` is taken by both");
        }
    }

    pub(super) fn check_initial_value(&mut self, name: &Name, fill: &Expr) {
        if self.reads_variable(&self.effects(fill)) {
            let message = format!("the initial value of `{}` reads a variable", name.text);
            self.warn(
                WarningKind::NotUppaal,
                name.span,
                message,
                "UPPAAL takes only constants there",
            );
        }
    }

    pub(super) fn check_order_of_declarations(&mut self, block: &[Statement]) {
        for statement in block.iter().skip_while(|it| matches!(it, Statement::Declaration(_))) {
            if let Statement::Declaration(Declaration::Variables(late)) = statement {
                let message = "this declaration follows a statement".to_owned();
                self.warn(
                    WarningKind::NotUppaal,
                    late.ty.span,
                    message,
                    "UPPAAL takes them only at the start of a block",
                );
            }
        }
    }
}
