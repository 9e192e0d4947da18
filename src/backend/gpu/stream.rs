//! The buffers behind the pages, and everything that is submitted, in order.

use std::collections::{HashMap, VecDeque};

use wgpu::BufferUsages;

use super::cells::{Cells, UNIFORM_ALIGNMENT};
use super::device::Device;
use super::heap::{Binding, offset_of, page_of};
use super::job::Stage;
use super::kernel::SLOTS;
use super::readback::{Readback, Receipt};
use super::seal::Seal;
use super::table::{self, Dispatch, MOST_TRAFFIC};
use super::uploads::Uploads;
use crate::backend::array::Array;
use crate::backend::{Parameters, Work};
use crate::error::Result;

/// The numbers in a new page, unless an array needs more.
const FIRST_PAGE: usize = 1 << 20;
/// The host runs ahead of the device by at most the traffic of so many full submissions. That keeps the device busy,
/// and an interruption prompt.
const MOST_AHEAD: usize = 3;
/// The most bytes that one submission uploads, and that all unfinished ones do. They pass through the part of a card's
/// memory that the host can see. Without Resizable BAR that is 256 MiB for all programs, and wgpu gives up a device
/// whose upload does not fit.
const MOST_STAGED: usize = 4 << 20;
const MOST_STAGED_AHEAD: usize = 12 << 20;
/// The parameters of a run, with the ones that follow them.
const PARAMETERS_LEN: usize = 16;

/// Dispatches whose tables are on the device.
pub(super) struct Program {
    pub tables: Vec<wgpu::BindGroup>,
    pub dispatches: Vec<(wgpu::ComputePipeline, Dispatch)>,
}

pub(super) type Run<'a> = (&'a Program, Parameters);

/// A submission that may not have finished.
struct Pending {
    submission: wgpu::SubmissionIndex,
    traffic: usize,
    /// The bytes that it uploads.
    staged: usize,
}

/// A dispatch, with its program and the place of that in the list of runs.
type Entry<'a> = (usize, &'a Program, &'a (wgpu::ComputePipeline, Dispatch));

pub(super) struct Stream {
    /// A page's buffer covers only the part that has been used.
    pages: Vec<Option<wgpu::Buffer>>,
    /// By what they have in their slots.
    bindings: HashMap<Vec<Binding>, wgpu::BindGroup>,
    parameters: Option<(wgpu::Buffer, wgpu::BindGroup)>,
    seal: Seal,
    ahead: VecDeque<Pending>,
    /// The bytes that the next submission will upload.
    staged: usize,
    /// Whether the host waits for each submission, so that the times of the two can be told apart.
    pub takes_turns: bool,
    pub uploads: Uploads,
    pub work: Work,
    /// The traffic of each submission.
    #[cfg(test)]
    pub traffic: Vec<usize>,
}

impl Stream {
    pub fn new(device: &Device) -> Result<Self> {
        Ok(Self {
            pages: Vec::new(),
            bindings: HashMap::new(),
            parameters: None,
            seal: Seal::new(device)?,
            ahead: VecDeque::new(),
            staged: 0,
            takes_turns: false,
            uploads: Uploads::default(),
            work: Work::default(),
            #[cfg(test)]
            traffic: Vec::new(),
        })
    }

    fn page(&self, page: usize) -> &wgpu::Buffer {
        self.pages[page].as_ref().expect("a page gets its buffer before an array in it is handed out")
    }

    /// Grows the array's page until it holds the array. A typical case so needs one page, which
    /// is the fastest, without claiming a whole binding at the start.
    pub fn reserve(&mut self, device: &Device, array: &Array) -> Result<()> {
        let page = page_of(array.address());
        let end = offset_of(array.address()) + array.len().max(1);
        if self.pages.len() <= page {
            self.pages.resize(page + 1, None);
        }
        if self.pages[page].as_ref().is_some_and(|buffer| buffer.size() >= device.bytes(end)) {
            return Ok(());
        }
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let roomy = end.max(FIRST_PAGE).next_power_of_two().min(device.binding_len);
        let buffer = device.buffer(device.bytes(roomy), usage).or_else(|_| device.buffer(device.bytes(end), usage))?;
        if let Some(old) = self.pages[page].replace(buffer) {
            self.bindings.clear();
            let mut encoder = device.wgpu.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(&old, 0, self.page(page), 0, old.size());
            self.seal.number(device, Some(&mut encoder));
            self.seal.close(encoder.begin_compute_pass(&Default::default()));
            self.submit(device, encoder, 0)?;
            // The old buffer is freed before another page grows.
            device.watch.wait(None)?;
        }
        Ok(())
    }

    fn submit(&mut self, device: &Device, encoder: wgpu::CommandEncoder, traffic: usize) -> Result<Receipt> {
        let submission = device.queue.submit([encoder.finish()]);
        self.work.submissions += 1;
        #[cfg(test)]
        self.traffic.push(traffic);
        device.watch.check()?;
        let submission = submission.ok_or_else(|| device.watch.fail("refused a submission"))?;
        if self.takes_turns {
            device.watch.wait(None)?;
        }
        let staged = std::mem::take(&mut self.staged);
        if traffic + staged > 0 {
            self.ahead.push_back(Pending { submission: submission.clone(), traffic, staged });
        }
        while self.is_too_far_ahead() {
            device.watch.wait(self.ahead.pop_front().map(|oldest| oldest.submission))?;
        }
        Ok((submission, self.seal.submitted))
    }

    fn is_too_far_ahead(&self) -> bool {
        let total = |share: fn(&Pending) -> usize| self.ahead.iter().map(share).sum::<usize>();
        total(|it| it.traffic) > MOST_AHEAD * MOST_TRAFFIC || total(|it| it.staged) > MOST_STAGED_AHEAD
    }

    /// Writes to a buffer before any later dispatch, in as many submissions as that takes.
    fn stage(&mut self, device: &Device, buffer: &wgpu::Buffer, start: u64, bytes: &[u8]) -> Result<()> {
        for (offset, piece) in (start..).step_by(MOST_STAGED).zip(bytes.chunks(MOST_STAGED)) {
            if self.staged + piece.len() > MOST_STAGED {
                let encoder = self.encode(device, &[])?;
                self.submit(device, encoder, 0)?;
            }
            device.queue.write_buffer(buffer, offset, piece);
            self.staged += piece.len();
        }
        self.work.bytes_written += bytes.len() as u64;
        Ok(())
    }

    /// Packs the stages, and sends their tables.
    pub fn program(&mut self, device: &Device, stages: &[Stage]) -> Result<Program> {
        let (packed, dispatches) = table::pack(device, stages)?;
        let mut tables = Vec::new();
        for cells in packed {
            let (buffer, group) = device.table(cells.bytes.len())?;
            self.stage(device, &buffer, 0, &cells.bytes)?;
            tables.push(group);
        }
        let compiled = |dispatch: Dispatch| (device.pipeline(&dispatch.kernel, dispatch.slots.len() > 1), dispatch);
        let dispatches = dispatches.into_iter().map(compiled).collect();
        device.watch.check().map(|()| Program { tables, dispatches })
    }

    fn bind_slots(&mut self, device: &Device, slots: &[Binding]) -> Result<&wgpu::BindGroup> {
        if !self.bindings.contains_key(slots) {
            let paged = slots.len() > 1;
            let bytes =
                |slot: &Binding| slot.part.as_ref().map(|part| device.bytes(part.start)..device.bytes(part.end));
            let mut buffers = Vec::from_iter(slots.iter().map(|slot| (self.page(slot.page).clone(), bytes(slot))));
            // No memory may be bound as writable twice, so each idle slot has its own.
            while paged && buffers.len() < SLOTS {
                buffers.push((device.buffer(16, BufferUsages::STORAGE)?, None));
            }
            let entries = buffers.iter().map(|(buffer, bytes)| (buffer, bytes.clone()));
            self.bindings.insert(slots.to_vec(), device.bind(&device.page_layouts[usize::from(paged)], entries));
        }
        Ok(&self.bindings[slots])
    }

    /// Sends the parameters of one run after another, each at a uniform alignment.
    fn send_parameters(&mut self, device: &Device, runs: &[Run]) -> Result<()> {
        let mut cells = Cells::new(device.precision);
        for (_, parameters) in runs {
            cells.numbers(parameters);
            cells.numbers(&[1.0; PARAMETERS_LEN][parameters.len()..]);
            cells.align_uniform();
        }
        let size = cells.bytes.len() as u64;
        let (buffer, group) = match self.parameters.take() {
            Some((buffer, group)) if buffer.size() >= size => (buffer, group),
            _ => {
                let buffer = device.buffer(size, BufferUsages::UNIFORM | BufferUsages::COPY_DST)?;
                let group = device.bind(&device.parameter_layout, [(&buffer, Some(0..device.bytes(PARAMETERS_LEN)))]);
                (buffer, group)
            }
        };
        self.stage(device, &buffer, 0, &cells.bytes)?;
        self.parameters = Some((buffer, group));
        Ok(())
    }

    /// Sends the long writes, and returns the program that does the short ones.
    fn send_uploads(&mut self, device: &Device) -> Result<Program> {
        let (long, short) = std::mem::take(&mut self.uploads).split(device.tuning, device.largest_constant());
        for (address, values) in long {
            let mut cells = Cells::new(device.precision);
            cells.numbers(&values);
            let page = self.page(page_of(address)).clone();
            self.stage(device, &page, device.bytes(offset_of(address)), &cells.bytes)?;
        }
        self.program(device, &[short])
    }

    /// An encoder with these dispatches and the seal.
    fn encode(&mut self, device: &Device, entries: &[Entry]) -> Result<wgpu::CommandEncoder> {
        let mut encoder = device.wgpu.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        let (mut slots, mut last_run): (&[Binding], _) = (&[], None);
        for &(run, program, (pipeline, dispatch)) in entries {
            pass.set_pipeline(pipeline);
            if last_run.replace(run) != Some(run) {
                let offset = (run * UNIFORM_ALIGNMENT) as u32;
                pass.set_bind_group(2, self.parameters.as_ref().map(|(_, group)| group), &[offset]);
            }
            if slots != dispatch.slots {
                slots = &dispatch.slots;
                pass.set_bind_group(0, self.bind_slots(device, slots)?, &[]);
            }
            pass.set_bind_group(1, &program.tables[dispatch.table], &[dispatch.header]);
            pass.dispatch_workgroups(dispatch.workgroups, 1, 1);
        }
        self.work.dispatches += entries.len() as u64;
        self.seal.number(device, None);
        self.seal.close(pass);
        Ok(encoder)
    }

    /// Submits the waiting writes and then the runs, in pieces of bounded traffic. The last piece ends with the readback.
    fn send(&mut self, device: &Device, runs: &[Run], readback: Option<&Readback>) -> Result<Receipt> {
        let scatter = self.send_uploads(device)?;
        let runs = [&[(&scatter, Default::default())], runs].concat();
        let entries = runs
            .iter()
            .enumerate()
            .flat_map(|(run, &(program, _))| program.dispatches.iter().map(move |dispatch| (run, program, dispatch)));
        let entries: Vec<Entry> = entries.collect();
        if !entries.is_empty() {
            self.send_parameters(device, &runs)?;
        }
        let (mut first, mut traffic) = (0, 0);
        for (next, (_, _, (_, dispatch))) in entries.iter().enumerate() {
            if next > first && traffic + dispatch.traffic > MOST_TRAFFIC {
                let encoder = self.encode(device, &entries[first..next])?;
                self.submit(device, encoder, traffic)?;
                (first, traffic) = (next, 0);
            }
            traffic += dispatch.traffic;
        }
        let mut encoder = self.encode(device, &entries[first..])?;
        if let Some(Readback { places, staging }) = readback {
            for &(array, buffer, start) in places.iter().filter(|(array, ..)| array.len() > 0) {
                let (page, offset) = (self.page(page_of(array.address())), device.bytes(offset_of(array.address())));
                encoder.copy_buffer_to_buffer(page, offset, &staging[buffer], start, device.bytes(array.len()));
                self.work.bytes_read += device.bytes(array.len());
            }
            self.seal.show(&mut encoder, &staging[0]);
            self.work.readbacks += 1;
        }
        self.submit(device, encoder, traffic)
    }

    pub fn run(&mut self, device: &Device, runs: &[Run], readback: Option<&Readback>) -> Result<Receipt> {
        device.watch.check()?;
        self.send(device, runs, readback).map_err(|error| device.watch.spoil(error))
    }

    /// Sends the waiting writes and waits for them, which frees their copies on the host.
    pub fn flush(&mut self, device: &Device) -> Result<()> {
        self.run(device, &[], None)?;
        device.watch.wait(None)
    }
}
