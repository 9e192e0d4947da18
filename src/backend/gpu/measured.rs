//! What `lrwh-gpu devices --test` or a short trial has found on this machine. `auto` trusts it over what the
//! [model](super::model) assumes.

use std::path::PathBuf;
use std::{env, fs, io};

use serde::{Deserialize, Serialize};

use super::rates::{Machine, Rates};
use super::summary::AdapterSummary;
use crate::error::{Error, Result};
use crate::settings::{Method, Precision};
use crate::support::atomic;

const FORMAT: u32 = 1;
const FILE: &str = "adapters.json";

/// The seconds that a time step of one solve took, with its share of all other work but opening the adapter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timing {
    pub method: Method,
    pub flops_per_step: f64,
    pub cpu: f64,
    pub gpu: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub name: String,
    pub api: String,
    pub driver: String,
    /// False once a kernel or a solve has disagreed with the CPU's.
    pub passed: bool,
    /// The seconds to open the adapter and compile.
    pub start: f64,
    /// The CPU's threads.
    pub threads: usize,
    /// In f32, and for each method in order of size.
    pub timings: Vec<Timing>,
    /// In f32, and with the CPU's for one thread. They count for the methods that have no timings.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rates: Option<Machine>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    adapters: Vec<Measurement>,
}

/// A machine whose CPU has so many times the threads.
fn scaled(machine: Machine, factor: f64) -> Machine {
    let Rates { numbers, flops, columns } = machine.cpu;
    Machine { cpu: Rates { numbers: factor * numbers, flops: factor * flops, columns: factor * columns }, ..machine }
}

impl Measurement {
    /// That of an adapter of which nothing is known yet.
    pub fn new(adapter: &AdapterSummary) -> Self {
        let AdapterSummary { name, api, driver, .. } = adapter.clone();
        let threads = rayon::current_num_threads();
        Self { name, api, driver, passed: true, start: 0.0, threads, timings: Vec::new(), rates: None }
    }

    /// Takes rates that were measured with the threads that there are now.
    pub fn with_rates(self, machine: Machine) -> Self {
        Self { rates: Some(scaled(machine, (rayon::current_num_threads() as f64).recip())), ..self }
    }

    /// Another driver may have other faults and another speed.
    pub fn is_of(&self, adapter: &AdapterSummary) -> bool {
        (&self.name, &self.api, &self.driver) == (&adapter.name, &adapter.api, &adapter.driver)
    }

    /// Whether the adapter will take less time than the CPU for so many steps, if that can be told.
    pub fn pays_off(&self, method: Method, precision: Precision, flops_per_step: f64, steps: f64) -> Option<bool> {
        let timings: Vec<&Timing> = self.timings.iter().filter(|it| it.method == method).collect();
        let above = timings.partition_point(|timing| timing.flops_per_step < flops_per_step);
        if precision != Precision::F32 {
            return None;
        }
        let Some(last) = timings.len().checked_sub(1) else {
            return Some(scaled(self.rates?, rayon::current_num_threads() as f64).pays_off(method, flops_per_step));
        };
        let (low, high) = (timings[above.min(last).saturating_sub(1)], timings[above.max(1).min(last)]);
        // A step takes a fixed time and one for each flop. With one size only, all is taken to be for the flops.
        let seconds = |time: fn(&Timing) -> f64| {
            let most = time(high) / high.flops_per_step;
            let slope = (time(high) - time(low)) / (high.flops_per_step - low.flops_per_step);
            let slope = if slope.is_finite() { slope.max(0.0).min(most) } else { most };
            steps * (time(high) + slope * (flops_per_step - high.flops_per_step)).max(0.0)
        };
        let slower = self.threads as f64 / rayon::current_num_threads() as f64;
        Some(self.start + seconds(|timing| timing.gpu) < slower * seconds(|timing| timing.cpu))
    }
}

fn folder() -> Option<PathBuf> {
    let variable = |name: &str| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let caches = variable("XDG_CACHE_HOME").or(variable("LOCALAPPDATA")).or_else(|| Some(env::home_dir()?.join(usual)));
    Some(caches?.join("lrwh-gpu"))
}

/// A file that is missing, damaged or of a later format counts as no measurement.
pub(crate) fn load() -> Vec<Measurement> {
    folder().and_then(|folder| fs::read(folder.join(FILE)).ok()).map_or(Vec::new(), |bytes| parse(&bytes))
}

fn parse(bytes: &[u8]) -> Vec<Measurement> {
    let stored = serde_json::from_slice::<Stored>(bytes).ok().filter(|stored| stored.format == FORMAT);
    stored.map_or(Vec::new(), |stored| stored.adapters)
}

/// Keeps a measurement in place of any earlier one of that adapter, and returns the file. Nodes that share a home
/// folder may have other adapters, whose measurements stay.
pub(crate) fn keep(measurement: &Measurement, adapter: &AdapterSummary) -> Result<PathBuf> {
    let path = folder().ok_or_else(|| Error::io(FILE.as_ref(), io::Error::other("there is no home folder")))?;
    let others = load().into_iter().filter(|earlier| !earlier.is_of(adapter));
    let stored = Stored { format: FORMAT, adapters: others.chain([measurement.clone()]).collect() };
    fs::create_dir_all(&path).map_err(|error| Error::io(&path, error))?;
    atomic::write_file(&path.join(FILE), |sink| Ok(serde_json::to_writer_pretty(sink, &stored)?))?;
    Ok(path.join(FILE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_is_read_and_its_lines_cross_where_they_should() {
        // A step of F flops takes the CPU 1e-10 F and the adapter 1e-3 + 1e-11 F seconds, which are equal at 1.11e7.
        let mut measurement = parse(include_bytes!("../../../tests/fixtures/adapters-1.json")).remove(0);
        measurement.threads = rayon::current_num_threads();
        let pays = |method, flops, steps| measurement.pays_off(method, Precision::F32, flops, steps);
        for (flops, wins) in [(1e3, false), (1.0e7, false), (1.2e7, true), (1e11, true)] {
            assert_eq!(pays(Method::Projected, flops, 1e9), Some(wins), "{flops}");
        }
        // Half a second to start outweighs a gain of 8 ms a step until the 63rd.
        assert_eq!([60.0, 65.0].map(|steps| pays(Method::Projected, 1e8, steps)), [Some(false), Some(true)]);
        assert_eq!([pays(Method::Step, 1e11, 1e9), pays(Method::Dense, 1e11, 1e9)], [Some(false), None]);
        // The same CPU as the model's, beside a GPU that streams more slowly than that, or faster.
        let streams = |numbers| Machine { gpu: Rates { numbers, ..Machine::ASSUMED.gpu }, ..Machine::ASSUMED };
        let dense = |it| measurement.clone().with_rates(streams(it)).pays_off(Method::Dense, Precision::F32, 1e9, 1e3);
        assert_eq!([4e9, 6e9].map(dense), [Some(false), Some(true)]);
        assert!(parse(b"{\"format\": 2, \"adapters\": []}").is_empty() && parse(b"{").is_empty());
    }
}
