//! The wgpu device, with its buffers and pipelines.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use wgpu::{BufferBindingType, BufferUsages};

use super::adapter::storage_buffers;
use super::cells::Cells;
use super::kernel::{Kernel, SLOTS, Tuning};
use super::summary::AdapterSummary;
use super::watch::Watch;
use crate::error::{Error, Result};
use crate::settings::Precision;
use crate::support::parallel::lock;

/// The bytes in the blocks from which wgpu takes its buffers. Those for uploads are half as large, and count against the
/// window of a card without Resizable BAR whether they are full or not. wgpu's usual ones would nearly fill it.
const BLOCK_BYTES: Range<u64> = 8 << 20..32 << 20;

pub(super) struct Device {
    pub wgpu: wgpu::Device,
    pub queue: wgpu::Queue,
    pub summary: AdapterSummary,
    pub precision: Precision,
    pub tuning: Tuning,
    /// The most numbers in a page, and cells in a table.
    pub binding_len: usize,
    /// For one page, and for [`SLOTS`] of them.
    pub page_layouts: [wgpu::BindGroupLayout; 2],
    table_layout: wgpu::BindGroupLayout,
    pub parameter_layout: wgpu::BindGroupLayout,
    pipelines: Mutex<HashMap<(Kernel, bool), wgpu::ComputePipeline>>,
    pub watch: Watch,
}

/// The storage buffers that show a table, which are those that the pages leave.
fn table_views(precision: Precision) -> usize {
    storage_buffers(precision) as usize - SLOTS
}

fn layout(device: &wgpu::Device, types: impl IntoIterator<Item = BufferBindingType>) -> wgpu::BindGroupLayout {
    let entries = (0..).zip(types).map(|(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: ty == BufferBindingType::Uniform,
            min_binding_size: None,
        },
        count: None,
    });
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries.collect::<Vec<_>>(),
    })
}

impl Device {
    /// Asks for wgpu's default limits, or the adapter's lower ones, and its larger buffers.
    pub fn open(
        adapter: &wgpu::Adapter,
        summary: AdapterSummary,
        precision: Precision,
        tuning: Tuning,
    ) -> Result<Self> {
        let binding_len = summary.binding_len(precision);
        let binding = (binding_len * Cells::width(precision)) as u64;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: if precision == Precision::F64 {
                wgpu::Features::SHADER_F64
            } else {
                Default::default()
            },
            required_limits: wgpu::Limits {
                max_storage_buffer_binding_size: binding,
                max_buffer_size: binding,
                max_storage_buffers_per_shader_stage: storage_buffers(precision),
                ..wgpu::Limits::default().or_worse_values_from(&adapter.limits())
            },
            memory_hints: wgpu::MemoryHints::Manual { suballocated_device_memory_block_size: BLOCK_BYTES },
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("the adapter {} could not be opened: {error}", summary.name)))?;

        let table = std::iter::repeat_n(BufferBindingType::Storage { read_only: true }, table_views(precision));
        Ok(Self {
            page_layouts: [1, SLOTS]
                .map(|slots| layout(&device, vec![BufferBindingType::Storage { read_only: false }; slots])),
            table_layout: layout(&device, [BufferBindingType::Uniform].into_iter().chain(table)),
            parameter_layout: layout(&device, [BufferBindingType::Uniform]),
            binding_len,
            pipelines: Mutex::default(),
            watch: Watch::new(&device, &summary.name),
            wgpu: device,
            queue,
            summary,
            precision,
            tuning,
        })
    }

    /// The bytes in this many numbers.
    pub fn bytes(&self, len: usize) -> u64 {
        (len * Cells::width(self.precision)) as u64
    }

    /// The most cells in one job's coefficients.
    pub fn largest_constant(&self) -> usize {
        self.binding_len / 4
    }

    /// A lack of memory here leaves the device usable.
    pub fn buffer(&self, size: u64, usage: BufferUsages) -> Result<wgpu::Buffer> {
        let scope = self.wgpu.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer =
            self.wgpu.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        if pollster::block_on(scope.pop()).is_some() {
            let megabytes = size.div_ceil(1_000_000);
            return Err(self.watch.error(format_args!("has no memory for {megabytes} MB more")));
        }
        self.watch.check().map(|()| buffer)
    }

    /// Binds each buffer whole, or these bytes of it.
    pub fn bind<'a>(
        &self,
        layout: &wgpu::BindGroupLayout,
        buffers: impl IntoIterator<Item = (&'a wgpu::Buffer, Option<Range<u64>>)>,
    ) -> wgpu::BindGroup {
        let entries = (0..).zip(buffers).map(|(binding, (buffer, bytes))| {
            let offset = bytes.as_ref().map_or(0, |bytes| bytes.start);
            let size = bytes.and_then(|bytes| wgpu::BufferSize::new(bytes.end - bytes.start));
            wgpu::BindGroupEntry {
                binding,
                resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset, size }),
            }
        });
        self.wgpu.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries.collect::<Vec<_>>(),
        })
    }

    /// With no `layout`, the pipeline has the one that its source implies.
    pub fn compile(&self, label: &str, source: String, layout: Option<&wgpu::PipelineLayout>) -> wgpu::ComputePipeline {
        let module =
            wgpu::ShaderModuleDescriptor { label: Some(label), source: wgpu::ShaderSource::Wgsl(source.into()) };
        // Bounding adds a 64-bit counter to every loop, and keeps drivers from unrolling it.
        let checks = wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
        self.wgpu.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(label),
            layout,
            // SAFETY: every loop in the shaders counts toward a bound that is fixed when it starts.
            module: &unsafe { self.wgpu.create_shader_module_trusted(module, checks) },
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        })
    }

    /// Compiles a kernel when it is first needed.
    pub fn pipeline(&self, kernel: &Kernel, paged: bool) -> wgpu::ComputePipeline {
        let compile = || {
            let layouts =
                [&self.page_layouts[usize::from(paged)], &self.table_layout, &self.parameter_layout].map(Some);
            let layout =
                wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts: &layouts, immediate_size: 0 };
            let source = kernel.source(self.precision, self.tuning, paged);
            self.compile(&format!("{kernel:?}"), source, Some(&self.wgpu.create_pipeline_layout(&layout)))
        };
        lock(&self.pipelines).entry((kernel.clone(), paged)).or_insert_with(compile).clone()
    }

    /// An empty table of so many bytes, and its bindings.
    pub fn table(&self, bytes: usize) -> Result<(wgpu::Buffer, wgpu::BindGroup)> {
        let buffer =
            self.buffer(bytes as u64, BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_DST)?;
        let parts = [Some(0..16), None, None].into_iter().take(1 + table_views(self.precision));
        let group = self.bind(&self.table_layout, parts.map(|part| (&buffer, part)));
        Ok((buffer, group))
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // wgpu waits for a queue that it drops, and aborts the process if that goes wrong.
        if self.watch.is_gone() {
            std::mem::forget((self.wgpu.clone(), self.queue.clone()));
        }
    }
}
