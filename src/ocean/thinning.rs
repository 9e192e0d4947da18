//! Averages a seabed that has far more rows than the sound can tell apart, such as an echo sounder's log.

use super::scenario::Ocean;
use crate::math::sampled::span;
use crate::support::words::rough;

/// A seabed of more rows than this is averaged over so many wavelengths of the slowest fluid.
const MANY_ROWS: usize = 100_000;
const WIDTH: f64 = 1.0 / 16.0;

impl Ocean {
    pub(crate) fn thin_seabed(&mut self) {
        let seabed = &self.environment.seabed;
        let width = WIDTH * self.wavelength(self.environment.speeds()[0]);
        let rows = seabed.knots[0].len();
        if rows <= MANY_ROWS || seabed.knots[1].len() > 1 || self.provenance.seabeds.is_some() {
            return;
        }
        let all = Vec::from_iter(seabed.knots[0].iter().zip(&seabed.values).map(|(&x, &depth)| [x, depth]));
        let stretches = all[1..rows - 1].chunk_by(|a, b| (a[0] / width).floor() == (b[0] / width).floor());
        let kept = [all[0]].into_iter().chain(stretches.flat_map(|it| averaged(it, width))).chain([all[rows - 1]]);
        let (xs, depths): (Vec<f64>, Vec<f64>) = kept.map(|[x, depth]| (x, depth)).unzip();
        if 2 * xs.len() < rows {
            self.provenance.notes.push(format!("the seabed's {rows} rows are averaged over every {} m", rough(width)));
            self.environment.seabed.knots[0] = xs;
            self.environment.seabed.values = depths;
        }
    }
}

/// One row for those of a stretch, unless they are a few, hold a cliff, or cover only a part of it.
fn averaged(rows: &[[f64; 2]], width: f64) -> Vec<[f64; 2]> {
    let [shallowest, deepest] = span(rows.iter().map(|row| row[1]));
    let (first, last) = (rows[0][0], rows[rows.len() - 1][0]);
    if deepest - shallowest > width || last - first < width / 2.0 {
        return rows.to_vec();
    }
    let area: f64 = rows.windows(2).map(|pair| (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]) / 2.0).sum();
    vec![[(first + last) / 2.0, area / (last - first)]]
}
