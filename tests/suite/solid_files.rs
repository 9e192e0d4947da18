//! Solids as cases and other programs' files give them, those that are refused, and their stored fields.

use std::path::Path;

use lrwh_gpu::{Fluid, OceanBuilder, Solution};

use crate::workspace::{Workspace, distance};

const SEA: &str =
    "frequency = 20\nwater.speed = 1500\nsource.depth = 50\nreceivers = { ranges = [200, 400, 600], depths = [30] }\n";
const CHALK: &str = "bottom = { speed = 2400, density = 2.2, loss = 0.2, shear_speed = 1000, shear_loss = 0.5 }\n";

/// Requires that the first of some files has the field of a TOML case.
#[track_caller]
fn assert_reads_as(files: &[(&str, &str)], toml: &str) {
    let here = Workspace::with("case.toml", &format!("{SEA}{toml}"));
    files.iter().for_each(|(name, text)| here.write(name, text));
    here.run("solve case.toml --out toml --quiet", 0);
    here.run(&format!("solve {} --out other --ranges 200:600:3 --quiet", files[0].0), 0);
    let apart = distance(&here.received("other"), &here.received("toml"));
    assert!(apart < 1e-3, "{apart}");
}

#[test]
fn an_env_file_has_ice_and_elastic_layers_whose_values_carry_over() {
    let env = "'Ice'\n20.0\n3\n'CVW'\n0 0.0 3.0\n0.0 3500.0 1800.0 0.9 0.4 1.0\n3.0 /\n0 0.0 100.0\n3.0 1500.0 0.0 1.0 0.0 0.0\n100.0 /
0 0.0 120.0\n100.0 1800.0 500.0 1.9 0.5 1.0\n120.0 1800.0 700.0 /\n'A' 0.0\n120.0 2400.0 /\n800.0 1e5\n1.0\n1\n50.0 /\n1\n30.0 /\n";
    let toml = "ice = { thickness = 3, speed = 3500, shear_speed = 1800, density = 0.9, loss = 0.4, shear_loss = 1 }\nseabed.depth = 100
        seabed.layer = [{ thickness = 20, speed = 1800, shear_speed = [500, 700], density = 1.9, loss = 0.5, shear_loss = 1 }]
        bottom = { speed = 2400, shear_speed = 700, density = 1.9, loss = 0.5, shear_loss = 1 }";
    assert_reads_as(&[("a.env", env)], toml);
}

#[test]
fn each_loss_of_an_env_file_goes_by_its_own_wave() {
    // In dB/m: the wavelengths are 120 m and 50 m.
    let env = "'Chalk'\n20.0\n1\n'CVM'\n0 0.0 100.0\n0.0 1500.0 /\n100.0 /\n'A' 0.0\n100.0 2400.0 1000.0 2.2 0.0016666667 0.01
800.0 1e5\n1.0\n1\n50.0 /\n1\n30.0 /\n";
    assert_reads_as(&[("a.env", env)], &format!("seabed.depth = 100\n{CHALK}"));
}

#[test]
fn a_long_bty_file_has_shear_in_decibels_a_wavelength() {
    let env = "'Bty'\n20.0\n1\n'CVM'\n0 0.0 100.0\n0.0 1500.0 /\n100.0 /\n'A*' 0.0\n100.0 1600.0 0.0 1.2 0.0 /
1\n50.0 /\n1\n30.0 /\n3\n0.2 0.6 /\n'C'\n0\n-89 89 /\n0 110 1\n";
    let bty = "'LL'\n3\n0.0 100 2400 1000 2.2 0.2 0.5\n0.3 90 3000 1500 2.4 0.1 0.2\n1.0 90 3000 1500 2.4 0.1 0.2\n";
    let toml = "ocean.shear = true\nseabed.depth = [[0, 100], [300, 90], [1000, 90]]
        bottom = { material = 'chalk', section = [{ range = 300, material = 'limestone' }] }";
    assert_reads_as(&[("a.env", env), ("a.bty", bty)], toml);
}

#[test]
fn rams_has_six_blocks_whose_depths_count_from_the_surface() {
    let blocks = [
        "0 100\n1000 100",
        "0 1500",
        "0 2400",
        "0 600\n100 800\n150 1000",
        "0 2.2",
        "500 0.2\n600 10",
        "500 0.5\n600 10",
    ];
    let rams = format!("RAMS\n20 50 30\n600 10 1\n600 1 1 200\n1500 6 1 45\n{}\n-1 -1\n", blocks.join("\n-1 -1\n"));
    let layer = "{ thickness = 50, material = 'chalk', shear_speed = [800, 1000] }";
    assert_reads_as(&[("rams.in", &rams)], &format!("seabed = {{ depth = 100, layer = [{layer}] }}\n{CHALK}"));
    let five = rams.replace("500 0.5\n600 10\n-1 -1\n", "");
    Workspace::with("rams.in", &five).refuses("check rams.in", 2, "RAM has four and RAMS six");
}

#[test]
fn a_material_brings_shear_only_where_it_is_asked_for_and_a_key_drops_all() {
    let fingerprint = |keys: &str| {
        let here = Workspace::with("case.toml", &format!("{SEA}seabed.depth = 100\n{keys}"));
        here.run("solve case.toml --out out --quiet", 0);
        here.summary("out")["fingerprint"].to_string()
    };
    let (fluid, solid) = (fingerprint("bottom = { speed = 2400, density = 2.2, loss = 0.2 }"), fingerprint(CHALK));
    assert_ne!(fluid, solid);
    for keys in [
        "bottom.material = 'chalk'",
        "ocean.loss_unit = 'dB/m'\nbottom.material = 'Chalk'",
        &format!("ocean.shear = false\n{CHALK}"),
    ] {
        assert_eq!(fingerprint(keys), fluid, "{keys}");
    }
    let by_name = ["{ material = 'chalk', shear = true }", "{ material = 'chalk', shear_speed = 1000 }"];
    for bottom in by_name.into_iter().chain([
        "{ material = 'limestone', speed = 2400, density = 2.2, loss = 0.2, shear_speed = 1000, shear_loss = 0.5 }",
    ]) {
        assert_eq!(fingerprint(&format!("bottom = {bottom}")), solid, "{bottom}");
    }
}

#[test]
fn impossible_solids_and_solvers_without_shear_are_refused_with_the_cause() {
    let case = format!("{SEA}seabed.depth = 100\n{CHALK}");
    let faults = [
        ("shear_speed = 1000", "shear_speed = 2100", "case.toml:6", "under √3/2 of that, which is 2078 m/s"),
        ("shear_speed = 1000", "shear_speed = 1.0", "case.toml:6", "give it in m/s"),
        ("shear_speed = 1000", "shear_speed = -3", "case.toml:6", "bottom.shear_speed"),
        ("shear_loss = 0.5", "shear_loss = 0.9", "case.toml:6", "at most 4.3 times"),
        ("shear_speed = 1000, ", "", "case.toml:6", "`bottom.shear_speed` is missing"),
        ("source.depth = 50", "source.depth = 110", "case.toml", "is in a solid"),
        (
            "water.speed = 1500",
            "water = { speed = 1500, shear_speed = 9 }",
            "case.toml:2",
            "layers, half-spaces and ice",
        ),
        ("frequency = 20", "frequency = 20\nocean.geometry = '3d'", "only in 2D", "ocean.shear = false"),
        ("frequency = 20", "frequency = 20\nsolver.backend = 'gpu'", "takes shear", "ocean.shear = false"),
        ("frequency = 20", "frequency = 20\nsolver.method = 'projected'", "takes shear", "ocean.shear = false"),
        (
            "depth = 100",
            "depth = 100\nseabed.layer = [{ thickness = 5, material = 'sand', shear_speed = [0, 200] }]",
            "case.toml:6",
            "throughout",
        ),
        (
            "depth = 100",
            "depth = 100\nice = { thickness = 2, speed = 3500, density = 0.9 }",
            "case.toml:6",
            "ice.shear_speed",
        ),
    ];
    for (right, wrong, place, cause) in faults {
        let said = Workspace::with("case.toml", &case.replace(right, wrong)).run("solve case.toml", 2).err;
        assert!(said.contains(place) && said.contains(cause), "{wrong}: {said}");
    }
    Workspace::with("case.toml", &case).refuses("solve case.toml --backend gpu", 2, "ocean.shear = false");
}

#[test]
fn the_builder_gives_the_stored_field_of_format_2() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let built = OceanBuilder::new(8.0)
        .accuracy(3.0)
        .water(1500.0)
        .ice(4.0, Fluid::new(3500.0, 0.9, 0.4).with_shear(1800.0, 1.0))
        .seabed([[0.0, 100.0], [200.0, 90.0]])
        .bottom(Fluid::new(2400.0, 2.2, 0.2).with_shear(1000.0, 0.5))
        .source(50.0)
        .receivers([150.0, 300.0], [2.0, 60.0, 110.0]);
    let case = built.build().unwrap();
    let stored = Solution::load(folder.join("direct-2.npz")).unwrap();
    let fresh = case.solve().unwrap();
    let points = case.receivers();
    assert!(distance(&stored.sample_points(&points).unwrap(), &fresh.sample_points(&points).unwrap()) < 0.03);
    assert!(distance(&stored.sample_velocities(&points).unwrap(), &fresh.sample_velocities(&points).unwrap()) < 0.03);
}
