//! The `[medium]` table: a background of numbers or arrays, and boxes of other materials.

use std::f64::consts::TAU;

use serde_json::json;

use super::Extent;
use crate::Result;
use crate::input::files::Files;
use crate::input::keys::{Table, Value};
use crate::input::npy::Array;
use crate::input::{limits, spaced};
use crate::ocean::loss::db_per_wavelength;
use crate::problem::{Bounds, Grid, Material, Medium, Point};
use crate::sampled::{Lattice, sliced, span};

const PROPERTIES: [&str; 3] = ["speed", "density", "loss"];
/// Neighbouring samples that differ by more than this part are a jump, and cells there are averaged.
const JUMP: f64 = 0.05;

#[derive(Debug)]
pub(super) struct Region {
    pub bounds: Bounds,
    pub line: usize,
    /// The properties that it changes.
    values: [Option<f64>; 3],
}

#[derive(Debug)]
pub(super) struct BoxMedium {
    omega: f64,
    /// Speed, density, and loss in dB a wavelength.
    background: [Lattice; 3],
    /// Whether a density is given, so that the equation is that of acoustics and not the paper's.
    acoustic: bool,
    pub regions: Vec<Region>,
}

pub(super) fn read(
    root: &Table,
    extent: &Extent,
    omega: f64,
    files: &Files,
    warnings: &mut Vec<String>,
) -> Result<BoxMedium> {
    let table = root.table("medium", &["speed", "density", "loss", "region"])?;
    table.need("speed")?;
    let mut background = [1.0, 1.0, 0.0].map(Lattice::constant);
    for (lattice, key) in background.iter_mut().zip(PROPERTIES) {
        match table.get(key) {
            Some(value) if value.is_text() => *lattice = read_array(&value, key, extent, files, warnings)?,
            Some(value) => *lattice = Lattice::constant(read_number(&value, key)?),
            None => {}
        }
    }
    let acoustic = table.get("density").is_some();
    let region = |table: &Table| {
        let min = table.need("min")?;
        let bounds = [extent.read_point(&min)?, extent.read_point(&table.need("max")?)?];
        let [speed, density, loss] = PROPERTIES.map(|key| table.optional(key, |value| read_number(value, key)));
        match [speed?, density?, loss?] {
            [None, None, None] => Err(table.fault("`medium.region.speed` is missing")),
            [_, Some(_), _] if !acoustic => Err(table.need("density")?.fault("needs a `medium.density` around it")),
            values => Ok(Region { bounds, line: min.line(), values }),
        }
    };
    let regions = table.tables("region", &["min", "max", "speed", "density", "loss"], limits::REGIONS)?;
    Ok(BoxMedium { omega, background, acoustic, regions: regions.iter().map(region).collect::<Result<_>>()? })
}

fn read_number(value: &Value, key: &str) -> Result<f64> {
    if key == "loss" { value.not_negative() } else { value.positive() }
}

/// An array whose samples are evenly spaced from one corner of the domain to the other.
fn read_array(value: &Value, key: &str, extent: &Extent, files: &Files, warnings: &mut Vec<String>) -> Result<Lattice> {
    if value.text()?.trim().parse::<f64>().is_ok() {
        return Err(value.fault("must be a number without quotes, or the name of a .npy file"));
    }
    let path = files.named(value.text()?);
    let array = Array::read(&path, extent.dimension())?;
    let checked = if key == "loss" {
        array.check(|loss| (0.0..=*limits::POSITIVE.end()).contains(&loss), "a loss must be zero or more")
    } else {
        array.check(|value| limits::POSITIVE.contains(&value), &format!("a {key} must be positive"))
    };
    checked.map_err(|error| error.in_file(&path))?;

    let unevenness = |shape: &mut dyn Iterator<Item = &usize>| {
        let [least, most] = span(shape.zip(&extent.0).map(|(&samples, size)| size / samples as f64));
        most / least
    };
    if unevenness(&mut array.shape.iter()) > 1.5 && unevenness(&mut array.shape.iter().rev()) < 1.1 {
        warnings.push(format!(
            "the {key} array has shape {:?}, which would fit the domain if transposed; x is its first index",
            array.shape
        ));
    }
    let mut knots = [vec![0.0], vec![0.0], vec![0.0]];
    for ((&axis, &size), &samples) in extent.axes().iter().zip(&extent.0).zip(&array.shape) {
        knots[axis] = spaced(0.0, size, samples);
    }
    Ok(Lattice { knots, values: array.values })
}

impl BoxMedium {
    /// The properties that a region fixes in a box that lies within one block.
    fn fixed_in(&self, [low, high]: Bounds) -> [Option<f64>; 3] {
        let holds = |region: &&Region| {
            (0..3).all(|a| (region.bounds[0][a]..=region.bounds[1][a]).contains(&(0.5 * (low[a] + high[a]))))
        };
        self.regions.iter().rfind(holds).map_or([None; 3], |region| region.values)
    }

    /// The arrays that no region hides in such a box.
    fn arrays(&self, fixed: [Option<f64>; 3]) -> impl Iterator<Item = &Lattice> {
        let shown =
            self.background.iter().zip(fixed).filter(|(lattice, fixed)| fixed.is_none() && lattice.values.len() > 1);
        shown.map(|(lattice, _)| lattice)
    }

    fn at(&self, point: Point, fixed: [Option<f64>; 3]) -> Material {
        let [speed, density, loss] =
            [0, 1, 2].map(|index| fixed[index].unwrap_or_else(|| self.background[index].at(point)));
        let kappa = loss / db_per_wavelength(1.0, self.omega);
        if self.acoustic {
            Material::fluid(speed, density, kappa)
        } else {
            Material { loss: kappa, ..Material::of_speed(speed) }
        }
    }

    /// The speed that sets a source's defaults.
    pub fn background_speed(&self, point: Point) -> f64 {
        self.background[0].at(point)
    }

    pub fn shortest_wavelength(&self) -> f64 {
        let regions = self.regions.iter().filter_map(|region| region.values[0]);
        TAU / self.omega * regions.fold(self.background[0].span()[0], f64::min)
    }

    /// The shortest wavelength in a block.
    pub fn wavelength_in(&self, block: Bounds) -> f64 {
        let speeds = &self.background[0];
        TAU / self.omega * self.fixed_in(block)[0].unwrap_or_else(|| speeds.span_of(speeds.support(block))[0])
    }

    pub fn describe(&self, grid: &Grid) -> serde_json::Value {
        let region = |region: &Region| {
            let mut description =
                json!({ "min": grid.visible(region.bounds[0]), "max": grid.visible(region.bounds[1]) });
            for (key, value) in PROPERTIES.into_iter().zip(region.values).filter(|(_, value)| value.is_some()) {
                description[key] = value.into();
            }
            description
        };
        let mut description = json!({ "speed": self.background[0], "loss": self.background[2] });
        if self.acoustic {
            description["density"] = json!(self.background[1]);
        }
        description["region"] = self.regions.iter().map(region).collect();
        description
    }
}

impl Medium for BoxMedium {
    fn material(&self, point: Point, cell: Bounds) -> Material {
        let fixed = self.fixed_in(cell);
        // Slices along each axis, two for each sample of the arrays that jump here.
        let mut counts = [0; 3];
        for array in self.arrays(fixed) {
            let support = array.support(cell);
            let samples = support.clone().map(Iterator::count);
            let [least, most] = array.span_of(support);
            if most - least > JUMP * most {
                counts = [0, 1, 2].map(|axis| counts[axis].max((2 * samples[axis] - 1).min(12)));
            }
        }
        if counts == [0; 3] {
            return self.at(point, fixed);
        }
        let column = |x, y| sliced(cell, 2, counts[2], |z| self.at([x, y, z], fixed));
        sliced(cell, 1, counts[1], |y| sliced(cell, 0, counts[0], |x| column(x, y)))
    }

    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let levels = self.arrays(self.fixed_in(bounds)).flat_map(|array| {
            let ([is, js, ks], knots) = (array.support(bounds), &array.knots[2]);
            let uneven =
                move |&k: &usize| matches!(array.span_of([is.clone(), js.clone(), k..=k]), [low, high] if low < high);
            // A level of samples shows as far as its neighbours.
            ks.filter(uneven).flat_map(|k| {
                let below = k.checked_sub(1).map_or(f64::NEG_INFINITY, |k| knots[k]);
                [below, knots.get(k + 1).copied().unwrap_or(f64::INFINITY)]
            })
        });
        let [low, high] = span(levels);
        (low < high).then(|| [low.max(bounds[0][2]), high.min(bounds[1][2])])
    }
}
