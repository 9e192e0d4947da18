//! Box cases.

use num_complex::Complex64;

use super::*;
use crate::domain::{Face, Material, SourceKind};

fn edited(from: &str, to: &str) -> Result<Case> {
    load(&[("case.toml", edit(BOX, from, to))])
}

fn material(case: &Case, point: [f64; 3], half: f64) -> Material {
    let cell = [-half, half].map(|offset| [point[0] + offset, point[1], point[2] + offset]);
    case.problem.medium.material(point, cell)
}

#[test]
fn defaults_are_filled_in_and_the_description_reads_back() {
    let case = Case::from_toml(BOX).unwrap();
    let problem = &case.problem;
    assert_eq!((problem.grid.order, problem.penalty, problem.grid.unknowns()), (4, 2.5, 8 * 21 * 21));
    assert_eq!([problem.faces[0], problem.faces[2]], [[Face::Outflow; 2], [Face::Outflow, Face::Dirichlet]]);
    assert_eq!(problem.sources[0].kind, SourceKind::Gaussian { width: 0.05 });
    assert_eq!(material(&case, [0.9, 0.0, 0.6], 0.01), Material::of_speed(0.7));
    assert_eq!(material(&case, [1.1, 0.0, 0.6], 0.01), Material::of_speed(1.0));
    assert_eq!(Case::from_toml(&toml::to_string(&case.description).unwrap()).unwrap().fingerprint, case.fingerprint);
}

#[test]
fn the_fingerprint_follows_the_system_and_not_the_receivers() {
    let fingerprint = |from, to| edited(from, to).unwrap().fingerprint;
    assert_eq!(fingerprint("1.5, 0.25", "1.0, 0.25"), fingerprint("auto", "dense"));
    assert_ne!(fingerprint("speed = 0.7", "speed = 0.71"), fingerprint("auto", "dense"));
}

#[test]
fn each_fault_names_its_line_and_cause() {
    let faults = [
        ("points = 21", "pionts = 21", 5, "unknown key `domain.pionts`; did you mean `points`?"),
        ("[receivers]", "[recievers]", 16, "did you mean `receivers`?"),
        ("y_max", "z_max", 13, "unknown key `boundary.z_max`"),
        ("[solver]", "[ocean]", 18, "unknown key `ocean`"),
        ("speed = 1.0\n", "", 6, "`medium.speed` is missing"),
        ("speed = 1.0", "speed =", 7, "not valid TOML"),
        ("speed = 1.0", "speed = 1,5", 7, "decimals with a point"),
        ("speed = 1.0", "speed = nan", 7, "finite number, not NaN"),
        ("speed = 1.0", "speed = 1.0\nSPEED = 2.0", 7, "given twice"),
        ("[2.0, 1.0]", "[2.0, -1.0]", 3, "must be positive"),
        ("[2.0, 1.0]", "[2,0, 1,0]", 3, "2 or 3 entries"),
        ("[4, 2]", "[4, 2, 1]", 4, "must have 2 entries"),
        ("[4, 2]", "[4, 2.5]", 4, "whole number"),
        ("[4, 2]", "[40000, 20000]", 2, "above the limit"),
        ("[4, 2]", "[3, 2]", 9, "x = 1 cuts the block"),
        ("max = [1.0, 1.0]", "max = [1.0, 0.5]", 9, "holds no part"),
        ("points = 21", "points = 8", 5, "needs at least 9"),
        ("points = 21", "points = 1e9", 5, "above the limit"),
        ("points = 21", "points = 21\norder = 8", 6, "2, 4 or 6"),
        ("points = 21", "points = 21\npenalty = 1.9", 6, "unstable"),
        ("points = 21", "points = 21\npoints_per_wavelength = 9", 6, "both given"),
        ("dirichlet", "dirichelt", 13, "did you mean \"dirichlet\"?"),
        ("[0.1, 0.5]", "[-0.1, 0.5]", 15, "outside the domain"),
        ("[0.1, 0.5]", "[0.1, 0.5]\nkind = 'external'", 15, "must be outside"),
        ("[0.1, 0.5]", "[-1, 0.5]\nkind = 'external'\nfaces = ['x_min']", 17, "not \"dirichlet\""),
        ("[0.1, 0.5]", "[0.1, 0.5]\nkind = 'point'\nwidth = 1", 17, "applies only"),
        ("[1.5, 0.25]", "[1.5, 1.25]", 17, "outside the domain"),
        ("method = \"auto\"", "tolerance = 2", 19, "below 1"),
        ("omega", "format = 2\nomega", 1, "newer than this program"),
    ];
    for (from, to, line, cause) in faults {
        assert_refused(edited(from, to), &format!("case.toml:{line}"), cause);
    }
}

#[test]
fn chosen_blocks_have_faces_on_regions_and_given_ones_forgive_a_millionth() {
    let text = edit(&edit(BOX, "blocks = [4, 2]\n", ""), "[0.0, 0.5]", "[0.0, 0.37]");
    let grid = Case::from_toml(&edit(&text, "omega = 10.0", "omega = 30.0")).unwrap().problem.grid;
    assert_eq!(grid.axes[0].edges, [0.0, 0.5, 1.0, 1.5, 2.0]);
    assert_eq!(grid.axes[2].edges, [0.0, 0.37, 0.685, 1.0]);
    let case = edited("[0.0, 0.5]", "[0.0, 0.5000009]").unwrap();
    assert_eq!(material(&case, [0.9, 0.0, 0.5000001], 0.0), Material::of_speed(0.7));
    assert!(edited("[0.0, 0.5]", "[0.0, 0.500002]").is_err());
}

#[test]
fn a_coarse_grid_and_a_narrow_source_are_warned_of() {
    assert_eq!(Case::from_toml(BOX).unwrap().warnings, [""; 0]);
    let case = edited("omega = 10.0", "omega = 40.0").unwrap();
    assert_warns(&case, "4.4 points per wavelength");
    assert_warns(&case, "depends on the grid");
}

#[test]
fn sources_and_overrides_reach_the_problem() {
    let text =
        edit(BOX, "[receivers]", "[[source]]\nkind = 'external'\nposition = [1, 3]\namplitude = [0, -2]\n[receivers]");
    let overrides =
        Overrides { frequency: Some(2.0), source: Some(vec![0.3, 0.4]), refined: true, ..Overrides::default() };
    let problem = load_with(&[("case.toml", text)], &overrides).unwrap().problem;
    assert_eq!((problem.omega, problem.sources[0].position), (4.0 * std::f64::consts::PI, [0.3, 0.0, 0.4]));
    assert_eq!(problem.grid.shape(0), [31, 1, 31]);
    assert_eq!(problem.sources[1].amplitude, Complex64::new(0.0, -2.0));
    assert_eq!(
        problem.sources[1].kind,
        SourceKind::External { speed: 1.0, faces: [[false; 2], [false; 2], [false, true]] }
    );
}

fn with_array(key: &str, array: Vec<u8>) -> Result<Case> {
    let properties =
        if key == "speed" { "speed = 'a.npy'".to_owned() } else { format!("speed = 1.0\n{key} = 'a.npy'") };
    load(&[("case.toml", edit(BOX, "speed = 1.0", &properties).into_bytes()), ("a.npy", array)])
}

#[test]
fn arrays_span_the_domain_with_x_first() {
    let case = with_array("speed", npy_of(&[2, 3], &[1.0, 1.01, 1.02, 1.0, 1.01, 1.04])).unwrap();
    assert!((material(&case, [1.5, 0.0, 0.75], 0.01).speed() - 1.0225).abs() < 1e-12);
    let varying = |x: f64, z: f64| case.problem.medium.varies_sideways([[x, 0.0, z + 0.01], [x + 0.4, 0.0, z + 0.49]]);
    assert_eq!([varying(1.05, 0.0), varying(0.05, 0.5), varying(1.05, 0.5)], [None, None, Some([0.51, 0.99])]);
    assert_sound(&case, &mut fastrand::Rng::with_seed(2));
}

#[test]
fn a_jump_in_an_array_is_averaged_over_the_cell() {
    let densities: Vec<f64> = (0..1000).map(|k| if k < 250 { 1.0 } else { 3.0 }).collect();
    let case = with_array("density", npy_of(&[1, 1000], &densities)).unwrap();
    let cut = material(&case, [1.5, 0.0, 0.25], 0.02);
    assert!((cut.a[0] - 2.0 / 3.0).abs() < 1e-9 && (cut.a[2] - 0.5).abs() < 1e-9, "{cut:?}");
}

#[test]
fn faulty_arrays_are_refused() {
    // In Fortran's order, with a product that overflows to 2.
    let listed_shape = npy("<f8", true, &[usize::MAX / 2 + 2, 2], [0; 16]);
    let listed_shape = Vec::from_iter(listed_shape.into_iter().map(|byte| match byte {
        b'(' => b'[',
        b')' => b']',
        other => other,
    }));
    let faults = [
        (npy_of(&[2, 2], &[1.0, 1.0, f64::NAN, 1.0]), "entry [1, 0] is NaN"),
        (npy_of(&[2, 2], &[1.0, -1.0, 1.0, 1.0]), "entry [0, 1] is -1.0"),
        (npy_of(&[4], &[1.0; 4]), "one of 2 axes"),
        (npy_of(&[2000, 2000], &[1.0]), "cut short"),
        (npy_of(&[1 << 32, 1 << 32], &[1.0]), "above the limit"),
        (npy_of(&[2, 2], &[1.0; 4])[..20].to_vec(), "cut short"),
        (listed_shape, "above the limit"),
        (npy("<c16", false, &[1, 1], [0; 16]), "astype(float)"),
        (b"PK\x03\x04".to_vec(), "no .npy file"),
    ];
    for (array, cause) in faults {
        assert_refused(with_array("speed", array), "a.npy", cause);
    }
    assert_warns(&with_array("speed", npy_of(&[10, 20], &[1.0; 200])).unwrap(), "transposed");
}
