//! The buffers behind the pages, and everything that is submitted, in order.

use std::collections::{HashMap, VecDeque};

use wgpu::BufferUsages;

use super::device::{Device, Program};
use super::heap::{offset_of, page_of};
use super::kernel::{BANKS, SLOTS};
use super::readback::{Readback, Receipt};
use super::seal::Seal;
use super::table::{Cells, Dispatch, MOST_TRAFFIC};
use super::uploads::Uploads;
use crate::Result;
use crate::backend::{Array, Parameters, Work};

/// The numbers in a new page, unless an array needs more.
const FIRST_PAGE: usize = 1 << 20;
/// The host runs ahead of the device by at most the traffic of so many full submissions. That keeps the device busy,
/// and an interruption prompt.
const MOST_AHEAD: usize = 3;
/// The numbers in a bank of parameters, with the ones that follow them.
const BANK_LEN: usize = 16;

/// A program with its parameters, by bank.
pub(super) type Run<'a> = (&'a Program, [Parameters; BANKS]);

/// A dispatch, with its program and the place of that in the list of runs.
type Entry<'a> = (usize, &'a Program, &'a (wgpu::ComputePipeline, Dispatch));

pub(super) struct Stream {
    /// A page's buffer covers only the part that has been used.
    pages: Vec<Option<wgpu::Buffer>>,
    /// By the pages in their slots.
    bindings: HashMap<Vec<usize>, wgpu::BindGroup>,
    parameters: Option<(wgpu::Buffer, wgpu::BindGroup)>,
    seal: Seal,
    /// The submissions that may not have finished, each with its traffic.
    ahead: VecDeque<(wgpu::SubmissionIndex, usize)>,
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
        let (page, end) = (page_of(array.address()), offset_of(array.address()) + array.len().max(1));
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
        self.ahead.extend((traffic > 0).then(|| (submission.clone(), traffic)));
        while self.ahead.iter().map(|(_, traffic)| traffic).sum::<usize>() > MOST_AHEAD * MOST_TRAFFIC {
            let oldest = self.ahead.pop_front().map(|(submission, _)| submission);
            device.watch.wait(oldest)?;
        }
        Ok((submission, self.seal.submitted))
    }

    fn bind_pages(&mut self, device: &Device, pages: &[usize]) -> Result<&wgpu::BindGroup> {
        if !self.bindings.contains_key(pages) {
            let paged = pages.len() > 1;
            let mut buffers: Vec<_> = pages.iter().map(|&page| self.page(page).clone()).collect();
            // No buffer may be bound as writable twice, so each idle slot has its own.
            while paged && buffers.len() < SLOTS {
                buffers.push(device.buffer(16, BufferUsages::STORAGE)?);
            }
            let group =
                device.bind(&device.page_layouts[usize::from(paged)], buffers.iter().map(|buffer| (buffer, None)));
            self.bindings.insert(pages.to_vec(), group);
        }
        Ok(&self.bindings[pages])
    }

    /// Sends the banks of one run after another. Those of a run fill a whole number of uniform alignments.
    fn send_parameters(&mut self, device: &Device, runs: &[Run]) -> Result<()> {
        let mut cells = Cells::new(device.precision);
        for bank in runs.iter().flat_map(|(_, banks)| banks) {
            cells.numbers(bank);
            cells.numbers(&[1.0; BANK_LEN][bank.len()..]);
        }
        let size = cells.bytes.len() as u64;
        let (buffer, group) = match self.parameters.take() {
            Some((buffer, group)) if buffer.size() >= size => (buffer, group),
            _ => {
                let buffer = device.buffer(size, BufferUsages::UNIFORM | BufferUsages::COPY_DST)?;
                let group = device.bind(&device.parameter_layout, [(&buffer, Some(device.bytes(BANKS * BANK_LEN)))]);
                (buffer, group)
            }
        };
        device.queue.write_buffer(&buffer, 0, &cells.bytes);
        self.work.bytes_written += size;
        self.parameters = Some((buffer, group));
        Ok(())
    }

    /// Sends the long writes, and returns the program that does the short ones.
    fn send_uploads(&mut self, device: &Device) -> Result<Program> {
        let (long, short) = std::mem::take(&mut self.uploads).split(device.tuning, device.largest_constant());
        for (address, values) in long {
            let mut cells = Cells::new(device.precision);
            cells.numbers(&values);
            device.queue.write_buffer(self.page(page_of(address)), device.bytes(offset_of(address)), &cells.bytes);
            self.work.bytes_written += cells.bytes.len() as u64;
        }
        device.program(&[&[short]]).inspect(|scatter| self.work.bytes_written += scatter.bytes)
    }

    /// An encoder with these dispatches and the seal.
    fn encode(&mut self, device: &Device, entries: &[Entry]) -> Result<wgpu::CommandEncoder> {
        let mut encoder = device.wgpu.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        let (mut pages, mut banks): (&[usize], _) = (&[], None);
        for &(run, program, (pipeline, dispatch)) in entries {
            pass.set_pipeline(pipeline);
            if banks.replace(run) != Some(run) {
                let offset = device.bytes(run * BANKS * BANK_LEN) as u32;
                pass.set_bind_group(2, self.parameters.as_ref().map(|(_, group)| group), &[offset]);
            }
            if pages != dispatch.pages {
                pages = &dispatch.pages;
                pass.set_bind_group(0, self.bind_pages(device, pages)?, &[]);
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
            // The caller waits for this submission, and so for all before it.
            self.ahead.clear();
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
