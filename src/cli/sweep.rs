//! `lrwh-gpu sweep`.
//!
//! The runs are cut into chains, in which each starts from the solution of the one before. The
//! chains do not depend on the number of processes, so neither do the results. Processes share
//! nothing but the folder, and whichever finds all runs ended gathers the table.

use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use clap::Args;

use super::launcher::Share;
use super::options::CaseOptions;
use super::solve::verdict;
use super::terminal::Terminal;
use super::{Status, console, signals};
use crate::job::claim::{Seat, Takeover};
use crate::job::flags::RunOptions;
use crate::job::run::{Guess, Run};
use crate::job::values::{self, Numbers};
use crate::output::fan::Fan;
use crate::output::joined;
use crate::output::results::{self, MAP, RUNS, SOLUTION, Shot, TABLE};
use crate::output::sweep::{self, Member};
use crate::shots::Shots;
use crate::{Case, Error, Outcome, Overrides, Result, Solution};

const MOST_RUNS: usize = 100_000;
/// The cases that were checked are kept for their runs, until they hold so many receivers and values of the ocean in all.
const MOST_KEPT: usize = 10_000_000;

#[derive(Args)]
pub(super) struct Sweep {
    /// Frequencies in hertz, as FIRST:LAST:COUNT or between commas [default: the file's].
    #[arg(long, value_name = "LIST", value_parser = values::list)]
    frequencies: Option<Numbers>,
    /// A position of the first source. Repeat the flag for more [default: the file's].
    #[arg(long, value_name = "X,Y[,Z]", value_parser = values::point, allow_hyphen_values = true)]
    source: Vec<Numbers>,
    /// How many runs in a row start from their neighbour's solution [default: a quarter of the runs, at most 4].
    #[arg(long, value_name = "N", value_parser = values::count)]
    chain: Option<usize>,
    /// This process's share, counted from 0 [default: from Slurm or MPI, otherwise 0/1].
    #[arg(long, value_name = "RANK/SIZE", value_parser = Share::parse)]
    share: Option<Share>,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    case: CaseOptions,
    /// Source depths in metres, as FIRST:LAST:COUNT or between commas [default: the file's].
    #[arg(long, value_name = "LIST", value_parser = values::list, conflicts_with = "source", help_heading = "Oceans")]
    source_depths: Option<Numbers>,
    /// Bearings from the case's site, in degrees clockwise from north. The loss on them is drawn as a map.
    #[arg(long, value_name = "LIST", value_parser = values::list, allow_hyphen_values = true, help_heading = "Oceans")]
    bearings: Option<Numbers>,
}

struct Job {
    name: String,
    overrides: Overrides,
    /// Unless it is another process's, or must be read again.
    case: Option<Case>,
}

impl Sweep {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let (share, causes) = self.share.map_or_else(Share::from_environment, |it| Ok((it, vec!["--share".into()])))?;
        if share.size > 1 {
            let (Share { rank, size }, causes) = (share, joined(causes, ", with "));
            console::tell(&format!(
                "this process takes share {rank}/{size} of the runs, because of {causes}; --share 0/1 takes all"
            ));
        }
        let folder = self.options.folder(&self.case.path, "-sweep");
        let (jobs, members, fan) = self.prepare(&folder, share)?;
        let length = self.chain_length(jobs.len());
        let chains = jobs.len().div_ceil(length);
        if share.rank == 0 && share.size > chains {
            console::warn(&format!("only {chains} of {} processes have work; see --chain", share.size));
        }
        fs::create_dir_all(&folder).map_err(|error| Error::io(&folder, error))?;
        let identity = sweep::identity(&members);
        let _seat = Seat::take(&folder, identity, share.rank, share.size)?;
        let takeover = Takeover::new(&folder, identity);
        if !self.options.resume && members.iter().any(|member| member.folder.exists()) {
            takeover.declare()?;
        }
        signals::catch();
        let mut shots = Shots::default();
        for (jobs, members) in jobs.chunks(length).zip(members.chunks(length)).skip(share.rank).step_by(share.size) {
            self.run_chain(jobs, members, &mut shots, &folder, takeover.is_declared())?;
        }
        gather(&folder, &members, fan.as_ref(), &takeover)
    }

    fn chain_length(&self, runs: usize) -> usize {
        // The field over another seabed is no help.
        self.chain.unwrap_or(if self.bearings.is_some() { 1 } else { runs.div_ceil(4).min(4) })
    }

    /// The source positions that the flags give, each as changes to the file.
    fn positions(&self) -> Result<Vec<Overrides>> {
        let depths = self.source_depths.iter().flat_map(|depths| &depths.0).map(|&depth| vec![depth]);
        let positions: Vec<_> = depths.chain(self.source.iter().map(|source| source.0.clone())).collect();
        if (1..self.source.len()).any(|index| self.source[..index].contains(&self.source[index])) {
            return Err(Error::input("--source names one position twice"));
        }
        Ok(positions.into_iter().map(|at| Overrides { source: Some(at), ..Overrides::default() }).collect())
    }

    /// Checks every run before the first is solved. An ocean's files are read once for each frequency and bearing.
    fn prepare(&self, folder: &Path, share: Share) -> Result<(Vec<Job>, Vec<Member>, Option<Fan>)> {
        let [frequencies, bearings] = [&self.frequencies, &self.bearings]
            .map(|list| list.as_ref().map_or(vec![None], |list| list.0.iter().copied().map(Some).collect()));
        let (mut sources, mut fan) = (self.positions()?, None);
        // By bearing, the case of the first source at this frequency.
        let mut firsts: Vec<Case> = Vec::new();
        if sources.is_empty() {
            firsts.push(self.case.load(&Overrides {
                frequency: frequencies[0],
                bearing: bearings[0],
                ..Overrides::default()
            })?);
            sources.extend((0..firsts[0].shots()).map(|shot| Overrides { shot, ..Overrides::default() }));
        }
        let runs = frequencies.len().saturating_mul(sources.len()).saturating_mul(bearings.len());
        if runs > MOST_RUNS {
            return Err(Error::input(format!("{runs} runs are more than the limit of {MOST_RUNS}")));
        }
        let (mut jobs, mut members, mut warnings) = (Vec::new(), Vec::new(), std::collections::HashSet::new());
        let mut kept = 0;
        for &frequency in &frequencies {
            let tracks = sources.iter().flat_map(|source| bearings.iter().map(move |&bearing| (source, bearing)));
            for (source, (overrides, bearing)) in tracks.enumerate() {
                let overrides = Overrides { frequency, bearing, ..overrides.clone() };
                let start = String::from_iter(
                    frequency
                        .map(|hertz| format!("{hertz}hz-"))
                        .into_iter()
                        .chain(bearing.map(|degrees| format!("{degrees}deg-"))),
                );
                let name = match &overrides.source {
                    Some(position) => format!("{start}at-{}", joined(position, "_")),
                    None => format!("{start}source-{}", overrides.shot + 1),
                };
                let case = match firsts.get(source % bearings.len()).filter(|first| first.ocean.is_some()) {
                    Some(first) => first.with_source(overrides.shot, overrides.source.clone()),
                    None => self.case.load(&overrides),
                };
                let case = case.and_then(|case| case.plan().map(|_| case));
                let case = case.inspect_err(|_| console::tell(&format!("the run {name} cannot be solved")))?;
                if case.problem.receivers.is_empty() {
                    return Err(Error::at(&self.case.path, None, "a sweep gathers receivers, and the case has none"));
                }
                for warning in
                    case.warnings().iter().filter(|&warning| share.rank == 0 && warnings.insert(warning.clone()))
                {
                    console::warn(&format!("{name}: {warning}"));
                }
                let hertz = frequency.unwrap_or(case.problem.omega / TAU);
                members.push(Member::new(folder.join(RUNS).join(&name), &case, hertz, source, bearing));
                if let Some(bearing) = bearing.filter(|_| jobs.len() < bearings.len()) {
                    fan = fan.or_else(|| Fan::of(&case));
                    fan.iter_mut().for_each(|fan| fan.add(bearing, &case));
                }
                firsts.extend(
                    (source == firsts.len() && source < bearings.len() && sources.len() > 1).then(|| case.clone()),
                );
                let is_own = jobs.len() / self.chain_length(runs) % share.size == share.rank;
                kept += if is_own { case.weight() } else { 0 };
                jobs.push(Job { name, overrides, case: (is_own && kept <= MOST_KEPT).then_some(case) });
            }
            firsts.clear();
        }
        Ok((jobs, members, fan))
    }

    /// Where the sweep `has_taken_over`, a resumed run replaces that of another case.
    fn run_chain(
        &self,
        jobs: &[Job],
        members: &[Member],
        shots: &mut Shots,
        folder: &Path,
        has_taken_over: bool,
    ) -> Result<()> {
        let (terminal, mut previous) = (Terminal::new(self.options.quiet), None::<Solution>);
        for (index, (job, member)) in jobs.iter().zip(members).enumerate() {
            if signals::stop_requested() {
                break;
            }
            if self.options.resume && member.outcome() == Some(Outcome::Converged) {
                previous = None;
                continue;
            }
            if index > 0 && previous.is_none() {
                previous = Solution::load(members[index - 1].folder.join(SOLUTION)).ok();
            }
            let case = job.case.clone().map_or_else(|| self.case.load(&job.overrides), Ok)?;
            let run = Run::open(Some(&member.folder), &case, &self.options, &terminal)?.replacing(has_taken_over);
            let near = Guess::Fresh(shots, previous.as_ref().filter(|near| near.converged()));
            let solution = run.solve(near)?;
            if solution.report.outcome != Outcome::Interrupted {
                // What was gathered from the runs no longer speaks for them.
                results::remove_gathered(folder);
            }
            run.publish(&solution, &[Shot::of(run.case(), &solution)])?;
            console::print(&format!("{}: {}", job.name, verdict(&solution.report)))?;
            previous = Some(solution);
        }
        Ok(())
    }
}

/// A process that finds runs outstanding succeeds, or its launcher would kill those that work on them.
fn gather(folder: &Path, members: &[Member], fan: Option<&Fan>, takeover: &Takeover) -> Result<Status> {
    let outcomes: Vec<Outcome> = members.iter().filter_map(Member::outcome).collect();
    let (path, runs) = (folder.join(TABLE), members.len());
    if outcomes.len() < runs {
        let stopped = signals::stop_requested();
        let next = if stopped { "--resume goes on" } else { "the last process to finish gathers the table" };
        console::tell(&format!("{} of {runs} runs have ended; {next}", outcomes.len()));
        return Ok(Status::of(!stopped));
    }
    sweep::write(&path, members, &outcomes)?;
    takeover.finish();
    if fan.is_none() {
        let _ = fs::remove_file(folder.join(MAP));
    }
    console::print(&format!("{runs} runs are gathered in {}", path.display()))?;
    let failed = outcomes.iter().filter(|&&outcome| outcome != Outcome::Converged).count();
    if let Some(fan) = fan {
        fan.write(&folder.join(MAP), members, failed == 0)?;
        console::print(&format!("the loss around the source is drawn in {}", folder.join(MAP).display()))?;
    }
    if failed > 0 {
        console::warn(&format!("{failed} of {runs} runs did not converge; their rows have converged = 0"));
    }
    Ok(Status::of(failed == 0))
}
