//! The absorber that stands for the rest of a half-space.
//!
//! It is a stack of linear elements with complex thicknesses, integrated at their middles. One of the thickness 2/(iκ)
//! takes in the wave of vertical wavenumber κ exactly, and the stack sends back Π ((k − κ)/(k + κ))² of any other wave
//! (Guddati and Lim's continued-fraction absorbing layers). So each element is given to the wave that fares worst.
//! In a solid the same elements serve both kinds of wave.

use num_complex::Complex64;

use super::resolution::Resolution;
use super::track::{Stratum, Track};

/// The waves that an absorber is fitted to, and its elements' limits.
struct Trials;

impl Trials {
    /// The waves that are tried lie so densely on each side of grazing, evenly in the logarithm of their distance from it.
    const TRIED: usize = 100;
    /// The nearest to grazing differs from it by so many radians across the domain, which is too little to show.
    const GRAZING: f64 = 0.1;
    /// The most fluids that they are tried for.
    const MOST_FLUIDS: usize = 32;
    /// A wave that the half-space traps above it meets the absorber about so many times as often as one that leaves.
    const BOUNCES: f64 = 10.0;
    /// Waves up to so many times the greatest wavenumber are tried. Shorter ones die out before the absorber.
    const SHORTEST: f64 = 3.0;
    /// Shear waves are tried only up to so many times it, if their own is greater still.
    const SOFT: f64 = 1.2;
    /// A solid's elements serve two kinds of wave, so one more of them may leave the echo of the other kind as it was. They miss their
    /// waves by these factors at even and at odd levels, so that no two levels in a row share an error.
    const OFF_CENTRE: [f64; 2] = [0.8, 1.2];
    /// The most elements, which only absurd fluids need.
    const MOST_ELEMENTS: usize = 80;
}

/// A wave's vertical wavenumber, and the echo that it has so far.
type Wave = (Complex64, f64);

/// The waves in a fluid whose wavenumbers in range lie on a ray from 0 in this direction.
/// None is shorter in range than the second wavenumber.
fn waves(
    own: Complex64,
    ray: Complex64,
    grazing: f64,
    clear: f64,
    [along, most]: [f64; 2],
) -> impl Iterator<Item = Wave> {
    let turned = own / ray;
    let lossy = Complex64::new(turned.re, turned.im.min(-grazing * turned.re));
    let offsets = move |most: f64| {
        (0..=Trials::TRIED).map(move |at| grazing * (most / grazing).powf(at as f64 / Trials::TRIED as f64))
    };
    let beyond = (Trials::SHORTEST * along / turned.re - 1.0).max(1.0);
    let shares = offsets(1.0).map(|it| 1.0 - it).chain(offsets(beyond).map(|it| 1.0 + it));
    shares.filter(move |share| share * turned.re <= most).map(move |share| {
        let sideways = share * turned.re;
        let down = ray * (lossy * lossy - sideways * sideways).sqrt();
        let meetings = if (turned.re..=along).contains(&sideways) { Trials::BOUNCES } else { 1.0 };
        (down, meetings * (2.0 * down.im * clear).exp())
    })
}

/// The complex thicknesses, for a half-space of which at least `clear` metres lie before them. `along` is the greatest
/// wavenumber in range.
///
/// The waves that are real in range come first. Where no mode carries far, what is left is the lateral wave, which decays
/// as the half-space's own wave does. Each level gives it one more element, so that two levels differ wherever it is heard.
pub(super) fn thicknesses(
    track: &Track,
    stratum: &Stratum,
    level: Resolution,
    clear: f64,
    along: f64,
) -> Vec<Complex64> {
    let grazing = Trials::GRAZING / track.radians().max(1.0);
    let (mut real, mut lateral) = (Vec::new(), Vec::new());
    for &fluid in stratum.fluids.iter().step_by(stratum.fluids.len().div_ceil(Trials::MOST_FLUIDS)) {
        let fluid = track.as_in(stratum, fluid);
        // A soft solid's shear waves go down steeply, unless its interface waves are heard.
        let shear = fluid.is_solid().then(|| track.wavenumber_of(fluid.shear_wave()));
        let shear =
            shear.map(|own| (own, if own.re > Trials::SOFT * along { Trials::SOFT * along } else { f64::INFINITY }));
        for (own, most) in [(track.wavenumber_of(fluid), f64::INFINITY)].into_iter().chain(shear) {
            real.extend(waves(own, Complex64::ONE, grazing, clear, [along, most]));
            lateral.extend(waves(own, own / own.re, grazing, clear, [along, most]));
        }
    }
    let mut sets = [real, lateral];
    let mut thicknesses = Vec::new();
    for (set, most) in [Trials::MOST_ELEMENTS, level.0.into()].into_iter().enumerate() {
        for _ in 0..most {
            let too_loud = sets[set].iter().filter(|wave| wave.1 > level.tolerance());
            let Some(&(worst, _)) = too_loud.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let worst = worst * if stratum.is_solid { Trials::OFF_CENTRE[usize::from(level.0 % 2)] } else { 1.0 };
            thicknesses.push(2.0 / (Complex64::I * worst));
            for (down, echo) in sets.iter_mut().flatten() {
                *echo *= ((*down - worst) / (*down + worst)).norm_sqr();
            }
        }
    }
    thicknesses
}
