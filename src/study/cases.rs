//! The built-in cases, with the paper's penalty, time step and tolerances.

use std::f64::consts::{PI, TAU};

use crate::case::Case;
use crate::case_file::examples::EXAMPLES;
use crate::error::Result;
use crate::settings::{BackendChoice, Method};
use crate::support::words::short;

/// The paper's penalty at the faces between blocks.
const PENALTY: f64 = 15.0;
/// Δt / h
pub(super) const COURANT: f64 = 0.15;
/// ε*
pub(super) const RESIDUAL: f64 = 1e-3;
/// On a grid with fewer points a wavelength than this, the frequency is lowered.
const RESOLUTION: f64 = 10.0;

/// One run of a study.
#[derive(Clone)]
pub(super) struct Recipe {
    pub example: String,
    table: toml::Table,
    pub points: usize,
    pub omega: f64,
    pub method: Method,
    pub memory: usize,
    pub theta: f64,
    /// The source's x, in place of the example's.
    pub source: Option<f64>,
}

impl Recipe {
    /// The plain iteration on a built-in case, at its frequency if the grid resolves that.
    pub fn new(example: &str, points: usize, method: Method) -> Self {
        let built_in = EXAMPLES.iter().find(|it| it.name == example).expect("a built-in case");
        let table: toml::Table = toml::from_slice(built_in.files[0].1).expect("valid TOML");
        let omega = table["omega"].as_float().expect("the paper's cases give ω");
        let mut recipe =
            Self { example: example.into(), table, points, omega, method, memory: 0, theta: 1.0, source: None };
        recipe.omega = omega.min(recipe.highest_omega());
        recipe.theta = if recipe.is_solid() { 0.5 } else { 1.0 };
        recipe
    }

    fn is_solid(&self) -> bool {
        self.table["domain"]["size"].get(2).is_some()
    }

    /// The grid's spacing. The blocks are cubes in 3D, and a third as wide in 2D.
    fn spacing(&self) -> f64 {
        1.0 / ((self.points - 1) * if self.is_solid() { 1 } else { 3 }) as f64
    }

    pub fn highest_omega(&self) -> f64 {
        TAU / (RESOLUTION * self.spacing())
    }

    /// K
    pub fn floor(&self) -> f64 {
        if self.is_solid() { 1e-4 } else { 1e-5 }
    }

    pub fn title(&self) -> String {
        self.table["title"].as_str().unwrap_or_default().into()
    }

    pub fn grid(&self) -> String {
        format!("{}{}", self.points, if self.is_solid() { '³' } else { '²' })
    }

    pub fn acceleration(&self) -> String {
        if self.memory == 0 { "plain".into() } else { format!("Anderson({})", self.memory) }
    }

    /// The method and size, as figures state them.
    pub fn note(&self) -> String {
        format!("{}, {} points a block, ω = {}", method_name(self.method), self.grid(), in_pi(self.omega))
    }

    pub fn case(&self) -> Result<Case> {
        let mut table = self.table.clone();
        table["omega"] = self.omega.into();
        table["domain"]["points"] = (self.points as i64).into();
        let set = |value: Option<&mut toml::Value>, key: &str, number: f64| {
            value.and_then(toml::Value::as_table_mut).map(|table| table.insert(key.into(), number.into()));
        };
        set(table.get_mut("domain"), "penalty", PENALTY);
        match self.source {
            Some(x) => table["source"][0]["position"][0] = x.into(),
            // The paper's δ does not depend on the speed at the source.
            None => set(table["source"].get_mut(0), "width", 0.5 / self.omega),
        }
        let mut case = Case::from_toml(&table.to_string())?;
        let settings = &mut case.settings;
        settings.method = self.method;
        settings.backend = BackendChoice::Cpu;
        settings.anderson = Some(self.memory);
        settings.residual = Some(RESIDUAL);
        settings.truncation_floor = Some(self.floor());
        settings.theta = self.theta;
        settings.time_step = Some(COURANT * self.spacing());
        Ok(case)
    }
}

pub(super) fn method_name(method: Method) -> String {
    format!("{method:?}").to_lowercase()
}

pub(super) fn in_pi(omega: f64) -> String {
    format!("{}π", short((100.0 * omega / PI).round() / 100.0))
}
