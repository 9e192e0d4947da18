//! The `lrwh-gpu` command. It is not part of the library's interface.

mod allocator;
mod check;
mod console;
mod devices;
mod example;
mod export;
mod map;
mod options;
mod plot;
mod region;
mod signals;
mod solve;
mod status;
#[cfg(feature = "studies")]
mod study;
mod sweep;
mod terminal;

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub use self::allocator::Allocator;
use self::console::NAME;
use self::status::Status;
use crate::error::{Error, Result};

/// Computes underwater sound fields and transmission loss in 2D and 3D, by solving the full Helmholtz equation.
#[derive(Parser)]
#[command(name = NAME, version, after_help = "\
To start:     lrwh-gpu example quick-3d && lrwh-gpu solve quick-3d.toml
Exit status:  0 converged, 1 failure at run time, 2 invalid input, 3 not converged")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a case, and write its receivers, solution and picture.
    Solve(solve::Solve),
    /// Map the received levels around a source, with the range and the area of each threshold.
    Map(map::Map),
    /// Validate a case, and print its grid, resolution and expected cost.
    Check(check::Check),
    /// Solve a case at many frequencies and source positions, and gather one table.
    Sweep(sweep::Sweep),
    /// Write a slice, line or volume of a saved solution as .npy, CSV or VTK.
    Export(export::Export),
    /// Draw a saved solution.
    Plot(plot::Plot),
    /// Write a built-in case to start from, or list them.
    Example(example::Example),
    /// Run an experiment of the paper, and set its claims against the results.
    #[cfg(feature = "studies")]
    Study(study::Studies),
    /// List or test the GPU adapters, and say which one `--backend auto` would take.
    Devices(devices::Devices),
    /// Print a script that completes this command in a shell.
    Completions {
        /// The shell to print it for.
        shell: clap_complete::Shell,
    },
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    run(env::args_os().skip(1)).into()
}

/// Without a desktop session, as on a cluster, Mesa's layer for choosing a GPU prints a harmless "error" about Wayland.
/// This switches it off there, unless the user has a use for it.
///
/// # Safety
/// No other thread may read the environment meanwhile.
pub unsafe fn silence_mesa() {
    let variables = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if cfg!(target_os = "linux") && variables.iter().all(|name| env::var_os(name).is_none()) {
        // SAFETY: the caller vouches for it.
        unsafe { env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// Runs the command with the arguments that follow its name, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Arguments::parse_from([NAME.into()].into_iter().chain(arguments)).command;
    allocator::spare_addresses();
    if !matches!(command, Command::Solve(_) | Command::Map(_) | Command::Check(_) | Command::Sweep(_)) {
        options::limit_threads(None);
    }
    signals::survive_file_size_limit();
    let result = match command {
        Command::Solve(solve) => solve.run(),
        Command::Map(map) => map.run(),
        Command::Check(check) => check.run(),
        Command::Sweep(sweep) => sweep.run(),
        Command::Export(export) => export.run(),
        Command::Plot(plot) => plot.run(),
        Command::Example(example) => example.run(),
        #[cfg(feature = "studies")]
        Command::Study(studies) => studies.run(),
        Command::Devices(devices) => devices.run(),
        Command::Completions { shell } => completions(shell),
    };
    match result {
        Ok(status) => status as u8,
        Err(error) => {
            console::tell(&format!("error: {error}"));
            if matches!(error, Error::Input { .. }) { 2 } else { 1 }
        }
    }
}

fn completions(shell: clap_complete::Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), NAME, &mut script);
    console::print_verbatim(&script)?;
    Ok(Status::Done)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_do_not_clash() {
        Arguments::command().debug_assert();
    }
}
