//! Climbs the [ladder](super::ladder) until the vertical sections meet the accuracy.

use std::collections::BTreeMap;

use super::errors::Errors;
use super::ladder::{FINER_REACH, FINER_RUNGS, POINTS, RUNG_GAIN, RUNGS, USUAL_DB, USUAL_RUNG, finer, stencil};
use super::sections::{Fields, Sections, Shares};
use super::trial::Trial;
use crate::backend::REACH;
use crate::scheme::columns::Vertical;

/// The share of the accuracy that the grid and the shapes together aim at, by the points in a wavelength. A finer grid
/// costs their cube, so it is taken only for the accuracy itself and not for a margin.
pub(super) const AIMS: [f64; POINTS.len()] = [0.3, 0.3, 0.45, 0.6, 0.75, 0.75, 0.75];

/// A finer grid that cuts the error to no less than this share is not worth its cost.
pub(super) const WORTH: f64 = 0.85;

/// The sections, and those of their solves that have been made.
pub(super) struct Solves<'a> {
    trial: &'a Trial<'a>,
    sections: Sections,
    /// By rung.
    verticals: BTreeMap<usize, Vertical>,
    /// By rung, the bits of the points in a wavelength, and the stencil's reach.
    fields: BTreeMap<(usize, u64, usize), Fields>,
}

/// A rung, the points in a wavelength and the stencil's reach.
pub(super) type Way = (usize, f64, usize);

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

impl Trial<'_> {
    /// The rung and the points in a wavelength, with their shapes and their errors.
    pub fn climb(&self) -> (usize, f64, Vertical, Errors) {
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
}
