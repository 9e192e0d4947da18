//! `map.png`: the loss on a fan of bearings.

use std::path::Path;

use super::sweep::{Member, band_loss};
use super::{picture, short};
use crate::atomic::write_file;
use crate::ocean::OceanView;
use crate::sampled::span;
use crate::{Case, Result};

/// The receivers at one depth on each bearing, around the first source.
pub(crate) struct Fan {
    pub title: String,
    /// In increasing order.
    pub ranges: Vec<f64>,
    pub depth: f64,
    pub tracks: Vec<Track>,
    /// The number of the receiver at each range.
    receivers: Vec<usize>,
}

pub(crate) struct Track {
    pub bearing: f64,
    /// Its depth at each range.
    pub seabed: Vec<f64>,
}

impl Fan {
    /// A fan with no track yet, at the receiver depth that is nearest to the source's.
    pub fn of(case: &Case) -> Option<Self> {
        let (ocean, source) = (case.ocean.as_ref()?, case.problem.sources[0].position);
        let apart = |at: &usize| (ocean.depths[*at] - source[2]).abs();
        let row = (0..ocean.depths.len()).min_by(|a, b| apart(a).total_cmp(&apart(b)))?;
        let range = |at: usize| case.problem.receivers[at][0] - source[0];
        let mut receivers =
            Vec::from_iter((row * ocean.ranges.len()..).take(ocean.ranges.len()).filter(|&at| range(at) > 0.0));
        receivers.sort_by(|&a, &b| range(a).total_cmp(&range(b)));
        let ranges = Vec::from_iter(receivers.iter().map(|&at| range(at)));
        let (title, depth) = (case.title.clone(), ocean.depths[row]);
        (!ranges.is_empty()).then_some(Self { title, ranges, depth, tracks: Vec::new(), receivers })
    }

    pub fn add(&mut self, bearing: f64, case: &Case) {
        let seabed = |ocean: &OceanView, at: usize| ocean.model.ocean.environment.seabed.at(case.problem.receivers[at]);
        let seabed = case.ocean.iter().flat_map(|ocean| self.receivers.iter().map(move |&at| seabed(ocean, at)));
        let track = Track { bearing, seabed: seabed.collect() };
        self.tracks.push(track);
    }

    /// Draws the loss averaged over the band. The tracks are the first source positions of the `members`.
    pub fn write(&self, path: &Path, members: &[Member], converged: bool) -> Result<()> {
        let [low, high] = span(members.iter().map(|member| member.frequency)).map(short);
        let band = if low == high { low } else { format!("{low} to {high}") };
        let note = format!("{band} Hz, at {} m{}", short(self.depth), if converged { "" } else { ", NOT CONVERGED" });
        write_file(path, |out| {
            let on_track = |losses: Vec<f64>| {
                self.receivers.iter().map(|&at| losses.get(at).copied().unwrap_or(f64::NAN)).collect()
            };
            let losses: Vec<Vec<f64>> = band_loss(members)?.into_iter().take(self.tracks.len()).map(on_track).collect();
            picture::fan(self, &losses, &note).write_png(out)
        })
    }
}
