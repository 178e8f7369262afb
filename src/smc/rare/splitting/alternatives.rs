//! A goal that can be reached in several ways.
//!
//! The least of their distances would favour the way with the fewest steps, however unlikely they
//! are, and the others would go unseen. So each gets a pilot of its own, which puts its distance
//! on a common scale: minus the logarithm of the chance of getting to the goal from there.

use super::stage::Stage;
use crate::network::{Arithmetic, Expr};
use crate::smc::rare::distance::{FAR, sum};

pub const MAX_ALTERNATIVES: usize = 16;

/// The alternatives of which a derived distance takes the least; `None` if they are too many.
pub fn of(distance: &Expr) -> Option<Vec<Expr>> {
    let all: Vec<Expr> = match distance {
        Expr::RealOp(Arithmetic::Min, pair, _) => [of(&pair[0])?, of(&pair[1])?].concat(),
        Expr::RealOp(Arithmetic::Add, pair, _) => {
            let (left, right) = (of(&pair[0])?, of(&pair[1])?);
            left.iter().flat_map(|a| right.iter().map(|b| a.clone() + b.clone())).collect()
        }
        // The two branches hold the same alternatives as seen from different locations, so they are
        // paired by position.
        Expr::If(parts) => {
            let (yes, no) = (of(&parts[1])?, of(&parts[2])?);
            let pairs = yes.iter().cycle().zip(no.iter().cycle()).take(yes.len().max(no.len()));
            pairs.map(|(yes, no)| parts[0].clone().choose(yes.clone(), no.clone())).collect()
        }
        _ => return Some(vec![distance.clone()]),
    };
    let mut distinct = Vec::new();
    for way in all {
        if way != Expr::Real(FAR) && !distinct.contains(&way) {
            distinct.push(way);
        }
    }
    distinct.extend(distinct.is_empty().then_some(Expr::Real(FAR)));
    (distinct.len() <= MAX_ALTERNATIVES).then_some(distinct)
}

/// The distance on the common scale. Each stage adds minus the logarithm of its share, spread
/// evenly between its two levels.
pub fn rescaled(distance: &Expr, stages: &[Stage]) -> Expr {
    let levels: Vec<f64> = stages.iter().map(|stage| stage.level.unwrap_or(0.0)).collect();
    let part = |(position, stage): (usize, &Stage)| {
        let width = match position.checked_sub(1) {
            Some(before) => levels[before] - levels[position],
            None => levels.get(1).map_or(0.0, |next| (levels[0] - next).min(1.0)),
        };
        let weight = -stage.share.ln();
        if width > 0.0 {
            ((distance.clone() - levels[position]) / width).max(0.0).min(1.0) * weight
        } else {
            Expr::Real(weight)
        }
    };
    sum(stages.iter().enumerate().map(part).collect())
}
