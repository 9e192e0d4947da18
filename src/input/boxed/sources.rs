//! The `[[source]]` tables of a box case.

use num_complex::Complex64;
use serde_json::json;

use super::Extent;
use super::medium::BoxMedium;
use crate::input::keys::{Table, Value};
use crate::input::limits;
use crate::problem::{Face, Grid, Point, Source, SourceKind};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Gaussian,
    Point,
    External,
}

const KINDS: &[(&str, Kind)] = &[("gaussian", Kind::Gaussian), ("point", Kind::Point), ("external", Kind::External)];

/// What a source is placed in.
pub(super) struct Setting<'a> {
    pub extent: &'a Extent,
    pub grid: &'a Grid,
    pub faces: [[Face; 2]; 3],
    pub omega: f64,
    pub medium: &'a BoxMedium,
}

impl Setting<'_> {
    /// The sources, with the first at `moved` if that is given.
    pub fn read(&self, root: &Table, moved: Option<&[f64]>, warnings: &mut Vec<String>) -> Result<Vec<Source>> {
        let tables = root.tables("source", &["kind", "position", "amplitude", "width", "faces"], limits::SOURCES)?;
        let source = |(index, table)| self.read_one(table, moved.filter(|_| index == 0));
        let sources = tables.iter().enumerate().map(source).collect::<Result<Vec<_>>>()?;
        let Some(first) = tables.first() else {
            return Err(root.fault("`source` is missing: add a [[source]] table with a position"));
        };
        if sources.iter().all(|source| source.amplitude == Complex64::ZERO) {
            return Err(first.fault("every source has amplitude 0, so the field is zero"));
        }
        warnings.extend(sources.iter().find_map(|source| self.narrowness(source)));
        Ok(sources)
    }

    fn read_one(&self, table: &Table, moved: Option<&[f64]>) -> Result<Source> {
        let kind = table.optional("kind", |value| value.word(KINDS))?.unwrap_or(Kind::Gaussian);
        for (key, owner, name) in [("width", Kind::Gaussian, "gaussian"), ("faces", Kind::External, "external")] {
            if let Some(value) = table.get(key).filter(|_| kind != owner) {
                return Err(value.fault(format!("applies only to kind = \"{name}\"")));
            }
        }
        let position = self.read_position(&table.need("position")?, moved, kind)?;
        let speed = self.medium.background_speed(position);
        let kind = match kind {
            Kind::Gaussian => {
                let width = table.optional("width", Value::positive)?;
                SourceKind::Gaussian { width: width.unwrap_or(speed / (2.0 * self.omega)) }
            }
            Kind::Point => SourceKind::Point,
            Kind::External => SourceKind::External { speed, faces: self.read_lit_faces(table)? },
        };
        Ok(Source { kind, position, amplitude: table.optional("amplitude", amplitude)?.unwrap_or(Complex64::ONE) })
    }

    fn read_position(&self, value: &Value, moved: Option<&[f64]>, kind: Kind) -> Result<Point> {
        let mut position = self.extent.read_point(value)?;
        if let Some(moved) = moved {
            let dimension = self.extent.dimension();
            if moved.len() != dimension || !moved.iter().all(|x| x.is_finite()) {
                return Err(Error::input(format!("the source's position needs {dimension} numbers, not {moved:?}")));
            }
            position = self.extent.point(moved);
        }
        let complaint = match (kind == Kind::External, self.grid.contains(position)) {
            (true, true) => "must be outside",
            (false, false) => "is outside",
            _ => return Ok(position),
        };
        let message = format!("{:?} {complaint} the domain {}", self.grid.visible(position), self.extent);
        Err(if moved.is_some() { Error::input(format!("the source at {message}")) } else { value.fault(message) })
    }

    /// The Dirichlet faces that take an external source's field: all of them, unless some are named.
    fn read_lit_faces(&self, table: &Table) -> Result<[[bool; 2]; 3]> {
        let named = table.optional("faces", |value| self.extent.read_faces(value))?;
        let mut lit = [[false; 2]; 3];
        for (name, (axis, side)) in named.clone().unwrap_or_else(|| self.extent.faces()) {
            lit[axis][side] = self.faces[axis][side] == Face::Dirichlet;
            if named.is_some() && !lit[axis][side] {
                return Err(table
                    .need("faces")?
                    .fault(format!("has {name}, which is not \"dirichlet\" in [boundary]")));
            }
        }
        if !lit.as_flattened().contains(&true) {
            return Err(table.fault("an external source needs a face that is \"dirichlet\" in [boundary]"));
        }
        Ok(lit)
    }

    /// A warning if the sum of a Gaussian over the nodes is off by more than about 2% along an axis.
    fn narrowness(&self, source: &Source) -> Option<String> {
        let SourceKind::Gaussian { width } = source.kind else { return None };
        let spacings = self.grid.axes.iter().zip(source.position).map(|(axis, x)| axis.spacing(axis.block_at(x)));
        let spacing = spacings.fold(0.0, f64::max);
        (width < 0.68 * spacing).then(|| {
            format!(
                "the source at {:?} is {width:.3e} wide on a spacing of {spacing:.3e}, so its level depends on the \
                 grid; widen it, or take kind = \"point\"",
                self.grid.visible(source.position)
            )
        })
    }

    pub fn describe(&self, source: &Source) -> serde_json::Value {
        let mut description = match source.kind {
            SourceKind::Gaussian { width } => json!({ "kind": "gaussian", "width": width }),
            SourceKind::Point => json!({ "kind": "point" }),
            SourceKind::External { faces, .. } => {
                let lit = self.extent.faces().into_iter().filter(|&(_, (axis, side))| faces[axis][side]);
                json!({ "kind": "external", "faces": lit.map(|face| face.0).collect::<Vec<_>>() })
            }
        };
        description["position"] = self.grid.visible(source.position).into();
        description["amplitude"] = json!([source.amplitude.re, source.amplitude.im]);
        description
    }
}

/// A number, or `[re, im]`.
fn amplitude(value: &Value) -> Result<Complex64> {
    if value.is_list() {
        value.list(2, Value::number).map(|parts| Complex64::new(parts[0], parts[1]))
    } else {
        value.number().map(Complex64::from)
    }
}
