//! Seeded arrays between guards, from which the samples are made.

use std::sync::Arc;

use crate::backend::cpu::Cpu;
use crate::backend::{Array, Backend, Band, Op, Strided};
use crate::error::{Error, Result};

/// Makes the same arrays on whichever back end it is given, and remembers them.
pub(crate) struct Maker<'a> {
    backend: &'a dyn Backend,
    pub random: fastrand::Rng,
    arrays: Vec<Array>,
    /// The first failure to make one. The CPU's arrays stand in from then on.
    failure: Option<Error>,
}

/// Makes the chains of one pass.
pub(crate) type Sample = fn(&mut Maker) -> Vec<Vec<Op>>;

impl<'a> Maker<'a> {
    pub fn new(backend: &'a dyn Backend) -> Self {
        Self { backend, random: fastrand::Rng::with_seed(7), arrays: Vec::new(), failure: None }
    }

    /// The arrays that were made, with their guards.
    pub fn finish(self) -> Result<Vec<Array>> {
        self.failure.map_or(Ok(self.arrays), Err)
    }

    /// In (−1, 1), and exact in f32.
    pub fn values(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| f64::from(2.0 * self.random.f32() - 1.0)).collect()
    }

    /// An array between so many entries on each side that no kernel may touch.
    fn guarded(&mut self, values: Vec<f64>, guard: usize) -> Array {
        let guarded = [&vec![f64::NAN; guard], &values[..], &vec![f64::NAN; guard]].concat();
        let array = self.backend.upload(&guarded).unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            Cpu.upload(&guarded).expect("the host has just held these numbers")
        });
        self.arrays.push(array.clone());
        array.slice(guard, values.len())
    }

    pub(super) fn holding(&mut self, values: Vec<f64>) -> Array {
        self.guarded(values, 1)
    }

    /// An array that is aligned as an allocation is.
    pub(super) fn aligned(&mut self, values: Vec<f64>) -> Array {
        self.guarded(values, 64)
    }

    pub(super) fn random_aligned(&mut self, len: usize) -> Array {
        let values = self.values(len);
        self.aligned(values)
    }

    /// Random if the kernel is to read it, and otherwise NaN.
    pub fn array(&mut self, len: usize, read: bool) -> Array {
        let values = if read { self.values(len) } else { vec![f64::NAN; len] };
        self.holding(values)
    }

    /// A view with its axes in any order, and perhaps with gaps.
    pub fn view(&mut self, shape: [usize; 3], read: bool) -> Strided {
        let mut axes = [0, 1, 2];
        let mut strides = [0; 3];
        let mut len = 1;
        self.random.shuffle(&mut axes);
        for axis in axes {
            strides[axis] = len;
            len = len * shape[axis] + self.random.usize(..2);
        }
        Strided { array: self.array(len, read), strides }
    }

    /// A view that sometimes repeats itself along an axis.
    pub fn input(&mut self, shape: [usize; 3]) -> Strided {
        let mut view = self.view(shape, true);
        if let Some(stride) = view.strides.get_mut(self.random.usize(..9)) {
            *stride = 0;
        }
        view
    }

    /// Rows of up to `width` entries anywhere, some of them empty.
    pub fn band(&mut self, rows: usize, cols: usize, width: usize) -> Arc<Band> {
        let rows = (0..rows).map(|i| {
            let len = if i == 0 { width.min(cols) } else { self.random.usize(..=width.min(cols)) };
            (self.random.usize(..=cols - len), self.values(len))
        });
        Arc::new(Band::from_rows(cols, rows))
    }
}
