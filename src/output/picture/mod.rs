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

pub(crate) use self::axes::round_step;
pub(crate) use self::colour::Quantity;
pub(crate) use self::loss::loss;
pub(crate) use self::map::{Framing, map};
pub(crate) use self::plan::plan;
pub(crate) use self::site::environment;
use crate::results::origin::Scene;
use crate::results::solution::Solution;
use crate::support::words::short;

/// What follows a picture's title: the frequency, and a warning if the field is not the answer.
fn subtitle(solution: &Solution, scene: &Scene) -> String {
    let frequency = scene.omega.map(|omega| match scene.sea {
        Some(_) => format!("{} Hz", short(omega / std::f64::consts::TAU)),
        None => format!("ω = {}", short(omega)),
    });
    let warning = (!solution.converged()).then(|| "NOT CONVERGED".to_owned());
    frequency.into_iter().chain(warning).collect::<Vec<_>>().join(", ")
}
