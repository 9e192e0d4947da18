//! What a user can say about a box.

use std::path::Path;

use num_complex::Complex64;

use crate::builder::Data;
use crate::builder::Frequency;
use crate::case::Case;
use crate::domain::Face;
use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::read::files::Files;

/// A face of a box. A 2D box has no faces across z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// The face at x = 0.
    XMin,
    /// The face at the largest x.
    XMax,
    /// The face at y = 0.
    YMin,
    /// The face at the largest y.
    YMax,
    /// The face at z = 0.
    ZMin,
    /// The face at the largest z.
    ZMax,
}

/// In order, with their names in a case file.
pub(crate) const SIDES: &[(&str, Side)] = &[
    ("x_min", Side::XMin),
    ("x_max", Side::XMax),
    ("y_min", Side::YMin),
    ("y_max", Side::YMax),
    ("z_min", Side::ZMin),
    ("z_max", Side::ZMax),
];

/// The keys of a medium's properties, in the order in which the builder holds them.
pub(crate) const PROPERTIES: [&str; 3] = ["speed", "density", "loss"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SourceForm {
    Gaussian,
    Point,
    External,
}

/// A source in a box, of amplitude 1 unless that is changed.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub struct Source {
    pub(crate) kind: SourceForm,
    pub(crate) position: Vec<f64>,
    pub(crate) amplitude: Complex64,
    pub(crate) width: Option<f64>,
    /// The faces that an external source lights.
    pub(crate) faces: Option<Vec<Side>>,
}

impl Source {
    /// f = −δ(x − position)
    pub fn point(position: impl Into<Vec<f64>>) -> Self {
        Self { kind: SourceForm::Point, position: position.into(), amplitude: Complex64::ONE, width: None, faces: None }
    }

    /// f = −exp(−|x − position|²/width²) / width^dimension
    pub fn gaussian(position: impl Into<Vec<f64>>, width: f64) -> Self {
        Self { kind: SourceForm::Gaussian, width: Some(width), ..Self::point(position) }
    }

    /// A point source outside the box, whose field in free space is imposed on the Dirichlet faces.
    pub fn external(position: impl Into<Vec<f64>>) -> Self {
        Self { kind: SourceForm::External, ..Self::point(position) }
    }

    /// Sets the factor that multiplies the source.
    pub fn amplitude(self, amplitude: impl Into<Complex64>) -> Self {
        Self { amplitude: amplitude.into(), ..self }
    }
}

/// By axis, the points along a block or in a wavelength.
#[derive(Clone, Debug)]
pub(crate) enum BoxResolution {
    Points(Vec<usize>),
    PerWavelength(Vec<f64>),
}

/// A `[[medium.region]]` table as the user gave it.
#[derive(Clone, Debug)]
pub(crate) struct RegionTable {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    /// The speed, the density and the loss, where it changes them.
    pub values: [Option<f64>; 3],
}

/// Describes a rectangular domain in any units, as the case file of a box does.
///
/// It needs a resolution, a speed and a source. The [crate's first example](crate) builds one.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub struct BoxBuilder {
    pub(crate) frequency: Frequency,
    pub(crate) size: Vec<f64>,
    pub(crate) blocks: Option<Vec<usize>>,
    pub(crate) resolution: Option<BoxResolution>,
    pub(crate) order: usize,
    pub(crate) penalty: Option<f64>,
    /// The speed, the density and the loss.
    pub(crate) medium: [Option<Data>; 3],
    pub(crate) regions: Vec<RegionTable>,
    pub(crate) default_face: Face,
    pub(crate) faces: Vec<(Side, Face)>,
    /// The sides, the strength and the width of each.
    pub(crate) sponges: Vec<(Vec<Side>, f64, f64)>,
    pub(crate) sources: Vec<Source>,
    pub(crate) receivers: Vec<Vec<f64>>,
}

impl BoxBuilder {
    /// Begins a box with two or three lengths, which starts at the origin. The frequency is in cycles per unit of time.
    pub fn new(frequency: f64, size: impl Into<Vec<f64>>) -> Self {
        Self::at(Frequency::Cycles(frequency), size.into())
    }

    pub(crate) fn at(frequency: Frequency, size: Vec<f64>) -> Self {
        Self {
            frequency,
            size,
            blocks: None,
            resolution: None,
            order: 4,
            penalty: None,
            medium: Default::default(),
            regions: Vec::new(),
            default_face: Face::Outflow,
            faces: Vec::new(),
            sponges: Vec::new(),
            sources: Vec::new(),
            receivers: Vec::new(),
        }
    }

    /// Sets the resolution by the points in a wavelength of the slowest material.
    pub fn points_per_wavelength(self, points: f64) -> Self {
        Self { resolution: Some(BoxResolution::PerWavelength(vec![points; self.size.len()])), ..self }
    }

    /// Sets the resolution by the number of equal blocks along each axis, and the points along each side of a block.
    pub fn blocks(self, blocks: impl Into<Vec<usize>>, points: usize) -> Self {
        Self {
            blocks: Some(blocks.into()),
            resolution: Some(BoxResolution::Points(vec![points; self.size.len()])),
            ..self
        }
    }

    /// Sets the order of the differences to 2, 4 or 6. It is otherwise 4.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Sets the wave speed.
    pub fn speed(mut self, speed: impl Into<Data>) -> Self {
        self.medium[0] = Some(speed.into());
        self
    }

    /// Sets the density, and so takes the equation of acoustics, whose field is the pressure.
    pub fn density(mut self, density: impl Into<Data>) -> Self {
        self.medium[1] = Some(density.into());
        self
    }

    /// Sets the loss, in dB a wavelength.
    pub fn loss(mut self, loss: impl Into<Data>) -> Self {
        self.medium[2] = Some(loss.into());
        self
    }

    /// Gives the part between two corners another speed. A later region wins over an earlier one.
    pub fn region(mut self, min: impl Into<Vec<f64>>, max: impl Into<Vec<f64>>, speed: f64) -> Self {
        self.regions.push(RegionTable { min: min.into(), max: max.into(), values: [Some(speed), None, None] });
        self
    }

    /// Sets the condition on a face, which is otherwise [`Face::Outflow`].
    pub fn boundary(mut self, side: Side, condition: Face) -> Self {
        self.faces.push((side, condition));
        self
    }

    /// Adds the damping strength · exp(−(distance/width)²) beside each of these faces.
    pub fn sponge(mut self, sides: impl Into<Vec<Side>>, strength: f64, width: f64) -> Self {
        self.sponges.push((sides.into(), strength, width));
        self
    }

    /// Adds a source.
    pub fn source(mut self, source: Source) -> Self {
        self.sources.push(source);
        self
    }

    /// Adds a receiver. A solution can also be sampled anywhere else.
    pub fn receiver(mut self, position: impl Into<Vec<f64>>) -> Self {
        self.receivers.push(position.into());
        self
    }

    /// Checks the box, reads its data files from the current folder, and chooses its grid.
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
