//! Tests of the discretisation.
