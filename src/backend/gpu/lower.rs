//! Turns an operation into stages of jobs, each with a bounded loop and at most [`SLOTS`] pages.

use super::constant::{Constant, Piece};
use super::device::Device;
use super::heap::page_of;
use super::job::{Job, Stage};
use super::kernel::{Kernel, SLOTS, Tuning};
use crate::backend::array::Array;
use crate::backend::{Backend, Banded, Dots, Leap, Op, Product, Sparse, Strided, Sum, Transfer, Update, Weigh, Window};
use crate::error::Result;
use crate::settings::Precision;

/// A product with a longer inner axis is cut into segments of half this length.
const LONGEST_INNER: usize = 256;
/// The most partial sums that a product holds at a time.
const MOST_PARTIAL_SUMS: usize = 1 << 24;
/// The most terms of a sum in one job, which bounds its loop.
const MOST_TERMS: usize = 1024;
/// The rows that an invocation of fold.wgsl sums.
const BUNDLE: usize = 256;
/// The products that an invocation of dots.wgsl sums, and the arrays that it takes.
const DOTS_RUN: usize = 64;
const DOTS_OTHERS: usize = 4;

/// The numbers that a leapfrog step moves for each entry, and that a stencil's rows add to those.
const LEAP_TRAFFIC: usize = 12;
const STENCIL_TRAFFIC: usize = 24;

const IN_ORDER: [usize; 3] = [0, 1, 2];

/// Collects the stages of one operation at a time, and the scratch arrays of them all.
pub(super) struct Lowering<'a> {
    /// It allocates the scratch arrays.
    backend: &'a dyn Backend,
    device: &'a Device,
    pub tuning: Tuning,
    stages: Vec<Stage>,
    pub scratch: Vec<Array>,
}

/// Rows of partial sums, each a box of this shape, and where their total goes.
struct Fold {
    partial: Array,
    shape: [usize; 3],
    out: Strided,
    scale: f64,
    add: bool,
}

fn packed(array: Array, shape: [usize; 3]) -> Strided {
    Strided { array, strides: [shape[1] * shape[2], shape[2], 1] }
}

/// An axis's stride, or the largest stride if the axis has no neighbours to coalesce.
fn pace(view: &Strided, shape: [usize; 3], axis: usize) -> usize {
    if shape[axis] > 1 { view.strides[axis] } else { usize::MAX }
}

impl<'a> Lowering<'a> {
    pub fn new(backend: &'a dyn Backend, device: &'a Device) -> Self {
        Self { backend, device, tuning: device.tuning, stages: Vec::new(), scratch: Vec::new() }
    }

    /// The stages of the operation, in order. There are none if it has nothing to write.
    pub fn lower(&mut self, op: &Op) -> Result<Vec<Stage>> {
        match op {
            Op::Product(product) => self.product(product)?,
            Op::Banded(banded) => self.banded(banded),
            Op::Transfer(transfer) => self.transfer(transfer),
            Op::Sum(sum) => self.sum(sum),
            Op::Weigh(weigh) => self.weigh(weigh),
            Op::Shifted(shifted) => self.shifted(shifted)?,
            Op::Dots(dots) => self.dots(dots)?,
            Op::Qr(qr) => self.qr(qr)?,
            Op::Sparse(sparse) => self.sparse(sparse),
            Op::Leap(leap) => self.leap(leap),
            Op::Columns(step) => self.columns(step)?,
        }
        Ok(std::mem::take(&mut self.stages))
    }

    pub fn stage(&mut self, kernel: Kernel, jobs: impl IntoIterator<Item = Job>) {
        let jobs: Vec<_> = jobs.into_iter().filter(|job| job.workgroups > 0).collect();
        if !jobs.is_empty() {
            self.stages.push(Stage { kernel, jobs });
        }
    }

    pub fn temporary(&mut self, len: usize) -> Result<Array> {
        let array = self.backend.allocate(len)?;
        self.scratch.push(array.clone());
        Ok(array)
    }

    pub fn precision(&self) -> Precision {
        self.device.precision
    }

    pub fn longest_array(&self) -> usize {
        self.backend.abilities().longest_array
    }

    /// The workgroups that hold this many invocations.
    pub fn workgroups(&self, invocations: usize) -> usize {
        invocations.div_ceil(self.tuning.lanes)
    }

    /// A job whose invocations each take a run of entries, and move so many numbers for each.
    fn entrywise(&self, len: usize, traffic: usize) -> Job {
        Job::new(self.workgroups(len.div_ceil(self.tuning.run))).moving(traffic * self.tuning.run)
    }

    fn weigh(&mut self, op: &Weigh) {
        let job = self.entrywise(op.out.len(), 4).indices([op.out.len()]);
        self.stage(Kernel::Weigh, [job.array(&op.weights).array(&op.input).array(&op.out).flag(op.add)]);
    }

    fn transfer(&mut self, op: &Transfer) {
        let mut axes = IN_ORDER;
        axes.sort_by_key(|&axis| std::cmp::Reverse(pace(&op.out, op.shape, axis)));
        let job = self.entrywise(op.shape.iter().product(), 3).indices(axes.map(|axis| op.shape[axis]));
        self.stage(
            Kernel::Transfer,
            [job.view(&op.input, 0, axes).view(&op.out, 0, axes).number(op.scale).flag(op.add)],
        );
    }

    fn sum(&mut self, op: &Sum) {
        let mut rest = &op.terms[..];
        let mut add = op.add;
        while !(rest.is_empty() && add) {
            let mut pages = vec![page_of(op.out.address())];
            let fitting = rest.iter().take(MOST_TERMS).take_while(|(_, array)| {
                if !pages.contains(&page_of(array.address())) {
                    pages.push(page_of(array.address()));
                }
                pages.len() <= SLOTS
            });
            let (terms, later) = rest.split_at(fitting.count());
            let job = self.entrywise(op.out.len(), terms.len() + 2);
            let job = job.array(&op.out).indices([op.out.len()]).flag(add).indices([terms.len()]);
            self.stage(Kernel::Sum, [terms.iter().fold(job, |job, (weight, array)| job.array(array).scalar(*weight))]);
            rest = later;
            add = true;
        }
    }

    fn dots(&mut self, op: &Dots) -> Result<()> {
        let rows = op.array.len().div_ceil(DOTS_RUN).max(1);
        let (mut jobs, mut folds) = (Vec::new(), Vec::new());
        for (i, others) in op.others.chunks(DOTS_OTHERS).enumerate() {
            let partial = self.temporary(rows * others.len())?;
            let shape = [1, 1, others.len()];
            let job = Job::new(self.workgroups(rows)).moving(DOTS_RUN * (1 + others.len()));
            let job = job.array(&op.array).indices([op.array.len()]).array(&partial);
            jobs.push(others.iter().cycle().take(DOTS_OTHERS).fold(job.indices([rows, others.len()]), Job::array));
            folds.push(Fold {
                partial,
                shape,
                out: packed(op.out.from(DOTS_OTHERS * i), shape),
                scale: 1.0,
                add: false,
            });
        }
        self.stage(Kernel::Dots, jobs);
        self.fold(folds)
    }

    fn fold(&mut self, mut folds: Vec<Fold>) -> Result<()> {
        while !folds.is_empty() {
            let mut jobs = Vec::new();
            for fold in std::mem::take(&mut folds) {
                let size: usize = fold.shape.iter().product();
                let rows = fold.partial.len() / size;
                let bundles = rows.div_ceil(BUNDLE);
                let job = Job::new(self.workgroups(bundles * size)).moving(rows.min(BUNDLE));
                let job = job.indices(fold.shape).array(&fold.partial).indices([rows]);
                if bundles == 1 {
                    jobs.push(job.view(&fold.out, 0, IN_ORDER).number(fold.scale).flag(fold.add));
                } else {
                    let next = packed(self.temporary(bundles * size)?, fold.shape);
                    jobs.push(job.view(&next, 0, IN_ORDER).number(1.0).flag(false));
                    folds.push(Fold { partial: next.array, ..fold });
                }
            }
            self.stage(Kernel::Fold, jobs);
        }
        Ok(())
    }

    fn product(&mut self, op: &Product) -> Result<()> {
        let shape = [op.batch, op.rows, op.cols];
        let tile = self.tuning.tile;
        let size: usize = shape.iter().product();
        if size == 0 {
            return Ok(());
        }
        if pace(&op.out, shape, 1) < pace(&op.out, shape, 2) {
            // Lanes run along columns, so (AB)ᵀ = BᵀAᵀ writes neighbouring entries.
            let turned = |Strided { array, strides: [b, i, j] }: &Strided| Strided {
                array: array.clone(),
                strides: [*b, *j, *i],
            };
            let left = turned(&op.right);
            let right = turned(&op.left);
            let out = turned(&op.out);
            return self.product(&Product { rows: op.cols, cols: op.rows, left, right, out, ..*op });
        }
        let span = if op.inner <= LONGEST_INNER { LONGEST_INNER } else { LONGEST_INNER / 2 };
        let room = MOST_PARTIAL_SUMS.min(self.longest_array()) / size;
        let most_segments = op.inner.div_ceil(span).min(room).max(1);
        let partial = (most_segments > 1).then(|| self.temporary(most_segments * size)).transpose()?;
        for first in (0..op.inner.max(1)).step_by(most_segments * span) {
            let inner = (op.inner - first).min(most_segments * span);
            let segments = inner.div_ceil(span).max(1);
            let add = op.add || first > 0;
            let job = Job::new(self.workgroups(segments * op.batch * op.rows.div_ceil(tile) * op.cols.div_ceil(tile)))
                .moving(2 * tile * (inner.min(span) + tile))
                .indices(shape)
                .indices([inner, span])
                .view(&op.left, first * op.left.strides[2], IN_ORDER)
                .view(&op.right, first * op.right.strides[1], IN_ORDER);
            if let Some(partial) = &partial {
                let out = packed(partial.slice(0, segments * size), shape);
                self.stage(Kernel::Product, [job.view(&out, 0, IN_ORDER).number(1.0).flag(false)]);
                self.fold(vec![Fold { partial: out.array, shape, out: op.out.clone(), scale: op.scale, add }])?;
            } else {
                self.stage(Kernel::Product, [job.view(&op.out, 0, IN_ORDER).number(op.scale).flag(add)]);
            }
        }
        Ok(())
    }

    fn banded(&mut self, op: &Banded) {
        let shape = [op.before, op.matrix.rows(), op.after];
        let paces = IN_ORDER.map(|axis| pace(&op.out, shape, axis));
        let axes = if paces[0] < paces[2] { [2, 1, 0] } else { IN_ORDER };
        let bundles = (op.before * op.after).div_ceil(self.tuning.run);
        for pieces in Piece::cut(&op.matrix.starts, self.device.largest_constant()) {
            let jobs = pieces.into_iter().map(|piece| {
                let rows = piece.rows.clone();
                let add = op.add || piece.window.start > 0;
                let traffic = self.tuning.run * (piece.width(&op.matrix.starts) + 2);
                Job::with(Constant::Band(op.matrix.clone(), piece), self.workgroups(bundles * rows.len()))
                    .moving(traffic)
                    .indices([shape[axes[0]], rows.len(), shape[axes[2]]])
                    .view(&op.input, 0, axes)
                    .view(&op.out, rows.start * op.out.strides[1], axes)
                    .flag(add)
                    .flag(paces[1] < paces[axes[2]])
            });
            self.stage(Kernel::Banded, jobs.collect::<Vec<_>>());
        }
    }

    fn sparse(&mut self, op: &Sparse) {
        for pieces in Piece::cut(&op.matrix.starts, self.device.largest_constant()) {
            let jobs = pieces.into_iter().map(|piece| {
                let rows = piece.rows.len();
                let traffic = 3 * piece.width(&op.matrix.starts) + 2;
                let job = Job::with(Constant::Sparse(op.matrix.clone(), piece), self.workgroups(rows * op.lines));
                job.moving(traffic).indices([rows]).array(&op.input).array(&op.out).scalar(op.scale).indices([op.lines])
            });
            self.stage(Kernel::Sparse, jobs.collect::<Vec<_>>());
        }
    }

    fn leap(&mut self, op: &Leap) {
        let wave = |job| [&op.w, &op.d, &op.next, &op.filtered[0], &op.filtered[1]].into_iter().fold(job, Job::array);
        match &op.update {
            Update::Core { force, weights } => {
                self.stage(
                    Kernel::Core,
                    [wave(self.entrywise(op.w.len(), LEAP_TRAFFIC)).indices([op.w.len()]).array(force).array(weights)],
                );
            }
            Update::Stencil { stencil, ghosts, force } => {
                let n = stencil.shape;
                let workgroups = self.workgroups(n[0].div_ceil(self.tuning.run) * n[1] * n[2]);
                let nowhere = (Window { start: [0; 3], shape: [0; 3] }, op.w.clone());
                let (window, force) = force.as_ref().unwrap_or(&nowhere);
                let mut job = wave(Job::with(Constant::Stencil(stencil.clone()), workgroups)).indices(n);
                job = job.moving(self.tuning.run * (LEAP_TRAFFIC + STENCIL_TRAFFIC));
                job = job.number(stencil.dt2).array(force).indices(window.start).indices(window.shape);
                for (faces, n) in stencil.faces.iter().zip(n) {
                    for (side, face) in faces.iter().enumerate() {
                        job = match face {
                            Some(ghost) => {
                                let rows = (0..n).filter(|&i| !ghost.lift.row(i).1.is_empty());
                                let reach = rows.map(|i| if side == 0 { i + 1 } else { n - i }).max();
                                job.at(ghosts, ghost.offset).indices([reach.unwrap_or(0)])
                            }
                            None => job.indices([0, 0]),
                        };
                    }
                }
                self.stage(Kernel::Stencil, [job]);
            }
        }
    }
}
