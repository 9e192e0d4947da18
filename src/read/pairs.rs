//! Two columns of numbers as they were read, before anything is known about them.

use super::text::fault;
use crate::error::Error;

/// Two columns of numbers, and the line of each row, or its number in a list. Once it is read, there is at least one row.
#[derive(Default)]
pub(crate) struct Pairs {
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    pub lines: Vec<usize>,
}

impl Pairs {
    pub fn push(&mut self, [first, second]: [f64; 2], line: usize) {
        self.first.push(first);
        self.second.push(second);
        self.lines.push(line);
    }

    pub fn truncate(&mut self, rows: usize) {
        self.first.truncate(rows);
        self.second.truncate(rows);
        self.lines.truncate(rows);
    }

    pub(super) fn fault(&self, row: usize, message: impl Into<String>) -> Error {
        fault(self.lines[row], message)
    }
}
