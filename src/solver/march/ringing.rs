//! Anderson acceleration of the passes, for sound that rings between windows.
//!
//! A pass outward and one back turn the views that the windows show toward smaller x into new ones.
//! That map is affine, and its fixed point is the solution.

use std::sync::Arc;

use super::cut::{VIEW_DETAIL, View};
use super::state::MarchState;
use crate::error::Result;
use crate::settings::Precision;
use crate::solver::anderson::{Anderson, Role, Shares, Space};

/// The round trips that are remembered. A few modes ring, and each takes two real directions.
const MEMORY: usize = 24;

/// By cut, a view less the one of the first round trip. It is small, and so is cheap to keep,
/// wherever nothing rings.
type Changes = Arc<Vec<View>>;

/// By cut, the norm of a change that does not matter, which is also the unit of the inner product.
struct Cuts(Vec<f64>);

impl Space for Cuts {
    type Vector = Changes;

    fn precision(&self) -> Precision {
        Precision::F64
    }

    fn combine(&mut self, terms: &[(f64, &Changes)], _: Role) -> Result<Changes> {
        let sum = |(cut, unit): (usize, &f64)| {
            View::sum(&Vec::from_iter(terms.iter().map(|(weight, views)| (*weight, &views[cut]))), VIEW_DETAIL * unit)
        };
        Ok(Arc::new(self.0.iter().enumerate().map(sum).collect()))
    }

    fn inner(&self, products: &[(&Changes, Vec<&Changes>)]) -> Result<Vec<Shares>> {
        let shares = |a: &Changes, b: &Changes| -> Shares {
            self.0.iter().enumerate().map(|(cut, unit)| [a[cut].inner(&b[cut]) / unit.powi(2), 0.0]).collect()
        };
        Ok(products.iter().flat_map(|(a, others)| others.iter().map(|b| shares(a, b))).collect())
    }
}

pub(super) struct Ringing {
    cuts: Cuts,
    first: Changes,
    anderson: Anderson<Changes>,
    /// By cut, the view to drive the window before it with, in place of the one that is shown.
    mixed: Vec<Option<View>>,
}

fn inward_views(state: &MarchState) -> Changes {
    Arc::new(state.views.iter().map(|views| views[1].clone()).collect())
}

impl Ringing {
    /// Starts from the views after a pass back.
    pub fn new(root_lengths: &[f64], state: &MarchState, tolerance: f64) -> Self {
        let negligible = state.ledger.negligible(tolerance);
        let unit = |cut: usize| negligible[cut] * root_lengths[cut];
        let zero = Arc::new(vec![View::default(); state.views.len()]);
        let cuts = Cuts((0..state.views.len()).map(unit).collect());
        Self { cuts, first: inward_views(state), anderson: Anderson::new(zero, MEMORY), mixed: Vec::new() }
    }

    /// After another round trip, finds the mixture of all so far that is to drive the next.
    pub fn accelerate(&mut self, root_lengths: &[f64], state: &mut MarchState) -> Result<()> {
        let image = self.cuts.combine(&[(1.0, &inward_views(state)), (-1.0, &self.first)], Role::Difference)?;
        let norms = self.anderson.mix(&mut self.cuts, image.clone())?;
        norms.secant.into_iter().filter(|secant| secant.is_finite()).for_each(|secant| state.ledger.ring(secant));
        let mix = |(cut, (change, unit)): (usize, (&View, &f64))| {
            (change.distance(&image[cut]) > *unit).then(|| {
                let view = View::sum(&[(1.0, &self.first[cut]), (1.0, change)], VIEW_DETAIL * unit);
                // The true echo must not be forgotten, whatever the mixture makes of it.
                let waiting = view.distance(&state.views[cut][0]) / root_lengths[cut];
                state.ledger.deliver(cut, 1, waiting.max(state.ledger.waiting(cut)[1]));
                view
            })
        };
        self.mixed = self.anderson.iterate.iter().zip(&self.cuts.0).enumerate().map(mix).collect();
        Ok(())
    }

    /// The view that is to drive a window from the side of larger x, once.
    pub fn take(&mut self, window: usize) -> Option<View> {
        self.mixed.get_mut(window)?.take()
    }
}
