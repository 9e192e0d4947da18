//! The discrete Helmholtz system, assembled entry by entry and solved directly. It shares no code
//! with the solver, and knows nothing of its scaling, separable parts or patches.
//!
//! The system is (K − ω²M + iωC) u = −F. On a grid line, with [u] the jump and {a u′} the mean flux,
//!
//! ```text
//! vᵀKu = Σ blocks      (√a Δv)ᵀ G (√a Δu)
//!      + Σ interfaces  −[v]{a u′} − {a v′}[u] + τ (a/h + a′/h′)/2 · [v][u]
//!      + Σ Dirichlet   −v a ∂ₙu − u a ∂ₙv + 2τa/h · v u
//! vᵀCu = vᵀ κ M u + Σ outflow √(am) v u
//! ```

mod sbp;
pub mod skyline;

use num_complex::Complex64;

use sbp::Sbp;
pub use sbp::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Face {
    Outflow,
    Neumann,
    Dirichlet,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub position: Vec<f64>,
    pub amplitude: Complex64,
    /// `None` for a point source.
    pub width: Option<f64>,
}

/// Everything about a problem but its medium. Lists go by axis, two or three of them.
#[derive(Clone, Debug)]
pub struct Model {
    pub omega: f64,
    pub order: usize,
    pub penalty: f64,
    pub cylindrical: bool,
    pub axes: Vec<Vec<Span>>,
    pub faces: Vec<[Face; 2]>,
    pub sources: Vec<Source>,
}

/// a, m and κ at a point.
pub type Medium<'a> = &'a dyn Fn(&[f64]) -> [f64; 3];

/// A linear form in the values on a grid line.
type Form = Vec<(usize, f64)>;

/// The share of a block by which a sample of the medium stays inside it.
const INSIDE: f64 = 1e-9;

/// One node along one axis.
#[derive(Clone, Copy)]
struct Node {
    span: Span,
    steps: f64,
    norm: f64,
}

/// The exact solution of a discrete system.
pub struct Exact {
    model: Model,
    /// By unknown, its index and node along each axis.
    nodes: Vec<Vec<(usize, Node)>>,
    masses: Vec<f64>,
    values: Vec<Complex64>,
}

fn position(node: &[(usize, Node)], share: f64) -> Vec<f64> {
    node.iter().map(|(_, node)| node.span.at(node.steps, share)).collect()
}

fn volume(node: &[(usize, Node)]) -> f64 {
    node.iter().map(|(_, node)| node.norm).product()
}

impl Model {
    pub fn solve(&self, medium: Medium) -> Exact {
        let operators: Vec<Vec<Sbp>> = (self.axes.iter().enumerate())
            .map(|(axis, spans)| spans.iter().map(|&span| Sbp::new(self.order, span, self.is_radial(axis))).collect())
            .collect();
        let line = |(spans, operators): (&Vec<Span>, &Vec<Sbp>)| -> Vec<Node> {
            let block = |(&span, sbp): (&Span, &Sbp)| -> Vec<Node> {
                sbp.norm.iter().enumerate().map(|(i, &norm)| Node { span, steps: i as f64, norm }).collect()
            };
            spans.iter().zip(operators).flat_map(block).collect()
        };
        let lines: Vec<Vec<Node>> = self.axes.iter().zip(&operators).map(line).collect();
        // The longest axis runs slowest, which keeps the band narrow.
        let stride = |axis: usize| -> usize {
            let faster = (0..lines.len()).filter(|&other| (lines[other].len(), other) < (lines[axis].len(), axis));
            faster.map(|other| lines[other].len()).product()
        };
        let along = |unknown: usize, axis: usize| {
            let index = unknown / stride(axis) % lines[axis].len();
            (index, lines[axis][index])
        };
        let nodes: Vec<Vec<(usize, Node)>> = (0..lines.iter().map(Vec::len).product())
            .map(|unknown| (0..lines.len()).map(|axis| along(unknown, axis)).collect())
            .collect();

        let mut matrix = vec![Default::default(); nodes.len()] as skyline::Rows;
        let mut masses = Vec::new();
        for (unknown, node) in nodes.iter().enumerate() {
            let [_, m, kappa] = medium(&position(node, INSIDE));
            masses.push(m * volume(node));
            *matrix[unknown].entry(unknown).or_default() +=
                Complex64::new(-self.omega, kappa) * self.omega * masses[unknown];
            for axis in (0..node.len()).filter(|&axis| node[axis].0 == 0) {
                let area: f64 = (0..node.len()).filter(|&a| a != axis).map(|a| node[a].1.norm).product();
                let on_line = |x: f64| {
                    let mut point = position(node, INSIDE);
                    point[axis] = x;
                    medium(&point)
                };
                let step = stride(axis);
                self.line(axis, &operators[axis], &on_line, &mut |weight, test, trial| {
                    for ((i, v), (j, u)) in test.iter().flat_map(|v| trial.iter().map(move |u| (v, u))) {
                        *matrix[unknown + i * step].entry(unknown + j * step).or_default() += weight * area * v * u;
                    }
                });
            }
        }
        let values = skyline::solve(&matrix, &self.load(&nodes));
        Exact { model: self.clone(), nodes, masses, values }
    }

    fn is_radial(&self, axis: usize) -> bool {
        self.cylindrical && axis == 0
    }

    /// Hands each term of K + iωC on one grid line to `add`, as a weight and two linear forms.
    fn line(
        &self,
        axis: usize,
        operators: &[Sbp],
        medium: &dyn Fn(f64) -> [f64; 3],
        add: &mut dyn FnMut(Complex64, &Form, &Form),
    ) {
        struct End {
            node: usize,
            /// a ∂ₙu
            flux: Form,
            /// τa/h
            penalty: f64,
            impedance: f64,
        }
        let mut ends = Vec::new();
        let mut first = 0;
        for (span, sbp) in self.axes[axis].iter().zip(operators) {
            let roots: Vec<f64> = (0..span.points).map(|p| medium(span.at(p as f64 + 0.5, INSIDE))[0].sqrt()).collect();
            let difference =
                |p: usize, weight: f64| vec![(first + p + 1, weight * roots[p]), (first + p, -weight * roots[p])];
            for &(p, q, entry) in &sbp.energy {
                add(entry.into(), &difference(p, 1.0), &difference(q, 1.0));
            }
            for (node, outward) in [(0, -1.0), (span.points - 1, 1.0)] {
                let [a, m, _] = medium(span.at(node as f64, INSIDE));
                let radius = if self.is_radial(axis) { span.at(node as f64, 0.0) } else { 1.0 };
                let flux = sbp.slope.iter().enumerate().flat_map(|(depth, slope)| {
                    difference(if node == 0 { depth } else { node - 1 - depth }, outward * slope * a.sqrt() * radius)
                });
                let penalty = radius * self.penalty * a / span.spacing();
                let impedance = radius * (a * m).sqrt();
                ends.push(End { node: first + node, flux: flux.collect(), penalty, impedance });
            }
            first += span.points;
        }
        let mut tie = |jump: Form, flux: Form, sigma: Complex64| {
            add(sigma, &jump, &jump);
            add(-Complex64::ONE, &jump, &flux);
            add(-Complex64::ONE, &flux, &jump);
        };
        for [left, right] in ends[1..].as_chunks::<2>().0 {
            let mean =
                left.flux.iter().map(|&(i, w)| (i, w / 2.0)).chain(right.flux.iter().map(|&(i, w)| (i, -w / 2.0)));
            let sigma = (left.penalty + right.penalty) / 2.0;
            tie(vec![(left.node, 1.0), (right.node, -1.0)], mean.collect(), sigma.into());
        }
        for (face, end) in self.faces[axis].iter().zip([&ends[0], &ends[ends.len() - 1]]) {
            let value = vec![(end.node, 1.0)];
            match face {
                Face::Dirichlet => tie(value, end.flux.clone(), (2.0 * end.penalty).into()),
                Face::Outflow => tie(value, Vec::new(), Complex64::I * self.omega * end.impedance),
                Face::Neumann => {}
            }
        }
    }

    /// By unknown, its weight in the value at a point.
    fn interpolation(&self, nodes: &[Vec<(usize, Node)>], point: &[f64]) -> Vec<f64> {
        let along = |(spans, &x): (&Vec<Span>, &f64)| -> Vec<f64> {
            let holder = spans.iter().rposition(|span| span.start <= x).unwrap();
            let block = |(place, span): (usize, &Span)| {
                if place == holder { span.lagrange(x, self.order + 2) } else { vec![0.0; span.points] }
            };
            spans.iter().enumerate().flat_map(block).collect()
        };
        let weights: Vec<Vec<f64>> = self.axes.iter().zip(point).map(along).collect();
        nodes.iter().map(|node| node.iter().zip(&weights).map(|((i, _), weights)| weights[*i]).product()).collect()
    }

    /// −F
    fn load(&self, nodes: &[Vec<(usize, Node)>]) -> Vec<Complex64> {
        let mut load = vec![Complex64::ZERO; nodes.len()];
        for source in &self.sources {
            let gaussian = |node: &[(usize, Node)], width: f64| {
                let offsets = position(node, 0.0).into_iter().zip(&source.position).map(|(x, at)| (x - at) / width);
                volume(node) * offsets.map(|offset| (-offset * offset).exp() / width).product::<f64>()
            };
            let weights = match source.width {
                Some(width) => nodes.iter().map(|node| gaussian(node, width)).collect(),
                None => self.interpolation(nodes, &source.position),
            };
            load.iter_mut().zip(weights).for_each(|(load, weight)| *load += source.amplitude * weight);
        }
        load
    }
}

impl Exact {
    pub fn at(&self, point: &[f64]) -> Complex64 {
        self.model
            .interpolation(&self.nodes, point)
            .iter()
            .zip(&self.values)
            .map(|(weight, value)| weight * value)
            .sum()
    }

    /// The relative error of a field over all nodes, in the norm of the mass.
    pub fn error(&self, field: impl Fn(&[f64]) -> Complex64) -> f64 {
        let (mut error, mut norm) = (0.0, 0.0);
        for ((node, mass), value) in self.nodes.iter().zip(&self.masses).zip(&self.values) {
            // Two blocks have a node on an interface, and a step inside tells them apart.
            error += mass * (field(&position(node, 3e-10)) - value).norm_sqr();
            norm += mass * value.norm_sqr();
        }
        (error / norm).sqrt()
    }
}
