//! What a solution stores of its ocean's [strata](Strata), so that it can give the particle velocity.

use serde::{Deserialize, Serialize};

use super::environment::{Environment, Layer};
use super::profile::Profile;
use super::strata::{SedimentStratum, Strata};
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

    /// The strata over this seabed.
    pub fn strata(&self, seabed: Lattice) -> Strata {
        let surface = lattice(&self.surface);
        let layer = |sediment: &Sediment| {
            let thicknesses = lattice(&sediment.thicknesses);
            SedimentStratum {
                thickest: thicknesses.span()[1],
                thicknesses,
                profiles: sediment.profiles.iter().map(lattice).collect(),
                is_level: sediment.is_level,
            }
        };
        Strata {
            highest: surface.span()[0],
            surface,
            seabed,
            ends: self.ends,
            water: lattice(&self.water),
            layers: self.layers.iter().map(layer).collect(),
            sections: self.sections.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Densities;
    use crate::math::lattice::Lattice;
    use crate::math::sampled::spaced;
    use crate::ocean::{End, Environment, Fluid, Interpolation, Layer, Profile, Rules};

    fn fluid(density: f64) -> Fluid {
        Fluid::new(1500.0, density, 0.0)
    }

    fn profile(depth: f64, densities: [f64; 2]) -> Profile {
        Profile::new([0.0, depth].into_iter().zip(densities.map(fluid)), Interpolation::Linear, Rules::Own)
    }

    fn slope(ends: [f64; 2]) -> Lattice {
        Lattice { knots: [vec![0.0, 1000.0], vec![0.0], vec![0.0]], values: ends.to_vec() }
    }

    #[test]
    fn the_stored_strata_answer_as_their_ocean_does() {
        let tapering = Layer { thicknesses: Some(slope([20.0, 5.0])), ..Layer::new(20.0, profile(20.0, [1.4, 1.7])) };
        let changing = Layer {
            sections: vec![profile(150.0, [1.9, 2.3])],
            is_level: true,
            ..Layer::new(10.0, profile(150.0, [1.8, 2.0]))
        };
        let open = Environment {
            omega: 100.0,
            top: 1.0,
            surface: Some(slope([1.0, 4.0])),
            above: End::HalfSpace(fluid(0.001)),
            ice: Vec::new(),
            ranges: vec![0.0],
            ys: Vec::new(),
            water: vec![profile(100.0, [1.0, 1.03])],
            seabed: slope([100.0, -10.0]),
            layers: vec![tapering, changing],
            below: End::HalfSpace(fluid(2.5)),
            sections: vec![(400.0, fluid(2.7))],
        };
        let closed = Environment { above: End::PressureRelease, below: End::Rigid, ..open.clone() };
        for ocean in [open, closed] {
            let strata = Densities::of(&ocean).strata(ocean.seabed.clone());
            for x in spaced(-100.0, 1100.0, 13) {
                for point in spaced(-5.0, 145.0, 151).into_iter().map(|depth| [x, 0.0, depth]) {
                    assert_eq!(strata.stratum_at(point), ocean.stratum_at(point), "at {point:?}");
                    assert_eq!(strata.ends_at(point), ocean.ends_at(point), "at {point:?}");
                    assert_eq!(strata.holds(point, 0.0), ocean.holds(point, 0.0), "at {point:?}");
                    assert_eq!(strata.is_in_water(point), ocean.is_in_water(point), "at {point:?}");
                    assert_eq!(strata.density(point), ocean.fluid(point).density, "at {point:?}");
                }
            }
        }
    }
}
