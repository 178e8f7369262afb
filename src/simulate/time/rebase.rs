//! Moves the epoch of a run.

use smallvec::SmallVec;

use super::brief::{BRIEF, ROUNDING};
use crate::codegen::Machine;
use crate::network::{Address, Cell, Expr, RESOLUTION, Rng, clock, evaluate, header};
use crate::simulate::simulator::Simulator;

/// After a rebase the local time is about this many times the brief delay.
const ROOM: f64 = (1u64 << 20) as f64;
/// A running clock takes this share of the old local time as its drift, which makes its slack
/// sixteen roundings of that time.
const OLD_DRIFT: f64 = 1.0 / 256.0;

impl Simulator<'_> {
    /// Whether a brief delay has been noted. No step may then be taken before [`Simulator::refine`].
    #[inline]
    pub(in crate::simulate) fn is_too_coarse(&self) -> bool {
        self.machine.memory[header::BRIEFEST].real() < f64::INFINITY
    }

    /// The delays that count as brief now are those below this. When the epoch has just gone back
    /// to zero nothing has happened that could start one.
    #[inline]
    pub(in crate::simulate) fn brief_limit(&self) -> f64 {
        if self.now() == self.coarsened_at { 0.0 } else { self.now() * BRIEF }
    }

    /// Notes a delay if it is brief.
    #[inline]
    pub(in crate::simulate) fn note_delay(&mut self, delay: f64) {
        if delay < self.brief_limit() && delay > 0.0 {
            let briefest = &mut self.machine.memory[header::BRIEFEST];
            *briefest = briefest.real().min(delay).into();
        }
    }

    /// Moves the epoch so close to the present that the noted delay is no longer brief. The delays
    /// are drawn again, and the probes observed again.
    #[cold]
    pub(in crate::simulate) fn refine(&mut self) {
        let briefest =
            std::mem::replace(&mut self.machine.memory[header::BRIEFEST], f64::INFINITY.into());
        self.fix_ties();
        let (epoch, moved) = self.epoch_for(briefest.real());
        self.move_epoch(epoch, moved);
        self.redraw_all();
    }

    /// The same for a delay that the integrator has met. It has met it only because nothing was due
    /// before, so the drawn delays must be kept. None of them is brief.
    #[cold]
    pub(in crate::simulate) fn refine_with_delays(&mut self, delay: f64) {
        self.fix_ties();
        let (epoch, moved) = self.epoch_for(delay);
        self.move_epoch(epoch, &moved);
        self.move_due_times(moved);
    }

    /// An epoch under which a delay is not brief, and what becomes of a local time under it.
    fn epoch_for(&self, delay: f64) -> (f64, impl Fn(f64) -> f64 + use<>) {
        // A power of two leaves whole numbers whole.
        let (epoch, now, wanted) = (self.epoch(), self.now(), (delay * ROOM).log2().ceil().exp2());
        let next = epoch + (now - wanted);
        // Where the date cannot tell so small a time, it is left off by that.
        let is_exact = (now - (next - epoch) - wanted).abs() <= wanted / 2.0;
        let (shift, start) = if is_exact { (next - epoch, 0.0) } else { (now, wanted) };
        (next, move |time| (time - shift) + start)
    }

    /// The local time at which the epoch goes back to zero, if nothing happens until then.
    #[inline]
    pub(in crate::simulate) fn end_of_refinement(&self) -> f64 {
        match self.epoch() {
            0.0 => f64::INFINITY,
            _ => self.now() + 2.0 * self.patience(),
        }
    }

    /// About how long a brief delay may still run with no event. Those that a draw notices are
    /// noticed again if they outlast this, and those of a flow or of the monitor are not.
    fn patience(&self) -> f64 {
        let (plan, date) = (self.plan, self.date());
        let is_drawn = plan.dynamics.is_none() && plan.shortest_delay.is_infinite();
        let share = if is_drawn { BRIEF / 256.0 } else { BRIEF };
        (date * share).max(self.now() / ROOM).max(plan.scales.longest_brief_bound(date))
    }

    /// Lets time pass until `time`, by which nothing is due, and moves the epoch back to zero.
    #[cold]
    pub(in crate::simulate) fn coarsen(&mut self, time: f64) {
        let (epoch, memory) = (self.epoch(), &mut self.machine.memory);
        memory[header::NOW] = memory[header::NOW].real().max(time / (1.0 + RESOLUTION)).into();
        for address in &self.plan.scales.clocks {
            let since = memory[address.plus(clock::SINCE)].real();
            update(memory, address.plus(clock::CARRY), |late| {
                late + ((since + epoch) - epoch - since)
            });
        }
        self.move_epoch(0.0, |time| time + epoch);
        self.redraw_all();
        self.coarsened_at = self.now();
    }

    /// Makes exact what holds only to the resolution of this instant, since the next is finer.
    fn fix_ties(&mut self) {
        let (scales, now) = (&self.plan.scales, self.now());
        let Machine { memory, rng, .. } = &mut self.machine;
        for (address, bound) in &scales.bounds {
            let level = evaluate(bound, &[], memory, rng).map_or(f64::NAN, Cell::real);
            if !is_fresh(memory, *address)
                && is_tied(memory, *address, level, bound.constant().is_some())
            {
                let [rate, drift] =
                    [clock::RATE, clock::DRIFT].map(|at| memory[address.plus(at)].real());
                clock::write(memory, *address, level);
                memory[address.plus(clock::DRIFT)] = drift.max(rate.abs() * now * OLD_DRIFT).into();
            }
        }
        align(&scales.bounds, memory, rng);
        for address in &scales.clocks {
            if is_fresh(memory, *address) {
                memory[address.plus(clock::SINCE)] = now.into();
                memory[address.plus(clock::CARRY)] = 0.0.into();
            } else {
                let reach = memory[address.plus(clock::RATE)].real().abs() * now;
                update(memory, address.plus(clock::DRIFT), |drift| drift.max(reach * OLD_DRIFT));
            }
        }
    }

    /// Replaces every local time in the memory.
    fn move_epoch(&mut self, epoch: f64, moved: impl Fn(f64) -> f64) {
        let (plan, memory) = (self.plan, &mut self.machine.memory);
        let of_clocks = plan.scales.clocks.iter().map(|address| address.plus(clock::SINCE));
        let of_crossings = plan.dynamics.iter().flat_map(|dynamics| &dynamics.times);
        for address in of_clocks.chain(of_crossings.map(|slot| slot.address)).chain([header::NOW]) {
            update(memory, address, &moved);
        }
        memory[header::EPOCH] = epoch.into();
        self.integrator.interrupt(self.now());
        self.condition_windows.iter_mut().for_each(|(is_known, _)| *is_known = false);
    }
}

/// Makes running clocks reach their bounds at exactly one time, where they will do so in one instant.
fn align(bounds: &[(Address, Expr)], memory: &mut [Cell], rng: &mut Rng) {
    let now = memory[header::NOW].real();
    let rate = |memory: &[Cell], clock: Address| memory[clock.plus(clock::RATE)].real();
    let mut coming: SmallVec<[_; 8]> = SmallVec::new();
    for (clock, bound) in bounds {
        let level = evaluate(bound, &[], memory, rng).map_or(f64::NAN, Cell::real);
        let (speed, share) =
            (rate(memory, *clock), if bound.constant().is_some() { RESOLUTION } else { ROUNDING });
        let delay = (level - clock::read(memory, *clock)) / speed;
        let is_long = level == 0.0 || (level / speed).abs() >= now * BRIEF;
        if delay > 0.0 && delay < 4.0 * now * BRIEF && is_long && !is_fresh(memory, *clock) {
            coming.push((delay, now * share, *clock, level));
        }
    }
    coming.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    for tie in
        coming.chunk_by(|a, b| b.0 - a.0 <= a.1.min(b.1) && a.2 != b.2).filter(|tie| tie.len() > 1)
    {
        for &(_, _, clock, level) in tie {
            let drift = memory[clock.plus(clock::DRIFT)]
                .real()
                .max(rate(memory, clock).abs() * now * OLD_DRIFT);
            clock::write(memory, clock, level - rate(memory, clock) * tie[0].0);
            memory[clock.plus(clock::DRIFT)] = drift.into();
        }
    }
}

/// Whether a clock is at a bound in this instant, and not a brief delay away from it.
fn is_tied(memory: &[Cell], clock: Address, level: f64, is_constant: bool) -> bool {
    let [rate, drift] = [clock::RATE, clock::DRIFT].map(|at| memory[clock.plus(at)].real());
    let (gap, reach) =
        (level - clock::read(memory, clock), rate.abs() * memory[header::NOW].real());
    let is_ahead = !is_constant && gap * rate.signum() > reach.max(level.abs()) * ROUNDING;
    gap.abs() <= (level.abs() + drift + reach) * RESOLUTION
        && (level == 0.0 || level.abs() >= reach * BRIEF)
        && !is_ahead
}

/// Whether a clock has been set in this instant.
fn is_fresh(memory: &[Cell], clock: Address) -> bool {
    memory[clock.plus(clock::SINCE)].real() >= memory[header::NOW].real() * (1.0 - RESOLUTION)
}

fn update(memory: &mut [Cell], address: Address, change: impl FnOnce(f64) -> f64) {
    memory[address] = change(memory[address].real()).into();
}
