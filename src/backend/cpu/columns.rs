//! The step of the columns scheme, a tile at a time. [`ColumnStep`] says what it computes.
//!
//! Nothing here may use a closure, which would be compiled without the wider instructions.

use std::ops::Range;

use super::memory::pointer;
use super::pack::{NARROW, Pack, Plain};
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};
use crate::backend::array::Array;
use crate::backend::{
    ColumnStep, FILTER_PARAMETERS, FIXED_NUMBERS, FRONT, LOAD, LayerRule, Parameters, REACH, SLOPE_REACH, VELOCITY,
};
use crate::math::linalg::Real;
use crate::settings::Precision;
use crate::support::parallel;

/// A thread steps a panel of about so many rows and nodes at a time. The rows that its stencil spans then stay in the
/// second-level cache, and few are fetched twice.
const PANEL_ROWS: usize = 64;
const PANEL_NODES: usize = 32;
/// Adding this and taking it away again leaves no number whose products could be denormal, which many processors are
/// slow at. The load has norm 1.
const TINY: f64 = 1e-15;
const CACHE_LINE_BYTES: usize = 64;

/// The nodes in a tile that suit this processor.
pub(super) fn tile(precision: Precision) -> usize {
    #[cfg(target_arch = "x86_64")]
    if precision == Precision::F32 && is_x86_feature_detected!("avx512f") {
        return Avx512::NODES;
    }
    let _ = precision;
    NARROW
}

type Kernel = unsafe fn(&ColumnStep, &Parameters, [Range<usize>; 2]);

/// The fastest kernel that this processor can run on tiles of so many nodes: those of [`tile`], or [`NARROW`] ones.
fn kernel(precision: Precision, nodes: usize) -> Kernel {
    assert!(nodes == NARROW || nodes == tile(precision));
    #[cfg(target_arch = "x86_64")]
    if nodes > NARROW {
        return with_avx512::<Avx512>;
    } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return if precision == Precision::F32 { with_avx2::<Avx2> } else { with_avx2::<Plain<f64>> };
    }
    if precision == Precision::F32 { step_panel::<Plain<f32>> } else { step_panel::<Plain<f64>> }
}

/// # Safety
/// The arrays must hold numbers of this precision, and no other thread may touch them.
pub(super) unsafe fn step(op: &ColumnStep, parameters: &Parameters, precision: Precision) {
    let rule = &*op.rule;
    op.check();
    let kernel = kernel(precision, rule.tile);
    let sizes = [rule.loaded.len(), rule.width];
    let across = (sizes[1] * rule.tile).div_ceil(PANEL_NODES);
    let along =
        sizes[0].div_ceil(PANEL_ROWS).next_multiple_of(rayon::current_num_threads()).min(sizes[0] / REACH).max(1);
    let part = |size: usize, parts: usize, index: usize| size * index / parts..size * (index + 1) / parts;
    parallel::each(along * across, &|index| {
        let panel = [part(sizes[0], along, index / across), part(sizes[1], across, index % across)];
        // SAFETY: passed on to the caller. Panels write tiles of their own, and read only `now` beyond them.
        unsafe { kernel(op, parameters, panel) }
    });
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
unsafe fn with_avx512<V: Pack>(op: &ColumnStep, parameters: &Parameters, panel: [Range<usize>; 2]) {
    // SAFETY: passed on to the caller.
    unsafe { step_panel::<V>(op, parameters, panel) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
unsafe fn with_avx2<V: Pack>(op: &ColumnStep, parameters: &Parameters, panel: [Range<usize>; 2]) {
    // SAFETY: passed on to the caller.
    unsafe { step_panel::<V>(op, parameters, panel) }
}

/// One slot of a tile, and the same slot of the tiles around it.
#[derive(Clone, Copy)]
struct Around<V> {
    here: *const V,
    /// The tiles before and after it along y.
    beside: [*const V; 2],
    /// From one row to the next.
    stride: usize,
}

/// Each function here needs the tiles within reach to be readable.
impl<V: Pack> Around<V> {
    /// A tile of an array with so many slots. `zeros` stands in for the tiles beyond the ends of a row.
    #[inline(always)]
    fn new(start: *const V, slots: usize, width: usize, [row, tile]: [usize; 2], zeros: *const V) -> Self {
        let here = start.wrapping_add(((row + REACH) * width + tile) * slots);
        let before = if tile == 0 { zeros } else { here.wrapping_sub(slots) };
        let after = if tile + 1 == width { zeros } else { here.wrapping_add(slots) };
        Self { here, beside: [before, after], stride: width * slots }
    }

    #[inline(always)]
    fn slot(self, slot: usize) -> Self {
        let beside = [self.beside[0].wrapping_add(slot), self.beside[1].wrapping_add(slot)];
        Self { here: self.here.wrapping_add(slot), beside, ..self }
    }

    /// The values so many nodes ahead and behind along x, and then along y.
    #[inline(always)]
    unsafe fn at(self, distance: usize) -> [V; 4] {
        // SAFETY: passed on to the caller.
        unsafe {
            let here = *self.here;
            let rows = distance * self.stride;
            let ahead = here.shifted(*self.beside[1], distance);
            let behind = (*self.beside[0]).shifted(here, V::NODES - distance);
            [*self.here.add(rows), *self.here.sub(rows), ahead, behind]
        }
    }
}

/// By distance and as [`Around::at`] orders them, the weights of the neighbours in ∇·(g w) + g·∇w.
type Tilted<V> = [[V; 4]; SLOPE_REACH];

fn narrowed<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().copied().map(T::of).collect()
}

/// A matrix with a column for each output. It is applied in runs of outputs, whose sums stay in registers.
struct Product<T> {
    matrix: Vec<T>,
    outputs: usize,
    /// The length of a run, and how many of the first runs have one more. Equal runs keep the most sums in flight.
    run: usize,
    longer: usize,
}

impl<T: Real> Product<T> {
    fn new<V: Pack>(matrix: &[f64], outputs: usize) -> Self {
        let runs = outputs.div_ceil(V::SUMS).max(1);
        Self { matrix: narrowed(matrix), outputs, run: outputs / runs, longer: outputs % runs }
    }

    /// out = matrixᵀ · inputs, added to `out` if `ADD`. The matrix must have a row for each input.
    #[inline(always)]
    unsafe fn apply<V: Pack<Real = T>, const ADD: bool>(&self, out: *mut V, inputs: &[V]) {
        let (mut done, mut index) = (0, 0);
        while done < self.outputs {
            let count = self.run + usize::from(index < self.longer);
            macro_rules! by_count {
                ($($count:literal)*) => {
                    match count {
                        // SAFETY: passed on to the caller.
                        $($count if $count <= V::SUMS => unsafe {
                            let out = out.add(done).cast::<[V; $count]>();
                            let mut row = self.matrix.as_ptr().wrapping_add(done);
                            let mut sums = if ADD { *out } else { [V::of(0.0); $count] };
                            for &input in inputs {
                                for (column, sum) in sums.iter_mut().enumerate() {
                                    *sum = V::splat(*row.add(column)).mul_add(input, *sum);
                                }
                                row = row.wrapping_add(self.outputs);
                            }
                            *out = sums;
                        })*
                        _ => unreachable!(),
                    }
                };
            }
            by_count!(1 2 3 4 5 6 7 8 9 10 11 12);
            done += count;
            index += 1;
        }
    }
}

/// A layer's sizes and tables, as the kernel wants them.
struct Layer<'a, V: Pack> {
    rule: &'a LayerRule,
    shapes: usize,
    /// The weight of a node's own value in L − mass.
    centre: V,
    stiffness: Vec<V::Real>,
    tie: Vec<V::Real>,
    to_levels: Product<V::Real>,
    to_traces: Product<V::Real>,
    mixing: Product<V::Real>,
}

impl<'a, V: Pack> Layer<'a, V> {
    #[inline(always)]
    fn new(rule: &'a LayerRule, centre: f64) -> Self {
        Self {
            rule,
            shapes: rule.shapes(),
            centre: V::of(centre),
            stiffness: narrowed(&rule.stiffness),
            tie: narrowed(&rule.tie),
            to_levels: Product::new::<V>(&rule.to_levels, rule.levels()),
            to_traces: Product::new::<V>(&rule.to_traces, rule.traces()),
            mixing: Product::new::<V>(&rule.mixing, rule.shapes()),
        }
    }
}

/// Where one tile lies in each array, from some slot and some number on.
#[derive(Clone, Copy)]
struct Place<V> {
    now: Around<V>,
    nodes: Around<V>,
    before: *mut V,
    /// In the thread's own memory: f and then w′, and Λ⁻¹c.
    next: *mut V,
    yielding: *mut V,
}

impl<V: Pack> Place<V> {
    #[inline(always)]
    fn of(self, layer: &Layer<V>) -> Self {
        let LayerRule { slot, number, .. } = *layer.rule;
        Self {
            now: self.now.slot(slot),
            nodes: self.nodes.slot(number),
            before: self.before.wrapping_add(slot),
            next: self.next.wrapping_add(slot),
            yielding: self.yielding.wrapping_add(slot),
        }
    }
}

/// The constants of a step. Each function needs a place within the arrays of a rule that has been checked.
struct Stepper<V> {
    second: [V; REACH],
    first: [V; SLOPE_REACH],
    /// The weights of w and b in ẇ.
    velocity: [V; 2],
    /// 2 − Δt², and −Δt².
    keep: V,
    push: V,
}

#[inline(always)]
fn splat_all<V: Pack, const N: usize>(values: [f64; N]) -> [V; N] {
    let mut packs = [V::of(0.0); N];
    for (pack, value) in packs.iter_mut().zip(values) {
        *pack = V::of(value);
    }
    packs
}

impl<V: Pack> Stepper<V> {
    /// `slopes` is the x of g, which its y follows.
    #[inline(always)]
    unsafe fn tilted_weights(&self, slopes: Around<V>) -> Tilted<V> {
        let mut weights = [[V::of(0.0); 4]; SLOPE_REACH];
        // SAFETY: passed on to the caller.
        unsafe {
            let own = [*slopes.here, *slopes.slot(1).here];
            for (index, weights) in weights.iter_mut().enumerate() {
                let (x, y) = (slopes.at(index + 1), slopes.slot(1).at(index + 1));
                let (ahead, behind) = (self.first[index], V::of(0.0) - self.first[index]);
                *weights = [
                    ahead * (x[0] + own[0]),
                    behind * (x[1] + own[0]),
                    ahead * (y[2] + own[1]),
                    behind * (y[3] + own[1]),
                ];
            }
        }
        weights
    }

    /// g·∇t for one slot.
    #[inline(always)]
    unsafe fn along_slope(&self, slopes: Around<V>, trace: Around<V>) -> V {
        let (mut x, mut y) = (V::of(0.0), V::of(0.0));
        // SAFETY: passed on to the caller.
        unsafe {
            for (index, weight) in self.first.iter().enumerate() {
                let near = trace.at(index + 1);
                x = weight.mul_add(near[0] - near[1], x);
                y = weight.mul_add(near[2] - near[3], y);
            }
            x.mul_add(*slopes.here, y * *slopes.slot(1).here)
        }
    }

    /// Writes the neighbours' part of L w to `next` if `PLAIN`, and their sum with these weights to `tilted` if `TILTED`.
    /// Both together read and shift the neighbours once.
    #[inline(always)]
    unsafe fn stencils<const PLAIN: bool, const TILTED: bool>(
        &self,
        at: Place<V>,
        shapes: usize,
        weights: &Tilted<V>,
        tilted: *mut V,
    ) {
        for shape in 0..shapes {
            let mut sum = V::of(0.0);
            let mut along = V::of(0.0);
            let mut across = V::of(0.0);
            // SAFETY: passed on to the caller.
            unsafe {
                macro_rules! add {
                    ($($distance:literal)*) => {$(
                        let near = at.now.slot(shape).at($distance);
                        if PLAIN {
                            sum = self.second[$distance - 1].mul_add((near[0] + near[1]) + (near[2] + near[3]), sum);
                        }
                        if let (true, Some(weights)) = (TILTED, weights.get($distance - 1)) {
                            along = weights[0].mul_add(near[0], weights[1].mul_add(near[1], along));
                            across = weights[2].mul_add(near[2], weights[3].mul_add(near[3], across));
                        }
                    )*};
                }
                const { assert!(REACH == 6) };
                add!(1 2 3 4 5 6);
                if PLAIN {
                    *at.next.add(shape) = sum;
                }
                if TILTED {
                    *tilted.add(shape) = along + across;
                }
            }
        }
    }

    /// Leaves in `next` the terms of f that couple nodes or shapes. `inputs` has room for the layer's.
    #[inline(always)]
    unsafe fn couple(&self, layer: &Layer<V>, at: Place<V>, is_level: bool, inputs: *mut V) {
        let shapes = layer.shapes;
        let rule = layer.rule;
        let slopes = at.nodes.slot(FIXED_NUMBERS);
        let bends = slopes.slot(2 * rule.tilts.len()).here;
        let mut count = 0;
        // SAFETY: passed on to the caller.
        unsafe {
            let own = std::slice::from_raw_parts(at.now.here, shapes);
            if rule.is_lossy {
                for (shape, &w) in own.iter().enumerate() {
                    *inputs.add(shape) = self.velocity[0].mul_add(w, self.velocity[1] * *at.before.add(shape));
                }
                count += shapes;
            }
            layer.to_levels.apply::<V, false>(inputs.add(count), own);
            for level in 0..layer.to_levels.outputs {
                *inputs.add(count) = *inputs.add(count) * *bends.add(rule.bends + level);
                count += 1;
            }
            if is_level {
                self.stencils::<true, false>(at, shapes, &[[V::of(0.0); 4]; SLOPE_REACH], inputs);
            } else {
                let mut trace = shapes;
                for (tilt, &traces) in rule.tilts.iter().enumerate() {
                    let slopes = slopes.slot(2 * tilt);
                    match tilt {
                        0 => self.stencils::<true, true>(at, shapes, &self.tilted_weights(slopes), inputs.add(count)),
                        _ => self.stencils::<false, true>(at, shapes, &self.tilted_weights(slopes), inputs.add(count)),
                    }
                    count += shapes;
                    for _ in 0..traces {
                        *inputs.add(count) = self.along_slope(slopes, at.now.slot(trace));
                        count += 1;
                        trace += 1;
                    }
                }
                for bend in 0..rule.bends {
                    let weight = *bends.add(bend);
                    for (shape, &w) in own.iter().enumerate() {
                        *inputs.add(count + shape) = weight * w;
                    }
                    count += shapes;
                }
            }
            layer.mixing.apply::<V, true>(at.next, std::slice::from_raw_parts(inputs, count));
        }
    }

    /// Takes `next` from those terms to w′ before the tie. Returns this layer's parts of cᵀw′ and cᵀΛ⁻¹c.
    #[inline(always)]
    unsafe fn advance(&self, layer: &Layer<V>, at: Place<V>, ahead: [*const V; 2]) -> [V; 2] {
        let (mut jump, mut compliance) = (V::of(0.0), V::of(0.0));
        // SAFETY: passed on to the caller.
        unsafe {
            let [stretch, base, shift, floor, damping, tie] = *at.nodes.here.cast::<[V; FIXED_NUMBERS]>();
            let of_now = damping.mul_add(self.velocity[0], layer.centre);
            let of_before = damping * self.velocity[1];
            for (shape, (&stiffness, &share)) in layer.stiffness.iter().zip(&layer.tie).enumerate() {
                V::prefetch(ahead[0].wrapping_add(layer.rule.slot + shape));
                V::prefetch(ahead[1].wrapping_add(layer.rule.slot + shape));
                let (w, b) = (*at.now.here.add(shape), *at.before.add(shape));
                let stiffness = V::splat(stiffness);
                let share = V::splat(share);
                let force = stiffness.mul_add(stretch, of_now).mul_add(w, of_before.mul_add(b, *at.next.add(shape)));
                let inverse = self.push / stiffness.mul_add(shift, base).max(floor);
                let next = inverse.mul_add(force, self.keep * w - b);
                let yielding = inverse * share;
                *at.next.add(shape) = next;
                *at.yielding.add(shape) = yielding;
                jump = share.mul_add(next, jump);
                compliance = share.mul_add(yielding, compliance);
            }
            [tie * jump, tie * tie * compliance]
        }
    }
}

/// Applies the tie with this multiplier to a layer's w′, and writes that and its traces to `out`.
#[inline(always)]
unsafe fn settle<V: Pack>(layer: &Layer<V>, at: Place<V>, multiplier: V, out: *mut V) {
    // SAFETY: passed on to the caller.
    unsafe {
        let multiplier = multiplier * *at.nodes.here.add(FIXED_NUMBERS - 1);
        for shape in 0..layer.shapes {
            *out.add(shape) =
                multiplier.mul_add(*at.yielding.add(shape), *at.next.add(shape)) + V::of(TINY) - V::of(TINY);
        }
        layer.to_traces.apply::<V, false>(out.add(layer.shapes), std::slice::from_raw_parts(out, layer.shapes));
    }
}

/// Adds a tile's three time levels to both parts of the filter with these weights, and then lets w′ replace b.
#[inline(always)]
unsafe fn filter<V: Pack>(at: Place<V>, slots: usize, sums: [*mut V; 2], weights: &[[V; 3]; 2]) {
    for slot in 0..slots {
        // SAFETY: passed on to the caller.
        unsafe {
            let before = *at.before.add(slot);
            let now = *at.now.here.add(slot);
            let next = *at.next.add(slot);
            for (sum, weights) in sums.into_iter().zip(weights) {
                let older = weights[0].mul_add(before, *sum.add(slot));
                *sum.add(slot) = weights[2].mul_add(next, weights[1].mul_add(now, older));
            }
            *at.before.add(slot) = next;
        }
    }
}

/// The weights of b, w and w′, from those of w, d and d′.
fn by_level(weights: &[f64]) -> [f64; 3] {
    [-weights[1], weights[0] + weights[1] - weights[2], weights[2]]
}

#[inline(always)]
unsafe fn step_panel<V: Pack>(op: &ColumnStep, parameters: &Parameters, [rows, tiles]: [Range<usize>; 2]) {
    let rule = &*op.rule;
    let mut layers = Vec::new();
    for layer in &rule.layers {
        layers.push(Layer::<V>::new(layer, rule.centre(layer)));
    }
    let stepper = Stepper {
        second: splat_all(rule.second),
        first: splat_all(rule.first),
        velocity: splat_all([parameters[VELOCITY[0]], parameters[VELOCITY[1]]]),
        keep: V::of(2.0 - rule.dt2),
        push: V::of(-rule.dt2),
    };
    let of_load: [V; 2] = splat_all([parameters[LOAD[0]], parameters[LOAD[1]]]);
    let of_levels = [splat_all(by_level(&parameters[..3])), splat_all(by_level(&parameters[3..]))];
    let is_filtered = parameters[..FILTER_PARAMETERS] != [0.0; FILTER_PARAMETERS];

    let zeros = vec![V::of(0.0); rule.slots.max(rule.numbers)];
    let mut scratch = vec![V::of(0.0); 2 * rule.slots + rule.layers.iter().map(LayerRule::inputs).max().unwrap_or(0)];
    let next = scratch.as_mut_ptr();
    let (yielding, inputs) = (next.wrapping_add(rule.slots), next.wrapping_add(2 * rule.slots));
    let now = packs::<V>(&op.now);
    let before = packs::<V>(&op.before);
    let nodes = packs::<V>(&rule.nodes);
    let filtered = [packs::<V>(&op.filtered[0]), packs::<V>(&op.filtered[1])];
    let load = [packs::<V>(&rule.load[0]), packs::<V>(&rule.load[1])];
    let stride = rule.width * rule.slots;
    for row in rows {
        for index in tiles.clone() {
            let tile = rule.tiles[row * rule.width + index];
            if tile.distance > parameters[FRONT] {
                continue;
            }
            let offset = (row + REACH) * stride + index * rule.slots;
            let at = Place {
                now: Around::new(now, rule.slots, rule.width, [row, index], zeros.as_ptr()),
                nodes: Around::new(nodes, rule.numbers, rule.width, [row, index], zeros.as_ptr()),
                before: before.wrapping_add(offset),
                next,
                yielding,
            };
            // What the next row will need of the main memory is asked for now.
            let ahead = [at.now.here.wrapping_add((REACH + 1) * stride), at.before.wrapping_add(stride).cast_const()];
            for number in (0..rule.numbers).step_by((CACHE_LINE_BYTES / size_of::<V>()).max(1)) {
                V::prefetch(at.nodes.here.wrapping_add((SLOPE_REACH + 1) * at.nodes.stride + number));
            }
            // SAFETY: passed on to the caller, who has checked the rule.
            unsafe {
                let (mut jump, mut compliance) = (V::of(0.0), V::of(0.0));
                for layer in &layers {
                    let at = at.of(layer);
                    stepper.couple(layer, at, tile.is_level, inputs);
                    if let Some(loaded) = rule.loaded[row] {
                        let first = loaded * stride + index * rule.slots + layer.rule.slot;
                        for shape in 0..layer.shapes {
                            let with_re = of_load[0].mul_add(*load[0].add(first + shape), *at.next.add(shape));
                            *at.next.add(shape) = of_load[1].mul_add(*load[1].add(first + shape), with_re);
                        }
                    }
                    let parts = stepper.advance(layer, at, ahead);
                    (jump, compliance) = (jump + parts[0], compliance + parts[1]);
                }
                let multiplier = if rule.is_tied { V::of(0.0) - jump / compliance } else { V::of(0.0) };
                for layer in &layers {
                    let at = at.of(layer);
                    settle(layer, at, multiplier, if is_filtered { at.next } else { at.before });
                }
                if is_filtered {
                    filter(at, rule.slots, [filtered[0].add(offset), filtered[1].add(offset)], &of_levels);
                }
            }
        }
    }
}

/// The start of an array of tiles. The host's arrays begin on a cache line.
#[inline(always)]
fn packs<V: Pack>(array: &Array) -> *mut V {
    let start = pointer::<V::Real>(array).cast::<V>();
    assert!(start.is_aligned());
    start
}
