//! The trajectories of `simulate`.

use std::ops::ControlFlow;

use super::Monitor;
use crate::network::Label;
use crate::simulate::probes::{Gauge, Line, Probes, Watch};
use crate::simulate::run::Simulator;
use crate::simulate::trouble::{Blame, Cause, Step, Trouble};

/// For each expression, the corners of its curve; `None` for a run that the filter drops.
type Curves = Option<Vec<Vec<(f64, f64)>>>;

#[derive(Clone)]
pub struct TrajectoryMonitor {
    tracks: Vec<Track>,
    goal: Option<Watch>,
}

#[derive(Clone)]
struct Track {
    gauge: Gauge,
    line: Option<Line>,
    points: Vec<(f64, f64)>,
}

impl Track {
    /// A jump becomes two points at one position.
    fn add(&mut self, position: f64, value: f64) {
        let is_near = |(x, y): &(f64, f64)| *x == position && (y - value).abs() <= 1e-12 * y.abs();
        match &mut self.points[..] {
            [.., last] if is_near(last) => {}
            // A level stretch needs only its ends.
            [.., (_, before), last] if *before == value && last.1 == value => last.0 = position,
            _ => self.points.push((position, value)),
        }
    }

    fn close(&mut self, position: f64, now: f64) {
        if let Some(line) = self.line {
            self.add(position, line.at(now));
        }
    }
}

impl TrajectoryMonitor {
    /// The most points that one query may keep.
    pub const MAX_POINTS: usize = 20_000_000;

    pub fn new(values: &[Label], goal: Option<&Label>, probes: &mut Probes) -> Self {
        let tracks = values
            .iter()
            .map(|value| Track {
                gauge: probes.gauge(value.clone()),
                line: None,
                points: Vec::new(),
            })
            .collect();
        Self { tracks, goal: goal.map(|goal| probes.watch(goal.clone())) }
    }

    fn follow_trail(&mut self, run: &mut Simulator) {
        run.follow_trail(|position, values| {
            self.tracks.iter_mut().for_each(|track| track.add(position, values[track.gauge]))
        });
    }

    fn finish(&mut self, run: &mut Simulator) -> Step<Curves> {
        self.follow_trail(run);
        let position = run.position()?;
        for track in &mut self.tracks {
            if run.has_trail() {
                track.add(position, run.line(track.gauge)?.value)
            } else {
                track.close(position, run.now())
            }
        }
        Ok(Some(self.tracks.iter().map(|track| track.points.clone()).collect()))
    }
}

impl Monitor for TrajectoryMonitor {
    type Outcome = Curves;

    fn begin(&mut self, _run: &Simulator) {
        for track in &mut self.tracks {
            track.line = None;
            track.points.clear();
        }
    }

    fn look(&mut self, run: &mut Simulator) -> Step<ControlFlow<Curves, f64>> {
        let (now, position) = (run.now(), run.position()?);
        self.follow_trail(run);
        for track in &mut self.tracks {
            let new = run.line(track.gauge)?;
            if run.has_trail() {
                track.add(position, new.value);
            } else if !run.is_timed()
                || !track.line.is_some_and(|old| old.slope == new.slope && old.at(now) == new.value)
            {
                track.close(position, now);
                track.add(position, new.value);
                track.line = Some(new);
            }
        }
        if self.tracks.iter().map(|track| track.points.len()).sum::<usize>() > Self::MAX_POINTS {
            return Err(Trouble::new(
                Cause::Limit("the trajectories have too many points to keep"),
                Blame::Query,
            ));
        }
        Ok(match self.goal.map(|goal| run.truth(goal)).transpose()? {
            Some((true, _)) => ControlFlow::Break(self.finish(run)?),
            Some((false, changes)) => ControlFlow::Continue(changes),
            None => ControlFlow::Continue(f64::INFINITY),
        })
    }

    fn end(&mut self, run: &mut Simulator) -> Step<Curves> {
        if self.goal.is_some() { Ok(None) } else { self.finish(run) }
    }
}
