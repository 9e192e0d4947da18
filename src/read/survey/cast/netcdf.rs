//! Casts in NetCDF: Argo's profiles, an XBT's drop, ERDDAP's tables, and an ocean model at one place.

use std::path::Path;

use netcdf_reader::NcVariable;

use super::meaning::Meaning;
use super::measure::Measure;
use super::table::{CastTable, Channel, ask_for_cast};
use crate::error::{Error, Result};
use crate::read::heading::Heading;
use crate::read::survey::grid::netcdf::{Dataset, attribute};
use crate::read::text::plain;
use crate::support::limits;

/// A variable's name with its unit, and what it is for. Only its standard name may say that a salinity is absolute.
pub(in super::super) fn describe(variable: &NcVariable) -> Option<(Heading, Meaning)> {
    let [unit, standard, long] = ["units", "standard_name", "long_name"].map(|name| attribute(variable, name));
    let remark = if standard.contains("absolute") { ", absolute" } else { "" };
    let unit = if unit.is_empty() && !remark.is_empty() { "g/kg" } else { &unit };
    let title = if unit.is_empty() { variable.name.clone() } else { format!("{} ({unit}{remark})", variable.name) };
    let heading = Heading::new(&title);
    Meaning::of_variable(&heading, &standard, &long).map(|meaning| (heading, meaning))
}

/// The names and the lengths of a variable's dimensions that do not have just one entry.
fn extent(variable: &NcVariable) -> Vec<(&str, u64)> {
    variable.dimensions.iter().filter(|it| it.size != 1).map(|it| (it.name.as_str(), it.size)).collect()
}

/// One of the casts in these files, counted from 1. The second file may hold its salinity.
pub(super) fn read(paths: &[&Path], wanted: Option<usize>) -> Result<CastTable> {
    let datasets =
        paths.iter().map(|path| Dataset::open(path).map_err(|it| it.in_file(path))).collect::<Result<Vec<_>>>()?;
    let mut known = Vec::new();
    for dataset in &datasets {
        known.extend(dataset.variables()?.iter().filter_map(|variable| Some((dataset, variable, describe(variable)?))));
    }
    let of_water = |measure: Measure| matches!(measure, Measure::Speed | Measure::Temperature(_));
    let water = known.iter().filter(|it| it.2.1.measure().is_some_and(of_water)).map(|it| extent(it.1));
    let Some(shape) = water
        .filter(|shape| (1..=2).contains(&shape.len()) && shape.iter().all(|axis| axis.1 > 0))
        .max_by_key(|shape| shape.iter().map(|it| it.1).fold(1, u64::saturating_mul))
    else {
        let names = plain(&Vec::from_iter(datasets[0].variables()?.iter().map(|it| it.name.as_str())).join(", "));
        return Err(Error::input(format!(
            "none of its variables ({names}) is a temperature or a sound speed down a cast, or on a grid with a list of \
             longitudes and one of latitudes; curvilinear grids and meshes are not read"
        )));
    };
    let is_vertical = |measure: Measure| [Measure::Depth, Measure::Pressure].contains(&measure);
    let verticals = known.iter().filter(|it| it.2.1.measure().is_some_and(is_vertical)).map(|it| extent(it.1));
    let own_axis = verticals.filter_map(|it| shape.iter().position(|axis| it == [*axis])).max();
    let down = own_axis.unwrap_or(shape.len() - 1);
    let samples = shape[down].1 as usize;
    let casts = if shape.len() == 2 { shape[1 - down].1 as usize } else { 1 };

    let per_cast = |meaning: Meaning| {
        let mut fitting =
            known.iter().filter(|it| it.2.1 == meaning && extent(it.1).iter().all(|axis| axis.1 == casts as u64));
        fitting.find_map(|it| it.0.values(it.1).ok()).unwrap_or_default()
    };
    let [latitudes, longitudes] = [Meaning::Latitude, Meaning::Longitude].map(per_cast);
    let is_one_place =
        [&latitudes, &longitudes].iter().all(|it| it.len() == casts && it.iter().all(|place| *place == it[0]));
    // The first of the profiles of one of Argo's cycles is its primary one.
    let is_one_cycle = is_one_place && shape[0].0 == "N_PROF";
    let cast = match wanted {
        _ if casts == 1 => 0,
        None if is_one_cycle => 0,
        _ => wanted.filter(|&number| number <= casts).ok_or_else(|| ask_for_cast(casts))? - 1,
    };

    let latitude = latitudes.get(cast).or(latitudes.first()).copied().filter(|latitude| latitude.abs() <= 90.0);
    let mut table = CastTable { latitude, ..CastTable::default() };
    for (dataset, variable, (heading, meaning)) in known {
        let strides = match extent(variable) {
            own if own == [shape[down]] => [0, 1],
            own if own == shape && down == 1 => [samples, 1],
            own if own == shape => [1, casts],
            _ => continue,
        };
        let column = |all: Vec<f64>| (0..samples).map(|sample| all[cast * strides[0] + sample * strides[1]]).collect();
        let values = dataset.values(variable).map(column);
        // Flags that do not say what they mean are a maker's own, unless they are Argo's.
        let is_own_flag = matches!(&meaning, Meaning::Flag(subject) if subject.is_empty())
            && variable.attribute("flag_values").is_none();
        if matches!(meaning, Meaning::Flag(_)) && values.is_err() {
            table.warnings.push(format!("the flags `{}` are not numbers, and are not applied", plain(&variable.name)));
        } else if !is_own_flag {
            table.push(Channel { heading, meaning, line: None, values }, None);
        }
    }
    limits::check_count(samples as f64, limits::ROWS, "samples")
        .map_err(|it| Error::input(format!("the file {it}")))?;
    table.lines = (1..=samples).collect();
    if casts == 1 {
        table.columns.extend(ragged(&datasets[0], shape[down].0, samples)?);
        table.keep_cast(wanted)?;
    }
    Ok(table)
}

/// The number of each sample's cast, where casts follow one another along a dimension and a variable has their lengths.
fn ragged(dataset: &Dataset, dimension: &str, samples: usize) -> Result<Option<Channel>> {
    let counts =
        dataset.variables()?.iter().find(|it| attribute(it, "sample_dimension").eq_ignore_ascii_case(dimension));
    let Some(counts) = counts.map(|variable| dataset.values(variable)).transpose()? else { return Ok(None) };
    let numbers = counts.iter().enumerate().flat_map(|(cast, &count)| std::iter::repeat_n(cast as f64, count as usize));
    let values = Ok(numbers.chain(std::iter::repeat(f64::NAN)).take(samples).collect());
    Ok(Some(Channel { heading: Heading::new("cast"), meaning: Meaning::Station, line: None, values }))
}
