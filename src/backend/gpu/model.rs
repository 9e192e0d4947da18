//! A model of where a real GPU starts to beat the CPU. Its counts come from the benchmark and the
//! kernels. Its rates are assumptions: none was measured on a hardware GPU. See docs/gpu.md.

use crate::Method;

/// Assumed seconds for a dispatch with its barrier, and for a submission that is waited for.
const DISPATCH: f64 = 5e-6;
const READBACK: f64 = 150e-6;
/// Assumed seconds to open the adapter and compile, shared among the time steps of a typical solve.
const START: f64 = 0.5 / 2000.0;
/// Assumed flops and bytes a second that these kernels reach on a mid-range GPU in f32.
const GPU_FLOPS: f64 = 500e9;
const GPU_BYTES: f64 = 200e9;
/// Assumed of a desktop's CPU in f64, on all its cores.
const CPU_FLOPS: f64 = 50e9;
const CPU_BYTES: f64 = 40e9;

/// What one time step of a method takes.
struct Counts {
    dispatches: f64,
    readbacks: f64,
    /// The numbers that move through memory, for each flop.
    traffic: f64,
    /// The share of the CPU's time that stays on the host.
    host: f64,
}

fn counts(method: Method) -> Counts {
    match method {
        // Nine numbers for the 30 flops of a node.
        Method::Dense | Method::Columns => Counts { dispatches: 3.0, readbacks: 0.0, traffic: 0.3, host: 0.0 },
        // A product of rank 20 moves two numbers for 40 flops. The host records the work anew as the bases grow.
        Method::Auto | Method::Projected => Counts { dispatches: 12.0, readbacks: 0.0, traffic: 0.05, host: 0.3 },
        // The host records the chains and takes the SVDs.
        Method::Step => Counts { dispatches: 60.0, readbacks: 7.0, traffic: 0.05, host: 0.3 },
    }
}

/// The flops in a time step at which the model has both back ends equally fast.
pub(crate) fn break_even(method: Method) -> f64 {
    let counts = counts(method);
    let cpu = CPU_FLOPS.recip().max(8.0 * counts.traffic / CPU_BYTES);
    let gpu = GPU_FLOPS.recip().max(4.0 * counts.traffic / GPU_BYTES) + counts.host * cpu;
    (START + counts.dispatches * DISPATCH + counts.readbacks * READBACK) / (cpu - gpu)
}

/// Whether the model expects a hardware GPU to solve faster than the CPU.
pub(crate) fn pays_off(method: Method, flops_per_step: f64) -> bool {
    flops_per_step > break_even(method)
}
