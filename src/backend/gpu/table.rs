//! Packs stages into tables and dispatches. A stage is one dispatch unless it outgrows a table, the
//! pages that can be bound together, the workgroups of a dispatch, or the time of a submission.

use std::collections::HashMap;

use super::cells::{Cell, Cells, UNIFORM_ALIGNMENT};
use super::constant::Identity;
use super::device::Device;
use super::heap::{Binding, offset_of, page_of};
use super::job::{Job, Stage};
use super::kernel::{Kernel, SLOTS, Tuning};
use crate::error::{Error, Result};

/// wgpu's default limit along one axis of a dispatch.
const MOST_WORKGROUPS: usize = 65_535;

/// The most numbers that a submission moves, so that it never nears the watchdog of macOS or Windows. A slow integrated
/// GPU, with 20 GB/s, takes 30 ms for them.
pub(super) const MOST_TRAFFIC: usize = 150_000_000;
/// Such a GPU starts a dispatch in the time that it moves so many.
const DISPATCH_TRAFFIC: usize = 100_000;

/// The cells that a dispatch's header may take, with the padding before it.
const HEADER: usize = UNIFORM_ALIGNMENT / 4 + 4;
/// The bits of an address that give the place in its page. Those above them give the page's slot.
const OFFSET_BITS: u32 = 29;

pub(super) struct Dispatch {
    pub kernel: Kernel,
    pub slots: Vec<Binding>,
    pub table: usize,
    /// The byte in the table where the uniform `tasks` lies.
    pub header: u32,
    pub workgroups: u32,
    pub traffic: usize,
}

struct Packer {
    /// The most cells in a table.
    limit: usize,
    tuning: Tuning,
    full: Vec<Cells>,
    dispatches: Vec<Dispatch>,
    table: Cells,
    constants: HashMap<Identity, usize>,
    /// Of the open dispatch: its slots, for each workgroup its job and its place in the job, and its traffic.
    slots: Vec<Binding>,
    tasks: Vec<[usize; 2]>,
    traffic: usize,
}

pub(super) fn pack(device: &Device, stages: &[Stage]) -> Result<(Vec<Cells>, Vec<Dispatch>)> {
    let mut packer = Packer {
        limit: device.binding_len,
        tuning: device.tuning,
        traffic: DISPATCH_TRAFFIC,
        full: Vec::new(),
        dispatches: Vec::new(),
        table: Cells::new(device.precision),
        constants: HashMap::new(),
        slots: Vec::new(),
        tasks: Vec::new(),
    };
    for stage in stages {
        stage.jobs.iter().try_for_each(|job| packer.place(&stage.kernel, job))?;
        packer.close(&stage.kernel);
    }
    if !packer.dispatches.is_empty() {
        packer.full.push(packer.table);
    }
    Ok((packer.full, packer.dispatches))
}

impl Packer {
    fn place(&mut self, kernel: &Kernel, job: &Job) -> Result<()> {
        let mut done = 0;
        let each = kernel.lanes(self.tuning) * job.traffic.max(1);
        while done < job.workgroups {
            if self.tasks.len() == MOST_WORKGROUPS || self.traffic + each > MOST_TRAFFIC || !self.bind(job) {
                self.close(kernel);
                assert!(self.bind(job), "a job has at most {SLOTS} pages");
            }
            let constant = job.constant.as_ref().map(|constant| (constant.identity(), constant));
            let missing = constant.as_ref().filter(|(identity, _)| !self.constants.contains_key(identity));
            let coefficients = missing.map_or(Vec::new(), |(_, constant)| constant.cells());
            let needed = coefficients.len() + 1 + job.cells.len() + HEADER + 2 * self.tasks.len();
            let room = self.limit.saturating_sub(self.table.len() + needed) / 2;
            if room == 0 {
                if self.table.len() == 0 {
                    return Err(Error::Device(
                        "a block's coefficients do not fit in a GPU buffer: use more blocks".into(),
                    ));
                }
                self.close(kernel);
                let empty = Cells::new(self.table.precision);
                self.full.push(std::mem::replace(&mut self.table, empty));
                self.constants.clear();
                continue;
            }
            let place = constant.map(|(identity, _)| *self.constants.entry(identity).or_insert(self.table.len()));
            self.append(&coefficients);
            let start = self.table.len();
            self.append(place.map(Cell::Index).as_slice());
            self.append(&job.cells);
            let count = (job.workgroups - done).min(room).min(MOST_WORKGROUPS - self.tasks.len());
            let count = count.min(((MOST_TRAFFIC - self.traffic) / each).max(1));
            self.tasks.extend((done..done + count).map(|group| [start, group]));
            self.traffic += count * each;
            done += count;
        }
        Ok(())
    }

    /// Gives the job's arrays or pages slots in the open dispatch, if they all fit.
    fn bind(&mut self, job: &Job) -> bool {
        if !job.bindings.is_empty() {
            if self.slots.is_empty() {
                self.slots.clone_from(&job.bindings);
            }
            return self.slots == job.bindings;
        }
        let before = self.slots.len();
        for cell in &job.cells {
            if let Cell::Address(address) = *cell
                && !self.slots.contains(&Binding::around(address))
            {
                self.slots.push(Binding::around(address));
            }
        }
        let fits = self.slots.len() <= SLOTS;
        if !fits {
            self.slots.truncate(before);
        }
        fits
    }

    fn append(&mut self, cells: &[Cell]) {
        for &cell in cells {
            match cell {
                Cell::Index(index) => self.table.index(index),
                Cell::Number(number) => self.table.number(number),
                Cell::Address(address) => {
                    let slot = self.slots.iter().take_while(|slot| slot.page != page_of(address)).count();
                    self.table.index(slot << OFFSET_BITS | offset_of(address));
                }
            }
        }
    }

    fn close(&mut self, kernel: &Kernel) {
        let slots = std::mem::take(&mut self.slots);
        if self.tasks.is_empty() {
            return;
        }
        self.table.align_uniform();
        let (header, workgroups) = (self.table.bytes.len() as u32, self.tasks.len() as u32);
        let traffic = std::mem::replace(&mut self.traffic, DISPATCH_TRAFFIC);
        self.dispatches.push(Dispatch {
            kernel: kernel.clone(),
            slots,
            table: self.full.len(),
            header,
            workgroups,
            traffic,
        });
        self.table.indices(&[self.table.len() + 4, 0, 0, 0]);
        self.table.indices(self.tasks.as_flattened());
        self.tasks.clear();
    }
}
