//! `lrwh-gpu devices`.

use std::env::consts::{ARCH, OS};

use clap::Args;
use indicatif::BinaryBytes;

use super::console::{self, NAME};
use super::status::Status;
use crate::backend::gpu::{AdapterSummary, Wish, adapters, choices, choose, measured};
use crate::error::{Error, Result};
use crate::job::trial;
use crate::output::text::joined;

#[derive(Args)]
pub(super) struct Devices {
    /// Check each adapter against the CPU, time both, and keep the result for --backend auto.
    #[arg(long)]
    test: bool,
    /// Test only this adapter, given by its number or a part of its name.
    #[arg(long, value_name = "WHICH", requires = "test")]
    adapter: Option<String>,
}

fn describe(adapter: &AdapterSummary) -> String {
    let AdapterSummary { number, name, api, .. } = adapter;
    let kind =
        if adapter.software { "software, runs on the CPU".into() } else { format!("hardware, {}", adapter.kind) };
    let precisions = if adapter.f64 { "f32 and f64" } else { "f32" };
    let memory = adapter.memory.map_or(String::new(), |bytes| format!(", {} of memory", BinaryBytes(bytes)));
    let binding = BinaryBytes(adapter.largest_binding);
    let hidden = adapter.hidden_by.map_or(String::new(), |variable| format!(", left out by {variable}"));
    format!("{name}: {api}, {kind}, {precisions}, bindings up to {binding}{memory}{hidden}; --adapter {number}")
}

fn processor() -> String {
    format!("{} threads, f64", rayon::current_num_threads())
}

/// What `--backend auto` does.
fn choice(adapters: &[AdapterSummary]) -> String {
    if adapters.is_empty() {
        return "takes the CPU, as no Vulkan, Metal or Direct3D 12 adapter was found".into();
    }
    let found = match choices(&Wish::default()) {
        Ok(found) => found,
        Err(error) => return format!("takes the CPU, as {error}"),
    };
    let measurements = measured::load();
    let measurement = |adapter: &AdapterSummary| measurements.iter().find(|it| it.is_of(adapter));
    let sound = found.iter().map(|(_, summary)| summary).find(|it| measurement(it).is_none_or(|it| it.passed));
    let best = sound.unwrap_or(&found[0].1);
    let name = if found.len() > 1 { format!("{} on {}", best.name, best.api) } else { best.name.clone() };
    match measurement(best).map(|it| it.passed) {
        _ if best.software => format!("takes the CPU, as there is no hardware GPU; --backend gpu takes {name}"),
        None if best.kind == "discrete" => {
            format!("takes {name}, and the CPU for small problems. That rests on a model until --test has run")
        }
        None => format!("gives {name} a short trial at the first large problem, and takes it where it is the faster"),
        Some(true) => format!("takes {name} for problems of a size at which it was measured to be faster than the CPU"),
        Some(false) => format!("takes the CPU, as {name} failed --test"),
    }
}

impl Devices {
    pub fn run(&self) -> Result<Status> {
        let adapters = adapters();
        if self.test {
            return self.report(&adapters);
        }
        let mut facts = vec![("cpu", processor())];
        facts.extend(adapters.iter().map(|adapter| ("gpu", describe(adapter))));
        facts.push(("auto", choice(&adapters)));
        console::print_facts(&facts)?;
        Ok(Status::Done)
    }

    /// Prints each line as soon as it is known, so that a report is of use even if a driver crashes.
    fn report(&self, adapters: &[AdapterSummary]) -> Result<Status> {
        let (_, named) = choose(&Wish { name: self.adapter.as_deref(), ..Wish::default() })?;
        let tell = &mut |label: &str, text: &str| console::print(&format!("{label:13} {text}"));
        tell(NAME, &format!("{} on {OS}, {ARCH}", env!("CARGO_PKG_VERSION")))?;
        tell("cpu", &processor())?;
        let mut failed = Vec::new();
        let is_wanted = |adapter: &&AdapterSummary| match self.adapter {
            Some(_) => adapter.number == named.number,
            None => adapter.hidden_by.is_none(),
        };
        for adapter in adapters.iter().filter(is_wanted) {
            console::print("\n")?;
            tell("gpu", &describe(adapter))?;
            tell("driver", &adapter.driver)?;
            if adapter.software {
                tell("", "this is a software adapter, so its times say nothing about a GPU")?;
            }
            let measurement = trial::run(adapter, tell)?;
            tell("verdict", if measurement.passed { "passed" } else { "FAILED" })?;
            failed.extend((!measurement.passed).then_some(&adapter.name));
            match measured::keep(&measurement, adapter) {
                Ok(path) => console::tell(&format!("the measurement is kept in {}", path.display())),
                Err(error) => console::warn(&format!("the measurement could not be kept: {error}")),
            }
        }
        console::print("\n")?;
        tell("auto", &choice(adapters))?;
        match failed.is_empty() {
            true => Ok(Status::Done),
            false => Err(Error::Device(format!("the test failed on {}", joined(failed, " and ")))),
        }
    }
}
