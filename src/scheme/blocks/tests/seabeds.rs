//! The operator of oceans whose grid follows the seabed.

use fastrand::Rng;

use super::assembled::{assemble, assert_symmetric_and_semidefinite};
use crate::case::Case;
use crate::scheme::blocks::operator::Operator;

/// A rough seabed with cliffs and shores, under any surface and over any bottom.
fn random_ocean(seed: u64, folder: &std::path::Path) -> String {
    let mut random = Rng::with_seed(seed);
    let is_3d = seed.is_multiple_of(10);
    let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
    let mut range = 0.0;
    let mut depth = 70.0;
    let mut rows = Vec::new();
    while range < 420.0 {
        rows.push([range, depth]);
        let step = between(4.0, 90.0);
        let kind = between(0.0, 1.0);
        range += if kind < 0.12 { 0.0 } else { step };
        depth += between(-1.0, 1.0) * if kind < 0.25 { 60.0 } else { 0.5 * step } - 4.0;
        depth = depth.clamp(-10.0, 110.0);
    }
    let mut seabed = format!("depth = {rows:?}");
    if is_3d {
        let row =
            |i: i32| (0..4).map(|j| between(-15.0, 40.0) * f64::from(i + j > 0) + 45.0 - 9.0 * f64::from(i)).collect();
        let rows: Vec<Vec<f64>> = (0..5).map(row).collect();
        let text: String = rows.iter().map(|row| format!("{row:?}\n").replace(['[', ']'], "")).collect();
        std::fs::write(folder.join("depths.csv"), text).unwrap();
        seabed = format!("depth = '{}', x = [0, 90], y = [0, 70]", folder.join("depths.csv").display());
    } else if seed % 3 == 1 {
        seabed += &format!(
            ", layer = [{{ thickness = {}, speed = [1450, 1700], density = [1.2, 1.9] }}]",
            between(0.3, 20.0)
        );
    }
    let bottom = match seed % 7 {
        2 => "kind = 'rigid'".into(),
        5 => "kind = 'pressure-release'".into(),
        _ => format!("speed = {}, density = {}", between(1400.0, 4000.0), between(0.0, 2.3).exp()),
    };
    // An uneven surface also makes the grid follow a seabed that is mostly cliffs.
    let above = ["", "", "kind = 'rigid',", "speed = 340, density = 0.0012,"]
        [if seed % 7 == 2 { 0 } else { seed as usize % 4 }];
    let surface = format!("{above} depth = [[0, 0], [50, {}], [300, {}]]", between(-9.0, 9.0), between(-9.0, 9.0));
    let (geometry, order) =
        if is_3d { ("3d", 2) } else { (["line", "cylindrical"][seed as usize % 2], 2 + 2 * (seed / 2 % 3)) };
    let reach = if is_3d { 60 } else { 400 };
    let blocks = if is_3d { 1.6 } else { 3.0 };
    let sponge = if is_3d { 10 } else { 30 };
    format!(
        "frequency = 25\nocean.geometry = '{geometry}'\nwater.speed = 1500\nsurface = {{ {surface} }}\nseabed = {{ {seabed} }}\n\
         bottom = {{ {bottom} }}\nsource.depth = 20\nreceivers = {{ depths = 20, ranges = {reach} }}\n\
         grid = {{ order = {order}, points_per_wavelength = {}, block_wavelengths = {blocks}, sponge = {sponge}, half_space = 20{} }}",
        if is_3d { 4 } else { 9 },
        if is_3d { ", y = [0, 70]" } else { "" }
    )
}

#[test]
fn random_seabeds_with_cliffs_and_shores_give_a_symmetric_semidefinite_operator() {
    let folder = tempfile::tempdir().unwrap();
    let mut patched = 0;
    for seed in 0..84 {
        let text = random_ocean(seed, folder.path());
        let mut problem = Case::from_toml(&text).unwrap_or_else(|error| panic!("{error}\n{text}")).problem;
        // The mass shift is then too small to hide a negative eigenvalue.
        problem.omega = 1e-6;
        let operator = Operator::new(&problem);
        assert!(problem.terrain.is_some() && operator.blocks.iter().any(|block| !block.is_layered()));
        patched += usize::from(operator.blocks.iter().any(|block| block.patch.is_some()));
        assert_symmetric_and_semidefinite(&assemble(&problem.grid, &operator), &text);
    }
    assert!(patched > 30, "only {patched} of the seabeds cut cells");
}

#[test]
fn a_smooth_ocean_has_a_short_sum_and_no_patch() {
    let text = "frequency = 50\nseabed = { depth = [[0, 200], [3000, 80]], layer = [{ thickness = 9, speed = [1500, 1650], density = 1.4 }] }\n\
                water.profile = [{ range = 0, speed = [[0, 1520], [60, 1490]] }, { range = 3000, speed = 1500 }]\n\
                bottom = { speed = 1800, density = 1.9 }\nsource.depth = 50\nreceivers = { depths = 40, ranges = 3000 }\n\
                solver.method = 'projected'";
    let operator = Operator::new(&Case::from_toml(text).unwrap().problem);
    // An outflow face under a profile has a patch for its damping alone.
    assert!(operator.blocks.iter().flat_map(|block| &block.patch).all(|patch| patch.stiffness.is_empty()));
    let most = operator.blocks.iter().map(|block| block.terms.len()).max().unwrap();
    assert!(most <= 12, "{most} terms");
}
