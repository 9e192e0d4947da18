//! Cuts a track or a patch of seabed out of a grid.

use super::coordinates::Coordinates;
use super::footprint::Footprint;
use super::grid::Opened;
use super::grid::coverage::{Coverage, Stated, covers, is_like_degrees};
use crate::error::{Error, Result};
use crate::math::lattice::Lattice;
use crate::math::sampled::{corners, lerp, locate, spaced};
use crate::ocean::{DEEPEST, Site};
use crate::read::heading::Heading;
use crate::read::remarks::Remarks;
use crate::read::text::plain;
use crate::support::words::{rough, short};

/// How finely a grid is sampled. The counts are empirical.
struct Fineness {
    /// The samples across a cell, and the most across a wavelength.
    in_cell: f64,
    in_wavelength: f64,
    /// The most along an axis, or for the seabed around a case, on each side.
    most: usize,
}

impl Fineness {
    /// A track bends at every edge of a cell, and its surplus samples are dropped again.
    const TRACK: Self = Self { in_cell: 32.0, in_wavelength: 64.0, most: 200_000 };
    const PATCH: Self = Self { in_cell: 8.0, in_wavelength: 8.0, most: 600 };
    const AROUND_TRACK: Self = Self { in_cell: 8.0, in_wavelength: 8.0, most: 20_000 };
    const AROUND_PATCH: Self = Self { in_cell: 2.0, in_wavelength: 2.0, most: 60 };

    fn step(&self, cell: f64, wavelength: f64) -> f64 {
        (cell / self.in_cell).max(wavelength / self.in_wavelength)
    }
}

/// A track keeps the samples that it needs to stay within so many metres of them all. No survey is as accurate.
const STRAIGHT: f64 = 0.1;
/// The chart of a site has so many points a side, and reaches so many times as far as the receivers.
const CHART_POINTS: usize = 301;
const CHART_REACH: f64 = 1.25;

/// What the cells without a value are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gaps {
    Land,
    Interpolate,
}

/// What a case says about its grid. It wins over what the file says.
pub(crate) struct GridKeys {
    pub stated: Stated,
    pub gaps: Option<Gaps>,
}

/// An [`Opened`] grid whose coordinates, unit and sign have been settled. It holds no depths of its own, but cuts lattices of them
/// from the file.
pub(crate) struct Bathymetry {
    coverage: Box<dyn Coverage>,
    coordinates: Coordinates,
    /// The depth in metres that a value of 1 stands for.
    scale: f64,
    /// The size of its cells in metres, and the value of a gap.
    cell: f64,
    filler: f64,
}

/// The seabed of a case, and the grid that it came from.
pub(crate) fn cut(
    Opened { name, coverage, stated }: Opened,
    keys: &GridKeys,
    footprint: &Footprint,
    remarks: &mut Remarks,
) -> Result<(Lattice, Bathymetry)> {
    let site = footprint.site;
    let coordinates = match keys.stated.coordinates.clone().or(stated.coordinates) {
        Some(stated) => stated.map_err(|cause| Error::input(format!("{cause}, or set `seabed.coordinates`")))?,
        None => inferred(&*coverage, site)?,
    };
    let unit = keys.stated.unit.as_ref().or(stated.unit.as_ref()).map_or("m", String::as_str);
    let scale = Heading::new(unit).length().ok_or_else(|| {
        Error::input(format!(
            "the unit `{}` is not known; set `seabed.unit` to \"m\", \"ft\" or \"fathoms\"",
            plain(unit)
        ))
    })?;
    let [dx, dy] = coverage.spacing();
    let [east, north] = coordinates.metres(site.latitude);
    let cell = (dx * east).min(dy * north);
    let filler = if keys.gaps == Some(Gaps::Land) { 0.0 } else { f64::NAN };
    let mut grid = Bathymetry { coverage, coordinates, scale, cell, filler };

    let fineness = if footprint.is_patch() { Fineness::PATCH } else { Fineness::TRACK };
    let knots = footprint.knots(fineness.step(cell, footprint.wavelength), fineness.most);
    let points = Footprint::points(&knots);
    let samples = grid.sample(points.iter().map(|&point| footprint.place(point)), filler)?;
    if let Some(place) = footprint.first_lack(&points, |at| samples[at].is_none()) {
        return Err(Error::input(format!(
            "{place} lies outside the grid, {}",
            extent_in_words(&*grid.coverage, coordinates)
        )));
    }
    let mut values = Vec::from_iter(samples.iter().map(|sample| sample.unwrap_or(f64::NAN)));
    if let Some(place) = footprint.first_lack(&points, |at| values[at].is_nan()) {
        if keys.gaps.is_none() || values.iter().all(|value| value.is_nan()) {
            return Err(Error::input(format!(
                "the grid has a gap at {place}; set `seabed.gaps = \"land\"` if its gaps are land, or \
                 \"interpolate\" to bridge them"
            )));
        }
        remarks.warnings.push(format!("{name} has gaps from {place} on, which are interpolated"));
    }
    bridge(&knots, &mut values);

    let at_site = points.iter().position(|&point| footprint.is_origin(point)).map_or(0.0, |at| values[at]);
    let is_depth = holds_depths(at_site, keys.stated.is_depth, stated.is_depth).map_err(Error::input)?;
    if !is_depth {
        grid.scale = -grid.scale;
        values.iter_mut().for_each(|value| *value = 0.0 - *value);
    }
    if let Some(depth) = values.iter().find(|depth| depth.abs() > DEEPEST) {
        let cure = "set `seabed.unit` if the values are not in metres";
        return Err(Error::input(format!("the grid gives a depth of {} m, which no sea has; {cure}", short(*depth))));
    }
    remarks.notes.push(format!(
        "{name} has {} in {}, over {coordinates}, about {} m apart",
        if is_depth { "depths" } else { "elevations" },
        plain(unit),
        rough(cell)
    ));
    let [mut xs, ys] = knots;
    if !footprint.is_patch() {
        (xs, values) = thinned(&xs, &values);
    }
    Ok((Lattice { knots: [xs, ys, vec![0.0]], values }, grid))
}

impl Bathymetry {
    fn sample(&mut self, places: impl Iterator<Item = [f64; 2]>, filler: f64) -> Result<Vec<Option<f64>>> {
        let places = Vec::from_iter(places.map(|place| self.coordinates.of(place)));
        let values = self.coverage.sample(&places, self.coordinates == Coordinates::Geographic, filler)?;
        Ok(values.into_iter().map(|value| Some(self.scale * value?)).collect())
    }

    /// The `seabed` that was cut, with as much around it as the grid has.
    pub fn surroundings(&mut self, seabed: &Lattice, footprint: &Footprint) -> Result<Lattice> {
        let fineness = if footprint.is_patch() { Fineness::AROUND_PATCH } else { Fineness::AROUND_TRACK };
        let step = fineness.step(self.cell, footprint.wavelength);
        let knots = footprint.surrounded([&seabed.knots[0], &seabed.knots[1]], step, fineness.most);
        let points = Footprint::points(&knots);
        let outer = points.iter().filter(|&&point| !footprint.covers(point)).map(|&point| footprint.place(point));
        let mut outer = self.sample(outer, self.filler)?.into_iter();
        let depth = |&[x, y]: &[f64; 2]| match footprint.covers([x, y]) {
            true => seabed.at([x, y, 0.0]),
            false => outer.next().flatten().filter(|depth| depth.abs() <= DEEPEST).unwrap_or(f64::NAN),
        };
        let mut values = Vec::from_iter(points.iter().map(depth));
        bridge(&knots, &mut values);
        let [mut xs, ys] = knots;
        if !footprint.is_patch() {
            let inner = (0..xs.len()).filter(|&at| footprint.covers(points[at]));
            let kept = std::collections::BTreeSet::from_iter(inner.chain(corners(&xs, &values, STRAIGHT)));
            (xs, values) = kept.into_iter().map(|at| (xs[at], values[at])).unzip();
        }
        Ok(Lattice { knots: [xs, ys, vec![0.0]], values })
    }

    /// The depths around the site, over metres to the east and to the north. They are NaN where the grid has none.
    pub fn chart(&mut self, footprint: &Footprint) -> Result<Lattice> {
        let reach = CHART_REACH * footprint.radius();
        let site = Site { bearing: 90.0, ..footprint.site };
        let knots = [0, 1].map(|_| spaced(-reach, reach, CHART_POINTS));
        let depths = self.sample(Footprint::points(&knots).into_iter().map(|point| site.place(point)), f64::NAN)?;
        let [xs, ys] = knots;
        let values = depths.into_iter().map(|depth| depth.unwrap_or(f64::NAN)).collect();
        Ok(Lattice { knots: [xs, ys, vec![0.0]], values })
    }
}

/// The ranges and the depths of the samples that a track keeps.
pub(crate) fn thinned(ranges: &[f64], depths: &[f64]) -> (Vec<f64>, Vec<f64>) {
    corners(ranges, depths, STRAIGHT).into_iter().map(|at| (ranges[at], depths[at])).unzip()
}

fn extent_in_words(coverage: &dyn Coverage, coordinates: Coordinates) -> String {
    let [[west, east], [south, north]] = coverage.extent().map(|ends| ends.map(short));
    format!("which covers {west} to {east} and {south} to {north} in {coordinates}")
}

/// The coordinates of a grid that does not name them, if only one choice puts the site on it.
fn inferred(coverage: &dyn Coverage, site: Site) -> Result<Coordinates> {
    let extent = coverage.extent();
    let place = site.place([0.0; 2]);
    if is_like_degrees(extent) {
        return Ok(Coordinates::Geographic);
    }
    let zones = Coordinates::zones_at(place).into_iter();
    match Vec::from_iter(zones.filter(|zone| covers(extent, coverage.spacing(), zone.of(place), false)))[..] {
        [zone] => Ok(zone),
        _ => {
            let [[west, east], [south, north]] = extent.map(|ends| ends.map(short));
            Err(Error::input(format!(
                "the grid runs from {west} to {east} and from {south} to {north}, and no one UTM zone puts the site on it; \
                 check the site, or set `seabed.coordinates` to a zone such as \"UTM 11N\", or to \"local\" for the case's own x and y"
            )))
        }
    }
}

/// Whether the values are depths, from what the case and the file say and from the value at the site, which is at sea.
fn holds_depths(at_site: f64, in_case: Option<bool>, in_file: Option<bool>) -> Result<bool, String> {
    let value = short(at_site);
    let Some(is_depth) = in_case.or(in_file).or((at_site <= 0.0).then_some(false)) else {
        return Err(format!(
            "the grid has {value} m at the site, and does not say which way is positive. If it holds elevations, the \
             source is on land. If it holds depths, set `seabed.positive = \"down\"`"
        ));
    };
    if at_site != 0.0 && (at_site > 0.0) == is_depth {
        return Ok(is_depth);
    }
    let (what, other) = if is_depth { ("a depth", "up") } else { ("an elevation", "down") };
    let cure = format!("; if the file has the other sign, set `seabed.positive = \"{other}\"`");
    let cure = if in_case.is_none() && at_site != 0.0 { &cure } else { "" };
    Err(format!("the source is on land: the grid has {what} of {value} m at the site{cure}"))
}

/// Replaces each NaN by interpolation along x, or along y where a whole line is missing.
fn bridge(knots: &[Vec<f64>; 2], values: &mut [f64]) {
    let strides = [knots[1].len(), 1];
    for axis in 0..2 {
        for line in 0..knots[1 - axis].len() {
            let index = |at: usize| line * strides[1 - axis] + at * strides[axis];
            let known = (0..knots[axis].len()).filter(|&at| !values[index(at)].is_nan());
            let (places, known): (Vec<f64>, Vec<f64>) = known.map(|at| (knots[axis][at], values[index(at)])).unzip();
            for (at, &place) in knots[axis].iter().enumerate().filter(|_| !known.is_empty()) {
                values[index(at)] = lerp(locate(&places, place), |at| known[at]);
            }
        }
    }
}
