//! A job as Python asks for it.

use std::path::PathBuf;
use std::sync::Mutex;

use num_complex::Complex64;
use serde_json::{Value, json};

use super::batch::released;
use super::flags::{Keywords, Purpose, thread_limit};
use super::launcher::Share;
use super::map::{Mapping, Store};
use super::progress::Audience;
use super::solve::Job;
use super::sweep::Sweep;
use super::{describe, facts};
use crate::case::Case;
use crate::case_file::document::Node;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::sampled::span;
use crate::ocean::Geometry;
use crate::output::map::Place;
use crate::output::shot::Shot;
use crate::output::text::aligned;
use crate::results::solution::{Outcome, Solution};
use crate::support::parallel::lock;

/// Where a case comes from.
pub enum Recipe {
    /// Any file that the command line takes.
    File(PathBuf),
    /// The tables of a case file, and the folder from which the names in them start.
    Tables(Node, PathBuf),
}

/// A case with the keywords to solve it by.
pub struct Request {
    recipe: Recipe,
    keywords: Keywords,
    overrides: Overrides,
}

/// What one source depth gave.
pub struct Answer {
    /// The field.
    pub solution: Solution,
    /// At the receivers.
    pub values: Vec<Complex64>,
    /// Their estimated errors, in an ocean whose run was not interrupted.
    pub errors_db: Vec<f64>,
    /// As in `summary.json`, or null.
    pub refinement: Value,
}

/// One run of a sweep.
pub struct Swept {
    /// Its number, its source's position, and how it ended.
    pub facts: Value,
    /// At the receivers.
    pub values: Vec<Complex64>,
    /// Their estimated errors, in an ocean.
    pub errors_db: Vec<f64>,
    /// In an ocean, the seabed's depth at each receiver, and 1 if that is in the water or else 0.
    pub water: Vec<[f64; 2]>,
}

/// A map, or a share of its runs.
#[derive(Default)]
pub struct Mapped {
    /// The runs of a share that has no folder, each with its number.
    pub parts: Vec<(usize, Vec<u8>)>,
    /// The map's summary with its axes and its picture's words, or null if it was not gathered.
    pub facts: Value,
    /// Its numbers by name.
    pub arrays: Vec<(String, Vec<f64>)>,
}

impl Request {
    /// Each keyword has the text that its flag would have, but for the `ranges`.
    pub fn new(recipe: Recipe, given: &[(String, String)], ranges: Option<Vec<f64>>) -> Result<Self> {
        let mut keywords = Keywords::default();
        for (name, text) in given {
            keywords
                .set(name, text)
                .map_err(|cause| Error::input(format!("`{name}` cannot be \"{text}\": {cause}")))?;
        }
        let Keywords { variation, options, flags, .. } = &keywords;
        if options.out.is_none() && (options.resume || options.checkpoint_every.is_some()) {
            return Err(Error::input("`resume` and `checkpoint_every` need a folder in `out`"));
        }
        let overrides = Overrides { ranges, ..flags.overrides(&variation.overrides()) };
        Ok(Self { recipe, keywords, overrides })
    }

    /// The threads that the keywords ask for, or else those that the process has room for.
    pub fn threads(&self) -> Option<usize> {
        thread_limit(self.keywords.flags.threads)
    }

    fn load(&self, overrides: &Overrides) -> Result<Case> {
        self.keywords.flags.apply(match &self.recipe {
            Recipe::File(path) => Case::load_with(path, overrides),
            Recipe::Tables(tables, folder) => Case::from_tables(tables, folder, overrides),
        }?)
    }

    /// Reads the case, with its first source depth. That of a sweep or a map is that of its first run.
    pub fn case(&self) -> Result<Case> {
        let lists = &self.keywords.lists;
        match self.keywords.purpose {
            Purpose::Solve => self.load(&lists.first(&self.overrides)),
            Purpose::Map => self.load(&lists.mapped(&self.overrides)),
            Purpose::Any => facts::first_case(&|overrides| self.load(overrides), lists, &self.overrides),
        }
    }

    /// That case, or if these ranges lie beyond its receivers, the same with its files read as far as they reach.
    pub fn covering(&self, case: &Case, ranges: &[f64]) -> Result<Case> {
        let transducers = &describe::ocean_of(case)?.transducers;
        let [first, last] = transducers.spans()[0];
        let [low, high] = span(ranges.iter().copied().chain([first, last]));
        if transducers.geometry == Geometry::Cylindrical && low < 0.0 {
            return Err(Error::input("a range is the distance from the source, and cannot be negative"));
        } else if [low, high] == [first, last] {
            return Ok(case.clone());
        }
        self.load(&Overrides { ranges: Some(vec![low, high]), ..self.overrides.clone() })
    }

    /// Solves that case, and its other source depths. They start from `earlier`, if it has a solution for them.
    pub fn solve(&self, case: &Case, earlier: &[&Solution], audience: &dyn Audience) -> Result<Vec<Answer>> {
        let Keywords { refine, options, .. } = &self.keywords;
        let refined = refine.then(|| self.load(&Overrides { refined: true, ..self.overrides.clone() })).transpose()?;
        let job = Job { case, refined: refined.as_ref(), options, audience, earlier, keeps_all: true };
        job.check()?;
        let finished = job.run(options.out.as_deref())?;
        let answers = finished.solutions.into_iter().zip(finished.shots).map(|(solution, shot)| Answer {
            solution,
            values: shot.values,
            errors_db: shot.errors_db,
            refinement: json!(shot.refinement),
        });
        Ok(answers.collect())
    }

    /// What `check` prints of that case, and the figures of its forecast.
    pub fn check(&self, case: &Case, audience: &dyn Audience) -> Result<Value> {
        let load = |overrides: &Overrides| self.load(overrides);
        let told = facts::tell(case, &load, &self.keywords.lists, &self.overrides, audience)?;
        let text = aligned(&told.facts);
        Ok(json!({ "text": text, "unknowns": case.problem.unknowns(), "seconds": told.seconds, "bytes": told.bytes }))
    }

    /// Into how many shares the map or the sweep that begins with that case can be cut, and a sweep's lists.
    pub fn outline(&self, case: &Case, audience: &dyn Audience) -> Result<Value> {
        let Keywords { lists, purpose, chain, .. } = &self.keywords;
        let load = |it: &Overrides| self.load(it);
        if let Purpose::Map = purpose {
            return Ok(json!({ "shares": Mapping::new(&load, &lists.mapped(&self.overrides), audience)?.shares() }));
        }
        let sweep = Sweep::new(&load, Some(case), (lists, &self.overrides), &[], *chain, audience)?;
        let [frequencies, bearings] = [&lists.frequencies, &lists.bearings].map(|list| list.as_ref().map(|it| &it.0));
        Ok(
            json!({ "shares": sweep.chains.len(), "counts": sweep.counts, "frequency": frequencies, "bearing": bearings }),
        )
    }

    /// Solves the sweep that begins with that case, or its `share`. The whole of it is also gathered in its folder, which is
    /// all that `redraw` does.
    pub fn sweep(&self, case: &Case, audience: &dyn Audience) -> Result<Vec<Swept>> {
        let Keywords { lists, chain, options, share, redraw, .. } = &self.keywords;
        let load = |overrides: &Overrides| self.load(overrides);
        let sweep = Sweep::new(&load, Some(case), (lists, &self.overrides), &[], *chain, audience)?;
        let runs = Mutex::new(Vec::new());
        let ended = |run: usize, case: &Case, Shot { values, errors_db, report, .. }: Shot| {
            let receivers = &case.problem.receivers;
            let water =
                case.ocean.iter().flat_map(|ocean| receivers.iter().map(|&point| ocean.water_at(point))).collect();
            let source = case.problem.grid.visible(case.problem.sources[0].position);
            let converged = report.outcome == Outcome::Converged;
            let name = &sweep.batch.tasks[run].name;
            let facts = json!({ "run": run, "name": name, "source": source, "converged": converged, "message": report.message });
            lock(&runs).push(Swept { facts, values, errors_db, water });
            Ok(())
        };
        let folder = options.out.as_deref();
        let solve = || sweep.solve(folder, options, share.unwrap_or(Share::WHOLE), false, &ended);
        let _seat = (!redraw).then(solve).transpose()?;
        if let Some(folder) = folder.filter(|_| share.is_none()) {
            sweep.gather(folder, false, None)?;
        }
        Ok(released(runs))
    }

    /// Solves the map, or its `share`. With `redraw` it only gathers the runs in its folder, or else these `parts`.
    pub fn map(&self, parts: Vec<(usize, Vec<u8>)>, audience: &dyn Audience) -> Result<Mapped> {
        let Keywords { lists, options, share, redraw, .. } = &self.keywords;
        let load = |overrides: &Overrides| self.load(overrides);
        let mapping = Mapping::new(&load, &lists.mapped(&self.overrides), audience)?;
        let store =
            options.out.clone().map_or_else(|| Store::Memory(Mutex::new(parts.into_iter().collect())), Store::Folder);
        let solve = || mapping.solve(&store, options.resume, share.unwrap_or(Share::WHOLE));
        let _seat = (!redraw).then(solve).transpose()?;
        let gathered = share.is_none().then(|| mapping.gather(&store, *redraw)).transpose()?;
        let Some((_, Some(map))) = gathered else {
            return Ok(Mapped { parts: store.into_parts(), ..Mapped::default() });
        };
        let layers = map.layers();
        options.out.iter().try_for_each(|folder| map.write(folder, &layers).map(drop))?;

        let mut facts = map.summary();
        facts["picture"] = json!(layers);
        facts["lattice"] = json!(map.lattice.0);
        let fan = Vec::from_iter(map.tracks.iter().flat_map(|track| &track.1).copied());
        let mut arrays = vec![("raster".into(), layers.levels), ("chart".into(), layers.depths)];
        for (name, places) in [("fan", &fan), ("lattice", &map.lattice.1)] {
            let parts = places.iter().flat_map(|&Place { seabed, level, error }| [seabed, level, error]);
            arrays.push((name.into(), parts.collect()));
        }
        arrays.push(("positions".into(), map.positions().flatten().collect()));
        Ok(Mapped { parts: Vec::new(), facts, arrays })
    }
}
