//! The `[solver]` table.

use std::ops::RangeInclusive;

use super::keys::{Table, Value};
use crate::builder::rules;
use crate::case::Case;
use crate::error::Result;
use crate::settings::{BackendChoice, Format, March, Method, Precision, Scheme, Settings};

const KEYS: &[&str] = &[
    "method",
    "backend",
    "precision",
    "tolerance",
    "march",
    "window",
    "max_iterations",
    "max_hours",
    "anderson",
    "format",
    "hybrid",
    "residual",
    "theta",
    "truncation_floor",
    "time_step",
];
pub(crate) const METHODS: &[(&str, Method)] = &[
    ("auto", Method::Auto),
    ("projected", Method::Projected),
    ("step", Method::Step),
    ("dense", Method::Dense),
    ("columns", Method::Columns),
    ("direct", Method::Direct),
];
pub(crate) const BACKENDS: &[(&str, BackendChoice)] =
    &[("auto", BackendChoice::Auto), ("gpu", BackendChoice::Gpu), ("cpu", BackendChoice::Cpu)];
pub(crate) const MARCHES: &[(&str, March)] =
    &[("auto", March::Auto), ("always", March::Always), ("never", March::Never)];
pub(crate) const PRECISIONS: &[(&str, Precision)] = &[("f32", Precision::F32), ("f64", Precision::F64)];
const FORMATS: &[(&str, Format)] = &[("tt", Format::Tt), ("tucker", Format::Tucker)];

/// Lays the file's settings over the case's defaults.
pub(super) fn read(root: &Table, case: &mut Case) -> Result<()> {
    let table = root.table("solver", KEYS)?;
    case.setting_lines = table.entries().filter_map(|(_, value)| Some((value.name.clone(), value.line()?))).collect();
    lay_over(&table, &mut case.settings)
}

/// The scheme that the file asks for, which must be known before its ocean is laid out.
pub(super) fn scheme(root: &Table) -> Result<Scheme> {
    let mut settings = Settings::default();
    lay_over(&root.table("solver", KEYS)?, &mut settings).map(|()| settings.scheme())
}

fn lay_over(table: &Table, settings: &mut Settings) -> Result<()> {
    settings.method = table.optional("method", |value| value.word(METHODS))?.unwrap_or(settings.method);
    settings.backend = table.optional("backend", |value| value.word(BACKENDS))?.unwrap_or(settings.backend);
    settings.precision = table.optional("precision", |value| value.word(PRECISIONS))?.unwrap_or(settings.precision);
    settings.format = table.optional("format", |value| value.word(FORMATS))?.unwrap_or(settings.format);
    settings.tolerance = table.optional("tolerance", tolerance)?.unwrap_or(settings.tolerance);
    settings.march = table.optional("march", |value| value.word(MARCHES))?.unwrap_or(settings.march);
    settings.window = table.optional("window", positive)?;
    settings.hybrid = table.optional("hybrid", Value::flag)?.unwrap_or(settings.hybrid);
    settings.theta =
        table.optional("theta", |it| it.check(rules::not_negative(it.number()?)))?.unwrap_or(settings.theta);
    settings.max_iterations = table.optional("max_iterations", |value| count(value, 1..=100_000_000))?;
    settings.max_hours = table.optional("max_hours", positive)?.or(settings.max_hours);
    settings.anderson = table.optional("anderson", |value| count(value, 0..=1000))?;
    settings.residual = table.optional("residual", positive)?;
    settings.truncation_floor = table.optional("truncation_floor", positive)?;
    settings.time_step = table.optional("time_step", positive)?;
    Ok(())
}

fn positive(value: &Value) -> Result<f64> {
    value.check(rules::positive(value.number()?))
}

fn count(value: &Value, range: RangeInclusive<usize>) -> Result<usize> {
    value.check(rules::within(value.whole()?, range))
}

fn tolerance(value: &Value) -> Result<f64> {
    let tolerance = positive(value)?;
    if tolerance >= 1.0 {
        return Err(value.fault(format!("is a relative error and must be below 1, not {tolerance}")));
    }
    Ok(tolerance)
}
