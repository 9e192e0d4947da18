//! The proof that every submission ran.
//!
//! Metal aborts a command buffer that runs long, and wgpu then reports it as finished. So each submission ends with
//! shaders/seal.wgsl, which counts it, and each readback brings the count along.

use wgpu::BufferUsages;

use super::device::Device;
use super::kernel::SEAL;
use crate::error::Result;

pub(super) const BYTES: u64 = size_of::<u32>() as u64;

pub(super) struct Seal {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
    /// The number of a submission on its way in, where the shader reads it, and the count.
    relay: wgpu::Buffer,
    serial: wgpu::Buffer,
    count: wgpu::Buffer,
    /// What the count should be.
    pub submitted: u32,
}

impl Seal {
    pub fn new(device: &Device) -> Result<Self> {
        let buffer = || device.buffer(BYTES, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
        let relay = buffer()?;
        let serial = buffer()?;
        let count = buffer()?;
        let pipeline = device.compile("Seal", SEAL.into(), None);
        let group = device.bind(&pipeline.get_bind_group_layout(0), [(&serial, None), (&count, None)]);
        Ok(Self { pipeline, group, relay, serial, count, submitted: 0 })
    }

    /// Numbers the next submission. wgpu sends its writes, its copies and its dispatches in separate command buffers,
    /// so the number travels with the writes, and through the encoder if that holds `copies`.
    pub fn number(&mut self, device: &Device, copies: Option<&mut wgpu::CommandEncoder>) {
        self.submitted = self.submitted.wrapping_add(1);
        let first = if copies.is_some() { &self.relay } else { &self.serial };
        device.queue.write_buffer(first, 0, &self.submitted.to_le_bytes());
        if let Some(encoder) = copies {
            encoder.copy_buffer_to_buffer(&self.relay, 0, &self.serial, 0, BYTES);
        }
    }

    /// Ends the pass of the submission that was numbered last.
    pub fn close(&self, mut pass: wgpu::ComputePass) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.dispatch_workgroups(1, 1, 1);
    }

    /// Copies the count out, behind the copies that the encoder holds.
    pub fn show(&self, encoder: &mut wgpu::CommandEncoder, staging: &wgpu::Buffer) {
        encoder.copy_buffer_to_buffer(&self.count, 0, staging, 0, BYTES);
    }
}
