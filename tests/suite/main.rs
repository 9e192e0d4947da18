//! The integration tests, as one program with a module for each topic.

mod command_line;
mod exports;
mod gpu;
mod long_runs;
mod ocean_outputs;
mod studies;
mod sweeps;
mod workspace;
