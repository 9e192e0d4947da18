//! One period of the step-truncated leapfrog scheme, and its filter.

use super::terms::{Real, Sum};
use super::truncated::Truncated;
use crate::backend::{LOAD, Leap, Op, Parameters, Update};
use crate::error::Result;
use crate::tensor::{Chain, Slab, Tensor, Terms, record, truncated_sums};

/// The time levels that the filter adds up in one sum.
const BATCH: usize = 4;

impl Truncated<'_> {
    /// Truncates a sum for each block at `share` times its tolerance.
    fn sums(&self, share: f64, terms: impl Fn(usize, &mut Chain) -> Result<Sum> + Sync) -> Result<Real> {
        truncated_sums(self.backend, self.kernels.len(), |block, chain| {
            Ok(self.terms(block, share, terms(block, chain)?))
        })
    }

    /// As [`sums`](Self::sums), for the real and the imaginary part.
    pub(super) fn complex_sums(&self, share: f64, terms: impl Fn(usize, usize) -> Sum + Sync) -> Result<[Real; 2]> {
        let count = self.kernels.len();
        let mut real = truncated_sums(self.backend, 2 * count, |index, _| {
            Ok(self.terms(index % count, share, terms(index % count, index / count)))
        })?;
        let imag = real.split_off(count);
        Ok([real, imag])
    }

    fn terms(&self, block: usize, share: f64, terms: Sum) -> Terms {
        Terms {
            terms,
            shape: self.kernels[block].operator.shape,
            compressed: self.format(block),
            tolerance: share * self.tolerances[block],
        }
    }

    /// The share of a block's tolerance that one step may use.
    fn step_share(&self) -> f64 {
        0.5 / self.period.steps as f64
    }

    /// Πu, or `None` if interrupted.
    pub(super) fn period(&self, u: &[Real; 2], interrupted: &mut dyn FnMut() -> bool) -> Result<Option<[Real; 2]>> {
        let period = &self.period;
        let [re, im] = self.period.first_increment();
        let of_u = |block: usize, weights: [f64; 2]| {
            vec![(weights[0], u[0][block].clone()), (weights[1], u[1][block].clone())]
        };
        let [mut w, mut d] =
            self.complex_sums(self.step_share(), |block, part| of_u(block, [[1.0, 0.0], [re, im]][part]))?;
        let mut before =
            self.sums(self.step_share(), |block, _| Ok(of_u(block, [period.theta.cos(), period.theta.sin()])))?;
        let mut filtered = self.complex_sums(1.0, |_, _| Vec::new())?;
        let mut levels = vec![(period.filter(-1), before.clone()), (period.filter(0), w.clone())];
        for k in 0..period.steps {
            if interrupted() {
                return Ok(None);
            }
            let next;
            (next, d) = self.leap(&before, &w, d, period.parameters(k))?;
            before = std::mem::replace(&mut w, next);
            levels.push((period.filter(k as isize + 1), w.clone()));
            let last = k + 1 == period.steps;
            if levels.len() == BATCH || last {
                filtered =
                    self.complex_sums(if last { 1.0 } else { BATCH as f64 * self.step_share() }, |block, part| {
                        let levels = levels.iter().map(|(weights, w)| (weights[part], w[block].clone()));
                        [(1.0, filtered[part][block].clone())].into_iter().chain(levels).collect()
                    })?;
                levels.clear();
            }
        }
        Ok(Some(filtered))
    }

    /// The traces that dense blocks show to compressed ones, compressed in turn. By block and link.
    fn compressed_traces(&self, w: &Real) -> Result<Vec<((usize, usize), Tensor)>> {
        let links = self.kernels.iter().enumerate().flat_map(|(block, kernel)| {
            kernel.operator.links.iter().enumerate().map(move |(index, link)| (block, index, link))
        });
        let mixed: Vec<_> =
            links.filter(|(block, _, link)| !self.dense[*block] && self.dense[link.neighbour]).collect();
        if mixed.is_empty() {
            return Ok(Vec::new());
        }
        let traces = truncated_sums(self.backend, mixed.len(), |job, chain| {
            let (block, _, link) = mixed[job];
            let trace = w[link.neighbour].contract(
                chain,
                link.axis,
                &self.kernels[link.neighbour].operator.links[link.back].trace,
            )?;
            let gain = self.period.dt2 * crate::math::linalg::dot(&link.lift.values, &link.lift.values).sqrt();
            let mut terms = Terms {
                shape: trace.core.shape,
                ..self.terms(block, 0.25 * self.step_share() / gain, vec![(1.0, trace)])
            };
            terms.compressed[link.axis] = false;
            Ok(terms)
        })?;
        Ok(mixed.iter().map(|&(block, index, _)| (block, index)).zip(traces).collect())
    }

    /// One time step: the next w and d.
    pub(super) fn leap(&self, before: &Real, w: &Real, d: Real, mut parameters: Parameters) -> Result<(Real, Real)> {
        let share = self.step_share();
        let dt2 = self.period.dt2;
        let traces = self.compressed_traces(w)?;

        // Undamped: d′ = d − Δt² (K w + f). Damped: t = d − Δt²/2 (K w + f). Dense: the outside force.
        let pushed = self.sums(share, |block, chain| {
            let kernel = &self.kernels[block];
            let mut force = kernel.stiffness(chain, &w[block], self.dense[block])?;
            for (index, flux) in kernel.operator.fluxes.iter().enumerate() {
                force.extend(kernel.fluxed(chain, index, &w[flux.source])?);
            }
            for (index, link) in
                kernel.operator.links.iter().enumerate().filter(|(_, link)| !w[link.neighbour].is_zero())
            {
                let trace = match traces.binary_search_by_key(&(block, index), |(key, _)| *key) {
                    Ok(found) => traces[found].1.clone(),
                    Err(_) => w[link.neighbour].contract(
                        chain,
                        link.axis,
                        &self.kernels[link.neighbour].operator.links[link.back].trace,
                    )?,
                };
                force.push((1.0, kernel.lifted(chain, index, trace)?));
            }
            force.extend(kernel.forcing(LOAD.map(|index| parameters[index])));
            if !self.dense[block] {
                force.iter_mut().for_each(|(weight, _)| *weight *= if kernel.is_damped() { -dt2 / 2.0 } else { -dt2 });
                force.push((1.0, d[block].clone()));
            }
            Ok(force)
        })?;

        // d′ = 2 (1 + βC)⁻¹ t − d
        let compressed: Vec<usize> = (0..w.len()).filter(|&block| !self.dense[block]).collect();
        let damped: Vec<usize> = compressed.iter().copied().filter(|&block| self.kernels[block].is_damped()).collect();
        let solved = truncated_sums(self.backend, damped.len(), |job, chain| {
            let block = damped[job];
            let twice = self.kernels[block]
                .damped(chain, &pushed[block])?
                .into_iter()
                .map(|(weight, term)| (2.0 * weight, term));
            Ok(self.terms(block, share, twice.chain([(-1.0, d[block].clone())]).collect()))
        })?;
        let mut d = d;
        compressed.iter().for_each(|&block| d[block] = pushed[block].clone());
        damped.iter().zip(solved).for_each(|(&block, solved)| d[block] = solved);

        // w′ = w + d′
        let mut next = w.clone();
        let moved = truncated_sums(self.backend, compressed.len(), |job, _| {
            let block = compressed[job];
            Ok(self.terms(block, share, vec![(1.0, w[block].clone()), (1.0, d[block].clone())]))
        })?;
        compressed.iter().zip(moved).for_each(|(&block, moved)| next[block] = moved);
        if compressed.len() < w.len() {
            parameters[..LOAD[0]].fill(0.0);
            self.dense_leap([before, w, &d, &pushed], &mut next, parameters)?;
        }
        Ok((next, d))
    }

    /// The step of the dense blocks, whose `d` is updated in place.
    fn dense_leap(&self, [before, w, d, force]: [&Real; 4], next: &mut Real, parameters: Parameters) -> Result<()> {
        self.patches.apply(self.backend, [w, before], parameters)?;
        let (chains, moved) = record(self.backend, w.len(), |block, chain| {
            let kernel = &self.kernels[block];
            let force = &force[block].core;
            if !self.dense[block] {
                return Ok(next[block].clone());
            }
            self.patches.add_force(chain, block, force);
            let moved = Slab::new(self.backend, force.shape)?;
            let whole = crate::backend::Window { start: [0; 3], shape: force.shape };
            let update = Update::Stencil {
                stencil: kernel.stencil.clone(),
                ghosts: self.backend.allocate(0)?,
                force: Some((whole, force.array.clone())),
            };
            // The filter is a truncated sum here, so the kernel's own is given nothing to do.
            let filtered = [self.backend.allocate(force.array.len())?, self.backend.allocate(force.array.len())?];
            let w = w[block].core.array.clone();
            let d = d[block].core.array.clone();
            chain.ops.push(Op::Leap(Box::new(Leap { w, d, next: moved.array.clone(), filtered, update })));
            Ok(Tensor::dense(moved))
        })?;
        *next = moved;
        self.backend.run(&[(&self.backend.prepare(chains)?, parameters)])
    }
}
