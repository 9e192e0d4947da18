//! The pieces of the Markdown tables that the benchmarks print.

use crate::backend::gpu::Gpu;

/// Takes the report a line at a time.
pub type Print<'a> = &'a mut dyn FnMut(&str);

/// What to call the adapter's column, so that a table cut from the report is still honest.
pub(super) fn label(gpu: &Gpu) -> &'static str {
    if gpu.summary().software { "Software adapter" } else { "GPU" }
}

/// The head of a table whose first two columns are text.
pub(super) fn head(print: Print, columns: &[&str]) {
    print(&format!("| {} |", columns.join(" | ")));
    print(&format!("| --- | --- |{}", " ---: |".repeat(columns.len() - 2)));
}

/// Three significant digits, or all those before the point.
pub(super) fn figure(value: f64) -> String {
    let decimals = if value > 0.0 { (2.0 - value.log10().floor()).max(0.0) as usize } else { 0 };
    format!("{value:.decimals$}")
}
