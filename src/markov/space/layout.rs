//! A state in as few bits as its ranges allow.
//!
//! Only cells that can change are stored. The members of a symmetric group are counted: the state says how many
//! are in each local state, and unpacking hands those out in ascending order.

use crate::markov::symmetry::Group;
use crate::network::{Address, Cell, Network, ProcessId};

/// The bits for the alternative that has been chosen in a state that leaves a choice.
const DECISION_BITS: u32 = 16;

/// Some adjacent bits of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    word: u32,
    shift: u32,
    pub mask: u64,
}

impl Field {
    #[inline]
    pub fn get(self, state: &[u64]) -> u64 {
        state[self.word as usize] >> self.shift & self.mask
    }

    #[inline]
    pub fn set(self, state: &mut [u64], value: u64) {
        let word = &mut state[self.word as usize];
        *word = *word & !(self.mask << self.shift) | (value & self.mask) << self.shift;
    }
}

/// Hands out fields, none of which straddles two words.
#[derive(Default)]
struct Allocator {
    word: u32,
    shift: u32,
}

impl Allocator {
    fn field(&mut self, greatest: u64) -> Field {
        let bits = greatest.max(1).ilog2() + 1;
        if self.shift + bits > u64::BITS {
            (self.word, self.shift) = (self.word + 1, 0);
        }
        self.shift += bits;
        Field { word: self.word, shift: self.shift - bits, mask: u64::MAX >> (u64::BITS - bits) }
    }

    fn scalar(&mut self, network: &Network, cell: Address) -> Scalar {
        let (low, greatest) = extent(network, cell);
        Scalar { cell, low, field: self.field(greatest) }
    }
}

/// The least value of a cell, and how far above it the greatest is. A real takes all its bits.
pub fn extent(network: &Network, cell: Address) -> (u64, u64) {
    let id = network.program.variable_at(cell);
    if id == network.location_vector {
        let own = &network.processes[ProcessId(cell.0 - network.first_location_cell.0)].locations;
        return (own.start.into(), own.len() as u64 - 1);
    }
    let variable = &network.program.variables[id];
    let range = variable.ty.scalar_at(cell.0 - variable.address.0).and_then(|ty| ty.range());
    range.map_or((0, u64::MAX), |range| (range.low as u64, range.high.abs_diff(range.low)))
}

/// A cell, which is stored as its distance from `low`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    cell: Address,
    low: u64,
    field: Field,
}

impl Scalar {
    #[inline]
    pub fn pack(&self, memory: &[Cell], state: &mut [u64]) {
        self.field.set(state, memory[self.cell].0.wrapping_sub(self.low));
    }

    #[inline]
    fn unpack(&self, state: &[u64], memory: &mut [Cell]) {
        memory[self.cell] = Cell(self.field.get(state).wrapping_add(self.low));
    }
}

/// Consecutive members of a group that have one local state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub local_state: u64,
    pub count: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counted {
    pub members: Vec<ProcessId>,
    /// The cells of each member, as the fields of a local state of one word.
    cells: Vec<Vec<Scalar>>,
    /// Room for the local state and the count of each run.
    slots: Vec<[Field; 2]>,
}

impl Counted {
    /// Gives `None` if a local state does not fit in a word.
    fn new(network: &Network, group: &Group, fields: &mut Allocator) -> Option<Self> {
        let scalars = |cells: &Vec<Address>| {
            let mut own = Allocator::default();
            let scalars: Vec<_> = cells.iter().map(|cell| own.scalar(network, *cell)).collect();
            (own.word == 0).then_some(scalars)
        };
        let cells: Vec<_> = group.cells.iter().map(scalars).collect::<Option<_>>()?;
        let greatest = cells[0].iter().map(|it| it.field.mask << it.field.shift).sum::<u64>();
        let count = group.members.len() as u64;
        let slot = |_| [fields.field(greatest), fields.field(count)];
        let slots = (0..count.min(greatest.saturating_add(1))).map(slot).collect();
        Some(Self { members: group.members.clone(), cells, slots })
    }

    pub fn local_state(&self, member: usize, memory: &[Cell]) -> u64 {
        let mut word = [0];
        self.cells[member].iter().for_each(|scalar| scalar.pack(memory, &mut word));
        word[0]
    }

    /// The runs must ascend, and none may be empty.
    pub fn pack(&self, runs: &[Run], state: &mut [u64]) {
        let runs = runs.iter().map(|run| [run.local_state, run.count.into()]);
        for (slot, run) in self.slots.iter().zip(runs.chain(std::iter::repeat([0; 2]))) {
            slot[0].set(state, run[0]);
            slot[1].set(state, run[1]);
        }
    }

    /// Writes only the members that differ from `runs`, which are those of the memory, and updates them.
    fn unpack(&self, state: &[u64], runs: &mut Vec<Run>, memory: &mut [Cell]) {
        let run = |slot: &[Field; 2]| Run {
            local_state: slot[0].get(state),
            count: slot[1].get(state) as u32,
        };
        let old = runs.len();
        runs.extend(self.slots.iter().map(run).take_while(|run| run.count > 0));
        for (members, local_state) in spans(&runs[old..]) {
            let same = spans(&runs[..old]).find(|(_, other)| *other == local_state);
            let kept = same.map_or(0..0, |(kept, _)| kept);
            let before = members.start..members.end.min(kept.start);
            for member in before.chain(members.start.max(kept.end)..members.end) {
                self.cells[member].iter().for_each(|it| it.unpack(&[local_state], memory));
            }
        }
        runs.drain(..old);
    }
}

/// The positions among the members of each run, with its local state.
pub fn spans(runs: &[Run]) -> impl Iterator<Item = (std::ops::Range<usize>, u64)> {
    runs.iter().scan(0, |end, run| {
        *end += run.count as usize;
        Some((*end - run.count as usize..*end, run.local_state))
    })
}

pub fn add_member(runs: &mut Vec<Run>, local_state: u64) {
    match runs.binary_search_by_key(&local_state, |run| run.local_state) {
        Ok(position) => runs[position].count += 1,
        Err(position) => runs.insert(position, Run { local_state, count: 1 }),
    }
}

pub fn remove_member(runs: &mut Vec<Run>, local_state: u64) {
    runs.retain_mut(|run| {
        run.count -= u32::from(run.local_state == local_state);
        run.count > 0
    });
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub width: usize,
    scalars: Vec<Scalar>,
    pub groups: Vec<Counted>,
    /// The alternative that has been chosen, counted from 1, in a network that leaves choices.
    pub decision: Option<Field>,
}

impl Layout {
    /// `cells` are all that can change.
    pub fn new(network: &Network, cells: &[Address], groups: &[Group]) -> Self {
        let (mut fields, mut is_counted) =
            (Allocator::default(), vec![false; network.program.initial.len()]);
        let groups: Vec<_> =
            groups.iter().filter_map(|group| Counted::new(network, group, &mut fields)).collect();
        for scalar in groups.iter().flat_map(|group| &group.cells).flatten() {
            is_counted[scalar.cell] = true;
        }
        let single = cells.iter().filter(|cell| !is_counted[**cell]);
        let scalars = single.map(|cell| fields.scalar(network, *cell)).collect();
        let decision = network.freedom.has_choices.then(|| fields.field((1 << DECISION_BITS) - 1));
        Self { width: fields.word as usize + 1, scalars, groups, decision }
    }

    /// Where a cell is stored, unless it is constant or belongs to a member of a group.
    pub fn scalar(&self, cell: Address) -> Option<Scalar> {
        let position = self.scalars.binary_search_by_key(&cell, |scalar| scalar.cell);
        position.ok().map(|position| self.scalars[position])
    }

    pub fn has(&self, cell: Address) -> bool {
        let counted = self.groups.iter().flat_map(|group| &group.cells).flatten();
        self.scalars.iter().chain(counted).any(|scalar| scalar.cell == cell)
    }

    /// The runs of a memory into which nothing has been unpacked.
    pub fn no_runs(&self) -> Vec<Vec<Run>> {
        vec![Vec::new(); self.groups.len()]
    }

    pub fn pack(&self, memory: &[Cell]) -> Vec<u64> {
        let mut state = vec![0; self.width];
        self.scalars.iter().for_each(|scalar| scalar.pack(memory, &mut state));
        for group in &self.groups {
            let (mut runs, members) = (Vec::new(), 0..group.members.len());
            members.for_each(|member| add_member(&mut runs, group.local_state(member, memory)));
            group.pack(&runs, &mut state);
        }
        state
    }

    #[inline]
    pub fn unpack(&self, state: &[u64], runs: &mut [Vec<Run>], memory: &mut [Cell]) {
        self.scalars.iter().for_each(|scalar| scalar.unpack(state, memory));
        self.groups.iter().zip(runs).for_each(|(group, runs)| group.unpack(state, runs, memory));
    }
}
