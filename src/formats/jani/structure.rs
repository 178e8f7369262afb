//! The automata of the system, and which of their edges are taken together. No expression is read here.

use std::collections::HashMap;

use super::{Checked, Json, ModelType, Value};

pub struct Structure<'d> {
    pub model_type: ModelType,
    pub elements: Vec<Element<'d>>,
    pub commands: Vec<Command>,
}

/// One instance of an automaton.
pub struct Element<'d> {
    pub json: &'d Json,
    pub name: String,
    pub locations: &'d [Json],
    pub initial_locations: Vec<usize>,
    pub edges: Vec<Edge<'d>>,
}

#[derive(Clone)]
pub struct Edge<'d> {
    pub json: &'d Json,
    pub source: usize,
    action: Option<&'d str>,
    is_timed: bool,
    /// Each destination with its location.
    pub destinations: Vec<(&'d Json, usize)>,
    /// Where values are passed, the assignments of the edges that it is taken with, each with its element.
    pub company: Vec<(usize, &'d Json)>,
}

/// A transition takes one enabled edge of each factor, which are in the order of the elements.
pub struct Command {
    pub name: String,
    pub factors: Vec<Factor>,
    /// Whether its edges have rates.
    pub is_timed: bool,
}

pub struct Factor {
    pub element: usize,
    /// They are sorted by their sources.
    pub edges: Vec<usize>,
}

/// The position of each item by its name.
pub fn positions<'d>(items: &'d [Json], what: &str) -> Checked<HashMap<&'d str, usize>> {
    let mut positions = HashMap::new();
    for (position, item) in items.iter().enumerate() {
        let name = item.require("name")?;
        if positions.insert(name.text()?, position).is_some() {
            return Err(name.error(format!("the {what} `{}` is already declared", name.text()?)));
        }
    }
    Ok(positions)
}

fn find(name: &Json, known: &HashMap<&str, usize>, what: &str) -> Checked<usize> {
    let text = name.text()?;
    let unknown =
        || name.error(format!("unknown {what} `{text}`")).suggest(text, known.keys().copied());
    known.get(text).copied().ok_or_else(unknown)
}

type Actions<'d> = HashMap<&'d str, usize>;

impl<'d> Structure<'d> {
    pub fn read(root: &'d Json, model_type: ModelType) -> Checked<Self> {
        let (system, automata) =
            (root.require("system")?.allow(&["elements", "syncs"])?, root.some("automata")?);
        let (actions, names) =
            (positions(root.list("actions")?, "action")?, positions(automata, "automaton")?);
        let mut structure = Self { model_type, elements: Vec::new(), commands: Vec::new() };
        for element in system.some("elements")? {
            if let Some(action) =
                element.allow(&["automaton", "input-enable"])?.list("input-enable")?.first()
            {
                return Err(action.unsupported("`input-enable`"));
            }
            let automaton = &automata[find(element.require("automaton")?, &names, "automaton")?];
            structure.elements.push(Element::read(automaton, &actions, model_type)?);
        }
        structure.number_repeated_names();
        for element in 0..structure.elements.len() {
            structure.add_command(&structure.elements[element].name.clone(), &[(element, None)])?;
        }
        // As in Storm, an automaton that is alone takes all its actions unless there are vectors.
        if structure.elements.len() == 1 && system.get("syncs").is_none() {
            for action in root.list("actions")? {
                structure
                    .add_command(action.text_of("name")?, &[(0, Some(action.text_of("name")?))])?;
            }
        }
        system
            .list("syncs")?
            .iter()
            .try_for_each(|vector| structure.add_vector(vector, &actions))?;
        structure.split_passing(root).map(|()| structure)
    }

    fn number_repeated_names(&mut self) {
        let mut counts: HashMap<String, [usize; 2]> = HashMap::new();
        self.elements
            .iter()
            .for_each(|element| counts.entry(element.name.clone()).or_default()[0] += 1);
        for element in &mut self.elements {
            if let Some([_, seen]) = counts.get_mut(&element.name).filter(|count| count[0] > 1) {
                element.name = format!("{}({seen})", element.name);
                *seen += 1;
            }
        }
    }

    fn add_vector(&mut self, vector: &Json, actions: &Actions) -> Checked<()> {
        let (entries, count) =
            (vector.allow(&["synchronise", "result"])?.some("synchronise")?, self.elements.len());
        if entries.len() != count {
            return Err(vector
                .error(format!("this vector has {} entries for {count} elements", entries.len())));
        }
        let present =
            entries.iter().enumerate().filter(|(_, entry)| !matches!(entry.value, Value::Null));
        let party = |(element, entry)| {
            find(entry, actions, "action").and_then(|_| Ok((element, Some(Json::text(entry)?))))
        };
        let parties = present.map(party).collect::<Checked<Vec<_>>>()?;
        let name = parties
            .first()
            .and_then(|party| party.1)
            .ok_or_else(|| vector.error("this vector has no action"))?;
        self.add_command(name, &parties)
    }

    /// In a Markov automaton, the edges with rates and those without make two commands.
    fn add_command(&mut self, name: &str, parties: &[(usize, Option<&str>)]) -> Checked<()> {
        for is_timed in [true, false] {
            let factor = |&(element, action): &(usize, Option<&str>)| {
                let all = &self.elements[element].edges;
                let mut edges = Vec::from_iter(
                    (0..all.len())
                        .filter(|it| all[*it].action == action && all[*it].is_timed == is_timed),
                );
                edges.sort_by_key(|edge| all[*edge].source);
                Factor { element, edges }
            };
            let factors = Vec::from_iter(parties.iter().map(factor));
            if self.model_type == ModelType::Ma
                && is_timed
                && factors.len() > 1
                && let Some(edge) = factors.iter().flat_map(|factor| self.edges_of(factor)).next()
            {
                return Err(edge
                    .json
                    .unsupported("an edge with a rate that synchronises, in a Markov automaton"));
            } else if factors.iter().all(|factor| !factor.edges.is_empty()) {
                self.commands.push(Command { name: name.to_owned(), factors, is_timed });
            }
        }
        Ok(())
    }

    pub fn edges_of(&self, factor: &Factor) -> impl Iterator<Item = &Edge<'d>> {
        factor.edges.iter().map(|edge| &self.elements[factor.element].edges[*edge])
    }

    /// The edges of a factor from each location that has any.
    pub fn by_source<'f>(&self, factor: &'f Factor) -> impl Iterator<Item = (usize, &'f [usize])> {
        let source = |edge: &usize| self.elements[factor.element].edges[*edge].source;
        factor
            .edges
            .chunk_by(move |a, b| source(a) == source(b))
            .map(move |own| (source(&own[0]), own))
    }

    /// The factor whose edges are those of the senders, and the factors that receive. Only an automaton that
    /// stays in one location can leave its moves to another process.
    pub fn roles<'c>(&self, command: &'c Command) -> (Option<&'c Factor>, &'c [Factor]) {
        match command.factors.split_first() {
            Some((first, rest)) if self.elements[first.element].locations.len() == 1 => {
                (Some(first), rest)
            }
            _ => (None, &command.factors),
        }
    }

    /// The edges for which each receiving edge of a factor stands. A receiver picks evenly among its own, so
    /// edges with rates are merged into one, which then branches.
    pub fn receptions<'f>(&self, command: &Command, factor: &'f Factor) -> Vec<&'f [usize]> {
        let size = |own: &[usize]| if command.is_timed { own.len() } else { 1 };
        self.by_source(factor).flat_map(|(_, own)| own.chunks(size(own))).collect()
    }

    pub fn is_branching(&self, element: usize, edges: &[usize]) -> bool {
        edges.len() > 1 || self.elements[element].edges[edges[0]].destinations.len() > 1
    }

    /// The number of the first location of each element's process, whose branchpoints follow its locations.
    pub fn first_locations(&self) -> Vec<u32> {
        let mut counts =
            Vec::from_iter(self.elements.iter().map(|element| element.locations.len()));
        for command in &self.commands {
            for factor in self.roles(command).1 {
                let receptions = self.receptions(command, factor);
                counts[factor.element] +=
                    receptions.iter().filter(|it| self.is_branching(factor.element, it)).count();
            }
        }
        counts
            .iter()
            .scan(0, |next, count| Some(std::mem::replace(next, *next + *count as u32)))
            .collect()
    }

    /// One for each element and for each sender with a rate, and one for all other senders.
    pub fn process_count(&self) -> usize {
        let senders = |command| self.roles(command).0.map_or(1, |factor| factor.edges.len());
        let timed: usize =
            self.commands.iter().filter(|command| command.is_timed).map(senders).sum();
        self.elements.len() + timed + usize::from(self.model_type != ModelType::Ctmc)
    }
}

impl<'d> Element<'d> {
    fn read(json: &'d Json, actions: &Actions, model_type: ModelType) -> Checked<Self> {
        json.allow(&[
            "name",
            "variables",
            "restrict-initial",
            "locations",
            "initial-locations",
            "edges",
            "functions",
        ])?;
        let locations = json.some("locations")?;
        locations.iter().try_for_each(|it| it.allow(&["name", "transient-values"]).map(drop))?;
        let names = positions(locations, "location")?;
        let initial =
            json.some("initial-locations")?.iter().map(|name| find(name, &names, "location"));
        let edges =
            json.list("edges")?.iter().map(|edge| Edge::read(edge, &names, actions, model_type));
        Ok(Self {
            json,
            name: json.text_of("name")?.to_owned(),
            locations,
            initial_locations: initial.collect::<Checked<_>>()?,
            edges: edges.collect::<Checked<_>>()?,
        })
    }
}

impl<'d> Edge<'d> {
    /// Those of one of its destinations. Storm also writes some on the edge, for all of them.
    pub fn assignments(&self, destination: &'d Json) -> Checked<Vec<&'d Json>> {
        Ok(self.json.list("assignments")?.iter().chain(destination.list("assignments")?).collect())
    }

    fn read(
        json: &'d Json,
        locations: &HashMap<&str, usize>,
        actions: &Actions,
        model_type: ModelType,
    ) -> Checked<Self> {
        json.allow(&["location", "action", "rate", "guard", "destinations", "assignments"])?;
        let location = |json: &Json| find(json.require("location")?, locations, "location");
        let destination = |json: &'d Json| {
            Ok((json.allow(&["location", "probability", "assignments"])?, location(json)?))
        };
        let action =
            json.get("action").map(|action| find(action, actions, "action").and(action.text()));
        match (model_type, json.get("rate")) {
            (ModelType::Ctmc, None) => Err(json.error("an edge of a `ctmc` needs a rate")),
            (ModelType::Dtmc, Some(rate)) => {
                Err(rate.error("an edge of a `dtmc` cannot have a rate"))
            }
            (_, rate) => Ok(Self {
                json,
                source: location(json)?,
                action: action.transpose()?,
                is_timed: rate.is_some(),
                company: Vec::new(),
                destinations: json
                    .some("destinations")?
                    .iter()
                    .map(destination)
                    .collect::<Checked<_>>()?,
            }),
        }
    }
}
