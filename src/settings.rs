//! How a case is solved.

use serde::{Deserialize, Serialize};

/// How the field is stored and stepped. The methods with blocks all solve the same discrete system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The direct method for a 2D ocean and columns for a 3D one, where they suit. Otherwise the projected method.
    #[default]
    Auto,
    /// Compressed blocks whose bases change only between periods.
    Projected,
    /// The paper's method: compressed blocks, truncated at every time step.
    Step,
    /// Uncompressed blocks.
    Dense,
    /// For 3D oceans: a few fixed shapes in depth, at each node of a coarse horizontal grid.
    Columns,
    /// For 2D oceans: a few shapes in depth on elements in range, eliminated without time steps. It runs on the CPU.
    Direct,
}

/// The discretisation that is asked for, or that a case or a field has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// The direct scheme or columns, where they suit.
    #[default]
    Auto,
    /// The same, among the schemes that take time steps.
    Stepped,
    Blocks,
    Columns,
    Direct,
    /// Blocks, because what `Auto` chose would take more memory, time or precision than they do or than is allowed.
    Spare,
}

impl Scheme {
    /// Whether a wish admits this scheme.
    pub fn allows(self, scheme: Self) -> bool {
        self == scheme || self == Self::Auto || self == Self::Stepped && scheme != Self::Direct
    }
}

/// Where the work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BackendChoice {
    /// A hardware GPU if there is one and the problem is large enough for it, otherwise the CPU. If the GPU
    /// fails, the CPU goes on.
    #[default]
    Auto,
    /// A GPU, or a software adapter. Never falls back to the CPU.
    Gpu,
    /// The CPU.
    Cpu,
}

/// Whether to solve a long domain one window of the range at a time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum March {
    /// The projected method marches where that is expected to be faster.
    #[default]
    Auto,
    /// March wherever the domain has room for two windows.
    Always,
    /// Solve the whole domain at once.
    Never,
}

/// The arithmetic of a back end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision, which every GPU has, and the CPU where it pays.
    #[default]
    F32,
    /// Double precision: the CPU, and some Vulkan adapters.
    F64,
}

/// The axes that the `step` method compresses in 3D. In 2D both formats are U S Vᵀ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    /// A tensor train: the first and last axis.
    #[default]
    Tt,
    /// All three axes.
    Tucker,
}

/// The `[solver]` table of a case.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// How the field is stored and stepped.
    pub method: Method,
    /// Where the work runs.
    pub backend: BackendChoice,
    /// The arithmetic of the time steps. The CPU takes f32 only for large cores, whose residual is still in f64.
    pub precision: Precision,
    /// The wanted relative L2 error against the exact solution of the discrete system.
    pub tolerance: f64,
    /// Whether to solve one window of the range at a time.
    #[serde(skip_serializing_if = "is_default")]
    pub march: March,
    /// The most iterations, in a march of each solve of a window. `None` chooses from the size of the domain.
    pub max_iterations: Option<usize>,
    /// The memory of Anderson acceleration, 0 for the plain iteration. `None` chooses by method.
    pub anderson: Option<usize>,
    /// The most memory to use, in bytes. `None` allows what the machine has.
    #[serde(skip)]
    pub max_memory: Option<u64>,
    /// A case that is expected to take longer than so many hours on the CPU is refused. `None` sets no limit.
    #[serde(skip)]
    pub max_hours: Option<f64>,
    /// The number of threads. `None` takes one for each core.
    #[serde(skip)]
    pub threads: Option<usize>,
    /// The GPU to use, by its number or a part of its name as `lrwh-gpu devices` lists them. [`BackendChoice::Auto`] then
    /// takes it for a problem of any size. `None` takes the best.
    #[serde(skip)]
    pub adapter: Option<String>,
    /// The place of this process among those on its machine, which take the best GPUs in turn.
    #[serde(skip)]
    pub(crate) local_rank: usize,
    /// The length of a march's windows, in wavelengths. `None` chooses from the domain.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) window: Option<f64>,
    pub(crate) format: Format,
    /// Whether `step` stores a block dense while that is cheaper.
    pub(crate) hybrid: bool,
    /// The paper's ε*. If given, the run stops when the Frobenius norm of the change in Re u
    /// falls below it, in place of the test on the estimated error.
    pub(crate) residual: Option<f64>,
    /// The paper's θ in the truncation tolerance ε = max(K, θhρ) of `step`.
    pub(crate) theta: f64,
    /// The paper's K. `None` derives it from the tolerance.
    pub(crate) truncation_floor: Option<f64>,
    /// The longest time step of `step` and `dense`. `None` takes the longest stable one.
    pub(crate) time_step: Option<f64>,
}

/// Keys that are newer than format 1 of the summary are written only if they are set. A sweep knows its
/// finished runs by their settings.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Settings {
    pub(crate) fn scheme(&self) -> Scheme {
        match self.method {
            Method::Columns => Scheme::Columns,
            Method::Direct => Scheme::Direct,
            Method::Auto if self.residual.is_some() => Scheme::Blocks,
            Method::Auto if self.wish_for_steps().is_some() => Scheme::Stepped,
            Method::Auto => Scheme::Auto,
            _ => Scheme::Blocks,
        }
    }

    /// A setting that only WaveHoltz can meet, if there is one.
    pub(crate) fn wish_for_steps(&self) -> Option<&'static str> {
        let wishes = [
            (self.backend == BackendChoice::Gpu || self.adapter.is_some(), "a GPU"),
            (self.march == March::Always || self.window.is_some(), "a march"),
            (self.anderson.is_some(), "`solver.anderson`"),
            (self.time_step.is_some(), "`solver.time_step`"),
            (self.residual.is_some(), "`solver.residual`"),
        ];
        wishes.into_iter().find_map(|(is_given, name)| is_given.then_some(name))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            backend: BackendChoice::Auto,
            precision: Precision::F32,
            tolerance: 1e-3,
            march: March::Auto,
            window: None,
            max_iterations: None,
            anderson: None,
            max_memory: None,
            max_hours: None,
            threads: None,
            adapter: None,
            local_rank: 0,
            format: Format::Tt,
            hybrid: false,
            residual: None,
            theta: 1.0,
            truncation_floor: None,
            time_step: None,
        }
    }
}
