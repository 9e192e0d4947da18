//! Results for standard output, and messages for standard error.

use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::output::text::{aligned, plain};

/// The name of the command.
pub(super) const NAME: &str = "lrwh-gpu";

/// Messages quote users' files, so nothing but a line break may steer the terminal.
fn cleaned(text: &str) -> String {
    text.lines().map(|line| plain(line) + "\n").collect()
}

/// A reader that has left, such as `head`, is no error.
pub(super) fn print_verbatim(bytes: &[u8]) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::io(Path::new("standard output"), error)),
        _ => Ok(()),
    }
}

pub(super) fn print(text: &str) -> Result<()> {
    print_verbatim(cleaned(text).as_bytes())
}

pub(super) fn print_facts(facts: &[(&str, String)]) -> Result<()> {
    print(&aligned(facts))
}

/// One write a message keeps the lines of processes that share a log apart.
pub(super) fn tell(message: &str) {
    let _ = io::stderr().write_all(cleaned(message).as_bytes());
}

pub(super) fn warn(message: &str) {
    tell(&format!("warning: {message}"));
}
