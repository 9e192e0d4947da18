//! What a march knows beside its field, which a checkpoint keeps.

use super::cut::View;
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::solver::stopping::ledger::Ledger;

/// All that a march knows beside its field.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MarchState {
    /// The columns at which the windows begin, and then the number of columns.
    pub edges: Vec<usize>,
    /// Counted from 1, and the windows of it that are behind.
    pub pass: usize,
    pub behind: usize,
    pub ledger: Ledger,
    /// By cut, the views of the window before it and of the one after it.
    pub views: Vec<[View; 2]>,
}

impl MarchState {
    /// A silent domain, in which the windows with sources are to be solved.
    pub(super) fn new(problem: &Problem, edges: Vec<usize>) -> Self {
        let ends = |window: &[usize]| [0, 1].map(|side| problem.grid.axes[0].edges[window[side]]);
        let mut ledger = Ledger::new(edges.windows(2).map(ends).map(|[low, high]| (low + high) / 2.0));
        for (index, ends) in edges.windows(2).map(ends).enumerate() {
            if problem.sources.iter().any(|source| source.touches(ends)) {
                ledger.reopen(index);
            }
        }
        Self { views: vec![Default::default(); edges.len() - 2], edges, pass: 1, behind: 0, ledger }
    }

    /// Takes up a field of unknown accuracy. Every window that has sound in it shows that field,
    /// and is to be solved again.
    pub(super) fn adopt(&mut self, field: &Field, view_at: impl Fn(usize) -> View) {
        let sounding: Vec<bool> = self.edges.windows(2).map(|window| field.has_sound(window[0]..window[1])).collect();
        (0..sounding.len()).filter(|&window| sounding[window]).for_each(|window| self.ledger.reopen(window));
        for (cut, views) in self.views.iter_mut().enumerate().filter(|(cut, _)| sounding[*cut] && sounding[cut + 1]) {
            let view = view_at(self.edges[cut + 1]);
            *views = [view.clone(), view];
        }
    }

    pub(super) fn windows(&self) -> usize {
        self.edges.len() - 1
    }

    /// The window that comes after so many in this pass.
    pub(super) fn in_turn(&self, behind: usize) -> usize {
        if self.pass % 2 == 1 { behind } else { self.windows() - 1 - behind }
    }

    /// The cut at one side of a window, unless the domain ends there.
    pub(super) fn cut(&self, window: usize, side: usize) -> Option<usize> {
        (window + side).checked_sub(1).filter(|&cut| cut < self.views.len())
    }
}
