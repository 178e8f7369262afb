//! Strings. A model can only compare them and pass them on, so a number stands for each.
//!
//! The table belongs to the process, since a model, its queries and the libraries that it calls must
//! all agree on the numbers.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

const MODULUS: i64 = i32::MAX as i64;

static TEXTS: RwLock<BTreeMap<i64, Arc<str>>> = RwLock::new(BTreeMap::new());

/// A number that no other string has. It is the string's hash unless that is taken, so it hardly ever
/// depends on what else has been read. The empty string has 0.
pub fn number_of(text: &str) -> i64 {
    let mut texts = TEXTS.write().unwrap_or_else(PoisonError::into_inner);
    texts.entry(0).or_default();
    let mut number =
        text.bytes().fold(0, |hash, byte| (hash * 16_777_619 + i64::from(byte)) % MODULUS);
    while **texts.entry(number).or_insert_with(|| text.into()) != *text {
        number = (number + 1) % MODULUS;
    }
    number
}

/// The string that has this number, or else the empty one.
pub fn text_of(number: i64) -> Arc<str> {
    let texts = TEXTS.read().unwrap_or_else(PoisonError::into_inner);
    texts.get(&number).cloned().unwrap_or_default()
}
