//! What a case knows about its cast.

use crate::read::preference::Preference;

/// What a case knows about its cast.
pub(crate) struct CastKeys<'a> {
    /// The site's.
    pub latitude: Option<f64>,
    /// A practical salinity for a cast that measured none.
    pub salinity: Option<f64>,
    pub deepest: f64,
    pub preference: Preference<'a>,
    /// Which of a file's casts, from 1.
    pub cast: Option<usize>,
}
