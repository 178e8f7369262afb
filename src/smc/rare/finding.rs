//! A probability and its curves, from an estimate by importance sampling.

use super::sampling::Estimate;
use crate::query::{Bounds, CurvePoint, DensityBin, Event, Finding, Method, Path, Probability};
use crate::simulate::TimeGrid;
use crate::smc::conclusion::roughly;
use crate::smc::workers::Effort;
use crate::smc::{Conclusion, Sampler};
use crate::stats::{Interval, Tally};

/// `floor` is what other runs have shown the probability to be at least.
pub fn of_path(
    sampler: &Sampler,
    event: &Event,
    estimate: Estimate,
    floor: f64,
    effort: Effort,
) -> Conclusion {
    let mut found = probability(sampler, &estimate, effort);
    // The trees for `[]` follow the runs that last to the bound, and say little of earlier times.
    if !matches!(event.path, Path::Always(_)) && event.bounds.limit > 0.0 {
        found.cdf = points(&estimate.cumulative, &event.bounds, &found);
        found.density = density(&estimate, sampler.grid(&event.bounds));
    }
    conclude(found, estimate, floor, effort)
}

pub fn at_each_time(
    sampler: &Sampler,
    bounds: &Bounds,
    estimate: Estimate,
    floor: f64,
    effort: Effort,
) -> Conclusion {
    let mut found = probability(sampler, &estimate, effort);
    found.curve = points(&estimate.curve, bounds, &found);
    conclude(found, estimate, floor, effort)
}

/// Whether even twice the reach of an interval leaves it below `floor`.
pub fn is_below(conclusion: &Conclusion, floor: f64) -> bool {
    conclusion.finding.estimate().is_some_and(|[estimate, _, high]| 2.0 * high - estimate < floor)
}

fn probability(sampler: &Sampler, estimate: &Estimate, effort: Effort) -> Probability {
    let tally = Tally { successes: estimate.hits, runs: effort.runs };
    Probability {
        estimate: estimate.mean.min(1.0),
        method: Method::ImportanceSampling,
        levels: Some(estimate.levels),
        replications: Some(estimate.trees),
        ..Probability::new(tally, estimate.interval.within([0.0, 1.0]), sampler.settings.alpha)
    }
}

/// A curve that ends in the probability itself, and in its interval.
fn points(curve: &[(f64, Interval)], bounds: &Bounds, last: &Probability) -> Vec<CurvePoint> {
    let grid = TimeGrid { bound: bounds.limit, steps: curve.len().saturating_sub(1) };
    let point = |(position, (mean, interval)): (usize, &(f64, Interval))| {
        let Interval { low, high } = interval.within([0.0, 1.0]);
        CurvePoint { at: grid.time(position), p: mean.min(1.0), low, high }
    };
    let end = CurvePoint { at: bounds.limit, p: last.estimate, low: last.low, high: last.high };
    curve[..grid.steps].iter().enumerate().map(point).chain([end]).collect()
}

fn density(estimate: &Estimate, grid: TimeGrid) -> Vec<DensityBin> {
    let width = Estimate::stretch_width(grid.steps);
    let bin = |(position, (mass, interval)): (usize, &(f64, Interval))| {
        let [from, to] =
            [position, position + 1].map(|end| grid.time((end * width).min(grid.steps)));
        let [density, low, high] =
            [*mass, interval.low.max(0.0), interval.high].map(|mass| mass / (to - from));
        DensityBin { from, to, density, low, high }
    };
    estimate.stretches.iter().enumerate().map(bin).collect()
}

fn conclude(
    found: Probability,
    Estimate { caveats, values, .. }: Estimate,
    floor: f64,
    effort: Effort,
) -> Conclusion {
    let mut conclusion =
        Conclusion { finding: Finding::Probability(found), effort, caveats, values };
    if is_below(&conclusion, floor)
        && let Finding::Probability(found) = &mut conclusion.finding
    {
        found.high = 1.0;
        conclusion.caveats.fall_short(format!(
            "other runs put the probability above {}, so this estimate has missed a way to the event",
            roughly(floor)
        ));
    }
    conclusion
}
