//! What every format of grid gives: values at places, and what its file says about them.

use crate::error::Result;
use crate::read::survey::coordinates::Coordinates;

/// No coordinate on the Earth is as large, in degrees or in metres.
pub(super) const FARTHEST: f64 = 1e9;

/// Values over two coordinates, of which the first may be a longitude.
pub(crate) trait Coverage {
    /// The least and the greatest of each coordinate.
    fn extent(&self) -> [[f64; 2]; 2];

    /// The usual distance between values along each.
    fn spacing(&self) -> [f64; 2];

    /// The value at each place, or `None` outside the file. A gap has the value `filler`.
    fn sample(&mut self, places: &[[f64; 2]], is_geographic: bool, filler: f64) -> Result<Vec<Option<f64>>>;
}

/// What a file or a case says about a grid.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stated {
    /// An error is why they cannot be used.
    pub coordinates: Option<Result<Coordinates, String>>,
    /// Whether the values are depths, and not elevations.
    pub is_depth: Option<bool>,
    pub unit: Option<String>,
}

/// Whether a place lies within an extent, give or take `slack`.
pub(in super::super) fn covers(extent: [[f64; 2]; 2], slack: [f64; 2], place: [f64; 2], is_geographic: bool) -> bool {
    let [x, y] = [0, 1].map(|axis| place[axis] - extent[axis][0] + slack[axis]);
    let offsets = [if is_geographic { x.rem_euclid(360.0) } else { x }, y];
    (0..2).all(|axis| (0.0..=extent[axis][1] - extent[axis][0] + 2.0 * slack[axis]).contains(&offsets[axis]))
}

/// Whether an extent can be one of longitude and latitude. A global grid may reach a little past its ends.
pub(in super::super) fn is_like_degrees([x, y]: [[f64; 2]; 2]) -> bool {
    x[0] >= -361.0 && x[1] <= 541.0 && x[1] - x[0] <= 362.0 && y[0] >= -91.0 && y[1] <= 91.0
}
