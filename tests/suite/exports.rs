//! `export`, `plot`, and reading the results from Python.

use lrwh_gpu::{Complex64, Solution};

use crate::workspace::{PLANE, VOLUME, Workspace, distance};

fn solved(case: &str) -> (Workspace, Solution) {
    let here = Workspace::with("case.toml", case);
    here.run("solve case.toml --backend cpu --out results", 0);
    let solution = Solution::load(here.path("results/solution.npz")).unwrap();
    (here, solution)
}

fn after<'a>(bytes: &'a [u8], words: &str) -> &'a [u8] {
    &bytes[bytes.windows(words.len()).position(|window| window == words.as_bytes()).unwrap() + words.len()..]
}

#[test]
fn each_format_holds_the_field_in_its_own_order() {
    let (here, solution) = solved(VOLUME);
    let at = |[i, j, k]: [usize; 3]| solution.sample(&[0.5 * i as f64, 0.5 * j as f64, 0.2 + 0.3 * k as f64]).unwrap();
    for name in ["u.npy", "u.csv", "u.vtk"] {
        here.run(&format!("export results --x 0:1.5:4 --z 0.2:0.5:2 --points 3 --out {name}"), 0);
    }
    let z_fastest: Vec<_> = (0..24).map(|n| at([n / 6, n / 2 % 3, n % 2])).collect();
    assert!(distance(&here.csv("u.csv").values(), &z_fastest) < 1e-12);

    let npy = here.read("u.npy");
    let words = after(&npy, " \n").as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect::<Vec<_>>();
    let values: Vec<_> = words.chunks(2).map(|pair| Complex64::new(pair[0], pair[1])).collect();
    assert!(after(&npy, "'shape': ").starts_with(b"(4,3,2,)") && distance(&values, &z_fastest) < 1e-12);

    let vtk = here.read("u.vtk");
    assert!(after(&vtk, "DIMENSIONS ").starts_with(b"4 3 2\nORIGIN 0 0 0.2\nSPACING 0.5 0.5 0.3\nPOINT_DATA 24\n"));
    let [re, im] =
        ["re", "im"].map(|name| after(&vtk, &format!("{name} float 1\nLOOKUP_TABLE default\n")).as_chunks().0);
    let value = |n: usize| Complex64::new(f32::from_be_bytes(re[n]).into(), f32::from_be_bytes(im[n]).into());
    let x_fastest: Vec<_> = (0..24).map(|n| at([n % 4, n / 4 % 3, n / 12])).collect();
    assert!(distance(&(0..24).map(value).collect::<Vec<_>>(), &x_fastest) < 1e-6);
}

#[test]
fn a_slanted_line_ends_where_it_is_told_to() {
    let (here, solution) = solved(PLANE);
    here.run("export results/solution.npz --line 2,0.1:0,0.9 --out line.csv", 0);
    let line = here.csv("line.csv");
    assert_eq!([&line.rows[0][..2], &line.rows[60][..2]], [[2.0, 0.1], [0.0, 0.9]]);
    let expected: Vec<_> = line.rows.iter().map(|row| solution.sample(&row[..2]).unwrap()).collect();
    assert!(distance(&line.values(), &expected) < 1e-12);

    for (arguments, words) in [
        ("export results --x 2.5 --out u.csv", "outside the domain"),
        ("export results --z 0.5 --out u.csv", "2D"),
        ("export results --line 0,0,0:1,1,1 --out u.csv", "2 coordinates"),
        ("export results --points 100000 --out u.npy", "limit"),
        ("export results --out u.txt", ".npy"),
        ("plot results --x 0.5", "FIRST:LAST"),
    ] {
        here.refuses(arguments, 2, words);
    }
}

#[test]
fn the_picture_has_the_sign_of_the_field_and_plot_redraws_it() {
    let (here, solution) = solved(PLANE);
    here.run("plot results --out again.png", 0);
    assert!(here.read("again.png") == here.read("results/field.png"));

    // The frame is the first long run of dark pixels, and is twice as wide as it is high.
    let (width, pixels) = here.picture("again.png");
    let dark = |pixel: &[u8; 3]| pixel.iter().all(|&channel| channel < 40);
    let corner = pixels.windows(300).position(|run| run.iter().all(dark)).unwrap();
    let side = pixels[corner..].iter().take_while(|pixel| dark(pixel)).count() - 2;
    let mut tested = 0;
    for (column, row) in (10..side).step_by(37).flat_map(|i| (10..side / 2).step_by(41).map(move |j| (i, j))) {
        let [red, _, blue] = pixels[corner + (row + 1) * width + column + 1];
        let value =
            solution.sample(&[2.0 * column as f64 / side as f64, 1.0 - 2.0 * row as f64 / side as f64]).unwrap();
        if red.abs_diff(blue) > 40 {
            assert_eq!(red > blue, value.re > 0.0, "at pixel {column}, {row}");
            tested += 1;
        }
    }
    assert!(tested > 100, "the far field is too pale: {tested}");
}

#[test]
#[ignore = "needs Python with numpy"]
fn the_manuals_slice_matches_the_solution_needs_python() {
    let manual = include_str!("../../docs/outputs.md");
    let script = manual.split("```python").nth(1).unwrap().split("```").next().unwrap();
    let here = Workspace::with("case.toml", VOLUME);
    for method in ["projected", "step", "dense"] {
        here.run(&format!("solve case.toml --backend cpu --method {method} --tolerance 0.03 --out out/quick-3d"), 0);
        let solution = Solution::load(here.path("out/quick-3d/solution.npz")).unwrap();
        // These nodes lie on no face between blocks, where the two sides differ.
        let printing = "for i in (3, 17, 30):\n for j in (2, 20): print(x[i], y[j], z, u[i, j].real, u[i, j].imag)";
        let printed = here.python(&format!("{script}\n{printing}"));
        let values: Vec<_> = printed.chunks(5).map(|row| Complex64::new(row[3], row[4])).collect();
        let expected: Vec<_> = printed.chunks(5).map(|row| solution.sample(&row[..3]).unwrap()).collect();
        assert!(distance(&values, &expected) < 1e-10, "{method}");
    }
    here.run("export out/quick-3d --y 0.25 --z 0.1 --x 0:1.2:3 --out u.npy", 0);
    let last = here.python("import numpy\n_, _, u = numpy.load('u.npy')\nprint(u.real, u.imag)");
    assert!(distance(&[Complex64::new(last[0], last[1])], &here.received("out/quick-3d")) < 1e-12);
}
