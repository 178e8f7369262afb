//! Common-cause groups. Each set of members that can fail together becomes a basic event, and each
//! member becomes the disjunction of the events that it is in.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use super::document::{Element, tick};
use super::flavour::Evaluation;
use super::names::{Definition, Scope};
use super::read::{Law, Reader};
use super::units::Converter;
use crate::base::{Diagnostic, ErrorKind};
use crate::safety::expression::{ExpressionId, Operation};
use crate::safety::tree::graph::Formula;

/// The most memberships of events that one group may have. It allows every set of 16 members.
const MAX_MEMBERSHIPS: f64 = 600_000.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Model {
    Beta,
    MultipleGreekLetters,
    Alpha,
    Phi,
}

#[derive(Clone)]
pub struct Group<'d> {
    definition: Definition<'d>,
    model: Model,
    /// The reference to each member, and its position among the definitions of events.
    members: Vec<(&'d Element, usize)>,
    distribution: &'d Element,
    /// The expression of each factor, from the lowest level.
    factors: Vec<&'d Element>,
}

impl Group<'_> {
    /// The numbers of members that can fail together.
    fn levels(&self) -> Vec<usize> {
        match self.model {
            Model::Beta => vec![1, self.members.len()],
            Model::MultipleGreekLetters => (1..=self.factors.len() + 1).collect(),
            Model::Alpha | Model::Phi => (1..=self.factors.len()).collect(),
        }
    }

    /// How many of the events of a level one member is in.
    fn shares(&self, level: usize) -> f64 {
        let (others, with) = (self.members.len() - 1, level - 1);
        (0..with.min(others - with))
            .fold(1.0, |ways, at| ways * (others - at) as f64 / (at + 1) as f64)
    }
}

impl<'d> Reader<'d> {
    pub fn read_groups(&mut self) -> Result<(), Diagnostic> {
        for definition in self.group_names.definitions.clone() {
            let (element, model) = (definition.element, model(definition.element)?);
            let listed = part(element, &["members"])?.operands()?;
            let member = |member| Ok((member, self.member(member, &definition)?));
            let members: Vec<_> = listed.iter().map(member).collect::<Result<_, Diagnostic>>()?;
            if members.len() < 2 {
                return Err(element.error("a common-cause group needs at least two members"));
            }
            let distribution = part(element, &["distribution"])?.only_part()?;
            let factors = factors(element, model, members.len())?;
            self.groups.push(Group { definition, model, members, distribution, factors });
        }
        Ok(())
    }

    /// A member that is defined nowhere else is defined by its group.
    fn member(&mut self, member: &'d Element, group: &Definition) -> Result<usize, Diagnostic> {
        if member.tag != "basic-event" {
            return Err(member.unsupported("`<basic-event>`"));
        }
        let (name, scope) = (member.name()?, group.scope.with_role_of(group.element)?);
        let is_own = |id: usize| {
            let is_defined = self.events.definitions[id].element.tag.starts_with("define-");
            is_defined && (name.contains('.') || self.events.definitions[id].serves(&scope))
        };
        if !self.events.find(name, &scope).is_some_and(is_own) {
            self.events.define(Definition::new(member, &scope)?)?;
        }
        let id = self.event_named(member, "basic-event", &scope)?;
        let has_law = !self.events.definitions[id].element.children.is_empty();
        let message = format!("`{name}` has a probability, which that of its group replaces");
        self.warn(has_law.then(|| member.error(message)));
        Ok(id)
    }

    /// The members of all groups, none of which may be in two.
    pub fn members(&self) -> Result<HashSet<usize>, Diagnostic> {
        let mut seen = HashSet::new();
        match self.groups.iter().flat_map(|group| &group.members).find(|own| !seen.insert(own.1)) {
            Some((repeat, _)) => Err(repeat.error("this is already in a common-cause group")),
            None => Ok(seen),
        }
    }

    pub fn expand_group(&mut self, id: usize) -> Result<(), Diagnostic> {
        let (group, name) = (self.groups[id].clone(), self.group_names.shown(id));
        check_size(&group)?;
        let mut causes = vec![Vec::new(); group.members.len()];
        for (position, level) in group.levels().into_iter().enumerate() {
            for set in subsets(group.members.len(), level) {
                tick(self.watchdog)?;
                let names: Vec<_> =
                    set.iter().map(|at| self.events.shown(group.members[*at].1)).collect();
                let law = Law::CommonCause { group: id, position };
                let event = self.add_event(format!("{name}[{}]", names.join(",")), law);
                set.into_iter().for_each(|member| causes[member].push(event.clone()));
            }
        }
        for ((_, member), causes) in group.members.into_iter().zip(causes) {
            if let Formula::Gate(gate) = self.meanings[member] {
                self.graph.gates[gate].formula = Formula::any(causes);
            }
        }
        Ok(())
    }

    /// For each level of a group, the probability of one of its events.
    pub fn levels(
        &mut self,
        id: usize,
        at: &mut Evaluation,
    ) -> Result<Rc<[ExpressionId]>, Diagnostic> {
        if let Some(known) = at.groups.get(&id) {
            return Ok(known.clone());
        }
        let group = self.groups[id].clone();
        let Definition { element, scope, .. } = &group.definition;
        let total = self.chance(group.distribution, scope, "the probability of a member", at)?;
        let factors = self.factors(&group, scope, at)?;
        let mut converter = self.converter(element);
        converter.check_factors(&group, &factors)?;
        let of_level = |level| converter.level(&group, level, &factors, total);
        let levels: Rc<[_]> = group.levels().into_iter().map(of_level).collect();
        at.groups.insert(id, levels.clone());
        Ok(levels)
    }

    fn factors(
        &mut self,
        group: &Group,
        scope: &Scope,
        at: &mut Evaluation,
    ) -> Result<Vec<ExpressionId>, Diagnostic> {
        group.factors.iter().map(|factor| self.chance(factor, scope, "the factor", at)).collect()
    }
}

impl Converter<'_> {
    /// The probability that exactly so many given members fail together, by the standard's formulas.
    fn level(
        &mut self,
        group: &Group,
        level: usize,
        factors: &[ExpressionId],
        total: ExpressionId,
    ) -> ExpressionId {
        let (one, shares) = (self.number(1.0), self.number(group.shares(level)));
        let (mut above, below) = match group.model {
            Model::Phi => (vec![factors[level - 1]], vec![]),
            Model::Alpha => {
                let weighted =
                    (1..).zip(factors).map(|(size, own)| self.times(size, *own)).collect();
                let mean_size = self.add(Operation::Add, weighted);
                (vec![self.times(level, factors[level - 1])], vec![shares, mean_size])
            }
            // The beta model is that of the Greek letters, with no level between one and all.
            Model::Beta | Model::MultipleGreekLetters => {
                let (reached, beyond) = factors.split_at((level - 1).min(factors.len()));
                let stops = beyond.first().map(|next| self.add(Operation::Sub, vec![one, *next]));
                (reached.iter().copied().chain(stops).collect(), vec![shares])
            }
        };
        above.push(total);
        let product = self.add(Operation::Mul, above);
        self.add(Operation::Div, [vec![product], below].concat())
    }

    fn times(&mut self, count: usize, factor: ExpressionId) -> ExpressionId {
        let count = self.number(count as f64);
        self.add(Operation::Mul, vec![count, factor])
    }

    fn check_factors(&self, group: &Group, factors: &[ExpressionId]) -> Result<(), Diagnostic> {
        let values = || factors.iter().map(|factor| self.expressions[*factor].value);
        let sum: f64 = values().sum();
        // The standard asks in one place that the factors add up to 1, and in another that those
        // of a member's events do.
        let of_member = || (1..).zip(values()).map(|(level, own)| group.shares(level) * own).sum();
        let is_one = |sum: f64| (sum - 1.0).abs() <= 1e-4;
        match group.model {
            Model::Alpha if sum == 0.0 => Err(self.element.error("the alpha factors are all 0")),
            Model::Phi if !is_one(sum) && !is_one(of_member()) => {
                Err(self.element.error(format!("the phi factors add up to {sum}, and not to 1")))
            }
            _ => Ok(()),
        }
    }
}

fn model(group: &Element) -> Result<Model, Diagnostic> {
    let is_known = |tag| matches!(tag, "members" | "distribution" | "factors" | "factor");
    let model = match group.attribute("model")? {
        "beta-factor" => Model::Beta,
        "MGL" => Model::MultipleGreekLetters,
        "alpha-factor" => Model::Alpha,
        "phi-factor" => Model::Phi,
        other => {
            let error = group.error(format!("unknown common-cause model `{other}`"));
            return Err(error.label("expected beta-factor, MGL, alpha-factor or phi-factor"));
        }
    };
    match group.children.iter().find(|child| !is_known(child.tag.as_str())) {
        Some(stray) => Err(stray.unsupported("the members, the distribution or the factors")),
        None => Ok(model),
    }
}

/// The one child that has one of these tags.
fn part<'d>(group: &'d Element, tags: &[&str]) -> Result<&'d Element, Diagnostic> {
    let mut found = group.children.iter().filter(|child| tags.contains(&child.tag.as_str()));
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(group.error(format!("this needs one `<{}>`", tags[0]))),
    }
}

/// The factors by level. One without a `level` follows the one before it, and none may be skipped.
fn factors(group: &Element, model: Model, members: usize) -> Result<Vec<&Element>, Diagnostic> {
    let written = match part(group, &["factors", "factor"])? {
        list if list.tag == "factors" => list.operands()?,
        only => std::slice::from_ref(only),
    };
    let lowest = if matches!(model, Model::Alpha | Model::Phi) { 1 } else { 2 };
    let (mut by_level, mut level) = (BTreeMap::new(), lowest - 1);
    for factor in written {
        level = level_of(factor, level + 1, [lowest, members])?;
        if by_level.insert(level, factor.only_part()?).is_some() {
            return Err(factor.error(format!("level {level} already has a factor")));
        }
    }
    match (lowest..).zip(by_level.keys()).find(|(expected, level)| expected != *level) {
        _ if model == Model::Beta && (written.len() > 1 || ![2, members].contains(&level)) => {
            Err(group.error(format!("the beta model has one factor, of level {members}")))
        }
        Some((missing, _)) if model != Model::Beta => {
            Err(group.error(format!("level {missing} has no factor")))
        }
        _ => Ok(by_level.into_values().collect()),
    }
}

fn level_of(factor: &Element, next: usize, [least, most]: [usize; 2]) -> Result<usize, Diagnostic> {
    if factor.tag != "factor" {
        return Err(factor.unsupported("`<factor>`"));
    }
    match factor.get("level").map_or(Ok(next), |_| factor.parsed("level", "a whole number"))? {
        level if (least..=most).contains(&level) => Ok(level),
        level => Err(factor.error(format!("the level is {level}, outside {least} to {most}"))),
    }
}

fn check_size(group: &Group) -> Result<(), Diagnostic> {
    let of_member: f64 = group.levels().into_iter().take(100).map(|own| group.shares(own)).sum();
    if of_member * group.members.len() as f64 <= MAX_MEMBERSHIPS {
        return Ok(());
    }
    let error = group.definition.element.error("this group has too many sets of members");
    Err(error.label("give factors for fewer levels").of_kind(ErrorKind::Limit))
}

/// The sets of `size` numbers below `count`, in lexicographic order.
fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors(Some((0..size).collect()), move |set: &Vec<usize>| {
        let raised = (0..size).rfind(|at| set[*at] + size - at < count)?;
        Some(set[..raised].iter().copied().chain(set[raised] + 1..).take(size).collect())
    })
}
