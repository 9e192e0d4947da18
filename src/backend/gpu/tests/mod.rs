//! Tests that run on an adapter, and fail without one.

mod kernels;
mod memory;
mod solver;

use super::{Device, Gpu, Tuning, adapter};
use crate::Precision;

fn gpu() -> Gpu {
    Gpu::open(Precision::F32, true).unwrap()
}

/// A back end with this tuning whatever the adapter, and perhaps with smaller pages and tables.
fn tuned(precision: Precision, tuning: Tuning, binding_len: Option<usize>) -> Gpu {
    let (adapter, summary) = adapter::choose(precision, true).unwrap();
    let mut device = Device::open(&adapter, summary, precision, tuning).unwrap();
    device.binding_len = binding_len.unwrap_or(device.binding_len);
    Gpu::on(device)
}
