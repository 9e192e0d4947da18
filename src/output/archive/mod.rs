//! `solution.npz`, which also serves as the checkpoint. `docs/outputs.md` lists its arrays.

mod columns;
mod direct;
mod read;
mod straight;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod write;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub(crate) use self::read::read;
pub(crate) use self::write::{write, write_checkpoint, write_compact};
use crate::domain::Grid;
use crate::error::Result;
use crate::results::origin::Origin;
use crate::results::solution::{Outcome, Solution, one};
use crate::scheme::blocks::DEPTH;
use crate::scheme::field::Field;
use crate::settings::{Method, Precision};
use crate::solver::Ledger;
use crate::support::atomic;

const FORMAT: usize = 1;
/// Of the `march` arrays, which a reader of the field alone can ignore.
const MARCH_FORMAT: usize = 1;
/// Of the arrays whose names begin with [`TERRAIN`], which hold a field on a grid that follows the seabed. The
/// file still has the arrays of [`FORMAT`], with that field at true depths.
const TERRAIN_FORMAT: usize = 2;
const TERRAIN: &str = "terrain_";
const SURFACES: [&str; 2] = ["top", "floor"];
/// The columns of the `history` array.
const HISTORY_COLUMNS: usize = 8;

/// The JSON text in the `meta` array. A figure that is not finite is `null` there.
#[derive(Serialize, Deserialize)]
struct Meta {
    outcome: Outcome,
    message: String,
    method: Method,
    adapter: Option<String>,
    precision: Precision,
    iterations: usize,
    time_steps: u64,
    residual: Option<f64>,
    estimated_error: Option<f64>,
    seconds: f64,
    origin: Origin,
    #[serde(default)]
    warnings: Vec<String>,
    #[serde(default = "one")]
    windows: usize,
    #[serde(default = "one")]
    passes: usize,
    #[serde(default)]
    estimated_error_db: Option<f64>,
    #[serde(default)]
    noise: Vec<Option<f64>>,
}

/// The JSON text in the `march` array of an unfinished march.
#[derive(Serialize, Deserialize)]
struct MarchMeta {
    format: usize,
    edges: Vec<usize>,
    pass: usize,
    behind: usize,
    ledger: Ledger,
    /// By cut, whether each of the two windows has shown a view.
    shown: Vec<[bool; 2]>,
}

/// The start of the names of the arrays that hold a view.
fn view_prefix(cut: usize, window: usize) -> String {
    format!("march_{cut}_{window}_")
}

/// The blocks whose faces a view at this column holds, each with the nodes of that face.
fn view_faces(field: &Field, column: usize) -> impl Iterator<Item = (usize, [usize; 3])> {
    let grid = field.grid();
    let of_block = |block: usize| [DEPTH, grid.shape(block)[1], grid.shape(block)[2]];
    let face = move |block: usize| field.columns().map_or_else(|| of_block(block), |field| field.frame.face());
    ((column - 1) * grid.column_blocks()..(column + 1) * grid.column_blocks()).map(move |block| (block, face(block)))
}

/// A block's place along the axes that a user sees, such as `2_0`.
pub(super) fn block_name(grid: &Grid, block: usize) -> String {
    grid.visible(grid.place(block)).iter().map(usize::to_string).collect::<Vec<_>>().join("_")
}

impl Solution {
    /// Writes the compressed field, the report and the history to a NumPy `.npz` file, whole or
    /// not at all.
    ///
    /// # Errors
    /// If the file cannot be written. An older file of that name is then left as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write_file(path.as_ref(), |sink| write(sink, self))
    }

    /// Reads a file from [`save`](Self::save), or a `solution.npz` or `checkpoint.npz` from the
    /// command line.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read::load(path.as_ref())
    }
}
