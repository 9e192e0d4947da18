//! The modes of the level ocean beyond a wing's last element, leaky ones too.

use faer::Mat;
use num_complex::Complex64;

use super::column::{ALONG, Columns, DOWN, Form, Numbering};
use super::mesh::Wing;
use super::{Level, Mesh, Track};
use crate::formats::spaced;
use crate::linalg::{complex_eigen, complex_product, scaled_hankel, solve_dense};

/// As a field keeps them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Modes {
    /// In range, from the one that decays least.
    pub wavenumbers: Vec<Complex64>,
    /// A row for each of the strata's shapes, and a column for each mode.
    pub shapes: Mat<Complex64>,
}

/// How a wave goes from the source: H₀⁽²⁾(kr) or e^{−ikr}, without the factor e^{−ikr}.
pub(super) fn spreading(is_cylindrical: bool, wavenumber: Complex64, distance: f64) -> Complex64 {
    if is_cylindrical { scaled_hankel(0, wavenumber * distance) } else { Complex64::ONE }
}

/// The modes, and how they answer the field on the edge where they begin.
#[derive(Clone)]
pub(super) struct Tail {
    pub modes: Modes,
    pub numbering: Numbering,
    /// From the unknowns on that edge to the modes' amplitudes.
    pub to_amplitudes: Mat<Complex64>,
    /// From them to the flux that leaves there.
    pub admittance: Mat<Complex64>,
    /// By mode, the integral of its square over the density, with the factor w of that edge.
    norms: Vec<Complex64>,
}

impl Tail {
    pub fn new(columns: &Columns, wing: &Wing) -> Self {
        let (numbering, end) = (columns.numbering(&wing.beyond), wing.edges[wing.elements.len()]);
        let forms = columns.forms(&columns.slab(wing, wing.elements.len()), &wing.beyond, &numbering, 1).remove(0);
        let size = numbering.names.len();
        // The shapes differ widely in size, which would cost the eigenvalues their digits.
        let scales = Vec::from_iter((0..size).map(|at| forms[ALONG].get(at, at).norm().sqrt().recip()));
        let scaled = |form: &Form| Mat::from_fn(size, size, |i, j| form.get(i, j) * scales[i] * scales[j]);
        let (along, mut operator) = (scaled(&forms[ALONG]), scaled(&forms[DOWN]));
        solve_dense(along.clone().as_mut(), operator.as_mut());
        let (values, vectors) = complex_eigen(operator.as_ref());

        // A mode leaves the source, or decays. The absorber's own error may give one that travels a trace of growth.
        let outgoing =
            |value: Complex64| Some((-value).sqrt()).map(|k| if k.im > k.re { -k } else { k }).unwrap_or_default();
        let mut order = Vec::from_iter(0..size);
        order.sort_by(|&a, &b| outgoing(values[b]).im.total_cmp(&outgoing(values[a]).im));
        let wavenumbers = Vec::from_iter(order.iter().map(|&mode| outgoing(values[mode])));
        let vectors = Mat::from_fn(size, size, |at, mode| vectors[(at, order[mode])]);

        let mut inverse = Mat::identity(size, size);
        solve_dense(vectors.clone().as_mut(), inverse.as_mut());
        let is_cylindrical = columns.mesh.is_cylindrical;
        let on_edge = Vec::from_iter(wavenumbers.iter().map(|&k| spreading(is_cylindrical, k, end)));
        let to_amplitudes = Mat::from_fn(size, size, |mode, at| inverse[(mode, at)] / (scales[at] * on_edge[mode]));
        let falls = Vec::from_iter(
            wavenumbers.iter().map(|&k| k * if is_cylindrical { scaled_hankel(1, k * end) } else { Complex64::I }),
        );
        let fluxes = complex_product(along.as_ref(), vectors.as_ref());
        let norms = (0..size).map(|mode| (0..size).map(|at| vectors[(at, mode)] * fluxes[(at, mode)]).sum()).collect();
        let fluxes = Mat::from_fn(size, size, |at, mode| fluxes[(at, mode)] * falls[mode] / scales[at]);
        let shape = |shape: usize, mode: usize| {
            numbering.of_shapes[shape].map_or(Complex64::ZERO, |at| vectors[(at, mode)] * scales[at])
        };
        Self {
            modes: Modes { shapes: Mat::from_fn(numbering.of_shapes.len(), size, shape), wavenumbers },
            admittance: complex_product(fluxes.as_ref(), to_amplitudes.as_ref()),
            to_amplitudes,
            numbering,
            norms,
        }
    }
}

/// A mode's first lobe is sought among so many depths of the water, and is the first to reach this share of its largest.
const LOBE_DEPTHS: usize = 1000;
const LOBE: f64 = 0.1;

/// The modes of one column, as users know them. Each has ∫ ψ²/ρ dz = 1, and its first lobe is positive.
pub(crate) struct NormalModes {
    pub wavenumbers: Vec<Complex64>,
    /// By mode, its values at the depths that were asked for.
    pub shapes: Vec<Vec<Complex64>>,
}

impl NormalModes {
    /// All those of the column at a line source, with those that the absorber makes up.
    pub fn new(track: &Track, level: Level, depths: &[f64]) -> Self {
        let mesh = Mesh::of_column(track, level);
        let (columns, wing) = (Columns::new(track, &mesh), &mesh.wings[0]);
        let Tail { modes, norms, .. } = Tail::new(&columns, wing);
        let at = |depths: &[f64]| {
            complex_product(mesh.shapes_at(&columns.shapes, wing, depths).as_ref(), modes.shapes.as_ref())
        };
        let water = track.interfaces(track.origin);
        let (asked, throughout) = (at(depths), at(&spaced(water[0], water[1], LOBE_DEPTHS)));
        let shape = |(mode, norm): (usize, &Complex64)| {
            let values = throughout.col_as_slice(mode);
            let largest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
            let lobe = values.iter().find(|value| value.norm() >= LOBE * largest).copied().unwrap_or_default();
            let scale = (lobe / norm.sqrt()).re.signum() / norm.sqrt();
            asked.col_as_slice(mode).iter().map(|value| scale * value).collect()
        };
        Self { shapes: norms.iter().enumerate().map(shape).collect(), wavenumbers: modes.wavenumbers }
    }
}
