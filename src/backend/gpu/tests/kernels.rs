//! Each kernel against its CPU twin.

use super::{gpu, tuned};
use crate::backend::gpu::Gpu;
use crate::backend::gpu::kernel::Tuning;
use crate::backend::samples::{Columns, DEEP_COLUMNS, LONG, Maker, SMALL, check_kernels, check_qr, matches_cpu};
use crate::backend::{Backend, Dots, Op};
use crate::settings::Precision;

fn check_small_samples(gpu: &Gpu) {
    check_kernels(gpu).into_iter().for_each(|(_, verdict)| verdict.unwrap());
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_kernels_match_the_cpu_as_tuned_for_hardware() {
    check_small_samples(&tuned(Precision::F32, Tuning::HARDWARE, None));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_kernels_match_the_cpu_as_tuned_for_software() {
    check_small_samples(&tuned(Precision::F32, Tuning::SOFTWARE, None));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_kernels_match_the_cpu_across_small_pages_and_tables() {
    check_small_samples(&tuned(Precision::F32, Tuning::HARDWARE, Some(1 << 15)));
}

#[test]
#[ignore = "needs a GPU adapter with f64"]
fn needs_gpu_with_f64_kernels_match_the_cpu() {
    check_small_samples(&tuned(Precision::F64, Tuning::SOFTWARE, None));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_long_loops_are_split() {
    let gpu = gpu();
    LONG.into_iter().chain([DEEP_COLUMNS]).for_each(|sample| matches_cpu(&gpu, sample).unwrap());
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_qr_of_tall_and_large_matrices() {
    use Columns::{Deficient, Random};
    let shapes = [
        (90_000, 150, Random, false),
        (70_001, 7, Deficient, true),
        (1601, 150, Deficient, true),
        (1100, 700, Random, true),
    ];
    check_qr(&gpu(), &shapes).unwrap();
}

/// Summed one after the other in f32, these terms would be off by several per cent.
#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_dots_do_not_drift() {
    let gpu = gpu();
    let len = 5_000_000;
    let value = f64::from(0.3_f32);
    let array = gpu.upload(&vec![value; len]).unwrap();
    let out = gpu.allocate(1).unwrap();
    gpu.execute(vec![vec![Op::Dots(Dots { others: vec![array.clone()], array, out: out.clone() })]]).unwrap();
    let found = gpu.read(&[out]).unwrap()[0][0];
    assert!((found / (len as f64 * value * value) - 1.0).abs() < 5e-7, "{found}");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_copies_of_a_chain_share_its_dispatches() {
    let gpu = gpu();
    for (name, sample) in SMALL {
        let work = [1, 5].map(|copies| {
            let pass = gpu.prepare((0..copies).flat_map(|_| sample(&mut Maker::new(&gpu))).collect()).unwrap();
            gpu.read(&[]).unwrap();
            let before = gpu.work();
            gpu.run(&[(&pass, Default::default()); 3]).unwrap();
            let after = gpu.work();
            assert_eq!(after.readbacks, before.readbacks);
            after.dispatches - before.dispatches
        });
        assert!(work[0] > 0 && work[0] == work[1], "{name}: {work:?}");
    }
}
