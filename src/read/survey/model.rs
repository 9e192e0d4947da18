//! Sound speed from an ocean model's temperature and salinity, at fixed depths.

use std::path::Path;

use super::cast::meaning::Meaning;
use super::cast::measure::Measure;
use super::cast::netcdf::describe;
use super::cast::units::conversion;
use super::coordinates::Coordinates;
use super::footprint::Footprint;
use super::format::FileFormat;
use super::grid::netcdf::{Dataset, MapVariable, names};
use super::grid::raster::{GridCell, Ruler, corners, in_order};
use super::seawater::{self, Heat, SALINITIES, Seawater, TEMPERATURES};
use crate::error::{Error, Result};
use crate::math::sampled::span;
use crate::read::heading::Heading;
use crate::read::preference::Preference;
use crate::read::remarks::{Remarks, name_of};
use crate::support::limits;
use crate::support::words::{rough, short};

/// The profiles across one of the model's cells, and the most along a track and along the side of a patch.
const IN_CELL: f64 = 4.0;
const MOST_ALONG_TRACK: usize = 1000;
const MOST_ALONG_PATCH: usize = 60;
/// A model's seabed is coarse. Where it has no water, that of a cell up to so many cells away is taken.
const BORROWED: usize = 2;

/// A model whose salinity is nowhere above this has it in another unit, such as kg/kg.
const FRESHEST: f64 = 0.05;
/// A temperature of this size marks a gap, whatever its unit.
const HOTTEST: f64 = 1000.0;

/// What a case says about its model.
pub(crate) struct ModelKeys<'a> {
    /// The file with the salinity, if it has one of its own.
    pub salinity: Option<&'a Path>,
    /// Which time, from 1.
    pub time: Option<usize>,
    pub preference: Preference<'a>,
}

/// Rows of depth and speed for each pair of an x and a y, with y running fastest.
pub(crate) struct Profiles {
    pub knots: [Vec<f64>; 2],
    pub rows: Vec<Vec<[f64; 2]>>,
}

struct OceanModel {
    heat: Heat,
    /// The temperature and the salinity.
    fields: [MapVariable; 2],
    headings: [Heading; 2],
    time: usize,
}

impl OceanModel {
    fn open(path: &Path, keys: &ModelKeys) -> Result<Self> {
        let fields = |path: &Path| match FileFormat::of(path)? {
            FileFormat::NetCdf => Dataset::open(path).and_then(|it| it.fields()).map_err(|error| error.in_file(path)),
            _ => Err(Error::at(path, None, "this is no NetCDF file")),
        };
        let mut all = fields(path)?;
        all.extend(keys.salinity.map(fields).transpose()?.into_iter().flatten());
        let listed = names(&all);
        let described =
            all.into_iter().filter(MapVariable::has_depths).filter_map(|it| Some((describe(&it.variable)?, it)));
        let mut known = Vec::from_iter(described);
        keys.preference.check(known.iter().map(|it| &it.0.0)).map_err(Error::input)?;
        let is_named = |heading: &Heading| keys.preference.names.iter().any(|name| heading.is_called(name));
        let named = known.iter().filter(|it| is_named(&it.0.0)).filter_map(|it| it.0.1.measure());
        let heats = Vec::from_iter(named.chain(Measure::HEATS.map(Measure::Temperature)));
        let mut take = |measure: Measure| {
            let fitting = known.iter().enumerate().filter_map(|(at, ((heading, meaning), _))| match meaning {
                Meaning::Value(own, fit) if *own == measure => Some((at, heading, *fit)),
                _ => None,
            });
            let mut best = keys.preference.best(fitting);
            // The salinity's own file may repeat a variable of the first.
            best.dedup_by(|later, earlier| {
                later.1.title() == earlier.1.title() && {
                    *earlier = *later;
                    true
                }
            });
            let at = keys
                .preference
                .only(measure.name(), best.into_iter().map(|(at, it)| (at, it, 0)))
                .map_err(Error::input)?;
            Ok::<_, Error>(at.map(|at| known.remove(at)).map(|((heading, _), field)| (heading, field)))
        };
        let mut temperatures = heats.into_iter().filter_map(|measure| match measure {
            Measure::Temperature(heat) => take(measure).map(|found| Some((heat, found?))).transpose(),
            _ => None,
        });
        let Some((heat, (of_temperature, temperature))) = temperatures.next().transpose()? else {
            return Err(Error::input(format!("none of its variables ({listed}) is a temperature at fixed depths")));
        };
        let Some((of_salinity, salinity)) = take(Measure::Salinity)? else {
            let cure = "name the file that has it in `water.salinity`";
            return Err(Error::input(format!(
                "none of its variables ({listed}) is a salinity at fixed depths; {cure}"
            )));
        };
        let times = temperature.times();
        let time = keys.time.or((times == 1).then_some(1)).filter(|&time| time as u64 <= times);
        let time =
            time.ok_or_else(|| Error::input(format!("set `water.time` to one of its times, from 1 to {times}")))?;
        let grid =
            |it: &MapVariable| Ok::<_, Error>((it.rulers()?.map(|it| (it.len(), it.ends())), it.depths()?, it.times()));
        if grid(&temperature)? != grid(&salinity)? {
            return Err(Error::input("its temperature and its salinity differ in their grids or their times"));
        }
        Ok(Self { heat, fields: [temperature, salinity], headings: [of_temperature, of_salinity], time: time - 1 })
    }

    /// The temperature and the practical salinity of each cell that has water in a layer.
    fn read(&self, cells: &[GridCell], layer: usize) -> Result<Vec<Option<[f64; 2]>>> {
        let [temperatures, salinities] = self.fields.each_ref().map(|field| field.read(cells, layer, self.time));
        let (temperatures, salinities) = (temperatures?, salinities?);
        let warmest = span(temperatures.iter().copied().filter(|it| it.abs() < HOTTEST))[1];
        let [offset, scale] =
            conversion(Measure::Temperature(self.heat), &self.headings[0], warmest).map_err(Error::input)?;
        let [_, salt] = conversion(Measure::Salinity, &self.headings[1], f64::NAN).map_err(Error::input)?;
        let water = |(temperature, salinity): (f64, f64)| {
            let [celsius, salinity] = [(temperature + offset) * scale, salt * salinity];
            // Some models fill the land with zeros.
            let is_wet = (TEMPERATURES[0]..TEMPERATURES[1]).contains(&celsius)
                && salinity > SALINITIES[0]
                && salinity < SALINITIES[1];
            is_wet.then_some([celsius, salinity])
        };
        Ok(temperatures.into_iter().zip(salinities).map(water).collect())
    }
}

/// The cells around a place, the nearest first.
fn neighbours(rulers: &[Ruler; 2], corners: &[(GridCell, f64); 4]) -> Vec<GridCell> {
    let [row, column] = corners.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or([0; 2], |corner| corner.0);
    let around = |at: usize, ruler: &Ruler| at.saturating_sub(BORROWED)..ruler.len().min(at + BORROWED + 1);
    let mut cells =
        Vec::from_iter(around(row, &rulers[1]).flat_map(|i| around(column, &rulers[0]).map(move |j| [i, j])));
    cells.sort_by_key(|cell| cell[0].abs_diff(row).pow(2) + cell[1].abs_diff(column).pow(2));
    cells
}

/// Whether a NetCDF file has values over a map, and not only at one place or along casts.
pub(crate) fn is_gridded(path: &Path) -> Result<bool> {
    Ok(Dataset::open(path).map_err(|error| error.in_file(path))?.has_map())
}

/// Profiles over the footprint, down to the `deepest` seabed.
pub(crate) fn cut(
    path: &Path,
    keys: &ModelKeys,
    footprint: &Footprint,
    deepest: f64,
    remarks: &mut Remarks,
) -> Result<Profiles> {
    let model = OceanModel::open(path, keys)?;
    let latitude = footprint.site.latitude;
    let rulers = model.fields[0].rulers()?;
    let mut layers = Vec::from_iter(model.fields[0].depths()?.into_iter().zip(0..));
    layers.sort_by(|a, b| a.0.total_cmp(&b.0));
    if !layers.is_sorted_by(|a, b| a.0 < b.0) || layers.len() > limits::REGIONS || layers.iter().any(|it| it.0.is_nan())
    {
        return Err(Error::input(format!(
            "its vertical coordinate must be at most {} different depths",
            limits::REGIONS
        )));
    }
    layers.truncate(layers.partition_point(|layer| layer.0 < deepest) + 1);

    let metres = Coordinates::Geographic.metres(latitude);
    let cell = (rulers[0].spacing() * metres[0]).min(rulers[1].spacing() * metres[1]);
    let knots = footprint.knots(cell / IN_CELL, if footprint.is_patch() { MOST_ALONG_PATCH } else { MOST_ALONG_TRACK });
    let points = Footprint::points(&knots);
    let stencils = Vec::from_iter(points.iter().map(|&point| {
        corners(&rulers, footprint.place(point), true).map(|corners| (corners, neighbours(&rulers, &corners)))
    }));
    if let Some(place) = footprint.first_lack(&points, |at| stencils[at].is_none()) {
        let [[west, east], [south, north]] = rulers.each_ref().map(|ruler| ruler.ends().map(short));
        return Err(Error::input(format!(
            "{place} lies outside the model, which covers longitudes {west} to {east} and latitudes {south} to {north}"
        )));
    }
    let cells =
        stencils.iter().flatten().flat_map(|(corners, near)| near.iter().copied().chain(corners.map(|it| it.0)));
    let cells = in_order(cells);

    let mut columns: Vec<(Vec<[f64; 2]>, Option<Seawater>)> = vec![(Vec::new(), None); points.len()];
    for &(depth, layer) in &layers {
        let values = model.read(&cells, layer)?;
        let pressure = seawater::pressure(depth, latitude);
        let value = |cell: &GridCell| values[cells.partition_point(|other| other < cell)];
        for (column, stencil) in columns.iter_mut().zip(&stencils) {
            let Some((corners, near)) = stencil else { continue };
            let wet = || corners.iter().filter_map(|(cell, weight)| Some((value(cell)?, weight)));
            let total: f64 = wet().map(|(_, weight)| weight).sum();
            let mean = |of: usize| wet().map(|(values, weight)| values[of] * weight).sum::<f64>() / total;
            let found = (total > 0.0).then(|| [0, 1].map(mean)).or_else(|| near.iter().find_map(value));
            if let Some([temperature, salinity]) = found {
                let water = Seawater::new(salinity, (model.heat, temperature), pressure);
                column.0.push([depth, water.speed(pressure)]);
                column.1 = Some(water);
            }
        }
    }
    if let Some(place) = footprint.first_lack(&points, |at| footprint.is_origin(points[at]) && columns[at].1.is_none())
    {
        return Err(Error::input(format!("the model has no water at or near {place}")));
    }
    if let Some(place) = footprint.first_lack(&points, |at| columns[at].1.is_none()) {
        remarks
            .warnings
            .push(format!("the ocean model has land from {place} on, which takes the nearest water's profile"));
    }
    if columns.iter().filter_map(|column| column.1).all(|water| water.salinity < FRESHEST) {
        let name = names(&model.fields[1..]);
        return Err(Error::input(format!(
            "`{name}` is under {FRESHEST} everywhere, which no sea is; if it is in kg/kg, its `units` must say so"
        )));
    }
    let ends = span(columns.iter().filter_map(|column| Some(column.0.last()?[0])));
    if ends[1] < deepest {
        remarks.warnings.push(format!(
            "the ocean model's water ends at {} m, and is extended to {deepest:.0} m at constant temperature and salinity",
            short(ends[1])
        ));
    }
    let [temperature, salinity] = model.fields.each_ref().map(|field| names(std::slice::from_ref(field)));
    let heat = ["in-situ", "potential", "conservative"][model.heat as usize];
    let name = name_of(path);
    let cell = rough(cell);
    remarks.notes.push(format!(
        "{name} has {heat} temperature in `{temperature}` and salinity in `{salinity}`, about {cell} m apart"
    ));

    let wet =
        Vec::from_iter(points.iter().zip(&columns).filter_map(|(point, (rows, water))| Some((point, rows, (*water)?))));
    let profile = |[x, y]: &[f64; 2]| {
        let distance = |point: &[f64; 2]| (point[0] - x).hypot(point[1] - y);
        let (_, rows, water) = wet.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))?;
        Some(rows.iter().copied().chain(water.extend(*rows.last()?, deepest, latitude)).collect())
    };
    let rows =
        points.iter().map(profile).collect::<Option<_>>().ok_or_else(|| Error::input("the model has no water"))?;
    Ok(Profiles { knots, rows })
}
