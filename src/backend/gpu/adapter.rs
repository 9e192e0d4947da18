//! Finds the adapters and chooses one.

use wgpu::DeviceType;

use super::table::Cells;
use crate::{Error, Precision, Result};

/// The share of a GPU's memory, in per cent, that a solve plans with and beyond which an allocation fails. Past
/// that a driver would page to the host, which is slower than the CPU back end.
const USABLE: u8 = 90;

/// What a user needs to know about an adapter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct AdapterSummary {
    /// Its place among the adapters, from 0.
    pub number: usize,
    pub name: String,
    /// Vulkan, Metal or Direct3D 12.
    pub api: String,
    pub driver: String,
    /// Discrete, integrated, virtual or software.
    pub kind: &'static str,
    /// Whether it runs on the CPU, so that its speed says nothing about a GPU's.
    pub software: bool,
    pub f64: bool,
    /// In bytes. The memory is known only for a Vulkan GPU that has its own.
    pub largest_binding: u64,
    pub memory: Option<u64>,
}

/// The most bytes in a page or a table. A page doubles as it fills, so a larger one would waste
/// more, and an address has 29 bits for the place in its page.
const LARGEST_BINDING: u64 = 1 << 30;

impl AdapterSummary {
    /// The most numbers in one array.
    pub fn binding_len(&self, precision: Precision) -> usize {
        self.largest_binding.min(LARGEST_BINDING) as usize / Cells::width(precision)
    }

    /// The numbers that a solve may keep in the adapter's own memory.
    pub fn capacity(&self, precision: Precision) -> Option<u64> {
        self.memory.map(|bytes| bytes / 100 * u64::from(USABLE) / Cells::width(precision) as u64)
    }
}

/// Which adapter is wanted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wish<'a> {
    pub precision: Precision,
    /// Its number, or a part of its name.
    pub name: Option<&'a str>,
    /// Whether a software adapter will not do, unless it is named.
    pub hardware: bool,
    /// The place of this process among those on its machine, which take equal adapters in turn.
    pub rank: usize,
}

/// The adapters that can run the kernels, best first.
pub(crate) fn adapters() -> Vec<AdapterSummary> {
    ranked().into_iter().map(|(_, summary)| summary).collect()
}

pub(crate) fn choose(wish: &Wish) -> Result<(wgpu::Adapter, AdapterSummary)> {
    let (mut found, mut summaries): (Vec<_>, Vec<_>) = ranked().into_iter().unzip();
    let number = pick(&summaries, wish)?;
    Ok((found.swap_remove(number), summaries.swap_remove(number)))
}

fn pick(found: &[AdapterSummary], wish: &Wish) -> Result<usize> {
    if found.is_empty() {
        return Err(Error::Device(
            "no GPU adapter was found: install a Vulkan, Metal or Direct3D 12 driver, or use --backend cpu".into(),
        ));
    }
    let is_named = |adapter: &&AdapterSummary| match wish.name.map(|name| (name, name.trim().parse::<usize>())) {
        // A longer number is part of a name, such as 4090.
        Some((_, Ok(number))) if number < 100 => adapter.number == number,
        Some((name, _)) => adapter.name.to_lowercase().contains(&name.to_lowercase()),
        None => true,
    };
    let named: Vec<&AdapterSummary> = found.iter().filter(is_named).collect();
    let Some(best) = named.first() else {
        let list: Vec<String> = found.iter().map(|adapter| format!("{} ({})", adapter.number, adapter.name)).collect();
        let name = wish.name.unwrap_or_default();
        return Err(Error::input(format!("no adapter is called `{name}`. This machine has {}", list.join(", "))));
    };
    if best.software && wish.hardware && wish.name.is_none() {
        return Err(Error::Device(format!("no hardware GPU was found, only the software adapter {}", best.name)));
    }
    // A software adapter is no stand-in for a real GPU that lacks f64: the CPU back end is far faster.
    let suits = |adapter: &&&AdapterSummary| {
        adapter.software == best.software && (adapter.f64 || wish.precision == Precision::F32)
    };
    let first = named.iter().find(suits).ok_or_else(|| {
        Error::Device(format!("the adapter {} has no f64: use the precision f32, or --backend cpu", best.name))
    })?;
    // On Windows a GPU is listed once for each API.
    let equals: Vec<_> =
        named.iter().filter(suits).filter(|it| (it.kind, &it.api) == (first.kind, &first.api)).collect();
    Ok(equals[wish.rank % equals.len()].number)
}

fn ranked() -> Vec<(wgpu::Adapter, AdapterSummary)> {
    if wgpu::Instance::enabled_backend_features().is_empty() {
        return Vec::new();
    }
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.memory_budget_thresholds.for_resource_creation = Some(USABLE);
    let backends = descriptor.backends;
    let mut found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    found.retain(|adapter| adapter.limits().max_storage_buffers_per_shader_stage >= storage_buffers(Precision::F32));
    found.sort_by_key(|adapter| kind(adapter.get_info().device_type));
    let summaries: Vec<_> = found.iter().enumerate().map(summarise).collect();
    found.into_iter().zip(summaries).collect()
}

/// A kind of adapter's place in the order, and its name.
fn kind(device: DeviceType) -> (u8, &'static str) {
    match device {
        DeviceType::DiscreteGpu => (0, "discrete"),
        DeviceType::IntegratedGpu => (1, "integrated"),
        DeviceType::VirtualGpu | DeviceType::Other => (2, "virtual"),
        DeviceType::Cpu => (3, "software"),
    }
}

/// The storage buffers that a kernel binds. WGSL cannot make an f64 from its bits, so in f64 the
/// table of jobs is bound a second time, as numbers.
pub(super) fn storage_buffers(precision: Precision) -> u32 {
    if precision == Precision::F64 { 9 } else { 8 }
}

/// The largest heap that lies on the device. wgpu does not tell it, so Vulkan is asked.
#[cfg(any(target_os = "linux", windows))]
fn memory(adapter: &wgpu::Adapter) -> Option<u64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the handles are only read from, while the adapter is alive.
    let properties = unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        vulkan.shared_instance().raw_instance().get_physical_device_memory_properties(vulkan.raw_physical_device())
    };
    let local = properties.memory_heaps_as_slice().iter().filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0);
    local.map(|heap| heap.size).max()
}

#[cfg(not(any(target_os = "linux", windows)))]
fn memory(_: &wgpu::Adapter) -> Option<u64> {
    None
}

fn summarise((number, adapter): (usize, &wgpu::Adapter)) -> AdapterSummary {
    let (info, limits) = (adapter.get_info(), adapter.limits());
    AdapterSummary {
        number,
        api: match info.backend {
            wgpu::Backend::Dx12 => "Direct3D 12".into(),
            other => format!("{other:?}"),
        },
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        name: info.name,
        kind: kind(info.device_type).1,
        software: info.device_type == DeviceType::Cpu,
        f64: adapter.features().contains(wgpu::Features::SHADER_F64)
            && limits.max_storage_buffers_per_shader_stage >= storage_buffers(Precision::F64),
        largest_binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        memory: memory(adapter).filter(|_| info.device_type == DeviceType::DiscreteGpu),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(adapters: &[(&str, &str, &'static str, bool)]) -> Vec<AdapterSummary> {
        let summary = |(number, &(name, api, kind, f64)): (usize, &(&str, &str, &'static str, bool))| {
            let software = kind == "software";
            AdapterSummary { number, name: name.into(), api: api.into(), kind, software, f64, ..Default::default() }
        };
        adapters.iter().enumerate().map(summary).collect()
    }

    #[test]
    fn the_choice_respects_precision_and_says_why_it_fails() {
        let [first, second, soft] =
            [("first", "V", "discrete", false), ("second", "V", "discrete", true), ("soft", "V", "software", true)];
        let choice = |adapters: &[_], precision, hardware| {
            pick(&listed(adapters), &Wish { precision, hardware, ..Wish::default() }).map_err(|error| error.to_string())
        };
        assert_eq!(choice(&[first, second, soft], Precision::F32, true), Ok(0));
        assert_eq!(choice(&[first, second, soft], Precision::F64, true), Ok(1));
        assert_eq!(choice(&[soft], Precision::F64, false), Ok(0));
        assert!(choice(&[], Precision::F32, false).unwrap_err().contains("no GPU adapter"));
        assert!(choice(&[soft], Precision::F32, true).unwrap_err().contains("only the software adapter soft"));
        assert!(choice(&[first, soft], Precision::F64, false).unwrap_err().contains("first has no f64"));
    }

    #[test]
    fn ranks_take_equal_adapters_in_turn_and_a_name_narrows_them() {
        let found = listed(&[
            ("GeForce 4090", "Vulkan", "discrete", true),
            ("Radeon", "Vulkan", "discrete", true),
            ("GeForce 4090", "Vulkan", "discrete", true),
            ("GeForce 4090", "Direct3D 12", "discrete", false),
            ("Iris", "Vulkan", "integrated", false),
            ("llvmpipe", "Vulkan", "software", true),
        ]);
        let choice = |name, rank| pick(&found, &Wish { name, rank, hardware: true, ..Wish::default() });
        let turns = |name| [0, 1, 2, 3].map(|rank| choice(name, rank).unwrap());
        assert_eq!(turns(None), [0, 1, 2, 0]);
        assert_eq!([turns(Some("geforce")), turns(Some("4090"))], [[0, 2, 0, 2]; 2]);
        assert_eq!([turns(Some("3")), turns(Some("IRIS")), turns(Some("llvm"))], [[3; 4], [4; 4], [5; 4]]);
        for name in ["6", "Arc"] {
            assert!(matches!(choice(Some(name), 0), Err(Error::Input { message, .. }) if message.contains("4 (Iris)")));
        }
    }
}
