//! What a case knows about its cast.

use crate::read::preference::Choice;

/// What a case knows about its cast.
pub(crate) struct Keys<'a> {
    /// The site's.
    pub latitude: Option<f64>,
    /// A practical salinity for a cast that measured none.
    pub salinity: Option<f64>,
    pub deepest: f64,
    pub choice: Choice<'a>,
    /// Which of a file's casts, from 1.
    pub cast: Option<usize>,
}
