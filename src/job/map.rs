//! A map of received levels: a run for each frequency, on each track of a fan or in 3D, and then their sum.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use super::batch::{Batch, Loader, Task, released};
use super::claim::Seat;
use super::flags::Lists;
use super::lanes::Voice;
use super::launcher::Share;
use super::outlook::{BEFORE_START, Outlook};
use super::progress::{Audience, Meter};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::sampled::spaced;
use crate::ocean::Geometry;
use crate::output::map::{Map, Place};
use crate::output::results::{self, RUNS, SOLUTION};
use crate::output::summary::filled_case;
use crate::output::text::joined;
use crate::results::map::{Brief, Heard, Points, Sum, Tone, stored};
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::Outcome;
use crate::solver::{self, Start};
use crate::support::atomic::write_file;
use crate::support::digest::digest;
use crate::support::limits;
use crate::support::parallel::{self, lock};
use crate::support::words::short;

/// Unless the user says, a map has so many bearings.
const BEARINGS: usize = 36;

/// Where the runs that have ended are kept.
pub(crate) enum Store {
    Folder(PathBuf),
    Memory(Mutex<BTreeMap<usize, Vec<u8>>>),
}

impl Store {
    /// The runs that are held in memory, each with its number.
    pub fn into_parts(self) -> Vec<(usize, Vec<u8>)> {
        match self {
            Self::Folder(_) => Vec::new(),
            Self::Memory(runs) => released(runs).into_iter().collect(),
        }
    }
}

pub(crate) struct Mapping<'a> {
    /// The runs go by track, and then from the highest frequency down.
    pub batch: Batch<'a>,
    /// That of the first run, and what it says of the map.
    pub first: Case,
    brief: Arc<Brief>,
    tones: Vec<Tone>,
    /// Those that were asked for.
    bearings: Vec<f64>,
    points: Points,
    /// By run, its [key](Heard::key), once its case has been read.
    keys: Vec<OnceLock<u64>>,
}

impl Lists {
    /// What makes a case that of a map on the lists' bearings. A bearing that is there twice, as 0 and 360 are, is taken once.
    pub(crate) fn mapped(&self, fixed: &Overrides) -> Overrides {
        let usual = || spaced(0.0, 360.0, BEARINGS + 1);
        let given = self.bearings.as_ref().map_or_else(usual, |list| list.0.clone());
        let mut seen = std::collections::HashSet::new();
        let bearings = given.into_iter().filter(|bearing| seen.insert((bearing.rem_euclid(360.0) + 0.0).to_bits()));
        Overrides { mapped: Some(bearings.collect()), ..fixed.clone() }
    }
}

/// Passes a solve's progress on.
struct Follower<'a>(&'a dyn Audience, Meter);

impl Observer for Follower<'_> {
    fn note(&mut self, message: &str) {
        self.0.note(message);
    }

    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.0.show(self.1.read(iteration));
        if self.interrupted() { Control::Stop } else { Control::Continue }
    }

    fn interrupted(&mut self) -> bool {
        self.0.stop_requested()
    }
}

impl<'a> Mapping<'a> {
    /// `mapped` comes from [`Lists::mapped`].
    pub fn new(load: Loader<'a>, mapped: &Overrides, audience: &'a dyn Audience) -> Result<Self> {
        let bearings = mapped.mapped.as_deref().unwrap_or_default().to_vec();
        let first = load(mapped)?;
        let (Some(brief), Some(view)) = (first.brief.clone(), &first.ocean) else {
            return Err(
                first.locate(Error::under(Overrides::NO_LEVELS_KEY, "a map needs an ocean with a [levels] table"))
            );
        };
        if first.shots() > 1 {
            return Err(
                first.locate(Error::input("a map has one source, and the case has several; choose one with --source"))
            );
        }
        let is_3d = view.model.ocean.transducers.geometry == Geometry::Full;
        let tracks: Vec<_> =
            if brief.turns && !is_3d { bearings.iter().copied().map(Some).collect() } else { vec![None] };
        let tones = Vec::from_iter(brief.levels.tones().into_iter().rev());
        let points = Points::new(&brief, &bearings, is_3d);
        let places = points.bearings.len() as f64 * points.ranges.len() as f64;
        limits::check_count(places, limits::RECEIVERS, "places")
            .map_err(|cause| Error::input(format!("the map {cause}")))?;
        let runs = tracks.len().saturating_mul(tones.len());
        let task = |run: usize| {
            let bearing = tracks[run / tones.len()];
            let frequency = tones[run % tones.len()].frequency;
            let parts = [Some(format!("{}hz", short(frequency))), bearing.map(|degrees| format!("{degrees}deg"))];
            let overrides = Overrides { frequency: Some(frequency), bearing, ..mapped.clone() };
            Task { name: joined(parts.iter().flatten(), "-"), words: String::new(), overrides, base: None }
        };
        let batch = Batch::new(runs, task, load, audience)?;
        let keys = vec![OnceLock::new(); runs];
        Ok(Self { batch, first, brief, tones, bearings, points, keys })
    }

    fn tracks(&self) -> usize {
        self.keys.len() / self.tones.len()
    }

    /// Into how many shares the runs can be cut, each with about the same work.
    pub fn shares(&self) -> usize {
        self.tracks().max(self.tones.len())
    }

    /// The runs of a share. Its tracks come in an order that covers the circle coarsely first, for a map of what has ended.
    fn own_runs(&self, share: Share) -> Vec<usize> {
        let count = self.tones.len();
        let mut tracks = Vec::from_iter(0..self.tracks());
        tracks.sort_by_key(|track| track.reverse_bits());
        let runs = tracks.into_iter().flat_map(|track| (0..count).map(move |tone| (track, tone)));
        // Every share gets as many of each frequency, and so as much work.
        let own =
            runs.filter(|(track, tone)| (track + tone * self.tracks().div_ceil(count)) % share.size == share.rank);
        own.map(|(track, tone)| track * count + tone).collect()
    }

    pub fn forecast(&self) -> Result<Outlook> {
        self.batch.timed_forecast(&self.own_runs(Share::WHOLE), |case| self.listen(0, case, &mut ()).map(drop))
    }

    /// What `check` tells of it.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let levels = &self.brief.levels;
        let [quantity, unit] = self.brief.levels.quantity();
        let [low, high] = [0, levels.lines.len() - 1].map(|line| short(levels.lines[line][0]));
        let lines = format!(
            "{} {} from {low} to {high} Hz",
            levels.lines.len(),
            if levels.are_bands { "bands" } else { "tones" }
        );
        let solves = match (self.points.lattice.is_empty(), self.brief.turns) {
            (false, _) => "a 3D solve",
            (_, true) => "a track on each bearing",
            _ => "one track, since the ocean is the same on every bearing,",
        };
        vec![
            ("map", format!("{quantity} in {unit}, of {lines}")),
            ("", format!("{} bearings to {} m", self.bearings.len(), short(self.brief.radius()))),
            ("", format!("{solves} at each of {} frequencies", self.tones.len())),
            ("", "the lines above are for one of those runs".into()),
        ]
    }

    /// It covers all that a run's squares depend on. The source levels, the weighting and the thresholds are no part of that.
    fn key(&self, run: usize, case: &Case) -> u64 {
        *self.keys[run].get_or_init(|| {
            let levels = &self.brief.levels;
            let Points { ranges, bearings, lattice } = &self.points;
            let words = serde_json::json!([filled_case(case)["solver"], levels.depth]).to_string();
            let numbers = [levels.half_window(), levels.lines[levels.lines.len() - 1][0], self.brief.x_bearing];
            let in_3d = bearings.iter().filter(|_| !lattice.is_empty()).chain(lattice);
            let numbers = numbers.iter().chain(ranges).chain(in_3d).map(|number| number.to_bits());
            digest(words.bytes().map(u64::from).chain(numbers).chain([case.fingerprint]))
        })
    }

    fn path(&self, folder: &Path, run: usize) -> PathBuf {
        folder.join(RUNS).join(format!("{}.levels", self.batch.tasks[run].name))
    }

    /// What a run has left, if it has ended.
    fn heard(&self, store: &Store, run: usize) -> Result<Option<Heard>> {
        let bytes = match store {
            Store::Folder(folder) => fs::read(self.path(folder, run)).ok(),
            Store::Memory(runs) => lock(runs).get(&run).cloned(),
        };
        let Some(heard) = bytes.as_deref().and_then(stored::from_bytes) else { return Ok(None) };
        let key = match self.keys[run].get() {
            Some(&key) => key,
            None => self.key(run, &self.batch.case(run)?),
        };
        Ok(Some(heard).filter(|heard| heard.key == key && heard.spots.len() == self.points.spots()))
    }

    /// Solves a share of the runs. One that `resumes` passes over those that have converged.
    pub fn solve(&self, store: &Store, resumes: bool, share: Share) -> Result<Option<Seat>> {
        let runs = self.own_runs(share);
        let forecast = self.batch.forecast(&runs, BEFORE_START)?;
        let seat = if let Store::Folder(folder) = store { Some(self.take_seat(folder, share)?) } else { None };
        let work = |(): &mut (), chain: &[usize], voice: &Voice| {
            let run = chain[0];
            let case = voice.case()?;
            let key = self.key(run, &case);
            if resumes && self.heard(store, run)?.is_some_and(|heard| heard.converged) {
                return Ok(false);
            }
            let follower = &mut Follower(voice, Meter::of(&case));
            let Some(heard) = self.listen(key, &case, follower)? else { return Ok(false) };
            heard.warnings.iter().for_each(|warning| voice.warn(warning));
            match store {
                Store::Folder(folder) => {
                    write_file(&self.path(folder, run), |sink| sink.write_all(&stored::to_bytes(&heard)))?
                }
                Store::Memory(runs) => {
                    lock(runs).insert(run, stored::to_bytes(&heard));
                }
            }
            Ok(true)
        };
        self.batch.run(&Vec::from_iter(runs.into_iter().map(|run| vec![run])), &forecast, work).map(|()| seat)
    }

    pub fn take_seat(&self, folder: &Path, share: Share) -> Result<Seat> {
        if folder.join(SOLUTION).exists() || !results::sources_in(folder).is_empty() {
            return Err(Error::at(folder, None, "this folder holds the results of a solve; choose another --out"));
        }
        fs::create_dir_all(folder.join(RUNS)).map_err(|error| Error::io(folder, error))?;
        Seat::take(folder, self.batch.identity(&[self.first.fingerprint]), share.rank, share.size)
    }

    /// Solves one run, unless that is interrupted.
    fn listen(&self, key: u64, case: &Case, follower: &mut dyn Observer) -> Result<Option<Heard>> {
        let mut solution =
            solver::solve(&case.problem, &case.settings, Start::Zero, follower).map_err(|it| case.locate(it))?;
        let Some(view) = case.ocean.as_ref().filter(|_| solution.report.outcome != Outcome::Interrupted) else {
            return Ok(None);
        };
        solution.set_origin(case.origin());
        // Its verdict is on single points of one frequency. The map has its own.
        case.assess(&mut solution);
        solution.report.warnings.extend(solution.report.failure());
        Ok(Some(Heard::of(key, &self.brief, &self.points, &view.model.ocean, &solution)))
    }

    /// The places of one track, or in 3D of all, with how many of its runs have ended and how many of those did not converge.
    fn summed(&self, store: &Store, track: usize) -> Result<(Vec<Place>, [usize; 2])> {
        let count = self.points.spots();
        let mut sums = vec![Sum::default(); count];
        let mut seabeds = Vec::new();
        let (mut ended, mut failed) = (0, 0);
        for (run, tone) in (track * self.tones.len()..).zip(&self.tones) {
            let Some(heard) = self.heard(store, run)? else { continue };
            heard.warnings.iter().for_each(|warning| self.batch.warn(run, warning));
            sums.iter_mut().zip(&heard.spots).for_each(|(sum, spot)| sum.add(spot, tone.power));
            // The highest frequency has the finest cut of the chart.
            if seabeds.is_empty() {
                seabeds.extend(heard.spots.iter().map(|spot| spot.seabed));
            }
            ended += 1;
            failed += usize::from(!heard.converged);
        }
        let least = self.brief.levels.depth.least_water();
        let place = |(sum, seabed): (Sum, f64)| match sum.level() {
            _ if seabed <= 0.0 || seabed < least => Place { seabed, level: f64::NAN, error: f64::NAN },
            [level, error] => Place { seabed, level, error },
        };
        Ok((sums.into_iter().zip(seabeds).map(place).collect(), [ended, failed]))
    }

    /// The number of runs that have ended, and the map. Unless it is to take `what_has_ended`, it waits for all runs. A track
    /// that lacks a frequency is left out.
    pub fn gather(&self, store: &Store, what_has_ended: bool) -> Result<(usize, Option<Map>)> {
        let runs = self.keys.len();
        if let (Store::Folder(folder), false) = (store, what_has_ended) {
            let present = (0..runs).filter(|&run| self.path(folder, run).exists()).count();
            if present < runs {
                return Ok((present, None));
            }
        }
        let tracks: Vec<_> = parallel::map::<_, _, Result<_>>(0..self.tracks(), |_, track| self.summed(store, track))?;
        let [ended, failed] = [0, 1].map(|part| tracks.iter().map(|track| track.1[part]).sum::<usize>());
        let whole =
            Vec::from_iter(tracks.iter().map(|(places, [ended, _])| (*ended == self.tones.len()).then_some(places)));
        if ended < runs && !what_has_ended || whole.iter().all(Option::is_none) {
            return Ok((ended, None));
        }
        let ranges = self.points.ranges.len();
        let on_bearing = |(at, &bearing): (usize, &f64)| {
            let places = match self.points.lattice.is_empty() {
                true => whole[at % whole.len()]?.clone(),
                false => whole[0]?[at * ranges..][..ranges].to_vec(),
            };
            Some((bearing, at < self.bearings.len(), places))
        };
        let fan = self.points.bearings.iter().enumerate().filter_map(on_bearing).collect();
        let lattice = whole[0].and_then(|places| places.get(self.points.bearings.len() * ranges..)).unwrap_or_default();
        let lattice = if self.points.lattice.is_empty() { &[] } else { lattice };
        let mut map = Map::new(
            &self.batch.charted(runs - 1)?,
            &self.brief,
            &self.points,
            fan,
            lattice,
            self.batch.tally(ended, failed),
        );
        map.cautions().into_iter().for_each(|caution| self.batch.warn_of_all(caution));
        map.warnings = self.batch.warnings();
        Ok((ended, Some(map)))
    }
}
