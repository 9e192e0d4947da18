//! What a stored run keeps of its layout.

use crate::domain::Grid;
use crate::math::point::Bounds;
use crate::scheme::columns;
use crate::scheme::shapes::Shapes;

/// The layout of a stored run, which a resumed one takes as it is.
#[derive(Debug)]
pub(crate) enum Stored {
    Columns { layout: columns::Layout, shapes: Vec<Shapes> },
    Direct { grid: Grid, shown: Bounds },
}
