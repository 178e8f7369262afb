//! Finds the processes that differ only in their names.
//!
//! Candidates have the same code up to the cells that each has to itself. They are a group if
//! exchanging them, with those cells, leaves the whole network and the question as they are. All
//! exchanges are made up of a swap and a rotation, so those two are tried, on the `text` of the code.
//! The receivers of a broadcast move in a fixed order, so their updates must also `commute`.

mod commute;
mod text;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use text::Printer;

use super::question::Question;
use crate::network::{Address, Effects, Expr, Network, ProcessId, Region};

#[derive(Clone, Debug)]
pub struct Group {
    pub members: Vec<ProcessId>,
    /// For each member, its own cells that can change. They correspond by position.
    pub cells: Vec<Vec<Address>>,
}

/// `changing` has the cells that tell states apart, in ascending order.
pub fn groups(network: &Network, question: &Question, changing: &[Address]) -> Vec<Group> {
    let classes = by_template(network);
    let has_starts = network.freedom.starts.is_some() || question.among.is_some();
    if classes.is_empty() || network.freedom.has_choices || has_starts {
        return Vec::new();
    }
    let search = Search { network, question, changing, own: own_cells(network, changing) };
    let candidates = classes.iter().flat_map(|class| search.by_code(class));
    candidates.filter_map(|members| search.largest_group(members)).collect()
}

/// The processes that were written in one place, where there are several.
fn by_template(network: &Network) -> Vec<Vec<ProcessId>> {
    let shape = |id: ProcessId| {
        let locations = &network.processes[id].locations;
        (locations.len(), network.locations[locations.start as usize].span.bytes().start)
    };
    partition(network.process_ids().map(|id| (shape(id), id)))
}

fn partition<K: Ord>(keyed: impl Iterator<Item = (K, ProcessId)>) -> Vec<Vec<ProcessId>> {
    let mut classes: BTreeMap<K, Vec<ProcessId>> = BTreeMap::new();
    keyed.for_each(|(key, process)| classes.entry(key).or_default().push(process));
    classes.into_values().filter(|class| class.len() > 1).collect()
}

/// For each process, its location and the changing cells that no other one names.
fn own_cells(network: &Network, changing: &[Address]) -> Vec<Vec<Address>> {
    let (mut users, mut own) = (HashMap::new(), vec![Vec::new(); network.processes.len()]);
    for process in network.process_ids() {
        for region in regions(network, process) {
            let user = users.entry(region).or_insert(Some(process));
            *user = user.filter(|user| *user == process);
        }
    }
    for &cell in changing {
        let variable = network.program.variable_at(cell);
        let user =
            users.get(&Region::Scalar(variable, cell)).or(users.get(&Region::Whole(variable)));
        user.into_iter().flatten().for_each(|process| own[*process].push(cell));
    }
    own
}

fn regions(network: &Network, process: ProcessId) -> BTreeSet<Region> {
    let locations = || network.locations_of(process).map(|id| &network.locations[id]);
    let edges = locations().flat_map(|location| &location.edges);
    let effects: Vec<Expr> = edges.map(|edge| network.effect(&network.edges[*edge])).collect();
    let controls = locations().flat_map(|location| network.controls(location));
    let Effects { reads, writes, .. } = Effects::of(&network.program, controls.chain(&effects));
    &reads | &writes
}

struct Search<'a> {
    network: &'a Network,
    question: &'a Question,
    changing: &'a [Address],
    own: Vec<Vec<Address>>,
}

impl Search<'_> {
    /// Splits a class by what its code is like, apart from the cells that it reads through an index.
    fn by_code(&self, class: &[ProcessId]) -> Vec<Vec<ProcessId>> {
        let key = |&process: &ProcessId| {
            let own = &self.own[process];
            let names =
                own.iter().enumerate().map(|(name, cell)| (*cell, Address(u32::MAX - name as u32)));
            let text =
                Printer::rough(self.network, self.changing, names.collect()).process(process)?;
            let types = own.iter().map(|cell| super::space::extent(self.network, *cell).1);
            (!own.is_empty()).then(|| ((text, types.collect::<Vec<_>>()), process))
        };
        partition(class.iter().filter_map(key))
    }

    /// All the candidates, or else those that the question does not name.
    fn largest_group(&self, mut members: Vec<ProcessId>) -> Option<Group> {
        if !self.is_group(&members) {
            let labels = self.question.labels().map(|label| &label.expr);
            let reads = Effects::of(&self.network.program, labels).reads;
            let is_read = |cell: &Address| {
                reads.contains(&Region::Scalar(self.network.program.variable_at(*cell), *cell))
            };
            members.retain(|process| !self.own[*process].iter().any(is_read));
            (members.len() > 1 && self.is_group(&members)).then_some(())?;
        }
        Some(Group { cells: members.iter().map(|it| self.own[*it].clone()).collect(), members })
    }

    fn is_group(&self, members: &[ProcessId]) -> bool {
        self.is_automorphism(&members[..2])
            && self.is_automorphism(members)
            && commute::receivers_commute(self.network, members)
    }

    /// Whether nothing changes if each of these processes takes the place of the next.
    fn is_automorphism(&self, cycle: &[ProcessId]) -> bool {
        let next = cycle.iter().cycle().skip(1);
        let images: HashMap<_, _> = cycle.iter().copied().zip(next.copied()).collect();
        let pairs =
            |(from, to): (&ProcessId, &ProcessId)| self.own[*from].iter().zip(&self.own[*to]);
        let names = images.iter().flat_map(pairs).map(|(from, to)| (*from, *to)).collect();
        let mut moved = Printer::exact(self.network, self.changing, names);
        let mut still = Printer::exact(self.network, self.changing, HashMap::new());
        let after_update = self.network.after_update.map(|edge| &self.network.edges[edge].update);
        let mut observers = self.question.labels().map(|label| &label.expr).chain(after_update);
        observers
            .all(|expr| moved.expression(expr).is_some_and(|it| Some(it) == still.expression(expr)))
            && self.network.process_ids().all(|process| {
                let image = images.get(&process).copied().unwrap_or(process);
                moved.process(process).is_some_and(|text| Some(text) == still.process(image))
            })
    }
}
