//! The buffers behind the pages, and everything that is submitted, in order.

use std::collections::HashMap;
use std::sync::mpsc;

use wgpu::BufferUsages;

use super::device::{Device, Program};
use super::heap::{offset_of, page_of};
use super::kernel::SLOTS;
use super::table::{Cells, UNIFORM_ALIGNMENT};
use super::uploads::Uploads;
use crate::backend::{Array, Parameters, Work};
use crate::{Precision, Result};

/// The numbers in a new page, unless an array needs more.
const FIRST_PAGE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Stream {
    /// A page's buffer covers only the part that has been used.
    pages: Vec<Option<wgpu::Buffer>>,
    /// By the pages in their slots.
    bindings: HashMap<Vec<usize>, wgpu::BindGroup>,
    parameters: Option<(wgpu::Buffer, wgpu::BindGroup)>,
    pub uploads: Uploads,
    pub work: Work,
    /// The passes in each call of `run`.
    #[cfg(test)]
    pub runs: Vec<usize>,
}

impl Stream {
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
            self.submit(device, encoder)?;
            // The old buffer is freed before another page grows.
            wait(device)?;
        }
        Ok(())
    }

    fn submit(&mut self, device: &Device, encoder: wgpu::CommandEncoder) -> Result<()> {
        device.queue.submit([encoder.finish()]);
        self.work.submissions += 1;
        device.check()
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

    /// Sends the parameters of each program, one uniform alignment apart.
    fn bind_parameters(&mut self, device: &Device, programs: &[(&Program, Parameters)]) -> Result<wgpu::BindGroup> {
        let mut cells = Cells::new(device.precision);
        for (_, parameters) in programs {
            parameters.iter().chain(&[1.0; 4]).for_each(|&parameter| cells.number(parameter));
            cells.align_uniform();
        }
        let size = cells.bytes.len() as u64;
        let (buffer, group) = match self.parameters.take() {
            Some((buffer, group)) if buffer.size() >= size => (buffer, group),
            _ => {
                let buffer = device.buffer(size, BufferUsages::UNIFORM | BufferUsages::COPY_DST)?;
                let group = device.bind(&device.parameter_layout, [(&buffer, Some(device.bytes(16)))]);
                (buffer, group)
            }
        };
        device.queue.write_buffer(&buffer, 0, &cells.bytes);
        self.work.bytes_written += size;
        Ok(self.parameters.insert((buffer, group)).1.clone())
    }

    /// Encodes the waiting writes and then the programs.
    fn encode(&mut self, device: &Device, programs: &[(&Program, Parameters)]) -> Result<wgpu::CommandEncoder> {
        device.check()?;
        let (long, short) = std::mem::take(&mut self.uploads).split(device.tuning, device.largest_constant());
        for (address, values) in long {
            let mut cells = Cells::new(device.precision);
            values.into_iter().for_each(|value| cells.number(value));
            device.queue.write_buffer(self.page(page_of(address)), device.bytes(offset_of(address)), &cells.bytes);
            self.work.bytes_written += cells.bytes.len() as u64;
        }
        // The writes have left the queue, so the arrays would be wrong from here on.
        let scatter = device.program(&[short]).inspect_err(|error| device.fail(error))?;
        self.work.bytes_written += scatter.bytes;
        let mut programs: Vec<_> =
            [(&scatter, Parameters::default())].into_iter().chain(programs.iter().copied()).collect();
        programs.retain(|(program, _)| !program.dispatches.is_empty());

        let mut encoder = device.wgpu.create_command_encoder(&Default::default());
        if !programs.is_empty() {
            self.dispatch(device, &mut encoder, &programs).inspect_err(|error| device.fail(error))?;
        }
        Ok(encoder)
    }

    fn dispatch(
        &mut self,
        device: &Device,
        encoder: &mut wgpu::CommandEncoder,
        programs: &[(&Program, Parameters)],
    ) -> Result<()> {
        let parameters = self.bind_parameters(device, programs)?;
        let mut pass = encoder.begin_compute_pass(&Default::default());
        let mut bound: &[usize] = &[];
        for (i, (program, _)) in programs.iter().enumerate() {
            pass.set_bind_group(2, &parameters, &[(i * UNIFORM_ALIGNMENT) as u32]);
            for (pipeline, dispatch) in &program.dispatches {
                pass.set_pipeline(pipeline);
                if bound != dispatch.pages {
                    bound = &dispatch.pages;
                    pass.set_bind_group(0, self.bind_pages(device, bound)?, &[]);
                }
                pass.set_bind_group(1, &program.tables[dispatch.table], &[dispatch.header]);
                pass.dispatch_workgroups(dispatch.workgroups, 1, 1);
            }
            self.work.dispatches += program.dispatches.len() as u64;
        }
        Ok(())
    }

    pub fn run(&mut self, device: &Device, programs: &[(&Program, Parameters)]) -> Result<()> {
        #[cfg(test)]
        self.runs.push(programs.len());
        let encoder = self.encode(device, programs)?;
        self.submit(device, encoder)
    }

    /// Sends the waiting writes and waits for them, which frees their copies on the host.
    pub fn flush(&mut self, device: &Device) -> Result<()> {
        self.run(device, &[])?;
        wait(device)
    }

    pub fn read(&mut self, device: &Device, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        // Arrays share staging buffers, each no larger than a binding.
        let mut batches: Vec<(usize, Vec<&Array>)> = Vec::new();
        for array in arrays.iter().filter(|array| array.len() > 0) {
            match batches.last_mut() {
                Some((len, batch)) if *len + array.len() <= device.binding_len => {
                    *len += array.len();
                    batch.push(array);
                }
                _ => batches.push((array.len(), vec![array])),
            }
        }
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let staging =
            batches.iter().map(|(len, _)| device.buffer(device.bytes(*len), usage)).collect::<Result<Vec<_>>>()?;

        let mut encoder = self.encode(device, &[])?;
        for ((_, batch), buffer) in batches.iter().zip(&staging) {
            let mut filled = 0;
            for array in batch {
                let (page, offset) = (self.page(page_of(array.address())), device.bytes(offset_of(array.address())));
                encoder.copy_buffer_to_buffer(page, offset, buffer, filled, device.bytes(array.len()));
                filled += device.bytes(array.len());
            }
            self.work.bytes_read += filled;
        }
        self.submit(device, encoder)?;
        self.work.readbacks += 1;

        let views = map(device, &staging)?;
        let mut numbers = views.iter().flat_map(|view| view.chunks_exact(Cells::width(device.precision)));
        let decode = |bytes: &[u8]| match device.precision {
            Precision::F32 => f64::from(bytemuck::pod_read_unaligned::<f32>(bytes)),
            Precision::F64 => bytemuck::pod_read_unaligned(bytes),
        };
        Ok(arrays.iter().map(|array| numbers.by_ref().take(array.len()).map(decode).collect()).collect())
    }
}

fn wait(device: &Device) -> Result<()> {
    let polled = device.wgpu.poll(wgpu::PollType::wait_indefinitely());
    device.check()?;
    polled.map(drop).map_err(|error| device.error(format_args!("stopped answering: {error}")))
}

/// Waits for the device, and opens the buffers for reading.
fn map(device: &Device, buffers: &[wgpu::Buffer]) -> Result<Vec<wgpu::BufferView>> {
    let (sender, outcomes) = mpsc::channel();
    for buffer in buffers {
        let sender = sender.clone();
        buffer.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
    }
    drop(sender);
    wait(device)?;
    let unreadable = |error: &dyn std::fmt::Display| device.error(format_args!("could not be read: {error}"));
    outcomes.iter().try_for_each(|outcome| outcome.map_err(|error| unreadable(&error)))?;
    buffers.iter().map(|buffer| buffer.get_mapped_range(..).map_err(|error| unreadable(&error))).collect()
}
