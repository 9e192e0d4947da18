//! The cards that a scheduler has given to this job. It names them in variables that the graphics APIs ignore.

use super::summary::AdapterSummary;

const NVIDIA: u32 = 0x10de;
const AMD: u32 = 0x1002;
const INTEL: u32 = 0x8086;
const CUDA: &str = "CUDA_VISIBLE_DEVICES";

/// The variables that may list a maker's cards. Slurm sets them all to the same list, so the first that is set counts.
fn variables(adapter: &AdapterSummary) -> &'static [&'static str] {
    match (adapter.vendor, adapter.kind) {
        (NVIDIA, _) => &[CUDA],
        (_, "integrated" | "software") => &[],
        (AMD, _) => &["ROCR_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", CUDA],
        (INTEL, _) => &["ZE_AFFINITY_MASK", CUDA],
        _ => &[CUDA],
    }
}

/// Whether an entry of a list names this card, or `None` if it can name none, which ends the list.
fn names(entry: &str, adapter: &AdapterSummary) -> Option<bool> {
    if let Some(start) = entry.strip_prefix("GPU-") {
        let start = start.replace('-', "").to_lowercase();
        return (!start.is_empty()).then(|| adapter.uuid.starts_with(&start));
    }
    // Intel's lists may name one tile of a card, after a point.
    entry.split('.').next()?.parse().ok().map(|ordinal: usize| ordinal == adapter.ordinal)
}

/// Gives each adapter its ordinal, and its turn in the job's list or the variable that leaves it out.
pub(super) fn assign(adapters: &mut [AdapterSummary], variable: impl Fn(&str) -> Option<String>) {
    for index in 0..adapters.len() {
        let own = &adapters[index];
        let alike = adapters.iter().filter(|it| (it.vendor, it.kind, &it.api) == (own.vendor, own.kind, &own.api));
        // Slurm and nvidia-smi count along the bus.
        let ordinal = alike.filter(|it| (&it.bus, it.number) < (&own.bus, own.number)).count();
        let adapter = &mut adapters[index];
        adapter.ordinal = ordinal;
        if let Some((name, list)) = variables(adapter).iter().find_map(|&name| Some((name, variable(name)?))) {
            match list.split(',').map_while(|entry| names(entry.trim(), adapter)).position(|is_named| is_named) {
                Some(turn) => adapter.turn = turn,
                None => adapter.hidden_by = Some(name),
            }
        }
    }
}
