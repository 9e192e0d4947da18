//! The builders against the case files that say the same, and the keys under which they report faults.

use crate::*;

const SAND: Fluid = Fluid::new(1700.0, 1.5, 0.5);

fn ocean() -> OceanBuilder {
    OceanBuilder::new(25.0).water(1500.0).seabed(200.0).bottom(SAND).source(100.0).receivers([500.0], [30.0])
}

fn square() -> BoxBuilder {
    BoxBuilder::new(2.0, [1.0, 1.0]).points_per_wavelength(12.0).speed(1.0).source(Source::point([0.5, 0.5]))
}

#[test]
fn an_ocean_equals_its_case_file() {
    let built = ocean()
        .geometry(Geometry::Line)
        .accuracy(0.3)
        .thorp()
        .water(Data::Grid {
            axes: vec![vec![0.0, 400.0], vec![0.0, 200.0]],
            values: vec![1500.0, 1490.0, 1510.0, 1490.0],
        })
        .interpolation(Interpolation::N2Linear)
        .surface(Boundary::Rigid)
        .seabed([[0.0, 200.0], [500.0, 180.0]])
        .layer(10.0, Fluid::new(1550.0, 1.3, 0.1), Fluid::new(1600.0, 1.3, 0.2))
        .bottom_from(300.0, Fluid::new(1800.0, 2.0, 0.0));
    let text = r#"
        frequency = 25
        ocean = { geometry = "line", accuracy = 0.3, thorp = true }
        water.interpolation = "n2-linear"
        water.profile = [{ range = 0, speed = [[0, 1500], [200, 1490]] }, { range = 400, speed = [[0, 1510], [200, 1490]] }]
        surface.kind = "rigid"
        seabed.depth = [[0, 200], [500, 180]]
        seabed.layer = [{ thickness = 10, speed = [1550, 1600], density = 1.3, loss = [0.1, 0.2] }]
        bottom = { speed = 1700, density = 1.5, loss = 0.5, section = [{ range = 300, speed = 1800, density = 2 }] }
        source.depth = 100
        receivers = { ranges = 500, depths = 30 }"#;
    assert_eq!(built.build().unwrap().description, Case::from_toml(text).unwrap().description);
}

#[test]
fn a_box_equals_its_case_file() {
    let built = BoxBuilder::new(2.0, [2.0, 1.0])
        .blocks([2, 2], 21)
        .order(6)
        .speed(1.0)
        .density(2.0)
        .loss(0.1)
        .region([0.0, 0.5], [2.0, 1.0], 1.5)
        .boundary(Side::YMax, Face::Dirichlet)
        .sponge([Side::XMax, Side::XMin], 30.0, 0.1)
        .source(Source::gaussian([0.5, 0.3], 0.08).amplitude(Complex64::I))
        .source(Source::external([1.0, 3.0]))
        .receiver([1.5, 0.2]);
    let text = r#"
        frequency = 2
        domain = { size = [2, 1], blocks = 2, points = 21, order = 6 }
        medium = { speed = 1, density = 2, loss = 0.1, region = [{ min = [0, 0.5], max = [2, 1], speed = 1.5 }] }
        boundary.y_max = "dirichlet"
        sponge = { faces = ["x_min", "x_max"], strength = 30, width = 0.1 }
        source = [{ position = [0.5, 0.3], width = 0.08, amplitude = [0, 1] }, { kind = "external", position = [1, 3] }]
        receivers.points = [[1.5, 0.2]]"#;
    assert_eq!(built.build().unwrap().description, Case::from_toml(text).unwrap().description);
}

#[test]
fn a_fault_is_reported_under_its_key() {
    let grid = |axes: &[&[f64]], values: &[f64]| Data::Grid {
        axes: axes.iter().map(|axis| axis.to_vec()).collect(),
        values: values.to_vec(),
    };
    let map = Data::Map { longitudes: vec![0.0, 1.0], latitudes: vec![0.0, 1.0], values: vec![-200.0; 3] };
    let faults = [
        (OceanBuilder::new(25.0).receivers([1.0], [1.0]).build(), "seabed.depth", "is missing"),
        (ocean().water([[0.0, 1500.0], [f64::NAN, 1490.0]]).build(), "water.speed[1]", "finite"),
        (ocean().water([[9.0, 1500.0], [5.0, 1490.0]]).build(), "water.speed[1]", "out of order"),
        (ocean().water(grid(&[], &[1500.0])).build(), "water.speed", "list of pairs"),
        (ocean().water(grid(&[&[0.0], &[]], &[])).build(), "water.speed", "shape"),
        (ocean().water(grid(&[&[0.0][..]; 4], &[1500.0])).build(), "water.speed", "3 axes"),
        (ocean().water(grid(&[&[0.0, 9.0], &[0.0]], &[1500.0])).build(), "water.speed", "do not fill"),
        (ocean().water(grid(&[&[0.0], &[0.0, 9.0], &[0.0]], &[1500.0; 2])).build(), "water.speed", "3d"),
        (ocean().seabed(grid(&[&[9.0, 0.0], &[0.0]], &[200.0; 2])).build(), "seabed.depth", "increase"),
        (ocean().site(0.5, 0.5, 0.0).seabed(map).build(), "seabed.depth", "do not fill"),
        (ocean().site(95.0, 0.0, 0.0).build(), "site.latitude", "-90 to 90"),
        (ocean().bottom(Boundary::Rigid).bottom_from(9.0, SAND).build(), "bottom.section", "half-space"),
        (ocean().layer(5.0, SAND, Fluid::new(1700.0, 1500.0, 0.0)).build(), "seabed.layer[0].density", "g/cm³"),
        (ocean().tracks([5.0]).build(), "receivers.y", "does not apply"),
        (ocean().accuracy(f64::NAN).build(), "ocean.accuracy", "finite"),
        (square().boundary(Side::ZMax, Face::Neumann).build(), "boundary", "no face of a 2D domain"),
        (square().speed([[0.0, 1.0]]).build(), "medium.speed", "must be a number"),
        (square().source(Source::gaussian([0.5; 2], 0.0)).build(), "source[1].width", "positive"),
        (square().receiver([0.5; 3]).build(), "receivers.points[0]", "2 entries"),
        (square().blocks([0, 1], 21).build(), "domain.blocks", "at least 1"),
    ];
    for (result, wanted, cause) in faults {
        let Err(Error::Input { key, message, .. }) = result else { panic!("`{wanted}` passed, but {cause}") };
        assert!(key.as_deref() == Some(wanted) && message.contains(cause), "{wanted}: {key:?}, {message}");
    }
}

#[test]
fn the_solver_names_the_line_of_its_own_key_alone() {
    let text = "frequency = 2\ndomain = { size = [1, 1], points = 21 }\nmedium.speed = 1\nsource.position = [0.5, 0.5]\n\
        [solver]\nmethod = 'dense'\ntime_step = 0.1";
    let line = |text: &str| match Case::from_toml(text).unwrap().solve() {
        Err(Error::Input { line, message, .. }) if message.replace('_', " ").contains("time step") => line,
        other => panic!("{other:?}"),
    };
    assert_eq!(line(text), Some(7));
    assert_eq!(line(&text.replace("frequency = 2", "frequency = 1e-6")), None);
}
