//! Writes that wait for the next submission.

use super::cells::Cell;
use super::job::{Job, Stage};
use super::kernel::{Kernel, Tuning};

/// A longer run gets a copy of its own. Shorter ones share one dispatch of upload.wgsl.
const LONGEST_SCATTERED: usize = 4096;

#[derive(Default)]
pub(super) struct Uploads {
    /// Addresses and values, in the order of the calls.
    writes: Vec<(u64, Vec<f64>)>,
    /// The numbers in them.
    pub len: usize,
}

impl Uploads {
    pub fn push(&mut self, address: u64, values: Vec<f64>) {
        self.len += values.len();
        self.writes.push((address, values));
    }

    /// Runs that do not overlap, in which a later write has won over an earlier one.
    fn runs(self) -> Vec<(u64, Vec<f64>)> {
        let mut writes: Vec<_> = self.writes.into_iter().enumerate().collect();
        writes.sort_unstable_by_key(|(_, (address, _))| *address);
        let mut runs = Vec::new();
        let mut writes = writes.into_iter().peekable();
        while let Some((order, (start, values))) = writes.next() {
            let mut end = start + values.len() as u64;
            if writes.peek().is_none_or(|(_, (address, _))| *address >= end) {
                runs.push((start, values));
                continue;
            }
            let mut overlapping = vec![(order, (start, values))];
            while let Some((order, (address, values))) = writes.next_if(|(_, (address, _))| *address < end) {
                end = end.max(address + values.len() as u64);
                overlapping.push((order, (address, values)));
            }
            overlapping.sort_unstable_by_key(|(order, _)| *order);
            let mut merged = vec![0.0; (end - start) as usize];
            for (_, (address, values)) in overlapping {
                merged[(address - start) as usize..][..values.len()].copy_from_slice(&values);
            }
            runs.push((start, merged));
        }
        runs
    }

    /// The long runs, and a stage that writes the short ones with jobs of at most `cells` cells.
    pub fn split(self, tuning: Tuning, cells: usize) -> (Vec<(u64, Vec<f64>)>, Stage) {
        let (long, short): (Vec<_>, Vec<_>) =
            self.runs().into_iter().partition(|(_, values)| values.len() > LONGEST_SCATTERED.min(cells));
        let jobs = short.into_iter().map(|(address, values)| {
            let mut job = Job::new(values.len().div_ceil(tuning.lanes * tuning.run)).moving(2 * tuning.run);
            job.cells.extend([Cell::Address(address), Cell::Index(values.len())]);
            job.cells.extend(values.into_iter().map(Cell::Number));
            job
        });
        (long, Stage { kernel: Kernel::Upload, jobs: jobs.collect() })
    }
}
