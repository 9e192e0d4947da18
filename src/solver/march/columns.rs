//! The visit of a window of columns. Its cuts lie between two rows, and a view holds the rows that couple across one.

use std::ops::Range;
use std::time::Instant;

use num_complex::Complex64;

use super::cut::View;
use super::driver::{Driver, Visitor};
use super::visit::{Visit, has_result};
use crate::backend::{Backend, REACH};
use crate::error::Result;
use crate::results::progress::Front;
use crate::results::solution::Outcome;
use crate::scheme::columns::{ColumnField, Node, STRIP};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::{Method, Precision, Settings};
use crate::solver::columns::rules;
use crate::solver::columns::waves::{self, Vector};
use crate::solver::columns::window::{Load, Window};
use crate::solver::monitor::{Log, Monitor};
use crate::solver::plan::Plan;
use crate::solver::stopping::Levels;
use crate::support::parallel;
use crate::tensor::{Block, Core};

/// A window takes f64 once its tolerance is within this factor of what f32 can see. A first visit does not know its
/// tolerance yet, and stops at that floor; the ledger then asks for another.
const SPARE_DIGIT: f64 = 4.0;

pub(in crate::solver) struct Columns<'a> {
    problem: &'a Problem,
    whole: Window<'a>,
    silent: &'a ColumnField,
    plan: &'a Plan,
    /// The usual one, and that for a window whose field is to be found to more digits than f32 has.
    backends: [&'a dyn Backend; 2],
}

/// The rows that a view holds, at the cut before this row.
fn around(cut: usize) -> Range<usize> {
    cut - REACH..cut + REACH
}

impl<'a> Columns<'a> {
    pub fn new(
        problem: &'a Problem,
        whole: Window<'a>,
        silent: &'a ColumnField,
        plan: &'a Plan,
        backends: [&'a dyn Backend; 2],
    ) -> Self {
        Self { problem, whole, silent, plan, backends }
    }

    /// The view of these unknowns on the rows around a cut.
    fn view_of(&self, values: &[Complex64]) -> View {
        let face = |values: &[Complex64]| {
            let data = values.iter().map(|value| value.re).chain(values.iter().map(|value| value.im)).collect();
            Block { factors: [None, None, None], core: Core { shape: self.silent.frame.face(), data } }
        };
        View(values.chunks(values.len() / 2).map(face).collect())
    }

    /// Adds the load through which a neighbour's view drives the window at one side of the cut before this row.
    fn drive(&self, load: &mut Load, cut: usize, side: usize, view: &View) {
        let Window { system, chart, .. } = self.whole;
        let faces = Vec::from_iter(view.0.iter().map(|face| face.in_bases(&[None, None, None])));
        let count = system.vertical.count();
        parallel::for_each(load.part(system, around(cut), 0..chart.width), |index, loads| {
            let row = cut - REACH + index;
            let after = index / REACH;
            // The own rows feel the neighbour's field. The pad is to feel only the change in this window's.
            let sign = if after == side { -1.0 } else { 1.0 };
            for other in around(cut).filter(|&other| usize::from(other >= cut) != after && other.abs_diff(row) <= REACH)
            {
                let [re, im] =
                    faces[1 - after].parts().map(|part| &part[(other + REACH - cut) % REACH * loads.len()..]);
                for (node, loads) in loads.chunks_mut(count).enumerate() {
                    let nodes = [&chart.row(row)[node], &chart.row(other)[node]];
                    let offset = other as isize - row as isize;
                    let own = node * count..(node + 1) * count;
                    let column = Vec::from_iter(own.map(|at| sign * Complex64::new(re[at], im[at])));
                    system.vertical.add_coupled(&system.stencil, (0, offset), nodes, &column, loads);
                }
            }
        });
    }

    fn load(&self, window: &Window, visit: &Visit) -> Load {
        let mut load = Load::default();
        let own = window.own();
        let layout = &window.system.layout;
        for source in self.problem.sources.iter().filter(|_| !visit.adds) {
            if own.contains(&(layout.node(0, source.position[0]) as usize)) {
                load.add_source(window.system, window.chart, source.position);
            }
        }
        for (side, cut) in [own.start, own.end].into_iter().enumerate() {
            if !visit.driving[side].0.is_empty() {
                self.drive(&mut load, cut, side, &visit.driving[side]);
            }
        }
        load
    }
}

/// The levels of a window's field, from the amplitudes of its strips.
fn levels(window: &Window, amplitudes: &[f64]) -> Levels {
    let inner = window.system.layout.inner(0);
    // Sound dies so fast under land that following it would take most of the time.
    let is_wet = |row: usize| window.chart.row(row)[window.system.layout.inner(1)].iter().any(Node::is_wet);
    let is_shown = |row: usize| inner.contains(&row) && is_wet(row);
    let shown = window.strips.clone().zip(amplitudes).filter(|&(strip, _)| is_shown(strip * STRIP + STRIP / 2));
    Levels {
        weakest: shown.map(|(_, &amplitude)| amplitude).reduce(f64::min),
        loudest: amplitudes.iter().copied().fold(0.0, f64::max),
    }
}

impl Visitor for Columns<'_> {
    fn silent(&self) -> Field {
        Field::Columns(self.silent.clone())
    }

    fn cut_length(&self, _: usize) -> f64 {
        2.0 * REACH as f64
    }

    fn view(&self, field: &Field, strip: usize) -> View {
        let field = field.columns().expect("a march of columns has a field of them");
        self.view_of(&Vec::from_iter(around(strip * STRIP).flat_map(|row| field.row(row))))
    }

    fn visit(&mut self, driver: &mut Driver, index: usize, front: Front) -> Result<Outcome> {
        let visit = driver.prepare(index);
        let window = Window::new(self.whole.system, self.whole.chart, visit.columns.clone());
        let load = self.load(&window, &visit);
        if load.norm() == 0.0 {
            return Ok(driver.skip(&visit));
        }
        let settings = Settings { tolerance: visit.tolerance(1.0), ..driver.settings.clone() };
        let backend = self.backends[usize::from(settings.tolerance < SPARE_DIGIT * rules::FLOORS[0])];
        let floor = rules::FLOORS[usize::from(backend.precision() == Precision::F64)];
        let period = rules::period(window.system, window.rows.len());
        let mut waves = waves::Columns::new(&window, backend, self.silent, &load, period)?;
        let stored = &driver.solution.field;
        let first = waves.start(stored.columns().filter(|_| !visit.adds && stored.has_sound(visit.columns.clone())))?;

        let per_amplitude = (window.own().len() as f64).sqrt() / waves.gain;
        let levels = |waves: &waves::Columns, u: &Vector| -> Result<Levels> {
            Ok(if visit.adds { visit.known } else { levels(&window, &waves.amplitudes(u)?) })
        };
        let shadow = |waves: &waves::Columns, u: &Vector, norm: f64| {
            Ok(settings.tolerance * norm / visit.allowed(levels(waves, u)?, norm, per_amplitude).max(floor * norm))
        };
        let log = Log::new(Method::Columns, backend, None, Instant::now());
        let mut relay = driver.relay(front);
        let mut monitor = Monitor::new(rules::terms(&window, &load, &settings, self.plan), log, &mut relay);
        let (u, outcome) = waves.solve(first, &shadow, &mut monitor)?;
        let report = monitor.report(outcome);
        let error = monitor.judge.error(monitor.judge.hidden).min(monitor.judge.norm);
        driver.count(&report);
        if !has_result(outcome) {
            return Ok(outcome);
        }

        let Field::Columns(field) = &mut driver.solution.field else { unreachable!("a march keeps its scheme") };
        waves.store(&u, field, visit.adds)?;
        let levels = levels(&waves, &u)?;
        driver.state_mut().ledger.enter(index, visit.adds, levels, error / per_amplitude, 0.0);
        for (side, cut) in [window.own().start, window.own().end].into_iter().enumerate() {
            if driver.state().cut(index, side).is_some() {
                driver.show(&visit, side, &self.view_of(&waves.rows(&u, around(cut))?));
            }
        }
        Ok(outcome)
    }
}
