//! What `check` tells of a case.

use std::f64::consts::TAU;

use indicatif::DecimalBytes;

use super::batch::Loader;
use super::describe;
use super::flags::Lists;
use super::map::Mapping;
use super::progress::Audience;
use super::sweep::Sweep;
use crate::case::Case;
use crate::domain::Axis;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::sampled::distinct;
use crate::output::text::{joined, word};
use crate::scheme::problem::System;
use crate::settings::Method;
use crate::solver::Plan;
use crate::support::words::{duration, short};

/// What `check` says, and the cost of the whole job in seconds and bytes.
pub(crate) struct Told {
    pub facts: Vec<(&'static str, String)>,
    pub seconds: f64,
    pub bytes: u64,
}

/// The case of the first run of a solve, a sweep or a map. A case that is only fit for a map is taken as one.
pub(crate) fn first_case(load: Loader, lists: &Lists, fixed: &Overrides) -> Result<Case> {
    match load(&lists.first(fixed)) {
        Err(error) if describe::awaits_flag(&error) && may_map(lists, fixed) => match load(&lists.mapped(fixed)) {
            Err(Error::Input { key: Some(key), .. }) if &*key == Overrides::NO_LEVELS_KEY => Err(error),
            mapped => mapped,
        },
        plain => plain,
    }
}

/// A map has its own frequencies, and one source.
fn may_map(lists: &Lists, fixed: &Overrides) -> bool {
    lists.frequencies.is_none() && lists.source_depths.is_none() && fixed.frequency.is_none() && fixed.bearing.is_none()
}

/// Tells of a [`first_case`], whose own warnings have been given, and of the map or the sweep that it begins.
pub(crate) fn tell(
    case: &Case,
    load: Loader,
    lists: &Lists,
    fixed: &Overrides,
    audience: &dyn Audience,
) -> Result<Told> {
    let (plan, mut facts) = of_case(case)?;
    let forecast = if case.brief.is_some() && may_map(lists, fixed) {
        let mapping = Mapping::new(load, &lists.mapped(fixed), audience)?;
        mapping.batch.pass_over(&case.warnings);
        facts.extend(mapping.facts());
        mapping.forecast()?
    } else if !lists.is_empty() {
        // A case that was read with its chart is not that of a run.
        let is_plain = case.ocean.as_ref().is_none_or(|view| !view.model.overrides.wants_chart);
        let sweep = Sweep::new(load, is_plain.then_some(case), (lists, fixed), &[], None, audience)?;
        sweep.batch.pass_over(&case.warnings);
        facts.push(("sweep", "the lines above are for its first run".into()));
        sweep.forecast()?
    } else {
        return Ok(Told { facts, seconds: plan.seconds(), bytes: plan.bytes });
    };
    facts.extend(forecast.facts());
    Ok(Told { facts, seconds: forecast.seconds(), bytes: forecast.bytes() })
}

/// The plan of a case, and what to tell of it. Its other source depths are checked too.
fn of_case(case: &Case) -> Result<(Plan, Vec<(&'static str, String)>)> {
    let plan = case.plan()?;
    let shots = case.shots();
    for shot in case.extreme_shots() {
        case.of_shot(shot)?.plan()?;
    }
    let problem = &case.problem;
    let grid = &case.problem.grid;
    let by_axis = |entry: fn(&Axis) -> String| joined(grid.visible(grid.axes.each_ref()).into_iter().map(entry), " × ");
    let extent = by_axis(|axis| format!("[{}, {}]", short(axis.start()), short(axis.end())));
    let sources = match shots {
        1 => problem.sources.len().to_string(),
        _ if plan.method == Method::Direct => format!("{shots} depths, which share most of the cost below"),
        _ => format!("{shots} depths; the cost below is for one"),
    };
    // A box is in its user's own units.
    let hertz = if case.ocean.is_some() { " Hz" } else { "" };
    let mut facts = vec![
        ("case", case.title.clone()),
        ("frequency", format!("{}{hertz}, ω = {}", short(problem.omega / TAU), short(problem.omega))),
        ("domain", format!("{extent}{}", if problem.cylindrical { ", cylindrical" } else { "" })),
    ];
    match &problem.system {
        System::Direct(system) => {
            let shapes = joined(distinct(system.first.shapes().map(|count| count as f64)), " to ");
            facts.push((
                "grid",
                match system.first.elements() {
                    0 => format!("{shapes} modes, since the ocean is flat"),
                    elements => format!("{elements} elements of {shapes} shapes"),
                },
            ));
        }
        System::Columns(system) => {
            facts.push((
                "grid",
                format!("{} columns of {} shapes", joined(system.layout.nodes, " × "), system.vertical.count()),
            ));
        }
        System::Blocks => {
            facts.push(("blocks", by_axis(|axis| axis.blocks().to_string())));
            facts.push(("grid", format!("{} points, order {}", by_axis(nodes), grid.order)));
        }
    }
    facts.extend([
        ("unknowns", problem.unknowns().to_string()),
        (
            "resolution",
            match plan.points_per_wavelength {
                f64::INFINITY => "exact in range".into(),
                points => format!("at least {points:.1} points per wavelength"),
            },
        ),
        ("sources", sources),
        ("receivers", problem.receivers.len().to_string()),
    ]);
    let notes = case.ocean.iter().flat_map(|ocean| &ocean.model.ocean.provenance.notes).enumerate();
    facts.extend(notes.map(|(index, note)| (if index == 0 { "read" } else { "" }, note.clone())));
    let choices = case.ocean.iter().flat_map(|ocean| &ocean.choices).enumerate();
    facts.extend(choices.map(|(index, choice)| (if index == 0 { "chosen" } else { "" }, choice.clone())));
    let work = match problem.system {
        System::Direct(_) => "two solves, and more if their difference is too large".into(),
        _ => format!("about {} periods of {} time steps", plan.periods, plan.steps_per_period()),
    };
    let windows = plan.windows.as_ref().map(|windows| windows.edges.len() - 1);
    let rule = match case.settings.residual {
        Some(residual) => format!("until the paper's residual is under {residual:e}"),
        None => format!("to a tolerance of {:e}", case.settings.tolerance),
    };
    facts.push(("method", format!("{}, {rule}", word(plan.method))));
    facts.extend(windows.map(|count| ("", format!("marching in range, through {count} windows"))));
    facts.extend([
        ("expected work", format!("{work}{}", if windows.is_some() { ", in each window" } else { "" })),
        ("expected time", format!("{} on this CPU", duration(plan.seconds()))),
        ("expected memory", format!("about {}", DecimalBytes(plan.bytes))),
    ]);
    Ok((plan, facts))
}

fn nodes(axis: &Axis) -> String {
    axis.points.iter().sum::<usize>().to_string()
}
