//! Which work is worth more than one thread.

use crate::backend::Op;

/// Arrays longer than this are shared among threads, so that one large block uses them all.
pub(super) const SHARED_LEN: usize = 1 << 17;

/// The work that is worth a thread in each pass, in multiplications. It takes about a microsecond.
const MEMBER_WORK: usize = 1 << 13;
/// Waking a thread takes as long as so many of the shortest passes.
const WAKING: usize = 16;

/// Roughly the multiplications of an operation that runs on one thread. The weights of the kernels are empirical.
pub(super) fn cost(op: &Op) -> Option<usize> {
    let alone = |len: usize| (len <= SHARED_LEN).then_some(len);
    Some(match op {
        Op::Product(op) => op.batch * op.rows * op.inner * op.cols,
        Op::Banded(op) => 2 * op.before * op.after * op.matrix.values.len(),
        Op::Transfer(op) => 4 * op.shape.iter().product::<usize>(),
        Op::Qr(op) => op.rows * op.cols * op.cols,
        Op::Sparse(op) => (7 + op.lines) * alone(op.matrix.values.len())?,
        Op::Shifted(op) => 64 * op.vectors.len(),
        Op::Weigh(op) => 4 * alone(op.out.len())?,
        Op::Sum(op) => 4 * op.terms.len() * alone(op.out.len())?,
        Op::Dots(op) => 4 * op.others.len() * alone(op.array.len())?,
        Op::Leap(op) => 16 * alone(op.w.len())?,
        Op::Columns(_) => return None,
    })
}

/// The threads to run so many passes on, whose chains have these costs. There must be a chain.
pub(super) fn members(costs: &[usize], passes: usize) -> usize {
    // A single pass must also pay for waking the team.
    let work = costs.iter().sum::<usize>() * passes / (passes + WAKING);
    (work / MEMBER_WORK).clamp(1, rayon::current_num_threads().min(costs.len()))
}
