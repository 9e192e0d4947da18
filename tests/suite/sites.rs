//! Survey data and other codes' inputs, from the command line to the results.

use crate::workspace::{Workspace, distance};

const SITE: &str = "frequency = 10
site = { latitude = 0, longitude = 3 }
water = { speed = [[0, 1500], [50, 1480], [200, 1490]], interpolation = 'pchip' }
seabed.depth = 'grid.asc'
bottom = { speed = 1700, density = 1.5, loss = 0.5 }
source.depth = 40
receivers = { depths = [30, 60], ranges = { first = 100, last = 1000, count = 10 } }
";
/// On the equator a hundredth of a degree is 1113.2 m, and this seabed falls by 20 m in each, to the east.
const GRID: &str = "ncols 2\nnrows 2\nxllcenter 2.98\nyllcenter -0.02\ncellsize 0.04\n-100 -180\n-100 -180\n";

fn site() -> Workspace {
    let space = Workspace::with("site.toml", SITE);
    space.write("grid.asc", GRID);
    space
}

#[test]
fn check_writes_what_it_read() {
    let space = site();
    space.refuses("check site.toml", 2, "`site.bearing`");
    assert!(space.run("check site.toml --bearing 90 --out seen", 0).out.contains("grid.asc has elevations"));
    let seabed = space.csv("seen/seabed.csv");
    let profile = space.csv("seen/profile.csv");
    assert_eq!([&*seabed.header, &*profile.header], ["range_m,depth_m", "range_m,depth_m,speed_m_s"]);
    assert!(seabed.rows.last().unwrap()[0] >= 1000.0);
    assert!(seabed.rows.iter().all(|row| (row[1] - 140.0 - 20.0 * row[0] / 1113.2).abs() < 0.01), "{:?}", seabed.rows);
    assert!(profile.rows.len() > 30 && profile.rows.contains(&vec![0.0, 50.0, 1480.0]));
    assert!(space.read("seen/environment.png").starts_with(b"\x89PNG"));
}

#[test]
fn a_fan_has_the_field_of_each_slope_and_a_map() {
    let space = site();
    space.run("sweep site.toml --bearings 0,90,270 --out fan", 0);
    let table = space.csv("fan/sweep.csv");
    assert!(table.header.starts_with("frequency_hz,source_depth_m,bearing_deg,range_m"));
    for (bearing, end) in [(0, 140.0), (90, 168.75), (270, 111.25)] {
        let seabed = format!("[[0, 140], [1600, {end}]]");
        space.write("line.toml", SITE.replace("'grid.asc'", &seabed));
        space.run("solve line.toml --out line", 0);
        let found = space.received(&format!("fan/runs/{bearing}deg-source-1"));
        assert!(distance(&found, &space.received("line")) < 0.01, "{bearing}");
    }
    assert!(space.read("fan/map.png").starts_with(b"\x89PNG"));
    space.write("plain.toml", SITE.replace("'grid.asc'", "100").replace("site =", "#"));
    space.refuses("sweep plain.toml --bearings 0,90", 2, "[site]");
}

#[test]
fn a_level_gradient_in_rams_bottom_is_a_layer() {
    let ram = "flat\n15 25 30\n1000 50 2\n400 1 1 100\n1500 6 1 0\n0 100\n-1 -1\n0 1500\n-1 -1\n0 1400\n150 1700\n-1 -1\n\
        0 1.6\n-1 -1\n0 0.5\n-1 -1\n";
    let space = Workspace::with("ram.in", ram);
    let toml = "frequency = 15\nwater.speed = 1500\nbottom = { speed = 1700, density = 1.6, loss = 0.5 }\nsource.depth = 25\n\
        seabed = { depth = 100, layer = { thickness = 50, speed = [1600, 1700], density = 1.6, loss = 0.5 } }\n\
        receivers = { depths = 30, ranges = { first = 100, last = 1000, count = 10 } }";
    space.write("case.toml", toml);
    space.run("solve ram.in --out ram", 0);
    space.run("solve case.toml --out toml", 0);
    assert!(distance(&space.received("ram"), &space.received("toml")) < 1e-3);
}

/// Turning an ocean by a right angle turns its field, though the solver treats x and y in different ways.
#[test]
fn bellhop3d_gives_the_same_field_on_the_turned_bearing_of_a_turned_ocean() {
    let env = "'Turn'\n6.0\n1\n'HVW'\n0 0.0 200.0\n0.0 1500.0 /\n200.0 1500.0 /\n'A~' 0.0\n200.0 1700.0 0.0 1.5 0.5 /\n\
        1\n0.0 /\n1\n0.0 /\n1\n70.0 /\n1\n90.0 /\n2\n0.15 0.3 /\n5\n0 360 /\n'CG   3'\n";
    let space = Workspace::with("a.env", env);
    let plane = "2\n-0.6 0.6\n2\n-0.6 0.6\n";
    let depths = "2\n0 200\n";
    space.write("b.env", env);
    space.write("a.bty", format!("'R'\n{plane}200 160\n200 160\n"));
    space.write("b.bty", format!("'R'\n{plane}200 200\n160 160\n"));
    space.write("a.ssp", format!("{plane}{depths}{}", "1450 1550\n".repeat(4)));
    space.write("b.ssp", format!("{plane}{depths}{}", "1450 1450\n1550 1550\n".repeat(2)));
    space.run("solve a.env --out a", 0);
    space.run("solve b.env --out b", 0);
    let (first, mut turned) = (space.received("a"), space.received("b"));
    assert!(distance(&first, &turned) > 0.1);
    turned.rotate_left(2);
    assert!(distance(&first, &turned) < 0.02, "{}", distance(&first, &turned));

    let table = space.csv("a/receivers.csv");
    assert_eq!(table.header, "range_m,depth_m,re,im,tl_db,x_m,y_m,bearing_deg,error_db,below_error,seabed_m,in_water");
    assert_eq!([table.rows[3][0], table.rows[3][5], table.rows[3][6], table.rows[3][7]], [300.0, 0.0, 300.0, 90.0]);
    // The shade file has ten records of its header, and then one for each bearing.
    let shade = space.read("a/field.shd");
    let word = |record: usize, at: usize| <[u8; 4]>::try_from(&shade[4 * (41 * record + at)..][..4]).unwrap();
    assert_eq!((i32::from_ne_bytes(word(2, 1)), shade.len()), (4, 4 * 41 * 14));
    assert_eq!(f32::from_ne_bytes(word(11, 2)), -first[3].re as f32);
}
