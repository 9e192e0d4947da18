//! A point or line source in level layers, by wavenumber integration with exact solutions in each layer.

use std::f64::consts::{PI, TAU};

use lrwh_gpu::Complex64;

/// The speed, the density, and the loss in dB a wavelength.
pub type Fluid = [f64; 3];

/// An integral has its digits if it is more than this share of the sum of its terms' sizes.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    PressureRelease,
    Rigid,
    HalfSpace(Fluid),
}

#[derive(Clone, Debug)]
pub struct Layers {
    pub frequency: f64,
    pub is_line_source: bool,
    pub above: End,
    /// The water and then the sediments, each with its thickness.
    pub layers: Vec<(f64, Fluid)>,
    pub below: End,
}

fn keys([speed, density, loss]: Fluid) -> String {
    format!("speed = {speed:?}, density = {density:?}, loss = {loss:?}")
}

/// J₀ a little above the real axis, from its Taylor series there.
fn bessel(z: Complex64) -> Complex64 {
    let (x, t) = (z.re, Complex64::new(0.0, z.im));
    let mut terms = [Complex64::ZERO, libm::j0(x).into(), -libm::j1(x) * t];
    let mut sum = Complex64::ZERO;
    for n in (1..24).map(f64::from) {
        sum += terms[1];
        let next = -t * (n * n * terms[2] + t * (x * terms[1] + t * terms[0])) / (x * n * (n + 1.0));
        terms = [terms[1], terms[2], next];
    }
    sum
}

impl Layers {
    /// The case, with these further keys in its `ocean` table.
    pub fn toml(&self, ocean: &str, source: f64, depths: &[f64], ranges: &[f64]) -> String {
        let end = |end: End| match end {
            End::PressureRelease => "kind = 'pressure-release'".into(),
            End::Rigid => "kind = 'rigid'".into(),
            End::HalfSpace(fluid) => keys(fluid),
        };
        let layer = |&(thickness, fluid): &(f64, Fluid)| format!("{{ thickness = {thickness:?}, {} }}, ", keys(fluid));
        let geometry = if self.is_line_source { "line" } else { "cylindrical" };
        let (depth, water) = self.layers[0];
        [
            format!("frequency = {:?}\nocean = {{ geometry = '{geometry}', {ocean} }}", self.frequency),
            format!("surface = {{ {} }}\nwater = {{ {} }}", end(self.above), keys(water)),
            format!(
                "seabed = {{ depth = {depth:?}, layer = [{}] }}",
                String::from_iter(self.layers[1..].iter().map(layer))
            ),
            format!("bottom = {{ {} }}\nsource.depth = {source:?}", end(self.below)),
            format!("receivers = {{ depths = {depths:?}, ranges = {ranges:?} }}\n"),
        ]
        .join("\n")
    }

    /// The rate at which a horizontal wavenumber decays with depth in a fluid.
    fn decay(&self, [speed, _, loss]: Fluid, k: Complex64) -> Complex64 {
        (k * k - (TAU * self.frequency / (speed * Complex64::new(1.0, loss / 54.575))).powi(2)).sqrt()
    }

    /// Takes p and p′/ρ a distance into a fluid, where ′ points the way that we go, and leaves out their growth.
    fn carry(&self, [p, flux]: [Complex64; 2], fluid: Fluid, distance: f64, k: Complex64) -> [Complex64; 2] {
        let rate = self.decay(fluid, k);
        let fading = (-2.0 * rate * distance).exp();
        let admittance = rate / fluid[1];
        let (cosh, sinh) = ((1.0 + fading) / 2.0, (1.0 - fading) / 2.0);
        [p * cosh + flux * sinh / admittance, flux * cosh + p * sinh * admittance]
    }

    /// The depth problem's Green's function between two depths in the water.
    fn green(&self, depths: [f64; 2], k: Complex64) -> Complex64 {
        let start = |end: End| match end {
            End::PressureRelease => [Complex64::ZERO, Complex64::ONE],
            End::Rigid => [Complex64::ONE, Complex64::ZERO],
            End::HalfSpace(fluid) => [Complex64::ONE, self.decay(fluid, k) / fluid[1]],
        };
        let (depth, water) = self.layers[0];
        let upper = depths[0].min(depths[1]);
        let lower = depths[0].max(depths[1]);
        let seabed =
            self.layers[1..].iter().rev().fold(start(self.below), |it, layer| self.carry(it, layer.1, layer.0, k));
        let from_above = |z: f64| self.carry(start(self.above), water, z, k);
        let (down, up) = (from_above(lower), self.carry(seabed, water, depth - lower, k));
        let between = (-self.decay(water, k) * (lower - upper)).exp();
        between * from_above(upper)[0] * up[0] / (down[0] * up[1] + down[1] * up[0])
    }

    /// The pressure at each depth, at all of these increasing ranges in turn.
    pub fn pressures(&self, source: f64, depths: &[f64], ranges: &[f64]) -> Vec<Complex64> {
        self.integrals(source, depths, ranges).0
    }

    /// Those that have their digits. The terms of a weak one cancel, and leave the quadrature's own error.
    pub fn trusted_pressures(&self, source: f64, depths: &[f64], ranges: &[f64]) -> Vec<Option<Complex64>> {
        if let Some(modes) = self.dying_modes(source, depths, ranges) {
            return modes.into_iter().map(Some).collect();
        }
        let (sums, sizes) = self.integrals(source, depths, ranges);
        sums.into_iter().zip(sizes).map(|(sum, size)| (sum.norm() > LEAST_SHARE * size).then_some(sum)).collect()
    }

    /// The sum of the modes of plain water between walls, if they all die out. It has its digits however weak it is.
    fn dying_modes(&self, source: f64, depths: &[f64], ranges: &[f64]) -> Option<Vec<Complex64>> {
        let ([(height, [speed, density, loss])], End::PressureRelease) = (&self.layers[..], self.above) else {
            return None;
        };
        let offset = [(End::Rigid, 0.5), (End::PressureRelease, 1.0)].into_iter().find(|it| it.0 == self.below)?.1;
        let k = TAU * self.frequency / speed;
        let bessel_k = |x: f64| {
            0.05 * ((0..400).map(|i| (-x * (0.05 * f64::from(i)).cosh()).exp()).sum::<f64>() - (-x).exp() / 2.0)
        };
        let pressure = |depth: f64, range: f64| {
            let mode = |n: i32| {
                let vertical = (f64::from(n) + offset) * PI / height;
                let decay = (vertical * vertical - k * k).sqrt();
                let wave = if self.is_line_source {
                    (2.0 * PI).sqrt() * (-decay * range).exp() / decay
                } else {
                    2.0 * bessel_k(decay * range)
                };
                2.0 / height * (vertical * source).sin() * (vertical * depth).sin() * wave
            };
            Complex64::from((0..60).map(mode).sum::<f64>())
        };
        let is_dying = *loss == 0.0 && *density == 1.0 && k * height < offset * PI && ranges[0] > 0.1 * height;
        is_dying
            .then(|| depths.iter().flat_map(|&depth| ranges.iter().map(move |&range| pressure(depth, range))).collect())
    }

    /// The pressures, and the sums of their terms' sizes.
    fn integrals(&self, source: f64, depths: &[f64], ranges: &[f64]) -> (Vec<Complex64>, Vec<f64>) {
        let ends = [self.above, self.below].map(|end| if let End::HalfSpace(it) = end { it[0] } else { f64::MAX });
        let slowest = self.layers.iter().map(|layer| layer.1[0]).chain(ends).fold(f64::MAX, f64::min);
        let kernel =
            |k: Complex64| depths.iter().map(|&depth| self.green([source, depth], k) / self.layers[0].1[1]).collect();
        transform(self.is_line_source, TAU * self.frequency / slowest, ranges, kernel)
    }
}

/// For each value of a kernel with no pole beyond `last_pole`, the field at all of these increasing ranges in turn, and the sums of
/// their terms' sizes.
pub fn transform(
    is_line_source: bool,
    last_pole: f64,
    ranges: &[f64],
    kernel: impl Fn(Complex64) -> Vec<Complex64>,
) -> (Vec<Complex64>, Vec<f64>) {
    // Beyond the last pole the integrand is faded out, so slowly that the nearest range does not feel it.
    let fade = 10.0 / ranges[0];
    let height = 2.0 / ranges[ranges.len() - 1];
    let middle = last_pole + 5.0 * fade;
    // The path rises above the poles, and its points crowd toward 0 for a mode near its cut-off.
    let path = |s: f64| {
        let t = height * ((s - 8.0).max(0.0) + (-(s - 8.0).abs()).exp().ln_1p());
        Complex64::new(t, height * (t / height).tanh())
    };
    let step = 0.2;
    let mut sums = vec![Complex64::ZERO; kernel(path(8.0)).len() * ranges.len()];
    let mut sizes = vec![0.0; sums.len()];
    for s in (-80..((middle + 5.0 * fade) / height / step) as i32 + 50).map(|i| step * f64::from(i)) {
        let k = path(s);
        let slope = (path(s + 1e-4) - path(s - 1e-4)) / 2e-4;
        let weight = libm::erfc((k.re - middle) / fade) / 2.0;
        // The fading is continued off the real axis by its first derivative.
        let weight = Complex64::new(weight, -k.im * (-((k.re - middle) / fade).powi(2)).exp() / (PI.sqrt() * fade));
        let wave = |r: &f64| if is_line_source { (8.0 / PI).sqrt() * (k * r).cos() } else { 2.0 * k * bessel(k * r) };
        let waves = Vec::from_iter(ranges.iter().map(wave));
        for ((sums, sizes), value) in sums.chunks_mut(ranges.len()).zip(sizes.chunks_mut(ranges.len())).zip(kernel(k)) {
            let part = value * weight * slope * step;
            sums.iter_mut().zip(&waves).for_each(|(sum, wave)| *sum += part * wave);
            sizes.iter_mut().zip(&waves).for_each(|(size, wave)| *size += (part * wave).l1_norm());
        }
    }
    (sums, sizes)
}

#[test]
fn the_integral_gives_lloyds_mirror_and_a_mode_near_its_cut_off() {
    let water = [1500.0, 1.0, 0.0];
    let ranges = [20.0, 300.0, 900.0];
    let open = Layers {
        frequency: 18.76,
        is_line_source: false,
        above: End::PressureRelease,
        layers: vec![(100.0, water)],
        below: End::HalfSpace(water),
    };
    let k = TAU * open.frequency / 1500.0;
    for (found, range) in open.pressures(36.0, &[36.0], &ranges).into_iter().zip(ranges) {
        let free = |distance: f64| Complex64::cis(-k * distance) / distance;
        assert!((found / (free(range) - free(range.hypot(72.0))) - 1.0).norm() < 1e-5, "{found} at {range} m");
    }
    let guide = Layers { is_line_source: true, below: End::Rigid, ..open };
    for (found, range) in guide.pressures(36.0, &[20.0], &ranges).into_iter().zip(ranges) {
        let mode = |n: i32| {
            let vertical = (f64::from(n) + 0.5) * PI / 100.0;
            let decay = Complex64::from(vertical * vertical - k * k).sqrt();
            (8.0 * PI).sqrt() / 100.0 * (vertical * 36.0).sin() * (vertical * 20.0).sin() * (-decay * range).exp()
                / decay
        };
        assert!((found / (0..60).map(mode).sum::<Complex64>() - 1.0).norm() < 1e-5, "{found} at {range} m");
    }
}

#[test]
fn the_integral_agrees_with_modes_that_die_out_for_as_long_as_it_has_digits() {
    for is_line_source in [false, true] {
        let layers = vec![(5.0, [1500.0, 1.0, 0.0])];
        let guide = Layers { frequency: 50.0, is_line_source, above: End::PressureRelease, layers, below: End::Rigid };
        let ranges = [5.0, 20.0, 40.0, 150.0];
        let (sums, sizes) = guide.integrals(2.0, &[4.0], &ranges);
        let modes = guide.dying_modes(2.0, &[4.0], &ranges).unwrap();
        let errors = Vec::from_iter(sums.iter().zip(modes).map(|(sum, mode)| (sum / mode - 1.0).norm()));
        assert!(errors[..3].iter().all(|&error| error < 1e-3), "{errors:?}");
        // The last is 300 dB down. It is right, or is not trusted.
        assert!(errors[3] < 1e-3 || sums[3].norm() <= LEAST_SHARE * sizes[3], "{errors:?}");
    }
}
