//! The `[medium]` table: a background, and boxes of other materials.

use std::f64::consts::TAU;

use serde_json::json;

use super::Extent;
use crate::Result;
use crate::input::keys::{Table, Value};
use crate::input::limits;
use crate::problem::{Bounds, Grid, Material, Medium, Point};

#[derive(Debug)]
pub(super) struct Region {
    pub bounds: Bounds,
    pub line: usize,
    speed: f64,
}

#[derive(Debug)]
pub(super) struct BoxMedium {
    omega: f64,
    speed: f64,
    pub regions: Vec<Region>,
}

pub(super) fn read(root: &Table, extent: &Extent, omega: f64) -> Result<BoxMedium> {
    let table = root.table("medium", &["speed", "region"])?;
    let speed = table.need("speed")?.positive()?;
    let region = |table: &Table| {
        let min = table.need("min")?;
        let bounds = [extent.read_point(&min)?, extent.read_point(&table.need("max")?)?];
        Ok(Region { bounds, line: min.line(), speed: Value::positive(&table.need("speed")?)? })
    };
    let regions = table.tables("region", &["min", "max", "speed"], limits::REGIONS)?;
    Ok(BoxMedium { omega, speed, regions: regions.iter().map(region).collect::<Result<_>>()? })
}

impl BoxMedium {
    fn speed_in(&self, [low, high]: Bounds) -> f64 {
        let holds = |region: &&Region| {
            (0..3).all(|a| (region.bounds[0][a]..=region.bounds[1][a]).contains(&(0.5 * (low[a] + high[a]))))
        };
        self.regions.iter().rfind(holds).map_or(self.speed, |region| region.speed)
    }

    /// The speed that sets a source's defaults.
    pub fn background_speed(&self, _point: Point) -> f64 {
        self.speed
    }

    pub fn shortest_wavelength(&self) -> f64 {
        TAU / self.omega * self.regions.iter().map(|region| region.speed).fold(self.speed, f64::min)
    }

    /// The shortest wavelength in a block.
    pub fn wavelength_in(&self, block: Bounds) -> f64 {
        TAU / self.omega * self.speed_in(block)
    }

    pub fn describe(&self, grid: &Grid) -> serde_json::Value {
        let region = |region: &Region| json!({ "min": grid.visible(region.bounds[0]), "max": grid.visible(region.bounds[1]), "speed": region.speed });
        json!({ "speed": self.speed, "region": self.regions.iter().map(region).collect::<Vec<_>>() })
    }
}

impl Medium for BoxMedium {
    fn material(&self, _point: Point, cell: Bounds) -> Material {
        Material::of_speed(self.speed_in(cell))
    }

    fn varies_sideways(&self, _bounds: Bounds) -> Option<[f64; 2]> {
        None
    }
}
