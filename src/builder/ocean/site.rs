//! An ocean's site, and what the readers of survey data need of the rest of the case.

use std::cell::Cell;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::builder::{OceanBuilder, SiteTable};
use super::goal::{FanTrack, MapCut};
use crate::builder::rules::{check, finite, optional, refusal};
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::lattice::Lattice;
use crate::math::sampled::{spaced, span};
use crate::ocean::{NOMINAL_SPEED, Provenance, Site, Transducers};
use crate::read::files::Files;
use crate::read::remarks::Remarks;
use crate::read::survey::Footprint;
use crate::read::survey::bathymetry::thinned;

/// A track that is cut from a seabed in x and y has so many samples in a cell and at most so many in all, before it is thinned.
/// It goes so many times as far as the receivers, for the echoes from beyond them.
const IN_CELL: f64 = 8.0;
const MOST_SAMPLES: f64 = 1e5;
const FURTHER: f64 = 2.0;

/// What the readers of the water and the seabed need of the rest of the case, and what they find beside their data.
pub(super) struct Intake<'a> {
    pub files: &'a Files<'a>,
    pub transducers: &'a Transducers,
    pub remarks: Remarks,
    pub wants_chart: bool,
    pub chart: Option<Lattice>,
    pub seabeds: Option<Arc<[Lattice; 2]>>,
    site: Option<Site>,
    has_bearing: bool,
    /// What `grid.x` and `grid.y` ask the domain to hold.
    extent: [Option<[f64; 2]>; 2],
    omega: f64,
    map: Option<MapCut>,
    plan: Option<Arc<(Lattice, [f64; 2])>>,
    has_footprint: Cell<bool>,
}

fn degrees(angle: f64, most: f64) -> Result<f64, String> {
    match finite(angle)?.abs() <= most {
        true => Ok(angle),
        false => Err(format!("must be in decimal degrees from -{most} to {most}, not {angle}")),
    }
}

impl<'a> Intake<'a> {
    pub fn new(
        ocean: &OceanBuilder,
        omega: f64,
        files: &'a Files,
        transducers: &'a Transducers,
        overrides: &Overrides,
        map: Option<MapCut>,
    ) -> Result<Self> {
        let own = optional("site.bearing", ocean.site.and_then(|site| site.bearing), |angle| degrees(angle, 360.0))?;
        let bearing = map.map(|map| map.bearing).or(overrides.bearing).or(own);
        let site = ocean.site.map(|SiteTable { latitude, longitude, .. }| -> Result<Site> {
            check("site.latitude", degrees(latitude, 90.0))?;
            check("site.longitude", degrees(longitude, 360.0))?;
            Ok(Site { latitude, longitude, bearing: bearing.unwrap_or(0.0) })
        });
        Ok(Self {
            files,
            transducers,
            remarks: Remarks::default(),
            wants_chart: overrides.wants_chart,
            chart: None,
            seabeds: None,
            site: site.transpose()?,
            has_bearing: bearing.is_some(),
            extent: ocean.choices.extent,
            omega,
            map,
            plan: None,
            has_footprint: Cell::new(false),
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
            Some(site) => {
                self.has_footprint.set(true);
                Ok(Footprint::new(site, self.transducers, self.extent, TAU * NOMINAL_SPEED / self.omega)
                    .within(self.map.map(|map| map.radius)))
            }
        }
    }

    /// Whether what has been read depends on the bearing.
    pub fn turns(&self) -> bool {
        self.has_footprint.get() || self.plan.is_some()
    }

    /// In a map's fan, the track over a seabed in x and y.
    pub fn cut_track(&mut self, seabed: Lattice) -> Option<Lattice> {
        let FanTrack { origin, direction } = self.map?.track?;
        let length = FURTHER * self.transducers.reach();
        let [cell, _] = span(seabed.knots.iter().flat_map(|knots| knots.windows(2)).map(|ends| ends[1] - ends[0]));
        let ranges = spaced(0.0, length, (IN_CELL * length / cell).min(MOST_SAMPLES) as usize + 2);
        let depth = |range: &f64| seabed.at([origin[0] + range * direction[0], origin[1] + range * direction[1], 0.0]);
        let depths = Vec::from_iter(ranges.iter().map(depth));
        let (ranges, values) = thinned(&ranges, &depths);
        self.plan = Some(Arc::new((seabed, origin)));
        Some(Lattice { knots: [ranges, vec![0.0], vec![0.0]], values })
    }

    pub fn finish(self) -> (Vec<String>, Provenance) {
        let Self { remarks: Remarks { warnings, notes }, site, chart, seabeds, plan, .. } = self;
        (warnings, Provenance { site, notes, chart, seabeds, plan })
    }
}
