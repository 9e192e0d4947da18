//! Compressed blocks against the full arrays that they stand for.

use fastrand::Rng;
use num_complex::Complex64;

use super::block::Block;
use super::chain::perform;
use super::core::Core;
use super::device::Tensor;
use super::field::BlockField;
use super::truncate::{Terms, truncated_sums};
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::domain::{Axis, Grid, Terrain};
use crate::math::lattice::Lattice;
use crate::math::linalg::{Matrix, add_scaled, dot};
use crate::scheme::field::Field;

/// A block with factors on the given axes, whose core falls by `decay` with each basis vector.
fn random_block(random: &mut Rng, shape: [usize; 3], compressed: [bool; 3], rank: usize, decay: f64) -> Block {
    let factors =
        [0, 1, 2].map(|axis| compressed[axis].then(|| Matrix::from_fn(shape[axis], rank, |_, _| random.f64() - 0.5)));
    let mut block = Block::zero(factors, shape);
    block.core = Core::from_fn(block.core.shape, |index| {
        let steps = (0..3).filter(|&axis| compressed[axis]).map(|axis| index[axis]).max().unwrap_or(0);
        Complex64::new(random.f64() - 0.5, random.f64() - 0.5) * decay.powi(steps as i32)
    });
    block
}

/// A 2D or 3D shape.
fn random_shape(random: &mut Rng) -> [usize; 3] {
    match random.bool() {
        true => [random.usize(2..70), 1, random.usize(2..70)],
        false => [0; 3].map(|_| random.usize(2..20)),
    }
}

/// Dense, a matrix or tensor train, Tucker, or any other choice of axes.
fn random_format(random: &mut Rng, shape: [usize; 3]) -> [bool; 3] {
    let other = [0; 3].map(|_| random.bool());
    let format = random.choice([[false; 3], [true, false, true], [true, false, true], [true; 3], other]).unwrap();
    [0, 1, 2].map(|axis| format[axis] && shape[axis] > 1)
}

/// The real parts of all entries, by the defining sum.
fn entries(block: &Block) -> Vec<f64> {
    let mut core = block.core.clone();
    for (axis, factor) in block.factors.iter().enumerate() {
        let Some(factor) = factor else { continue };
        let with = |index: [usize; 3], new: usize| std::array::from_fn(|a| if a == axis { new } else { index[a] });
        let entry =
            |index: [usize; 3]| (0..factor.cols).map(|p| factor[(index[axis], p)] * core.get(with(index, p))).sum();
        core = Core::from_fn(with(core.shape, factor.rows), entry);
    }
    core.parts()[0].to_vec()
}

fn real_part(block: &Block) -> Tensor {
    let [real, _] = Tensor::upload(&Cpu, block).unwrap();
    real
}

/// The truncated sum and its error.
fn truncate(terms: &[(f64, Block)], shape: [usize; 3], compressed: [bool; 3], tolerance: f64) -> (Tensor, f64) {
    let uploaded: Vec<(f64, Tensor)> = terms.iter().map(|(weight, block)| (*weight, real_part(block))).collect();
    let sums = truncated_sums(&Cpu, 1, |_, _| Ok(Terms { terms: uploaded.clone(), shape, compressed, tolerance }));
    let sum = sums.unwrap().remove(0);
    let mut error = entries(&Tensor::download(&Cpu, [&sum, &Tensor::zero(&Cpu).unwrap()], shape, compressed).unwrap());
    terms.iter().for_each(|(weight, block)| add_scaled(&mut error, -weight, &entries(block)));
    (sum, dot(&error, &error).sqrt())
}

fn norm(block: &Block) -> f64 {
    entries(block).into_iter().fold(0.0, f64::hypot)
}

#[test]
fn a_truncated_sum_of_any_formats_keeps_its_error_bound() {
    let mut tight = 0;
    for seed in 0..1000 {
        let mut random = Rng::with_seed(seed);
        let shape = random_shape(&mut random);
        let scale = 10_f64.powi(random.i32(-20..20));
        let compressed = random_format(&mut random, shape);
        let mixed = random.bool();
        let mut terms = Vec::new();
        for _ in 0..random.usize(0..6) {
            let format = if mixed { random_format(&mut random, shape) } else { compressed };
            let weight = scale * (random.f64() - 0.5) * 0.01_f64.powi(random.i32(0..3));
            let rank = random.usize(1..12);
            terms.push((weight, random_block(&mut random, shape, format, rank, 0.1)));
        }
        let size: f64 = terms.iter().map(|(weight, block)| weight.abs() * norm(block)).sum();
        // A term that all but cancels another makes the stacked factors rank-deficient.
        if let Some((weight, block)) = terms.first().filter(|_| random.bool()).cloned() {
            terms.push((-weight * random.choice([1.0, 0.999_999]).unwrap(), block));
        }
        let tolerance = size * 10_f64.powf(0.5 - 13.0 * random.f64());
        let (sum, error) = truncate(&terms, shape, compressed, tolerance);
        assert!(error <= 1.01 * tolerance + 1e-14 * size, "seed {seed}: {error:e} for {tolerance:e}");
        assert!(sum.is_zero() || sum.ranks().map(|rank| rank > 0) == compressed, "seed {seed}");
        tight += usize::from(error > 0.2 * tolerance);
    }
    assert!(tight > 150, "only {tight} truncations made use of their tolerance");
}

#[test]
fn truncation_finds_the_rank_under_noise() {
    let formats = [([40, 1, 53], [true, false, true]), ([17, 12, 21], [true, false, true]), ([17, 12, 21], [true; 3])];
    let mut random = Rng::with_seed(2);
    for ((shape, compressed), share) in formats.into_iter().flat_map(|format| [(format, 1e-4), (format, 1e-11)]) {
        let signal = random_block(&mut random, shape, compressed, 3, 0.7);
        for format in [compressed, [false; 3]] {
            let noise = random_block(&mut random, shape, format, 4, 1.0);
            let tolerance = share * norm(&signal);
            let terms = [(2.0, signal.clone()), (0.5 * tolerance / norm(&noise), noise), (-1.0, signal.clone())];
            assert_eq!(
                truncate(&terms, shape, compressed, tolerance).0.ranks(),
                signal.ranks(),
                "{shape:?} at {share}"
            );
        }
    }
}

#[test]
fn inner_products_hold_between_any_two_formats() {
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let shape = random_shape(&mut random);
        let [a, b] = [3, 5].map(|rank| {
            let format = random_format(&mut random, shape);
            random_block(&mut random, shape, format, rank, 0.8)
        });
        let left = real_part(&a);
        let right = real_part(&b);
        let out = [Cpu.allocate(1).unwrap()];
        perform(&Cpu, 1, |_, chain| left.inner(chain, &right, out[0].clone())).unwrap();
        let error = Cpu.read(&out).unwrap()[0][0] - dot(&entries(&a), &entries(&b));
        assert!(error.abs() < 1e-13 * norm(&a) * norm(&b), "seed {seed}");
    }
}

#[test]
fn a_million_samples_come_from_blocks_far_too_large_to_expand() {
    // Each of the two blocks stands for 10¹⁵ nodes, and the field is i (1 + x) (1 + y)² (1 + z)³.
    let axes = [2, 1, 1].map(|blocks| Axis::uniform(0.0, 1.0, blocks, 100_000));
    let part = |axis: usize, x: f64| (1.0 + x).powi(axis as i32 + 1);
    let block = |along_x: usize| {
        let factor = |axis: usize| {
            let place = if axis == 0 { along_x } else { 0 };
            Some(Matrix::from_fn(100_000, 1, |node, _| part(axis, axes[axis].node(place, node))))
        };
        Block { factors: [0, 1, 2].map(factor), core: Core::from_fn([1; 3], |_| Complex64::I) }
    };
    let blocks = vec![block(0), block(1)];
    let field = Field::Blocks(BlockField::new(Grid { axes, order: 4 }, None, blocks));
    let places = Vec::from_iter((0..100).map(|index| f64::from(index * 37 % 100) / 99.0));
    let mut values = vec![Complex64::ZERO; 1_000_000];
    field.fill_lattice([&places; 3], &mut values);
    for (index, value) in values.iter().enumerate() {
        let point = [index / 10_000, index / 100 % 100, index % 100].map(|at| places[at]);
        let exact: f64 = (0..3).map(|axis| part(axis, point[axis])).product();
        assert!((value - Complex64::I * exact).norm() < 1e-9, "{value} at {point:?}");
    }
}

#[test]
fn scattered_points_have_the_values_that_each_has_alone() {
    let mut random = Rng::with_seed(5);
    for draw in 0..32 {
        let axes = [Axis::uniform(0.0, 2.0, 2, 11), Axis::uniform(0.0, 1.0, 1, 9), Axis::uniform(0.0, 1.0, 2, 13)];
        let grid = Grid { axes, order: 4 };
        let compressed = [0, 1, 2].map(|axis| draw >> axis & 1 == 1);
        let blocks = (0..4).map(|block| random_block(&mut random, grid.shape(block), compressed, block, 0.9)).collect();
        let floor = Lattice { knots: [vec![0.0, 2.0], vec![0.0], vec![0.0]], values: vec![0.5, 0.3] };
        let terrain = Terrain { surfaces: [Lattice::constant(0.0), floor], levels: [0.0, 0.5] };
        let field = Field::Blocks(BlockField::new(grid, (draw >= 16).then(|| terrain.into()), blocks));
        let points = Vec::from_iter((0..300).map(|_| [2.0 * random.f64(), random.f64(), random.f64()]));
        let values = field.at_points(&points);
        assert_eq!(values.len(), points.len());
        for (&point, value) in points.iter().zip(values) {
            assert!((value - field.at(point)).norm() < 1e-11, "draw {draw} at {point:?}");
        }
    }
}
