//! The host's factorisations, on matrices that are built from their answers.

use std::f64::consts::PI;

use fastrand::Rng;
use num_complex::Complex64;

use super::banded::ShiftedLu;
use super::lanczos::largest_eigenvalue;
use super::leading::Singular;
use super::matrix::Matrix;
use super::qr::{householder, orthonormal};

fn noise(random: &mut Rng, rows: usize, cols: usize) -> Matrix {
    Matrix::from_fn(rows, cols, |_, _| random.f64() - 0.5)
}

fn distance(a: &Matrix, b: &Matrix) -> f64 {
    assert_eq!([a.rows, a.cols], [b.rows, b.cols]);
    a.data.iter().zip(&b.data).map(|(a, b)| a - b).fold(0.0, f64::hypot)
}

#[test]
fn qr_stays_orthonormal_on_deficient_matrices() {
    let mut random = Rng::with_seed(1);
    for (rows, cols, rank) in [(1, 1, 1), (7, 3, 0), (3, 9, 2), (127, 40, 5), (257, 128, 128), (1000, 33, 32)] {
        let matrix = noise(&mut random, rows, rank).times(&noise(&mut random, rank, cols));
        let (q, r) = orthonormal(&matrix);
        assert!(distance(&q.gram(&q), &Matrix::identity(rows.min(cols))) < 1e-13, "{rows} × {cols} of rank {rank}");
        assert!(distance(&q.times(&r), &matrix) <= 1e-14 * matrix.view().norm_l2(), "{rows} × {cols} of rank {rank}");
    }
}

#[test]
fn qr_takes_entries_whose_squares_leave_the_range() {
    let matrix = noise(&mut Rng::with_seed(2), 40, 19);
    for scale in [1e-200, 1e200] {
        let (q, r) = orthonormal(&matrix.weighted(&[scale; 40]));
        assert!(distance(&q.gram(&q), &Matrix::identity(19)) < 1e-13, "{scale:e}");
        assert!(distance(&q.times(&r.weighted(&[scale.recip(); 19])), &matrix) < 1e-13, "{scale:e}");
    }
}

#[test]
fn the_triangle_alone_has_the_gram_matrix_of_any_number_of_slices() {
    let mut random = Rng::with_seed(5);
    // At 32 columns a slice has 1024 rows, and each further one takes in 992.
    for (rows, cols) in [(3, 9), (1023, 32), (1024, 32), (1025, 32), (2016, 32), (2017, 32), (1500, 130), (70_000, 1)] {
        let matrix = noise(&mut random, rows, cols);
        let mut r = Matrix::from_fn(rows.min(cols), cols, |_, _| f64::NAN);
        householder(matrix.transposed().view_mut().transpose_mut(), None, r.view_mut());
        assert!(distance(&r.gram(&r), &matrix.gram(&matrix)) < 1e-13 * (rows * cols) as f64, "{rows} × {cols}");
        assert!((0..r.rows).all(|i| r.row(i)[..i].iter().all(|&entry| entry == 0.0)), "{rows} × {cols}");
    }
}

#[test]
fn singular_vectors_meet_the_tolerance_at_nearly_the_least_rank() {
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let rows = random.usize(1..70);
        let cols = random.usize(1..70);
        let decay = 0.05 + 0.9 * random.f64();
        let values: Vec<f64> = (0..random.usize(1..=rows.min(cols))).map(|k| decay.powi(k as i32)).collect();
        let [left, right] = [rows, cols].map(|n| orthonormal(&noise(&mut random, n, values.len())).0);
        let matrix = left.times(&right.transposed().weighted(&values));
        let tail = |rank: usize| values.iter().skip(rank).copied().fold(0.0, f64::hypot);

        let tolerance = 10_f64.powf(0.5 - 13.0 * random.f64());
        let singular = Singular::of(matrix.view(), tolerance, usize::MAX);
        let rank = singular.rank(tolerance);
        let basis = singular.leading(rank);
        let error = distance(&basis.times(&basis.gram(&matrix)), &matrix);
        assert!(distance(&basis.gram(&basis), &Matrix::identity(rank)) < 1e-12, "seed {seed}");
        assert!(error <= 1.01 * tolerance + 1e-14, "seed {seed}: {error:e} for {tolerance:e}");
        assert!(rank == 0 || tail(rank - 1) > 0.9 * tolerance, "seed {seed}: rank {rank} is more than is needed");
        // With too few vectors to meet the tolerance, the norm must still count everything.
        for norm in [singular.error(0), Singular::of(matrix.view(), tolerance, 2).error(0)] {
            assert!((norm / tail(0) - 1.0).abs() < 1e-12, "seed {seed}");
        }
    }
}

#[test]
fn the_shifted_band_solve_inverts_its_matrix() {
    let mut random = Rng::with_seed(3);
    for n in [1, 2, 9, 200] {
        // Rows of uneven width, as near a boundary, and an empty one, as on a cylindrical axis.
        let widths: Vec<usize> = (0..n).map(|_| random.usize(0..6)).collect();
        let lower =
            Matrix::from_fn(n, n, |i, j| f64::from(0 < j && j <= i && i - j <= widths[i]) * (random.f64() - 0.5));
        let matrix = Matrix::from_fn(n, n, |i, j| lower[(i, j)] + lower[(j, i)]);
        let row = |i: usize| {
            matrix
                .row(i)
                .iter()
                .position(|&entry| entry != 0.0)
                .map_or((0, &[][..]), |first| (first, &matrix.row(i)[first..]))
        };
        let mut factors = ShiftedLu::new((0..n).map(row));
        for real in [-0.3, 2.0] {
            let shift = |i: usize| Complex64::new(real, 0.02 + 0.01 * (i % 3) as f64);
            let wanted: Vec<Complex64> = (0..n).map(|_| Complex64::cis(7.0 * random.f64())).collect();
            let image = |i: usize| (0..n).map(|j| matrix[(i, j)] * wanted[j]).sum::<Complex64>() + shift(i) * wanted[i];
            let mut found: Vec<Complex64> = (0..n).map(image).collect();
            factors.factorise(shift);
            factors.solve(&mut found);
            assert!(found.iter().zip(&wanted).all(|(found, wanted)| (found - wanted).norm() < 1e-10), "{n} rows");
        }
    }
}

#[test]
fn lanczos_ends_just_below_the_largest_eigenvalue() {
    for n in [1, 4, 30, 1000] {
        let second_difference = |x: &[f64]| {
            let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
            (0..n).map(|i| 2.0 * at(i) - at(i.wrapping_sub(1)) - at(i + 1)).collect()
        };
        let found = largest_eigenvalue(noise(&mut Rng::with_seed(4), n, 1).data, 30, second_difference);
        let share = found / (2.0 + 2.0 * (PI / (n + 1) as f64).cos());
        assert!((0.995..1.0 + 1e-10).contains(&share), "{n} nodes: {share}");
    }
}
