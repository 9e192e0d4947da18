//! Bases that one window hands on to the next.
//!
//! The same modes travel through both, so a window that starts from these seldom needs more.

use super::window::Window;
use crate::math::linalg::{Matrix, Singular};
use crate::solver::setup::Setup;
use crate::solver::start::First;
use crate::support::parallel;
use crate::tensor::{Block, norm};

/// The weight of the earlier windows' directions against the last one's. They keep the modes that
/// happen to be faint in one window, and let go of those that have died out.
const MEMORY: f64 = 0.3;
/// Directions are kept down to this share of the error that a window is allowed in each basis. Below
/// it they are the errors of the last solve, which would be handed on and on.
const DETAIL: f64 = 0.3;
/// Every basis is good to this share of its own directions, so that even a pad in which the solution
/// is silent can absorb the waves of the iteration.
const COARSEST: f64 = 1e-2;

/// The directions of one row of blocks, as columns that are weighted by their share of the field.
#[derive(Clone, Default)]
struct Row {
    /// By axis, in the own columns.
    own: [Matrix; 3],
    /// Along x in a pad that lies after the window.
    pad: Matrix,
}

#[derive(Default)]
pub(super) struct Seeds {
    rows: Vec<Row>,
}

fn mirrored(matrix: &Matrix) -> Matrix {
    Matrix::from_view(matrix.view().reverse_rows())
}

/// The leading directions of all parts that have `rows` rows, each times its weight.
fn union(rows: usize, parts: &[(f64, &Matrix)], tolerance: f64) -> Option<(Singular, usize)> {
    let weighted = parts
        .iter()
        .filter(|(_, part)| part.rows == rows && part.cols > 0)
        .map(|&(weight, part)| Matrix { data: part.data.iter().map(|entry| weight * entry).collect(), ..*part });
    let stack = weighted.reduce(|stack, part| stack.beside(&part))?;
    let tolerance = tolerance.min(COARSEST * stack.view().norm_l2());
    let singular = Singular::of(stack.view(), tolerance, usize::MAX);
    let rank = singular.rank(tolerance);
    (rank > 0).then_some((singular, rank))
}

/// The least weight of a direction that is kept, in a window that is allowed this relative error.
fn detail(window: &Window, accuracy: f64) -> f64 {
    DETAIL * accuracy / ((window.problem.grid.blocks() * window.problem.grid.dimension()) as f64).sqrt()
}

/// Whether a column is like the open range: it has no sponge along x, and no source.
fn is_plain(window: &Window, setup: &Setup, column: usize) -> bool {
    let edges = &window.range().edges;
    let block = window.blocks(column..column + 1).start;
    let has_source = window.problem.sources.iter().any(|source| source.touches([edges[column], edges[column + 1]]));
    !has_source && setup.operator.blocks[block].damping[0].iter().all(|&kappa| kappa == 0.0)
}

impl Seeds {
    /// How each block of a window starts. `guesses` holds an earlier field on the own columns, or nothing.
    /// `loudness` is, by side, the expected field in the pad relative to that in the window.
    pub fn sow(
        &self,
        window: &Window,
        setup: &Setup,
        guesses: Vec<Block>,
        accuracy: f64,
        loudness: [f64; 2],
    ) -> Vec<First> {
        let grid = &window.problem.grid;
        let own = window.blocks(window.own.clone());
        let size = norm(&guesses);
        let tolerance = detail(window, accuracy);
        let compressed = setup.compressed();
        let mut guesses = guesses.into_iter();
        let guesses: Vec<Option<Block>> =
            (0..grid.blocks()).map(|index| own.contains(&index).then(|| guesses.next()).flatten()).collect();
        let first = |index: usize, guess: Option<Block>| {
            let column = index / grid.column_blocks();
            let row = self.rows.get(index % grid.column_blocks());
            let side = (!own.contains(&index)).then_some(usize::from(index >= own.end));
            let basis = |axis: usize| {
                let seed = row.and_then(|row| match side {
                    _ if axis > 0 => Some(row.own[axis].clone()),
                    None => is_plain(window, setup, column).then(|| row.own[0].clone()),
                    Some(1) => (column == window.own.end).then(|| row.pad.clone()),
                    Some(_) => (column + 1 == window.own.start).then(|| mirrored(&row.pad)),
                });
                let known = guess.as_ref().map(|guess| guess.directions(axis, tolerance * size));
                let parts =
                    [(side.filter(|_| axis == 0).map_or(1.0, |side| loudness[side]), &seed), (size.recip(), &known)];
                let parts: Vec<(f64, &Matrix)> =
                    parts.into_iter().filter_map(|(weight, part)| Some((weight, part.as_ref()?))).collect();
                union(grid.shape(index)[axis], &parts, tolerance).map(|(singular, rank)| singular.leading(rank))
            };
            let bases = [0, 1, 2].map(|axis| compressed[axis].then(|| basis(axis)).flatten());
            First { guess, bases }
        };
        parallel::map(guesses, first)
    }

    /// Takes the directions of a solved window. Sound leaves it mostly through the pad at `side`.
    pub fn gather(&mut self, window: &Window, setup: &Setup, blocks: &[Block], accuracy: f64, side: usize) {
        let grid = &window.problem.grid;
        let compressed = setup.compressed();
        let size = norm(&blocks[window.blocks(window.own.clone())]);
        let plain: Vec<usize> = window.own.clone().filter(|&column| is_plain(window, setup, column)).collect();
        let Some(&last) = plain.last().filter(|_| size > 0.0 && compressed[0]) else { return };
        let pad = window.at_cut(side).map(|columns| columns[side]);
        let tolerance = detail(window, accuracy);
        self.rows.resize(grid.column_blocks(), Row::default());
        let revised = |old: &Matrix, rows: usize, weight: f64, new: Vec<Matrix>| {
            let parts: Vec<(f64, &Matrix)> = new.iter().map(|new| (weight, new)).chain([(MEMORY, old)]).collect();
            union(rows, &parts, tolerance).map_or_else(Matrix::default, |(singular, rank)| singular.weighted(rank))
        };
        parallel::for_each(&mut self.rows, |row, seeds| {
            let block = |column: usize| column * grid.column_blocks() + row;
            let directions = |column: usize, axis: usize| {
                let block = &blocks[block(column)];
                block.directions(axis, (tolerance * size).min(COARSEST * block.core.norm()))
            };
            for axis in (0..3).filter(|&axis| compressed[axis]) {
                let columns = plain.iter().copied().chain(pad.filter(|_| axis > 0));
                let new = columns.map(|column| directions(column, axis)).collect();
                seeds.own[axis] = revised(&seeds.own[axis], grid.shape(block(last))[axis], size.recip(), new);
            }
            if let Some(pad) = pad {
                let new = if side == 1 { directions(pad, 0) } else { mirrored(&directions(pad, 0)) };
                seeds.pad = revised(&seeds.pad, new.rows, size.recip(), vec![new]);
            }
        });
    }
}
