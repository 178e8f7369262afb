//! Locates a crossing between two readings, by root finding.

use super::reading::{DenseOutput, Reading, Residual};
use crate::network::{RESOLUTION, clock};
use crate::simulate::error::RunResult;

/// After this many rounds the secant gives way to bisection, which cannot stall.
const SECANT_ROUNDS: u32 = 40;

/// Two readings that differ.
#[derive(Clone, Default)]
pub struct Bracket {
    pub before: Reading,
    pub after: Reading,
    probe: Reading,
    /// How much the residual that changed differed between the ends, before the bracket was
    /// narrowed.
    scale: f64,
}

/// The state of one search for a root, by regula falsi with the Illinois rule and with bisection to
/// fall back on.
struct RootFinder {
    round: u32,
    /// The weight of each end's residual in the secant. The Illinois rule halves that of an end
    /// which stays put.
    weights: [f64; 2],
    last_moved: Option<usize>,
    /// How often a guess was made right beside an end.
    near_guesses: i32,
    /// Shorter than this, a bracket cannot be split.
    finest: f64,
}

impl RootFinder {
    /// How far into a bracket of this width to look next; `None` if it is narrow enough.
    fn guess(&mut self, change: Option<[Residual; 2]>, from: f64, width: f64) -> Option<f64> {
        let instant = 4.0 * RESOLUTION * from + self.finest;
        let guess = match change {
            _ if width <= self.finest => return None,
            // Sides that are equal at the start mostly separate at once, so the guess is close to
            // the start.
            Some([old, _]) if old.side == 0 && width <= 2.0 * instant => return None,
            Some([old, _]) if old.side == 0 => self.near(|tries| instant * 16f64.powi(tries)),
            // The sides are equal at the end, but may have become so long before it.
            Some([old, new]) if new.side == 0 && old.difference.abs() <= 16.0 * new.slack => {
                return None;
            }
            Some([old, new]) if new.side == 0 => {
                let back = (4.0 * width * new.slack / (old.difference - new.difference).abs())
                    .max(self.finest / 2.0);
                self.near(|_| width - back)
            }
            Some([old, new]) if self.round < SECANT_ROUNDS => {
                let [old, new] =
                    [old.difference * self.weights[0], new.difference * self.weights[1]];
                (width * old / (old - new)).clamp(self.finest / 2.0, width - self.finest / 2.0)
            }
            _ => f64::NAN,
        };
        Some(if 0.0 < guess && guess < width { guess } else { width / 2.0 })
    }

    /// Makes a guess beside an end twice at most, and then returns NaN to ask for bisection.
    fn near(&mut self, guess: impl Fn(i32) -> f64) -> f64 {
        self.near_guesses += 1;
        if self.near_guesses <= 2 { guess(self.near_guesses - 1) } else { f64::NAN }
    }

    fn moved(&mut self, end: usize) {
        self.weights[end] = 1.0;
        if self.last_moved.replace(end) == Some(end) {
            self.weights[1 - end] /= 2.0;
        }
        self.round += 1;
    }
}

impl Bracket {
    /// Moves both ends to the first change that it finds between them.
    pub fn narrow(&mut self, output: &mut DenseOutput) -> RunResult<()> {
        let change = self.before.first_change(&self.after);
        self.scale = change.map_or(0.0, |[old, new]| (old.difference - new.difference).abs());
        let finest = 8.0 * f64::EPSILON * self.after.time + f64::MIN_POSITIVE;
        let mut finder =
            RootFinder { round: 0, weights: [1.0; 2], last_moved: None, near_guesses: 0, finest };
        while let Some(offset) =
            finder.guess(self.before.first_change(&self.after), self.before.time, self.width())
        {
            self.probe.take_at(self.before.time + offset, output)?;
            let has_changed = !self.before.is_like(&self.probe);
            std::mem::swap(
                &mut self.probe,
                if has_changed { &mut self.after } else { &mut self.before },
            );
            finder.moved(has_changed.into());
        }
        Ok(())
    }

    fn width(&self) -> f64 {
        self.after.time - self.before.time
    }

    /// Moves the run to the later end. Where two sides have met there, they count as equal for
    /// that instant, whatever rounding has left between them.
    pub fn move_to_crossing(&mut self, output: &mut DenseOutput) -> RunResult<()> {
        let (time, memory) = (self.after.time, &mut output.machine.memory);
        if let Some([old, new]) =
            self.before.first_change(&self.after).filter(|[old, _]| old.side != 0)
        {
            let rise = (old.difference - new.difference).abs();
            let is_continuous = rise <= (1e-6 * self.scale).max(1e3 * new.slack);
            let mut lasts = 16.0 * RESOLUTION * time;
            if is_continuous {
                memory[new.site] =
                    (new.difference.abs() / RESOLUTION + rise / self.width() * time).into();
                lasts += 16.0 * new.slack * self.width() / rise;
            }
            memory[output.dynamics.crossing_end.address] = (time + lasts).into();
            for clock in output.stepper.clocks() {
                let [drift, rate] =
                    [clock::DRIFT, clock::RATE].map(|cell| memory[clock.plus(cell)].real());
                memory[clock.plus(clock::DRIFT)] = drift.max(rate.abs() * time).into();
            }
        }
        self.after.take_at(time, output)
    }
}
