//! The experiments of Granath, Appelö and Wang, each with the paper's claims set against it.
//!
//! A study builds its cases in [`cases`], has the [`Lab`] solve or recall them, and returns
//! [`Findings`].

mod cases;
mod claims;
mod findings;
mod green;
mod lab;
mod plane;
mod recorder;
mod reference;
mod run;
mod store;
mod volume;

use clap::ValueEnum;

pub(crate) use self::findings::Findings;
pub(crate) use self::lab::Lab;
use crate::error::Result;
use crate::settings::Method;

/// The fewest points along a block's side that any study takes.
pub(crate) const LEAST_POINTS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Study {
    /// Ranks, step time and Laplacian error of the 2D Green's function.
    #[value(name = "green-2d")]
    Green2d,
    /// The plain iteration against Anderson(4), in free space and with two corners.
    Acceleration,
    /// Residuals, error and ranks with outflow on all sides.
    FreeSpace,
    /// The same under a reflecting surface.
    HalfSpace,
    /// The same for water over a faster floor.
    LayeredFreeSpace,
    /// The same in a waveguide between the surface and the floor.
    LayeredHalfSpace,
    /// Iterations and ranks against the frequency.
    Frequency,
    /// Tensor-train ranks and step time of the 3D Green's function.
    #[value(name = "green-3d")]
    Green3d,
    /// Residuals and ranks in a 3D channel, on two grids.
    #[value(name = "free-space-3d")]
    FreeSpace3d,
    /// Residuals and ranks in 3D under a reflecting surface.
    #[value(name = "half-space-3d")]
    HalfSpace3d,
    /// Ranks in a cube against the distance of the source.
    Distance,
    /// Every study in turn.
    All,
}

/// How large a study is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Size {
    Paper,
    Quick,
    /// The points along a block's side, or the most for a study that varies them.
    Points(usize),
}

impl Study {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// The single studies that this one stands for.
    pub fn members(self) -> Vec<Self> {
        let single = Self::value_variants().iter().copied().filter(|&study| study != Self::All);
        single.filter(|&study| self == Self::All || self == study).collect()
    }

    fn points(self, size: Size) -> usize {
        let (quick, paper) = match self {
            Self::Green2d => (401, 1601),
            Self::Green3d => (101, 401),
            Self::Acceleration => (LEAST_POINTS, 26),
            Self::Frequency | Self::Distance => (21, 101),
            _ => (11, 101),
        };
        match size {
            Size::Paper => paper,
            Size::Quick => quick,
            Size::Points(points) => points,
        }
    }

    /// Runs one of the [`members`](Self::members). The Green's function studies solve nothing, and
    /// always time `step` against `dense`.
    pub fn run(self, size: Size, method: Method, lab: &mut Lab) -> Result<Findings> {
        let name = self.name();
        let points = self.points(size);
        let recipe = |example: &str| cases::Recipe::new(example, points, method);
        match self {
            Self::Green2d => green::plane(points, lab),
            Self::Green3d => green::volume(points, lab),
            Self::Acceleration => plane::acceleration(recipe("two-corners"), recipe("free-space"), lab),
            Self::Frequency => plane::frequency(recipe("free-space"), lab),
            Self::FreeSpace3d => volume::free_space(recipe(&name), lab),
            Self::HalfSpace3d => volume::half_space(recipe(&name), recipe("free-space-3d"), lab),
            Self::Distance => volume::distance(recipe("distant-source-3d"), lab),
            Self::All => unreachable!("`all` is not among the members"),
            _ => plane::memories(recipe(&name), self == Self::LayeredHalfSpace, lab),
        }
    }
}
