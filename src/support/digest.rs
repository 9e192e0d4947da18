//! A hash that may be stored.

/// FNV-1a. Unlike the standard library's hash it is the same in every build, as a stored one must be.
pub(crate) fn digest(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash ^ word).wrapping_mul(0x100_0000_01b3))
}
