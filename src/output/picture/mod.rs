//! Pictures of fields and maps, and line charts.

mod axes;
mod blocks;
mod canvas;
pub(crate) mod chart;
mod colour;
mod field;
mod history;
mod layers;
mod loss;
mod plan;
mod seabed;
mod site;
mod slice;
mod subtitle;

pub(crate) use self::colour::Quantity;
pub(crate) use self::field::{Framing, field};
pub(crate) use self::history::history;
pub(crate) use self::layers::{Layers, chart_of, outlines};
pub(crate) use self::loss::loss;
pub(crate) use self::plan::plan;
pub(crate) use self::site::environment;
