//! The sizes that shaders/columns.wgsl is compiled for, and the tables that it reads.

use super::cells::{Cell, Cells};
use crate::backend::{ColumnRule, EVERYWHERE, FIXED_NUMBERS, FRONT, LOAD, LayerRule, REACH, SLOPE_REACH, VELOCITY};
use crate::error::{Error, Result};
use crate::settings::Precision;

/// The nodes in a row of a patch, and those that one lane takes.
pub(super) const PATCH_WIDTH: usize = 16;
pub(super) const QUAD: usize = 4;
/// wgpu's default limit on workgroup memory.
const WORKGROUP_BYTES: usize = 16 << 10;
/// The rows of a patch and the groups of lanes that share its shapes. More rows fetch less of a halo, and more groups
/// leave a lane fewer shapes to hold. The last is for f64, where the others do not fit in workgroup memory.
const PATCHES: [[usize; 2]; 3] = [[8, 4], [4, 8], [4, 4]];
/// With more shapes for each lane, its registers would keep other workgroups off a compute unit.
const MOST_OWNED: usize = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct LayerSizes {
    slot: usize,
    number: usize,
    shapes: usize,
    traces: usize,
    levels: usize,
    tilts: usize,
    bends: usize,
    is_lossy: bool,
}

/// All that a pipeline is specialised for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Sizes {
    pub rows: usize,
    pub groups: usize,
    /// The quads that workgroup memory has room for.
    room: usize,
    tile: usize,
    slots: usize,
    numbers: usize,
    is_tied: bool,
    layers: Vec<LayerSizes>,
}

/// One of a layer's matrix products, by what each lane gives to it and takes from it.
#[derive(Clone, Copy)]
struct Product {
    inputs: usize,
    sums: usize,
}

impl Product {
    fn fours(self) -> usize {
        self.sums.div_ceil(QUAD)
    }
}

impl Sizes {
    pub fn new(rule: &ColumnRule, precision: Precision) -> Result<Self> {
        let layer = |layer: &LayerRule| LayerSizes {
            slot: layer.slot,
            number: layer.number,
            shapes: layer.shapes(),
            traces: layer.traces(),
            levels: layer.levels(),
            tilts: layer.tilts.len(),
            bends: layer.bends,
            is_lossy: layer.is_lossy,
        };
        let with_patch = |[rows, groups]: [usize; 2]| Self {
            rows,
            groups,
            room: WORKGROUP_BYTES / (QUAD * Cells::width(precision)),
            tile: rule.tile,
            slots: rule.slots,
            numbers: rule.numbers,
            is_tied: rule.is_tied,
            layers: rule.layers.iter().map(layer).collect(),
        };
        let most = rule.layers.iter().map(LayerRule::shapes).max().unwrap_or(0);
        let fitting = PATCHES.into_iter().map(with_patch).filter(|sizes| sizes.commons() <= sizes.room);
        let best = fitting.min_by_key(|sizes| most.div_ceil(sizes.groups).max(MOST_OWNED));
        best.ok_or_else(|| {
            Error::Device(format!("the GPU has no room for {most} shapes in a layer: use --backend cpu"))
        })
    }

    pub fn lanes(&self) -> usize {
        self.rows * PATCH_WIDTH / QUAD * self.groups
    }

    /// The quads in a plane.
    fn plane(&self) -> usize {
        (2 * self.rows + 2 * REACH) * PATCH_WIDTH / QUAD
    }

    /// A lane's share of so many shapes or levels. WGSL has no empty arrays.
    fn owned(&self, count: usize) -> usize {
        count.div_ceil(self.groups).max(1)
    }

    fn rounds(&self, layer: &LayerSizes) -> usize {
        self.owned(layer.shapes + layer.traces)
    }

    /// From the shapes to the levels, back again, and from the inputs of one round to the shapes.
    fn products(&self, layer: &LayerSizes) -> [Product; 3] {
        let (shapes, levels) = (self.owned(layer.shapes), self.owned(layer.levels));
        let kinds = usize::from(layer.is_lossy) + layer.tilts + layer.bends;
        [(shapes, levels), (levels, shapes), (kinds.max(1), shapes)].map(|(inputs, sums)| Product { inputs, sums })
    }

    /// The quads that one input of a product takes in workgroup memory, with its sheet.
    fn per_input(&self, product: Product) -> usize {
        self.lanes() + self.groups * self.groups * product.fours()
    }

    /// The inputs that pass through workgroup memory at a time.
    fn batch(&self, product: Product) -> usize {
        (self.room / self.per_input(product)).clamp(1, product.inputs)
    }

    /// The quads of workgroup memory that are used.
    fn commons(&self) -> usize {
        let products = self.layers.iter().flat_map(|layer| self.products(layer));
        products.map(|it| self.batch(it) * self.per_input(it)).fold(self.groups * self.plane(), usize::max)
    }

    /// The shader's constants.
    pub fn constants(&self) -> Vec<(String, usize)> {
        let common = [
            ("REACH", REACH),
            ("SLOPE_REACH", SLOPE_REACH),
            ("FIXED_NUMBERS", FIXED_NUMBERS),
            ("LOAD", LOAD[0]),
            ("VELOCITY", VELOCITY[0]),
            ("FRONT", FRONT),
            ("ROWS", self.rows),
            ("GROUPS", self.groups),
            ("FETCHES", self.plane().div_ceil(self.lanes() / self.groups)),
            ("COMMONS", self.commons()),
            ("TILE_QUADS", self.tile / QUAD),
            ("FIELD_SLOTS", self.slots),
            ("NUMBERS", self.numbers),
            ("TIED", usize::from(self.is_tied)),
            ("LAYERS", self.layers.len()),
        ];
        let mut constants = Vec::from(common.map(|(name, value)| (name.to_owned(), value)));
        for (index, layer) in self.layers.iter().enumerate() {
            let own = [
                ("SLOT", layer.slot),
                ("NUMBER", layer.number),
                ("SHAPES", layer.shapes),
                ("TRACES", layer.traces),
                ("LEVELS", layer.levels),
                ("HAS_LEVELS", usize::from(layer.levels > 0)),
                ("TILTS", layer.tilts),
                ("BENDS", layer.bends),
                ("LOSSY", usize::from(layer.is_lossy)),
                ("OWNED", self.owned(layer.shapes)),
                ("ROUNDS", self.rounds(layer)),
            ];
            constants.extend(own.map(|(name, value)| (format!("{name}{index}"), value)));
            for (which, it) in self.products(layer).into_iter().enumerate() {
                let own = [("INPUTS", it.inputs), ("SUMS", it.sums), ("FOURS", it.fours()), ("BATCH", self.batch(it))];
                constants.extend(own.map(|(name, value)| (format!("{name}{index}{which}"), value)));
            }
        }
        constants
    }

    /// Appends a product's sheet. `row` gives the matrix's row for what a group puts in, unless that counts for nothing.
    fn sheet<'a>(&self, cells: &mut Vec<Cell>, product: Product, row: impl Fn(usize) -> Option<&'a [f64]>) {
        for row in (0..self.groups).map(row).map(Option::unwrap_or_default) {
            for group in 0..self.groups {
                let weights = (0..QUAD * product.fours()).map(|sum| row.get(sum * self.groups + group));
                cells.extend(weights.map(|weight| Cell::Number(weight.copied().unwrap_or(0.0))));
            }
        }
    }

    /// A layer's tables, in the order of its header.
    fn layer_tables(&self, layer: &LayerRule, sizes: &LayerSizes) -> [Vec<Cell>; 6] {
        let &LayerSizes { shapes, traces, levels, .. } = sizes;
        let padded = |value: &dyn Fn(usize) -> f64| {
            let values = (0..self.owned(shapes) * self.groups).map(|it| if it < shapes { value(it) } else { 0.0 });
            Vec::from_iter(values.map(Cell::Number))
        };
        let to_traces = (0..traces).flat_map(|trace| padded(&|shape| layer.to_traces[shape * traces + trace]));
        let mixing = |input: usize| &layer.mixing[input * shapes..][..shapes];
        let [to_levels, from_levels, by_round] = self.products(sizes);
        let mut sheets: [Vec<Cell>; 3] = Default::default();
        for first in (0..shapes).step_by(self.groups).filter(|_| levels > 0) {
            self.sheet(&mut sheets[0], to_levels, |group| layer.to_levels.chunks(levels).nth(first + group));
        }
        for first in (0..levels).step_by(self.groups) {
            let input = |level: usize| (level < levels).then(|| usize::from(layer.is_lossy) * shapes + level);
            self.sheet(&mut sheets[1], from_levels, |group| input(first + group).map(mixing));
        }
        let kinds = inputs_by_slot(layer);
        for first in (0..shapes + traces).step_by(self.groups) {
            for inputs in &kinds {
                self.sheet(&mut sheets[2], by_round, |group| inputs.get(first + group).copied().flatten().map(mixing));
            }
        }
        let [to_levels, from_levels, by_round] = sheets;
        let (stiffness, tie) = (padded(&|shape| layer.stiffness[shape]), padded(&|shape| layer.tie[shape]));
        [stiffness, tie, to_traces.collect(), to_levels, from_levels, by_round]
    }

    /// The patches of a rule, by row and along it.
    fn patches(&self, rule: &ColumnRule) -> Vec<Cell> {
        let tiles = PATCH_WIDTH / rule.tile;
        let mut cells = Vec::new();
        for rows in rule.tiles.chunks(self.rows * rule.width) {
            for first in (0..rule.width).step_by(tiles) {
                let own = || rows.chunks(rule.width).flat_map(|row| &row[first..first + tiles]);
                let distance = own().map(|tile| tile.distance).fold(EVERYWHERE, f64::min);
                cells.extend([Cell::Number(distance), Cell::Index(usize::from(own().all(|tile| tile.is_level)))]);
            }
        }
        cells
    }

    /// A rule as the shader reads it.
    pub fn cells(&self, rule: &ColumnRule) -> Vec<Cell> {
        let loaded = rule.loaded.iter().map(|row| Cell::Index(row.map_or(0, |row| row + 1)));
        // Each cell of the header is a number, or the offset of a table.
        let mut parts = vec![(None, self.patches(rule)), (None, loaded.collect())];
        for (layer, sizes) in rule.layers.iter().zip(&self.layers) {
            parts.push((Some(rule.centre(layer)), Vec::new()));
            parts.extend(self.layer_tables(layer, sizes).map(|table| (None, table)));
        }
        let mut cells = vec![Cell::Index(0); parts.len()];
        for (place, (number, table)) in parts.into_iter().enumerate() {
            cells[place] = number.map_or(Cell::Index(cells.len()), Cell::Number);
            cells.extend(table);
        }
        cells
    }
}

/// For each kind of input that a round gives, and by slot of the layer, the row of `mixing` that it has.
fn inputs_by_slot(layer: &LayerRule) -> Vec<Vec<Option<usize>>> {
    let shapes = layer.shapes();
    let mut kinds = Vec::new();
    let from = |first: usize, count: usize| Vec::from_iter((first..first + count).map(Some));
    kinds.extend(layer.is_lossy.then(|| from(0, shapes)));
    let mut next = kinds.len() * shapes + layer.levels();
    let mut earlier_traces = 0;
    for &traces in &layer.tilts {
        kinds.push([from(next, shapes), vec![None; earlier_traces], from(next + shapes, traces)].concat());
        next += shapes + traces;
        earlier_traces += traces;
    }
    kinds.extend((0..layer.bends).map(|bend| from(next + bend * shapes, shapes)));
    kinds
}
