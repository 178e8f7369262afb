//! Packed states, each with a number.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

#[derive(Clone)]
pub struct Store {
    width: usize,
    words: Vec<u64>,
    numbers: HashTable<u32>,
}

/// A multiplication whose upper half is folded into the lower, so that every bit counts in both.
#[inline]
fn hash(state: &[u64]) -> u64 {
    state.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

/// States are a word or two, for which a call of the system's comparison costs more than it saves.
#[inline]
pub fn are_equal(one: &[u64], other: &[u64]) -> bool {
    one.iter().zip(other).all(|(one, other)| one == other)
}

impl Store {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), numbers: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[u64] {
        &self.words[number as usize * self.width..][..self.width]
    }

    #[inline]
    pub fn find(&self, state: &[u64]) -> Option<u32> {
        self.numbers.find(hash(state), |number| are_equal(self.get(*number), state)).copied()
    }

    /// The number of a state, which is the next one if it is new.
    #[inline]
    pub fn insert(&mut self, state: &[u64]) -> u32 {
        let (next, words, width) = (self.len() as u32, &self.words, self.width);
        let get = |number: &u32| &words[*number as usize * width..][..width];
        match self.numbers.entry(hash(state), |it| are_equal(get(it), state), |it| hash(get(it))) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                place.insert(next);
                self.words.extend_from_slice(state);
                next
            }
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.numbers.allocation_size()
    }
}
