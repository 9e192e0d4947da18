//! The command line's `solve` and `check` for the Python package, which is built from the same sources. Like the rest of
//! this module, it is not part of the library's interface.

use std::io::Cursor;
use std::path::PathBuf;

use clap::Parser;
use clap::error::{ContextKind, ErrorKind};
use num_complex::Complex64;
use serde_json::{Value, json};

use super::job::Job;
use super::options::{self, Flags, RunOptions, Variation};
pub use super::progress::{Audience, Progress};
use super::{check, export};
use crate::formats::heading::Heading;
pub use crate::input::document::{Content, Node};
use crate::output::archive;
use crate::{Case, Error, Overrides, Result, Solution};

/// Where a case comes from.
pub enum Recipe {
    /// Any file that the command line takes.
    File(PathBuf),
    /// The tables of a case file, and the folder from which the names in them start.
    Tables(Node, PathBuf),
}

/// The flags of `solve`.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Arguments {
    #[command(flatten)]
    variation: Variation,
    #[arg(long)]
    refine: bool,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    flags: Flags,
}

/// A case with the flags to solve it by.
pub struct Request {
    recipe: Recipe,
    arguments: Arguments,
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

impl Request {
    /// `ranges` stands for `--ranges`.
    pub fn new(recipe: Recipe, flags: &[String], ranges: Option<Vec<f64>>) -> Result<Self> {
        let arguments = Arguments::try_parse_from(flags).map_err(|error| Error::input(as_keyword(&error)))?;
        if arguments.options.out.is_none() && (arguments.options.resume || arguments.options.checkpoint_every.is_some())
        {
            return Err(Error::input("`resume` and `checkpoint_every` need a folder in `out`"));
        }
        let overrides = Overrides { ranges, ..arguments.flags.overrides(&arguments.variation.overrides()) };
        Ok(Self { recipe, arguments, overrides })
    }

    /// The threads that the flags ask for, or else those that the process has room for.
    pub fn threads(&self) -> Option<usize> {
        options::thread_limit(self.arguments.flags.threads)
    }

    fn load(&self, shot: usize, refined: bool) -> Result<Case> {
        let overrides = Overrides { shot, refined, ..self.overrides.clone() };
        self.arguments.flags.apply(match &self.recipe {
            Recipe::File(path) => Case::load_with(path, &overrides),
            Recipe::Tables(tables, folder) => Case::from_tables(tables, folder, &overrides),
        }?)
    }

    /// Reads the case, with its first source depth.
    pub fn case(&self) -> Result<Case> {
        self.load(0, false)
    }

    /// Solves that case, and its other source depths. They start from `earlier`, if it has a solution for them.
    pub fn solve(&self, case: &Case, earlier: &[&Solution], audience: &dyn Audience) -> Result<Vec<Answer>> {
        let (load, Arguments { refine, options, .. }) = (&|shot, refined| self.load(shot, refined), &self.arguments);
        let job = Job { load, refine: *refine, options, audience, earlier, keeps_all: true };
        job.check(case)?;
        let finished = job.run(options.out.as_deref(), case)?;
        let answers = finished.solutions.into_iter().zip(finished.shots).map(|(solution, shot)| Answer {
            solution,
            values: shot.values,
            errors_db: shot.errors_db,
            refinement: json!(shot.refinement),
        });
        Ok(answers.collect())
    }

    /// What `check` prints of that case, and the figures of its forecast.
    pub fn check(&self, case: &Case) -> Result<Value> {
        let (plan, facts) = check::facts(case, &|shot| self.load(shot, false))?;
        let text = super::console::aligned(&facts);
        Ok(json!({ "text": text, "unknowns": case.problem.unknowns(), "seconds": plan.seconds(), "bytes": plan.bytes }))
    }
}

/// clap's complaint about a flag, reworded for the keyword of the same name.
fn as_keyword(error: &clap::Error) -> String {
    let part = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let flag = part(ContextKind::InvalidArg);
    let keyword = flag.trim_start_matches('-').split([' ', '=']).next().unwrap_or_default().replace('-', "_");
    let cause = match (std::error::Error::source(error), error.kind()) {
        (Some(cause), _) => cause.to_string(),
        (None, ErrorKind::InvalidValue) if !part(ContextKind::ValidValue).is_empty() => {
            format!("it must be one of {}", part(ContextKind::ValidValue))
        }
        (None, kind) => kind.to_string(),
    };
    format!("`{keyword}` cannot be \"{}\": {cause}", part(ContextKind::InvalidValue))
}

/// Whether an error only says that a file leaves the receivers' ranges or the bearing to the flags.
pub fn awaits_flag(error: &Error) -> bool {
    matches!(error, Error::Input { key: Some(key), .. } if [Overrides::RANGES_KEY, Overrides::BEARING_KEY].contains(&&**key))
}

/// The files that a case was read from, but for its own.
pub fn data_files(case: &Case) -> &[PathBuf] {
    &case.data_files
}

/// The metres in a unit of length that the readers of tables know.
pub fn metres_in(unit: &str) -> Option<f64> {
    Heading::new(unit).length()
}

/// A case's title and warnings, and the coordinates of its receivers.
pub fn describe_case(case: &Case) -> Value {
    let receivers = match &case.ocean {
        None => json!({ "points": case.receivers() }),
        Some(ocean) => {
            let survey = &ocean.model.ocean.survey;
            json!({ "range": ocean.ranges, "depth": ocean.depths, "y": survey.ys, "bearing": survey.bearings })
        }
    };
    json!({
        "title": case.title,
        "warnings": case.warnings,
        "omega": case.problem.omega,
        "dimension": case.problem.grid.dimension(),
        "is_ocean": case.ocean.is_some(),
        "receivers": receivers,
        "no_digit_db": crate::ocean::NO_DIGIT_DB,
    })
}

/// A solution's report and history, and the axes to sample it along.
pub fn describe_solution(solution: &Solution) -> Value {
    let (field, grid, scene) = (&solution.field, solution.field.grid(), &solution.origin.scene);
    let mut report = json!(solution.report);
    report["unknowns"] = field.unknowns().into();
    report["stored_values"] = field.stored_values().into();
    report["max_rank"] = field.max_rank().into();
    let lengths = grid.active().iter().zip(solution.bounds());
    let points =
        lengths.map(|(&axis, [first, last])| export::intervals(&grid.axes[axis], last - first).saturating_add(1));
    let history = solution.history.iter();
    json!({
        "title": scene.title,
        "omega": scene.omega,
        "is_ocean": scene.sea.is_some(),
        "sources": Vec::from_iter(scene.sources.iter().map(|&source| grid.visible(source))),
        "bounds": solution.bounds(),
        "points": Vec::from_iter(points),
        "report": report,
        "history": Vec::from_iter(history.map(|it| json!([it.number, it.seconds, it.residual, it.estimated_error, it.max_rank()]))),
    })
}

/// Refuses coordinates along one of a solution's two or three axes that lie outside its domain.
pub fn check_axis(solution: &Solution, axis: usize, coordinates: &[f64]) -> Result<()> {
    let inner =
        solution.field.grid().active().get(axis).ok_or_else(|| Error::input("the solution has no such axis"))?;
    solution.check_axis(*inner, coordinates)
}

/// The depth of an ocean's seabed at every pair of an x and a y, with y running fastest. A box has none.
pub fn seabed(solution: &Solution, xs: &[f64], ys: &[f64]) -> Vec<f64> {
    let places = xs.iter().flat_map(|&x| ys.iter().map(move |&y| (x, y)));
    solution.origin.scene.sea.as_ref().map_or_else(Vec::new, |sea| places.map(|(x, y)| sea.depth_at(x, y)).collect())
}

/// A solution's own file, or the newest in a folder of results.
pub fn open(path: &std::path::Path) -> Result<Solution> {
    Solution::load(options::newest_solution(path))
}

/// A solution in the format of `solution.npz`.
pub fn to_bytes(solution: &Solution) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    archive::write_compact(&mut bytes, solution).map(|()| bytes)
}

/// Reads what [`to_bytes`] gave.
pub fn from_bytes(bytes: &[u8]) -> Result<Solution> {
    archive::read(Cursor::new(bytes), bytes.len() as u64).map_err(Error::input)
}
