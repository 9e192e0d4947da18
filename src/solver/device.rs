//! The choice of a back end.

use super::plan::Plan;
use super::setup::Setup;
use super::stopping::{F32_TOLERANCE, f32_error};
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, gpu};
use crate::problem::Problem;
use crate::{BackendChoice, Error, Method, Observer, Precision, Result, Settings};

/// `step` has no corrections, and needs a tolerance so many times above the error of f32.
const F32_ROOM: f64 = 3.0;

/// Opens the back end that the settings ask for. `auto` judges by the work in one time step, which in
/// a march is that of a window. `whole` is the setup of a solve that does not march.
pub(super) fn open(
    problem: &Problem,
    settings: &Settings,
    plan: &Plan,
    whole: Option<&Setup>,
    observer: &mut dyn Observer,
) -> Result<Box<dyn Backend>> {
    let open = |software: bool| {
        let gpu = gpu::Gpu::open(settings.precision, software)?;
        suits(&gpu, problem, settings, plan.method, whole).map(|()| gpu)
    };
    let opened = match settings.backend {
        BackendChoice::Cpu => return Ok(Box::new(Cpu)),
        BackendChoice::Gpu => return Ok(Box::new(open(true)?)),
        BackendChoice::Auto if gpu::pays_off(plan.method, plan.flops_per_step) => open(false),
        BackendChoice::Auto if whole.is_some() => Err(Error::input("this problem is too small to gain from a GPU")),
        BackendChoice::Auto => Err(Error::input("the windows of this problem are too small to gain from a GPU")),
    };
    Ok(match opened {
        Ok(gpu) => {
            observer.note(&format!("running on the GPU: {}", gpu.adapter().unwrap_or_default()));
            Box::new(gpu)
        }
        Err(reason) => {
            observer.note(&format!("running on the CPU: {reason}"));
            Box::new(Cpu)
        }
    })
}

fn suits(
    backend: &dyn Backend,
    problem: &Problem,
    settings: &Settings,
    method: Method,
    whole: Option<&Setup>,
) -> Result<()> {
    let stepped = whole.filter(|_| method == Method::Step);
    let floor = stepped.map_or(F32_TOLERANCE, |setup| {
        F32_ROOM * f32_error(setup.largest, &setup.scales, setup.scales.least_amplification())
    });
    let tolerance = settings.tolerance;
    if backend.precision() == Precision::F32 && tolerance < floor && settings.residual.is_none() {
        let other = if method == Method::Step { "the projected method, " } else { "" };
        return Err(Error::input(format!(
            "in f32 this method cannot reach a tolerance of {tolerance:.0e} on this case, only about {floor:.0e}: \
             use {other}--backend cpu, --precision f64, or a looser tolerance"
        )));
    }
    let nodes: usize = problem.grid.axes.iter().map(|axis| axis.points.iter().max().unwrap_or(&0)).product();
    if method == Method::Dense && nodes > backend.longest_array() {
        return Err(Error::input(format!(
            "a dense block of {nodes} nodes exceeds the adapter's largest buffer, which holds {}: use more blocks, or --backend cpu",
            backend.longest_array()
        )));
    }
    Ok(())
}
