//! The `lrwh-gpu` command. It is not part of the library's interface.

/// Runs the command line of this process.
pub fn main() -> std::process::ExitCode {
    std::process::ExitCode::FAILURE
}
