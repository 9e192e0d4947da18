//! Solves a study's cases, and keeps what the figures need of each run.

use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::cases::Recipe;
use super::store;
use crate::backend::cpu::Cpu;
use crate::linalg::Singular;
use crate::tensor::{Block, Tensor, Terms, truncated_sums};
use crate::{BackendChoice, Case, Control, Error, Iteration, Method, Observer, Result, Settings, Solution};

/// The relative error of the solution that stands for the full-rank one.
const REFERENCE_TOLERANCE: f64 = 1e-9;

/// A block's ranks on the first and the last axis: those of a tensor train, and equal for a matrix.
pub(super) type Ranks = [usize; 2];

/// One iteration. Norms are the paper's: Frobenius norms of the real part's grid values.
#[derive(Serialize, Deserialize)]
pub(super) struct Sample {
    /// ρ_G
    pub residual: f64,
    /// ρ_X
    pub change: f64,
    /// By block: the ranks of Re u for `step`, the sizes of the bases for `projected`, and 0 for `dense`.
    pub ranks: Vec<Ranks>,
    /// Against the full-rank solution, if the run was compared with it.
    pub error: Option<f64>,
    /// By block, the rank of that solution when truncated at this iteration's tolerance.
    pub bounds: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Run {
    pub converged: bool,
    pub seconds: f64,
    pub history: Vec<Sample>,
    /// By block, the last tolerance, which is K unless the method is `step`, and the ranks of Re u at it.
    pub tolerances: Vec<f64>,
    pub ranks: Vec<Ranks>,
}

impl Sample {
    /// What the paper stops on.
    pub fn least(&self) -> f64 {
        self.residual.min(self.change)
    }

    pub fn rank(&self, block: usize) -> usize {
        self.ranks[block][0].max(self.ranks[block][1])
    }
}

impl Run {
    pub fn iterations(&self) -> usize {
        self.history.len()
    }

    pub fn last(&self) -> &Sample {
        &self.history[self.iterations() - 1]
    }

    /// By block, the larger of the final ranks.
    pub fn final_ranks(&self) -> Vec<usize> {
        self.ranks.iter().map(|ranks| ranks[0].max(ranks[1])).collect()
    }

    pub fn is_whole(&self, blocks: usize) -> bool {
        let whole = |sample: &Sample| sample.ranks.len() == blocks && [0, blocks].contains(&sample.bounds.len());
        !self.history.is_empty()
            && self.history.iter().all(whole)
            && [self.ranks.len(), self.tolerances.len()] == [blocks; 2]
    }
}

/// The real part of a full-rank 2D solution, by block.
struct Reference {
    fingerprint: u64,
    values: Vec<Vec<f64>>,
    spectra: Vec<Singular>,
}

fn real_part(block: &Block) -> Vec<f64> {
    let mut block = block.clone();
    (0..3).for_each(|axis| block.expand(axis));
    block.core.parts()[0].to_vec()
}

/// The ranks of a block's real part, truncated at a tolerance on its grid values.
pub(super) fn truncated_ranks(block: &Block, shape: [usize; 3], tolerance: f64) -> Result<Ranks> {
    let [real, _] = Tensor::upload(&Cpu, block)?;
    let terms = || Terms { terms: vec![(1.0, real.clone())], shape, compressed: [true, false, true], tolerance };
    Ok(ends(truncated_sums(&Cpu, 1, |_, _| Ok(terms()))?[0].ranks()))
}

pub(super) fn ends([first, _, last]: [usize; 3]) -> Ranks {
    [first, last]
}

impl Reference {
    fn new(case: &Case) -> Result<Self> {
        let mut case = case.clone();
        case.settings = Settings { backend: BackendChoice::Cpu, tolerance: REFERENCE_TOLERANCE, ..Settings::default() };
        let solution = case.solve()?;
        if !solution.converged() {
            return Err(Error::Device(format!("the full-rank solution failed: {}", solution.report.message)));
        }
        let values: Vec<_> = solution.field.blocks.iter().map(real_part).collect();
        let spectrum = |values: &Vec<f64>| {
            let n = values.len().isqrt();
            Singular::of(faer::MatRef::from_row_major_slice(values, n, n), 0.0, usize::MAX)
        };
        Ok(Self { fingerprint: case.fingerprint, spectra: values.iter().map(spectrum).collect(), values })
    }

    fn error(&self, blocks: &[Block]) -> f64 {
        let pairs = blocks.iter().zip(&self.values).flat_map(|(block, exact)| real_part(block).into_iter().zip(exact));
        pairs.map(|(value, exact)| (value - exact).powi(2)).sum::<f64>().sqrt()
    }
}

struct Recorder<'a> {
    observer: &'a mut dyn Observer,
    reference: Option<&'a Reference>,
    floor: f64,
    history: Vec<Sample>,
    tolerances: Vec<f64>,
}

impl Observer for Recorder<'_> {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.observer.iteration(iteration);
        self.tolerances = iteration.truncation.iter().map(|tolerance| tolerance.max(self.floor)).collect();
        let spectra = self.reference.iter().flat_map(|reference| &reference.spectra);
        // JSON has no number for what a diverged run ends on.
        self.history.push(Sample {
            residual: iteration.paper_residual.min(f64::MAX),
            change: iteration.paper_change.min(f64::MAX),
            ranks: iteration.ranks.iter().copied().map(ends).collect(),
            error: None,
            bounds: spectra.zip(&self.tolerances).map(|(spectrum, &tolerance)| spectrum.rank(tolerance)).collect(),
        });
        if self.reference.is_some() { Control::Snapshot } else { Control::Continue }
    }

    fn snapshot(&mut self, solution: &Solution) {
        if let Some((sample, reference)) = self.history.last_mut().zip(self.reference) {
            sample.error = Some(reference.error(&solution.field.blocks));
        }
    }
}

pub(crate) struct Lab<'a> {
    folder: PathBuf,
    /// Gets a note as each run begins, and then its iterations.
    observer: &'a mut dyn Observer,
    reference: Option<Reference>,
    /// Whether every run so far has converged.
    pub converged: bool,
}

impl<'a> Lab<'a> {
    /// Runs are kept in `folder`.
    pub fn new(folder: &Path, observer: &'a mut dyn Observer) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        Ok(Self { folder: folder.to_owned(), observer, reference: None, converged: true })
    }

    /// The stored result for `key`, or else that of `work`, which is then stored.
    pub(super) fn recall<T: Serialize + DeserializeOwned>(
        &mut self,
        [name, label]: [&str; 2],
        key: Value,
        is_whole: impl Fn(&T) -> bool,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let key = json!({ "version": env!("CARGO_PKG_VERSION"), "run": key });
        let path = store::path(&self.folder, name, &key);
        if let Some(stored) = store::load(&path, &key)? {
            self.observer.note(&format!("{label}: stored"));
            let damaged = || Error::at(&path, None, "this stored run is incomplete; delete it to repeat this run");
            return Some(stored).filter(is_whole).ok_or_else(damaged);
        }
        self.observer.note(label);
        let result = work(self)?;
        store::save(&path, &key, &result).map(|()| result)
    }

    /// With `compare`, each iterate of a 2D case is compared with the full-rank solution.
    pub(super) fn run(&mut self, recipe: &Recipe, compare: bool) -> Result<Run> {
        let case = recipe.case()?;
        let source = recipe.source.map(|x| format!(", source at x = {x}")).unwrap_or_default();
        let label = format!("{}: {}, {}{source}", recipe.title(), recipe.note(), recipe.acceleration());
        let key = json!({ "case": case.description, "solver": case.settings, "compared": compare });
        let whole = |run: &Run| run.is_whole(case.problem.grid.blocks());
        let run =
            self.recall([&recipe.example, &label], key, whole, |lab| lab.solve(&case, recipe.floor(), compare))?;
        if !run.converged {
            self.observer.note(&format!("{label}: NOT CONVERGED after {} iterations", run.iterations()));
        }
        self.converged &= run.converged;
        Ok(run)
    }

    fn solve(&mut self, case: &Case, floor: f64, compare: bool) -> Result<Run> {
        if compare && self.reference.as_ref().is_none_or(|known| known.fingerprint != case.fingerprint) {
            self.reference = Some(Reference::new(case)?);
        }
        let reference = self.reference.as_ref().filter(|_| compare);
        let mut recorder =
            Recorder { observer: &mut *self.observer, reference, floor, history: Vec::new(), tolerances: Vec::new() };
        let solution = case.solve_with(&mut recorder)?;
        let Recorder { history, tolerances, .. } = recorder;
        let Some(last) = history.last() else { return Err(Error::Device(solution.report.message)) };
        let ranks = if case.settings.method == Method::Step {
            last.ranks.clone()
        } else {
            let shape = case.problem.grid.shape(0);
            solution.field.blocks.iter().map(|block| truncated_ranks(block, shape, floor)).collect::<Result<_>>()?
        };
        Ok(Run { converged: solution.converged(), seconds: solution.report.seconds, history, tolerances, ranks })
    }
}
