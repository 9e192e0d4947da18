//! Solves a 2D ocean in the [direct](crate::scheme::direct) scheme, at one level after another until two agree.
//!
//! An iteration is a solve at a further level. The first also makes the coarser solve that its answer is checked against.

use std::sync::Arc;
use std::time::Instant;

use num_complex::Complex64;

use super::monitor::Log;
use super::plan::{Plan, Speed, budget, check_settings, too_large};
use crate::backend::cpu::Cpu;
use crate::domain::Source;
use crate::error::{Error, Result};
use crate::math::point::Point;
use crate::math::sampled::quantile;
use crate::results::accuracy::estimate::{NO_DIGIT_DB, db};
use crate::results::progress::{Control, Front, Iteration, Observer};
use crate::results::solution::{Outcome, Solution};
use crate::scheme::direct::{Cost, DirectField, Discrete, Mesh, Resolution, Solve, Step, System};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::{Method, Settings};
use crate::support::parallel;
use crate::support::words::rough;

/// Two solves agree if their median difference is within the accuracy, and this share of the points within so many times it.
const TAIL: f64 = 0.9;
const TAIL_SLACK: f64 = 4.0;
/// They are compared at up to so many receivers, and at so many ranges at these shares of the water's depth.
const PROBED_RECEIVERS: usize = 400;
const PROBED_RANGES: usize = 50;
const PROBED_DEPTHS: [f64; 3] = [0.17, 0.52, 0.81];
/// Unless the user sets a limit, no level is begun whose work is so many times that of the first and more than this, which is
/// a few seconds. Two solves that still differ then have a corner or a shadow that more shapes gain little on.
const MOST_GROWTH: f64 = 8.0;
const SMALL_WORK: f64 = 1e11;
/// Receivers that lack a digit get up to so many more levels, if each takes less than this work, which is a tenth of a second.
const EXTRA_LEVELS: u8 = 2;
const TINY_WORK: f64 = 3e9;
/// Those limits count the work as on so many threads, so that the answer does not depend on the machine.
const USUAL_THREADS: usize = 2;
/// The check takes about this share of the answer's work.
const CHECK_SHARE: f64 = 0.5;
/// The factors that are kept for the way out take at most these bytes. Fresh memory costs more time than computing them again.
const MOST_KEPT: f64 = 3e8;
/// The most sources that share a factorisation, each of which adds its cusps, and the most bytes for their fields.
const MOST_SOURCES: usize = 32;
const MOST_FIELDS: f64 = 3e8;
/// The bytes that the process needs beside the solve, and the copies of a field that its files and its check take.
const OTHER_BYTES: f64 = 4e7;
const FIELD_COPIES: f64 = 3.0;
/// `auto` leaves a tighter tolerance to WaveHoltz, which can iterate on it.
const TIGHTEST: f64 = 1e-8;

const STILL_GOING: &str = "the run is still going";

fn least_bytes(cost: &Cost) -> f64 {
    OTHER_BYTES + cost.least + FIELD_COPIES * cost.field
}

/// The work on so many threads that takes as long as a solve.
fn work(cost: &Cost, threads: usize) -> f64 {
    cost.work[0] + cost.work[1] * threads as f64
}

/// The bytes of factors that a solve keeps.
fn room(cost: &Cost, budget: u64) -> f64 {
    MOST_KEPT.min((budget as f64 - least_bytes(cost)) / 2.0)
}

pub(super) fn plan(system: &System, settings: &Settings) -> Result<Plan> {
    check_settings(settings)?;
    if let Some(wish) = settings.wish_for_steps() {
        let need = system.track.environment.needs_direct().map(|need| format!("; {need}")).unwrap_or_default();
        return Err(Error::input(format!(
            "the direct method takes no time steps and runs on the CPU, so it has no use for {wish}{need}"
        )));
    } else if settings.method == Method::Auto
        && settings.tolerance < TIGHTEST
        && system.track.environment.needs_direct().is_none()
    {
        return Err(Error::input(format!("round-off may keep the direct method from a tolerance below {TIGHTEST:e}")));
    }
    let cost = system.first.cost();
    let (budget, limit) = budget(settings);
    if least_bytes(&cost) > budget as f64 {
        return Err(too_large(Method::Direct, least_bytes(&cost), (budget, limit)));
    }
    let kept = room(&cost, budget).min(cost.factors);
    let again = cost.work[0] * (1.0 - kept / cost.factors.max(1.0));
    Plan {
        method: Method::Direct,
        windows: None,
        steps: 0,
        periods: 0,
        bytes: (least_bytes(&cost) + kept) as u64,
        flops_per_step: 0.0,
        points_per_wavelength: system.first.points_per_wavelength(system.track.wavelength()),
        memory: [0; 2],
        budget,
        device_numbers: 0.0,
        work: work(&cost, rayon::current_num_threads()) + CHECK_SHARE * cost.work[0] + again,
        speed: Speed::OfProducts(rayon::current_num_threads()),
        trial: None,
    }
    .within_hours(settings)
}

/// A run for some sources that lie on one vertical.
struct Run<'a> {
    system: &'a System,
    settings: &'a Settings,
    sources: Vec<(f64, Complex64)>,
    /// Some of the receivers, and points throughout the water.
    probes: [Vec<Point>; 2],
    /// By source.
    fields: Vec<DirectField>,
    log: Log,
    observer: &'a mut dyn Observer,
}

/// How many sources share a factorisation. It is a power of two, so that it seldom depends on which of them is asked.
pub(super) fn batch(system: &System, settings: &Settings) -> usize {
    let cost = system.first.cost();
    let most = MOST_FIELDS.min(room(&cost, budget(settings).0)) / (FIELD_COPIES * cost.field);
    1 << (most as usize).clamp(1, MOST_SOURCES).ilog2()
}

/// The solution of each source, with an equal share of the time. `earlier` is one of the first, which is then alone.
pub(super) fn solve(
    problem: &Problem,
    system: &System,
    settings: &Settings,
    sources: &[Source],
    earlier: Option<&Solution>,
    observer: &mut dyn Observer,
) -> Result<Vec<Solution>> {
    let log = Log::new(Method::Direct, &Cpu, earlier, Instant::now());
    let budget = plan(system, settings)?.budget;
    let sources = Vec::from_iter(sources.iter().map(|it| (it.position[2], it.amplitude)));
    let first = match earlier.map(|earlier| &earlier.field) {
        Some(Field::Direct(field)) => field.clone(),
        _ => DirectField { grid: system.grid.clone(), solves: Vec::new() },
    };
    let fields = vec![first; sources.len()];
    let probes = [sampled(system, &problem.receivers), throughout(system)];
    let mut run = Run { system, settings, sources, probes, fields, log, observer };
    let (outcome, message) = run.climb(budget);
    let mut solutions = Vec::from_iter(run.fields.iter().map(|field| run.solution(field, outcome, &message)));
    let count = solutions.len() as f64;
    solutions.iter_mut().for_each(|solution| solution.report.seconds /= count);
    Ok(solutions)
}

/// Reports to the observer, and returns whether to go on.
fn tell(observer: &mut dyn Observer, state: &Iteration, so_far: &Solution) -> bool {
    let control = observer.iteration(state);
    if control == Control::Snapshot && so_far.report.iterations > 0 {
        observer.snapshot(so_far);
    }
    control != Control::Stop && !observer.interrupted()
}

/// A sample of those in the water, if any are. It is seeded, since an even one may fall on a single range.
fn sampled(system: &System, receivers: &[Point]) -> Vec<Point> {
    let judged = system.track.environment.judged(receivers.to_vec(), |&point| point);
    fastrand::Rng::with_seed(0).choose_multiple(judged, PROBED_RECEIVERS)
}

fn throughout(system: &System) -> Vec<Point> {
    let environment = &system.track.environment;
    let [low, high] = system.track.within;
    let column = |index: usize| {
        let place = [low[0] + (high[0] - low[0]) * (index as f64 + 0.5) / PROBED_RANGES as f64, 0.0, 0.0];
        let top = environment.top_at(place);
        let height = environment.seabed.at(place) - environment.top_at(place);
        PROBED_DEPTHS.into_iter().filter(move |_| height > 0.0).map(move |share| [place[0], 0.0, top + share * height])
    };
    (0..PROBED_RANGES).flat_map(column).collect()
}

impl Run<'_> {
    fn mesh(&self, level: Resolution, is_answer: bool) -> Mesh {
        Mesh::new(&self.system.track, level, &Vec::from_iter(self.sources.iter().map(|source| source.0)), is_answer)
    }

    /// The largest difference between a source's two solves in dB: as it is held against the accuracy, and at any receiver.
    fn difference(&self) -> [f64; 2] {
        let probes = &self.probes;
        let of_field = |_, field: &DirectField| {
            let fine = Field::Direct(field.clone());
            let Some(coarse) = fine.coarser() else { return [f64::INFINITY; 2] };
            let at = |points: &Vec<Point>| {
                let pairs = fine.at_points(points).into_iter().zip(coarse.at_points(points));
                let heard = pairs.filter(|(fine, _)| *fine != Complex64::ZERO);
                let mut dbs = Vec::from_iter(heard.map(|(fine, coarse)| db((fine - coarse).norm(), fine.norm())));
                let [median, tail, largest] = [0.5, TAIL, 1.0].map(|share| quantile(&mut dbs, share).unwrap_or(0.0));
                [median.max(tail / TAIL_SLACK), largest]
            };
            let [receivers, throughout] = probes.each_ref().map(at);
            [receivers[0].max(throughout[0]), receivers[1]]
        };
        let all: Vec<[f64; 2]> = parallel::map(&self.fields, of_field);
        [0, 1].map(|part| all.iter().map(|it| it[part]).fold(0.0, f64::max))
    }

    /// Returns how the run ends, and why if it has not converged.
    fn climb(&mut self, budget: u64) -> (Outcome, String) {
        let first = &self.system.first;
        let accuracy = self.system.accuracy;
        let interrupted = (Outcome::Interrupted, "the run was interrupted".into());
        let most_work = if self.settings.max_iterations.is_some() {
            f64::INFINITY
        } else {
            SMALL_WORK.max(MOST_GROWTH * work(&first.cost(), USUAL_THREADS))
        };
        for done in 0.. {
            if !self.fields.iter().flat_map(|field| &field.solves).all(|solve| solve.is_finite()) {
                return (Outcome::Diverged, "the elimination broke down: use --method projected".into());
            }
            let latest = self.fields[0].mesh().map(|mesh| mesh.level);
            let is_checked = self.fields[0].solves.len() > 1;
            let [difference, largest] = self.difference();
            let is_spent = self.settings.max_iterations.is_some_and(|most| done >= most);
            let has_extra = !is_spent && latest < Some(Resolution(first.level.0 + EXTRA_LEVELS));
            let is_met = difference <= accuracy;
            if is_met && (largest <= NO_DIGIT_DB || !has_extra) || latest >= Some(Resolution::FINEST) {
                break;
            } else if is_spent {
                let message = format!(
                    "the last two solves still differ by {} dB: raise --max-iterations, or go on with --resume",
                    rough(difference)
                );
                return (Outcome::IterationLimit, message);
            }
            let meshes = match latest {
                Some(level) => vec![self.mesh(Resolution(level.0 + 1), true)],
                None => vec![self.mesh(Resolution(first.level.0 - 1), false), self.mesh(first.level, true)],
            };
            let cost = meshes[0].cost();
            if is_checked
                && (work(&cost, USUAL_THREADS) > if is_met { TINY_WORK } else { most_work }
                    || least_bytes(&cost) > budget as f64)
            {
                break;
            } else if !self.iterate(&meshes, budget) {
                return interrupted;
            }
        }
        match self.log.report.estimated_error {
            error if error <= self.settings.tolerance => (Outcome::Converged, String::new()),
            error => (
                Outcome::Stalled,
                format!("round-off leaves a relative error of about {error:.0e}: use a looser --tolerance"),
            ),
        }
    }

    /// Solves on these meshes in turn. Returns whether to go on.
    fn iterate(&mut self, meshes: &[Mesh], budget: u64) -> bool {
        let track = &*self.system.track;
        let costs = Vec::from_iter(meshes.iter().map(Mesh::cost));
        let all = costs.iter().map(|cost| cost.work[0]).sum::<f64>();
        let began = self.log.seconds();
        let number = self.log.report.iterations + 1;
        let mut behind = 0.0;
        let discretes: Vec<Discrete> = parallel::map(meshes, |_, mesh| Discrete::new(track, mesh));
        for ((discrete, mesh), cost) in discretes.into_iter().zip(meshes).zip(costs) {
            let ranks = vec![[0, 0, mesh.shapes()[1]]];
            let so_far = self.solution(&self.fields[0], Outcome::Interrupted, STILL_GOING);
            let mut goes_on = |Step { is_outward, x, done }: Step| {
                let done = (behind + done * cost.work[0]) / all;
                let seconds = self.log.seconds();
                let front = Front {
                    pass: number,
                    is_outward,
                    reached: x,
                    done,
                    seconds_left: (seconds - began) * (1.0 - done) / done,
                };
                let state = Iteration {
                    number,
                    residual: 1.0,
                    estimated_error: 1.0,
                    seconds,
                    ranks: ranks.clone(),
                    front: Some(front),
                    ..Iteration::default()
                };
                tell(self.observer, &state, &so_far)
            };
            let Some((solves, residual)) = discrete.solve(&self.sources, room(&cost, budget), &mut goes_on) else {
                return false;
            };
            self.take(solves, residual, number);
            behind += cost.work[0];
        }
        let report = &self.log.report;
        let seconds = self.log.seconds();
        let ranks = Field::Direct(self.fields[0].clone()).ranks();
        let state = Iteration {
            number,
            residual: report.residual,
            estimated_error: report.estimated_error,
            seconds,
            ranks,
            ..Iteration::default()
        };
        self.log.history.push(state.clone());
        let so_far = self.solution(&self.fields[0], Outcome::Interrupted, STILL_GOING);
        tell(self.observer, &state, &so_far)
    }

    fn take(&mut self, solves: Vec<Solve>, residual: f64, number: usize) {
        for (field, solve) in self.fields.iter_mut().zip(solves) {
            field.solves.truncate(1);
            field.solves.insert(0, Arc::new(solve));
        }
        // A residual shifts a wave's phase by about as much at each radian.
        let report = &mut self.log.report;
        report.residual = residual.max(f64::EPSILON);
        report.estimated_error = report.residual * self.system.track.radians().max(1.0);
        report.iterations = number;
    }

    fn solution(&self, field: &DirectField, outcome: Outcome, message: &str) -> Solution {
        Solution {
            field: Field::Direct(field.clone()),
            report: self.log.closed(outcome, message.into()),
            history: self.log.history.clone(),
            noise: Vec::new(),
            errors_db: Vec::new(),
            march: None,
            origin: Default::default(),
        }
    }
}
