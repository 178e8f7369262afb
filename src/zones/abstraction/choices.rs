//! Nondeterministic choices in deterministic code.
//!
//! The code reads its choices from a tape in its memory. Running the same code again with every
//! sequence of choices gives every outcome.

use crate::base::Span;
use crate::network::notation::{Row, Slot};
use crate::network::{Access, Cell, Expr, FaultKind, Limits, Program, Range};

/// The most choices in one transition or one guard.
const MAX_CHOICES: usize = 64;

/// The first choices of one run of some code. Any further ones are 0.
pub type Choices = smallvec::SmallVec<[u32; 4]>;

/// The cells that hold the tape.
#[derive(Clone, Copy)]
pub struct ChoiceTape {
    /// The option to take at each choice.
    chosen: Row,
    /// How many options each choice had.
    options: Row,
    /// How many choices have been made.
    made: Slot,
}

impl ChoiceTape {
    pub fn new(program: &mut Program) -> Self {
        Self {
            chosen: program.row(MAX_CHOICES, Access::Int, 0),
            options: program.row(MAX_CHOICES, Access::Int, 0),
            made: program.slot(Access::Int),
        }
    }

    /// Code that yields one of the integers from 0 to below `options`.
    pub(super) fn choice(self, options: u64, span: Span) -> Expr {
        let room = Limits::Int(Range::new(0, MAX_CHOICES as i64 - 1));
        let record = self
            .options
            .set(self.made.get().checked(room, FaultKind::TooManyChoices.at(span)), options as i64);
        record.yielding(self.chosen.get(self.made.update(|made| made.plus(1)).plus(-1)))
    }

    /// Makes a choice from outside the code, as at a branchpoint. Returns `None` if the tape is
    /// full.
    pub fn choose(self, options: usize, memory: &mut [Cell]) -> Option<usize> {
        let position =
            Some(self.choices_made(memory)).filter(|position| *position < MAX_CHOICES)?;
        (memory[self.made.address].0, memory[self.options.at(position).address].0) =
            (position as u64 + 1, options as u64);
        Some(memory[self.chosen.at(position).address].0 as usize)
    }

    /// The number of choices that have been made since the tape was last blanked.
    #[inline]
    pub fn choices_made(self, memory: &[Cell]) -> usize {
        memory[self.made.address].0 as usize
    }

    /// Sets the choices for the next run of some code. The tape in memory must be blank.
    #[inline]
    pub fn load(self, choices: &[u32], memory: &mut [Cell]) {
        choices.iter().enumerate().for_each(|(position, choice)| {
            memory[self.chosen.at(position).address].0 = (*choice).into()
        });
    }

    /// Blanks the tape, and returns the sequence of choices that follows the one just run, in
    /// lexicographic order. Returns `None` after the last.
    #[inline]
    pub fn next_choices(self, memory: &mut [Cell]) -> Option<Choices> {
        let made = Some(std::mem::take(&mut memory[self.made.address]).0 as usize)
            .filter(|made| *made > 0)?;
        let mut choices: Choices = (0..made)
            .map(|position| std::mem::take(&mut memory[self.chosen.at(position).address]).0 as u32)
            .collect();
        while let Some(last) = choices.pop() {
            if u64::from(last) + 1 < memory[self.options.at(choices.len()).address].0 {
                choices.push(last + 1);
                return Some(choices);
            }
        }
        None
    }
}
