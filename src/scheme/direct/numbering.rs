//! The unknowns of a column.
//!
//! A fluid stratum has its shapes once, for the pressure. A solid has them twice: for the displacement away from the source, and
//! for that downward. Two neighbours share the unknowns on their boundary that they both have.

use super::mesh::{Mesh, Space, shapes_in};
use crate::math::linalg::PANEL;

/// The quantities that have unknowns.
pub(super) const PRESSURE: usize = 0;
pub(super) const OUTWARD: usize = 1;
pub(super) const DOWNWARD: usize = 2;

/// By quantity, the unknown of one node, unless that is held at 0 or does not exist there.
pub(super) type Node = [Option<usize>; 3];

#[derive(Clone)]
pub(super) struct Numbering {
    /// What each is called in every space, in increasing order.
    pub names: Vec<usize>,
    /// Whether each is a displacement away from the source, which changes its sign in a mirror.
    pub is_odd: Vec<bool>,
    /// By stratum, quantity and shape, the unknown that it has unless it is held at 0.
    pub of_shapes: Vec<Option<usize>>,
    pub boundaries: Vec<Node>,
    /// The nodes of each absorber, from the strata outward.
    pub absorbers: [Vec<Node>; 2],
}

impl Mesh {
    pub(super) fn is_solid(&self, stratum: usize) -> bool {
        self.solids.get(stratum) == Some(&true)
    }

    pub fn has_solids(&self) -> bool {
        !self.solids.is_empty()
    }

    pub(super) fn quantities(&self, stratum: usize) -> &'static [usize] {
        if self.is_solid(stratum) { &[OUTWARD, DOWNWARD] } else { &[PRESSURE] }
    }

    /// The shapes of a column's first strata, where two neighbours each count the ones that they share.
    pub(super) fn width(&self, space: &[[usize; 2]]) -> usize {
        space.iter().enumerate().map(|(at, &counts)| self.quantities(at).len() * shapes_in(counts)).sum()
    }

    /// Whether a quantity has an unknown on a boundary. A pressure-release face holds the pressure, and a wall the displacement.
    fn is_free(&self, boundary: usize, quantity: usize) -> bool {
        let is_held = |side: usize| {
            let is_face = boundary == side * self.strata() && self.absorbers[side].is_empty();
            is_face && self.held[side] == (quantity == PRESSURE)
        };
        let mut beside = [boundary.wrapping_sub(1), boundary].into_iter().filter(|&stratum| stratum < self.strata());
        beside.any(|stratum| self.quantities(stratum).contains(&quantity)) && !is_held(0) && !is_held(1)
    }

    /// Those of a column. An absorber's last node is held at 0, and its first is on the strata.
    pub(super) fn unknowns_in(&self, space: &Space) -> usize {
        let count = |stratum: usize| self.quantities(stratum).len();
        let inner = space.iter().enumerate().map(|(at, [smooth, cusps])| count(at) * (smooth + cusps));
        let absorbing =
            (0..2).map(|side| count(side * (space.len() - 1)) * self.absorbers[side].len().saturating_sub(1));
        let on_boundaries = (0..=space.len()).map(|at| (0..3).filter(|&quantity| self.is_free(at, quantity)).count());
        inner.chain(absorbing).chain(on_boundaries).sum()
    }
}

impl Numbering {
    /// `fullest` has every shape that any space of the mesh has.
    pub fn new(mesh: &Mesh, space: &Space, fullest: &Space) -> Self {
        let mut names = Vec::new();
        let mut is_odd = Vec::new();
        let mut next = 0;
        let mut take = |quantity: usize, is_free: bool| {
            next += 1;
            is_free.then(|| {
                names.push(next);
                is_odd.push(quantity == OUTWARD);
                names.len() - 1
            })
        };
        let on_boundary = |boundary: usize| [0, 1, 2].map(|quantity| take(quantity, mesh.is_free(boundary, quantity)));
        let boundaries = Vec::from_iter((0..=space.len()).map(on_boundary));
        let mut of_shapes = Vec::with_capacity(mesh.width(space));
        for (stratum, (counts, most)) in space.iter().zip(fullest).enumerate() {
            for &quantity in mesh.quantities(stratum) {
                of_shapes.extend([stratum, stratum + 1].map(|boundary| boundaries[boundary][quantity]));
                for kind in 0..2 {
                    of_shapes.extend(
                        (0..most[kind]).map(|shape| take(quantity, shape < counts[kind])).filter(Option::is_some),
                    );
                }
            }
        }
        let absorbers = [0, 1].map(|side| {
            let count = mesh.absorbers[side].len();
            let own = mesh.quantities(side * (space.len() - 1));
            let nodes = (1..=count).map(|node| [0, 1, 2].map(|it| take(it, node < count && own.contains(&it))));
            [boundaries[side * space.len()]].into_iter().chain(nodes).collect()
        });
        Self { names, is_odd, of_shapes, boundaries, absorbers }
    }

    /// The unknowns with those that fill the last panel, and are held at 0.
    pub fn padded(&self) -> usize {
        self.names.len().next_multiple_of(PANEL)
    }

    /// By unknown, the same one of another space, if that has it.
    pub fn among(&self, other: &Self) -> Vec<Option<usize>> {
        self.names.iter().map(|name| other.names.binary_search(name).ok()).collect()
    }
}
