//! The keys of the frequency, which a box and an ocean share.

use super::keys::Table;
use crate::builder::Frequency;
use crate::error::Result;

pub(super) fn read_frequency(root: &Table) -> Result<Frequency> {
    match root.either("frequency", "omega")? {
        Some((true, frequency)) => frequency.number().map(Frequency::Cycles),
        Some((false, omega)) => omega.number().map(Frequency::Radians),
        None => Err(root.fault("`frequency` or `omega` is missing")),
    }
}
