//! The modes of the level ocean beyond a wing's last element, leaky ones too.
//!
//! A mode's odd unknowns o go as g(kx), and its others e as f(kx), with f′ = −g. Those are Hankel's functions H₁ and H₀, or
//! i e^{−ikx} and e^{−ikx}. With the forms A, T and C, and G = Tᵀ − T from the odd unknowns to the others,
//!
//! ```text
//! (k² A + C) e + k G o = 0        (k² A + C) o + k Gᵀ e = 0
//! ```
//!
//! which is linear in k² for e and k o. A fluid has no odd unknowns.

use faer::Mat;
use num_complex::Complex64;

use super::column::{ALONG, Columns, DOWN, Slab, TILT};
use super::mesh::Wing;
use super::numbering::Numbering;
use super::track::Track;
use crate::math::linalg::{complex_eigen, complex_product, scaled_hankel, solve_dense};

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

/// The same for the displacement away from the source.
pub(super) fn odd_spreading(is_cylindrical: bool, wavenumber: Complex64, distance: f64) -> Complex64 {
    if is_cylindrical { scaled_hankel(1, wavenumber * distance) } else { Complex64::I }
}

/// A mode of a solid whose growth is under this share of its wavenumber may owe that to the absorber's error.
const DOUBTFUL_GROWTH: f64 = 1e-2;
/// A decay under this share may be round-off.
const DOUBTFUL_DECAY: f64 = 1e-7;

/// The forms of a level column, with its unknowns scaled to one size.
pub(super) struct Pencil<'a> {
    along: Mat<Complex64>,
    down: Mat<Complex64>,
    /// Only solids have one.
    tilt: Option<Mat<Complex64>>,
    is_odd: &'a [bool],
    track: &'a Track,
}

impl Pencil<'_> {
    /// The entry of G, for an even unknown and an odd one.
    fn coupling(&self, even: usize, odd: usize) -> Complex64 {
        let tilt = self.tilt.as_ref().filter(|_| !self.is_odd[even] && self.is_odd[odd]);
        tilt.map_or(Complex64::ZERO, |tilt| tilt[(odd, even)] - tilt[(even, odd)])
    }

    /// The values of k² at which `operator` + k² `mass` is singular, and its null vectors there.
    ///
    /// Solids and very shallow water have modes that die out a million times as fast as the others travel, and their round-off would drown those. So
    /// it is inverted about a k² where no mode lies, which makes the travelling ones the largest.
    fn eigen(&self, operator: Mat<Complex64>, mut mass: Mat<Complex64>) -> (Vec<Complex64>, Mat<Complex64>) {
        let shift = Complex64::new(1.0, 1.0) * self.track.radian().powi(-2);
        let mut shifted = Mat::from_fn(mass.nrows(), mass.ncols(), |i, j| operator[(i, j)] + shift * mass[(i, j)]);
        solve_dense(shifted.as_mut(), mass.as_mut());
        let (values, vectors) = complex_eigen(mass.as_ref());
        (values.into_iter().map(|value| shift - value.inv()).collect(), vectors)
    }

    /// The wavenumber of each mode that leaves the source or decays, and its unknowns.
    pub fn modes(&self) -> Vec<(Complex64, Vec<Complex64>)> {
        let size = self.is_odd.len();
        let unit = self.track.wavenumber;
        let mass = Mat::from_fn(size, size, |i, j| self.along[(i, j)] + self.coupling(j, i) / unit);
        let entry = |i: usize, j: usize| {
            if self.is_odd[i] == self.is_odd[j] { self.down[(i, j)] } else { self.coupling(i, j) * unit }
        };
        let (squares, vectors) = self.eigen(Mat::from_fn(size, size, entry), mass);
        let mode = |(mode, square): (usize, Complex64)| {
            let unknowns = |k: Complex64| {
                let own = vectors.col_as_slice(mode).iter().zip(self.is_odd);
                Vec::from_iter(own.map(|(&value, &is_odd)| if is_odd { value * unit / k } else { value }))
            };
            let k = self.outgoing(square.sqrt(), unknowns);
            (k, unknowns(k))
        };
        squares.into_iter().enumerate().map(mode).collect()
    }

    /// The right one of ±k. The absorber's own error may give a mode that travels a trace of growth. In a plate, a mode's crests
    /// may run against its energy.
    fn outgoing(&self, k: Complex64, unknowns: impl Fn(Complex64) -> Vec<Complex64>) -> Complex64 {
        let Some(tilt) = &self.tilt else { return if k.im > k.re { -k } else { k } };
        let unnoticed = (DOUBTFUL_GROWTH * k.re).min(self.track.wavenumber / self.track.radians());
        if !(-DOUBTFUL_DECAY * k.re..unnoticed).contains(&k.im) {
            return if k.im > 0.0 { -k } else { k };
        }
        let wave = Vec::from_iter(
            unknowns(k).into_iter().zip(self.is_odd).map(|(it, &is_odd)| if is_odd { it * Complex64::I } else { it }),
        );
        let flux = |i: usize, j: usize| {
            if self.is_odd[i] == self.is_odd[j] { -Complex64::I * k * self.along[(i, j)] } else { tilt[(i, j)] }
        };
        let pairs = (0..wave.len()).flat_map(|j| (0..wave.len()).map(move |i| (i, j)));
        let power = -pairs.map(|(i, j)| (wave[i].conj() * flux(i, j) * wave[j]).im).sum::<f64>();
        if power > 0.0 { k } else { Complex64::new(-k.re, -k.im.abs()) }
    }

    /// The derivative by k² of a mode's form with itself. In fluids that is ∫ p²/ρ dz, with the factor w.
    pub fn norm(&self, k: Complex64, unknowns: &[Complex64]) -> Complex64 {
        let pairs = (0..unknowns.len()).flat_map(|j| (0..unknowns.len()).map(move |i| (i, j)));
        pairs.map(|(i, j)| unknowns[i] * (self.along[(i, j)] + self.coupling(i, j) / k) * unknowns[j]).sum()
    }
}

/// A column's pencil, and the factors that its unknowns were scaled by.
pub(super) fn pencil<'a>(columns: &'a Columns, wing: &Wing, numbering: &'a Numbering) -> (Pencil<'a>, Vec<f64>) {
    let slab = Slab::new(columns.track, wing, wing.elements.len());
    let forms = columns.forms(&slab, &wing.beyond, numbering, 1).remove(0);
    let size = numbering.names.len();
    // The shapes differ widely in size, which would cost the eigenvalues their digits.
    let scales = Vec::from_iter((0..size).map(|at| forms[ALONG].get(at, at).norm().sqrt().recip()));
    let scaled = |form: usize| Mat::from_fn(size, size, |i, j| forms[form].get(i, j) * scales[i] * scales[j]);
    let tilt = columns.mesh.has_solids().then(|| scaled(TILT));
    (Pencil { along: scaled(ALONG), down: scaled(DOWN), tilt, is_odd: &numbering.is_odd, track: columns.track }, scales)
}

impl Modes {
    /// From each one's wavenumber and its scaled unknowns.
    pub(super) fn new(modes: &[(Complex64, Vec<Complex64>)], numbering: &Numbering, scales: &[f64]) -> Self {
        let shape = |shape: usize, mode: usize| {
            numbering.of_shapes[shape].map_or(Complex64::ZERO, |at| modes[mode].1[at] * scales[at])
        };
        Self {
            wavenumbers: modes.iter().map(|mode| mode.0).collect(),
            shapes: Mat::from_fn(numbering.of_shapes.len(), modes.len(), shape),
        }
    }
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
}

impl Tail {
    pub fn new(columns: &Columns, wing: &Wing) -> Self {
        let numbering = columns.numbering(&wing.beyond);
        let end = wing.edges[wing.elements.len()];
        let (pencil, scales) = pencil(columns, wing, &numbering);
        let mut modes = pencil.modes();
        modes.sort_by(|a, b| b.0.im.total_cmp(&a.0.im));

        let size = modes.len();
        let is_cylindrical = columns.mesh.is_cylindrical;
        let curvature = if is_cylindrical { end.recip() } else { 0.0 };
        // By mode, the even and the odd function of range on the edge, each with its slope.
        let on_edge = |&(k, _): &(Complex64, _)| {
            let (f, g) = (spreading(is_cylindrical, k, end), odd_spreading(is_cylindrical, k, end));
            [[f, -k * g], [g, k * f - curvature * g]]
        };
        let functions = Vec::from_iter(modes.iter().map(on_edge));
        let [mut values, slopes] = [0, 1].map(|part| {
            Mat::from_fn(size, size, |at, mode| {
                modes[mode].1[at] * functions[mode][usize::from(numbering.is_odd[at])][part]
            })
        });
        let mut fluxes = complex_product(pencil.along.as_ref(), slopes.as_ref());
        if let Some(tilt) = &pencil.tilt {
            fluxes += complex_product(tilt.as_ref(), values.as_ref());
        }
        let fluxes = Mat::from_fn(size, size, |at, mode| -fluxes[(at, mode)] / scales[at]);
        let mut inverse = Mat::identity(size, size);
        solve_dense(values.as_mut(), inverse.as_mut());
        let to_amplitudes = Mat::from_fn(size, size, |mode, at| inverse[(mode, at)] / scales[at]);
        Self {
            modes: Modes::new(&modes, &numbering, &scales),
            admittance: complex_product(fluxes.as_ref(), to_amplitudes.as_ref()),
            to_amplitudes,
            numbering,
        }
    }
}
