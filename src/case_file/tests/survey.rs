//! Survey data. The grids hold one invented sea across the date line: see tests/fixtures/survey/make.py.

use super::{assert_refused, assert_sound, assert_warns, edit, load, load_with};
use crate::case::Case;
use crate::layout::overrides::Overrides;
use crate::ocean::Environment;

/// x, y, the seabed's depth, and the speeds at 100 m and at 500 m, by PROJ and gsw.
pub(super) const KNOWN: [[f64; 5]; 3] = [
    [0.0, 0.0, 310.0, 1532.724, 1528.855],
    [8000.0, 0.0, 545.95, 1535.647, 1532.136],
    [4000.0, 1000.0, 426.85, 1534.533, 1530.885],
];

pub(super) const CASE: &str = "frequency = 5
site = { latitude = -16.5, longitude = 179.97, bearing = 70 }
water.speed = 1500
seabed.depth = 'data'
bottom = { speed = 1700, density = 1.5 }
source.depth = 50
receivers = { depths = 30, ranges = [4000, 8000] }
";

pub(super) fn fixture(name: &str) -> Vec<u8> {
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

#[test]
fn further_columns_do_not_turn_a_plain_table_into_survey_data() {
    let text = edit(&edit(CASE, "site =", "#"), "1500", "'water'");
    let load = |seabed, water| load(&[("case.toml", &*text), ("data", seabed), ("water", water)]).unwrap().description;
    let plain = load("range,depth\n0,100\n8000,200\n", "depth,speed\n0,1500\n200,1490\n");
    let seabed = "range,depth,lat,lon\n0,100,10.5,20.5\n8000,200,10.6,20.6\n";
    assert_eq!(load(seabed, "t (s),depth,speed,conductivity\n0,0,1500,4.5\n300,200,1490,3.9\n"), plain);
}

#[test]
fn masked_cells_and_unwritten_tiles_are_gaps_and_a_vertical_unit_is_honoured() {
    assert_refused(with("", fixture("masked.tif")), "data", "has a gap at a range of");
    assert_track(with("", fixture("sparse.tif")));
    assert_track(with("", fixture("heights-in-feet.tif")));
}

#[test]
fn a_datum_far_from_wgs_84_is_refused() {
    let grid = esri(179.9, |_, depth| -depth);
    let on = |datum: &str| {
        let system =
            format!("GEOGCS[\"Any\",DATUM[{datum}],PRIMEM[\"Greenwich\",0],UNIT[\"Degree\",0.0174532925199433]]");
        load(&[("case.toml", &*edit(CASE, "'data'", "'a.asc'")), ("a.asc", &grid), ("a.prj", &system)])
    };
    assert_track(on("\"D_WGS_1984\",SPHEROID[\"WGS_1984\",6378137,298.257223563]"));
    assert_refused(on("\"D_Fiji_1956\",SPHEROID[\"International_1924\",6378388,297]"), "a.asc", "from WGS 84");
}

#[test]
fn soundings_are_taken_from_the_column_that_is_meant_or_it_is_asked_for() {
    let table = |titles: &str, unit: f64| {
        format!("lon,lat,{titles}\n{}", soundings(0.0, |x, y, depth| format!("{x},{y},6.5,{}", depth / unit)))
    };
    assert_track(with("", table("transducer_depth,water_depth", 1.0)));
    assert_track(with("", table("ping,depth_usft", 1200.0 / 3937.0)));
    assert_refused(with("", table("depth_a,depth_b", 1.0)), "data:1", "`seabed.variable`");
    assert_track(with("seabed.variable = 'depth_b'\nseabed.unit = 'm'", table("depth_a,depth_b", 1.0)));
}
