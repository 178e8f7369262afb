//! Which constants are moved, and to which values.

use crate::base::Error;
use crate::check::Query;
use crate::network::{Network, Program, Type};
use crate::study::grid;

/// An integer below this is more often a count or a code than a measure, and has no near neighbour.
const LEAST_INTEGER: f64 = 5.0;

/// A global constant that is a number other than 0.
#[derive(Clone, Debug)]
pub struct Constant {
    pub name: String,
    pub value: f64,
    pub is_integer: bool,
}

/// A name, and why it has no elasticity.
type LeftOut = (String, &'static str);

impl Constant {
    /// The values a step nearer to 0 and a step farther. An integer moves by at least 1, but not to 0.
    pub fn neighbours(&self, step: f64) -> [f64; 2] {
        let size = self.value.abs();
        let [nearer, farther] = [size / (1.0 + step), size * (1.0 + step)];
        let whole = [nearer.round().min(size - 1.0).max(1.0), farther.round().max(size + 1.0)];
        (if self.is_integer { whole } else { [nearer, farther] }).map(|it| it.copysign(self.value))
    }

    fn read(query: &Query, name: &str) -> Result<Self, &'static str> {
        let system = query.model().system();
        let (value, is_integer) = match (system.constant_value(name), system.constant_type(name)) {
            (Some(value), Ok(Type::Real)) => (value, false),
            (Some(value), Ok(Type::Int(_))) => (value, true),
            _ => return Err("it is not a single number"),
        };
        if !value.is_normal() {
            return Err("it is 0, which no relative change moves");
        }
        Ok(Self { name: name.to_owned(), value, is_integer })
    }

    /// Why it is taken only if it is named. The models on both sides are built to find out.
    fn objection(&self, query: &Query, step: f64) -> Option<&'static str> {
        let variant = |value| {
            let model = query.model().with_constants(&[(&self.name, &grid::spell(value))]);
            model.and_then(|model| model.query(query.text())).ok()
        };
        let variants = Vec::from_iter(self.neighbours(step).into_iter().filter_map(variant));
        let usual = size(query.model().network());
        match &variants[..] {
            [one, other] if are_alike(one, other) => Some("nothing uses it"),
            [] => Some("the model allows no other value"),
            all if all.iter().any(|variant| size(variant.model().network()) != usual) => {
                Some("it sets the size of the model")
            }
            _ if self.is_integer && self.value.abs() < LEAST_INTEGER => {
                Some("it is a small integer")
            }
            _ => None,
        }
    }
}

fn size(network: &Network) -> [usize; 3] {
    [network.processes.len(), network.edges.len(), network.program.initial.len()]
}

/// Whether two variants differ in nothing but the one cell that holds the constant itself.
fn are_alike(one: &Query, other: &Query) -> bool {
    let [first, second] = [one, other].map(|query| &query.checked().program.initial);
    first.iter().zip(second).filter(|(a, b)| a != b).count() <= 1 && code(one) == code(other)
}

/// All that a constant can be folded into, as text.
fn code(query: &Query) -> String {
    let Network { locations, edges, start, after_update, .. } = query.network();
    let (kind, Program { variables, functions, .. }) =
        (&query.checked().kind, &query.checked().program);
    format!("{:?}", (locations, edges, start, after_update, kind, variables, functions))
}

/// The constants that are named, or with no names all that suit, and those that do not.
pub fn choose(
    query: &Query,
    names: &[String],
    step: f64,
) -> Result<(Vec<Constant>, Vec<LeftOut>), Error> {
    if !names.is_empty() {
        let constants = names.iter().map(|name| named(query, name));
        return Ok((constants.collect::<Result<_, _>>()?, Vec::new()));
    }
    let (mut chosen, mut left_out) = (Vec::new(), Vec::new());
    for name in query.model().source().declared_constants() {
        let suited = |it: Constant| it.objection(query, step).map_or(Ok(it), Err);
        match Constant::read(query, name).and_then(suited) {
            Ok(constant) => chosen.push(constant),
            Err(why) => left_out.push((name.to_owned(), why)),
        }
    }
    if chosen.is_empty() { Err(nothing_to_move(&left_out)) } else { Ok((chosen, left_out)) }
}

fn named(query: &Query, name: &str) -> Result<Constant, Error> {
    query.model().system().constant_type(name).map_err(Error::unplaced)?;
    Constant::read(query, name)
        .map_err(|why| Error::invalid(format!("`{name}` has no elasticity: {why}")))
}

fn nothing_to_move(left_out: &[LeftOut]) -> Error {
    let reasons = left_out.iter().map(|(name, why)| format!("; `{name}` is left out, as {why}"));
    Error::invalid(format!(
        "the model has no global constant to move{}",
        String::from_iter(reasons)
    ))
}
