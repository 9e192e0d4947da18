//! What the equation is posed on: a medium, its faces, its sources, and a grid of blocks that frames it.
//!
//! ```text
//! ∇·(a ∇u) + ω² m u − iω κ m u = f        time dependence e^{+iωt}
//! ```
//!
//! Every point and shape inside the crate has three entries. A 2D problem uses axes 0 and 2 and
//! has one point along axis 1, so the last axis is always the one that media are layered along.

pub(crate) mod boundary;
pub(crate) mod grid;
pub(crate) mod medium;
pub(crate) mod source;
pub(crate) mod terrain;

pub use self::boundary::Face;
pub(crate) use self::boundary::{Sponge, SpongeShape, outward};
pub(crate) use self::grid::{Axis, Grid};
pub(crate) use self::medium::{Material, Medium, laminate, sliced};
pub(crate) use self::source::{GAUSSIAN_REACH, Source, SourceKind};
pub(crate) use self::terrain::{Terrain, on_grid};
