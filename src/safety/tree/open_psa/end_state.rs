//! Starts the walks from the initiating events, and gathers their paths into sequences and
//! consequences.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::document::Element;
use super::event_tree::Part;
use super::flavour::{Evaluation, Flavour};
use super::names::Scope;
use super::read::Reader;
use super::units::{Quantity, Unit};
use super::walk::{Arrival, Collected, Path, Walker};
use crate::base::Diagnostic;
use crate::safety::expression::{ExpressionId, Operation};
use crate::safety::tree::graph::{EndState, Formula, Term};

/// The walks of a model, by the name of their initiating event.
struct Walks<'r, 'd> {
    walker: Walker<'r, 'd>,
    done: HashMap<&'d str, Rc<[Arrival<'d>]>>,
    /// The groups that list each initiating event or group, by its serial number.
    groups: HashMap<usize, Vec<Part<'d>>>,
    /// Whether a basic event can have another probability on a path than its own.
    do_probabilities_vary: bool,
}

/// The product of what a path has collected.
struct Product {
    factor: Option<Quantity>,
    /// Where the factors were collected, with their values.
    origin: Vec<(u64, ExpressionId)>,
    formulas: Vec<Formula>,
    probabilities: HashMap<usize, Option<ExpressionId>>,
}

impl<'d> Reader<'d> {
    pub fn read_end_states(&mut self) -> Result<(), Diagnostic> {
        let parts = self.event_trees.parts.clone();
        let (mut walks, mut ends) = (Walks::new(self)?, Vec::new());
        let linked = walks.trees_in_use(&parts)?;
        for part in parts.iter().copied() {
            let is_unused = part.kind() == "event-tree" && !linked.contains(part.name());
            if part.kind() == "initiating-event" || is_unused {
                ends.extend(walks.sequences(part)?);
            }
        }
        for part in parts.into_iter().filter(|part| part.kind().starts_with("consequence")) {
            let paths = walks.paths_to(part, &mut HashSet::new())?;
            ends.push(walks.end_state(part.name(), None, paths.iter(), part.element)?);
        }
        self.graph.end_states = ends;
        Ok(())
    }

    fn do_probabilities_vary(&self) -> bool {
        let definitions = [&self.events, &self.parameters, &self.group_names];
        let definitions = definitions.into_iter().flat_map(|all| &all.definitions);
        let parts = self.event_trees.parts.iter().flat_map(|part| part.element.descendants());
        definitions
            .flat_map(|own| own.element.descendants())
            .any(|own| own.tag.starts_with("test-"))
            || parts.into_iter().any(|own| matches!(&*own.tag, "set-parameter" | "set-basic-event"))
    }
}

impl<'r, 'd> Walks<'r, 'd> {
    fn new(reader: &'r mut Reader<'d>) -> Result<Self, Diagnostic> {
        let mut groups: HashMap<_, Vec<_>> = HashMap::new();
        for group in reader.event_trees.of_kind("initiating-event-group") {
            for member in &group.element.children {
                let member = reader.event_trees.find(member, None)?;
                groups.entry(member.element.serial).or_default().push(group);
            }
        }
        let do_probabilities_vary = reader.do_probabilities_vary();
        Ok(Self {
            walker: Walker::new(reader),
            done: HashMap::new(),
            groups,
            do_probabilities_vary,
        })
    }

    /// The event trees that an initiating event or a link names. The others are walked on their own.
    fn trees_in_use(&self, parts: &[Part<'d>]) -> Result<HashSet<&'d str>, Diagnostic> {
        let elements = parts.iter().flat_map(|part| part.element.descendants());
        let links = elements.filter(|own| own.tag == "event-tree").map(Element::name);
        links
            .chain(parts.iter().filter_map(|part| part.element.get("event-tree")).map(Ok))
            .collect()
    }

    /// An initiating event, followed by all the groups that it is in.
    fn with_groups(&self, initiator: Part<'d>) -> Vec<Part<'d>> {
        let (mut found, mut seen, mut next) = (vec![initiator], HashSet::new(), 0);
        while let Some(part) = found.get(next) {
            let groups = self.groups.get(&part.element.serial).into_iter().flatten();
            found.extend(groups.filter(|group| seen.insert(group.element.serial)));
            next += 1;
        }
        found
    }

    fn tree_after(&self, initiators: &[Part<'d>]) -> Result<Option<&'d Element>, Diagnostic> {
        let named = initiators.iter().map(|own| self.walker.reader.event_trees.tree_of(*own));
        let mut trees: Vec<_> = named.filter_map(Result::transpose).collect::<Result<_, _>>()?;
        trees.dedup_by_key(|tree| tree.name());
        match trees[..] {
            [] => Ok(None),
            [only] => Ok(Some(only.element)),
            _ => Err(initiators[0].element.error("this leads to more than one event tree")),
        }
    }

    fn arrivals(&mut self, initiator: Part<'d>) -> Result<Rc<[Arrival<'d>]>, Diagnostic> {
        let (name, element) = (initiator.name(), initiator.element);
        if initiator.kind() == "event-tree" {
            return self.walk(element, vec![Path::default()]);
        }
        if let Some(known) = self.done.get(name) {
            return Ok(known.clone());
        }
        let arrivals = self.walk_from(initiator)?;
        self.done.insert(name, arrivals.clone());
        Ok(arrivals)
    }

    fn walk_from(&mut self, initiator: Part<'d>) -> Result<Rc<[Arrival<'d>]>, Diagnostic> {
        let initiators = self.with_groups(initiator);
        let Some(tree) = self.tree_after(&initiators)? else {
            self.walker.reader.warn(Some(initiator.element.error("this leads to no event tree")));
            return Ok(Rc::default());
        };
        let item = initiator.element.children.first();
        let cause = item.filter(|item| item.tag.starts_with("consequence"));
        let mut paths = match cause {
            Some(cause) => self.paths_to(self.walker.find(cause, None)?, &mut HashSet::new())?,
            None => vec![Path::default()],
        };
        for path in &mut paths {
            Rc::make_mut(&mut path.flavour)
                .initiators
                .extend(initiators.iter().map(|own| own.name()));
        }
        if let Some(item) = item.filter(|_| cause.is_none()) {
            self.walker.collect(item, item.tag != "parameter", &mut paths[0])?;
        }
        self.walk(tree, paths)
    }

    fn walk(
        &mut self,
        tree: &'d Element,
        paths: Vec<Path<'d>>,
    ) -> Result<Rc<[Arrival<'d>]>, Diagnostic> {
        paths.into_iter().try_for_each(|path| self.walker.tree(tree, path))?;
        Ok(std::mem::take(&mut self.walker.arrivals).into())
    }

    /// The paths of a consequence or a group. A sequence counts once, however often it is listed.
    fn paths_to(
        &mut self,
        part: Part<'d>,
        seen: &mut HashSet<[&'d str; 2]>,
    ) -> Result<Vec<Path<'d>>, Diagnostic> {
        self.walker.descend(part.element)?;
        let mut paths = Vec::new();
        if let ("consequence", [initiator, sequence]) = (part.kind(), &part.element.children[..]) {
            let (initiator, name) = (self.walker.find(initiator, None)?, sequence.name()?);
            let (arrivals, is_new) =
                (self.arrivals(initiator)?, seen.insert([initiator.name(), name]));
            let own = arrivals.iter().filter(|arrival| is_new && arrival.sequence == name);
            paths.extend(own.map(|arrival| arrival.path.clone()));
            self.walker.spend(paths.iter().map(|own| own.collected.len() + 1).sum(), sequence)?;
        } else {
            for member in &part.element.children {
                paths.extend(self.paths_to(self.walker.find(member, None)?, seen)?);
            }
        }
        self.walker.ascend();
        Ok(paths)
    }

    /// The sequences that an initiating event reaches, in the order in which it first does.
    fn sequences(&mut self, initiator: Part<'d>) -> Result<Vec<EndState>, Diagnostic> {
        let (arrivals, mut names) = (self.arrivals(initiator)?, Vec::new());
        let mut paths: HashMap<&str, Vec<&Path>> = HashMap::new();
        for Arrival { sequence, path, .. } in arrivals.iter().filter(|own| own.is_final) {
            names.extend((!paths.contains_key(sequence)).then_some(*sequence));
            paths.entry(sequence).or_default().push(path);
        }
        let end_state = |name: &str| {
            let paths = paths[name].iter().copied();
            self.end_state(name, Some(initiator.name()), paths, initiator.element)
        };
        names.into_iter().map(end_state).collect()
    }

    /// Paths that have the same factors are joined by `or`, so what they have in common counts once.
    /// Those that collected different factors are added.
    fn end_state<'p>(
        &mut self,
        name: &str,
        initiating_event: Option<&str>,
        paths: impl Iterator<Item = &'p Path<'d>>,
        place: &Element,
    ) -> Result<EndState, Diagnostic>
    where
        'd: 'p,
    {
        let (mut sums, mut by_origin) = (Vec::<Product>::new(), HashMap::<_, Vec<usize>>::new());
        for path in paths {
            let mut product = self.product(path)?;
            product.formulas = vec![Formula::all(product.formulas)];
            let key = (path.flavour.initiators.first(), product.origin.clone());
            let alike = by_origin.entry(key).or_default();
            self.walker.spend(alike.len(), place)?;
            match alike.iter().find(|at| sums[**at].agrees_with(&product)) {
                Some(at) => sums[*at].absorb(product),
                None => {
                    alike.push(sums.len());
                    sums.push(product);
                }
            }
        }
        let (terms, unit) = self.terms(sums, place)?;
        Ok(EndState {
            name: name.into(),
            initiating_event: initiating_event.map(Into::into),
            unit,
            terms,
        })
    }

    /// Brings the products to one unit.
    fn terms(
        &mut self,
        sums: Vec<Product>,
        place: &Element,
    ) -> Result<(Vec<Term>, Option<&'static str>), Diagnostic> {
        let mut converter = self.walker.reader.converter(place);
        let one = converter.number(1.0).into();
        let factors: Vec<_> = sums.iter().map(|sum| sum.factor.unwrap_or(one)).collect();
        let (factors, unit) = converter.alike(&factors)?;
        let term = |(sum, factor): (Product, ExpressionId)| Term {
            factor: Some(factor),
            formula: Formula::any(sum.formulas),
            probabilities: sum
                .probabilities
                .into_iter()
                .filter_map(|(e, id)| Some((e, id?)))
                .collect(),
        };
        Ok((sums.into_iter().zip(factors).map(term).collect(), unit.and_then(Unit::name_of_rate)))
    }

    fn product(&mut self, path: &Path<'d>) -> Result<Product, Diagnostic> {
        let (origin, formulas, probabilities) = Default::default();
        let mut product = Product { factor: None, origin, formulas, probabilities };
        for Collected { element, is_formula, flavour, origin } in &path.collected {
            if *is_formula {
                let formula = self.walker.reader.flavoured(element, flavour)?;
                self.note_probabilities(&formula, element, flavour, &mut product)?;
                product.formulas.push(formula);
            } else {
                let factor = self.factor(element, flavour)?;
                product.origin.push((*origin, factor.id));
                let mut converter = self.walker.reader.converter(element);
                let times = |before| converter.product(Operation::Mul, &[before, factor]);
                product.factor = Some(product.factor.map_or(factor, times));
            }
        }
        Ok(product)
    }

    fn factor(&mut self, element: &Element, flavour: &Flavour) -> Result<Quantity, Diagnostic> {
        let reader = &mut *self.walker.reader;
        let quantity =
            reader.quantity(element, &Scope::default(), &mut Evaluation::new(flavour))?;
        let mut converter = reader.converter(element);
        let Quantity { id, unit } = converter.rate_or_plain(quantity)?;
        let id = converter.add(Operation::Frequency, vec![id]);
        reader.graph.expressions.checked(id).map(|_| Quantity { id, unit })
    }

    /// An event happens or does not, so it cannot have two probabilities on one path.
    fn note_probabilities(
        &mut self,
        formula: &Formula,
        element: &Element,
        flavour: &Flavour,
        product: &mut Product,
    ) -> Result<(), Diagnostic> {
        if !self.do_probabilities_vary {
            return Ok(());
        }
        let at = &mut Evaluation::new(flavour);
        for event in self.walker.reader.graph.events_below(formula) {
            self.walker.spend(1, element)?;
            let probability = self.walker.reader.probability(event, at)?;
            if product
                .probabilities
                .insert(event, probability)
                .is_some_and(|old| old != probability)
            {
                let name = &self.walker.reader.graph.events[event].name;
                let error = element.error(format!("`{name}` has two probabilities on one path"));
                return Err(
                    error.label("to change it for the whole path, give `direction=\"both\"`")
                );
            }
        }
        Ok(())
    }
}

impl Product {
    fn agrees_with(&self, other: &Self) -> bool {
        let agrees = |(event, own)| self.probabilities.get(event).is_none_or(|known| known == own);
        other.probabilities.iter().all(agrees)
    }

    fn absorb(&mut self, other: Self) {
        self.formulas.extend(other.formulas);
        self.probabilities.extend(other.probabilities);
    }
}
