//! An ocean's site, and what the readers of survey data need of the rest of the case.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{OceanBuilder, Place};
use crate::build::rules::{check, finite, optional, refusal};
use crate::formats::files::Files;
use crate::formats::survey::{Footprint, Remarks};
use crate::ocean::{Provenance, Site, Survey};
use crate::sampled::Lattice;
use crate::{Error, Overrides, Result};

/// The speed, in m/s, whose wavelength sets how much data is read, before the water's own is known.
const NOMINAL_SPEED: f64 = 1500.0;

pub(super) struct Setting<'a> {
    pub files: &'a Files<'a>,
    pub survey: &'a Survey,
    pub remarks: Remarks,
    pub wants_chart: bool,
    pub chart: Option<Lattice>,
    pub seabeds: Option<Arc<[Lattice; 2]>>,
    site: Option<Site>,
    has_bearing: bool,
    /// What `grid.x` and `grid.y` ask the domain to hold.
    extent: [Option<[f64; 2]>; 2],
    omega: f64,
}

fn degrees(angle: f64, most: f64) -> Result<f64, String> {
    match finite(angle)?.abs() <= most {
        true => Ok(angle),
        false => Err(format!("must be in decimal degrees from -{most} to {most}, not {angle}")),
    }
}

impl<'a> Setting<'a> {
    pub fn new(
        ocean: &OceanBuilder,
        omega: f64,
        files: &'a Files,
        survey: &'a Survey,
        overrides: &Overrides,
    ) -> Result<Self> {
        let own = optional("site.bearing", ocean.site.and_then(|site| site.bearing), |angle| degrees(angle, 360.0))?;
        let bearing = overrides.bearing.or(own);
        let site = ocean.site.map(|Place { latitude, longitude, .. }| -> Result<Site> {
            check("site.latitude", degrees(latitude, 90.0))?;
            check("site.longitude", degrees(longitude, 360.0))?;
            Ok(Site { latitude, longitude, bearing: bearing.unwrap_or(0.0) })
        });
        Ok(Self {
            files,
            survey,
            remarks: Remarks::default(),
            wants_chart: overrides.wants_chart,
            chart: None,
            seabeds: None,
            site: site.transpose()?,
            has_bearing: bearing.is_some(),
            extent: ocean.choices.extent,
            omega,
        })
    }

    pub fn latitude(&self) -> Option<f64> {
        self.site.map(|site| site.latitude)
    }

    /// The footprint to cut out of the data that a key names.
    pub fn footprint(&self, key: &str) -> Result<Footprint> {
        match self.site {
            None => Err(refusal(key, "names data on a map; add a [site] table with a latitude, longitude and bearing")),
            Some(_) if !self.has_bearing => Err(Error::under(
                Overrides::BEARING_KEY,
                format!("`{key}` names data on a map, so `site.bearing` is needed, or --bearing"),
            )),
            Some(site) => Ok(Footprint::new(site, self.survey, self.extent, TAU * NOMINAL_SPEED / self.omega)),
        }
    }

    pub fn finish(self) -> (Vec<String>, Provenance) {
        (
            self.remarks.warnings,
            Provenance { site: self.site, notes: self.remarks.notes, chart: self.chart, seabeds: self.seabeds },
        )
    }
}
