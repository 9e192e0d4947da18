//! BELLHOP3D's files of values over x and y: `.bty`, `.ati` and `.ssp`.

use crate::error::Result;
use crate::math::lattice::Lattice;
use crate::ocean::{DEEPEST, Environment, Fluid, Interpolation, Profile, Rules};
use crate::read::checks::{check_seabed_depths, check_speed};
use crate::read::fortran::Reader;
use crate::read::length::KILOMETRE;
use crate::read::text::fault;
use crate::support::limits;

/// A count and that many increasing coordinates, in units of `unit` metres.
fn axis(reader: &mut Reader, unit: f64, names: [&'static str; 2]) -> Result<Vec<f64>> {
    let (knots, line) = reader.listed(unit, names)?;
    if !knots.is_sorted_by(|a, b| a < b) {
        return Err(fault(line, format!("the {} are out of order: they must increase", names[1])));
    }
    Ok(knots)
}

fn plane(reader: &mut Reader) -> Result<[Vec<f64>; 2]> {
    let xs = axis(reader, KILOMETRE, ["the number of points along x", "x coordinates"])?;
    Ok([xs, axis(reader, KILOMETRE, ["the number of points along y", "y coordinates"])?])
}

/// A row along x for each y, and those for each depth. Gives the lattice, and the line of each row.
fn table(reader: &mut Reader, knots: [Vec<f64>; 3], what: &'static str) -> Result<(Lattice, Vec<usize>)> {
    let [nx, ny, nz] = knots.each_ref().map(Vec::len);
    limits::check_count(nx as f64 * ny as f64 * nz as f64, limits::LATTICE, "values")
        .map_err(|cause| fault(reader.peek().map_or(1, |next| next.0), format!("the header {cause}")))?;
    let mut rows = Vec::new();
    let mut lines = Vec::new();
    for _ in 0..ny * nz {
        let row = reader.read(nx, what)?;
        rows.push((0..nx).map(|at| row.need(at)).collect::<Result<Vec<_>>>()?);
        lines.push(row.line);
    }
    let values = (0..nx * ny * nz).map(|at| rows[at % nz * ny + at / nz % ny][at / (ny * nz)]).collect();
    Ok((Lattice { knots, values }, lines))
}

/// Whether a `.bty` or `.ati` file starts as one over x and y.
pub(super) fn is_boundary(reader: &mut Reader) -> bool {
    reader
        .read(1, "the kind")
        .is_ok_and(|kind| ["R", "RS", "RL"].contains(&kind.word(0).trim().to_uppercase().as_str()))
}

/// The depths of a `.bty` file, or of an `.ati` file.
pub(super) fn boundary(reader: &mut Reader, is_seabed: bool, warnings: &mut Vec<String>) -> Result<Lattice> {
    let kind = reader.read(1, "a line with 'R' or 'C'")?;
    match kind.letters().map(|letter| letter.to_ascii_uppercase()) {
        ['R' | 'C', 'L'] => return Err(kind.refusal("a bottom with provinces (option L)")),
        ['R', _] => {}
        ['C', _] => {
            warnings.push("the boundary is marked as curved, and is taken as bilinear between its points".into())
        }
        [letter, _] => return Err(kind.unknown(letter, "kind of boundary in BELLHOP3D", "R or C")),
    }
    let [xs, ys] = plane(reader)?;
    let (depths, lines) = table(reader, [xs, ys, vec![0.0]], "the rows of depths, one for each y")?;
    let wild = depths.values.iter().position(|depth| depth.abs() > DEEPEST);
    let checked = match wild {
        _ if is_seabed => check_seabed_depths(&depths.values),
        Some(at) => Err((at, format!("{} m is no depth of a sea surface", depths.values[at]))),
        None => Ok(()),
    };
    checked.map_err(|(at, cause)| fault(lines[at % lines.len()], cause))?;
    Ok(depths)
}

/// Replaces the water's speeds by those of an `.ssp` file. Its density and loss stay those of the `.env` file.
pub(super) fn ssp(reader: &mut Reader, environment: &mut Environment) -> Result<()> {
    let [xs, ys] = plane(reader)?;
    let depths = axis(reader, 1.0, ["the number of depths", "depths"])?;
    let (speeds, lines) = table(reader, [xs, ys, depths], "the rows of speeds, one for each y at each depth")?;
    let Lattice { knots: [xs, ys, depths], values } = speeds;
    for (at, &speed) in values.iter().enumerate() {
        let row = at % depths.len() * ys.len() + at / depths.len() % ys.len();
        check_speed(speed).map_err(|cause| fault(lines[row], cause))?;
    }
    let own = &environment.water[0];
    let rules = Rules::Toolbox { omega: environment.omega };
    let profile = |speeds: &[f64]| {
        let rows = depths.iter().zip(speeds).map(|(&depth, &speed)| (depth, Fluid { speed, ..own.at(depth) }));
        Profile::new(rows, Interpolation::Linear, rules)
    };
    environment.water = values.chunks(depths.len()).map(profile).collect();
    environment.ranges = xs;
    environment.ys = ys;
    Ok(())
}
