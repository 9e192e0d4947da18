//! What the reader and the writer agree on: the versions, the arrays' names, and the JSON texts.

use serde::{Deserialize, Serialize};

use crate::domain::Grid;
use crate::results::origin::Origin;
use crate::results::solution::{Outcome, one};
use crate::scheme::blocks::DEPTH;
use crate::scheme::field::Field;
use crate::settings::{Method, Precision};
use crate::solver::Ledger;

pub(super) const FORMAT: usize = 1;
/// Of the `march` arrays, which a reader of the field alone can ignore.
pub(super) const MARCH_FORMAT: usize = 1;
/// Of the arrays whose names begin with [`TERRAIN`], which hold a field on a grid that follows the seabed. The
/// file still has the arrays of [`FORMAT`], with that field at true depths.
pub(super) const TERRAIN_FORMAT: usize = 2;
pub(super) const TERRAIN: &str = "terrain_";
pub(super) const SURFACES: [&str; 2] = ["top", "floor"];
/// The columns of the `history` array.
pub(super) const HISTORY_COLUMNS: usize = 8;

/// The JSON text in the `meta` array. A figure that is not finite is `null` there.
#[derive(Serialize, Deserialize)]
pub(super) struct Meta {
    pub outcome: Outcome,
    pub message: String,
    pub method: Method,
    pub adapter: Option<String>,
    pub precision: Precision,
    pub iterations: usize,
    pub time_steps: u64,
    pub residual: Option<f64>,
    pub estimated_error: Option<f64>,
    pub seconds: f64,
    pub origin: Origin,
    #[serde(default)]
    pub warnings: Vec<String>,
    #[serde(default = "one")]
    pub windows: usize,
    #[serde(default = "one")]
    pub passes: usize,
    #[serde(default)]
    pub estimated_error_db: Option<f64>,
    #[serde(default)]
    pub noise: Vec<Option<f64>>,
}

/// The JSON text in the `march` array of an unfinished march.
#[derive(Serialize, Deserialize)]
pub(super) struct MarchMeta {
    pub format: usize,
    pub edges: Vec<usize>,
    pub pass: usize,
    pub behind: usize,
    pub ledger: Ledger,
    /// By cut, whether each of the two windows has shown a view.
    pub shown: Vec<[bool; 2]>,
}

/// The start of the names of the arrays that hold a view.
pub(super) fn view_prefix(cut: usize, window: usize) -> String {
    format!("march_{cut}_{window}_")
}

/// The blocks whose faces a view at this column holds, each with the nodes of that face.
pub(super) fn view_faces(field: &Field, column: usize) -> impl Iterator<Item = (usize, [usize; 3])> {
    let grid = field.grid();
    let of_block = |block: usize| [DEPTH, grid.shape(block)[1], grid.shape(block)[2]];
    let face = move |block: usize| field.columns().map_or_else(|| of_block(block), |field| field.frame.face());
    ((column - 1) * grid.column_blocks()..(column + 1) * grid.column_blocks()).map(move |block| (block, face(block)))
}

/// A block's place along the axes that a user sees, such as `2_0`.
pub(crate) fn block_name(grid: &Grid, block: usize) -> String {
    grid.visible(grid.place(block)).iter().map(usize::to_string).collect::<Vec<_>>().join("_")
}
