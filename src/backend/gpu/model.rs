//! A model of where a real GPU starts to beat the CPU.

use crate::Method;

/// Whether the model expects a hardware GPU to take a time step faster than the CPU.
pub(crate) fn pays_off(method: Method, flops_per_step: f64) -> bool {
    // TEMPORARY: until the dispatches of each method are counted.
    flops_per_step
        > match method {
            Method::Dense => 2e6,
            Method::Step => 3e8,
            Method::Auto | Method::Projected => 3e7,
        }
}
