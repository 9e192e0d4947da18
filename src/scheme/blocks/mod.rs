//! The discrete system (K − 1 + iC) u = −F.
//!
//! Time is measured in 1/ω and the unknowns are scaled by the root of the mass, so K is symmetric
//! and semidefinite, C is diagonal, and every norm is the plain 2-norm. In a block,
//!
//! ```text
//! K = Σ terms + links and fluxes through the faces + patch
//! C = Cx ⊕ Cy ⊕ Cz + patch
//! ```
//!
//! Each [`Term`] is a Kronecker product of banded matrices, and every method reads that one list. It opens
//! with the *layered part*, (Kx ⊕ Ky) ⊗ diag(weight) + I ⊗ Kz, which is all that a layered medium needs, and
//! which bases are aligned with. The [`slopes`] of a seabed and the [`drift`] of a profile add further terms. A
//! block has a patch only where a jump in the medium cuts its cells.

mod block;
mod chain;
mod coefficients;
mod context;
mod coupling;
mod drift;
mod gather;
mod layered;
mod layers;
mod line;
mod loads;
mod operator;
pub(crate) mod order;
mod patch;
mod relief;
mod separate;
mod slopes;
mod spectrum;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use self::block::{BlockOperator, Link};
pub(crate) use self::chain::{Chain, Weights, interpolate};
pub(crate) use self::line::DEPTH;
pub(crate) use self::loads::green;
pub(crate) use self::operator::Operator;
pub(crate) use self::patch::Patch;
pub(crate) use self::terms::{Flux, Term};
