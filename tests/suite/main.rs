//! The integration tests, as one program with a module for each topic.

mod analytic;
mod box_pictures;
mod columns;
mod command_line;
mod direct;
mod examples;
mod exports;
mod folders;
mod gpu;
#[cfg(target_os = "linux")]
mod gpu_faults;
mod hard_oceans;
mod layout;
mod long_runs;
mod maps;
mod marching;
mod ocean_accuracy;
mod ocean_outputs;
mod oracle;
mod random_cases;
mod random_oceans;
mod random_tracks;
mod reference;
mod seabed_files;
mod seabeds;
mod sites;
mod solid_files;
mod solid_layers;
mod solids;
mod stopping;
mod studies;
mod surroundings;
mod sweeps;
mod wavenumbers;
mod workspace;
