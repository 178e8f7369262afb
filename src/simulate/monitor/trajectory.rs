//! The trajectories of `simulate`.

use std::ops::ControlFlow;

use super::Monitor;
use crate::network::Label;
use crate::simulate::error::{RunError, RunResult};
use crate::simulate::probes::{ConditionProbe, Line, Probes, ValueProbe};
use crate::simulate::simulator::Simulator;
use crate::simulate::time::Time;

/// For each expression, the corners of its curve; `None` for a run that the filter drops.
type Trajectories = Option<Vec<Vec<(f64, f64)>>>;

/// Records values through a run, as piecewise linear curves.
#[derive(Clone)]
pub struct TrajectoryMonitor {
    tracks: Vec<Track>,
    goal: Option<ConditionProbe>,
}

/// The points of one value so far, and the line that it is following.
#[derive(Clone)]
struct Track {
    probe: ValueProbe,
    line: Option<Line>,
    points: Vec<(f64, f64)>,
}

impl Track {
    /// Appends a point. A jump becomes two points at one position.
    fn add(&mut self, position: f64, value: f64) {
        let is_near = |(x, y): &(f64, f64)| *x == position && (y - value).abs() <= 1e-12 * y.abs();
        match &mut self.points[..] {
            [.., last] if is_near(last) => {}
            // Where the value is constant, only the first and the last point are kept.
            [.., (_, before), last] if *before == value && last.1 == value => last.0 = position,
            _ => self.points.push((position, value)),
        }
    }

    fn close(&mut self, position: f64, now: Time) {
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
                probe: probes.add_value(value.clone()),
                line: None,
                points: Vec::new(),
            })
            .collect();
        probes.draws_curves = true;
        Self { tracks, goal: goal.map(|goal| probes.add_condition(goal.clone())) }
    }

    fn drain_samples(&mut self, run: &mut Simulator) {
        run.drain_samples(|position, values| {
            self.tracks.iter_mut().for_each(|track| track.add(position, values[track.probe]))
        });
    }

    fn finish(&mut self, run: &mut Simulator) -> RunResult<Trajectories> {
        self.drain_samples(run);
        let position = run.position()?;
        for track in &mut self.tracks {
            if run.is_sampled() {
                track.add(position, run.line(track.probe)?.value)
            } else {
                track.close(position, run.time())
            }
        }
        Ok(Some(self.tracks.iter().map(|track| track.points.clone()).collect()))
    }
}

impl Monitor for TrajectoryMonitor {
    type Outcome = Trajectories;

    fn begin(&mut self, _run: &Simulator) {
        for track in &mut self.tracks {
            track.line = None;
            track.points.clear();
        }
    }

    fn observe(&mut self, run: &mut Simulator) -> RunResult<ControlFlow<Trajectories, f64>> {
        let (now, position) = (run.time(), run.position()?);
        self.drain_samples(run);
        for track in &mut self.tracks {
            let new = run.line(track.probe)?;
            if run.is_sampled() {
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
            return Err(RunError::limit("the trajectories have too many points to keep"));
        }
        Ok(match self.goal.map(|goal| run.truth(goal)).transpose()? {
            Some((true, _)) => ControlFlow::Break(self.finish(run)?),
            Some((false, changes)) => ControlFlow::Continue(changes),
            None => ControlFlow::Continue(f64::INFINITY),
        })
    }

    fn end(&mut self, run: &mut Simulator) -> RunResult<Trajectories> {
        if self.goal.is_some() { Ok(None) } else { self.finish(run) }
    }
}
