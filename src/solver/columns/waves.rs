//! Fields of columns on a back end, and their WaveHoltz iteration.

use std::ops::Range;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::window::{Load, Window};
use crate::backend::{Array, Backend, ColumnRule, ColumnStep, Dots, FRONT, Op, Pass, REACH, Scalar, Sum};
use crate::columns::{ColumnField, STRIP, Strip};
use crate::field::Field;
use crate::solver::anderson::{Anderson, Norms, Role, Shares, Space, gather_shares};
use crate::solver::monitor::Monitor;
use crate::solver::period::Period;
use crate::solver::stopping::{Errors, Judge};
use crate::solver::waveholtz::{Status, Waves, iterate};
use crate::{Outcome, Precision, Result, parallel};

/// Tiles are stepped from so many wavelengths before the sound reaches them, which holds the foot of its front.
const AHEAD: f64 = 2.0;

/// The real and the imaginary part, each laid out as [`ColumnStep`] says.
pub(in crate::solver) type Vector = Arc<[Array; 2]>;

pub(in crate::solver) struct Columns<'a> {
    window: &'a Window<'a>,
    backend: &'a dyn Backend,
    /// A field without sound.
    silent: &'a ColumnField,
    /// The unknowns here are the field's over this, which gives the load a norm of 1.
    pub gain: f64,
    period: Period,
    rule: Arc<ColumnRule>,
    /// Two time levels.
    pub(super) levels: [Array; 2],
    /// The wavelengths that the fastest sound has come, which is infinite unless the first iterate was silence.
    travelled: f64,
    /// Every vector made so far. One that nothing else holds is used again.
    pool: Vec<Vector>,
}

fn sum(out: &Array, terms: impl IntoIterator<Item = (f64, Array)>) -> Vec<Op> {
    let terms = terms.into_iter().map(|(weight, array)| (Scalar::Fixed(weight), array)).collect();
    vec![Op::Sum(Sum { terms, out: out.clone(), add: false })]
}

impl<'a> Columns<'a> {
    pub fn new(
        window: &'a Window,
        backend: &'a dyn Backend,
        silent: &'a ColumnField,
        load: &Load,
        period: Period,
    ) -> Result<Self> {
        let gain = load.norm().max(f64::MIN_POSITIVE);
        let rule = Arc::new(window.rule(backend, &period, load, gain)?);
        let levels = [backend.allocate(rule.len())?, backend.allocate(rule.len())?];
        Ok(Self { window, backend, silent, gain, period, rule, levels, travelled: 0.0, pool: Vec::new() })
    }

    fn fresh(&mut self) -> Result<Vector> {
        if let Some(free) = self.pool.iter().find(|vector| Arc::strong_count(vector) == 1) {
            return Ok(free.clone());
        }
        let vector = Arc::new([self.backend.allocate(self.rule.len())?, self.backend.allocate(self.rule.len())?]);
        self.pool.push(vector.clone());
        Ok(vector)
    }

    /// Some rows of one part of a vector.
    fn part(&self, array: &Array, rows: Range<usize>) -> Array {
        let len = self.rule.row_len();
        array.slice((rows.start + REACH - self.window.rows.start) * len, rows.len() * len)
    }

    /// The first iterate: what a field has in the window's own strips, or silence.
    pub fn start(&mut self, guess: Option<&ColumnField>) -> Result<Vector> {
        let u = self.combine(&[], Role::Iterate)?;
        let Some(guess) = guess else { return Ok(u) };
        self.travelled = f64::INFINITY;
        parallel::for_each(self.window.own(), |_, row| {
            let parts = self.window.tiled(&guess.row(row), self.gain.recip(), self.rule.tile);
            u.iter().zip(parts).for_each(|(array, part)| self.backend.write(&self.part(array, row..row + 1), &part));
        });
        Ok(u)
    }

    /// The field's unknowns on some rows, by row, node and shape.
    pub fn rows(&self, u: &Vector, rows: Range<usize>) -> Result<Vec<Complex64>> {
        let parts = self.backend.read(&u.each_ref().map(|array| self.part(array, rows.clone())))?;
        let (slots, tile) = (self.window.slots(), self.rule.tile);
        let len = self.rule.slots * tile;
        let mut values = Vec::with_capacity(rows.len() * self.window.chart.width * slots.len());
        for (re, im) in parts[0].chunks(len).zip(parts[1].chunks(len)) {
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
        let pass = |now: usize| {
            let (before, now) = (self.levels[1 - now].clone(), self.levels[now].clone());
            let step = ColumnStep { rule: self.rule.clone(), now, before, filtered: (**filtered).clone() };
            self.backend.prepare(vec![vec![Op::Columns(Box::new(step))]])
        };
        Ok([pass(0)?, pass(1)?])
    }

    /// Those passes on a field of zeros, to be timed.
    pub(super) fn silent_passes(&mut self) -> Result<[Pass; 2]> {
        self.backend.execute(self.levels.iter().map(|level| sum(level, [])).collect())?;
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
        let part = |part: usize| sum(&out[part], terms.iter().map(|(weight, term)| (*weight, term[part].clone())));
        self.backend.execute(vec![part(0), part(1)])?;
        Ok(out)
    }

    /// The shares are those of the own strips.
    fn inner(&self, products: &[(&Vector, Vec<&Vector>)]) -> Result<Vec<Shares>> {
        let count = products.iter().map(|(_, others)| others.len()).sum();
        gather_shares(self.backend, self.window.strips.len(), count, |chain, strip, part, out| {
            let first = self.window.own().start + strip * STRIP;
            let of = |vector: &Vector| self.part(&vector[part], first..first + STRIP);
            let mut done = 0;
            for (vector, others) in products {
                let (others, out) = (Vec::from_iter(others.iter().map(|it| of(it))), out.slice(done, others.len()));
                done += others.len();
                chain.ops.push(Op::Dots(Dots { array: of(vector), others, out }));
            }
            Ok(())
        })
    }
}

impl Waves for Columns<'_> {
    fn filter(&mut self, u: &Vector, interrupted: &mut dyn FnMut() -> bool) -> Result<Option<Vector>> {
        let (period, image) = (self.period, self.combine(&[], Role::Iterate)?);
        let (sine, cosine) = period.theta.sin_cos();
        let before = sum(&self.levels[1], [cosine, sine].into_iter().zip((**u).clone()));
        self.backend.execute(vec![sum(&self.levels[0], [(1.0, u[0].clone())]), before])?;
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
