//! The time step of the columns scheme, as every back end must perform it.

use std::sync::Arc;

use super::array::Array;

/// A tile is some nodes along y that lie side by side in memory. On every back end, their number divides this one.
pub(crate) const WIDEST_TILE: usize = 16;
/// The nodes that the stencil of −∇² reaches on each side.
pub(crate) const REACH: usize = 6;
/// The same for the terms that a slope multiplies. Their error is of second order in the slope, so they need fewer.
pub(crate) const SLOPE_REACH: usize = 3;

/// Every layer has six numbers at every node: stretch, base, shift, floor, damping and tie. After them come the x and
/// the y of each tilt's slope, the weight of each bend, and the deficit at each level.
pub(crate) const FIXED_NUMBERS: usize = 6;

/// One leapfrog step of a field of columns, and its share of the filter, which is that of [`Leap`](super::Leap).
///
/// A field is an array `[row][tile][slot][node]`, with [`REACH`] rows before and after those that are stepped,
/// which are only read. With w the time level `now`, b the one `before`, and ẇ their velocity, a node does this for each layer:
///
/// ```text
/// f  = L w + (stiffness · stretch − mass) w + damping ẇ + mixingᵀ · inputs + load
/// Λ  = max(base + stiffness · shift, floor)
/// w′ = (2 − Δt²) w − b − Δt² f / Λ
/// ```
///
/// The inputs are, in turn: ẇ if the layer is lossy; deficit · (w at each level); for each tilt with the slope g,
/// ∇·(g w) + g·∇w and then g·∇t for each of its traces t; and weight · w for each bend.
///
/// If the layers are tied, with c = tie of the shape · tie of the node, then w′ loses Λ⁻¹c (cᵀw′) / (cᵀΛ⁻¹c). At last the
/// traces of w′ are found, and it replaces b. Each array must be an allocation of its own, or begin a multiple of 64
/// numbers into one.
#[derive(Clone, Debug)]
pub(crate) struct ColumnStep {
    pub rule: Arc<ColumnRule>,
    pub now: Array,
    pub before: Array,
    pub filtered: [Array; 2],
}

/// All of a [`ColumnStep`] that stays the same from step to step.
#[derive(Debug)]
pub(crate) struct ColumnRule {
    /// The nodes in a tile, the tiles in a row, the slots of a field in a tile, and the numbers in one.
    pub tile: usize,
    pub width: usize,
    pub slots: usize,
    pub numbers: usize,
    /// By row that is stepped, and along it.
    pub tiles: Vec<Tile>,
    /// Laid out as a field is, with numbers for slots.
    pub nodes: Array,
    pub layers: Vec<LayerRule>,
    pub is_tied: bool,
    /// The weights of the neighbours in −∂², and of those ahead in ∂.
    pub second: [f64; REACH],
    pub first: [f64; SLOPE_REACH],
    pub dt2: f64,
    /// By row that is stepped, its place among the rows of the load, if it has one.
    pub loaded: Vec<Option<usize>>,
    /// Its real and its imaginary part, which are never empty.
    pub load: [Array; 2],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tile {
    /// From the nearest load.
    pub distance: f64,
    /// Whether all slopes within reach are 0, so that the inputs of tilts and bends are too.
    pub is_level: bool,
}

/// A layer's slots are its shapes and then its traces. Matrices have a row for each input and a column for each output.
#[derive(Debug)]
pub(crate) struct LayerRule {
    /// Its first slot, and its first number.
    pub slot: usize,
    pub number: usize,
    pub mass: f64,
    /// By shape.
    pub stiffness: Vec<f64>,
    pub tie: Vec<f64>,
    pub is_lossy: bool,
    /// By tilt, the number of its traces.
    pub tilts: Vec<usize>,
    pub bends: usize,
    /// From the shapes to the levels, and to the traces.
    pub to_levels: Vec<f64>,
    pub to_traces: Vec<f64>,
    pub mixing: Vec<f64>,
}

impl LayerRule {
    pub fn shapes(&self) -> usize {
        self.stiffness.len()
    }

    pub fn levels(&self) -> usize {
        self.to_levels.len() / self.shapes()
    }

    pub fn traces(&self) -> usize {
        self.tilts.iter().sum()
    }

    pub fn inputs(&self) -> usize {
        self.mixing.len() / self.shapes()
    }
}

/// The floating-point operations in a step of one node of a layer on a slope. `matrices` counts its loss, its tilts and
/// its bends.
pub(crate) fn layer_flops(shapes: usize, levels_and_traces: usize, tilts: usize, matrices: usize) -> usize {
    // The operations for each shape.
    const STENCIL: usize = 30;
    const TILT: usize = 25;
    const UPDATE_AND_TIE: usize = 24;
    let products = matrices * shapes + 2 * levels_and_traces;
    shapes * (2 * products + STENCIL + tilts * TILT + UPDATE_AND_TIE)
}

impl ColumnRule {
    /// The weight of a node's own value in L − mass.
    pub fn centre(&self, layer: &LayerRule) -> f64 {
        -4.0 * self.second.iter().sum::<f64>() - layer.mass
    }

    /// Those of [`layer_flops`], for a whole column.
    pub fn flops(&self) -> usize {
        let of_layer = |layer: &LayerRule| {
            let matrices = usize::from(layer.is_lossy) + layer.tilts.len() + layer.bends;
            layer_flops(layer.shapes(), layer.levels() + layer.traces(), layer.tilts.len(), matrices)
        };
        self.layers.iter().map(of_layer).sum()
    }

    /// The numbers in one row of a field.
    pub fn row_len(&self) -> usize {
        self.width * self.slots * self.tile
    }

    /// The numbers in a field.
    pub fn len(&self) -> usize {
        (self.loaded.len() + 2 * REACH) * self.row_len()
    }

    fn check(&self) {
        let rows = self.loaded.len();
        assert_eq!(self.tiles.len(), rows * self.width);
        assert_eq!(self.nodes.len(), (rows + 2 * REACH) * self.width * self.numbers * self.tile);
        let loaded = self.loaded.iter().flatten().map(|row| row + 1).max().unwrap_or(0);
        assert!(self.load.iter().all(|part| part.len() >= loaded * self.row_len()));
        for layer in &self.layers {
            let shapes = layer.shapes();
            let tilts = layer.tilts.len();
            let by_shape = usize::from(layer.is_lossy) + tilts + layer.bends;
            assert_eq!(layer.inputs(), by_shape * shapes + layer.levels() + layer.traces());
            assert_eq!([layer.tie.len(), layer.to_traces.len()], [shapes, shapes * layer.traces()]);
            assert!(layer.slot + shapes + layer.traces() <= self.slots);
            assert!(layer.number + FIXED_NUMBERS + 2 * tilts + layer.bends + layer.levels() <= self.numbers);
        }
    }
}

impl ColumnStep {
    /// Panics unless the parts fit together, which the kernels rely on.
    pub fn check(&self) {
        self.rule.check();
        let fields = [&self.now, &self.before, &self.filtered[0], &self.filtered[1]];
        assert!(fields.iter().all(|field| field.len() == self.rule.len()));
    }
}
