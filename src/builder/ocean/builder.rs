//! What a user can say about an ocean.

use std::path::{Path, PathBuf};

use super::levels::LevelsTable;
use crate::builder::Data;
use crate::builder::Frequency;
use crate::case::Case;
use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::ocean::loss::Unit;
use crate::ocean::{Choices, Geometry, Interpolation};
use crate::read::files::Files;
use crate::read::survey::bathymetry::Gaps;

/// A fluid of the seabed, or the air above the sea. [With shear](Self::with_shear) it is a solid.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fluid {
    /// The sound speed, in m/s.
    pub speed: f64,
    /// In g/cm³.
    pub density: f64,
    /// In dB a wavelength.
    pub loss: f64,
    /// The speed of shear waves in m/s, which is 0 in a fluid.
    pub shear_speed: f64,
    /// In dB a wavelength of shear.
    pub shear_loss: f64,
    /// Whether each of the two losses is a named material's, which a case's own unit does not apply to.
    pub(crate) is_tabled: [bool; 2],
}

impl Fluid {
    /// The fluid with this sound speed in m/s, density in g/cm³ and loss in dB a wavelength.
    pub const fn new(speed: f64, density: f64, loss: f64) -> Self {
        Self { speed, density, loss, shear_speed: 0.0, shear_loss: 0.0, is_tabled: [false; 2] }
    }

    /// The solid that also has shear waves of this speed in m/s and this loss in dB a wavelength. Only a 2D ocean takes one.
    #[must_use]
    pub const fn with_shear(self, speed: f64, loss: f64) -> Self {
        Self { shear_speed: speed, shear_loss: loss, ..self }
    }
}

/// What lies above the water, or below the seabed's layers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// The pressure vanishes there.
    PressureRelease,
    /// Nothing moves across it.
    Rigid,
    /// A fluid without end.
    HalfSpace(Fluid),
}

impl From<Fluid> for Boundary {
    fn from(fluid: Fluid) -> Self {
        Self::HalfSpace(fluid)
    }
}

/// The `[site]` table as the user gave it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SiteTable {
    pub latitude: f64,
    pub longitude: f64,
    pub bearing: Option<f64>,
}

/// The `[water]` table as the user gave it.
#[derive(Clone, Debug, Default)]
pub(crate) struct WaterTable {
    pub speed: Option<Data>,
    /// In place of `speed`, the profile at each of several ranges.
    pub profiles: Option<Vec<(f64, Data)>>,
    pub interpolation: Option<Interpolation>,
    pub density: Option<f64>,
    pub loss: Option<f64>,
    pub salinity: Option<Data>,
    pub time: Option<usize>,
    pub cast: Option<usize>,
    /// The columns or variables that are meant, where two fit.
    pub variables: Vec<String>,
}

/// The `[seabed]` table as the user gave it, unchecked and with its files unread. It becomes the depths and the layers of an
/// [`Environment`](crate::ocean::Environment).
#[derive(Clone, Debug, Default)]
pub(crate) struct SeabedTable {
    pub depth: Option<Data>,
    /// The first and the last x and y of a matrix of depths.
    pub sides: [Option<[f64; 2]>; 2],
    /// Each thickness, with the fluids at the top and at the bottom.
    pub layers: Vec<(Data, [Fluid; 2])>,
    pub coordinates: Option<String>,
    pub is_depth: Option<bool>,
    pub unit: Option<String>,
    pub gaps: Option<Gaps>,
    pub variable: Option<String>,
}

/// Describes an ocean in metres, hertz and decibels, as an ocean's case file does.
///
/// It needs the water, the seabed, the bottom, a source and receivers. Depth is positive downward.
///
/// ```
/// use lrwh_gpu::{Fluid, OceanBuilder};
///
/// let case = OceanBuilder::new(25.0)
///     .water([[0.0, 1510.0], [200.0, 1490.0]])
///     .seabed([[0.0, 200.0], [1000.0, 150.0]])
///     .bottom(Fluid::new(1700.0, 1.5, 0.5))
///     .source(100.0)
///     .receivers([1000.0], [30.0])
///     .build()?;
/// let pressures = case.solve()?.sample_grid(&[&[500.0, 750.0, 1000.0], &[30.0, 60.0]])?;
/// assert!(pressures.iter().all(|p| (35.0..80.0).contains(&(-20.0 * p.norm().log10()))));
/// # Ok::<(), lrwh_gpu::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct OceanBuilder {
    pub(crate) frequency: Option<Frequency>,
    /// An input file of the Acoustics Toolbox or of RAM, which then gives the ocean and the source.
    pub(crate) env: Option<PathBuf>,
    pub(crate) geometry: Option<Geometry>,
    pub(crate) choices: Choices,
    pub(crate) loss_unit: Unit,
    pub(crate) thorp: bool,
    pub(crate) site: Option<SiteTable>,
    pub(crate) surface: Boundary,
    pub(crate) surface_depth: Option<Data>,
    /// Its thickness, with the solids at its top and at its underside.
    pub(crate) ice: Option<(Data, [Fluid; 2])>,
    pub(crate) drops_shear: bool,
    pub(crate) water: WaterTable,
    pub(crate) seabed: SeabedTable,
    pub(crate) bottom: Option<Boundary>,
    /// The ranges from which on the bottom is another fluid.
    pub(crate) sections: Vec<(f64, Fluid)>,
    pub(crate) source_depths: Option<Vec<f64>>,
    /// In place of those, the source's height above the seabed.
    pub(crate) source_height: Option<f64>,
    pub(crate) source_place: [Option<f64>; 2],
    pub(crate) ranges: Option<Vec<f64>>,
    pub(crate) depths: Option<Vec<f64>>,
    pub(crate) ys: Option<Vec<f64>>,
    pub(crate) levels: Option<LevelsTable>,
}

impl OceanBuilder {
    /// Begins an ocean at a frequency in hertz.
    pub fn new(frequency: f64) -> Self {
        Self::at(Some(Frequency::Cycles(frequency)))
    }

    pub(crate) fn at(frequency: Option<Frequency>) -> Self {
        Self {
            frequency,
            env: None,
            geometry: None,
            choices: Choices::default(),
            loss_unit: Unit::DbPerWavelength,
            thorp: false,
            site: None,
            surface: Boundary::PressureRelease,
            surface_depth: None,
            ice: None,
            drops_shear: false,
            water: WaterTable::default(),
            seabed: SeabedTable::default(),
            bottom: None,
            sections: Vec::new(),
            source_depths: None,
            source_height: None,
            source_place: [None; 2],
            ranges: None,
            depths: None,
            ys: None,
            levels: None,
        }
    }

    /// Sets the geometry, which is otherwise cylindrical.
    pub fn geometry(self, geometry: Geometry) -> Self {
        Self { geometry: Some(geometry), ..self }
    }

    /// Sets the median error of the loss to aim at, in dB, which is otherwise 0.1. The grid follows from it.
    pub fn accuracy(mut self, db: f64) -> Self {
        self.choices.accuracy = db;
        self
    }

    /// Places the source on the Earth, for data on a map. The bearing is that of the x axis, in degrees from north.
    pub fn site(self, latitude: f64, longitude: f64, bearing: f64) -> Self {
        Self { site: Some(SiteTable { latitude, longitude, bearing: Some(bearing) }), ..self }
    }

    /// Sets the sound speed in the water.
    pub fn water(mut self, speed: impl Into<Data>) -> Self {
        self.water.speed = Some(speed.into());
        self
    }

    /// Sets how the sound speed runs between the depths of a profile, which is otherwise linearly.
    pub fn interpolation(mut self, interpolation: Interpolation) -> Self {
        self.water.interpolation = Some(interpolation);
        self
    }

    /// Adds Thorp's absorption to the water.
    pub fn thorp(self) -> Self {
        Self { thorp: true, ..self }
    }

    /// Sets what lies above the water, which is otherwise a pressure-release surface.
    pub fn surface(self, surface: impl Into<Boundary>) -> Self {
        Self { surface: surface.into(), ..self }
    }

    /// Covers the water with a plate of this solid. Depths count from the plate's top.
    pub fn ice(self, thickness: f64, solid: Fluid) -> Self {
        Self { ice: Some((thickness.into(), [solid; 2])), ..self }
    }

    /// Sets the depth of the seabed.
    pub fn seabed(mut self, depth: impl Into<Data>) -> Self {
        self.seabed.depth = Some(depth.into());
        self
    }

    /// Adds a sediment under those so far. It follows the seabed, and changes linearly from its top to its bottom.
    pub fn layer(self, thickness: f64, top: Fluid, bottom: Fluid) -> Self {
        self.layer_along(thickness, top, bottom)
    }

    /// As [`layer`](Self::layer), with a thickness that may change along a 2D ocean: pairs of a range and a thickness.
    pub fn layer_along(mut self, thickness: impl Into<Data>, top: Fluid, bottom: Fluid) -> Self {
        self.seabed.layers.push((thickness.into(), [top, bottom]));
        self
    }

    /// Sets what lies under the seabed and its layers.
    pub fn bottom(self, bottom: impl Into<Boundary>) -> Self {
        Self { bottom: Some(bottom.into()), ..self }
    }

    /// Makes the bottom's half-space another fluid from a range on.
    pub fn bottom_from(mut self, range: f64, fluid: Fluid) -> Self {
        self.sections.push((range, fluid));
        self
    }

    /// Sets the depth of the source, which lies at range 0.
    pub fn source(self, depth: f64) -> Self {
        self.sources([depth])
    }

    /// Sets several depths, for [`Case::solve_all`] to solve one source at each.
    pub fn sources(self, depths: impl Into<Vec<f64>>) -> Self {
        Self { source_depths: Some(depths.into()), ..self }
    }

    /// Has a receiver at every one of these ranges at every one of these depths. The domain is made to hold them.
    pub fn receivers(self, ranges: impl Into<Vec<f64>>, depths: impl Into<Vec<f64>>) -> Self {
        Self { ranges: Some(ranges.into()), depths: Some(depths.into()), ..self }
    }

    /// In 3D, repeats the receivers at each of these values of y, in place of y = 0.
    pub fn tracks(self, ys: impl Into<Vec<f64>>) -> Self {
        Self { ys: Some(ys.into()), ..self }
    }

    /// Checks the ocean, reads its data files from the current folder, and chooses its grid.
    ///
    /// # Errors
    /// If a value is missing or invalid, or a file cannot be read. The error names the key of a case file.
    pub fn build(&self) -> Result<Case> {
        self.build_with(&Overrides::default())
    }

    /// As [`build`](Self::build), with some values replaced.
    ///
    /// # Errors
    /// As for [`build`](Self::build).
    pub fn build_with(&self, overrides: &Overrides) -> Result<Case> {
        overrides.check()?;
        self.build_in(&Files::new(Path::new("")), overrides)
    }
}
