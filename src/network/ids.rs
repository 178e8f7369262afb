//! Typed indices, so that a location's number cannot be used to look up an edge.

use std::sync::atomic::{AtomicU64, Ordering};

/// Declares an index type that can subscript any slice.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// The limits on a model's size keep every index within 32 bits.
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl<T> std::ops::Index<$name> for [T] {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for [T] {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }

        impl<T> std::ops::Index<$name> for Vec<T> {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for Vec<T> {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}
pub(crate) use index_type;

index_type! {
    /// A cell of memory. A channel is known by the address of the cell it occupies.
    Address
}
index_type!(VariableId);
index_type!(FunctionId);
index_type! {
    /// Processes are numbered in the order in which the model lists them.
    ProcessId
}
index_type! {
    /// Locations are numbered through all processes.
    LocationId
}
index_type! {
    /// Edges are numbered through all processes.
    EdgeId
}

/// Tells one network or builder from every other in this program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity(u64);

impl Identity {
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Address {
    pub const fn plus(self, cells: u32) -> Self {
        Self(self.0 + cells)
    }
}
