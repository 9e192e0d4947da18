//! Ocean cases: from metres, hertz and decibels to a [`Problem`](crate::problem::Problem).
