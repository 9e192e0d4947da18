//! The order of writes, the growth of pages, and failures.

use rayon::prelude::*;

use super::{gpu, tuned};
use crate::backend::array::Array;
use crate::backend::gpu::kernel::Tuning;
use crate::backend::{Backend, Op, Scalar, Sum};
use crate::error::{Error, Result};
use crate::settings::Precision;

fn doubling(input: &Array, out: &Array) -> Vec<Vec<Op>> {
    vec![vec![Op::Sum(Sum { terms: vec![(Scalar::Fixed(2.0), input.clone())], out: out.clone(), add: false })]]
}

fn device_error<T>(result: Result<T>) -> String {
    match result {
        Err(Error::Device(message)) => message,
        _ => panic!("no device error"),
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_calls_take_effect_in_order() {
    let gpu = gpu();
    let mut random = fastrand::Rng::with_seed(3);
    let mut expected = vec![0.0; 20_000];
    let array = gpu.upload(&expected).unwrap();
    let out = gpu.allocate(expected.len()).unwrap();
    for round in 0..8 {
        for value in 0..40 {
            let len = random.usize(..10 << (value % (3 + round)));
            let start = random.usize(..expected.len() - len);
            expected[start..start + len].fill(f64::from(value));
            gpu.write(&array.slice(start, len), &expected[start..start + len]);
        }
        gpu.execute(doubling(&array, &out)).unwrap();
        let doubled: Vec<_> = expected.iter().map(|value| 2.0 * value).collect();
        expected[..9].fill(-1.0);
        gpu.write(&array.slice(0, 9), &expected[..9]);
        assert_eq!(
            gpu.read(&[out.clone(), out.slice(3, 0), array.clone()]).unwrap(),
            [doubled, vec![], expected.clone()]
        );
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_small_writes_from_many_threads_share_one_dispatch() {
    let gpu = gpu();
    let values: Vec<_> = (0..3000).map(|i| vec![f64::from(i); 1 + i as usize % 90]).collect();
    let arrays: Vec<_> = values.par_iter().map(|values| gpu.upload(values).unwrap()).collect();
    assert_eq!(gpu.read(&arrays).unwrap(), values);
    let work = gpu.work();
    assert_eq!((work.dispatches, work.submissions, work.readbacks), (1, 1, 1));
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_arrays_and_passes_outlive_the_growth_of_their_page() {
    let gpu = gpu();
    let (input, out) = (gpu.upload(&[1.0, 2.0]).unwrap(), gpu.allocate(2).unwrap());
    let pass = gpu.prepare(doubling(&input, &out)).unwrap();
    gpu.run(&[(&pass, Default::default())]).unwrap();
    drop(input);
    // This one is long enough to be sent without waiting for a run.
    let large = gpu.upload(&vec![5.0; 17_000_000]).unwrap();
    let others = [gpu.upload(&[7.0; 2]).unwrap(), large.from(16_999_999)];
    gpu.write(&out, &[0.0; 2]);
    gpu.run(&[(&pass, Default::default())]).unwrap();
    assert_eq!(gpu.read(&[&[out], &others[..]].concat()).unwrap(), [vec![2.0, 4.0], vec![7.0; 2], vec![5.0]]);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_an_array_beyond_a_page_is_refused() {
    let gpu = tuned(Precision::F32, Tuning::HARDWARE, Some(1 << 14));
    assert!(device_error(gpu.allocate((1 << 14) + 1)).contains("at most 16384 numbers"));
    assert_eq!(gpu.allocate(1 << 14).unwrap().len(), 1 << 14);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_a_lost_device_is_an_error_whichever_call_meets_it() {
    for first in 0..4 {
        let gpu = gpu();
        let (input, out) = (gpu.upload(&[1.0; 9000]).unwrap(), gpu.allocate(9000).unwrap());
        let pass = gpu.prepare(doubling(&input, &out)).unwrap();
        gpu.run(&[(&pass, Default::default())]).unwrap();
        gpu.device.wgpu.destroy();
        gpu.write(&input, &[2.0; 9000]);
        let call = |which| match which {
            0 => gpu.read(std::slice::from_ref(&out)).map(drop),
            1 => gpu.run(&[(&pass, Default::default())]),
            2 => gpu.prepare(doubling(&input, &out)).map(drop),
            _ => gpu.allocate(5_000_000).map(drop),
        };
        // A call that does not wait may not notice yet. A read must, and so must every call after it.
        let noticed = call(first);
        for result in (0..4).map(call).chain(noticed.is_err().then_some(noticed)) {
            let message = device_error(result);
            assert!(message.contains("was lost"), "{message}");
        }
    }
}
