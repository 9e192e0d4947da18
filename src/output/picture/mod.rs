//! Pictures of fields, and line charts.

mod axes;
mod canvas;
pub(crate) mod chart;
mod colour;
mod loss;
mod map;
mod plan;
mod seabed;
mod site;

pub(crate) use axes::round_step;
pub(crate) use colour::Quantity;
pub(crate) use loss::loss;
pub(crate) use map::{View, map};
pub(crate) use plan::plan;
pub(crate) use site::environment;

use super::short;
use crate::Solution;
use crate::origin::Scene;

/// What follows a picture's title: the frequency, and a warning if the field is not the answer.
fn subtitle(solution: &Solution, scene: &Scene) -> String {
    let frequency = scene.omega.map(|omega| match scene.sea {
        Some(_) => format!("{} Hz", short(omega / std::f64::consts::TAU)),
        None => format!("ω = {}", short(omega)),
    });
    let warning = (!solution.converged()).then(|| "NOT CONVERGED".to_owned());
    frequency.into_iter().chain(warning).collect::<Vec<_>>().join(", ")
}
