//! Ocean cases: what their files mean, and the faults that their users make.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::Complex64;
use crate::domain::Face;
use crate::settings::Scheme;

/// For tests that look at the grid of blocks.
fn as_blocks() -> Overrides {
    Overrides { scheme: Some(Scheme::Blocks), ..Overrides::default() }
}

fn bellhop(env: &str, bty: &str) -> Result<Case> {
    load(&[("a.env", env), ("a.bty", bty)])
}

fn with_csv(inline: &str, csv: &str) -> Result<Case> {
    load(&[("a.toml", edit(OCEAN, inline, "'a.csv'").as_str()), ("a.csv", csv)])
}

fn with_grid(csv: &str) -> Result<Case> {
    let text = edit(OCEAN, SEABED, "'a.csv'") + "[ocean]\ngeometry = '3d'\naccuracy = 1";
    load(&[("a.toml", text.as_str()), ("a.csv", csv)])
}

/// Speed, density and κ at a point, as the case gives them.
fn fluid(case: &Case, point: [f64; 3]) -> [f64; 3] {
    let (point, _) = case.problem.on_grid(point);
    let material = case.problem.medium.material(point, [point; 2]);
    let omega = case.problem.omega;
    let speed = (Complex64::new(material.m, -material.loss / omega) / material.a[0]).sqrt().inv();
    [speed.re, material.a[0].recip(), 2.0 * omega * speed.im / speed.re]
}

#[track_caller]
fn assert_near(found: [f64; 3], wanted: [f64; 3]) {
    assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= 1e-4 * b), "{found:?} is not {wanted:?}");
}

#[test]
fn toml_csv_and_bellhop_files_give_one_case() {
    let case = Case::from_toml(OCEAN).unwrap();
    assert_near(fluid(&case, [1000.0, 0.0, 100.0]), [1495.0, 1.0, 0.0]);
    assert_near(fluid(&case, [1000.0, 0.0, 151.0]), [1700.0, 1.5, TAU * 25.0 / 54.575]);
    let others = [
        bellhop(BELLHOP, BTY),
        with_csv(PROFILE, "Temperature (C),Sound speed (m/s),Depth (m)\n9,1500,0\n7,1490,200"),
        with_csv(PROFILE, "# depth speed\n0 1500\n200 1490"),
        with_csv(SEABED, "range,depth\nkm,m\n0,200\n2,100"),
        with_csv(SEABED, "Line 7\ndepth,range_km\n# checked\n200,0\n100,2"),
        with_csv(SEABED, "Depth [m] Range [km]\n200 0\n100 2"),
        load(&[("a.toml", edit(OCEAN, SEABED, "'b.bty'").as_str()), ("b.bty", BTY)]),
        load(&[("a.toml", "[ocean]\nenv = 'b.env'"), ("b.env", BELLHOP), ("b.bty", BTY)]),
    ];
    for other in others {
        assert_eq!(other.unwrap().description, case.description);
    }
}

#[test]
fn kraken_layers_carry_their_values_and_take_receivers_from_either_flp() {
    let overrides = Overrides { shot: 1, ..as_blocks() };
    let case = load_with(&[("a.env", KRAKEN), ("a.flp", SCOOTER_FLP)], &overrides).unwrap();
    let thorp = 2.0 * 1800.0 * 3.3756e-3 / 8685.89;
    assert_near(fluid(&case, [0.0, 0.0, 140.0]), [1800.0, 1.6, 2.0 * TAU * 25.0 * 0.2 / 54.575 + thorp]);
    assert!([100.0, 130.0].iter().all(|depth| case.problem.grid.axes[2].edges.contains(depth)));
    let source = case.problem.sources[0];
    assert_eq!((source.position[2], source.amplitude.re, case.problem.cylindrical), (60.0, (8.0 * PI).sqrt(), false));
    assert_eq!(case.problem.receivers[12], [600.0, 0.0, 50.0]);

    let view = load(&[("a.env", KRAKEN), ("a.FLP", KRAKEN_FLP)]).unwrap().ocean.unwrap();
    assert_eq!([view.ranges, view.source_depths, view.depths], [vec![1e3, 1.5e3, 2e3], vec![44.0], vec![5.0, 15.0]]);
    assert_refused(load(&[("a.env", KRAKEN)]), "a.env", "--ranges");
}

#[test]
fn half_spaces_above_and_rigid_bottoms_become_faces() {
    let text = edit(&edit(KRAKEN, "'NVWT'", "'NAW'\n0 340 0 0.0012 /"), "'A' 0.0\n130.0 1800.0 /", "'R' 0.0");
    let case =
        load(&[("a.env", edit(&text, "0.0 1500.0 /", "0 1500 0 1 /").as_str()), ("a.flp", SCOOTER_FLP)]).unwrap();
    assert_eq!((case.problem.faces[2], case.problem.grid.axes[2].end()), ([Face::Outflow, Face::Neumann], 130.0));
    assert_near(fluid(&case, [0.0, 0.0, -1.0]), [340.0, 0.0012, 0.0]);
}

#[test]
fn profiles_vary_with_range_in_all_three_forms() {
    let tables = "[[water.profile]]\nrange = 0\nspeed = [[0, 1500], [200, 1490]]\n\
        [[water.profile]]\nrange = 1000\nspeed = [[0, 1520], [200, 1490]]";
    let ssp = "2\n0 1\n1500 1520\n1490 1490\n";
    let cases = [
        Case::from_toml(&edit(OCEAN, &format!("speed = {PROFILE}"), tables)),
        with_csv(PROFILE, "0,0,1500\n0,200,1490\n1000,0,1520\n1000,200,1490"),
        load(&[("a.env", edit(BELLHOP, "CVW", "QVW").as_str()), ("a.bty", BTY), ("a.ssp", ssp)]),
    ];
    for case in cases.map(Result::unwrap) {
        assert_near(fluid(&case, [250.0, 0.0, 100.0]), [1497.5, 1.0, 0.0]);
        let water = [[1200.0, 0.0, 1.0], [1600.0, 0.0, 199.0]];
        let [following, straight] = [false, true].map(|it| case.laid_out_with(Default::default(), it).unwrap());
        assert!(following.problem.medium.drifts(water) && following.problem.medium.varies_sideways(water).is_none());
        assert_eq!(straight.problem.medium.varies_sideways(water), Some([120.0, 140.0]));
        assert_sound(&case, &mut fastrand::Rng::with_seed(3));
    }
}

#[test]
fn a_cut_cell_averages_along_the_seabed_and_is_harmonic_across_it() {
    let medium = Case::from_toml(OCEAN).unwrap().laid_out_with(Default::default(), true).unwrap().problem.medium;
    let cut = medium.material([1000.0, 0.0, 151.0], [[998.0, 0.0, 149.0], [1002.0, 0.0, 153.0]]);
    assert_near(cut.a, [0.75, 0.75, 1.0 / 1.375]);
    assert!((cut.m / (0.25 / 1492.5f64.powi(2) + 0.5 / 1700f64.powi(2)) - 1.0).abs() < 2e-4);
}

#[test]
fn gridded_seabeds_agree_in_all_three_forms() {
    let rows = with_grid("y,x,depth\n0,900,180\n0,500,200\n90,500,190\n90,900,120\n").unwrap();
    let text = |name| {
        edit(OCEAN, SEABED, &format!("'{name}'\nx = [500, 900]\ny = [0, 90]"))
            + "[ocean]\ngeometry = '3d'\naccuracy = 1"
    };
    let forms = [("a.csv", b"200,190\n180,120".to_vec()), ("a.npy", npy_of(&[2, 2], &[200.0, 190.0, 180.0, 120.0]))];
    for (name, bytes) in forms {
        assert_eq!(load(&[("a.toml", text(name).into_bytes()), (name, bytes)]).unwrap().description, rows.description);
    }
    assert_eq!([172.0, 173.0].map(|z| fluid(&rows, [700.0, 45.0, z])[1]), [1.0, 1.5]);
    assert_sound(&rows, &mut fastrand::Rng::with_seed(4));
}

#[test]
fn what_is_not_modelled_is_refused_by_name() {
    let faults = [
        ("1700.0 0.0", "1700.0 1600.0", 9, "shear"),
        ("'A*'", "'F*'", 8, "reflection table"),
        ("'A*'", "'G'", 8, "grain size"),
        ("'CVW'", "'AVW'", 4, "built-in formula"),
        ("'CVW'", "'CVW *'", 4, ".ati file"),
        ("'CVW'", "'CVWB'", 4, "biological"),
        ("'CVW'", "'CVX'", 4, "no loss unit"),
        ("'C'", "'I'", 16, "incoherent"),
        ("'C'", "'CG*'", 16, "beam pattern"),
        ("'C'", "'CG RI'", 16, "irregular"),
        ("1500.0 /", "1500.0", 6, "end a short row with /"),
        ("1500.0 /", "1500.0 ! top", 6, "end a short row with /"),
        ("20\n", "2000000000\n", 14, "above the limit"),
    ];
    for (from, to, line, cause) in faults {
        assert_refused(bellhop(&edit(BELLHOP, from, to), BTY), &format!("a.env:{line}"), cause);
    }
    assert_refused(load(&[("a.env", KRAKEN.repeat(2))]), "a.env:19", "sequence of profiles");
    let tilted = edit(KRAKEN_FLP, "2\n0.0 /", "2\n0 5 /");
    assert_refused(load(&[("a.env", KRAKEN), ("a.flp", &tilted)]), "a.flp:13", "tilted array");
    assert_refused(load(&[("a.env", BELLHOP)]), "a.env:8", ".bty file");
    assert_refused(Case::from_toml(&edit(OCEAN, "loss = 0.5", "roughness = 3")), "line 9", "roughness is not modelled");
}

#[test]
fn faulty_seabeds_name_their_cause() {
    let faults = [
        ("2\n200 0\n100 2", 3, "swapped"),
        ("2\n100 0\n200 2", 3, "swapped"),
        ("2\n200 0\n200 2", 3, "swapped"),
        ("2\n100 0.5\n200 2", 3, "swapped"),
        ("2\n0 200\n2000 100", 4, "metres where kilometres"),
        ("3\n0 200\n2 100\n1 150", 5, "out of order"),
        ("2\n0 -200\n2 -100", 3, "heights"),
        ("3\n0 200\n2 100", 4, "ends before"),
    ];
    for (rows, line, cause) in faults {
        assert_refused(bellhop(BELLHOP, &format!("'L'\n{rows}\n")), &format!("a.bty:{line}"), cause);
    }
    assert_refused(with_csv(SEABED, "0,200\n2,100"), "a.csv:2", "kilometres where metres");
    assert_refused(with_csv(SEABED, "x,elevation\n0,-200\n2000,-100"), "a.csv:1", "positive downward");
    assert_refused(with_csv(SEABED, "0,200\n900,\n2000,100"), "a.csv:2", "gap");
    assert_refused(with_grid("0,0,200\n0,90,200\n900,90,100"), "a.csv", "gap at x = 900, y = 0");
    assert_refused(with_grid("0,0,200\n0,90,NaN\n900,0,9\n900,90,100"), "a.csv:2", "gap");
    assert_refused(with_grid("0,0,200\n0,90,-9999\n900,0,9\n900,90,100"), "a.csv:2", "gap");
    assert_refused(with_csv(SEABED, "0,200\n900,9999\n2000,100"), "a.csv:2", "gap");
    assert_refused(with_grid("0,0,200\n0,0,100"), "a.csv:2", "already on line 1");
    assert_refused(with_grid("0,0,200\n0,1,200\n2,0,100\n2,1,100"), "a.csv", "kilometres");
}

#[test]
fn faulty_profiles_name_their_cause() {
    let faults = [
        ("1500,0\n1490,200", 1, "swapped"),
        ("0,1500\n-200,1490", 2, "height"),
        ("0,1500\n200,1490\n100,1495", 3, "out of order"),
        ("0,1.5\n200,1.49", 1, "km/s"),
        ("0,15OO\n100,1495\n200,1490", 1, "neither a header nor"),
        ("depth,speed\nn/a,1500\n100,1495\n200,1490", 2, "neither a header nor"),
        ("n/a,1500\n100,1495\n200,1490", 1, "neither a header nor"),
        ("depth,speed\n#DIV/0!,1500\n100,1495\n200,1490", 2, "neither a header nor"),
        ("0,1500\n#N/A,1495\n200,1490", 2, "#N/A"),
        ("0,20,1500\n200,8,1490", 1, "name others in a header"),
        ("depth,speed\n0,1500,5\n200,1490,5", 2, "decimal commas"),
        ("0,1500\n50,9999\n200,1490", 2, "mark of a gap"),
        ("0,1500\n50,1495\n200,999.9", 3, "mark of a gap"),
        ("depth (furlong),speed\n0,1500\n200,1490", 1, "`furlong` is not supported"),
        ("depth,speed\nm,kn\n0,1500\n200,1490", 1, "`kn` is not supported"),
        ("0;1.500\n200;1.490", 1, "group thousands"),
    ];
    for (csv, line, cause) in faults {
        assert_refused(with_csv(PROFILE, csv), &format!("a.csv:{line}"), cause);
    }
    assert_refused(Case::from_toml(&edit(OCEAN, "1.5", "1500")), "line 8", "g/cm³");
}

#[test]
fn a_header_gives_its_unit_or_gets_a_warning() {
    let seabed = |csv: &str| with_csv(SEABED, csv).unwrap();
    for header in ["range_nmi,Depth (fm)", "Range [nautical miles],depth in fathoms", "x,z\nnmi,ftm"] {
        let case = seabed(&format!("{header}\n0,100\n1,50"));
        assert_eq!(case.warnings, [""; 0]);
        let seabed = case.ocean.unwrap().model.ocean.environment.seabed.clone();
        assert_eq!([&seabed.knots[0][..], &seabed.values], [[0.0, 1852.0], [182.88, 91.44]], "{header}");
    }
    assert_warns(&seabed("range,depth_ell\n0,200\n2000,100"), "`ell` is no known unit");
}

#[test]
fn tables_that_look_transposed_or_spiked_get_a_warning() {
    let with = |from, to| Case::from_toml(&edit(OCEAN, from, to));
    assert_warns(&with(SEABED, "[[0, 2000], [200, 150]]").unwrap(), "rows and columns look swapped");
    assert_warns(&with(PROFILE, "[[0, 200], [1500, 1490]]").unwrap(), "rows and columns look swapped");
    assert_refused(with(SEABED, "[[0, 900, 2000], [200, 150, 100]]"), "line 5", "rows and columns swapped");
    assert_warns(&with(PROFILE, "[[0, 1500], [90, 1940], [200, 1490]]").unwrap(), "1940 m/s at 90 m");
    assert!(with(SEABED, "[[0, 1400], [1000, 1500], [2000, 999]]").is_ok());
    assert_eq!(with(SEABED, "[[300, 200], [350, 120]]").unwrap().warnings, [""; 0]);
}

#[test]
fn an_esri_grid_has_its_rows_from_north_to_south() {
    let grid =
        "ncols 3\nnrows 2\nxllcorner 400\nyllcenter 0\ncellsize 200\nNODATA_value -1\n190 150 120\n200 160 180\n";
    let rows = "500,0,200\n700,0,160\n900,0,180\n500,200,190\n700,200,150\n900,200,120";
    assert_eq!(with_grid(grid).unwrap().description, with_grid(rows).unwrap().description);
    assert_refused(with_grid(&edit(grid, "160", "-1")), "a.csv:8", "gap");
    assert_refused(with_grid(&edit(grid, " 180", "")), "a.csv:8", "5 values");
    assert_refused(with_grid(&edit(grid, "nrows 2", "nrows 2e12")), "a.csv:2", "above the limit");
}

#[test]
fn a_short_profile_is_extended_and_a_buried_source_takes_its_density() {
    let case = bellhop(BELLHOP, &edit(BTY, "2 100", "2 300")).unwrap();
    assert_warns(&case, "ends at 200 m, above the deepest water at 300 m");
    assert_near(fluid(&case, [2000.0, 0.0, 290.0]), [1490.0, 1.0, 0.0]);
    assert_warns(&bellhop(&edit(BELLHOP, "200.0 1490.0", "180.0 1490.0"), BTY).unwrap(), "ends at 180 m");

    let case = bellhop(&edit(BELLHOP, "100.0 /", "400.0 /"), BTY).unwrap();
    assert_warns(&case, "in the seabed");
    assert_eq!((case.problem.sources[0].amplitude.re, case.ocean.unwrap().shown[1][2]), (2.0 / 1.5, 400.0));
}

#[test]
fn a_flat_bty_gives_the_system_of_none() {
    let flat = bellhop(BELLHOP, "'L'\n3\n0 200\n1 200\n9 200").unwrap();
    let none = load(&[("a.env", edit(BELLHOP, "'A*'", "'A'"))]).unwrap();
    assert_eq!(flat.problem.grid, none.problem.grid);
    let grid = &flat.problem.grid;
    assert!((0..grid.blocks()).all(|block| flat.problem.medium.varies_sideways(grid.bounds(block)).is_none()));
}

#[test]
fn the_grid_grows_with_accuracy_range_and_refinement_until_it_is_refused() {
    let with = |overrides| load_with(&[("a.toml", OCEAN)], &overrides);
    let spacing = |case: &Case| case.problem.grid.axes[0].spacing(0);
    let usual = with(as_blocks()).unwrap();
    for overrides in [Overrides { accuracy: Some(0.01), ..as_blocks() }, Overrides { refined: true, ..as_blocks() }] {
        let finer = with(overrides).unwrap();
        assert!(spacing(&finer) < 0.7 * spacing(&usual));
        assert!(!usual.problem.sponges.is_empty() && finer.problem.sponges.len() == usual.problem.sponges.len());
        assert!(finer.problem.sponges.iter().zip(&usual.problem.sponges).all(|(a, b)| a.width > 1.3 * b.width));
    }
    assert!(spacing(&with(Overrides { ranges: Some(vec![6e4]), ..as_blocks() }).unwrap()) < 0.85 * spacing(&usual));
    assert_refused(with(Overrides { frequency: Some(1e4), ..as_blocks() }), "a.toml", "too many wavelengths");
    assert_warns(&Case::from_toml(&format!("{OCEAN}[grid]\npoints_per_wavelength = 5")).unwrap(), "too coarse");
}

#[test]
fn a_cliff_beyond_the_receivers_is_kept_for_its_echo() {
    let cliff = |range: f64, overrides: Overrides| {
        let text = edit(OCEAN, SEABED, &format!("[[{range}, 200], [{range}, 100]]"));
        load_with(&[("a.toml", text)], &overrides).unwrap()
    };
    assert!(cliff(3000.0, as_blocks()).problem.grid.axes[0].edges.contains(&3000.0));
    for overrides in [as_blocks, Overrides::default] {
        assert!(cliff(3000.0, overrides()).problem.grid.axes[0].end() > 3000.0);
    }
    let far = cliff(9000.0, Overrides::default());
    assert!(far.ocean.unwrap().choices.concat().contains("follows the ocean from 0 to 90"));
}
