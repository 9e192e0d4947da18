//! The inputs of RAM and BELLHOP3D.

use super::survey::environment;
use super::{assert_refused, assert_sound, assert_warns, edit, load, load_with};
use crate::layout::overrides::Overrides;

const RAM: &str = include_str!("../../../tests/fixtures/fuzz/ram.in");
const VOLUME: [(&str, &str); 3] = [
    ("solid.env", include_str!("../../../tests/fixtures/fuzz/solid.env")),
    ("solid.bty", include_str!("../../../tests/fixtures/fuzz/solid.bty")),
    ("solid.ssp", include_str!("../../../tests/fixtures/fuzz/solid.ssp")),
];

#[test]
fn rams_input_is_the_equivalent_toml_case() {
    let toml = "frequency = 10\nwater.speed = [[0, 1500], [100, 1490]]\nseabed.depth = [[0, 100], [1000, 80]]\n\
        bottom = { speed = 1700, density = 1.6, loss = 0.5 }\nsource.depth = 25\n\
        receivers = { depths = 30, ranges = { first = 100, last = 1000, count = 10 } }";
    let ram = load(&[("ram.in", RAM.split_once("\n500\n").unwrap().0)]).unwrap();
    assert_eq!(ram.description, load(&[("case.toml", toml)]).unwrap().description);
    assert_warns(&ram, "absorbing layer");
}

#[test]
fn rams_bottom_counts_depth_from_the_surface_and_ramgeos_from_the_seabed() {
    // At 750 m the seabed lies at 85 m.
    for (name, speed) in [("ram.in", 1700.0), ("ramgeo.in", 1600.0)] {
        let case = load(&[(name, RAM)]).unwrap();
        let at = |range: f64, depth: f64| environment(&case).fluid([range, 0.0, depth]).speed;
        assert_eq!(
            [at(400.0, 50.0), at(510.0, 50.0), at(400.0, 190.0), at(750.0, 900.0)],
            [1495.0, 1510.0, 1700.0, 1800.0]
        );
        assert_eq!(at(750.0, 150.0), speed);
        assert_sound(&case, &mut fastrand::Rng::with_seed(2));
    }
}

#[test]
fn rams_input_means_what_ram_reads() {
    let read = |text: String| load(&[("ram.in", text)]).unwrap();
    assert_eq!(read(edit(RAM, "slope", "")).description, read(RAM.into()).description);
    // A profile begins at its range, however long RAM's step is.
    let stepped = read(edit(RAM, "1000 50 2", "1000 250 1"));
    assert_eq!([498.0, 502.0].map(|x| environment(&stepped).fluid([x, 0.0, 50.0]).speed), [1495.0, 1510.0]);
    // A loss that rises from the surface on is the bottom's own, and no absorbing layer.
    let ramp = read(edit(RAM, "300 0.5\n400 10", "0 0.5\n400 8.5"));
    let tangent = |depth: f64| environment(&ramp).fluid([100.0, 0.0, depth]).tangent(ramp.problem.omega);
    let losses = [150.0, 250.0].map(|depth| 54.575 * tangent(depth));
    assert!((losses[0] - 3.5).abs() < 0.01 && (losses[1] - 5.5).abs() < 0.01, "{losses:?}");
}

#[test]
fn land_and_walls_in_the_toolboxs_grids_are_no_gaps() {
    let case = edit(&edit(super::OCEAN, super::SEABED, "'a.bty'"), "last = 2000", "last = 900")
        + "[ocean]\ngeometry = '3d'\naccuracy = 2";
    for height in [99, 10050] {
        let grid = format!("'R'\n4\n-1 1 1.5 2\n2\n-1 1\n200 200 200 -{height}\n200 200 200 -98\n");
        assert_warns(&load(&[("case.toml", &case), ("a.bty", &grid)]).unwrap(), "cut off at sea level");
    }
}

#[test]
fn faults_in_rams_input_have_their_lines() {
    let refused = |from, to, place, cause| assert_refused(load(&[("ram.in", edit(RAM, from, to))]), place, cause);
    refused("1000 80\n-1 -1\n", "1000 80\n", "ram.in:8", "`-1 -1` missing");
    refused("0 1.6", "0 1600", "ram.in:14", "g/cm³");
    refused("\n500\n", "\n0 0.2\n", "ram.in:25", "RAMS");
    refused("\n500\n", "\nnext\n500\n", "ram.in:19", "found `next`");
    refused("1000 50 2", "1e12 1 1", "ram.in:3", "above the limit");
}

#[test]
fn bellhop3d_has_rows_along_x_and_receivers_on_bearings() {
    let case = load(&VOLUME).unwrap();
    let sea = environment(&case);
    assert_eq!([[1000.0, -1000.0], [0.0, 1000.0]].map(|[x, y]| sea.seabed.at([x, y, 0.0])), [80.0, 85.0]);
    assert_eq!(
        [([1000.0, -1000.0], 0.0), ([-1000.0, 1000.0], 100.0)].map(|(at, z)| sea.water_at(at, z).speed),
        [1502.0, 1492.0]
    );
    let ends = Vec::from_iter(case.problem.receivers.iter().skip(1).step_by(2).copied());
    assert_eq!(ends, [[400.0, 0.0, 30.0], [0.0, 400.0, 30.0], [-400.0, 0.0, 30.0], [0.0, -400.0, 30.0]]);
    assert_sound(&case, &mut fastrand::Rng::with_seed(2));

    let two = edit(VOLUME[0].1, "1\n0.0 /\n", "2\n0.0 0.3 /\n");
    let second =
        load_with(&[(VOLUME[0].0, &*two), VOLUME[1], VOLUME[2]], &Overrides { shot: 1, ..Overrides::default() });
    assert_eq!(second.unwrap().problem.receivers[3], [300.0, 400.0, 30.0]);
    let short = edit(VOLUME[1].1, "95 85 75\n", "");
    assert_refused(load(&[VOLUME[0], (VOLUME[1].0, &*short), VOLUME[2]]), "solid.bty:6", "ends before");
}
