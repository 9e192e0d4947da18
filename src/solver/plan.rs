//! Everything that is decided before the first iteration: method, time step, memory and back end.

use std::f64::consts::TAU;

use super::period::Period;

use crate::backend::cpu::Cpu;
use crate::backend::{Backend, gpu};
use crate::discretise::Operator;
use crate::problem::Problem;
use crate::settings::Format;
use crate::{BackendChoice, Error, Method, Observer, Precision, Result, Settings};

/// The margin on an estimate of the largest eigenvalue, which lies just below the true one.
pub(super) const MARGIN: f64 = 1.02;

/// What a solve is expected to cost.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Never [`Method::Auto`].
    pub method: Method,
    pub steps_per_period: usize,
    /// Periods of the wave to step through.
    pub iterations: usize,
    pub bytes: u64,
    /// Floating-point operations in one time step.
    pub flops_per_step: f64,
    /// The fewest points in a wavelength, over all blocks and axes.
    pub points_per_wavelength: f64,
}

pub(super) struct Setup<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub operator: Operator,
    pub plan: Plan,
    /// The largest eigenvalue of the separable stiffness.
    pub largest: f64,
    /// The periods in an iteration.
    pub repeats: usize,
    /// The memory of Anderson acceleration: at first, and once waves have proved to be trapped.
    pub memory: [usize; 2],
    /// The bytes that may be used.
    pub budget: u64,
    /// The domain's diagonal, in the shortest wavelength.
    crossing: f64,
    /// The mean of C.
    damping: f64,
}

fn machine_memory() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return u64::MAX };
    system.refresh_memory();
    let total = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory).min(system.total_memory());
    if total == 0 { u64::MAX } else { total / 10 * 9 }
}

fn too_large(method: Method, bytes: f64, budget: u64) -> Error {
    let cure = match method {
        Method::Dense => "use the projected method or a coarser grid",
        _ => "lower the frequency, or shrink the domain or the part of it where the medium varies sideways",
    };
    let size =
        |bytes: f64| if bytes < 1e9 { format!("{:.0} MB", bytes / 1e6) } else { format!("{:.1} GB", bytes / 1e9) };
    Error::input(format!(
        "this case needs about {} of memory, and {} is allowed: {cure}",
        size(bytes),
        size(budget as f64)
    ))
}

impl<'a> Setup<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings) -> Result<Self> {
        if !(1e-12..1.0).contains(&settings.tolerance) {
            return Err(Error::input(format!(
                "the tolerance must be at least 1e-12 and below 1, not {}",
                settings.tolerance
            )));
        }
        let (grid, budget) = (&problem.grid, settings.max_memory.unwrap_or(u64::MAX).min(machine_memory()));
        let method = if settings.method == Method::Auto { Method::Projected } else { settings.method };
        // A patch has a stencil for each node, and is sorted once as a list of entries.
        let lines: usize = (0..grid.blocks()).map(|block| grid.shape(block).iter().sum::<usize>()).sum();
        let fixed = 16e6
            + 300.0 * lines as f64
            + (Operator::varying_nodes(problem) * 16 * (grid.dimension() * grid.order) as u64) as f64;
        if fixed > budget as f64 {
            return Err(too_large(method, fixed, budget));
        }
        let operator = Operator::new(problem);
        if !operator.gain.is_finite() {
            return Err(Error::input("the sources are too strong for double precision; scale their amplitudes down"));
        }
        let largest = operator.largest_separable_eigenvalue();
        if !(0.0..1e11).contains(&largest) {
            return Err(Error::input(
                "a period would take over a million time steps: the grid is far too fine for this frequency",
            ));
        }

        let length = |axis: usize| {
            let mut longest = vec![0.0_f64; grid.axes[axis].blocks()];
            for (block, part) in operator.blocks.iter().enumerate() {
                let place = grid.place(block)[axis];
                longest[place] = longest[place].max(part.wavelengths[axis]);
            }
            longest.iter().sum::<f64>()
        };
        let crossing = (0..3).map(length).fold(0.0, f64::hypot);
        let resolutions = operator.blocks.iter().flat_map(|block| {
            grid.active().iter().map(|&axis| (block.shape[axis] - 1) as f64 / block.wavelengths[axis])
        });
        let plan = Plan {
            method,
            steps_per_period: Period::stable_steps(MARGIN * largest),
            iterations: (20.0 + 3.0 * crossing) as usize,
            bytes: 0,
            flops_per_step: 0.0,
            points_per_wavelength: resolutions.fold(f64::INFINITY, f64::min),
        };
        let repeats = if method == Method::Step || settings.residual.is_some() {
            1
        } else {
            (crossing / 4.0).clamp(1.0, 8.0).round() as usize
        };
        let damping = operator.mean_damping();
        let mut setup =
            Self { problem, settings, operator, plan, largest, repeats, memory: [0; 2], budget, crossing, damping };
        if method == Method::Projected {
            setup.plan.steps_per_period = setup.plan.steps_per_period.min(Period::stable_steps(3.0 * setup.cap()));
        } else {
            setup.plan.steps_per_period = setup.steps(largest)?;
        }
        setup.fit(fixed)?;
        Ok(setup)
    }

    /// The steps a period of `step` and `dense`, for a stiffness with this largest eigenvalue.
    pub fn steps(&self, largest: f64) -> Result<usize> {
        let (stable, period) = (Period::stable_steps(MARGIN * largest), TAU / self.problem.omega);
        let Some(wanted) = self.settings.time_step else { return Ok(stable) };
        match (period / wanted - 1e-9).ceil().max(8.0) {
            steps if steps > 1e6 => {
                Err(Error::input(format!("time_step = {wanted} gives over a million steps a period")))
            }
            steps if (steps as usize) < stable => Err(Error::input(format!(
                "time_step = {wanted} is unstable: on this grid it can be at most {:.3e}",
                0.999 * period / stable as f64
            ))),
            steps => Ok(steps as usize),
        }
    }

    /// The eigenvalue that the mass shift lowers a core's diagonal to. A lower one shortens a period,
    /// but puts more mass on the interfaces, in proportion to their penalty, and that delays the waves.
    pub fn cap(&self) -> f64 {
        self.largest.sqrt().clamp(10.0, 100.0)
    }

    /// The axes that the method compresses.
    pub fn compressed(&self) -> [bool; 3] {
        match self.plan.method {
            Method::Dense => [false; 3],
            method => [
                true,
                self.problem.grid.dimension() == 3
                    && (method != Method::Step || self.settings.format == Format::Tucker),
                true,
            ],
        }
    }

    /// The bytes for cores with this many entries in all, with this Anderson memory.
    pub fn bytes(&self, entries: f64, memory: usize) -> f64 {
        let arrays = match self.plan.method {
            Method::Dense => 19,
            Method::Step => 60,
            _ => 40,
        };
        8.0 * entries * (arrays + 4 * memory) as f64
    }

    /// Estimates the cost from typical ranks, and takes the longest Anderson memory that fits.
    fn fit(&mut self, fixed: f64) -> Result<()> {
        let (method, compressed) = (self.plan.method, self.compressed());
        let mut entries = 0.0;
        for block in &self.operator.blocks {
            let compressed = if method == Method::Step && block.patch.is_some() { [false; 3] } else { compressed };
            let ranks = [0, 1, 2]
                .map(|axis| if compressed[axis] { 12.0 + 2.0 * block.wavelengths[axis] } else { f64::INFINITY });
            let sizes = [0, 1, 2].map(|axis| ranks[axis].min(block.shape[axis] as f64));
            let (core, sum) = (
                sizes.iter().product::<f64>(),
                (0..3).filter(|&axis| compressed[axis]).map(|axis| sizes[axis]).sum::<f64>(),
            );
            let factors: f64 =
                (0..3).filter(|&axis| compressed[axis]).map(|axis| sizes[axis] * block.shape[axis] as f64).sum();
            let window = block.patch.as_ref().map_or(0, |patch| patch.window.shape.iter().product()) as f64;
            entries += core + factors / if method == Method::Step { 1.0 } else { 8.0 } + window / 8.0;
            self.plan.flops_per_step += match method {
                Method::Step => 30.0 * (core + factors) * sum + 30.0 * core,
                _ => (core + window) * (2.0 * sum + 30.0),
            };
        }
        // A long memory that nobody asked for must not fill the machine.
        let modest = self.bytes(entries, self.settings.anderson.unwrap_or(32)).max(1e9);
        let fits = |&memory: &usize| self.bytes(entries, memory) <= modest.min(self.budget as f64 - fixed);
        let wanted =
            self.settings.anderson.map_or([8, if method == Method::Step { 32 } else { 256 }], |memory| [memory; 2]);
        let memory = wanted.map(|most| (self.settings.anderson.unwrap_or(0)..=most).rev().find(fits));
        let [Some(first), Some(later)] = memory else {
            return Err(too_large(
                method,
                fixed + self.bytes(entries, self.settings.anderson.unwrap_or(0)),
                self.budget,
            ));
        };
        (self.memory, self.plan.bytes) = ([first, later], (fixed + self.bytes(entries, first)) as u64);
        Ok(())
    }

    /// The wavelengths that a front moves in an iteration.
    pub fn advance(&self) -> f64 {
        self.repeats as f64 - 0.5
    }

    /// The iterations that a wave needs to cross the domain.
    pub fn transit(&self) -> f64 {
        self.crossing / self.advance()
    }

    /// The iterations before which some corner has not heard from some source.
    pub fn arrival(&self) -> f64 {
        let axes = &self.problem.grid.axes;
        let farthest = |position: [f64; 3]| {
            axes.iter().zip(position).map(|(axis, x)| (x - axis.start()).max(axis.end() - x)).fold(0.0, f64::hypot)
        };
        let diagonal = farthest(axes.each_ref().map(|axis| axis.start()));
        self.transit()
            * self
                .problem
                .sources
                .iter()
                .map(|source| (farthest(source.position) / diagonal).min(1.0))
                .fold(0.0, f64::max)
    }

    /// Anderson's memory after so many iterations. A long one pays only for trapped waves.
    pub fn memory_at(&self, iterations: usize) -> usize {
        let overdue = iterations as f64 - 10.0 - 2.0 * self.transit();
        if self.damping == 0.0 { self.memory[1] } else { (overdue as usize).clamp(self.memory[0], self.memory[1]) }
    }

    /// The relative distance from an eigenfrequency within which the grid's own error in that
    /// eigenfrequency decides the answer.
    pub fn resonance_width(&self) -> f64 {
        let (order, kh) = (self.problem.grid.order, TAU / self.plan.points_per_wavelength);
        let dispersion = kh.powi(order as i32) / [24.0, 180.0, 1120.0][order / 2 - 1];
        (3.0 * dispersion).clamp(1e-4, 1e-3)
    }

    /// The least ratio of the error to the residual to assume. Where little is absorbed, a mode that
    /// the sources barely excite can ring beneath the residual, and nothing measured would show it.
    pub fn least_amplification(&self) -> f64 {
        let ringing = 1.0 / (TAU * self.advance() * (self.damping / 2.0).max(self.resonance_width()));
        self.transit().max(2.0).max(ringing)
    }

    pub fn open_backend(&self, observer: &mut dyn Observer) -> Result<Box<dyn Backend>> {
        let (settings, plan) = (self.settings, &self.plan);
        let opened = match settings.backend {
            BackendChoice::Cpu => return Ok(Box::new(Cpu)),
            BackendChoice::Gpu => {
                let gpu = gpu::Gpu::open(settings.precision, true)?;
                self.suits(&gpu)?;
                return Ok(Box::new(gpu));
            }
            BackendChoice::Auto if !gpu::pays_off(plan.method, plan.flops_per_step) => {
                Err(Error::input("this problem is too small to gain from a GPU"))
            }
            BackendChoice::Auto => {
                gpu::Gpu::open(settings.precision, false).and_then(|gpu| self.suits(&gpu).map(|()| gpu))
            }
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

    /// The relative error that one run of f32 iterations is left with. The rounded stiffness is that
    /// of a slightly different medium, and the phase error grows along the wave's path.
    pub fn f32_error(&self, amplification: f64) -> f64 {
        (1e-6 + 1e-8 * self.largest * self.advance()) * amplification
    }

    fn suits(&self, backend: &dyn Backend) -> Result<()> {
        let (method, tolerance) = (self.plan.method, self.settings.tolerance);
        let floor = if method == Method::Step { 3.0 * self.f32_error(self.least_amplification()) } else { 1e-7 };
        if backend.precision() == Precision::F32 && tolerance < floor && self.settings.residual.is_none() {
            let other = if method == Method::Step { "the projected method, " } else { "" };
            return Err(Error::input(format!(
                "in f32 this method cannot reach a tolerance of {tolerance:.0e} on this case, only about {floor:.0e}: \
                 use {other}--backend cpu, --precision f64, or a looser tolerance"
            )));
        }
        let nodes = self.operator.blocks.iter().map(|block| block.nodes()).max().unwrap_or(0);
        if method == Method::Dense && nodes > backend.longest_array() {
            return Err(Error::input(format!(
                "a dense block of {nodes} nodes exceeds the adapter's largest buffer, which holds {}: use more blocks, or --backend cpu",
                backend.longest_array()
            )));
        }
        Ok(())
    }
}
