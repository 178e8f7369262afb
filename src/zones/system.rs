//! A network made ready for one exhaustive query.

use std::ops::Range;
use std::sync::OnceLock;

use super::ceilings::Relevance;
use super::formula::{Compiler, DoubtId, Formula};
use super::oracle::{Abstraction, Oracle};
use super::packing::Packing;
use super::ranges::Ranges;
use super::state::Halt;
use super::unknown::Unknowns;
use super::zone::{Bound, Ceiling};
use crate::base::{Diagnostic, Span};
use crate::codegen::{Backend, Code, Quantity, Routine, Routines};
use crate::network::{Access, Address, Edge, Expr, Label, Network, Type, index_type};
use crate::query::Query;

index_type! {
    /// A clock that zones can hold.
    ClockId
}

impl ClockId {
    pub const ZERO: Self = Self(0);
}

/// An extra clock that nothing tests, kept to measure with.
#[derive(Clone, Debug)]
pub struct Shadow {
    /// It is set whenever this clock is. With none, it is the total time.
    pub follows: Option<Address>,
    /// Whether it is to tell how large the value gets, and not how small.
    pub keeps_upper: bool,
}

/// What a query needs of a system.
#[derive(Default)]
pub struct Needs<'q> {
    pub properties: Vec<&'q Label>,
    pub values: Vec<&'q Label>,
    pub shadow: Option<Shadow>,
    pub is_liveness: bool,
}

pub struct EdgePlan {
    pub guard: Formula,
    pub channel: Option<Quantity>,
    pub effect: Option<Routine>,
    pub doubt: DoubtId,
}

pub struct System<'a> {
    pub network: &'a Network,
    pub query: &'a Query,
    pub code: Code,
    pub oracle: Oracle,
    pub invariants: Vec<Formula>,
    pub edges: Vec<EdgePlan>,
    /// Each property, negated and as it is.
    pub properties: Vec<[Formula; 2]>,
    pub values: Vec<Option<Quantity>>,
    /// The address of each clock. The constant zero and the total time have address 0.
    pub clocks: Vec<Address>,
    clock_at: Vec<ClockId>,
    pub relevance: Relevance,
    pub packing: Packing,
    /// The cells that a transition can change.
    pub state: Vec<Range<usize>>,
    pub has_urgent_channels: bool,
    doubts: Vec<(Span, Expr)>,
    pub unknowns: Unknowns<'a>,
    /// The first error that was met on a doubtful way, and so may not be real.
    pub suspicion: OnceLock<Halt>,
}

impl<'a> System<'a> {
    pub fn new(
        network: &'a Network,
        query: &'a Query,
        needs: &Needs,
        backend: Backend,
    ) -> Result<Self, Diagnostic> {
        let (unknowns, ranges) =
            (Unknowns::new(network, &query.program), Ranges::new(network, &query.program));
        let mut program = query.program.clone();
        let oracle = Oracle::new(&mut program);
        let mut abstraction =
            Abstraction { unknowns: &unknowns, oracle, span: Span::default(), within: None };
        program.functions = abstraction.functions(&query.program);
        let mut compiler = Compiler {
            abstraction,
            ranges: &ranges,
            routines: Routines::new(program),
            doubts: Vec::new(),
        };
        let invariants = network
            .locations
            .iter()
            .map(|location| compiler.label(location.invariant.as_ref()))
            .collect();
        let edges = network
            .edges
            .iter()
            .map(|edge| plan_edge(&mut compiler, network, edge))
            .collect::<Result<_, _>>()?;
        let signed = |label: &&Label| {
            [label.negated(), Label::clone(label)].map(|label| compiler.label(Some(&label)))
        };
        let properties: Vec<[Formula; 2]> = needs.properties.iter().map(signed).collect();
        let values = needs.values.iter().map(|value| compiler.exact(&value.expr)).collect();
        let Compiler { routines, doubts, .. } = compiler;
        let is_symmetric = needs.is_liveness
            || network.has_priorities()
            || properties.iter().flatten().any(Formula::mentions_deadlock);
        let (clocks, clock_at) = number_clocks(network, &unknowns);
        let (packing, state) = (Packing::new(network, &unknowns), network.program.state_cells());
        let (code, has_urgent_channels) =
            (routines.finish(backend), network.edges.iter().any(Edge::is_urgent));
        let relevance = Relevance::default();
        let mut system = Self {
            network,
            query,
            code,
            oracle,
            invariants,
            edges,
            properties,
            values,
            clocks,
            clock_at,
            relevance,
            packing,
            state,
            has_urgent_channels,
            doubts,
            unknowns,
            suspicion: OnceLock::new(),
        };
        system.relevance = Relevance::new(&system, is_symmetric, greatest_reset(network, &ranges));
        system.add_shadow(needs.shadow.as_ref());
        Ok(system)
    }

    /// The shadow has the highest number, and so is the last clock of every zone.
    fn add_shadow(&mut self, shadow: Option<&Shadow>) {
        let Some(shadow) = shadow else { return };
        let huge = 2 * Bound::MAX_CONSTANT;
        let ceiling = if shadow.keeps_upper {
            Ceiling { lower: huge, upper: -1 }
        } else {
            Ceiling { lower: -1, upper: huge }
        };
        self.relevance.everywhere.push((ClockId::new(self.clocks.len()), ceiling));
        self.clocks.push(shadow.follows.unwrap_or_default());
    }

    #[inline]
    pub fn clock_at(&self, address: Address) -> ClockId {
        self.clock_at[address]
    }

    /// The addresses of the clocks that the model has.
    #[inline]
    pub fn model_clocks(&self) -> impl Iterator<Item = Address> {
        self.clocks.iter().copied().filter(|address| address.0 > 0)
    }

    pub fn span_of(&self, doubt: DoubtId) -> Span {
        self.doubts[doubt].0
    }

    pub fn suspect(&self, halt: Halt) {
        self.suspicion.get_or_init(|| halt);
    }

    /// The construct behind a doubt, in words.
    pub fn explain(&self, doubt: DoubtId) -> String {
        let ((span, expr), sources) = (&self.doubts[doubt], &self.query.sources);
        format!(
            "`{}` at {} {}",
            sources.excerpt(*span),
            sources.place(*span),
            self.unknowns.reason(expr)
        )
    }
}

fn plan_edge(
    compiler: &mut Compiler,
    network: &Network,
    edge: &Edge,
) -> Result<EdgePlan, Diagnostic> {
    let guard = compiler.label(edge.guard.as_ref());
    let channel = edge.sync.as_ref().map(|sync| {
        let why = "unsupported: an exhaustive query needs to know the channel, \
                   and this index depends on real or random values";
        compiler.exact(&sync.channel.locator()).ok_or_else(|| Diagnostic::at(sync.span, why))
    });
    compiler.abstraction.span = edge.span;
    let effect = compiler.abstraction.known(&network.effect(edge));
    let effect = (!effect.is_idle()).then(|| compiler.routines.add(effect));
    Ok(EdgePlan {
        guard,
        channel: channel.transpose()?,
        effect,
        doubt: compiler.doubt(edge.span, &edge.update),
    })
}

fn number_clocks(network: &Network, unknowns: &Unknowns) -> (Vec<Address>, Vec<ClockId>) {
    let program = &network.program;
    let (mut clocks, mut clock_at) = (vec![Address(0)], vec![ClockId::ZERO; program.initial.len()]);
    for (_, address, ty) in program.scalars() {
        if matches!(ty, Type::Clock { .. })
            && !unknowns.is_variable_lost(program.variable_at(address), Access::Clock)
        {
            clock_at[address] = ClockId::new(clocks.len());
            clocks.push(address);
        }
    }
    (clocks, clock_at)
}

fn greatest_reset(network: &Network, ranges: &Ranges) -> i64 {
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
