//! The layered part of a block's operator, with its links, its damping and its loads.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::block::{BlockOperator, Link};
use super::context::{Background, Context, unless_ones};
use super::line::DEPTH;
use super::loads;
use super::relief::Relief;
use super::terms::Term;
use crate::backend::Band;
use crate::math::linalg::{Matrix, add_scaled};

impl Context<'_> {
    fn damping(&self, block: usize, axis: usize) -> Vec<f64> {
        let segment = self.segment(block, axis);
        let mut damping = self.sponges(block, axis);
        if axis == 2 {
            add_scaled(&mut damping, 1.0, &self.layers[block].damping);
        }
        for side in 0..2 {
            damping[segment.inward(side, 0)] += self.outflow(block, axis, side);
        }
        damping.iter().map(|kappa| kappa / self.problem.omega).collect()
    }

    /// A block's faces that have neighbours, as (axis, side, neighbour).
    fn interfaces(&self, block: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..6)
            .filter_map(move |face| Some((face / 2, face % 2, self.problem.grid.neighbour(block, face / 2, face % 2)?)))
    }

    fn link(&self, block: usize, (axis, side, neighbour): (usize, usize, usize), background: &Background) -> Link {
        let segment = self.segment(block, axis);
        let mut trace = Matrix::zeros(2, segment.n);
        let scale = |node: usize| background.inverse_scale[node] / self.problem.omega;
        // Sharing the speed between the two rows keeps both near 1 in any units.
        let speed = |block: usize| (self.layers[block].speed_squared() / self.segment(block, axis).h).sqrt();
        let mass = |block: usize| if axis == 2 { self.layers[block].m[0].sqrt() } else { 1.0 };
        let size = (speed(block) * speed(neighbour) * mass(block) * mass(neighbour) * segment.radius[side]).sqrt();
        trace[(0, segment.inward(side, 0))] = size * scale(segment.inward(side, 0));
        for depth in 0..DEPTH {
            let node = segment.inward(side, depth);
            trace[(1, node)] = background.balance[side] * background.line.link[side][depth] * scale(node) / size;
        }
        Link {
            axis,
            side,
            neighbour,
            back: self.interfaces(neighbour).position(|(_, _, other)| other == block).expect("neighbours are mutual"),
            lift: Arc::new(Band::from_matrix(&Matrix::from_fn(segment.n, 2, |i, q| trace[(1 - q, i)]))),
            trace: Arc::new(Band::from_matrix(&trace)),
            across: (axis < 2).then(|| self.across(block, neighbour)).and_then(unless_ones),
        }
    }

    pub fn block(&self, block: usize) -> BlockOperator {
        let problem = self.problem;
        let layers = &self.layers[block];
        let backgrounds = [0, 1, 2].map(|axis| self.background(block, axis));
        let stiffness = [0, 1, 2].map(|axis| {
            let scale: Vec<f64> = backgrounds[axis].inverse_scale.iter().map(|scale| scale / problem.omega).collect();
            Arc::new(backgrounds[axis].line.scaled(&scale, |k| if axis == 2 { 1.0 - layers.genuine[k] } else { 0.0 }))
        });
        let unscale = backgrounds.each_ref().map(|Background { line, inverse_scale, .. }| {
            let row = |i: usize| match line.axis {
                Some(weights) if i == 0 => (1, weights.iter().zip(&inverse_scale[1..]).map(|(a, b)| a * b).collect()),
                _ => (i, vec![inverse_scale[i]]),
            };
            Band::from_rows(inverse_scale.len(), (0..inverse_scale.len()).map(row))
        });
        let slowest = (layers.speed_squared() * layers.weight().into_iter().fold(1.0, f64::min)).sqrt();
        let [low, high] = problem.grid.bounds(block);
        let shape = problem.grid.shape(block);
        let weight = unless_ones(layers.weight());
        let weighted = weight.as_ref().map(|weight| Arc::new(Band::diagonal(weight)));
        let term = |&axis: &usize| {
            let mut term = Term([None, None, weighted.clone()]);
            term.0[axis] = Some(stiffness[axis].clone());
            term
        };
        let links: Vec<Link> =
            self.interfaces(block).map(|face| self.link(block, face, &backgrounds[face.0])).collect();
        let ends = |columns: fn(&Link) -> Matrix| {
            [0, 1, 2].map(|axis| {
                let along = links.iter().filter(|link| link.axis == axis);
                along.fold(Matrix::zeros(shape[axis], 0), |ends, link| ends.beside(&columns(link)))
            })
        };
        let speeds = [slowest.max(problem.layering.slowest_sideways), slowest * self.squeeze(block).sqrt()];
        BlockOperator {
            shape,
            terms: problem.grid.active().iter().map(term).collect(),
            layered: problem.grid.dimension(),
            stiffness,
            weight,
            stiffening: self.reliefs[block].as_ref().map_or(1.0, Relief::stiffening),
            damping: [0, 1, 2].map(|axis| self.damping(block, axis)),
            outflow: [0, 1, 2].map(|axis| [0, 1].map(|side| self.outflow(block, axis, side) / problem.omega)),
            fluxes: Vec::new(),
            traces: ends(|link| link.trace.to_matrix().transposed()),
            lifts: ends(|link| link.lift.to_matrix()),
            links,
            patch: None,
            loads: loads::loads(self, block, &unscale),
            unscale,
            scale: backgrounds.map(|background| {
                background.inverse_scale.iter().map(|&s| if s > 0.0 { s.recip() } else { 0.0 }).collect()
            }),
            wavelengths: [0, 1, 2].map(|axis| (high[axis] - low[axis]) * problem.omega / (TAU * speeds[axis / 2])),
        }
    }
}
