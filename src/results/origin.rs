//! What a solution remembers of its case, so that it can be drawn and resumed.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::domain::Grid;
use crate::math::lattice::Lattice;
use crate::math::point::Point;
use crate::math::sampled::support;
use crate::ocean::{Densities, Strata, Tuning};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub fingerprint: Option<String>,
    pub scene: Scene,
    /// An ocean's. The first release had none.
    #[serde(default)]
    pub tuning: Option<Tuning>,
    /// The errors of an ocean, but for those that a direct solve shows by its second field.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shares: Option<Shares>,
    /// Whether an ocean's pressure is 0 on its top, and on its floor.
    #[serde(default)]
    pub held: [bool; 2],
    /// The field at the receivers, from the estimate of an ocean's errors until the outputs take it. It is not stored.
    #[serde(skip)]
    pub received: Vec<Complex64>,
}

/// On a coarse lattice, the error of a field over its root mean square nearby.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shares {
    knots: [Vec<f64>; 3],
    /// The last axis runs fastest.
    values: Vec<f32>,
    pub wavelength: f64,
}

impl Shares {
    /// An error that is as large as the field leaves no digit, and neither does one that is not known.
    pub fn new(knots: [Vec<f64>; 3], values: impl Iterator<Item = f64>, wavelength: f64) -> Self {
        Self { knots, values: values.map(|share| share.min(1.0) as f32).collect(), wavelength }
    }

    /// Whether stored ones can be sampled.
    pub fn is_sound(&self) -> bool {
        !self.values.is_empty()
            && self.knots.iter().map(Vec::len).fold(1, usize::saturating_mul) == self.values.len()
            && self.knots.iter().all(|knots| knots.is_sorted_by(|a, b| a < b))
    }

    /// The largest at the corners of a point's cell.
    pub fn at(&self, point: Point) -> f64 {
        let [is, js, ks] = [0, 1, 2].map(|axis| support(&self.knots[axis], point[axis], point[axis]));
        let rows = is.flat_map(|i| js.clone().map(move |j| i * self.knots[1].len() + j));
        let corners = rows.flat_map(|row| ks.clone().map(move |k| row * self.knots[2].len() + k));
        corners.map(|at| self.values[at]).fold(0.0, f32::max).into()
    }
}

/// As text, since many JSON readers round a 64-bit integer.
pub(crate) fn fingerprint(hash: u64) -> String {
    format!("{hash:016x}")
}

/// What a picture shows besides the field.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scene {
    pub title: String,
    pub omega: Option<f64>,
    pub sources: Vec<Point>,
    pub sea: Option<Sea>,
}

/// What is kept of an ocean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredSea", into = "StoredSea")]
pub(crate) struct Sea {
    /// The part of the domain to show: all but the sponges.
    pub shown: [Point; 2],
    /// Those of the receivers.
    pub depths: Vec<f64>,
    /// Its depth over x and y.
    pub seabed: Lattice,
    /// Early releases kept none.
    pub densities: Option<Densities>,
}

/// A sea as files have it, with the parts of its lattice as three keys.
#[derive(Serialize, Deserialize)]
struct StoredSea {
    shown: [Point; 2],
    depths: Vec<f64>,
    seabed_x: Vec<f64>,
    seabed_y: Vec<f64>,
    seabed: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    densities: Option<Densities>,
}

impl From<Sea> for StoredSea {
    fn from(Sea { shown, depths, seabed, densities }: Sea) -> Self {
        let Lattice { knots: [seabed_x, seabed_y, _], values: seabed } = seabed;
        Self { shown, depths, seabed_x, seabed_y, seabed, densities }
    }
}

impl From<StoredSea> for Sea {
    fn from(StoredSea { shown, depths, seabed_x, seabed_y, seabed, densities }: StoredSea) -> Self {
        Self { shown, depths, seabed: Lattice { knots: [seabed_x, seabed_y, vec![0.0]], values: seabed }, densities }
    }
}

impl Scene {
    /// The lowest and highest corner of the part worth showing: in an ocean, all but the sponges.
    pub fn shown(&self, grid: &Grid) -> [Point; 2] {
        let whole = || [grid.axes.each_ref().map(|axis| axis.start()), grid.axes.each_ref().map(|axis| axis.end())];
        self.sea.as_ref().map_or_else(whole, |sea| sea.shown)
    }

    /// The names of the three inner axes, as they head a table's columns.
    pub fn axis_names(&self, grid: &Grid) -> [&'static str; 3] {
        match (self.sea.is_some(), grid.dimension()) {
            (false, 2) => ["x", "", "y"],
            (false, _) => ["x", "y", "z"],
            (true, 2) => ["range_m", "", "depth_m"],
            (true, _) => ["x_m", "y_m", "depth_m"],
        }
    }
}

impl Sea {
    /// Whether a stored sea can be drawn on this grid.
    pub fn fits(&self, grid: &Grid) -> bool {
        let [low, high] = self.shown;
        let Lattice { knots: [xs, ys, _], values } = &self.seabed;
        values.len() == xs.len() * ys.len()
            && !values.is_empty()
            && self.densities.as_ref().is_none_or(Densities::is_sound)
            && grid.contains(low)
            && grid.contains(high)
            && grid.active().iter().all(|&axis| low[axis] < high[axis])
    }

    /// The interfaces and the densities, if those were kept.
    pub fn strata(&self) -> Option<Strata> {
        Some(self.densities.as_ref()?.strata(self.seabed.clone()))
    }

    /// Gives the seabed's depth at a point, and 1 if the point is in the water or else 0. Without densities the surface is taken
    /// as flat.
    pub fn water(&self) -> impl Fn(Point) -> [f64; 2] {
        let strata = self.strata();
        move |point| {
            let seabed = self.seabed.at(point);
            let under_flat = || seabed > 0.0 && (0.0..=seabed).contains(&point[2]);
            [seabed, strata.as_ref().map_or_else(under_flat, |strata| strata.is_in_water(point)).into()]
        }
    }
}
