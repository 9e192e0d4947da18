//! Aligns the chains of a pass, so that one dispatch serves all blocks.
//!
//! An operation waits only for the earlier ones of its chain whose arrays it shares. Each round
//! takes the ready stage with the most work behind it, and with it every ready stage of that kernel.

use std::collections::VecDeque;
use std::ops::Range;

use super::job::Stage;
use super::lower::Lowering;
use crate::Result;
use crate::backend::{Array, Op, Update, View};

/// The addresses that an operation may touch.
struct Footprint {
    reads: Vec<Range<u64>>,
    writes: Vec<Range<u64>>,
}

fn whole(array: &Array) -> Range<u64> {
    array.address()..array.address() + array.len() as u64
}

fn spanned(view: &View, shape: [usize; 3]) -> Range<u64> {
    let last = || (0..3).map(|axis| (shape[axis] - 1) * view.strides[axis]).sum::<usize>();
    // The slice checks the view's bounds, which the shaders cannot.
    whole(&view.array.slice(0, if shape.contains(&0) { 0 } else { last() + 1 }))
}

impl Footprint {
    fn of(op: &Op) -> Self {
        let (reads, writes) = match op {
            Op::Product(p) => (
                vec![spanned(&p.left, [p.batch, p.rows, p.inner]), spanned(&p.right, [p.batch, p.inner, p.cols])],
                vec![spanned(&p.out, [p.batch, p.rows, p.cols])],
            ),
            Op::Banded(b) => (
                vec![spanned(&b.input, [b.before, b.matrix.cols, b.after])],
                vec![spanned(&b.out, [b.before, b.matrix.rows(), b.after])],
            ),
            Op::Transfer(t) => (vec![spanned(&t.input, t.shape)], vec![spanned(&t.out, t.shape)]),
            Op::Sum(sum) => (sum.terms.iter().map(|(_, array)| whole(array)).collect(), vec![whole(&sum.out)]),
            Op::Dots(dots) => (dots.others.iter().chain([&dots.array]).map(whole).collect(), vec![whole(&dots.out)]),
            Op::Qr(qr) => (Vec::new(), qr.q.iter().chain([&qr.matrix, &qr.r]).map(whole).collect()),
            Op::Sparse(sparse) => (vec![whole(&sparse.input)], vec![whole(&sparse.out)]),
            Op::Leap(leap) => {
                let inputs = match &leap.update {
                    Update::Core { force, weights } => [force, weights],
                    Update::Stencil { ghosts, force, .. } => {
                        [ghosts, force.as_ref().map_or(ghosts, |(_, force)| force)]
                    }
                };
                let outputs = leap.filtered.iter().chain([&leap.d, &leap.next]);
                (inputs.into_iter().chain([&leap.w]).map(whole).collect(), outputs.map(whole).collect())
            }
        };
        Self { reads, writes }
    }

    fn conflicts(&self, other: &Self) -> bool {
        let meet = |these: &[Range<u64>], those: &[Range<u64>]| {
            these.iter().any(|a| those.iter().any(|b| a.start < b.end && b.start < a.end))
        };
        meet(&self.writes, &other.writes) || meet(&self.writes, &other.reads) || meet(&self.reads, &other.writes)
    }
}

/// An operation with the stages that it has left.
struct Node {
    stages: VecDeque<Stage>,
    waits_for: usize,
    followers: Vec<usize>,
    /// The stages on the longest path through its followers.
    behind: usize,
}

/// Stages that do the work of all chains when they run in order.
pub(super) fn schedule(lowering: &mut Lowering, chains: &[Vec<Op>]) -> Result<Vec<Stage>> {
    let mut nodes = graph(lowering, chains)?;
    let mut ready: Vec<_> = (0..nodes.len()).filter(|&i| nodes[i].waits_for == 0).collect();
    let mut rounds = Vec::new();
    // Ties go by the kernel, so that the order of the blocks does not matter.
    let urgency = |node: &Node| (node.behind + node.stages.len(), node.stages[0].kernel as u8);
    while let Some(urgent) = ready.iter().map(|&i| &nodes[i]).max_by_key(|node| urgency(node)) {
        let mut round = Stage { kernel: urgent.stages[0].kernel, jobs: Vec::new() };
        for i in std::mem::take(&mut ready) {
            if let Some(stage) = nodes[i].stages.pop_front_if(|stage| stage.kernel == round.kernel) {
                round.jobs.extend(stage.jobs);
            }
            if !nodes[i].stages.is_empty() {
                ready.push(i);
                continue;
            }
            for follower in std::mem::take(&mut nodes[i].followers) {
                nodes[follower].waits_for -= 1;
                if nodes[follower].waits_for == 0 {
                    ready.push(follower);
                }
            }
        }
        rounds.push(round);
    }
    Ok(rounds)
}

fn graph(lowering: &mut Lowering, chains: &[Vec<Op>]) -> Result<Vec<Node>> {
    let mut nodes: Vec<Node> = Vec::new();
    for chain in chains {
        let (first, mut footprints) = (nodes.len(), Vec::<Footprint>::new());
        for op in chain {
            let stages = lowering.lower(op)?;
            if stages.is_empty() {
                continue;
            }
            let (footprint, this, mut waits_for) = (Footprint::of(op), nodes.len(), 0);
            for (earlier, node) in footprints.iter().zip(&mut nodes[first..]) {
                if earlier.conflicts(&footprint) {
                    node.followers.push(this);
                    waits_for += 1;
                }
            }
            footprints.push(footprint);
            nodes.push(Node { stages: stages.into(), waits_for, followers: Vec::new(), behind: 0 });
        }
    }
    for i in (0..nodes.len()).rev() {
        let paths = nodes[i].followers.iter().map(|&follower| nodes[follower].behind + nodes[follower].stages.len());
        nodes[i].behind = paths.max().unwrap_or(0);
    }
    Ok(nodes)
}
