//! A model of where a real GPU starts to beat the CPU. Its counts come from the benchmark and the
//! kernels. Its rates come from a short trial, or else are assumed. See docs/internals/gpu.md.

use super::rates::{Machine, Rates};
use crate::settings::Method;

/// Assumed seconds for a dispatch with its barrier, and for a submission that is waited for.
const DISPATCH: f64 = 5e-6;
const READBACK: f64 = 150e-6;
/// Assumed seconds to open the adapter and compile, shared among the time steps of a typical solve.
const START: f64 = 0.5 / 2000.0;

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
        Method::Dense => Counts { dispatches: 3.0, readbacks: 0.0, traffic: 0.3, host: 0.0 },
        // A product of rank 20 moves two numbers for 40 flops. The host records the work anew as the bases grow.
        Method::Auto | Method::Projected | Method::Direct => {
            Counts { dispatches: 12.0, readbacks: 0.0, traffic: 0.05, host: 0.3 }
        }
        // Its rate is that of the whole step, with its traffic.
        Method::Columns => Counts { dispatches: 1.0, readbacks: 0.0, traffic: 0.0, host: 0.03 },
        // The host records the chains and takes the SVDs.
        Method::Step => Counts { dispatches: 60.0, readbacks: 7.0, traffic: 0.05, host: 0.3 },
    }
}

impl Machine {
    /// A desktop's CPU on all its cores, and a mid-range card in f32. Neither was measured.
    pub const ASSUMED: Self = Self {
        cpu: Rates { numbers: 5e9, flops: 50e9, columns: 400e9 },
        gpu: Rates { numbers: 50e9, flops: 500e9, columns: 2000e9 },
    };

    /// The flops in a time step from which the GPU is the faster. They are infinite if it never is.
    pub fn break_even(&self, method: Method) -> f64 {
        let counts = counts(method);
        let per_flop = |rates: Rates| {
            let flops = if method == Method::Columns { rates.columns } else { rates.flops };
            flops.recip().max(counts.traffic / rates.numbers)
        };
        let gain = (1.0 - counts.host) * per_flop(self.cpu) - per_flop(self.gpu);
        (START + counts.dispatches * DISPATCH + counts.readbacks * READBACK) / gain.max(0.0)
    }

    pub fn pays_off(&self, method: Method, flops_per_step: f64) -> bool {
        flops_per_step > self.break_even(method)
    }
}
