//! Aligns the chains of a pass, so that one dispatch serves all blocks.
//!
//! An operation waits only for the earlier ones of its chain whose arrays it shares. Each round
//! takes the ready stage with the most work behind it, and with it every ready stage of that kernel.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::device::Device;
use super::job::Stage;
use super::kernel::Kernel;
use super::lower::Lowering;
use crate::backend::array::Array;
use crate::backend::{Backend, Op, Strided, Update};
use crate::error::Result;
use crate::support::parallel;

/// An allocation, and some addresses in it.
type Span = (usize, Range<u64>);

/// The addresses that an operation may touch.
struct Footprint {
    reads: Vec<Span>,
    writes: Vec<Span>,
}

fn whole(array: &Array) -> Span {
    (array.allocation(), array.address()..array.address() + array.len() as u64)
}

fn spanned(view: &Strided, shape: [usize; 3]) -> Span {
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
            Op::Weigh(op) => (vec![whole(&op.weights), whole(&op.input)], vec![whole(&op.out)]),
            Op::Shifted(op) => (Vec::new(), vec![whole(&op.vectors)]),
            Op::Dots(dots) => (dots.others.iter().chain([&dots.array]).map(whole).collect(), vec![whole(&dots.out)]),
            Op::Qr(qr) => (Vec::new(), qr.q.iter().chain([&qr.matrix, &qr.r]).map(whole).collect()),
            Op::Sparse(sparse) => (vec![whole(&sparse.input)], vec![whole(&sparse.out)]),
            Op::Columns(step) => {
                (vec![whole(&step.now)], step.filtered.iter().chain([&step.before]).map(whole).collect())
            }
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
}

/// By allocation, what the operations of a chain have read or written so far, each with its node.
#[derive(Default)]
struct Uses(HashMap<usize, Vec<(usize, Range<u64>)>>);

impl Uses {
    fn meeting<'a>(&'a self, spans: &'a [Span]) -> impl Iterator<Item = usize> {
        spans.iter().flat_map(|(allocation, a)| {
            let uses = self.0.get(allocation).into_iter().flatten();
            uses.filter(|(_, b)| a.start < b.end && b.start < a.end).map(|(node, _)| *node)
        })
    }

    fn add(&mut self, node: usize, spans: Vec<Span>) {
        spans.into_iter().for_each(|(allocation, range)| self.0.entry(allocation).or_default().push((node, range)));
    }
}

/// An operation with the stages that it has left.
struct Node {
    stages: VecDeque<Stage>,
    waits_for: usize,
    /// Counted from this one.
    followers: Vec<usize>,
    /// The stages on the longest path through its followers.
    behind: usize,
}

/// Stages that do the work of all chains when they run in order, and the scratch arrays that they use.
pub(super) fn schedule(backend: &dyn Backend, device: &Device, chains: &[Vec<Op>]) -> Result<(Vec<Stage>, Vec<Array>)> {
    let graphs: Result<(Vec<_>, Vec<_>)> =
        parallel::map(chains, |_, chain| graph(Lowering::new(backend, device), chain));
    let (graphs, scratch) = graphs?;
    let mut nodes: Vec<Node> = graphs.into_iter().flatten().collect();
    let mut ready: Vec<_> = (0..nodes.len()).filter(|&i| nodes[i].waits_for == 0).collect();
    let mut rounds = Vec::new();
    // Ties go by the kernel, so that the order of the blocks does not matter.
    fn urgency(node: &Node) -> (usize, &Kernel) {
        (node.behind + node.stages.len(), &node.stages[0].kernel)
    }
    while let Some(urgent) = ready.iter().map(|&i| &nodes[i]).max_by_key(|node| urgency(node)) {
        let mut round = Stage { kernel: urgent.stages[0].kernel.clone(), jobs: Vec::new() };
        for i in std::mem::take(&mut ready) {
            if let Some(stage) = nodes[i].stages.pop_front_if(|stage| stage.kernel == round.kernel) {
                round.jobs.extend(stage.jobs);
            }
            if !nodes[i].stages.is_empty() {
                ready.push(i);
                continue;
            }
            for follower in std::mem::take(&mut nodes[i].followers).into_iter().map(|ahead| i + ahead) {
                nodes[follower].waits_for -= 1;
                if nodes[follower].waits_for == 0 {
                    ready.push(follower);
                }
            }
        }
        rounds.push(round);
    }
    Ok((rounds, scratch.concat()))
}

fn graph(mut lowering: Lowering, chain: &[Op]) -> Result<(Vec<Node>, Vec<Array>)> {
    let mut nodes = Vec::<Node>::new();
    let mut read = Uses::default();
    let mut written = Uses::default();
    for op in chain {
        let stages = lowering.lower(op)?;
        if stages.is_empty() {
            continue;
        }
        let Footprint { reads, writes } = Footprint::of(op);
        let this = nodes.len();
        let mut earlier: Vec<usize> =
            written.meeting(&reads).chain(written.meeting(&writes)).chain(read.meeting(&writes)).collect();
        earlier.sort_unstable();
        earlier.dedup();
        earlier.iter().for_each(|&node| nodes[node].followers.push(this - node));
        read.add(this, reads);
        written.add(this, writes);
        nodes.push(Node { stages: stages.into(), waits_for: earlier.len(), followers: Vec::new(), behind: 0 });
    }
    for i in (0..nodes.len()).rev() {
        let paths = nodes[i].followers.iter().map(|ahead| nodes[i + ahead].behind + nodes[i + ahead].stages.len());
        nodes[i].behind = paths.max().unwrap_or(0);
    }
    Ok((nodes, lowering.scratch))
}
