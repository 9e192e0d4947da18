//! The stretches of an ocean between two walls that are too shallow for a mode. The sound dies out there, over lengths that
//! may be far shorter than a wavelength, and the elements must follow it.

use std::f64::consts::FRAC_PI_2;

use super::outline::Outline;
use super::track::Track;
use crate::math::sampled::{lerp, locate, span};
use crate::ocean::End;

/// Sound that has lost so many nepers, which is 520 dB, is followed no further. Toward a shore it would lose ever more.
const FADED: f64 = 60.0;
/// The loss is summed over so many steps between two knots.
const STEPS: usize = 64;

/// Rates of decay in nepers a metre, at increasing values of x. They are 0 where the sound travels, or has faded.
pub(super) struct Sills {
    xs: Vec<f64>,
    rates: Vec<f64>,
}

impl Sills {
    pub fn new(track: &Track, outline: &Outline) -> Option<Self> {
        let quarter_waves = track.ends().iter().filter(|&&end| end == End::PressureRelease).count();
        if track.ends().iter().any(|end| end.half_space().is_some()) || track.has_solids() {
            return None;
        }
        let wavenumber = span(track.strata.iter().map(|stratum| stratum.wavenumbers[1]))[1];
        let height = |knot: usize| outline.depths[knot][track.strata.len()] - outline.depths[knot][0];
        let steps =
            (0..=STEPS * (outline.xs.len() - 1)).map(|step| (step / STEPS, (step % STEPS) as f64 / STEPS as f64));
        let rate = |place| {
            ((FRAC_PI_2 * quarter_waves as f64 / lerp(place, height)).powi(2) - wavenumber.powi(2)).max(0.0).sqrt()
        };
        let (xs, mut rates): (Vec<f64>, Vec<f64>) =
            steps.map(|place| (lerp(place, |knot| outline.xs[knot]), rate(place))).unzip();
        let source = locate(&xs, track.origin).0;
        for outward in [Vec::from_iter(source..xs.len()), (0..=source).rev().collect()] {
            let mut lost = 0.0;
            for pair in outward.windows(2) {
                let own = rates[pair[1]];
                rates[pair[1]] = if lost < FADED { own } else { 0.0 };
                lost += own * (xs[pair[1]] - xs[pair[0]]).abs();
            }
        }
        rates.iter().any(|&rate| rate > 0.0).then_some(Self { xs, rates })
    }

    /// The greatest between two values of x.
    pub fn rate(&self, xs: [f64; 2]) -> f64 {
        let [first, last] = span(xs).map(|x| locate(&self.xs, x).0);
        self.rates[first..=last].iter().copied().fold(0.0, f64::max)
    }
}
