//! The wavenumber integrals of one level ocean.

use num_complex::Complex64;

use super::contour::{Contour, Panel};
use super::depth::{DepthProblem, Ending, carried};
use super::range::Track;
use super::samples::Samples;
use crate::math::linalg::LANES;
use crate::ocean::Ocean;
use crate::scheme::problem::Problem;
use crate::support::parallel;

/// How far the path of an integral runs.
struct Path;

impl Path {
    /// The path turns down this far beyond the slowest wave, which leaves room for a spline's overshoot.
    const BEYOND_SLOWEST: f64 = 1.12;
    /// Its ends run on until the nearest receiver's wave has lost so many nepers.
    const TAIL_NEPERS: f64 = 60.0;
    /// The scheme's own near field has no such decay. Within so many cells of the source they run to so many over the
    /// spacing.
    const POLLUTED_CELLS: f64 = 12.0;
    const TAIL_PER_CELL: f64 = 200.0;
}

/// A thread takes at least so many panels at a time, and the path is cut into at most so many such batches.
const BATCH: usize = 16;
const BATCHES: usize = 64;

/// At one sample, the exact field and the change in it from each of the first five [causes](super::Cause).
pub(crate) type Fields = [Complex64; 6];

fn last_mode(ocean: &Ocean) -> f64 {
    Path::BEYOND_SLOWEST * ocean.omega / ocean.slowest_sideways()
}

/// As [`last_mode`] for all fluids, if the grid leaves slow waves out.
fn last_slow_mode(ocean: &Ocean) -> Option<f64> {
    Some(Path::BEYOND_SLOWEST * ocean.omega / ocean.environment.speeds()[0]).filter(|&last| last > last_mode(ocean))
}

/// Roughly the nodes that all the depth problems of a forecast have together.
pub(crate) fn work(ocean: &Ocean, problem: &Problem) -> f64 {
    /// A wavenumber has two problems on the grid, and one on a grid twice as fine.
    const COLUMNS: usize = 4;
    let [x, y, z] = &problem.grid.axes;
    // An echo goes twice the way. The slow waves have none, and only the finer problem.
    let reach = 2.0 * (x.end() - x.start()).hypot(y.end() - y.start());
    let last_mode = last_mode(ocean) + last_slow_mode(ocean).unwrap_or(0.0) / 4.0;
    Contour { last_mode, reach, tails: 0.0 }.level_panels() * (LANES * COLUMNS * z.points.iter().sum::<usize>()) as f64
}

/// The fields at the samples of a level ocean that has the column at this `place`.
pub(crate) fn integrate(
    ocean: &Ocean,
    problem: &Problem,
    samples: &Samples,
    track: &Track,
    place: [f64; 2],
) -> Vec<Fields> {
    let source = carried(problem, problem.sources[0].position[2], ocean.transducers.source, place);
    let middle = samples.places[samples.places.len() / 2];
    let depths = Vec::from_iter(samples.depths.iter().map(|&depth| carried(problem, depth, middle, place)));
    let on_grid = DepthProblem::on_grid(ocean, problem, place, source, &depths);
    let resolved = on_grid.resolved(ocean, source, &depths);
    let nearest = ocean.transducers.distance(samples.places[0]);
    let tails = if nearest < Path::POLLUTED_CELLS * track.spacing {
        Path::TAIL_PER_CELL / track.spacing
    } else {
        Path::TAIL_NEPERS / nearest
    };

    let contour = Contour { last_mode: last_mode(ocean), reach: track.reach(), tails };
    let mut fields = sum(&contour, samples, |panels, sums: &mut [Fields]| {
        let mut truly = resolved.green(Ending::Exact);
        let mut unended = on_grid.green(Ending::Exact);
        let mut ended = on_grid.green(Ending::Sponge);
        let mut waves = track.waves();
        for panel in panels {
            let (exact, gridded) = (truly(panel.k), unended(panel.k));
            let sponged = if ocean.environment.is_closed() { gridded.clone() } else { ended(panel.k) };
            for (lane, (waves, weight)) in panel.k.map(&mut waves).into_iter().zip(panel.weights).enumerate() {
                for (at, sums) in sums.chunks_mut(depths.len().max(1)).enumerate() {
                    let [wave, on_grid, echo] = [&waves.exact, &waves.on_grid, &waves.echo].map(|it| it[at] * weight);
                    for (depth, sum) in sums.iter_mut().enumerate() {
                        let [exact, gridded, sponged] = [&exact, &gridded, &sponged].map(|it| it[depth].get(lane));
                        sum[0] += exact * wave;
                        sum[1] += (gridded - exact) * wave;
                        sum[2] += gridded * (on_grid - wave);
                        sum[3] += (sponged - gridded) * wave;
                        sum[4] += exact * echo;
                    }
                }
            }
        }
    });

    // That path has turned down short of any slow waves, and a longer one finds what they add.
    let Some(last_mode) = last_slow_mode(ocean) else { return fields };
    let all = sum(&Contour { last_mode, reach: track.farthest(), tails }, samples, |panels, sums| {
        let mut truly = resolved.green(Ending::Exact);
        for panel in panels {
            let exact = truly(panel.k);
            for (lane, (k, weight)) in panel.k.into_iter().zip(panel.weights).enumerate() {
                let parts = track.exact(k).into_iter().flat_map(|wave| exact.iter().map(move |it| it.get(lane) * wave));
                sums.iter_mut().zip(parts).for_each(|([sum], part)| *sum += part * weight);
            }
        }
    });
    fields.iter_mut().zip(all).for_each(|(fields, [all])| fields[5] = all - fields[0]);
    fields
}

/// By sample, the sum of what `add` gives for the panels of a path. The order of the sum does not depend on the threads.
fn sum<const N: usize>(
    contour: &Contour,
    samples: &Samples,
    add: impl Fn(&[Panel], &mut [[Complex64; N]]) + Sync,
) -> Vec<[Complex64; N]> {
    let panels = contour.panels();
    let batches: Vec<Vec<[Complex64; N]>> =
        parallel::map(panels.chunks(BATCH.max(panels.len() / BATCHES)), |_, panels| {
            let mut sums = vec![[Complex64::ZERO; N]; samples.len()];
            add(panels, &mut sums);
            sums
        });
    let at = |sample: usize| std::array::from_fn(|part| batches.iter().map(|sums| sums[sample][part]).sum());
    (0..samples.len()).map(at).collect()
}
