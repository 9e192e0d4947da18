//! A sum of Kronecker terms in the bases of two blocks, as products on a back end.

use std::ops::Range;
use std::sync::Arc;

use crate::backend::{Backend, Band};
use crate::error::Result;
use crate::math::linalg::Matrix;
use crate::scheme::blocks::Term;
use crate::tensor::{Chain, Map, Slab, Total, only};

/// The terms that share a matrix along the last axis. Their other products are added up before it acts.
#[derive(Clone)]
struct Group {
    last: Option<Map>,
    /// Each term's other two maps, and its matrices before they were projected.
    firsts: Vec<([Option<Map>; 2], Term)>,
}

#[derive(Clone)]
pub(super) struct Bundle(Vec<Group>);

/// testᵀ · matrix · trial, where `None` is the identity.
pub(super) fn project(
    backend: &dyn Backend,
    test: Option<&Matrix>,
    matrix: Option<&Arc<Band>>,
    trial: Option<&Matrix>,
) -> Result<Option<Map>> {
    let dense = match (test, matrix, trial) {
        (None, matrix, None) => return Ok(matrix.cloned().map(Map::Band)),
        (Some(test), None, Some(trial)) if std::ptr::eq(test, trial) => return Ok(None),
        (Some(test), Some(matrix), Some(trial)) => test.gram(&matrix.times(trial)),
        (Some(test), None, Some(trial)) => test.gram(trial),
        (Some(test), Some(matrix), None) => matrix.transposed().times(test).transposed(),
        (Some(test), None, None) => test.transposed(),
        (None, Some(matrix), Some(trial)) => matrix.times(trial),
        (None, None, Some(trial)) => trial.clone(),
    };
    Map::upload(backend, &dense).map(Some)
}

impl Bundle {
    /// `map(axis, matrix)` projects one matrix. `axes` has the axis of the block for each one of the arrays.
    pub fn new<'a>(
        terms: impl IntoIterator<Item = &'a Term>,
        axes: [usize; 3],
        map: impl Fn(usize, Option<&Arc<Band>>) -> Result<Option<Map>>,
    ) -> Result<Self> {
        let mut groups = Vec::<Group>::new();
        let mut keys = Vec::new();
        for term in terms {
            let matrix = |place: usize| map(axes[place], term.0[axes[place]].as_ref());
            let firsts = ([matrix(0)?, matrix(1)?], term.clone());
            let key = term.0[axes[2]].as_ref().map(Arc::as_ptr);
            match keys.iter().position(|known| *known == key) {
                Some(group) => groups[group].firsts.push(firsts),
                None => {
                    groups.push(Group { last: matrix(2)?, firsts: vec![firsts] });
                    keys.push(key);
                }
            }
        }
        Ok(Self(groups))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each term, with its maps in the order of the arrays' axes.
    pub fn terms(&self) -> impl Iterator<Item = (&Term, [Option<&Map>; 3])> {
        self.0.iter().flat_map(|Group { last, firsts }| {
            firsts.iter().map(move |([first, second], term)| (term, [first, second, last].map(Option::as_ref)))
        })
    }

    pub fn maps_mut(&mut self) -> impl Iterator<Item = &mut Map> {
        let maps = self
            .0
            .iter_mut()
            .flat_map(|Group { last, firsts }| firsts.iter_mut().flat_map(|(maps, _)| maps).chain([last]));
        maps.flatten()
    }

    /// Adds the sum, applied to `input`, to these rows of a total. The chain's spare array is used only if terms share
    /// a matrix.
    pub fn apply(&self, chain: &mut Chain, input: &Slab, total: &mut Total, rows: Range<usize>) -> Result<()> {
        for Group { last, firsts } in &self.0 {
            if let Some(last) = last.as_ref().filter(|_| firsts.len() > 1) {
                let mut inner = Total::new(&chain.spare([rows.len(), total.shape()[1], input.shape[2]])?);
                for ([first, second], _) in firsts {
                    let (out, mode) = inner.term(chain)?;
                    chain.through_into(input, [first.as_ref(), second.as_ref(), None], 1.0, &out, mode)?;
                }
                let sum = inner.finish(chain);
                let (out, mode) = total.term_in(chain, rows.clone())?;
                chain.through_into(&sum, only(2, last), 1.0, &out, mode)?;
                continue;
            }
            for ([first, second], _) in firsts {
                let (out, mode) = total.term_in(chain, rows.clone())?;
                chain.through_into(input, [first, second, last].map(Option::as_ref), 1.0, &out, mode)?;
            }
        }
        Ok(())
    }
}
