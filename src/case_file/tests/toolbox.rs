//! Toolbox files mean what the Toolbox reads, and each deliberate difference gets a warning.

use super::*;
use crate::ocean::{End, Environment};

fn kraken(env: &str) -> Result<Case> {
    load(&[("a.env", env), ("a.flp", SCOOTER_FLP)])
}

fn bellhop(from: &str, to: &str) -> Case {
    load(&[("a.env", edit(BELLHOP, from, to).as_str()), ("a.bty", BTY)]).unwrap()
}

fn environment(case: &Case) -> &Environment {
    &case.ocean.as_ref().unwrap().model.ocean.environment
}

#[test]
fn what_fortran_can_read_means_what_it_reads() {
    let plain = kraken(KRAKEN).unwrap();
    let forms = [
        ("'Layers'", "# summer run"),
        ("'Layers'", "! 12"),
        ("'Layers'", "% a comment\n'Layers'"),
        ("25.0\n", "25.0 ; 2nd run\n"),
        ("25.0\n2\n'NVWT'\n0 0.0 100.0\n0.0 1500.0", "25.0;2nd run\n2\n'NVWT'\n0,0.0,100.0 ; 3 ; 4\n0,1500"),
        ("1400 2000", "700\n1e30"),
    ];
    for (from, to) in forms {
        let case = kraken(&edit(KRAKEN, from, to)).unwrap();
        assert_eq!((&case.description, case.warnings), (&plain.description, Vec::new()), "{to}");
    }
    let case = kraken(&edit(KRAKEN, "25.0\n", "25,5 ! Hz\n")).unwrap();
    assert_eq!(case.description, plain.description);
    assert_warns(&case, "`25,5` on line 2 is read as two values");
    let titled = load(&[("a.env", KRAKEN), ("a.flp", &edit(KRAKEN_FLP, "/,", "# ranges"))]).unwrap();
    assert_eq!(titled.ocean.unwrap().source_depths, [44.0]);
    assert_refused(kraken(&edit(&edit(KRAKEN, "'Layers'", "# x"), "1600.0 0.0", "1600.0 1590")), "a.env:9", "shear");
}

#[test]
fn decimal_commas_between_semicolons_are_not_split() {
    let case = load(&[("a.env", BELLHOP), ("a.bty", "'L'\n2\n0,5;200\n1,5;100\n")]).unwrap();
    assert_eq!(case.ocean.unwrap().model.ocean.environment.seabed.values, [200.0, 100.0]);
    assert_eq!(case.warnings, [""; 0]);
}

#[test]
fn many_sources_are_bellhops_too_up_to_the_limit() {
    assert_eq!(bellhop("1\n100.0 /", "2000\n10 110 /").ocean.unwrap().source_depths.len(), 2000);
    assert_refused(load(&[("a.env", edit(BELLHOP, "1\n100.0 /", "20000\n10 110 /"))]), "a.env:10", "limit of 10000");
    let many = edit(OCEAN, "depth = 100", "depth = { first = 1, last = 50, count = 1000000 }");
    assert_refused(Case::from_toml(&many), "line 11", "limit of 10000");
}

#[test]
fn the_cubics_take_speed_density_and_loss_as_the_toolbox_does() {
    let rows = "0 1530 0 1.0 0.0 /\n30 1528 0 1.1 0.1 /\n50 1495 0 1.3 0.9 /\n100 1485 0 1.9 1.0 /";
    // The speed, density and imaginary speed at 6 and 40 m, from SciPy with the Toolbox's end conditions and limits.
    let wanted = [
        ("'PVW'", [[1529.984, 1.00307, 0.0224], [1512.5, 1.19106, 14.0435]]),
        ("'SVW'", [[1537.47886, 0.99416, -4.52749], [1512.57143, 1.19086, 13.1229]]),
        ("'NVW'", [[1529.60061, 1.02, 0.56172], [1511.35155, 1.2, 14.08614]]),
        ("'CVW'", [[1529.6, 1.02, 0.55996], [1511.5, 1.2, 13.72697]]),
    ];
    for (option, values) in wanted {
        let case = kraken(&edit(&edit(KRAKEN, "'NVWT'", option), "0.0 1500.0 /\n100.0 1490.0 /", rows)).unwrap();
        for (depth, wanted) in [6.0, 40.0].into_iter().zip(values) {
            let fluid = environment(&case).fluid([0.0, 0.0, depth]);
            let found = [fluid.speed, fluid.density, fluid.speed * fluid.tangent(case.problem.omega)];
            // A spline must not amplify.
            let wanted = wanted.map(|value: f64| value.max(0.0));
            assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-4), "{option} at {depth} m: {found:?}");
        }
        assert!(environment(&case).was_misread());
    }
    assert!(!environment(&bellhop("'C'", "'C'")).was_misread());
}

#[test]
fn a_long_bty_has_its_loss_in_decibels_a_wavelength_whatever_the_env_says() {
    let bty = "'LL'\n2\n0 200 1700 0 1.5 0.5 0\n2 100 1700 0 1.5 0.5 0\n";
    let env = edit(&edit(BELLHOP, "'CVW'", "'CVMT'"), "1.5 0.5", "1.5 0");
    let case = load(&[("a.env", env.as_str()), ("a.bty", bty)]).unwrap();
    assert_eq!(environment(&case).below, environment(&bellhop("'C'", "'C'")).below);
}

#[test]
fn depths_outside_the_layers_are_moved_unless_a_half_space_holds_them() {
    let case = bellhop("30.0 150.0", "-5 250");
    assert_warns(&case, "1 of the receiver depths lie above the surface, and are moved to 0 m");
    assert_warns(&case, "stay in the half-space, where the Toolbox would move them to 200 m");
    assert_eq!(case.ocean.unwrap().depths, [0.0, 250.0]);
    let rigid = kraken(&edit(&edit(KRAKEN, "'A' 0.0\n130.0 1800.0 /", "'R' 0.0"), "20 60", "140 150")).unwrap();
    assert!(environment(&rigid).below == End::Rigid && rigid.problem.sources[0].position[2] == 130.0);
}

#[test]
fn a_source_on_the_surface_is_silent() {
    let case = bellhop("1\n100.0 /", "3\n0 100 /");
    assert_warns(&case, "a source at 0 m is on a pressure-release face");
    let solution = case.solve().unwrap();
    assert!(solution.converged() && solution.sample(&[500.0, 30.0]).unwrap().norm() == 0.0);
    assert_eq!((solution.report.estimated_error_db, solution.report.warnings), (Some(0.0), Vec::new()));
}

#[test]
fn a_negative_range_is_mirrored_around_an_axis_and_kept_along_a_line() {
    let point = bellhop("20\n0.1 2.0", "3\n-1.5 0.5");
    assert_warns(&point, "mirror image");
    assert_eq!((point.problem.receivers[0][0], point.ocean.unwrap().ranges), (1500.0, vec![-1500.0, -500.0, 500.0]));
    let line = bellhop("20\n0.1 2.0 /\n'C'", "3\n-1.5 0.5 /\n'CG X'");
    assert_eq!(line.problem.receivers[0][0], -1500.0);
    // 20 log₁₀(4√(πk)), with k = 2π · 25 / 1495
    assert_warns(&line, "7.2 dB higher");
}

#[test]
fn what_the_toolbox_leaves_out_or_ignores_gets_a_warning() {
    assert_warns(&bellhop("'A*' 0.0", "'A*' 0.5"), "roughness of 0.5 m is ignored");
    assert_warns(&bellhop("0 0.0 200.0", "0 0.3 200.0"), "roughness of 0.3 m is ignored");
    assert_refused(kraken(&edit(KRAKEN, "'A' 0.0", "'A' 0.5")), "a.env:11", "roughness");
    assert_warns(&bellhop("-89 89", "-10 10"), "beams from -10° to 10°");
    assert_warns(&kraken(&edit(KRAKEN, "1400 2000", "1400 1600")).unwrap(), "leave out about 1 of 2 trapped modes");
    assert_warns(&load(&[("a.env", KRAKEN), ("a.flp", &edit(KRAKEN_FLP, "9999", "1"))]).unwrap(), "mode limit of 1");
    assert_warns(&load(&[("a.env", BELLHOP), ("a.bty", &edit(BTY, "\n2\n", "\n1\n"))]).unwrap(), "more rows");
}
