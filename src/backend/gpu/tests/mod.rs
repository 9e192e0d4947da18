//! Tests that run on an adapter, and fail without one, and those of the shaders' text.

mod kernels;
mod memory;
mod shaders;
mod solver;

use super::Gpu;
use super::adapter::{Wish, choose};
use super::device::Device;
use super::kernel::Tuning;
use crate::settings::Precision;

fn gpu() -> Gpu {
    Gpu::open(&Wish::default()).unwrap()
}

/// A back end with this tuning whatever the adapter, and perhaps with smaller pages and tables.
fn tuned(precision: Precision, tuning: Tuning, binding_len: Option<usize>) -> Gpu {
    let (adapter, summary) = choose(&Wish { precision, ..Wish::default() }).unwrap();
    let mut device = Device::open(&adapter, summary, precision, tuning).unwrap();
    device.binding_len = binding_len.unwrap_or(device.binding_len);
    Gpu::on(device).unwrap()
}
