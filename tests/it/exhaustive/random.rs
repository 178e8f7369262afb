//! The checker against the naive explorer and against simulation, on random networks.

use std::collections::HashMap;

use hysmc::{Engine, Finding, Model, SearchOrder, Settings, Trace, TraceKind, Verdict};

use super::network::{Condition, Generator, MAX, Network, PROCESSES};
use super::regions::{BEYOND, State};
use crate::support::{model, settings};

const NETWORKS: u64 = 300;

struct Case {
    network: Network,
    model: Model,
    graph: HashMap<State, Vec<State>>,
    settings: Settings,
    generator: Generator,
}

fn cases() -> impl Iterator<Item = Case> {
    (0..NETWORKS).map(|seed| {
        let mut generator = Generator::new(seed);
        let network = generator.network();
        let mut settings =
            settings(30, if seed % 10 == 0 { Engine::Compiled } else { Engine::Interpreted });
        settings.trace = Some(
            [TraceKind::Any, TraceKind::Shortest, TraceKind::Fastest, TraceKind::Any]
                [seed as usize % 4],
        );
        settings.search =
            if seed % 4 == 3 { SearchOrder::DepthFirst } else { SearchOrder::BreadthFirst };
        settings.threads = Some(1);
        // A search that does not end is to fail its test, and not to hang it.
        settings.timeout = Some(std::time::Duration::from_secs(20));
        Case { model: model(&network.text()), graph: network.graph(), network, settings, generator }
    })
}

fn not(condition: &Condition) -> Condition {
    Condition::Not(condition.clone().into())
}

impl Case {
    fn finding(&self, query: &str) -> Finding {
        self.model
            .check(query, &self.settings)
            .unwrap_or_else(|error| panic!("{error}\n{query}\n{}", self.network.text()))
            .finding
    }

    /// Holds the verdict to the expected one, and returns its trace.
    fn expect(&self, query: &str, expected: bool) -> Option<Trace> {
        let Finding::Verdict(Verdict { satisfied, trace, .. }) = self.finding(query) else {
            panic!()
        };
        assert_eq!(satisfied, Some(expected), "{query}\n{}", self.network.text());
        trace
    }

    fn reaches(&self, goal: &Condition) -> bool {
        self.graph.keys().any(|state| self.network.holds(goal, state))
    }

    /// Follows a trace with real numbers for clocks, and returns every region that it passes through.
    fn replay(&self, trace: &Trace) -> Vec<State> {
        let (network, mut clocks, mut visited) = (&self.network, [0.0; 3], vec![State::default()]);
        let rest = trace.end - trace.steps.last().map_or(0.0, |step| step.time);
        for (delay, step) in
            trace.steps.iter().map(|step| (step.delay, Some(step))).chain([(rest, None)])
        {
            let mut state = *visited.last().unwrap();
            assert!(
                delay == 0.0 || (delay > 0.0 && network.may_wait(&state)),
                "{trace}\n{}",
                network.text()
            );
            // Delays are multiples of a power of two, so these sums are exact.
            for moment in
                (0..=(delay * 256.0) as u32).map(|part| f64::from(part) / 256.0).chain([delay])
            {
                state = at(state, clocks.map(|clock| clock + moment));
                visited.push(state);
            }
            clocks = clocks.map(|clock| clock + delay);
            assert!(network.is_valid(&state), "{trace}\n{}", network.text());
            let Some(step) = step else { break };
            let moves: Vec<_> = step
                .edges
                .iter()
                .map(|edge| {
                    (PROCESSES.iter().position(|name| *name == edge.process).unwrap(), edge.edge)
                })
                .collect();
            let taken = network.transitions(&state).into_iter().find(|(other, _)| *other == moves);
            visited.push(
                taken
                    .unwrap_or_else(|| {
                        panic!("{step} is not enabled in\n{trace}\n{}", network.text())
                    })
                    .1,
            );
            moves
                .iter()
                .filter_map(|step| network.edge(*step).reset)
                .for_each(|(clock, value)| clocks[clock] = value.into());
        }
        visited
    }

    /// The fewest transitions to a goal; delays count nothing.
    fn distance(&self, goal: &Condition) -> usize {
        let mut seen = std::collections::HashSet::from([State::default()]);
        for steps in 0.. {
            let mut pending: Vec<State> = seen.iter().copied().collect();
            while let Some(state) = pending.pop() {
                let time_successor = self.graph[&state].get(self.network.transitions(&state).len());
                pending
                    .extend(time_successor.filter(|time_successor| seen.insert(**time_successor)));
            }
            if seen.iter().any(|state| self.network.holds(goal, state)) {
                return steps;
            }
            seen.extend(seen.clone().iter().flat_map(|state| &self.graph[state]));
        }
        unreachable!()
    }

    fn check_lasso(&self, trace: &Trace, trigger: Option<&Condition>, kept: &Condition) {
        let (visited, holds) =
            (self.replay(trace), |condition, state: &State| self.network.holds(condition, state));
        let tail = visited.rsplit(|state| !holds(kept, state)).next().unwrap();
        let is_shown = trigger.map_or(tail.len() == visited.len(), |trigger| {
            tail.iter().any(|state| holds(trigger, state))
        });
        let last = visited.last().unwrap();
        let ends_rightly = match (trace.loop_start, trace.ending.as_deref()) {
            (Some(start), None) => start < trace.steps.len(),
            (None, Some("deadlock")) => holds(&Condition::Deadlock, last),
            (None, Some(_)) => {
                self.network.may_wait(last)
                    && self.network.is_valid(&State { classes: [BEYOND; 3], ..*last })
            }
            _ => false,
        };
        assert!(
            is_shown && ends_rightly,
            "{kept} is not kept by\n{trace}\n{}",
            self.network.text()
        );
    }
}

fn at(state: State, clocks: [f64; 3]) -> State {
    let class = |value: f64| (value.floor() + value.ceil()) as i32;
    State {
        classes: clocks.map(|clock| class(clock).min(BEYOND)),
        diagonal: class(clocks[0] - clocks[1]),
        ranks: clocks.map(|clock| {
            clocks
                .iter()
                .filter(|other| 0.0 < other.fract() && other.fract() <= clock.fract())
                .count() as i32
        }),
        ..state
    }
}

#[test]
fn reachability_and_deadlock_agree_with_regions_and_their_traces_replay() {
    let mut reached = 0;
    for mut case in cases() {
        let [first, second, third] = [(); 3].map(|()| case.generator.property());
        let goals = [
            Condition::And(first.clone().into(), second.clone().into()),
            Condition::And(first.into(), Condition::Deadlock.into()),
            Condition::And(third.into(), not(&Condition::Deadlock).into()),
        ];
        for (number, goal) in goals.iter().enumerate() {
            let is_reached = case.reaches(goal);
            let trace = if number == 1 {
                case.expect(&format!("A[] {}", not(goal)), !is_reached)
            } else {
                case.expect(&format!("E<> {goal}"), is_reached)
            };
            assert_eq!(trace.is_some(), is_reached, "{goal}\n{}", case.network.text());
            let Some(trace) = trace else { continue };
            reached += 1;
            assert!(
                case.network.holds(goal, case.replay(&trace).last().unwrap()),
                "{goal}\n{trace}\n{}",
                case.network.text()
            );
            if case.settings.trace == Some(TraceKind::Shortest) {
                assert_eq!(
                    trace.steps.len(),
                    case.distance(goal),
                    "{goal}\n{trace}\n{}",
                    case.network.text()
                );
            }
        }
    }
    assert!(
        (NETWORKS..2 * NETWORKS + NETWORKS / 2).contains(&reached),
        "{reached} goals were reached"
    );
}

#[test]
fn liveness_agrees_with_regions_and_its_traces_replay() {
    let mut lassos = 0;
    for mut case in cases() {
        let [trigger, kept] = [(); 2].map(|()| case.generator.property());
        let potentially_always = case.network.potentially_always(&case.graph, &kept);
        let from_start = potentially_always.contains(&State::default());
        let from_trigger =
            potentially_always.iter().any(|state| case.network.holds(&trigger, state));
        for (query, verdict, trigger, has_path) in [
            (format!("E[] {kept}"), from_start, None, from_start),
            (format!("A<> {}", not(&kept)), !from_start, None, from_start),
            (format!("{trigger} --> {}", not(&kept)), !from_trigger, Some(&trigger), from_trigger),
        ] {
            let trace = case.expect(&query, verdict);
            assert_eq!(trace.is_some(), has_path, "{query}\n{}", case.network.text());
            trace.inspect(|trace| case.check_lasso(trace, trigger, &kept));
            lassos += u64::from(has_path);
        }
    }
    assert!((NETWORKS / 2..2 * NETWORKS).contains(&lassos), "{lassos} paths were found");
}

#[test]
fn extremes_agree_with_regions() {
    for mut case in cases() {
        let among = case.generator.property();
        for (word, sign) in [("sup", 1), ("inf", -1)] {
            let query = format!("{word}{{{among}}}: n, z");
            let Finding::Bound(found) = case.finding(&query) else { panic!() };
            let is_decided = found.extremes.iter().all(|extreme| extreme.decided);
            assert!(is_decided, "{query}\n{}", case.network.text());
            let extreme = |value: fn(&State) -> i32| {
                case.graph
                    .keys()
                    .filter(|state| case.network.holds(&among, state))
                    .map(value)
                    .max_by_key(|value| sign * value)
            };
            assert_eq!(
                found.extremes[0].value,
                extreme(|state| state.n).map(f64::from),
                "{query}\n{}",
                case.network.text()
            );
            let clock = &found.extremes[1];
            let class = clock
                .value
                .map(|value| 2 * value as i32 - sign * i32::from(!clock.attained))
                .or(clock.unbounded.then_some(i32::MAX));
            assert_eq!(
                class.map(|class| class.min(2 * (MAX + 1) + 1)),
                extreme(|state| state.classes[2]),
                "{query}\n{}",
                case.network.text()
            );
        }
    }
}

#[test]
fn nothing_that_simulation_reaches_is_called_unreachable() {
    let mut seen = 0;
    for mut case in cases().filter(|case| !case.network.has_priorities) {
        let goal =
            Condition::And(case.generator.property().into(), case.generator.property().into());
        // A random network may lock time, and then its runs prove nothing.
        let simulated = case.model.check(&format!("Pr[#<=8](<> {goal})"), &case.settings);
        if simulated.is_ok_and(|answer| answer.finding.estimate().unwrap()[0] > 0.0) {
            case.expect(&format!("E<> {goal}"), true);
            seen += 1;
        }
    }
    assert!(seen >= 20, "simulation reached only {seen} goals");
}
