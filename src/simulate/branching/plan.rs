//! All that the trees of one query share.

use std::borrow::Cow;

use super::TimeBins;
use super::forcing::Forcing;
use super::macrostates::{Abstraction, MacrostateBuilder};
use super::timing::Timing;
use crate::base::{Diagnostic, Fallback, Sources};
use crate::network::notation::{Row, block};
use crate::network::{Access, Effects, Expr, Influence, Label, Network, Program};
use crate::query::Settings;
use crate::simulate::probes::{Bound, ConditionProbe, Probes, ValueProbe};
use crate::simulate::{Plan, Reward};

/// A reward on a network, whose mean is to be estimated.
#[derive(Clone)]
pub struct Problem<'a, R> {
    pub network: &'a Network,
    /// The network's program, with whatever the probes need.
    pub program: &'a Program,
    pub sources: &'a Sources,
    /// The bound of a run, and what the reward has registered.
    pub probes: Probes,
    pub reward: R,
}

impl<R> Problem<'_, R> {
    /// The expressions that the reward and the bound read.
    pub fn observed(&self) -> Vec<&Expr> {
        self.probes.all().map(|label| &label.expr).collect()
    }

    /// What can affect the reward. Every transition counts towards a bound on steps.
    pub fn cone(&self) -> Influence {
        match self.probes.bound {
            Bound::Steps(_) => Influence::everything(self.network, self.program),
            _ => Influence::on(self.network, self.program, self.observed()),
        }
    }
}

/// How the states of a problem are grouped into macrostates.
#[derive(Clone, Debug)]
pub struct Layout {
    pub abstraction: Abstraction,
    pub bins: TimeBins,
    /// A real that falls as the reward comes nearer, and reads no clock. It cuts up the macrostates.
    pub distance: Option<Expr>,
    /// Further conditions that cut up the macrostates, each of which implies those before it. Unlike an
    /// abstraction they may read clocks.
    pub levels: Vec<Label>,
    /// The most that a usual run earns. Trees tell what runs earn beyond that.
    pub usual_turnover: f64,
}

/// A problem and a layout, compiled.
pub struct BranchingPlan<'a, R> {
    pub(super) plan: Plan<'a>,
    pub(super) reward: R,
    pub(super) forcing: Forcing,
    pub(super) key: ValueProbe,
    pub(super) classes: Vec<u32>,
    pub(super) bins: TimeBins,
    pub(super) levels: Vec<ConditionProbe>,
    pub(super) timing: Option<Timing>,
    pub(super) windows: Vec<ConditionProbe>,
    /// A cell for each edge, which is set when that is taken.
    pub(super) edge_flags: Row,
    pub(super) usual_turnover: f64,
    pub(super) has_random_start: bool,
    /// Whether a finer abstraction would tell more states apart.
    pub is_lumped: bool,
}

impl<'a, R: Reward> BranchingPlan<'a, R> {
    /// The same plan, which tells `fallback` if its machine code cannot be generated.
    pub fn reporting_to(self, fallback: &Fallback) -> Self {
        Self { plan: self.plan.reporting_to(fallback), ..self }
    }

    pub fn new(
        problem: &Problem<'a, R>,
        layout: &Layout,
        settings: &Settings,
    ) -> Result<Self, Diagnostic> {
        let (network, mut program, mut probes) =
            (problem.network, problem.program.clone(), problem.probes.clone());
        let (cone, mut observed) = (problem.cone(), problem.observed());
        observed.extend(layout.levels.iter().map(|level| &level.expr));
        observed.extend(&layout.distance);
        let forcing = Forcing::new(network, &program, &cone, &observed);
        let abstraction = layout.abstraction;
        let macrostates = MacrostateBuilder {
            network,
            program: &mut program,
            cone: &cone,
            forcing: &forcing,
            abstraction,
        }
        .build(&observed, layout.distance.as_ref());
        let key = probes.add_value(Label { expr: macrostates.key, span: Default::default() });
        let levels =
            layout.levels.iter().map(|level| probes.add_condition(level.clone())).collect();
        let windows = forcing
            .windows(network, &program)
            .into_iter()
            .map(|window| probes.add_condition(window))
            .collect();
        let timing = Timing::new(network, &program, &cone, &forcing);
        if let Some(timing) = &timing {
            probes.add_value(Label { expr: timing.watch.clone(), span: Default::default() });
        }
        probes.pauses = Some(forcing.pauses.clone());
        probes.tried = forcing.hazards.iter().map(Option::is_some).collect();
        let edge_flags = program.row(network.edges.len(), Access::Int, 0);
        let flagged = Cow::Owned(flagged(network, edge_flags));
        Ok(Self {
            has_random_start: Effects::of(&program, [&network.start]).is_random,
            plan: Plan::of_parts(flagged, program, problem.sources, &probes, settings)?,
            reward: problem.reward.clone(),
            forcing,
            key,
            classes: macrostates.trial_classes,
            bins: layout.bins,
            levels,
            windows,
            timing,
            edge_flags,
            usual_turnover: layout.usual_turnover,
            is_lumped: macrostates.is_lumped,
        })
    }
}

/// The network in which each edge also sets its flag.
fn flagged(network: &Network, flags: Row) -> Network {
    let mut network = network.clone();
    for (id, edge) in network.edges.iter_mut().enumerate() {
        edge.update = block([flags.at(id).set(1), edge.update.clone()]);
    }
    network
}
