//! Lays out a 3D ocean as [columns](crate::scheme::columns): the coarsest grid and the fewest shapes that meet its accuracy.

mod climb;
mod errors;
mod ladder;
mod sections;
mod sides;
mod trial;

use std::sync::{Arc, OnceLock};

use self::climb::Summit;
pub(crate) use self::errors::{Errors, Levels};
use self::ladder::Ladder;
use self::trial::Trial;
use super::overrides::Overrides;
use super::stored::Stored;
use crate::backend::WIDEST_TILE;
use crate::math::point::{Bounds, Point};
use crate::ocean::{Geometry, Ocean};
use crate::scheme::columns::{Detail, Layout, Medium, SPREAD, STRIP, System, Vertical};
use crate::support::words::{rough, short};

/// The oceans that columns are not for.
struct Limits;

impl Limits {
    /// `auto` leaves an ocean to blocks if columns are expected to miss its accuracy by this factor.
    const UNSUITED: f64 = 1.5;
    /// The deepest water in wavelengths, which takes about 130 shapes, and the most unknowns.
    const DEEPEST: f64 = 55.0;
    const MOST_UNKNOWNS: f64 = 1e12;
    /// For that count, the sponges add about so many wavelengths to the length of each axis.
    const SPONGES: f64 = 10.0;
}

/// A refined layout has so many times the points and the sponges' thickness.
const REFINED: f64 = 1.5;

/// An ocean as columns.
pub(crate) struct Chosen {
    pub system: Arc<System>,
    /// They are found later for a layout that was not chosen by them.
    pub errors: OnceLock<Errors>,
    /// The choices in words.
    pub notes: Vec<String>,
}

struct Choice {
    layout: Layout,
    vertical: Vertical,
    /// Those that it was chosen by.
    errors: Option<Errors>,
}

impl Trial<'_> {
    fn choose(&self, is_asked: bool, is_refined: bool) -> Result<Choice, String> {
        let Summit { rung, points, vertical, errors } = self.climb();
        let layout = self.layout(&vertical, points, self.detail(rung), 1.0)?;
        let errors = errors.with_sides(self, &vertical, &layout);
        if !is_asked {
            errors.check(self, Limits::UNSUITED * self.ocean.choices.accuracy)?;
        }
        if !is_refined {
            return Ok(Choice { layout, vertical, errors: Some(errors) });
        }
        let mut detail = self.detail(rung + Ladder::FINER_RUNGS);
        detail.sponge = detail.sponge.max(REFINED * layout.detail.sponge);
        let layout = self.layout(&vertical, REFINED * points, detail, REFINED)?;
        Ok(Choice { layout, vertical: Vertical::new(&self.medium, detail, self.source), errors: None })
    }

    fn layout(&self, vertical: &Vertical, points: f64, detail: Detail, thicker: f64) -> Result<Layout, String> {
        let ocean = self.ocean;
        let shown = self.shown;
        let wavelength = self.medium.wavelength();
        let spacing = wavelength / points;
        let axis = |axis: usize| {
            let needed = |side| self.side_thickness(vertical, [axis, side]);
            // Interpolation at the edge of the shown part must find its nodes.
            let [before, after] = [0, 1].map(|side| {
                (thicker * ocean.choices.sponge.unwrap_or_else(|| needed(side))).max((SPREAD + 1) as f64 * spacing)
            });
            let length = shown[1][axis] - shown[0][axis] + before + after;
            let unit = [STRIP, WIDEST_TILE][axis] as f64;
            let nodes = ((length / spacing - 1.0) / unit).ceil() * unit;
            let spare = (nodes + 1.0) * spacing - length;
            (shown[0][axis] - before - spare / 2.0 + spacing, nodes)
        };
        let axes = [0, 1].map(axis);
        let layout = Layout {
            wavelength,
            points_per_wavelength: points,
            origin: axes.map(|(origin, _)| origin),
            nodes: axes.map(|(_, nodes)| nodes as usize),
            between_sponges: [0, 1].map(|axis| [shown[0][axis], shown[1][axis]]),
            strength: self.side_strength(),
            depths: [shown[0][2], shown[1][2] + detail.sponge],
            detail,
        };
        if layout.is_sound() { Ok(layout) } else { Err("it has too many wavelengths".into()) }
    }
}

impl Ocean {
    /// This ocean as columns, or why they do not suit it. If they were `asked` for, a large error is no such reason.
    pub(crate) fn as_columns(
        &self,
        shown: Bounds,
        source: Point,
        overrides: &Overrides,
        asked: bool,
    ) -> Result<Chosen, String> {
        if self.transducers.geometry != Geometry::Full {
            return Err("it is not 3D".into());
        }
        self.choices.check_not_for_blocks()?;
        let medium = Arc::new(Medium::new(&self.environment, shown)?);
        let wavelength = medium.wavelength();
        let size = [0, 1, 2].map(|axis| (shown[1][axis] - shown[0][axis]) / wavelength);
        if size[2] > Limits::DEEPEST {
            return Err(format!("it is more than {} wavelengths deep", Limits::DEEPEST));
        } else if size.iter().map(|side| Ladder::POINTS[0] * (side + Limits::SPONGES)).product::<f64>()
            > Limits::MOST_UNKNOWNS
        {
            return Err("it has too many wavelengths".into());
        }
        let trial = Trial::new(self, medium.clone(), shown, source);
        let Choice { layout, vertical, errors } = match overrides.stored.as_deref() {
            Some(Stored::Columns { layout, shapes }) => {
                if layout.wavelength != wavelength || shapes.len() != 1 + usize::from(self.environment.has_ground()) {
                    return Err("the stored layout is another ocean's".into());
                }
                let vertical = Vertical::with_shapes(&medium, layout.detail, shapes.clone());
                Choice { layout: layout.clone(), vertical, errors: None }
            }
            _ => trial.choose(asked, overrides.refined)?,
        };

        let extent = size.map(|side| format!("{side:.1}")).join(" × ");
        let counts = Vec::from_iter(
            vertical.layers.iter().zip(["water", "ground"]).map(|(it, name)| format!("{} in the {name}", it.count())),
        );
        let mut notes = vec![
            format!(
                "aims at a median error of {} dB over {extent} wavelengths of {wavelength:.2} m",
                self.choices.accuracy
            ),
            format!("{} points per wavelength along x and y", short(layout.points_per_wavelength)),
            format!("shapes in depth: {}", counts.join(" and ")),
        ];
        for (axis, name) in ["x", "y"].into_iter().enumerate() {
            let [before, after] = layout.sponges(axis);
            let [low, high] = layout.between_sponges[axis];
            notes.push(format!(
                "sponges of {before:.0} m before {name} {low:.0} m, and of {after:.0} m beyond {high:.0} m"
            ));
        }
        let Detail { clear, sponge, .. } = layout.detail;
        notes.extend(
            (sponge > 0.0).then(|| format!("a sponge of {sponge:.0} m, from {clear:.0} m into the half-space")),
        );
        notes.extend(errors.iter().map(|errors| {
            let count = errors.sections;
            let db = rough(trial.median(|point| errors.share(point)));
            format!(
                "these are expected to leave a median error of {db} dB, by {count} vertical section{}",
                if count == 1 { "" } else { "s" }
            )
        }));
        let system = Arc::new(System::new(medium, layout, vertical));
        Ok(Chosen { system, errors: errors.map_or_else(OnceLock::new, OnceLock::from), notes })
    }
}
