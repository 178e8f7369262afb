//! What names mean.

use std::collections::HashMap;
use std::f64::consts;
use std::sync::{Arc, LazyLock};

use super::Checked;
use super::function::Signature;
use super::operand::Operand;
use super::prefix::Prefixes;
use crate::base::{Diagnostic, Span};
use crate::formats::uppaal::syntax::ast::Name;
use crate::network::{Expr, LocationId, ProcessId, Range, Type};

#[derive(Clone, Debug)]
pub enum Symbol {
    Type(Type, Prefixes),
    /// A constant or a variable.
    Data(Operand),
    Function(Arc<Signature>),
    /// A template or an instantiation, by its position among the model's items.
    Template(usize),
    Location(LocationId),
    /// A dynamic template.
    Pool(Arc<super::dynamic::Pool>),
    /// A bound variable that stands for the process with this name.
    Process(String),
}

pub type Scope = HashMap<String, Symbol>;

/// The names that outlive type checking, for queries to use.
#[derive(Debug, Default)]
pub struct Names {
    pub(super) globals: Scope,
    pub(super) processes: HashMap<String, (ProcessId, Scope)>,
}

pub struct Scopes<'a> {
    /// Innermost last.
    open: Vec<Scope>,
    outer: Option<&'a Scope>,
}

impl<'a> Scopes<'a> {
    pub fn new(outer: Option<&'a Scope>) -> Self {
        Self { open: Vec::new(), outer }
    }

    pub fn open(&mut self) {
        self.open.push(Scope::new());
    }

    pub fn close(&mut self) -> Scope {
        self.open.pop().unwrap_or_default()
    }

    fn all(&self) -> impl Iterator<Item = &Scope> {
        self.open.iter().rev().chain(self.outer).chain([&*BUILT_IN])
    }

    pub fn find(&self, name: &str) -> Option<&Symbol> {
        self.all().find_map(|scope| scope.get(name))
    }

    /// Whether no scope but the outermost declares the name.
    pub fn is_global(&self, name: &str) -> bool {
        self.open.iter().skip(1).all(|scope| !scope.contains_key(name))
    }

    pub fn is_inside_binder(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn innermost(&self, name: &str) -> Option<&Symbol> {
        self.open.last()?.get(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all().flat_map(|scope| scope.keys().map(String::as_str))
    }

    pub fn declare(&mut self, name: &Name, symbol: Symbol) -> Checked<()> {
        match self.open.last_mut().and_then(|scope| scope.insert(name.text.clone(), symbol)) {
            Some(_) => {
                Err(Diagnostic::at(name.span, format!("`{}` is already declared here", name.text)))
            }
            None => Ok(()),
        }
    }

    pub fn declare_operand(&mut self, name: &Name, operand: Operand) -> Checked<()> {
        self.declare(name, Symbol::Data(operand))
    }

    /// The error for a name that is not a known `what`. `others` may be suggested as well.
    pub fn unknown<'n>(
        &'n self,
        what: &str,
        name: &str,
        span: Span,
        others: impl Iterator<Item = &'n str>,
    ) -> Diagnostic {
        Diagnostic::at(span, format!("unknown {what} `{name}`"))
            .suggest(name, self.names().chain(others))
    }
}

/// UPPAAL's predefined names. They lie outside the global scope, so a model may declare them again.
static BUILT_IN: LazyLock<Scope> = LazyLock::new(|| {
    let mut scope = Scope::new();
    let mut constant = |name: String, value: Expr| {
        let operand = Operand::constant(value, Span::default());
        scope.insert(name, Symbol::Data(operand));
    };
    let integers = [
        ("INT8", Range::new(-128, 127)),
        ("UINT8", Range::new(0, 255)),
        ("INT16", Range::INT16),
        ("UINT16", Range::new(0, 65535)),
        ("INT32", Range::INT32),
    ];
    for (name, range) in integers {
        constant(format!("{name}_MIN"), Expr::Int(range.low));
        constant(format!("{name}_MAX"), Expr::Int(range.high));
    }
    for (name, value) in REALS {
        constant(name.to_owned(), Expr::Real(value));
    }
    scope.insert("string".into(), Symbol::Type(Type::Int(Range::INT32), Prefixes::default()));
    scope.extend(integers.map(|(name, range)| {
        (format!("{}_t", name.to_lowercase()), Symbol::Type(Type::Int(range), Prefixes::default()))
    }));
    scope
});

const REALS: [(&str, f64); 17] = [
    ("FLT_MIN", f32::MIN_POSITIVE as f64),
    ("FLT_MAX", f32::MAX as f64),
    ("DBL_MIN", f64::MIN_POSITIVE),
    ("DBL_MAX", f64::MAX),
    ("M_PI", consts::PI),
    ("M_PI_2", consts::FRAC_PI_2),
    ("M_PI_4", consts::FRAC_PI_4),
    ("M_E", consts::E),
    ("M_LOG2E", consts::LOG2_E),
    ("M_LOG10E", consts::LOG10_E),
    ("M_LN2", consts::LN_2),
    ("M_LN10", consts::LN_10),
    ("M_1_PI", consts::FRAC_1_PI),
    ("M_2_PI", consts::FRAC_2_PI),
    ("M_2_SQRTPI", consts::FRAC_2_SQRT_PI),
    ("M_SQRT2", consts::SQRT_2),
    ("M_SQRT1_2", consts::FRAC_1_SQRT_2),
];
