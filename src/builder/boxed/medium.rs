//! The medium of a box: a background of numbers or arrays, and boxes of other materials.

use std::f64::consts::TAU;

use serde_json::json;

use super::builder::{BoxBuilder, PROPERTIES, RegionTable};
use super::size::BoxSize;
use crate::builder::rules::{self, check, needed, not_negative, optional, positive, refusal};
use crate::builder::{Data, data};
use crate::domain::{Grid, Material, Medium, sliced};
use crate::error::{Error, Result};
use crate::math::lattice::Lattice;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{spaced, span};
use crate::ocean::loss::db_per_wavelength;
use crate::read::files::Files;
use crate::read::npy::NdArray;
use crate::support::limits;

/// Neighbouring samples that differ by more than this part are a jump, and cells there are averaged.
const JUMP: f64 = 0.05;
/// Such a cell is cut into at most so many slices along an axis, which bounds the work.
const MOST_SLICES: usize = 12;
/// An array looks transposed if its spacings differ by more than the first factor, and would then by less than the second. The
/// values are empirical.
const UNEVEN: f64 = 1.5;
const EVEN: f64 = 1.1;

/// A region that has been checked, in the crate's axes.
#[derive(Debug)]
pub(super) struct BoxRegion {
    pub bounds: Bounds,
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
    pub regions: Vec<BoxRegion>,
}

fn valid(property: &str, value: f64) -> Result<f64, String> {
    if property == "loss" { not_negative(value) } else { positive(value) }
}

impl BoxRegion {
    fn new(table: &str, given: &RegionTable, extent: &BoxSize, acoustic: bool) -> Result<Self> {
        let key = |name: &str| format!("{table}.{name}");
        let bounds = [
            check(&key("min"), extent.checked_point(&given.min))?,
            check(&key("max"), extent.checked_point(&given.max))?,
        ];
        for (property, value) in PROPERTIES.into_iter().zip(given.values) {
            optional(&key(property), value, |value| valid(property, value))?;
        }
        match given.values {
            [None, None, None] => Err(refusal(&key("speed"), "is missing")),
            [_, Some(_), _] if !acoustic => Err(refusal(&key("density"), "needs a `medium.density` around it")),
            values => Ok(Self { bounds, values }),
        }
    }
}

/// One of the background's properties over the domain.
fn background(
    data: &Data,
    property: &str,
    extent: &BoxSize,
    files: &Files,
    warnings: &mut Vec<String>,
) -> Result<Lattice> {
    let key = format!("medium.{property}");
    let dimension = extent.dimension();
    let checked = |array: NdArray| {
        let rule = if property == "loss" { "zero or more" } else { "positive" };
        array.check(|value| valid(property, value).is_ok(), &format!("a {property} must be {rule}")).map(|()| array)
    };
    let under_key = |error: Error| error.moved_under(&key);
    let (axes, array) = match data {
        Data::Uniform(value) => return check(&key, valid(property, *value)).map(Lattice::constant),
        Data::Grid { axes, values } => {
            (Some(axes), checked(data::gridded(&key, axes, values, dimension)?).map_err(under_key)?)
        }
        Data::Array { shape, values } => {
            (None, NdArray::new(shape.clone(), values.clone(), dimension).and_then(checked).map_err(under_key)?)
        }
        Data::File(name) if name.to_string_lossy().trim().parse::<f64>().is_err() => {
            let path = files.named(name);
            (None, NdArray::read(&path, dimension).and_then(checked).map_err(|error| error.in_file(&path))?)
        }
        _ => return Err(refusal(&key, "must be a number without quotes, or the name of a .npy file")),
    };
    let axes = axes.cloned().unwrap_or_else(|| even_axes(&array, property, extent, warnings));
    let mut knots = [vec![0.0], vec![0.0], vec![0.0]];
    extent.axes().iter().zip(axes).for_each(|(&axis, coordinates)| knots[axis] = coordinates);
    Ok(Lattice { knots, values: array.values })
}

/// The coordinates of an array whose samples are evenly spaced from one corner of the domain to the other.
fn even_axes(array: &NdArray, property: &str, extent: &BoxSize, warnings: &mut Vec<String>) -> Vec<Vec<f64>> {
    let unevenness = |shape: &mut dyn Iterator<Item = &usize>| {
        let [least, most] = span(shape.zip(&extent.0).map(|(&samples, size)| size / samples as f64));
        most / least
    };
    if unevenness(&mut array.shape.iter()) > UNEVEN && unevenness(&mut array.shape.iter().rev()) < EVEN {
        warnings.push(format!(
            "the {property} array has shape {:?}, which would fit the domain if transposed; x is its first index",
            array.shape
        ));
    }
    extent.0.iter().zip(&array.shape).map(|(&size, &samples)| spaced(0.0, size, samples)).collect()
}

impl BoxMedium {
    pub fn new(
        builder: &BoxBuilder,
        extent: &BoxSize,
        omega: f64,
        files: &Files,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        needed("medium.speed", &builder.medium[0])?;
        let mut lattices = [1.0, 1.0, 0.0].map(Lattice::constant);
        for ((lattice, property), data) in lattices.iter_mut().zip(PROPERTIES).zip(&builder.medium) {
            if let Some(data) = data {
                *lattice = background(data, property, extent, files, warnings)?;
            }
        }
        let acoustic = builder.medium[1].is_some();
        let regions = check("medium.region", rules::at_most(&builder.regions, limits::REGIONS))?.iter().enumerate();
        let regions =
            regions.map(|(at, region)| BoxRegion::new(&format!("medium.region[{at}]"), region, extent, acoustic));
        Ok(Self { omega, background: lattices, acoustic, regions: regions.collect::<Result<_>>()? })
    }

    /// The properties that a region fixes in a box that lies within one block.
    fn fixed_in(&self, [low, high]: Bounds) -> [Option<f64>; 3] {
        let holds = |region: &&BoxRegion| {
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
        let region = |region: &BoxRegion| {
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
                counts = [0, 1, 2].map(|axis| counts[axis].max((2 * samples[axis] - 1).min(MOST_SLICES)));
            }
        }
        if counts == [0; 3] {
            return self.at(point, fixed);
        }
        let column = |x, y| sliced(cell, 2, counts[2], |z| self.at([x, y, z], fixed));
        sliced(cell, 1, counts[1], |y| sliced(cell, 0, counts[0], |x| column(x, y)))
    }

    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let planes = self.arrays(self.fixed_in(bounds)).flat_map(|array| {
            let [is, js, ks] = array.support(bounds);
            let knots = &array.knots[2];
            let uneven =
                move |&k: &usize| matches!(array.span_of([is.clone(), js.clone(), k..=k]), [low, high] if low < high);
            // A plane of samples shows as far as its neighbours.
            ks.filter(uneven).flat_map(|k| {
                let below = k.checked_sub(1).map_or(f64::NEG_INFINITY, |k| knots[k]);
                [below, knots.get(k + 1).copied().unwrap_or(f64::INFINITY)]
            })
        });
        let [low, high] = span(planes);
        (low < high).then(|| [low.max(bounds[0][2]), high.min(bounds[1][2])])
    }
}
