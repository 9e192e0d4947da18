//! Evenly spaced values that are not held in memory.

/// `count` evenly spaced values, of which the first and last are exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub first: f64,
    pub last: f64,
    pub count: usize,
}

impl Span {
    pub fn single(value: f64) -> Self {
        Self { first: value, last: value, count: 1 }
    }

    pub fn at(&self, index: usize) -> f64 {
        match index {
            0 => self.first,
            _ if index + 1 == self.count => self.last,
            _ => self.first + (self.last - self.first) * index as f64 / (self.count - 1) as f64,
        }
    }

    pub fn values(&self) -> Vec<f64> {
        (0..self.count).map(|index| self.at(index)).collect()
    }
}
