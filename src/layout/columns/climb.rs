//! Climbs the [ladder](super::ladder) until the vertical sections meet the accuracy.

use std::collections::BTreeMap;

use super::errors::Errors;
use super::ladder::{Ladder, finer, stencil};
use super::sections::{Fields, Sections, Shares};
use super::trial::Trial;
use crate::backend::REACH;
use crate::ocean::Choices;
use crate::scheme::columns::Vertical;

/// How far the climb goes, and which way.
struct Climb;

impl Climb {
    /// The share of the accuracy that the grid and the shapes together aim at, by the points in a wavelength. A finer grid
    /// costs their cube, so it is taken only for the accuracy itself and not for a margin.
    const AIMS: [f64; Ladder::POINTS.len()] = [0.3, 0.3, 0.45, 0.6, 0.75, 0.75, 0.75];
    /// A finer grid that cuts the error to no less than this share is not worth its cost.
    const WORTH: f64 = 0.85;
    /// One step may gain little by chance, so that is asked of so many.
    const LOOK_AHEAD: usize = 2;
    /// An error is not worth mending beside one that is so many times as large.
    const OVERSHADOWED: f64 = 2.0;
}

/// The choice that a climb ends on.
pub(super) struct Summit {
    pub rung: usize,
    /// In a wavelength.
    pub points: f64,
    pub vertical: Vertical,
    pub errors: Errors,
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
        self.shares([(rung, points, REACH), (rung + Ladder::FINER_RUNGS, finer(points), Ladder::FINER_REACH)])
    }

    /// The part of that which the grid makes.
    fn of_grid(&mut self, rung: usize, points: f64) -> Shares {
        self.shares([(rung, points, REACH), (rung, finer(points), Ladder::FINER_REACH)])
    }

    /// And that which the shapes make, with the half-space's sponge.
    fn of_shapes(&mut self, rung: usize, points: f64) -> Shares {
        self.shares([rung, rung + Ladder::FINER_RUNGS].map(|rung| (rung, finer(points), Ladder::FINER_REACH)))
    }
}

impl Trial<'_> {
    pub fn climb(&self) -> Summit {
        let aim = |step: usize| Climb::AIMS[step] * self.ocean.choices.accuracy;
        let start = Ladder::USUAL_RUNG as f64 + (Choices::USUAL / self.ocean.choices.accuracy).log(Ladder::RUNG_GAIN);
        let mut rung = (start.round() as usize).min(Ladder::RUNGS.len() - 1 - Ladder::FINER_RUNGS);
        let finest = Vertical::new(&self.medium, self.detail(rung + Ladder::FINER_RUNGS), self.source);
        let sections = self.sections(&finest, Ladder::POINTS[0]);
        let verticals = BTreeMap::from([(rung + Ladder::FINER_RUNGS, finest)]);
        let mut solves = Solves { trial: self, sections, verticals, fields: BTreeMap::new() };
        let mut step = 0;
        let mut is_grid_spent = false;
        while self.miss(&solves.total(rung, Ladder::POINTS[step])) > aim(step) {
            let of_grid = self.miss(&solves.of_grid(rung, Ladder::POINTS[step]));
            let of_shapes = self.miss(&solves.of_shapes(rung, Ladder::POINTS[step]));
            let may_rise = rung + Ladder::FINER_RUNGS + 1 < Ladder::RUNGS.len();
            let may_refine = step + 1 < Ladder::POINTS.len() && !is_grid_spent;
            if may_rise
                && (of_shapes > of_grid || !may_refine && of_shapes > aim(step).max(of_grid / Climb::OVERSHADOWED))
            {
                rung += 1;
            } else if may_refine && of_grid > of_shapes / Climb::OVERSHADOWED {
                let mut ahead = Ladder::POINTS[step + 1..].iter().take(Climb::LOOK_AHEAD);
                is_grid_spent = !ahead.any(|&points| self.miss(&solves.of_grid(rung, points)) < Climb::WORTH * of_grid);
                step += usize::from(!is_grid_spent);
            } else {
                break;
            }
        }
        let errors = Errors::new(solves.total(rung, Ladder::POINTS[step]), solves.sections.count());
        Summit { rung, points: Ladder::POINTS[step], vertical: solves.vertical(rung).clone(), errors }
    }
}
