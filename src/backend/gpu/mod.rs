//! The wgpu back end.

mod adapter;
mod model;

#[allow(unused_imports)] // TEMPORARY
pub(crate) use {
    adapter::{AdapterSummary, adapters},
    model::pays_off,
};

use super::{Array, Backend, Op, Parameters, Pass, Work};
use crate::{Error, Precision, Result};

/// TEMPORARY
pub(crate) enum Gpu {}

impl Gpu {
    pub fn open(precision: Precision, allow_software: bool) -> Result<Self> {
        adapter::choose(precision, allow_software)?;
        Err(Error::Device("TEMPORARY: the kernels have not landed".into()))
    }
}

impl Backend for Gpu {
    fn precision(&self) -> Precision {
        match *self {}
    }
    fn adapter(&self) -> Option<String> {
        match *self {}
    }
    fn longest_array(&self) -> usize {
        match *self {}
    }
    fn allocate(&self, _: usize) -> Result<Array> {
        match *self {}
    }
    fn write(&self, _: &Array, _: &[f64]) {}
    fn read(&self, _: &[Array]) -> Result<Vec<Vec<f64>>> {
        match *self {}
    }
    fn prepare(&self, _: Vec<Vec<Op>>) -> Result<Pass> {
        match *self {}
    }
    fn run(&self, _: &[(&Pass, Parameters)]) -> Result<()> {
        match *self {}
    }
    fn work(&self) -> Work {
        match *self {}
    }
}
