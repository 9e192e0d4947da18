//! The strata of an ocean with their densities, which a solution keeps so that it can give the particle velocity.

use serde::{Deserialize, Serialize};

use super::environment::{End, Environment, Layer};
use super::profile::{Fluid, Interpolation, Profile, Rules};
use crate::math::lattice::Lattice;
use crate::math::sampled::corners;

/// Values at increasing places, linear between them.
type Rows = Vec<[f64; 2]>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Densities {
    /// The surface's depth along x.
    surface: Rows,
    /// Those of the half-spaces above and below, where there are any.
    ends: [Option<f64>; 2],
    water: Rows,
    layers: Vec<Sediment>,
    /// From each range on, the density of the half-space below.
    sections: Rows,
}

/// The fields are those of a [`Layer`], whose own profile comes first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sediment {
    thicknesses: Rows,
    profiles: Vec<Rows>,
    is_level: bool,
}

fn of_profile(profile: &Profile) -> Rows {
    let densities = Vec::from_iter(profile.fluids().iter().map(|fluid| fluid.density));
    corners(profile.depths(), &densities, 0.0).into_iter().map(|row| [profile.depths()[row], densities[row]]).collect()
}

fn along_x(lattice: Option<&Lattice>, level: f64) -> Rows {
    let rows = |lattice: &Lattice| lattice.knots[0].iter().map(|&x| [x, lattice.at([x, 0.0, 0.0])]).collect();
    lattice.map_or(vec![[0.0, level]], rows)
}

/// Only its density has a meaning.
fn fluid(density: f64) -> Fluid {
    Fluid::new(super::bounds::NOMINAL_SPEED, density, 0.0)
}

fn profile(rows: &Rows) -> Profile {
    Profile::new(rows.iter().map(|row| (row[0], fluid(row[1]))), Interpolation::Linear, Rules::Own)
}

fn lattice(rows: &Rows) -> Lattice {
    let (xs, values) = rows.iter().map(|row| (row[0], row[1])).unzip();
    Lattice { knots: [xs, vec![0.0], vec![0.0]], values }
}

impl Densities {
    pub fn of(environment: &Environment) -> Self {
        let sediment = |layer: &Layer| Sediment {
            thicknesses: along_x(layer.thicknesses.as_ref(), layer.thickness),
            profiles: [&layer.profile].into_iter().chain(&layer.sections).map(of_profile).collect(),
            is_level: layer.is_level,
        };
        Self {
            surface: along_x(environment.surface.as_ref(), environment.top),
            ends: [environment.above, environment.below].map(|end| end.half_space().map(|fluid| fluid.density)),
            water: of_profile(&environment.water[0]),
            layers: environment.layers.iter().map(sediment).collect(),
            sections: environment.sections.iter().map(|(range, fluid)| [*range, fluid.density]).collect(),
        }
    }

    /// Whether stored ones can be sampled.
    pub fn is_sound(&self) -> bool {
        let of_layers = self.layers.iter().flat_map(|layer| layer.profiles.iter().chain([&layer.thicknesses]));
        let is_sound = |rows: &Rows| !rows.is_empty() && rows.is_sorted_by(|a, b| a[0] <= b[0]);
        self.layers.iter().all(|layer| !layer.profiles.is_empty())
            && of_layers.chain([&self.surface, &self.water]).all(is_sound)
    }

    /// An ocean over this seabed that has the right interfaces and densities, and nothing else.
    pub fn over(&self, seabed: Lattice) -> Environment {
        let layer = |sediment: &Sediment| {
            let thicknesses = lattice(&sediment.thicknesses);
            Layer {
                thickness: thicknesses.span()[1],
                thicknesses: Some(thicknesses),
                profile: profile(&sediment.profiles[0]),
                sections: sediment.profiles[1..].iter().map(profile).collect(),
                is_level: sediment.is_level,
            }
        };
        let [above, below] = self.ends.map(|end| end.map_or(End::Rigid, |density| End::HalfSpace(fluid(density))));
        let mut environment = Environment {
            omega: 0.0,
            top: 0.0,
            surface: None,
            above,
            ice: Vec::new(),
            ranges: vec![0.0],
            ys: Vec::new(),
            water: vec![profile(&self.water)],
            seabed,
            layers: self.layers.iter().map(layer).collect(),
            below,
            sections: self.sections.iter().map(|row| (row[0], fluid(row[1]))).collect(),
        };
        environment.set_surface(lattice(&self.surface));
        environment
    }
}
