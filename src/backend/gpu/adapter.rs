//! Finds the adapters and chooses one.

use sysinfo::System;
use wgpu::DeviceType;

use super::assigned::assign;
use super::summary::{AdapterSummary, USABLE};
use crate::error::{Error, Result};
use crate::settings::Precision;

/// A smaller number is an adapter's place in the list. A larger one is part of a name, such as 4090.
const LEAST_MODEL_NUMBER: usize = 100;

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
    choices(wish).map(|mut found| found.swap_remove(0))
}

/// The adapter that is wanted, and then the same card under other APIs.
pub(crate) fn choices(wish: &Wish) -> Result<Vec<(wgpu::Adapter, AdapterSummary)>> {
    let (found, summaries): (Vec<_>, Vec<_>) = ranked().into_iter().unzip();
    Ok(pick(&summaries, wish)?.into_iter().map(|number| (found[number].clone(), summaries[number].clone())).collect())
}

fn pick(found: &[AdapterSummary], wish: &Wish) -> Result<Vec<usize>> {
    if found.is_empty() {
        return Err(Error::Device(
            "no GPU adapter was found: install a Vulkan, Metal or Direct3D 12 driver, or use --backend cpu".into(),
        ));
    }
    let is_named = |adapter: &&AdapterSummary| match wish.name.map(|name| (name, name.trim().parse::<usize>())) {
        Some((_, Ok(number))) if number < LEAST_MODEL_NUMBER => adapter.number == number,
        Some((name, _)) => adapter.name.to_lowercase().contains(&name.to_lowercase()),
        None => true,
    };
    let mut named: Vec<&AdapterSummary> = found.iter().filter(is_named).collect();
    // A user may name a card that the job was not given.
    if named.iter().any(|it| it.hidden_by.is_none() && !it.software) {
        named.retain(|it| it.hidden_by.is_none());
    } else if let Some(variable) = named.iter().find_map(|it| it.hidden_by).filter(|_| wish.name.is_none()) {
        return Err(Error::Device(format!("{variable} gives this job none of the machine's GPUs")));
    }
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
    let suited = || named.iter().filter(suits).filter(|it| it.kind == first.kind);
    let mut equals: Vec<_> = suited().filter(|it| it.api == first.api).collect();
    equals.sort_by_key(|it| it.turn);
    let chosen = equals[wish.rank % equals.len()];
    // On Windows a GPU is listed once for each API.
    let twins =
        suited().filter(|it| it.api != chosen.api && (it.vendor, it.ordinal) == (chosen.vendor, chosen.ordinal));
    Ok([chosen].into_iter().chain(twins).map(|it| it.number).collect())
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
    let mut summaries: Vec<_> = found.iter().enumerate().map(summarise).collect();
    assign(&mut summaries, |name| std::env::var(name).ok());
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

/// The largest heap that lies on the device, and the device's UUID. wgpu tells neither, so Vulkan is asked.
#[cfg(any(target_os = "linux", windows))]
fn from_vulkan(adapter: &wgpu::Adapter) -> Option<(u64, String)> {
    use ash::vk;
    let mut identity = vk::PhysicalDeviceIDProperties::default();
    // SAFETY: the handles are only read from, while the adapter is alive, and by calls that their version has.
    let memory = unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        let instance = vulkan.shared_instance();
        let device = vulkan.raw_physical_device();
        let version = vulkan.physical_device_capabilities().properties().api_version;
        if version.min(instance.instance_api_version()) >= vk::API_VERSION_1_1 {
            let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut identity);
            instance.raw_instance().get_physical_device_properties2(device, &mut properties);
        }
        instance.raw_instance().get_physical_device_memory_properties(device)
    };
    let heaps = memory.memory_heaps_as_slice().iter();
    let local = heaps.filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    Some((local.map(|heap| heap.size).max()?, format!("{:032x}", u128::from_be_bytes(identity.device_uuid))))
}

#[cfg(not(any(target_os = "linux", windows)))]
fn from_vulkan(_: &wgpu::Adapter) -> Option<(u64, String)> {
    None
}

/// Metal names no driver, since that comes with the operating system.
fn driver(name: &str, version: &str) -> String {
    match format!("{name} {version}").trim() {
        "" => [System::long_os_version(), System::kernel_version()].map(Result::unwrap_or_default).join(", "),
        named => named.into(),
    }
}

fn summarise((number, adapter): (usize, &wgpu::Adapter)) -> AdapterSummary {
    let info = adapter.get_info();
    let limits = adapter.limits();
    let (memory, uuid) = from_vulkan(adapter).unzip();
    AdapterSummary {
        number,
        api: match info.backend {
            wgpu::Backend::Dx12 => "Direct3D 12".into(),
            other => format!("{other:?}"),
        },
        driver: driver(&info.driver, &info.driver_info),
        name: info.name,
        kind: kind(info.device_type).1,
        software: info.device_type == DeviceType::Cpu,
        f64: adapter.features().contains(wgpu::Features::SHADER_F64)
            && limits.max_storage_buffers_per_shader_stage >= storage_buffers(Precision::F64),
        largest_binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        memory: memory.filter(|_| info.device_type == DeviceType::DiscreteGpu),
        vendor: info.vendor,
        bus: info.device_pci_bus_id,
        uuid: uuid.unwrap_or_default(),
        ..AdapterSummary::default()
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
            pick(&listed(adapters), &Wish { precision, hardware, ..Wish::default() })
                .map(|it| it[0])
                .map_err(|error| error.to_string())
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
        let turns = |name| [0, 1, 2, 3].map(|rank| choice(name, rank).unwrap()[0]);
        assert_eq!(turns(None), [0, 1, 2, 0]);
        assert_eq!([turns(Some("geforce")), turns(Some("4090"))], [[0, 2, 0, 2]; 2]);
        assert_eq!([turns(Some("3")), turns(Some("IRIS")), turns(Some("llvm"))], [[3; 4], [4; 4], [5; 4]]);
        for name in ["6", "Arc"] {
            assert!(matches!(choice(Some(name), 0), Err(Error::Input { message, .. }) if message.contains("4 (Iris)")));
        }
    }

    /// Two cards that Vulkan lists against the order of the bus, both again for Direct3D, and a software adapter.
    fn picked(variables: &[(&str, &str)], name: Option<&str>, rank: usize) -> Result<Vec<usize>, String> {
        let vulkan = ("A40", "Vulkan", "discrete", true);
        let direct = ("A40", "Direct3D 12", "discrete", false);
        let mut found = listed(&[vulkan, vulkan, direct, direct, ("llvmpipe", "Vulkan", "software", true)]);
        for (adapter, bus) in found.iter_mut().zip(["c1", "41", "41", "c1"]) {
            adapter.vendor = 0x10de;
            adapter.bus = format!("0000:{bus}:00.0");
            adapter.uuid = bus.repeat(16);
        }
        assign(&mut found, |wanted| variables.iter().find(|(name, _)| *name == wanted).map(|it| it.1.into()));
        pick(&found, &Wish { name, rank, ..Wish::default() }).map_err(|error| error.to_string())
    }

    #[test]
    fn a_job_takes_the_cards_that_it_was_given_in_their_order() {
        let given = |list, rank| picked(&[("CUDA_VISIBLE_DEVICES", list)], None, rank).map(|it| it[0]);
        assert_eq!([given("0", 0), given("0", 1), given("1", 0)], [Ok(1), Ok(1), Ok(0)]);
        assert_eq!([given("1,0", 0), given("1,0", 1), given("0, 1", 0)], [Ok(0), Ok(1), Ok(1)]);
        assert_eq!([given("GPU-41414141-4141", 0), given("GPU-C1", 0), given("1,-1,0", 1)], [Ok(1), Ok(0), Ok(0)]);
        for none in ["", "-1", "NoDevFiles", "2", "MIG-41414141", "GPU-"] {
            assert!(given(none, 0).unwrap_err().contains("CUDA_VISIBLE_DEVICES gives this job none"), "{none}");
        }
        let named = |name| picked(&[("CUDA_VISIBLE_DEVICES", "0")], Some(name), 0).map(|it| it[0]);
        assert_eq!([named("A40"), named("0"), named("llvm")], [Ok(1), Ok(0), Ok(4)]);
        assert_eq!(picked(&[("ROCR_VISIBLE_DEVICES", "")], None, 0), Ok(vec![0, 3]));
    }

    #[test]
    fn a_card_comes_with_its_other_api() {
        assert_eq!([0, 1].map(|rank| picked(&[], None, rank)), [Ok(vec![0, 3]), Ok(vec![1, 2])]);
        assert_eq!(picked(&[], Some("2"), 0), Ok(vec![2]));
    }

    #[test]
    fn a_driver_without_a_name_goes_by_the_version_of_the_system() {
        assert!(driver("", "").ends_with(&System::kernel_version().unwrap()));
        assert_eq!(driver("NVIDIA", "580.1"), "NVIDIA 580.1");
    }
}
