//! Chooses the method and the length of each step.
//!
//! Equations are stiff when explicit steps are as short as stability asks, and not as accuracy
//! does. That shows in the product of a step's length and the greatest eigenvalue of the Jacobian,
//! which is called its *stiffness* here.

use super::super::formula::{Node, Registers};
use super::super::shape::Shape;
use super::radau::{Radau, is_below};
use super::taylor::{DEPTH, FAINT};

/// Integration ends at this time: what has not changed by then is taken never to change.
pub const FOR_EVER: f64 = 1e100;

/// The length that the first step of a run tries. A step that is too long costs one more attempt.
const FIRST_LIMIT: f64 = 1e4;
/// The most that an explicit step and an implicit one can be longer than the one before.
const GROWTH: [f64; 2] = [16.0, 6.0];
const SAFETY: f64 = 0.85;
/// The range of [`Stepper::caution`], and how much closer to the tolerance than `SAFETY` it aims.
const CAUTION: [f64; 2] = [0.5, 0.92];
const BOLDNESS: f64 = 1.02;
/// An explicit step that covers less of its unit than this is taken again with a shorter one, since
/// its tolerances depend on the unit.
const LEAST_SHARE: f64 = 1.0 / 128.0;
/// A smaller share than this comes from series that have overflowed.
const SMALLEST_SHARE: f64 = 1e-19;
const MAX_ATTEMPTS: i32 = 28;

/// Accuracy keeps the stiffness of an explicit step near 2, and stability keeps it below 7.
const EXPLICIT_STIFFNESS: f64 = 3.5;
/// An implicit step costs several explicit ones, and does not pay below this stiffness.
const IMPLICIT_STIFFNESS: f64 = 30.0;
/// How many explicit steps there are between two looks at the Jacobian, at least and at most.
const PATIENCE: [u32; 2] = [6, 200];

/// What is known of the time ahead.
#[derive(Clone, Copy)]
pub struct Outlook {
    /// A longer step would probably be wasted.
    pub longest: f64,
    /// About how long the equations are likely to stay as they are.
    pub horizon: f64,
}

#[derive(Clone)]
pub struct Stepper {
    /// The length that the next step will try.
    limit: f64,
    /// How much shorter than their series allow the bounds let explicit steps be.
    caution: f64,
    /// The lengths of the latest explicit step, and of the longest.
    latest: f64,
    longest: f64,
    /// While the steps are implicit, how many there have been.
    implicit_steps: Option<u32>,
    /// The share of the absolute tolerance below which the steps so far may have lost a state's digits.
    depth: f64,
    patience: u32,
    countdown: u32,
}

impl Default for Stepper {
    fn default() -> Self {
        let [patience, _] = PATIENCE;
        Self {
            limit: FIRST_LIMIT,
            caution: SAFETY,
            latest: 0.0,
            longest: 0.0,
            implicit_steps: None,
            depth: DEPTH,
            patience,
            countdown: patience,
        }
    }
}

/// How much longer a step can be whose bound, of the order of the series, is `excess` tolerances.
#[inline]
fn room(excess: f64) -> f64 {
    SAFETY / excess.sqrt().sqrt().sqrt().sqrt()
}

impl Stepper {
    /// Forgets how short the steps became near the end of a mode, which may have been singular.
    #[inline]
    pub fn start_mode(&mut self) {
        self.limit = self.limit.max(self.longest);
    }

    /// Takes a step from the state in the registers, and returns its length. It fails if no step,
    /// however short, can be bounded.
    #[inline]
    pub fn step(
        &mut self,
        shape: &Shape,
        registers: &mut Registers,
        radau: &mut Radau,
        outlook: Outlook,
    ) -> Option<f64> {
        self.look_for_faint_growth(shape, registers, radau);
        if self.implicit_steps.is_some() || self.countdown == 0 {
            radau.linearise(shape, registers);
            let radius = radau.spectral_radius();
            let length = self
                .is_stiff(radius, outlook)
                .then(|| self.implicit(shape, registers, radau, radius, outlook));
            match length.flatten() {
                Some(length) => return Some(length),
                None => self.go_explicit(radius),
            }
        }
        self.explicit(shape, registers, outlook.longest)
    }

    /// An error that is harmless in a state that has died away is not so if that state grows again.
    #[inline]
    fn look_for_faint_growth(&self, shape: &Shape, registers: &mut Registers, radau: &mut Radau) {
        let floor = shape.tolerance.absolute * self.depth;
        if (0..shape.owned as Node).any(|state| is_below(registers.get(state), floor)) {
            radau.linearise(shape, registers);
            if radau.amplifies_below(floor) {
                shape.compiler.fallback.record_faint_growth();
            }
        }
    }

    #[inline]
    fn explicit(&mut self, shape: &Shape, registers: &mut Registers, longest: f64) -> Option<f64> {
        let (layout, mut unit) = (shape.layout, self.limit.min(longest));
        for attempt in 0..MAX_ATTEMPTS {
            registers.set(layout.unit, unit);
            registers.set(layout.caution(), self.caution);
            shape.explicit().run(registers);
            let (share, excess) = (registers.get(layout.share()), registers.get(layout.excess()));
            let room = room(excess);
            if share < 1.0 && room.is_finite() {
                let [least, greatest] = CAUTION;
                self.caution =
                    self.caution.midpoint(self.caution * room * BOLDNESS).clamp(least, greatest);
            }
            if excess <= 1.0 && share >= LEAST_SHARE {
                let length = unit * share;
                if length < longest {
                    // A step that its series have cut short will be cut short again if need be.
                    let least = if attempt > 0 {
                        0.0
                    } else if share < 1.0 {
                        4.0
                    } else {
                        1.25
                    };
                    self.limit = (length * room.min(GROWTH[0]).max(least)).min(FOR_EVER);
                    (self.latest, self.longest) = (length, self.longest.max(length));
                    self.countdown -= 1;
                }
                return Some(length);
            }
            // Near a singular point a bound falls far more slowly than its order promises.
            let (haste, share) = (0.5f64.powi(attempt), share.max(SMALLEST_SHARE));
            unit *= match excess {
                ..=1.0 => 2.0 * share,
                ..f64::INFINITY => share * room.clamp(0.1, 0.8) * haste,
                _ => 0.25 * haste * haste,
            };
            if unit < f64::MIN_POSITIVE {
                break;
            }
        }
        None
    }

    fn is_stiff(&mut self, radius: f64, outlook: Outlook) -> bool {
        let pays = outlook.horizon * radius > 6.0 * IMPLICIT_STIFFNESS;
        if self.implicit_steps.is_none() && pays && self.latest * radius > EXPLICIT_STIFFNESS {
            (self.implicit_steps, self.limit) = (Some(0), 2.0 * IMPLICIT_STIFFNESS / radius);
        }
        self.implicit_steps.is_some()
    }

    /// Looks at the Jacobian ever more seldom while that leads to nothing.
    fn go_explicit(&mut self, radius: f64) {
        let steps = self.implicit_steps.take();
        if steps.is_some() {
            self.limit = self.limit.min(IMPLICIT_STIFFNESS / radius);
        }
        let has_paid = steps.is_some_and(|steps| steps > 1);
        self.patience = if has_paid { PATIENCE[0] } else { (2 * self.patience).min(PATIENCE[1]) };
        self.countdown = self.patience;
    }

    /// Fails if the step would have to be too short to pay.
    fn implicit(
        &mut self,
        shape: &Shape,
        registers: &mut Registers,
        radau: &mut Radau,
        radius: f64,
        outlook: Outlook,
    ) -> Option<f64> {
        let mut length = self.limit.min(outlook.longest).min(radau.longest_step());
        while length * radius >= IMPLICIT_STIFFNESS && radius.is_finite() {
            let error = radau.attempt(length, shape, registers);
            let factor = SAFETY / error.cbrt().sqrt();
            if error > 1.0 {
                length *= factor.max(0.1);
                continue;
            }
            registers.set(shape.layout.unit, length);
            shape.along().run(registers);
            let excess = registers.get(shape.layout.excess());
            if excess <= 1.0 {
                let next = length * factor.min(room(excess)).min(GROWTH[1]);
                self.limit = if length < outlook.longest { next } else { next.max(self.limit) }
                    .min(FOR_EVER);
                self.implicit_steps = self.implicit_steps.map(|steps| steps.saturating_add(1));
                self.depth = FAINT;
                return Some(length);
            }
            length *= 0.3;
        }
        None
    }
}
