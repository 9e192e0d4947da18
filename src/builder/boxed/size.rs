//! The size of a box, and the crate's axes and faces for the user's.

use super::builder::{SIDES, Side};
use crate::builder::rules::{self, finite, positive, refusal};
use crate::error::Result;
use crate::math::point::Point;

/// A face of the domain: its name, then its axis and side.
pub(super) type NamedFace = (&'static str, (usize, usize));

/// The size of the domain, with an entry for each of the user's axes.
pub(super) struct BoxSize(pub Vec<f64>);

impl BoxSize {
    pub fn new(size: &[f64]) -> Result<Self> {
        if !(2..=3).contains(&size.len()) {
            return Err(refusal("domain.size", format!("must have 2 or 3 entries, not {}", size.len())));
        }
        rules::each("domain.size", size, positive).map(|()| Self(size.to_vec()))
    }

    pub fn dimension(&self) -> usize {
        self.0.len()
    }

    /// The crate's axis for each of the user's.
    pub fn axes(&self) -> &'static [usize] {
        if self.dimension() == 2 { &[0, 2] } else { &[0, 1, 2] }
    }

    /// In the order of [`Side`].
    pub fn faces(&self) -> Vec<NamedFace> {
        let places = self.axes().iter().flat_map(|&axis| [(axis, 0), (axis, 1)]);
        SIDES.iter().map(|side| side.0).zip(places).collect()
    }

    /// The faces on these sides, each once.
    pub fn faces_on(&self, sides: &[Side]) -> Result<Vec<NamedFace>, String> {
        let faces = self.faces();
        if let Some(&side) = sides.iter().find(|&&side| side as usize >= faces.len()) {
            return Err(format!("has {}, which is no face of a 2D domain", SIDES[side as usize].0));
        }
        Ok(faces.into_iter().zip(SIDES).filter(|(_, side)| sides.contains(&side.1)).map(|(face, _)| face).collect())
    }

    /// The point with these coordinates, of which there is one for each of the user's axes.
    pub fn point(&self, coordinates: &[f64]) -> Point {
        let mut point = [0.0; 3];
        self.axes().iter().zip(coordinates).for_each(|(&axis, &x)| point[axis] = x);
        point
    }

    pub fn checked_point(&self, coordinates: &[f64]) -> Result<Point, String> {
        rules::of_length(coordinates, self.dimension())?.iter().try_for_each(|&x| finite(x).map(drop))?;
        Ok(self.point(coordinates))
    }
}

impl std::fmt::Display for BoxSize {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0.iter().map(|size| format!("[0, {size}]")).collect::<Vec<_>>().join(" × "))
    }
}
