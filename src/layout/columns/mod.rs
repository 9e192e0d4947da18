//! Lays out a 3D ocean as [columns](crate::scheme::columns): the coarsest grid and the fewest shapes that meet its accuracy.

mod errors;
mod sections;
mod sides;

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

pub(crate) use self::errors::{Errors, Levels};
use self::sections::{Fields, Sections, Shares};
use super::overrides::Overrides;
use super::stored::Stored;
use crate::backend::{REACH, WIDEST_TILE};
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{quantile, span};
use crate::ocean::loss::DB_PER_NEPER;
use crate::ocean::{Geometry, Ocean};
use crate::scheme::columns::{
    Detail, Layout, Medium, SPREAD, STRIP, Section, Stencil, System, Vertical, sponge_strength,
};
use crate::support::words::{rough, short};

/// The points in a wavelength that are tried in turn. Fewer leave the stencil's phase error too large, and with more
/// the cost, which grows as their cube, is better spent on blocks.
const POINTS: [f64; 7] = [3.2, 3.6, 4.0, 5.0, 6.0, 8.0, 10.0];
/// The details in depth that are tried in turn: what the water's and the ground's shapes may lack, and the thickness
/// of a half-space in its own wavelengths.
const RUNGS: [[f64; 3]; 8] = [
    [1e-1, 6e-2, 4.0],
    [4e-2, 3e-2, 5.5],
    [2e-2, 1.5e-2, 7.5],
    [5e-3, 6e-3, 10.0],
    [1e-3, 2e-3, 13.0],
    [2e-4, 5e-4, 17.0],
    [3e-5, 1e-4, 22.0],
    [4e-6, 2e-5, 28.0],
];
/// The climb starts from this rung at this accuracy in dB, and a rung higher for one that is so many times finer.
const USUAL_RUNG: usize = 2;
const USUAL_DB: f64 = 0.1;
const RUNG_GAIN: f64 = 4.0;
/// The finer solve of a section is so many rungs higher. It has so many times the points, and at least so many, at which
/// a stencil of this reach is as good as exact.
const FINER_RUNGS: usize = 2;
const FINER_POINTS: [f64; 2] = [1.6, 6.4];
const FINER_REACH: usize = 4;
/// The share of a half-space's thickness that lies above its sponge, and holds the tails of trapped modes.
const CLEAR: f64 = 0.15;
/// The share of the accuracy that the grid and the shapes together aim at, by the points in a wavelength. A finer grid
/// costs their cube, so it is taken only for the accuracy itself and not for a margin.
const AIMS: [f64; POINTS.len()] = [0.3, 0.3, 0.45, 0.6, 0.75, 0.75, 0.75];
/// This share of the receivers in the water should also be within so many times the aim.
const TAIL: f64 = 0.95;
const TAIL_SLACK: f64 = 5.0;
/// `auto` leaves an ocean to blocks if columns are expected to miss its accuracy by this factor.
const UNSUITED: f64 = 1.5;
/// A finer grid that cuts the error to no less than this share is not worth its cost.
const WORTH: f64 = 0.85;
/// The deepest water in wavelengths, which takes about 130 shapes, and the most unknowns.
const DEEPEST: f64 = 55.0;
const MOST_UNKNOWNS: f64 = 1e12;
/// The choices rest on about so many of the receivers.
const SAMPLED: usize = 500;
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

/// What the choices are tried on.
pub(crate) struct Trial<'a> {
    ocean: &'a Ocean,
    medium: Arc<Medium>,
    shown: Bounds,
    source: Point,
    /// A sample of those that hear any sound.
    receivers: Vec<Point>,
}

/// The sections, and those of their solves that have been made.
struct Solves<'a> {
    trial: &'a Trial<'a>,
    sections: Sections,
    /// By rung.
    verticals: BTreeMap<usize, Vertical>,
    /// By rung, the bits of the points in a wavelength, and the stencil's reach.
    fields: BTreeMap<(usize, u64, usize), Fields>,
}

/// A rung, the points in a wavelength and the stencil's reach.
type Way = (usize, f64, usize);

fn finer(points: f64) -> f64 {
    (FINER_POINTS[0] * points).max(FINER_POINTS[1])
}

fn stencil(points: f64, reach: usize) -> Stencil {
    Stencil::new(TAU / points, reach)
}

impl Solves<'_> {
    fn vertical(&mut self, rung: usize) -> &Vertical {
        let trial = self.trial;
        self.verticals.entry(rung).or_insert_with(|| Vertical::new(&trial.medium, trial.detail(rung), trial.source))
    }

    /// The error of the first way, if the second is right.
    fn shares(&mut self, ways: [Way; 2]) -> Shares {
        let key = |(rung, points, reach): Way| (rung, points.to_bits(), reach);
        let new = Vec::from_iter(ways.into_iter().rev().filter(|&way| !self.fields.contains_key(&key(way))));
        new.iter().for_each(|way| _ = self.vertical(way.0));
        let stencils = Vec::from_iter(new.iter().map(|&(_, points, reach)| stencil(points, reach)));
        let solved = Vec::from_iter(new.iter().map(|way| &self.verticals[&way.0]).zip(&stencils));
        let fields = self.sections.solve(&self.trial.medium, &solved);
        self.fields.extend(new.into_iter().map(key).zip(fields));
        self.sections.shares(&self.fields[&key(ways[0])], &self.fields[&key(ways[1])])
    }

    /// The whole error of a choice, from its shapes and its grid.
    fn total(&mut self, rung: usize, points: f64) -> Shares {
        self.shares([(rung, points, REACH), (rung + FINER_RUNGS, finer(points), FINER_REACH)])
    }

    /// The part of that which the grid makes.
    fn of_grid(&mut self, rung: usize, points: f64) -> Shares {
        self.shares([(rung, points, REACH), (rung, finer(points), FINER_REACH)])
    }

    /// And that which the shapes make, with the half-space's sponge.
    fn of_shapes(&mut self, rung: usize, points: f64) -> Shares {
        self.shares([rung, rung + FINER_RUNGS].map(|rung| (rung, finer(points), FINER_REACH)))
    }
}

impl<'a> Trial<'a> {
    fn new(ocean: &'a Ocean, medium: Arc<Medium>, shown: Bounds, source: Point) -> Self {
        let transducers = &ocean.transducers;
        let count = transducers.tracks() * transducers.ranges.len() * transducers.depths.len();
        // A stride with no factor in common with the lists' lengths visits all their entries.
        let divides = |stride: usize| (2..=stride).any(|it| stride.is_multiple_of(it) && count.is_multiple_of(it));
        let stride = (count.div_ceil(SAMPLED)..).find(|&stride| !divides(stride)).unwrap_or(1).max(1);
        let all = transducers.places().flat_map(|[x, y]| transducers.depths.iter().map(move |&depth| [x, y, depth]));
        let receivers = all.step_by(stride).filter(|&point| ocean.environment.clearance(point) > 0.0).collect();
        Self { ocean, medium, shown, source, receivers }
    }

    fn detail(&self, rung: usize) -> Detail {
        let (environment, [water, ground, thickness]) = (&self.ocean.environment, RUNGS[rung.min(RUNGS.len() - 1)]);
        let Some(half_space) = environment.below.half_space() else {
            return Detail { tolerances: [water, ground], clear: 0.0, sponge: 0.0, strength: 0.0 };
        };
        let thickness = thickness * self.ocean.wavelength(half_space.speed);
        let [_, lowest] = span(self.ocean.transducers.depths.iter().copied());
        let buried = |point: Point| point[2] - environment.floor(environment.seabed.at(point));
        let [_, deepest] =
            span(self.receivers.iter().map(|&[x, y, _]| [x, y, lowest]).chain([self.source]).map(buried));
        let strength = sponge_strength(RUNGS[USUAL_RUNG][1] / ground);
        let sponge = self.ocean.choices.half_space.unwrap_or((1.0 - CLEAR) * thickness);
        Detail { tolerances: [water, ground], clear: deepest.max(CLEAR * thickness), sponge, strength }
    }

    /// The error that is held against the aim, in dB.
    fn miss(&self, shares: &Shares) -> f64 {
        let seabed = &self.ocean.environment.seabed;
        let wet = self.receivers.iter().filter(|point| point[2] <= seabed.at(**point));
        let tail = quantile(&mut Vec::from_iter(wet.map(|&point| shares.at(point))), TAIL).unwrap_or(0.0);
        self.median(|point| shares.at(point)).max(DB_PER_NEPER * tail / TAIL_SLACK)
    }

    /// Over the receivers, in dB.
    fn median(&self, share: impl Fn(Point) -> f64) -> f64 {
        DB_PER_NEPER * quantile(&mut Vec::from_iter(self.receivers.iter().copied().map(share)), 0.5).unwrap_or(0.0)
    }

    fn sections(&self, finest: &Vertical, points: f64) -> Sections {
        let cost = Section::cost(finest.count(), FINER_REACH).map(|cost| cost * finer(points));
        Sections::new(self.ocean, &self.medium, self.shown, self.source, &self.receivers, cost)
    }

    /// The rung and the points in a wavelength, with their shapes and their errors.
    fn climb(&self) -> (usize, f64, Vertical, Errors) {
        let aim = |step: usize| AIMS[step] * self.ocean.choices.accuracy;
        let start = USUAL_RUNG as f64 + (USUAL_DB / self.ocean.choices.accuracy).log(RUNG_GAIN);
        let mut rung = (start.round() as usize).min(RUNGS.len() - 1 - FINER_RUNGS);
        let finest = Vertical::new(&self.medium, self.detail(rung + FINER_RUNGS), self.source);
        let sections = self.sections(&finest, POINTS[0]);
        let verticals = BTreeMap::from([(rung + FINER_RUNGS, finest)]);
        let mut solves = Solves { trial: self, sections, verticals, fields: BTreeMap::new() };
        let (mut step, mut is_grid_spent) = (0, false);
        while self.miss(&solves.total(rung, POINTS[step])) > aim(step) {
            let of_grid = self.miss(&solves.of_grid(rung, POINTS[step]));
            let of_shapes = self.miss(&solves.of_shapes(rung, POINTS[step]));
            let may_rise = rung + FINER_RUNGS + 1 < RUNGS.len();
            let may_refine = step + 1 < POINTS.len() && !is_grid_spent;
            if may_rise && (of_shapes > of_grid || !may_refine && of_shapes > aim(step).max(of_grid / 2.0)) {
                rung += 1;
            } else if may_refine && of_grid > of_shapes / 2.0 {
                // One step may gain little by chance, so the next is asked too.
                let mut ahead = POINTS[step + 1..].iter().take(2);
                is_grid_spent = !ahead.any(|&points| self.miss(&solves.of_grid(rung, points)) < WORTH * of_grid);
                step += usize::from(!is_grid_spent);
            } else {
                break;
            }
        }
        let errors = Errors::new(solves.total(rung, POINTS[step]), solves.sections.count());
        (rung, POINTS[step], solves.vertical(rung).clone(), errors)
    }

    fn layout(&self, vertical: &Vertical, points: f64, detail: Detail, thicker: f64) -> Result<Layout, String> {
        let (ocean, shown, wavelength) = (self.ocean, self.shown, self.medium.wavelength());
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
        let (origin, nodes): (Vec<f64>, Vec<f64>) = (0..2).map(axis).unzip();
        let layout = Layout {
            wavelength,
            points_per_wavelength: points,
            origin: [origin[0], origin[1]],
            nodes: [nodes[0] as usize, nodes[1] as usize],
            between_sponges: [0, 1].map(|axis| [shown[0][axis], shown[1][axis]]),
            strength: self.side_strength(),
            depths: [shown[0][2], shown[1][2] + detail.sponge],
            detail,
        };
        if layout.is_sound() { Ok(layout) } else { Err("it has too many wavelengths".into()) }
    }
}

impl Ocean {
    /// Why this ocean is not for columns, as far as can be said without solving anything.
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
        if size[2] > DEEPEST {
            return Err(format!("it is more than {DEEPEST} wavelengths deep"));
        } else if size.iter().map(|side| POINTS[0] * (side + 10.0)).product::<f64>() > MOST_UNKNOWNS {
            return Err("it has too many wavelengths".into());
        }
        let trial = Trial::new(self, medium.clone(), shown, source);
        let (layout, vertical, errors) = match overrides.stored.as_deref() {
            Some(Stored::Columns { layout, shapes }) => {
                let has_ground = !self.environment.layers.is_empty() || self.environment.below.half_space().is_some();
                if layout.wavelength != wavelength || shapes.len() != 1 + usize::from(has_ground) {
                    return Err("the stored layout is another ocean's".into());
                }
                (layout.clone(), Vertical::with_shapes(&medium, layout.detail, shapes.clone()), None)
            }
            _ => {
                let (rung, points, vertical, errors) = trial.climb();
                let layout = trial.layout(&vertical, points, trial.detail(rung), 1.0)?;
                let errors = errors.with_sides(&trial, &vertical, &layout);
                if !asked {
                    errors.check(&trial, UNSUITED * self.choices.accuracy)?;
                }
                if overrides.refined {
                    let mut detail = trial.detail(rung + FINER_RUNGS);
                    detail.sponge = detail.sponge.max(REFINED * layout.detail.sponge);
                    (
                        trial.layout(&vertical, REFINED * points, detail, REFINED)?,
                        Vertical::new(&medium, detail, source),
                        None,
                    )
                } else {
                    (layout, vertical, Some(errors))
                }
            }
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
            let ([before, after], [low, high]) = (layout.sponges(axis), layout.between_sponges[axis]);
            notes.push(format!(
                "sponges of {before:.0} m before {name} {low:.0} m, and of {after:.0} m beyond {high:.0} m"
            ));
        }
        let Detail { clear, sponge, .. } = layout.detail;
        notes.extend(
            (sponge > 0.0).then(|| format!("a sponge of {sponge:.0} m, from {clear:.0} m into the half-space")),
        );
        notes.extend(errors.iter().map(|errors| {
            let (count, db) = (errors.sections, rough(trial.median(|point| errors.share(point))));
            format!(
                "these are expected to leave a median error of {db} dB, by {count} vertical section{}",
                if count == 1 { "" } else { "s" }
            )
        }));
        let system = Arc::new(System::new(medium, layout, vertical));
        Ok(Chosen { system, errors: errors.map_or_else(OnceLock::new, OnceLock::from), notes })
    }
}
