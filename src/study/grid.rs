//! The points of a sweep: every combination of the values of some constants.

use std::collections::HashSet;
use std::ops::Range;

use crate::base::Diagnostic;
use crate::formats::uppaal::System;
use crate::network::Type;

const MAX_POINTS: usize = 100_000;

/// The values of each varied constant. The first constant changes fastest, so the points of one
/// curve are neighbours.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub constants: Vec<(String, Vec<f64>)>,
}

/// A value as the model's language has it: whole numbers are integers where they fit.
pub fn spell(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() <= f64::from(i32::MAX) {
        format!("{value}")
    } else {
        format!("{value:?}")
    }
}

impl Grid {
    /// Each item is `NAME=VALUES`, the values being numbers and `FROM:TO:STEP` ranges with commas between.
    pub fn parse(items: &[impl AsRef<str>]) -> Result<Self, String> {
        let mut grid = Self::default();
        items.iter().try_for_each(|item| grid.add_written(item.as_ref()))?;
        Ok(grid)
    }

    pub fn add_written(&mut self, item: &str) -> Result<(), String> {
        let (name, values) =
            parse_constant(item).map_err(|why| format!("cannot vary `{item}`: {why}"))?;
        self.add(name, values)
    }

    /// A value that is given twice counts once.
    pub fn add(&mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Result<(), String> {
        let mut values: Vec<f64> =
            values.into_iter().take(MAX_POINTS + 1).map(|value| value + 0.0).collect();
        if values.len() > MAX_POINTS {
            return Err(format!("`{name}` has more values than the limit of {MAX_POINTS} points"));
        }
        let mut seen = HashSet::new();
        values.retain(|value| seen.insert(value.to_bits()));
        let points = self.len() * values.len();
        match values.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(format!("`{name}` cannot be {value}")),
            None if values.is_empty() => Err(format!("`{name}` is given no value")),
            None if self.constants.iter().any(|(other, _)| other == name) => {
                Err(format!("`{name}` is varied twice"))
            }
            None if points > MAX_POINTS => Err(format!(
                "with `{name}` the sweep has {points} points, more than the limit of {MAX_POINTS}"
            )),
            None => {
                self.constants.push((name.to_owned(), values));
                Ok(())
            }
        }
    }

    pub fn len(&self) -> usize {
        self.constants.iter().map(|(_, values)| values.len()).product()
    }

    pub fn point(&self, mut point: usize) -> impl Iterator<Item = (&str, f64)> {
        self.constants.iter().map(move |(name, values)| {
            let value = values[point % values.len()];
            point /= values.len();
            (name.as_str(), value)
        })
    }

    /// The value of the first constant.
    pub fn abscissa(&self, point: usize) -> f64 {
        let values = &self.constants[0].1;
        values[point % values.len()]
    }

    /// The points that differ only in the first constant, curve by curve.
    pub fn curves(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let length = self.constants[0].1.len();
        (0..self.len()).step_by(length).map(move |start| start..start + length)
    }

    /// `A = 1, B = 2`, leaving out the first `skip` constants.
    pub fn describe(&self, point: usize, skip: usize) -> String {
        self.point(point)
            .skip(skip)
            .map(|(name, value)| format!("{name} = {}", spell(value)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(super) fn check_constants(&self, system: &System) -> Result<(), Diagnostic> {
        for (name, values) in &self.constants {
            let ty = system.constant_type(name)?;
            let fits = |value: &&f64| {
                *ty == Type::Real
                    || (value.fract() == 0.0
                        && ty.range().is_some_and(|range| range.contains(**value as i64)))
            };
            if let Some(value) = values.iter().find(|value| !fits(value)) {
                return Err(Diagnostic::new(format!(
                    "`{name}` has type {ty}, so it cannot be {}",
                    spell(*value)
                )));
            }
        }
        Ok(())
    }
}

fn parse_constant(item: &str) -> Result<(&str, Vec<f64>), String> {
    let (name, list) = item.split_once('=').ok_or("expected NAME=1,2,5 or NAME=FROM:TO:STEP")?;
    let mut values = Vec::new();
    for part in list.split(',') {
        match part.split(':').map(number).collect::<Result<Vec<_>, _>>()?[..] {
            [value] => values.push(value),
            [from, to] => values.extend(steps(from, to, 1.0)?),
            [from, to, step] => values.extend(steps(from, to, step)?),
            _ => return Err("a range is FROM:TO:STEP".into()),
        }
        if values.len() > MAX_POINTS {
            return Err(format!("that is more than the limit of {MAX_POINTS} points"));
        }
    }
    Ok((name.trim(), values))
}

fn number(text: &str) -> Result<f64, String> {
    match text.trim() {
        "" => Err("a value is missing".into()),
        "true" => Ok(1.0),
        "false" => Ok(0.0),
        text => text
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .map(|value| value + 0.0)
            .ok_or(format!("`{text}` is not a number")),
    }
}

/// `0:1:0.1` has 0.3 and 1 in it, exactly as if they had been typed.
fn steps(from: f64, to: f64, step: f64) -> Result<impl Iterator<Item = f64>, String> {
    let last = ((to - from) / step + 1e-9).floor();
    if step == 0.0 || last < 0.0 {
        return Err(format!(
            "steps of {step} do not lead from {from} to {to}, so the range is empty"
        ));
    }
    if last >= MAX_POINTS as f64 {
        return Err(format!("that is more than the limit of {MAX_POINTS} points"));
    }
    let decimals =
        (12.0 - from.abs().max(to.abs()).max(step.abs()).log10().ceil()).max(0.0) as usize;
    Ok((0..=last as usize).map(move |count| from + count as f64 * step).map(move |value| {
        format!("{value:.decimals$}").parse().map_or(value, |tidy: f64| tidy + 0.0)
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_and_ranges_mix() {
        let grid = Grid::parse(&["A = 0, 1:3, 10:0:-5", "B=-0.3:0.3:0.1"]).unwrap();
        assert_eq!(grid.constants[0].1, [0.0, 1.0, 2.0, 3.0, 10.0, 5.0]);
        assert_eq!(grid.constants[1].1, [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]);
        assert_eq!((grid.len(), grid.describe(7, 0).as_str()), (42, "A = 1, B = -0.2"));
    }
}
