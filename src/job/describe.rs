//! What Python is told of cases and solutions, beyond the library's interface.

use std::io::Cursor;
use std::path::PathBuf;

use num_complex::Complex64;
use serde_json::{Value, json};

use super::flags::newest_solution;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::layout::OceanView;
use crate::layout::overrides::Overrides;
use crate::math::point::Point;
use crate::math::sampled::span;
use crate::ocean::Ocean;
use crate::ocean::loss::db_per_wavelength;
use crate::output::archive;
use crate::read::heading;
use crate::results::solution::Solution;

/// A value whose estimated error exceeds so many dB has no digit to trust.
pub const NO_DIGIT_DB: f64 = crate::results::accuracy::estimate::NO_DIGIT_DB;

/// Whether an error only says that a file leaves the receivers' ranges, the bearing or the frequency to the flags.
pub fn awaits_flag(error: &Error) -> bool {
    matches!(error, Error::Input { key: Some(key), .. } if [Overrides::RANGES_KEY, Overrides::BEARING_KEY, Overrides::FREQUENCY_KEY].contains(&&**key))
}

/// The files that a case was read from, but for its own.
pub fn data_files(case: &Case) -> &[PathBuf] {
    &case.data_files
}

/// The metres in a unit of length that the readers of tables know, or with `is_speed` the metres a second in one of speed.
pub fn unit_size(unit: &str, is_speed: bool) -> Option<f64> {
    heading::unit_size(unit, is_speed)
}

/// A case's title and warnings, and the coordinates of its receivers.
pub fn case(case: &Case) -> Value {
    let receivers = match &case.ocean {
        None => json!({ "points": case.receivers() }),
        Some(ocean) => {
            let transducers = &ocean.model.ocean.transducers;
            json!({ "range": ocean.ranges, "depth": ocean.depths, "y": transducers.ys, "bearing": transducers.bearings })
        }
    };
    json!({
        "title": case.title,
        "warnings": case.warnings,
        "omega": case.problem.omega,
        "dimension": case.problem.grid.dimension(),
        "is_ocean": case.ocean.is_some(),
        "is_map": case.ocean.as_ref().is_some_and(|ocean| ocean.model.overrides.mapped.is_some()),
        "receivers": receivers,
        "no_digit_db": NO_DIGIT_DB,
    })
}

fn view_of(case: &Case) -> Result<&OceanView> {
    case.ocean.as_ref().ok_or_else(|| Error::input("this needs an ocean, and the case is a box"))
}

pub(super) fn ocean_of(case: &Case) -> Result<&Ocean> {
    Ok(&view_of(case)?.model.ocean)
}

/// Refuses a y for which a chart was not read.
fn check_across(ocean: &Ocean, ys: impl IntoIterator<Item = f64>) -> Result<()> {
    let [first, last] = span(ocean.environment.seabed.knots[1].iter().copied());
    let [low, high] = span(ys);
    match ocean.provenance.site.is_some() && (low < first || last < high) {
        true => Err(Error::input(format!("the chart was read for y from {first:.0} to {last:.0} m; widen `grid.y`"))),
        false => Ok(()),
    }
}

/// By point of an ocean: the sound speed, the density, the loss in dB a wavelength, and the speed and the loss of shear, which
/// are NaN beyond its faces. Then come the seabed's depth, and 1 in the water or else 0.
pub fn environment(case: &Case, points: &[Point]) -> Result<Vec<[f64; 7]>> {
    let view = view_of(case)?;
    let ocean = &view.model.ocean;
    check_across(ocean, points.iter().map(|point| point[1]))?;
    let environment = &ocean.environment;
    let of_point = |&point: &Point| {
        let fluid = environment.fluid(point);
        let [loss, shear_loss] = [fluid.kappa, fluid.shear.kappa].map(|kappa| db_per_wavelength(kappa, ocean.omega));
        let mut row = [fluid.speed, fluid.density, loss, fluid.shear.speed, shear_loss, 0.0, 0.0];
        if !environment.holds(point, 0.0) {
            row.fill(f64::NAN);
        }
        row[5..].copy_from_slice(&view.water_at(point));
        row
    };
    Ok(points.iter().map(of_point).collect())
}

/// The depths of an ocean's surface and of its lowest interface at a place, and the wavelength in its water.
pub fn column(case: &Case, [x, y]: [f64; 2]) -> Result<[f64; 3]> {
    let ocean = ocean_of(case)?;
    let [top, floor] = ocean.environment.ends_at([x, y, 0.0]);
    Ok([top, floor, ocean.water_wavelength()])
}

/// The wavenumbers of the modes of an ocean's column at a place, and each mode's values at these depths in turn.
pub fn modes(case: &Case, place: [f64; 2], depths: &[f64]) -> Result<[Vec<Complex64>; 2]> {
    let ocean = ocean_of(case)?;
    check_across(ocean, [place[1]])?;
    let modes = ocean.modes(place, depths).map_err(Error::input)?;
    Ok([modes.wavenumbers, modes.shapes.concat()])
}

/// By point of an ocean's solution, the seabed's depth, and 1 in the water or else 0.
pub fn water<'a>(solution: &Solution, points: impl Iterator<Item = &'a [f64]>) -> Result<Vec<[f64; 2]>> {
    let points = solution.points(points)?;
    Ok(solution.origin.scene.sea.as_ref().map_or_else(Vec::new, |sea| points.into_iter().map(sea.water()).collect()))
}

/// A solution's report and history, and the axes to sample it along.
pub fn solution(solution: &Solution) -> Value {
    let field = &solution.field;
    let grid = solution.field.grid();
    let scene = &solution.origin.scene;
    let mut report = json!(solution.report);
    report["unknowns"] = field.unknowns().into();
    report["stored_values"] = field.stored_values().into();
    report["max_rank"] = field.max_rank().into();
    let lengths = grid.active().iter().zip(solution.bounds());
    let points = lengths.map(|(&axis, [first, last])| grid.axes[axis].intervals(last - first).saturating_add(1));
    let history = solution.history.iter();
    json!({
        "title": scene.title,
        "omega": scene.omega,
        "is_ocean": scene.sea.is_some(),
        "is_cylindrical": grid.dimension() == 2 && grid.axes[0].start() == 0.0,
        "has_solids": solution.has_solids(),
        "sources": Vec::from_iter(scene.sources.iter().map(|&source| grid.visible(source))),
        "bounds": solution.bounds(),
        "points": Vec::from_iter(points),
        "report": report,
        "failure": solution.report.failure(),
        "history": Vec::from_iter(history.map(|it| json!([it.number, it.seconds, it.residual, it.estimated_error, it.max_rank()]))),
    })
}

/// Refuses coordinates along one of a solution's two or three axes that lie outside its domain.
pub fn check_axis(solution: &Solution, axis: usize, coordinates: &[f64]) -> Result<()> {
    let inner =
        solution.field.grid().active().get(axis).ok_or_else(|| Error::input("the solution has no such axis"))?;
    solution.check_axis(*inner, coordinates)
}

/// The depth of an ocean's seabed at every pair of an x and a y, with y running fastest. A box has none.
pub fn seabed(solution: &Solution, xs: &[f64], ys: &[f64]) -> Vec<f64> {
    let places = xs.iter().flat_map(|&x| ys.iter().map(move |&y| (x, y)));
    solution
        .origin
        .scene
        .sea
        .as_ref()
        .map_or_else(Vec::new, |sea| places.map(|(x, y)| sea.seabed.at([x, y, 0.0])).collect())
}

/// A solution's own file, or the newest in a folder of results.
pub fn open(path: &std::path::Path) -> Result<Solution> {
    Solution::load(newest_solution(path))
}

/// A solution in the format of `solution.npz`.
pub fn to_bytes(solution: &Solution) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    archive::write_compact(&mut bytes, solution).map(|()| bytes)
}

/// Reads what [`to_bytes`] gave.
pub fn from_bytes(bytes: &[u8]) -> Result<Solution> {
    archive::read(Cursor::new(bytes), bytes.len() as u64).map_err(Error::input)
}
