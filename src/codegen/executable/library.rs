//! Native libraries, and calls of their functions.
//!
//! Nothing here can be made safe by checking: a library runs its own code, and only the model says
//! what types a function has. Whoever names a library to load vouches for it and for the model.

use std::ffi::OsStr;
use std::sync::Arc;

use crate::codegen::trampoline;
use crate::network::native::{CParameter, CSignature, CType, NativeFunction};
use crate::network::texts::text_of;

type Trampoline = unsafe extern "C" fn(slots: *mut u64);

/// A library that stays loaded for as long as the process.
#[derive(Clone, Copy, Debug)]
pub struct SharedLibrary(&'static libloading::Library);

impl SharedLibrary {
    pub fn load(path: &OsStr) -> Result<Self, String> {
        // SAFETY: this runs the library's initialisers, for which the caller vouches.
        let library = unsafe { libloading::Library::new(path) };
        Ok(Self(Box::leak(Box::new(library.map_err(|error| cause(&error))?))))
    }

    pub fn function(self, symbol: &str, signature: &CSignature) -> Result<NativeFunction, String> {
        // SAFETY: the symbol is read only as an address, which stays valid since the library does.
        let address = unsafe { self.0.get::<*const u8>(symbol.as_bytes()) };
        let address = address.map_err(|error| cause(&error))?.expose_provenance();
        let code = trampoline::compile(address, signature).map_err(|error| error.to_string())?;
        // SAFETY: `trampoline::compile` gives its code this signature, and never frees it.
        let code = unsafe { std::mem::transmute::<*const u8, Trampoline>(code) };
        let signature = signature.clone();
        Ok(Arc::new(move |values| call(code, &signature, values)))
    }
}

/// The system's own words for a failure.
fn cause(error: &libloading::Error) -> String {
    std::error::Error::source(error).map_or_else(|| error.to_string(), ToString::to_string)
}

fn call(code: Trampoline, signature: &CSignature, values: &mut [f64]) -> f64 {
    let mut rest = values;
    let mut rows = Vec::from_iter(signature.parameters.iter().map(|parameter| {
        let own = rest.split_off_mut(..parameter.length.unwrap_or(1) as usize).unwrap_or_default();
        (parameter, Words::of(parameter.ty, own), own)
    }));
    let mut slots = Vec::from_iter(
        rows.iter_mut().map(|(parameter, words, _)| words.slot(parameter)).chain([0]),
    );
    // SAFETY: there is a slot for each argument and for the result, and each pointer among them leads
    // to as many values as the model has declared, which outlive the call.
    unsafe { code(slots.as_mut_ptr()) };
    for (parameter, words, own) in
        rows.into_iter().filter(|(parameter, ..)| parameter.length.is_some())
    {
        own.iter_mut()
            .enumerate()
            .for_each(|(position, value)| *value = words.get(parameter.ty, position));
    }
    signature.result.map_or(0.0, |ty| Words(slots.split_off(slots.len() - 1)).get(ty, 0))
}

/// Values as C lays them out, in memory that is aligned for any of them.
struct Words(Vec<u64>);

impl Words {
    fn of(ty: CType, values: &[f64]) -> Self {
        let mut bytes = Vec::new();
        for &value in values {
            match ty {
                CType::Bool => bytes.push(u8::from(value != 0.0)),
                CType::Int => bytes.extend((value as i32).to_ne_bytes()),
                CType::Double => bytes.extend(value.to_ne_bytes()),
                CType::Text => bytes.extend(text_of(value as i64).bytes()),
            }
        }
        // At least one zero follows, which ends a string.
        bytes.resize((bytes.len() + 1).next_multiple_of(8), 0);
        Self(bytes.as_chunks().0.iter().map(|word| u64::from_ne_bytes(*word)).collect())
    }

    fn slot(&mut self, parameter: &CParameter) -> u64 {
        let is_pointer = parameter.length.is_some() || parameter.ty == CType::Text;
        if is_pointer { self.0.as_mut_ptr().expose_provenance() as u64 } else { self.0[0] }
    }

    fn get(&self, ty: CType, position: usize) -> f64 {
        match ty {
            CType::Bool => f64::from(self.0[position / 8].to_ne_bytes()[position % 8] != 0),
            CType::Int => {
                i32::from_ne_bytes(self.0[position / 2].to_ne_bytes().as_chunks().0[position % 2])
                    .into()
            }
            CType::Double | CType::Text => f64::from_bits(self.0[position]),
        }
    }
}
