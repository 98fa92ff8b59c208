//! Values on the wire: how they are read from a request, and how they are written in a reply.

mod extract;
mod fields;
mod parameter;
mod values;

pub(crate) use extract::{Body, Params, Path, read_part, read_within};
pub(crate) use fields::*;
pub(crate) use parameter::add_parameter;
pub(crate) use values::{Dec, Millis, Num, Time};
