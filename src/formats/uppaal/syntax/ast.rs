//! The abstract syntax tree of a model, as it was written.

use std::collections::HashSet;

use super::query::Query;
use crate::base::{Diagnostic, Span};
use crate::network::{Arithmetic, Direction, LocationKind, Relation};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// The longest path to a leaf. The parser limits it, since every later pass recurses.
    pub height: u16,
}

impl Expr {
    /// Whether it is a temporal operator, or joins some by connectives and quantifiers.
    pub fn is_temporal(&self) -> bool {
        match &self.kind {
            ExprKind::Temporal(_) => true,
            ExprKind::Unary(UnaryOp::Not, operand)
            | ExprKind::Quantified(Quantifier::Forall | Quantifier::Exists, _, operand) => {
                operand.is_temporal()
            }
            ExprKind::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Imply, left, right) => {
                right.is_temporal() || left.is_temporal()
            }
            _ => false,
        }
    }
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Int(i64),
    Real(f64),
    Bool(bool),
    /// A string, without its quotes.
    Text(String),
    Name(String),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// `target = value`, or `target op= value`.
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    /// `++` or `--`, which adds `step`.
    Increment {
        target: Box<Expr>,
        step: i64,
        postfix: bool,
    },
    Conditional(Box<[Expr; 3]>),
    /// `a, b, c` as the condition of a statement. It has the value of the last.
    Comma(Vec<Expr>),
    Index(Box<Expr>, Box<Expr>),
    Member(Box<Expr>, Name),
    Call(Name, Vec<Expr>),
    /// `process.function(arguments)`, in a query.
    Method(Box<Expr>, Name, Vec<Expr>),
    /// `x'`.
    Derivative(Box<Expr>),
    Quantified(Quantifier, Box<Binding>, Box<Expr>),
    Temporal(Box<Temporal>),
    Spawn(Name, Vec<Expr>),
}

/// An operator of MITL with its operands. `<>` is stored as `U` with no left operand, and `[]` as
/// `R` with none.
#[derive(Clone, Debug)]
pub struct Temporal {
    pub op: TemporalOp,
    pub left: Option<Expr>,
    /// The earliest and the latest time of the interval. `X` has none.
    pub delays: Option<[Expr; 2]>,
    pub right: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TemporalOp {
    Until,
    Release,
    Next,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Plus,
    Minus,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Arithmetic(Arithmetic),
    Compare(Relation),
    And,
    Or,
    Xor,
    Imply,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
    Sum,
    /// One curve for each process, in `simulate`.
    Foreach,
}

/// `name : type`, in a quantifier, a `select` or a `for`.
#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub qualifiers: Qualifiers,
    pub kind: TypeKind,
    pub span: Span,
}

/// The keywords that may come before a type.
#[derive(Clone, Copy, Debug, Default)]
pub struct Qualifiers {
    pub constant: bool,
    pub meta: bool,
    pub urgent: bool,
    pub broadcast: bool,
    pub hybrid: bool,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Void,
    Bool,
    Int,
    Range(Box<[Expr; 2]>),
    Double,
    Clock,
    Channel,
    /// `scalar[n]`.
    Scalar(Box<Expr>),
    Struct(Vec<Variables>),
    Named(Name),
}

/// What stands between the brackets of an array declaration.
#[derive(Clone, Debug)]
pub enum Dimension {
    /// A size, or the name of a type: only the type checker can tell.
    Size(Expr),
    Type(Type),
}

/// One name in a declaration, such as `b[2] = {1, 2}`.
#[derive(Clone, Debug)]
pub struct Declarator {
    pub name: Name,
    pub dimensions: Vec<Dimension>,
    pub initialiser: Option<Initialiser>,
}

#[derive(Clone, Debug)]
pub enum Initialiser {
    Value(Expr),
    List(Vec<Initialiser>, Span),
    /// `field: value`, in a list.
    Field(Name, Box<Initialiser>),
}

/// The declaration of some names with one type, such as `int a, b[2] = {1, 2};`.
#[derive(Clone, Debug)]
pub struct Variables {
    pub ty: Type,
    pub declarators: Vec<Declarator>,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub ty: Type,
    pub by_reference: bool,
    pub name: Name,
    pub dimensions: Vec<Dimension>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub result: Type,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Statements(Vec<Statement>),
    Imported(Import),
}

/// Where a native function is to be found.
#[derive(Clone, Debug)]
pub struct Import {
    /// The path as it was written.
    pub library: Name,
    /// The name of the function there, which an alias leaves as it is.
    pub symbol: Name,
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Variables(Variables),
    Typedef(Variables),
    Function(Function),
}

#[derive(Clone, Debug)]
pub enum Statement {
    Declaration(Declaration),
    Expressions(Vec<Expr>),
    Block(Vec<Statement>),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    ForEach(Binding, Box<Statement>),
    Return(Option<Expr>, Span),
    Assert(Expr),
}

/// `for`, `while` or `do .. while`.
#[derive(Clone, Debug)]
pub struct Loop {
    pub keyword: Span,
    pub start: Vec<Expr>,
    pub condition: Option<Expr>,
    pub step: Vec<Expr>,
    pub body: Statement,
    /// Whether the condition is tested before the body, which is false only for `do .. while`.
    pub tests_first: bool,
}

/// An automaton with parameters, from which the `system` line makes processes.
#[derive(Clone, Debug)]
pub struct Template {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub declarations: Vec<Declaration>,
    pub locations: Vec<Location>,
    pub initial: Name,
    pub edges: Vec<Edge>,
    /// The error that kept the template from being read to its end. It is reported only if the
    /// system uses the template.
    pub mistake: Option<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Location {
    pub name: Name,
    pub kind: LocationKind,
    pub invariant: Option<Expr>,
    pub rate: Option<Rate>,
}

/// The rate of a location's exponential delay: `r`, or the fraction `a:b`.
#[derive(Clone, Debug)]
pub struct Rate {
    pub numerator: Expr,
    pub denominator: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub source: Name,
    pub target: Name,
    pub span: Span,
    pub labels: Labels,
}

/// What is written on an edge.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    pub select: Vec<Binding>,
    pub guard: Option<Expr>,
    pub sync: Option<(Expr, Direction)>,
    pub update: Vec<Expr>,
    pub weight: Option<Expr>,
}

/// `Name(parameters) = Template(arguments);`
#[derive(Clone, Debug)]
pub struct Instantiation {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub template: Name,
    pub arguments: Vec<Expr>,
}

/// Anything that can stand at the top level of a model.
#[derive(Clone, Debug)]
pub enum Item {
    Declaration(Declaration),
    Template(Template),
    Instantiation(Instantiation),
    /// Levels of channels, the lowest first. `None` is `default`.
    ChannelPriority(Vec<Vec<Option<Expr>>>),
    /// `dynamic Name(parameters);`
    Dynamic(Name, Vec<Parameter>),
    /// The updates that run at the start of every transition.
    BeforeUpdate(Vec<Expr>),
    /// The updates that run at the end of every transition.
    AfterUpdate(Vec<Expr>),
    /// A live sequence chart, of which only the name is read.
    Chart(Name),
}

/// A whole model, in the order of its file.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub items: Vec<Item>,
    /// The processes of the `system` line, grouped by priority with the lowest first.
    pub system: Vec<Vec<Name>>,
    pub queries: Vec<Saved>,
    /// The options that apply to every saved query.
    pub options: Vec<SavedOption>,
    /// The labels and the elements of an XML file that have no meaning, each in words.
    pub passed_over: Vec<Name>,
}

impl Model {
    /// The names of the global constants, in the order of their declarations.
    pub fn constants(&self) -> impl Iterator<Item = &str> {
        let mut constant_types = HashSet::new();
        let declarators = self.items.iter().filter_map(move |item| {
            let is_constant = |ty: &Type| {
                ty.qualifiers.constant
                    || matches!(&ty.kind, TypeKind::Named(name) if constant_types.contains(&name.text))
            };
            match item {
                Item::Declaration(Declaration::Variables(names)) if is_constant(&names.ty) => {
                    return Some(&names.declarators);
                }
                Item::Declaration(Declaration::Typedef(names)) if is_constant(&names.ty) => {
                    constant_types.extend(names.declarators.iter().map(|it| &it.name.text));
                }
                _ => {}
            }
            None
        });
        declarators.flatten().map(|declarator| declarator.name.text.as_str())
    }

    pub fn dynamic_templates(&self) -> Vec<String> {
        dynamic_templates(&self.items)
    }

    pub fn templates(&self) -> impl Iterator<Item = &Template> {
        self.items.iter().filter_map(|item| {
            if let Item::Template(template) = item { Some(template) } else { None }
        })
    }
}

pub fn dynamic_templates(items: &[Item]) -> Vec<String> {
    let name = |item: &Item| match item {
        Item::Dynamic(name, _) => Some(name.text.clone()),
        _ => None,
    };
    items.iter().filter_map(name).collect()
}

/// A query that the model's file holds.
#[derive(Clone, Debug)]
pub struct Saved {
    /// Its position in the file, counted from 1 with blank queries included.
    pub number: usize,
    pub text: String,
    pub query: Result<Query, Diagnostic>,
    pub options: Vec<SavedOption>,
}

/// One of verifyta's flags, with its value.
#[derive(Clone, Debug)]
pub struct SavedOption {
    pub key: String,
    pub value: String,
    pub span: Span,
}
