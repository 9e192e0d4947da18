//! Where the Toolbox's programs would not give the full-wave answer that this solver does. Each gets a warning.

use std::f64::consts::PI;

use crate::math::sampled::span;
use crate::ocean::{End, Environment};
use crate::support::words::{rough, short};

/// The depths at which modes are counted in each layer.
const SAMPLES: u32 = 200;
/// Over a bottom that reflects at all angles, a fan of beams should reach so many degrees.
const WIDE_FAN: f64 = 80.0;

/// About how many modes have a phase speed below this one, by the half waves that fit into the depth.
fn modes_below(environment: &Environment, phase_speed: f64) -> f64 {
    let water = (environment.top, environment.seabed.values[0] - environment.top, &environment.water[0]);
    let layers = environment.layers.iter().map(|layer| (0.0, layer.thickness, &layer.profile));
    let phases = [water].into_iter().chain(layers).flat_map(|(top, thickness, profile)| {
        let step = thickness / f64::from(SAMPLES);
        let speeds = (0..SAMPLES).map(move |i| profile.at(top + step * (f64::from(i) + 0.5)).speed);
        speeds.map(move |speed| environment.omega * step * (speed.powi(-2) - phase_speed.powi(-2)).max(0.0).sqrt())
    });
    let is_soft = environment.below == End::PressureRelease;
    (phases.sum::<f64>() / PI + if is_soft { 0.0 } else { 0.5 }).floor()
}

/// The greatest phase speed of a mode that does not leak into a half-space below.
fn trapping_speed(environment: &Environment) -> f64 {
    let [slowest, _] = environment.water[0].speeds();
    environment
        .below
        .half_space()
        .map_or(f64::INFINITY, |it| if it.shear.speed > slowest { it.shear.speed } else { it.speed })
}

/// KRAKEN and SCOOTER keep only some phase speeds, and FIELD only so many modes.
pub(super) fn modes(environment: &Environment, [low, high]: [f64; 2], limit: Option<f64>) -> Vec<String> {
    let count = |phase_speed: f64| modes_below(environment, phase_speed.min(trapping_speed(environment)));
    let all = count(f64::INFINITY);
    let kept = count(high) - count(low);
    let window = (kept < all).then(|| {
        format!(
            "the phase speeds from {} to {} m/s leave out about {} of {all} trapped modes, and all are computed here",
            short(low),
            short(high),
            all - kept
        )
    });
    let limit = limit.filter(|&limit| limit < kept).map(|limit| {
        format!("the .flp file's mode limit of {limit} is ignored: the field here has all modes, of which about {all} are trapped")
    });
    window.into_iter().chain(limit).collect()
}

/// BELLHOP sends out sound only between these angles, in degrees.
pub(super) fn beams(environment: &Environment, [low, high]: [f64; 2]) -> Option<String> {
    let cosine = environment.water[0].speeds()[0] / trapping_speed(environment);
    let critical = cosine.min(1.0).acos().to_degrees().min(WIDE_FAN);
    ((-low).min(high) < critical).then(|| {
        format!(
            "BELLHOP's beams from {}° to {}° leave out sound that travels far, and all angles are computed here",
            short(low),
            short(high)
        )
    })
}

pub(super) fn line_level(environment: &Environment, source: f64) -> String {
    let wavenumber = environment.omega / environment.fluid([0.0, 0.0, source]).speed;
    format!(
        "the line source here has SCOOTER's level. BELLHOP's is 20 log₁₀(4√(πk)) = {:.1} dB higher, so its loss is lower by that much",
        20.0 * (4.0 * (PI * wavenumber).sqrt()).log10()
    )
}

/// The Toolbox moves a source or receiver that lies outside the layers to their nearest end. So does this, unless
/// there is a half-space to hold it. With `is_moved` false, the Toolbox too would leave it in a half-space.
pub(super) fn depths(
    environment: &Environment,
    depths: &mut [f64],
    what: &str,
    is_moved: bool,
    warnings: &mut Vec<String>,
) {
    let ends = [environment.top - environment.ice_thickness(), environment.floor(environment.seabed.span()[1])];
    for (side, (end, place)) in
        [(environment.above, "above the surface"), (environment.below, "below the bottom")].into_iter().enumerate()
    {
        // The Toolbox has depths in single precision.
        let slack = 1e-6 * (ends[1] - ends[0]);
        let excess = |depth: f64| (depth - ends[side]) * (2.0 * side as f64 - 1.0);
        let count = depths.iter().filter(|&&depth| excess(depth) > slack).count();
        let start = format!("{count} of the {what} depths lie {place}");
        let depth = short(ends[side]);
        if end.half_space().is_none() {
            depths.iter_mut().filter(|depth| excess(**depth) > 0.0).for_each(|depth| *depth = ends[side]);
            warnings.extend((count > 0).then(|| format!("{start}, and are moved to {depth} m, as in the Toolbox")));
        } else if count > 0 && is_moved {
            warnings
                .push(format!("{start}, and stay in the half-space, where the Toolbox would move them to {depth} m"));
        }
    }
}

pub(super) fn silent_sources(environment: &Environment, depths: &[f64]) -> Option<String> {
    let [first, last] = span(depths.iter().copied().filter(|&depth| environment.is_silent(depth)));
    let depths = if first < last { format!("{} and {}", short(first), short(last)) } else { short(first) };
    (first <= last).then(|| format!("a source at {depths} m is on a pressure-release face, and its field is 0"))
}

pub(super) fn roughness(sigma: f64) -> String {
    format!("the roughness of {} m is ignored, as it is by BELLHOP", rough(sigma))
}
