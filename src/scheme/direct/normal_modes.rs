//! The normal modes of one column, as users ask for them.

use num_complex::Complex64;

use super::column::Columns;
use super::field::{Frame, Quantity};
use super::mesh::Mesh;
use super::modes::{Modes, pencil};
use super::resolution::Resolution;
use super::track::Track;
use crate::math::linalg::complex_product;
use crate::math::sampled::spaced;

/// A mode's first lobe is sought among so many depths of the water, and is the first to reach this share of its largest.
const LOBE_DEPTHS: usize = 1000;

const LOBE: f64 = 0.1;

/// The modes of one column, as users know them. Each has the [norm](super::modes::Pencil::norm) 1, and its first lobe is positive.
pub(crate) struct NormalModes {
    pub wavenumbers: Vec<Complex64>,
    /// By mode, its values at the depths that were asked for.
    pub shapes: Vec<Vec<Complex64>>,
}

impl NormalModes {
    /// All those of the column at a line source, with those that the absorber makes up.
    pub fn new(track: &Track, level: Resolution, depths: &[f64]) -> Self {
        let mesh = Mesh::of_column(track, level);
        let columns = Columns::new(track, &mesh);
        let wing = &mesh.wings[0];
        let numbering = columns.numbering(&wing.beyond);
        let (pencil, scales) = pencil(&columns, wing, &numbering);
        let found = pencil.modes();
        let norms = Vec::from_iter(found.iter().map(|(k, unknowns)| pencil.norm(*k, unknowns)));
        let frame = Frame::new(mesh.clone(), columns.shapes.clone(), vec![Modes::new(&found, &numbering, &scales)]);
        let weights = frame.mode_weights(0, Quantity::Pressure);
        let at = |depths: &[f64]| {
            complex_product(frame.shapes_at(0, depths, Quantity::Pressure).as_ref(), (*weights).as_ref())
        };
        let water = &track.interfaces(track.origin)[track.environment.ice.len()..];
        let asked = at(depths);
        let throughout = at(&spaced(water[0], water[1], LOBE_DEPTHS));
        let shape = |(mode, norm): (usize, &Complex64)| {
            let values = throughout.col_as_slice(mode);
            let largest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
            let lobe = values.iter().find(|value| value.norm() >= LOBE * largest).copied().unwrap_or_default();
            let scale = (lobe / norm.sqrt()).re.signum() / norm.sqrt();
            asked.col_as_slice(mode).iter().map(|value| scale * value).collect()
        };
        Self {
            shapes: norms.iter().enumerate().map(shape).collect(),
            wavenumbers: found.iter().map(|mode| mode.0).collect(),
        }
    }
}
