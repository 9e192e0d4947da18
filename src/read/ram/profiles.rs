//! RAM's profiles at one range, and the water and the bottom that they stand for.

use crate::error::Result;
use crate::math::sampled::{distinct, lerp, locate, span};
use crate::ocean::loss::Loss;
use crate::ocean::{Fluid, Interpolation, Profile, Rules};
use crate::read::checks::{DENSEST, check_speed};
use crate::read::pairs::Pairs;
use crate::read::text::fault;

/// RAM users end the bottom with a loss that no sediment has, so that nothing comes back from the end of the grid.
/// Last rows are taken for that if they have at least so many dB a wavelength, and twice those of the row before, and if
/// the rise begins so many of the bottom's wavelengths under the deepest seabed. Any higher, the modes feel it.
const ABSORBING: f64 = 2.0;

const CLEAR: f64 = 1.0;

/// The water's speed and the bottom's speed, density and loss, by depth, from a range on. RAMS's shear speed and loss come last.
pub(super) struct RamProfiles {
    pub range: f64,
    pub blocks: Vec<Pairs>,
}

/// A depth that comes twice makes a step.
fn stepped(rows: &Pairs) -> Vec<f64> {
    let mut depths = rows.first.clone();
    (1..depths.len()).for_each(|at| depths[at] = depths[at].max(depths[at - 1] + 1e-6));
    depths
}

impl RamProfiles {
    pub fn has_shear(&self) -> bool {
        self.blocks.len() > 4
    }

    /// RAM has no grid below `floor`, and gives that depth the value of a block's last row. This does the same, and returns the
    /// line of a row that it has moved.
    pub fn end_at(&mut self, floor: f64) -> Option<usize> {
        let moved = self.blocks.iter_mut().filter_map(|rows| {
            let kept = rows.first.partition_point(|&depth| depth < floor);
            let last = rows.first.len() - 1;
            let value = rows.second[last];
            let line = rows.lines[last];
            if rows.first[last] <= floor || kept == 0 || rows.second[kept - 1..].iter().all(|&it| it == value) {
                return None;
            }
            rows.truncate(kept);
            rows.push([floor, value], line);

            Some(line)
        });
        moved.min()
    }

    /// Drops the absorbing layer's rows, and gives the depth from which on the loss was RAM's device. The bottom begins no
    /// deeper than `seabed`.
    pub fn drop_absorber(&mut self, seabed: f64, frequency: f64) -> Option<f64> {
        let clear = seabed + CLEAR * span(self.blocks[1].second.iter().copied())[0] / frequency;
        let shorten = |rows: &mut Pairs| {
            let is_start =
                |&at: &usize| span(rows.second[at..].iter().copied())[0] >= ABSORBING.max(2.0 * rows.second[at - 1]);
            let start = (rows.second.len().saturating_sub(3).max(1)..rows.second.len()).find(is_start)?;
            (rows.first[start - 1] >= clear).then(|| {
                rows.truncate(start);
                rows.first[start - 1]
            })
        };
        self.blocks.iter_mut().skip(3).step_by(2).filter_map(shorten).reduce(f64::min)
    }

    pub fn water(&self) -> Result<Profile> {
        let rows = Pairs {
            first: stepped(&self.blocks[0]),
            second: self.blocks[0].second.clone(),
            lines: self.blocks[0].lines.clone(),
        };
        rows.check_profile()?;
        let fluids = rows.second.iter().map(|&speed| Fluid::new(speed, 1.0, 0.0));
        Ok(Profile::new(rows.first.iter().copied().zip(fluids), Interpolation::Linear, Rules::Own))
    }

    /// The bottom between two depths, with a row wherever one of its blocks has one, down to its last change.
    pub fn bottom(&self, [top, floor]: [f64; 2], loss: Loss) -> Result<Profile> {
        let blocks = Vec::from_iter(self.blocks[1..].iter().map(|rows| (stepped(rows), rows)));
        let depths = distinct(blocks.iter().flat_map(|it| &it.0).map(|depth| depth.clamp(top, floor)));
        let row = |&depth: &f64| {
            let at = |(depths, rows): &(Vec<f64>, &Pairs)| {
                let place = locate(depths, depth);
                (lerp(place, |at| rows.second[at]), rows.lines[place.0])
            };
            let [speed, density, value, shear, shear_loss] =
                std::array::from_fn(|block| blocks.get(block).map_or((0.0, 0), at));
            check_speed(speed.0).map_err(|cause| fault(speed.1, cause))?;
            if !(f64::MIN_POSITIVE..DENSEST).contains(&density.0) {
                return Err(fault(
                    density.1,
                    format!("the density is {}: give it in g/cm³, in which water is 1", density.0),
                ));
            }
            let fluid = loss.fluid(speed.0, density.0, value.0).map_err(|cause| fault(value.1, cause))?;
            Ok((depth, loss.solid(fluid, shear.0, shear_loss.0).map_err(|cause| fault(shear.1, cause))?))
        };
        let mut rows = depths.iter().map(row).collect::<Result<Vec<_>>>()?;
        if rows.iter().any(|row| row.1.is_solid() != rows[0].1.is_solid()) {
            return Err(fault(
                self.blocks[4].lines[0],
                "the shear speed is 0 in a part of the bottom, which must be solid or fluid throughout",
            ));
        }
        while matches!(rows[..], [.., above, last] if above.1 == last.1) {
            rows.pop();
        }
        Ok(Profile::new(rows, Interpolation::Linear, Rules::Own))
    }
}
