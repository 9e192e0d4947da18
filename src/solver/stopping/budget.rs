//! The parts of the error, and the share of the tolerance that each may take.
//!
//! The iteration gets whatever the other parts leave, since it is the cheapest to reduce.

/// The bases. Each tenfold gain costs them two or three vectors, which every later step pays for.
const BASES: f64 = 0.4;
/// The truncations of `step`, which has no bases.
const TRUNCATION: f64 = 0.5;
/// Single precision. A new residual in f64 removes this error at little cost, so its share is small.
const ARITHMETIC: f64 = 0.1;
/// Compressing the finished solution. That error is orthogonal to the others, so it leaves them
/// √(1 − 0.25²) = 0.97. It gathers at the faces of the blocks, where receivers may lie.
const COMPRESSION: f64 = 0.25;
/// In a march, the errors of all windows together. The rest is for the echoes that are not
/// followed, and for the room that compression needs.
const WINDOWS: f64 = 0.5;
/// The windows' errors are mostly transients at unrelated phases, which add as squares. This share of
/// each is taken to be alike in all windows, as in a level ocean it may be, and to add in full.
const ALIKE: f64 = 0.1;

/// An echo may come back, as it does from a cylindrical axis, and so pass a range once each way. Opposite
/// waves add as squares.
pub(super) const RETURN: f64 = std::f64::consts::SQRT_2;

/// The parts of an error, as absolute norms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::solver) struct Errors {
    /// What further iterations would remove.
    pub iteration: f64,
    /// What the bases of `projected` cannot hold.
    pub bases: f64,
    /// What `step` drops from its sums.
    pub truncation: f64,
    /// What f32 adds.
    pub arithmetic: f64,
    /// What is dropped from the finished solution.
    pub compression: f64,
}

impl Errors {
    pub fn total(&self) -> f64 {
        (self.iteration + self.bases + self.truncation + self.arithmetic).hypot(self.compression)
    }
}

/// The error that several windows make together, from the sum of their errors and that of their squares.
pub(super) fn together(sum: f64, squares: f64) -> f64 {
    ALIKE * sum + (1.0 - ALIKE) * squares.sqrt()
}

/// An error that is allowed, in any norm.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Budget(pub f64);

impl Budget {
    pub fn bases(self) -> f64 {
        BASES * self.0
    }

    pub fn truncation(self) -> f64 {
        TRUNCATION * self.0
    }

    pub fn arithmetic(self) -> f64 {
        ARITHMETIC * self.0
    }

    pub fn compression(self) -> f64 {
        COMPRESSION * self.0
    }

    /// The budget of one of `count` windows.
    pub fn window(self, count: usize) -> Self {
        Self(WINDOWS * self.0 / together(count as f64, count as f64))
    }

    /// The echo that may be left waiting at one of `count` windows. Evenly spaced blocks can return
    /// their echoes in phase, so these add too.
    pub fn echo(self, count: usize) -> f64 {
        ((1.0 - COMPRESSION * COMPRESSION).sqrt() - WINDOWS) * self.0 / (RETURN * count as f64)
    }
}

/// The tightest tolerance, which f64 can still reach.
pub(in crate::solver) const TIGHTEST: f64 = 1e-12;

/// That of corrections in f32. Below it the bases fill with round-off noise.
pub(in crate::solver) const F32_TOLERANCE: f64 = 1e-7;
