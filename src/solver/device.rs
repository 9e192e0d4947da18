//! The choice of a back end.

use super::plan::{Plan, device_numbers};
use super::stopping::F32_TOLERANCE;
use crate::backend::gpu::{self, AdapterSummary, Gpu, Wish, measured};
use crate::problem::Problem;
use crate::{BackendChoice, Error, Method, Precision, Result, Settings};

pub(super) enum Choice {
    /// With the reason, unless the CPU was asked for.
    Cpu(Option<String>),
    Gpu(wgpu::Adapter, AdapterSummary),
}

/// Chooses the back end that the settings ask for, and opens nothing.
pub(super) fn choose(problem: &Problem, settings: &Settings, plan: &Plan) -> Result<Choice> {
    let automatic = match settings.backend {
        BackendChoice::Cpu => return Ok(Choice::Cpu(None)),
        backend => backend == BackendChoice::Auto,
    };
    let (name, rank) = (settings.adapter.as_deref(), settings.local_rank);
    let judged = automatic && name.is_none();
    let measurements = if judged { measured::load() } else { Vec::new() };
    // In a march, the time step is that of a window.
    let (flops, steps) = (plan.flops_per_step, plan.time_steps());
    let measured = |it: &measured::Measurement| it.pays_off(plan.method, settings.precision, flops, steps);
    let modelled = gpu::pays_off(plan.method, flops);
    let small = if plan.windows.is_some() { "the windows of this problem are" } else { "this problem is" };
    let small = format!("{small} too small to gain from a GPU");
    // Listing the adapters takes longer than a small solve.
    if judged && !modelled && !measurements.iter().any(|it| measured(it) == Some(true)) {
        return Ok(Choice::Cpu(Some(small)));
    }
    let (adapter, summary) = match gpu::choose(&Wish { precision: settings.precision, name, hardware: automatic, rank })
    {
        Err(Error::Device(reason)) if automatic => return Ok(Choice::Cpu(Some(reason))),
        chosen => chosen?,
    };
    let measurement = measurements.iter().find(|it| it.is_of(&summary));
    let refusal = match (measurement.map(|it| it.passed), measurement.and_then(measured)) {
        (Some(false), _) => Some(format!("{} failed `lrwh-gpu devices --test`", summary.name)),
        (_, Some(false)) => Some(format!("`lrwh-gpu devices --test` found {} slower at this size", summary.name)),
        (_, None) if judged && !modelled => Some(small),
        _ => unsuited(&summary, problem, settings, plan),
    };
    match refusal {
        None => Ok(Choice::Gpu(adapter, summary)),
        Some(reason) if automatic => Ok(Choice::Cpu(Some(reason))),
        Some(reason) => Err(Error::input(format!("{reason}, or --backend cpu"))),
    }
}

impl Choice {
    /// The GPU, or why there is none. Only a GPU that was asked for is an error if it cannot be opened.
    pub fn open(self, settings: &Settings) -> Result<Result<Gpu, Option<String>>> {
        match self {
            Self::Cpu(reason) => Ok(Err(reason)),
            Self::Gpu(adapter, summary) => match Gpu::join(&adapter, summary, settings.precision) {
                Err(error) if settings.backend == BackendChoice::Auto => Ok(Err(Some(error.to_string()))),
                opened => opened.map(Ok),
            },
        }
    }

    /// How many solves like this one should run at once, so that they share a GPU's dispatches.
    pub fn company(&self, settings: &Settings, plan: &Plan) -> usize {
        let Self::Gpu(_, summary) = self else { return 1 };
        let on_device =
            summary.capacity(settings.precision).map(|numbers| numbers as f64 / device_numbers(plan.bytes as f64));
        // Each may need twice what is expected, when its waves turn out to be trapped.
        let room = (plan.budget as f64 / plan.bytes as f64).min(on_device.unwrap_or(f64::INFINITY)) / 2.0;
        (room as usize).clamp(1, gpu::BANKS)
    }
}

/// Why an adapter cannot solve a case, and what to do about it.
fn unsuited(adapter: &AdapterSummary, problem: &Problem, settings: &Settings, plan: &Plan) -> Option<String> {
    let Settings { precision, tolerance, .. } = *settings;
    let nodes: usize = problem.grid.axes.iter().map(|axis| axis.points.iter().max().unwrap_or(&0)).product();
    let (longest, needed) = (adapter.binding_len(precision), device_numbers(plan.least_core_bytes));
    if precision == Precision::F32 && tolerance < F32_TOLERANCE && settings.residual.is_none() {
        Some(format!(
            "f32 cannot reach a tolerance of {tolerance:.0e}, only {F32_TOLERANCE:.0e}: use a looser one, --precision f64"
        ))
    } else if plan.method == Method::Dense && nodes > longest {
        Some(format!(
            "a dense block of {nodes} nodes exceeds the adapter's largest buffer, which holds {longest}: use more blocks"
        ))
    } else {
        let times = needed / adapter.capacity(precision)? as f64;
        (times > 1.0)
            .then(|| format!("this case needs {times:.1} times the memory of {}: use a smaller one", adapter.name))
    }
}
