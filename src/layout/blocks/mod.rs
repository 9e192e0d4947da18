//! Lays out an ocean as [blocks](crate::scheme::blocks): the grid and the sponges that a wanted accuracy needs.

mod faces;
mod floor;
mod following;
pub(crate) mod forecast;
mod layout;
mod rules;
mod strata;
mod tuning;

pub(crate) use self::layout::Layout;
