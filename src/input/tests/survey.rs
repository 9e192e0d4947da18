//! Survey data. The grids hold one invented sea across the date line: see tests/fixtures/survey/make.py.

use super::{assert_refused, assert_sound, assert_warns, edit, load, load_with};
use crate::Case;
use crate::Overrides;
use crate::ocean::Environment;

/// x, y, the seabed's depth, and the speeds at 100 m and at 500 m, by PROJ and gsw.
const KNOWN: [[f64; 5]; 3] = [
    [0.0, 0.0, 310.0, 1532.724, 1528.855],
    [8000.0, 0.0, 545.95, 1535.647, 1532.136],
    [4000.0, 1000.0, 426.85, 1534.533, 1530.885],
];

const CASE: &str = "frequency = 5
site = { latitude = -16.5, longitude = 179.97, bearing = 70 }
water.speed = 1500
seabed.depth = 'data'
bottom = { speed = 1700, density = 1.5 }
source.depth = 50
receivers = { depths = 30, ranges = [4000, 8000] }
";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/survey/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn with(keys: &str, data: impl AsRef<[u8]>) -> crate::Result<Case> {
    load(&[("case.toml", format!("{CASE}{keys}").as_bytes()), ("data", data.as_ref())])
}

pub(super) fn environment(case: &Case) -> &Environment {
    &case.ocean.as_ref().unwrap().model.ocean.environment
}

fn depth(longitude: f64, latitude: f64) -> f64 {
    400.0 + 3000.0 * (longitude - 180.0) + 1000.0 * (latitude + 16.5)
}

/// An Esri grid of some function of the longitude and the depth.
fn esri(west: f64, value: impl Fn(f64, f64) -> f64) -> String {
    let cell = |row: i32, column: i32| {
        let longitude = 179.9 + 0.01 * f64::from(column);
        format!("{} ", value(longitude, depth(longitude, -16.4 - 0.01 * f64::from(row))))
    };
    let rows = (0..21).map(|row| String::from_iter((0..21).map(|column| cell(row, column))) + "\n");
    format!(
        "ncols 21\nnrows 21\nxllcenter {west}\nyllcenter -16.6\ncellsize 0.01\nNODATA_value -1\n{}",
        String::from_iter(rows)
    )
}

/// Rows of soundings, each moved off its grid by up to `scatter` degrees.
fn soundings(scatter: f64, row: impl Fn(f64, f64, f64) -> String) -> String {
    let mut random = fastrand::Rng::with_seed(3);
    let sounding = |at: i32| {
        let [x, y] =
            [(179.9, at % 21), (-16.6, at / 21)].map(|(first, i)| first + 0.01 * f64::from(i) + scatter * random.f64());
        row((x + 180.0) % 360.0 - 180.0, y, depth(x, y)) + "\n"
    };
    (0..441).map(sounding).collect()
}

#[track_caller]
fn assert_track(case: crate::Result<Case>) {
    let case = case.unwrap();
    for [x, _, expected, ..] in &KNOWN[..2] {
        let found = environment(&case).seabed.at([*x, 0.0, 0.0]);
        assert!((found - expected).abs() < 0.2, "{found} for {expected} at {x}");
    }
}

#[test]
fn every_form_of_a_grid_gives_the_same_track() {
    ["classic.nc", "feet.nc", "tiled.tif", "utm.tif"]
        .into_iter()
        .for_each(|name| assert_track(with("", fixture(name))));
    assert_track(with("", esri(179.9, |_, depth| -depth)));
    assert_track(with("seabed.positive = 'down'\nseabed.unit = 'fathoms'", esri(-180.1, |_, depth| depth / 1.8288)));
    assert_track(with("", soundings(0.0, |x, y, z| format!("{x} {y} {}", -z))));
    assert_track(with("", soundings(0.009, |x, y, z| format!("{y}\t{x}\t{}", -z))));
    let rows = soundings(0.009, |x, y, z| format!("{};7;{y};{x}", z / 0.3048).replace('.', ","));
    assert_track(with("", format!("Depth (ft);Ping;Latitude;Longitude\n{rows}")));
}

#[test]
fn a_global_grid_joins_its_ends() {
    let row = (0..36).map(|at| ["-300 ", "-2000 ", "-100 "][usize::from(at > 0) + usize::from(at == 35)]);
    let grid = format!(
        "ncols 36\nnrows 18\nxllcorner -180\nyllcorner -90\ncellsize 10\n{}",
        (String::from_iter(row) + "\n").repeat(18)
    );
    assert!((environment(&with("", grid).unwrap()).seabed.values[0] - 199.4).abs() < 1e-6);
}

#[test]
fn a_grid_in_metres_is_in_the_one_zone_that_holds_the_site_or_asks() {
    let grid = |west: u32| {
        format!("ncols 2\nnrows 2\nxllcenter {west}\nyllcenter 8160000\ncellsize 30000\n-90 -90\n-90 -90\n")
    };
    for (west, zone) in [(810_000, "UTM zone 60S"), (170_000, "UTM zone 1S")] {
        let case = with("", grid(west)).unwrap();
        assert!(case.ocean.unwrap().model.ocean.provenance.notes[0].contains(zone));
    }
    assert_refused(with("", grid(500_000)), "data", "`seabed.coordinates`");
    assert_refused(with("seabed.coordinates = 'UTM 59S'", grid(810_000)), "data", "outside the grid");
    assert_refused(with("seabed.coordinates = 'EPSG:3857'", grid(810_000)), "case.toml:8", "gdalwarp");
}

#[test]
fn a_patch_has_y_to_the_left_and_water_that_varies_with_it() {
    let text = edit(
        &edit(CASE, "1500", "'theta.nc'\nwater.salinity = 'salt.nc'\nwater.time = 2"),
        "depths = 30",
        "depths = 30, y = 1000",
    );
    let load = |text: String| {
        let files = [("data", "classic.nc"), ("theta.nc", "theta.nc"), ("salt.nc", "salt.nc")]
            .map(|(to, from)| (to, fixture(from)));
        load(&[&[("case.toml", (text + "ocean.geometry = '3d'").into_bytes())], &files[..]].concat())
    };
    let case = load(text.clone()).unwrap();
    for [x, y, seabed, upper, lower] in KNOWN {
        let sea = environment(&case);
        assert!((sea.seabed.at([x, y, 0.0]) - seabed).abs() < 0.2);
        // The model ends at 300 m, so the lower speed is that of its last water.
        let found = [100.0, 500.0].map(|depth| sea.water_at([x, y], depth).speed);
        assert!((found[0] - upper).abs() < 0.01 && (found[1] - lower).abs() < 0.02, "{found:?} at {x}, {y}");
    }
    assert_warns(&case, "constant temperature and salinity");
    assert_sound(&case, &mut fastrand::Rng::with_seed(1));
    assert_refused(load(edit(&text, "water.time = 2", "")), "theta.nc", "`water.time`");
    assert_refused(load(edit(&text, "water.salinity = 'salt.nc'", "")), "theta.nc", "`water.salinity`");
}

#[test]
fn what_a_grid_leaves_open_is_asked_for_by_its_key() {
    assert_refused(with("", esri(179.9, |_, depth| depth)), "data", "`seabed.positive = \"down\"`");
    assert_refused(with("seabed.positive = 'up'", esri(179.9, |_, depth| depth)), "data", "on land");
    let holed = esri(179.9, |longitude, depth| if (longitude - 180.0).abs() < 0.005 { -1.0 } else { -depth });
    assert_refused(with("", &holed), "data", "`seabed.gaps");
    assert_track(with("seabed.gaps = 'interpolate'", &holed));
    assert!(environment(&with("seabed.gaps = 'land'", &holed).unwrap()).seabed.span()[0] < 10.0);
    let unplaced = edit(CASE, "site =", "#");
    for data in [fixture("classic.nc"), fixture("utm.tif"), holed.into_bytes()] {
        assert_refused(load(&[("case.toml", unplaced.as_bytes()), ("data", &data)]), "case.toml:4", "[site]");
    }
}

#[test]
fn a_track_off_the_grid_a_damaged_file_and_another_format_are_named() {
    let far = Overrides { ranges: Some(vec![30_000.0]), ..Overrides::default() };
    let files = [("case.toml", CASE.into()), ("data", fixture("tiled.tif"))];
    assert_refused(load_with(&files, &far), "data", "a range of 153");
    for name in ["classic.nc", "feet.nc", "tiled.tif", "utm.tif"] {
        let bytes = fixture(name);
        assert_refused(with("", &bytes[..bytes.len() * 3 / 4]), "data", "damaged");
    }
    let huge = edit(&esri(179.9, |_, depth| -depth), "ncols 21", "ncols 9000000000");
    assert_refused(with("", huge), "data:1", "above the limit");
    assert_refused(with("", b"PK\x03\x04\0\0"), "data", "zip archive");
    assert_refused(with("", "<!DOCTYPE html>\n<html>"), "data", "web page");
}

fn cast(keys: &str, text: &str) -> crate::Result<Case> {
    load(&[("case.toml", &*(edit(&edit(CASE, "'data'", "500"), "1500", "'data'") + keys)), ("data", text)])
}

/// The rows of a cast at the site: the depth, the pressure, the temperature on ITS-90 and the conductivity in mS/cm.
const ROWS: [[f64; 4]; 3] =
    [[0.0, 0.0, 25.7, 53.8035], [100.0, 100.6196, 23.7, 51.7609], [300.0, 302.006, 19.7, 47.7446]];
/// Their speeds, by gsw.
const SPEEDS: [f64; 3] = [1535.876, 1532.724, 1525.536];

#[track_caller]
fn assert_cast(case: crate::Result<Case>, tolerance: f64) -> Case {
    let case = case.unwrap();
    let found = [100.0, 500.0].map(|depth| environment(&case).water_at([0.0; 2], depth).speed);
    assert!((found[0] - KNOWN[0][3]).abs() < 0.01 && (found[1] - KNOWN[0][4]).abs() < tolerance, "{found:?}");
    case
}

fn rows(order: &[usize], row: impl Fn([f64; 4]) -> String) -> String {
    order.iter().map(|&at| row(ROWS[at]) + "\n").collect()
}

#[test]
fn every_form_of_a_cast_gives_the_same_profile() {
    let header = "* Sea-Bird SBE 9\n# name 0 = prDE: Pressure, Digiquartz [psi]\n# name 1 = t068C: Temperature [ITS-68, deg C]\n\
        # name 2 = c0S/m: Conductivity [S/m]\n# name 3 = flag: flag\n# bad_flag = -9.990e-29\n*END*\n";
    let row = |[_, p, t, c]: [f64; 4]| format!("{} {} {} 0", p / 0.689_475_7, t * 1.00024, c / 10.0);
    let text = format!("{header}{}140 5 3 -9.990e-29\n{}", rows(&[0], row), rows(&[1, 1, 2, 1, 0], row));
    let case = assert_cast(cast("", &text), 0.02);
    ["1 flagged", "2 of the upcast", "1 at depths already passed"].iter().for_each(|words| assert_warns(&case, words));
    let upward = rows(&[2, 1, 0], |[_, p, t, c]| format!("{},{},{p}", c * 1000.0, t * 1.8 + 32.0));
    assert_cast(cast("", &format!("Conductivity (µS/cm),Temperature (°F),Pressure (dbar)\n{upward}")), 0.02);
    assert_cast(cast("", &format!("depth temp sal\n{}", rows(&[0, 1, 2], |[z, _, t, _]| format!("{z} {t} 35")))), 0.02);
    let drop = rows(&[0, 1, 2], |[z, _, t, _]| format!("{z}\t{t}\t1500"));
    let xbt = format!(
        "// MK21 EXPORT DATA FILE\nField1 : Depth (m)\nField2 : Temperature (C)\nField3 : Sound Velocity (m/s)\n{drop}301 36 1560\n"
    );
    assert_warns(&assert_cast(cast("water.salinity = 35", &xbt), 0.02), "wire breaks");
    let speeds = String::from_iter(ROWS.iter().zip(SPEEDS).map(|(row, speed)| format!("{},{speed}\n", row[0])));
    assert_cast(cast("", &speeds), 0.02);
}

#[test]
fn what_a_cast_leaves_open_is_asked_for() {
    assert_refused(cast("", "depth,temperature\n0,20\n50,18\n"), "data", "`water.salinity`");
    assert_refused(cast("", "depth,temperature,conductivity\n0,20,4.7\n50,18,4.5\n"), "data:1", "S/m, mS/cm");
    assert_refused(cast("", "depth,temperature,salinity\n0,68,35\n50,64,35\n"), "data", "units");
    assert_refused(cast("", "* Sea-Bird SBE 9\n*END*\n0A1B2C\n"), "data", "raw data");
}

#[test]
fn further_columns_do_not_turn_a_plain_table_into_survey_data() {
    let text = edit(&edit(CASE, "site =", "#"), "1500", "'water'");
    let load = |seabed, water| load(&[("case.toml", &*text), ("data", seabed), ("water", water)]).unwrap().description;
    let plain = load("range,depth\n0,100\n8000,200\n", "depth,speed\n0,1500\n200,1490\n");
    let seabed = "range,depth,lat,lon\n0,100,10.5,20.5\n8000,200,10.6,20.6\n";
    assert_eq!(load(seabed, "t (s),depth,speed,conductivity\n0,0,1500,4.5\n300,200,1490,3.9\n"), plain);
}
