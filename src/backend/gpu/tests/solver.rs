//! The work that the methods ask of the GPU.

use super::{gpu as open, tuned};
use crate::backend::gpu::Gpu;
use crate::backend::gpu::kernel::Tuning;
use crate::backend::gpu::table::MOST_TRAFFIC;
use crate::backend::{Backend, Op, Product, Strided, Work};
use crate::case::Case;
use crate::math::linalg::Matrix;
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::Solution;
use crate::settings::{Method, Precision};
use crate::solver::{Start, solve_on};
use crate::support::parallel::lock;
use crate::tensor::{Block, Tensor, Terms, truncated_sums};

fn solve(gpu: &Gpu, case: &Case, observer: &mut dyn Observer) -> Solution {
    solve_on(Some(gpu), &case.problem, &case.settings, Start::Zero, observer).unwrap()
}

/// A square of `blocks`² blocks with a source so wide that it stirs them all from the first step.
fn case(method: Method, blocks: usize, points: usize) -> Case {
    let mut case = Case::from_toml(&format!(
        "frequency = 1.0\n[domain]\nsize = [1.0, 1.0]\nblocks = [{blocks}, {blocks}]\npoints = {points}\norder = 4\n\
         [medium]\nspeed = 1.0\n[boundary]\ndefault = 'outflow'\n\
         [[source]]\nkind = 'gaussian'\nposition = [0.45, 0.55]\nwidth = 0.4\n"
    ))
    .unwrap();
    case.settings.method = method;
    case
}

/// Notes the work before each time step of `step`, which asks then whether it is interrupted.
struct Steps<'a>(Vec<Work>, &'a Gpu);

impl Observer for Steps<'_> {
    fn interrupted(&mut self) -> bool {
        self.0.push(self.1.work());
        self.0.len() > 24
    }
}

/// The work of eight time steps of `step`, once the ranks have grown.
fn eight_steps(case: &Case) -> Work {
    let gpu = open();
    let mut steps = Steps(Vec::new(), &gpu);
    assert_eq!(solve(&gpu, case, &mut steps).report().iterations, 0);
    steps.0[24].since(steps.0[16])
}

/// Notes the work at the start and the end of each iteration. A copy for safety may lie between two.
struct Periods<'a>(Vec<Work>, &'a Gpu);

impl Observer for Periods<'_> {
    fn interrupted(&mut self) -> bool {
        self.0.extend(self.0.len().is_multiple_of(2).then(|| self.1.work()));
        false
    }

    fn iteration(&mut self, _: &Iteration) -> Control {
        self.0.push(self.1.work());
        if self.0.len() < 6 { Control::Continue } else { Control::Stop }
    }
}

/// The work of the third iteration, and the time steps in an iteration.
fn third_period(case: &Case) -> (Work, u64) {
    let gpu = open();
    let mut periods = Periods(Vec::new(), &gpu);
    let steps = solve(&gpu, case, &mut periods).report().time_steps;
    (periods.0[5].since(periods.0[4]), steps / 3)
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_the_work_of_a_step_does_not_grow_with_the_blocks() {
    // Both grids have blocks of every kind: in a corner, on a side and inside.
    let [few, many] = [3, 9].map(|blocks| eight_steps(&case(Method::Step, blocks, 41)));
    assert!(few.readbacks > 0 && many.readbacks == few.readbacks, "{few:?}, {many:?}");
    // Blocks of other ranks order their products otherwise, which may cost a few more rounds.
    assert!(4 * many.dispatches <= 5 * few.dispatches, "{few:?}, {many:?}");

    for (method, points) in [(Method::Dense, 13), (Method::Projected, 31)] {
        let [(few, few_steps), (many, many_steps)] = [3, 9].map(|blocks| third_period(&case(method, blocks, points)));
        assert!(few.dispatches >= few_steps && many.readbacks == few.readbacks, "{method:?}: {few:?}, {many:?}");
        assert!(many.dispatches / many_steps <= few.dispatches / few_steps, "{method:?}: {few:?}, {many:?}");
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_no_readback_in_a_period_grows_with_the_points() {
    let [coarse, fine] = [101, 801].map(|points| {
        let mut case = case(Method::Step, 2, points);
        case.settings.time_step = Some(2e-4);
        // The same truncation tolerance θhρ on both grids.
        case.settings.theta = points as f64 / 100.0;
        eight_steps(&case)
    });
    assert_eq!(fine.readbacks, coarse.readbacks);
    // The matrices that are read have the size of the ranks, which differ a little between the grids.
    assert!(coarse.bytes_read > 0 && fine.bytes_read < 2 * coarse.bytes_read, "{coarse:?}, {fine:?}");

    for method in [Method::Dense, Method::Projected] {
        let [coarse, fine] = [21, 81].map(|points| third_period(&case(method, 2, points)).0);
        assert_eq!((fine.readbacks, fine.bytes_read), (coarse.readbacks, coarse.bytes_read), "{method:?}");
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_a_sum_as_wide_as_its_axes_is_fetched_at_the_size_of_its_ranks() {
    const RANK: usize = 6;
    // Twenty terms whose factors span the same vectors, or else unrelated ones, whose sum has full rank.
    let fetched = |shape: [usize; 3], related: bool| {
        let gpu = open();
        let mut random = fastrand::Rng::with_seed(2);
        let compressed = shape.map(|n| n > 1);
        let mut matrix = |rows: usize, cols: usize| Matrix::from_fn(rows, cols, |_, _| random.f64() - 0.5);
        let spans = shape.map(|n| matrix(n, if related { RANK } else { n }));
        let blocks = [(); 20].map(|()| {
            let factors = spans.each_ref().map(|span| (span.rows > 1).then(|| span.times(&matrix(span.cols, RANK))));
            let mut block = Block::zero(factors, shape);
            let len = block.core.len();
            block.core.data[..len].copy_from_slice(&matrix(len, 1).data);
            block
        });
        let exact = Block::sum(&blocks.each_ref().map(|block| (1.0, block)));
        let terms = blocks.map(|it| (1.0, Tensor::upload(&gpu, &it).unwrap()[0].clone()));
        let tolerance = 1e-4 * exact.core.norm();
        let sum = truncated_sums(&gpu, 1, |_, _| Ok(Terms { terms: terms.to_vec(), shape, compressed, tolerance }));
        let bytes = gpu.work().bytes_read;
        let found =
            Tensor::download(&gpu, [&sum.unwrap()[0], &Tensor::zero(&gpu).unwrap()], shape, compressed).unwrap();
        assert!(Block::sum(&[(1.0, &found), (-1.0, &exact)]).core.norm() < tolerance, "{shape:?}, {related}");
        bytes
    };
    for middle in [false, true] {
        let [few, more, many] = [19, 41, 150].map(|n| fetched([n, if middle { 19 } else { 1 }, n], true));
        assert!(few == more && more == many && few < 4 * 3 * 19 * 19, "{few}, {more}, {many}");
    }
    assert!(fetched([41, 1, 41], false) > 4 * 41 * 41);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_the_dispatches_of_a_step_do_not_grow_with_the_terms() {
    let [slope, rough] = ["50,70\n50,70", "50,70,55\n75,50,62\n58,66,49"].map(|depths| {
        let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
        std::fs::write(&file, depths).unwrap();
        let depths = file.path().display();
        let case = Case::from_toml(&format!(
            "frequency = 25\nocean.geometry = '3d'\nwater.speed = 1500\nsource.depth = 30\n\
             seabed = {{ depth = '{depths}', x = [-100, 300], y = [-200, 200] }}\n\
             bottom = {{ speed = 1700, density = 1.5 }}\nreceivers = {{ depths = [20], ranges = [150] }}\n\
             grid = {{ order = 4, points_per_wavelength = 6, block_wavelengths = 3, sponge = 100, half_space = 100, y = [-60, 60] }}"
        ))
        .unwrap();
        let terms = crate::scheme::blocks::Operator::new(&case.problem).blocks.iter().map(|it| it.terms.len()).max();
        let (work, steps) = third_period(&case);
        (terms.unwrap(), work.dispatches as f64 / steps as f64)
    });
    assert!(rough.0 > 2 * slope.0 && rough.1 < slope.1 + 2.0, "{slope:?}, {rough:?}");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_no_submission_outlasts_its_bound() {
    // One product that is too long for a submission, and then many short passes.
    let gpu = open();
    let n = 1100;
    let square = |array| Strided { array, strides: [0, n, 1] };
    let [left, right, out] = [0.5, 2.0, 0.0].map(|value| square(gpu.upload(&vec![value; n * n]).unwrap()));
    let long = Product { batch: 1, rows: n, inner: n, cols: n, left, right, out, scale: 1.0, add: false };
    let sums = long.out.array.clone();
    let short = Product { rows: 1, inner: 1, cols: 1, add: true, ..long.clone() };
    gpu.execute(vec![vec![Op::Product(long)]]).unwrap();
    let first = gpu.work().submissions;
    let short = gpu.prepare(vec![vec![Op::Product(short)]]).unwrap();
    gpu.run(&vec![(&short, Default::default()); 4000]).unwrap();
    assert!(first >= 3 && gpu.work().submissions >= first + 3, "{first}, {:?}", gpu.work());
    let sums = gpu.read(&[sums]).unwrap().remove(0);
    assert!(sums[0] == 5100.0 && sums[1..].iter().all(|&sum| sum == 1100.0));
    assert!(lock(&gpu.stream).traffic.iter().all(|&traffic| traffic <= MOST_TRAFFIC));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_step_sends_a_patch_only_once() {
    let mut case = Case::from_toml(
        "frequency = 25\nwater.speed = 1500\nseabed.depth = [[0, 200], [400, 20]]\nsource.depth = 30\n\
         bottom = { speed = 1700, density = 1.5 }\nreceivers = { depths = [10], ranges = [400] }\n\
         grid = { straight = true, points_per_wavelength = 30, block_wavelengths = 30 }",
    )
    .unwrap();
    case.settings.method = Method::Step;
    let operator = crate::scheme::blocks::Operator::new(&case.problem);
    let matrices = operator.blocks.iter().flat_map(|block| &block.patch).flat_map(|patch| &patch.stiffness);
    // An entry has a column and a value.
    let bytes: usize = matrices.map(|(_, matrix)| 8 * matrix.values.len()).sum();
    let work = eight_steps(&case);
    assert!(work.bytes_written < 8 * bytes as u64 / 2, "{bytes} bytes in the patches, {work:?}");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_columns_take_one_dispatch_a_step_and_are_split_where_a_binding_is_small() {
    let case = crate::job::trial::case((&[900, 40, 40], 15, Method::Columns)).unwrap();
    let gpu = open();
    let mut periods = Periods(Vec::new(), &gpu);
    let whole = solve(&gpu, &case, &mut periods);
    let work = periods.0[5].since(periods.0[4]);
    let steps = whole.report().time_steps / 3;
    // The rest is for Anderson's sums and inner products, and only those products are read.
    assert!(work.dispatches < steps + 15 && work.readbacks <= 2 && work.bytes_read < 1000, "{work:?}, {steps}");

    let small = tuned(Precision::F32, Tuning::SOFTWARE, Some(1 << 15));
    assert!(case.problem.unknowns() > 1 << 14);
    let split = solve(&small, &case, &mut Periods(Vec::new(), &small));
    assert!(small.work().dispatches > 3 * gpu.work().dispatches);
    let points = [[50.0, 10.0, 10.0], [420.0, 30.0, 15.0], [800.0, 0.0, 20.0]];
    for (a, b) in whole.sample_points(points).unwrap().into_iter().zip(split.sample_points(points).unwrap()) {
        assert!(a.norm() > 0.0 && (a - b).norm() < 1e-4 * a.norm(), "{a} and {b}");
    }
}
