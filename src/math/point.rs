//! Places in space. They have three entries in 2D too, where the middle one is 0.

/// A position.
pub(crate) type Point = [f64; 3];

/// A box, as its lowest and highest corner.
pub(crate) type Bounds = [Point; 2];
