//! Reads a stored solution, trusting nothing in it.
//!
//! The arrays together may claim no more bytes than the file has, which bounds every allocation.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex64;
use serde::de::DeserializeOwned;
use zip::ZipArchive;

use super::columns::COLUMNS;
use super::direct::DIRECT;
use super::{
    FORMAT, HISTORY_COLUMNS, MARCH_FORMAT, MarchMeta, Meta, SURFACES, TERRAIN, TERRAIN_FORMAT, block_name, view_faces,
    view_prefix,
};
use crate::domain::{Axis, Grid, Terrain};
use crate::error::{Error, Result};
use crate::math::lattice::Lattice;
use crate::math::linalg::Matrix;
use crate::output::npy;
use crate::results::progress::Iteration;
use crate::results::solution::{Report, Solution};
use crate::scheme::field::Field;
use crate::scheme::shapes::Shapes;
use crate::solver::{MarchState, View};
use crate::tensor::{Block, BlockField, Core};

/// No polynomial has more terms, which bounds the work of using a damaged file.
const MOST_TERMS: usize = 2000;

/// A part of the file, or what is wrong with it.
pub(super) type Part<T> = Result<T, String>;

pub(super) fn load(path: &Path) -> Result<Solution> {
    let unreadable = |error| Error::at(path, None, format!("cannot be read: {error}"));
    let length = path.metadata().map_err(unreadable)?.len();
    let file = File::open(path).map_err(unreadable)?;
    read(BufReader::new(file), length).map_err(|cause| Error::at(path, None, cause))
}

pub(crate) fn read(from: impl Read + Seek, length: u64) -> Result<Solution, String> {
    let damaged = |cause: String| format!("this is no lrwh-gpu solution, or it is damaged: {cause}");
    let zip = ZipArchive::new(from).map_err(|error| damaged(error.to_string()))?;
    let mut arrays = Arrays { zip, unclaimed: length };
    match arrays.integer("format").map_err(damaged)? {
        FORMAT => arrays.solution().map_err(damaged),
        format => Err(format!("the file has format {format}, and this version of lrwh-gpu reads format {FORMAT}")),
    }
}

pub(super) fn require(holds: bool, name: &str) -> Part<()> {
    if holds { Ok(()) } else { Err(format!("`{name}` does not fit the other arrays")) }
}

pub(super) fn is_bounded(values: &[f64]) -> bool {
    !values.is_empty() && values.iter().all(|value| value.abs() < 1e100)
}

pub(super) fn increases(values: &[f64]) -> bool {
    is_bounded(values) && values.is_sorted_by(|a, b| a < b)
}

pub(super) struct Arrays<R> {
    zip: ZipArchive<R>,
    unclaimed: u64,
}

impl<R: Read + Seek> Arrays<R> {
    /// The shape of an array with so many axes, and its data. A complex entry is two words.
    pub fn array<const N: usize, T>(
        &mut self,
        name: &str,
        kind: &str,
        axes: usize,
        decode: impl Fn([u8; N]) -> T,
    ) -> Part<(Vec<usize>, Vec<T>)> {
        let mut file = self.zip.by_name(&format!("{name}.npy")).map_err(|error| format!("`{name}`: {error}"))?;
        let shape = npy::read_header(&mut file, kind).filter(|shape| shape.len() == axes);
        let shape = shape.ok_or_else(|| format!("`{name}` is not an array of type {kind} with {axes} axes"))?;
        let entry = if [npy::COMPLEX, npy::SINGLE_COMPLEX].contains(&kind) { 2 * N } else { N };
        let length = shape.iter().try_fold(entry, |bytes, &length| bytes.checked_mul(length));
        let length = length.filter(|&bytes| bytes as u64 <= self.unclaimed);
        let length = length.ok_or_else(|| format!("`{name}` claims more data than the file holds"))?;
        self.unclaimed -= length as u64;
        // Reading up to the end verifies the checksum.
        let mut bytes = Vec::with_capacity(length + 1);
        file.take(length as u64 + 1).read_to_end(&mut bytes).map_err(|error| format!("`{name}`: {error}"))?;
        require(bytes.len() == length, name)?;
        Ok((shape, bytes.as_chunks().0.iter().map(|&word| decode(word)).collect()))
    }

    pub fn integers(&mut self, name: &str, axes: usize) -> Part<(Vec<usize>, Vec<usize>)> {
        self.array(name, npy::INTEGER, axes, |word| usize::try_from(u64::from_le_bytes(word)).unwrap_or(usize::MAX))
    }

    pub fn integer(&mut self, name: &str) -> Part<usize> {
        Ok(self.integers(name, 0)?.1[0])
    }

    pub fn reals(&mut self, name: &str, axes: usize) -> Part<(Vec<usize>, Vec<f64>)> {
        self.array(name, npy::REAL, axes, f64::from_le_bytes)
    }

    /// The entries of a complex array, which must have this shape.
    pub fn complexes(&mut self, name: &str, shape: &[usize]) -> Part<Vec<Complex64>> {
        let (size, parts) = self.array(name, npy::COMPLEX, shape.len(), f64::from_le_bytes)?;
        require(size == shape, name)?;
        Ok(parts.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
    }

    /// Refuses a group of arrays whose own format is not this one.
    pub fn check_format(&mut self, prefix: &str, [oldest, known]: [usize; 2]) -> Part<()> {
        match self.integer(&format!("{prefix}format"))? {
            format if (oldest..=known).contains(&format) => Ok(()),
            format => Err(format!("`{prefix}format` is {format}, and this version of lrwh-gpu reads format {known}")),
        }
    }

    pub fn json<T: DeserializeOwned>(&mut self, name: &str) -> Part<T> {
        let (_, text) = self.array(name, npy::BYTE, 1, |[byte]| byte)?;
        serde_json::from_slice(&text).map_err(|error| format!("`{name}`: {error}"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    fn solution(&mut self) -> Part<Solution> {
        let meta: Meta = self.json("meta")?;
        let field = match [COLUMNS, DIRECT].map(|prefix| self.has(&format!("{prefix}format"))) {
            [true, _] => Field::Columns(self.columns()?),
            [_, true] => Field::Direct(self.direct()?),
            _ => Field::Blocks(self.blocks()?),
        };
        let grid = field.grid();
        let counts_can_grow = meta.iterations < 1 << 31 && meta.time_steps < 1 << 62 && meta.seconds >= 0.0;
        require(counts_can_grow && meta.origin.scene.sea.as_ref().is_none_or(|sea| sea.fits(grid)), "meta")?;
        require(meta.origin.shares.as_ref().is_none_or(|shares| shares.is_sound()), "meta")?;
        let history = self.history(grid.blocks())?;
        require(!self.has("march") || !matches!(field, Field::Direct(_)), "march")?;
        let march = self.has("march").then(|| self.march(&field)).transpose()?;
        let report = Report {
            outcome: meta.outcome,
            message: meta.message,
            method: meta.method,
            adapter: meta.adapter,
            precision: meta.precision,
            iterations: meta.iterations,
            time_steps: meta.time_steps,
            residual: meta.residual.unwrap_or(f64::INFINITY),
            estimated_error: meta.estimated_error.unwrap_or(f64::INFINITY),
            estimated_error_db: meta.estimated_error_db,
            seconds: meta.seconds,
            warnings: meta.warnings,
            windows: meta.windows,
            passes: meta.passes,
        };
        let noise = meta.noise.iter().map(|amplitude| amplitude.unwrap_or(f64::INFINITY)).collect();
        let mut solution =
            Solution { field, report, history, noise, errors_db: Vec::new(), march, origin: Default::default() };
        solution.set_origin(meta.origin);
        Ok(solution)
    }

    fn blocks(&mut self) -> Part<BlockField> {
        let terrain = self.has(&format!("{TERRAIN}format")).then(|| self.terrain()).transpose()?.map(Arc::new);
        let prefix = if terrain.is_some() { TERRAIN } else { "" };
        let grid = self.grid(prefix)?;
        let blocks =
            (0..grid.blocks()).map(|block| self.block(&grid, prefix, block, grid.shape(block))).collect::<Part<_>>()?;
        Ok(BlockField::new(grid, terrain, blocks))
    }

    pub fn shapes(&mut self, layer: &str) -> Part<Shapes> {
        let name = format!("{layer}_edges");
        let edges = self.reals(&name, 1)?.1;
        require(edges.len() > 1 && edges[0] == 0.0 && increases(&edges), &name)?;
        let mut series: Vec<Matrix> = Vec::new();
        for piece in 0..edges.len() - 1 {
            let name = format!("{layer}_{piece}");
            let (size, data) = self.reals(&name, 2)?;
            let is_alike = series.first().is_none_or(|first| first.cols == size[1]);
            require(is_alike && is_bounded(&data) && size[0] <= MOST_TERMS, &name)?;
            series.push(Matrix { rows: size[0], cols: size[1], data });
        }
        Ok(Shapes { edges, series })
    }

    pub fn surface(&mut self, name: &str) -> Part<Lattice> {
        let (x, y) = (self.reals(&format!("{name}_x"), 1)?.1, self.reals(&format!("{name}_y"), 1)?.1);
        let (shape, values) = self.reals(name, 2)?;
        require(increases(&x) && increases(&y) && shape == [x.len(), y.len()] && is_bounded(&values), name)?;
        Ok(Lattice { knots: [x, y, vec![0.0]], values })
    }

    fn terrain(&mut self) -> Part<Terrain> {
        self.check_format(TERRAIN, [TERRAIN_FORMAT; 2])?;
        let mut surface = |name: &str| self.surface(&format!("{TERRAIN}{name}"));
        let (surfaces, name) = ([surface(SURFACES[0])?, surface(SURFACES[1])?], format!("{TERRAIN}levels"));
        let levels = self.reals(&name, 1)?.1;
        require(levels.len() == 2 && increases(&levels), &name)?;
        Ok(Terrain { surfaces, levels: [levels[0], levels[1]] })
    }

    pub fn grid(&mut self, prefix: &str) -> Part<Grid> {
        let order = self.integer("order")?;
        require([2, 4, 6].contains(&order), "order")?;
        let axes = match self.integer("dimension")? {
            2 => [self.axis(prefix, 0)?, Axis::flat(), self.axis(prefix, 1)?],
            3 => [self.axis(prefix, 0)?, self.axis(prefix, 1)?, self.axis(prefix, 2)?],
            other => return Err(format!("the dimension is {other}")),
        };
        let blocks = axes.iter().map(Axis::blocks).fold(1, usize::saturating_mul);
        require(blocks <= self.zip.len(), "points_0")?;
        Ok(Grid { axes, order })
    }

    fn axis(&mut self, prefix: &str, number: usize) -> Part<Axis> {
        let (edges_name, points_name) = (format!("{prefix}edges_{number}"), format!("{prefix}points_{number}"));
        let (edges, points) = (self.reals(&edges_name, 1)?.1, self.integers(&points_name, 1)?.1);
        require(!points.is_empty() && points.iter().all(|count| (2..1 << 31).contains(count)), &points_name)?;
        let increasing = edges.is_sorted_by(|low, high| high - low > 1e-100);
        let bounded = edges.iter().all(|edge| edge.abs() < 1e100);
        require(edges.len() == points.len() + 1 && increasing && bounded, &edges_name)?;
        Ok(Axis { edges, points })
    }

    fn block(&mut self, grid: &Grid, prefix: &str, block: usize, points: [usize; 3]) -> Part<Block> {
        let place = block_name(grid, block);
        let mut shape = points;
        let mut factors = [None, None, None];
        for (number, &axis) in grid.active().iter().enumerate() {
            let name = format!("{prefix}factor{number}_{place}");
            if self.has(&name) {
                let (size, data) = self.reals(&name, 2)?;
                require(size[0] == points[axis], &name)?;
                shape[axis] = size[1];
                factors[axis] = Some(Matrix { rows: size[0], cols: size[1], data });
            }
        }
        let name = format!("{prefix}core_{place}");
        let (size, pairs) = self.array(&name, npy::COMPLEX, grid.dimension(), f64::from_le_bytes)?;
        require(size == grid.visible(shape), &name)?;
        let data = pairs.iter().step_by(2).chain(pairs.iter().skip(1).step_by(2)).copied().collect();
        Ok(Block { factors, core: Core { shape, data } })
    }

    fn march(&mut self, field: &Field) -> Part<MarchState> {
        let grid = field.grid();
        let MarchMeta { format, edges, pass, behind, ledger, shown } = self.json("march")?;
        if format != MARCH_FORMAT {
            return Err(format!(
                "`march` has format {format}, and this version of lrwh-gpu reads format {MARCH_FORMAT}"
            ));
        }
        let covers = edges.first() == Some(&0) && edges.last() == Some(&grid.axes[0].blocks());
        require(covers && edges.is_sorted_by(|a, b| a < b) && edges.len() == shown.len() + 2, "march")?;
        require(ledger.fits(edges.len() - 1) && (1..1 << 31).contains(&pass) && behind < edges.len(), "march")?;
        let mut views = vec![<[View; 2]>::default(); shown.len()];
        for (cut, window) in (0..shown.len()).flat_map(|cut| [(cut, 0), (cut, 1)]).filter(|&(cut, it)| shown[cut][it]) {
            for (block, points) in view_faces(field, edges[cut + 1]) {
                let face = self.block(grid, &view_prefix(cut, window), block, points)?;
                require(face.factors[0].is_none() && face.core.len() > 0, "march")?;
                views[cut][window].0.push(face);
            }
        }
        Ok(MarchState { edges, pass, behind, ledger, views })
    }

    fn history(&mut self, blocks: usize) -> Part<Vec<Iteration>> {
        let (size, figures) = self.reals("history", 2)?;
        require(size[1] == HISTORY_COLUMNS, "history")?;
        let by_block = |shape: &[usize]| shape[0] == size[0] && [0, blocks].contains(&shape[1]);
        let (truncated, truncation) = self.reals("history_truncation", 2)?;
        require(by_block(&truncated), "history_truncation")?;
        let (ranked, ranks) = self.integers("history_ranks", 3)?;
        require(by_block(&ranked) && ranked[2] == 3, "history_ranks")?;
        let iteration = |(row, figures): (usize, &[f64; HISTORY_COLUMNS])| {
            let [number, seconds, residual, estimated_error, change, amplification, paper_residual, paper_change] =
                *figures;
            Iteration {
                number: number as u32 as usize,
                residual,
                estimated_error,
                seconds,
                change,
                amplification,
                paper_residual,
                paper_change,
                truncation: truncation[row * truncated[1]..][..truncated[1]].to_vec(),
                ranks: ranks.as_chunks().0[row * ranked[1]..][..ranked[1]].to_vec(),
                front: None,
            }
        };
        Ok(figures.as_chunks().0.iter().enumerate().map(iteration).collect())
    }
}
