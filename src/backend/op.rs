//! The kernels that every back end has.
//!
//! Arrays with several axes are row-major. Any size may be 0. An output overlaps no input of its
//! operation unless that is stated, and one that is overwritten is never read, so it may hold NaN.

use std::sync::Arc;

use super::array::Array;
use super::band::Band;
use super::column_step::ColumnStep;

/// Numbers that change from one run of a pass to the next.
pub(crate) type Parameters = [f64; 12];

/// The time step's filter weights are the first parameters: see [`Leap`].
pub(crate) const FILTER_PARAMETERS: usize = 6;
/// Those weights, if a step has any.
pub(super) type Filter = Option<[f64; FILTER_PARAMETERS]>;
/// The parameters that weigh Re F and Im F in a step.
pub(crate) const LOAD: [usize; 2] = [FILTER_PARAMETERS, FILTER_PARAMETERS + 1];
/// The parameters that weigh wₖ and wₖ₋₁ in the velocity that is damped.
pub(crate) const VELOCITY: [usize; 2] = [FILTER_PARAMETERS + 2, FILTER_PARAMETERS + 3];
/// The parameter that says how far the sound has come. A [`ColumnStep`] may leave the tiles beyond that alone.
pub(crate) const FRONT: usize = FILTER_PARAMETERS + 4;
/// A front that no tile lies beyond. Shaders may assume that no number is infinite.
pub(crate) const EVERYWHERE: f64 = 1e30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Fixed(f64),
    /// An index into the [`Parameters`].
    Parameter(usize),
}

impl Scalar {
    pub fn value(self, parameters: &Parameters) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Parameter(index) => parameters[index],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Product(Product),
    Banded(Banded),
    Transfer(Transfer),
    Sum(Sum),
    Weigh(Weigh),
    Dots(Dots),
    Qr(Qr),
    Sparse(Sparse),
    Shifted(Arc<Shifted>),
    Leap(Box<Leap>),
    Columns(Box<ColumnStep>),
}

/// An array seen through strides: entry (b, i, j) is at b·strides[0] + i·strides[1] + j·strides[2].
#[derive(Clone, Debug)]
pub(crate) struct Strided {
    pub array: Array,
    pub strides: [usize; 3],
}

/// out[b] = scale · left[b] · right[b], for each b in the batch, added to `out` if `add`.
///
/// This is both a matrix product along an axis and, with a long inner size, a Gram product.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub batch: usize,
    pub rows: usize,
    pub inner: usize,
    pub cols: usize,
    pub left: Strided,
    pub right: Strided,
    pub out: Strided,
    pub scale: f64,
    pub add: bool,
}

/// out[b, i, k] = Σⱼ matrix[i, j] · input[b, j, k], added to `out` if `add`.
#[derive(Clone, Debug)]
pub(crate) struct Banded {
    pub before: usize,
    pub after: usize,
    pub matrix: Arc<Band>,
    pub input: Strided,
    pub out: Strided,
    pub add: bool,
}

/// out = scale · input over a box of this shape, added to `out` if `add`.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub shape: [usize; 3],
    pub input: Strided,
    pub out: Strided,
    pub scale: f64,
    pub add: bool,
}

/// out = Σ weight · array, added to `out` if `add`. With no terms it fills `out` with zeros.
#[derive(Clone, Debug)]
pub(crate) struct Sum {
    pub terms: Vec<(Scalar, Array)>,
    pub out: Array,
    pub add: bool,
}

/// out[i] = weights[i] · input[i], added to `out` if `add`.
#[derive(Clone, Debug)]
pub(crate) struct Weigh {
    pub weights: Array,
    pub input: Array,
    pub out: Array,
    pub add: bool,
}

/// out[i] = array · others[i], summed pairwise.
#[derive(Clone, Debug)]
pub(crate) struct Dots {
    pub array: Array,
    pub others: Vec<Array>,
    pub out: Array,
}

/// The thin Householder factorisation matrix = q r, with k = min(rows, cols).
///
/// `q` is orthonormal however deficient the rank, even for a zero matrix. The signs are arbitrary.
#[derive(Clone, Debug)]
pub(crate) struct Qr {
    pub rows: usize,
    pub cols: usize,
    /// Column-major, rows × cols. It is destroyed.
    pub matrix: Array,
    /// Column-major, rows × k, if it is wanted.
    pub q: Option<Array>,
    /// Column-major, k × cols, with zeros below the diagonal.
    pub r: Array,
}

/// A sparse matrix that lists only the rows that have entries.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SparseMatrix {
    /// In increasing order.
    pub rows: Vec<u32>,
    /// The entries of `rows[i]` are those in `starts[i]..starts[i + 1]`.
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

/// out += scale · matrix · input, where both arrays have `lines` columns.
#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    pub matrix: Arc<SparseMatrix>,
    pub scale: Scalar,
    pub lines: usize,
    pub input: Array,
    pub out: Array,
}

/// Replaces each complex vector b by the x that solves (matrix + diag(shift · weight − 1 + i · loss)) x = b.
#[derive(Clone, Debug)]
pub(crate) struct Shifted {
    /// Symmetric.
    pub matrix: Arc<Band>,
    pub weight: Vec<f64>,
    /// Positive, so that no pivoting is needed.
    pub loss: Vec<f64>,
    /// By vector. Neighbours with the same shift share a factorisation.
    pub shifts: Vec<f64>,
    /// The real parts of one vector after another, and then the imaginary parts.
    pub vectors: Array,
}

/// One leapfrog step and its share of the filter, entry by entry. With p the parameters:
///
/// ```text
/// d′ = as `Update` says            w′ = w + d′
/// filtered[0] += p₀ w + p₁ d + p₂ d′
/// filtered[1] += p₃ w + p₄ d + p₅ d′
/// ```
///
/// d′ replaces `d`, and w′ goes to `next`. `filtered` is not touched when p₀ to p₅ are all zero.
///
/// Where [`finds_increment`](super::Abilities::finds_increment) holds, a stencil's `d` may be the same array as
/// `next`. It then holds the previous w, and the increment is found by subtraction: f64 can afford that, and it
/// saves two fifths of the traffic.
#[derive(Clone, Debug)]
pub(crate) struct Leap {
    pub w: Array,
    pub d: Array,
    pub next: Array,
    pub filtered: [Array; 2],
    pub update: Update,
}

#[derive(Clone, Debug)]
pub(crate) enum Update {
    /// d′ = keep · d − push · force − spring · w, where `weights` holds all of keep, then all of
    /// push, then all of spring.
    Core { force: Array, weights: Array },
    /// The fused step of a dense block: see [`Stencil`]. `force` has the shape of its box.
    Stencil { stencil: Arc<Stencil>, ghosts: Array, force: Option<(Window, Array)> },
}

/// A box of nodes in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub start: [usize; 3],
    pub shape: [usize; 3],
}

/// The update of a dense block at node (i, j, k):
///
/// ```text
/// y  = weight[k] · (X + Y) + Z + force
/// b  = friction[0][i] + friction[1][j] + friction[2][k]
/// d′ = ((1 − b) d − dt2 · y) / (1 + b)
/// ```
///
/// X is `stiffness[0]` applied to w along axis 0, plus what its two faces bring in; Y and Z likewise.
#[derive(Clone, Debug)]
pub(crate) struct Stencil {
    pub shape: [usize; 3],
    /// Square and symmetric. Away from the ends a row is centred and has at most seven entries.
    /// A flat axis has one empty row.
    pub stiffness: [Arc<Band>; 3],
    /// By axis and side.
    pub faces: [[Option<Ghost>; 2]; 3],
    pub weight: Vec<f64>,
    pub friction: [Vec<f64>; 3],
    pub dt2: f64,
}

/// What a neighbour brings in across a face: `lift` (n × 2) applied along the face's axis to an
/// array of the block's shape with 2 entries on that axis, which starts at `offset` in `ghosts`.
#[derive(Clone, Debug)]
pub(crate) struct Ghost {
    pub lift: Arc<Band>,
    pub offset: usize,
}
