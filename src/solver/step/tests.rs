//! The separable reciprocal against the division node by node.

use fastrand::Rng;

use super::reciprocal::{Scaling, reciprocal};

/// The largest relative error of the reciprocal, and its number of terms.
fn compare(friction: &[Vec<f64>; 3], whole: Option<usize>, tolerance: f64) -> (f64, usize) {
    let terms = reciprocal(friction, whole, tolerance);
    let [nx, ny, nz] = friction.each_ref().map(Vec::len);
    let error = |index: usize| {
        let node = [index / (ny * nz), index / nz % ny, index % nz];
        let factor = |(axis, scaling): (usize, &Scaling)| match scaling {
            Scaling::Identity => 1.0,
            Scaling::Diagonal(band) => band.get(node[axis], node[axis]),
            Scaling::End(side) => f64::from(node[axis] == side * (friction[axis].len() - 1)),
        };
        let sum: f64 = terms
            .iter()
            .map(|(weight, by_axis)| weight * by_axis.iter().enumerate().map(factor).product::<f64>())
            .sum();
        (sum * (1.0 + (0..3).map(|axis| friction[axis][node[axis]]).sum::<f64>()) - 1.0).abs()
    };
    ((0..nx * ny * nz).map(error).max_by(f64::total_cmp).unwrap(), terms.len())
}

/// A 2D or 3D block with outflow at some ends. The few values make equal shifts common.
fn outflow(random: &mut Rng) -> ([Vec<f64>; 3], Option<usize>) {
    let is_3d = random.bool();
    let friction = [true, is_3d, true].map(|active| {
        let mut values = vec![0.0; if active { random.usize(5..14) } else { 1 }];
        for end in [0, values.len() - 1].into_iter().filter(|_| active) {
            values[end] = random.choice([0.0, 0.65, 0.65, 1.7]).unwrap();
        }
        values
    });
    (friction, (is_3d && random.bool()).then_some(1))
}

#[test]
fn outflow_is_exact_on_faces_edges_and_corners() {
    for seed in 0..300 {
        let (friction, whole) = outflow(&mut Rng::with_seed(seed));
        let (error, terms) = compare(&friction, whole, 1e-2);
        let classes = (0..3).filter(|&axis| friction[axis].len() > 1 && whole != Some(axis)).map(|_| 3).product();
        assert!(error < 1e-14 && terms <= classes, "seed {seed}: {error:e} with {terms} terms");
    }
}

#[test]
fn sponges_and_loss_meet_the_tolerance() {
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let (mut friction, whole) = outflow(&mut random);
        // The strongest has κ = 20ω at 30 steps a period.
        let strength = 2.0 * 0.001_f64.powf(random.f64());
        let tolerance = 10_f64.powi(-random.i32(3..=12));
        for values in friction.iter_mut().filter(|values| values.len() > 1) {
            let last = values.len() - 1;
            let width = 0.5 + 5.0 * random.f64();
            let [low, high, loss] = [strength, strength, 0.01].map(|size| size * f64::from(random.bool()));
            let sponge = |distance: usize| (-(distance as f64 / width).powi(2)).exp();
            (0..=last).for_each(|i| values[i] += loss + low * sponge(i) + high * sponge(last - i));
        }
        let (error, terms) = compare(&friction, whole, tolerance);
        assert!(error < tolerance + 1e-13, "seed {seed}: {error:e} for {tolerance:e}, with {terms} terms");
    }
}
