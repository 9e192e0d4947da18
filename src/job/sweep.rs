//! A case at many frequencies, source positions and bearings.
//!
//! The runs are cut into chains, in which each starts from the solution of the one before. The chains do not depend on the
//! number of processes, so neither do the results. Processes share nothing but the folder, and whichever finds all runs ended
//! gathers the table.

use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use super::batch::{Batch, Loader, Task};
use super::claim::{Seat, Takeover};
use super::flags::{Lists, RunOptions};
use super::lanes::{Voice, own_chains};
use super::launcher::Share;
use super::outlook::{BEFORE_START, Outlook};
use super::progress::Audience;
use super::run::{Guess, Run};
use crate::case::Case;
use crate::case::shots::Shots;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::output::fan;
use crate::output::results::{self, MAP, RUNS, SOLUTION, TABLE};
use crate::output::shot::Shot;
use crate::output::sweep::{self, Member};
use crate::output::tally::Tally;
use crate::output::text::joined;
use crate::results::solution::{Outcome, Solution};
use crate::settings::Scheme;
use crate::support::atomic::SEAL;
use crate::support::parallel;
use crate::support::words::short;

/// Unless the user says, a chain has a quarter of the runs, and at most so many.
const LONGEST_CHAIN: usize = 4;

pub(crate) struct Sweep<'a> {
    /// The runs go by frequency, then by source, and then by bearing.
    pub batch: Batch<'a>,
    pub chains: Vec<Vec<usize>>,
    /// That of the first run.
    pub first: Case,
    /// How many frequencies, sources and bearings there are.
    pub counts: [usize; 3],
}

/// Is told of each run that has been solved.
pub(crate) type Ended<'a> = &'a (dyn Fn(usize, &Case, Shot) -> Result<()> + Sync);

/// What the runs in a folder have come to.
pub(crate) struct Gathered {
    pub tally: Tally,
    pub files: Vec<&'static str>,
}

/// What a lane carries from one run to the next.
#[derive(Default)]
struct Carried {
    shots: Shots,
    previous: Option<Solution>,
}

fn task(overrides: Overrides, has_sources: bool, base: Option<usize>) -> Task {
    let Overrides { frequency, bearing, source, shot, .. } = &overrides;
    let (position, words) = match source {
        Some(position) => (format!("at-{}", joined(position, "_")), format!("source at {}", joined(position, ", "))),
        None => (format!("source-{}", shot + 1), format!("source {}", shot + 1)),
    };
    let parts =
        [frequency.map(|hertz| format!("{hertz}hz")), bearing.map(|degrees| format!("{degrees}deg")), Some(position)];
    // A picture gives its frequency anyway.
    let words = [bearing.map(|degrees| format!("bearing {}°", short(degrees))), has_sources.then_some(words)];
    Task { name: joined(parts.iter().flatten(), "-"), words: joined(words.iter().flatten(), ", "), overrides, base }
}

impl Lists {
    /// The values of the first run in place of those that are `fixed`.
    pub(crate) fn first(&self, fixed: &Overrides) -> Overrides {
        let first = |list: &Option<super::values::Numbers>| list.as_ref().map(|list| list.0[0]);
        Overrides {
            frequency: first(&self.frequencies).or(fixed.frequency),
            bearing: first(&self.bearings).or(fixed.bearing),
            source: first(&self.source_depths).map(|depth| vec![depth]).or(fixed.source.clone()),
            ..fixed.clone()
        }
    }
}

impl<'a> Sweep<'a> {
    /// The source takes each of the `positions`, or else of the lists' depths. What no list gives is `fixed`, or the case's own.
    /// A caller that has read the case of the `first` run passes it.
    pub fn new(
        load: Loader<'a>,
        first: Option<&Case>,
        (lists, fixed): (&Lists, &Overrides),
        positions: &[Vec<f64>],
        chain: Option<usize>,
        audience: &'a dyn Audience,
    ) -> Result<Self> {
        if (1..positions.len()).any(|index| positions[..index].contains(&positions[index])) {
            return Err(Error::input("--source names one position twice"));
        }
        let start =
            lists.first(&Overrides { source: positions.first().cloned().or(fixed.source.clone()), ..fixed.clone() });
        let first = first.cloned().map_or_else(|| load(&start), Ok)?;
        if first.problem.receivers.is_empty() {
            return Err(first.locate(Error::input("a sweep gathers receivers, and the case has none")));
        }
        let depths = lists.source_depths.iter().flat_map(|depths| &depths.0).map(|&depth| vec![depth]);
        let mut sources = Vec::from_iter(depths.chain(positions.iter().cloned()).map(|position| (0, Some(position))));
        if sources.is_empty() {
            sources.extend((0..first.shots()).map(|shot| (shot, start.source.clone())));
        }
        let [frequencies, bearings] = [(&lists.frequencies, start.frequency), (&lists.bearings, start.bearing)]
            .map(|(list, fixed)| list.as_ref().map_or(vec![fixed], |list| list.0.iter().copied().map(Some).collect()));
        let counts = [frequencies.len(), sources.len(), bearings.len()];
        let runs = counts.into_iter().fold(1, usize::saturating_mul);
        let of_run = |run: usize| {
            let frequency = run / counts[2] / counts[1];
            let source = run / counts[2] % counts[1];
            let bearing = run % counts[2];
            let (shot, position) = sources[source].clone();
            let overrides = Overrides {
                frequency: frequencies[frequency],
                bearing: bearings[bearing],
                shot,
                source: position,
                ..fixed.clone()
            };
            task(overrides, counts[1] > 1, (source > 0 && first.ocean.is_some()).then(|| run - source * counts[2]))
        };
        let batch = Batch::new(runs, of_run, load, audience)?;
        batch.keep(0, &first);
        let cut = |length: usize| {
            Vec::from_iter(
                (0..runs).step_by(length).map(|run| Vec::from_iter(run..runs.min(run.saturating_add(length)))),
            )
        };
        let of_sources = |run: usize| Vec::from_iter((0..counts[1]).map(|source| run + source * counts[2]));
        let chains = match chain {
            Some(length) => cut(length),
            // It needs no first guess, and the sources of one ocean share their work.
            None if first.problem.scheme() == Scheme::Direct => {
                (0..runs).filter(|run| (run / counts[2]).is_multiple_of(counts[1])).map(of_sources).collect()
            }
            // The field over another seabed is no help.
            None if lists.bearings.is_some() => cut(1),
            None => cut(runs.div_ceil(LONGEST_CHAIN).min(LONGEST_CHAIN)),
        };
        Ok(Self { batch, chains, first, counts })
    }

    pub fn forecast(&self) -> Result<Outlook> {
        self.batch.timed_forecast(&self.chains.concat(), |case| case.solve().map(drop))
    }

    fn identity(&self) -> u64 {
        self.batch.identity(&[self.first.fingerprint, self.first.problem.receivers.len() as u64])
    }

    fn member(&self, folder: &Path, run: usize, case: &Case) -> Member {
        let Task { name, overrides, .. } = &self.batch.tasks[run];
        let frequency = overrides.frequency.unwrap_or(case.problem.omega / TAU);
        Member::new(
            folder.join(RUNS).join(name),
            case,
            frequency,
            run % (self.counts[1] * self.counts[2]),
            overrides.bearing,
        )
    }

    /// Solves a share of the runs, and keeps them in a folder if there is one. With `skips`, it passes over those that a resumed
    /// sweep has converged for.
    pub fn solve(
        &self,
        folder: Option<&Path>,
        options: &RunOptions,
        share: Share,
        skips: bool,
        ended: Ended,
    ) -> Result<Option<Seat>> {
        let chains = own_chains(&self.chains, share, self.batch.audience);
        let forecast = self.batch.forecast(&chains.concat(), BEFORE_START)?;
        let mut seat = None;
        let mut replaces = false;
        if let Some(folder) = folder {
            seat = Some(self.take_seat(folder, share)?);
            let takeover = Takeover::new(folder, self.identity());
            if !options.resume && self.batch.tasks.iter().any(|task| folder.join(RUNS).join(&task.name).exists()) {
                takeover.declare()?;
            }
            replaces = takeover.is_declared();
        }
        let own_folder = |run: usize| folder.map(|folder| folder.join(RUNS).join(&self.batch.tasks[run].name));
        let work = |carried: &mut Carried, chain: &[usize], voice: &Voice| {
            let (&run, before) = chain.split_last().expect("a chain ends in its run");
            let case = voice.case()?;
            let previous = carried.previous.take();
            let has_converged = |folder: &Path| self.member(folder, run, &case).outcome() == Some(Outcome::Converged);
            if skips && options.resume && folder.is_some_and(has_converged) {
                return Ok(false);
            }
            let stored = |&run: &usize| Solution::load(own_folder(run)?.join(SOLUTION)).ok();
            let previous = before.last().and_then(|before| previous.or_else(|| stored(before)));
            let opened = Run::open(own_folder(run).as_deref(), &case, options, voice)?.replacing(replaces);
            let mut solution =
                opened.solve(Guess::Fresh(&mut carried.shots, previous.as_ref().filter(|it| it.converged())))?;
            if solution.report.outcome != Outcome::Interrupted {
                // What was gathered from the runs no longer speaks for them.
                folder.into_iter().for_each(results::remove_gathered);
            }
            let shots = [Shot::of(opened.case(), &mut solution)];
            opened.publish(&solution, &shots)?;
            let [shot] = shots;
            carried.previous = Some(solution);
            ended(run, opened.case(), shot).map(|()| true)
        };
        self.batch.run(&chains, &forecast, work).map(|()| seat)
    }

    fn take_seat(&self, folder: &Path, share: Share) -> Result<Seat> {
        fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        Seat::take(folder, self.identity(), share.rank, share.size)
    }

    /// Writes the table, and draws a fan at the receivers' `depth`. Unless it is to take `what_has_ended`, it waits for all runs.
    pub fn gather(&self, folder: &Path, what_has_ended: bool, depth: Option<f64>) -> Result<Gathered> {
        let runs = self.batch.tasks.len();
        let of_run = |run: usize, task: &Task| -> Result<Option<(Member, Outcome)>> {
            let is_sealed = folder.join(RUNS).join(&task.name).join(SEAL).exists();
            let member =
                is_sealed.then(|| self.batch.case(run)).transpose()?.map(|case| self.member(folder, run, &case));
            Ok(member.and_then(|member| member.outcome().map(|outcome| (member, outcome))))
        };
        let ended: Vec<_> = parallel::map::<_, _, Result<_>>(&self.batch.tasks, of_run)?;
        let (members, outcomes): (Vec<Member>, Vec<Outcome>) = ended.into_iter().flatten().unzip();
        let failed = outcomes.iter().filter(|&&outcome| outcome != Outcome::Converged).count();
        let tally = self.batch.tally(members.len(), failed);
        let mut gathered = Gathered { tally, files: Vec::new() };
        if members.is_empty() || members.len() < runs && !what_has_ended {
            return Ok(gathered);
        }
        // Processes that end together each write the same files, so none may remove those of another.
        results::remove_map(folder);
        let bands = sweep::write(&folder.join(TABLE), &members, &outcomes, self.counts[0])?;
        gathered.files.push(TABLE);
        if members.len() == runs {
            Takeover::new(folder, self.identity()).finish();
        }
        let fan =
            Vec::from_iter(members.iter().filter(|member| member.source < self.counts[2] && member.bearing.is_some()));
        match !fan.is_empty() && fan::write(&folder.join(MAP), &self.batch.charted(0)?, &fan, &bands, depth, tally)? {
            true => gathered.files.push(MAP),
            false => drop(fs::remove_file(folder.join(MAP))),
        }
        Ok(gathered)
    }
}
