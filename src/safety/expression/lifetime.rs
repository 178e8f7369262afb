//! The chance that a component is unavailable at a time, by the laws of failure, test and repair.
//!
//! The formulas add only terms that are not negative, so a tiny probability keeps its digits.

use super::operation::Domain;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lifetime {
    Exponential,
    /// The generalised life model: a failure on demand, and constant rates of failure and repair.
    Glm,
    Weibull,
    /// Periodic tests, at each of which a failure is found and repaired at once.
    InstantRepair,
    /// Periodic tests that take no time, and repairs that do.
    InstantTest,
    /// Periodic tests that take time, and may cause or miss a failure.
    PeriodicTest,
}

#[derive(Clone, Copy)]
pub struct Argument {
    pub name: &'static str,
    pub domain: Domain,
    /// The power of time in its unit: 1 for a duration, and -1 for a rate.
    pub power: i32,
}

const fn argument(name: &'static str, domain: Domain, power: i32) -> Argument {
    Argument { name, domain, power }
}

const FAILURE: Argument = argument("failure rate", Domain::NotNegative, -1);
const FAILURE_IN_TEST: Argument = argument("failure rate in a test", Domain::NotNegative, -1);
const REPAIR: Argument = argument("repair rate", Domain::NotNegative, -1);
const TIME: Argument = argument("time", Domain::NotNegative, 1);
const ON_DEMAND: Argument = argument("probability of failure on demand", Domain::Probability, 0);
const SCALE: Argument = argument("scale", Domain::Positive, 1);
const SHAPE: Argument = argument("shape", Domain::Positive, 0);
const SHIFT: Argument = argument("time shift", Domain::Real, 1);
const INTERVAL: Argument = argument("time between tests", Domain::Positive, 1);
const FIRST_TEST: Argument = argument("time of the first test", Domain::NotNegative, 1);
const DURATION: Argument = argument("duration of a test", Domain::NotNegative, 1);
const AVAILABLE: Argument = argument("availability in a test", Domain::Probability, 0);
const COVERAGE: Argument = argument("coverage of a test", Domain::Probability, 0);
const BAD_RESTART: Argument = argument("probability of a bad restart", Domain::Probability, 0);

impl Lifetime {
    /// The arguments in their order. The last is always the time.
    pub fn arguments(self) -> &'static [Argument] {
        match self {
            Self::Exponential => &[FAILURE, TIME],
            Self::Glm => &[ON_DEMAND, FAILURE, REPAIR, TIME],
            Self::Weibull => &[SCALE, SHAPE, SHIFT, TIME],
            Self::InstantRepair => &[FAILURE, INTERVAL, FIRST_TEST, TIME],
            Self::InstantTest => &[FAILURE, REPAIR, INTERVAL, FIRST_TEST, TIME],
            Self::PeriodicTest => &[
                FAILURE,
                FAILURE_IN_TEST,
                REPAIR,
                INTERVAL,
                FIRST_TEST,
                ON_DEMAND,
                DURATION,
                AVAILABLE,
                COVERAGE,
                BAD_RESTART,
                TIME,
            ],
        }
    }

    /// What is wrong with arguments that are each in their domain, if anything is.
    pub fn objection(self, arguments: &[f64]) -> Option<&'static str> {
        let is_too_long = |tested: &Tested| tested.duration > tested.interval;
        self.tested(arguments).filter(is_too_long).map(|_| "a test lasts until after the next")
    }

    pub fn unavailability(self, arguments: &[f64]) -> f64 {
        let time = arguments[arguments.len() - 1];
        match (self, arguments) {
            _ if self.objection(arguments).is_some() => f64::NAN,
            (Self::Glm, &[on_demand, failure, repair, _]) => {
                let exponent = (failure + repair) * time;
                on_demand * (-exponent).exp() + failure * time * mean_survival(exponent)
            }
            (Self::Weibull, &[scale, shape, shift, _]) => {
                failed(((time - shift).max(0.0) / scale).powf(shape))
            }
            _ => match self.tested(arguments) {
                Some(tested) => tested.unavailability(time),
                None => failed(arguments[0] * time),
            },
        }
        .clamp(0.0, 1.0)
    }

    /// A number that changes whenever a test starts or ends, or ageing begins.
    pub fn phase(self, arguments: &[f64]) -> Option<f64> {
        let time = arguments[arguments.len() - 1];
        if self == Self::Weibull {
            return Some(f64::from(time > arguments[2]));
        }
        let tested = self.tested(arguments)?;
        let (periods, since) = tested.last_test(time)?;
        Some(2.0 * periods + f64::from(since > tested.duration))
    }

    fn tested(self, arguments: &[f64]) -> Option<Tested> {
        let at = |position: usize| arguments[position];
        let (failure, repair, interval, first) = match self {
            Self::Exponential | Self::Glm | Self::Weibull => return None,
            Self::InstantRepair => (at(0), f64::INFINITY, at(1), at(2)),
            Self::InstantTest => (at(0), at(1), at(2), at(3)),
            Self::PeriodicTest => (at(0), at(2), at(3), at(4)),
        };
        let [failure_in_test, on_demand, duration, available, coverage, bad_restart] = match self {
            Self::PeriodicTest => [1, 5, 6, 7, 8, 9].map(at),
            _ => [0.0, 0.0, 0.0, 1.0, 1.0, 0.0],
        };
        let test = Test { failure_in_test, on_demand, available, coverage };
        Some(Tested { failure, repair, interval, first, duration, bad_restart, test })
    }
}

/// 1 - e^-x.
fn failed(exponent: f64) -> f64 {
    -(-exponent).exp_m1()
}

/// (1 - e^-x) / x, which is the mean of e^-y for y from 0 to x.
fn mean_survival(exponent: f64) -> f64 {
    if exponent == 0.0 { 1.0 } else { failed(exponent) / exponent }
}

/// The chances of being available, failed unseen, and in repair.
type Chances = [f64; 3];
/// For each of those three states, the chances some time later.
type Transition = [Chances; 3];

/// A component that is tested periodically, as a Markov chain with a phase for the test and one for
/// the time between tests.
struct Tested {
    failure: f64,
    repair: f64,
    interval: f64,
    first: f64,
    duration: f64,
    bad_restart: f64,
    test: Test,
}

struct Test {
    failure_in_test: f64,
    on_demand: f64,
    available: f64,
    coverage: f64,
}

impl Tested {
    /// How many whole periods lie between the first test and the last, and the time since the last
    /// began. At the very date of a test, it has begun only if it takes time and is not the first.
    fn last_test(&self, time: f64) -> Option<(f64, f64)> {
        // A date that was converted from years may miss that of a test by a rounding error.
        let (elapsed, slack) = (time - self.first, 4.0 * f64::EPSILON * time);
        let nudged = if self.duration > 0.0 { elapsed + slack } else { elapsed - slack };
        let periods = (nudged / self.interval).ceil() - 1.0;
        let since = (elapsed - periods * self.interval).max(0.0).min(self.interval);
        (elapsed > slack).then_some((periods, since))
    }

    fn unavailability(&self, time: f64) -> f64 {
        let Some((periods, since)) = self.last_test(time) else {
            return failed(self.failure * time);
        };
        let before =
            repeated(self.operation(self.first)[0], self.since_test(self.interval), periods as u64);
        if since <= self.duration {
            return self.unavailability_in_test(before, since);
        }
        let [_, unseen, in_repair] = after(before, &self.since_test(since));
        unseen + in_repair
    }

    /// A component that is in repair when a test begins is not tested.
    fn unavailability_in_test(&self, [working, unseen, in_repair]: Chances, since: f64) -> f64 {
        let ([survives, fails], [_, fails_again, stays]) =
            (self.tried(since), self.repaired(since));
        let out_of_service = if self.test.available == 0.0 { survives } else { 0.0 };
        working * (fails + out_of_service) + unseen + in_repair * (fails_again + stays)
    }

    /// The chances that a working component survives this much of a test, and that it does not.
    fn tried(&self, time: f64) -> [f64; 2] {
        let (starts, exponent) = (1.0 - self.test.on_demand, self.test.failure_in_test * time);
        [starts * (-exponent).exp(), self.test.on_demand + starts * failed(exponent)]
    }

    /// From the start of a test to a time after its end.
    fn since_test(&self, since: f64) -> Transition {
        let ([survives, fails], found) = (self.tried(self.duration), self.test.coverage);
        let test = [
            [survives, fails * (1.0 - found), fails * found],
            [0.0, 1.0 - found, found],
            self.repaired(self.duration),
        ];
        let operation = self.operation(since - self.duration);
        test.map(|chances| after(chances, &operation))
    }

    /// A time without tests.
    fn operation(&self, time: f64) -> Transition {
        let exponent = self.failure * time;
        [[(-exponent).exp(), failed(exponent), 0.0], [0.0, 1.0, 0.0], self.repaired(time)]
    }

    /// The chances of a component that was in repair so long ago.
    fn repaired(&self, time: f64) -> Chances {
        let (failure, good) = (self.failure * time, 1.0 - self.bad_restart);
        if self.repair.is_infinite() {
            return [good * (-failure).exp(), self.bad_restart + good * failed(failure), 0.0];
        }
        let repair = self.repair * time;
        let slower = failure.min(repair);
        let overlap = (-slower).exp() * mean_survival((failure - repair).abs());
        let fails_again = (failed(slower) - slower * overlap).max(0.0);
        let unseen = self.bad_restart * failed(repair) + good * fails_again;
        [good * repair * overlap, unseen, (-repair).exp()]
    }
}

fn after(chances: Chances, transition: &Transition) -> Chances {
    [0, 1, 2].map(|to| (0..3).map(|from| chances[from] * transition[from][to]).sum())
}

/// Applies a transition many times, by squaring it.
fn repeated(mut chances: Chances, mut transition: Transition, mut times: u64) -> Chances {
    while times > 0 {
        if times % 2 == 1 {
            chances = after(chances, &transition);
        }
        transition = transition.map(|row| normalised(after(row, &transition)));
        times /= 2;
    }
    chances
}

/// Squaring would otherwise double the rounding error of the sum each time.
fn normalised(chances: Chances) -> Chances {
    let total: f64 = chances.iter().sum();
    chances.map(|chance| chance / total)
}
