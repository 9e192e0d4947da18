//! What follows the title of a solution's picture.

use crate::output::text::NOT_CONVERGED;
use crate::results::origin::Scene;
use crate::results::solution::Solution;
use crate::support::words::short;

/// The frequency, and a warning if the field is not the answer.
pub(super) fn subtitle(solution: &Solution, scene: &Scene) -> String {
    let frequency = scene.omega.map(|omega| match scene.sea {
        Some(_) => format!("{} Hz", short(omega / std::f64::consts::TAU)),
        None => format!("ω = {}", short(omega)),
    });
    let warning = (!solution.converged()).then(|| NOT_CONVERGED.to_owned());
    frequency.into_iter().chain(warning).collect::<Vec<_>>().join(", ")
}
