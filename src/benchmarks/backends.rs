//! The GPU against the CPU, as Markdown tables.

pub use super::table::Print;
use super::table::{figure, head};
use super::{columns, kernels, solves};
use crate::backend::gpu::{Gpu, Machine, Wish};
use crate::error::Result;
use crate::settings::Method;

type Section = fn(&Gpu, Print) -> Result<()>;

const SECTIONS: [(&str, Section); 6] = [
    ("columns", columns::beside_cpu),
    ("kernels", kernels::table),
    ("periods and solves", solves::small),
    ("large cases", solves::large),
    ("host", solves::host),
    ("model", model),
];

/// Runs the sections whose names contain one of the filters, or all if there is no filter.
///
/// # Errors
/// If there is no adapter, or it fails.
pub fn compare(filters: &[String], print: Print) -> Result<()> {
    let wanted = |name: &str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter.as_str()));
    if !SECTIONS.iter().any(|(name, _)| wanted(name)) {
        print(&format!("No section of this benchmark matches. It has: {}.", SECTIONS.map(|(name, _)| name).join(", ")));
        return Ok(());
    }
    let gpu = Gpu::open(&Wish::default())?;
    let adapter = gpu.summary();
    print(&format!(
        "Adapter: {} on {}, in f32. CPU: {} threads.",
        adapter.name,
        adapter.api,
        rayon::current_num_threads()
    ));
    if adapter.software {
        print(
            "\n**This is a software adapter. Its times say nothing about a GPU; only the counted work carries over.**",
        );
    }
    for (name, section) in SECTIONS.into_iter().filter(|(name, _)| wanted(name)) {
        print(&format!("\n### {name}\n"));
        section(&gpu, print)?;
    }
    Ok(())
}

fn model(gpu: &Gpu, print: Print) -> Result<()> {
    print("The Mflop a time step from which `--backend auto` takes a hardware GPU. This is a model.\n");
    let machines = [Machine::ASSUMED, Machine::measure(gpu)?];
    head(print, &["Method", "Basis", "With the assumed rates", "With this machine's"]);
    for method in [Method::Columns, Method::Dense, Method::Projected, Method::Step] {
        let least = machines.map(|it| it.break_even(method) / 1e6);
        let least = least.map(|it| if it.is_finite() { figure(it) } else { "never".into() });
        print(&format!("| {} | model | {} |", format!("{method:?}").to_lowercase(), least.join(" | ")));
    }
    Ok(())
}
