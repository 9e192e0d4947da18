//! Arrays on their way to the host.

use futures_intrusive::channel::shared::oneshot_channel;
use wgpu::BufferUsages;

use super::device::Device;
use super::seal;
use crate::backend::array::Array;
use crate::error::Result;
use crate::settings::Precision;
use crate::support::parallel;

pub(super) struct Readback<'a> {
    /// Each array, with its staging buffer and its first byte there.
    pub places: Vec<(&'a Array, usize, u64)>,
    /// The first one is for the seal's count. Arrays share the others, each no larger than a binding.
    pub staging: Vec<wgpu::Buffer>,
}

/// The submission that fills a readback, and the count of the seal after it.
pub(super) type Receipt = (wgpu::SubmissionIndex, u32);

impl<'a> Readback<'a> {
    pub fn new(device: &Device, arrays: &'a [Array]) -> Result<Self> {
        let mut sizes = vec![seal::BYTES];
        let mut places = Vec::new();
        for array in arrays {
            let bytes = device.bytes(array.len());
            if bytes > 0 && (sizes.len() == 1 || sizes[sizes.len() - 1] + bytes > device.bytes(device.binding_len)) {
                sizes.push(0);
            }
            let last = sizes.len() - 1;
            places.push((array, last, sizes[last]));
            sizes[last] += bytes;
        }
        let staging = sizes.iter().map(|&size| device.buffer(size, BufferUsages::MAP_READ | BufferUsages::COPY_DST));
        Ok(Self { places, staging: staging.collect::<Result<_>>()? })
    }

    /// Waits for the staging buffers, and opens them if all work before them was done.
    pub fn wait(&self, device: &Device, (submission, count): Receipt) -> Result<Vec<wgpu::BufferView>> {
        let map = |buffer: &wgpu::Buffer| {
            let (sender, receiver) = oneshot_channel();
            buffer.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
            receiver
        };
        let receivers: Vec<_> = self.staging.iter().map(map).collect();
        device.watch.wait(Some(submission))?;
        let views = receivers.iter().zip(&self.staging).map(|(receiver, buffer)| {
            let mapped = pollster::block_on(receiver.receive()).and_then(|outcome| outcome.ok());
            mapped.and_then(|()| buffer.get_mapped_range(..).ok()).ok_or_else(|| device.watch.fail("could not be read"))
        });
        let views = views.collect::<Result<Vec<_>>>()?;
        if views[0][..] != count.to_le_bytes() {
            return Err(device.watch.fail("dropped some of its work, as a driver does when its watchdog fires"));
        }
        Ok(views)
    }

    pub fn numbers(&self, device: &Device, views: &[wgpu::BufferView]) -> Vec<Vec<f64>> {
        let bytes: Vec<&[u8]> = views.iter().map(|view| &view[..]).collect();
        parallel::map(&self.places, |_, &(array, buffer, start)| {
            let bytes = &bytes[buffer][start as usize..][..device.bytes(array.len()) as usize];
            match device.precision {
                Precision::F32 => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
                Precision::F64 => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
            }
        })
    }
}
