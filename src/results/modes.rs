//! The normal modes of the flat ocean that has an ocean's column at one place.

use num_complex::Complex64;

use crate::math::lattice::Lattice;
use crate::math::sampled::span;
use crate::ocean::{Fluid, Ocean};
use crate::scheme::direct::{NormalModes, Resolution, Track};
use crate::support::words::short;

/// The modes are found at these two resolutions. One that the absorber has made up differs between them.
const RESOLUTIONS: [Resolution; 2] = [Resolution(7), Resolution(9)];
/// A true one agrees to this share of the water's wavenumber.
const AGREEMENT: f64 = 1e-4;
/// The absorber is laid out as for a track of so many wavelengths, over which a mode near its cut-off reaches deep.
const WAVELENGTHS: f64 = 2000.0;

impl Ocean {
    /// The modes that are trapped, or between two reflecting boundaries those that travel, from the slowest on.
    pub fn modes(&self, place: [f64; 2], depths: &[f64]) -> Result<NormalModes, String> {
        let mut column = self.environment.column_at(place);
        let seabed = column.seabed.values[0];
        if seabed <= column.top {
            return Err(format!("there is no water at a range of {} m", short(place[0])));
        }
        // The column keeps the profiles around the place, and a track runs along y = 0.
        column.ys.iter_mut().for_each(|y| *y -= place[1]);
        for (layer, own) in column.layers.iter_mut().zip(&self.environment.layers) {
            layer.thicknesses = own.thicknesses.as_ref().map(|it| Lattice::constant(it.at([place[0], place[1], 0.0])));
        }
        let asked = span(depths.iter().copied().chain(column.ends_at([place[0], 0.0, 0.0])));
        let within = [[place[0], 0.0, asked[0]], [place[0] + WAVELENGTHS * self.water_wavelength(), 0.0, asked[1]]];
        let open = [column.above, column.below].into_iter().filter_map(|end| end.half_space());
        let water = column.water[0].fluids()[0].density;
        let heavy = open.filter(|fluid| !crate::ocean::End::HalfSpace(*fluid).is_soft(water));
        // Every mode of the water leaks into shear waves that are slower than it.
        let trapping = |it: Fluid| if it.shear.speed > column.water[0].speeds()[0] { it.shear_wave() } else { it };
        let least = heavy.map(|fluid| trapping(fluid).wavenumber(self.omega).re).fold(0.0, f64::max);
        let track = Track::new(column, false, place[0], within, asked);
        track.check_size().map_err(|cause| format!("the modes cannot be found, since {cause}"))?;
        let [coarse, fine] = RESOLUTIONS.map(|resolution| NormalModes::new(&track, resolution, depths));
        let is_true = |wavenumber: Complex64| {
            let is_confirmed =
                coarse.wavenumbers.iter().any(|other| (other - wavenumber).norm() < AGREEMENT * track.wavenumber);
            is_confirmed && wavenumber.re > least.max(wavenumber.im.abs())
        };
        let mut modes = Vec::from_iter(fine.wavenumbers.into_iter().zip(fine.shapes).filter(|mode| is_true(mode.0)));
        modes.sort_by(|a, b| b.0.re.total_cmp(&a.0.re));
        let (wavenumbers, shapes) = modes.into_iter().unzip();
        Ok(NormalModes { wavenumbers, shapes })
    }
}
