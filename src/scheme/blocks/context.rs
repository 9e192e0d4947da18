//! What all parts of a block's operator are built from: its lines, its layered medium and its relief.

use super::layers::{Layers, Sampler};
use super::line::{End, Line, Segment};
use super::relief::{self, Relief};
use crate::domain::Face;
use crate::scheme::problem::Problem;

/// What the parts of the discretisation share.
pub(super) struct Context<'a> {
    pub problem: &'a Problem,
    /// By axis and place.
    pub segments: [Vec<Segment>; 3],
    pub layers: Vec<Layers>,
    pub reliefs: Vec<Option<Relief>>,
}

/// The layered medium's line along one axis of a block.
pub(super) struct Background {
    pub line: Line,
    /// By node, 1/√mass, or 0 on a cylindrical axis. Only the last axis carries `m`.
    pub inverse_scale: Vec<f64>,
    /// By side, the factor on the line's link.
    pub balance: [f64; 2],
}

impl Context<'_> {
    pub fn segment(&self, block: usize, axis: usize) -> &Segment {
        &self.segments[axis][self.problem.grid.place(block)[axis]]
    }

    pub fn inverse_scale(&self, block: usize, axis: usize) -> Vec<f64> {
        let mass = |(k, norm): (usize, &f64)| norm * if axis == 2 { self.layers[block].m[k] } else { 1.0 };
        let masses = self.segment(block, axis).norm.iter().enumerate().map(mass);
        masses.map(|mass| if mass > 0.0 { mass.sqrt().recip() } else { 0.0 }).collect()
    }

    /// The mean of 1/J² in a block, with J the [stretch](relief) of its levels.
    pub fn squeeze(&self, block: usize) -> f64 {
        self.reliefs[block].as_ref().map_or(1.0, |relief| relief.mean)
    }

    /// The layered part's factor from a neighbour's unknowns to a block's, along the last axis.
    pub fn rescaling(&self, block: usize, other: usize) -> f64 {
        relief::rescaling(self.squeeze(block), self.squeeze(other))
    }

    /// The layered medium's `a` just across each face of the last axis.
    pub fn layered_outside(&self, block: usize) -> [f64; 2] {
        let facing = |side: usize, layers: &Layers| layers.down[(1 - side) * layers.m.len()];
        [0, 1].map(|side| self.problem.grid.neighbour(block, 2, side).map_or(0.0, |it| facing(side, &self.layers[it])))
    }

    /// The line along the last axis where the blocks have this 1/J², and by side the factor on its link.
    pub fn line_down(
        &self,
        block: usize,
        a: &[f64],
        outside: [f64; 2],
        squeeze: impl Fn(usize) -> f64,
    ) -> (Line, [f64; 2]) {
        let own = squeeze(block);
        let others = [0, 1].map(|side| self.problem.grid.neighbour(block, 2, side).map_or(own, &squeeze));
        let outside = [0, 1].map(|side| outside[side] * (own * others[side]).sqrt());
        let line = self.segment(block, 2).line(&Vec::from_iter(a.iter().map(|a| own * a)), outside);
        (line, others.map(|other| relief::rescaling(own, other)))
    }

    pub fn background(&self, block: usize, axis: usize) -> Background {
        let segment = self.segment(block, axis);
        let own = &self.layers[block];
        let neighbours =
            [0, 1].map(|side| self.problem.grid.neighbour(block, axis, side).map(|other| &self.layers[other]));
        let inverse_scale = self.inverse_scale(block, axis);
        if axis == 2 {
            let (line, balance) =
                self.line_down(block, &own.down, self.layered_outside(block), |other| self.squeeze(other));
            return Background { line, inverse_scale, balance };
        }
        let c2 = own.speed_squared();
        let outside = neighbours.map(|other| other.map_or(0.0, |other| c2 * own.contrast(other)));
        let balance =
            [0, 1].map(|side| neighbours[side].map_or(1.0, |other| (other.speed_squared() / outside[side]).sqrt()));
        Background { line: segment.line(&vec![c2; segment.n + 1], outside), inverse_scale, balance }
    }

    /// The layered medium's damping for an outflow face, at that face's node and times ω.
    pub fn outflow(&self, block: usize, axis: usize, side: usize) -> f64 {
        let segment = self.segment(block, axis);
        let layers = &self.layers[block];
        if segment.ends[side] != End::Face(Face::Outflow) {
            return 0.0;
        }
        let end = segment.inward(side, 0);
        let impedance = if axis < 2 {
            layers.impedance[axis]
        } else {
            let [nx, ny, _] = self.problem.grid.shape(block);
            let sampler = Sampler::new(self.problem, block);
            let count = if layers.varying.contains(&end) { nx * ny } else { 1 };
            let cells = (0..count).map(|index| sampler.node([index / ny, index % ny, end]));
            cells.map(|cell| (cell.a[2] * cell.m).sqrt() / layers.m[end]).fold(0.0, f64::max)
        };
        impedance * segment.radius[side] / segment.norm[end]
    }

    /// By node, the κ of the sponges on the two faces of an axis.
    pub fn sponges(&self, block: usize, axis: usize) -> Vec<f64> {
        let grid = &self.problem.grid;
        let segment = self.segment(block, axis);
        let line = &grid.axes[axis];
        let place = grid.place(block)[axis];
        let sponges = || self.problem.sponges.iter().chain(&self.problem.pads).filter(|sponge| sponge.axis == axis);
        let kappa = |i: usize| {
            let genuine = if axis == 2 { self.layers[block].genuine[i] } else { 1.0 };
            genuine * sponges().map(|sponge| self.problem.sponge_at(sponge, line.node(place, i))).sum::<f64>()
        };
        (0..segment.n).map(kappa).collect()
    }

    /// The weights on the last axis of a sideways link.
    pub fn across(&self, block: usize, neighbour: usize) -> Vec<f64> {
        self.layers[block]
            .weight()
            .iter()
            .zip(self.layers[neighbour].weight())
            .map(|(own, theirs)| (own * theirs).sqrt())
            .collect()
    }
}

pub(super) fn unless_ones(weights: Vec<f64>) -> Option<Vec<f64>> {
    weights.iter().any(|weight| (weight - 1.0).abs() > 1e-13).then_some(weights)
}
