//! The elements of one solve, and the shapes that each of them has.

use serde::{Deserialize, Serialize};

use super::basis::{Cusp, STRAIGHT};
use super::bulk::Bulk;
use super::carrier::Carrier;
use super::resolution::Resolution;
use crate::math::sampled::span;

/// By stratum, how many of its smooth shapes and of its cusps a column has. It always has the two straight ones.
pub(super) type Space = Vec<[usize; 2]>;

/// All the shapes of a stratum that has so many smooth ones and cusps.
pub(super) fn shapes_in([smooth, cusps]: [usize; 2]) -> usize {
    STRAIGHT + smooth + cusps
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Element {
    /// Of its polynomials in range, and of those that stand for its coefficients.
    pub degree: usize,
    pub variation: usize,
    pub space: Space,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Wing {
    /// 1 if it runs toward larger x, and otherwise −1.
    pub sign: f64,
    /// The elements' ends as distances from the source, and at each the depths of the strata's boundaries.
    pub edges: Vec<f64>,
    pub depths: Vec<Vec<f64>>,
    pub elements: Vec<Element>,
    /// That of the modes.
    pub beyond: Space,
    /// If there are solids, their bulk moduli by stratum: in each element, and then beyond.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bulks: Vec<Vec<Bulk>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mesh {
    pub level: Resolution,
    pub(super) is_cylindrical: bool,
    pub(super) origin: f64,
    /// By stratum, whether it is solid. It is empty if none is.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) solids: Vec<bool>,
    /// With solids, the wavenumber of their slowest wave, the greatest that is resolved, and the share of the track that has it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) slow: Option<[f64; 3]>,
    /// Whether the top is a pressure-release face, and the floor.
    pub(super) held: [bool; 2],
    /// A point so far beyond those still counts as inside.
    pub(super) slack: f64,
    /// Closer to a point source's vertical than this, the field is that at this distance. The cusps hold it no further in, and it
    /// hardly changes there but at the source itself.
    pub(super) core: f64,
    /// By stratum.
    pub(super) cusps: Vec<Vec<Cusp>>,
    /// By stratum, if there are solids. A stored field has the shapes that were made of them.
    #[serde(skip)]
    pub(super) carriers: Vec<Carrier>,
    /// Above and below, the parts of the complex thicknesses of the absorber's elements.
    pub(super) absorbers: [Vec<[f64; 2]>; 2],
    pub(super) wings: Vec<Wing>,
}

impl Mesh {
    pub(super) fn spaces(&self) -> impl Iterator<Item = &Space> {
        self.wings.iter().flat_map(|wing| wing.elements.iter().map(|element| &element.space).chain([&wing.beyond]))
    }

    /// By stratum, the most shapes of each kind that any column has.
    pub(super) fn fullest(&self) -> Space {
        let most = |stratum: usize| [0, 1].map(|kind| self.spaces().map(|it| it[stratum][kind]).max().unwrap_or(0));
        (0..self.cusps.len()).map(most).collect()
    }

    /// The fewest and the most unknowns in a column.
    pub fn shapes(&self) -> [usize; 2] {
        span(self.spaces().map(|space| self.unknowns_in(space) as f64)).map(|count| count as usize)
    }

    pub fn elements(&self) -> usize {
        self.wings.iter().map(|wing| wing.elements.len()).sum()
    }

    /// The complex unknowns.
    pub fn unknowns(&self) -> u64 {
        let elements = self.wings.iter().flat_map(|wing| &wing.elements);
        let within: usize = elements.map(|element| element.degree * self.unknowns_in(&element.space)).sum();
        (within + self.wings.iter().map(|wing| self.unknowns_in(&wing.beyond)).sum::<usize>()) as u64
    }

    /// The fewest unknowns that a wavelength of range has. They are infinite in a level ocean, whose modes are exact.
    pub fn points_per_wavelength(&self, wavelength: f64) -> f64 {
        let elements = self.wings.iter().flat_map(|wing| wing.elements.iter().zip(wing.edges.windows(2)));
        elements
            .map(|(element, ends)| element.degree as f64 * wavelength / (ends[1] - ends[0]))
            .fold(f64::INFINITY, f64::min)
    }
}
