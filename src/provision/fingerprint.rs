//! A short stand-in for a text, so that the indexes of a large target fit in memory.

use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::LazyLock;

/// It has 128 bits under keys that are new in each process, so two texts never share one in practice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fingerprint([u64; 2]);

impl Fingerprint {
    pub fn of(value: impl Hash) -> Self {
        static HASHERS: LazyLock<[RandomState; 2]> = LazyLock::new(Default::default);
        Self(HASHERS.each_ref().map(|hasher| hasher.hash_one(&value)))
    }
}
