//! The absorber that stands for the rest of a half-space.
//!
//! It is a stack of linear elements with complex thicknesses, integrated at their middles. One of the thickness 2/(iκ)
//! takes in the wave of vertical wavenumber κ exactly, and the stack sends back Π ((k − κ)/(k + κ))² of any other wave
//! (Guddati and Lim's continued-fraction absorbing layers). So each element is given to the wave that fares worst.

use num_complex::Complex64;

use super::track::Stratum;
use super::{Level, Track};

/// The waves that are tried lie so densely on each side of grazing, evenly in the logarithm of their distance from it.
const TRIED: usize = 100;
/// The most fluids that they are tried for.
const MOST_FLUIDS: usize = 32;
/// A wave that the half-space traps above it meets the absorber about so many times as often as one that leaves.
const BOUNCES: f64 = 10.0;
/// Waves up to so many times the greatest wavenumber are tried. Shorter ones die out before the absorber.
const SHORTEST: f64 = 3.0;
/// The most elements, which only absurd fluids need.
const MOST_ELEMENTS: usize = 80;

/// The complex thicknesses, for a half-space of which at least `clear` metres lie before them. `along` is the greatest
/// wavenumber in range.
pub(super) fn thicknesses(track: &Track, stratum: &Stratum, level: Level, clear: f64, along: f64) -> Vec<Complex64> {
    // A wave nearer to grazing than this does not differ from it within the domain.
    let grazing = 0.1 / track.radians().max(1.0);
    let mut waves = Vec::new();
    for &fluid in stratum.fluids.iter().step_by(stratum.fluids.len().div_ceil(MOST_FLUIDS)) {
        let own = track.wavenumber_of(fluid);
        let lossy = Complex64::new(own.re, own.im.min(-grazing * own.re));
        let offsets = |most: f64| (0..=TRIED).map(move |at| grazing * (most / grazing).powf(at as f64 / TRIED as f64));
        let beyond = (SHORTEST * along / own.re - 1.0).max(1.0);
        for sideways in offsets(1.0).map(|it| 1.0 - it).chain(offsets(beyond).map(|it| 1.0 + it)).map(|it| it * own.re)
        {
            let down = (lossy * lossy - sideways * sideways).sqrt();
            let meetings = if (own.re..=along).contains(&sideways) { BOUNCES } else { 1.0 };
            waves.push((down, meetings * (2.0 * down.im * clear).exp()));
        }
    }
    let mut thicknesses = Vec::new();
    while let Some(&(worst, _)) =
        waves.iter().filter(|wave| wave.1 > level.tolerance()).max_by(|a, b| a.1.total_cmp(&b.1))
        && thicknesses.len() < MOST_ELEMENTS
    {
        thicknesses.push(2.0 / (Complex64::I * worst));
        waves.iter_mut().for_each(|(down, echo)| *echo *= ((*down - worst) / (*down + worst)).norm_sqr());
    }
    thicknesses
}
