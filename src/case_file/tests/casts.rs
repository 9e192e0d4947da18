//! Casts and ocean models. All hold the water of the invented sea in [`super::survey`], at its site.

use super::survey::{CASE, KNOWN, environment, fixture};
use super::{assert_refused, assert_warns, edit, load};
use crate::case::Case;

fn cast(keys: &str, data: impl AsRef<[u8]>) -> crate::Result<Case> {
    let case = edit(&edit(CASE, "'data'", "500"), "1500", "'data'") + keys;
    load(&[("case.toml", case.as_bytes()), ("data", data.as_ref())])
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
    assert_cast(cast("", format!("Conductivity (µS/cm),Temperature (°F),Pressure (dbar)\n{upward}")), 0.02);
    assert_cast(cast("", format!("depth temp sal\n{}", rows(&[0, 1, 2], |[z, _, t, _]| format!("{z} {t} 35")))), 0.02);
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

/// A header, with a line for each of [`ROWS`] under it. In the `row`, capitals stand for the depth, the pressure, the
/// temperature, the conductivity and the speed.
fn table(header: &str, row: &str) -> String {
    let line = |([z, p, t, c], v): ([f64; 4], f64)| {
        let values = [("Z", z), ("P", p), ("T", t), ("C", c), ("V", v)];
        values.iter().fold(row.to_owned(), |line, (letter, value)| line.replace(letter, &value.to_string())) + "\n"
    };
    format!("{header}\n{}", String::from_iter(ROWS.into_iter().zip(SPEEDS).map(line)))
}

#[test]
fn a_table_is_found_under_any_header() {
    let whp = "CTD,20200101ABC\n# a cruise\nNUMBER_HEADERS = 3\nLATITUDE = -16.5\nDEPTH = 4000\n\
        CTDPRS,CTDPRS_FLAG_W,CTDTMP,CTDTMP_FLAG_W,CTDSAL,CTDSAL_FLAG_W\nDBAR,,ITS-90,,PSS-78,";
    let erddap = "time,latitude,longitude,depth,temperature,salinity\nUTC,degrees_north,degrees_east,m,degree_C,PSU";
    let logger = "[Cast]\nSerial=1234\nGain=0.5,1.5\n[Data]\nDate/Time\tSOUND VELOCITY;M/SEC\tPRESSURE;DBAR";
    let forms = [
        table(whp, "P,2,T,2,35,2") + "400,2,9,4,35,2\nEND_DATA\n",
        table(erddap, "2020-01-01,-16.5,179.97,Z,T,35"),
        table(logger, "01/01/2020 10:00:00\tV\tP"),
        table("[SVP_VERSION_2]\na.svp\nSection 2020-001 10:00:00 -16:30:00 179:58:12", "Z V"),
        table("( SoundVelocity 1.0 0 202001011000 -16.5 179.97 -1 0 0 probe P 3 )", "Z V"),
        table("Now: 01/01/2020\nMiniSVP: S/N 1\nPressure units: dBar", "P\tT\tV"),
        table("depth,thetao,so", "Z,T,35").replace("23.7", "23.679").replace("19.7", "19.645"),
        table("Note,Depth (m),Temperature (C),Salinity", "\"two\nlines\",Z,T,35"),
        table("// MK21 export\n//\nDepth (m) - Sound Velocity (m/s)", "Z\tV"),
        table(
            "* Sea-Bird\n# name 0 = depSM: Depth [m]\n# name 1 = svCM: Sound Velocity [m/s]\n# name 2 = flag: flag\n*END*",
            "Z V 222",
        ),
    ];
    for form in forms {
        println!("{form}");
        let case = assert_cast(cast("", form), 0.03);
        assert!((environment(&case).water_at([0.0; 2], 0.0).speed - SPEEDS[0]).abs() < 0.01);
    }
}

#[test]
fn a_column_is_chosen_by_its_exact_meaning_or_asked_for() {
    let forms = [
        ("Depth (m),Temp (C),SpCond (mS/cm),Sal (psu)", "Z,T,53.1,35"),
        ("t (s),Depth (m),Temperature (C),Salinity", "Z,Z,T,35"),
        ("Bot. Depth [m],Depth [m],Temperature [degC],Salinity [psu]", "500,Z,T,35"),
        ("Pressure (dbar),Sea pressure (dbar),Temperature (C),Salinity", "1Z,P,T,35"),
        ("Depth (m),Air temperature (C),Temperature (C),Salinity (kg/kg)", "Z,30,T,0.035"),
    ];
    for (titles, row) in forms {
        println!("{titles}");
        assert_cast(cast("", table(titles, row)), 0.02);
    }
    let twice = table("Depth (m),Temperature A (C),Temperature B (C),Salinity", "Z,12,T,35");
    assert_refused(cast("", &twice), "data:1", "`water.variable`");
    assert_cast(cast("water.variable = 'Temperature B'", &twice), 0.02);
}

#[test]
fn one_of_several_casts_is_asked_for() {
    let both = table("Station,Depth (m),Temperature (C),Salinity", "7,Z,5,35") + &table("", "8,Z,T,35");
    assert_refused(cast("", &both), "data", "`water.cast`");
    assert_cast(cast("water.cast = 2", &both), 0.02);
    assert_refused(cast("", fixture("argo.nc")), "data", "`water.cast`");
    assert_warns(&assert_cast(cast("water.cast = 1", fixture("argo.nc")), 0.02), "1 flagged");
}

#[test]
fn a_model_is_read_by_its_names_and_units() {
    assert_cast(cast("", fixture("one-place.nc")), 0.02);
    let atlas = cast("", fixture("atlas.nc")).unwrap();
    assert!((environment(&atlas).water_at([0.0; 2], 100.0).speed - KNOWN[0][3]).abs() < 0.25);
    assert_refused(cast("", fixture("sigma.nc")), "data", "fixed depths");
}

#[test]
fn a_bad_sample_is_dropped_and_never_extended_to_the_seabed() {
    let good = table("Depth,Temperature,Salinity", "Z,T,35");
    let spoilt = [
        (good.clone() + "301,31,35\n", "beyond a jump at the end"),
        (edit(&good, "\n300,", "\n200,21.7,99.999\n300,"), "that no sea has"),
        (
            format!(
                "// MK21 export\n//\n{}",
                edit(&good, "\n300,", "\n100.2,0,35\n100.4,23.69,35\n300,").replacen(',', " - ", 2).replace(',', "\t")
            ),
            "dropped out",
        ),
    ];
    for (text, cause) in spoilt {
        assert_warns(&assert_cast(cast("", text), 0.02), cause);
    }
    assert_refused(cast("", "depth,speed\n0,1525\n########,1510\n90,1490\n"), "data:3", "not a number");
    assert_warns(&cast("", edit(&good, "0,25.7,35\n", "")).unwrap(), "starts at 100 m");
}
