//! Tables of numbers, as people and spreadsheets save them.
//!
//! The separator is a comma, semicolon, tab or blanks. Titles, comments and blank rows are
//! skipped. A header may give the columns in any order, and their units.

mod fields;
mod header;
mod marks;
mod sheet;

pub(super) use self::fields::{is_blank, is_comment, lines, number, number_or_gap, split};
pub(super) use self::header::{headings, titles};
pub(crate) use self::sheet::Sheet;
pub(super) use self::sheet::first_row;
