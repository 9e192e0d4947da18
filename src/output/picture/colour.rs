//! Which real number of a complex field is shown, and in what colours.

use num_complex::Complex64;

use super::axes::{Frame, Scale};
use super::canvas::{Canvas, INK, Rect, Rgb, WHITE};
use crate::math::sampled::quantile;

/// The gap before a colour bar, and its width.
pub(super) const BAR: usize = 22;

/// How the ends of a colour bar follow from the values. The numbers are empirical.
struct Ends;

impl Ends {
    /// The quantiles of the loss at the two ends. They leave out the source's peak and the deepest nulls.
    const LOSSES: [f64; 2] = [0.005, 0.96];
    /// The ends are multiples of so many dB, and between so many apart.
    const STEP_DB: f64 = 5.0;
    const SPANS_DB: [f64; 2] = [20.0, 70.0];
    /// The quantile of the size of any other quantity, which leaves out the peak.
    const SIZE: f64 = 0.96;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Quantity {
    /// The real part.
    Re,
    /// The imaginary part.
    Im,
    /// The amplitude.
    Abs,
    /// The phase, in degrees.
    Phase,
    /// The loss −20 log₁₀|u|, in dB.
    Loss,
}

impl Quantity {
    pub(super) fn of(self, value: Complex64) -> f32 {
        match self {
            Self::Re => value.re as f32,
            Self::Im => value.im as f32,
            Self::Abs => value.norm_sqr().sqrt() as f32,
            Self::Phase => value.arg().to_degrees() as f32,
            Self::Loss => -10.0 * (value.norm_sqr() as f32).log10(),
        }
    }

    pub(crate) fn label(self, ocean: bool) -> String {
        let field = if ocean { 'p' } else { 'u' };
        match self {
            Self::Re => format!("Re {field}"),
            Self::Im => format!("Im {field}"),
            Self::Abs => format!("|{field}|"),
            Self::Phase => "Phase (degrees)".into(),
            Self::Loss if ocean => "Transmission loss (dB re 1 m)".into(),
            Self::Loss => "−20 log₁₀|u| (dB)".into(),
        }
    }

    /// That of the seabed's lines. A great loss is nearly black.
    pub(super) fn line_colour(self) -> Rgb {
        if self == Self::Loss { WHITE } else { INK }
    }

    /// A range that leaves out the peak at the source, so that the far field shows.
    pub(crate) fn limits(self, mut samples: Vec<f64>) -> [f64; 2] {
        samples.retain(|sample| sample.is_finite());
        if self == Self::Loss {
            let [low, high] = Ends::LOSSES.map(|share| quantile(&mut samples, share).unwrap_or(0.0) / Ends::STEP_DB);
            let [low, high] = [low.floor(), high.ceil()].map(|steps| steps * Ends::STEP_DB);
            let [least, most] = Ends::SPANS_DB;
            return [low, high.clamp(low + least, low + most)];
        }
        samples.iter_mut().for_each(|sample| *sample = sample.abs());
        let top = [Ends::SIZE, 1.0]
            .into_iter()
            .filter_map(|fraction| quantile(&mut samples, fraction))
            .find(|&top| top > 0.0);
        let top = top.unwrap_or(1.0);
        match self {
            Self::Phase => [-180.0, 180.0],
            Self::Abs => [0.0, top],
            _ => [-top, top],
        }
    }
}

/// Maps values to colours. Those beyond the limits take the colour of the nearer end.
pub(super) struct Palette {
    /// Whether the bar has its lowest value at the top.
    is_downward: bool,
    limits: [f64; 2],
    steps_per_unit: f32,
    colours: [Rgb; 256],
}

impl Palette {
    pub fn new(quantity: Quantity, limits: [f64; 2]) -> Self {
        let colours = match quantity {
            Quantity::Re | Quantity::Im => (colorous::RED_BLUE, 1.0, 0.0),
            Quantity::Abs => (colorous::VIRIDIS, 0.0, 1.0),
            Quantity::Phase => (colorous::SINEBOW, 0.0, 1.0),
            Quantity::Loss => (colorous::VIRIDIS, 1.0, 0.0),
        };
        Self::of(colours, limits, quantity == Quantity::Loss)
    }

    /// For levels between these limits, or for losses that are their negatives. It brightens steadily, also in grey print.
    pub fn of_levels([low, high]: [f64; 2], is_loss: bool) -> Self {
        match is_loss {
            true => Self::new(Quantity::Loss, [-high, -low]),
            false => Self::of((colorous::VIRIDIS, 0.0, 1.0), [low, high], false),
        }
    }

    pub fn of_depths(limits: [f64; 2]) -> Self {
        Self::of((colorous::YELLOW_GREEN_BLUE, 0.15, 1.0), limits, true)
    }

    fn of((gradient, from, to): (colorous::Gradient, f64, f64), limits: [f64; 2], is_downward: bool) -> Self {
        let colour = |i: usize| gradient.eval_continuous(from + (to - from) * i as f64 / 255.0).into_array();
        let steps_per_unit = (256.0 / (limits[1] - limits[0])) as f32;
        Self { is_downward, limits, steps_per_unit, colours: std::array::from_fn(colour) }
    }

    pub fn colour(&self, value: f32) -> Rgb {
        let step = ((value - self.limits[0] as f32) * self.steps_per_unit) as u8;
        if value.is_nan() { [128; 3] } else { self.colours[usize::from(step)] }
    }

    /// Draws the colour bar. The loudest is at the top, also for a loss.
    pub fn draw_bar(&self, canvas: &mut Canvas, rect: Rect, label: &str) {
        let [low, high] = self.limits;
        let y = if self.is_downward { Scale::linear(high, low) } else { Scale::linear(low, high) };
        for (index, row) in canvas.rows(rect).enumerate() {
            row.fill(self.colour((y.to + (y.from - y.to) * (index as f64 + 0.5) / rect.height as f64) as f32));
        }
        Frame { rect, x: Scale::linear(0.0, 1.0), y }.draw_as_bar(canvas, label);
    }
}
