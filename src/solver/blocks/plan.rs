//! Whether blocks march, whether they fit, and how long a memory Anderson acceleration gets.

use super::count::{Census, Count, Way};
use super::trial;
use crate::domain::Face;
use crate::error::{Error, Result};
use crate::scheme::problem::Problem;
use crate::settings::{March, Method, Settings};
use crate::solver::march;
use crate::solver::plan::{self, MODEST_BYTES, MODEST_MEMORY, Plan, Speed, Windows, core_bytes};

/// `auto` marches from this length on, in windows. A shorter domain is crossed about as fast as
/// its windows settle.
const FEWEST_WINDOWS: f64 = 2.3;
/// A long domain also marches if it would take more than these bytes whole, which not every laptop has to spare.
const HEAVY_BYTES: f64 = 4e9;
/// Anderson's memory at first, and for trapped waves in `step` and in the other methods.
const FIRST_MEMORY: usize = 8;
const LONG_MEMORIES: [usize; 2] = [32, 256];
/// The ranks are only guessed, and a job that is given too little memory is killed. So the forecast errs high.
const MEMORY_MARGIN: f64 = 1.3;
/// The arrays that each thread keeps for reuse in `step`.
const SPARE_BYTES: f64 = 32e6;

/// Whether sound can leave through an end of the range. Between two walls it would ring over all windows.
fn has_open_end(problem: &Problem) -> bool {
    problem.faces[0].contains(&Face::Outflow) || problem.sponges.iter().any(|sponge| sponge.axis == 0)
}

/// The fastest way to cut the domain of those that fit into the budget.
fn choose(census: &Census, settings: &Settings, budget: (u64, &str)) -> Result<(Count, Option<Windows>)> {
    let method = census.way.method;
    let least = |count: &Count| count.fixed_bytes + core_bytes(method, count.entries, settings.anderson.unwrap_or(0));
    let fits = |count: &Count| least(count) <= budget.0 as f64;
    let whole = census.whole(settings.tolerance);
    let length = settings.window.unwrap_or(march::WAVELENGTHS);
    let is_long = census.columns.iter().sum::<f64>() >= FEWEST_WINDOWS * length && has_open_end(census.problem);
    let may_march = match settings.march {
        March::Auto => method == Method::Projected && settings.residual.is_none() && (is_long || !fits(&whole)),
        wish => wish == March::Always,
    };
    // Shorter windows are slower, but may fit where the usual ones do not.
    let lengths = [1.0, 0.5, 0.25].into_iter().take(if settings.window.is_some() { 1 } else { 3 });
    let layouts = lengths.filter(|_| may_march).map(|share| march::edges(&census.columns, share * length));
    let marches = layouts.filter(|edges| edges.len() > 2).map(|edges| {
        let (count, work) = census.marched(&edges, settings.tolerance);
        (count, Some(Windows { edges, work }))
    });
    let is_heavy = !fits(&whole) || method == Method::Projected && least(&whole) > HEAVY_BYTES;
    let must_march = settings.march == March::Always;
    let pays = |(count, _): &(Count, _)| must_march || count.operations < whole.operations || is_heavy;
    let mut choices = Vec::from_iter(marches.filter(pays));
    if choices.is_empty() || !must_march {
        choices.push((whole, None));
    }
    let smallest = choices.iter().map(|(count, _)| least(count)).fold(f64::INFINITY, f64::min);
    choices.into_iter().find(|(count, _)| fits(count)).ok_or_else(|| plan::too_large(method, smallest, budget))
}

pub(in crate::solver) fn plan(problem: &Problem, settings: &Settings) -> Result<Plan> {
    plan::check_settings(settings)?;
    let method = if settings.method == Method::Auto { Method::Projected } else { settings.method };
    if settings.march == March::Always && (method == Method::Step || settings.residual.is_some()) {
        return Err(Error::input(
            "a march needs the projected or the dense method, and a tolerance in place of solver.residual",
        ));
    }
    let (budget, limit) = plan::budget(settings);
    let census = Census::new(problem, Way { method, compressed: plan::compressed(problem, settings, method) });
    let (count, windows) = choose(&census, settings, (budget, limit))?;

    let bytes = |memory: usize| core_bytes(method, count.entries, memory);
    let modest = bytes(settings.anderson.unwrap_or(MODEST_MEMORY)).max(MODEST_BYTES);
    let room = modest.min(budget as f64 - count.fixed_bytes);
    let longest = LONG_MEMORIES[usize::from(method != Method::Step)];
    let wanted = settings.anderson.map_or([FIRST_MEMORY, longest], |it| [it; 2]);
    let memory = wanted.map(|most| (0..=most).rev().find(|&memory| bytes(memory) <= room).unwrap_or(0));
    let usual = if windows.is_some() { memory[1].min(MODEST_MEMORY).max(memory[0]) } else { memory[0] };
    let threads = rayon::current_num_threads();
    let spare = if method == Method::Step { SPARE_BYTES * threads as f64 } else { 0.0 };
    // One dense block is shared among threads, and a compressed one is not.
    let busy = if method == Method::Dense { threads } else { threads.min(count.blocks) };
    let plan = Plan {
        method,
        windows,
        steps: count.steps,
        periods: count.periods as usize,
        bytes: (MEMORY_MARGIN * (count.fixed_bytes + bytes(usual)) + spare) as u64,
        flops_per_step: count.step_operations,
        points_per_wavelength: census.points_per_wavelength(),
        memory,
        budget,
        device_numbers: plan::device_numbers(bytes(settings.anderson.unwrap_or(0))),
        work: count.operations,
        speed: Speed::OfProducts(busy),
        trial: None,
    };
    // `step` finds its own ranks as it goes, so its first periods say little about the later ones.
    if method == Method::Step {
        return plan.within_hours(settings);
    }
    let trial = trial::prepare(&census, count, settings, plan.clone(), busy);
    plan.with_trial(trial).within_hours(settings)
}
