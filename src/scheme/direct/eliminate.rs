//! Solves a mesh's system for several sources: each wing is eliminated from its far end to the source, and then the field is
//! found on the way out again.
//!
//! Both go a stretch of elements at a time. The insides of its elements are independent, and go to all threads. Where the
//! factors would take too much memory, those of the far stretches are dropped, and computed again when they are needed.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use super::column::{Columns, Slab};
use super::element::Integrals;
use super::field::{Frame, Solve};
use super::mesh::{Element, Mesh, Wing};
use super::modes::Tail;
use super::numbering::Numbering;
use super::track::Track;
use crate::math::linalg::{PANEL, Quad, Skyline, Stage, complex_product, solve_dense};
use crate::support::parallel;

const NUMBER_BYTES: f64 = size_of::<Complex64>() as f64;
/// A stretch has factors of about so many bytes for each thread, which keeps the threads waiting little for one another.
const STRETCH_BYTES: f64 = 16e6;

/// What a solve takes beside its elements' products.
struct Overheads;

impl Overheads {
    /// Finding a column's modes takes as long as so many products of its size, and the memory of so many matrices.
    const MODE_PRODUCTS: f64 = 40.0;
    const MODE_MATRICES: f64 = 16.0;
    /// Beside its products, an element takes as long as so many operations for each entry of a block, and so many in all.
    const PER_ENTRY: f64 = 6e3;
    const PER_ELEMENT: f64 = 2e6;
    /// The share of an element's work that the way out takes, if its factors are at hand.
    const OUTWARD: f64 = 0.1;
}

/// What a solve is expected to take.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// The real multiply-adds of the elements, and those for the modes, which one thread finds.
    pub work: [f64; 2],
    /// The bytes of all factors, of those that must be held at one time, and of one source's field.
    pub factors: f64,
    pub least: f64,
    pub field: f64,
}

/// How far a solve has come.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub is_outward: bool,
    pub x: f64,
    /// The share of its work that is behind it.
    pub done: f64,
}

/// What all that lies beyond an edge adds to the equations there.
#[derive(Clone)]
struct Complement {
    numbering: Numbering,
    matrix: Mat<Complex64>,
}

/// The unknowns on an edge, with a column for each source.
struct Edge {
    numbering: Numbering,
    values: Mat<Complex64>,
}

/// An element with its inside and its far end eliminated.
struct Factors {
    numbering: Numbering,
    matrix: Skyline,
    stages: [Stage; 2],
}

/// What the way in leaves for the way out: by stretch, its elements and the complement beyond it, and the factors of the nearest.
struct Inward {
    stretches: Vec<(Range<usize>, Complement)>,
    kept: VecDeque<Vec<Factors>>,
    at_source: Complement,
}

impl Wing {
    /// By unknown, what takes it from this wing's direction to that of x.
    fn signs(&self, numbering: &Numbering) -> Vec<f64> {
        numbering.is_odd.iter().map(|&is_odd| if is_odd { self.sign } else { 1.0 }).collect()
    }
}

impl Edge {
    /// The values of another space's unknowns, which are 0 for those that this lacks.
    fn taken_to(&self, numbering: &Numbering) -> Mat<Complex64> {
        let own = numbering.among(&self.numbering);
        Mat::from_fn(own.len(), self.values.ncols(), |at, source| {
            own[at].map_or(Complex64::ZERO, |it| self.values[(it, source)])
        })
    }
}

impl Mesh {
    /// The real multiply-adds of an element, and the bytes of its factors.
    fn element_cost(&self, element: &Element) -> [f64; 2] {
        let size = self.unknowns_in(&element.space).next_multiple_of(PANEL) as f64;
        let [stored, products] = element.blocks();
        let assembly =
            Overheads::PER_ENTRY * size * size * (element.variation + 1) as f64 / 2.0 + Overheads::PER_ELEMENT;
        [4.0 * products * size.powi(3) + assembly, NUMBER_BYTES * stored * size * size]
    }

    /// The elements of each stretch, from the source on. A long wing has stretches so large that their complements take no
    /// more memory than one of them.
    fn stretches(&self, wing: &Wing) -> Vec<Range<usize>> {
        let bytes = Vec::from_iter(wing.elements.iter().map(|element| self.element_cost(element)[1]));
        let threads = rayon::current_num_threads();
        let complement = NUMBER_BYTES * self.shapes()[1].pow(2) as f64;
        let wanted = (STRETCH_BYTES * threads as f64).max((bytes.iter().sum::<f64>() * complement).sqrt());
        let mut stretches = Vec::new();
        let mut first = 0;
        let mut sum = 0.0;
        for (end, bytes) in (1..).zip(&bytes) {
            sum += bytes;
            if sum >= wanted && (end - first) % threads == 0 || end == wing.elements.len() {
                stretches.push(first..end);
                first = end;
                sum = 0.0;
            }
        }
        stretches
    }

    fn stretch_cost(&self, wing: &Wing, stretch: Range<usize>) -> [f64; 2] {
        let costs = wing.elements[stretch].iter().map(|element| self.element_cost(element));
        costs.fold([0.0; 2], |sums, cost| [sums[0] + cost[0], sums[1] + cost[1]])
    }

    pub fn cost(&self) -> Cost {
        let mut cost = Cost { field: NUMBER_BYTES * self.unknowns() as f64, ..Cost::default() };
        for wing in &self.wings {
            let stretches = self.stretches(wing);
            let size = self.unknowns_in(&wing.beyond) as f64;
            let [work, bytes] = self.stretch_cost(wing, 0..wing.elements.len());
            let largest = stretches.iter().map(|it| self.stretch_cost(wing, it.clone())[1]).fold(0.0, f64::max);
            let complements = stretches.len() as f64 * self.shapes()[1].pow(2) as f64;
            cost.work = [cost.work[0] + work, cost.work[1].max(4.0 * Overheads::MODE_PRODUCTS * size.powi(3))];
            cost.factors += bytes;
            cost.least += largest + NUMBER_BYTES * (complements + Overheads::MODE_MATRICES * size * size);
        }
        cost
    }
}

/// A mesh with its shapes and its modes.
pub(crate) struct Discrete<'a> {
    columns: Columns<'a>,
    integrals: Integrals,
    tails: Vec<Tail>,
}

/// Counts the work that is done, and asks whether to go on.
struct Tally<'a> {
    done: f64,
    all: f64,
    goes_on: &'a mut dyn FnMut(Step) -> bool,
}

impl<'a> Discrete<'a> {
    pub fn new(track: &'a Track, mesh: &'a Mesh) -> Self {
        let columns = Columns::new(track, mesh);
        let most =
            |of: fn(&Element) -> usize| mesh.wings.iter().flat_map(|wing| &wing.elements).map(of).max().unwrap_or(2);
        let is_level =
            mesh.elements() == 0 && !track.changes_between(track.origin - track.film(), track.origin + track.film());
        let distinct = if is_level { 1 } else { mesh.wings.len() };
        let mut tails: Vec<Tail> = parallel::map(&mesh.wings[..distinct], |_, wing| Tail::new(&columns, wing));
        if tails.len() < mesh.wings.len() {
            tails.extend_from_within(..);
        }
        Self { integrals: Integrals::new(most(|it| it.degree), most(|it| it.variation)), columns, tails }
    }

    /// The field of each source, given by its depth and its amplitude, and the largest relative residual. It keeps factors of
    /// so many bytes. `goes_on` may stop it.
    pub fn solve(
        self,
        sources: &[(f64, Complex64)],
        room: f64,
        goes_on: &mut dyn FnMut(Step) -> bool,
    ) -> Option<(Vec<Solve>, f64)> {
        let mesh = self.columns.mesh;
        let cost = self.columns.mesh.cost();
        let dropped = (1.0 - room / cost.factors).max(0.0);
        let mut tally = Tally { done: 0.0, all: cost.work[0] * (1.0 + Overheads::OUTWARD + dropped), goes_on };
        let inward = |(wing, tail): (&Wing, &Tail)| {
            let share = mesh.stretch_cost(wing, 0..wing.elements.len())[1] / cost.factors;
            self.inward(wing, tail, share * room, &mut tally)
        };
        let wings = mesh.wings.iter().zip(&self.tails).map(inward).collect::<Option<Vec<_>>>()?;
        let at_source = self.at_source(&wings, sources);
        let mut pieces = vec![Vec::new(); sources.len()];
        let mut residual = 0.0_f64;
        for ((wing, tail), inward) in mesh.wings.iter().zip(&self.tails).zip(wings) {
            residual = residual.max(self.outward(wing, tail, inward, &at_source, &mut pieces, &mut tally)?);
        }
        let modes = self.tails.into_iter().map(|tail| tail.modes).collect();
        let frame = Arc::new(Frame::new(mesh.clone(), self.columns.shapes, modes));
        Some((pieces.into_iter().map(|pieces| Solve { frame: frame.clone(), pieces }).collect(), residual))
    }

    fn count(&self, tally: &mut Tally, wing: &Wing, stretch: Range<usize>, share: f64, is_outward: bool) -> Option<()> {
        let mesh = self.columns.mesh;
        let x = mesh.origin + wing.sign * wing.edges[if is_outward { stretch.end } else { stretch.start }];
        tally.done += share * mesh.stretch_cost(wing, stretch)[0];
        (tally.goes_on)(Step { is_outward, x, done: (tally.done / tally.all).min(1.0) }).then_some(())
    }

    /// The factors of a stretch from the source outward, and the complement on its near end.
    fn factorise(&self, wing: &'a Wing, stretch: Range<usize>, beyond: &Complement) -> (Vec<Factors>, Complement) {
        let inside = |_, index: usize| {
            let element = &wing.elements[index];
            let slab = Slab::new(self.columns.track, wing, index);
            let numbering = self.columns.numbering(&element.space);
            let series = self.columns.forms(&slab, &element.space, &numbering, element.variation + 1);
            let mut matrix = element.matrix(&self.integrals, &series, slab.ends[1] - slab.ends[0]);
            // An edge has the shapes that both of its sides have.
            let next = self.columns.numbering(wing.elements.get(index + 1).map_or(&wing.beyond, |next| &next.space));
            let shared = numbering.among(&next);
            let far = (element.degree - 1) * numbering.padded();
            (0..shared.len()).filter(|&at| shared[at].is_none()).for_each(|at| matrix.pin(far + at));
            let fillers = (0..matrix.size()).filter(|at| at % numbering.padded() >= shared.len());
            fillers.for_each(|at| matrix.set(at, at, Complex64::ONE));
            let stage = matrix.eliminate(0..far);
            (numbering, matrix, stage, shared)
        };
        let insides: Vec<_> = parallel::map(stretch, inside);
        let mut all = Vec::new();
        let mut carried = beyond.clone();
        for (numbering, mut matrix, inside, shared) in insides.into_iter().rev() {
            let size = shared.len();
            let near = matrix.size() - numbering.padded();
            let far = near - numbering.padded();
            for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |column| (row, column))) {
                if let Some(theirs) = shared[row].zip(shared[column]) {
                    let (row, column) = (far + row, far + column);
                    matrix.set(row, column, matrix.get(row, column) + carried.matrix[theirs]);
                }
            }
            let stages = [inside, matrix.eliminate(far..near)];
            carried = Complement {
                numbering: numbering.clone(),
                matrix: Mat::from_fn(size, size, |i, j| matrix.get(near + i, near + j)),
            };
            all.push(Factors { numbering, matrix, stages });
        }
        all.reverse();
        (all, carried)
    }

    fn inward(&self, wing: &'a Wing, tail: &Tail, room: f64, tally: &mut Tally) -> Option<Inward> {
        let mesh = self.columns.mesh;
        let at_source = Complement { numbering: tail.numbering.clone(), matrix: tail.admittance.clone() };
        let mut inward = Inward { stretches: Vec::new(), kept: VecDeque::new(), at_source };
        for stretch in mesh.stretches(wing).into_iter().rev() {
            let (factors, carried) = self.factorise(wing, stretch.clone(), &inward.at_source);
            if stretch.start == 0 || mesh.stretch_cost(wing, 0..stretch.end)[1] <= room {
                inward.kept.push_front(factors);
            }
            inward.stretches.push((stretch.clone(), std::mem::replace(&mut inward.at_source, carried)));
            self.count(tally, wing, stretch, 1.0, false)?;
        }
        Some(inward)
    }

    /// The field on the sources' vertical, in the shapes that all wings have there.
    fn at_source(&self, wings: &[Inward], sources: &[(f64, Complex64)]) -> Edge {
        let mut firsts =
            self.columns.mesh.wings.iter().map(|wing| wing.elements.first().map_or(&wing.beyond, |it| &it.space));
        let mut space = firsts.next().cloned().unwrap_or_default();
        for other in firsts {
            space
                .as_flattened_mut()
                .iter_mut()
                .zip(other.as_flattened())
                .for_each(|(own, &other)| *own = other.min(*own));
        }
        let numbering = self.columns.numbering(&space);
        let size = numbering.names.len();
        let mut matrix = Mat::<Complex64>::zeros(size, size);
        for (wing, Inward { at_source: complement, .. }) in self.columns.mesh.wings.iter().zip(wings) {
            let places = Vec::from_iter(numbering.among(&complement.numbering).into_iter().flatten());
            let signs = wing.signs(&numbering);
            matrix += Mat::from_fn(size, size, |i, j| signs[i] * signs[j] * complement.matrix[(places[i], places[j])]);
        }
        // Nothing moves away from the axis.
        for odd in (0..size).filter(|&at| numbering.is_odd[at] && self.columns.mesh.is_cylindrical) {
            matrix.row_mut(odd).fill(Complex64::ZERO);
            matrix.col_mut(odd).fill(Complex64::ZERO);
            matrix[(odd, odd)] = Complex64::ONE;
        }
        let loads = Vec::from_iter(sources.iter().map(|&(depth, _)| self.columns.at_source(&space, depth)));
        let mut values = Mat::from_fn(size, sources.len(), |at, source| sources[source].1 * loads[source][at]);
        solve_dense(matrix.as_mut(), values.as_mut());
        Edge { numbering, values }
    }

    /// Appends a wing's pieces to those of each source, and returns the largest relative residual.
    fn outward(
        &self,
        wing: &'a Wing,
        tail: &Tail,
        mut inward: Inward,
        at_source: &Edge,
        pieces: &mut [Vec<Vec<Complex64>>],
        tally: &mut Tally,
    ) -> Option<f64> {
        let signs = wing.signs(&at_source.numbering);
        let values = Mat::from_fn(signs.len(), pieces.len(), |at, source| signs[at] * at_source.values[(at, source)]);
        let mut edge = Edge { numbering: at_source.numbering.clone(), values };
        let mut residual = 0.0_f64;
        while let Some((stretch, beyond)) = inward.stretches.pop() {
            let share = Overheads::OUTWARD + f64::from(inward.kept.is_empty());
            let all = inward.kept.pop_front().unwrap_or_else(|| self.factorise(wing, stretch.clone(), &beyond).0);
            let ends = Vec::from_iter(all.iter().map(|factors| factors.cross(&mut edge)));
            let count = pieces.len();
            let filled: Vec<_> =
                parallel::map(all.into_iter().zip(ends), |_, (factors, ends)| factors.fill(ends, count));
            for (of_sources, own) in filled {
                pieces.iter_mut().zip(of_sources).for_each(|(pieces, piece)| pieces.push(piece));
                residual = residual.max(own);
            }
            self.count(tally, wing, stretch, share, true)?;
        }
        let amplitudes = complex_product(tail.to_amplitudes.as_ref(), edge.taken_to(&tail.numbering).as_ref());
        pieces
            .iter_mut()
            .enumerate()
            .for_each(|(source, pieces)| pieces.push(amplitudes.col_as_slice(source).to_vec()));
        Some(residual)
    }
}

/// For each group of sources, the unknowns on an element's far and near end, and the residual of the far ones.
type Ends = Vec<(Vec<Quad>, f64)>;

impl Factors {
    /// Takes the field on an edge from the element's near end to its far one.
    fn cross(&self, edge: &mut Edge) -> Ends {
        let near = edge.taken_to(&self.numbering);
        let sources = edge.values.ncols();
        let size = near.nrows();
        let padded = self.numbering.padded();
        let group = |first: usize| {
            let mut ends = vec![Quad::default(); 2 * padded];
            for (lane, source) in (first..sources).take(PANEL).enumerate() {
                (0..size).for_each(|at| ends[padded + at].set(lane, near[(at, source)]));
            }
            let residual = self.matrix.substitute(&self.stages[1], &mut ends);
            (ends, residual)
        };
        let groups = Vec::from_iter((0..sources).step_by(PANEL).map(group));
        let values = Mat::from_fn(size, sources, |at, source| groups[source / PANEL].0[at].get(source % PANEL));
        *edge = Edge { numbering: self.numbering.clone(), values };
        groups
    }

    /// The element's piece of the field for so many sources, and the largest relative residual.
    fn fill(self, ends: Ends, sources: usize) -> (Vec<Vec<Complex64>>, f64) {
        let size = self.numbering.padded();
        let mut pieces = Vec::new();
        let mut residual = 0.0_f64;
        for (ends, of_ends) in ends {
            let mut solutions = vec![Quad::default(); self.matrix.size() - ends.len()];
            solutions.extend(ends);
            residual = residual.max(of_ends).max(self.matrix.substitute(&self.stages[0], &mut solutions));
            for lane in 0..PANEL.min(sources - pieces.len()) {
                let mut piece = Vec::with_capacity(solutions.len() / size * self.numbering.of_shapes.len());
                for function in solutions.rchunks(size) {
                    piece.extend(
                        self.numbering
                            .of_shapes
                            .iter()
                            .map(|it| it.map_or(Complex64::ZERO, |at| function[at].get(lane))),
                    );
                }
                pieces.push(piece);
            }
        }
        (pieces, residual)
    }
}
