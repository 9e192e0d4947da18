//! Where the strata lie under one place: the half-space above, the water, each sediment, and the half-space below.

pub(super) struct Stack<T> {
    /// The depths of the water's surface and of the seabed. On land the seabed is the higher.
    pub top: f64,
    pub seabed: f64,
    /// Of each sediment, from the top down.
    pub thicknesses: T,
}

impl<T: Iterator<Item = f64>> Stack<T> {
    /// The depths of the surface, of the seabed, and of each sediment's floor. Land is cut off at the surface.
    pub fn interfaces(self) -> impl Iterator<Item = f64> {
        let seabed = self.seabed.max(self.top);
        let below = self.thicknesses.scan(seabed, |depth, thickness| {
            *depth += thickness;
            Some(*depth)
        });
        [self.top, seabed].into_iter().chain(below)
    }

    /// The depth of the lowest interface.
    pub fn floor(self) -> f64 {
        self.interfaces().fold(0.0, |_, depth| depth)
    }

    /// The stratum that holds a depth, and the depth at which it starts, unless that is the half-space above. An
    /// interface belongs to the side nearer the water.
    pub fn stratum_at(self, depth: f64) -> Option<(usize, f64)> {
        let is_passed = |&(index, start): &(usize, f64)| start < depth || index == 0 && start == depth;
        self.interfaces().enumerate().take_while(is_passed).last().map(|(index, start)| (index + 1, start))
    }

    /// Whether a depth lies between the surface and the seabed, or on one of them. Land has no such depth.
    pub fn is_in_water(&self, depth: f64) -> bool {
        self.top < self.seabed && (self.top..=self.seabed).contains(&depth)
    }
}

/// Whether a depth lies within `slack` of the strata between two ends, or beyond an end that is open.
pub(super) fn holds([top, floor]: [f64; 2], is_open: [bool; 2], depth: f64, slack: f64) -> bool {
    (is_open[0] || top - depth <= slack) && (is_open[1] || depth - floor <= slack)
}
