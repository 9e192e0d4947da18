//! The coordinates that grids come in: longitude and latitude, or UTM.

use std::fmt;

use crate::read::text::plain;

/// WGS 84's equatorial radius in metres, and its flattening.
const RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
/// UTM's scale on its central meridian, the easting there, and the equator's northing in the south.
const SCALE: f64 = 0.9996;
const FALSE_EASTING: f64 = 5e5;
const FALSE_NORTHING: f64 = 1e7;

const REPROJECT: &str = "reproject it, for example with `gdalwarp -t_srs EPSG:4326`";

/// Datums that lie far from WGS 84, whether or not a text gives their ellipsoid, and the metres by which one may be shifted.
const OTHER_DATUMS: [&str; 8] = ["nad27", "nad_1927", "ed50", "ed_1950", "european_1950", "tokyo", "ggrs", "israel"];
const SHIFT: f64 = 5.0;

fn other_datum(what: &str) -> String {
    format!("the datum of {what} lies tens or hundreds of metres from WGS 84; {REPROJECT}")
}

/// Refuses an ellipsoid, by its radius and its inverse flattening, that no datum near WGS 84 has. Models take the Earth for a
/// sphere and keep its coordinates.
pub(super) fn check_ellipsoid([radius, flattening]: [f64; 2], what: &str) -> Result<(), String> {
    if flattening == 0.0 || (radius - RADIUS).abs() < SHIFT { Ok(()) } else { Err(other_datum(what)) }
}

/// The horizontal and the vertical part of a well-known text in lower case.
fn parted(text: &str) -> (&str, &str) {
    ["vertcs[", "vertcrs[", "vert_cs[", "zunits"].iter().find_map(|key| text.split_once(key)).unwrap_or((text, ""))
}

/// The unit of the heights that a well-known text describes, if it says.
pub(super) fn vertical_unit(text: &str) -> Option<&'static str> {
    let lower = text.to_lowercase();
    [("foot", "ft"), ("feet", "ft"), ("fathom", "fathoms")]
        .into_iter()
        .find(|it| parted(&lower).1.contains(it.0))
        .map(|it| it.1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coordinates {
    Geographic,
    Utm { zone: u32, south: bool },
}

impl fmt::Display for Coordinates {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Geographic => write!(out, "longitude and latitude"),
            Self::Utm { zone, south } => write!(out, "UTM zone {zone}{}", if *south { 'S' } else { 'N' }),
        }
    }
}

impl Coordinates {
    /// Those of an EPSG code whose datum is within about two metres of WGS 84.
    pub fn of_epsg(code: u32) -> Result<Self, String> {
        let utm = |first: u32, south| Ok(Self::Utm { zone: code - first, south });
        match code {
            4326 | 4979 | 4269 | 6318 | 4617 | 4258 | 4283 | 7844 | 4167 => Ok(Self::Geographic),
            32601..=32660 => utm(32600, false),
            32701..=32760 => utm(32700, true),
            // NAD83, NAD83(2011), ETRS89, GDA94 and GDA2020.
            26901..=26923 => utm(26900, false),
            6330..=6348 => utm(6329, false),
            25828..=25838 => utm(25800, false),
            28348..=28358 => utm(28300, true),
            7846..=7859 => utm(7800, true),
            _ => Err(format!("EPSG:{code} is neither longitude and latitude nor UTM on WGS 84; {REPROJECT}")),
        }
    }

    /// Those that a name such as `geographic`, `UTM 11N` or `EPSG:32611` stands for.
    pub fn named(name: &str) -> Result<Self, String> {
        let name = name.trim().to_lowercase();
        match name.strip_prefix("epsg:").map(|code| code.trim().parse()) {
            Some(Ok(code)) => Self::of_epsg(code),
            _ if name == "geographic" => Ok(Self::Geographic),
            _ => Self::zone_in(&name).ok_or_else(|| {
                format!("`{}` is none of \"geographic\", \"local\", \"UTM 11N\" and \"EPSG:32611\"", plain(&name))
            }),
        }
    }

    /// Those of a well-known text, as in a `.prj` file, if it says.
    pub fn described(text: &str) -> Result<Option<Self>, String> {
        let lower = text.to_lowercase();
        let name = plain(text.split('"').nth(1).unwrap_or_default());
        let numbers = |key: &str| {
            let entry = lower.split_once(key)?.1.split(']').next()?;
            Some(Vec::from_iter(entry.rsplit('"').next()?.split(',').filter_map(|it| it.trim().parse::<f64>().ok())))
        };
        let first = |keys: &[&str]| {
            keys.iter().find_map(|key| {
                let entry = lower.split_once(key)?.1.splitn(3, '"').nth(2)?;
                Some(Vec::from_iter(entry.split([',', ']']).skip(1).map_while(|it| it.trim().parse::<f64>().ok())))
            })
        };
        let is_shifted = numbers("towgs84[").is_some_and(|shifts| shifts.iter().take(3).any(|it| it.abs() > SHIFT))
            || first(&["primem["]).is_some_and(|meridian| meridian.iter().any(|&it| it != 0.0));
        if is_shifted || OTHER_DATUMS.iter().any(|datum| lower.contains(datum)) {
            return Err(other_datum(&format!("`{name}`")));
        } else if let Some(&[radius, flattening, ..]) = first(&["spheroid[", "ellipsoid["]).as_deref() {
            check_ellipsoid([radius, flattening], &format!("`{name}`"))?;
        }
        if !["projcs", "projcrs"].iter().any(|word| lower.contains(word)) {
            return Ok(["geogcs", "geogcrs"].iter().any(|word| lower.contains(word)).then_some(Self::Geographic));
        }
        let is_in_feet = parted(&lower).0.contains("foot");
        let zone = Self::zone_in(&lower).filter(|_| !is_in_feet).map(Some);
        zone.ok_or_else(|| format!("the projection `{name}` is not UTM in metres; {REPROJECT}"))
    }

    fn zone_in(text: &str) -> Option<Self> {
        let rest = text.split_once("utm")?.1.trim_start_matches([' ', '_', '-']).trim_start_matches("zone");
        let rest = rest.trim_start_matches([' ', '_']);
        let side = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let zone = rest[..rest.len() - side.len()].parse().ok().filter(|zone| (1..=60).contains(zone))?;
        let side = side.trim_start_matches([' ', ',']).chars().next().filter(|side| "ns".contains(*side))?;
        Some(Self::Utm { zone, south: side == 's' })
    }

    /// The UTM zone of a longitude and latitude, and its two neighbours.
    pub fn zones_at([longitude, latitude]: [f64; 2]) -> [Self; 3] {
        let own = ((longitude + 180.0).rem_euclid(360.0) / 6.0) as u32;
        let utm = |step: u32| Self::Utm { zone: (own + step) % 60 + 1, south: latitude < 0.0 };
        [0, 1, 59].map(utm)
    }

    /// The metres in one unit along each axis, near a latitude.
    pub fn metres(self, latitude: f64) -> [f64; 2] {
        match self {
            Self::Geographic => [latitude.to_radians().cos(), 1.0].map(|share| share * RADIUS.to_radians()),
            Self::Utm { .. } => [1.0; 2],
        }
    }

    /// A longitude and latitude in these coordinates. UTM is Krüger's series to the third order, which is good to a
    /// millimetre within a zone.
    pub fn of(self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let Self::Utm { zone, south } = self else { return [longitude, latitude] };
        let n = FLATTENING / (2.0 - FLATTENING);
        let eccentricity = 2.0 * n.sqrt() / (1.0 + n);
        let sine = latitude.to_radians().sin();
        let east = (longitude - (6.0 * f64::from(zone) - 183.0)).to_radians();
        let tangent = (sine.atanh() - eccentricity * (eccentricity * sine).atanh()).sinh();
        let (xi, eta) = (tangent.atan2(east.cos()), (east.sin() / tangent.hypot(1.0)).atanh());
        let weights = [
            n / 2.0 - 2.0 * n * n / 3.0 + 5.0 * n.powi(3) / 16.0,
            13.0 * n * n / 48.0 - 3.0 * n.powi(3) / 5.0,
            61.0 * n.powi(3) / 240.0,
        ];
        let (mut x, mut y) = (eta, xi);
        for (order, weight) in [2.0, 4.0, 6.0].into_iter().zip(weights) {
            x += weight * (order * xi).cos() * (order * eta).sinh();
            y += weight * (order * xi).sin() * (order * eta).cosh();
        }
        let size = SCALE * RADIUS / (1.0 + n) * (1.0 + n * n / 4.0 + n.powi(4) / 64.0);
        [FALSE_EASTING + size * x, if south { FALSE_NORTHING } else { 0.0 } + size * y]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utm_matches_proj() {
        // pyproj.Transformer from EPSG:4326
        for (name, place, expected) in [
            ("EPSG:32611", [-117.3, 32.87], [471934.171, 3636915.160]),
            ("UTM zone 56S", [150.23, -36.22], [251012.220, 5988091.879]),
            ("utm 60n", [-179.0, 71.0], [645252.871, 7882193.174]),
        ] {
            let found = Coordinates::named(name).unwrap().of(place);
            assert!((found[0] - expected[0]).hypot(found[1] - expected[1]) < 0.01, "{name}: {found:?}");
        }
    }

    #[test]
    fn a_description_gives_its_zone_or_is_refused_by_name() {
        let utm = Coordinates::described("PROJCS[\"WGS_1984_UTM_Zone_33S\",GEOGCS[\"GCS_WGS_1984\"]]");
        assert_eq!(utm, Ok(Some(Coordinates::Utm { zone: 33, south: true })));
        assert_eq!(Coordinates::described("GEOGCS[\"WGS 84\"]"), Ok(Some(Coordinates::Geographic)));
        assert!(Coordinates::described("PROJCS[\"Polar Stereographic\"]").unwrap_err().contains("Polar"));
        assert!(Coordinates::described("PROJCS[\"NAD27 / UTM zone 11N\"]").unwrap_err().contains("datum"));
    }
}
