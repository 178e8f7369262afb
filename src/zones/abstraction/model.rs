//! A network compiled for one exhaustive query.

use std::ops::Range;
use std::sync::OnceLock;

use super::choices::ChoiceTape;
use super::clock_bounds::ClockBounds;
use super::formula::{ApproximationId, Formula, FormulaCompiler};
use super::packing::Packing;
use super::ranges::ValueRanges;
use super::slicing::Slicer;
use super::untracked::UntrackedData;
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::codegen::{Backend, Code, Quantity, Routine, Routines};
use crate::network::{Access, Address, Edge, Expr, Label, Network, Type, index_type};
use crate::query::Query;
use crate::zones::dbm::{Bound, LuBounds};
use crate::zones::error::SearchError;

index_type! {
    /// A clock that zones can hold.
    ClockId
}

impl ClockId {
    pub const ZERO: Self = Self(0);
}

/// An extra clock that no guard tests and that extrapolation leaves alone, so that it can measure a
/// time.
#[derive(Clone, Debug)]
pub struct ObserverClock {
    /// It is set whenever the clock at this address is. With `None`, it measures the total time.
    pub follows: Option<Address>,
    pub keeps: Exactness,
}

/// What stays exact of an observer clock.
#[derive(Clone, Copy, Debug)]
pub enum Exactness {
    UpperBounds,
    LowerBounds,
    ValuesUpTo(i32),
}

/// What a query needs to have compiled along with the network.
#[derive(Default)]
pub struct Requirements<'q> {
    pub properties: Vec<&'q Label>,
    pub values: Vec<&'q Label>,
    pub observer_clock: Option<ObserverClock>,
    pub is_liveness: bool,
}

/// A condition of the query. Its negation is compiled too, since both are over-approximated.
pub struct Property {
    pub formula: Formula,
    pub negation: Formula,
}

impl Property {
    fn compile(compiler: &mut FormulaCompiler, label: &Label) -> Self {
        let negation = compiler.label(Some(&label.negated()));
        Self { formula: compiler.label(Some(label)), negation }
    }

    /// The negation and then the formula, so that a truth value is an index.
    pub fn by_truth(&self) -> [&Formula; 2] {
        [&self.negation, &self.formula]
    }
}

/// The guard, the channel and the update of an edge, over the tracked data.
pub struct CompiledEdge {
    pub guard: Formula,
    pub channel: Option<Quantity>,
    pub effect: Option<Routine>,
    /// The cause to report if the update makes a nondeterministic choice.
    pub approximation: ApproximationId,
}

/// The timed automata that over-approximate a network, and the properties of a query.
pub struct AbstractModel<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub code: Code,
    pub tape: ChoiceTape,
    /// The invariant of each location.
    pub invariants: Vec<Formula>,
    pub edges: Vec<CompiledEdge>,
    /// The properties that the query asked for, in its order.
    pub properties: Vec<Property>,
    /// The values that the query asked for. One that depends on untracked data is `None`.
    pub values: Vec<Option<Quantity>>,
    /// The address of each clock. The constant zero and the total time have address 0.
    pub clocks: Vec<Address>,
    clock_at: Vec<ClockId>,
    pub clock_bounds: ClockBounds,
    pub packing: Packing,
    /// The cells that a transition can change.
    pub state_cells: Vec<Range<usize>>,
    pub has_urgent_channels: bool,
    /// For each [`ApproximationId`], the construct that causes it.
    approximations: Vec<(Span, Expr)>,
    pub untracked: UntrackedData<'a>,
    /// The first error that was met on an over-approximated path, and so may be spurious.
    pub unconfirmed_error: OnceLock<SearchError>,
}

impl<'a> AbstractModel<'a> {
    pub fn new(
        network: &'a Network,
        query: &'a Query,
        requirements: &Requirements,
        backend: Backend,
    ) -> Result<Self, Diagnostic> {
        let (untracked, ranges) = (
            UntrackedData::new(network, &query.program),
            ValueRanges::new(network, &query.program),
        );
        let mut program = query.program.clone();
        let tape = ChoiceTape::new(&mut program);
        let mut slicer =
            Slicer { untracked: &untracked, tape, span: Span::default(), within: None };
        program.functions = slicer.functions(&query.program);
        let mut compiler = FormulaCompiler {
            slicer,
            ranges: &ranges,
            routines: Routines::new(program),
            approximations: Vec::new(),
        };
        let invariants = network
            .locations
            .iter()
            .map(|location| compiler.label(location.invariant.as_ref()))
            .collect();
        let edges = network
            .edges
            .iter()
            .map(|edge| compile_edge(&mut compiler, network, edge))
            .collect::<Result<_, _>>()?;

        let properties: Vec<Property> = requirements
            .properties
            .iter()
            .map(|label| Property::compile(&mut compiler, label))
            .collect();
        let values = requirements.values.iter().map(|value| compiler.exact(&value.expr)).collect();
        let FormulaCompiler { routines, approximations, .. } = compiler;
        let is_symmetric = requirements.is_liveness
            || network.has_priorities()
            || properties.iter().flat_map(Property::by_truth).any(Formula::mentions_deadlock);
        let (clocks, clock_at) = number_clocks(network, &untracked);
        let (packing, state_cells) =
            (Packing::new(network, &untracked), network.program.state_cells());
        let (code, has_urgent_channels) =
            (routines.finish(backend), network.edges.iter().any(Edge::is_urgent));
        let clock_bounds = ClockBounds::default();
        let mut model = Self {
            network,
            query,
            code,
            tape,
            invariants,
            edges,
            properties,
            values,
            clocks,
            clock_at,
            clock_bounds,
            packing,
            state_cells,
            has_urgent_channels,
            approximations,
            untracked,
            unconfirmed_error: OnceLock::new(),
        };
        model.clock_bounds =
            ClockBounds::new(&model, is_symmetric, greatest_reset(network, &ranges));
        model.add_observer_clock(requirements.observer_clock.as_ref());
        Ok(model)
    }

    /// The observer clock gets the highest number, and so is the last clock of every zone.
    fn add_observer_clock(&mut self, observer_clock: Option<&ObserverClock>) {
        let Some(observer_clock) = observer_clock else { return };
        let huge = 2 * Bound::MAX_CONSTANT;
        let bounds = match observer_clock.keeps {
            Exactness::UpperBounds => LuBounds { lower: huge, upper: -1 },
            Exactness::LowerBounds => LuBounds { lower: -1, upper: huge },
            Exactness::ValuesUpTo(most) => LuBounds { lower: most, upper: most },
        };
        self.clock_bounds.global.push((ClockId::new(self.clocks.len()), bounds));
        self.clocks.push(observer_clock.follows.unwrap_or_default());
    }

    /// The clock at an address, or [`ClockId::ZERO`] if zones do not hold it.
    #[inline]
    pub fn clock_at(&self, address: Address) -> ClockId {
        self.clock_at[address]
    }

    /// The addresses of the clocks that the model has.
    #[inline]
    pub fn model_clocks(&self) -> impl Iterator<Item = Address> {
        self.clocks.iter().copied().filter(|address| address.0 > 0)
    }

    pub fn span_of(&self, approximation: ApproximationId) -> Span {
        self.approximations[approximation].0
    }

    /// Records an error that may be spurious, unless one has been recorded before.
    pub fn record_unconfirmed_error(&self, error: SearchError) {
        self.unconfirmed_error.get_or_init(|| error);
    }

    /// Says in words which construct causes an over-approximation, and why.
    pub fn explain(&self, approximation: ApproximationId) -> String {
        let ((span, expr), sources) = (&self.approximations[approximation], &self.query.sources);
        format!(
            "`{}` at {} {}",
            sources.excerpt(*span),
            sources.place(*span),
            self.untracked.reason(expr)
        )
    }
}

fn compile_edge(
    compiler: &mut FormulaCompiler,
    network: &Network,
    edge: &Edge,
) -> Result<CompiledEdge, Diagnostic> {
    let guard = compiler.label(edge.guard.as_ref());
    let channel = edge.sync.as_ref().map(|sync| {
        let why = "unsupported: an exhaustive query needs to know the channel, \
                   and this index depends on real or random values";
        compiler
            .exact(&sync.channel.locator())
            .ok_or_else(|| Diagnostic::at(sync.span, why).of_kind(ErrorKind::Unsupported))
    });
    compiler.slicer.span = edge.span;
    let effect = compiler.slicer.slice(&network.effect(edge));
    let effect = (!effect.is_idle()).then(|| compiler.routines.add(effect));
    Ok(CompiledEdge {
        guard,
        channel: channel.transpose()?,
        effect,
        approximation: compiler.approximation(edge.span, &edge.update),
    })
}

/// The address of each tracked clock, and the clock at each address.
fn number_clocks(network: &Network, untracked: &UntrackedData) -> (Vec<Address>, Vec<ClockId>) {
    let program = &network.program;
    let (mut clocks, mut clock_at) = (vec![Address(0)], vec![ClockId::ZERO; program.initial.len()]);
    for (_, address, ty) in program.scalars() {
        if matches!(ty, Type::Clock { .. })
            && !untracked.is_variable_untracked(program.variable_at(address), Access::Clock)
        {
            clock_at[address] = ClockId::new(clocks.len());
            clocks.push(address);
        }
    }
    (clocks, clock_at)
}

/// The greatest value that any clock is set to.
fn greatest_reset(network: &Network, ranges: &ValueRanges) -> i64 {
    let mut greatest = 0;
    for code in network.statements() {
        code.walk(&mut |node| {
            let Expr::Assign(assign) = node else { return };
            greatest = greatest.max(match (assign.access, &assign.value) {
                (Access::Clock, Expr::Real(value)) => *value as i64,
                (Access::Clock, Expr::Check(value, _)) if let Expr::ToReal(number) = &**value => {
                    ranges.of(number).high
                }
                _ => 0,
            });
        });
    }
    greatest
}
