//! `lrwh-gpu devices`.

use indicatif::BinaryBytes;

use super::{Status, console};
use crate::Result;
use crate::backend::gpu::adapters;

pub(super) fn run() -> Result<Status> {
    let adapters = adapters();
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let mut facts = vec![("cpu", format!("{threads} threads, f64"))];
    for adapter in &adapters {
        let kind = if adapter.software { "software, runs on the CPU" } else { "hardware" };
        let precisions = if adapter.f64 { "f32 and f64" } else { "f32" };
        let (name, api, binding) = (&adapter.name, &adapter.api, BinaryBytes(adapter.largest_binding));
        facts.push(("gpu", format!("{name}: {api}, {kind}, {precisions}, bindings up to {binding}")));
    }
    let choice = match (adapters.iter().find(|adapter| !adapter.software), adapters.first()) {
        (Some(best), _) => format!("takes {}, and the CPU for small problems", best.name),
        (None, Some(soft)) => format!("takes the CPU, as there is no hardware GPU; --backend gpu takes {}", soft.name),
        (None, None) => "takes the CPU, as no Vulkan, Metal or Direct3D 12 adapter was found".into(),
    };
    facts.push(("auto", choice));
    console::print_facts(&facts)?;
    Ok(Status::Done)
}
