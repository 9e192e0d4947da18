//! A job as Python asks for it.

use std::path::PathBuf;

use num_complex::Complex64;
use serde_json::{Value, json};

use super::flags::{Keywords, thread_limit};
use super::{Audience, Job, Node, facts};
use crate::output::aligned;
use crate::{Case, Error, Overrides, Result, Solution};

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

    fn load(&self, refined: bool) -> Result<Case> {
        let overrides = Overrides { refined, ..self.overrides.clone() };
        self.keywords.flags.apply(match &self.recipe {
            Recipe::File(path) => Case::load_with(path, &overrides),
            Recipe::Tables(tables, folder) => Case::from_tables(tables, folder, &overrides),
        }?)
    }

    /// Reads the case, with its first source depth.
    pub fn case(&self) -> Result<Case> {
        self.load(false)
    }

    /// Solves that case, and its other source depths. They start from `earlier`, if it has a solution for them.
    pub fn solve(&self, case: &Case, earlier: &[&Solution], audience: &dyn Audience) -> Result<Vec<Answer>> {
        let Keywords { refine, options, .. } = &self.keywords;
        let refined = refine.then(|| self.load(true)).transpose()?;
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
    pub fn check(&self, case: &Case) -> Result<Value> {
        let (plan, facts) = facts::facts(case)?;
        let text = aligned(&facts);
        Ok(json!({ "text": text, "unknowns": case.problem.unknowns(), "seconds": plan.seconds(), "bytes": plan.bytes }))
    }
}
