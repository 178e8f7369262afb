//! Finished machine code. This is the only module that may use `unsafe`.

mod library;

use std::sync::Mutex;

use cranelift_jit::JITModule;
use cranelift_module::FuncId;

pub use library::SharedLibrary;

use crate::network::{Cell, Fault, Rng, Site, header};

type Entry = unsafe extern "C" fn(memory: *mut Cell, rng: *mut Rng) -> u64;

pub struct Executable {
    entries: Vec<Entry>,
    /// What a non-zero [`header::FAULT`] refers to, counted from 1.
    sites: Vec<Site>,
    /// The length of the memory that the code was compiled for.
    cells: usize,
    /// Owns the code. It is touched only to free it; the lock makes it shareable.
    module: Mutex<Option<JITModule>>,
}

impl Executable {
    /// `routines` must be finalised functions of `module` with the signature of [`Entry`]. They must
    /// have been compiled from code that [`validate_routines`](crate::network::validate_routines)
    /// accepted for a memory of `cells` cells.
    pub(super) fn new(
        module: JITModule,
        routines: &[FuncId],
        sites: Vec<Site>,
        cells: usize,
    ) -> Self {
        let entry = |id: &FuncId| {
            // SAFETY: `compile` gives every routine this signature and the C calling convention.
            unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(*id)) }
        };
        Self {
            entries: routines.iter().map(entry).collect(),
            sites,
            cells,
            module: Mutex::new(Some(module)),
        }
    }

    #[inline]
    pub fn call(
        &self,
        routine: u32,
        memory: &mut [Cell],
        rng: &mut Rng,
    ) -> Result<Cell, Box<Fault>> {
        assert!(memory.len() == self.cells);
        // SAFETY: the code lives as long as `self`, and reaches only `memory` and `rng`. It stays
        // within `memory`, whatever that holds, because `compile` takes only what
        // `network::validate_routines` has accepted for a memory of this length. That bounds every
        // address, given that the code tests each index and keeps references in registers, as `emit`
        // does. It also rules out recursion, and calls of host functions with the wrong types.
        let result = unsafe { self.entries[routine as usize](memory.as_mut_ptr(), rng) };
        if memory[header::FAULT].is_true() {
            Err(self.take_fault(memory))
        } else {
            Ok(Cell(result))
        }
    }

    #[cold]
    fn take_fault(&self, memory: &mut [Cell]) -> Box<Fault> {
        let site = self.sites[std::mem::take(&mut memory[header::FAULT]).0 as usize - 1];
        Box::new(Fault { site, value: memory[header::FAULT_VALUE] })
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: the entries never leave `self`, and a call in progress would borrow it.
            unsafe { module.free_memory() };
        }
    }
}
