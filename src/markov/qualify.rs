//! Recognises a Markov chain: the part of a network that a query depends on must read no clock and draw no number.

use super::Solved;
use super::budget::advising;
use super::question::{Aim, Question};
use crate::base::{Diagnostic, ErrorKind, Span};
use crate::network::{Edge, Effects, Expr, Label, Location, Network, Program};
use crate::query::Query;

/// The part of the network that matters, with the program and the sources of the query.
pub fn markov_part(network: &Network, query: &Query, question: &Question) -> Solved<Network> {
    if let Some(process) = network.processes.iter().find(|process| process.is_dynamic) {
        let span = network.locations[process.locations.start as usize].span;
        return Err(refusal(Some(span), "this template is spawned"));
    }
    let program = &query.program;
    let observed: Vec<&Expr> = question.labels().map(|label| &label.expr).collect();
    // Every process takes steps and tells states apart, whatever the query reads.
    let part = match matches!(question.aim, Aim::Steps { .. }) || question.among.is_some() {
        true => Network { program: program.clone(), ..network.clone() },
        false => network.sliced(program, &observed),
    };
    part.locations.iter().try_for_each(|location| check_location(&part.program, location))?;
    part.edges.iter().try_for_each(|edge| check_edge(&part.program, edge))?;
    question.labels().try_for_each(|label| check_label(&part.program, label, "the query"))?;
    check_start(&part)?;
    Ok(Network { sources: query.sources.clone(), ..part })
}

fn check_location(program: &Program, location: &Location) -> Solved<()> {
    location.invariant.iter().try_for_each(|it| check_label(program, it, "this invariant"))?;
    location.rate.iter().try_for_each(|rate| check_label(program, rate, "this rate"))
}

fn check_edge(program: &Program, edge: &Edge) -> Solved<()> {
    if edge.guard.as_ref().is_some_and(|guard| guard.expr == Expr::FALSE) {
        return Ok(());
    }
    edge.guard.iter().try_for_each(|guard| check_label(program, guard, "this guard"))?;
    let channel = edge.sync.iter().flat_map(|sync| sync.channel.operands());
    check(program, channel.chain(&edge.weight).chain([&edge.update]), edge.span, "this edge")
}

fn check_label(program: &Program, label: &Label, what: &str) -> Solved<()> {
    check(program, [&label.expr], label.span, what)
}

fn check<'e>(
    program: &Program,
    exprs: impl IntoIterator<Item = &'e Expr>,
    span: Span,
    what: &str,
) -> Solved<()> {
    match Effects::of(program, exprs) {
        Effects { reads_clock: true, .. } => {
            Err(refusal(Some(span), &format!("{what} depends on a clock")))
        }
        Effects { is_random: true, .. } => {
            Err(refusal(Some(span), &format!("{what} draws a random number")))
        }
        _ => Ok(()),
    }
}

fn check_start(network: &Network) -> Solved<()> {
    let program = &network.program;
    let steps = network.start.operands().into_iter().chain([&network.start]);
    let Some(drawn) = steps.map(|step| Effects::of(program, [step])).find(|it| it.is_random) else {
        return Ok(());
    };
    let variable = drawn.writes.iter().find_map(|region| region.variable());
    let name =
        variable.map_or("a variable".into(), |id| format!("`{}`", program.variables[id].name));
    Err(refusal(None, &format!("{name} starts with a random value")))
}

fn refusal(span: Option<Span>, why: &str) -> Diagnostic {
    let message = format!("the exact method needs a Markov chain, but {why}");
    let error = span.map_or(Diagnostic::new(&message), |span| Diagnostic::at(span, &message));
    advising(error.of_kind(ErrorKind::Unsupported))
}
