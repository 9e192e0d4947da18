//! What a grid that follows the [terrain](crate::domain::Terrain) adds to the layered operator.
//!
//! With ζ the level and J = ∂z/∂ζ the stretch, the unknown is v = √J u. Its mass, its damping and its
//! stiffness along x and y are then those of a straight grid, and the energy is
//!
//! ```text
//! ∫ a [ |∇v − Σ g E v|² + v_ζ² / J² ]        g = ∇d / J        E v = (φ v_ζ + (φ v)_ζ) / 2
//! ```
//!
//! The sum is over the water's top and floor, d is the depth of one, and φ(ζ) the share of its movement that
//! a level follows. Every term is a field over x and y times a matrix in depth.
//!
//! Each first derivative D includes its share of the jumps on the block's faces. The stiffness of a line, with
//! its penalties, is at least DᵀHD, so the energy is a sum of squares on any slope.

use super::context::Context;
use super::layers::Sampler;
use super::line::End;
use super::relief::{Relief, entrywise, rescaling};
use super::separate::{ROUND_OFF, separate};
use super::terms::Product;
use crate::backend::Band;
use crate::domain::{Face, outward};
use crate::math::linalg::Matrix;

/// The accuracy of a field, in units of the problem's `detail`. The parts of a face's penalty must nearly
/// cancel, and cost little. An error in a slope only moves the seabed by its integral.
const FACE_DETAIL: f64 = 0.1;

const SLOPE_DETAIL: f64 = 10.0;

/// One block's part of a derivative: by axis, the map from its scaled unknowns to this block's nodes.
struct Piece {
    source: usize,
    matrices: [Band; 3],
}

/// A derivative on a block's nodes. Each part of it comes with its factor over x and y, unless that is 1.
type Derivative = Vec<(Option<Matrix>, Vec<Piece>)>;

/// Splits a matrix that is skew but for its ends, as H E is in a uniform density. A term and its transpose then share
/// one matrix in depth, and the ends act through the faces. Any other matrix stays whole.
fn skew_and_ends(matrix: Band) -> Vec<Band> {
    let n = matrix.cols;
    let size = matrix.values.iter().fold(0.0, |size: f64, entry| size.max(entry.abs()));
    let symmetric = matrix.plus(1.0, &matrix.transposed());
    let skew = matrix.plus(-1.0, &matrix.transposed());
    let is_left = |i: usize, (j, entry): (usize, f64)| entry.abs() > ROUND_OFF * size && (i != j || 0 < i && i < n - 1);
    if (0..n).any(|i| symmetric.entries(i).any(|entry| is_left(i, entry))) {
        return vec![matrix];
    }
    let end = |end: usize| Band::diagonal(&Vec::from_iter((0..n).map(|i| f64::from(i == end) * matrix.get(end, end))));
    let ends = [0, n - 1].into_iter().filter(|&at| matrix.get(at, at).abs() > ROUND_OFF * size).map(end);
    [skew.scaled(0.5)].into_iter().chain(ends).collect()
}

/// The forms of one block. They reach into its neighbours through the jumps.
struct Forms<'a> {
    context: &'a Context<'a>,
    block: usize,
    relief: &'a Relief,
    unscale: &'a [[Band; 3]],
}

impl<'a> Forms<'a> {
    fn new(context: &'a Context, block: usize, unscale: &'a [[Band; 3]]) -> Option<Self> {
        Some(Self { context, block, relief: context.reliefs[block].as_ref()?, unscale })
    }

    fn piece(&self, source: usize, axis: usize, matrix: &Band) -> Piece {
        let mut matrices = self.unscale[source].clone();
        matrices[axis] = matrix.product(&matrices[axis]);
        Piece { source, matrices }
    }

    /// The map that takes a neighbour's value on the face to one vector of this block.
    fn across(&self, axis: usize, side: usize, vector: &[f64]) -> Option<Piece> {
        let own = self.context.segment(self.block, axis);
        let other = self.neighbour(axis, side)?;
        let theirs = self.context.segment(other, axis);
        let entry = |i: usize| vector.get(if side == 0 { i } else { own.n - 1 - i }).copied().unwrap_or(0.0);
        let matrix = Band::from_rows(theirs.n, (0..own.n).map(|i| (theirs.inward(1 - side, 0), [entry(i)])));
        (!matrix.is_zero()).then(|| self.piece(other, axis, &matrix))
    }

    fn neighbour(&self, axis: usize, side: usize) -> Option<usize> {
        self.context.problem.grid.neighbour(self.block, axis, side)
    }

    fn rescaling(&self, other: usize) -> Matrix {
        let theirs = self.context.reliefs[other].as_ref().map_or(&self.relief.squeeze, |relief| &relief.squeeze);
        entrywise(&self.relief.squeeze, theirs, rescaling)
    }

    /// (weights · D + D · weights) / 2 along an axis: this block's piece, and those of its neighbours.
    fn derivative(&self, axis: usize, weights: &[f64]) -> (Piece, Vec<Piece>) {
        let segment = self.context.segment(self.block, axis);
        let mut diagonal = vec![0.0; segment.n];
        let mut others = Vec::new();
        for side in 0..2 {
            let share = match segment.ends[side] {
                End::Interface { share, .. } => share,
                end => f64::from(end == End::Face(Face::Dirichlet)),
            };
            let end = segment.inward(side, 0);
            let lift = outward(side) * share * weights[end] / segment.end_weight();
            diagonal[end] -= lift;
            others.extend(self.across(axis, side, &[lift]));
        }
        let plain = segment.derivative();
        let half = Vec::from_iter(weights.iter().map(|weight| weight / 2.0));
        let own = Band::diagonal(&half).product(&plain).plus(1.0, &plain.product(&Band::diagonal(&half)));
        let own = own.plus(1.0, &Band::diagonal(&diagonal));
        (self.piece(self.block, axis, &own), others)
    }

    /// D along x or y.
    fn sideways(&self, axis: usize) -> Derivative {
        let (own, mut pieces) = self.derivative(axis, &vec![1.0; self.context.segment(self.block, axis).n]);
        pieces.push(own);
        vec![(None, pieces)]
    }

    /// E of one surface.
    fn downward(&self, surface: usize) -> Derivative {
        let problem = self.context.problem;
        let place = self.context.problem.grid.place(self.block)[2];
        let share = |level: f64| problem.terrain.as_ref().map_or(0.0, |terrain| terrain.shares(level)[surface]);
        let shares: Vec<f64> = problem.grid.axes[2].nodes(place).into_iter().map(share).collect();
        let (own, others) = self.derivative(2, &shares);
        let others = others.into_iter().map(|piece| (Some(self.rescaling(piece.source)), vec![piece]));
        [(None, vec![own])].into_iter().chain(others).collect()
    }

    /// Calls `form(weight, size, left, right)` for each sum Σ H a · weight · (left v)(right v) that the slopes
    /// add to the energy. Each is to be added with its transpose. `size` is the weight of a slope of 1.
    fn each_slope(&self, mut form: impl FnMut(&Matrix, f64, &Derivative, &Derivative)) {
        let slopes = &self.relief.slopes;
        let size = self.relief.mean.sqrt();
        let downward: Vec<Derivative> = slopes.iter().map(|(surface, _)| self.downward(*surface)).collect();
        for (index, (_, g)) in slopes.iter().enumerate() {
            for &axis in self.context.problem.grid.active().iter().filter(|&&axis| axis < 2) {
                form(&entrywise(&g[axis], &g[axis], |g, _| -g), size, &self.sideways(axis), &downward[index]);
            }
            for (other, (_, h)) in slopes.iter().enumerate().take(index + 1) {
                let [x, y] = [0, 1].map(|axis| entrywise(&g[axis], &h[axis], |g, h| g * h));
                let weight = entrywise(&x, &y, |x, y| (x + y) * if other == index { 0.5 } else { 1.0 });
                form(&weight, size * size, &downward[index], &downward[other]);
            }
        }
    }

    /// Adds leftᵀ · H · weight · right and its transpose, given that product along the last axis.
    fn push(&self, out: &mut Vec<Product>, weight: &[[Vec<f64>; 2]], [left, right]: [&Piece; 2], down: &Band) {
        for pair in weight {
            let [x, y] = [0, 1].map(|axis| {
                let norm = self.context.segment(self.block, axis).norm.iter();
                let weights: Vec<f64> = norm.zip(&pair[axis]).map(|(norm, weight)| norm * weight).collect();
                left.matrices[axis].gram(&weights, &right.matrices[axis])
            });
            let down = down.scaled(self.context.problem.omega.powi(-2));
            let product = Product { target: left.source, source: right.source, matrices: [x, y, down] };
            out.extend([product.transposed(), product]);
        }
    }

    fn add_slopes(&self, out: &mut Vec<Product>) {
        let layers = &self.context.layers[self.block];
        let norm = &self.context.segment(self.block, 2).norm;
        let weights: Vec<f64> = layers.sideways.iter().zip(norm).map(|(a, norm)| a * norm).collect();
        self.each_slope(|weight, size, left, right| {
            for (left, right) in left.iter().flat_map(|left| right.iter().map(move |right| (left, right))) {
                let factors = [&left.0, &right.0].into_iter().flatten();
                let (weight, size) = factors.fold((weight.clone(), size), |(weight, size), factor| {
                    (entrywise(&weight, factor, |a, b| a * b), size * factor.data[0])
                });
                let weight = separate(weight, size, SLOPE_DETAIL * self.context.problem.layering.detail);
                for pieces in left.1.iter().flat_map(|left| right.1.iter().map(move |right| [left, right])) {
                    let down = pieces[0].matrices[2].gram(&weights, &pieces[1].matrices[2]);
                    let parts = if pieces[0].source == pieces[1].source { skew_and_ends(down) } else { vec![down] };
                    parts.iter().for_each(|down| self.push(out, &weight, pieces, down));
                }
            }
        });
    }

    /// The stiffness in depth, with this block's half of its faces, less what the layered part has of it.
    fn add_stretch(&self, out: &mut Vec<Product>) {
        let context = self.context;
        let Relief { squeeze, mean, .. } = self.relief;
        let segment = context.segment(self.block, 2);
        let detail = context.problem.layering.detail;
        let down = &context.layers[self.block].down;
        let ones = vec![1.0; segment.n];
        let line = segment.line(down, [0.0; 2]);
        let own = self.piece(self.block, 2, &Band::identity(segment.n));
        let mut push = |field: Matrix, layered: f64, detail: f64, pieces: [&Piece; 2], matrix: Band| {
            let least = field.data.iter().copied().fold(f64::INFINITY, f64::min);
            let excess = separate(entrywise(&field, &field, |value, _| value - layered), least, detail);
            self.push(out, &excess, pieces, &matrix);
        };
        let stiffness = line.scaled(&context.inverse_scale(self.block, 2), |_| 0.0);
        push(squeeze.clone(), *mean, detail, [&own, &own], stiffness.scaled(0.5));
        for side in 0..2 {
            let Some((link, value)) = self.across(2, side, &line.link[side]).zip(self.across(2, side, &[1.0])) else {
                continue;
            };
            let rescaled = self.rescaling(link.source);
            let layered = context.rescaling(self.block, link.source);
            let once = entrywise(squeeze, &rescaled, |a, b| a * b);
            let twice = entrywise(&once, &rescaled, |a, b| a * b);
            let detail = FACE_DETAIL * detail;
            let penalty = segment.own_penalty(side, down[side * segment.n]);
            push(once, mean * layered, detail, [&own, &link], own.matrices[2].gram(&ones, &link.matrices[2]));
            let square = value.matrices[2].gram(&ones, &value.matrices[2]).scaled(0.5 * penalty);
            push(twice, mean * layered * layered, detail, [&value, &value], square);
        }
    }
}

/// The terms that the terrain adds in one block. `unscale` has every block's.
pub(super) fn products(context: &Context, block: usize, unscale: &[[Band; 3]]) -> Vec<Product> {
    let mut out = Vec::new();
    if let Some(forms) = Forms::new(context, block, unscale) {
        forms.add_stretch(&mut out);
        forms.add_slopes(&mut out);
    }
    out
}

/// A node of a block, and a coefficient.
pub(super) type Weighted = (usize, [usize; 3], f64);

/// The slopes' terms take `a` from the layered part. For each cut cell on a slope, this calls `add(left, right)`
/// with two sparse vectors whose product, with its transpose, makes up the difference.
pub(super) fn cut_cells(
    context: &Context,
    block: usize,
    unscale: &[[Band; 3]],
    mut add: impl FnMut(&[Weighted], &[Weighted]),
) {
    let layers = &context.layers[block];
    let Some(forms) = Forms::new(context, block, unscale).filter(|_| !layers.varying.is_empty()) else { return };
    let sampler = Sampler::new(context.problem, block);
    let omega = context.problem.omega;
    let row = |derivative: &Derivative, node: [usize; 3], scale: f64| {
        let mut entries = Vec::new();
        for (factor, pieces) in derivative {
            let scale = scale * factor.as_ref().map_or(1.0, |factor| factor[(node[0], node[1])]);
            for piece in pieces {
                let [x, y, z] = [0, 1, 2].map(|axis| piece.matrices[axis].entries(node[axis]));
                for ((i, x), (j, y)) in x.flat_map(|x| y.clone().map(move |y| (x, y))) {
                    entries.extend(z.clone().map(|(k, z)| (piece.source, [i, j, k], scale * x * y * z)));
                }
            }
        }
        entries
    };
    forms.each_slope(|weight, _, left, right| {
        let columns = (0..weight.data.len()).filter(|&at| weight.data[at] != 0.0);
        for node in columns.flat_map(|at| layers.varying.clone().map(move |k| [at / weight.cols, at % weight.cols, k]))
        {
            let layered = layers.sideways[node[2]];
            let excess = sampler.node(node).a.into_iter().fold(f64::INFINITY, f64::min) - layered;
            if excess.abs() > 1e-12 * layered {
                let volume: f64 = (0..3).map(|axis| context.segment(block, axis).norm[node[axis]]).product();
                let scale = excess * volume * weight[(node[0], node[1])] / (omega * omega);
                add(&row(left, node, scale), &row(right, node, 1.0));
            }
        }
    });
}
