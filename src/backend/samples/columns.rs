//! Steps of columns with random numbers.

use std::sync::Arc;

use super::maker::Maker;
use crate::backend::{ColumnRule, ColumnStep, FIXED_NUMBERS, LayerRule, Op, REACH, SLOPE_REACH, Tile};

/// A layer's shapes and levels, the traces of each tilt, its bends, and whether it is lossy.
#[derive(Clone, Copy)]
pub(crate) struct Kind(pub usize, pub usize, pub &'static [usize], pub usize, pub bool);

/// Water under a profile, and ground, with so many shapes in all.
pub(crate) fn ocean(shapes: usize) -> [Kind; 2] {
    let ground = (shapes / 2).min(16);
    [Kind(shapes - ground, shapes - ground + 3, &[1], 1, false), Kind(ground, 0, &[2], 1, true)]
}

/// The patches of every back end divide a square of so many nodes. A back end may judge by one whether the sound has come.
const BLOCK: usize = 16;

fn layer(maker: &mut Maker, [slot, number]: [usize; 2], kind: Kind) -> LayerRule {
    let Kind(shapes, levels, tilts, bends, is_lossy) = kind;
    let traces: usize = tilts.iter().sum();
    let inputs = (usize::from(is_lossy) + tilts.len() + bends) * shapes + levels + traces;
    // A power of two keeps them exact in f32.
    let scale = 0.5_f64.powi(shapes.ilog2().div_ceil(2) as i32);
    let mut matrix = |rows: usize| Vec::from_iter(maker.values(rows * shapes).iter().map(|value| scale * value));
    LayerRule {
        slot,
        number,
        mass: 0.75,
        to_levels: matrix(levels),
        to_traces: matrix(traces),
        mixing: matrix(inputs),
        stiffness: maker.values(shapes).iter().map(|value| value.abs()).collect(),
        tie: maker.values(shapes),
        is_lossy,
        tilts: tilts.into(),
        bends,
    }
}

/// A step of so many rows and nodes along them. If it is `varied`, the first rows are level and one block lies beyond the
/// front.
pub(crate) fn columns(maker: &mut Maker, [rows, nodes, tile]: [usize; 3], kinds: &[Kind], varied: bool) -> Vec<Op> {
    let mut slots = 0;
    let mut numbers = 0;
    let mut layers = Vec::new();
    for &kind in kinds {
        let layer = layer(maker, [slots, numbers], kind);
        slots += layer.shapes() + layer.traces();
        numbers += FIXED_NUMBERS + 2 * layer.tilts.len() + layer.bends + layer.levels();
        layers.push(layer);
    }
    let width = nodes / tile;
    let level = if varied { BLOCK / 2 + 1 } else { 0 };
    let mut values = maker.values((rows + 2 * REACH) * nodes * numbers);
    for (index, values) in values.chunks_mut(numbers * tile).enumerate() {
        for layer in &layers {
            let (fixed, others) = values[layer.number * tile..].split_at_mut(FIXED_NUMBERS * tile);
            fixed.iter_mut().for_each(|value| *value = 1.0 + value.abs());
            if index / width < level + REACH + SLOPE_REACH && varied {
                others[..(2 * layer.tilts.len() + layer.bends) * tile].fill(0.0);
            }
        }
    }
    let tile_at = |index: usize| {
        let block = [index / width / BLOCK, index % width * tile / BLOCK];
        Tile { distance: if varied && block == [1, 1] { f64::INFINITY } else { 0.0 }, is_level: index / width < level }
    };
    let rule = ColumnRule {
        tile,
        width,
        slots,
        numbers,
        tiles: (0..rows * width).map(tile_at).collect(),
        nodes: maker.aligned(values),
        is_tied: layers.len() > 1,
        layers,
        second: [-0.5, 0.25, -0.125, 0.1875, -0.0625, 0.03125],
        first: [0.375, -0.25, 0.125],
        dt2: 0.5,
        loaded: (0..rows).map(|row| [2, rows - 1].iter().position(|&loaded| loaded == row)).collect(),
        load: [(); 2].map(|()| maker.random_aligned(2 * nodes * slots)),
    };
    let [now, before, re, im] = [(); 4].map(|()| maker.random_aligned(rule.len()));
    vec![Op::Columns(Box::new(ColumnStep { rule: Arc::new(rule), now, before, filtered: [re, im] }))]
}
