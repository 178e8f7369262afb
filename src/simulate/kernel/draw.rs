//! Code that draws a delay where the window is one interval. It mirrors the reference simulator's
//! draw.

use super::choice::{each_selection, uniform_below};
use super::state::is_active;
use super::{DrawMode, Generator};
use crate::network::notation::{Slot, block, call, give_back, now};
use crate::network::{
    Access, Condition, Distribution, Edge, EdgeId, Expr, FoldKind, Label, LocationId, LocationKind,
    clock,
};
use crate::simulate::ode::Hazard;
use crate::simulate::plan::narrow::{Narrowing, end_of_instant_code};
use crate::simulate::time::{BRIEF, RATE_MARGIN, note_rate};
use crate::simulate::window::TINY;

const NEVER: f64 = f64::INFINITY;

/// The locals of one draw.
#[derive(Clone, Copy)]
struct Draw {
    location: LocationId,
    /// The last instant of the stay. It is absent where nothing limits the stay.
    deadline: Option<Slot>,
    /// Where the ordinary edges are enabled; it starts at infinity while none is.
    window: Narrowing,
    due: Slot,
}

impl Draw {
    fn deadline(self) -> Expr {
        self.deadline.map_or(NEVER.into(), Slot::get)
    }
}

/// Code that leaves the draw to the reference simulator.
fn give_up() -> Expr {
    give_back(Expr::FALSE)
}

impl Generator<'_> {
    pub(super) fn needs_draw(&self, id: LocationId) -> bool {
        let location = &self.network.locations[id];
        location.invariant.is_some() || is_active(self.network, location)
    }

    /// Code that draws the delay in a location, and yields whether it could. It takes no random
    /// number if it could not.
    pub(super) fn draw(&mut self, location: LocationId) -> Expr {
        if !self.draws.contains_key(&location) {
            let body =
                self.draw_body(location).map_or(Expr::FALSE, |body| body.yielding(Expr::TRUE));
            self.draws.insert(location, self.program.define(&[], body));
        }
        call(self.draws[&location], [])
    }

    fn draw_body(&mut self, id: LocationId) -> Option<Expr> {
        match self.dynamics.map(|dynamics| (dynamics.needs_forecast[id], dynamics.hazards[id])) {
            Some((true, _)) => return None,
            Some((_, Some(hazard))) => return self.draw_threshold(id, hazard),
            _ => {}
        }
        let location = &self.network.locations[id];
        if self.draw_modes[id] == DrawMode::AtDeadline {
            return self.draw_at_deadline(id);
        }
        if let Some(body) = self.draw_by_rate(id) {
            return Some(body);
        }
        let is_bounded = location.kind != LocationKind::Ordinary || location.invariant.is_some();
        let deadline = is_bounded.then(|| self.program.local(Access::Real));
        let draw = Draw {
            location: id,
            deadline,
            window: Narrowing::new(self.program),
            due: self.program.local(Access::Real),
        };
        let mut steps = vec![self.find_deadline(draw)?];
        if location.kind == LocationKind::Committed {
            return steps.pop();
        }
        steps.push(draw.due.set(NEVER));
        if self.is_open_throughout(id) {
            steps.extend([
                draw.window.start(now(), draw.deadline()),
                draw.due.set(self.delay(draw)),
            ]);
        } else {
            steps.push(draw.window.start(NEVER.into(), NEVER.into()));
            for edge in self.network.outputs(location) {
                steps.push(self.widen(draw, edge)?);
            }
            let delay = self.delay(draw);

            steps.push(
                draw.window
                    .from
                    .get()
                    .below(draw.due.get())
                    .then([draw.due.update(|due| due.min(delay))]),
            );
        }
        steps.push(self.enter_race(draw));
        Some(block(steps))
    }

    /// The draw for a rate that varies, in a location that can always be left. Whether a threshold
    /// that has run out makes the process due is for the reference simulator to say.
    fn draw_threshold(&mut self, id: LocationId, hazard: Hazard) -> Option<Expr> {
        let location = &self.network.locations[id];
        if !self.network.is_memoryless(location) || !self.network.is_always_open(location) {
            return None;
        }
        let left = Slot::scratch(hazard.remaining.plus(clock::VALUE), Access::Real);
        Some(block([
            Expr::all([hazard.is_open.get(), left.get().at_most(0.0)]).then([give_up()]),
            left.set(Expr::Random(Distribution::UNIT_EXPONENTIAL, Vec::new())),
            hazard.is_open.set(1),
            self.schedule(location.process, NEVER.into(), (!i64::from(id.0)).into()),
        ]))
    }

    /// The draw for a location in which only data decides whether an edge is enabled, so that there
    /// is no window to find. An exponential delay is memoryless, so a pending one is kept while an
    /// edge stays enabled and the rate is the same.
    fn draw_by_rate(&mut self, id: LocationId) -> Option<Expr> {
        let (network, state) = (self.network, self.state);
        let location = &network.locations[id];
        let (leaf, rate) = (state.leaf_of[location.process]?, location.rate.as_ref()?);
        let is_timed = |edge: &Edge| {
            edge.is_handshake()
                || edge.guard.as_ref().is_some_and(|guard| guard.expr.reads_clock(self.program))
        };
        if !network.is_memoryless(location)
            || self.is_open_throughout(id)
            || network.outputs(location).any(|edge| is_timed(&network.edges[edge]))
        {
            return None;
        }
        let has_same_rate = if rate.expr.constant().is_some() {
            Expr::TRUE
        } else {
            let drawn_at = self.program.slot(Access::Real);
            drawn_at.get().is(drawn_at.set(self.in_location(id, rate.expr.clone())))
        };
        let (pending, number) = (|| state.due.at(leaf).get(), i64::from(id.0));
        let is_from_here = state.sources.at(leaf).get().is(number);
        let is_pending = Expr::all([
            has_same_rate,
            pending().below(NEVER),
            pending().above(now()),
            is_from_here,
        ]);
        let (due, delay) =
            (self.program.local(Access::Real), self.exponential(id, now(), NEVER.into()));
        let draw = is_pending.choose(give_back(Expr::TRUE), block([due.set(delay)]));
        Some(block([
            self.has_enabled_output(id).choose(draw, block([due.set(NEVER)])),
            self.schedule(location.process, due.get(), number.into()),
        ]))
    }

    /// Whether some edge is enabled. If a guard may fault, all are evaluated, as the reference
    /// simulator evaluates them.
    fn has_enabled_output(&mut self, id: LocationId) -> Expr {
        let network = self.network;
        let outputs = || {
            network.outputs(&network.locations[id]).map(|edge| (edge, &network.edges[edge].select))
        };
        let found = self.program.local(Access::Int);
        let is_safe = outputs().all(|(edge, _)| !self.guard(edge).may_fault(self.program));
        let test = |(edge, select)| {
            let guard = self.guard(edge);
            let (kind, body) = if is_safe {
                (FoldKind::Any, guard)
            } else {
                (FoldKind::Each, guard.then([found.set(1)]))
            };
            each_selection(select, kind, self.program, |_| body)
        };
        let tests = outputs().map(test);
        if is_safe {
            Expr::any(tests)
        } else {
            block([found.set(0), block(tests)]).yielding(found.get())
        }
    }

    /// Whether the draw takes the whole stay as its window, without reading the guards.
    fn is_open_throughout(&self, id: LocationId) -> bool {
        self.network.is_always_open(&self.network.locations[id])
            || self.draw_modes[id] == DrawMode::Thinned
    }

    /// Schedules the process for its deadline. If that is now, whether it is stuck depends on its
    /// guards, and the reference simulator decides.
    fn draw_at_deadline(&mut self, id: LocationId) -> Option<Expr> {
        let (location, stay) = (&self.network.locations[id], Narrowing::new(self.program));
        let test = self.narrow(stay, location.invariant.as_ref())?;
        Some(block([
            stay.start(now(), NEVER.into()),
            self.in_location(id, test),
            stay.to.get().at_most(end_of_instant_code(now())).then([give_up()]),
            self.schedule(location.process, stay.to.get(), i64::from(id.0).into()),
        ]))
    }

    fn narrow(&mut self, interval: Narrowing, label: Option<&Label>) -> Option<Expr> {
        label.map_or(Some(Expr::TRUE), |label| {
            interval.by(&Condition::of(&label.expr, self.program), self.program)
        })
    }

    fn find_deadline(&mut self, draw: Draw) -> Option<Expr> {
        let Some(deadline) = draw.deadline else { return Some(Expr::NOTHING) };
        let location = &self.network.locations[draw.location];
        let stay = Narrowing::new(self.program);
        let test = self.narrow(stay, location.invariant.as_ref())?;
        let test = self.in_location(draw.location, test);
        let holds = Expr::all([
            test,
            stay.from.get().at_most(end_of_instant_code(now())),
            now().at_most(end_of_instant_code(stay.to.get())),
        ]);
        let last =
            if location.kind == LocationKind::Ordinary { stay.to.get().max(now()) } else { now() };
        Some(block([
            stay.start(now(), NEVER.into()),
            holds.negated().then([give_up()]),
            deadline.set(last),
        ]))
    }

    /// Code that adds to the window the times at which an edge is enabled.
    fn widen(&mut self, draw: Draw, id: EdgeId) -> Option<Expr> {
        let edge = &self.network.edges[id];
        let open = Narrowing::new(self.program);
        let (from, to) = (open.from, open.to);
        let mut tests = vec![self.narrow(open, edge.guard.as_ref())?];
        if edge.guard.as_ref().is_some_and(|guard| guard.expr.reads_clock(self.program)) {
            tests.extend([
                from.get().at_most(end_of_instant_code(to.get())),
                from.get().below(NEVER),
            ]);
        }
        let test = self.in_edge(id, Expr::all(tests));
        let test = Expr::all([test, self.has_partner_throughout(id)?]);
        let record = if edge.is_urgent() {
            draw.due.update(|due| due.min(from.get()))
        } else {
            join(draw.window, open)
        };
        let body = block([open.start(now(), draw.deadline()), test.then([record])]);
        Some(each_selection(&edge.select, FoldKind::Each, self.program, |_| body))
    }

    /// The time drawn from a window that is not empty.
    fn delay(&mut self, draw: Draw) -> Expr {
        let Narrowing { from, to } = draw.window;
        let within = from.get() + uniform_below(to.get() - from.get());
        let uniform = to.get().at_most(end_of_instant_code(from.get())).choose(from.get(), within);
        let exponential = self.exponential(draw.location, from.get(), to.get());
        match draw.deadline {
            Some(deadline) => deadline.get().below(NEVER).choose(uniform, exponential),
            None => exponential,
        }
    }

    fn exponential(&mut self, id: LocationId, from: Expr, to: Expr) -> Expr {
        let Some(rate) = &self.network.locations[id].rate else {
            return give_up().yielding(NEVER);
        };
        let [kept, time] = [(); 2].map(|()| self.program.local(Access::Real));
        let unit = Expr::Random(Distribution::UNIT_EXPONENTIAL, Vec::new());
        let is_open = from.clone().at_most(end_of_instant_code(now()));
        let cut_off =
            |delay: Expr| time.set(from + delay).below(to).choose(time.get(), NEVER.into());
        match rate.expr {
            Expr::Real(rate) if rate.is_normal() => {
                let may_be_brief = rate * self.duration * BRIEF > RATE_MARGIN;
                let note = may_be_brief.then(|| note_rate(rate.into(), is_open));
                block(note).yielding(cut_off(unit * rate.recip()))
            }
            _ => {
                let rate = self.in_location(id, rate.expr.clone());
                let delay = note_rate(kept.get(), is_open).yielding(cut_off(unit / kept.get()));
                kept.set(rate).above(0.0).choose(delay, NEVER.into())
            }
        }
    }

    fn enter_race(&mut self, draw: Draw) -> Expr {
        let process = self.network.locations[draw.location].process;
        let source = self.program.local(Access::Int);
        let number = i64::from(draw.location.0);
        let stuck = draw.deadline.map(|deadline| {
            draw.due.get().is(NEVER).then([
                source.set(!number),
                draw.due.set(end_of_instant_code(end_of_instant_code(deadline.get())) + TINY / 2.0),
            ])
        });
        block([source.set(number)].into_iter().chain(stuck).chain([self.schedule(
            process,
            draw.due.get(),
            source.get(),
        )]))
    }
}

/// Joins `more` to the window, or gives up if there is a gap between them.
fn join(window: Narrowing, more: Narrowing) -> Expr {
    let touches = Expr::all([
        more.from.get().at_most(end_of_instant_code(window.to.get())),
        window.from.get().at_most(end_of_instant_code(more.to.get())),
    ]);
    let joined =
        window.start(window.from.get().min(more.from.get()), window.to.get().max(more.to.get()));
    window
        .from
        .get()
        .is(NEVER)
        .choose(window.start(more.from.get(), more.to.get()), touches.choose(joined, give_up()))
}
