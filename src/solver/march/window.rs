//! The windows of a march: where they lie, and the problem that each one is.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::domain::{Axis, Face, Sponge, SpongeShape};
use crate::math::sampled::span;
use crate::scheme::blocks::DEPTH;
use crate::scheme::problem::Problem;

/// The length of a window, in shortest wavelengths. A longer one takes more periods to cross, and a
/// shorter one spends more of its work on the pads and on settling.
pub(in crate::solver) const WAVELENGTHS: f64 = 42.0;
/// The sponge in a pad: its thickness in longest wavelengths, its power, and what sound loses on
/// its way in.
pub(in crate::solver) const PAD_WAVELENGTHS: f64 = 5.0;
const PAD_POWER: i32 = 4;
const PAD_NEPERS: f64 = 6.0;
/// Near a source, a pad's sponge is up to this share of the depth thick.
const STEEP_PAD: f64 = 0.3;

/// The columns at which windows of about `length` begin, and then the number of columns. `columns`
/// has the length of each, in the same unit.
pub(in crate::solver) fn edges(columns: &[f64], length: f64) -> Vec<usize> {
    let mut edges = vec![0];
    let mut filled = 0.0;
    let mut rest = columns.iter().sum::<f64>();
    for (index, column) in columns.iter().enumerate() {
        // A window ends on the face that is nearest to its length, and the last one is not left short.
        if filled > 0.0 && filled + column / 2.0 >= length && rest >= length / 2.0 {
            edges.push(index);
            filled = 0.0;
        }
        filled += column;
        rest -= column;
    }
    edges.push(columns.len());
    edges
}

/// The thickness of the sponge beyond a cut. Steep sound grazes a cut, and needs a thick one. It is
/// lost on its bounces, so it reaches only a few depths from a source.
fn pad_width(problem: &Problem, cut: f64, column: f64, wavelength: f64) -> f64 {
    let depth = problem.grid.axes[2].end() - problem.grid.axes[2].start();
    let distance = span(problem.sources.iter().map(|source| (source.position[0] - cut).abs()))[0];
    // A second column would cost more than the echo that it saves.
    (STEEP_PAD * depth * (depth / distance).min(1.0)).min(column).max(PAD_WAVELENGTHS * wavelength)
}

/// Some columns of blocks, and on each side that has a neighbour a pad of further columns with a
/// sponge in them.
pub(super) struct Window {
    pub problem: Problem,
    /// The window's own columns, counted within `problem`.
    pub own: Range<usize>,
    /// The number of `problem`'s first column in the whole domain.
    pub offset: usize,
}

impl Window {
    pub fn new(whole: &Problem, own: Range<usize>) -> Self {
        let range = &whole.grid.axes[0];
        let mut problem = whole.without_receivers();
        let mut ends = [own.start, own.end];
        let mut pads = Vec::new();
        for (side, end) in ends.iter_mut().enumerate() {
            let cut = range.edges[*end];
            let last = side * range.blocks();
            if *end == last {
                continue;
            }
            let count = whole.grid.column_blocks();
            let column = *end + side - 1;
            let wavelength = span((column * count..(column + 1) * count).flat_map(|it| whole.wavelengths(it)))[1];
            let width = pad_width(whole, cut, range.length(column), wavelength);
            while *end != last && (range.edges[*end] - cut).abs() < width {
                *end = *end + 2 * side - 1;
            }
            // The sound is spent before it reaches this face, so it takes the cheapest condition.
            if *end != last {
                problem.faces[0][side] = Face::Neumann;
            }
            let strength = 2.0 * PAD_NEPERS * f64::from(PAD_POWER + 1) * wavelength * whole.omega / TAU / width;
            let inset = (range.edges[*end] - cut).abs() - width;
            pads.push(Sponge { axis: 0, side, shape: SpongeShape::Power(PAD_POWER), strength, width, inset });
        }
        for sponge in problem.sponges.iter_mut().filter(|sponge| sponge.axis == 0) {
            sponge.inset -= (range.edges[sponge.side * range.blocks()] - range.edges[ends[sponge.side]]).abs();
        }
        problem.pads = pads;
        problem.sources.retain(|source| source.touches([range.edges[own.start], range.edges[own.end]]));
        problem.grid.axes[0] = range.part(ends[0]..ends[1]);
        Self { problem, own: own.start - ends[0]..own.end - ends[0], offset: ends[0] }
    }

    pub fn range(&self) -> &Axis {
        &self.problem.grid.axes[0]
    }

    /// The length of the own columns.
    pub fn length(&self) -> f64 {
        self.range().edges[self.own.end] - self.range().edges[self.own.start]
    }

    /// The blocks of some columns.
    pub fn blocks(&self, columns: Range<usize>) -> Range<usize> {
        let count = self.problem.grid.column_blocks();
        columns.start * count..columns.end * count
    }

    pub fn own_blocks(&self) -> Range<usize> {
        self.blocks(self.own.clone())
    }

    /// The own blocks, as the whole domain numbers them.
    pub fn stored_blocks(&self) -> Range<usize> {
        self.blocks(self.offset + self.own.start..self.offset + self.own.end)
    }

    /// The columns before and after the cut at one side, if a neighbour is there.
    pub fn at_cut(&self, side: usize) -> Option<[usize; 2]> {
        let cut = [self.own.start, self.own.end][side];
        (cut != side * self.range().blocks()).then(|| [cut - 1, cut])
    }

    /// The length that the nodes of a column's face stand for. The first has half a cell.
    pub fn face_length(&self, column: usize) -> f64 {
        (DEPTH as f64 - 0.5) * self.range().spacing(column)
    }
}
