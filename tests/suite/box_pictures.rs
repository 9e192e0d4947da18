//! What `solve` shows of a box's compression: its history, its blocks and its storage.

use std::fs;
use std::io::Read;

use crate::workspace::{PLANE, VOLUME, Workspace};

const OCEAN: &str = "frequency = 25\nwater.speed = 1500\nseabed.depth = 100\nbottom = { speed = 1700, density = 1.5 }\n\
                     source.depth = 36\nreceivers = { depths = 46, ranges = [300, 500] }\n";
/// The colour of a chart's first curve.
const CURVE: [u8; 3] = [31, 119, 180];

/// The pixels within one frame of a picture, by row from the top.
struct Plot(Vec<Vec<[u8; 3]>>);

impl Plot {
    /// Those of a picture whose frames begin on its first long line of dark pixels.
    fn all(here: &Workspace, name: &str) -> Vec<Self> {
        let (width, pixels) = here.picture(name);
        let is_dark = |pixel: &[u8; 3]| pixel.iter().all(|&channel| channel < 40);
        let top = pixels.windows(100).position(|run| run.iter().all(is_dark)).unwrap() / width;
        let rows = Vec::from_iter(pixels.chunks(width).skip(top));
        let mut plots = Vec::new();
        let mut left = 0;
        for run in rows[0].chunk_by(|a, b| is_dark(a) == is_dark(b)) {
            // A tick may prolong the top of a frame, so its sides are found a few rows down.
            let mut sides = (left..left + run.len()).filter(|&x| rows[..40].iter().all(|row| is_dark(&row[x])));
            if let Some((first, last)) = sides.next().zip(sides.next_back()).filter(|_| run.len() > 100) {
                let inside = rows[1..].iter().map(|row| row[first + 1..last].to_vec());
                plots.push(Self(inside.take_while(|row| !row.iter().all(is_dark)).collect()));
            }
            left += run.len();
        }
        plots
    }

    fn size(&self) -> [usize; 2] {
        [self.0[0].len(), self.0.len()]
    }

    /// The columns and the rows in which nearly every pixel is darker than its two neighbours.
    fn lines(&self) -> [Vec<usize>; 2] {
        let size = self.size();
        [0, 1].map(|side| {
            let light = |line: usize, along: usize| -> u32 {
                let pixel = if side == 0 { self.0[along][line] } else { self.0[line][along] };
                pixel.into_iter().map(u32::from).sum()
            };
            let is_line = |&line: &usize| {
                let is_darker =
                    |&along: &usize| light(line, along) < light(line - 1, along).min(light(line + 1, along));
                10 * (0..size[1 - side]).filter(is_darker).count() > 8 * size[1 - side]
            };
            (1..size[side] - 1).filter(is_line).collect()
        })
    }

    /// The centres of the markers of a chart's curve, from the left, as shares of the width and the height.
    fn markers(&self) -> Vec<[f64; 2]> {
        let [width, height] = self.size();
        // The line between them is too thin to fill a square of three pixels.
        let is_filled = |&[x, y]: &[usize; 2]| self.0[y - 1..=y + 1].iter().all(|row| row[x - 1..=x + 1] == [CURVE; 3]);
        let filled =
            Vec::from_iter((1..width - 1).flat_map(|x| (1..height - 1).map(move |y| [x, y])).filter(is_filled));
        let centre = |marker: &[[usize; 2]]| {
            let [x, y] =
                [0, 1].map(|side| marker.iter().map(|it| it[side] as f64 + 0.5).sum::<f64>() / marker.len() as f64);
            [x / width as f64, 1.0 - y / height as f64]
        };
        filled.chunk_by(|a, b| b[0] <= a[0] + 1).map(centre).collect()
    }
}

/// The line of `solve`'s output that has this label, without the label.
fn fact<'a>(out: &'a str, label: &str) -> &'a str {
    out.lines().find_map(|line| line.strip_prefix(label)).unwrap_or_else(|| panic!("no {label} in\n{out}")).trim()
}

/// Requires that places on an axis grow linearly with some values, to about three pixels.
#[track_caller]
fn assert_linear(places: &[f64], values: &[f64]) {
    assert_eq!(places.len(), values.len());
    let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
    let least = (0..values.len()).min_by(order).unwrap();
    let most = (0..values.len()).max_by(order).unwrap();
    let slope = (places[most] - places[least]) / (values[most] - values[least]);
    let is_on_line = |at: usize| (places[least] + slope * (values[at] - values[least]) - places[at]).abs() < 0.01;
    assert!(slope > 0.0 && (0..values.len()).all(is_on_line), "{places:?} against {values:?}");
}

#[test]
fn the_history_picture_has_the_residuals_and_the_ranks_of_the_table() {
    let here = Workspace::with("case.toml", PLANE);
    let out = here.run("solve case.toml --backend cpu --method step --max-iterations 8 --out r", 3).out;
    assert!(fact(&out, "written").contains("history.png"), "{out}");
    let table = here.csv("r/history.csv");
    let logarithms = table.column("residual").into_iter().map(f64::ln).collect();
    let plots = Plot::all(&here, "r/history.png");
    assert_eq!(plots.len(), 2);
    for (plot, values) in plots.iter().zip([logarithms, table.column("max_rank")]) {
        let (across, up): (Vec<f64>, Vec<f64>) = plot.markers().into_iter().map(|[x, y]| (x, y)).unzip();
        assert_linear(&across, &table.column("iteration"));
        assert_linear(&up, &values);
    }
}

#[test]
fn one_iteration_is_a_point_and_dense_has_no_ranks() {
    let here = Workspace::with("case.toml", PLANE);
    here.run("solve case.toml --backend cpu --method dense --max-iterations 1 --out r", 3);
    assert_eq!(Vec::from_iter(Plot::all(&here, "r/history.png").iter().map(|plot| plot.markers().len())), [1]);
}

#[test]
fn a_march_has_a_point_for_each_pass() {
    let duct = PLANE.replace("[2.0, 1.0]", "[12.0, 1.0]").replace("[3, 2]", "[12, 1]");
    let here = Workspace::with("case.toml", &format!("{duct}[solver]\nmarch = 'always'\nwindow = 8\n"));
    here.run("solve case.toml --backend cpu --tolerance 1e-2 --out r", 0);
    assert!(here.summary("r")["windows"].as_u64().unwrap() > 1);
    assert_eq!(Plot::all(&here, "r/history.png")[1].markers().len(), here.csv("r/history.csv").rows.len());
}

#[test]
fn the_history_picture_goes_with_its_box_and_an_ocean_has_one_error() {
    let here = Workspace::with("case.toml", PLANE);
    here.write("sea.toml", OCEAN);
    here.run("solve case.toml --backend cpu --out r", 0);
    let printed = here.run("solve sea.toml --out r", 0);
    assert!(!here.path("r/history.png").exists());
    assert!(fact(&printed.out, "accuracy").contains(" dB") && !fact(&printed.out, "result").contains("error"));
    assert!(!printed.out.contains("dense") && !printed.err.contains(", error"), "{}{}", printed.out, printed.err);

    here.write("r/history.png", "the user's own");
    here.run("solve sea.toml --out r", 0);
    assert_eq!(here.read("r/history.png"), b"the user's own");

    fs::create_dir_all(here.path("s/history.png")).unwrap();
    here.refuses("solve case.toml --out s", 1, "a folder stands where");
}

/// Requires lines that cut a plot into so many equal parts across and up, to a pixel.
#[track_caller]
fn assert_cut(plot: &Plot, parts: [usize; 2]) {
    for ((lines, length), parts) in plot.lines().into_iter().zip(plot.size()).zip(parts) {
        let is_placed = |(line, part): (&usize, usize)| line.abs_diff(length * part / parts) <= 1;
        assert!(lines.len() == parts - 1 && lines.iter().zip(1..).all(is_placed), "{lines:?} of {length}");
    }
}

#[test]
fn blocks_are_outlined_unless_they_would_hide_the_field() {
    let here = Workspace::with("case.toml", PLANE);
    here.run("solve case.toml --backend cpu --out r", 0);
    assert_cut(&Plot::all(&here, "r/field.png")[0], [3, 2]);

    here.write("volume.toml", VOLUME);
    here.run("solve volume.toml --backend cpu --max-iterations 3 --out v", 3);
    let slices = Plot::all(&here, "v/field.png");
    assert_eq!(slices.len(), 3);
    slices.iter().zip([[3, 2], [3, 1], [2, 1]]).for_each(|(slice, parts)| assert_cut(slice, parts));

    here.write("many.toml", PLANE.replace("[3, 2]", "[64, 2]").replace("points = 21", "points = 13"));
    here.run("solve many.toml --backend cpu --method dense --max-iterations 1 --out m", 3);
    assert_cut(&Plot::all(&here, "m/field.png")[0], [1, 1]);
    // The left sixteenth has four blocks across.
    here.run("plot m --x 0:0.125 --out part.png", 0);
    assert_cut(&Plot::all(&here, "part.png")[0], [4, 2]);
}

/// The bytes of the cores and the factors in a solution's file, without the arrays' headers.
fn saved_bytes(here: &Workspace, name: &str) -> usize {
    let mut zip = zip::ZipArchive::new(fs::File::open(here.path(name)).unwrap()).unwrap();
    let count = zip.len();
    let of_array = |index: usize| {
        let mut array = zip.by_index(index).unwrap();
        let is_field = ["core_", "factor"].iter().any(|start| array.name().unwrap().starts_with(start));
        let mut bytes = Vec::new();
        array.read_to_end(&mut bytes).unwrap();
        is_field.then(|| bytes.len() - 10 - usize::from(u16::from_le_bytes([bytes[8], bytes[9]])))
    };
    (0..count).filter_map(of_array).sum()
}

#[test]
fn the_storage_is_set_against_two_doubles_for_each_node() {
    let here = Workspace::with("case.toml", PLANE);
    let size = |values: usize| format!("{values} real numbers in {:.2} kB", 8.0 * values as f64 / 1000.0);
    let dense = size(2 * 3 * 2 * 21 * 21);
    let out = here.run("solve case.toml --backend cpu --method dense --out d", 0).out;
    assert!(fact(&out, "stored").starts_with(&dense), "{out}");
    assert_eq!(fact(&out, "dense"), format!("would store {dense}, the same"));

    let out = here.run("solve case.toml --backend cpu --method projected --out p", 0).out;
    assert!(fact(&out, "stored").starts_with(&size(saved_bytes(&here, "p/solution.npz") / 8)), "{out}");
    assert!(fact(&out, "dense").starts_with(&format!("would store {dense}, ")), "{out}");
}
