//! Answers in the words of UPPAAL's `verifyta`. Scripts read them by pattern and by line, so no
//! line may be added or reworded.

mod histogram;
mod labels;
mod number;
mod symbolic;
mod trace;
mod xml_trace;
mod xtr;

pub use histogram::Bars;
pub use symbolic::SymbolicTrace;
pub use xtr::intermediate_format;

use crate::base::{Control, Diagnostic, Error, ErrorKind};
use crate::check;
use crate::network::Relation;
use crate::query::{
    Answer, Decision, Event, Exhaustive, Extreme, Extremes, Finding, Mean, Method, Path,
    Probability, Quantile, Query, QueryKind, Ranges, SearchOrder, Settings, Simulation, TraceKind,
    Unbounded, Unreachable, Verdict,
};
use crate::stats::Wald;
use number::PercentG;

/// What `verifyta --version` prints. Callers take the word after `UPPAAL` for the version.
pub fn version() -> String {
    format!("hysmc {}, compatible with UPPAAL 5.0.0 verifyta", env!("CARGO_PKG_VERSION"))
}

/// What `verifyta --stdc-version` prints.
pub fn c_library() -> String {
    format!(
        "hysmc uses the C library of the system ({}), and brings none of its own",
        std::env::consts::OS
    )
}

/// The block of options that comes before the first answer.
pub fn options(settings: &Settings) -> String {
    let trace = match settings.trace {
        None => "no",
        Some(TraceKind::Any) => "some",
        Some(TraceKind::Shortest) => "shortest",
        Some(TraceKind::Fastest) => "fastest",
    };
    let order = if settings.search == SearchOrder::DepthFirst { "depth" } else { "breadth" };
    [
        "Options for the verification:",
        &format!("Generating {trace} trace"),
        &format!("Search order is {order} first"),
        "Using conservative space optimisation",
        &format!("Seed is {}", settings.seed),
        "State space representation uses difference bound matrices",
    ]
    .join("\n  ")
}

fn statistics(answer: &Answer) -> String {
    let states = match answer.finding {
        Finding::Verdict(Verdict { states, explored, .. })
        | Finding::Bound(Extremes { states, explored, .. })
        | Finding::Ranges(Ranges { states, explored, .. })
        | Finding::Unreachable(Unreachable { states, explored, .. }) => {
            format!(" -- States stored : {states} states\n -- States explored : {explored} states")
        }
        _ => format!(" -- States explored : {} states", answer.transitions + answer.runs),
    };
    format!("{states}\n -- CPU user time used : {:.0} ms", answer.seconds * 1e3)
}

/// An error as `verifyta` reports it: the place and the reason, on one line.
pub fn error_line(error: &Error) -> &str {
    error.brief()
}

/// An answer in the words of `verifyta`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply {
    /// The verdict, and the lines that follow it.
    pub text: String,
    /// The trace, if one was asked for and found.
    pub trace: Option<String>,
    /// The same trace with zones in place of delays.
    pub symbolic_trace: Option<SymbolicTrace>,
    /// Whether that trace is a witness, and not a counterexample.
    pub is_witness: bool,
    /// The lines of statistics.
    pub statistics: String,
    /// Why the answer is less precise than was asked, if it is. UPPAAL's lines cannot say so.
    pub shortfall: Option<Error>,
}

/// Answers a query as `verifyta` would. A search that settles nothing is an error.
pub fn verify(
    query: &check::Query,
    settings: &Settings,
    bars: Bars,
    control: &Control,
) -> Result<Reply, Error> {
    let settings = &Settings { follows_uppaal: true, ..settings.clone() };
    let (model, answer) = (query.model(), &query.check(settings, control)?);
    let formatter = AnswerFormatter { query: query.checked(), settings, answer, bars };
    let verdict =
        if let Finding::Verdict(verdict) = &answer.finding { Some(verdict) } else { None };
    let trace = verdict.and_then(|verdict| verdict.trace.as_ref());
    Ok(Reply {
        text: formatter.text().map_err(|reason| query.error(&reason))?,
        trace: trace.map(|found| trace::trace(found, model.network(), &model.source().tree)),
        symbolic_trace: trace.map(|found| SymbolicTrace::new(found.clone(), model.clone())),
        is_witness: verdict.and_then(|verdict| verdict.satisfied.or(verdict.maybe)) == Some(true),
        statistics: statistics(answer),
        shortfall: formatter.shortfall().map(|reason| query.error(&reason)),
    })
}

/// Formats an answer, for which it also needs the query and the settings.
struct AnswerFormatter<'a> {
    query: &'a Query,
    settings: &'a Settings,
    answer: &'a Answer,
    bars: Bars,
}

impl AnswerFormatter<'_> {
    /// The verdict and the lines after it. It is an error if the search decided nothing.
    fn text(&self) -> Result<String, Diagnostic> {
        let details = match &self.answer.finding {
            Finding::Probability(probability) => self.probability(probability),
            Finding::Mean(mean) => self.mean(mean),
            Finding::Quantile(quantile) => vec![self.quantile(quantile)],
            Finding::Hypothesis(decision) => self.test(decision),
            Finding::Comparison(decision) => self.comparison(decision),
            Finding::Simulation(simulation) => self.simulation(simulation),
            Finding::Verdict(_) => Vec::new(),
            Finding::Bound(found) => self.extremes(found),
            Finding::Unreachable(found) => unreachable(found),
            Finding::Ranges(found) => found.ranges.iter().map(super::text::value_set).collect(),
        };
        let verdict = format!(" -- Formula {} satisfied.", self.verdict()?);
        Ok([vec![verdict], details].concat().join("\n"))
    }

    fn verdict(&self) -> Result<&'static str, Diagnostic> {
        let finding = &self.answer.finding;
        match (finding.satisfied(), finding) {
            (Some(false), _) => Ok("is NOT"),
            (_, Finding::Simulation(found)) if found.trajectories.is_empty() => Ok("is NOT"),
            _ if finding.is_decided() => Ok("is"),
            (_, Finding::Verdict(Verdict { maybe: Some(false), .. })) => Ok("MAY NOT be"),
            (_, Finding::Verdict(Verdict { maybe: Some(true), .. }))
            | (_, Finding::Hypothesis(_) | Finding::Comparison(_)) => Ok("MAY be"),
            _ => {
                let reason = self.answer.note.as_deref().unwrap_or("the search was cut short");
                Err(Diagnostic::at(self.query.span, format!("no answer: {reason}"))
                    .of_kind(ErrorKind::Limit))
            }
        }
    }

    fn shortfall(&self) -> Option<Diagnostic> {
        let reason = self.answer.note.as_deref().unwrap_or("the precision was not reached");
        let message = format!("the answer is partial: {reason}");
        self.answer
            .partial
            .then(|| Diagnostic::at(self.query.span, message).of_kind(ErrorKind::Limit))
    }

    fn event(&self) -> &'static str {
        match &self.query.kind {
            QueryKind::Probability(Event { path: Path::Always(_), .. })
            | QueryKind::Unbounded(Unbounded::Always(_))
            | QueryKind::Test(Event { path: Path::Always(_), .. }, ..) => "Pr([] ...)",
            _ => "Pr(<> ...)",
        }
    }

    fn probability(&self, found: &Probability) -> Vec<String> {
        let interval = format!(
            "({}/{} runs) {} in [{},{}] ({}% CI)",
            found.successes,
            self.answer.runs,
            self.event(),
            PercentG(found.low),
            PercentG(found.high),
            PercentG(found.confidence * 100.0)
        );
        [interval].into_iter().chain(self.bars.line(&found.spread)).collect()
    }

    fn mean(&self, found: &Mean) -> Vec<String> {
        let measure = match &self.query.kind {
            QueryKind::Mean(_, measure, _)
            | QueryKind::Unbounded(Unbounded::Average(measure, _)) => {
                format!("{measure:?}").to_lowercase()
            }
            QueryKind::Unbounded(_) => "time".to_owned(),
            _ => String::new(),
        };
        let margin = (found.high - found.estimate).max(found.estimate - found.low);
        let value = if found.estimate.is_finite() && margin > 0.0 && self.answer.runs > 1 {
            format!(
                "{} ± {} ({}% CI)",
                PercentG(found.estimate),
                PercentG(margin),
                PercentG(found.confidence * 100.0)
            )
        } else {
            format!("≈ {}", PercentG(found.estimate))
        };
        let estimate = format!("({} runs) E({measure}) = {value}", self.answer.runs);
        // The plain runs that came before another method lack the rare values that make its mean.
        let histogram = self.bars.line(&found.spread).filter(|_| found.method == Method::Plain);
        [estimate].into_iter().chain(histogram).collect()
    }

    fn quantile(&self, found: &Quantile) -> String {
        format!(
            "({} runs) quantile({}) in [{},{}] ({}% CI)",
            self.answer.runs,
            PercentG(found.level),
            PercentG(found.low),
            PercentG(found.high),
            PercentG(found.confidence * 100.0)
        )
    }

    fn test(&self, decision: &Decision) -> Vec<String> {
        let QueryKind::Test(_, relation, threshold) = self.query.kind else { return Vec::new() };
        let Settings { alpha, beta, lower_delta, upper_delta, .. } = *self.settings;
        let Wald { low, high, .. } =
            Wald::around(threshold, [lower_delta, upper_delta], alpha, beta);
        let runs = format!("({}/{} runs)", decision.successes[0], self.answer.runs);
        let event = self.event();
        let claims_high = relation == Relation::AtLeast;
        // A claim that is true of any probability is accepted without a test of either side.
        let [low, high] =
            if threshold == f64::from(!claims_high) { [threshold; 2] } else { [low, high] };
        match decision.satisfied.map(|satisfied| satisfied == claims_high) {
            Some(true) => accepted(format!("{runs} H0: {event} >= {}", PercentG(high)), decision),
            Some(false) => accepted(format!("{runs} H1: {event} <= {}", PercentG(low)), decision),
            None => vec![format!("{runs} {event} is undecided")],
        }
    }

    fn comparison(&self, decision: &Decision) -> Vec<String> {
        let ratio = format!("({} runs) Pr(..)/Pr(..)", self.answer.runs);
        match decision.satisfied {
            Some(true) => {
                accepted(format!("{ratio} >= {}", PercentG(self.settings.upper_odds)), decision)
            }
            Some(false) => {
                accepted(format!("{ratio} <= {}", PercentG(self.settings.lower_odds)), decision)
            }
            None => vec![format!("{ratio} is undecided")],
        }
    }

    fn simulation(&self, found: &Simulation) -> Vec<String> {
        let mut lines = found.filter.as_ref().map_or(Vec::new(), |filter| self.probability(filter));
        for (position, expression) in found.expressions.iter().enumerate() {
            lines.push(format!("{expression}:"));
            for (number, trajectory) in found.trajectories.iter().enumerate() {
                let points = trajectory.curves[position].iter();
                let points = points
                    .map(|&(time, value)| format!(" ({},{})", PercentG(time), PercentG(value)));
                lines.push(format!("[{number}]:{}", points.collect::<String>()));
            }
        }
        lines
    }

    fn extremes(&self, found: &Extremes) -> Vec<String> {
        let is_sup =
            matches!(self.query.exhaustive(), Some(Exhaustive::Extremes { is_sup: true, .. }));
        let (name, sign, infinity) =
            if is_sup { ("sup", '<', "∞") } else { ("inf", '>', "-∞") };
        let value = |extreme: &Extreme| match extreme.value {
            // Bounds are whole numbers, of more digits than `%g` keeps.
            Some(value) => value.to_string(),
            None if extreme.unbounded => infinity.to_owned(),
            None => "none".to_owned(),
        };
        let bound = |extreme: &Extreme| {
            if extreme.value.is_none() && !extreme.unbounded {
                return format!("{}: no state satisfies the condition", extreme.expression);
            }
            let or_equal = if extreme.attained { "=" } else { "" };
            format!("{} {sign}{or_equal} {}", extreme.expression, value(extreme))
        };
        let values: Vec<_> = found.extremes.iter().map(value).collect();
        let heading = format!("{name}: {}:", values.join(", "));
        [heading].into_iter().chain(found.extremes.iter().map(bound)).collect()
    }
}

fn accepted(hypothesis: String, decision: &Decision) -> Vec<String> {
    vec![hypothesis, format!("with confidence {}.", PercentG(decision.confidence))]
}

fn unreachable(found: &Unreachable) -> Vec<String> {
    found.locations.iter().chain(&found.edges).map(|part| format!("unreachable: {part}")).collect()
}
