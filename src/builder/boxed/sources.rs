//! The sources of a box.

use num_complex::Complex64;
use serde_json::json;

use super::builder::{self, Side, SourceForm};
use super::medium::BoxMedium;
use super::size::BoxSize;
use crate::builder::rules::{self, check, finite, optional, positive, refusal};
use crate::domain::{Face, Grid, Source, SourceKind};
use crate::error::{Error, Result};
use crate::math::point::Point;
use crate::support::limits;

/// The sum of a Gaussian over the nodes is off by about 2% along an axis if it is so many spacings wide.
const NARROWEST: f64 = 0.68;

/// What a source is placed in.
pub(super) struct Enclosure<'a> {
    pub extent: &'a BoxSize,
    pub grid: &'a Grid,
    pub faces: [[Face; 2]; 3],
    pub omega: f64,
    pub medium: &'a BoxMedium,
}

impl Enclosure<'_> {
    /// The sources, with the first at `moved` if that is given.
    pub fn place(
        &self,
        given: &[builder::Source],
        moved: Option<&[f64]>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Source>> {
        let given = check("source", rules::at_most(given, limits::SOURCES))?.iter().enumerate();
        let source = |(at, source)| self.place_one(&format!("source[{at}]"), source, moved.filter(|_| at == 0));
        let sources = given.map(source).collect::<Result<Vec<_>>>()?;
        if sources.is_empty() {
            return Err(refusal("source", "is missing: add a [[source]] table with a position"));
        }
        if sources.iter().all(|source| source.amplitude == Complex64::ZERO) {
            return Err(Error::under("source[0]", "every source has amplitude 0, so the field is zero"));
        }
        warnings.extend(sources.iter().find_map(|source| self.narrowness(source)));
        Ok(sources)
    }

    fn place_one(&self, table: &str, given: &builder::Source, moved: Option<&[f64]>) -> Result<Source> {
        let key = |name: &str| format!("{table}.{name}");
        let owned = [
            ("width", given.width.is_some(), SourceForm::Gaussian, "gaussian"),
            ("faces", given.faces.is_some(), SourceForm::External, "external"),
        ];
        if let Some((name, .., word)) =
            owned.into_iter().find(|&(_, is_given, owner, _)| is_given && given.kind != owner)
        {
            return Err(refusal(&key(name), format!("applies only to kind = \"{word}\"")));
        }
        let position = self.position(&key("position"), given, moved)?;
        let speed = self.medium.background_speed(position);
        let kind = match given.kind {
            SourceForm::Gaussian => {
                let width = optional(&key("width"), given.width, positive)?;
                SourceKind::Gaussian { width: width.unwrap_or(speed / (2.0 * self.omega)) }
            }
            SourceForm::Point => SourceKind::Point,
            SourceForm::External => {
                SourceKind::External { speed, faces: self.lit_faces(table, given.faces.as_deref())? }
            }
        };
        check(&key("amplitude"), finite(given.amplitude.re).and(finite(given.amplitude.im)))?;
        Ok(Source { kind, position, amplitude: given.amplitude })
    }

    fn position(&self, key: &str, given: &builder::Source, moved: Option<&[f64]>) -> Result<Point> {
        let mut position = check(key, self.extent.checked_point(&given.position))?;
        if let Some(moved) = moved {
            let dimension = self.extent.dimension();
            if moved.len() != dimension || !moved.iter().all(|x| x.is_finite()) {
                return Err(Error::input(format!("the source's position needs {dimension} numbers, not {moved:?}")));
            }
            position = self.extent.point(moved);
        }
        let complaint = match (given.kind == SourceForm::External, self.grid.contains(position)) {
            (true, true) => "must be outside",
            (false, false) => "is outside",
            _ => return Ok(position),
        };
        let message = format!("{:?} {complaint} the domain {}", self.grid.visible(position), self.extent);
        Err(if moved.is_some() { Error::input(format!("the source at {message}")) } else { refusal(key, message) })
    }

    /// The Dirichlet faces that take an external source's field: all of them, unless some are named.
    fn lit_faces(&self, table: &str, sides: Option<&[Side]>) -> Result<[[bool; 2]; 3]> {
        let key = format!("{table}.faces");
        let named = optional(&key, sides, |sides| self.extent.faces_on(sides))?;
        let mut lit = [[false; 2]; 3];
        for (name, (axis, side)) in named.clone().unwrap_or_else(|| self.extent.faces()) {
            lit[axis][side] = self.faces[axis][side] == Face::Dirichlet;
            if named.is_some() && !lit[axis][side] {
                return Err(refusal(&key, format!("has {name}, which is not \"dirichlet\" in [boundary]")));
            }
        }
        if !lit.as_flattened().contains(&true) {
            return Err(Error::under(table, "an external source needs a face that is \"dirichlet\" in [boundary]"));
        }
        Ok(lit)
    }

    /// A warning if a Gaussian is too narrow for the grid.
    fn narrowness(&self, source: &Source) -> Option<String> {
        let SourceKind::Gaussian { width } = source.kind else { return None };
        let spacings = self.grid.axes.iter().zip(source.position).map(|(axis, x)| axis.spacing(axis.block_at(x)));
        let spacing = spacings.fold(0.0, f64::max);
        (width < NARROWEST * spacing).then(|| {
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
