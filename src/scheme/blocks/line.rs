//! Summation by parts along one grid line of a block, with the SAT terms of its two ends.
//!
//! The SBP stiffness annihilates constants, so it is Δᵀ G Δ with Δ the forward difference. A
//! coefficient enters as Δᵀ √a G √a Δ, and the flux at an end is built from √a Δu as well. The
//! bound on the penalty for a constant coefficient then holds for any positive one.
//!
//! Along a radius the bound is up to 1.19 times larger, as the radius falls from a block's outer end
//! inwards. The default penalty covers that.

use super::coefficients::{Table, table};
use crate::backend::Band;
use crate::domain::Face;
use crate::scheme::problem::Problem;

/// No entry of a stiffness lies further from the diagonal.
pub(super) const WIDTH: usize = 5;
/// The nodes that the flux at an end can involve.
pub(crate) const DEPTH: usize = 5;

/// A row of a banded matrix: entry `WIDTH` is on the diagonal.
pub(super) type Row = [f64; 2 * WIDTH + 1];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    Face(Face),
    /// A neighbour with this spacing. This block gives `share` of the flux, and the neighbour the rest.
    Interface {
        spacing: f64,
        share: f64,
    },
    /// The axis of a cylindrical domain.
    Axis,
}

/// The geometry of all lines along one axis of a block.
pub(super) struct Segment {
    pub n: usize,
    pub h: f64,
    pub ends: [End; 2],
    /// The quadrature weights, times the radius if there is one.
    pub norm: Vec<f64>,
    /// The radius at each end, or 1.
    pub radius: [f64; 2],
    /// G
    energy: Vec<Row>,
    table: &'static Table,
    penalty: f64,
}

/// The stiffness of one line, before any scaling.
pub(super) struct Line {
    pub rows: Vec<Row>,
    /// For each end and from it inwards, ℓ = s · flux − 2τs²a/h e. With s the share, e the end's unit
    /// vector and primes for the neighbour, the two are coupled by ℓ e′ᵀ + e ℓ′ᵀ.
    pub link: [[f64; DEPTH]; 2],
    /// On a cylindrical axis, the weights that give u₀ from its neighbours.
    pub axis: Option<[f64; WIDTH]>,
}

/// Entry (i, j), j > i, of the stiffness A = −H D₂ + (boundary derivatives) for h = 1.
fn stiffness(table: &Table, n: usize, i: usize, j: usize) -> f64 {
    let closure = |i: usize, j: usize| {
        let slope = if i == 0 { table.slope.get(j).unwrap_or(&0.0) } else { &0.0 };
        -table.norm[i] * table.closure[i].get(j).unwrap_or(&0.0) - slope
    };
    if i < table.closure.len() {
        closure(i, j)
    } else if n - 1 - j < table.closure.len() {
        closure(n - 1 - j, n - 1 - i)
    } else {
        -table.interior.get(table.interior.len() / 2 + j - i).unwrap_or(&0.0)
    }
}

impl Segment {
    /// The segment of the block at `place` along `axis`.
    pub fn new(problem: &Problem, axis: usize, place: usize) -> Self {
        let grid = &problem.grid.axes[axis];
        let table = table(problem.grid.order);
        let n = grid.points[place];
        let h = grid.spacing(place);
        let radial = problem.cylindrical && axis == 0;
        let radius = |i: usize| if radial { grid.node(place, i) } else { 1.0 };
        let ends = [0, 1].map(|side| match (place + 2 * side).checked_sub(1) {
            _ if n == 1 => End::Face(Face::Neumann),
            Some(other) if other < grid.blocks() => {
                let first = problem.layering.shares.get(place.min(other)).filter(|_| axis == 2).unwrap_or(&0.5);
                End::Interface { spacing: grid.spacing(other), share: if side == 1 { *first } else { 1.0 - first } }
            }
            None if radial && grid.start() == 0.0 => End::Axis,
            _ => End::Face(problem.faces[axis][side]),
        });
        let weight =
            |i: usize| if n == 1 { 1.0 } else { h * table.norm.get(i.min(n - 1 - i)).unwrap_or(&1.0) * radius(i) };
        // Off its diagonal the radial stiffness is (RA + AR)/2, and G[i, j] sums a corner of that.
        let mut energy = vec![Row::default(); n - 1];
        for p in 0..n {
            for q in p + 1..n.min(p + WIDTH + 1) {
                let entry = stiffness(table, n, p, q) * (radius(p) + radius(q)) / (2.0 * h);
                for (i, row) in energy.iter_mut().enumerate().take(q).skip(p) {
                    (p..q).for_each(|j| row[WIDTH + j - i] -= entry);
                }
            }
        }
        let norm = (0..n).map(weight).collect();
        let radius = [radius(0), radius(n - 1)];
        Self { n, h, ends, norm, radius, energy, table, penalty: problem.penalty }
    }

    /// The node at a distance from an end.
    pub fn inward(&self, side: usize, depth: usize) -> usize {
        if side == 0 { depth } else { self.n - 1 - depth }
    }

    /// The quadrature weight of an end, without the radius.
    pub fn end_weight(&self) -> f64 {
        self.h * self.table.norm[0]
    }

    /// The first derivative D = H⁻¹Q that goes with the stiffness A: with X the nodes, Q = (XA − AX)/2 but for
    /// its corners. At order 6 it has a free parameter, which is set so that DᵀHD ≤ A.
    pub fn derivative(&self) -> Band {
        const FOURTH: [f64; 6] = [1.0, -4.0, 6.0, -4.0, 1.0, 0.0];
        const FREE_ENTRY: f64 = 0.7;
        let n = self.n;
        let table = self.table;
        if n == 1 {
            return Band::diagonal(&[0.0]);
        }
        let above = |i: usize, j: usize| -((j - i) as f64) * stiffness(table, n, i, j) / 2.0;
        let free = if table.norm.len() == FOURTH.len() { FREE_ENTRY - above(4, 5) } else { 0.0 };
        let shifted = |i: usize| FOURTH[(i + 5) % 6];
        let corner =
            |i: usize, j: usize| if i.max(j) < 6 { FOURTH[i] * shifted(j) - shifted(i) * FOURTH[j] } else { 0.0 };
        let entry = |i: usize, j: usize| {
            let plain = match i.cmp(&j) {
                std::cmp::Ordering::Less => above(i, j),
                std::cmp::Ordering::Greater => -above(j, i),
                std::cmp::Ordering::Equal => (f64::from(i == n - 1) - f64::from(i == 0)) / 2.0,
            };
            let weight = self.h * table.norm.get(i.min(n - 1 - i)).unwrap_or(&1.0);
            (plain + free * (corner(i, j) - corner(n - 1 - i, n - 1 - j))) / weight
        };
        let row = |i: usize| {
            let columns = i.saturating_sub(WIDTH)..n.min(i + WIDTH + 1);
            (columns.start, Vec::from_iter(columns.map(|j| entry(i, j))))
        };
        Band::from_rows(n, (0..n).map(row))
    }

    /// What one side of a face adds to the penalty, if it gives this share of the flux.
    fn face_penalty(&self, side: usize, a: f64, spacing: f64, share: f64) -> f64 {
        2.0 * share * share * self.penalty * a * self.radius[side] / spacing
    }

    /// This block's part of the penalty on an end, where it has the coefficient `a`.
    pub fn own_penalty(&self, side: usize, a: f64) -> f64 {
        self.face_penalty(side, a, self.h, if let End::Interface { share, .. } = self.ends[side] { share } else { 1.0 })
    }

    /// The outward flux a ∂ₙu at an end, from that end inwards. `a` is as for [`line`](Self::line).
    fn flux(&self, side: usize, a: &[f64]) -> [f64; DEPTH] {
        let from_end = |depth: usize| a[if side == 0 { depth } else { self.n - depth }];
        let mut flux = [0.0; DEPTH];
        let mut partial = 0.0;
        for (depth, slope) in self.table.slope[..self.table.slope.len() - 1].iter().enumerate() {
            partial += slope;
            let weight = partial * (from_end(0) * from_end(depth + 1)).sqrt() * self.radius[side] / self.h;
            flux[depth] -= weight;
            flux[depth + 1] += weight;
        }
        flux
    }

    /// `a` holds the coefficient on the lower face, between each pair of nodes, and on the upper
    /// face. `outside` holds it just across each interface.
    pub fn line(&self, a: &[f64], outside: [f64; 2]) -> Line {
        let n = self.n;
        let mut line = Line { rows: vec![Row::default(); n], link: Default::default(), axis: None };
        let mut add = |i: usize, j: usize, value: f64| line.rows[i][WIDTH + j - i] += value;
        for (i, row) in self.energy.iter().enumerate() {
            for (offset, &entry) in row.iter().enumerate().filter(|&(_, &entry)| entry != 0.0) {
                let j = i + offset - WIDTH;
                let entry = entry * if a[i + 1] == a[j + 1] { a[i + 1] } else { (a[i + 1] * a[j + 1]).sqrt() };
                add(i, j, entry);
                add(i + 1, j + 1, entry);
                add(i + 1, j, -entry);
                add(i, j + 1, -entry);
            }
        }
        for (side, face) in [a[0], a[n]].into_iter().enumerate() {
            let own = self.own_penalty(side, face);
            let (share, sigma) = match self.ends[side] {
                End::Face(Face::Dirichlet) => (1.0, own),
                End::Interface { spacing, share } => {
                    (share, own + self.face_penalty(side, outside[side], spacing, 1.0 - share))
                }
                _ => continue,
            };
            let flux = self.flux(side, a);
            let end = self.inward(side, 0);
            for (depth, flux) in flux.iter().enumerate() {
                add(end, self.inward(side, depth), -share * flux);
                add(self.inward(side, depth), end, -share * flux);
            }
            add(end, end, sigma);
            line.link[side] = flux.map(|flux| share * flux);
            line.link[side][0] -= own;
        }
        if self.ends[0] == End::Axis {
            line.eliminate_axis();
        }
        line
    }
}

impl Line {
    /// The node on a cylindrical axis has no mass, so its equation fixes it from its neighbours.
    /// Eliminating it leaves an idle unknown, and an operator that is still a Kronecker sum.
    fn eliminate_axis(&mut self) {
        let first = std::mem::take(&mut self.rows[0]);
        let weights: [f64; WIDTH] = std::array::from_fn(|j| -first[WIDTH + 1 + j] / first[WIDTH]);
        for (i, row) in self.rows.iter_mut().enumerate().skip(1).take(WIDTH) {
            row[WIDTH - i] = 0.0;
            (1..=WIDTH).for_each(|j| row[WIDTH + j - i] += first[WIDTH + i] * weights[j - 1]);
        }
        self.axis = Some(weights);
    }

    /// diag(scale) · K · diag(scale) + diag(shift)
    pub fn scaled(&self, scale: &[f64], shift: impl Fn(usize) -> f64) -> Band {
        let n = self.rows.len();
        let row = |(i, row): (usize, &Row)| {
            let columns = i.saturating_sub(WIDTH)..n.min(i + WIDTH + 1);
            // Entries that cancel leave round-off behind, which would widen the band.
            let kept = |entry: f64| if entry.abs() > 1e-13 * row[WIDTH].abs() { entry } else { 0.0 };
            let entry = |j: usize| scale[i] * kept(row[WIDTH + j - i]) * scale[j] + if i == j { shift(i) } else { 0.0 };
            (columns.start, columns.map(entry).collect::<Vec<f64>>())
        };
        Band::from_rows(n, self.rows.iter().enumerate().map(row))
    }
}
