//! What follows from the order of the blocks' differences.

/// The smallest penalty that keeps the stiffness semidefinite.
pub(crate) fn least_penalty(order: usize) -> f64 {
    match order {
        2 => 1.25,
        4 => 2.0,
        _ => 2.67,
    }
}

/// A penalty just above the bound, since a larger one only shortens the time step.
pub(crate) fn default_penalty(order: usize) -> f64 {
    match order {
        2 => 1.5,
        4 => 2.5,
        _ => 3.2,
    }
}

/// A stencil's relative error in the wavenumber is (kh)^order over this.
pub(crate) fn dispersion_divisor(order: usize) -> f64 {
    match order {
        2 => 24.0,
        4 => 180.0,
        _ => 1120.0,
    }
}

/// The fewest points along an axis of a block that leave room for both boundary closures.
pub(crate) fn least_points(order: usize) -> usize {
    match order {
        2 => 5,
        4 => 9,
        _ => 13,
    }
}
