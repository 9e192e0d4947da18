//! The wave numbers of a residual's columns, and their random mixtures.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::bases::split_damping;
use crate::backend::SparseMatrix;
use crate::math::linalg::{Matrix, symmetric_eigen};
use crate::scheme::blocks::BlockOperator;

/// The mixed columns that stand for all those of one wave number.
const MIXTURES: usize = 3;

/// The eigenvectors of the stiffness within a block's basis along one axis.
pub(super) struct Modes {
    pub vectors: Matrix,
    values: Vec<f64>,
    /// What takes a core from the basis to the modes, unless they are the same.
    pub turn: Option<Matrix>,
}

impl Modes {
    /// The basis must be [aligned](super::bases::align).
    pub fn new(operator: &BlockOperator, axis: usize, basis: Option<&Matrix>) -> Self {
        let is_diagonal = basis.is_some() && super::bases::is_constant(&split_damping(operator, axis).0);
        // An axis is left uncompressed only when its rank is close to its length.
        let basis = basis.cloned().unwrap_or_else(|| Matrix::identity(operator.shape[axis]));
        let stiffness = basis.gram(&operator.line(axis).times(&basis));
        if basis.rows == 1 || is_diagonal {
            return Self { vectors: basis, values: stiffness.diagonal(), turn: None };
        }
        let (values, turn) = symmetric_eigen(stiffness.view());
        Self { vectors: basis.times(&turn), values, turn: Some(turn.transposed()) }
    }
}

/// The wave number of each column along `axis`, as the shift of that axis's stiffness, and the
/// column's weight. Along the last axis the shift is to be multiplied by the medium's weight.
fn columns(operator: &BlockOperator, modes: &[Modes; 3], axis: usize) -> Vec<(f64, f64)> {
    let [x, y, z] = modes.each_ref().map(|modes| &modes.values);
    if axis == 2 {
        return x.iter().flat_map(|x| y.iter().map(move |y| (x + y - 1.0, 1.0))).collect();
    }
    // Sideways the weight is taken as its mean over each mode of the last axis.
    let down = &modes[2].vectors;
    let means =
        &operator.weight.as_ref().map_or(vec![1.0; z.len()], |weight| down.gram(&down.weighted(weight)).diagonal());
    [y, x][axis]
        .iter()
        .flat_map(|other| z.iter().zip(means).map(move |(z, mean)| (other + (z - 1.0) / mean, mean.recip())))
        .collect()
}

/// Mixes the columns of an unfolding that have nearly the same shift.
pub(super) struct Mixer {
    /// From real columns to the real parts of all mixtures, and then their imaginary parts.
    pub matrix: Arc<SparseMatrix>,
    /// By mixture.
    pub shifts: Vec<f64>,
}

impl Mixer {
    /// `leak` is the loss that stands for waves leaving the block.
    pub fn new(operator: &BlockOperator, modes: &[Modes; 3], axis: usize, leak: f64, seed: u64) -> Self {
        let columns = columns(operator, modes, axis);
        let mut order: Vec<(f64, u32)> = columns.iter().map(|column| column.0).zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut matrix = SparseMatrix { starts: vec![0], ..SparseMatrix::default() };
        let mut shifts = Vec::new();
        let mut random = fastrand::Rng::with_seed(seed);
        let mut imaginary = Vec::new();
        let mut rest = &order[..];
        while let Some(&(low, _)) = rest.first() {
            // Waves must agree in phase over the block, and decaying columns only in their rate.
            let width =
                if low < 0.0 { 2.0 * leak * (-low).max(leak).sqrt() } else { (0.5 * low).max(leak.min(1.0).powi(2)) };
            let bin;
            (bin, rest) = rest.split_at(rest.partition_point(|column| column.0 <= low + width).max(1));
            for mixture in 0..bin.len().min(MIXTURES) {
                for &(_, column) in bin[mixture..].iter().step_by(MIXTURES) {
                    let (sin, cos) = (TAU * random.f64()).sin_cos();
                    let size = columns[column as usize].1;
                    matrix.columns.push(column);
                    matrix.values.push(size * cos);
                    imaginary.push(size * sin);
                }
                matrix.starts.push(matrix.values.len() as u32);
                shifts.push(bin[bin.len() / 2].0);
            }
        }
        let ends: Vec<u32> = matrix.starts[1..].iter().map(|end| end + imaginary.len() as u32).collect();
        matrix.starts.extend(ends);
        matrix.columns.extend_from_within(..);
        matrix.values.extend(imaginary);
        matrix.rows = (0..2 * shifts.len() as u32).collect();
        Self { matrix: Arc::new(matrix), shifts }
    }
}
