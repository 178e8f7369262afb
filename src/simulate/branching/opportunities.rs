//! The moments at which a run tries the steps that have a hazard.
//!
//! The integral of a hazard over time is estimated by systematic sampling. The moments are one
//! spacing apart early in a stay, and then ever further apart, so that a stay costs little even if it
//! lasts far longer than expected. What is left of a spacing carries over into the next stay.

use crate::simulate::time::Time;

/// After this many spacings, the gap between two moments grows with the length of the stay.
const EVEN_GAPS: f64 = 2.0;
/// No step is tried later than this. A run with no bound could otherwise go on trying for ever.
const LAST_MOMENT: f64 = 1e100;

/// The moments of one run.
#[derive(Clone, Copy)]
pub struct Opportunities {
    /// When the current stay began.
    since: Time,
    spacing: f64,
    /// How many gaps lie between that and the next moment.
    gaps: f64,
    pub next: Time,
}

impl Opportunities {
    /// The first moment comes after `phase` gaps, which must be uniform on `[0, 1)`.
    pub fn new(now: Time, spacing: f64, phase: f64) -> Self {
        let spacing = spacing.max(64.0 * now.resolution());
        let mut moments = Self { since: now, spacing, gaps: phase, next: now };
        moments.schedule();
        moments
    }

    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// What is left of the current gap, or `None` if the moments have been suspended.
    pub fn phase(&self, now: Time) -> Option<f64> {
        let spacings = (now - self.since) / self.spacing;
        let passed = if spacings <= EVEN_GAPS {
            spacings
        } else {
            EVEN_GAPS * (1.0 + (spacings / EVEN_GAPS).ln())
        };
        self.next.date().is_finite().then(|| (self.gaps - passed).max(0.0))
    }

    /// If a moment has come, moves on to the next and returns the length of time that it stands for.
    #[inline]
    pub fn take(&mut self, now: Time) -> Option<f64> {
        if self.next - now > now.resolution() {
            return None;
        }
        let length = self.length_at(self.next);
        self.gaps += 1.0;
        self.schedule();
        Some(length)
    }

    /// The length of time that a moment would stand for.
    pub fn length_at(&self, time: Time) -> f64 {
        self.spacing.max((time - self.since) / EVEN_GAPS)
    }

    /// Has no more moments in this stay.
    pub fn suspend(&mut self) {
        self.next = Time::at(f64::INFINITY);
    }

    fn schedule(&mut self) {
        let spacings = if self.gaps <= EVEN_GAPS {
            self.gaps
        } else {
            EVEN_GAPS * (self.gaps / EVEN_GAPS - 1.0).exp()
        };
        self.next = self.since + spacings * self.spacing;
        if self.next.date() > LAST_MOMENT {
            self.suspend();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Averaged over the phase, the lengths that the moments stand for add up to the time that passed.
    #[test]
    fn the_moments_measure_time_without_bias() {
        const PHASES: usize = 4000;
        let stays = [(0.3, 1.0), (5.0, 0.7), (400.0, 2.0), (0.01, 5.0)];
        let mut measured = [0.0; 4];
        for phase in (0..PHASES).map(|step| (step as f64 + 0.5) / PHASES as f64) {
            let (mut now, mut phase) = (Time::default(), phase);
            for ((length, spacing), measured) in stays.into_iter().zip(&mut measured) {
                let mut moments = Opportunities::new(now, spacing, phase);
                now = now + length;
                while let Some(length) = moments.take(now) {
                    *measured += length / PHASES as f64;
                }
                phase = moments.phase(now).unwrap();
            }
        }
        for ((length, spacing), measured) in stays.into_iter().zip(measured) {
            // One phase more or less may fall into a stay.
            let tolerance = 2.0 * f64::max(spacing, length) / PHASES as f64;
            assert!((measured - length).abs() <= tolerance, "{measured} for {length}");
        }
    }
}
