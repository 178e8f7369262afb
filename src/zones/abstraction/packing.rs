//! The discrete part of a state, in as few bits as its ranges allow.

use super::untracked::UntrackedData;
use crate::network::{Access, Address, Cell, Network, Range};

/// Where one integer is in the packed words. It is stored as its distance from `low`.
struct Field {
    cell: Address,
    low: i64,
    word: u32,
    shift: u32,
    mask: u64,
}

/// The layout of the locations and the tracked integers in 64-bit words.
pub struct Packing {
    fields: Vec<Field>,
    /// The number of words that tell states apart. Those of `meta` variables follow them.
    pub key_words: usize,
    /// The number of words in all.
    pub words: usize,
}

impl Packing {
    pub fn new(network: &Network, untracked: &UntrackedData) -> Self {
        let program = &network.program;
        let locations = network.process_ids().map(|process| {
            let own = &network.processes[process].locations;
            (
                network.location_place(process).offset,
                Range::new(own.start.into(), i64::from(own.end) - 1),
            )
        });
        let integers = |is_meta: bool| {
            let is_kept = move |address| {
                program.variable_at(address) != network.location_vector
                    && !untracked.is_variable_untracked(program.variable_at(address), Access::Int)
            };
            program
                .scalars()
                .filter(move |(variable, address, _)| {
                    variable.is_meta_at(*address) == is_meta && is_kept(*address)
                })
                .filter_map(|(_, address, ty)| Some((address, ty.range()?)))
        };
        let mut packing = Self { fields: Vec::new(), key_words: 0, words: 0 };
        packing.lay_out(locations.chain(integers(false)));
        packing.key_words = packing.words;
        packing.lay_out(integers(true));
        packing
    }

    fn lay_out(&mut self, cells: impl Iterator<Item = (Address, Range)>) {
        let mut shift = u64::BITS;
        for (cell, range) in cells {
            let bits = range.count().next_power_of_two().ilog2().max(1);
            if shift + bits > u64::BITS {
                (self.words, shift) = (self.words + 1, 0);
            }
            self.fields.push(Field {
                cell,
                low: range.low,
                word: self.words as u32 - 1,
                shift,
                mask: (1 << bits) - 1,
            });
            shift += bits;
        }
    }

    #[inline]
    pub fn pack(&self, memory: &[Cell], words: &mut [u64]) {
        words.fill(0);
        for field in &self.fields {
            words[field.word as usize] |= (memory[field.cell].int().wrapping_sub(field.low) as u64
                & field.mask)
                << field.shift;
        }
    }

    #[inline]
    pub fn unpack(&self, words: &[u64], memory: &mut [Cell]) {
        for field in &self.fields {
            memory[field.cell] = ((words[field.word as usize] >> field.shift & field.mask) as i64
                + field.low)
                .into();
        }
    }
}
