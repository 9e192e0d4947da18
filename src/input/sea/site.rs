//! The `[site]` table, and what the readers of survey data need of the rest of the case.

use std::f64::consts::TAU;

use crate::Result;
use crate::case::Overrides;
use crate::input::files::Files;
use crate::input::keys::{Table, Value};
use crate::input::survey::{Footprint, Remarks};
use crate::ocean::{Provenance, Site, Survey};
use crate::sampled::Lattice;

/// The speed, in m/s, whose wavelength sets how much data is read, before the water's own is known.
const NOMINAL_SPEED: f64 = 1500.0;

pub(super) struct Setting<'a> {
    pub files: &'a Files<'a>,
    pub survey: &'a Survey,
    pub remarks: Remarks,
    pub wants_chart: bool,
    pub chart: Option<Lattice>,
    site: Option<Site>,
    has_bearing: bool,
    /// What `grid.x` and `grid.y` ask the domain to hold.
    extent: [Option<[f64; 2]>; 2],
    omega: f64,
}

fn degrees(value: &Value, most: f64) -> Result<f64> {
    match value.number()? {
        angle if angle.abs() <= most => Ok(angle),
        angle => Err(value.fault(format!("must be in decimal degrees from -{most} to {most}, not {angle}"))),
    }
}

impl<'a> Setting<'a> {
    pub fn read(
        root: &Table,
        files: &'a Files,
        survey: &'a Survey,
        extent: [Option<[f64; 2]>; 2],
        overrides: &Overrides,
    ) -> Result<Self> {
        let table = root.table("site", &["latitude", "longitude", "bearing"])?;
        let bearing = overrides.bearing.or(table.optional("bearing", |value| degrees(value, 360.0))?);
        let site = table.exists().then(|| -> Result<Site> {
            let (latitude, longitude) =
                (degrees(&table.need("latitude")?, 90.0)?, degrees(&table.need("longitude")?, 360.0)?);
            Ok(Site { latitude, longitude, bearing: bearing.unwrap_or(0.0) })
        });
        Ok(Self {
            files,
            survey,
            remarks: Remarks::default(),
            wants_chart: overrides.wants_chart,
            chart: None,
            site: site.transpose()?,
            has_bearing: bearing.is_some(),
            extent,
            omega: crate::input::omega(root, overrides)?,
        })
    }

    pub fn latitude(&self) -> Option<f64> {
        self.site.map(|site| site.latitude)
    }

    /// The footprint to cut out of the file that `value` names.
    pub fn footprint(&self, value: &Value) -> Result<Footprint> {
        match self.site {
            None => Err(value.fault("names data on a map; add a [site] table with a latitude, longitude and bearing")),
            Some(_) if !self.has_bearing => {
                Err(value.fault("names data on a map, so `site.bearing` is needed, or --bearing"))
            }
            Some(site) => Ok(Footprint::new(site, self.survey, self.extent, TAU * NOMINAL_SPEED / self.omega)),
        }
    }

    pub fn finish(self) -> (Vec<String>, Provenance) {
        (self.remarks.warnings, Provenance { site: self.site, notes: self.remarks.notes, chart: self.chart })
    }
}
