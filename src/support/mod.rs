//! What every part needs: threads, memory, safe files, limits on input, a hash, and numbers in words.

pub(crate) mod atomic;
pub(crate) mod digest;
pub(crate) mod limits;
pub(crate) mod memory;
pub(crate) mod parallel;
pub(crate) mod words;
