//! The arrays that hold a direct solve's field. The file also has those of format 1, with that field on a straight grid.

use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use faer::Mat;

use super::reader::{Part, Reader, require};
use super::writer::Writer;
use crate::scheme::direct::{DirectField, Frame, Mesh, Modes, Solve};

/// The start of their names, and their newest format. Format 2 added solids, and a field without them is still written as 1.
pub(super) const DIRECT: &str = "direct_";
const FORMAT: usize = 2;
const SOLVES: [&str; 2] = ["answer", "check"];

impl<W: Write> Writer<W> {
    pub(super) fn direct(&mut self, field: &DirectField) -> io::Result<()> {
        self.integers(
            &format!("{DIRECT}format"),
            &[],
            [if field.mesh().is_some_and(Mesh::has_solids) { FORMAT } else { 1 }],
        )?;
        self.grid(&field.grid, DIRECT)?;
        SOLVES.iter().zip(&field.solves).try_for_each(|(name, solve)| self.solve(&format!("{DIRECT}{name}"), solve))
    }

    fn solve(&mut self, name: &str, Solve { frame, pieces }: &Solve) -> io::Result<()> {
        self.text(&format!("{name}_mesh"), &serde_json::to_vec(&frame.mesh)?)?;
        for (stratum, shapes) in frame.shapes.iter().enumerate() {
            self.shapes(&format!("{name}_stratum{stratum}"), shapes)?;
        }
        for (wing, Modes { wavenumbers, shapes }) in frame.modes.iter().enumerate() {
            self.complexes(&format!("{name}_wavenumbers{wing}"), &[wavenumbers.len()], wavenumbers.iter().copied())?;
            let by_mode = (0..shapes.ncols()).flat_map(|mode| shapes.col_as_slice(mode)).copied();
            self.complexes(&format!("{name}_modes{wing}"), &[shapes.ncols(), shapes.nrows()], by_mode)?;
        }
        self.complexes(name, &[pieces.iter().map(Vec::len).sum()], pieces.iter().flatten().copied())
    }
}

impl<R: Read + Seek> Reader<R> {
    pub(super) fn direct(&mut self) -> Part<DirectField> {
        self.check_format(DIRECT, [1, FORMAT])?;
        let grid = self.grid(DIRECT)?;
        require(grid.dimension() == 2 && grid.blocks() == 1, &format!("{DIRECT}points_0"))?;
        let names = SOLVES.map(|name| format!("{DIRECT}{name}"));
        let count = names.iter().take_while(|name| self.has(name)).count();
        Ok(DirectField {
            grid,
            solves: names[..count].iter().map(|name| self.solve(name).map(Arc::new)).collect::<Part<_>>()?,
        })
    }

    fn solve(&mut self, name: &str) -> Part<Solve> {
        let mesh: Mesh = self.json(&format!("{name}_mesh"))?;
        let shapes = (0..mesh.strata())
            .map(|stratum| self.shapes(&format!("{name}_stratum{stratum}")))
            .collect::<Part<Vec<_>>>()?;
        require(mesh.is_sound(&shapes), &format!("{name}_mesh"))?;
        let mut modes = Vec::new();
        for (wing, [rows, count]) in mesh.mode_sizes().enumerate() {
            let wavenumbers = self.complexes(&format!("{name}_wavenumbers{wing}"), &[count])?;
            let by_mode = self.complexes(&format!("{name}_modes{wing}"), &[count, rows])?;
            modes
                .push(Modes { wavenumbers, shapes: Mat::from_fn(rows, count, |row, mode| by_mode[mode * rows + row]) });
        }
        let mut all = self.complexes(name, &[mesh.piece_lengths().sum()])?.into_iter();
        let pieces = mesh.piece_lengths().map(|length| all.by_ref().take(length).collect()).collect();
        Ok(Solve { frame: Arc::new(Frame::new(mesh, shapes, modes)), pieces })
    }
}
