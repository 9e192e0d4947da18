//! The choice of a back end.

use super::columns;
use super::plan::Plan;
use super::stopping::F32_TOLERANCE;
use crate::backend::gpu::measured::{self, Measurement};
use crate::backend::gpu::{self, AdapterSummary, Gpu, Machine, Wish};
use crate::error::{Error, Result};
use crate::scheme::problem::Problem;
use crate::settings::{BackendChoice, Method, Precision, Settings};

pub(super) enum Choice {
    /// With the reason, unless the CPU was asked for.
    Cpu(Option<String>),
    Gpu(Box<Gpu>),
}

/// Why an adapter is not taken.
enum Refusal {
    /// The same card may do better under another API.
    Failed(String),
    Unsuited(String),
}

/// A case that a GPU might solve.
struct Request<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    plan: &'a Plan,
    /// Whether a GPU is taken only if it is the faster.
    is_judged: bool,
    measurements: Vec<Measurement>,
}

/// Opens the back end that the settings ask for. Only a GPU that was asked for is an error if it cannot be had.
pub(super) fn choose(problem: &Problem, settings: &Settings, plan: &Plan) -> Result<Choice> {
    let automatic = match settings.backend {
        BackendChoice::Cpu => return Ok(Choice::Cpu(None)),
        backend => backend == BackendChoice::Auto,
    };
    let name = settings.adapter.as_deref();
    let is_judged = automatic && name.is_none();
    let measurements = if name.is_none() { measured::load() } else { Vec::new() };
    let request = Request { problem, settings, plan, is_judged, measurements };
    // Listing the adapters takes longer than a small solve.
    if is_judged && !request.may_gain() && !request.measurements.iter().any(|it| request.gains(it) == Some(true)) {
        return Ok(Choice::Cpu(Some(request.too_small())));
    }
    let wish = Wish { precision: settings.precision, name, hardware: automatic, rank: settings.local_rank };
    let mut found = match gpu::choices(&wish) {
        Err(Error::Device(reason)) if automatic => return Ok(Choice::Cpu(Some(reason))),
        found => found?,
    };
    found.sort_by_key(|(_, summary)| request.measurement(summary).is_some_and(|it| !it.passed));
    let mut failures = Vec::new();
    for (adapter, summary) in found {
        match request.admit(&adapter, summary) {
            Ok(gpu) => return Ok(Choice::Gpu(Box::new(gpu))),
            Err(Refusal::Failed(reason)) => failures.push(reason),
            Err(Refusal::Unsuited(reason)) if automatic => return Ok(Choice::Cpu(Some(reason))),
            Err(Refusal::Unsuited(reason)) => return Err(Error::input(format!("{reason}, or --backend cpu"))),
        }
    }
    failures.dedup();
    let reason = failures.join("; ");
    if automatic { Ok(Choice::Cpu(Some(reason))) } else { Err(Error::Device(reason)) }
}

impl Request<'_> {
    /// Whether the model expects a good card to be faster than the CPU. In a march, the time step is that of a window.
    fn may_gain(&self) -> bool {
        Machine::ASSUMED.pays_off(self.plan.method, self.plan.flops_per_step)
    }

    fn gains(&self, measurement: &Measurement) -> Option<bool> {
        let Plan { method, flops_per_step, .. } = *self.plan;
        measurement.pays_off(method, self.settings.precision, flops_per_step, self.plan.time_steps())
    }

    fn too_small(&self) -> String {
        let subject = if self.plan.windows.is_some() { "the windows of this problem are" } else { "this problem is" };
        format!("{subject} too small to gain from a GPU")
    }

    fn measurement(&self, adapter: &AdapterSummary) -> Option<&Measurement> {
        self.measurements.iter().find(|it| it.is_of(adapter))
    }

    fn admit(&self, adapter: &wgpu::Adapter, summary: AdapterSummary) -> Result<Gpu, Refusal> {
        let name = summary.name.clone();
        let precision = self.settings.precision;
        let slower = || Refusal::Unsuited(format!("{name} was measured to be slower at this size"));
        let failed = |error: Error| Refusal::Failed(error.to_string());
        let measurement = self.measurement(&summary).filter(|_| self.is_judged);
        if measurement.is_some_and(|it| !it.passed) {
            return Err(Refusal::Failed(format!("{name} failed `lrwh-gpu devices --test`")));
        }
        let needs_trial = match measurement.and_then(|it| self.gains(it)) {
            Some(false) => return Err(slower()),
            None if self.is_judged && !self.may_gain() => return Err(Refusal::Unsuited(self.too_small())),
            // The model's rates are those of a card with memory of its own.
            None => self.is_judged && summary.kind != "discrete",
            Some(true) => false,
        };
        if needs_trial && precision == Precision::F64 {
            return Err(Refusal::Unsuited(format!(
                "{name} is not a discrete GPU, and is unlikely to be faster in f64"
            )));
        } else if let Some(reason) = self.unsuited(&summary) {
            return Err(Refusal::Unsuited(reason));
        }
        let gpu = Gpu::of(adapter, summary, precision).map_err(failed)?;
        if needs_trial {
            let earlier = measurement.cloned().unwrap_or_else(|| Measurement::new(gpu.summary()));
            let measurement = earlier.with_rates(Machine::measure(&gpu).map_err(failed)?);
            // Without a place to keep it, the trial is only repeated.
            let _ = measured::keep(&measurement, gpu.summary());
            if self.gains(&measurement) != Some(true) {
                return Err(slower());
            }
        }
        Ok(gpu)
    }

    /// Why an adapter cannot solve the case, and what to do about it.
    fn unsuited(&self, adapter: &AdapterSummary) -> Option<String> {
        let Settings { precision, tolerance, residual, .. } = *self.settings;
        let nodes: usize = self.problem.grid.axes.iter().map(|axis| axis.points.iter().max().unwrap_or(&0)).product();
        let longest = adapter.binding_len(precision);
        let tightest = self.problem.columns().map_or(F32_TOLERANCE, columns::f32_tolerance);
        if precision == Precision::F32 && tolerance < tightest && residual.is_none() {
            Some(format!(
                "f32 cannot reach a tolerance of {tolerance:.0e}, only {tightest:.0e}: use a looser one, --precision f64"
            ))
        } else if self.plan.method == Method::Dense && nodes > longest {
            Some(format!(
                "a dense block of {nodes} nodes exceeds the adapter's largest buffer, which holds {longest}: use more blocks"
            ))
        } else {
            let times = self.plan.device_numbers / adapter.capacity(precision)? as f64;
            (times > 1.0)
                .then(|| format!("this case needs {times:.1} times the memory of {}: use a smaller one", adapter.name))
        }
    }
}
