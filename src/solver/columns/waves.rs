//! Fields of columns on a back end, and their WaveHoltz iteration.

use std::ops::Range;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::audit;
use super::pieces::{Pieces, Real, combination};
use super::window::{Load, Window};
use crate::backend::{Backend, Dots, EVERYWHERE, FRONT, Op, Pass};
use crate::error::Result;
use crate::results::solution::Outcome;
use crate::scheme::columns::{ColumnField, STRIP, Strip};
use crate::scheme::field::Field;
use crate::settings::Precision;
use crate::solver::anderson::{Anderson, Norms, Role, Shares, Space, gather_shares};
use crate::solver::monitor::{Monitor, Status};
use crate::solver::period::Period;
use crate::solver::stopping::{Errors, Judge};
use crate::solver::waveholtz::{Waves, iterate};
use crate::support::parallel;

/// Tiles are stepped from so many wavelengths before the sound reaches them, which holds the foot of its front.
const AHEAD: f64 = 2.0;

/// The real and the imaginary part.
pub(in crate::solver) type Vector = Arc<[Real; 2]>;

pub(in crate::solver) struct Columns<'a> {
    window: &'a Window<'a>,
    backend: &'a dyn Backend,
    /// A field without sound.
    silent: &'a ColumnField,
    load: &'a Load,
    /// The unknowns here are the field's over this, which gives the load a norm of 1.
    pub gain: f64,
    period: Period,
    pieces: Pieces<'a>,
    /// Two time levels.
    pub(super) levels: [Real; 2],
    /// The wavelengths that the fastest sound has come, or [`EVERYWHERE`] unless the first iterate was silence.
    travelled: f64,
    /// Every vector made so far. One that nothing else holds is used again.
    pool: Vec<Vector>,
}

impl<'a> Columns<'a> {
    pub fn new(
        window: &'a Window,
        backend: &'a dyn Backend,
        silent: &'a ColumnField,
        load: &'a Load,
        period: Period,
    ) -> Result<Self> {
        let gain = load.norm().max(f64::MIN_POSITIVE);
        let pieces = Pieces::new(window, backend, &period, (load, gain))?;
        let levels = [pieces.allocate()?, pieces.allocate()?];
        Ok(Self { window, backend, silent, load, gain, period, pieces, levels, travelled: 0.0, pool: Vec::new() })
    }

    fn fresh(&mut self) -> Result<Vector> {
        if let Some(free) = self.pool.iter().find(|vector| Arc::strong_count(vector) == 1) {
            return Ok(free.clone());
        }
        let vector = Arc::new([self.pieces.allocate()?, self.pieces.allocate()?]);
        self.pool.push(vector.clone());
        Ok(vector)
    }

    /// The first iterate: what a field has in the window's own strips, or silence.
    pub fn start(&mut self, guess: Option<&ColumnField>) -> Result<Vector> {
        let u = self.combine(&[], Role::Iterate)?;
        let Some(guess) = guess else { return Ok(u) };
        self.travelled = EVERYWHERE;
        parallel::for_each(self.window.own(), |_, row| {
            let parts = self.window.tiled(&guess.row(row), self.gain.recip(), self.pieces.tile()[1]);
            for (part, values) in u.iter().zip(parts) {
                self.backend.write(&self.pieces.slices(part, row..row + 1)[0], &values);
            }
        });
        Ok(u)
    }

    /// The field's unknowns on some rows, by row, node and shape.
    pub fn rows(&self, u: &Vector, rows: Range<usize>) -> Result<Vec<Complex64>> {
        let arrays = u.each_ref().map(|part| self.pieces.slices(part, rows.clone())).concat();
        let parts = self.backend.read(&arrays)?;
        let slots = self.window.slots();
        let [slots_in_tile, tile] = self.pieces.tile();
        let (real, imaginary) = parts.split_at(parts.len() / 2);
        let [real, imaginary] =
            [real, imaginary].map(|part| part.iter().flat_map(|it| it.chunks(slots_in_tile * tile)));
        let mut values = Vec::with_capacity(rows.len() * self.window.chart.width * slots.len());
        for (re, im) in real.zip(imaginary) {
            for node in 0..tile {
                values.extend(
                    slots.iter().map(|slot| Complex64::new(re[slot * tile + node], im[slot * tile + node]) * self.gain),
                );
            }
        }
        Ok(values)
    }

    /// Puts the window's own strips in a field, or adds them to those that it has.
    pub fn store(&self, u: &Vector, field: &mut ColumnField, adds: bool) -> Result<()> {
        let strips = self.window.strips.clone();
        parallel::map(strips.clone().zip(&mut field.strips[strips]), |_, (strip, stored)| {
            let mut values = self.rows(u, strip * STRIP..(strip + 1) * STRIP)?;
            if adds {
                stored.add_to(bytemuck::cast_slice_mut(&mut values), 1.0, 0);
            }
            *stored = Arc::new(match self.precision() {
                Precision::F32 => {
                    Strip::Single(values.iter().map(|it| Complex32::new(it.re as f32, it.im as f32)).collect())
                }
                Precision::F64 => Strip::Double(values),
            });
            Ok(())
        })
    }

    /// By own strip, the root mean square of its rows' norms in the field.
    pub fn amplitudes(&self, u: &Vector) -> Result<Vec<f64>> {
        let squares = self.inner(&[(u, vec![u])])?.remove(0);
        Ok(squares.iter().map(|[re, im]| self.gain * ((re + im) / STRIP as f64).sqrt()).collect())
    }

    /// Iterates until the stopping test holds. From an iterate and its norm, `shadow` gives the factor by which the
    /// tolerance must tighten.
    pub fn solve(
        &mut self,
        first: Vector,
        shadow: &dyn Fn(&Self, &Vector, f64) -> Result<f64>,
        monitor: &mut Monitor,
    ) -> Result<(Vector, Outcome)> {
        let mut anderson = Anderson::new(first, 0);
        loop {
            // While the sound spreads, each iteration has more tiles than the last, and no mixture of them means much.
            let is_spreading = !monitor.judge.has_arrived();
            let room = if is_spreading { 0 } else { usize::MAX };
            let pause = |judge: &Judge| judge.is_met(judge.hidden) || is_spreading && judge.has_arrived();
            let failure = iterate(self, &mut anderson, monitor, room, pause)?;
            let Judge { norm, hidden, .. } = monitor.judge;
            if monitor.judge.is_met(hidden) {
                let factor = shadow(self, &anderson.iterate, norm)?;
                if monitor.accepts(norm, hidden, || factor) {
                    let fetch = |rows| self.rows(&anderson.iterate, rows);
                    monitor.audit(|| Ok(audit::least_error(self.window, self.load, fetch)? / self.gain))?;
                    self.pool.clear();
                    return Ok((anderson.iterate, Outcome::Converged));
                }
            }
            if let Some(outcome) = failure {
                self.pool.clear();
                return Ok((anderson.iterate, outcome));
            }
        }
    }

    /// The passes of an even and of an odd step.
    fn passes(&self, filtered: &Vector) -> Result<[Pass; 2]> {
        let [even, odd] = &self.levels;
        Ok([self.pieces.pass([even, odd], filtered)?, self.pieces.pass([odd, even], filtered)?])
    }

    /// Those passes on a field of zeros, to be timed.
    pub(super) fn silent_passes(&mut self) -> Result<[Pass; 2]> {
        self.backend.execute(self.levels.iter().map(|level| combination(level, &[])).collect())?;
        let filtered = self.combine(&[], Role::Iterate)?;
        self.passes(&filtered)
    }
}

impl Space for Columns<'_> {
    type Vector = Vector;

    fn precision(&self) -> Precision {
        self.backend.precision()
    }

    fn combine(&mut self, terms: &[(f64, &Vector)], _: Role) -> Result<Vector> {
        let out = self.fresh()?;
        let part = |part: usize| {
            combination(&out[part], &Vec::from_iter(terms.iter().map(|(weight, term)| (*weight, &term[part]))))
        };
        self.backend.execute(vec![part(0), part(1)])?;
        Ok(out)
    }

    /// The shares are those of the own strips.
    fn inner(&self, products: &[(&Vector, Vec<&Vector>)]) -> Result<Vec<Shares>> {
        let count = products.iter().map(|(_, others)| others.len()).sum();
        gather_shares(self.backend, self.window.strips.len(), count, |chain, strip, part, out| {
            let first = self.window.own().start + strip * STRIP;
            let of = |vector: &Vector| self.pieces.slices(&vector[part], first..first + STRIP).remove(0);
            let mut done = 0;
            for (vector, others) in products {
                let out = out.slice(done, others.len());
                let others = Vec::from_iter(others.iter().map(|it| of(it)));
                done += others.len();
                chain.ops.push(Op::Dots(Dots { array: of(vector), others, out }));
            }
            Ok(())
        })
    }
}

impl Waves for Columns<'_> {
    fn filter(&mut self, u: &Vector, interrupted: &mut dyn FnMut() -> bool) -> Result<Option<Vector>> {
        let period = self.period;
        let image = self.combine(&[], Role::Iterate)?;
        let (sine, cosine) = period.theta.sin_cos();
        let before = combination(&self.levels[1], &[(cosine, &u[0]), (sine, &u[1])]);
        self.backend.execute(vec![combination(&self.levels[0], &[(1.0, &u[0])]), before])?;
        let passes = self.passes(&image)?;
        let speed = self.window.system.vertical.fastest();
        for repeat in 0..period.repeats {
            if interrupted() {
                return Ok(None);
            }
            let step = |step: usize| {
                let mut parameters = period.parameters(step);
                parameters[FRONT] = self.travelled + speed * step as f64 / period.steps as f64 + AHEAD;
                (&passes[step % 2], parameters)
            };
            self.backend.run(&Vec::from_iter((repeat * period.steps..(repeat + 1) * period.steps).map(step)))?;
        }
        self.travelled += speed * period.advance();
        Ok(Some(image))
    }

    fn field(&self, u: &Vector) -> Result<Field> {
        let mut field = self.silent.clone();
        self.store(u, &mut field, false)?;
        Ok(Field::Columns(field))
    }

    fn status(&mut self, _: &Vector, norms: &Norms, _: &Judge) -> Status {
        let system = self.window.system;
        let strips = system.layout.strips();
        Status {
            norm: norms.image,
            hidden: Errors::default(),
            time_steps: self.period.total(),
            ranks: vec![[0, 0, system.vertical.count()]; strips],
            truncation: vec![0.0; strips],
        }
    }
}
