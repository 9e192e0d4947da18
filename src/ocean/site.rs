//! Where on the Earth an ocean lies, and where its data came from.

use std::sync::{Arc, LazyLock};

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use serde::Serialize;

use crate::math::lattice::Lattice;

static WGS_84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

/// The source's position in degrees, and the bearing of the x axis clockwise from north.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Site {
    pub latitude: f64,
    pub longitude: f64,
    pub bearing: f64,
}

impl Site {
    /// The longitude and latitude of the point so many metres along the bearing and to its left. Distances and
    /// directions from the site are those of geodesics.
    pub fn place(self, [x, y]: [f64; 2]) -> [f64; 2] {
        let azimuth = self.bearing - y.atan2(x).to_degrees();
        let (latitude, longitude) = WGS_84.direct(self.latitude, self.longitude, azimuth, x.hypot(y));
        [longitude, latitude]
    }

    /// The length in metres and the bearing of the geodesic from the site to a longitude and latitude.
    pub fn range_and_bearing(self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let (range, bearing, _, _) = WGS_84.inverse(self.latitude, self.longitude, latitude, longitude);
        [range, bearing]
    }

    /// The metres east and north of the site of a point at an x and y.
    pub fn east_north(self, [x, y]: [f64; 2]) -> [f64; 2] {
        let (sine, cosine) = self.bearing.to_radians().sin_cos();
        [x * sine - y * cosine, x * cosine + y * sine]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    pub site: Option<Site>,
    /// How the files were understood, a line each.
    pub notes: Vec<String>,
    /// If it was asked for, the depths over metres east and north of the site. They are NaN where none is known.
    pub chart: Option<Lattice>,
    /// The seabed as it was cut from a map, and the same with its surroundings.
    pub seabeds: Option<Arc<[Lattice; 2]>>,
    /// The seabed in x and y that a map's track was cut from, and the source's place on it.
    pub plan: Option<Arc<(Lattice, [f64; 2])>>,
}
