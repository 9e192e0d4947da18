//! Samples of a field as .npy, CSV or VTK, written a slab at a time.

use std::io::{self, Write};

use num_complex::Complex64;

use super::loss::loss_db;
use super::npy;
use super::span::Span;
use super::tables::{LAST_COLUMNS, last_cells, write_row};
use super::text::ascii;
use crate::math::point::Point;
use crate::results::origin::Sea;
use crate::results::solution::Solution;
use crate::scheme::field::Field;

/// The most values that are held at once.
const SLAB: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Samples {
    /// Every combination of the axes' values.
    Lattice([Span; 3]),
    /// The axes' values taken together. All have the same count.
    Line([Span; 3]),
}

type Visit<'a> = &'a mut dyn FnMut(Point, Complex64) -> io::Result<()>;

impl Samples {
    /// The lengths of the axes that have more than one sample.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Lattice(spans) => spans.iter().map(|span| span.count).filter(|&count| count > 1).collect(),
            Self::Line(spans) => vec![spans[0].count],
        }
    }

    /// Visits the samples with axis `order[2]` running fastest.
    fn visit(&self, field: &Field, order: [usize; 3], visit: Visit) -> io::Result<()> {
        let spans = match self {
            Self::Lattice(spans) => spans,
            Self::Line(spans) => {
                let points = line_points(spans);
                return points.iter().zip(field.at_points(&points)).try_for_each(|(&point, value)| visit(point, value));
            }
        };
        let [slow, middle, fast] = order.map(|axis| spans[axis].values());
        for slow in slow.chunks((SLAB / (middle.len() * fast.len())).max(1)) {
            for middle in middle.chunks((SLAB / fast.len()).max(1)) {
                let mut slab: [&[f64]; 3] = [&[]; 3];
                slab[order[0]] = slow;
                slab[order[1]] = middle;
                slab[order[2]] = &fast;
                visit_slab(field, slab, order, visit)?;
            }
        }
        Ok(())
    }
}

fn line_points(spans: &[Span; 3]) -> Vec<Point> {
    (0..spans[0].count).map(|index| spans.map(|span| span.at(index))).collect()
}

fn visit_slab(field: &Field, slab: [&[f64]; 3], order: [usize; 3], visit: Visit) -> io::Result<()> {
    let values = field.lattice(slab);
    for mut count in 0..values.len() {
        let mut at = [0; 3];
        for &axis in order.iter().rev() {
            at[axis] = count % slab[axis].len();
            count /= slab[axis].len();
        }
        let value = values[(at[0] * slab[1].len() + at[1]) * slab[2].len() + at[2]];
        visit([0, 1, 2].map(|axis| slab[axis][at[axis]]), value)?;
    }
    Ok(())
}

pub(crate) fn write_npy(out: &mut impl Write, Solution { field, .. }: &Solution, samples: &Samples) -> io::Result<()> {
    npy::write_header(out, npy::COMPLEX, &samples.shape())?;
    samples.visit(field, [0, 1, 2], &mut |_, value| {
        out.write_all([value.re, value.im].map(f64::to_le_bytes).as_flattened())
    })
}

pub(crate) fn write_csv(out: &mut impl Write, solution: &Solution, samples: &Samples) -> io::Result<()> {
    let grid = solution.field.grid();
    let scene = &solution.origin.scene;
    let of_ocean = if scene.sea.is_some() { format!(",tl_db,{}", LAST_COLUMNS.join(",")) } else { String::new() };
    writeln!(out, "{},re,im{of_ocean}", grid.visible(scene.axis_names(grid)).join(","))?;
    let water = scene.sea.as_ref().map(Sea::water);
    let mut write = |batch: &mut Vec<(Point, Complex64)>| {
        let points = Vec::from_iter(batch.iter().map(|it| it.0));
        let of_ocean = water.as_ref().map(|water| (solution.errors_db_at(&points), water));
        batch.drain(..).enumerate().try_for_each(|(at, (point, value))| {
            let mut row = grid.visible(point);
            row.extend([value.re, value.im]);
            if let Some((errors, water)) = &of_ocean {
                row.push(loss_db(value));
                row.extend(last_cells(errors[at], water(point)));
            }
            write_row(out, &row)
        })
    };
    let mut batch = Vec::new();
    samples.visit(&solution.field, [0, 1, 2], &mut |point, value| {
        batch.push((point, value));
        if batch.len() == SLAB { write(&mut batch) } else { Ok(()) }
    })?;
    write(&mut batch)
}

/// VTK's legacy binary format, which is big-endian and has x running fastest.
pub(crate) fn write_vtk(out: &mut impl Write, solution: &Solution, samples: &Samples) -> io::Result<()> {
    let field = &solution.field;
    let scene = &solution.origin.scene;
    writeln!(out, "# vtk DataFile Version 3.0\nlrwh-gpu {}\nBINARY", ascii(&scene.title, 200))?;
    // A 2D field lies in VTK's x-y plane.
    let axes = if field.grid().dimension() == 2 { [0, 2, 1] } else { [0, 1, 2] };
    let count: usize = samples.shape().iter().product();
    match samples {
        Samples::Lattice(spans) => {
            let line = |entry: fn(&Span) -> f64| axes.map(|axis| entry(&spans[axis]).to_string()).join(" ");
            writeln!(out, "DATASET STRUCTURED_POINTS\nDIMENSIONS {}", line(|span| span.count as f64))?;
            writeln!(out, "ORIGIN {}", line(|span| span.first))?;
            let spacing = |span: &Span| if span.count > 1 { span.at(1) - span.first } else { 1.0 };
            writeln!(out, "SPACING {}", line(spacing))?;
        }
        Samples::Line(spans) => {
            writeln!(out, "DATASET STRUCTURED_GRID\nDIMENSIONS {count} 1 1\nPOINTS {count} double")?;
            let mut coordinates = line_points(spans).into_iter().flat_map(|point| axes.map(|axis| point[axis]));
            coordinates.try_for_each(|x| out.write_all(&x.to_be_bytes()))?;
            writeln!(out)?;
        }
    }
    writeln!(out, "POINT_DATA {count}")?;
    for name in ["re", "im", "abs"].into_iter().chain(scene.sea.as_ref().map(|_| "tl_db")) {
        writeln!(out, "SCALARS {name} float 1\nLOOKUP_TABLE default")?;
        let part: fn(Complex64) -> f64 = match name {
            "re" => |value| value.re,
            "im" => |value| value.im,
            "abs" => Complex64::norm,
            _ => loss_db,
        };
        samples.visit(field, [2, 1, 0], &mut |_, value| out.write_all(&(part(value) as f32).to_be_bytes()))?;
        writeln!(out)?;
    }
    Ok(())
}
