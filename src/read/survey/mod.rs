//! Survey data as it is downloaded: bathymetry, casts and ocean models, cut to a case's [`Footprint`].

pub(crate) mod bathymetry;
pub(crate) mod cast;
pub(crate) mod coordinates;
mod footprint;
mod format;
pub(crate) mod grid;
pub(crate) mod model;
mod seawater;

pub(crate) use self::footprint::Footprint;
pub(crate) use self::format::FileFormat;
