//! The difference between a block's true operator and its separable one, as a sparse matrix.
//!
//! It lives on the smallest box of nodes that holds it. For a seabed that is the few rows which the
//! slope crosses, so a compressed block expands only those.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::context::{Context, unless_ones};
use super::layers::{Layers, Sampler};
use super::line::{DEPTH, End, WIDTH};
use super::slopes;
use crate::backend::{Band, SparseMatrix, Window};
use crate::domain::Face;
use crate::support::parallel;

/// Rows and columns count the nodes of their own block's window.
pub(crate) struct Patch {
    pub window: Window,
    /// By block, this one's included, what that block's window adds to K u.
    pub stiffness: Vec<(usize, Arc<SparseMatrix>)>,
    /// What the true damping lacks of the separable one. It is diagonal, and never positive.
    pub damping: Arc<SparseMatrix>,
}

/// A row and column, as nodes of their blocks in row-major order, and a value.
type Entry = (u32, u32, f64);

#[derive(Default)]
struct Entries {
    /// By the block of the column.
    stiffness: BTreeMap<usize, Vec<Entry>>,
    damping: Vec<Entry>,
}

fn index(shape: [usize; 3], node: [usize; 3]) -> u32 {
    ((node[0] * shape[1] + node[1]) * shape[2] + node[2]) as u32
}

fn node(shape: [usize; 3], index: u32) -> [usize; 3] {
    let index = index as usize;
    [index / (shape[1] * shape[2]), index / shape[2] % shape[1], index % shape[2]]
}

fn with(mut node: [usize; 3], axis: usize, index: usize) -> [usize; 3] {
    node[axis] = index;
    node
}

/// The difference, unless it is round-off.
fn excess(actual: f64, separable: f64, size: f64) -> Option<f64> {
    Some(actual - separable).filter(|excess| excess.abs() > 1e-12 * size.abs())
}

pub(super) fn patches(context: &Context, unscale: &[[Band; 3]]) -> Vec<Option<Patch>> {
    let grid = &context.problem.grid;
    let mut entries: Vec<Entries> = parallel::map(0..grid.blocks(), |block, _| Entries::of(context, block));
    // Each side of an interface has found its half ℓ e′ᵀ, and the other side takes the transpose.
    let mut mirrored = Vec::new();
    for (block, own) in entries.iter().enumerate() {
        for (&other, list) in own.stiffness.iter().filter(|&(&other, _)| other != block) {
            mirrored.push((
                other,
                block,
                list.iter().map(|&(row, col, value)| (col, row, value)).collect::<Vec<Entry>>(),
            ));
        }
    }
    let sloping: Vec<_> = parallel::map(0..grid.blocks(), |block, _| on_slopes(context, block, unscale));
    let sloping = sloping.into_iter().flatten().map(|((block, other), list)| (block, other, list));
    for (block, other, list) in mirrored.into_iter().chain(sloping) {
        entries[block].stiffness.entry(other).or_default().extend(list);
    }
    let windows: Vec<Option<Window>> = parallel::map(&entries, |block, entries| entries.window(grid.shape(block)));
    let local = |block: usize, at: u32| {
        let window = windows[block].expect("the patch is symmetric");
        let node = node(grid.shape(block), at);
        index(window.shape, [0, 1, 2].map(|axis| node[axis] - window.start[axis]))
    };
    let patch = |block: usize, entries: Entries| {
        let matrix = |other: usize, list: Vec<Entry>| {
            compress(list.into_iter().map(|(row, col, value)| (local(block, row), local(other, col), value)).collect())
        };
        Some(Patch {
            window: windows[block]?,
            stiffness: entries.stiffness.into_iter().map(|(other, list)| (other, matrix(other, list))).collect(),
            damping: matrix(block, entries.damping),
        })
    };
    parallel::map(entries, patch)
}

/// What a block's cut cells add to the terms of the slopes, by the blocks of the row and of the column.
fn on_slopes(context: &Context, block: usize, unscale: &[[Band; 3]]) -> BTreeMap<(usize, usize), Vec<Entry>> {
    let grid = &context.problem.grid;
    let mut lists = BTreeMap::<_, Vec<Entry>>::new();
    let numbered = |&(block, node, value): &slopes::Weighted| (block, index(grid.shape(block), node), value);
    slopes::cut_cells(context, block, unscale, |left, right| {
        let right: Vec<_> = right.iter().map(numbered).collect();
        for (left, &right) in left.iter().map(numbered).flat_map(|left| right.iter().map(move |right| (left, right))) {
            for (row, col) in [(left, right), (right, left)] {
                let list = lists.entry((row.0, col.0)).or_default();
                // The stencils of neighbouring cells overlap, so merging saves most of the memory.
                if list.len() == list.capacity() {
                    merge(list);
                    list.reserve(list.len());
                }
                list.push((row.1, col.1, row.2 * col.2));
            }
        }
    });
    lists
}

/// Sorts the entries, and adds up those in one place.
fn merge(entries: &mut Vec<Entry>) {
    entries.sort_unstable_by_key(|&(row, col, _)| (row, col));
    entries.dedup_by(|next, kept| {
        let same = (next.0, next.1) == (kept.0, kept.1);
        kept.2 += if same { next.2 } else { 0.0 };
        same
    });
}

fn compress(mut entries: Vec<Entry>) -> Arc<SparseMatrix> {
    merge(&mut entries);
    let mut matrix = SparseMatrix { starts: vec![0], ..SparseMatrix::default() };
    for row in entries.chunk_by(|a, b| a.0 == b.0) {
        matrix.columns.extend(row.iter().map(|entry| entry.1));
        matrix.values.extend(row.iter().map(|entry| entry.2));
        matrix.rows.push(row[0].0);
        matrix.starts.push(matrix.values.len() as u32);
    }
    Arc::new(matrix)
}

impl Entries {
    fn of(context: &Context, block: usize) -> Self {
        let mut entries = Self::default();
        entries.add_diagonal(context, block);
        for &axis in context.problem.grid.active() {
            entries.add_lines(context, block, axis);
        }
        entries
    }

    fn push(&mut self, block: usize, row: u32, col: u32, value: Option<f64>) {
        if let Some(value) = value {
            self.stiffness.entry(block).or_default().push((row, col, value));
        }
    }

    fn window(&self, shape: [usize; 3]) -> Option<Window> {
        let nodes = self.stiffness.values().flatten().chain(&self.damping).map(|entry| node(shape, entry.0));
        let (start, last) = nodes.map(|node| (node, node)).reduce(|(low, high), (node, _)| {
            ([0, 1, 2].map(|axis| low[axis].min(node[axis])), [0, 1, 2].map(|axis| high[axis].max(node[axis])))
        })?;
        Some(Window { start, shape: [0, 1, 2].map(|axis| last[axis] + 1 - start[axis]) })
    }

    /// The mass shift, the loss and the impedance of outflow faces.
    fn add_diagonal(&mut self, context: &Context, block: usize) {
        let problem = context.problem;
        let layers = &context.layers[block];
        let sampler = Sampler::new(problem, block);
        let shape = problem.grid.shape(block);
        let plane = |k: usize| (0..shape[0] * shape[1]).map(move |column| [column / shape[1], column % shape[1], k]);
        let sponges = [0, 1, 2].map(|axis| context.sponges(block, axis));
        for node in layers.varying.clone().flat_map(plane) {
            let cell = sampler.node(node);
            let at = index(shape, node);
            let m = layers.m[node[2]];
            self.push(block, at, at, excess(1.0, cell.m / m, 1.0));
            // A sponge adds to κ, so it acts on the true mass too.
            let sponge: f64 = (0..3).map(|axis| sponges[axis][node[axis]]).sum();
            let separable = layers.damping[node[2]] + sponge;
            let lack = excess((cell.loss + sponge * cell.m) / m, separable, separable);
            self.damping.extend(lack.map(|lack| (at, at, lack / problem.omega)));
        }
        if layers.varying.is_empty() && unless_ones(layers.weight()).is_none() {
            return;
        }
        for (axis, side) in (0..6).map(|face| (face / 2, face % 2)) {
            let segment = context.segment(block, axis);
            if segment.ends[side] != End::Face(Face::Outflow) {
                continue;
            }
            let end = segment.inward(side, 0);
            let separable = context.outflow(block, axis, side);
            let face = with(shape, axis, 1);
            for node in (0..face.iter().product::<usize>() as u32).map(|at| with(node(face, at), axis, end)) {
                let cell = sampler.node(node);
                let at = index(shape, node);
                let actual =
                    (cell.a[axis] * cell.m).sqrt() / layers.m[node[2]] * segment.radius[side] / segment.norm[end];
                self.damping.extend(excess(actual, separable, separable).map(|lack| (at, at, lack / problem.omega)));
            }
        }
    }

    /// The nodes of the last axis at which a line along `axis` may differ from the separable one.
    fn suspect_depths(context: &Context, block: usize, axis: usize) -> Vec<usize> {
        let grid = &context.problem.grid;
        let own = &context.layers[block];
        let others: Vec<_> =
            (0..2).filter_map(|side| grid.neighbour(block, axis, side)).map(|other| &context.layers[other]).collect();
        if axis == 2 {
            let varies = !own.varying.is_empty() || others.iter().any(|other| !other.varying.is_empty());
            return if varies { vec![0] } else { vec![] };
        }
        let contrasts: Vec<f64> = others.iter().map(|other| own.contrast(other)).collect();
        let suspect = |&k: &usize| {
            let uneven = |(other, &contrast): (&&Layers, &f64)| {
                other.varying.contains(&k) || excess(other.sideways[k] / own.sideways[k], contrast, contrast).is_some()
            };
            own.varying.contains(&k) || others.iter().zip(&contrasts).any(uneven)
        };
        (0..own.m.len()).filter(suspect).collect()
    }

    /// The stiffness along one axis, and this block's half of its links.
    fn add_lines(&mut self, context: &Context, block: usize, axis: usize) {
        let depths = Self::suspect_depths(context, block, axis);
        if depths.is_empty() {
            return;
        }
        let problem = context.problem;
        let layers = &context.layers[block];
        let segment = context.segment(block, axis);
        let sampler = Sampler::new(problem, block);
        let shape = problem.grid.shape(block);
        let n = segment.n;
        let background = context.background(block, axis);
        let weight = layers.weight();
        let scale: Vec<f64> = background.inverse_scale.iter().map(|scale| scale / problem.omega).collect();
        let neighbours = [0, 1].map(|side| {
            let other = problem.grid.neighbour(block, axis, side)?;
            let end = context.segment(other, axis).inward(1 - side, 0);
            let across = if axis < 2 { context.across(block, other) } else { vec![1.0] };
            Some((
                other,
                Sampler::new(problem, other),
                end,
                context.inverse_scale(other, axis)[end] / problem.omega,
                across,
            ))
        });
        let starts = with(with(shape, 2, 1), axis, 1);
        // The idle unknowns on a cylindrical axis keep the layered part, which is semidefinite by itself.
        let first = usize::from(axis == 2 && context.segment(block, 0).ends[0] == End::Axis);
        for (column, &k) in (first..starts[0] * starts[1]).flat_map(|column| depths.iter().map(move |k| (column, k))) {
            let start = [column / starts[1], column % starts[1], k];
            let coefficient = |i: usize| match axis {
                2 if !(layers.varying.start..=layers.varying.end).contains(&i) => layers.down[i],
                0 | 1 if !layers.varying.contains(&k) => layers.sideways[k],
                _ => sampler.flux(axis, with(start, axis, i)),
            };
            let a: Vec<f64> = (0..=n).map(coefficient).collect();
            let outside = [0, 1].map(|side| {
                neighbours[side]
                    .as_ref()
                    .map_or(0.0, |(_, sampler, end, ..)| sampler.flux(axis, with(start, axis, end + 1 - side)))
            });
            // Where the levels are stretched, the terms have the layered medium's line at this very place.
            let squeeze =
                |block: usize| context.reliefs[block].as_ref().map_or(1.0, |it| it.squeeze[(start[0], start[1])]);
            let stretched = (axis == 2 && problem.terrain.is_some())
                .then(|| context.line_down(block, &layers.down, context.layered_outside(block), squeeze));
            let (layered, balance) =
                stretched.as_ref().map_or((&background.line, background.balance), |it| (&it.0, it.1));
            let (line, rescaling) = if axis == 2 {
                context.line_down(block, &a, outside, squeeze)
            } else {
                (segment.line(&a, outside), [1.0; 2])
            };
            // A sideways line leaves `m` out of its scale, and the separable one has it in `weight`.
            let mass = |block: usize| if axis < 2 { context.layers[block].m[k] } else { 1.0 };
            let own_mass = mass(block);
            let weight = if axis < 2 { weight[k] } else { 1.0 };
            let at = |i: usize| index(shape, with(start, axis, i));
            for (i, (actual, separable)) in line.rows.iter().zip(&layered.rows).enumerate() {
                for j in i.saturating_sub(WIDTH)..n.min(i + WIDTH + 1) {
                    let size = separable[WIDTH].max(layered.rows[j][WIDTH]) * weight;
                    let excess = excess(actual[WIDTH + j - i] / own_mass, separable[WIDTH + j - i] * weight, size);
                    self.push(block, at(i), at(j), excess.map(|excess| excess * scale[i] * scale[j]));
                }
            }
            for (side, neighbour) in neighbours.iter().enumerate() {
                let Some((other, _, end, end_scale, across)) = neighbour else { continue };
                let col = index(problem.grid.shape(*other), with(start, axis, *end));
                let separable = layered.link[side].map(|entry| entry * balance[side] * across[k]);
                for depth in 0..DEPTH {
                    let actual = line.link[side][depth] * rescaling[side] / (own_mass * mass(*other)).sqrt();
                    let i = segment.inward(side, depth);
                    let excess = excess(actual, separable[depth], separable[1]);
                    self.push(*other, at(i), col, excess.map(|excess| excess * scale[i] * end_scale));
                }
            }
        }
    }
}
