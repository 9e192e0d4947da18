//! Reads a stored solution, trusting nothing in it.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use super::columns::COLUMNS;
use super::direct::DIRECT;
use super::format::{
    FORMAT, HISTORY_COLUMNS, MARCH_FORMAT, MarchMeta, Meta, SURFACES, TERRAIN, TERRAIN_FORMAT, block_name, view_faces,
    view_prefix,
};
use super::reader::{Part, Reader, increases, require};
use crate::domain::{Grid, Terrain};
use crate::error::{Error, Result};
use crate::math::linalg::Matrix;
use crate::output::npy;
use crate::results::progress::Iteration;
use crate::results::solution::{Report, Solution};
use crate::scheme::field::Field;
use crate::solver::{MarchState, View};
use crate::tensor::{Block, BlockField, Core};

pub(super) fn load(path: &Path) -> Result<Solution> {
    let unreadable = |error| Error::at(path, None, format!("cannot be read: {error}"));
    let length = path.metadata().map_err(unreadable)?.len();
    let file = File::open(path).map_err(unreadable)?;
    read(BufReader::new(file), length).map_err(|cause| Error::at(path, None, cause))
}

pub(crate) fn read(from: impl Read + Seek, length: u64) -> Result<Solution, String> {
    let damaged = |cause: String| format!("this is no lrwh-gpu solution, or it is damaged: {cause}");
    let mut arrays = Reader::open(from, length).map_err(damaged)?;
    match arrays.integer("format").map_err(damaged)? {
        FORMAT => arrays.solution().map_err(damaged),
        format => Err(format!("the file has format {format}, and this version of lrwh-gpu reads format {FORMAT}")),
    }
}

impl<R: Read + Seek> Reader<R> {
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

    fn terrain(&mut self) -> Part<Terrain> {
        self.check_format(TERRAIN, [TERRAIN_FORMAT; 2])?;
        let mut surface = |name: &str| self.surface(&format!("{TERRAIN}{name}"));
        let surfaces = [surface(SURFACES[0])?, surface(SURFACES[1])?];
        let name = format!("{TERRAIN}levels");
        let levels = self.reals(&name, 1)?.1;
        require(levels.len() == 2 && increases(&levels), &name)?;
        Ok(Terrain { surfaces, levels: [levels[0], levels[1]] })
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
