//! The regenerative method: replications of the legs from all nodes, until the answer that their chain
//! gives is precise enough.
//!
//! With one anchor this is the ratio estimator of Crane and Iglehart, and for a time to failure that of
//! Goyal, Shahabuddin and others. If a leg strays, the atlas is extended and the replications start anew.

mod quantity;
mod series;

use std::sync::OnceLock;

pub use quantity::Quantity;
use series::Series;

use super::atlas::{Atlas, MAX_ANCHORS};
use super::estimate::Estimate;
use super::{Task, add_sample};
use crate::base::Diagnostic;
use crate::query::Method;
use crate::simulate::renewal::{Concern, Signature};
use crate::smc::Sampler;
use crate::smc::target::MAX_FRUITLESS_WORK;
use crate::smc::workers::Effort;

pub enum Attempt {
    Estimated(Estimate),
    Failed(Hints),
}

/// What legs have shown, though they have given no estimate.
#[derive(Clone, Copy, Default)]
pub struct Hints {
    /// The longest mean time that runs keep coming back to an anchor before they leave it.
    pub longest_stay: f64,
    /// What the mean time to the goal is likely to be at least.
    pub least_time: f64,
    /// A time that the quantile is unlikely to be above.
    pub quantile_ceiling: Option<f64>,
}

pub fn estimate(
    task: &Task,
    concern: Concern,
    quantity: Quantity,
    effort: &mut Effort,
) -> Result<Attempt, Diagnostic> {
    let (network, mut hints) = (task.sampler.network, Hints::default());
    // The state of a spawned process is not all in its variables.
    if network.is_dynamic() {
        return Ok(Attempt::Failed(hints));
    }
    let signature = Signature::new(network, task.observed);
    let plants: Vec<_> = (0..MAX_ANCHORS).map(|_| OnceLock::new()).collect();
    let mut atlas = Atlas::new(*task, concern, (&signature, &plants), quantity.longest_wait());
    let mut may_serve = atlas.survey(effort)?;
    while may_serve && !effort.was_interrupted && effort.cost.work < MAX_FRUITLESS_WORK {
        if atlas.pilot_next(effort)? {
            continue;
        }
        let series = sample(task, &atlas, quantity, effort)?;
        series.add_to(&mut hints);
        if series.has_estimate() {
            let doubts = series.doubtful_classes(&atlas);
            if !doubts.is_empty() && !effort.was_interrupted && atlas.look_deeper() {
                continue;
            }
            return series.conclude(&atlas, &doubts).map(Attempt::Estimated);
        }
        may_serve = follow_strays(&mut atlas, &series, effort)?;
    }
    Ok(match effort.was_interrupted {
        true => Attempt::Estimated(Estimate::vacuous(quantity.range(), Method::Regenerative)),
        false => Attempt::Failed(hints),
    })
}

fn sample<'t>(
    task: &'t Task,
    atlas: &Atlas,
    quantity: Quantity,
    effort: &mut Effort,
) -> Result<Series<'t>, Diagnostic> {
    let Sampler { workers, watchdog, .. } = task.sampler;
    let (mut series, runs) = (Series::new(task, quantity, atlas.anchors()), task.fixed_runs());
    let spent =
        workers.resume(Effort::default(), runs, || atlas.runner(), &mut series, watchdog)?;
    add_sample(effort, spent);
    Ok(series)
}

/// Returns whether another series may do better.
fn follow_strays(
    atlas: &mut Atlas,
    series: &Series,
    effort: &mut Effort,
) -> Result<bool, Diagnostic> {
    for (node, witnesses) in series.strays() {
        if !atlas.follow(node, witnesses, effort)? {
            return Ok(false);
        }
    }
    Ok(series.strays().next().is_some())
}
