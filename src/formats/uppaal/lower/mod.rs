//! The type checker, which also lowers the syntax tree to a flat network.
//!
//! One [`Lowering`] checks and translates in a single pass. It goes over a template once for each of
//! its processes, so that parameters become plain constants and addresses. Each file adds the methods
//! for one part of the language:
//!
//! - `system` drives the pass and instantiates the processes, and `scope` resolves names.
//! - `types`, `prefix`, `declaration`, `initialiser`, `function` and `import` handle declarations.
//! - `template`, `invariant`, `branch`, `priority` and `dynamic` make the locations and the edges.
//! - `expression` turns an expression into a typed `operand`, with the help of `operator`, `call`,
//!   `assignment`, `lvalue`, `quantifier` and `member`.
//! - `remarks` keeps the warnings that come up on the way.
//! - `query`, `curves` and `mitl` check a query against the finished [`System`]. `names` makes a system of a
//!   network from elsewhere, so that queries can be asked of it too.

mod assignment;
mod branch;
mod call;
mod curves;
mod declaration;
mod dynamic;
mod expression;
mod function;
mod import;
mod initialiser;
mod invariant;
mod lvalue;
mod member;
mod mitl;
mod names;
mod operand;
mod operator;
mod prefix;
mod priority;
mod quantifier;
mod query;
mod remarks;
mod scope;
mod system;
mod template;
mod types;

use rand::SeedableRng;

pub use system::{Override, System};

use crate::base::{Diagnostic, ErrorKind, Sources, Span};
use crate::network::native::Linker;
use crate::network::{Address, Cell, Effects, Expr, Owner, Place, Program, Rng, Type, evaluate};
use function::Frame;
use scope::Scopes;

type Checked<T> = Result<T, Diagnostic>;

/// The most memory that a model's data may take, in cells of eight bytes.
const MAX_CELLS: u32 = 1 << 22;
/// The most operators that a model may have once templates and quantifiers are expanded.
const MAX_NODES: u64 = 10_000_000;

/// The state of the pass over a model or a query.
struct Lowering<'a> {
    sources: &'a Sources,
    program: Program,
    scopes: Scopes<'a>,
    /// The finished system, when a query is being checked against it.
    system: Option<&'a System>,
    /// The function whose body is being checked.
    frame: Option<Frame>,
    /// What goes before the name of a new variable: the current process and a dot.
    prefix: String,
    /// The initialisations that have to be made anew in each run, since they may draw random
    /// numbers.
    start: Vec<Expr>,
    /// The number of operators so far, which [`MAX_NODES`] limits.
    nodes: u64,
    /// Whether `deadlock` has a meaning here.
    is_exhaustive: bool,
    /// Each dynamic template, and its position among the items once it has been defined.
    pools: Vec<(std::sync::Arc<dynamic::Pool>, Option<usize>)>,
    /// The dynamic process that is being instantiated, if there is one.
    slot: Option<dynamic::Slot>,
    /// What finds imported functions, if any library may be loaded.
    linker: Option<&'a dyn Linker>,
    /// The variable that stands for the state of the libraries, once one is in use.
    library_state: Option<Place>,
    remarks: remarks::Remarks,
}

impl<'a> Lowering<'a> {
    fn new(sources: &'a Sources, program: Program, system: Option<&'a System>) -> Self {
        let scopes = Scopes::new(system.map(|system| &system.names.globals));
        Self {
            sources,
            program,
            scopes,
            system,
            frame: None,
            prefix: String::new(),
            start: Vec::new(),
            nodes: 0,
            is_exhaustive: false,
            pools: Vec::new(),
            slot: None,
            linker: None,
            library_state: None,
            remarks: Default::default(),
        }
    }

    /// The source text of a span, shortened for an error message.
    fn text(&self, span: Span) -> String {
        let text = self.sources.excerpt(span);
        match text.char_indices().nth(60) {
            Some((cut, _)) => format!("{}...", &text[..cut]),
            None => text,
        }
    }

    /// Counts operators against [`MAX_NODES`].
    fn spend(&mut self, nodes: u64, span: Span) -> Checked<()> {
        self.nodes = self.nodes.saturating_add(nodes);
        if self.nodes > MAX_NODES {
            let message = format!(
                "with this, the model expands to more than the limit of {MAX_NODES} operators"
            );
            return Err(Diagnostic::at(span, message).of_kind(ErrorKind::Limit));
        }
        Ok(())
    }

    fn allocate(&mut self, ty: &Type, span: Span) -> Checked<Address> {
        let address = Address::new(self.program.initial.len());
        let end = address.0.saturating_add(ty.cells());
        if end > MAX_CELLS {
            return Err(Diagnostic::at(
                span,
                format!("with this, the model's data passes the limit of {MAX_CELLS} values"),
            )
            .of_kind(ErrorKind::Limit));
        }
        self.program.initial.resize(end as usize, Cell::default());
        Ok(address)
    }

    /// Allocates a temporary, which is not part of the state.
    fn scratch(&mut self, ty: &Type, span: Span) -> Checked<Place> {
        Ok(Place::at(Owner::Scratch, self.allocate(ty, span)?))
    }

    /// Allocates a scalar that lives for one evaluation.
    fn temporary(&mut self, ty: &Type, span: Span) -> Checked<Place> {
        Ok(Place::at(Owner::Local, self.allocate(ty, span)?))
    }

    fn effects(&self, expr: &Expr) -> Effects {
        Effects::of(&self.program, [expr])
    }

    /// Evaluates an expression that draws no random number, in the initial state.
    fn run(&mut self, expr: &Expr) -> Checked<Cell> {
        evaluate(
            expr,
            &self.program.functions,
            &mut self.program.initial,
            &mut Rng::seed_from_u64(0),
        )
        .map_err(|fault| fault.diagnostic(self.sources))
    }

    /// Runs `check` in a new innermost scope.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.scopes.open();
        let result = check(self);
        self.scopes.close();
        result
    }
}
