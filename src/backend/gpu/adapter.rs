//! Finds the adapters and chooses one.

use crate::{Error, Precision, Result};

/// What a user needs to know about an adapter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct AdapterSummary {
    pub name: String,
    /// Vulkan, Metal or Direct3D 12.
    pub api: String,
    /// Whether it runs on the CPU, so that its speed says nothing about a GPU's.
    pub software: bool,
    pub f64: bool,
    /// In bytes.
    pub largest_binding: u64,
}

/// The adapters that can run the kernels, best first.
pub(crate) fn adapters() -> Vec<AdapterSummary> {
    ranked().iter().map(summarise).collect()
}

/// The best adapter that has the precision.
pub(super) fn choose(precision: Precision, allow_software: bool) -> Result<(wgpu::Adapter, AdapterSummary)> {
    let mut found = ranked();
    let mut summaries: Vec<_> = found.iter().map(summarise).collect();
    let index = pick(&summaries, precision, allow_software)?;
    Ok((found.swap_remove(index), summaries.swap_remove(index)))
}

fn pick(found: &[AdapterSummary], precision: Precision, allow_software: bool) -> Result<usize> {
    let Some(best) = found.first() else {
        return Err(Error::Device(
            "no GPU adapter was found: install a Vulkan, Metal or Direct3D 12 driver, or use --backend cpu".into(),
        ));
    };
    if best.software && !allow_software {
        return Err(Error::Device(format!("no hardware GPU was found, only the software adapter {}", best.name)));
    }
    // A software adapter is no stand-in for a real GPU that lacks f64: the CPU back end is far faster.
    let suits =
        |adapter: &AdapterSummary| adapter.software == best.software && (adapter.f64 || precision == Precision::F32);
    found.iter().position(suits).ok_or_else(|| {
        Error::Device(format!("the adapter {} has no f64: use the precision f32, or --backend cpu", best.name))
    })
}

fn ranked() -> Vec<wgpu::Adapter> {
    if wgpu::Instance::enabled_backend_features().is_empty() {
        return Vec::new();
    }
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let backends = descriptor.backends;
    let mut found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    found.retain(|adapter| adapter.limits().max_storage_buffers_per_shader_stage >= storage_buffers(Precision::F32));
    found.sort_by_key(|adapter| match adapter.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => 0,
        wgpu::DeviceType::IntegratedGpu => 1,
        wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
        wgpu::DeviceType::Cpu => 3,
    });
    found
}

/// The storage buffers that a kernel binds. WGSL cannot make an f64 from its bits, so in f64 the
/// table of jobs is bound a second time, as numbers.
pub(super) fn storage_buffers(precision: Precision) -> u32 {
    if precision == Precision::F64 { 9 } else { 8 }
}

fn summarise(adapter: &wgpu::Adapter) -> AdapterSummary {
    let (info, limits) = (adapter.get_info(), adapter.limits());
    AdapterSummary {
        name: info.name,
        api: match info.backend {
            wgpu::Backend::Dx12 => "Direct3D 12".into(),
            other => format!("{other:?}"),
        },
        software: info.device_type == wgpu::DeviceType::Cpu,
        f64: adapter.features().contains(wgpu::Features::SHADER_F64)
            && limits.max_storage_buffers_per_shader_stage >= storage_buffers(Precision::F64),
        largest_binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, software: bool, f64: bool) -> AdapterSummary {
        AdapterSummary { name: name.into(), api: "Vulkan".into(), software, f64, largest_binding: 1 << 27 }
    }

    #[test]
    fn the_choice_respects_precision_and_says_why_it_fails() {
        let refusal =
            |found: &[AdapterSummary], precision, software| pick(found, precision, software).unwrap_err().to_string();
        let found = [adapter("first", false, false), adapter("second", false, true), adapter("soft", true, true)];
        assert_eq!(pick(&found, Precision::F32, false).unwrap(), 0);
        assert_eq!(pick(&found, Precision::F64, false).unwrap(), 1);
        assert_eq!(pick(&found[2..], Precision::F64, true).unwrap(), 0);
        assert!(refusal(&[], Precision::F32, true).contains("no GPU adapter"));
        assert!(refusal(&found[2..], Precision::F32, false).contains("only the software adapter soft"));
        assert!(refusal(&[found[0].clone(), found[2].clone()], Precision::F64, true).contains("first has no f64"));
    }
}
