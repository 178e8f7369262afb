//! Whether a statistical query is simulated or solved.

use super::Query;
use crate::base::{Control, Diagnostic, ErrorKind, Watchdog, WorkUnit, default_memory_limit};
use crate::formats::uppaal::WarningKind;
use crate::markov::{Memo, Solver};
use crate::query::{
    Answer, Axis, Decision, Finding, Measure, Method, MethodChoice, Optimum, QueryKind, Settings,
    Summary,
};
use crate::smc::{Sampler, cluster};

/// The work after which simulation is likely to be quicker: about a second.
const QUICK_WORK: u64 = 500_000_000;

const EVEN_CHOICES: &str = "wherever the model leaves a choice open, each run made it at random, so the value \
    lies between the least and the greatest that choices can give";

/// One statistical query, with the means to answer it either way.
pub struct Methods<'a> {
    pub query: &'a Query,
    pub sampler: Sampler<'a>,
    pub memo: Option<&'a Memo>,
}

impl Methods<'_> {
    pub fn answer(&self) -> Result<Answer, Diagnostic> {
        let Sampler { network, query, settings, .. } = self.sampler;
        match (settings.method, self.beyond_simulation()) {
            _ if matches!(query.kind, QueryKind::Unsupported(_)) => self.sampler.estimate(),
            (MethodChoice::Exact, _) | (MethodChoice::Auto, Some(_)) => self.solve(u64::MAX),
            (_, Some(what)) => {
                let error =
                    Diagnostic::unsupported(Some(query.span), &format!("simulation of {what}"));
                Err(error.note(
                    "the exact method may serve: give the setting `method` the value `exact`",
                ))
            }
            (MethodChoice::Auto, None) if !self.asks_for_runs() => {
                // Runs cannot give the least or the greatest value, so they come last whatever they cost.
                let max_work = if network.freedom.has_choices { u64::MAX } else { QUICK_WORK };
                let exact = || self.solve(max_work).ok();
                match self.starts_with_runs() {
                    true => self.simulate(Sampler { exact: Some(&exact), ..self.sampler }),
                    false => exact().map_or_else(|| self.simulate(self.sampler), Ok),
                }
            }
            _ => self.simulate(self.sampler),
        }
    }

    fn asks_for_runs(&self) -> bool {
        let Sampler { query, settings, .. } = self.sampler;
        let has_count =
            settings.runs.is_some() || query.kind.bounds().iter().any(|it| it.runs.is_some());
        has_count
            || self.query.model().has_stateful_library()
            || settings.importance.is_some()
            || settings.follows_uppaal
    }

    /// Programs read the successes and the histograms of the queries that plain runs have always answered.
    fn starts_with_runs(&self) -> bool {
        let is_newer = matches!(
            self.sampler.query.kind,
            QueryKind::Unbounded(_)
                | QueryKind::Mean(_, Measure::Total | Measure::Mean | Measure::At, _)
        );
        !is_newer && self.query.model().source().jani.is_none()
    }

    /// What keeps runs from answering the query, if anything does.
    fn beyond_simulation(&self) -> Option<&'static str> {
        let (query, framing) = (self.sampler.query, &self.sampler.query.framing);
        let is_endless = query
            .kind
            .bounds()
            .iter()
            .any(|it| matches!(it.axis, Axis::Time) && it.limit.is_infinite());
        let reasons = [
            (self.sampler.network.freedom.starts.is_some(), "a model with several initial states"),
            (framing.among.is_some(), "a filter over other states than the initial one"),
            (framing.summary == Some(Summary::Count), "a count of states"),
            (framing.tally.is_some(), "a reward on transitions that take no time"),
            (
                is_endless && framing.optimum.is_some(),
                "`W`, `R` or a lower bound on time, with no upper bound on time",
            ),
        ];
        reasons.into_iter().find_map(|(is_so, what)| is_so.then_some(what))
    }

    /// Where simulation may follow, half of the time is left for that. Only the leader of a cluster does the
    /// work, so that all ranks go on alike.
    fn solve(&self, max_work: u64) -> Result<Answer, Diagnostic> {
        let Sampler { workers, settings, watchdog, .. } = self.sampler;
        let is_alone = settings.method == MethodChoice::Exact || self.beyond_simulation().is_some();
        let timeout = settings.timeout.map(|timeout| if is_alone { timeout } else { timeout / 2 });
        let own = (!workers.only_assist()).then(|| {
            let watchdog = &limits(watchdog.control(), settings).with_timeout(timeout);
            let solver =
                Solver { max_work, memo: self.memo, ..self.query.solver(settings, watchdog) };
            let answer = self.noting_uniform_choice(workers.install(|| solver.answer())?);
            Ok(Answer { note: watchdog.fallback().added_to(answer.note), ..answer })
        });
        let shared = if workers.is_on_all_ranks() { cluster::from_leader(own) } else { own };
        shared.unwrap_or_else(|| {
            Err(Diagnostic::new("rank 0 gave no answer").of_kind(ErrorKind::System))
        })
    }

    /// A modeller may not know that edges without weights are equally likely. JANI says so itself.
    fn noting_uniform_choice(&self, mut answer: Answer) -> Answer {
        let (source, network) = (self.query.model().source(), self.sampler.network);
        let is_wanted =
            source.jani.is_none() && !source.silenced.contains(&WarningKind::UniformChoice);
        let location = answer
            .uniform_choice
            .take()
            .filter(|it| is_wanted && it.index() < network.locations.len());
        answer.noting(location.map(|location| {
            let name = network.location_name(location);
            format!("several edges from `{name}` were enabled at once, and one was picked uniformly, as they have no weights")
        }))
    }

    fn simulate(&self, sampler: Sampler) -> Result<Answer, Diagnostic> {
        let mut answer = self.noting_uniform_choice(sampler.estimate()?);
        let mut notes = Vec::from_iter(answer.note.take());
        notes.extend(sampler.network.freedom.has_choices.then(|| EVEN_CHOICES.to_owned()));
        if let Some(((relation, bound), [_, low, high])) =
            sampler.query.framing.claim.zip(answer.finding.estimate())
        {
            let satisfied = relation.holds_within(optimum_from([low, high], sampler), [bound; 2]);
            let (confidence, method) =
                (1.0 - sampler.settings.alpha, answer.finding.method().unwrap_or(Method::Plain));
            notes.push(format!("the value is between {low:e} and {high:e}"));
            answer.finding = Finding::Hypothesis(Decision {
                satisfied,
                confidence,
                successes: Vec::new(),
                method,
                states: None,
            });
        }
        Ok(Answer { note: (!notes.is_empty()).then(|| notes.join("; ")), ..answer })
    }
}

/// Runs that make their choices at random bound the greatest value only from below, and the least only from above.
fn optimum_from([low, high]: [f64; 2], Sampler { network, query, .. }: Sampler) -> [f64; 2] {
    match query.framing.optimum.filter(|_| network.freedom.has_choices) {
        Some(Optimum::Least) => [f64::NEG_INFINITY, high],
        Some(Optimum::Greatest) => [low, f64::INFINITY],
        None => [low, high],
    }
}

/// The limits of the settings on an exact method.
pub fn limits(control: &Control, settings: &Settings) -> Watchdog {
    let watchdog = Watchdog::new(control, WorkUnit::States).with_timeout(settings.timeout);
    watchdog.with_max_memory(settings.max_memory.unwrap_or_else(default_memory_limit))
}
