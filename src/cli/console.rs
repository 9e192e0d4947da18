//! Results for standard output, and messages for standard error.

use std::io::{self, Write};
use std::path::Path;

use crate::output::plain;
use crate::{Error, Result};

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

/// Labelled lines, with the values in one column.
pub(super) fn aligned(facts: &[(&str, String)]) -> String {
    let width = facts.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    facts.iter().map(|(label, value)| format!("{label:width$}  {}\n", plain(value))).collect()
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

/// The entries with a separator between them.
pub(super) fn joined<T: ToString>(entries: impl IntoIterator<Item = T>, separator: &str) -> String {
    entries.into_iter().map(|entry| entry.to_string()).collect::<Vec<_>>().join(separator)
}

/// The word by which flags and files name a choice.
pub(super) fn word(choice: impl serde::Serialize) -> String {
    serde_json::json!(choice).as_str().unwrap_or_default().replace('_', " ")
}
