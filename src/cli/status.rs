//! The exit status of a command that met no error.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Done = 0,
    NotConverged = 3,
}

impl Status {
    pub fn of(converged: bool) -> Self {
        if converged { Self::Done } else { Self::NotConverged }
    }
}
